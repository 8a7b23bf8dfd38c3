"""Look-up tables, for relations that are known only by measurement."""

from collections.abc import Iterable
from itertools import pairwise

import sympy

from decomp.errors import ModelError
from decomp.model.checks import number
from submodels.symbolic.formula import Lookup

MOST_POINTS = 1000


class Table:
    """A look-up table for use in equations: linear between its points, and flat outside them.

    Call it with a SymPy expression, as you would any function.

    Args:
        x: The arguments, from 2 to 1,000 of them. They must rise.
        y: The value at each.

    Examples:
        >>> import decomp, sympy
        >>> opening = decomp.Table([0, 1, 2], [0.0, 0.8, 1.0])
        >>> u = sympy.Symbol("u")
        >>> valve = decomp.Model(inputs=[u], sensors={"flow": decomp.Sensor(opening(u), noise=0.01)})
        >>> decomp.simulate(valve, {"time": [0, 1], "u": [0.5, 5.0]}, noise=False)["flow"].to_list()
        [0.4, 1.0]
    """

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
