"""The functions that an expression can call, and the bounds that keep SymPy's exact arithmetic short."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import sympy

from decomp.errors import ModelError
from decomp.model.files.limits import LARGEST_EXPONENT, MOST_ARGUMENTS, MOST_EXTREMES

_LARGEST_EXACT = 1_000_000


class Function(NamedTuple):
    build: Callable[..., sympy.Basic]
    fewest: int = 1
    most: int = 1


def power(base: sympy.Basic, exponent: sympy.Basic) -> sympy.Basic:
    _check_exponent(exponent)
    if base.is_zero and exponent.is_negative:
        raise ModelError("this divides by zero.")
    if exponent.is_Rational and exponent.q > LARGEST_EXPONENT:
        exponent = sympy.Float(exponent)  # an exact root of a high order takes huge integers
    return sympy.Pow(base, exponent)


def _exp(exponent: sympy.Basic) -> sympy.Basic:
    """SymPy turns exp(n log(x)) into a power, which must be as bounded as any other."""
    terms = [term.as_coeff_Mul() for term in sympy.Add.make_args(exponent)]
    powers = [power(rest.args[0], factor) for factor, rest in terms if isinstance(rest, sympy.log)]
    others = [factor * rest for factor, rest in terms if not isinstance(rest, sympy.log)]
    return sympy.Mul(*powers, sympy.exp(sympy.Add(*others)))


def _extreme(kind: type[sympy.Basic], *values: sympy.Basic) -> sympy.Basic:
    if max(map(_extreme_levels, values)) >= MOST_EXTREMES:
        raise ModelError(f"min and max nest past the limit of {MOST_EXTREMES} levels. Give a part a name of its own.")
    return kind(*values)


def _extreme_levels(value: sympy.Basic) -> int:
    return isinstance(value, sympy.Min | sympy.Max) + max(map(_extreme_levels, value.args), default=0)


_min, _max = partial(_extreme, sympy.Min), partial(_extreme, sympy.Max)

# By SymPy's names, where a file has another.
SPELLINGS = {"Abs": "abs", "Min": "min", "Max": "max", "ceiling": "ceil", "Heaviside": "heaviside", "ITE": "where"}
_PLAIN = ("sqrt", "log", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "asinh", "sign", "floor")
FUNCTIONS = {
    **{name: Function(getattr(sympy, name)) for name in _PLAIN},
    "abs": Function(sympy.Abs),
    "atan2": Function(sympy.atan2, 2, 2),
    "ceil": Function(sympy.ceiling),
    "clip": Function(lambda value, low, high: _min(_max(value, low), high), 3, 3),
    "exp": Function(_exp),
    "heaviside": Function(sympy.Heaviside, 1, 2),
    "ln": Function(sympy.log),
    "log10": Function(lambda value: sympy.log(value) / math.log(10)),
    "max": Function(_max, 2, MOST_ARGUMENTS),
    "min": Function(_min, 2, MOST_ARGUMENTS),
}


def rounded(value: sympy.Basic) -> sympy.Basic:
    """With its constants as floats, but for pi and small fractions. What no float can hold is refused."""
    floats = {}
    for node in value.atoms(sympy.Atom, sympy.Pow, sympy.Function):
        if node.is_number and node is not sympy.pi:
            number = _real(node)
            if not (node.is_Float or (node.is_Rational and max(abs(node.p), node.q) <= _LARGEST_EXACT)):
                floats[node] = sympy.Float(number)
        elif node.is_Pow:
            _check_exponent(node.exp)
    return rounded(value.xreplace(floats)) if floats else value


def _real(constant: sympy.Basic) -> float:
    try:
        number = float(constant)
    except TypeError:
        number = math.nan
    if math.isnan(number):
        raise ModelError("this has no real value.")
    if math.isinf(number) or (number == 0 and constant.is_Float and not constant.is_zero):
        raise ModelError("this holds a number outside the limits of a float, 1e-323 to 1e308.")
    return number


def _check_exponent(exponent: sympy.Basic) -> None:
    if exponent.is_number and abs(_real(exponent)) > LARGEST_EXPONENT:
        raise ModelError(f"the exponent {float(exponent):g} is over the limit of {LARGEST_EXPONENT}.")
