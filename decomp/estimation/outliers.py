"""Finds wild readings: single ones that leap away from both neighbours, where the model expected no such thing."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from submodels.filters.bank import Samples
from submodels.tiles import Array

LOOK_BACK = 128  # samples; a sensor that is read more rarely than twice in this many is not checked
_LEAP = 5.0  # standard deviations of the sensor's noise
_RETURN = 0.5  # how far apart the neighbours may be, as a share of the leap


class Spike(NamedTuple):
    """Sample numbers of the reading that shows it to be a spike, and of the spike itself."""

    known: int
    sample: int
    column: int


def spikes(readings: Array, first: int, noise: Array, columns: list[int]) -> Iterator[Spike]:
    """In these columns of `readings[sample, column]`, which are numbered from `first`."""
    for column in columns:
        read = np.flatnonzero(~np.isnan(readings[:, column]))
        values = readings[read, column]
        rise, fall = values[1:-1] - values[:-2], values[1:-1] - values[2:]
        leap = np.minimum(np.abs(rise), np.abs(fall))
        spiking = (leap > _LEAP * noise[column]) & (np.abs(rise - fall) < _RETURN * leap)
        for index in np.flatnonzero(spiking & (read[2:] - read[:-2] <= LOOK_BACK)):
            yield Spike(first + int(read[index + 2]), first + int(read[index + 1]), column)


def set_aside(spike: Spike, samples: Samples, first: int) -> None:
    """Make the reading a missing one, in samples that are numbered from `first`."""
    stretch, column = samples.part(spike.sample - 1 - first, spike.known + 1 - first), spike.column
    before, after = stretch.inputs[[0, -1], column]
    stretch.readings[1, column], stretch.inputs[1:-1, column] = np.nan, before
    stretch.variances[1:-1, column] += (after - before) ** 2
