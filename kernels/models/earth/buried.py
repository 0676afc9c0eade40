"""G = 2πZ/jωμ and P = 2πy/Y between the surfaces of cables in the air or in the earth, with u = 0.

G is Pollaczek's (Elektr. Nachr.-Tech. 3, 1926). With the pair x apart, heights that sum to h and depths to d,

    J = 2 ∫ exp(−λh − u2 d) cos(λx) / (λ + u2) dλ,    u2² = λ² + b²

| the two cables | G | P |
|---|---|---|
| in the air | ln(D′/D) + S1 | ln(D′/D) + S2 |
| buried | K0(bD) − K0(bD′) + J | [K0(bD) + K0(bD′) (n² − 1)/(n² + 1)] / n² |
| one of each | J | 0 |

Both rules for J are within 1e-9 while |b| x is below 100.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...backend import NUMPY, Array, ops, using, xp
from ...backend.fusion import materialise, reduce_any, reduce_max
from ...geometry.section import CrossSection
from ...geometry.validity import at_any_frequency
from ...inputs.batch import InputBatch
from ...linalg.stacked import take
from ...linalg.symmetric import packed_index
from ...special import elementary
from ...special.bessel_k import Product, k0_and_z_k1
from ...special.elementary import abs2, horner, polynomial, reciprocal, times, times_j
from .quasi_tem import integrals
from .soil import Soil, soil_of

WIDEST = 100.0  # |b| x
_NODES, _WEIGHTS = (one.reshape(-1, 8, 1, 1) for one in np.polynomial.legendre.leggauss(32))
_STEPS = 128
_ARC_TERMS = 14  # which leave 1e-11 up to |z| = 1
_E_FOLDS = 21.0  # of decay, after which the integrand is left out
_SERIES_BELOW = 0.01  # |bD′|


def _arc_by_series(z: Array, cosine: Array, sine: Array, angle: Array) -> Array:
    """In powers of z. Each term follows from the integral of cosⁿ up to θ, which has a recurrence."""
    power, plain, terms = cosine, [angle, sine], []
    for n in range(_ARC_TERMS):
        both = sine * cosine * (2 * power * sine + n * plain[n]) - (2 * cosine**2 - 1) * (1 - power * cosine)
        terms.append(2 * (-1) ** n / ((n + 2) * math.factorial(n)) * both)
        plain.append((power * sine + (n + 1) * plain[n]) / (n + 2))
        power = power * cosine
    return materialise(horner(terms, z))


def _arc_by_quadrature(z: Array, cosine: Array, angle: Array) -> Array:
    unseen = ops.stop_gradient(xp.sign(angle) * xp.arccos(xp.minimum(1, cosine + _E_FOLDS / z.real)))
    half = materialise((angle - unseen) / 2)

    def add_block(total: Array, block: Any) -> tuple[Array, None]:
        psi = half * (block[0] + 1)
        turns = materialise(elementary.exp(1j * xp.stack([2 * psi, angle - psi])))
        terms = times(block[1] * turns[0].imag, elementary.exp(times(-turns[1].real, z)))
        return total + terms.sum(axis=0), None

    return half * ops.scan(add_block, xp.zeros_like(z), (_NODES, _WEIGHTS))[0]


def _only(chosen: Array, rule: Callable[[], Array], rest: Array) -> Array:
    return ops.cond(reduce_any(chosen), lambda: xp.where(chosen, rule(), rest), lambda: rest)


def _both_buried(soil: Soil, across: Array, depth: Array, distance: Array) -> Array:
    """G = K0(bD) + F cos 2θ + ∫ sin 2ψ exp(−z cos(θ − ψ)) dψ, with z = bD′, up to the angle θ of D′."""
    b, to_image = materialise((elementary.sqrt(soil.excess), xp.sqrt(across**2 + depth**2)))
    z, cosine, sine, angle = materialise(
        (times(to_image, b), depth / to_image, across / to_image, xp.arctan(across / depth))
    )
    lengths, log_b = xp.stack([distance, to_image]), materialise(elementary.log(b))
    argument = materialise(Product(times_j(b), log_b + 0.5j * math.pi, lengths, elementary.real_log(lengths)))
    (direct, k0), (_, z_k1) = materialise(k0_and_z_k1(argument, ops.stop_gradient(reduce_max(abs2(z)))))
    logarithm = log_b + argument.log_r[1] - math.log(2)
    series = polynomial([1 / 2, -2 / 3, (11 / 4 - np.euler_gamma) / 8, -1 / 15], z) - z * z * logarithm / 8
    is_far = abs2(z) >= _SERIES_BELOW**2
    far = xp.where(is_far, z, 1)
    closed = _only(
        is_far,
        lambda: k0 + 2 * (z_k1 - (1 + far) * elementary.exp(-far)) * reciprocal(far * far),
        materialise(series),
    )
    arc = _only(
        abs2(z) > 1, lambda: _arc_by_quadrature(z, cosine, angle), _arc_by_series(z, cosine, sine, angle)
    )
    mirrored = k0 * materialise((soil.contrast - 1) * reciprocal(soil.contrast + 1))
    electric = (direct + mirrored) * materialise(reciprocal(soil.contrast))
    return xp.stack([direct + times(2 * cosine**2 - 1, closed) + arc, electric])


def _one_of_each(soil: Soil, across: Array, height: Array, depth: Array) -> Array:
    """J as two integrals, for v = h ± jx, along rays on which they decay without oscillating."""
    b, v = elementary.sqrt(soil.excess), ops.complex(xp.stack([height, height]), xp.stack([across, -across]))
    alpha, beta, attenuation = materialise((b * (depth + v) / 2, b * (depth - v) / 2, b * depth))
    direction = elementary.exp(-1j * xp.minimum(elementary.angle(alpha), 2 * math.pi / 3))
    start, reach = math.exp(-1) / (1 + abs(alpha) + abs(beta)), 30 / (alpha * direction).real
    ray, step = materialise(
        ops.stop_gradient((start * direction, (xp.log((reach + xp.sqrt(reach)) / start) + 3) / _STEPS))
    )

    def add_block(total: Array, places: Any) -> tuple[Array, None]:
        t = places * step - 3
        fall = materialise(xp.exp(-t))
        s = materialise(times(xp.exp(t - fall), ray))
        inverse = materialise(reciprocal(1 + s))
        wave = elementary.exp(materialise(-attenuation - s * (alpha - beta * inverse)))
        return total + (times(1 + fall, s) * inverse * (1 + inverse * inverse) * wave).sum(axis=0), None

    total = ops.scan(add_block, xp.zeros_like(alpha), (np.arange(_STEPS) + 0.5).reshape(-1, 8, 1, 1, 1))[0]
    coupling = (step / 2 * total).sum(axis=0)
    return xp.stack([coupling, xp.zeros_like(coupling)])


def over_a_plane(section: CrossSection) -> Array:
    """ln(D′/D) between the cables' surfaces."""
    y, squared = section.y, section.outer_distances**2
    return xp.log1p(xp.where(section.diagonal, 4 * y * y - squared, 4 * abs(y[:, None] * y)) / squared) / 2


