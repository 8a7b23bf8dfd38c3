"""Opens a case at an alarm, reviews it as samples come, and adopts the fault that explains it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.diagnosis.case import CERTAIN, NEGLIGIBLE, Candidate, Case
from decomp.diagnosis.identification import identify
from decomp.diagnosis.isolators import Isolator
from decomp.errors import listing
from decomp.estimation.tracker import REWIND_LIMIT, SNAPSHOT_EVERY, Moment, Tracker
from decomp.model.faults import Change
from decomp.records import Alarm, Finding, Notice
from submodels.detector import Deviation

_FIRST_REVIEW = 2  # samples after the alarm
_OPEN_GROWTH, _ADOPTED_GROWTH = 1.4, 2.0  # of a case's age, from one review to the next
_LEAST_LOOK_BACK = 32
_LONGEST_CASE = REWIND_LIMIT // 2  # samples; a fast log reaches this before its time-out
_PATIENCE = 32  # samples for which a case stays open although nothing explains it


class Hypothesis(NamedTuple):
    probability: float
    candidates: list[Candidate]
    moment: Moment


class Diagnoser:
    """One case is open at a time. Adopted ones are reviewed ever more rarely, for as long as they can be replayed."""

    def __init__(self, tracker: Tracker, isolator: Isolator) -> None:
        self._tracker, self._isolator = tracker, isolator
        self._open: Case | None = None
        self._adopted: list[Case] = []
        self._unexplained: set[int] = set()

    def next_stop(self) -> int:
        """The number of samples that may be taken in before `attend` is called."""
        now, received = self._tracker.now.sample, self._tracker.received
        stops = [case.next_review for case in self._reviewable() if case.next_review is not None]
        if self._open:
            times = self._tracker.samples(now, received).times
            stops.append(now + 1 + int(np.searchsorted(times, self._open.detected + self._isolator.timeout)))
        return max(min(stops, default=received), now + 1)

    def attend(self, deviations: Sequence[Deviation]) -> list[Alarm | Notice]:
        """Take note of new alarms, and hold the reviews that are due."""
        records: list[Alarm | Notice] = [*map(self._alarm, deviations)]
        self._note(deviations)
        now = self._tracker.now.sample
        if case := self._open:
            waited = self._time() - case.detected
            case.overdue = waited >= self._isolator.timeout or now - case.opened >= _LONGEST_CASE
        for case in self._reviewable():
            due = case.next_review is not None and case.next_review <= now
            if case is self._open and (due or case.overdue):
                records += self._review_open(case)
            elif due and not self._open:
                records += self._review_adopted(case)
        return records

    def findings(self) -> list[Finding]:
        """What is believed now. A fault that changed again is given as it is since then."""
        found = {}
        for case in [*self._adopted, *filter(None, [self._open])]:
            for fault, fit, onset, probability in case.believed:
                found[fault.name] = Finding(
                    name=fault.name,
                    direction="+" if fit.departure > 0 else "-",
                    onset=onset,
                    detected=case.detected,
                    isolated=case.isolated,
                    estimate=float(fault.scale.size(fit.departure)),
                    std=fit.std * fault.scale.slope(fit.departure),
                    probability=probability,
                    unit=fault.unit,
                )
        return list(found.values())

    def hypotheses(self) -> list[Hypothesis]:
        """The rivals in the latest case that has any, each with the faults of the other cases and its own estimate."""
        leaders = [case.candidates[0] for case in self._adopted]
        worlds, since = [(1.0, leaders)], 0
        if case := self._open:
            worlds = [(rival.probability, [*leaders, rival]) for rival in case.believed]
            worlds.append((1 - sum(rival.probability for rival in case.candidates), leaders))
            since = case.since
        elif tied := [case for case in self._adopted if case.isolated is None and case.since >= self._tracker.earliest]:
            place, since = self._adopted.index(tied[-1]), tied[-1].since
            worlds = [(r.probability, [*leaders[:place], r, *leaders[place + 1 :]]) for r in tied[-1].believed]
        return [
            Hypothesis(probability, candidates, self._tracker.supposing([c.change for c in candidates], since))
            for probability, candidates in worlds
            if probability > NEGLIGIBLE
        ]

    def _reviewable(self) -> list[Case]:
        # While a case is open its fault is not in the model, and would bend the others' sizes.
        return [self._open] if self._open else list(self._adopted)

    def _note(self, deviations: Sequence[Deviation]) -> None:
        now = self._tracker.now.sample
        self._unexplained -= {alarm.residual for alarm in deviations}
        if deviations and self._open:
            self._open.deviations += deviations
        elif deviations:
            first = deviations[0]
            since = first.onset - max(_LEAST_LOOK_BACK, 2 * (first.sample - first.onset))
            self._open = Case(list(deviations), self._time(), max(since, self._tracker.earliest), now + _FIRST_REVIEW)

    def _review_open(self, case: Case) -> list[Alarm | Notice]:
        suspects = self._isolator.suspects(self._tracker.model, case)
        self._weigh(
            case,
            identify(
                self._tracker,
                case,
                suspects,
                self._changes(),
                [],
                self._ignored(),
                self._isolator.weighs_evidence,
            ),
        )
        age, explained = self._tracker.now.sample - case.opened, sum(c.probability for c in case.candidates)
        case.next_review = case.opened + int(age * _OPEN_GROWTH) + 1
        if case.isolated is not None or (case.overdue and explained > 0.5):
            self._open = None
            self._adopted.append(case)
            return self._recover(case)
        if case.overdue or (explained < NEGLIGIBLE and age > _PATIENCE):
            self._open = None
            self._unexplained |= {alarm.residual for alarm in case.deviations}
            names = listing(dict.fromkeys(self._tracker.residuals[alarm.residual] for alarm in case.deviations))
            message = f"{names} deviated at {case.detected:g} s, and no declared fault explains it."
            return [Notice(self._time(), "unexplained", message)]
        return []

    def _review_adopted(self, case: Case) -> list[Alarm | Notice]:
        if case.since < self._tracker.earliest:
            case.next_review = None
            return []
        place, changes = self._adopted.index(case), self._changes()
        suspects = [candidate.fault for candidate in case.believed]
        fitted = identify(
            self._tracker,
            case,
            suspects,
            changes[:place],
            changes[place + 1 :],
            self._ignored(),
            self._isolator.weighs_evidence,
        )
        # If none fits any longer, something else has begun: keep what was known, and let it raise its own alarm.
        if sum(self._isolator.probabilities(fitted)) > 0.5:
            self._weigh(case, fitted)
        return self._recover(case)

    def _weigh(self, case: Case, fitted: list[Candidate]) -> None:
        weighed = [c._replace(probability=p) for c, p in zip(fitted, self._isolator.probabilities(fitted), strict=True)]
        case.candidates = sorted(weighed, key=lambda candidate: -candidate.probability)
        if case.isolated is None and weighed and case.candidates[0].probability >= CERTAIN:
            case.isolated = self._time()

    def _recover(self, case: Case) -> list[Alarm | Notice]:
        """Replay with the adopted faults. Alarms that survive that belong to another fault, and open its case."""
        age, standing = self._tracker.now.sample - case.opened, self._tracker.now.detectors.sign
        last_chance = case.since + REWIND_LIMIT - SNAPSHOT_EVERY
        review = min(case.opened + int(age * _ADOPTED_GROWTH) + 1, last_chance)
        case.next_review = review if review > self._tracker.now.sample else None
        latest = {alarm.residual: alarm for alarm in self._tracker.adopt(self._changes(), case.since)}
        signs = self._tracker.now.detectors.sign
        remaining = sorted(a for a in latest.values() if signs[a.residual] and a.residual not in self._unexplained)
        self._note(remaining)
        return [self._alarm(alarm) for alarm in remaining if standing[alarm.residual] != alarm.sign]

    def _changes(self) -> list[Change]:
        return [case.candidates[0].change for case in self._adopted]

    def _ignored(self) -> list[int]:
        return sorted(residual for residual in self._unexplained if self._tracker.now.detectors.sign[residual])

    def _alarm(self, deviation: Deviation) -> Alarm:
        return Alarm(self._time(), self._tracker.residuals[deviation.residual], "+" if deviation.sign > 0 else "-")

    def _time(self) -> float:
        return self._tracker.time(self._tracker.now.sample - 1)
