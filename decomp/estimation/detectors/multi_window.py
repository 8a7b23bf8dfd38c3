"""The default detector."""

from dataclasses import dataclass

import numpy as np

from decomp.estimation.detectors.protocol import Decision
from submodels.detection import windows
from submodels.detection.window_scores import scores
from submodels.detection.windows import DetectorState, Deviation
from submodels.tiles import Array


@dataclass(frozen=True)
class MultiWindow:
    """Z-tests on the mean of the last 1, 2, 4, ... 256 normalised innovations, all against one threshold.

    The threshold comes from the false-alarm rate, by the union bound. One sample alone raises no alarm. While an alarm
    stands, a further one is raised if the residual leaves the level that it has had since. It takes no arguments.

    Examples:
        >>> import decomp
        >>> detector = decomp.MultiWindow()
        >>> state = detector.start(1e-7)
        >>> for sample, innovation in enumerate([0.3, -0.5, 9.0, 9.0]):
        ...     state, decision = detector.step(state, innovation, sample)
        >>> decision.sign, decision.onset
        (1, 2)
    """

    def start(self, false_alarm_rate: float) -> tuple[float, DetectorState]:
        """The threshold, and the running sums."""
        return windows.threshold(false_alarm_rate, 1), windows.start(1)

    def step(
        self, state: tuple[float, DetectorState], innovation: float, sample: int
    ) -> tuple[tuple[float, DetectorState], Decision]:
        """For a detector that builds on this one. A run itself scans all residuals at once, in compiled code."""
        (limit, before), innovations = state, np.array([[innovation]], float)
        after, alarms = windows.detect(before, innovations, sample, limit)
        score = scores(before, innovations, limit).item() / limit
        return (limit, after), Decision(int(after.sign[0]), alarms[0].onset if alarms else None, score, bool(alarms))


@dataclass(frozen=True)
class CompiledWindows:
    """The same tests on all residuals and a whole block."""

    threshold: float

    def start(self, residuals: int) -> DetectorState:
        return windows.start(residuals)

    def scan(self, state: DetectorState, innovations: Array, first: int) -> tuple[DetectorState, list[Deviation]]:
        return windows.detect(state, innovations, first, self.threshold)

    def scores(self, state: DetectorState, innovations: Array, first: int) -> Array:
        return scores(state, innovations, self.threshold)
