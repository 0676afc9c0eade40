"""Rough sizes of a conductor's response, for forecasts, error estimates and limits."""

import math
from collections.abc import Sequence

from ..backend import Array, xp
from ..geometry.cables import MetalLayer
from ..geometry.section import CrossSection
from ..linalg.stacked import all0, fold
from ..special.elementary import abs2


def _size(values: Array) -> Array:
    return xp.sqrt(abs2(values))


def squared_resistivity(section: CrossSection) -> Array:
    """Of the outermost metal, as are the next three."""
    return abs2(section.cables.metal.resistivity)


def squared_depth(section: CrossSection) -> Array:
    """1 / |jωμσ|, which is half the square of the skin depth."""
    metal = section.cables.metal
    return _size(metal.resistivity) / metal.omega_mu


def surface_impedance(section: CrossSection) -> Array:
    """|√(jωμ/σ)| of a flat surface."""
    metal = section.cables.metal
    return xp.sqrt(metal.omega_mu * _size(metal.resistivity))


def squared_impedance(section: CrossSection) -> Array:
    """|Zb|², from a formula that joins its limits at DC and in strong skin effect."""
    metal = section.cables.metal
    direct = _size(metal.resistivity) / (math.pi * section.radius**2)
    return direct * (direct + metal.omega_mu / (4 * math.pi))


def is_lossless(section: CrossSection) -> Array:
    """At each point, whether all the cables and the shield are."""
    lossless = section.ideal
    for layer in section.cables.layers:
        lossless = lossless & ((layer.thickness == 0) | (layer.material.admittivity.real <= 0))
    return all0(lossless) & (section.shield.face.ideal[0] if section.boundary.encloses else True)


def neglected_in_walls(section: CrossSection) -> Array:
    """Times γ², the size of what `static` leaves out in layered or rough metal and in the shield."""
    omega_mu = section.medium.omega_mu

    def of(wall: MetalLayer) -> Array:
        """A wall that the field passes through counts for more, the thinner it is."""
        resistivity, thickness = _size(wall.material.resistivity), xp.minimum(wall.thickness, wall.inner)
        passed = resistivity / (resistivity + omega_mu * wall.inner * thickness / 2)
        return xp.where(thickness > 0, resistivity / omega_mu * (1 + passed * wall.inner / thickness), 0)

    def through(walls: Sequence[MetalLayer], worst: Array) -> Array:
        """Towards the field. Each hides some of what lies behind it."""
        for wall in walls:
            depths = wall.thickness * xp.sqrt(wall.material.omega_mu / (2 * _size(wall.material.resistivity)))
            worst = xp.maximum(of(wall), worst * xp.where(wall.thickness > 0, xp.exp(-2 * depths), 1))
        return worst

    worst, cables = xp.zeros_like(section.radius), section.cables
    if not cables.is_solid or cables.roughness is not None or cables.may_have_magnetic_strands:
        worst = through(cables.conductor.metal_layers, _size(cables.conductor.core.resistivity) / omega_mu)
    if section.boundary.encloses:
        outermost, *others = reversed(section.shield.walls)
        worst = xp.maximum(worst, through(others, of(outermost)))
    return fold(xp.maximum, worst)
