"""Runs a kernel forward with no filter: along a log, or until an event."""

import math
from typing import NamedTuple

import numpy as np

from submodels.compiler.loader import Loader
from submodels.kernel import FIRST_CONSTANT_ROW, STEP_ROW, TIME_ROW, Kernel
from submodels.lanes import compiled, execute, get, if_above, if_finite, put, splat
from submodels.tiles import WIDTH, Array, Indices, aligned, from_tiles, padded, to_tiles

MOST_SUBSTEPS = 1024
_TILES_AT_ONCE = 32  # enough to pay for what a stage works out once, few enough to stay in the cache


@compiled
def substep_count(elapsed: float, max_step: float) -> int:
    if elapsed <= 0:
        return 0
    return max(1, math.ceil(min(elapsed / max_step - 0.01, MOST_SUBSTEPS)))


class Crossings(NamedTuple):
    """For `[sample, output]`: when it reached zero, or infinity; and its value when the sample ended."""

    times: Array
    margins: Array


def trajectories(
    loader: Loader, kernel: Kernel, constants: Array, starts: Array, times: Array, inputs: Array, max_step: float
) -> tuple[Array, Array]:
    """The outputs as `[lane, sample, output]`, and the first given rows at the end, as `[lane, row]`.

    Each lane has its own `constants` and `starts`. The last given rows are `inputs[sample]`, each held until the next.
    """
    programs = kernel.step.load(loader), kernel.observe.load(loader)
    times, inputs = np.array(times, dtype=float), np.array(inputs, dtype=float, order="C")
    variables, lanes = aligned(kernel.rows, 1), aligned(FIRST_CONSTANT_ROW + constants.shape[1])
    ends = to_tiles(starts)
    outputs = np.empty((len(ends), WIDTH, len(times), kernel.outputs))
    for tile, own in enumerate(to_tiles(constants)):
        variables[: starts.shape[1], 0], lanes[FIRST_CONSTANT_ROW:] = ends[tile], own
        _follow(*programs, variables, lanes, kernel.given, times, inputs, max_step, outputs[tile])
        ends[tile] = variables[: starts.shape[1], 0]
    return outputs.reshape(-1, *outputs.shape[2:])[: len(starts)], from_tiles(ends, len(starts))


def first_crossings(
    loader: Loader,
    kernel: Kernel,
    constants: Array,
    starts: Array,
    times: Array,
    inputs: Array,
    draws: Array,
    first_ending: int = 0,
) -> Crossings:
    """Run each sample until an output from `first_ending` on reaches zero or cannot be computed.

    The kernel's steps must observe. `starts[sample]` fills the first given rows. The others are the inputs:
    from `times[k]` on, input j is `inputs[k, j, 0] + inputs[k, j, 1] * draws[sample, j]`.
    """
    step, lanes = kernel.step.load(loader), _in_every_lane(constants)
    times, inputs = np.array(times, dtype=float), np.array(inputs, dtype=float, order="C")
    batches = []
    for first in range(0, len(starts), _TILES_AT_ONCE * WIDTH):
        batch = slice(first, first + _TILES_AT_ONCE * WIDTH)
        start, draw = padded(starts[batch]).T, padded(draws[batch]).T
        tiles = start.shape[1] // WIDTH
        # An odd row length keeps the rows from competing for the same cache sets.
        variables, found = aligned(kernel.rows, tiles | 1), np.full((2, kernel.outputs, tiles, WIDTH), np.inf)
        variables[: len(start), :tiles] = start.reshape(len(start), tiles, WIDTH)
        draw = draw.reshape(len(draw), tiles, WIDTH).copy()
        _until_crossing(step, variables, lanes, kernel.given, first_ending, times, inputs, draw, found[0], found[1])
        batches.append(found.reshape(2, kernel.outputs, -1))
    return Crossings(*np.concatenate(batches, axis=2)[:, :, : len(starts)].transpose(0, 2, 1))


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
        for j in range(outputs.shape[2]):
            for lane in range(WIDTH):
                outputs[lane, k, j] = variables[given + j, 0, lane]


@compiled
def _until_crossing(
    step: Indices,
    variables: Array,
    constants: Array,
    given: int,
    first_ending: int,
    times: Array,
    inputs: Array,
    draws: Array,
    found: Array,
    final: Array,
) -> None:
    outputs, tiles, _ = found.shape
    history, settled, lowest_lanes = np.zeros((2, *found.shape)), np.zeros_like(found), np.zeros(WIDTH)
    running = tiles * WIDTH
    for k in range(len(times)):
        for j in range(len(draws)):
            for tile in range(tiles):
                value = get(draws, (j, tile)) * inputs[k, j, 1] + inputs[k, j, 0]
                put(variables, (given - len(draws) + j, tile), value)
        put(constants, TIME_ROW, times[k])
        put(constants, STEP_ROW, times[min(k + 1, len(times) - 1)] - times[k])
        execute(step, variables, constants, tiles)

        lowest = splat(np.inf)
        for row in range(outputs):
            for tile in range(tiles):
                margin = get(variables, (given + row, tile))
                margin = if_finite(margin, margin, 0.0 if row >= first_ending else 1.0)
                put(history, (k & 1, row, tile), margin)
                margin += get(settled, (row, tile))
                lowest = if_above(margin, lowest, lowest, margin)
        put(lowest_lanes, (), lowest)
        if lowest_lanes.min() <= 0:
            now, before, elapsed = history[k & 1], history[1 - (k & 1)], times[k] - times[max(k - 1, 0)]
            running -= _settle(now, before, times[k], elapsed, first_ending, settled, found, final)
            if running == 0:
                return


@compiled
def _settle(
    now: Array,
    before: Array,
    time: float,
    elapsed: float,
    first_ending: int,
    settled: Array,
    found: Array,
    final: Array,
) -> int:
    """Note this step's crossings, and count the samples that they end. What is noted is infinite in `settled`."""
    outputs, tiles, _ = found.shape
    ended = 0
    for tile in range(tiles):
        for lane in range(WIDTH):
            ends = False
            for row in range(outputs):
                margin = now[row, tile, lane]
                if margin + settled[row, tile, lane] <= 0:
                    overshoot = margin / (margin - before[row, tile, lane]) if margin < 0 else 0.0
                    found[row, tile, lane], settled[row, tile, lane] = time - elapsed * overshoot, np.inf
                    ends |= row >= first_ending
            for row in range(outputs * ends):
                settled[row, tile, lane], final[row, tile, lane] = np.inf, now[row, tile, lane]
            ended += ends
    return ended
