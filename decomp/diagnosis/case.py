"""A case: the alarms that one fault must explain, and the candidates for it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from decomp.model.faults import Change, Fault
from submodels.detector import Deviation
from submodels.identifier import Fit

CERTAIN = 0.999
NEGLIGIBLE = 1 - CERTAIN


class Candidate(NamedTuple):
    """A fault as it was fitted. `fit.onset` is a sample number, and `onset` its time."""

    fault: Fault
    fit: Fit
    onset: float
    probability: float = 0.0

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
    candidates: list[Candidate] = field(default_factory=list)
    isolated: float | None = None
    overdue: bool = False

    @property
    def opened(self) -> int:
        return self.deviations[0].sample

    @property
    def believed(self) -> list[Candidate]:
        return [candidate for candidate in self.candidates if candidate.probability > NEGLIGIBLE]
