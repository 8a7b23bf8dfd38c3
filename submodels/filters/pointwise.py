"""Runs one submodel's kernel at any points, for filters that are written in Python."""

import numpy as np

from submodels.compiler.kernel import STEP_ROW, TIME_ROW, Kernel, in_every_lane
from submodels.compiler.loader import Loader
from submodels.jit import compiled
from submodels.lanes import execute, zero_tiles
from submodels.tiles import WIDTH, Array, Indices


class Pointwise:
    """One submodel's state transition and output functions. Points are `[point, given row]`."""

    def __init__(self, loader: Loader, kernel: Kernel, constants: Array) -> None:
        self._kernel, self._constants = kernel, in_every_lane(constants)
        self._step, self._observe = kernel.step.load(loader), kernel.observe.load(loader)

    def stepped(self, points: Array, time: float, seconds: float) -> Array:
        """The states after a step of `seconds` whose midpoint is at `time`."""
        return _run(self._step, self._kernel.rows, self._constants, points, time, seconds, 0, self._kernel.states)

    def observed(self, points: Array, time: float) -> Array:
        kernel = self._kernel
        return _run(self._observe, kernel.rows, self._constants, points, time, 0.0, kernel.given, kernel.outputs)


@compiled
def _run(
    program: Indices, rows: int, constants: Array, points: Array, time: float, step: float, first: int, count: int
) -> Array:
    tiles = -(-len(points) // WIDTH)
    variables, results = zero_tiles(rows, tiles), np.empty((len(points), count))
    for lane in range(WIDTH):
        constants[TIME_ROW, lane], constants[STEP_ROW, lane] = time, step
    for point in range(tiles * WIDTH):  # the last point fills the rest of the last tile
        for row in range(points.shape[1]):
            variables[row, point // WIDTH, point % WIDTH] = points[min(point, len(points) - 1), row]
    execute(program, variables, constants, tiles)
    for point in range(len(points)):
        for row in range(count):
            results[point, row] = variables[first + row, point // WIDTH, point % WIDTH]
    return results
