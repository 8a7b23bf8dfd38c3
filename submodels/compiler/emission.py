"""Writes a stage as one function in LLVM's language. It holds numbers and generated names only."""

import hashlib
import math
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

from llvmlite import ir

from submodels.compiler import elementary, linear
from submodels.compiler.loader import Source
from submodels.compiler.staging import Stage
from submodels.compiler.vector import REALS, Vector, constant, where
from submodels.equations import LinearSolve, Operation, Propagator, Root
from submodels.formula import Formula, differentiate, formula

_INDEX = ir.IntType(64)
# (variables, constants, table, copies, tiles in a row of `variables`, tiles to compute)
SIGNATURE = ir.FunctionType(ir.VoidType(), [ir.PointerType()] * 3 + [_INDEX] * 3)
_PLACEHOLDER = "stage_without_a_name"


@cache
def emit(stage: Stage) -> Source:
    module = ir.Module()
    function = ir.Function(module, SIGNATURE, _PLACEHOLDER)
    function.attributes.add("nounwind")
    variables, constants, table, copies, stride, tiles = function.args
    for pointer in (variables, constants, table):
        pointer.add_attribute("noalias")
    builder = ir.IRBuilder(function.append_basic_block())
    line_length = stage.constants + stage.loads + len(stage.stores)

    def element(pointer: Any, index: Any, kind: Any = REALS) -> Any:
        return builder.gep(pointer, [index], inbounds=True, source_etype=kind)

    def load(pointer: Any) -> Vector:
        return Vector(builder, builder.load(pointer, align=8, typ=REALS))

    with _counting(builder, copies) as copy:
        line = element(table, builder.mul(copy, _INDEX(line_length)), _INDEX)
        rows = [builder.load(element(line, _INDEX(i), _INDEX), typ=_INDEX) for i in range(line_length)]
        starts = [element(variables, builder.mul(row, stride)) for row in rows[stage.constants :]]
        values = {number: load(element(constants, rows[number])) for number in range(stage.constants)}
        _compute(builder, stage, values)
        with _counting(builder, tiles) as tile:
            loads = {stage.constants + i: load(element(starts[i], tile)) for i in range(stage.loads)}
            _compute(builder, stage, values := values | loads, fixed=values.keys() - loads.keys())
            for start, number in zip(starts[stage.loads :], stage.stores, strict=True):
                builder.store(values[number].value, element(start, tile), align=8)
    builder.ret_void()

    text = str(module)
    symbol = f"stage_{hashlib.sha256(text.encode()).hexdigest()[:24]}"
    return Source(symbol, text.replace(_PLACEHOLDER, symbol))


@contextmanager
def _counting(builder: Any, count: Any) -> Iterator[Any]:
    """A loop over `range(count)`, where the count is at least one."""
    entry, body = builder.block, builder.append_basic_block()
    builder.branch(body)
    builder.position_at_end(body)
    index = builder.phi(_INDEX)
    yield index
    following, after = builder.add(index, _INDEX(1)), builder.append_basic_block()
    index.add_incoming(_INDEX(0), entry)
    index.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, count), body, after)
    builder.position_at_end(after)


def _compute(builder: Any, stage: Stage, values: dict[int, Vector], fixed: Collection[int] = ()) -> None:
    """Add to `values` the results of every instruction whose operands are there."""
    first = stage.constants + stage.loads
    results = cache(partial(_results, builder))  # LLVM merges equal instructions, but not equal loops
    for operation, operands in stage.instructions:
        if first not in values and all(number in values for number in operands):
            slots = tuple(index for index, number in enumerate(operands) if number in fixed)
            values.update(enumerate(results(operation, tuple(values[n] for n in operands), slots), first))
        first += _result_count(operation)


def _result_count(operation: Operation) -> int:
    match operation:
        case Root(residuals):
            return len(residuals)
        case LinearSolve(size):
            return size
        case Propagator(size):
            return size * size
    return 1


def _results(builder: Any, operation: Operation, operands: Sequence[Vector], fixed: Collection[int]) -> list[Vector]:
    number = partial(constant, builder)
    match operation:
        case LinearSolve(size):
            return linear.solve(linear.square(operands[:-size]), operands[-size:])
        case Propagator():
            return linear.propagator(operands[:-1], operands[-1])
        case Root(residuals, guesses):
            unknowns = range(len(residuals))
            slopes = [[formula(differentiate(r.expression, i)) for i in unknowns] for r in residuals]

            def linearise(trial: list[Vector]) -> tuple[list[Vector], linear.Matrix]:
                def compute(formulas: Sequence[Formula]) -> list[Vector]:
                    return [f.compute([*trial, *operands], elementary, number) for f in formulas]

                return compute(residuals), [compute(row) for row in slopes]

            unused = [number(0.0)] * len(guesses)
            starts = [guess.compute([*unused, *operands], elementary, number) for guess in guesses]
            return linear.newton(linearise, [where(abs(start) < math.inf, start, 1.0) for start in starts])
    return [operation.compute(operands, elementary, number, fixed)]
