"""The quasi-static limit, in which the electric and the magnetic problem part.

Both are a potential ψ, to which a line source gives −ln r. Its mean on each metal is P = 2πy/Y in the one
problem, and 2πZ/jωμ in the other.
"""

import math
from typing import NamedTuple

import numpy as np

from ....backend import Array, ops, tree, xp
from ....backend.fusion import materialise, reduce_any
from ....conductors.static import (
    Scatterer,
    Skin,
    electric_scatterer,
    electric_shield,
    magnetic_scatterer,
    magnetic_shield,
    shield_skin,
    skin_of,
)
from ....constants import LOSS_FLOOR
from ....geometry.section import CrossSection
from ....inputs.boundary import Boundary
from ....linalg.elimination import definite_solve
from ....linalg.stacked import fold, identity, product, transposed
from ....special.elementary import abs2
from ..truncation import least_ratio, matrix_truncation_error
from .enclosure import ORDERS_FOR_EACH, Enclosure
from .multipoles import Expansion, Multipoles
from .over_earth import for_electric_field, for_magnetic_field, with_earth

ALONG_THE_LANES = 24  # unknowns: up to here a solve vectorises over the points, and beyond it goes to LAPACK


class Potential(NamedTuple):
    matrix: Array  # (wire, source, point): the mean on each metal
    truncation_error: Array  # an estimate of what all higher orders would add to it, with a margin
    incoming: Array  # (wire, side, l, source, point)


def solved_size(wire_count: int, boundary: Boundary, expansion: Expansion) -> int:
    """Of a pair, one wire's amplitudes follow from the other's."""
    return expansion.unknowns(1 if wire_count == 2 and not boundary.returns_current else wire_count)


def _incoming(coupling: Array, scattering_coefficients: Array, sources: Array, size: int) -> Array:
    """Solve (1 − coupling reflection) x = sources. No pivot is small, as that is one round of scattering."""

    def solve(scattering: Array, right: Array) -> Array:
        matrix = -scattering + identity(size)
        if size <= ALONG_THE_LANES:
            return definite_solve(matrix, right)
        return xp.moveaxis(ops.solve(xp.moveaxis(matrix, -1, 0), xp.moveaxis(right, -1, 0)), 0, -1)

    if xp.iscomplexobj(coupling):
        return solve(coupling * scattering_coefficients[None], sources)
    if size == len(coupling):
        return solve(coupling * scattering_coefficients[None], sources + 0j)
    there, back = coupling[:size, size:], coupling[size:, :size]
    both = materialise(
        xp.concatenate([there * scattering_coefficients[None, size:], sources[:size] + 0j], axis=1)
    )
    round_trip = product(
        back, materialise(scattering_coefficients[:size, None] * both), size <= ALONG_THE_LANES
    )
    second = materialise(solve(round_trip[:, :size], sources[size:] + round_trip[:, size:]))
    first = sources[:size] + product(
        there, materialise(scattering_coefficients[size:, None] * second), size <= ALONG_THE_LANES
    )
    return xp.concatenate([first, second])


def flat(amplitudes: Array) -> Array:
    """(wire, side, l, …) as (unknown, …)."""
    return ops.collapse(amplitudes, 0, 3)


def outgoing_of(scatterer: Scatterer, incoming: Array) -> Array:
    return materialise(scatterer.scattering_coefficients[:, None, :, None] * incoming)


class _Surroundings(NamedTuple):
    """What comes back to the wires of their own fields."""

    coupling: Array  # (unknown, unknown, point)
    sources: Array  # (unknown, wire, point)
    direct: Array  # (wire, wire, point)


def _by_shield(enclosure: Enclosure, shield: Scatterer, along_lanes: bool) -> _Surroundings:
    both = xp.concatenate([enclosure.from_multipoles(), enclosure.from_sources()], axis=1)
    round_trip = product(
        transposed(both),
        materialise(both * enclosure.for_sides(shield.scattering_coefficients[0])),
        along_lanes,
    )
    size = len(round_trip) - len(enclosure.centres)
    return _Surroundings(
        round_trip[:size, :size],
        round_trip[:size, size:],
        round_trip[size:, size:] + (xp.log(enclosure.radius) + shield.own),
    )


def _shield_truncation_error(
    enclosure: Enclosure, shield: Scatterer, outgoing: Array, ratio: Array, along_lanes: bool
) -> Array:
    """As for the wires, from as many of its orders as go with each of their last two."""

    def last(rows: Array) -> Array:
        return ops.collapse(
            rows.reshape(-1, enclosure.order, *rows.shape[1:])[:, -2 * ORDERS_FOR_EACH :], 0, 2
        )

    arriving = last(enclosure.from_sources()) + product(
        last(enclosure.from_multipoles()), outgoing, along_lanes
    )
    changes = (arriving * last(enclosure.for_sides(shield.scattering_coefficients[0])))[
        :, :, None
    ] * arriving[:, None]
    before, latest = changes.reshape(-1, 2, ORDERS_FOR_EACH, *changes.shape[1:]).sum(axis=(0, 2))
    return matrix_truncation_error(*ops.stop_gradient((before, latest, ratio)), enclosure.expansion.order)


