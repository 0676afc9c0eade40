"""The ratio I0/I1 in the sector of the skin effect, |arg z| ≤ π/4.

| region | method | source |
|---|---|---|
| abs(z) ≤ 24 | a convergent of the continued fraction, as a rational function of z² | DLMF 10.33.1 |
| abs(z) > 24 | the asymptotic series, which omits only a term of order e^(−2z) | DLMF 10.40.1 |

The relative error is below 1e-13. It can be differentiated.
"""

from ..backend import Array, custom_jvp, jit, ops, xp
from ..backend.fusion import materialise, reduce_any
from . import elementary
from .elementary import abs2, polynomial, reciprocal

FRACTION_LIMIT = 24.0
_FRACTION_DEPTH = 31
_ASYMPTOTIC_TERMS = 15
_CANCELS = 2e-3  # |z²| below which three terms of the derivative's series are the more accurate


def _convergent(depth: int) -> tuple[list[float], list[float]]:
    """2 + w/(4 + w/(6 + …)) as two polynomials in w, worked out in exact integers."""
    numerator, denominator = [2 * depth], [1]
    for level in range(depth - 1, 0, -1):
        shifted = [0, *denominator]
        padded = numerator + [0] * (len(shifted) - len(numerator))
        numerator, denominator = [2 * level * a + b for a, b in zip(padded, shifted, strict=True)], numerator
    return [c / denominator[0] for c in numerator], [c / denominator[0] for c in denominator]


def _asymptotic_series(terms: int) -> list[float]:
    """R = I0/I1 in powers of 1/z, from its Riccati equation R′ = 1 − R² + R/z."""
    series = [1.0]
    for k in range(1, terms):
        series.append((k * series[k - 1] - sum(series[j] * series[k - j] for j in range(1, k))) / 2)
    return series


NUMERATOR, DENOMINATOR = _convergent(_FRACTION_DEPTH)
ASYMPTOTIC = _asymptotic_series(_ASYMPTOTIC_TERMS)


def _fraction(square: Array) -> Array:
    return polynomial(NUMERATOR, square) * reciprocal(polynomial(DENOMINATOR, square))


def _asymptotic(square: Array) -> Array:
    z = materialise(elementary.sqrt(square))
    return z * polynomial(ASYMPTOTIC, reciprocal(z))


def _z_i0_over_i1_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    """From the Riccati equation, but for small z, where that would cancel, from its series."""
    (square,), (change,) = primals, tangents
    value, tiny = z_i0_over_i1(square), abs2(square) < _CANCELS**2
    slope = (value * (2 - value) + square) * reciprocal(2 * xp.where(tiny, 1, square))
    return value, materialise(xp.where(tiny, 1 / 4 - square / 48 + square * square / 512, slope)) * change


@custom_jvp(_z_i0_over_i1_jvp)
@jit()
def z_i0_over_i1(square: Array) -> Array:
    """z I0(z)/I1(z) as a function of z², so that a tiny imaginary part keeps its digits."""
    square = materialise(square)
    small = abs2(square) <= FRACTION_LIMIT**4
    near = ops.cond(reduce_any(small), _fraction, lambda square: square, square)
    return materialise(xp.where(small, near, _asymptotic(square)))
