"""E and H of a mode, in the medium and in the insulation. Here the places take the points' axis."""

import math

import numpy as np

from ....backend import Array, ops, tree, xp
from ....conductors.t_matrix import TMatrix, entering, on_the_metal, outside_of, t_matrix
from ....conductors.waves import OUTGOING, REGULAR, Region, Round, Surface, carry, medium_of, wave
from ....constants import MU0
from ....geometry.section import CrossSection
from ....special.elementary import abs2
from ....special.radial import Radial, fall_off, orders_from_one, radial, running_product, wronskians
from ..translation import Layout, layout_of, mirror_phases
from .system import scatterer_count, unknown_order, whole_matrix

_TEM_PLACEHOLDER = 1e-14  # u b
_BESIDE_THE_AXIS = 1e-12  # of the shield's radius: the axis itself has no angle


def _amplitudes(
    section: CrossSection, layout: Layout, u: Array, wires: TMatrix, currents: Array
) -> tuple[Array, Array]:
    """Incoming and outgoing amplitudes, each (t or d, sign of ℓ, m, wire, 1)."""
    count = section.wire_count
    matrix, values = whole_matrix(section, layout, u, wires)[..., 0], currents[:, None] / wires.current
    if layout.order:
        higher = ops.solve(matrix[:-count, :-count], -matrix[:-count, -count:] @ values)
        values = xp.concatenate([higher, values])
    count = scatterer_count(section)
    blank = xp.zeros((len(layout.unknowns) * 2 * count, 1), complex)
    incoming = ops.set_at(blank, unknown_order(section, layout), values)
    incoming = xp.swapaxes(incoming.reshape(-1, 2, count, 1), 0, 1)
    if layout.collinear:
        positive = incoming[:, :-1]
        negative = positive * mirror_phases(section, layout)[:, None] if layout.order else positive
    else:
        positive, negative = incoming[:, :-1:2], incoming[:, 1::2]
    incoming = xp.stack(
        [xp.concatenate([incoming[:, -1:], side], axis=1) for side in (positive, negative)], 1
    )
    return incoming, (wires.scattering_coefficients[:, :, None] * incoming[None]).sum(axis=1)


def _cartesian(
    section: CrossSection, region: Region, gamma: Array, offset: Array, round_: Round, fields: Surface
) -> Array:
    """(E or H, component, ...) from the harmonics on the circle through `offset`, signs of ℓ first."""
    r = xp.sqrt(abs2(offset))
    direction, order = offset / r, fields.flux.shape[1]
    turns = running_product(xp.ones_like(direction), xp.broadcast_to(direction, (order, *r.shape)))[1:]
    m = orders_from_one(order, turns.ndim)

    def even(values: Array) -> Array:
        return (values[0] * turns + values[1] * turns.conj()).sum(axis=0)

    def odd(values: Array) -> Array:
        return (1j * (values[0] * turns - values[1] * turns.conj())).sum(axis=0)

    y, omega_mu = region.admittivity, section.omega * MU0
    axial = (
        region.gamma0_squared * fields.flux - (region.gamma0_squared - region.square) * fields.voltage
    ) / m
    electric = (
        gamma / y * (round_.loop[0] - even(fields.current + fields.axial)),
        gamma * (omega_mu * round_.loop[1] - odd(fields.voltage) / y),
        (round_.axial[0] - even(axial)) / y,
    )
    magnetic = (
        odd(fields.flux) + 1j * gamma**2 * round_.loop[1] / region.permeability,
        round_.loop[0] - even(fields.current),
        gamma * (1j * round_.axial[1] / region.permeability + odd(fields.axial / m)),
    )
    cos, sin = direction.real / r, direction.imag / r
    return xp.stack([xp.stack([a * cos - b * sin, a * sin + b * cos, z]) for a, b, z in (electric, magnetic)])


def _in_medium(
    section: CrossSection, u: Array, gamma: Array, wires: TMatrix, outgoing: Array, places: Array
) -> Array:
    order, medium = outgoing.shape[2] - 1, medium_of(section, u)
    centres, outer_radius = ops.complex(section.x, section.y), section.for_sources(section.outer_radius)
    if section.boundary.mirrors:
        centres = xp.concatenate([centres, centres.conj()])
        images = ops.set_at(-outgoing[:, ::-1], np.s_[1, :, 0], outgoing[1, ::-1, 0])
        outgoing = xp.concatenate([outgoing, images], axis=-2)
    offset = places - centres
    offset = xp.where(
        abs2(offset) < (0.5 * outer_radius) ** 2, outer_radius, offset
    )  # a coating's own field goes there
    r = xp.sqrt(abs2(offset))
    there = radial(u, r, order)
    t, d = outgoing * fall_off(
        u, outer_radius, tree.mapped(lambda v: section.for_sources(v), wires.outside), r, there
    )
    loop = xp.stack([t[0, 0], section.medium.permeability * outer_radius**2 * d[0, 0]])
    round_ = Round(-medium.square * there.outgoing[0] * loop, loop)
    fields = wave(medium, OUTGOING, there.outgoing[1:], t[:, 1:], d[:, 1:])
    return _cartesian(section, medium, gamma, offset, round_, fields).sum(axis=2)


