"""When no one fault explains a case: the pairs of faults that might."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from decomp.diagnosis.case import Candidate
from submodels.shared_noise import Baseline

_LEAST_INDEPENDENCE = 1e-3


def likeliest_pairs(
    candidates: Sequence[Candidate], baseline: Baseline, count: int
) -> list[tuple[Candidate, Candidate]]:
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
    return [(first, second) for _, first, second in sorted(ranked, key=lambda entry: -entry[0])[:count]]


def _rescaled(candidate: Candidate, factor: float) -> Candidate | None:
    fault, fit = candidate.fault, candidate.fit
    departure = fit.departure * (1.0 if fault.kind in ("stuck", "intermittent") else float(factor))
    possible = fault.scale.lowest <= departure <= fault.scale.highest
    return candidate._replace(fit=fit._replace(departure=departure, refuted=False)) if possible else None
