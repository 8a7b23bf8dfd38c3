"""Look-up tables, for relations that are known only by measurement."""

from collections.abc import Iterable
from itertools import pairwise

import sympy

from decomp.errors import ModelError
from decomp.model.checks import number
from submodels.symbolic.formula import Lookup

MOST_POINTS = 1000


class Table:
    """A function for use in equations: linear between the points `(x, y)`, and flat outside them."""

    def __init__(self, x: Iterable[float], y: Iterable[float]) -> None:
        xs, ys = ([number(value, "A point of a table") for value in values] for values in (x, y))
        if not 2 <= len(xs) == len(ys) <= MOST_POINTS:
            raise ModelError(f"A table needs as many x as y, from 2 to {MOST_POINTS}; it has {len(xs)} and {len(ys)}.")
        for before, after in pairwise(xs):
            if after <= before:
                raise ModelError(f"A table's x must rise, but {after:g} follows {before:g}.")
        self._points = [sympy.Tuple(*map(sympy.Float, values)) for values in (xs, ys)]

    def __call__(self, argument: sympy.Basic) -> sympy.Basic:
        return Lookup(argument, *self._points)
