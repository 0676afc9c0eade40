"""The paper's impedances per metre. Each takes one point or a batch, and can be differentiated."""

import math
from typing import NamedTuple

import numpy as np

from ...backend import Array, xp
from ...backend.fusion import materialise
from ...conductors.internal import internal_impedance
from ...constants import LOG_M
from ...geometry.section import CrossSection
from ...special.bessel_k import k0_k1_scaled
from ...special.elementary import times


def scaled_internal_impedance(section: CrossSection) -> Array:
    """2πy Zb, (wire[, point]): all that the modes depend on besides the geometry, in the units of g²."""
    return materialise(times(2 * math.pi, section.medium.admittivity) * internal_impedance(section))


class Coupling(NamedTuple):
    matrix: Array  # 2πy Z_kj / g², (wire, wire[, point]), with the images in a ground plane
    log_weights: Array  # (wire[, point]): the logarithms of the columns' weights that make it symmetric


def hankel_coupling(section: CrossSection, g: Array) -> Coupling:
    """Eqs. 14 and 15. The weights are u a K1(u a).

    Z_kj = g H0(g D_kj) / (2πy a_j H1(g a_j)) = g² K0(u D_kj) / (2πy u a_j K1(u a_j)), with u = −jg.
    """
    u = -1j * g
    distances = xp.stack(
        [section.distances, section.image_distances] if section.boundary.mirrors else [section.distances]
    )
    k0, k1 = k0_k1_scaled(distances * u)
    own = np.arange(section.wire_count)
    weight = section.radius * u * k1[0, own, own]
    green = k0 * xp.exp((section.radius - distances) * u) / weight
    matrix = green[0] - green[1] if section.boundary.mirrors else green[0]
    return Coupling(materialise(matrix), materialise(xp.log(weight) - section.radius * u))


def logarithmic_coupling(section: CrossSection, g: Array) -> Coupling:
    """Eqs. 11 and 44: −ln(−jmg D_kj), which is symmetric as it is."""
    if section.boundary.mirrors:
        matrix = xp.log(section.image_distances / section.distances).astype(xp.complex128)
    else:
        matrix = -(LOG_M + xp.log(-1j * g) + xp.log(section.distances))
    return Coupling(matrix, xp.zeros(section.radius.shape, xp.complex128))
