"""Fits one fault's size and onset to a stretch of a log, by replaying the filters that the fault reaches.

Sizes and onsets to try fill the vector lanes. A coarse search on a few leading filters, the identification
submodel first among them, finds the neighbourhood; Gauss-Newton steps on all of them finish and score the fit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from submodels import detector
from submodels.bank import Bank, Belief, Samples
from submodels.compiler.loader import Loader
from submodels.scale import Scale
from submodels.shared_noise import Baseline
from submodels.tiles import Array, Indices
from submodels.ukf import track

_DECADES = 10.0 ** np.arange(-8, 7.6, 0.5)
_ONSETS_AT_ONCE = 16
_MOST_ROUNDS = 12
_CLOSE_ENOUGH = 0.1  # of a standard deviation
_FAILED = 1e6  # stands in for a surprise that a wild trial value left undefined


class Reached(NamedTuple):
    """Filters that the fault reaches: each lane's residual, and where its constants hold size and onset, or -1."""

    bank: Bank
    belief: Belief
    residuals: Indices
    size_columns: Indices
    onset_columns: Indices

    def lanes(self, selection: Indices) -> Reached:
        return Reached(self.bank.lanes(selection), self.belief.lanes(selection), *(x[selection] for x in self[2:]))


class Fit(NamedTuple):
    """`gain` is the rise in log-likelihood over the baseline; `refuted` says that alarms would remain.

    `effect` is what the fault does to the baseline's whitened surprises.
    """

    departure: float
    std: float
    onset: int
    gain: float
    refuted: bool
    effect: Array

    @staticmethod
    def impossible() -> Fit:
        return Fit(0.0, math.inf, 0, -math.inf, True, np.zeros(0))


def score(baseline: Baseline, residuals: list[int], surprises: Array, threshold: float) -> tuple[float, bool, Array]:
    """A fit's gain, refutation and effect, from the surprises that it leaves in these residuals."""
    _, alarms = detector.detect(detector.start(len(residuals)), surprises, 0, threshold)
    before, (after,) = baseline.unexplained(), baseline.whitened(residuals, surprises[None])
    return float(np.sum(before**2) - np.sum(after**2)) / 2, bool(alarms), after - before


@dataclass(frozen=True)
class Trial:
    """A job. Onsets index `samples`, and the one found lies in `onsets`. With no `departure`, any size is tried."""

    reached: list[Reached]
    leading: list[int]
    samples: Samples
    baseline: Baseline
    scale: Scale
    onsets: range
    onset: int
    departure: float | None
    threshold: float

    def __call__(self, loader: Loader) -> Fit:
        skipped = self.onsets.start
        everything = _Replay(loader, self.reached, self.samples, self.scale, self.baseline).after(skipped)
        leading = everything.only(self.leading)
        onset, departure = self.onset - skipped, self.departure
        if departure is None:
            departure = _coarse_departure(leading, onset)
        if len(self.onsets) > 1:
            departure, onset = _best_onset(leading, departure, onset, len(self.onsets))
        departure, std, _, surprises = _polish(everything, departure, onset)
        gain, refuted, effect = score(everything.baseline, everything.residuals, surprises, self.threshold)
        return Fit(departure, std, onset + skipped, gain, refuted, np.pad(effect, ((skipped, 0), (0, 0))))


