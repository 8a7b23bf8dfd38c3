"""Runs a kernel forward with no filter: once along a log, or for many samples until an event."""

import math

import numpy as np

from submodels.compiler.loader import Loader
from submodels.kernel import FIRST_CONSTANT_ROW, STEP_ROW, TIME_ROW, Kernel
from submodels.lanes import compiled, execute, get, if_above, if_finite, put, splat
from submodels.tiles import WIDTH, Array, Indices, aligned, padded

MOST_SUBSTEPS = 1024
_TILES_AT_ONCE = 32  # enough to pay for what a stage works out once, few enough to stay in the cache


@compiled
def substep_count(elapsed: float, max_step: float) -> int:
    if elapsed <= 0:
        return 0
    return max(1, math.ceil(min(elapsed / max_step - 0.01, MOST_SUBSTEPS)))


def trajectory(
    loader: Loader,
    kernel: Kernel,
    constants: Array,
    start: Array,
    times: Array,
    inputs: Array,
    max_step: float,
) -> Array:
    """The outputs, as `[sample, output]`. The last given rows are `inputs[sample]`, each held until the next."""
    variables, outputs = aligned(kernel.rows, 1), np.empty((len(times), kernel.outputs))
    variables[: len(start)] = start[:, None, None]
    programs = kernel.step.load(loader), kernel.observe.load(loader)
    times, inputs = np.array(times, dtype=float), np.array(inputs, dtype=float, order="C")
    _follow(*programs, variables, _in_every_lane(constants), kernel.given, times, inputs, max_step, outputs)
    return outputs


def first_crossings(
    loader: Loader, kernel: Kernel, constants: Array, starts: Array, times: Array, inputs: Array, draws: Array
) -> Array:
    """When each sample's lowest output first reaches zero or cannot be computed; infinity if it never does.

    The kernel's steps must observe. `starts[sample]` fills the first given rows. The others are the inputs:
    from `times[k]` on, input j is `inputs[k, j, 0] + inputs[k, j, 1] * draws[sample, j]`.
    """
    step, lanes = kernel.step.load(loader), _in_every_lane(constants)
    times, inputs = np.array(times, dtype=float), np.array(inputs, dtype=float, order="C")
    crossings = []
    for first in range(0, len(starts), _TILES_AT_ONCE * WIDTH):
        batch = slice(first, first + _TILES_AT_ONCE * WIDTH)
        start, draw = padded(starts[batch]).T, padded(draws[batch]).T
        tiles = start.shape[1] // WIDTH
        # An odd row length keeps the rows from competing for the same cache sets.
        variables, found = aligned(kernel.rows, tiles | 1), np.full((tiles, WIDTH), np.inf)
        variables[: len(start), :tiles] = start.reshape(len(start), tiles, WIDTH)
        draw = draw.reshape(len(draw), tiles, WIDTH).copy()
        _until_crossing(step, variables, lanes, kernel.given, kernel.outputs, times, inputs, draw, found)
        crossings.append(found.ravel())
    return np.concatenate(crossings)[: len(starts)]


def _in_every_lane(constants: Array) -> Array:
    lanes = aligned(FIRST_CONSTANT_ROW + len(constants))
    lanes[FIRST_CONSTANT_ROW:] = constants[:, None]
    return lanes


@compiled
def _follow(
    step: Indices,
    observe: Indices,
    variables: Array,
    constants: Array,
    given: int,
    times: Array,
    inputs: Array,
    max_step: float,
    outputs: Array,
) -> None:
    for k in range(len(times)):
        elapsed = times[k] - times[max(k - 1, 0)]
        substeps = substep_count(elapsed, max_step)
        for substep in range(substeps):
            put(constants, TIME_ROW, times[k - 1] + (substep + 0.5) * elapsed / substeps)
            put(constants, STEP_ROW, elapsed / substeps)
            execute(step, variables, constants, 1)
        for j in range(inputs.shape[1]):
            put(variables, (given - inputs.shape[1] + j, 0), inputs[k, j])
        put(constants, TIME_ROW, times[k])
        execute(observe, variables, constants, 1)
        for j in range(outputs.shape[1]):
            outputs[k, j] = variables[given + j, 0, 0]


@compiled
def _until_crossing(
    step: Indices,
    variables: Array,
    constants: Array,
    given: int,
    outputs: int,
    times: Array,
    inputs: Array,
    draws: Array,
    found: Array,
) -> None:
    tiles, margins, waiting = len(found), np.zeros_like(found), np.zeros(WIDTH)
    for k in range(len(times)):
        for j in range(len(draws)):
            for tile in range(tiles):
                value = get(draws, (j, tile)) * inputs[k, j, 1] + inputs[k, j, 0]
                put(variables, (given - len(draws) + j, tile), value)
        put(constants, TIME_ROW, times[k])
        put(constants, STEP_ROW, times[min(k + 1, len(times) - 1)] - times[k])
        execute(step, variables, constants, tiles)

        elapsed, latest = times[k] - times[max(k - 1, 0)], splat(-np.inf)
        for tile in range(tiles):
            margin = splat(np.inf)
            for row in range(given, given + outputs):
                local = get(variables, (row, tile))
                local = if_finite(local, local, 0.0)
                margin = if_above(local, margin, margin, local)
            overshoot = margin / (margin - get(margins, tile))
            crossing = times[k] - elapsed * if_finite(overshoot, overshoot, 0.0)
            earlier = get(found, tile)
            when = if_finite(earlier, earlier, if_above(margin, 0.0, np.inf, crossing))
            put(found, tile, when)
            put(margins, tile, margin)
            latest = if_above(when, latest, when, latest)
        put(waiting, (), latest)
        for lane in range(WIDTH):
            if waiting[lane] == np.inf:
                break
        else:
            return
