"""Counts the noise of a column once, however many residuals it reaches.

Twenty-four filters that read one noisy current do not give twenty-four independent opinions on it. Offsetting
the column by one standard deviation shows the direction `g` in which its noise moves the surprises, and scores
treat the surprises as having covariance `I + G G'`.

The offset changes sign now and then. A steady one would be learnt, as a filter learns its starting state, and so show
too little; one that changed at every sample would not get through a lag.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from submodels.bank import Bank, Belief, Samples
from submodels.compiler.loader import Loader
from submodels.tiles import Array, Indices
from submodels.ukf import track

_PROBE_SAMPLES, _SAMPLES_TO_A_SIGN = 192, 16
_NEGLIGIBLE_RESPONSE = 0.1  # of all the residuals together, but for the one that feels a column most
_MOST_PROBES = 64  # of one filter
_NO_RESPONSES = (np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class Baseline(NamedTuple):
    """The `surprises[sample, residual]` that hypotheses are compared with, and the directions of shared noise."""

    surprises: Array
    directions: Array
    discounts: Array

    def after(self, count: int) -> Baseline:
        return self._replace(surprises=self.surprises[count:])

    def unexplained(self) -> Array:
        return np.asarray(self.whitened([], np.empty((1, len(self.surprises), 0)))[0])

    def whitened(self, residuals: list[int], replacements: Array) -> Array:
        """The baseline with these residuals replaced, once for each of the replacements, made independent."""
        surprises = np.repeat(self.surprises[None], len(replacements), axis=0)
        surprises[:, :, residuals] = replacements
        surprises = np.nan_to_num(surprises)
        return surprises - (surprises @ self.directions * self.discounts) @ self.directions.T


@dataclass(frozen=True)
class BaselineJob:
    """`banks` holds each bank with its belief and its lanes' residuals. Those in `ignored` give no evidence."""

    banks: list[tuple[Bank, Belief, Indices]]
    samples: Samples
    column_noise: Array
    ignored: list[int]

    def __call__(self, loader: Loader) -> Baseline:
        count = sum(len(residuals) for _, _, residuals in self.banks)
        surprises = np.empty((len(self.samples.times), count))
        for bank, belief, residuals in self.banks:
            surprises[:, residuals] = track(loader, bank, belief, self.samples)[1].surprise
        surprises[:, self.ignored] = np.nan

        residuals, columns, responses = self._responses(loader, surprises)
        shared = _widely_felt(columns, responses, len(self.column_noise))
        kept = np.isin(columns, shared)
        matrix = np.zeros((count, len(shared)))
        matrix[residuals[kept], np.searchsorted(shared, columns[kept])] = responses[kept]
        directions, strengths, _ = np.linalg.svd(matrix, full_matrices=False)
        return Baseline(surprises, directions, 1 - 1 / np.sqrt(1 + strengths**2))

    def _responses(self, loader: Loader, surprises: Array) -> tuple[Indices, Indices, Array]:
        """Residuals, columns that they read, and how far their surprises move when that column is off by its noise."""
        start, noise = self.samples.part(0, _PROBE_SAMPLES), self.column_noise
        signs = (-1.0) ** (np.arange(len(start.times))[:, None] // _SAMPLES_TO_A_SIGN)
        # Each column gets an offset twin, and each lane of the probe reads one twin.
        probe = start._replace(
            readings=np.hstack([start.readings, start.readings + signs * noise]),
            inputs=np.hstack([start.inputs, start.inputs + signs * noise]),
            variances=np.hstack([start.variances, start.variances]),
            jumps=np.hstack([start.jumps, start.jumps]),
        )
        reads = [np.column_stack([bank.input_columns, bank.sensor_columns]) for bank, _, _ in self.banks]
        readers = np.bincount(np.concatenate([read[read >= 0] for read in reads]), minlength=len(noise))
        found = []
        for (bank, belief, residuals), read in zip(self.banks, reads, strict=True):
            lanes, places = _worth_probing(read, np.where(noise > 0, readers, 0))
            if not len(lanes):
                continue
            twins = read[lanes] + len(noise) * (places[:, None] == np.arange(read.shape[1]))
            probing = bank.lanes(lanes)._replace(input_columns=twins[:, :-1], sensor_columns=twins[:, -1])
            change = track(loader, probing, belief.lanes(lanes), probe)[1].surprise
            change = change - surprises[:_PROBE_SAMPLES, residuals[lanes]]
            found.append((residuals[lanes], read[lanes, places], _signed_rms(signs * change)))
        residuals, columns, responses = map(np.concatenate, zip(_NO_RESPONSES, *found, strict=True))
        return residuals, columns, responses


def _signed_rms(change: Array) -> Array:
    """Of each lane of `change[sample, lane]`. Surprises have unit variance, so noise moves none by more than 1."""
    change, counted = np.clip(change, -1, 1), np.maximum(np.sum(~np.isnan(change), axis=0), 1)
    return np.copysign(np.sqrt(np.nansum(change**2, axis=0) / counted), np.nansum(change, axis=0))


def _widely_felt(columns: Indices, responses: Array, count: int) -> Indices:
    """Many slight responses add up, so they are judged together."""
    largest = np.zeros(count)
    np.maximum.at(largest, columns, responses**2)
    return np.flatnonzero(np.bincount(columns, responses**2, count) - largest > _NEGLIGIBLE_RESPONSE**2)


def _worth_probing(read: Indices, readers: Indices) -> tuple[Indices, ...]:
    """The lanes and places, among `read[lane, place]`, of columns that have other readers too.

    A filter that reads very many, as in a sum over a pack, is probed along the most widely read: none of the rest can
    count for much among so many, and each probe costs as much as the whole sum.
    """
    wanted = np.where(read[:, -1:] >= 0, readers[read], 0)
    ranks = np.argsort(np.argsort(-wanted, axis=1, kind="stable"), axis=1)
    return np.nonzero((wanted > 1) & (ranks < _MOST_PROBES))
