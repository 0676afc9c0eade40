"""K0 and K1 of complex argument, which stand for the paper's Hankel functions.

| region | method | source |
|---|---|---|
| abs(z) ≤ 2, any angle | the power series, cut short for smaller z | DLMF 10.31.2 |
| abs(z) > 2, abs(arg z) ≤ 2π/3 | a rational function of 1/z | fitted by benchmarks/fit_bessel.py |

The relative error is below 1e-13. A batch pays only for the methods that it needs, and no element's
value depends on the others.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..backend import Array, custom_jvp, jit, ops, xp
from ..backend.fusion import materialise, reduce_any
from ..constants import LOG_M
from . import elementary
from .elementary import abs2, polynomial, reciprocal, times

SERIES_LIMIT = 2.0
WIDEST_ANGLE = 2 * math.pi / 3
# The number of terms that reaches rounding error, and the largest |z| at which it does.
SERIES_REACH = {4: 0.03, 7: 0.5, 13: SERIES_LIMIT}
_UNDERFLOW = 700.0

Pair = tuple[Array, Array]

_K0_NUMERATOR = (
    1.0, 33.10870040018183, 467.46655464263955, 3709.6854005427936, 18356.693101484572, 59390.37367467756,
    128090.4331314453, 184275.83114017, 174051.1819195723, 104261.63464526644, 37272.36423665064,
    7157.738512491785, 606.6971929875964, 14.479476962609672, 0.009789742396742651,
)  # fmt: skip
_K1_NUMERATOR = (
    1.0, 33.60870040018154, 483.89590484273566, 3939.405090313944, 20157.0457574783, 68157.38257659103,
    155875.8445033528, 242625.72372959816, 255128.62485912902, 177406.0707847728, 78463.79768561946,
    20675.86452860221, 2900.2651015808756, 174.75303028522174, 2.707694658445014,
)  # fmt: skip
_DENOMINATOR = (
    1.0, 33.2337004001817, 471.55045469266486, 3766.365705007416, 18796.65488008266, 61506.17021157472,
    134687.01123942944, 197831.15151513624, 192343.41080185573, 120111.13194427648, 45696.980092818994,
    9691.185352158554, 978.7026614392712, 34.10199177963591, 0.1551433251838994,
)  # fmt: skip

# With y = z²/4 and Λ = ln(mz): K0 = P(y) − Λ I(y), and z K1 = −dK0/d(ln z) = Q(y) + Λ J(y).
_HARMONIC = [sum(1 / j for j in range(1, k + 1)) for k in range(max(SERIES_REACH))]
_I = [1 / math.factorial(k) ** 2 for k in range(max(SERIES_REACH))]
_P = [term * harmonic for term, harmonic in zip(_I, _HARMONIC, strict=True)]
_J = [2 * k * term for k, term in enumerate(_I)]
_Q = [term - 2 * k * _P[k] for k, term in enumerate(_I)]
K0_SERIES = np.array([_P, _I])


class Product(NamedTuple):
    """The argument z = −jgr as its factors, for a caller who has many r for each g, and their logarithms."""

    g: Array
    log_g: Array
    r: Array
    log_r: Array

    @property
    def z(self) -> Array:
        return ops.complex(self.r * self.g.imag, -self.r * self.g.real)

    @property
    def log_z(self) -> Array:
        return ops.complex(self.log_g.real + self.log_r, self.log_g.imag - math.pi / 2)


def _series(terms: int, z: Array, log_z: Array) -> Pair:
    """K0(z) and z K1(z)."""
    quarter_square, log_mz = times(0.25, z * z), ops.complex(log_z.real + LOG_M, log_z.imag)
    shorter = {count: abs2(z) <= reach**2 for count, reach in SERIES_REACH.items() if count < terms}
    return first_terms(terms, quarter_square, log_mz, shorter)


def first_terms(
    terms: int, quarter_square: Array, log_mz: Array, shorter: dict[int, Array] | None = None
) -> Pair:
    """K0(z) and z K1(z) from so many terms of their series. `shorter` is as for `polynomial`."""
    if terms == 1:
        return -log_mz, xp.ones_like(log_mz)
    i, p, j, q = (polynomial(table[:terms], quarter_square, shorter) for table in (_I, _P, _J, _Q))
    return p - log_mz * i, q + log_mz * j


def entire_parts(quarter_square: Array) -> tuple[Array, ...]:
    """I, P, J/y and Q at y, for |z| up to `SERIES_LIMIT`."""
    return tuple(polynomial(table, quarter_square) for table in (_I, _P, _J[1:], _Q))


def _rational(z: Array, factor: Array | float) -> Pair:
    """e^z K0(z) and e^z K1(z), times `factor`."""
    inverse = materialise(reciprocal(z))
    root = elementary.sqrt(times(math.pi / 2, inverse))
    shared = materialise(factor * root * reciprocal(polynomial(_DENOMINATOR, inverse)))
    return shared * polynomial(_K0_NUMERATOR, inverse), shared * polynomial(_K1_NUMERATOR, inverse)


def _short(terms: int, argument: Product) -> Pair:
    return _series(terms, argument.z, argument.log_z)


def _any_size(z: Array, log_z: Array) -> Pair:
    z = materialise(z)
    small = abs2(z) <= SERIES_LIMIT**2
    near = ops.cond(reduce_any(small), lambda: _series(max(SERIES_REACH), z, log_z), lambda: (z, z))
    k0, k1 = _rational(z, materialise(xp.where(z.real > _UNDERFLOW, 0, elementary.exp(-z))))
    return xp.where(small, near[0], k0), xp.where(small, near[1], z * k1)


def _k0_and_z_k1_jvp(primals: tuple[Product, Array], tangents: tuple[Product, Array]) -> tuple[Pair, Pair]:
    (k0, z_k1), z = k0_and_z_k1(*primals), primals[0].z
    d_log_z = tangents[0].log_g + tangents[0].log_r
    return (k0, z_k1), (-z_k1 * d_log_z, -z * z * k0 * d_log_z)


@custom_jvp(_k0_and_z_k1_jvp)
@jit()
def k0_and_z_k1(argument: Product, bound: Array) -> Pair:
    """K0(z) and z K1(z), unscaled. They are right where |z|² ≤ `bound`."""
    # On a GPU a branch waits for the host, and arithmetic is cheaper than memory.
    if ops.takes_hints() and not ops.on_a_cpu():
        return ops.elementwise(_any_size, argument.z, argument.log_z)
    methods: list[Callable[[Product], Pair]] = [functools.partial(_short, terms) for terms in SERIES_REACH]
    methods.append(lambda argument: _any_size(argument.z, argument.log_z))
    # The margin keeps rounding in `bound` from denying an element its method.
    method = (bound > 0.999 * np.square(list(SERIES_REACH.values()))).sum()
    return ops.switch(method, methods, argument)


def _scaled_series(z: Array) -> Pair:
    k0, z_k1 = _series(max(SERIES_REACH), z, materialise(elementary.log(z)))
    growth = materialise(elementary.exp(z))
    return growth * k0, growth * reciprocal(z) * z_k1


def _k0_k1_scaled_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Pair, Pair]:
    (z,), (dz,) = primals, tangents
    k0, k1 = k0_k1_scaled(z)
    return (k0, k1), ((k0 - k1) * dz, (k1 - k0 - k1 * reciprocal(z)) * dz)


@custom_jvp(_k0_k1_scaled_jvp)
@jit()
def k0_k1_scaled(z: Array) -> Pair:
    """e^z K0(z) and e^z K1(z), for z other than 0 with |z| ≤ 2 or |arg z| ≤ 2π/3."""
    z = materialise(xp.asarray(z, xp.complex128))
    small = abs2(z) <= SERIES_LIMIT**2
    near = ops.cond(reduce_any(small), _scaled_series, lambda z: (z, z), z)
    far = ops.cond(reduce_any(~small), lambda z: _rational(z, 1.0), lambda z: (z, z), z)
    return materialise(xp.where(small, near[0], far[0])), materialise(xp.where(small, near[1], far[1]))
