"""Fits an intermittent sensor bias: episodes in which a sensor is offset, always with one sign, and then recovers."""

import math
from dataclasses import dataclass

import numpy as np

from submodels.compiler.loader import Loader
from submodels.filters.bank import Samples
from submodels.filters.ukf import track
from submodels.identification.baseline import Baseline, Innovations, residuals_in
from submodels.identification.glr import Fit, Profile
from submodels.identification.shared_noise import ResidualBank
from submodels.tiles import Array, Indices

_CLEARLY_OFF = 4.0  # standard deviations
_EPISODE_COST = 6.0  # nats, for being free to choose its start, end and offset
_LONGEST_LONE_EPISODE = 64  # readings; a longer one that ends is a bias that has cleared
_ROUNDS = 3


@dataclass(frozen=True)
class IntermittentFit:
    """A job that fits one sensor's episodes. `banks` are the filters that read its `column`; `residual` is its own."""

    banks: list[ResidualBank]
    residual: int
    column: int
    samples: Samples
    baseline: Baseline
    earliest: int

    def __call__(self, loader: Loader) -> list[Fit]:
        read = np.flatnonzero(~np.isnan(self.samples.readings[:, self.column]))
        errors, off = self._episodes(loader, read)
        starts, ends = np.flatnonzero(np.diff(off, prepend=False, append=False)).reshape(-1, 2).T
        lone = len(starts) == 1 and (off[-1] or off.sum() > _LONGEST_LONE_EPISODE)
        if lone or not len(starts):
            return [Fit.impossible()]

        offsets, bounds = np.zeros(len(self.samples.times)), [*read, len(self.samples.times)]
        for start, end in zip(starts, ends, strict=True):
            offsets[bounds[start] : bounds[end]] = errors[start:end].mean()
        corrected = self.samples._replace(readings=self.samples.readings.copy(), inputs=self.samples.inputs.copy())
        corrected.readings[:, self.column] -= offsets
        corrected.inputs[:, self.column] -= offsets
        innovations, onset = Innovations.along(loader, self.banks, corrected), int(read[starts[0]])
        verdict = self.baseline.verdict(residuals_in(self.banks), innovations, onset)
        mean, std = float(errors[off].mean()), float(errors[off].std() / math.sqrt(off.sum()))
        fit = Fit.of(mean, max(std, 1e-3 * abs(mean)), Profile(onset, onset), verdict)
        # The first episode's start and offset are those of any fault, and its prior pays for them.
        return [fit._replace(log_likelihood_ratio=fit.log_likelihood_ratio - _EPISODE_COST * (len(starts) - 2 / 3))]

    def _episodes(self, loader: Loader, read: Indices) -> tuple[Array, np.ndarray]:
        """Each reading's error, and whether it is in an episode. Those that seem to be are withheld from the filter."""
        ((bank, belief, members, _),) = (each for each in self.banks if self.residual in each.residuals)
        lane = np.flatnonzero(members == self.residual)
        off = suspect = read >= self.earliest
        for _ in range(_ROUNDS):
            withheld = self.samples._replace(readings=self.samples.readings.copy())
            withheld.readings[read[off], self.column] = np.nan
            result = track(loader, bank.lanes(lane), belief.lanes(lane), withheld)[1]
            errors = self.samples.readings[read, self.column] - result.expected[read, 0]
            clear = suspect & (np.abs(errors) > _CLEARLY_OFF * result.spread[read, 0])
            if not clear.any():
                return errors, clear
            level = np.sort(errors[clear])[clear.sum() // 2]
            off = suspect & (errors / level > 0.5)
        return errors, off
