"""The one orchestration: samples in, records out, whatever the engine and however the log is cut into blocks."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np

from decomp.diagnosis.diagnoser import Diagnoser
from decomp.diagnosis.isolators import Isolator, Likelihood
from decomp.engines.engine import Engine, InProcess
from decomp.errors import DecompError, listing
from decomp.estimation.common_error import CommonError
from decomp.estimation.filters import conditioner_for, log_columns, out_of_range
from decomp.estimation.methods import FilterMethod, Unscented
from decomp.estimation.reports import reported, tracked
from decomp.estimation.tracker import Tracker
from decomp.logs import OpenLog
from decomp.model.faults import declared_faults
from decomp.model.model import Model
from decomp.prognosis.display import Countdown, Display
from decomp.prognosis.lasting import Lasting
from decomp.prognosis.loads.demand import LoadModel
from decomp.prognosis.loads.inferred import Past
from decomp.prognosis.predictors.monte_carlo import MonteCarlo
from decomp.prognosis.predictors.predictor import Predictor
from decomp.prognosis.prognoser import Brief, Pending, Present, Prognoser
from decomp.reading import AnySystem, open_logs
from decomp.records import Alarm, Estimate, Finding, Notice, Prediction, Result
from decomp.simulation import read_plan
from decomp.structure.prediction import timed_events
from decomp.structure.residuals import identifying_sensor
from submodels.tiles import Array

Record = Alarm | Estimate | Notice | Prediction
FALSE_ALARM_RATE = 1e-7
_BLOCK_ROWS = 512


def run(
    system: AnySystem,
    log: Any,
    *,
    settings: Mapping[str, Any] | None = None,
    future: Any = None,
    columns: Mapping[str, str] | None = None,
    every: float = 100.0,
    load: LoadModel | None = None,
    until: float | None = None,
    lasting: Lasting | None = None,
    display: Display | None = None,
    filter: FilterMethod | None = None,
    isolator: Isolator | None = None,
    predictor: Predictor | None = None,
    local_prediction: bool = False,
    false_alarm_rate: float = FALSE_ALARM_RATE,
    seed: int = 0,
    engine: Engine | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Result:
    """Diagnose a log and predict the time left. What is reported for a time uses no later row.

    `system` is a name, a path, a `System` or a `Model`, and `settings` its options and parameter values.
    `log` and `future` are files, data frames or mappings of arrays; `columns` maps variables to the log's headers.
    A prediction is made `every` so many seconds, from the planned load in `future`, or else from the `load` model,
    which by default goes by the past. Its `finishing` is for the plan's last time, or for `until` on the log's clock.
    `false_alarm_rate` is the most that a healthy row may raise an alarm, over all sensors, if the model is right.
    `progress` is told the rows done and the rows in all, which is an estimate for a long text.
    """
    opened = isinstance(system, Model) and isinstance(log, OpenLog)
    model, (table,) = (system, [log]) if opened else open_logs(system, [log], settings, columns)
    assert isinstance(model, Model)
    plan = None if future is None else table.on_its_clock(read_plan(model, future))
    engine = engine or InProcess()
    brief = Brief(plan, load or Past(), until, lasting, predictor or MonteCarlo(), local_prediction, seed)
    prognoser = Prognoser(model, brief, engine)
    tracker = Tracker(model, prognoser.metered, engine, false_alarm_rate, filter or Unscented(), seed)
    monitor = Monitor(tracker, prognoser, isolator or Likelihood(), every, display or model.display)

    records: list[Record] = []
    rows, start, end = 0, math.nan, math.nan
    for block in table.blocks():
        readings = np.column_stack([block.columns[name] for name in log_columns(model)])
        for at in range(0, len(block.time), _BLOCK_ROWS):
            times = block.time[at : at + _BLOCK_ROWS]
            records += monitor.feed(times, readings[at : at + _BLOCK_ROWS])
            start, end, rows = start if rows else times[0], times[-1], rows + len(times)
            if progress:
                progress(rows, max(rows, table.expected_rows))
    records += monitor.finish()
    records[:0] = [Notice(None, "log", text) for each in (table, plan) if each for text in each.notices]
    set_aside = monitor.set_aside()
    if set_aside:
        counts = listing(f"{count} of {column}" for column, count in set_aside.items())
        records.append(Notice(None, "set aside", f"Readings that were wild or out of range were set aside: {counts}."))
    return Result(
        system=model.name,
        start=float(start),
        end=float(end),
        rows=rows,
        alarms=[record for record in records if isinstance(record, Alarm)],
        faults=monitor.findings(),
        predictions=[record for record in records if isinstance(record, Prediction)],
        warnings=[record for record in records if isinstance(record, Notice)],
        set_aside=set_aside,
        estimates=[record for record in records if isinstance(record, Estimate)],
        final=monitor.final(),
        outlook=monitor.outlook(),
        arrival=monitor.arrival(),
        ranking=prognoser.ranking,
    )


class Monitor:
    def __init__(
        self, tracker: Tracker, prognoser: Prognoser, isolator: Isolator, every: float, display: Display | None
    ) -> None:
        model = tracker.model
        if not every > 0:
            raise DecompError(f"The time between predictions must be above zero, not {every}.")
        for fault in declared_faults(model):
            identifying_sensor(model, fault)
        self._conditioner = conditioner_for(model)
        self._tracker = tracker
        self._diagnoser, self._prognoser = Diagnoser(self._tracker, isolator), prognoser
        self._out_of_range = np.zeros(len(log_columns(model)), int)
        self._every = every if model.events or model.reports else math.inf
        self._common_error = CommonError([], [], [])
        self._countdown = display and Countdown(display)
        self._start = self._next_prediction = math.nan

    def feed(self, times: Array, readings: Array) -> list[Record]:
        """Take in the next rows, as `readings[row, column]`, and return what they bring to light."""
        tracker = self._tracker
        if math.isnan(self._start):
            self._start, self._next_prediction = times[0], times[0] + self._every
        invalid = out_of_range(tracker.model, readings)
        self._out_of_range += invalid.sum(axis=0)
        samples, gaps = self._conditioner.condition(times, np.where(invalid, np.nan, readings))
        if tracker.received == 0 and timed_events(tracker.model):
            self._common_error = CommonError.of(tracker.model, tracker.filters_for(()).filters, samples.inputs[0])
        tracker.receive(samples)
        records: list[Record | Pending] = []
        while tracker.now.sample < tracker.received:
            due = self._prediction_stop()
            taken, track, deviations = tracker.advance(min(due, self._diagnoser.next_stop(), tracker.received))
            self._prognoser.observe(taken, track)
            self._common_error = self._common_error.after(taken)
            time = float(taken.times[-1])
            while gaps and gaps[0].end <= time:
                start, end = gaps.pop(0)
                records.append(
                    Notice(
                        end,
                        "gap",
                        f"No rows for {end - start:g} s after {start:g} s; the gap was stepped through.",
                    )
                )
            records += self._diagnoser.attend(deviations)
            if tracker.now.sample == due:
                records += self._predict(time)
        return self._displayed(_waited_for(records), times)

    def finish(self) -> list[Alarm | Notice]:
        return self._diagnoser.review_fit()

    def findings(self) -> list[Finding]:
        return self._diagnoser.findings()

    def final(self) -> list[Estimate]:
        return list({each.name: each for each in [*reported(self._tracker), *tracked(self._tracker)]}.values())

    def outlook(self) -> list[Prediction]:
        """Predictions from the last row."""
        found = _waited_for(self._prognoser.predict(self._present()))
        countdown = copy.deepcopy(self._countdown)
        return [countdown.shown(each) if countdown else each for each in found if isinstance(each, Prediction)]

    def arrival(self) -> list[Estimate]:
        return self._prognoser.arrival(self._present())

    def set_aside(self) -> dict[str, int]:
        counts = zip(log_columns(self._tracker.model), self._out_of_range.tolist(), strict=True)
        return {column: total for column, count in counts if (total := count + self._tracker.wild[column])}

    def _prediction_stop(self) -> int:
        """The number of samples up to the first logged row at which a prediction is due; it may be yet to come."""
        now, received = self._tracker.now.sample, self._tracker.received
        waiting = self._tracker.samples(now, received)
        due = (waiting.times >= self._next_prediction) & (waiting.weights == 1)
        return now + 1 + int(np.argmax(due)) if due.any() else received + 1

    def _predict(self, time: float) -> list[Estimate | Notice | Pending]:
        self._next_prediction = self._start + self._every * (math.floor((time - self._start) / self._every + 1e-9) + 1)
        return [*reported(self._tracker), *self._prognoser.predict(self._present())]

    def _present(self) -> Present:
        now = self._tracker.now.sample
        recent = self._tracker.samples(max(now - 16, self._tracker.earliest), now).steps
        usual = float(np.median(recent[recent > 0])) if recent.any() else math.inf
        return Present(self._tracker.present, usual, self._diagnoser.hypotheses(), self._common_error)

    def _displayed(self, records: list[Record], times: Array) -> list[Record]:
        """With each warning of the countdown after the records of its row."""
        if not (countdown := self._countdown):
            return records
        shown: list[Record] = []
        for record in records:
            passed, times = np.split(times, [np.searchsorted(times, record.time or 0.0)])
            shown += countdown.warnings(passed)
            shown.append(countdown.shown(record) if isinstance(record, Prediction) else record)
        return [*shown, *countdown.warnings(times)]


def _waited_for(records: Iterable[Record | Pending]) -> list[Record]:
    return [each for record in records for each in (record() if callable(record) else [record])]
