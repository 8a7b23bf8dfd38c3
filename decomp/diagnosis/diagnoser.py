"""Opens a case at an alarm, reviews it as samples come, and adopts the fault that explains it."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from decomp.diagnosis.case import NEGLIGIBLE, Candidate, Case
from decomp.diagnosis.conclusions import Hypothesis, findings, hypotheses, overtaken
from decomp.diagnosis.identification import Identification
from decomp.diagnosis.isolators import Isolator
from decomp.diagnosis.local import LocalIdentification, LocalVerdicts
from decomp.diagnosis.misfit import Misfits
from decomp.diagnosis.pairs import fitted_pairs
from decomp.errors import listing
from decomp.estimation.tracker import REWIND_LIMIT, SNAPSHOT_EVERY, Tracker
from decomp.model.faults import Change, Fault
from decomp.records import Alarm, Episode, Finding, Notice
from decomp.structure.residuals import sensitive_residuals
from submodels.detector import Deviation

Report = list[Alarm | Notice]

_FIRST_REVIEW = 2  # samples after the alarm
_OPEN_GROWTH, _ISOLATED_GROWTH = 1.4, 2.0  # of a case's age, from one review to the next
_LEAST_LOOK_BACK = 32
_LONGEST_CASE = REWIND_LIMIT // 2  # samples; a fast log reaches this before its time-out
_PATIENCE = 32  # samples for which a case stays open although nothing explains it
_PAIR_REACH = 256  # samples for which an adopted fault may yet give way to a pair


class Diagnoser:
    """One case is open at a time. Adopted ones are reviewed ever more rarely, for as long as they can be replayed."""

    KEPT = ("_open", "_adopted", "_unexplained", "_misfits", "_reconsidered")

    def __init__(self, tracker: Tracker, isolator: Isolator) -> None:
        self._tracker, self._local = tracker, any(group.faults for group in tracker.model.groups)
        self._isolator = LocalVerdicts(isolator) if self._local else isolator
        self._open: Case | None = None
        self._adopted: list[Case] = []
        self._unexplained: set[int] = set()
        self._misfits = Misfits(tracker)
        self._reconsidered = 0  # alarms before this sample have outlasted a second look at the last fault

    @property
    def cases(self) -> list[Case]:
        """Those that have been adopted, and then the open one."""
        return [*self._adopted, *filter(None, [self._open])]

    def next_stop(self) -> int:
        """The number of samples that may be taken in before `attend` is called."""
        now, received = self._tracker.now.sample, self._tracker.received
        stops = [case.next_review for case in self._reviewable() if case.next_review is not None]
        if self._open:
            times = self._tracker.samples(now, received).times
            stops.append(now + 1 + int(np.searchsorted(times, self._open.detected + self._isolator.timeout)))
        return max(min(stops, default=received), now + 1)

    def attend(self, deviations: Sequence[Deviation]) -> Report:
        """Take note of new alarms, and hold the reviews that are due."""
        report: Report = [*map(self._alarm, deviations)]
        if (deviations or self._tracker.now.sample % SNAPSHOT_EVERY == 0) and self._misfits.fails_first_load():
            report += self.review_fit()
        if self._misfits.beyond_deadband([alarm.residual for alarm in deviations]):
            report += self.review_fit()
        self._note(deviations)
        now = self._tracker.now.sample
        if case := self._open:
            case.overdue = (
                self._tracker.present >= case.detected + self._isolator.timeout or now - case.opened >= _LONGEST_CASE
            )
        for case in self._reviewable():
            due = case.next_review is not None and case.next_review <= now
            if case is self._open and (due or case.overdue):
                report += self._review_open(case)
            elif due and not self._open and case in self._adopted:
                report += self._review_adopted(case)
        if now % SNAPSHOT_EVERY == 0 or any(isinstance(record, Notice) for record in report):
            report += self.review_fit()
        return report

    def review_fit(self) -> Report:
        """Where the model does not fit, withdraw the faults that were named, and name no more."""
        if not (new := self._misfits.review(settled=self._open is None)):
            return []
        misfits, kept = self._misfits.residuals, []
        for case in self._adopted:
            if not all(case.closed >= misfits.get(alarm.residual, math.inf) for alarm in case.deviations):
                kept.append(case)
        if withdrawn := [case for case in self._adopted if case not in kept]:
            self._adopted = kept
            self._tracker.adopt(self._changes(), min(case.since for case in withdrawn))
        if self._open and self._open.deviations[0].residual in misfits:
            self._open = None
        message = (
            f"The model does not fit {listing(self._tracker.residuals[residual] for residual in new)}, so no fault is "
            "named from that, and predictions may be far off. Fit it to healthy logs with `decomp fit`."
        )
        return [Notice(self._tracker.present, "misfit", message)]

    def findings(self, tentative: bool = True) -> list[Finding]:
        """The `tentative` ones are the candidates of the case that is still open."""
        return findings(self.cases if tentative else self._adopted, self._misfits.findings())

    def episodes(self) -> list[Episode]:
        """Every fault that was believed at any time and not withdrawn."""
        ended, standing = [], dict[str, Finding]()
        for case in self._adopted:
            if not (leader := case.candidates[0]).cleared:
                standing |= {finding.name: finding for finding in case.findings()[:1]}
            elif gone := standing.pop(leader.fault.name, None):
                ended.append(Episode(**vars(gone), ended=leader.onset))
        return [*ended, *(Episode(**vars(finding)) for finding in self.findings(tentative=self.faulty))]

    @property
    def faulty(self) -> bool:
        """Whether a fault is believed now: more likely than not."""
        likely = self._open is not None and sum(finding.probability for finding in self._open.findings()) > 0.5
        return likely or bool(self.findings(tentative=False))

    @property
    def unexplained(self) -> bool:
        """Whether a deviation that no fault explains stands now, or the model does not fit."""
        return bool(self._misfits.residuals) or bool(self._tracker.now.detectors.sign.any())

    def hypotheses(self) -> list[Hypothesis]:
        return hypotheses(self._tracker, self._adopted, self._open)

    def _reviewable(self) -> list[Case]:
        # While a case is open its fault is not in the model, and would bend the others' sizes.
        return [self._open] if self._open else list(self._adopted)

    def _note(self, deviations: Sequence[Deviation]) -> None:
        deviations = [alarm for alarm in deviations if alarm.residual not in self._misfits.residuals]
        self._unexplained -= {alarm.residual for alarm in deviations}
        if deviations and self._open:
            self._open.deviations += deviations
        elif deviations:
            first, now = deviations[0], self._tracker.now
            since = first.onset - max(_LEAST_LOOK_BACK, 2 * (first.sample - first.onset))
            if now.stillness.evidence[first.residual] > 1:
                since = min(since, int(now.stillness.since[first.residual]))
            since = max(since, self._tracker.earliest)
            self._open = Case(list(deviations), self._tracker.present, since, now.sample + _FIRST_REVIEW, first.sample)

    def _review_open(self, case: Case) -> Report:
        if not any(self._tracker.now.detectors.sign[alarm.residual] for alarm in case.deviations) and not case.believed:
            self._open = None  # its alarms came from a reading that has since been set aside, or have died away
            return [self._give_up(case)] if case.candidates else []
        if not case.candidates and (report := self._reconsider(case)) is not None:
            return report
        self._weigh(case, self._identification(case).fit(self._suspects(case)))
        age, explained = self._tracker.now.sample - case.opened, sum(c.probability for c in case.candidates)
        case.next_review = case.opened + int(age * _OPEN_GROWTH) + 1
        if case.isolated is not None or (case.overdue and explained > 0.5):
            return self._adopt(case)
        if case.overdue or (explained < NEGLIGIBLE and age > _PATIENCE):
            if self._isolator.weighs_evidence and (pair := self._as_pair_with_last(case) or self._as_pair(case)):
                return self._adopt(*pair)
            self._open = None
            self._unexplained |= {alarm.residual for alarm in case.deviations}
            return [self._give_up(case)]
        return []

    def _review_adopted(self, case: Case) -> Report:
        if not self._replayable(case) or (case.isolated is None and overtaken(case, self._adopted)):
            case.next_review = None
            return []
        fitted = self._identification(case).fit([candidate.fault for candidate in case.believed])
        # If none fits any longer, keep what was known: an alarm will come, and the case be reconsidered.
        if sum(self._isolator.probabilities(fitted)) > 0.5:
            self._weigh(case, fitted)
        return self._recover(case)

    def _reconsider(self, new: Case) -> Report | None:
        """Before a new fault is sought, ask whether the last one was misjudged: a drift can begin like a bias."""
        if not (self._adopted and self._replayable(last := self._adopted[-1])):
            return None
        if new.opened < self._reconsidered:
            return None
        self._reconsidered = self._tracker.now.sample
        alarmed = self._tracker.residuals[new.deviations[0].residual]
        reach, suspects = sensitive_residuals(self._tracker.model), self._suspects(last)
        if not any(alarmed in reach[fault.name] for fault in suspects):
            return None
        fitted = self._identification(last).fit(suspects)
        probabilities = self._isolator.probabilities(fitted)
        leader = fitted[int(np.argmax(probabilities))]
        if sum(probabilities) > 0.5 and not leader.fit.refuted and alarmed in reach[leader.fault.name]:
            self._open = None
            self._weigh(last, fitted)
            return self._recover(last)
        if (
            alarmed in reach[last.candidates[0].fault.name]
            and new.opened - last.opened < _PATIENCE
            and not last.reopened
        ):
            # It was wrong as soon as it was adopted, so the two are one case.
            self._open = replace(self._adopted.pop(), isolated=None, reopened=True, next_review=new.next_review)
            self._open.deviations += new.deviations
            self._tracker.adopt(self._changes(), last.since)
            return []
        return None

    def _as_pair(self, case: Case) -> tuple[Case, Case] | None:
        """Two cases, each with the faults that would complete the other's. No smaller set explains the alarms."""
        widened = replace(case, latest_onset=self._tracker.now.sample - _FIRST_REVIEW - 1, overdue=False, reopened=True)
        for rivals in fitted_pairs(self._identification(case), widened):
            cases = replace(widened), replace(widened)
            for each, fitted in zip(cases, rivals, strict=True):
                self._weigh(each, fitted)
            if all(sum(c.probability for c in each.candidates) > 0.5 for each in cases):
                return cases
        return None

    def _as_pair_with_last(self, case: Case) -> tuple[Case, Case] | None:
        """Two faults at once can pass for a third at first. Withdraw the last one, and try a pair in its place."""
        if not self._adopted or not self._replayable(last := self._adopted[-1]):
            return None
        if last.reopened or case.opened - last.opened > _PAIR_REACH:
            return None
        self._adopted.pop()
        joined = replace(last, deviations=[*last.deviations, *case.deviations], candidates=[], isolated=None)
        if (pair := self._as_pair(joined)) is None:
            self._adopted.append(last)
        return pair

    def _suspects(self, case: Case) -> list[Fault]:
        return self._isolator.suspects(self._tracker.model, case)

    def _identification(self, case: Case) -> Identification:
        changes = self._changes()
        place = self._adopted.index(case) if case in self._adopted else len(changes)
        signs = self._tracker.now.detectors.sign
        ignored = sorted({*self._misfits.residuals, *(residual for residual in self._unexplained if signs[residual])})
        # Without rivals to keep apart, every sensor may help with the size.
        everywhere = self._isolator.weighs_evidence or len(self._suspects(case)) == 1
        setting = self._tracker, case, changes[:place], changes[place + 1 :], ignored, everywhere
        return LocalIdentification(*setting) if self._local else Identification(*setting)

    def _weigh(self, case: Case, fitted: list[Candidate]) -> None:
        earlier = self._adopted[: self._adopted.index(case)] if case in self._adopted else self._adopted
        present = {other.candidates[0].fault.name for other in earlier}
        fitted = [candidate._replace(again=candidate.fault.name in present) for candidate in fitted]
        case.weigh(fitted, self._isolator.probabilities(fitted), self._tracker.present, self._tracker.earliest)

    def _adopt(self, *cases: Case) -> Report:
        self._open = None
        standing = {finding.name for finding in self.findings()}
        self._adopted += cases
        self._misfits.note_case({alarm.residual for alarm in cases[0].deviations}, explained=True)
        for case in cases:
            case.closed = self._tracker.now.sample
        for case in cases[1:]:
            case.next_review = self._tracker.now.sample + _PATIENCE
        leaders = [case.candidates[0] for case in cases]
        cleared = [
            Notice(self._tracker.present, "cleared", f"{c.fault.name} cleared at {c.onset:.10g} s.")
            for c in leaders
            if c.cleared and c.fault.name in standing
        ]
        return [*cleared, *self._recover(cases[0])]

    def _recover(self, case: Case) -> Report:
        """Replay with the adopted faults. Alarms that survive that belong to another fault, and open its case."""
        age, standing = self._tracker.now.sample - case.opened, self._tracker.now.detectors.sign
        last_chance = case.since + REWIND_LIMIT - SNAPSHOT_EVERY
        growth = _OPEN_GROWTH if case.isolated is None else _ISOLATED_GROWTH
        review = min(case.opened + int(age * growth) + 1, last_chance)
        case.next_review = review if review > self._tracker.now.sample else None
        remaining = [a for a in self._tracker.adopt(self._changes(), case.since) if a.residual not in self._unexplained]
        self._note(remaining)
        return [self._alarm(alarm) for alarm in remaining if standing[alarm.residual] != alarm.sign]

    def _replayable(self, case: Case) -> bool:
        return case.since >= self._tracker.earliest

    def _changes(self) -> list[Change]:
        return [case.candidates[0].change for case in self._adopted]

    def _alarm(self, deviation: Deviation) -> Alarm:
        return Alarm(
            self._tracker.present, self._tracker.residuals[deviation.residual], "+" if deviation.sign > 0 else "-"
        )

    def _give_up(self, case: Case) -> Notice:
        self._misfits.note_case({alarm.residual for alarm in case.deviations}, explained=False)
        names = listing(dict.fromkeys(self._tracker.residuals[alarm.residual] for alarm in case.deviations))
        message = f"{names} deviated at {case.detected:.10g} s, unexplained by any declared fault."
        return Notice(self._tracker.present, "unexplained", message)
