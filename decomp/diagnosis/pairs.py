"""When no one fault explains a case: the pairs of faults that might."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from decomp.diagnosis.case import Candidate, Case
from decomp.diagnosis.identification import Identification
from decomp.diagnosis.isolators import MOST_SUSPECTS
from decomp.model.faults import Fault, declared_faults
from decomp.structure.residuals import sensitive_residuals
from submodels.shared_noise import Baseline

_LEAST_INDEPENDENCE = 1e-3
_PAIRS_TRIED, _ROUNDS = 3, 3


def fitted_pairs(single: Identification, widened: Case) -> Iterator[tuple[list[Candidate], list[Candidate]]]:
    """For each pair that leaves no alarm: every suspect fitted in the first one's place, and in the second's."""
    tracker = single.tracker
    reach = sensitive_residuals(tracker.model)
    alarmed = {tracker.residuals[alarm.residual] for alarm in widened.deviations}
    suspects = [fault for name, fault in declared_faults(tracker.model).items() if not alarmed.isdisjoint(reach[name])]
    if len(suspects) > MOST_SUSPECTS:
        return

    def beside(other: Candidate, own: Candidate, faults: Sequence[Fault]) -> list[Candidate]:
        fitting = replace(single, case=replace(widened, candidates=[own]), before=[*single.before, other.change])
        return fitting.fit([fault for fault in faults if fault.name != other.fault.name])

    for first, second in _likeliest(single.fit(suspects), single.baseline):
        for _ in range(_ROUNDS):
            (second,) = beside(first, second, [second.fault])
            (first,) = beside(second, first, [first.fault])
        if not (first.fit.refuted or second.fit.refuted):
            yield beside(second, first, suspects), beside(first, second, suspects)


def _likeliest(candidates: Sequence[Candidate], baseline: Baseline) -> list[tuple[Candidate, Candidate]]:
    """The pairs whose fitted effects, rescaled and added, cancel most of the surprises; with their sizes rescaled."""
    usable = [candidate for candidate in candidates if candidate.fit.effect.any()]
    if len(usable) < 2:
        return []
    effects = np.array([candidate.fit.effect.ravel() for candidate in usable])
    overlaps, pulls = effects @ effects.T, -effects @ baseline.unexplained().ravel()
    ranked = []
    for pair in map(list, combinations(range(len(usable)), 2)):
        overlap = overlaps[np.ix_(pair, pair)]
        if np.linalg.det(overlap) > _LEAST_INDEPENDENCE * np.prod(np.diag(overlap)):
            factors = np.linalg.solve(overlap, pulls[pair])
            first, second = (_rescaled(usable[index], factor) for index, factor in zip(pair, factors, strict=True))
            if first and second:
                ranked.append((float(factors @ pulls[pair]), first, second))
    return [(first, second) for _, first, second in sorted(ranked, key=lambda entry: -entry[0])[:_PAIRS_TRIED]]


def _rescaled(candidate: Candidate, factor: float) -> Candidate | None:
    fault, fit = candidate.fault, candidate.fit
    departure = fit.departure * (1.0 if fault.kind in ("stuck", "intermittent") else float(factor))
    possible = fault.scale.lowest <= departure <= fault.scale.highest
    return candidate._replace(fit=fit._replace(departure=departure, refuted=False)) if possible else None
