"""How a wire with its layers, or the shield, answers a quasi-static potential ψ.

κ ∂ψ/∂r is continuous, where κ is a region's admittance, or 1/μ, over the medium's. Arrays are (wire, l,
point).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise
from ..constants import EPS0
from ..geometry.cables import DielectricLayer
from ..geometry.section import CrossSection
from ..special.radial import powers, regular_ratios
from .equivalent import Equivalent, equivalent_of, from_order_one, sheet_of_shield
from .internal import internal_impedance
from .sheaths import outer_penetration
from .skin import Impedances, shield_impedances, wire_impedances


class Inside(NamedTuple):
    """The field in one layer of insulation."""

    contrast: Array  # κ, with an l of length 1
    at_inner: Array  # outgoing over incoming, at its inner radius
    passed: Array  # the incoming amplitude at its outer radius, for 1 outside the wire
    above: Array  # (wire, point): the rise of ψ from the wire's surface to there, for its own source


class Scatterer(NamedTuple):
    scattering_coefficients: Array  # outgoing over incoming, on the surface
    own: Array  # (wire, point): the rise of ψ from the surface to the metal, for its own source
    layers: tuple[Inside, ...] = ()  # outwards


class Skin(NamedTuple):
    """The metal, over the medium's jωμ or μ: `Impedances`, with the order after the wire."""

    internal: Array
    flux_area: Array
    penetration: Array
    transverse: Array
    # The transverse current is κ_m ∇m − ∇h × z. Its terms in m are small, and only a solid wire has them:
    # what they take from `transverse` in a product of e with m and of m with m, and add for the round
    # current.
    with_electric: Array | float = 0.0
    with_magnetic: Array | float = 0.0
    of_round_current: Array | float = 0.0


def over_reactance(section: CrossSection, impedance: Array) -> Array:
    return -1 / section.medium.omega_mu * 1j * impedance


def _skin_from(section: CrossSection, found: Impedances) -> Skin:
    per_mu = 1 / section.medium.permeability
    return Skin(
        over_reactance(section, found.internal),
        per_mu * found.flux_area,
        xp.swapaxes(per_mu * found.penetration, 0, 1),
        xp.swapaxes(over_reactance(section, found.transverse), 0, 1),
    )


def _under_sheet(section: CrossSection, skin: Skin, sheet: Array | None, radius: Array) -> Skin:
    if sheet is None:
        return skin
    added, orders = over_reactance(section, sheet), np.arange(1.0, skin.penetration.shape[1] + 1)[:, None]
    higher = xp.swapaxes(from_order_one(added), 0, 1)
    return skin._replace(
        internal=skin.internal + added[0],
        flux_area=skin.flux_area + radius**2 * added[0],
        penetration=skin.penetration + orders * higher,
        transverse=skin.transverse + radius[:, None] ** 2 / orders * higher,
    )


def skin_of(section: CrossSection, order: int) -> Skin:
    """Of a sheathed wire, or one from a data sheet, it has only what line parameters need."""
    cores, permeability = section.cores, section.medium.permeability
    wires = equivalent_of(cores, order)
    smooth = (_of_solid if cores.cables.is_solid else _of_layers)(cores, wires, order)
    skin = _under_sheet(cores, smooth, wires.sheet, cores.radius)
    if sheet := cores.cables.data_sheet:  # which says nothing of eddy currents
        skin = skin._replace(penetration=xp.where(sheet.given[:, None], 1 / permeability, skin.penetration))
    if section.cables.is_sheathed:
        penetration = outer_penetration(section, permeability * xp.swapaxes(skin.penetration, 0, 1))
        skin = skin._replace(penetration=xp.swapaxes(penetration, 0, 1) / permeability)
    if sheet or section.cables.is_sheathed:
        skin = skin._replace(internal=over_reactance(section, 2 * math.pi * internal_impedance(section)))
    return skin


def _of_layers(section: CrossSection, wires: Equivalent, order: int) -> Skin:
    skin = _skin_from(section, wire_impedances(wires.conductor, order, EPS0 * section.omega))
    # A layer of no thickness leaves rounding errors on an ideal wire.
    return Skin(
        *(materialise(xp.where(wires.ideal[:, *[None] * (one.ndim - 2)], 0, one)) for one in skin[:4])
    )


