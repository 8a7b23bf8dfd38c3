"""A case: the alarms that one fault must explain, and the candidates for it."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from decomp.model.faults import Change, Fault
from decomp.records import Finding
from submodels.detector import Deviation
from submodels.identifier import Fit

CERTAIN = 0.999
NEGLIGIBLE = 1 - CERTAIN
_CLEARED_WITHIN = 5.0  # standard deviations of nominal


class Candidate(NamedTuple):
    """A fault as it was fitted. `fit.onset` is a sample number, and `onset` its time."""

    fault: Fault
    fit: Fit
    onset: float
    probability: float = 0.0
    again: bool = False  # the fault had been adopted before, and this is a further change of it

    @property
    def cleared(self) -> bool:
        if self.fault.kind == "stuck":
            return self.fit.departure == self.fault.scale.nominal
        return self.again and abs(self.fit.departure) <= _CLEARED_WITHIN * math.hypot(self.fit.std, self.fault.leeway)

    @property
    def change(self) -> Change:
        return Change(self.fault.name, float(self.fault.scale.size(self.fit.departure)), self.onset)


@dataclass(eq=False)
class Case:
    """`candidates` are in order of probability. What is left of 1 is the chance that no fault is behind it."""

    deviations: list[Deviation]
    detected: float
    since: int  # the earliest sample at which the fault is thought to have begun
    next_review: int | None
    latest_onset: int
    candidates: list[Candidate] = field(default_factory=list)
    isolated: float | None = None
    overdue: bool = False
    reopened: bool = False
    closed: int = 0  # the sample at which it was adopted

    @property
    def opened(self) -> int:
        return self.deviations[0].sample

    @property
    def believed(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.probability > NEGLIGIBLE]

    def weigh(self, fitted: Sequence[Candidate], probabilities: Iterable[float], now: float, earliest: int) -> None:
        """Take these as the candidates. `earliest` is the first sample that can still be replayed."""
        former = self.candidates[0].fault.name if self.candidates else None
        weighed = (each._replace(probability=share) for each, share in zip(fitted, probabilities, strict=True))
        self.candidates = sorted(weighed, key=lambda each: (-round(each.probability, 9), each.fit.refuted))
        if not fitted or (leader := self.candidates[0]).probability < CERTAIN:
            self.isolated = None
        elif self.isolated is None or leader.fault.name != former:
            self.isolated = now
        if any(candidate.fit.onset <= self.since + 1 for candidate in self.believed):  # it may have begun earlier still
            self.since = max(2 * self.since - self.opened, earliest)

    def findings(self) -> list[Finding]:
        believed = [candidate for candidate in self.believed if not candidate.cleared]
        return [
            Finding(
                name=fault.name,
                direction="+" if (self.deviations[0].sign if fault.kind == "stuck" else fit.departure) > 0 else "-",
                onset=onset,
                detected=self.detected,
                isolated=self.isolated,
                estimate=float(fault.scale.size(fit.departure)),
                std=fit.std * fault.scale.slope(fit.departure),
                probability=probability,
                unit=fault.unit,
                rivals=[rival.fault.name for rival in believed if rival.fault.name != fault.name],
            )
            for fault, fit, onset, probability, _ in believed
        ]
