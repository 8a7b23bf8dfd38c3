"""Records the signals and case histories that a report needs and a `Result` lacks. Recording changes no result."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from decomp.diagnosis.case import Case
from decomp.diagnosis.case_history import CaseHistories, CaseHistory
from decomp.engines.engine import Engine
from decomp.estimation.columns import log_columns
from decomp.estimation.detectors.multi_window import MultiWindow
from decomp.estimation.history import Snapshot
from decomp.estimation.tracker import Tracker
from decomp.logs.envelope import Bins, Envelope
from decomp.model.model import Model
from decomp.plugins import name_of
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.pending import Pending
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.records import Prediction
from submodels.filters.bank import Samples, Track
from submodels.tiles import Array, Indices

_VALUES, _FEWEST_BINS, _MOST_BINS = 400_000, 200, 2000  # a wide log has fewer bins
_LATEST, _SAMPLES = 8, 400  # predictions, since a log may run on after its event; and samples of one


class Recording(NamedTuple):
    """`readings` has the log's columns; `expected` and `scores` have one for each of the model's residuals."""

    model: Model
    readings: Bins
    expected: Bins
    scores: Bins
    threshold: float
    histories: list[CaseHistory]
    cases: int
    weighs_evidence: bool
    lasting: Lasting | None
    detector: str | None  # its name, unless it is the default
    distributions: Sequence[Prediction]  # the latest that had time left, with their samples and sources
    headers: Mapping[str, str] = {}  # of the log, by variable

    def between(self, start: float, end: float) -> "Recording":
        readings, expected, scores = (each.between(start, end) for each in (self.readings, self.expected, self.scores))
        return self._replace(readings=readings, expected=expected, scores=scores)


class Recorder:
    """Signals are kept as they were seen at the time, and not as a later replay would have them."""

    def __init__(self, tracker: Tracker, weighs_evidence: bool, lasting: Lasting | None) -> None:
        self._model, self._history, self._detection = tracker.estimator.model, tracker.history, tracker.detection
        self._weighs_evidence, self._lasting = weighs_evidence, lasting
        self._columns, self._residuals = len(log_columns(self._model)), len(tracker.estimator.residuals)
        bins = _VALUES // (self._columns + 2 * self._residuals)
        self._envelope, self._histories = Envelope(min(max(bins, _FEWEST_BINS), _MOST_BINS)), CaseHistories()
        self.latest: deque[Pending] = deque(maxlen=_LATEST)
        self._times: Array = np.zeros(0)
        self._readings: Array = np.zeros(0)
        self._samples: Indices = np.zeros(0, np.int64)

    def receive(self, times: Array, readings: Array, samples: Samples) -> None:
        """The rows as they were logged, since the tracker's own copy loses its outliers; and their samples."""
        first = self._history.received - len(samples.times)
        self._samples = first + np.searchsorted(samples.times, times, side="right") - 1  # each row's last
        self._times, self._readings = times, readings

    def note(self, before: Snapshot, track: Track, cases: Sequence[Case]) -> None:
        """The `track` leads from that snapshot to the present."""
        rows = slice(*np.searchsorted(self._samples, [before.sample, self._history.now.sample]))
        if len(logged := self._samples[rows] - before.sample):
            scored = self._detection.scores(before.detection, track.innovation, before.sample)
            values = [self._readings[rows], track.expected[logged, : self._residuals], scored[logged]]
            self._envelope.add(self._times[rows], np.hstack(values))
        if self._histories.follow(cases, self._history.now.time):
            self._envelope.close_up()

    def finish(self, cases: Sequence[Case], engine: Engine) -> Recording:
        self._histories.follow(cases, self._history.now.time)
        bins, first, second = self._envelope.bins(), self._columns, self._columns + self._residuals
        return Recording(
            self._model,
            bins.columns(slice(first)),
            bins.columns(slice(first, second)),
            bins.columns(slice(second, None)),
            self._detection.threshold,
            sorted(self._histories.kept, key=lambda history: history.case.detected),
            self._histories.count,
            self._weighs_evidence,
            self._lasting,
            None if type(self._detection.detector) is MultiWindow else name_of(self._detection.detector),
            self._distributions(engine),
        )

    def _distributions(self, engine: Engine) -> list[Prediction]:
        for pending in reversed(self.latest):
            if any(each.p05 for each in pending.start(engine)().predictions):
                predictor = pending.settings.predictor
                if type(predictor) is MonteCarlo:  # a histogram takes more than a percentile does
                    predictor = replace(predictor, samples=max(predictor.samples, _SAMPLES))
                settings = replace(pending.settings, predictor=predictor, lasting=None, distribution=True)
                return replace(pending, settings=settings).start(engine)().predictions
        return []
