"""Vectors of numbers in code that is being generated: arithmetic on them writes LLVM instructions."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from llvmlite import ir

from submodels.tiles import WIDTH

REALS = ir.VectorType(ir.DoubleType(), WIDTH)
INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
# Fused multiply-add and nothing else: infinities and NaN keep their meaning.
_FLAGS = ("contract",)


def _arithmetic(instruction: str, reflected: bool = False) -> Callable[[Vector, Vector | float], Vector]:
    def operator(self: Vector, other: Vector | float) -> Vector:
        left, right = (self.like(other), self) if reflected else (self, self.like(other))
        return Vector(self.builder, getattr(self.builder, instruction)(left.value, right.value, flags=_FLAGS))

    return operator


def _comparison(relation: str) -> Callable[[Vector, Vector | float], Vector]:
    def operator(self: Vector, other: Vector | float) -> Vector:
        return Vector(self.builder, self.builder.fcmp_ordered(relation, self.value, self.like(other).value))

    return operator


def _bitwise(instruction: str) -> Callable[[Vector, Vector | int], Vector]:
    def operator(self: Vector, other: Vector | int) -> Vector:
        return Vector(self.builder, getattr(self.builder, instruction)(self.value, self.like(other).value))

    return operator


@dataclass(frozen=True, eq=False)
class Vector:
    """One real in each lane; or, as the result of a comparison or of `bits`, one truth value or integer."""

    builder: Any
    value: Any

    __add__, __radd__ = _arithmetic("fadd"), _arithmetic("fadd", reflected=True)
    __sub__, __rsub__ = _arithmetic("fsub"), _arithmetic("fsub", reflected=True)
    __mul__, __rmul__ = _arithmetic("fmul"), _arithmetic("fmul", reflected=True)
    __truediv__, __rtruediv__ = _arithmetic("fdiv"), _arithmetic("fdiv", reflected=True)
    __lt__, __le__, __gt__, __ge__ = map(_comparison, ("<", "<=", ">", ">="))
    equals = _comparison("==")
    __and__, __or__, __xor__, __lshift__, __rshift__ = map(_bitwise, ("and_", "or_", "xor", "shl", "ashr"))
    plus, minus = map(_bitwise, ("add", "sub"))

    def __neg__(self) -> Vector:
        return Vector(self.builder, self.builder.fneg(self.value))

    def __invert__(self) -> Vector:
        return Vector(self.builder, self.builder.not_(self.value))

    def __abs__(self) -> Vector:
        return self.call("fabs")

    def like(self, other: Vector | float) -> Vector:
        """`other`, as a vector of this one's type."""
        if isinstance(other, Vector):
            return other
        number = float(other) if self.value.type == REALS else int(other)
        return Vector(self.builder, ir.Constant(self.value.type, [number] * WIDTH))

    def call(self, intrinsic: str, *others: Vector | float) -> Vector:
        arguments = [self.value, *(self.like(other).value for other in others)]
        function = _declare(self.builder, f"llvm.{intrinsic}.v{WIDTH}f64", REALS, [REALS] * len(arguments))
        return Vector(self.builder, self.builder.call(function, arguments))

    def bits(self) -> Vector:
        return Vector(self.builder, self.builder.bitcast(self.value, INTEGERS))

    def from_bits(self) -> Vector:
        return Vector(self.builder, self.builder.bitcast(self.value, REALS))


def constant(builder: Any, number: float) -> Vector:
    return Vector(builder, ir.Constant(REALS, [float(number)] * WIDTH))


def where(condition: Vector, yes: Vector | float, no: Vector | float) -> Vector:
    builder = condition.builder
    real = constant(builder, 0)
    return Vector(builder, builder.select(condition.value, real.like(yes).value, real.like(no).value))


def repeat(
    state: Sequence[Vector], body: Callable[[list[Vector]], tuple[list[Vector], Vector]], most: int
) -> list[Vector]:
    """Apply `body`, which returns the next state and the lanes that want another round, at most `most` times.

    A lane that has finished keeps its state, so its result does not depend on its neighbours.
    """
    builder = state[0].builder
    all_lanes = constant(builder, 0).equals(0)
    entry, loop = builder.block, builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    starts = [ir.IntType(32)(1), all_lanes.value, *(vector.value for vector in state)]
    round_number, active, *current = nodes = [builder.phi(start.type) for start in starts]

    proposed, again = body([Vector(builder, value) for value in current])
    kept = [builder.select(active, new.value, old) for new, old in zip(proposed, current, strict=True)]
    still_active = builder.and_(active, again.value)
    ends = [builder.add(round_number, round_number.type(1)), still_active, *kept]
    for node, start, end in zip(nodes, starts, ends, strict=True):
        node.add_incoming(start, entry)
        node.add_incoming(end, builder.block)

    any_lane = _declare(builder, f"llvm.vector.reduce.or.v{WIDTH}i1", ir.IntType(1), [active.type])
    rounds_left = builder.icmp_signed("<", round_number, round_number.type(most))
    after = builder.append_basic_block()
    builder.cbranch(builder.and_(builder.call(any_lane, [still_active]), rounds_left), loop, after)
    builder.position_at_end(after)
    return [Vector(builder, value) for value in kept]


def _declare(builder: Any, name: str, result: Any, arguments: list[Any]) -> Any:
    module = builder.module
    return module.globals.get(name) or ir.Function(module, ir.FunctionType(result, arguments), name)
