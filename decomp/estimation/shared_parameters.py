"""The parameters that several residuals' filters track, and how far those filters' estimates of them disagree."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.filter_set import filters_of
from decomp.model.model import Model
from decomp.structure.residuals import residuals_of
from submodels.detection.agreement import ParameterEstimates
from submodels.identification.baseline import residuals_in
from submodels.identification.shared_noise import ResidualBank
from submodels.tiles import Array


def lanes_of(model: Model, estimate: SystemEstimate, wanted: Sequence[int]) -> list[ResidualBank]:
    """The filters of these residuals, bank by bank."""
    filters, shared, found = estimate.filters, _shared_parameters(model), []
    for bank, belief, members in zip(filters.banks, estimate.beliefs, filters.members, strict=True):
        if len(lanes := np.flatnonzero(np.isin(members, wanted))):
            held = [filters.filters[index].variables for index in members[lanes]]
            places = np.array([[each.index(n) if n in each else -1 for n in shared] for each in held], np.int64)
            found.append(ResidualBank(bank.lanes(lanes), belief.gaussian.lanes(lanes), members[lanes], places))
    return found


def disagreements(model: Model, estimate: SystemEstimate) -> Array:
    """For each residual: how far its filter is from the others on any parameter, in standard deviations."""
    count = len(residuals_of(model))
    if not _shared_parameters(model):
        return np.zeros(count)
    banks = lanes_of(model, estimate, range(count))
    opinions = ParameterEstimates(
        *map(np.hstack, zip(*(ParameterEstimates.of(each.belief, each.shared) for each in banks), strict=True))
    )
    return np.asarray(np.abs(opinions.scores()).max(axis=0)[np.argsort(residuals_in(banks))])


@lru_cache(maxsize=16)
def _shared_parameters(model: Model) -> list[str]:
    """The parameters that more than one filter tracks. A filter that reads several sensors counts once."""
    residuals = residuals_of(model).values()
    groups = {residual.group: each for residual, each in zip(residuals, filters_of(model, (), ()), strict=True)}
    holders = Counter(name for each in groups.values() for name in each.variables if name in model.parameters)
    return [name for name, count in holders.items() if count > 1]