def _of_solid(section: CrossSection, wires: Equivalent, order: int) -> Skin:
    # In one metal the field goes as I_l(x r/a). `ratios` are I_(l+1) / (x I_l) from l = 0, and `depth` is l
    # over x I_l′/I_l from l = 1: 1 at DC, and about lδ/a in strong skin effect.
    metal, orders = wires.conductor.core, np.arange(1.0, order + 1)[:, None]
    admittivity = metal.admittivity + ops.complex(0.0, EPS0 * section.omega)
    square = materialise(metal.omega_mu * section.radius**2 * 1j * admittivity)[:, None]
    ratios = materialise(xp.swapaxes(regular_ratios(square[:, 0], order), 0, 1))
    depth = materialise(orders / (orders + square * ratios[:, 1:]))
    permeability = xp.where(wires.ideal, 0.0, metal.permeability) / section.medium.permeability
    poorness = materialise(over_reactance(section, metal.resistivity)[:, None])  # 1 / (σ jωμ)
    lommel = 1 - ratios[:, 1:] / ratios[:, :-1]  # his integral of I_l²
    return Skin(
        permeability / (square[:, 0] * ratios[:, 0]),  # eq. 6
        permeability * section.radius**2 * ratios[:, 0],
        permeability[:, None] * depth,
        poorness / depth,
        poorness * depth,
        poorness * (depth + 0.5 / orders * (square * lommel * depth * depth)),
        poorness[:, 0] * 0.5 * lommel[:, 0],
    )


def shield_skin(section: CrossSection, order: int) -> Skin:
    smooth = _skin_from(section, shield_impedances(section.shield.walls, order, EPS0 * section.omega))
    return _under_sheet(section, smooth, sheet_of_shield(section), section.shield.inner)


def logarithm_of(layer: DielectricLayer) -> Array:
    """ln(outer/inner)."""
    return materialise(xp.log1p(layer.thickness / layer.inner))


def shrinking(layer: DielectricLayer, order: int) -> Array:
    """(inner/outer)^2l."""
    return powers(materialise((layer.inner / layer.outer) ** 2), order)


def _scatterer(
    section: CrossSection, contrasts: Sequence[Array], at_metal: Array, in_metal: Array | float
) -> Scatterer:
    contrasts, layers = [materialise(contrast[:, None]) for contrast in contrasts], section.cables.layers
    coefficients, passing = [at_metal], []
    for layer, contrast, beyond in zip(layers, contrasts, [*contrasts[1:], None], strict=True):
        inside = shrinking(layer, at_metal.shape[1]) * coefficients[-1]
        potential = 1 + inside
        flow = (contrast if beyond is None else contrast / beyond) * (1 - inside)
        inverse = materialise(1 / (potential + flow))
        coefficients.append(materialise((potential - flow) * inverse))
        passing.append(2.0 * inverse)

    insides: list[Inside] = []
    arriving, above = None, xp.zeros_like(contrasts[0][:, 0])
    for k, layer in reversed(list(enumerate(layers))):
        passed = passing[k] if arriving is None else passing[k] * arriving
        insides.insert(0, Inside(contrasts[k], coefficients[k], passed, above))
        arriving = powers(layer.inner / layer.outer, at_metal.shape[1]) * passed
        above = above + logarithm_of(layer) / contrasts[k][:, 0]
    return materialise(Scatterer(coefficients[-1], above + in_metal, tuple(insides)))


def electric_scatterer(section: CrossSection, order: int) -> Scatterer:
    contrasts = [layer.material.admittivity / section.medium.admittivity for layer in section.cables.layers]
    return _scatterer(section, contrasts, xp.full((section.wire_count, order, 1), -1 + 0j), 0.0)


def _scattering_coefficients(penetration: Array) -> Array:
    return materialise((penetration - 1) / (penetration + 1))


def magnetic_scatterer(section: CrossSection, skin: Skin) -> Scatterer:
    contrasts = [
        section.medium.permeability / layer.material.permeability + 0j for layer in section.cables.layers
    ]
    return _scatterer(
        section,
        contrasts,
        _scattering_coefficients(contrasts[0].real[:, None] * skin.penetration),
        skin.internal,
    )


def electric_shield(order: int) -> Scatterer:
    return Scatterer(xp.full((1, order, 1), -1 + 0j), xp.zeros((1, 1), complex))


def magnetic_shield(skin: Skin) -> Scatterer:
    return Scatterer(_scattering_coefficients(skin.penetration), skin.internal)
