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
# (2 atanh(s) / s - 2) / s^2 in powers of s^2, by Chebyshev interpolation for |s| <= 0.1717.
_ATANH_TAIL = (
    0.666666666666667, 0.3999999999989889, 0.28571428626253836, 0.22222211089379496,
    0.1818289243253687, 0.15331611722055008, 0.14617807153417325,
)  # fmt: skip


def polynomial(x: Vector, coefficients: Sequence[float]) -> Vector:
    """Lowest power first. Two interleaved Horner chains halve the wait for each result."""
    square = x * x

    def horner(terms: Sequence[float]) -> Vector:
        total = x.like(terms[-1])
        for term in reversed(terms[:-1]):
            total = total * square + term
        return total

    return horner(coefficients[1::2]) * x + horner(coefficients[0::2])


def _nearest_exponent(x: Vector) -> Vector:
    """The integer k, as bits, such that 2^k is within a factor of root 2 of a positive normal x."""
    return x.bits().plus(-_ROOT_HALF_BITS) >> _MANTISSA_BITS


def _as_real(k: Vector) -> Vector:
    return k.plus(_ROUNDER_BITS).from_bits() - _ROUNDER


def _logarithm(k: Vector, s: Vector) -> Vector:
    """ln(m 2^k) from s = (m - 1) / (m + 1), since ln m = 2 atanh s."""
    square = s * s
    return k * math.log(2) + (s * square * polynomial(square, _ATANH_TAIL) + (s + s))


def log(x: Vector) -> Vector:
    subnormal = x < 2.0**-1022
    normal = where(subnormal, x * 2.0**54, x)
    exponent = _nearest_exponent(normal)
    k, m = _as_real(exponent), normal.bits().minus(exponent << _MANTISSA_BITS).from_bits()
    # The special values ride on k, so the long wait for the series is not made longer.
    k = where(x > 0, where(subnormal, k - 54.0, k), where(x.equals(0), -math.inf, math.nan))
    return _logarithm(where(x.equals(math.inf), x, k), (m - 1.0) / (m + 1.0))


def arcsinh(x: Vector) -> Vector:
    huge = abs(x) > 2.0**500  # its square would overflow; out here, halving x takes ln 2 from the result
    sinh = where(huge, abs(x) * 2.0**-64, abs(x))
    cosh = where(huge, sinh, sqrt(1.0 + sinh * sinh))
    exponent = _nearest_exponent(sinh + cosh)
    # With u the result and v = k ln 2, s = tanh((u - v) / 2) = (sinh u - sinh v) / (cosh u + cosh v).
    # Unlike the logarithm of the rounded sum, that loses nothing near zero.
    rising, falling = _two_to_the(exponent.plus(-1)), _two_to_the(~exponent)
    s = (sinh - (rising - falling)) / (cosh + (rising + falling))
    result = _logarithm(where(huge, _as_real(exponent) + 64.0, _as_real(exponent)), s)
    return where(sinh < math.inf, result, sinh).call("copysign", x)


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
