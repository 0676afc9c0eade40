"""Elementary functions of complex arrays, in arithmetic that vectorises.

XLA's own complex exp, log, sqrt and divide call scalar routines and guard against ranges that never occur
here, at five to ten times the cost. These are good to a few units in the last place for magnitudes from
1e-150 to 1e150. NumPy takes its own.
"""

import math
import operator
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..backend import Array, custom_jvp, numpy_has, ops, xp

_SINE = [(-1) ** k / math.factorial(2 * k + 1) for k in range(8)]
_COSINE = [(-1) ** k / math.factorial(2 * k) for k in range(9)]
_ARTANH = [1 / (2 * k + 1) for k in range(10)]
_ARCTAN = [(-1) ** k / (2 * k + 1) for k in range(11)]
# π/2 in three parts, the first two so short that their multiples are exact (Cody and Waite).
_QUARTER_TURN = (1.5707963267341256, 6.077100506303966e-11, 2.0222662487959506e-21)
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_MANTISSA_BITS = 52


def abs2(z: Array) -> Array:
    """|z|²."""
    return z.real * z.real + z.imag * z.imag


@numpy_has(operator.mul)
def times(real: Any, z: Array) -> Array:
    """A real number times a complex one, in two products instead of four."""
    return ops.complex(real * z.real, real * z.imag)


def times_j(z: Array) -> Array:
    return ops.complex(-z.imag, z.real)


@numpy_has(np.reciprocal)
def reciprocal(z: Array) -> Array:
    scale = 1 / abs2(z)
    return ops.complex(scale * z.real, -scale * z.imag)


# Adding 0 clears the sign of a zero, by which NumPy would take the lower side of the cut.
@numpy_has(lambda z: np.sqrt(z + 0j))
def sqrt(z: Array) -> Array:
    """The root with a real part of at least 0. Each part has full relative precision. It may be NaN at 0."""
    right = z.real >= 0
    large = xp.sqrt(0.5 * (xp.sqrt(abs2(z)) + xp.where(right, z.real, -z.real)))
    small = 0.5 * z.imag / large
    sign = xp.where(z.imag < 0, -1.0, 1.0)
    return ops.complex(xp.where(right, large, sign * small), xp.where(right, small, sign * large))


@numpy_has(np.exp)
def exp(z: Array) -> Array:
    """e^z for |Im z| up to 1e6."""
    quarters = xp.round(z.imag * (2 / math.pi))
    angle = z.imag
    for part in _QUARTER_TURN:
        angle = angle - quarters * part
    sine, cosine = angle * horner(_SINE, angle * angle), horner(_COSINE, angle * angle)
    quadrant = quarters - 4 * xp.floor(0.25 * quarters)
    odd = (quadrant == 1) | (quadrant == 3)
    size = xp.where(quadrant >= 2, -1.0, 1.0) * xp.exp(z.real)
    return ops.complex(size * xp.where(odd, -sine, cosine), size * xp.where(odd, cosine, sine))


def _real_log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return real_log(*primals), tangents[0] / primals[0]


@numpy_has(np.log)
@custom_jvp(_real_log_jvp)
def real_log(x: Array) -> Array:
    """ln x for finite x above 0."""
    bits = ops.bitcast_convert_type(x, xp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    near_one = ops.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), xp.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return exponent.astype(xp.int32).astype(xp.float64) * math.log(2) + 2 * ratio * horner(_ARTANH, ratio**2)


@numpy_has(lambda z: np.angle(z + 0j))
def angle(z: Array) -> Array:
    """arg z, from the nearest multiple of π/8 and a short series."""
    x, y = abs(z.real), abs(z.imag)
    steep = y > x
    near, far = xp.where(steep, x, y), xp.where(steep, y, x)
    second, third = (near > math.tan(k * math.pi / 16) * far for k in (1, 3))
    tangent = xp.where(third, 1.0, xp.where(second, math.tan(math.pi / 8), 0.0))
    rest = (near - tangent * far) / (far + tangent * near)
    result = xp.where(third, math.pi / 4, xp.where(second, math.pi / 8, 0.0)) + rest * horner(
        _ARCTAN, rest**2
    )
    result = xp.where(steep, math.pi / 2 - result, result)
    result = xp.where(z.real < 0, math.pi - result, result)
    return xp.where(z.imag < 0, -result, result)


def _log_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return log(*primals), tangents[0] * reciprocal(*primals)


@custom_jvp(_log_jvp)
def log(z: Array) -> Array:
    return ops.complex(0.5 * real_log(abs2(z)), angle(z))


def horner(coefficients: Sequence[float] | Sequence[Array], x: Array) -> Array:
    """Σ c_k x^k."""
    result: Any = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return result


def polynomial(coefficients: Sequence[float], z: Array, shorter: Mapping[int, Array] | None = None) -> Array:
    """Σ c_k z^k for real c_k, at half the cost of Horner's rule: the remainder by z's real quadratic.

    Where `shorter[count]` holds, the result is that of the first `count` coefficients, bit for bit.
    """
    trace, determinant = 2 * z.real, abs2(z)
    high: Array | float = coefficients[-1]
    low: Array | float = coefficients[-2]
    for power in range(len(coefficients) - 3, -1, -1):
        high, low = low + trace * high, coefficients[power] - determinant * high
        if shorter and power + 2 in shorter:
            high = xp.where(shorter[power + 2], coefficients[power + 1], high)
            low = xp.where(shorter[power + 2], coefficients[power], low)
    return ops.complex(high * z.real + low, high * z.imag)
