"""Elementary functions on vectors, under NumPy's names.

One call to the C library would make a whole loop scalar, so the common functions are written out as bit
operations and series. They agree with NumPy to a few units in the last place, special values included.
"""

import math
from collections.abc import Callable, Sequence

from submodels.compiler.vector import Vector, where

# ln 2 in two parts; the first has so few bits that its product with an exponent is exact.
_LN2_HIGH = 2977044471 / 2**32
_LN2_LOW = 1.9082149292705877e-10
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
# Adding this rounds to an integer and leaves that integer in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_ROUNDER_BITS = 0x4338 << 48
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD


def polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Lowest power first. Two interleaved Horner chains halve the wait for each result."""
    square = x * x

    def horner(terms: Sequence[float]) -> Vector:
        total = x.like(terms[-1])
        for term in reversed(terms[:-1]):
            total = total * square + term
        return total

    return horner(coefficients[1::2]) * x + horner(coefficients[0::2])


def _log(x: Vector, remainder: Vector | None = None, halvings: Vector | float = 0.0) -> Vector:
    """ln((x + remainder) * 2^halvings), for a positive normal x and a remainder lost in rounding it."""
    exponent = x.bits().plus(-_ROOT_HALF_BITS) >> _MANTISSA_BITS
    scale = (~exponent).plus(1) << _MANTISSA_BITS  # added to the bits, it divides by 2^exponent
    excess = x.bits().plus(scale).from_bits() - 1.0  # the mantissa lies within a factor of root 2 of 1
    if remainder is not None:
        excess = excess + remainder * x.like(1.0).bits().plus(scale).from_bits()
    power = exponent.plus(_ROUNDER_BITS).from_bits() - _ROUNDER + halvings
    # ln(1 + f) = 2 atanh(s) with s = f / (2 + f), and 2 s = f - s f keeps the leading term exact.
    s = excess / (2.0 + excess)
    tail = s * s * polynomial(s * s, [2 / (2 * k + 1) for k in range(1, 10)])
    return power * _LN2_HIGH + (excess - (s * (excess - tail) - power * _LN2_LOW))


def log(x: Vector) -> Vector:
    subnormal = x < 2.0**-1022
    result = _log(where(subnormal, x * 2.0**54, x), halvings=where(subnormal, -54.0, 0.0))
    edge = where(x < 0, math.nan, where(x.equals(0), -math.inf, x))
    return where((x > 0) & (x < math.inf), result, edge)


def arcsinh(x: Vector) -> Vector:
    size = abs(x)
    huge = size > 2.0**28  # from here on it is ln 2x, and x squared may overflow
    root = sqrt(1.0 + size * size)
    total = root + size
    # Near zero the result is mostly what rounding took from the root and the sum, so that is put back.
    lost = (root - total) + size + 0.5 * size.call("fma", size, (-root).call("fma", root, 1.0))
    result = _log(where(huge, size, total), where(size < 1.0, lost, 0.0), where(huge, 1.0, 0.0))
    return where(size < math.inf, result, size).call("copysign", x)


def _reduce(x: Vector) -> tuple[Vector, Vector]:
    """The integer k, as bits, and e^r - 1, such that x = k ln 2 + r."""
    shifted = x * (1 / math.log(2)) + _ROUNDER
    k = shifted - _ROUNDER
    r = x - k * _LN2_HIGH - k * _LN2_LOW
    series = r + r * r * polynomial(r, [1 / math.factorial(n) for n in range(2, 14)])
    return shifted.bits().plus(-_ROUNDER_BITS), series


def _two_to_the(k: Vector) -> Vector:
    return (k.plus(_EXPONENT_BIAS) << _MANTISSA_BITS).from_bits()


def exp(x: Vector) -> Vector:
    k, series = _reduce(minimum(maximum(x, -750.0), 710.0))
    # Two factors, since 2^k alone may overflow or be subnormal.
    return (1.0 + series) * _two_to_the(k >> 1) * _two_to_the(k.plus(1) >> 1)


def expm1(x: Vector) -> Vector:
    k, series = _reduce(minimum(maximum(x, -40.0), 40.0))
    scale = _two_to_the(k)
    return where(x > 40.0, exp(x), series * scale + (scale - 1.0))


def tanh(x: Vector) -> Vector:
    decayed = expm1(-2.0 * abs(x))
    return (decayed / (decayed + 2.0)).call("copysign", x)


def power(base: Vector, exponent: Vector) -> Vector:
    """The error grows with the logarithm of the result: about one unit in the last place for each e-fold."""
    size = abs(base)
    unit = exponent.equals(0) | size.equals(1)
    result = exp(where(unit, 0.0, exponent * log(size)))
    whole, even = floor(exponent).equals(exponent), floor(exponent * 0.5).equals(exponent * 0.5)
    result = where(whole & ~even, result.call("copysign", base), result)
    return where((base < 0) & (base > -math.inf) & ~whole, math.nan, result)


def minimum(a: Vector, b: Vector | float) -> Vector:
    return where(a > b, b, a)


def maximum(a: Vector, b: Vector | float) -> Vector:
    return where(a < b, b, a)


def sign(x: Vector) -> Vector:
    return where(x > 0, 1.0, where(x < 0, -1.0, x))


def equal(a: Vector, b: Vector) -> Vector:
    return a.equals(b)


def _intrinsic(name: str) -> Callable[..., Vector]:
    return lambda x, *others: x.call(name, *others)


sqrt, floor, ceil = map(_intrinsic, ("sqrt", "floor", "ceil"))
# These call the C library, lane by lane: right, but several times slower.
sin, cos, tan, arcsin, arccos, arctan, arctan2, sinh, cosh = map(
    _intrinsic, ("sin", "cos", "tan", "asin", "acos", "atan", "atan2", "sinh", "cosh")
)
