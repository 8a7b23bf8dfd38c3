"""Learns noise levels and alarm thresholds from what a fitted model leaves over.

The levels are those under which the filters find the healthy logs likeliest, so they take in the model's own errors.
"""

import math
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import InProcess
from decomp.engines.worker import local_loader
from decomp.estimation import priors
from decomp.estimation.columns import column_numbers, conditioner_for, sensor_families
from decomp.estimation.dispatch import filtered
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.filters import Filter, FilterSet, build_filter
from decomp.fitting.stretches import Stretch
from decomp.model.model import Model
from decomp.model.variables import reading_name
from decomp.structure.causality import causal_model
from submodels import detector
from submodels.bank import Samples, Track
from submodels.tiles import Array, Flags
from submodels.ukf import track

_ROUNDS, _NUDGE, _LONGEST_STEP = 10, 1e-3, 1.0  # in logarithms
_PRIOR_WIDTH = 2.0
_LARGEST_SURPRISE = 6.0
_SETTLED = 0.05
_MOST_ROWS, _EXCERPTS, _SHORTEST_EXCERPT = 50_000, 5, 500
_LARGEST_GAIN = 0.25
_MARGIN = 1.3  # over the least tolerance that the healthy logs need, for logs not yet seen


class Level(NamedTuple):
    """A key in a section of a model file, for a component's own name."""

    section: str
    name: str
    key: str


def conditioned(model: Model, stretches: Sequence[Stretch]) -> list[Samples]:
    return [conditioner_for(model).condition(each.times, each.readings)[0] for each in stretches]


