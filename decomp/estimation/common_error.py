"""The common-mode estimation error of filters that are all driven by one noisy sensor.

Each local filter allows for that sensor's noise, but not for the others seeing the very same noise. Taken as
independent, their errors would average out, and the first of their events would be predicted too early and too
confidently. So one filter of each such group is run twice more, with that noise and without. The difference in
covariance is the common part.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from decomp.engines.worker import local_loader
from decomp.estimation.columns import column_noise
from decomp.estimation.filter_set import LocalFilter
from decomp.estimation.sampling import square_roots
from decomp.model.model import Model
from submodels.filters import ukf
from submodels.filters.bank import Bank, Belief, Samples
from submodels.tiles import Array, Indices

_LEAST_SHARE = 0.05  # of the variance in a direction


class CommonMode(NamedTuple):
    """Along `directions[variable, mode]` of each copy's surrogates, these `shares` of the variance are common."""

    places: Indices  # [copy, variable]
    directions: Array
    shares: Array

    def mixed(self, own: Array, common: Array) -> Array:
        """Standard normal `own[sample, name]`, correlated between the copies through `common[sample, mode]`."""
        along = own[:, self.places] @ self.directions
        change = (np.sqrt(1 - self.shares) - 1) * along + (np.sqrt(self.shares) * common)[:, None]
        mixed = own.copy()
        mixed[:, self.places] += change @ self.directions.T
        return mixed


class CommonError(NamedTuple):
    """For each group: its filters' `variables` as `[copy][variable]`, and the extra pair's bank and belief."""

    variables: list[list[tuple[str, ...]]]
    banks: list[Bank]
    beliefs: list[Belief]

    @staticmethod
    def of(model: Model, filters: Sequence[LocalFilter], resting: bool) -> "CommonError":
        noise, groups = column_noise(model), dict[tuple[object, ...], list[LocalFilter]]()
        for each in filters:
            driving = tuple(each.lane.input_columns[0, : len(each.variables) - each.carried].tolist())
            if each.reads_sensor and each.lane.places is None and noise[list(driving)].any():
                groups.setdefault((each.lane.kernel, driving), []).append(each)
        found = CommonError([], [], [])
        for first, *others in filter(lambda group: len(group) > 1, groups.values()):
            quiet = first.lane._replace(input_columns=first.lane.input_columns.copy())
            quiet.input_columns[0, : len(first.variables) - first.carried] += len(noise)
            found.variables.append([each.variables[: each.carried] for each in (first, *others)])
            found.banks.append(Bank.joined([first.lane, quiet]))
            found.beliefs.append((first.resting_start if resting else first.start).lanes([0, 0]))
        return found

    def after(self, samples: Samples) -> "CommonError":
        if not self.banks:
            return self
        quiet = samples._replace(variances=0 * samples.variances, jumps=0 * samples.jumps)
        doubled = Samples.side_by_side([samples, quiet])
        pairs = zip(self.banks, self.beliefs, strict=True)
        return self._replace(beliefs=[ukf.track(local_loader(), bank, belief, doubled)[0] for bank, belief in pairs])

    def modes(self, names: Sequence[str]) -> list[CommonMode]:
        """The common modes among the surrogate variables of these names."""
        places, modes = {name: place for place, name in enumerate(names)}, []
        for copies, belief in zip(self.variables, self.beliefs, strict=True):
            copies = [variables for variables in copies if not places.keys().isdisjoint(variables)]
            # What all copies hold, such as a shared parameter, has one surrogate already.
            kept = [
                column
                for column, held in enumerate(zip(*copies, strict=True))
                if places.keys() >= set(held) and len(set(held)) == len(copies) > 1
            ]
            if not kept or not np.isfinite(belief.covariance).all():
                continue
            whole, own = belief.covariance[:, kept][:, :, kept]
            spread = np.sqrt(np.maximum(np.diag(whole), 1e-300))
            whiten = np.linalg.pinv(square_roots(whole[None])[0] / spread[:, None], rcond=1e-6) / spread
            shares, directions = np.linalg.eigh(whiten @ (whole - own) @ whiten.T)
            where = np.array([[places[variables[column]] for column in kept] for variables in copies])
            if (notable := shares > _LEAST_SHARE).any():
                modes.append(CommonMode(where, directions[:, notable], np.minimum(shares[notable], 1.0)))
        return modes