class _Replay(NamedTuple):
    loader: Loader
    reached: list[Reached]
    samples: Samples
    scale: Scale
    baseline: Baseline

    @property
    def residuals(self) -> list[int]:
        return [int(residual) for part in self.reached for residual in part.residuals]

    def only(self, residuals: list[int]) -> _Replay:
        parts = [part.lanes(np.flatnonzero(np.isin(part.residuals, residuals))) for part in self.reached]
        return self._replace(reached=[part for part in parts if part.bank.size])

    def after(self, count: int) -> _Replay:
        """Run once through the first samples, which no onset can affect."""
        parts = [
            part._replace(belief=self._track(part, np.zeros(1), np.array([count]), self.samples.part(0, count))[0])
            for part in self.reached
        ]
        return self._replace(reached=parts, samples=self.samples.part(count), baseline=self.baseline.after(count))

    def surprises(self, departures: Array, onsets: Indices) -> Array:
        """As `[trial value, sample, residual]`, with NaN where the baseline has none."""
        found = np.concatenate(
            [self._track(part, departures, onsets, self.samples)[1] for part in self.reached], axis=2
        )
        found = np.clip(np.nan_to_num(found, nan=_FAILED), -_FAILED, _FAILED)
        return np.where(np.isnan(self.baseline.surprises[:, self.residuals]), np.nan, found)

    def with_neighbours(self, departure: float) -> tuple[Array, float]:
        """A departure and one close by, for a slope; and their distance."""
        nudge = 1e-4 * abs(departure) or 1e-9
        nudge = -nudge if departure + nudge > self.scale.highest else nudge
        return np.array([departure, departure + nudge]), nudge

    def _track(self, part: Reached, departures: Array, onsets: Indices, samples: Samples) -> tuple[Belief, Array]:
        tries, lanes = len(departures), part.bank.size
        many = part.lanes(np.tile(np.arange(lanes), tries))
        for columns, values in (
            (many.size_columns, self.scale.size(departures)),
            (many.onset_columns, self.samples.times[onsets]),
        ):
            many.bank.constants[columns >= 0, columns[columns >= 0]] = np.repeat(values, lanes)[columns >= 0]
        belief, result = track(self.loader, many.bank, many.belief, samples)
        return belief, result.surprise.reshape(len(samples.times), tries, lanes).transpose(1, 0, 2)


def _coarse_departure(replay: _Replay, onset: int) -> float:
    departures = np.unique(np.clip([*-_DECADES, 0.0, *_DECADES], replay.scale.lowest, replay.scale.highest))
    misfits = np.nansum(replay.surprises(departures, np.full(len(departures), onset)) ** 2, axis=(1, 2))
    return float(min(zip(misfits, np.abs(departures), departures, strict=True))[2])


def _best_onset(replay: _Replay, departure: float, onset: int, count: int) -> tuple[float, int]:
    """Narrow in on the onset, crediting each with the size that one Gauss-Newton step would give it."""
    first, last = 0, count - 1
    while True:
        onsets = np.unique([*np.linspace(first, last, _ONSETS_AT_ONCE - 1).round().astype(int), onset])
        pair, nudge = replay.with_neighbours(departure)
        found = np.nan_to_num(replay.surprises(np.tile(pair, len(onsets)), np.repeat(onsets, 2)))
        here, slope = found[0::2], (found[1::2] - found[0::2]) / nudge
        steps = -np.sum(here * slope, axis=(1, 2)) / np.maximum(np.sum(slope**2, axis=(1, 2)), 1e-300)
        steps = np.clip(departure + steps, replay.scale.lowest, replay.scale.highest) - departure
        best = int(np.argmin(np.sum((here + steps[:, None, None] * slope) ** 2, axis=(1, 2))))
        onset = int(onsets[best])
        departure += float(np.clip(steps[best], -0.7 * abs(departure), 2 * abs(departure)))
        if len(onsets) > last - first:
            return departure, onset
        first, last = onsets[max(best - 1, 0)], onsets[min(best + 1, len(onsets) - 1)]


def _polish(replay: _Replay, departure: float, onset: int) -> tuple[float, float, float, Array]:
    """The best departure, its standard deviation, and its misfit and surprises."""
    best, step = (departure, math.inf, math.inf, np.empty(0)), 0.0
    for _ in range(_MOST_ROUNDS):
        pair, nudge = replay.with_neighbours(departure)
        surprises = replay.surprises(pair, np.full(2, onset))
        here, beside = replay.baseline.whitened(replay.residuals, surprises)
        misfit, slope = float(np.sum(here**2)), (beside - here) / nudge
        if misfit < best[2]:
            information = max(float(np.sum(slope**2)), 1e-100)
            best = (departure, information**-0.5, misfit, surprises[0])
            wanted = departure - float(np.sum(here * slope)) / information
            step = min(max(wanted, replay.scale.lowest), replay.scale.highest) - departure
        else:
            step /= 4
        if abs(step) < _CLOSE_ENOUGH * best[1]:
            break
        departure = best[0] + step
    return best
