"""The cases so far, and the changes of the model that they amount to."""

from collections.abc import Iterable, Sequence

from decomp.diagnosis.case import Candidate, Case
from decomp.diagnosis.conclusions import overtaken
from decomp.estimation.history import History

_REVISABLE = 3  # of the latest adopted cases


class Casebook:
    """A run's `cases`, in the order in which they were opened.

    A case is *adopted* when its leading candidate is part of the filters' model. If `hasty`, that happens as soon as a
    fault is likelier than none, so that the next alarm points to a further change. Otherwise the case must be settled.
    """

    KEPT = ("cases",)

    def __init__(self, history: History, hasty: bool) -> None:
        self._history, self._hasty = history, hasty
        self.cases: list[Case] = []

    def is_adopted(self, case: Case) -> bool:
        return case.explained and (self._hasty or case.settled)

    @property
    def adopted(self) -> list[Case]:
        return list(filter(self.is_adopted, self.cases))

    @property
    def pending(self) -> list[Case]:
        """The cases that are not adopted, and whose alarms are therefore still unexplained."""
        return [case for case in self.cases if not self.is_adopted(case)]

    @property
    def floor(self) -> int:
        """The first sample that a review may go back to."""
        adopted = self.adopted
        revisable = (case.since for case in adopted[-_REVISABLE:])
        return max(self._history.earliest, min(revisable) if len(adopted) > _REVISABLE else 0)

    def is_revisable(self, case: Case) -> bool:
        if not self.is_adopted(case):
            return True
        later = self.around(case)[1]
        return len(later) < _REVISABLE and case.since >= self._history.earliest and not overtaken(case, later)

    def around(self, case: Case) -> tuple[list[Case], list[Case]]:
        """The adopted cases before this one, and those after it."""
        place = self.cases.index(case)
        return list(filter(self.is_adopted, self.cases[:place])), list(filter(self.is_adopted, self.cases[place + 1 :]))

    def take_back(self, case: Case) -> None:
        """Merge into a case whose fault is withdrawn the later open cases that this fault caused in its residuals."""
        for later in self.cases[self.cases.index(case) + 1 :]:
            if not (later.settled or later.explained) and set(later.residuals) <= set(case.residuals):
                case.deviations += later.deviations
                self.cases.remove(later)

    def leaders(self, cases: Iterable[Case]) -> list[Candidate]:
        """The cases' leading candidates, without superseded changes that no replay can reach.

        Dropping those lets a fault come and go any number of times.
        """
        leaders = [case.candidates[0] for case in cases]
        horizon = self._history.snapshot(self.floor).sample
        past = {each.fault.name: each for each in leaders if each.fit.onset + each.fit.length < horizon}
        return [each for each in leaders if each.fault.kind.drifts or _still_acts(each, past.get(each.fault.name))]

    def changes_of(self, fault: str, cases: Sequence[Case]) -> int:
        return sum(case.candidates[0].fault.name == fault for case in cases)


def _still_acts(change: Candidate, last_past: Candidate | None) -> bool:
    if last_past is None or change.fit.onset > last_past.fit.onset:
        return True
    return change is last_past and not change.cleared
