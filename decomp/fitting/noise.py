"""Learns noise levels, and each residual's discrepancy, by maximising the filters' likelihood of the healthy logs.

A model fits its own logs better than new ones, so each log is filtered with the parameters that the other logs gave.
"""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from decomp.engines.engine import InProcess
from decomp.engines.worker import local_loader
from decomp.estimation import priors
from decomp.estimation.columns import column_numbers, conditioner_for, sensor_families
from decomp.estimation.dispatch import filtered
from decomp.estimation.estimate import SystemEstimate
from decomp.estimation.filter_set import FilterSet, LocalFilter, build_filter
from decomp.estimation.model_error import correlation_time_name, discrepancy_name
from decomp.fitting.least_squares import autocorrelation_time
from decomp.fitting.stretches import Stretch
from decomp.model.initial import at_rest
from decomp.model.model import Model
from decomp.model.variables import reading_name
from decomp.structure.causality import causal_model
from submodels.filters.bank import Samples, Track
from submodels.filters.ukf import track
from submodels.tiles import Array, Flags

_ROUNDS, _NUDGE, _LONGEST_STEP = 40, 1e-3, 1.2  # in logarithms
_PRIOR_WIDTH = 2.0
_LARGEST_INNOVATION = 6.0
_SETTLED = 0.05
_MOST_ROWS, _EXCERPTS, _SHORTEST_EXCERPT = 100_000, 5, 500
_LARGEST_GAIN = 0.25
_NEGLIGIBLE = 0.1  # of the noise: a smaller discrepancy is not worth a state
_FEWEST_ROWS = 2  # in its correlation time


class Level(NamedTuple):
    """A key in a section of a model file, for one family."""

    section: str
    name: str
    key: str


class HealthyLog(NamedTuple):
    """A stretch of a healthy log, and the `values` of the parameters as they were fitted without that log."""

    samples: Samples
    values: Mapping[str, float]


def conditioned(
    model: Model, stretches: Sequence[Stretch], left_out: Mapping[int, Mapping[str, float]]
) -> list[HealthyLog]:
    return [
        HealthyLog(conditioner_for(model).condition(each.times, each.readings)[0], left_out[each.log])
        for each in stretches
    ]


def first_discrepancy(errors: Sequence[Array], stretches: Sequence[Stretch], noise: float) -> tuple[float, float]:
    """A size and a correlation time to start from, by the autocorrelation of a sensor's errors in the simulation."""
    pairs = [(each[np.isfinite(each)], stretch) for each, stretch in zip(errors, stretches, strict=True)]
    pairs = [(np.clip(e, *np.quantile(e, [0.02, 0.98])), stretch) for e, stretch in pairs if len(e) > 1]
    times = [autocorrelation_time(e) / 2 * np.ptp(stretch.times) / len(e) for e, stretch in pairs]
    lasting = np.mean([np.mean(e[1:] * e[:-1]) for e, _ in pairs])
    return math.sqrt(max(lasting, (_NEGLIGIBLE * noise) ** 2)), float(np.median(times))


def excerpts(stretches: Sequence[Stretch]) -> list[Stretch]:
    """Enough of long logs to learn noise from: excerpts spread evenly from each one's start to its end."""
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


def noise_levels(
    model: Model, sensors: Sequence[str], logs: Sequence[HealthyLog], held: Collection[str], stepped: Callable[[], None]
) -> dict[Level, float]:
    """The likeliest value of each level. Fisher scoring, with a lane for each."""
    columns = column_numbers(model)
    filters = {sensor: build_filter(model, reading_name(sensor), columns) for sensor in sensors}
    own = {sensor: _levels(model, sensor, filters[sensor], held) for sensor in sensors}
    levels = list(dict.fromkeys(level for each in own.values() for level in each.values()))
    point, first = np.zeros(len(levels)), np.array([_declared(model, level) for level in levels])
    # A discrepancy that is gone by the next row is noise.
    step = min(float(np.median(log.samples.steps[log.samples.steps > 0])) for log in logs)
    least = np.where(
        [level.key == "discrepancy_time" for level in levels], np.log(_FEWEST_ROWS * step / first), -np.inf
    )
    longest, last = _LONGEST_STEP, np.zeros(len(levels))
    for _ in range(_ROUNDS * bool(levels)):
        stepped()
        hessian, gradient = np.eye(len(levels)) / _PRIOR_WIDTH**2, point / _PRIOR_WIDTH**2
        for sensor, each in filters.items():
            places = [levels.index(level) for level in own[sensor].values()]
            factors = np.exp(point[places] + _NUDGE * np.eye(1 + len(places), len(places), -1))
            for log in logs:
                scaled = dict(zip(own[sensor], factors.T, strict=True))
                information, own_gradient = _scores(_with_values(model, each, log.values), scaled, log.samples)
                np.add.at(hessian, np.ix_(places, places), information)
                np.add.at(gradient, places, own_gradient)
        move = np.maximum(point + _damped_step(hessian, gradient, longest), least) - point
        longest = longest / 2 if move @ last < 0 else longest  # it has overshot
        point, last = point + move, move
        if np.abs(move).max() < _SETTLED:
            break
    found = dict(zip(levels, (first * np.exp(point)).tolist(), strict=True))
    for level in (level for level in levels if level.key == "discrepancy"):
        noise = level._replace(key="noise")
        found[level] *= found[level] > _NEGLIGIBLE * found.get(noise, _declared(model, noise))
    return found


