"""Tells a model that does not fit the log from a machine that has a fault.

A fault is one event, after which the corrected model fits again. A wrong model keeps raising alarms, or needs
values for its tracked parameters that lie far outside their spreads.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Literal

import numpy as np

from decomp.estimation.columns import sensor_families
from decomp.estimation.priors import at_rest
from decomp.estimation.tracker import Tracker
from decomp.model.faults import declared_faults
from decomp.records import Finding

_QUIET_SAMPLES, _QUIET_SECONDS = 300, 300.0  # a spell of trouble ends after both
_CASES, _CASES_IF_EXPLAINED = 3, 6
_LEAST_STANDING, _PROVING_SAMPLES = 64, 200
_PROVING_ROWS = 30  # under load, before which many alarms at once say more of the model than of the machine
_WIDE_DEADBAND = 8.0  # times the spread of a reading
_STRAY, _STRAY_SECONDS = 5.0, 120.0  # declared spreads, and for how long


@dataclass
class Spell:
    """Cases in one residual that follow each other closely. `first` and `last` are sample numbers."""

    first: int
    last: int
    last_time: float
    cases: int = 0
    unexplained: bool = False
    named: bool = False

    @property
    def late(self) -> bool:
        """Whether the model had fitted for long. What it then cannot explain is a fault that was not declared."""
        return self.first > _PROVING_SAMPLES


class Misfits:
    """`residuals` holds those that the model does not fit, each with the sample from which that has been so."""

    KEPT = ("residuals", "_spells", "_strayed", "_astray_since", "_start", "_proven")

    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self.residuals: dict[int, int] = {}
        self._spells: dict[int, Spell] = {}
        self._strayed: dict[str, Finding] = {}
        self._astray_since: dict[str, float] = {}
        self._start = np.nan
        self._copies = sensor_families(tracker.model, tracker.sensors)
        self._proven = all(declared.idle is None for declared in tracker.model.inputs.values())

    def note_case(self, residuals: Collection[int], explained: bool) -> None:
        for residual in residuals:
            spell = self._spells.setdefault(residual, Spell(self._tracker.now.sample, 0, 0.0))
            spell.last, spell.last_time = self._tracker.now.sample, self._tracker.present
            spell.cases += 1
            spell.unexplained |= not explained
            spell.named |= explained

    def beyond_deadband(self, residuals: Collection[int]) -> bool:
        """Whether any of these new alarms came where the model is declared to be all but worthless.

        Then it has lost the machine, as when it takes for empty a cell that goes on working.
        """
        tracker, latest, lost = self._tracker, self._tracker.now.latest, False
        if not residuals or latest is None:
            return False
        readings = tracker.samples(tracker.now.sample - 1, tracker.now.sample).readings[0, tracker.sensor_columns]
        for residual in residuals:
            sensor = tracker.model.sensors[tracker.sensors[residual]]
            plain = (readings[residual] - latest.expected[residual]) / latest.spread[residual] / sensor.tolerance
            if sensor.deadband.names and abs(plain) > _WIDE_DEADBAND * abs(latest.surprise[residual]):
                self.note_case([residual], explained=False)
                self._spells[residual].cases, self._spells[residual].named = _CASES, True
                lost = True
        return lost

    def fails_first_load(self) -> bool:
        """Whether most copies of a sensor are in alarm before the model has been seen to follow a load."""
        if self._proven:
            return False
        tracker = self._tracker
        seen = tracker.samples(tracker.earliest, tracker.now.sample)
        loaded = sum(not at_rest(tracker.model, row) for row in seen.inputs[seen.weights == 1][-8 * _PROVING_ROWS :])
        self._proven = loaded > _PROVING_ROWS
        failing = self._with_their_copies(np.flatnonzero(tracker.now.detectors.sign).tolist()) if loaded else []
        for residual in [] if self._proven else failing:
            self._spells[residual] = Spell(0, tracker.now.sample, tracker.present, _CASES, unexplained=True)
        return bool(failing) and not self._proven

    def review(self, settled: bool) -> list[int]:
        """Returns the residuals that are newly found not to fit.

        Until a case is `settled`, its fault is not in the model and drags the tracked parameters along.
        """
        now, time = self._tracker.now, self._tracker.present
        self._start = np.fmin(self._start, self._tracker.time(self._tracker.earliest))
        dragged = {residual for residual, spell in self._spells.items() if spell.unexplained and spell.late}
        found = dict.fromkeys(set(self._with_stray_parameters() if settled else ()) - dragged, 0)
        for residual, spell in list(self._spells.items()):
            if standing := bool(now.detectors.sign[residual]):
                spell.last, spell.last_time = now.sample, time
            lasted, quiet = spell.last - spell.first, now.sample - spell.last
            if (
                quiet > max(_QUIET_SAMPLES, 3 * lasted * (residual in self.residuals))
                and time - spell.last_time > _QUIET_SECONDS
            ):
                del self._spells[residual]
            elif spell.late and not spell.named:
                continue
            elif spell.cases >= (_CASES if spell.unexplained else _CASES_IF_EXPLAINED) or (
                standing and spell.unexplained and lasted > max(spell.first, _LEAST_STANDING)
            ):
                found.setdefault(residual, spell.first)
        found |= {
            residual: since for residual, since in self.residuals.items() if residual in self._spells or not settled
        }
        found = dict.fromkeys(self._with_their_copies(found), min(found.values(), default=0)) | found
        new, self.residuals = sorted(found.keys() - self.residuals.keys()), found
        return new

    def findings(self) -> list[Finding]:
        """Faults that came too gradually for an alarm: a tracked parameter has left its spread, unlike its fellows."""
        return list(self._strayed.values())

    def _with_their_copies(self, residuals: Collection[int]) -> list[int]:
        """All copies of each sensor of which most are among these."""
        among, kinds = set(residuals), (copies for copies in self._copies.values() if len(copies) > 1)
        return [each for copies in kinds if 2 * len(among.intersection(copies)) > len(copies) for each in copies]

    def _with_stray_parameters(self) -> list[int]:
        tracker, model = self._tracker, self._tracker.model
        changed, strays, kin = {change.fault for change in tracker.changes}, {}, dict[str, dict[str, None]]()
        for residual in range(len(tracker.residuals)):
            for name, mean, variance in tracker.now.estimate.held_by(residual):
                if (parameter := model.parameters.get(name)) and parameter.spread and name not in changed:
                    kin.setdefault(model.family_of(name), {})[name] = None
                    allowed = parameter.spread**2 + parameter.noise**2 * (tracker.present - self._start)
                    if (mean - parameter.value) ** 2 > _STRAY**2 * allowed:
                        strays[name] = residual, mean, variance**0.5
        # A filter that is still finding its feet can swing far out and come back.
        self._astray_since = {name: self._astray_since.get(name, tracker.present) for name in strays}
        strays = {
            name: each for name, each in strays.items() if tracker.present - self._astray_since[name] >= _STRAY_SECONDS
        }
        misfits, strayed = [], {}
        for names in kin.values():
            astray = [name for name in names if name in strays]
            for name in astray:
                residual, mean, std = strays[name]
                way: Literal["+", "-"] = "+" if mean > model.parameters[name].value else "-"
                fault = declared_faults(model).get(name)
                if fault and way in fault.directions and 2 * len(astray) <= max(len(names), 2):
                    seen = self._strayed[name].detected if name in self._strayed else tracker.present
                    strayed[name] = Finding(name, way, float(self._start), seen, seen, mean, std, 1.0, fault.unit, [])
                else:
                    misfits.append(residual)
        self._strayed = {name: found for name, found in strayed.items() if strays[name][0] not in self.residuals}
        return misfits
