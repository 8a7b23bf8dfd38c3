"""Each case's posterior at every review, for reports. The diagnoser itself keeps only the latest."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from decomp.diagnosis.case import Candidate, Case

_MOST_HISTORIES, _MOST_REVIEWS = 32, 64


class Review(NamedTuple):
    time: float
    candidates: list[Candidate]


@dataclass(eq=False)
class CaseHistory:
    """One case and its reviews. If it no longer `stands`, it was given up, withdrawn or merged into another."""

    case: Case
    reviews: list[Review] = field(default_factory=list)
    stands: bool = True


class CaseHistories:
    """The histories of a run's cases. `kept` has the earliest and the latest ones, and `count` counts them all."""

    def __init__(self) -> None:
        self.kept: list[CaseHistory] = []
        self.count = 0
        self._weighed: dict[Case, list[Candidate]] = {}  # as of the last look, for the cases that stood then

    def follow(self, cases: Sequence[Case], time: float) -> bool:
        """Record any new review of the current cases. Returns whether a new alarm has opened one."""
        count, gone = self.count, [each for each in self.kept if each.stands and each.case not in cases]
        for case in cases:
            if case not in self._weighed:
                self._open(case, gone)
        for history in self.kept:
            case = history.case
            if history.stands and case.candidates and case.candidates is not self._weighed.get(case):
                history.reviews[_MOST_REVIEWS - 1 :] = [Review(time, list(map(_light, case.candidates)))]
            history.stands = case in cases
        self._weighed = {case: case.candidates for case in cases}
        for history in gone:
            if history in self.kept and not history.reviews:
                self.kept.remove(history)
                self.count -= 1
        while len(self.kept) > _MOST_HISTORIES:
            self.kept.remove(min(self.kept[_MOST_HISTORIES // 2 :], key=lambda each: each.stands))
        return self.count > count

    def _open(self, case: Case, gone: Sequence[CaseHistory]) -> None:
        """A case that is reopened, or split into a pair, goes on from its forerunner's reviews."""
        forerunner = next((each for each in gone if each.case.detected == case.detected), None)
        if forerunner in self.kept:
            self.kept.remove(forerunner)
        else:
            self.count += 1
        self.kept.append(CaseHistory(case, list(forerunner.reviews) if forerunner else []))


def _light(candidate: Candidate) -> Candidate:
    return candidate._replace(fit=candidate.fit._replace(effect=np.zeros(0)))
