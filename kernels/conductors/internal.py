"""A wire's internal impedance per metre, which is all that the paper's models know of its metal."""

import math

from ..backend import Array, ops, xp
from ..constants import MU0
from ..geometry.section import CrossSection
from ..special.bessel_i import z_i0_over_i1
from ..special.elementary import times, times_j
from .skin import wire_impedances


def is_one_metal(section: CrossSection) -> bool:
    """Whether eq. 6 alone gives every wire's."""
    return section.cables.is_solid and not section.cables.data_sheet


def internal_impedance(section: CrossSection) -> Array:
    """Zb, (wire[, point]). From a data sheet it is R + jωμ0 ln(a/GMR) / 2π."""
    if not (sheet := section.cables.data_sheet):
        return _of_metal(section)
    logarithm = xp.log(section.radius / xp.where(sheet.given, sheet.gmr, section.radius))
    return xp.where(
        sheet.given,
        ops.complex(sheet.resistance, section.omega * MU0 / (2 * math.pi) * logarithm),
        _of_metal(section),
    )


def _of_metal(section: CrossSection) -> Array:
    """Eq. 6: Zb = q I0(qa) / (2πaσ I1(qa)) with q² = jωμσ, and 0 for an ideal wire.

    A tube or a plated wire gets the same from its layers.
    """
    if not section.cables.is_solid:
        return times(1 / (2 * math.pi), wire_impedances(section.cables.conductor, 1, 0.0).internal)
    metal, area = section.cables.metal, section.radius**2
    qa_squared = times(metal.omega_mu * area, times_j(metal.admittivity))
    return times(1 / (2 * math.pi * area), metal.resistivity) * z_i0_over_i1(qa_squared)
