"""Where a conductor is not what its description was meant to be."""

import math
from typing import Any

import numpy as np

from ..backend import xp
from ..constants import MU0
from ..geometry.limits import Limit
from ..geometry.media import Metal
from ..geometry.section import CrossSection
from ..inputs.declarations import BRAID_INPUTS, SIZES, prefixed
from ..linalg.stacked import fold
from ..materials.named import MOST_RESISTIVITY
from ..special.elementary import abs2

POWER_FREQUENCIES = 100.0  # Hz, up to which a data sheet holds
LEAST_GMR, _GOOD_RESISTIVITY = 0.12, 1e-7  # in radii, of a conductor whose Ω m are fewer
MOST_ROUGHNESS = 0.5  # skin depths
LEAST_CLEARANCE = 1.2  # overall radii of strands
THICKEST_STRANDS, MOST_PERMEABLE_RING = 0.55, 1.5  # the first in skin depths
LEAST_FILL, BRAID_ANGLES = 0.75, (20, 40)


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
    return sheet.resistance * math.pi * section.cores.radius**2 if sheet else section.radius[:0]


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
    return conducts_well * LEAST_GMR * section.cores.radius / xp.where(sheet.given, sheet.gmr, 1)


def _small_gmr(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire}'s gmr is only {LEAST_GMR / _smallness_of_gmr(section)[wire]:.2g} of its "
        "radius{place}, where one of so low a resistance has 0.25 to 0.85. Was a value in feet taken for "
        "inches?"
    )


def _depth(section: CrossSection) -> Any:
    """The skin depth over the radius of an endless wall, and 0 in any other."""
    radius, thickness, metal = section.shield.walls[-1]
    return xp.where(
        thickness == math.inf, xp.sqrt(2 * xp.sqrt(abs2(metal.resistivity)) / metal.omega_mu) / radius, 0
    )


def _endless(section: CrossSection, _: int) -> str:
    return (
        f"the shield has no thickness, so it is endless, and at {section.omega / math.tau:.4g} Hz its "
        f"current spreads over {_depth(section)[0]:.3g} times its radius{{place}}. A real one has more "
        "resistance and less inductance: give its thickness"
    )


def _skin_depths(metal: Metal, height: Any) -> Any:
    return ~metal.ideal * height * xp.sqrt(metal.omega_mu * xp.sqrt(abs2(metal.admittivity)) / 2)


def _roughness(section: CrossSection) -> Any:
    """In skin depths, of each wire that has one and then of the shield."""
    surfaces = [(section.cables, lambda: section.cores.cables.metal)]
    surfaces.extend([(section.shield, lambda: section.shield.face)] * section.boundary.encloses)  # type: ignore[list-item]
    depths = [_skin_depths(metal(), one.roughness) for one, metal in surfaces if one.roughness is not None]
    if len(depths) < 2:
        return depths[0] if depths else section.radius[:0]
    points = np.broadcast_shapes(*(one.shape[1:] for one in depths))
    return xp.concatenate([xp.broadcast_to(one, (len(one), *points)) for one in depths])


def _too_rough(section: CrossSection, member: int) -> str:
    of_wire = section.cables.roughness is not None and member < section.wire_count
    return (
        f"{f'wire {member}' if of_wire else 'the shield'} has a roughness of "
        f"{_roughness(section)[member]:.2g} skin depths at {section.omega / math.tau:.4g} Hz{{place}}. "
        f"Hammerstad's law stops at twice the smooth loss, so it may be 8 % low at {MOST_ROUGHNESS} skin "
        "depths and 25 % at 1.5"
    )


def _tightness(section: CrossSection) -> Any:
    """The overall radius of strands, over that to which they are evenly surrounded."""
    if not (strands := section.cables.strands):
        return section.radius[:0]
    own = section.cores.cables.overall_radius
    of_others = xp.where(section.diagonal, 0, (own[:, None] + own) / section.distances)
    tightness = xp.maximum(fold(xp.maximum, of_others), section.cables.insulated * own / section.outer_radius)
    if section.boundary.returns_current:
        room = section.shield.inner - section.off_centre if section.boundary.encloses else abs(section.y)
        tightness = xp.maximum(tightness, own / room)
    return (strands.number > 1) * tightness


def _tight_strands(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire}'s insulation ends, or another conductor is met, at {1 / _tightness(section)[wire]:.3g} "
        "times the radius of its strands{place}. The solid wire that stands for them is within 1.1 % in R "
        f"only from {LEAST_CLEARANCE} times that radius"
    )


