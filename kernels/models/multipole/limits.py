"""Where a shielded line has more to it than is reported."""

import math
from typing import Any

from ...backend import xp
from ...constants import SPEED_OF_LIGHT
from ...geometry.limits import Limit
from ...geometry.section import CrossSection
from ...inputs.declarations import SIZES
from ...linalg.stacked import fold
from ...special.elementary import abs2

_EMPTY_TE11 = 1.8412  # the first zero of J1′


def _cut_off(section: CrossSection) -> Any:
    """In Hz, of TE11 in a coax with as much metal, filled with the densest dielectric.

    That errs on the low side.
    """
    wall = section.shield.inner[0]
    wavenumber = xp.minimum(2 / (wall + xp.sqrt(fold(xp.add, section.radius**2))), _EMPTY_TE11 / wall)
    index = xp.sqrt(section.plane_range[1]) * SPEED_OF_LIGHT / section.omega
    return wavenumber * SPEED_OF_LIGHT / (math.tau * index)


def _higher_modes(section: CrossSection, _: int) -> str:
    return (
        f"higher modes (TE11 and up) can propagate in the shield from about {_cut_off(section) / 1e9:.3g} "
        f"GHz, and this reaches {section.omega / math.tau / 1e9:.4g} GHz{{place}}. They are not reported, "
        "and a bend or a connector feeds them"
    )


def _depth(section: CrossSection) -> Any:
    """The skin depth over the radius of an endless wall, and 0 in any other."""
    radius, thickness, metal = section.shield
    return xp.where(
        thickness == math.inf, xp.sqrt(2 * xp.sqrt(abs2(metal.resistivity)) / metal.reactance) / radius, 0
    )


def _endless(section: CrossSection, _: int) -> str:
    return (
        f"the shield has no thickness, so it is endless, and at {section.omega / math.tau:.4g} Hz its "
        f"current spreads over {_depth(section)[0]:.3g} times its radius{{place}}. A real one has more "
        "resistance and less inductance: give its thickness"
    )


SHIELD = (
    Limit(lambda section: (section.omega / (math.tau * _cut_off(section)))[None], _higher_modes, SIZES),
    Limit(_depth, _endless, ("shield_radius", "shield_conductivity")),
)
