"""A wire's internal impedance per metre, which is all that the paper's models know of its metal."""

import math

from ..backend import Array, ops, xp
from ..constants import MU0
from ..geometry.cables import Conductor
from ..geometry.section import CrossSection
from ..special.bessel_i import z_i0_over_i1
from ..special.elementary import times, times_j
from .equivalent import equivalent_of
from .skin import wire_impedances


def is_one_metal(section: CrossSection) -> bool:
    """Whether eq. 6 gives every wire's, with no loop over layers or strands."""
    cables = section.cables
    return cables.is_solid and not cables.data_sheet and not cables.may_have_magnetic_strands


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
    conductor, _, sheet = equivalent_of(section, 0)
    smooth = _of_solid(conductor) if section.cables.is_solid else _of_layers(conductor)
    return smooth if sheet is None else smooth + times(1 / (2 * math.pi), sheet[0])


def _of_solid(conductor: Conductor) -> Array:
    """Eq. 6: Zb = q I0(qa) / (2πaσ I1(qa)) with q² = jωμσ, and 0 for an ideal wire."""
    metal, area = conductor.core, conductor.radius**2
    qa_squared = times(metal.omega_mu * area, times_j(metal.admittivity))
    return times(1 / (2 * math.pi * area), metal.resistivity) * z_i0_over_i1(qa_squared)


def _of_layers(conductor: Conductor) -> Array:
    return times(1 / (2 * math.pi), wire_impedances(conductor, 1, 0.0).internal)


def direct_resistance(section: CrossSection) -> Array:
    """Of each wire at 0 Hz, in Ω/m."""
    cables = section.cables
    conductor, ideal = cables.conductor, cables.ideal
    core = conductor.radius**2 if conductor.hollow is None else ~conductor.hollow * conductor.radius**2
    areas = [(core, conductor.core)]
    areas += [
        (one.thickness * (2 * one.inner + one.thickness), one.material) for one in conductor.metal_layers
    ]
    conductance = math.pi * sum(area / (metal.resistivity.real + metal.ideal) for area, metal in areas)
    return ~ideal / (conductance * (cables.strands.number if cables.strands else 1))
