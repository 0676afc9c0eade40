"""The n × n system of an electrically small line.

With Λ = −ln(mu) on an open line, as in eq. 11, and X = 2πZ/jωμ − P, the currents satisfy

    (P + Λ 11ᵀ − (γ0²/g²) X + δT/g²) I = 0

where δT is the first-order correction of `dispersion`. Symmetric matrices are packed, the diagonal first.
"""

import math
from typing import NamedTuple

import numpy as np

from ....backend import Array, ops
from ....backend.fusion import materialise
from ....constants import LOG_M
from ....geometry.section import CrossSection
from ....linalg.stacked import sum0, take
from ....linalg.symmetric import symmetric_matrix
from ....special.elementary import reciprocal, times


class Reduced(NamedTuple):
    """All that is left of the harmonics, for each point along a last axis."""

    electric: Array  # P
    magnetic: Array  # 2πZ / jωμ
    truncation_errors: Array  # of both
    # The rest is only for the modes, as in `Dispersion`.
    matrices: Array | None = None
    moments: Array | None = None
    area: Array | None = None
    truncated_share: Array | None = None


def places_of(size: int) -> tuple[np.ndarray, np.ndarray]:
    k, j = np.triu_indices(size, 1)
    return np.r_[:size, k], np.r_[:size, j]


def packed(matrix: Array) -> Array:
    k, j = places_of(len(matrix))
    return take(ops.collapse(matrix, 0, 2), k * len(matrix) + j)


def unpacked(entries: Array, size: int) -> Array:
    return symmetric_matrix(entries[:size], entries[size:])


def outer(first: Array, second: Array) -> Array:
    k, j = places_of(len(first))
    return take(first, k) * take(second, j)


def correction_terms(
    section: CrossSection, reduced: Reduced, ratio: Array, logarithm: Array
) -> tuple[Array, ...]:
    """δT/g² where γ0²/g² is `ratio`, as its terms: those in A, B and C, and that in Λ."""
    assert reduced.matrices is not None
    gamma0_squared, (a, b, c) = section.medium.gamma0_squared, reduced.matrices
    g_squared = materialise(gamma0_squared * reciprocal(ratio))
    near = g_squared * a, gamma0_squared * b, materialise(gamma0_squared * ratio) * c
    if reduced.moments is None or reduced.area is None:  # in a shield
        return near
    electric, excess = reduced.moments[0], materialise(reduced.moments[1] - reduced.moments[0])
    moments, (k, j) = materialise(electric - ratio * excess), places_of(section.wire_count)  # of w/g²
    of_h = materialise(ratio + ratio * ratio)
    dipoles = sum0(ops.vmap(lambda w, h: outer(w, w) + of_h * outer(h, h))(moments[1:], excess[1:]))
    far = take(moments[0], k) + take(moments[0], j) + times(0.5, dipoles) + logarithm * reduced.area
    return *near, materialise(g_squared * logarithm) * far


def system_at(section: CrossSection, reduced: Reduced, g: Array, log_g: Array) -> tuple[Array, Array, Array]:
    """The system, its slope in ln g but for that of the small terms in Λ, and its term in X."""
    ratio = materialise(section.medium.gamma0_squared * reciprocal(g * g))
    logarithm = materialise(complex(-LOG_M, math.pi / 2) - log_g)
    net = float(not section.boundary.returns_current)
    impedance_term = materialise(ratio * (reduced.magnetic - reduced.electric))
    rising, level, falling, *far = correction_terms(section, reduced, ratio, logarithm)
    matrix = reduced.electric + times(net, logarithm) - impedance_term + sum(far, rising + level + falling)
    return materialise((matrix, times(2.0, impedance_term + rising - falling) - net, impedance_term))