def _in_the_air(section: CrossSection, soil: Soil) -> Array:
    """A buried wire stands in at the place of the highest."""
    highest = ops.stop_gradient(xp.argmax(section.y, axis=0, keepdims=True))
    places = (xp.where(section.y > 0, one, ops.pick(one, highest)) for one in (section.x, abs(section.y)))
    return over_a_plane(section) + integrals(section.moved(*places), soil)


def potentials(section: CrossSection) -> Array:
    """(G or P, wire, wire, point). They are NaN where the line is too wide for the rules."""
    soil, (k, j) = soil_of(section), np.triu_indices(section.wire_count)
    across, first, second = take(section.x, k) - take(section.x, j), take(section.y, k), take(section.y, j)
    distance = take(ops.collapse(section.outer_distances, 0, 2), k * section.wire_count + j)
    lower, upper = xp.minimum(first, second), xp.maximum(first, second)

    found = xp.zeros((2, *across.shape), complex)
    found = _only(upper < 0, lambda: _both_buried(soil, across, abs(first) + abs(second), distance), found)
    found = _only(
        (lower < 0) & (upper > 0), lambda: _one_of_each(soil, across, abs(upper), abs(lower)), found
    )
    found = xp.where(across**4 * abs2(soil.excess) <= WIDEST**4, found, np.nan)
    found, in_air = ops.take(found, packed_index(section.wire_count, 0), axis=1), section.y > 0
    return materialise(_only(in_air[:, None] & in_air, lambda: _in_the_air(section, soil), found))


@using(NUMPY)
def is_too_wide(batch: InputBatch) -> bool:
    """Whether that is why the first point of a NumPy batch failed."""
    section = CrossSection(at_any_frequency(batch.at(slice(1))))
    return section.boundary.is_penetrable and not np.isfinite(potentials(section)).all()