def _from_shield(
    section: CrossSection, u: Array, gamma: Array, at: Radial, leaving: Array, places: Array
) -> Array:
    medium, radius = medium_of(section, u), section.shield.inner
    offset = xp.where(abs2(places) < (_BESIDE_THE_AXIS * radius) ** 2, _BESIDE_THE_AXIS * radius, places)
    r = xp.sqrt(abs2(offset))
    there = radial(u, r, leaving.shape[2] - 1)
    zeroth, higher = wronskians(medium.square, there)
    t, d = leaving * (fall_off(u, r, there, radius, at) / xp.concatenate([zeroth[None], higher]))
    axial = xp.stack([-medium.square * t[0, 0], medium.permeability * d[0, 0]])
    fields = wave(medium, REGULAR, there.regular[1:], t[:, 1:], d[:, 1:])
    return _cartesian(section, medium, gamma, offset, Round(axial, there.regular[0] * axial), fields)[:, :, 0]


def _on_the_surface(
    section: CrossSection, medium: Region, at: Radial, incoming: Array, outgoing: Array
) -> tuple[Surface, Array]:
    """The whole field of the orders from 1, and H_z / jγ of order 0."""
    wronskian_0, wronskian_m = wronskians(medium.square, at)
    total = tree.mapped(
        xp.add,
        wave(medium, REGULAR, at.regular[1:], *(incoming[:, :, 1:] / wronskian_m)),
        wave(medium, OUTGOING, at.outgoing[1:], *outgoing[:, :, 1:]),
    )
    return total, incoming[1, 0, 0] / wronskian_0 - medium.square * section.outer_radius**2 * at.outgoing[
        0
    ] * outgoing[1, 0, 0]


def _in_layers(
    section: CrossSection,
    u: Array,
    gamma: Array,
    wires: TMatrix,
    amplitudes: tuple[Array, Array],
    offset: Array,
) -> Array:
    """Each wire's field at `offset` from its axis: what the metal allows, matched inwards."""
    medium, layers, distance = medium_of(section, u), section.cables.layers, xp.sqrt(abs2(offset))
    allowed = [on_the_metal(section, medium, amplitudes[1].shape[2] - 1)]
    for layer in layers[:-1]:
        allowed.append(outside_of(layer, medium, True, allowed[-1]))
    total, axial_te = _on_the_surface(section, medium, wires.outside, *amplitudes)
    found, loop = xp.zeros(()), amplitudes[1][0, 0, 0] * wires.current / (2 * math.pi)
    for layer, inside in zip(layers[::-1], allowed[::-1], strict=True):
        region, round_, fields = entering(layer, medium, inside)
        within = xp.clip(distance, layer.inner, layer.outer)
        round_, fields, fall = carry(
            region, layer.inner, xp.concatenate([layer.outer, layer.inner, within], -1), round_, fields
        )

        # `carry` scales each radius by its own fall; refer all to the outer one.
        rescale = fall[..., :1] / fall
        axial, current = fields.axial[..., :1], fields.current[..., :1]
        determinant = axial[0] * current[1] - axial[1] * current[0]
        first = (total.axial * current[1] - total.current * axial[1]) / determinant
        second = (total.current * axial[0] - total.axial * current[0]) / determinant
        fields = Surface(*((first * part[0] + second * part[1]) * rescale[1:] for part in fields))
        weights = (
            xp.stack([loop / (inside.scale * fall[0, :, :1]), axial_te / round_.axial[1, :, :1]]) * rescale[0]
        )
        round_ = Round(*(weights * part for part in round_))

        total, axial_te = Surface(*(part[..., 1:2] for part in fields)), round_.axial[1, :, 1:2]
        here = tree.mapped(lambda part: part[..., 2:], (round_, fields))
        in_layer = _cartesian(section, region, gamma, offset * (within / distance), *here)
        found = in_layer if layer is layers[-1] else xp.where(distance < layer.outer, in_layer, found)
    return found


def mode_field(
    order: int, section: CrossSection, g: Array, gamma: Array, currents: Array, x: Array, y: Array
) -> tuple[Array, Array]:
    section = section.at(None)
    layout, outer_radius = layout_of(section, order), section.outer_radius
    u = xp.where(g == 0, _TEM_PLACEHOLDER / outer_radius.max(), -1j * g)[None]
    wires = t_matrix(section, u, layout.order)
    incoming, outgoing = _amplitudes(section, layout, u, wires, currents)
    amplitudes = incoming[..., : section.wire_count, :], outgoing[..., : section.wire_count, :]
    places = ops.complex(x, y)
    offset = places - ops.complex(section.x, section.y)
    inside = (abs2(offset) < outer_radius**2) & section.cables.insulated
    insulated = inside.any(axis=0)
    chosen = np.arange(section.wire_count)[:, None] == xp.argmax(inside, axis=0)

    def in_own_layers(offset: Array, chosen: Array) -> Array:
        return xp.where(chosen, _in_layers(section, u, gamma, wires, amplitudes, offset), 0).sum(axis=2)

    def around(places: Array) -> Array:
        found = _in_medium(section, u, gamma, wires, amplitudes[1], places)
        if wires.at_shield is None:
            return found
        return found + _from_shield(section, u, gamma, wires.at_shield, outgoing[..., -1:, :], places)

    both = xp.where(
        insulated,
        ops.where_needed(insulated, in_own_layers, xp.where(inside, offset, outer_radius), chosen),
        ops.where_needed(~insulated, around, places),
    )
    return both[0], both[1]