def _oddness_of_braid(section: CrossSection) -> Any:
    """By its fill, and by its angle."""
    if not (braid := section.shield.braid):
        return section.radius[:0]
    low, high = map(math.radians, BRAID_ANGLES)
    both = xp.broadcast_arrays(LEAST_FILL / braid.fill, xp.maximum(low / braid.angle, braid.angle / high))
    return xp.concatenate(both)


def _odd_braid(section: CrossSection, of_angle: int) -> str:
    braid: Any = section.shield.braid
    return (
        f"the braid has a fill of {braid.fill[0]:.2g} in each direction, which is a coverage of "
        f"{1 - (1 - braid.fill[0]) ** 2:.0%}, and an angle of {math.degrees(braid.angle[0]):.3g}°"
        f"{{place}}. Its model was checked from a fill of {LEAST_FILL}, and from {BRAID_ANGLES[0]}° to "
        f"{BRAID_ANGLES[1]}°. At a fill of 0.68 its resistance may be 35 % off, and at 0.45 by a factor of 2"
    )


def _unfilled_braid(section: CrossSection) -> Any:
    """Above 1 where a lone wire's insulation reaches the braid, and the medium beyond it is a vacuum."""
    if not section.shield.braid or section.wire_count > 1 or not section.cables.layers:
        return section.radius[:0]
    is_empty = section.batch["medium_permittivity"] == 1
    return is_empty * section.cables.insulated * section.outer_radius / (0.98 * section.shield.bore)


def _air_under_braid(section: CrossSection, _: int) -> str:
    return (
        "the wire's insulation reaches the braid{place}, but the field goes on between the braid's wires, "
        "where the medium is now air. That raises a thin coax's impedance and velocity by several per cent: "
        "give the dielectric as the medium too"
    )


def _rings(section: CrossSection) -> tuple[Any, Any]:
    """For each wire, the radius of its rings' strands in skin depths, and their permeability."""
    depths = permeability = (
        xp.zeros_like(section.radius) if section.cables.is_sheathed else section.radius[:0]
    )
    for sheath in section.cables.sheaths:
        for layer, count in zip(sheath.metals, sheath.strands, strict=True):
            is_ring = (layer.thickness > 0) & (False if count is None else count > 0)
            depths = xp.maximum(depths, is_ring * _skin_depths(layer.material, layer.thickness / 2))
            permeability = xp.maximum(permeability, is_ring * layer.material.permeability)
    return depths, permeability


def _beyond_a_ring(section: CrossSection) -> Any:
    depths, permeability = _rings(section)
    return xp.maximum(depths / THICKEST_STRANDS, permeability / MOST_PERMEABLE_RING)


def _field_across_strands(section: CrossSection, wire: int) -> str:
    depths, permeability = (values[wire] for values in _rings(section))
    if permeability > MOST_PERMEABLE_RING:
        return (
            f"wire {wire} has a ring of magnetic strands{{place}}, and a ring's model leaves out the field "
            "across them. For close steel wires a reactance can be 23 % off even at 50 Hz, and the bonded Z "
            "5 %"
        )
    return (
        f"wire {wire} has a ring of strands whose radius is {depths:.2g} skin depths at "
        f"{section.omega / math.tau:.4g} Hz{{place}}. A ring's model leaves out the field across them, so "
        "its resistance can be 13 % low at one skin depth, and 31 % beyond"
    )


AS_BUILT = (
    Limit(_beyond_a_ring, _field_across_strands, ()),
    Limit(
        lambda section: _roughness(section) / MOST_ROUGHNESS, _too_rough, ("roughness", "shield_roughness")
    ),
    Limit(lambda section: _tightness(section) * LEAST_CLEARANCE, _tight_strands, SIZES),
)
BRAID = Limit(_oddness_of_braid, _odd_braid, ("shield_radius", *prefixed("braid", BRAID_INPUTS)))
EMPTY_BRAID = Limit(_unfilled_braid, _air_under_braid, ())
DATA_SHEETS = (
    Limit(_smallness_of_gmr, _small_gmr, ("gmr",)),
    Limit(lambda section: _implied_resistivity(section) / MOST_RESISTIVITY, _not_per_metre, ("resistance",)),
    Limit(lambda section: _skin_effect(section) / 0.02, _fixed_resistance, ("resistance",)),
)
ENDLESS_SHIELD = Limit(_depth, _endless, ("shield_radius", "shield_conductivity"))
