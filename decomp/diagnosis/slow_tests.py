"""Tests for faults that grow too slowly for the detectors, or are there from the start. They run at each snapshot.

Each residual is given a score test along each fault's signature, and filters that track one parameter must agree on it.
"""

from __future__ import annotations

import math

import numpy as np

from decomp.estimation.estimator import Estimator
from decomp.estimation.history import SNAPSHOT_EVERY, History
from decomp.estimation.shared_parameters import disagreements
from decomp.estimation.twins import Signatures, Twins
from decomp.model.faults import Change, declared_faults
from decomp.model.variables import Sensor
from submodels.detection.score_test import Sums
from submodels.detection.windows import Deviation
from submodels.filters.bank import Belief
from submodels.tiles import Array, Indices

_GROWTH = math.sqrt(2)  # of a score, before it is reported again: its evidence has then doubled


class SlowTests:
    """Runs the score tests and the agreement test. `reported` is each residual's score at its active alarm, or 0."""

    KEPT = ("reported", "_changes", "_layout", "_beliefs", "_sums")

    def __init__(self, estimator: Estimator, history: History, threshold: float) -> None:
        self._estimator, self._history, self._threshold = estimator, history, threshold
        self._twins: dict[tuple[Change, ...], Twins] = {}
        self._tolerances = np.array([_tolerances(estimator.model.sensors[sensor]) for sensor in estimator.sensors]).T
        self.reported: Array = np.zeros(len(estimator.residuals))
        self._changes: tuple[Change, ...] = ()  # that the twins know of
        self._layout = ""
        self._beliefs: list[Belief] = []
        self._sums: Sums | None = None

    def deviations(self) -> list[Deviation]:
        """The new alarms, after each block up to a snapshot. An onset is where the highest-scoring window begins."""
        scores, signs, onsets = self.scores()
        scores, threshold = scores / self._tolerances, self._threshold
        scores, onsets = scores.max(axis=0), np.choose(scores.argmax(axis=0), onsets)
        new = scores > np.maximum(threshold, _GROWTH * self.reported)
        self.reported = np.where(new, scores, self.reported * (scores > threshold / _GROWTH))
        last = self._history.now.sample - 1
        return [Deviation(last, each, int(signs[each]), int(onsets[each])) for each in np.flatnonzero(new).tolist()]

    def scores(self) -> tuple[Array, Array, Indices]:
        """Each residual's largest absolute score, the sign of its deviation, and the first sample of that window.

        Scores and samples have two rows: for the signatures' means over each block, and for the whole signatures. A
        model's fast errors often resemble the fast part of a signature, so one threshold for both would hide slow
        faults.
        """
        twins, block = self._next_block()
        means = np.broadcast_to(block.means, block.signatures.shape)
        assert self._sums is not None
        both = np.tile(block.innovations, 2), np.hstack([means, block.delayed])
        self._sums = self._sums.after(*both, self._history.earliest)
        scores, onsets = (each.reshape(2, -1) for each in self._sums.scores())
        plain = np.unique(twins.residuals, return_index=True)[1]
        orders = (np.lexsort((-np.abs(row), twins.residuals)) for row in scores)
        strongest = np.array([order[np.unique(twins.residuals[order], return_index=True)[1]] for order in orders])
        found, since = np.abs(np.take_along_axis(scores, strongest, 1)), np.take_along_axis(onsets, strongest, 1)
        # Neither side of a disagreement is more to blame, so they have one threshold.
        apart = disagreements(self._estimator.model, self._history.now.estimate)
        apart = apart * self._tolerances[0] / self._tolerances[0].max()
        since[0], found[0] = np.where(apart > found[0], self._sums.samples[0], since[0]), np.maximum(found[0], apart)
        return found, np.where(scores[0, plain] < 0, -1, 1), since.astype(np.int64)

    def forget(self, residuals: list[int]) -> None:
        self.reported[residuals] = 0.0

    def _next_block(self) -> tuple[Twins, Signatures]:
        """The tests begin afresh whenever the model has changed."""
        estimator, now = self._estimator, self._history.now
        start = now.sample - SNAPSHOT_EVERY
        if (twins := self._twins.get(now.changes)) is None:
            estimate = estimator.under(now.changes, self._history.snapshot(start)).estimate
            twins = Twins(estimator.model, estimate, declared_faults(estimator.model).values())
            self._twins = {now.changes: twins}
        if self._sums is None or (self._changes, self._layout) != (now.changes, twins.layout):
            self._changes, self._layout = now.changes, twins.layout
            self._beliefs, self._sums = twins.first, Sums.start(start, 2 * len(twins.residuals))
        self._beliefs, block = twins.along(estimator.engine, self._beliefs, self._history.samples(start, now.sample))
        return twins, block


def _tolerances(sensor: Sensor) -> Array:
    """The divisors of a sensor's two slow scores. Unless they were fitted, its `tolerance` applies to the first too."""
    learnt = np.isfinite(sensor.covered).all()
    return np.array(
        [sensor.slow_tolerance * (1.0 if learnt else sensor.tolerance), sensor.signature_tolerance or np.inf]
    )
