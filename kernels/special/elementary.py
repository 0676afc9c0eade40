"""Elementary functions of complex arrays, in arithmetic that vectorises.

XLA's own complex exp, log, sqrt and divide call scalar routines and guard against ranges that never occur
here, at five to ten times the cost. These are good to a few units in the last place for magnitudes from
1e-150 to 1e150.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax
from jax.typing import ArrayLike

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


def complex_of(real: Any, imag: Any) -> Any:
    """From NumPy or JAX parts that broadcast."""
    if isinstance(real, jax.Array) or isinstance(imag, jax.Array):
        return lax.complex(*jnp.broadcast_arrays(real, imag))
    return real + 1j * imag


def times(real: ArrayLike, z: Array) -> Array:
    """A real number times a complex one, in two products instead of four."""
    return lax.complex(real * z.real, real * z.imag)


def times_j(z: Array) -> Array:
    return lax.complex(-z.imag, z.real)


def reciprocal(z: Array) -> Array:
    scale = 1 / abs2(z)
    return lax.complex(scale * z.real, -scale * z.imag)


def sqrt(z: Array) -> Array:
    """The root with a real part of at least 0. Each part has full relative precision. NaN at 0."""
    right = z.real >= 0
    large = jnp.sqrt(0.5 * (jnp.sqrt(abs2(z)) + jnp.where(right, z.real, -z.real)))
    small = 0.5 * z.imag / large
    sign = jnp.where(z.imag < 0, -1.0, 1.0)
    return lax.complex(jnp.where(right, large, sign * small), jnp.where(right, small, sign * large))


def exp(z: Array) -> Array:
    """e^z for |Im z| up to 1e6."""
    quarters = jnp.round(z.imag * (2 / math.pi))
    angle = z.imag
    for part in _QUARTER_TURN:
        angle = angle - quarters * part
    sine, cosine = angle * horner(_SINE, angle * angle), horner(_COSINE, angle * angle)
    quadrant = quarters - 4 * jnp.floor(0.25 * quarters)
    odd = (quadrant == 1) | (quadrant == 3)
    size = jnp.where(quadrant >= 2, -1.0, 1.0) * jnp.exp(z.real)
    return lax.complex(size * jnp.where(odd, -sine, cosine), size * jnp.where(odd, cosine, sine))


@jax.custom_jvp
def real_log(x: Array) -> Array:
    """ln x for finite x above 0."""
    bits = lax.bitcast_convert_type(x, jnp.int64)
    exponent = (bits - _SQRT_HALF_BITS) >> _MANTISSA_BITS
    near_one = lax.bitcast_convert_type(bits - (exponent << _MANTISSA_BITS), jnp.float64)
    ratio = (near_one - 1) / (near_one + 1)
    return exponent.astype(jnp.int32).astype(jnp.float64) * math.log(2) + 2 * ratio * horner(
        _ARTANH, ratio**2
    )


real_log.defjvps(lambda change, _, x: change / x)


def angle(z: Array) -> Array:
    """arg z, from the nearest multiple of π/8 and a short series."""
    x, y = abs(z.real), abs(z.imag)
    steep = y > x
    near, far = jnp.where(steep, x, y), jnp.where(steep, y, x)
    second, third = (near > math.tan(k * math.pi / 16) * far for k in (1, 3))
    tangent = jnp.where(third, 1.0, jnp.where(second, math.tan(math.pi / 8), 0.0))
    rest = (near - tangent * far) / (far + tangent * near)
    result = jnp.where(third, math.pi / 4, jnp.where(second, math.pi / 8, 0.0)) + rest * horner(
        _ARCTAN, rest**2
    )
    result = jnp.where(steep, math.pi / 2 - result, result)
    result = jnp.where(z.real < 0, math.pi - result, result)
    return jnp.where(z.imag < 0, -result, result)


@jax.custom_jvp
def log(z: Array) -> Array:
    return lax.complex(0.5 * real_log(abs2(z)), angle(z))


log.defjvps(lambda change, _, z: change * reciprocal(z))


def horner(coefficients: Sequence[float] | Sequence[Array], x: Array) -> Array:
    """Σ c_k x^k."""
    result = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        result = result * x + coefficient
    return jnp.asarray(result)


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
            high = jnp.where(shorter[power + 2], coefficients[power + 1], high)
            low = jnp.where(shorter[power + 2], coefficients[power], low)
    return lax.complex(high * z.real + low, high * z.imag)
