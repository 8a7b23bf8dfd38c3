"""The highest steady load that lasts a given time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from decomp.errors import DecompError
from decomp.prognosis.future import HORIZON
from decomp.prognosis.loads.demand import checked
from decomp.prognosis.merge import Mixture

_WIDENINGS, _FACTOR = 20, 2.0
_PRECISION = 1e-3


@dataclass(frozen=True)
class Lasting:
    """Asks for the highest steady value of `input` under which, with this `confidence`, no event comes for `seconds`.

    The answer is each prediction's `highest_load`.
    """

    seconds: float
    confidence: float = 0.95
    input: str | None = None

    def __post_init__(self) -> None:
        if not 0 < checked("The time to last", self.seconds) < HORIZON:
            raise DecompError(f"The time to last must be above zero and below {HORIZON:g} s, not {self.seconds:g}.")
        if not 0 < checked("The confidence", self.confidence) < 1:
            raise DecompError(f"The confidence must lie between 0 and 1, as in 0.95, not {self.confidence:g}.")

    def highest_load(self, time_left: Callable[[float], Mixture], guess: float) -> float | None:
        """Searched from `guess`, on its side of zero. Infinite if any load lasts, and None if none does."""
        from scipy.optimize import brentq

        @cache
        def excess(load: float) -> float:
            """Above zero where the load is too high, and about linear in the load of anything that drains."""
            left = time_left(load).quantile(1 - self.confidence)
            return -1.0 if left is None else self.seconds / max(left, 1e-3 * self.seconds) - 1

        too_high = excess(guess) > 0
        if too_high and excess(0.0) > 0:
            return None
        for _ in range(_WIDENINGS):
            other = guess / _FACTOR if too_high else guess * _FACTOR
            if (excess(other) > 0) != too_high:
                return float(brentq(excess, guess, other, xtol=1e-300, rtol=_PRECISION))
            guess = other
        return 0.0 if too_high else math.copysign(math.inf, guess)
