"""The particle filter (Gordon, Salmond and Smith, 1993), with the particles of one submodel in the vector lanes.

A particle holds the same variables as the unscented filter's belief, and inputs are treated in the same way. A reading
that would leave too few effective particles is applied in parts, with a resampling after each (progressive correction:
Musso, Oudjane and Le Gland, 2001). That lets the particles follow a fault.
"""

import math
from typing import NamedTuple

import numpy as np

from submodels.compiler.kernel import FIRST_CONSTANT_ROW, STEP_ROW, TIME_ROW
from submodels.compiler.loader import Loader
from submodels.filters import ukf
from submodels.filters.bank import ARRIVAL, PATH_SPREAD, Bank, Belief, ParticleSet, Samples, Track
from submodels.filters.particle_arithmetic import (
    Streams,
    average,
    cholesky,
    confine,
    diffuse,
    least,
    moments,
    normal_pool,
    scatter,
    total,
    uniform,
)
from submodels.filters.resampling import kernel_width, resample
from submodels.jit import compiled, inner
from submodels.lanes import Lanes, execute, get, if_above, if_finite, put, splat
from submodels.simulation.simulator import substep_count
from submodels.tiles import WIDTH, Array, Flags, Indices, aligned

_RESAMPLE_BELOW, _FEWEST = 0.5, 0.3  # effective sample sizes, as shares of the particle count
_MOST_PARTS = 32  # what is then left of a reading is dropped: the model cannot explain it
_MOST_HALVINGS = 60
_PAIR_TILES = 8
# Jitter straightens particles that lie along a curved output, and the error recurs in every sample. As in the unscented
# filter, and by as much, that error is inflated, or a wide particle set would collapse around a wrong gradient.
_UNDERWEIGHTING = 160.0
_SAMPLE_STRIDE = np.uint64(0xD1342543DE82EF95)  # from one sample's place in a stream to the next one's


class _Submodel(NamedTuple):
    """One lane of a bank. `process_noise` is the Cholesky factor of the process noise's covariance per second."""

    step: Indices
    observe: Indices
    max_step: float
    smooth: Flags
    constants: Array
    input_columns: Indices
    sensor_column: int
    sensor_noise: float
    process_noise: Array
    bounds: Array


class _Workspace(NamedTuple):
    """Working arrays for one lane. In the kernel's `rows`, probe tiles follow the particles' tiles: see `_observe`."""

    width: float
    rows: Array
    weights: Array
    trial_weights: Array
    sound: Array
    pool: Array
    stream: Streams


