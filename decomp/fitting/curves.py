"""The fitted simulation beside the readings, thinned for a report."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from decomp.estimation.columns import log_columns
from decomp.fitting.fitter import Fitter
from decomp.fitting.open_loop import simulated_families
from decomp.logs.envelope import Bins, thinned
from decomp.model.model import Model

_MOST_CURVES, _MOST_SENSORS, _BINS = 16, 4, 1500


class Curve(NamedTuple):
    """Its columns are the readings, the simulation, and their difference."""

    log: int
    sensor: str
    bins: Bins


def curves(model: Model, fitter: Fitter, rms: list[dict[str, float]]) -> Iterator[Curve]:
    """The curves to plot: if there are too many, those that fit worst. `rms` is by log and sensor."""
    sensors, families = list(rms[0]), simulated_families(model, rms[0])
    if not sensors:
        return
    kinds = min(len(families), _MOST_SENSORS)

    def error(log: int, sensor: str) -> float:
        return rms[log][sensor] / model.sensors[sensor].total_noise

    worst = sorted(range(len(rms)), key=lambda log: -max(error(log, sensor) for sensor in sensors))
    for log in sorted(worst[: _MOST_CURVES // kinds]):
        representatives = [max(copies, key=lambda sensor: error(log, sensor)) for copies in families]
        for sensor in sorted(representatives, key=lambda sensor: -error(log, sensor))[:kinds]:
            yield Curve(log, sensor, _bins(fitter, log, sensor, log_columns(model).index(sensor)))


def _bins(fitter: Fitter, log: int, sensor: str, column: int) -> Bins:
    parts = [
        (stretch.times, stretch.readings[:, column], errors[sensor])
        for stretch, errors in zip(fitter.stretches, fitter.errors, strict=True)
        if stretch.log == log
    ]
    times, readings, errors = map(np.concatenate, zip(*sorted(parts, key=lambda part: part[0][0]), strict=True))
    return thinned(times, np.column_stack([readings, readings - errors, errors]), _BINS)