def excerpts(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Enough of long logs to learn noise from: pieces spread evenly from each one's start to its end."""
    share = _MOST_ROWS / sum(len(each.times) for each in stretches)
    pieces = []
    for each in stretches:
        rows = len(each.times)
        length = max(round(rows * share / _EXCERPTS), _SHORTEST_EXCERPT)
        whole = length * _EXCERPTS >= rows
        for start in [0] if whole else np.linspace(0, rows - length, _EXCERPTS).astype(int).tolist():
            kept = slice(start, rows if whole else start + length)
            pieces.append(Stretch(each.log, each.times[kept], each.readings[kept], each.held[kept]))
    return pieces


def noise_factors(
    model: Model, sensors: Sequence[str], logs: Sequence[Samples], held: Collection[str], stepped: Callable[[], None]
) -> dict[Level, float]:
    """By how much each declared level is to be multiplied. Fisher scoring, with a lane for each level."""
    columns = column_numbers(model)
    filters = {sensor: build_filter(model, reading_name(sensor), columns) for sensor in sensors}
    own = {sensor: _levels(model, sensor, filters[sensor], held) for sensor in sensors}
    levels = list(dict.fromkeys(level for each in own.values() for level in each.values()))
    point = np.zeros(len(levels))
    for number in range(_ROUNDS * bool(levels)):
        stepped()
        curvature, gradient = np.eye(len(levels)) / _PRIOR_WIDTH**2, point / _PRIOR_WIDTH**2
        for sensor, each in filters.items():
            places = [levels.index(level) for level in own[sensor].values()]
            factors = np.exp(point[places] + _NUDGE * np.eye(1 + len(places), len(places), -1))
            for samples in logs:
                information, pull = _scores(each, dict(zip(own[sensor], factors.T, strict=True)), samples)
                np.add.at(curvature, np.ix_(places, places), information)
                np.add.at(gradient, places, pull)
        step, longest = -np.linalg.solve(curvature, gradient), _LONGEST_STEP * (1 - number / _ROUNDS / 1.2)
        point += np.clip(step, -longest, longest)
        if np.abs(step).max() < _SETTLED:
            break
    return dict(zip(levels, np.exp(point).tolist(), strict=True))


def least_noise(model: Model, logs: Sequence[Samples]) -> dict[str, float]:
    """For each kind of sensor: its noise, raised until its filter takes in at most a quarter of a jump at once.

    Where a model's errors outweigh the noise, the likeliest filter follows the readings at once, and so would a
    fault. Slowed down, it is surprised for several rows, which is what an alarm takes.
    """
    spreads = np.quantile(np.vstack([each.spread[rows] for each, rows in _tracks(model, logs)]), 0.25, axis=0)
    found = {}
    for kind, members in sensor_families(model).items():
        sensor, spread = list(model.sensors.values())[members[0]], float(np.median(spreads[members]))
        wander = max(1 - (sensor.total_noise / spread) ** 2, 0.0) * spread  # in a row, as for a random walk
        found[kind] = max(sensor.noise, wander * math.sqrt(1 - _LARGEST_GAIN) / _LARGEST_GAIN)
    return found


def tolerances(model: Model, logs: Sequence[Samples], threshold: float) -> dict[str, float]:
    """For each kind of sensor: by how much its thresholds must rise for the healthy logs to stay well below them."""
    surprises, found = [each.surprise for each, _ in _tracks(model, logs)], {}
    for kind, members in sensor_families(model).items():
        scale, factor = list(model.sensors.values())[members[0]].tolerance * _MARGIN, 1.0
        for each in surprises:
            while detector.detect(detector.start(len(members)), each[:, members] * scale / factor, 0, threshold)[1]:
                factor *= 1.05
        found[kind] = factor
    return found


def _tracks(model: Model, logs: Sequence[Samples]) -> list[tuple[Track, Flags]]:
    """All sensors' filters along each log, and which samples are its rows."""
    columns = column_numbers(model)
    filters = FilterSet([build_filter(model, reading, columns) for reading in model.readings()], {})
    starts = (SystemEstimate(filters, filters.first_beliefs(priors.at_rest(model, each.inputs[0]))) for each in logs)
    return [
        (filtered(InProcess(), start, each)[1], each.weights == 1) for start, each in zip(starts, logs, strict=True)
    ]


def _levels(model: Model, sensor: str, each: Filter, held: Collection[str]) -> dict[str, Level]:
    """By the variable or constant that each belongs to; the sensor's own is under its reading."""
    levels = {reading_name(sensor): Level("sensors", model.family_of(sensor), "noise")}
    for name in each.variables[: each.carried]:
        if priors.wander(model, name):
            levels[name] = Level("states" if name in model.states else "parameters", model.family_of(name), "noise")
    for name in model.sensors[sensor].model_error.names:
        if name in each.constants and name not in causal_model(model).mentions:
            levels[name] = Level("parameters", model.family_of(name), "value")
    return {
        name: level
        for name, level in levels.items()
        if level.name + "_noise" * (level.section == "sensors") not in held
    }


def _scores(each: Filter, factors: dict[str, Array], samples: Samples) -> tuple[Array, Array]:
    """The information on the levels' logarithms, and the slope of the misfit."""
    lanes = np.zeros(1 + len(factors), int)
    bank = each.lane.lanes(lanes)
    for name, factor in factors.items():
        if name == each.target:
            bank.sensor_noise[:] *= factor
        elif name in each.constants:
            bank.constants[:, each.constants.index(name)] *= factor
        else:
            place = each.variables.index(name)
            bank.process_noise[:, place, place] *= factor**2
    _, result = track(local_loader(), bank, each.start.lanes(lanes), samples)
    counted = (samples.weights == 1) & np.isfinite(result.surprise).all(axis=1)
    expected, spread = result.expected[counted], result.spread[counted]
    surprise = (samples.readings[counted, bank.sensor_columns[0]] - expected[:, 0]) / spread[:, 0]
    surprise = np.clip(surprise, -_LARGEST_SURPRISE, _LARGEST_SURPRISE)
    shifts = (expected[:, 1:] - expected[:, :1]) / spread[:, :1] / _NUDGE
    widenings = np.log(spread[:, 1:] / spread[:, :1]) / _NUDGE
    return shifts.T @ shifts + 2 * widenings.T @ widenings, (1 - surprise**2) @ widenings - surprise @ shifts
