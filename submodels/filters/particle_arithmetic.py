"""Arithmetic on one submodel's particles, which lie as `[variable, tile, lane]`, and their random numbers.

Drawing a normal number costs more than stepping a state. So a row of noise is the sum of two slices of one pool of
normal numbers, each taken with a random sign from a random place. A *stream* is the counter that picks those.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numba import float64
from numba.extending import intrinsic
from numpy.typing import NDArray

from submodels.jit import compiled, inner
from submodels.lanes import Lanes, get, if_above, if_finite, put, splat
from submodels.tiles import WIDTH, Array

Streams = NDArray[np.uint64]

_LEAST_POOL = 2**14
_NEGLIGIBLE = 1e-13


@lru_cache(maxsize=4)
def normal_pool(count: int) -> Array:
    """A pool of standard normal numbers that is large enough for `count` particles, and the same in every process."""
    pool = np.random.default_rng(0).standard_normal(max(_LEAST_POOL, 8 * count))
    return np.asarray((pool - pool.mean()) / pool.std())


@inner
def uniform(stream: Streams) -> float:
    """The next number in [0, 1), by the SplitMix64 generator (Steele, Lea and Flood, 2014)."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    bits = (stream[0] ^ (stream[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) * 2.0**-53


@inner
def _stretch(pool: Array, tiles: int, stream: Streams) -> tuple[Array, float]:
    start = int(uniform(stream) * (len(pool) - tiles * WIDTH))
    return pool[start : start + tiles * WIDTH].reshape(tiles, WIDTH), math.copysign(0.5**0.5, uniform(stream) - 0.5)


@inner
def scatter(rows: Array, row: int, spreads: Array, scale: float, tiles: int, pool: Array, stream: Streams) -> None:
    """Give each particle one standard normal number, and add `scale * spreads` times it to the rows from `row` on."""
    first, first_share = _stretch(pool, tiles, stream)
    second, second_share = _stretch(pool, tiles, stream)
    for i in range(len(spreads)):
        if spreads[i] * scale != 0:
            one, other = first_share * spreads[i] * scale, second_share * spreads[i] * scale
            for tile in range(tiles):
                noise = get(first, tile) * one + get(second, tile) * other
                put(rows, (row + i, tile), get(rows, (row + i, tile)) + noise)


@inner
def diffuse(rows: Array, factor: Array, scale: float, tiles: int, pool: Array, stream: Streams) -> None:
    """Add noise to the first rows. `scale * factor` is the lower triangular root of its covariance."""
    for j in range(len(factor)):
        if factor[j, j] > 0:
            scatter(rows, j, factor[j:, j], scale, tiles, pool, stream)


@inner
def confine(rows: Array, bounds: Array, sound: Array) -> None:
    """Clip the first rows to their bounds. A non-finite value reverts to its last good one, which `sound` keeps."""
    for i in range(len(bounds)):
        lowest, highest = bounds[i, 0], bounds[i, 1]
        for tile in range(sound.shape[1]):
            value = get(rows, (i, tile))
            value = if_finite(value, value, get(sound, (i, tile)))
            value = if_above(value, highest, highest, if_above(lowest, value, lowest, value))
            put(rows, (i, tile), value)
            put(sound, (i, tile), value)


@intrinsic
def _lane(_: Any, lanes: Any, index: Any) -> Any:
    return float64(lanes, index), lambda context, builder, signature, arguments: builder.extract_element(*arguments)


@inner
def total(lanes: Lanes) -> float:
    result = 0.0
    for index in range(WIDTH):
        result += _lane(lanes, index)
    return result


@inner
def least(lanes: Lanes) -> float:
    result = math.inf
    for index in range(WIDTH):
        result = min(result, _lane(lanes, index))
    return result


@inner
def average(rows: Array, row: int, weights: Array) -> float:
    """The weighted mean of a row, over the particles in which it is finite."""
    weighted, mass = splat(0.0), splat(0.0)
    for tile in range(len(weights)):
        value, weight = get(rows, (row, tile)), get(weights, tile)
        weighted += if_finite(value, value * weight, 0.0)
        mass += if_finite(value, weight, 0.0)
    return total(weighted) / total(mass)


@compiled
def moments(rows: Array, size: int, weights: Array) -> tuple[Array, Array]:
    """The mean and covariance of the first rows, under weights that sum to one."""
    # Offsets from one particle are small beside the values, and all zero in a row of equal values.
    origin, offsets, sums = rows[:size, 0, 0].copy(), np.empty((size, 2, WIDTH)), np.zeros((size, size + 1, WIDTH))
    for tile in range(0, len(weights), 2):  # two at once, which halves the traffic to the sums
        twin = min(tile + 1, len(weights) - 1)
        weight, twin_weight = get(weights, tile), get(weights, twin) * (twin > tile)
        for i in range(size):
            one, other = get(rows, (i, tile)) - origin[i], get(rows, (i, twin)) - origin[i]
            put(offsets, (i, 0), one)
            put(offsets, (i, 1), other)
            one, other = one * weight, other * twin_weight
            put(sums, (i, size), get(sums, (i, size)) + one + other)
            for j in range(i + 1):
                put(sums, (i, j), get(sums, (i, j)) + one * get(offsets, (j, 0)) + other * get(offsets, (j, 1)))
    shift, covariance = np.empty(size), np.empty((size, size))
    for i in range(size):
        shift[i] = total(get(sums, (i, size)))
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = total(get(sums, (i, j))) - shift[i] * shift[j]
    return origin + shift, covariance


@inner
def transform(rows: Array, origin: Array, lower: Array, target: Array, tiles: int) -> None:
    """Each particle `x` becomes `target + lower @ (x - origin)`, for a lower triangular matrix."""
    for i in range(len(lower) - 1, -1, -1):  # downwards, so that it can be done in place
        shift = target[i]
        for j in range(i + 1):
            shift -= lower[i, j] * origin[j]
        for tile in range(tiles):
            value = splat(shift)
            for j in range(i + 1):
                value += get(rows, (j, tile)) * lower[i, j]
            put(rows, (i, tile), value)


@compiled
def cholesky(covariance: Array) -> Array:
    """The lower Cholesky factor. A direction with no variance left gets a zero column, not an error."""
    factor = np.zeros(covariance.shape)
    for j in range(len(factor)):
        for i in range(j, len(factor)):
            entry = covariance[i, j]
            for k in range(j):
                entry -= factor[i, k] * factor[j, k]
            if i == j and not entry > _NEGLIGIBLE * covariance[j, j] + 1e-300:
                break
            factor[i, j] = math.sqrt(entry) if i == j else entry / factor[j, j]
    return factor


@inner
def inverted(factor: Array) -> Array:
    """The inverse of such a factor, with a zero row for each zero column."""
    inverse = np.zeros(factor.shape)
    for i in range(len(factor)):
        for j in range(i + 1 if factor[i, i] > 0 else 0):
            entry = 1.0 if i == j else 0.0
            for k in range(j, i):
                entry -= factor[i, k] * inverse[k, j]
            inverse[i, j] = entry / factor[i, i]
    return inverse
