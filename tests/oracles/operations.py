"""Runs one compiled operation on arrays, so that it can be compared with NumPy or SciPy."""

import numpy as np

from decomp.engines.worker import local_loader
from submodels.compiler.build import build_kernel
from submodels.lanes import execute
from submodels.symbolic.equations import Equations, Statement
from submodels.tiles import WIDTH, aligned, padded


def compute(operation, operands, results=1, loader=None):
    """From `operands[operand, lane]` to `[result, lane]`."""
    operands = np.array(operands, dtype=float)
    given, outputs = (tuple(f"{kind}{i}" for i in range(n)) for kind, n in (("a", len(operands)), ("r", results)))
    kernel, _ = build_kernel(Equations((Statement(outputs, operation, given),), (), given, outputs))
    lanes = padded(operands.T).T.reshape(len(given), -1, WIDTH)
    variables = aligned(kernel.rows, lanes.shape[1])
    variables[: len(given)] = lanes
    execute(kernel.observe.load(loader or local_loader()), variables, aligned(2), lanes.shape[1])
    return variables[kernel.given : kernel.given + results].reshape(results, -1)[:, : operands.shape[1]]
