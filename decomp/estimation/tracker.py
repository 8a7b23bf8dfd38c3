"""Takes each sample through the filters, the detectors and outlier rejection, and replays them under a fault."""

from collections.abc import Sequence
from typing import ClassVar

from decomp.engines.engine import Engine
from decomp.estimation.columns import log_columns
from decomp.estimation.detection import Detection
from decomp.estimation.detectors.protocol import Detector
from decomp.estimation.dispatch import Filtered
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.estimator import Estimator
from decomp.estimation.filters.adapter import AnyFilter, for_banks
from decomp.estimation.history import History, Snapshot, next_snapshot
from decomp.estimation.outliers import OutlierRejection
from decomp.model.faults import Change
from decomp.model.initial import at_rest
from decomp.model.model import Model
from submodels.detection.windows import Deviation
from submodels.filters.bank import Samples, Track


class Tracker:
    """Runs the `estimator`, the `detection` and the rejection of `outliers` in order, and keeps their `history`."""

    KEPT: ClassVar = {
        "now": "history.now",
        "wild": "outliers.counts",
        "snapshots": "history.snapshots",
        "history": "history.buffer",
    }

    def __init__(
        self,
        model: Model,
        metered: Sequence[str],
        engine: Engine,
        false_alarm_rate: float,
        filter: AnyFilter | None = None,
        seed: int = 0,
        detector: Detector | None = None,
    ) -> None:
        self.estimator = Estimator(model, metered, engine, for_banks(filter), seed)
        self.detection = Detection(model, self.estimator.sensors, false_alarm_rate, detector)
        filters = self.estimator.filters_for(())
        first = Snapshot(0, SystemEstimate(filters, filters.first_beliefs()), self.detection.start())
        self.history = History(first, len(log_columns(model)))
        self.outliers = OutlierRejection(self.estimator, self.history, self.detection.threshold)

    @property
    def extensions(self) -> tuple[object, object]:
        """The filter and the detector, as the user gave them."""
        return getattr(self.estimator.method, "filter", self.estimator.method), self.detection.detector

    def receive(self, samples: Samples) -> None:
        history = self.history
        if not history.received and at_rest(self.estimator.model, samples.inputs[0]):
            filters = history.now.estimate.filters
            history.rewrite([history.now._replace(estimate=SystemEstimate(filters, filters.first_beliefs(True)))])
        history.buffer.append(samples)

    def stretch(self, stop: int) -> Samples:
        """The samples that `advance` will filter first."""
        start = self.history.now.sample
        return self.history.samples(start, min(stop, next_snapshot(start)))

    def advance(self, stretch: Samples, ready: Filtered | None = None) -> tuple[Track, list[Deviation]]:
        """Filter the stretch, but not past an alarm or the discovery of an outlier.

        `ready` is the filters' result for the stretch, if that has been computed already.
        """
        history, before = self.history, self.history.now
        after, track, deviations = self._run(before, stretch, ready)
        outliers = self.outliers.found(after, track)
        last = min([after.sample - 1, *(alarm.sample for alarm in deviations), *(spike.known for spike in outliers)])
        if last + 1 < after.sample:
            after, track, deviations = self._run(before, history.samples(before.sample, last + 1))
        if outliers := [spike for spike in outliers if spike.known == last]:
            history.now = after
            self.outliers.reject(outliers)
            standing = self.adopt(before.changes, min(spike.sample for spike in outliers))
            deviations = [alarm for alarm in standing if alarm.sign != before.detection.signs[alarm.residual]]
            after = history.now
        history.move_on(after)
        return track, deviations

    def adopt(self, changes: Sequence[Change], since: int) -> list[Deviation]:
        """Recover: replay from before sample `since` as if the changes had been known.

        Returns the alarms that the replay raised and that still stand.
        """
        snapshots, deviations = self._replay(changes, since)
        self.history.rewrite(snapshots)
        latest = {alarm.residual: alarm for alarm in deviations}
        return sorted(alarm for alarm in latest.values() if snapshots[-1].detection.signs[alarm.residual])

    def supposing(self, changes: Sequence[Change], since: int) -> Snapshot:
        """The present snapshot, had these changes been adopted instead."""
        now = self.history.now
        return now if tuple(changes) == now.changes else self._replay(changes, since)[0][-1]

    def _replay(self, changes: Sequence[Change], since: int) -> tuple[list[Snapshot], list[Deviation]]:
        history, stop = self.history, self.history.now.sample
        snapshots, deviations = [self.estimator.under(changes, history.snapshot(since))], []
        while (start := snapshots[-1].sample) < stop:
            after, _, found = self._run(snapshots[-1], history.samples(start, min(next_snapshot(start), stop)))
            snapshots.append(after)
            deviations += found
        return snapshots, deviations

    def _run(
        self, before: Snapshot, samples: Samples, ready: Filtered | None = None
    ) -> tuple[Snapshot, Track, list[Deviation]]:
        estimate, track = ready or self.estimator.filtered(before.estimate, samples)
        detection, deviations = self.detection.after(before.detection, samples, track.innovation, before.sample)
        latest, stop = Track(*[field[-1].copy() for field in track]), before.sample + len(samples.times)
        return Snapshot(stop, estimate, detection, latest, float(samples.times[-1]), before.changes), track, deviations
