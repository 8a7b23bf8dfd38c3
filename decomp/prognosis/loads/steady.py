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
    """A constant future load, whose level may be uncertain.

    Args:
        value: The load, in its input's unit.
        spread: Its standard deviation.
        input: The input that is the load. It may be left out if there is only one; a planned input then stands for the
            input that it replaces.

    Examples:
        The minutes that a simulated cell has left at 4 W:

        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> round(decomp.run("cell", log, load=decomp.Steady(4.0, spread=0.2)).outlook[0].p50 / 60, -1)
        110.0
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
        """The equivalent constant load, which is distributed as the average loads of earlier missions were.

        Args:
            *averages: The average load of each of two or more missions.
            input: The input that is the load.

        Returns:
            A steady load with their mean and their standard deviation.
        """
        if len(averages) < 2:
            raise DecompError("An equivalent load takes the average loads of at least two missions.")
        averages = tuple(checked("A mission's average load", each) for each in averages)
        return cls(statistics.fmean(averages), statistics.stdev(averages), input)

    def demands(self, past: PastLoad) -> dict[str | None, Demand]:
        """The constant future load, which does not depend on the past. See `LoadModel`."""
        name = chosen_input(self.input, past.names)
        return {None: constant_demand([name], np.array([self.value], float), np.array([self.spread], float))}


@dataclass(frozen=True)
class Cases:
    """Three constant future loads. Each gets a prediction of its own, whose `case` is "best", "average" or "worst".

    Args:
        best: The load in the best case, in its input's unit.
        average: The load in the average case. It must lie between the other two.
        worst: The load in the worst case.
        input: The input that is the load. It may be left out if there is only one; a planned input then stands for the
            input that it replaces.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> outlook = decomp.run("cell", log, load=decomp.Cases(4, 8, 14)).outlook
        >>> {each.case: round(each.p50 / 60, -1) for each in outlook}  # minutes left
        {'best': 110.0, 'average': 50.0, 'worst': 30.0}
    """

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
        """The constant future load of each case, by its name. See `LoadModel`."""
        return {case: Steady(value, input=self.input).demands(past)[None] for case, value in self._values().items()}

    def _values(self) -> dict[str, float]:
        return {"best": self.best, "average": self.average, "worst": self.worst}
