"""Beliefs by the names of their variables, so that they outlive a change in what the filters carry."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.filter_set import FilterSet, LocalFilter
from submodels.filters.bank import AnyBelief, Belief

Layout = list[list[list[str]]]  # for each lane of each bank: its target, and then its variables


def layout_of(filters: FilterSet) -> Layout:
    lanes = [[each.target, *each.variables] for each in filters.filters]
    return [[lanes[index] for index in group] for group in filters.members]


class StoredEstimate(NamedTuple):
    """One belief for each bank. Without a `layout` they can only be taken to be in the filters' order."""

    beliefs: Sequence[AnyBelief]
    layout: Layout | None = None

    def for_filters(self, filters: FilterSet, sample: int) -> SystemEstimate:
        if self.layout is None or self.layout == layout_of(filters):
            shapes = [(len(group), len(filters.filters[group[0]].variables)) for group in filters.members]
            if [belief.mean.shape for belief in self.beliefs] != shapes:
                raise ValueError("its beliefs are of other variables")
            return SystemEstimate(filters, self.beliefs)
        stored = {
            target: (variables, belief.lanes([lane]))
            for belief, bank in zip(self.beliefs, self.layout, strict=True)
            for lane, (target, *variables) in enumerate(bank)
        }
        beliefs = [_carried_over(*stored[each.target], each, filters, sample) for each in filters.filters]
        return SystemEstimate(filters, filters.packed(beliefs))


def _carried_over(
    variables: list[str], belief: AnyBelief, new: LocalFilter, filters: FilterSet, sample: int
) -> AnyBelief:
    """A variable that is gone is marginalised out. One that is new has its prior, independent of the others."""
    if tuple(variables) == new.variables:
        return belief
    places = [place for place, name in enumerate(new.variables) if name in variables]
    columns = [variables.index(new.variables[place]) for place in places]
    mean, covariance = new.start.mean[0].copy(), new.start.covariance[0].copy()
    covariance[places, :] = covariance[:, places] = 0.0
    mean[places] = belief.mean[0, columns]
    covariance[np.ix_(places, places)] = belief.covariance[0][np.ix_(columns, columns)]
    return filters.started(new.lane, Belief(mean[None], covariance[None]), [new.target], sample)
