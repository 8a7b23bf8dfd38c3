"""Measures a fault's size by its *magnitude*: a number that is zero without the fault and acts about linearly."""

from __future__ import annotations

import math
from typing import Any, Literal, NamedTuple

import numpy as np

_WIDEST_RATIO = math.log(1e6)


class Scale(NamedTuple):
    """Converts between a fault's size, in its own unit, and its magnitude.

    The magnitude is a difference from `nominal`, the logarithm of a ratio to it, or, if `nominal` is infinite, a
    reciprocal. It is positive when the size is above nominal, and lies between `lowest` and `highest`.
    A stuck sensor's `reading` has no nominal value, and is its own magnitude.
    """

    kind: Literal["difference", "ratio", "reciprocal", "reading"]
    nominal: float
    lowest: float = -math.inf
    highest: float = math.inf

    @staticmethod
    def around(nominal: float, bounds: tuple[float, float] = (-math.inf, math.inf)) -> Scale:
        """A value keeps its sign, unless it is zero or its bounds say that it may pass through zero."""
        if math.isinf(nominal):
            return Scale("reciprocal", nominal).towards("-" if nominal > 0 else "+")
        if nominal == 0 or -math.inf < bounds[0] < 0 < bounds[1]:
            return Scale("difference", nominal, bounds[0] - nominal, bounds[1] - nominal)
        ends = [math.log(bound / nominal) if bound / nominal > 0 else -math.inf for bound in bounds]
        lowest, highest = sorted(math.copysign(1, nominal) * np.clip(ends, -_WIDEST_RATIO, _WIDEST_RATIO))
        return Scale("ratio", nominal, float(lowest), float(highest))

    def towards(self, directions: str) -> Scale:
        return self._replace(
            lowest=self.lowest if "-" in directions else 0.0,
            highest=self.highest if "+" in directions else 0.0,
        )

    def size(self, magnitude: Any) -> Any:
        if self.kind in ("difference", "reading"):
            return magnitude + (self.nominal if self.kind == "difference" else 0.0)
        if self.kind == "ratio":
            return self.nominal * np.exp(math.copysign(1, self.nominal) * magnitude)
        with np.errstate(divide="ignore"):
            return np.where(magnitude == 0, self.nominal, -1 / np.asarray(magnitude, dtype=float))

    def magnitude_at(self, distance: float) -> float:
        """How large the magnitude is at this distance from the nominal size; from infinity, at this size."""
        if self.kind == "reciprocal":
            return 1 / distance
        if self.kind != "ratio":
            return distance
        share = distance / abs(self.nominal)
        if self.highest if self.nominal > 0 else self.lowest:  # it can move away from zero
            return math.log1p(share)
        return -math.log1p(-share) if share < 1 else self.highest - self.lowest

    def slope(self, magnitude: float) -> float:
        """The derivative of the size by the magnitude."""
        size = abs(float(self.size(magnitude)))
        return {"ratio": size, "reciprocal": size * size}.get(self.kind, 1.0)
