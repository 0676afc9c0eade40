"""A wire's internal impedance per metre, which is all that the paper's models know of its metal."""

import math

from ..backend import Array, ops, xp
from ..constants import MU0
from ..geometry.cables import Conductor
from ..geometry.section import CrossSection
from ..special.elementary import times
from .equivalent import equivalent_of
from .sheaths import outer_impedance
from .skin import rod_impedance, wire_impedances


def is_one_metal(section: CrossSection) -> bool:
    """Whether eq. 6 gives every wire's, with no loop over layers or strands."""
    cables = section.cables
    return cables.is_solid and not cables.data_sheet and not cables.may_have_magnetic_strands


def internal_impedance(section: CrossSection) -> Array:
    """Zb of the outermost conductor, (wire[, point]). From a data sheet it is R + jωμ0 ln(a/GMR) / 2π."""
    if section.cables.is_sheathed:
        return outer_impedance(section, internal_impedance(section.cores))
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
    smooth = (
        rod_impedance(conductor.core, conductor.radius) if section.cables.is_solid else _of_layers(conductor)
    )
    return smooth if sheet is None else smooth + times(1 / (2 * math.pi), sheet[0])


def _of_layers(conductor: Conductor) -> Array:
    return times(1 / (2 * math.pi), wire_impedances(conductor, 1, 0.0).internal)


def direct_resistance(section: CrossSection) -> Array:
    """Of each wire at 0 Hz, in Ω/m."""
    cables = section.cables
    conductor, ideal = cables.conductor, cables.ideal
    core = conductor.radius**2 if conductor.hollow is None else ~conductor.hollow * conductor.radius**2
    areas = [
        (core, conductor.core),
        *((one.thickness * (2 * one.inner + one.thickness), one.material) for one in conductor.metal_layers),
    ]
    conductance = math.pi * sum(area / (metal.resistivity.real + metal.ideal) for area, metal in areas)
    return ~ideal / (conductance * (cables.strands.number if cables.strands else 1))
