"""Vágó's determinant with the earth's integrals. For v = I / (ua K1(ua)) it is the complex symmetric

M = u² [K0(uD) − K0(uD′) + S2] + γ0² (S1 − S2) + diag(2πy Zb ua K1(ua))

For one wire that is Wait's modal equation (Radio Science 7, 1972).
"""

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...engine.model import for_each_mode
from ...geometry.section import CrossSection
from ...linalg.stacked import transposed
from ...special import elementary
from ...special.bessel_k import k0_k1_scaled
from ..thin.impedances import scaled_internal_impedance
from .soil import Decays, Soil, soil_of
from .sommerfeld import along_the_path, of_the_pole


def matrix_at(
    section: CrossSection, soil: Soil, scaled_impedance: Array, decays: Decays, wanted: Array | bool = True
) -> tuple[Array, Array]:
    """M, and each wire's current for a v of 1."""
    u, gamma0_squared = decays.u, section.medium.gamma0_squared
    x = materialise(xp.stack([section.distances, section.image_distances]) * u)
    (k0, k1), fall = k0_k1_scaled(x), materialise(elementary.exp(-x))
    weights = transposed(xp.diagonal((x * k1 * fall)[0]))
    first, second = along_the_path(section, soil, decays, wanted)
    second = materialise(second + of_the_pole(section, soil, decays.w))
    matrix = u * u * (k0[0] * fall[0] - k0[1] * fall[1] + second) + gamma0_squared * (first - second)
    return materialise((matrix + xp.where(section.diagonal, (scaled_impedance * weights)[None], 0), weights))


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """In the currents. g does not tell the sheet of w, so it is the one on which M is nearer singular."""
    soil = soil_of(section)
    decays = soil.decays(-1j * g)
    usual, weights = matrix_at(section, soil, scaled_internal_impedance(section), decays)
    # Where the pole's wave would grow beyond all measure, no mode is on that sheet.
    w = xp.where(decays.w.real * section.width < 100, -decays.w, decays.w)
    other = usual + (decays.u**2 - section.medium.gamma0_squared) * of_the_pole(section, soil, w)
    sizes = ops.log_determinants(xp.moveaxis(ops.stop_gradient(xp.stack([other, usual])), -1, 1))
    return xp.where(sizes[0] < sizes[1], other, usual) / weights[None]
