"""The highest steady load that lasts a given time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

from decomp.errors import DecompError
from decomp.prognosis.loads.demand import checked
from decomp.prognosis.merge import Mixture

_WIDENINGS, _FACTOR = 20, 2.0
_PRECISION = 1e-3


@dataclass(frozen=True)
class Lasting:
    """Asks for the highest steady load under which no event comes for a given time.

    Pass it as `lasting`. The answer is each prediction's `highest_load`.

    Args:
        seconds: How long the load must last, from the time of the prediction.
        confidence: The probability with which it must, between 0 and 1.
        input: The input that is the load. It may be left out if there is only one; a planned input then stands for the
            input that it replaces.

    Examples:
        The watts that a simulated cell can deliver for another half hour:

        >>> import decomp
        >>> log = decomp.simulate(decomp.load("cell"), {"time": range(300), "i": [0.0] + [2.0] * 299})
        >>> round(decomp.run("cell", log, lasting=decomp.Lasting(1800)).outlook[0].highest_load)
        12
    """

    seconds: float
    confidence: float = 0.95
    input: str | None = None

    def __post_init__(self) -> None:
        if not checked("The time to last", self.seconds) > 0:
            raise DecompError(f"The time to last must be above zero, not {self.seconds:g}.")
        if not 0 < checked("The confidence", self.confidence) < 1:
            raise DecompError(f"The confidence must lie between 0 and 1, as in 0.95, not {self.confidence:g}.")

    def highest_load(self, time_left: Callable[[float], Mixture], guess: float) -> float | None:
        """Search for that load, given a function from a load to the distribution of the remaining useful life.

        The search starts at `guess`, and stays on its side of zero. The answer is infinite if any load lasts, and
        `None` if none does.
        """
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
