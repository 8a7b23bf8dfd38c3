"""What the cases so far amount to: episodes of faults to report, and hypotheses to predict under."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from decomp.diagnosis.case import NEGLIGIBLE, Candidate, Case
from decomp.diagnosis.posterior import look_alike_odds
from decomp.estimation.history import Snapshot
from decomp.records import Episode, Finding

_TIED = 0.1  # of the leader's probability


class Hypothesis(NamedTuple):
    probability: float
    candidates: list[Candidate]
    snapshot: Snapshot

    @property
    def physical(self) -> list[Candidate]:
        """A sensor's fault changes what is known of the state, but not what will happen."""
        return [candidate for candidate in self.candidates if not candidate.fault.kind.of_sensor]

    @property
    def physical_names(self) -> tuple[str, ...]:
        return tuple(candidate.fault.name for candidate in self.physical)


class FaultHistories(NamedTuple):
    """For each fault that is `standing`, the finding of each of its changes; and the episodes that have `ended`."""

    standing: dict[str, list[Finding]]
    ended: list[Episode]

    @staticmethod
    def of(cases: Iterable[Case]) -> "FaultHistories":
        standing: dict[str, list[Finding]] = {}
        ended: list[Episode] = []
        for case in cases:
            if not (believed := case.believed):
                continue
            if not (leader := believed[0]).cleared:
                for finding in case.findings():
                    # A fault that never led its ambiguity group has no earlier change to continue.
                    again = next(each.earlier for each in believed if each.fault.name == finding.name)
                    standing[finding.name] = [*(standing.get(finding.name, []) if again else []), finding]
            elif gone := standing.get(leader.fault.name):
                names = dict.fromkeys([leader.fault.name, *(member for each in gone for member in each.rivals)])
                ended += [_ended(standing.pop(name), leader.onset) for name in names if name in standing]
        return FaultHistories(standing, ended)

    def findings(self) -> list[Finding]:
        """The likeliest first within each case. A fault that has changed again has the size that it has now."""
        return [_as_one(changes, changes[-1]) for changes in self.standing.values()]

    def episodes(self) -> list[Episode]:
        return [*self.ended, *(Episode(**vars(finding)) for finding in self.findings())]


def _as_one(changes: Sequence[Finding], level: Finding) -> Finding:
    first = changes[0]
    isolated = level.isolated if first.isolated is None or level.isolated is None else first.isolated
    # Each later change was fitted with the first in place, so it may confirm the fault but cannot break a tie.
    probability = first.probability if first.rivals else max(each.probability for each in changes)
    return replace(level, onset=first.onset, detected=first.detected, isolated=isolated, probability=probability)


def _ended(changes: Sequence[Finding], end: float) -> Episode:
    """The episode that ends at `end`, with the size that the fault had for longest."""
    ends = [*(each.onset for each in changes[1:]), end]
    longest = max(zip(changes, ends, strict=True), key=lambda pair: pair[1] - pair[0].onset)[0]
    return Episode(**vars(_as_one(changes, longest)), ended=end)


def overtaken(case: Case, later: Sequence[Case]) -> bool:
    """Whether a later case changed this one's leader, or a candidate nearly tied with it.

    That change was fitted given this leader, so this case can no longer be revised.
    """
    changed = {other.candidates[0].fault.name for other in later}
    least = _TIED * case.candidates[0].probability
    return any(member.fault.name in changed for member in case.believed if member.probability >= least)


def alternatives(case: Case) -> list[tuple[float, Candidate | None]]:
    """The candidates to predict under, with their probabilities. None stands for no fault.

    A model error that looks like a fault is taken to act like it, so its probability is added to the fault's.
    """
    group: list[tuple[float, Candidate | None]] = [
        (c.probability * (1 + look_alike_odds(c)), c) for c in case.candidates
    ]
    group.append((1 - sum(probability for probability, _ in group), None))
    return [(probability, member) for probability, member in group if probability > NEGLIGIBLE]