def _damped_step(hessian: Array, gradient: Array, longest: float) -> Array:
    """A Levenberg step, so that a level that has far to go does not lead the others astray."""
    damping = 0.0
    while np.abs(step := -np.linalg.solve(hessian + damping * np.eye(len(gradient)), gradient)).max() > longest:
        damping = 2 * damping + 0.1
    return np.asarray(step, float)


def _declared(model: Model, level: Level) -> float:
    name = next(name for name in getattr(model, level.section) if model.family_of(name) == level.name)
    if level.key == "noise" and level.section != "sensors":
        return priors.process_noise(model, name)
    return float(getattr(getattr(model, level.section)[name], level.key))


def _with_values(model: Model, each: LocalFilter, values: Mapping[str, float]) -> LocalFilter:
    def moved(names: Sequence[str], old: Array) -> Array:
        return np.array([[values.get(model.family_of(n), value) for n, value in zip(names, old[0], strict=True)]])

    lane, start = each.lane, each.start
    return each._replace(
        lane=lane._replace(constants=moved(each.constants, lane.constants)),
        start=start._replace(mean=moved(each.variables, start.mean)),
    )


def least_noise(model: Model, logs: Sequence[HealthyLog]) -> dict[str, float]:
    """For each family of sensors: its noise, raised until its filter's Kalman gain is at most a quarter.

    Where a model's errors outweigh the noise, the likeliest filter follows the readings at once, and so would absorb a
    fault. A slower one has large innovations for several rows, which an alarm needs.
    A model that declares no fault is spared this, since it also slows the learning of tracked parameters.
    """
    spreads = np.quantile(
        np.vstack([each.spread[rows] for each, rows in _tracks(model, [log.samples for log in logs])]), 0.25, axis=0
    )
    found = {}
    for kind, members in sensor_families(model).items():
        sensor, spread = list(model.sensors.values())[members[0]], float(np.median(spreads[members]))
        process_noise = max(1 - (sensor.total_noise / spread) ** 2, 0.0) * spread  # in a row, as for a random walk
        found[kind] = max(sensor.noise, process_noise * math.sqrt(1 - _LARGEST_GAIN) / _LARGEST_GAIN)
    return found


def _tracks(model: Model, logs: Sequence[Samples]) -> list[tuple[Track, Flags]]:
    """All sensors' filters along each log, and which samples are its rows."""
    columns = column_numbers(model)
    filters = FilterSet([build_filter(model, reading, columns) for reading in model.readings()], {})
    starts = (SystemEstimate(filters, filters.first_beliefs(at_rest(model, each.inputs[0]))) for each in logs)
    return [(filtered(InProcess(), start, each)[1], each.logged) for start, each in zip(starts, logs, strict=True)]


def _levels(model: Model, sensor: str, each: LocalFilter, held: Collection[str]) -> dict[str, Level]:
    """The levels to learn for one filter, keyed by their variable or constant. The sensor's is under its reading."""
    levels = {reading_name(sensor): Level("sensors", model.family_of(sensor), "noise")}
    if model.sensors[sensor].discrepancy:
        levels[discrepancy_name(each.target)] = Level("sensors", model.family_of(sensor), "discrepancy")
        levels[correlation_time_name(each.target)] = Level("sensors", model.family_of(sensor), "discrepancy_time")
    for name in each.variables[: each.carried]:
        if name not in levels and priors.process_noise(model, name):
            levels[name] = Level("states" if name in model.states else "parameters", model.family_of(name), "noise")
    for name in model.sensors[sensor].model_error.names:
        if name in each.constants and name not in causal_model(model).mentions:
            levels[name] = Level("parameters", model.family_of(name), "value")
    return {
        name: level
        for name, level in levels.items()
        if level.name + "_noise" * (level.section == "sensors") not in held
    }


def _scores(each: LocalFilter, factors: dict[str, Array], samples: Samples) -> tuple[Array, Array]:
    """The Fisher information on the levels' logarithms, and the gradient of minus the log-likelihood."""
    lanes = np.zeros(1 + len(factors), int)
    bank, start = each.lane.lanes(lanes), each.start.lanes(lanes)
    for name, factor in factors.items():
        if name == each.target:
            bank.sensor_noise[:] *= factor
        elif name in each.constants:
            bank.constants[:, each.constants.index(name)] *= factor
        else:
            place = each.variables.index(name)
            bank.process_noise[:, place, place] *= factor**2
    if (name := discrepancy_name(each.target)) in factors:  # its size is that of the stationary process
        place = each.variables.index(name)
        bank.process_noise[:, place, place] /= factors[correlation_time_name(each.target)]
        start.covariance[:, place, place] *= factors[name] ** 2
    _, result = track(local_loader(), bank, start, samples)
    counted = samples.logged & np.isfinite(result.innovation).all(axis=1)
    expected, spread = result.expected[counted], result.spread[counted]
    innovation = (samples.readings[counted, bank.sensor_columns[0]] - expected[:, 0]) / spread[:, 0]
    innovation = np.clip(innovation, -_LARGEST_INNOVATION, _LARGEST_INNOVATION)
    shifts = (expected[:, 1:] - expected[:, :1]) / spread[:, :1] / _NUDGE
    widenings = np.log(spread[:, 1:] / spread[:, :1]) / _NUDGE
    return shifts.T @ shifts + 2 * widenings.T @ widenings, (1 - innovation**2) @ widenings - innovation @ shifts
