"""What a detector that a user writes is given, and what it returns."""

import math
from typing import Any, NamedTuple, Protocol

from decomp.plugins import ExtensionPoint

DETECTORS = ExtensionPoint("detector", "decomp.detectors", ("start", "step"))


class Decision(NamedTuple):
    """What a detector makes of its residual after one more innovation.

    An alarm is raised when `sign` leaves 0 or changes side. Keep returning that sign for as long as the deviation
    lasts: a case whose alarms no longer stand is dropped, unless a fault has explained it by then.

    Attributes:
        sign: 1 while the sensor reads too high, -1 while it reads too low, and 0 while all is well.
        onset: The number of the sample at which the deviation is thought to have begun; by default, this one.
        score: The test's statistic as a signed share of its limit, for reports. Without it they plot the innovation.
        anew: Whether to raise a further alarm, although one of this sign stands already.

    Examples:
        >>> import decomp
        >>> decomp.Decision(-1, onset=120).sign
        -1
    """

    sign: int
    onset: int | None = None
    score: float = math.nan
    anew: bool = False


class Detector(Protocol):
    """A test on one residual. Write a class with these two methods, and pass it as `detector`.

    The object holds settings only. Each residual has a `state` of its own, which decomp copies, rewinds and stores.
    A state is made of the same things as a `Filter`'s.

    Examples:
        >>> import decomp
        >>> class SixSigma:
        ...     def start(self, false_alarm_rate):
        ...         return None
        ...     def step(self, state, innovation, sample):
        ...         return None, decomp.Decision((innovation > 6) - (innovation < -6))
        >>> decomp.run("tanks", decomp.simulate(decomp.load("tanks")), detector=SixSigma()).alarms
        []
    """

    def start(self, false_alarm_rate: float) -> Any:
        """The state before the first sample. The rate is this residual's share: a chance for each sample."""

    def step(self, state: Any, innovation: float, sample: int) -> tuple[Any, Decision]:
        """The state and the decision after one normalised innovation, which is standard normal while all is well.

        `sample` numbers the filters' steps. It rises, and skips those at which the sensor gave no reading.
        """