def drawn(bank: Bank, belief: Belief, count: int, keys: Streams, sample: int) -> ParticleSet:
    """A particle set with the belief's moments, as of sample number `sample`. `count` is rounded up to whole tiles."""
    count, size = -(-count // WIDTH) * WIDTH, belief.mean.shape[1]
    streams = keys + np.full_like(keys, sample) * _SAMPLE_STRIDE
    particles = np.empty((bank.size, size, count))
    for lane, (mean, covariance) in enumerate(zip(*belief, strict=True)):
        normal = np.random.default_rng(int(streams[lane])).standard_normal((size, count))
        normal -= normal.mean(axis=1, keepdims=True)
        white = np.linalg.pinv(cholesky(normal @ normal.T / count)) @ normal
        particles[lane] = mean[:, None] + cholesky(np.array(covariance)) @ white
    carried = particles[:, : bank.bounds.shape[1]]
    np.clip(carried, bank.bounds[..., :1], bank.bounds[..., 1:], out=carried)
    return ParticleSet(*belief, particles, np.full((bank.size, count), 1 / count), streams)


def track(loader: Loader, bank: Bank, particle_set: ParticleSet, samples: Samples) -> tuple[ParticleSet, Track]:
    """Filter a block of samples. A lane's result depends neither on the other lanes nor on the block's length.

    A fresh start is left to the unscented filter's search: too few particles of a wide prior lie near the truth.
    """
    tracks, done = [], 0
    for start in np.flatnonzero(samples.fresh_starts).tolist():
        if start > done:
            particle_set, before = _track(loader, bank, particle_set, samples.part(done, start))
            tracks.append(before)
        belief, found = ukf.track(loader, bank, particle_set.gaussian, samples.part(start, start + 1))
        particle_set, done = drawn(bank, belief, particle_set.weights.shape[1], particle_set.streams, 1), start + 1
        tracks.append(found)
    if done < len(samples.times):
        particle_set, rest = _track(loader, bank, particle_set, samples.part(done))
        tracks.append(rest)
    return particle_set, Track(*map(np.concatenate, zip(*tracks, strict=True)))


def _track(loader: Loader, bank: Bank, particle_set: ParticleSet, samples: Samples) -> tuple[ParticleSet, Track]:
    kernel, (_, size, count), carried = bank.kernel, particle_set.particles.shape, bank.bounds.shape[1]
    streams = particle_set.streams + np.full_like(particle_set.streams, len(samples.times)) * _SAMPLE_STRIDE
    if not size:  # with no state, there is nothing to sample
        return particle_set._replace(streams=streams), ukf.track(loader, bank, particle_set.gaussian, samples)[1]
    samples = Samples._make(map(np.array, samples))  # writable and contiguous: one compiled signature serves all
    programs, tiles = (kernel.step.load(loader), kernel.observe.load(loader)), count // WIDTH
    smooth, constants = (
        np.isin(np.arange(size - carried), bank.smooth),
        aligned(FIRST_CONSTANT_ROW + bank.constants.shape[1]),
    )
    rows, weights = aligned(kernel.rows, tiles + _PAIR_TILES + kernel.given - size), aligned(tiles)
    workspace = _Workspace(
        kernel_width(count, carried),
        rows,
        weights,
        aligned(tiles),
        aligned(carried, tiles),
        normal_pool(count),
        np.zeros(1, np.uint64),
    )
    after = ParticleSet._make(map(np.empty_like, particle_set))._replace(streams=streams)
    results = np.empty((bank.size, len(samples.times), 4))
    for lane in range(bank.size):
        constants[FIRST_CONSTANT_ROW:] = bank.constants[lane, :, None]
        submodel = _Submodel(
            *programs, float(bank.max_step), smooth, constants, np.array(bank.input_columns[lane]),
            int(bank.sensor_columns[lane]), float(bank.sensor_noise[lane]),
            cholesky(np.array(bank.process_noise[lane])), np.array(bank.bounds[lane]),
        )  # fmt: skip
        rows[:size, :tiles] = particle_set.particles[lane].reshape(size, tiles, WIDTH)
        weights[:], workspace.sound[:] = particle_set.weights[lane].reshape(tiles, WIDTH), rows[:carried, :tiles]
        _track_lane(submodel, workspace, samples, particle_set.streams[lane], results[lane])
        after.particles[lane], after.weights[lane] = rows[:size, :tiles].reshape(size, count), weights.ravel()
        after.mean[lane], after.covariance[lane] = moments(rows, size, weights)
    expected, spread, deadband, error = results.T
    innovation = error / (spread if bank.strict else np.hypot(spread, deadband))
    return after, Track(expected, spread, innovation / bank.tolerance)


@compiled
def _track_lane(
    submodel: _Submodel, workspace: _Workspace, samples: Samples, stream: np.uint64, results: Array
) -> None:
    """Fills `results[sample]` with the expected reading, its standard deviation, the deadband, and the residual."""
    rows, weights = workspace.rows, workspace.weights
    output = len(submodel.bounds) + len(submodel.input_columns)
    for k in range(len(samples.times)):
        workspace.stream[0] = stream + np.uint64(k) * _SAMPLE_STRIDE
        _advance(submodel, workspace, samples, k)
        noise = _observe(submodel, workspace, samples, k)
        expected = average(rows, output, weights)
        reading = samples.readings[k, submodel.sensor_column] if submodel.sensor_column >= 0 else np.nan
        results[k, 0], results[k, 1] = expected, math.sqrt(_variance(rows, output, expected, weights) + noise)
        results[k, 2], results[k, 3] = average(rows, output + 2, weights), reading - expected
        if math.isfinite(reading - expected) and 0 < noise < math.inf:
            _correct(submodel, workspace, reading, noise)


@inner
def _advance(submodel: _Submodel, workspace: _Workspace, samples: Samples, k: int) -> None:
    """Step to sample `k`, and give the inputs that drive the states its values."""
    rows, tiles, smooth, carried = workspace.rows, len(workspace.weights), submodel.smooth, len(submodel.bounds)
    elapsed = samples.steps[k]
    substeps = substep_count(elapsed, submodel.max_step)
    ramping = substeps > 0 and smooth.any()
    changes, reached = np.zeros(len(smooth)), 0.0
    for i in range(len(smooth)):
        if ramping and smooth[i]:
            column = submodel.input_columns[i]
            changes[i] = samples.inputs[k, column] - average(rows, carried + i, workspace.weights)
            path_spread = max(abs(changes[i]) * PATH_SPREAD, samples.jumps[k, column])
            scatter(rows, carried + i, np.ones(1), path_spread, tiles, workspace.pool, workspace.stream)
    main = elapsed * (1 - ARRIVAL * ramping)
    for substep in range(substeps + ramping):
        if substep == substeps:
            length, middle = elapsed - main, (elapsed + main) / 2
            _renew_inputs(smooth, submodel, workspace, samples, k)
        else:
            length, middle = main / substeps, (substep + 0.5) * main / substeps
            for i in range(len(smooth) if ramping else 0):
                for tile in range(tiles):
                    put(
                        rows,
                        (carried + i, tile),
                        get(rows, (carried + i, tile)) + changes[i] * (middle / elapsed - reached),
                    )
            reached = middle / elapsed
        put(submodel.constants, TIME_ROW, samples.times[k] - elapsed + middle)
        put(submodel.constants, STEP_ROW, length)
        execute(submodel.step, rows, submodel.constants, tiles)
        diffuse(rows, submodel.process_noise, math.sqrt(length), tiles, workspace.pool, workspace.stream)
        confine(rows, submodel.bounds, workspace.sound)
    _renew_inputs(~smooth if ramping else np.ones_like(smooth), submodel, workspace, samples, k)


@inner
def _renew_inputs(chosen: Flags, submodel: _Submodel, workspace: _Workspace, samples: Samples, k: int) -> None:
    """Draw each particle's values of the chosen inputs afresh, about their new readings."""
    tiles = len(workspace.weights)
    for i in range(len(chosen)):
        if chosen[i]:
            row, column = len(submodel.bounds) + i, submodel.input_columns[i]
            for tile in range(tiles):
                put(workspace.rows, (row, tile), samples.inputs[k, column])
            scatter(
                workspace.rows,
                row,
                np.ones(1),
                math.sqrt(samples.variances[k, column]),
                tiles,
                workspace.pool,
                workspace.stream,
            )


@inner
def _observe(submodel: _Submodel, workspace: _Workspace, samples: Samples, k: int) -> float:
    """Fill the output rows, and return the variance of the reading about any one particle's output.

    Midpoints of pairs of particles measure the output's nonlinearity. An input that drives no state is not sampled:
    a copy of the first tile shows what its noise does.
    """
    rows, weights, tiles, carried = workspace.rows, workspace.weights, len(workspace.weights), len(submodel.bounds)
    size, output, copies = carried + len(submodel.smooth), carried + len(submodel.input_columns), tiles + _PAIR_TILES
    ones = (int(uniform(workspace.stream) * tiles) + np.arange(_PAIR_TILES)) % tiles
    others = (ones + tiles // 2) % tiles
    for i in range(size):
        for pair in range(_PAIR_TILES):
            put(rows, (i, tiles + pair), (get(rows, (i, ones[pair])) + get(rows, (i, others[pair]))) * 0.5)
        for copy in range(copies, rows.shape[1]):
            put(rows, (i, copy), get(rows, (i, 0)))
    for i in range(size, output):
        column = submodel.input_columns[i - carried]
        for tile in range(rows.shape[1]):
            put(rows, (i, tile), samples.inputs[k, column])
        put(rows, (i, copies + i - size), samples.inputs[k, column] + math.sqrt(samples.variances[k, column]))
    put(submodel.constants, TIME_ROW, samples.times[k])
    execute(submodel.observe, rows, submodel.constants, rows.shape[1])

    noise = submodel.sensor_noise**2 + average(rows, output + 1, weights) ** 2
    for copy in range(copies, rows.shape[1]):
        offset = get(rows, (output, copy)) - get(rows, (output, 0))
        noise += total(if_finite(offset, offset * offset, 0.0)) / WIDTH
    curvature = _mean_square_sag(rows[output], ones, others, weights) * workspace.width**4 * _UNDERWEIGHTING
    return float(noise / samples.weights[k] + curvature)


@inner
def _mean_square_sag(outputs: Array, ones: Indices, others: Indices, weights: Array) -> float:
    """The mean square error of linear interpolation at the midpoints of these pairs of tiles."""
    squares, mass = splat(0.0), splat(1e-300)
    for pair in range(len(ones)):
        sag = get(outputs, len(weights) + pair) - (get(outputs, ones[pair]) + get(outputs, others[pair])) * 0.5
        weight = get(weights, ones[pair]) * get(weights, others[pair])
        squares += if_finite(sag, sag * weight * sag, 0.0)
        mass += weight
    return total(squares) / total(mass)


@inner
def _variance(rows: Array, row: int, mean: float, weights: Array) -> float:
    squares = splat(0.0)
    for tile in range(len(weights)):
        offset = get(rows, (row, tile)) - mean
        squares += if_finite(offset, offset * get(weights, tile) * offset, 0.0)
    return total(squares)


@inner
def _correct(submodel: _Submodel, workspace: _Workspace, reading: float, noise: float) -> None:
    """Weight the particles by the reading's likelihood, in as many parts as keep the effective sample size up."""
    rows, weights, carried = workspace.rows, workspace.weights, len(submodel.bounds)
    size, output, left = carried + len(submodel.smooth), carried + len(submodel.input_columns), 1.0
    for _ in range(_MOST_PARTS):
        part, effective, mass = 2 * left, 0.0, 0.0
        for _ in range(_MOST_HALVINGS):
            part /= 2
            effective, mass = _weigh(rows, output, reading, part / (2 * noise), weights, workspace.trial_weights)
            if effective >= _FEWEST * weights.size:
                break
        if not effective > 0:
            return
        for tile in range(len(weights)):
            put(weights, tile, get(workspace.trial_weights, tile) * (1 / mass))
        left -= part
        if left > 0 or effective < _RESAMPLE_BELOW * weights.size:
            resample(rows, size, weights, effective, workspace.width, workspace.pool, workspace.stream)
            confine(rows, submodel.bounds, workspace.sound)
        if left <= 0:
            return
        execute(submodel.observe, rows, submodel.constants, len(weights))


@inner
def _weigh(rows: Array, row: int, reading: float, sharpness: float, weights: Array, new: Array) -> tuple[float, float]:
    """Fill the new weights. Returns their effective sample size, and their sum."""
    nearest = splat(np.inf)
    for tile in range(len(weights)):
        error = get(rows, (row, tile)) - reading
        nearest = if_above(nearest, error * error, error * error, nearest)
    best, mass, squares = least(nearest), splat(0.0), splat(0.0)
    for tile in range(len(weights)):
        error = get(rows, (row, tile)) - reading
        weight = get(weights, tile) * _decayed((error * error - best) * sharpness)
        put(new, tile, weight)
        mass += weight
        squares += weight * weight
    return total(mass) ** 2 / total(squares), total(mass)


@inner
def _decayed(x: Lanes) -> Lanes:
    """`exp(-x)` to six digits up to x = 20, without a call that would break up the lanes. NaN gives zero."""
    small = x * (-1 / 128)
    value = 1.0 + small * (
        1.0 + small * (1 / 2 + small * (1 / 6 + small * (1 / 24 + small * (1 / 120 + small * (1 / 720)))))
    )
    for _ in range(7):
        value *= value
    return if_above(100.0, x, value, 0.0)
