"""Runs a user's `Filter` where the monitor expects one that takes whole banks and blocks."""

import copy
import math
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from decomp.errors import DecompError
from decomp.estimation.filters.built_in import BankFilter, Unscented
from decomp.estimation.filters.protocol import FILTERS, Filter, Gaussian
from decomp.estimation.filters.state_space import StateSpace
from decomp.plugins import blamed, name_of
from submodels.compiler.loader import Loader
from submodels.filters import ukf
from submodels.filters.bank import Bank, Belief, OwnBelief, Samples, Track
from submodels.filters.joint import tracked_once
from submodels.filters.particle_arithmetic import Streams
from submodels.tiles import Array

AnyFilter: TypeAlias = Filter | BankFilter


def for_banks(chosen: AnyFilter | None) -> BankFilter:
    if chosen is None:
        return Unscented()
    compiled = hasattr(chosen, "track") and not isinstance(chosen, type)
    return chosen if compiled else LaneByLane(FILTERS.checked(chosen))  # type: ignore[return-value]


@dataclass(frozen=True, eq=False)
class LaneByLane:
    """Runs a user's filter on each lane in turn.

    A fresh start is left to the compiled filter's search, and the user's filter restarts from the result.
    """

    filter: Filter

    def start(self, bank: Bank, belief: Belief, keys: Streams, sample: int) -> OwnBelief:
        states = np.empty(bank.size, object)
        with blamed(self.filter):
            for lane, (mean, covariance, key) in enumerate(zip(*belief, keys.tolist(), strict=True)):
                random = np.random.default_rng([key, sample])
                states[lane] = (
                    self.filter.start(Gaussian(mean.copy(), covariance.copy()), random) if len(mean) else None
                )
        return OwnBelief(*belief, states, keys)

    def track(self, loader: Loader, bank: Bank, belief: OwnBelief, samples: Samples) -> tuple[OwnBelief, Track]:
        if not belief.mean.shape[1]:  # with no state, there is nothing to estimate
            return belief, ukf.track(loader, bank, belief.gaussian, samples)[1]
        tracks, done = [], 0
        for start in [*np.flatnonzero(samples.fresh_starts).tolist(), len(samples.times)]:
            if start > done:
                along = partial(self._along, loader, samples.part(done, start))
                belief, track = along(bank, belief) if bank.places is None else tracked_once(along, bank, belief)
                tracks.append(track)
            if start < len(samples.times):
                found, track = ukf.track(loader, bank, belief.gaussian, samples.part(start, start + 1))
                belief, done = (
                    self.start(bank, found, belief.keys, int(samples.times[start].view(np.uint64))),
                    start + 1,
                )
                tracks.append(track)
        return belief, Track(*map(np.concatenate, zip(*tracks, strict=True)))

    def _along(self, loader: Loader, samples: Samples, bank: Bank, belief: OwnBelief) -> tuple[OwnBelief, Track]:
        after = OwnBelief._make(map(np.copy, belief))
        results = np.empty((bank.size, len(samples.times), bank.sensor_columns.size // bank.size, 3))
        for lane in range(bank.size):
            space = StateSpace(loader, bank, lane, belief.mean.shape[1], samples)
            with blamed(self.filter):  # on a copy, so that the filter may change its state in place
                after.states[lane] = self._filtered(space, copy.deepcopy(belief.states[lane]), results[lane])
                after.mean[lane], after.covariance[lane] = self._moments(after.states[lane], belief.mean.shape[1])
        expected, spread, innovation = results.transpose(3, 1, 0, 2).reshape(3, len(samples.times), -1)
        return after, Track(expected, spread, innovation / bank.tolerance.ravel())

    def _filtered(self, space: StateSpace, state: Any, results: Array) -> Any:
        """Fills `results[sample, sensor]` with the expected reading, its spread and the normalised innovation."""
        own = self.filter
        for sample, row in enumerate(results):
            for transition in space.transitions(sample, own.gaussian(state)[0]):
                state = own.predict(state, transition)
            for sensor in range(len(row)):
                belief = Gaussian(*own.gaussian(state))
                measurement, deadband = space.measurement(sample, sensor, belief.mean)
                if math.isnan(measurement.reading):
                    expected, gradient = measurement.linearised(belief)
                    variance = max(float(gradient @ belief.covariance @ gradient), 0.0) + measurement.noise
                else:
                    state, expected, variance = own.update(state, measurement)
                    if not (math.isfinite(expected) and 0 < variance < math.inf):
                        raise DecompError(
                            f"{name_of(own)}.update expected {expected:g}, with the variance {variance:g}. "
                            "Both must be finite, and the variance must include the measurement's noise."
                        )
                error = measurement.reading - expected
                row[sensor] = expected, math.sqrt(variance), error / (math.sqrt(variance + deadband**2) or math.nan)
        return state

    def _moments(self, state: Any, size: int) -> tuple[Array, Array]:
        mean, covariance = map(np.asarray, self.filter.gaussian(state))
        if (mean.shape, covariance.shape) != ((size,), (size, size)) or not np.isfinite(mean + covariance).all():
            raise DecompError(
                f"{name_of(self.filter)}.gaussian must return a finite mean of shape ({size},) and a finite covariance "
                f"of shape ({size}, {size}). It gave {mean} and {covariance}."
            )
        return mean, covariance
