"""Before a further fault is believed, tests whether one other change, or another pair, explains it and the last case.

A drift can begin like a bias, a ramp like a step, and two faults at once can pass for a third.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from decomp.diagnosis.case import Candidate
from decomp.diagnosis.identification import Identification
from decomp.diagnosis.posterior import all_log_odds, best_odds, dispersion, log_odds
from decomp.model.faults import Fault

_LEAST_INDEPENDENCE = 1e-3
_PAIRS_TRIED, _ROUNDS = 2, 3
_MARGIN = 1.0  # nats, or a mere refit would count as a revision

Revision = tuple[list[Candidate], list[Candidate]]


def revised(joint: Identification, possible: Sequence[Fault], further: Sequence[Candidate]) -> Revision | None:
    """New candidates for the last case and for this one, if they are likelier than its leader and the `further` ones.

    `joint` fits in the last case's place, over both cases. Log odds add up, each given the changes before it.
    """
    if not (singles := joint.refit(possible)):
        return None
    kept = joint.as_it_is(joint.case.candidates[0])
    tempered = min(dispersion(singles), dispersion(further)) if further else dispersion(singles)

    def odds(candidates: Sequence[Candidate]) -> float:
        return max((log_odds(each, tempered) for each in candidates), default=-np.inf)

    best, revision = odds([kept]) + max(odds(further), 0.0) + _MARGIN, None
    # One change that explains both is not far less likely than the first seemed before the second alarm.
    if odds(singles) > max(best, 0.0) and best_odds(singles) > best_odds(joint.case.candidates) / 2:
        best, revision = odds(singles), (singles, list[Candidate]())
    leading = singles if revision else further
    if leading and leading[int(np.argmax(all_log_odds(leading)))].fit.complete:
        return revision
    for first, second in _likeliest_pairs(singles, joint.baseline.whitened):
        for _ in range(_ROUNDS):
            (second,) = _beside(joint, first, second, [second.fault])
            (first,) = _beside(joint, second, first, [first.fault])
        if first.fit.complete and (both := odds([joint.as_it_is(second)]) + odds([first])) > max(best, 0.0):
            best, revision = both, (_beside(joint, second, first, possible), _beside(joint, first, second, possible))
    return revision


def _beside(joint: Identification, other: Candidate, own: Candidate, faults: Sequence[Fault]) -> list[Candidate]:
    fitting = replace(joint, case=replace(joint.case, candidates=[own]), before=[*joint.before, other])
    return fitting.fit([fault for fault in faults if fault.name != other.fault.name])


def _likeliest_pairs(candidates: Sequence[Candidate], innovations: np.ndarray) -> list[tuple[Candidate, Candidate]]:
    """The pairs whose fitted effects, rescaled and added, cancel most of the innovations; with their sizes rescaled."""
    usable = [candidate for candidate in candidates if candidate.fit.effect.any() and not candidate.cleared]
    if len(usable) < 2:
        return []
    effects = np.array([candidate.fit.effect.ravel() for candidate in usable])
    overlaps, gradients = effects @ effects.T, -effects @ np.nan_to_num(innovations).ravel()
    ranked = []
    for pair in map(list, combinations(range(len(usable)), 2)):
        overlap = overlaps[np.ix_(pair, pair)]
        if np.linalg.det(overlap) > _LEAST_INDEPENDENCE * np.prod(np.diag(overlap)):
            factors = np.linalg.solve(overlap, gradients[pair])
            first, second = (_rescaled(usable[index], factor) for index, factor in zip(pair, factors, strict=True))
            if first and second:
                ranked.append((float(factors @ gradients[pair]), first, second))
    return [(first, second) for _, first, second in sorted(ranked, key=lambda entry: -entry[0])[:_PAIRS_TRIED]]


def _rescaled(candidate: Candidate, factor: float) -> Candidate | None:
    fault, fit = candidate.fault, candidate.fit
    magnitude = fit.magnitude * (1.0 if fault.scale.kind == "reading" or fault.kind.flickers else float(factor))
    possible = fault.scale.lowest <= magnitude <= fault.scale.highest
    return candidate._replace(fit=fit._replace(magnitude=magnitude)) if possible else None
