"""Constant loads that the user gives (Daigle and Kulkarni, 2014)."""

from __future__ import annotations

import math
import statistics
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from decomp.errors import DecompError
from decomp.prognosis.loads.demand import Demand, checked, chosen_input, constant_demand
from decomp.prognosis.past import PastLoad


@dataclass(frozen=True)
class Steady:
    """A constant load: `value`, give or take a standard deviation of `spread`.

    `input` may be left out where a system has one; it is then the planned input, if there is one.
    """

    value: float
    spread: float = 0.0
    input: str | None = None
    memory: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        checked("A steady load", self.value)
        checked("Its spread", self.spread, lowest=0)

    @classmethod
    def equivalent(cls, *averages: float, input: str | None = None) -> Steady:
        """The equivalent constant load: distributed as the average loads of earlier missions were."""
        if len(averages) < 2:
            raise DecompError("An equivalent load takes the average loads of at least two missions.")
        averages = tuple(checked("A mission's average load", each) for each in averages)
        return cls(statistics.fmean(averages), statistics.stdev(averages), input)

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        name = chosen_input(self.input, past.names)
        return {None: constant_demand([name], np.array([self.value], float), np.array([self.spread], float))}


@dataclass(frozen=True)
class Cases:
    """Three constant loads. Each gets a prediction of its own, whose `case` is "best", "average" or "worst"."""

    best: float
    average: float
    worst: float
    input: str | None = None
    memory: ClassVar[float] = math.inf

    def __post_init__(self) -> None:
        best, average, worst = (checked(f"The {case} case", value) for case, value in self._values().items())
        if not min(best, worst) <= average <= max(best, worst):
            raise DecompError(f"The average case, {average:g}, must lie between the best and the worst.")

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        return {case: Steady(value, input=self.input).demands(past)[None] for case, value in self._values().items()}

    def _values(self) -> dict[str, float]:
        return {"best": self.best, "average": self.average, "worst": self.worst}
