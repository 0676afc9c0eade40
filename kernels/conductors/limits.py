"""Where a conductor is not what its description was meant to be."""

import math
from typing import Any

from ..backend import xp
from ..constants import MU0
from ..geometry.limits import Limit
from ..geometry.section import CrossSection
from ..materials.named import MOST_RESISTIVITY
from ..special.elementary import abs2

POWER_FREQUENCIES = 100.0  # Hz, up to which a data sheet holds
LEAST_GMR, _GOOD_RESISTIVITY = 0.12, 1e-7  # in radii, of a conductor whose Ω m are fewer


def _skin_effect(section: CrossSection) -> Any:
    """About the share by which it would raise a data sheet's resistance, above power frequencies."""
    if not (sheet := section.cables.data_sheet):
        return section.radius[:0]
    x_squared = section.omega * MU0 / (math.pi * xp.where(sheet.given, sheet.resistance, 1))
    return (sheet.given & (section.omega > math.tau * POWER_FREQUENCIES)) * x_squared**2 / 192


def _fixed_resistance(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire}'s gmr and resistance are taken as they are at {section.omega / math.tau:.4g} "
        "Hz{place}, where the skin effect would raise a data sheet's resistance by over 2 %. Give them "
        "for that frequency, or give the wire's metal instead"
    )


def _implied_resistivity(section: CrossSection) -> Any:
    sheet = section.cables.data_sheet
    return sheet.resistance * math.pi * section.radius**2 if sheet else section.radius[:0]


def _not_per_metre(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire}'s resistance is {_implied_resistivity(section)[wire] * 5.8e7:,.0f} times that of solid "
        "copper{place}: a bare number is in Ω/m. Was it in Ω/km, Ω/kft or Ω/mile?"
    )


def _smallness_of_gmr(section: CrossSection) -> Any:
    """Only a magnetic conductor has so small a one, and steel conducts far worse than aluminium."""
    if not (sheet := section.cables.data_sheet):
        return section.radius[:0]
    conducts_well = sheet.given & (_implied_resistivity(section) < _GOOD_RESISTIVITY)
    return conducts_well * LEAST_GMR * section.radius / xp.where(sheet.given, sheet.gmr, 1)


def _small_gmr(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire}'s gmr is only {LEAST_GMR / _smallness_of_gmr(section)[wire]:.2g} of its "
        "radius{place}, where one of so low a resistance has 0.25 to 0.85. Was a value in feet taken for "
        "inches?"
    )


def _depth(section: CrossSection) -> Any:
    """The skin depth over the radius of an endless wall, and 0 in any other."""
    radius, thickness, metal = section.shield
    return xp.where(
        thickness == math.inf, xp.sqrt(2 * xp.sqrt(abs2(metal.resistivity)) / metal.omega_mu) / radius, 0
    )


def _endless(section: CrossSection, _: int) -> str:
    return (
        f"the shield has no thickness, so it is endless, and at {section.omega / math.tau:.4g} Hz its "
        f"current spreads over {_depth(section)[0]:.3g} times its radius{{place}}. A real one has more "
        "resistance and less inductance: give its thickness"
    )


DATA_SHEETS = (
    Limit(_smallness_of_gmr, _small_gmr, ("gmr",)),
    Limit(lambda section: _implied_resistivity(section) / MOST_RESISTIVITY, _not_per_metre, ("resistance",)),
    Limit(lambda section: _skin_effect(section) / 0.02, _fixed_resistance, ("resistance",)),
)
ENDLESS_SHIELD = Limit(_depth, _endless, ("shield_radius", "shield_conductivity"))
