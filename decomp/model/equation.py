"""An acausal equation, and what can be solved for in it."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import sympy

from decomp.errors import ModelError
from submodels.symbolic.formula import Expression, Formula, compacted, formula, slot, uncomputable

_INVERSES = {sympy.exp: sympy.log, sympy.log: sympy.exp, sympy.sinh: sympy.asinh, sympy.asinh: sympy.sinh}


def expression(value: Any, where: str) -> Expression:
    """A user's number or SymPy expression, checked. Text is refused: it is never evaluated."""
    if isinstance(value, Expression):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float | sympy.Basic):
        raise ModelError(f"{where} must be a number or a SymPy expression, not {value!r}.")
    if isinstance(value, sympy.Basic) and (part := uncomputable(value)):
        raise ModelError(f"{where} uses {part}, which cannot be compiled. For a rate of change, write der(x).")
    return Expression.of(value)


class Equation(NamedTuple):
    """`sides` holds the left and the right side. `part` is the copy of a component that it belongs to."""

    sides: Expression
    part: str = ""

    @staticmethod
    def of(left: sympy.Basic, right: sympy.Basic, part: str = "") -> Equation:
        return Equation(Expression.of(sympy.Tuple(left, right)), part)

    @staticmethod
    def defining(name: str, value: Expression, part: str = "") -> Equation:
        return Equation(Expression(_definition(value.formula, len(value.names)), (*value.names, name)), part)

    @property
    def names(self) -> tuple[str, ...]:
        return self.sides.names

    @property
    def subject(self) -> str | None:
        """The variable that stands alone on the left, if one does."""
        left = self.sides.formula.expression[0]
        return self.names[int(left.name[1:])] if left.is_Symbol else None

    def renamed(self, rename: Callable[[str], str]) -> Equation:
        return Equation(self.sides.renamed(rename), self.part)

    def residual(self) -> Expression:
        return Expression(_residual(self.sides.formula), self.names)

    def solved_for(self, name: str) -> Expression | None:
        """The one solution in closed form, if there is such a thing."""
        solution = _solution(self.sides.formula, self.names.index(name))
        return solution and self.sides.derived(solution)

    def with_infinite(self, name: str) -> Equation:
        """What is left when a parameter is infinite: `i = V / R` becomes `i = 0`."""
        return Equation(self.sides.derived(_at_infinity(self.sides.formula, self.names.index(name))), self.part)

    def __str__(self) -> str:
        return " = ".join(map(str, self.sides.symbolic()))


@cache
def _definition(value: Formula, slots: int) -> Formula:
    return formula(sympy.Tuple(slot(slots), value.expression))


@cache
def _residual(sides: Formula) -> Formula:
    left, right = sides.expression
    return formula(left - right)


@cache
def _at_infinity(sides: Formula, index: int) -> tuple[Formula, tuple[int, ...]]:
    parameter = slot(index)
    left, right = sides.expression
    if left.has(parameter) != right.has(parameter):  # R i = V means i = V / R
        holder, other = (left, right) if left.has(parameter) else (right, left)
        if parameter in sympy.Mul.make_args(holder):
            left, right = holder / parameter, other / parameter
    return compacted(sympy.Tuple(left, right).xreplace({parameter: sympy.oo}))


@cache
def _solution(sides: Formula, index: int) -> tuple[Formula, tuple[int, ...]] | None:
    unknown = slot(index)
    left, right = sides.expression
    if right.has(unknown):
        left, right = (left - right, sympy.S.Zero) if left.has(unknown) else (right, left)
    # Peel one-to-one operations off the side that holds the unknown.
    while left != unknown:
        if line := _as_line(left, unknown):
            return None if line[0] == 0 else compacted((right - line[1]) / line[0])
        holders = [argument for argument in left.args if argument.has(unknown)]
        if len(holders) != 1:
            return None
        if left.is_Add or left.is_Mul:
            rest = left.func(*(argument for argument in left.args if argument is not holders[0]))
            right = right - rest if left.is_Add else right / rest
        elif left.is_Pow and left.exp == -1:
            right = 1 / right
        elif left.func in _INVERSES:
            right = _INVERSES[left.func](right)
        else:
            return None
        left = holders[0]
    return compacted(right)


def _as_line(value: sympy.Basic, unknown: sympy.Symbol) -> tuple[sympy.Basic, sympy.Basic] | None:
    """The slope and the intercept, if the value is linear in the unknown."""
    if not value.has(unknown):
        return sympy.S.Zero, value
    if value == unknown:
        return sympy.S.One, sympy.S.Zero
    if value.is_Add:
        lines = [line for term in value.args if (line := _as_line(term, unknown))]
        if len(lines) == len(value.args):
            return sympy.Add(*(slope for slope, _ in lines)), sympy.Add(*(rest for _, rest in lines))
    if value.is_Mul:
        factor, holder = value.as_independent(unknown)
        if not holder.is_Mul and (line := _as_line(holder, unknown)):
            return factor * line[0], factor * line[1]
    return None