def potential_of(
    multipoles: Multipoles, scatterer: Scatterer, shield: Scatterer | None, least_ratio: Array
) -> Potential:
    section, sources = multipoles.section, multipoles.from_line_sources()
    size, shape = solved_size(section.wire_count, section.boundary, multipoles.expansion), sources.shape
    scattering_coefficients = flat(
        xp.broadcast_to(scatterer.scattering_coefficients[:, None], sources[..., 0, :].shape)
    )
    along_lanes = size <= ALONG_THE_LANES
    around = _Surroundings(
        multipoles.matrix(multipoles.translation()),
        flat(sources),
        -multipoles.of_images(multipoles.log_distance),
    )
    if shield is not None:
        enclosure = Enclosure(multipoles)
        around = materialise(tree.mapped(xp.add, around, _by_shield(enclosure, shield, along_lanes)))
    incoming = materialise(
        _incoming(around.coupling, materialise(scattering_coefficients), around.sources, size).reshape(shape)
    )
    outgoing = outgoing_of(scatterer, incoming)
    scattered = product(transposed(around.sources), flat(outgoing), along_lanes)
    own = xp.where(section.diagonal, scatterer.own[None], 0)

    # An order adds about the product of its incoming and its outgoing amplitude.
    before, last = (
        product(transposed(flat(incoming[:, :, k, None])), flat(outgoing[:, :, k, None]), along_lanes)
        for k in (-2, -1)
    )
    truncation_error = matrix_truncation_error(
        *ops.stop_gradient((before, last, least_ratio)), multipoles.expansion.order
    )
    if shield is not None:
        truncation_error = truncation_error + _shield_truncation_error(
            enclosure, shield, flat(outgoing), least_ratio, along_lanes
        )
    return materialise(Potential(own + (scattered + around.direct), truncation_error, incoming))


def _unscattered(section: CrossSection, expansion: Expansion, own: Array) -> Potential:
    """Of wires that send each other nothing."""
    count, points = section.wire_count, section.omega.shape
    matrix = xp.broadcast_to(xp.where(section.diagonal, own[None] + 0j, 0), (count, count, *points))
    sides = expansion.unknowns(1) // expansion.order
    return Potential(
        matrix, xp.zeros_like(matrix), xp.zeros((count, sides, expansion.order, count, *points), complex)
    )


def electric_potential(section: CrossSection, expansion: Expansion) -> Potential:
    scatterer = electric_scatterer(section, expansion.order)
    if section.is_lone:
        return _unscattered(section, expansion, scatterer.own - xp.log(section.outer_radius))
    shield = electric_shield(ORDERS_FOR_EACH * expansion.order) if section.boundary.encloses else None

    def solved() -> Potential:
        seen = for_electric_field(section)
        ratio = least_ratio(seen, shield_orders=ORDERS_FOR_EACH)
        return potential_of(Multipoles(seen, expansion), scatterer, shield, ratio)

    if not section.boundary.is_penetrable:
        return solved()
    in_air = section.y > 0
    scatterer = scatterer._replace(
        scattering_coefficients=in_air[:, None] * scatterer.scattering_coefficients
    )
    return ops.cond(
        reduce_any(in_air), solved, lambda: _unscattered(section, expansion, xp.ones_like(section.y))
    )


class Metals(NamedTuple):
    wires: Skin
    shield: Skin | None


def metals_of(section: CrossSection, order: int) -> Metals:
    shield = shield_skin(section, ORDERS_FOR_EACH * order) if section.boundary.encloses else None
    return Metals(skin_of(section, order), shield)


def magnetic_potential(multipoles: Multipoles, metals: Metals) -> Potential:
    section, shield = multipoles.section, metals.shield and magnetic_shield(metals.shield)
    ratio = least_ratio(section, coatings=False, shield_orders=ORDERS_FOR_EACH)
    return potential_of(multipoles, magnetic_scatterer(section, metals.wires), shield, ratio)


def magnetic_potential_for_line(section: CrossSection, expansion: Expansion) -> Potential:
    """This one also takes a line over earth, and a lone cable."""
    section, metals = for_magnetic_field(section), metals_of(section, expansion.order)
    if section.is_lone:
        own = magnetic_scatterer(section, metals.wires).own
        return _unscattered(section, expansion, own - xp.log(section.outer_radius))
    return magnetic_potential(Multipoles(section, expansion), metals)


def coefficients(section: CrossSection, expansion: Expansion) -> tuple[Array, Array]:
    """P, and 2πZ/jωμ less P: for a mode, g²/γ0² is the ratio of the second to the first."""
    if section.is_lone:
        electric, magnetic = electric_scatterer(section, 1), magnetic_scatterer(section, skin_of(section, 1))
        return (electric.own - xp.log(section.outer_radius))[None], (magnetic.own - electric.own)[None]
    first = electric_potential(section, expansion).matrix
    return first, magnetic_potential(
        Multipoles(section, expansion), metals_of(section, expansion.order)
    ).matrix - first


def series_and_inverse_shunt(section: CrossSection, electric: Array, magnetic: Array) -> tuple[Array, Array]:
    """Z and 1/Y per metre, from the two potentials."""
    medium = section.medium
    if section.boundary.is_penetrable:
        electric, magnetic = with_earth(section, electric, magnetic)
    series = medium.omega_mu / (2 * math.pi) * 1j * magnetic
    return series, electric * materialise(1 / (2 * math.pi * medium.admittivity))


def loop_error(boundary: Boundary, matrix: Array, change: Array) -> Array:
    """The largest relative change of a real or an imaginary part, over each wire against each return."""

    def loops(matrix: Array) -> Array:
        own = xp.moveaxis(xp.diagonal(matrix), -1, 0)
        return own if boundary.returns_current else ops.collapse(own[:, None] + own[None] - 2 * matrix, 0, 2)

    value, change = materialise((loops(matrix), loops(change)))
    floor = LOSS_FLOOR * xp.sqrt(abs2(value)) + np.finfo(float).tiny
    shares = xp.maximum(
        abs(change.real) / (abs(value.real) + floor), abs(change.imag) / (abs(value.imag) + floor)
    )
    return fold(xp.maximum, shares)
