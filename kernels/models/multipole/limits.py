"""Where a shielded line has more to it than is reported."""

import math
from typing import Any

from ...backend import xp
from ...conductors.limits import BRAID, EMPTY_BRAID, ENDLESS_SHIELD
from ...constants import SPEED_OF_LIGHT
from ...geometry.limits import Limit
from ...geometry.section import CrossSection
from ...inputs.declarations import SIZES
from ...linalg.stacked import fold

THIN = 0.7  # |u b|, in the medium and in a coating, below which a line has no further modes
_EMPTY_TE11 = 1.8412  # the first zero of J1′


def _cut_off(section: CrossSection) -> Any:
    """In Hz, of TE11 in a coax with as much metal, filled with the densest dielectric.

    That errs on the low side.
    """
    wall = section.shield.inner[0]
    wavenumber = xp.minimum(2 / (wall + xp.sqrt(fold(xp.add, section.radius**2))), _EMPTY_TE11 / wall)
    index = xp.sqrt(section.gamma0_squared_range[1]) * SPEED_OF_LIGHT / section.omega
    return wavenumber * SPEED_OF_LIGHT / (math.tau * index)


def _higher_modes(section: CrossSection, _: int) -> str:
    return (
        f"higher modes (TE11 and up) can propagate in the shield from about {_cut_off(section) / 1e9:.3g} "
        f"GHz, and this reaches {section.omega / math.tau / 1e9:.4g} GHz{{place}}. They are not reported, "
        "and a bend or a connector feeds them"
    )


def has_no_further_modes(section: CrossSection) -> Any:
    """Below those of a shield, and of insulation that is thick against the wavelength in it."""
    if section.boundary.encloses:
        return section.omega < math.tau * _cut_off(section)
    least, greatest = section.gamma0_squared_range
    return section.is_lone | ((greatest - least) * fold(xp.maximum, section.outer_radius) ** 2 < THIN**2)


SHIELD = (
    Limit(lambda section: (section.omega / (math.tau * _cut_off(section)))[None], _higher_modes, SIZES),
    ENDLESS_SHIELD,
    BRAID,
    EMPTY_BRAID,
)
