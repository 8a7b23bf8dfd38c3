"""The CUSUM detector. It is written as a user's would be: against the public names alone."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from decomp import Decision, DecompError

_LARGEST_SHARE = 0.75  # of the limit, for one sample: it takes two to raise an alarm, so an outlier raises none


class CusumState(NamedTuple):
    limit: float
    totals: dict[int, float]  # by the side, 1 or -1
    onsets: dict[int, int]  # the first sample since each total was last zero
    sign: int


@dataclass(frozen=True)
class Cusum:
    """The two-sided cumulative sum test (Page, 1954) on the normalised innovations `z`.

        g = max(0, g + shift * (z - shift / 2)), and likewise for -z

    An alarm is raised when `g` reaches `log(2 / false_alarm_rate)`, and stands until it is back at zero. It is the
    quickest test for a lasting shift of just that size, and does not see one of less than half of it.

    Args:
        shift: The change in the mean to look for, in standard deviations.

    Examples:
        >>> import decomp
        >>> log = decomp.simulate(decomp.load("tanks"), faults=[("level_2_bias", 1.0, 300)])
        >>> decomp.run("tanks", log, detector=decomp.Cusum(shift=2.0)).faults[0].name
        'level_2_bias'
    """

    shift: float = 1.0

    def __post_init__(self) -> None:
        if isinstance(self.shift, str) or not 0 < self.shift < math.inf:
            raise DecompError(f"The shift must be a number of standard deviations above zero, not {self.shift!r}.")

    def start(self, false_alarm_rate: float) -> CusumState:
        """Each side's mean run to a false alarm is at least the exponential of the limit."""
        return CusumState(math.log(2 / false_alarm_rate), {1: 0.0, -1: 0.0}, {1: 0, -1: 0}, 0)

    def step(self, state: CusumState, innovation: float, sample: int) -> tuple[CusumState, Decision]:
        """A total stops at the limit, so that an alarm ends soon after its deviation does."""
        limit, totals, onsets, sign = state.limit, dict(state.totals), dict(state.onsets), state.sign
        for side, total in state.totals.items():
            evidence = min(self.shift * (side * innovation - self.shift / 2), _LARGEST_SHARE * limit)
            totals[side], onsets[side] = min(max(total + evidence, 0.0), limit), onsets[side] if total else sample
        leader = max(totals, key=totals.__getitem__)
        sign = leader if totals[leader] == limit else sign if sign and totals[sign] else 0
        return CusumState(limit, totals, onsets, sign), Decision(sign, onsets[leader], leader * totals[leader] / limit)
