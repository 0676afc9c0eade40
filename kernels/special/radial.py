"""I_m(ur) and K_m(ur) of orders 0 to M, as ratios of neighbours, which neither overflow nor cancel as u → 0.

With x = ur:  x I_m′/I_m = m + x² q_m, q_m = I_(m+1) / (x I_m),
and           x K_m′/K_m = −m − x² p_m, p_m = K_(m−1) / (x K_m).

| ratio | region | method | source |
|---|---|---|---|
| q | abs(x) up to 22 or M + 2, or where going up loses digits | recurrence downwards | DLMF 10.29.1 |
| q | beyond | the asymptotic series of q_0, then recurrence upwards | DLMF 10.40.5 |
| p | all | K0 and K1, then recurrence upwards, which is stable | DLMF 10.29.1 |

The relative error of q is below 1e-10 up to order 40, on both sides of each change of method.
"""

import math
from typing import NamedTuple

from ..backend import Array, custom_jvp, jit, ops, xp
from ..backend.fusion import materialise
from . import elementary
from .bessel_k import k0_k1_scaled
from .elementary import abs2, polynomial, reciprocal, times, times_j

_ASYMPTOTIC_FROM = 22.0  # |x|
_ASYMPTOTIC_TERMS = 18
_SPARE_ORDERS = 48  # lets the downward recurrence forget its start, for |x| up to _ASYMPTOTIC_FROM
_UPWARD_GROWTH = 6.0  # ln of the factor by which the upward recurrence may magnify rounding errors


class Radial(NamedTuple):
    """The waves of one region at one radius r. `regular` and `outgoing` have the order m first."""

    regular: Array  # r² q_m
    outgoing: Array  # r² p_m; at m = 0, p_1, which is K0 / (x K1)
    x_k1: Array  # x K1(x) e^x


def _hankel_series(order: int) -> list[float]:
    """The a_k(ν) of DLMF 10.17.1."""
    factors = [(4 * order**2 - (2 * k - 1) ** 2) / (8 * k) for k in range(1, _ASYMPTOTIC_TERMS)]
    return [math.prod(factors[:k]) for k in range(_ASYMPTOTIC_TERMS)]


def _asymptotic_q0(x: Array) -> Array:
    """DLMF 10.40.5, with both exponentials: in a coating x is nearly imaginary, and I_m oscillates."""
    inverse = materialise(reciprocal(x))
    round_trip = times(xp.where(x.imag < 0, -1.0, 1.0), times_j(elementary.exp(-x - x)))
    round_trip = materialise(xp.where(x.real > _ASYMPTOTIC_FROM, 0, round_trip))
    zeroth, first = (
        materialise(polynomial(_hankel_series(m), materialise(xp.stack([-inverse, inverse])))) for m in (0, 1)
    )
    return inverse * (first[0] - round_trip * first[1]) * reciprocal(zeroth[0] + round_trip * zeroth[1])


def _downward(square: Array, order: int) -> Array:
    def step(q: Array, twice_m: Array) -> tuple[Array, Array]:
        q = reciprocal(twice_m + square * q)
        return q, q

    # Above the order, two steps at a time share one division.
    def double_step(q: Array, twice_m: Array) -> Array:
        upper = twice_m + square * q
        return upper * reciprocal(times(twice_m - 2, upper) + square)

    spare = max(_SPARE_ORDERS - order, 2 * order + 16) // 2
    top = 2.0 * (order + 1 + 2 * spare)
    q = ops.fori_loop(0, spare, lambda k, q: double_step(q, top - 4 * k), xp.zeros_like(square))
    return ops.scan(step, q, 2.0 * xp.arange(1, order + 2), reverse=True)[1]


def _upward(square: Array, order: int) -> Array:
    inverse = reciprocal(square)

    def step(q: Array, twice_m: Array) -> tuple[Array, Array]:
        return (reciprocal(q) - twice_m) * inverse, q

    return ops.scan(
        step, _asymptotic_q0(materialise(elementary.sqrt(square))), 2.0 * xp.arange(1, order + 2)
    )[1]


def _regular_ratios_jvp(order: int, primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    q = regular_ratios(primals[0], order + 1)
    return q[:-1], times(0.5, q[:-1] * (q[1:] - q[:-1])) * tangents[0]


@custom_jvp(_regular_ratios_jvp, 1)
@jit(1)
def regular_ratios(square: Array, order: int) -> Array:
    """q_0 to q_M from x², for any complex x."""
    size = xp.sqrt(abs2(square))
    real_part = xp.sqrt(0.5 * abs(size + square.real))
    large = (size > max(_ASYMPTOTIC_FROM, order + 2) ** 2) & (order**2 * real_part < _UPWARD_GROWTH * size)
    downward = _downward(square, order)
    return ops.cond(
        large.any(),
        lambda: xp.where(large, _upward(xp.where(large, square, 1e8), order), downward),
        lambda: downward,
    )


def outgoing_ratios(x: Array, order: int) -> tuple[Array, Array]:
    """p_1, then p_1 to p_M; and x K1(x) e^x."""
    k0, k1 = k0_k1_scaled(x)
    first, square = k0 * reciprocal(x * k1), x * x

    def step(p: Array, twice_m: Array) -> tuple[Array, Array]:
        return xp.where(twice_m == 0, first, reciprocal(twice_m + square * p)), p

    return ops.scan(step, first, 2.0 * xp.arange(order + 1))[1], x * k1


def radial(u: Array, r: Array, order: int) -> Radial:
    x = materialise(times(r, u))
    p, x_k1 = outgoing_ratios(x, order)
    area = xp.broadcast_to(r * r, p.shape)
    return Radial(
        *map(
            materialise,
            (
                times(area, regular_ratios(x * x, order)),
                times(xp.where(orders_from_one(len(p), p.ndim) == 1, 1, area), p),
                x_k1,
            ),
        )
    )


def running_product(first: Array, factors: Array) -> Array:
    """first, first × factors[0], first × factors[0] × factors[1], and so on."""
    last, earlier = ops.scan(lambda product, factor: (product * factor, product), first, factors)
    return materialise(xp.concatenate([earlier, last[None]]))


def orders_from_one(order: int, ndim: int) -> Array:
    """m = 1 to M, along the first of `ndim` axes."""
    return xp.arange(1.0, order + 1).reshape(-1, *[1] * (ndim - 1))


def wronskians(square: Array, at: Radial) -> tuple[Array, Array]:
    """1 / (I0 x K1), and Δ = 1 / (I_m K_m) from m = 1, where u² is `square`."""
    m = orders_from_one(len(at.regular) - 1, at.regular.ndim)
    higher = 2 * m + square * (at.regular[1:] + at.outgoing[1:])
    return materialise(1 + square * at.regular[0] * at.outgoing[0]), materialise(higher)


def fall_off(u: Array, r0: Array, inner: Radial, r1: Array, outer: Radial) -> Array:
    """An outgoing wave at r1 over itself at r0: x K1 at m = 0, and K_m after that."""
    first = outer.x_k1 * reciprocal(inner.x_k1) * xp.exp(times(r0 - r1, u))
    steps = times(r1 / r0, inner.outgoing[1:] * reciprocal(outer.outgoing[1:]))
    return running_product(first, xp.where(orders_from_one(len(steps), steps.ndim) == 1, r0 / r1, steps))


def powers(base: Array, highest: int) -> Array:
    """base, base², … along a new axis before the point."""
    result = base[..., None, :]
    while (known := result.shape[-2]) < highest:
        result = materialise(
            xp.concatenate([result, result[..., : highest - known, :] * result[..., -1:, :]], -2)
        )
    return result
