"""What the cases so far amount to: faults to report, and hypotheses to predict under."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

from decomp.diagnosis.case import NEGLIGIBLE, Candidate, Case
from decomp.estimation.tracker import Moment, Tracker
from decomp.records import Finding


class Hypothesis(NamedTuple):
    probability: float
    candidates: list[Candidate]
    moment: Moment

    @property
    def physical(self) -> list[Candidate]:
        """A sensor's fault changes what is known of the state, but not what will happen."""
        return [candidate for candidate in self.candidates if not candidate.fault.of_sensor]


def findings(cases: Iterable[Case], gradual: Iterable[Finding]) -> list[Finding]:
    """What is believed, the likeliest first within each case. A fault that changed again is given as it is now."""
    found = {finding.name: finding for finding in gradual}
    for case in cases:
        if not (case.believed and case.candidates[0].cleared):
            found |= {finding.name: finding for finding in case.findings()}
        elif gone := found.get(case.candidates[0].fault.name):
            found = {name: other for name, other in found.items() if name not in (gone.name, *gone.rivals)}
    return list(found.values())


def overtaken(case: Case, adopted: Sequence[Case]) -> bool:
    """Whether one of its rivals has changed since. That was fitted with the leader in place, and suits no other."""
    later = {other.candidates[0].fault.name for other in adopted[adopted.index(case) + 1 :]}
    return any(rival.fault.name in later for rival in case.believed)


def hypotheses(tracker: Tracker, adopted: Sequence[Case], undecided: Case | None) -> list[Hypothesis]:
    """The rivals in the latest case that has any, each with the faults of the other cases and its own estimate."""
    leaders = [case.candidates[0] for case in adopted]
    worlds, since = [(1.0, leaders)], 0
    if undecided:
        worlds = [(rival.probability, [*leaders, rival]) for rival in undecided.believed]
        worlds.append((1 - sum(rival.probability for rival in undecided.candidates), leaders))
        since = undecided.since
    elif tied := [
        c for c in adopted if c.isolated is None and c.since >= tracker.earliest and not overtaken(c, adopted)
    ]:
        place, since = adopted.index(tied[-1]), tied[-1].since
        worlds = [(r.probability, [*leaders[:place], r, *leaders[place + 1 :]]) for r in tied[-1].believed]
    return [
        Hypothesis(probability, candidates, tracker.supposing([c.change for c in candidates], since))
        for probability, candidates in worlds
        if probability > NEGLIGIBLE
    ]
