"""Fits an intermittent offset: episodes in which a sensor is off, all the same way, and comes right again."""

import math
from dataclasses import dataclass

import numpy as np

from submodels.bank import Bank, Belief, Samples
from submodels.compiler.loader import Loader
from submodels.identifier import Fit, score
from submodels.shared_noise import Baseline
from submodels.tiles import Array, Indices
from submodels.ukf import track

_CLEARLY_OFF = 4.0  # standard deviations
_EPISODE_COST = 6.0  # nats, for being free to choose its start, end and offset
_LONGEST_LONE_EPISODE = 64  # readings; a longer one that ends is a bias that has cleared
_ROUNDS = 3


@dataclass(frozen=True)
class EpisodeTrial:
    """A job. `banks` are the filters that read the sensor's `column`; `residual` is the sensor's own."""

    banks: list[tuple[Bank, Belief, Indices]]
    residual: int
    column: int
    samples: Samples
    baseline: Baseline
    earliest: int
    threshold: float

    def __call__(self, loader: Loader) -> Fit:
        read = np.flatnonzero(~np.isnan(self.samples.readings[:, self.column]))
        errors, off = self._episodes(loader, read)
        starts, ends = np.flatnonzero(np.diff(off, prepend=False, append=False)).reshape(-1, 2).T
        lone = len(starts) == 1 and (off[-1] or off.sum() > _LONGEST_LONE_EPISODE)
        if lone or not len(starts):
            return Fit.impossible()

        offsets, bounds = np.zeros(len(self.samples.times)), [*read, len(self.samples.times)]
        for start, end in zip(starts, ends, strict=True):
            offsets[bounds[start] : bounds[end]] = errors[start:end].mean()
        corrected = self.samples._replace(readings=self.samples.readings.copy(), inputs=self.samples.inputs.copy())
        corrected.readings[:, self.column] -= offsets
        corrected.inputs[:, self.column] -= offsets
        surprises = np.hstack([track(loader, bank, belief, corrected)[1].surprise for bank, belief, _ in self.banks])
        residuals = [int(residual) for _, _, members in self.banks for residual in members]
        surprises[np.isnan(self.baseline.surprises[:, residuals])] = np.nan
        gain, refuted, effect = score(self.baseline, residuals, surprises, self.threshold)
        mean, std = float(errors[off].mean()), float(errors[off].std() / math.sqrt(off.sum()))
        return Fit(
            mean, max(std, 1e-3 * abs(mean)), int(read[starts[0]]), gain - _EPISODE_COST * len(starts), refuted, effect
        )

    def _episodes(self, loader: Loader, read: Indices) -> tuple[Array, np.ndarray]:
        """Each reading's error, and whether it is off. The sensor's filter is kept from those that seem to be."""
        ((bank, belief, members),) = (each for each in self.banks if self.residual in each[2])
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
