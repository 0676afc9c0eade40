"""The earth's integrals at u = 0, as series in w = b (H ± jx). At power frequencies a dozen terms are exact.

S1 is Carson's series F1 (Bell Syst. Tech. J. 5, 1926), summed over both signs. S2 is the like sum of the F
that solves

    (n⁴ − 1) F″ − F = (n² − 1) / w² − F1

whose first two terms follow from the integral's tail. Both are Σ (a_k + l_k ln w) w^k.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise, reduce_any
from ...geometry.section import CrossSection
from ...linalg.stacked import fold, take
from ...linalg.symmetric import packed_index
from ...special import elementary
from ...special.elementary import abs2
from .soil import Soil

# The pairs of terms, and the largest |w| at which they leave 1e-12.
_FEW, _FEW_REACH, _ALL, REACH = 6, 0.6, 18, 6.0


def _carson() -> np.ndarray:
    """For each even k: k, a_k, l_k and a_(k+1)."""
    rows = []
    for k in range(_ALL):
        digammas = sum(2 / j for j in range(1, k + 1)) + 1 / (k + 1) - 2 * np.euler_gamma
        even = (-0.25) ** k / (4 * math.factorial(k) * math.factorial(k + 1))
        odd = (-0.25) ** k * math.pi / (8 * math.gamma(k + 1.5) * math.gamma(k + 2.5))
        rows.append((2 * k, even * (digammas + 2 * math.log(2)), -2 * even, odd))
    return np.array(rows)


_CARSON = _carson()


class _Sums(NamedTuple):
    total: Array  # (S1 or S2, pair, point)
    power: Array  # (|b| z)^k, (pair, point)
    turn: Array  # 2 (b/|b|)^k
    terms: Array  # a_k, l_k and a_(k+1) of F


def _first_terms(contrast: Array, inverse: Array) -> Array:
    """`inverse` is 1 / (n⁴ − 1)."""
    more, less = contrast + 1, contrast - 1
    root, over_more = materialise(elementary.sqrt(more) * elementary.sqrt(less)), materialise(1 / more)
    constant = (contrast * elementary.log(more) - math.log(2)) * inverse - np.euler_gamma * over_more
    linear = (contrast * elementary.log(materialise(contrast + root)) / root - 1) * inverse
    return materialise(xp.stack([constant, -over_more, linear]))


def by_series(section: CrossSection, soil: Soil) -> tuple[Array, Array]:
    """(S1 or S2, wire, wire, point), and the points at which that is right."""
    k, j = np.triu_indices(section.wire_count)
    z = materialise(
        ops.complex(take(section.y, k) + take(section.y, j), take(section.x, k) - take(section.x, j))
    )
    largest = ops.stop_gradient(fold(xp.maximum, abs2(z)) * xp.sqrt(abs2(soil.excess)))
    serves = materialise((largest <= REACH**2) & (abs2(soil.contrast - 1) >= 1))
    b = materialise(elementary.sqrt(xp.where(serves, soil.excess, 1e-20j)))
    contrast, size = materialise((xp.where(serves, soil.contrast, 2), ops.stop_gradient(xp.sqrt(abs2(b)))))
    scaled, turn, inverse = materialise((size * z, b / size, 1 / (contrast * contrast - 1)))
    log_z, log_b = materialise((elementary.log(z), elementary.log(b)))

    def add_two(now: _Sums, carson: Any) -> tuple[_Sums, None]:
        order, own = carson[0], carson[1:, None] + 0j
        a, log, odd = xp.stack(xp.broadcast_arrays(own, now.terms), axis=1)[:, :, None]
        factors = materialise((now.turn * (a + log * log_b), now.turn * log, now.turn * turn * odd))
        odd_power = now.power * scaled
        parts = now.power.real, (now.power * log_z).real, odd_power.real
        total = now.total + sum(part * factor for part, factor in zip(parts, factors, strict=True))
        a, log, odd = (now.terms - own) * inverse
        log = log / ((order + 2) * (order + 1))
        a = (a - (2 * order + 3) * log) / ((order + 2) * (order + 1))
        terms = xp.stack([a, log, odd / ((order + 3) * (order + 2))])
        return _Sums(total, odd_power * scaled, now.turn * turn * turn, terms), None

    start = _Sums(
        xp.zeros((2, *z.shape), complex), xp.ones_like(z), xp.full_like(b, 2), _first_terms(contrast, inverse)
    )
    few, needs_all = ops.scan(add_two, start, _CARSON[:_FEW])[0], serves & (largest > _FEW_REACH**2)
    total = ops.cond(
        reduce_any(needs_all),
        lambda: xp.where(needs_all, ops.scan(add_two, few, _CARSON[_FEW:])[0].total, few.total),
        lambda: few.total,
    )
    return materialise(ops.take(total, packed_index(section.wire_count, 0), axis=1)), serves
