"""The evaluation of one log: when its events truly came, its plan, and the scores of its run."""

from collections.abc import Sequence

import numpy as np

from decomp.errors import listing
from decomp.logs import Log
from decomp.model.faults import Change, declared_faults
from decomp.model.model import Model
from decomp.records import Result
from decomp.structure.prediction import timed_events
from decomp.workflows.evaluate.crossing import crossing
from decomp.workflows.evaluate.diagnosis import believed, score_diagnosis
from decomp.workflows.evaluate.metrics import ALPHA, LAMBDA
from decomp.workflows.evaluate.observed import Observed, loaded_rows, steady_rows
from decomp.workflows.evaluate.plans import own_load
from decomp.workflows.evaluate.prognosis import Arrival, score_event
from decomp.workflows.evaluate.scores import LogScore
from decomp.workflows.evaluate.truth import Truth
from submodels.tiles import Array

_AT_THE_STOP = 3  # rows


class Trial:
    """What can be settled before the run is, so that the truth does not rest on the run that it judges."""

    def __init__(self, model: Model, log: Log, truth: Truth) -> None:
        self._model, self._log, self._truth = model, log, truth
        self._loaded = loaded_rows(model, log)
        self._start = float(log.time[self._loaded[0]]) if truth.start is None else truth.start
        self._stop = float(log.time[self._loaded[-1]])
        self._faults = [fault for fault in truth.faults or () if fault.onset <= log.time[-1]]
        self._arrivals = self._arrivals_with(self._faults)
        self.warnings = [
            f"{fault.fault} begins after the log ends, and is not scored."
            for fault in truth.faults or ()
            if fault not in self._faults
        ]

    def span(self, event: str) -> tuple[float, float] | None:
        """When the run began and when the event came, if it did."""
        end = self._arrivals[event].time
        return (self._start, end) if end is not None and end > self._start else None

    def own_plan(self) -> dict[str, Array] | None:
        if not self._model.inputs:
            return None
        # An event that does not end the mission leaves the load as it was.
        ending = [self._model.final_event] if self._model.final_event in self._arrivals else self._arrivals
        ends = [a.time for event, a in self._arrivals.items() if event in ending and a.time is not None]
        end = min(max(ends, default=self._stop), self._stop)
        plan, steady = own_load(self._model, self._log, self._start, end)
        if ends and not steady and np.searchsorted(self._log.time, end) >= self._loaded[-1] - _AT_THE_STOP:
            self.warnings.append(
                "The load varies and stops at the event, so what the plan puts after it sways the score. "
                "Set a limit that the log reaches sooner, or give the true plan."
            )
        return plan

    def score(self, name: str, result: Result, alpha: float = ALPHA, lambda_: float = LAMBDA) -> LogScore:
        declared, arrivals, warnings = declared_faults(self._model), self._arrivals, list(self.warnings)
        standing = result.faults if result.status == "fault" else []
        suspects = [Change(f.name, f.estimate, f.onset) for f in standing if declared[f.name].kind.of_sensor]
        if self._truth.faults is None and suspects and (corrected := self._arrivals_with(suspects)) != arrivals:
            arrivals = corrected
            warnings.append(
                f"The run found {listing(fault.fault for fault in suspects)}, and the event was read from the log "
                "with that allowed for. Give the true faults or the event's time, so that no score rests on the run."
            )
        onsets = [fault.onset for fault in self._faults if not declared[fault.fault].kind.of_sensor]
        events = {
            event: score_event(event, arrival, result.predictions, self._start, onsets, alpha, lambda_)
            for event, arrival in arrivals.items()
        }
        known = self._truth.faults is not None
        # A return to the healthy value is the end of a fault, and not another one.
        begun = [fault for fault in self._faults if fault.size != declared[fault.fault].scale.nominal]
        diagnosis = score_diagnosis(begun, result.alarms, believed(result)) if known else None
        return LogScore(name, self._start, events, diagnosis, warnings, result)

    def _arrivals_with(self, faults: Sequence[Change]) -> dict[str, Arrival]:
        observed, given = Observed(self._model, self._log, faults), self._truth.events
        return {
            event: Arrival(given[event], "given") if event in given else self._read(observed.margins(event))
            for event in timed_events(self._model)
        }

    def _read(self, margins: list[Array] | None) -> Arrival:
        if margins is None:
            return Arrival(None, None)
        begun = self._log.time >= self._start
        steady = steady_rows(self._model, self._log)
        crossings = (crossing(self._log.time[begun], margin[begun], self._stop, steady[begun]) for margin in margins)
        if first := min(filter(None, crossings), key=lambda each: (each.short, each.time), default=None):
            return Arrival(first.time, "stopped short" if first.short else "log")
        return Arrival(None, "log")
