"""How one wire with its layers, or the shield, answers the waves that fall on it."""

import math
from typing import NamedTuple

from ..backend import Array, ops, tree, xp
from ..backend.fusion import in_turn, materialise
from ..geometry.cables import DielectricLayer
from ..geometry.section import CrossSection
from ..special.radial import Radial, radial, wronskians
from . import metal
from .waves import (
    OUTGOING,
    REGULAR,
    Region,
    Round,
    Surface,
    carry,
    content,
    in_terms_of,
    medium_of,
    region_of,
    round_content,
    unswamped,
)


class Solutions(NamedTuple):
    """What a wire allows on some circle, in the terms of the medium."""

    round_: Round
    fields: Surface
    scale: Array  # r H_φ on the metal, for the round TM solution


class TMatrix(NamedTuple):
    # Leaving (t, d) for each arriving (t, d), as (2, 2, m, wire, point), with the shield as a last wire. At
    # m = 0, t is the TM wave, which on a wire passes as it is since it is the unknown, and d the TE wave.
    scattering_coefficients: Array
    demand: Array  # the incoming y E_z that a unit outgoing TM wave of order 0 needs
    current: Array  # in the metal, for that wave
    outside: Radial  # the medium's waves at the wire's surface
    at_shield: Radial | None = None


def entering(layer: DielectricLayer, medium: Region, inside: Solutions) -> tuple[Region, Round, Surface]:
    """A layer's region, and the solutions in its terms."""
    region = region_of(layer.material, medium)
    electric = region.admittivity / medium.admittivity
    magnetic = region.permeability / medium.permeability
    return region, *in_terms_of(electric, magnetic, inside.round_, inside.fields)


def outside_of(layer: DielectricLayer, medium: Region, smooth: bool, inside: Solutions) -> Solutions:
    """`smooth` takes a wire through a layer of no thickness too, for the sake of derivatives."""
    there = layer.thickness > 0

    def through() -> Solutions:
        region, *solutions = entering(layer, medium, inside)
        round_, fields, fall = carry(region, layer.inner, layer.outer, *solutions)  # type: ignore[arg-type]
        electric = medium.admittivity / region.admittivity
        magnetic = medium.permeability / region.permeability
        round_, fields = in_terms_of(electric, magnetic, round_, fields)
        outside = Solutions(round_, unswamped(fields), fall[0] * inside.scale)
        return outside if smooth else tree.mapped(lambda *both: xp.where(there, *both), outside, inside)

    return through() if smooth else ops.cond(there.any(), through, lambda: inside)


def on_the_metal(section: CrossSection, medium: Region, order: int) -> Solutions:
    round_, fields = metal.of_wires(section, medium, order)
    return Solutions(round_, fields, xp.ones_like(round_.loop[0]))


def _over(above: tuple[Array, Array], below: tuple[Array, Array], factor: Array) -> Array:
    """The 2 × 2 matrix that takes the (t, d) `below` to those `above` in both solutions, times `factor`."""
    (t, d), out = below, materialise(xp.stack(above))
    inverse = materialise(factor / (t[0] * d[1] - t[1] * d[0]))
    return (
        xp.stack([out[:, 0] * d[1] - out[:, 1] * d[0], out[:, 1] * t[0] - out[:, 0] * t[1]], axis=1) * inverse
    )


def _with_round(tm: Array, te: Array, higher: Array) -> Array:
    zero = xp.zeros_like(te)
    return materialise(
        xp.concatenate([xp.stack([xp.stack([tm, zero]), xp.stack([zero, te])])[:, :, None], higher], axis=2)
    )


def _contents(medium: Region, at: Radial, fields: Surface) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    """The regular and the outgoing wave."""
    return content(medium, REGULAR, at.outgoing[1:], fields), content(
        medium, OUTGOING, at.regular[1:], fields
    )


def _shield_coefficients(section: CrossSection, medium: Region, at: Radial, order: int) -> Array:
    """Outgoing waves arrive at it, and regular ones leave."""
    round_, fields = metal.of_shield(section, medium, order)
    wronskian_0, wronskian_m = wronskians(medium.square, at)
    regular, outgoing = round_content(medium, at, round_)
    tm, te = wronskian_0 * regular / outgoing
    return _with_round(
        tm / -medium.square, section.shield.inner**2 * te, _over(*_contents(medium, at, fields), wronskian_m)
    )


def t_matrix(section: CrossSection, u: Array, order: int, *, smooth: bool = False) -> TMatrix:
    medium = medium_of(section, u)
    solutions = in_turn(
        lambda inside, layer: outside_of(layer, medium, smooth, inside),
        on_the_metal(section, medium, order),
        section.cables.layers,
    )

    outer_radius = section.outer_radius
    outside = radial(u, outer_radius, order)
    wronskian_0, wronskian_m = wronskians(medium.square, outside)
    regular, outgoing = round_content(medium, outside, solutions.round_)
    per_wave = materialise(wronskian_0 / outgoing[0])
    te = outgoing[1] / (outer_radius**2 * wronskian_0 * regular[1])
    arriving, leaving = _contents(medium, outside, solutions.fields)
    scattering_coefficients = _with_round(xp.ones_like(te), te, _over(leaving, arriving, 1 / wronskian_m))
    wires = TMatrix(
        scattering_coefficients, regular[0] * per_wave, 2 * math.pi * solutions.scale * per_wave, outside
    )
    if not section.boundary.encloses:
        return wires
    at_shield = radial(u, section.shield.inner, order)
    both = xp.concatenate(
        [scattering_coefficients, _shield_coefficients(section, medium, at_shield, order)], axis=-2
    )
    return wires._replace(scattering_coefficients=materialise(both), at_shield=at_shield)
