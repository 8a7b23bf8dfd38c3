"""Rejects outliers: single readings that jump away from both neighbours, where the model expected no jump."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from decomp.estimation.columns import column_noise, log_columns
from decomp.estimation.estimator import Estimator
from decomp.estimation.history import History, Snapshot
from submodels.filters.bank import Samples, Track
from submodels.tiles import Array

_LOOK_BACK = 128  # samples; a sensor that is read more rarely than twice in this many is not checked
_LEAP = 5.0  # standard deviations of the sensor's noise
_RETURN = 0.5  # how far apart the neighbours may be, as a share of the leap


class Spike(NamedTuple):
    """A reading at `sample` that jumps away and back. That becomes `known` at the sample of the next reading."""

    known: int
    sample: int
    column: int


class OutlierRejection:
    """A spike is an outlier if its normalised innovation exceeds the `gate`, and the filters do better without it.

    `counts` has the number that were rejected, by column.
    """

    def __init__(self, estimator: Estimator, history: History, gate: float) -> None:
        self._estimator, self._history, self._gate = estimator, history, gate
        self._noise, self._columns = column_noise(estimator.model), log_columns(estimator.model)
        self.counts: Counter[str] = Counter()

    def found(self, after: Snapshot, track: Track) -> list[Spike]:
        """The outliers that become known on the way from the present to `after`."""
        now = self._history.now
        first = max(now.sample - _LOOK_BACK, self._history.earliest)
        if after.detection.gated.max() < first:
            return []
        readers: dict[int, list[int]] = {}
        for residual in np.flatnonzero(after.detection.gated >= first).tolist():
            for column in after.estimate.filters.filters[residual].columns:
                readers.setdefault(column, []).append(residual)

        def is_gated(spike: Spike) -> bool:
            residuals = readers[spike.column]
            since = track.innovation[max(spike.sample - now.sample, 0) : spike.known + 1 - now.sample, residuals]
            return bool((now.detection.gated[residuals] >= spike.sample).any() or (np.abs(since) > self._gate).any())

        spikes = spikes_in(self._history.samples(first, after.sample).readings, first, self._noise, sorted(readers))
        return [s for s in spikes if s.known >= now.sample and is_gated(s) and self._to_blame(s, readers[s.column])]

    def reject(self, outliers: Iterable[Spike]) -> None:
        """Take the outliers out of the history's samples. The filters must then be replayed."""
        history = self._history
        for spike in outliers:
            _drop(spike, history.samples(history.earliest, history.received), history.earliest)
            self.counts[self._columns[spike.column]] += 1

    def _to_blame(self, spike: Spike, residuals: list[int]) -> bool:
        """Whether dropping the reading halves the squared innovations. A real load may also spike during a fault."""
        start = self._estimator.under(self._history.now.changes, self._history.snapshot(spike.sample - 1))
        logged = self._history.samples(start.sample, spike.known + 1)
        mended, since = Samples._make(map(np.array, logged)), spike.sample - start.sample
        _drop(spike, mended, start.sample)
        before, after = (
            np.nansum(self._estimator.filtered(start.estimate, each)[1].innovation[since:, residuals] ** 2)
            for each in (logged, mended)
        )
        return bool(after < before / 2)


def spikes_in(readings: Array, first: int, noise: Array, columns: list[int]) -> Iterator[Spike]:
    """In these columns of `readings[sample, column]`, which are numbered from `first`."""
    for column in columns:
        read = np.flatnonzero(~np.isnan(readings[:, column]))
        values = readings[read, column]
        rise, fall = values[1:-1] - values[:-2], values[1:-1] - values[2:]
        leap = np.minimum(np.abs(rise), np.abs(fall))
        spiking = (leap > _LEAP * noise[column]) & (np.abs(rise - fall) < _RETURN * leap)
        for index in np.flatnonzero(spiking & (read[2:] - read[:-2] <= _LOOK_BACK)):
            yield Spike(first + int(read[index + 2]), first + int(read[index + 1]), column)


def _drop(spike: Spike, samples: Samples, first: int) -> None:
    """Make the reading a missing one, in samples that are numbered from `first`."""
    stretch, column = samples.part(spike.sample - 1 - first, spike.known + 1 - first), spike.column
    before, after = stretch.inputs[[0, -1], column]
    stretch.readings[1, column], stretch.inputs[1:-1, column] = np.nan, before
    stretch.variances[1:-1, column] += (after - before) ** 2
