"""Rows in, news out, whatever the engine and however the log is cut into blocks."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from decomp.diagnosis.diagnoser import Diagnoser
from decomp.diagnosis.isolators import Likelihood
from decomp.engines.engine import Engine
from decomp.errors import listing
from decomp.estimation.columns import conditioner_for, log_columns, out_of_range
from decomp.estimation.common_error import CommonError
from decomp.estimation.methods import Unscented
from decomp.estimation.reports import reported, tracked
from decomp.estimation.silence import Lapse
from decomp.estimation.tracker import SNAPSHOT_EVERY, Tracker
from decomp.logs import Log
from decomp.model.faults import declared_faults
from decomp.model.initial import at_rest
from decomp.model.model import Model
from decomp.monitoring.changes import Bulletin
from decomp.monitoring.coverage import Coverage
from decomp.monitoring.lockstep import Task
from decomp.monitoring.run_settings import Methods
from decomp.prognosis.prognoser import Pending, Present, Prognoser
from decomp.prognosis.unseen import unseen_faults
from decomp.records import Alarm, Episode, Estimate, Finding, Notice, Prediction, Status
from decomp.structure.prediction import timed_events
from decomp.structure.residuals import identifying_residual
from decomp.systems.decomposition import decomposed
from submodels.filters.bank import Belief, Samples
from submodels.tiles import Array

if TYPE_CHECKING:
    from decomp.monitoring.recording import Recorder, Recording


class Elapsed(NamedTuple):
    """The times of rows that have gone by since the last prediction, for a countdown."""

    times: Array


News = Alarm | Finding | Estimate | Notice | Pending | Elapsed


class Pipeline:
    KEPT = (
        "tracker", "_conditioner", "_diagnoser", "_prognoser", "_bulletin", "_twins", "_unobserved", "_out_of_range",
        "_start", "_next_prediction", "_silent", "_coverage",
    )  # fmt: skip

    def __init__(self, model: Model, plan: Log | None, methods: Methods, engine: Engine, record: bool = False) -> None:
        model = decomposed(model, methods.strategy)
        for fault in declared_faults(model):
            identifying_residual(model, fault)
        self._conditioner, self._prognoser = conditioner_for(model), Prognoser(model, methods.brief(plan))
        self.tracker = Tracker(
            model,
            self._prognoser.metered,
            engine,
            methods.false_alarm_rate,
            methods.filter or Unscented(),
            methods.seed,
        )
        self._diagnoser, self._bulletin = Diagnoser(self.tracker, methods.isolator or Likelihood()), Bulletin()
        self._common_error = self._first_common_error(resting=False)
        self._unobserved: list[Array] = []  # what the filters expected since the prognoser was last told
        self._out_of_range = np.zeros(len(log_columns(model)), int)
        self._ranged = any(np.isfinite(sensor.range).any() for sensor in model.sensors.values())
        self._every = methods.every if model.events or model.reports else math.inf
        self._counts_down = (display := methods.display or model.display) and display.warn_at is not None
        self._start = self._next_prediction = math.nan
        self._silent: dict[str, float] = {}  # the time of each such column's last reading
        self._coverage = Coverage(model)
        self._recorder: Recorder | None = None
        if record:
            from decomp.monitoring import recording

            self._recorder = recording.Recorder(self.tracker, methods)

    def feeding(self, times: Array, readings: Array) -> Task[list[News]]:
        """Take in the next rows, as `readings[row, column]`, and return what they bring to light."""
        tracker = self.tracker
        if self._ranged:
            invalid = out_of_range(tracker.model, readings)
            readings, self._out_of_range = np.where(invalid, np.nan, readings), self._out_of_range + invalid.sum(axis=0)
        samples, gaps = self._conditioner.condition(times, readings)
        if not tracker.received:
            self._start, self._next_prediction = float(times[0]), float(times[0]) + self._every
            self._common_error = self._first_common_error(at_rest(tracker.model, samples.inputs[0]))
        tracker.receive(samples)
        if self._recorder:
            self._recorder.receive(times, readings, samples)
        news: list[News] = []
        waiting = self._by_sample([*self._conditioner.lapses, *self._coverage.notices(times, readings)], samples)
        while (before := tracker.now).sample < tracker.received:
            stretch = tracker.stretch(min(self._diagnoser.next_stop(), next(iter(waiting), tracker.received)))
            if due := self._until_prediction(stretch):
                stretch = stretch.part(0, due)
            track, deviations = tracker.advance(stretch, (yield tracker, stretch))
            self._unobserved.append(track.expected)
            if tracker.now.sample % SNAPSHOT_EVERY == 0:
                self._observe()
            while gaps and gaps[0].end <= tracker.present:
                start, end = gaps.pop(0)
                message = f"No rows for {end - start:g} s after {start:.10g} s; the gap was stepped through."
                news.append(Notice(end, "gap", message))
            told: list[News] = [
                *self._notices(waiting.pop(tracker.now.sample, [])),
                *self._diagnoser.attend(deviations),
            ]
            told += self._bulletin.changes(self._diagnoser.findings(tentative=False))
            if told or tracker.now.sample % SNAPSHOT_EVERY == 0:  # stops that do not depend on the blocks
                silent = list(self._silent)
                news += [*told, *self._bulletin.notices(tracker.present, self._status(silent), self.episodes(), silent)]
            if self._recorder:
                self._recorder.note(before, track, self._diagnoser.cases)
            taken = tracker.now.sample - before.sample
            news += self._among_rows(self._predict() if taken == due else [], stretch, taken)
        return news

    def finish(self) -> list[News]:
        news: list[News] = [*self._diagnoser.conclude(), *self._bulletin.changes(self.findings(), exactly=True)]
        if counts := listing(f"{count} of {column}" for column, count in self.set_aside().items()):
            news.append(Notice(None, "set aside", f"Readings that were wild or out of range were set aside: {counts}."))
        return [*news, *self._bulletin.summary(self.tracker.present, self.status, self.episodes(), self.silent)]

    @property
    def ranking(self) -> dict[str, list[str]]:
        return self._prognoser.ranking

    def findings(self) -> list[Finding]:
        return self._diagnoser.findings()

    def episodes(self) -> list[Episode]:
        return sorted(self._diagnoser.episodes(), key=lambda episode: episode.onset)

    @property
    def status(self) -> Status:
        return self._status(self.silent)

    @property
    def silent(self) -> list[str]:
        """The columns that have gone silent, and those that are yet to be read."""
        names = log_columns(self.tracker.model)
        return list(dict.fromkeys([*self._silent, *(names[column] for column in self._conditioner.unread)]))

    def final(self) -> list[Estimate]:
        return list({each.name: each for each in [*reported(self.tracker), *tracked(self.tracker)]}.values())

    def outlook(self) -> list[Prediction]:
        """Predictions from the last row."""
        pending = (each for each in self._prognoser.predict(self._present()) if isinstance(each, Pending))
        return [prediction for each in pending for prediction in each.start(self.tracker.engine)()]

    def arrival(self) -> list[Estimate]:
        return self._prognoser.arrival(self._present(), self.tracker.engine)

    def recording(self) -> "Recording | None":
        return self._recorder.finish(self._diagnoser.cases) if self._recorder else None

    def set_aside(self) -> dict[str, int]:
        counts = zip(log_columns(self.tracker.model), self._out_of_range.tolist(), strict=True)
        return {column: total for column, count in counts if (total := count + self.tracker.wild[column])}

    @property
    def _twins(self) -> list[Belief]:
        return self._common_error.beliefs

    @_twins.setter
    def _twins(self, beliefs: list[Belief]) -> None:
        """Those of a built-in system whose filters have changed since they were stored begin again."""
        if [each.mean.shape for each in beliefs] == [each.mean.shape for each in self._twins]:
            self._common_error = self._common_error._replace(beliefs=beliefs)

    def _status(self, silent: Sequence[str]) -> Status:
        if self._diagnoser.faulty:
            return "fault"
        return "unexplained" if self._diagnoser.unexplained else "unmonitored" if silent else "healthy"

    def _by_sample(self, events: Sequence[Lapse | Notice], samples: Samples) -> dict[int, list[Lapse | Notice]]:
        """In order, under the number of the sample that follows each one's row. The `samples` were received last."""
        first, found = self.tracker.received - len(samples.times), dict[int, list[Lapse | Notice]]()
        for each in sorted(events, key=lambda each: each.time or 0.0):
            found.setdefault(first + int(np.searchsorted(samples.times, each.time or 0.0, "right")), []).append(each)
        return found

    def _notices(self, events: Sequence[Lapse | Notice]) -> list[Notice]:
        """Columns that go silent together, or come back together, share a notice."""
        if not events:
            return []
        names, now = log_columns(self.tracker.model), self.tracker.present
        lapses, notices = [each for each in events if isinstance(each, Lapse)], []
        if gone := {names[each.column]: float(np.fmax(each.last, self._start)) for each in lapses if each.silent}:
            self._silent |= gone
            message = f"No readings of {listing(gone)} since {max(gone.values()):.10g} s; a fault may go unseen."
            notices.append(Notice(now, "silent", message))
        if back := [names[each.column] for each in lapses if not each.silent]:
            since = min(self._silent.pop(name) for name in back)
            message = f"Readings of {listing(back)} came back at {now:.10g} s, after {now - since:g} s."
            notices.append(Notice(now, "resumed", message))
        return [*notices, *(each for each in events if isinstance(each, Notice))]

    def _first_common_error(self, resting: bool) -> CommonError:
        model = self.tracker.model
        return CommonError.of(model, self.tracker.now.estimate.filters.filters if timed_events(model) else (), resting)

    def _observe(self) -> None:
        """Bring up to date what only predictions need. That waits for fixed samples, to cost little by the row."""
        if self._unobserved:
            expected, now = np.vstack(self._unobserved), self.tracker.now.sample
            samples, self._unobserved = self.tracker.samples(now - len(expected), now), []
            self._prognoser.observe(samples, expected)
            self._common_error = self._common_error.after(samples)

    def _until_prediction(self, stretch: Samples) -> int:
        """How many of its samples lead up to the first logged row at which a prediction is due; 0 if none is."""
        if stretch.times[-1] < self._next_prediction:
            return 0
        due = (stretch.times >= self._next_prediction) & (stretch.weights == 1)
        return 1 + int(np.argmax(due)) if due.any() else 0

    def _predict(self) -> list[News]:
        done = math.floor((self.tracker.present - self._start) / self._every + 1e-9)
        self._next_prediction = self._start + self._every * (done + 1)
        return [*reported(self.tracker), *self._prognoser.predict(self._present())]

    def _among_rows(self, predicted: Sequence[News], stretch: Samples, taken: int) -> Sequence[News]:
        """A countdown meets the last row only after that row's prediction."""
        if not self._counts_down:
            return predicted
        times = stretch.times[:taken][stretch.weights[:taken] == 1]
        return [Elapsed(times[:-1]), *predicted, Elapsed(times[-1:])] if predicted else [Elapsed(times)]

    def _present(self) -> Present:
        self._observe()
        now = self.tracker.now.sample
        recent = self.tracker.samples(max(now - 16, self.tracker.earliest), now).steps
        usual = float(np.median(recent[recent > 0])) if recent.any() else math.inf
        unseen = unseen_faults(self.tracker.model, self._silent, self._start, self.tracker.present)
        return Present(self.tracker.present, usual, self._diagnoser.hypotheses(), self._common_error, unseen)
