"""Runs a user's `Detector` on every residual, a sample at a time."""

import copy
import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from decomp.errors import DecompError
from decomp.estimation.detectors.protocol import Decision, Detector
from decomp.plugins import blamed, name_of
from submodels.detection.windows import Deviation
from submodels.tiles import Array, Indices


class OwnDetectors(NamedTuple):
    """For each residual: the sign of the active alarm, or 0; and the detector's state."""

    sign: Indices
    states: list[Any]


@dataclass(frozen=True)
class OneByOne:
    """Adapts a user's detector to blocks of innovations.

    `false_alarm_rate` is for one residual. Scores are scaled so that the detector's limit is at `threshold`.
    """

    detector: Detector
    false_alarm_rate: float
    threshold: float

    def start(self, residuals: int) -> OwnDetectors:
        with blamed(self.detector):
            states = [copy.deepcopy(self.detector.start(self.false_alarm_rate)) for _ in range(residuals)]
        return OwnDetectors(np.zeros(residuals, np.int64), states)

    def scan(self, state: OwnDetectors, innovations: Array, first: int) -> tuple[OwnDetectors, list[Deviation]]:
        alarms = []
        with blamed(self.detector):
            after = copy.deepcopy(state)  # so that the detector may change its state in place
            for residual, sample, (sign, onset, _, anew) in self._decisions(after.states, innovations, first):
                if sign and (anew or sign != after.sign[residual]):
                    began = sample if onset is None else min(max(int(onset), 0), sample)
                    alarms.append(Deviation(sample, residual, int(sign), began))
                after.sign[residual] = sign
        return after, sorted(alarms)

    def scores(self, state: OwnDetectors, innovations: Array, first: int) -> Array:
        found = innovations.copy()
        with blamed(self.detector):
            for residual, sample, decision in self._decisions(copy.deepcopy(state.states), innovations, first):
                if not math.isnan(decision.score):
                    found[sample - first, residual] = decision.score * self.threshold
        return found

    def _decisions(self, states: list[Any], innovations: Array, first: int) -> Iterator[tuple[int, int, Decision]]:
        for residual, column in enumerate(innovations.T.tolist()):
            for sample, innovation in enumerate(column, first):
                if not math.isnan(innovation):
                    states[residual], decision = self._checked(self.detector.step(states[residual], innovation, sample))
                    yield residual, sample, decision

    def _checked(self, result: Any) -> tuple[Any, Decision]:
        subject = f"{name_of(self.detector)}.step must return"
        if not (type(result) is tuple and len(result) == 2 and isinstance(result[1], Decision)):
            raise DecompError(f"{subject} two things, its state and a decomp.Decision, not {result!r:.200}.")
        if result[1].sign not in (-1, 0, 1) or not isinstance(result[1].onset, int | np.integer | None):
            raise DecompError(f"{subject} the sign -1, 0 or 1, and a sample's number as the onset, not {result[1]}.")
        return result[0], result[1]
