"""What the quasi-static line leaves out, to first order in (wavenumber × size)².

Let e and m be the electric and the magnetic potential of a set of currents. The line's system,
γ²P − γ0² (2πZ/jωμ), neglects two axial fields: 2πy E_z = w = γ²e − γ0²m, and 2π H_z / γ = h, the conjugate
harmonic function of κ_m m − κ_e e. The system is stationary in the fields, so these add their energies,

    δT = (1/2π) ∫ (κ_e w² + γ²γ0² h² / κ_m) dA  =  g⁴ A + g²γ0² B + γ0⁴ C  +  terms in Λ = −ln(mu)

and the metal adds the loss of its transverse current. Over the open medium the integral of two multipoles is
a derivative of (d²/4)(ln d − Λ − 1), the next term of K0(ud). That counts the wires' discs as medium, so each
disc is taken out again and its layers and metal are put in. Those are sums over single orders. A shield cuts
the plane off, and with it the terms in Λ.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ....backend import Array, xp
from ....backend.fusion import materialise
from ....conductors.static import Scatterer, electric_scatterer, magnetic_scatterer
from ....geometry.section import CrossSection
from ....linalg.stacked import contract, product, sum0, transposed
from ..static.enclosure import ORDERS_FOR_EACH
from ..static.multipoles import Multipoles
from ..static.potentials import ALONG_THE_LANES, Metals, Potential, flat, outgoing_of, solved_size
from ..truncation import least_ratio
from .shield_integrals import ShieldIntegrals
from .wire_integrals import WireIntegrals


class Dispersion(NamedTuple):
    matrices: Array  # A, B and C: (3, wire, wire, point)
    # For e and for m, (2, 1 + side, wire, point): the overlap with a constant, and the dipole moment.
    moments: Array | None
    area: Array | None  # a constant's overlap with itself
    truncated_share: Array  # about the share of all this that higher orders would add


class _Field(NamedTuple):
    """One of the two potentials, with a column for each wire's source."""

    scatterer: Scatterer
    incoming: Array
    outgoing: Array
    on_surface: Array  # (wire, source, point): its mean on each wire's surface


def _field(section: CrossSection, scatterer: Scatterer, matrix: Array, incoming: Array) -> _Field:
    on_surface = materialise(matrix - xp.where(section.diagonal, scatterer.own[None], 0))
    return _Field(scatterer, incoming, outgoing_of(scatterer, incoming), on_surface)


class _Between(NamedTuple):
    """The integrals over the plane of the fields of two different sources, less their terms in Λ."""

    alike: Array  # (unknown, unknown, point): the part that changes sign from w to h
    mixed: Array  # the part that does not
    with_sources: Array  # (unknown, source, point)
    of_sources: Array  # (source, source, point)


def _between(multipoles: Multipoles) -> _Between:
    orders, section = multipoles.expansion.orders, multipoles.section
    squared, logarithm = multipoles.squared, multipoles.log_distance
    alike = squared[:, None, :, None] * multipoles.translation(0.25 / (orders + orders.T - 1))
    beyond_first = (orders > 1) / (4 * np.maximum(orders - 1, 1))
    with_sources = squared[:, :, None] * xp.where(orders == 1, 0.25 - logarithm[:, :, None] / 2, beyond_first)

    # Only a dipole has a mixed part with another multipole.
    own = section.outer_radius[:, None, None]
    theirs = section.for_sources(section.outer_radius)[None, :, None]
    offset = multipoles.offset[:, :, None]
    dipoles = (orders == 1) * multipoles.others[:, :, None] * (-own * theirs * logarithm[:, :, None] / 2)
    from_dipole = dipoles - theirs * beyond_first * offset * multipoles.arriving
    to_dipole = own * beyond_first * orders**-0.5 * (offset * multipoles.leaving).conj()
    from_dipole, to_dipole = materialise((xp.swapaxes(from_dipole, 1, 2), to_dipole))
    mixed = xp.where(orders == 1, from_dipole[:, :, :, None], 0) + xp.where(
        orders[..., None, None] == 1, to_dipole[:, None], 0
    )
    return _Between(
        multipoles.matrix(alike),
        multipoles.matrix(mixed, mixed=True),
        flat(multipoles.from_line_sources(with_sources)),
        multipoles.of_images(multipoles.others * squared * (logarithm - 1) / 4),
    )


def _moments(multipoles: Multipoles, wires: WireIntegrals, field: _Field) -> Array:
    section, centres = multipoles.section, multipoles.centres
    places = centres[None] if multipoles.expansion.collinear else xp.stack([centres.real, centres.imag])
    dipoles = materialise(
        section.outer_radius[:, None, None] * field.outgoing[:, :, 0]
    )  # (wire, side, source, point)
    dipole = places + sum0(dipoles)
    if (
        section.boundary.mirrors
    ):  # the images double the upright moment, over half the plane; the rest cancels
        return xp.concatenate([xp.zeros_like(dipole), math.sqrt(2) * dipole[-1:]])
    spread = sum0(places**2) + 2 * sum0(sum0(xp.swapaxes(places, 0, 1)[:, :, None] * dipoles))
    means = contract(wires.area_of_w()[:, None], field.on_surface)
    return xp.concatenate([(means + wires.mean_by_source(field.scatterer) - spread / 4)[None], dipole])


def dispersion_of(
    multipoles: Multipoles, metals: Metals, electric: Potential, magnetic: Potential
) -> Dispersion:
    """Both potentials' amplitudes are cut to the order of `multipoles`."""
    section, order = multipoles.section, multipoles.expansion.order
    e = _field(section, electric_scatterer(section, order), electric.matrix, electric.incoming[:, :, :order])
    m = _field(section, magnetic_scatterer(section, metals.wires), magnetic.matrix, magnetic.incoming)
    wires, between = WireIntegrals(multipoles, metals.wires, e.scatterer, m.scatterer), _between(multipoles)
    along_lanes = solved_size(section.wire_count, section.boundary, multipoles.expansion) <= ALONG_THE_LANES
    multiply = functools.partial(product, along_lanes=along_lanes)

    def overlap(one: Array, other: Array) -> Array:
        return multiply(transposed(one), materialise(other))

    def in_discs(weight: Array, one: _Field, other: _Field) -> Array:
        return overlap(flat(one.incoming), flat(weight[:, None, :, None] * other.incoming))

    outgoing = materialise(xp.concatenate([flat(e.outgoing), flat(m.outgoing)], axis=1))
    e_alike, m_alike = xp.split(multiply(between.alike, outgoing), 2, axis=1)
    e_mixed, m_mixed = xp.split(multiply(between.mixed, outgoing), 2, axis=1)
    e_sourced, m_sourced = xp.split(overlap(between.with_sources, outgoing), 2, axis=1)

    def of_w(one: _Field, other: _Field, scattered: Array, sourced: Array) -> Array:
        """Up to an antisymmetric part."""
        first, second = one.scatterer, other.scatterer
        means = wires.area_of_w()[:, None] * other.on_surface
        sources = (
            wires.mean_by_source(first)[:, None] * other.on_surface
            + wires.mean_by_source(second)[:, None] * one.on_surface
        )
        own = xp.where(section.diagonal, wires.source_by_source(first, second)[None], 0)
        round_ = overlap(one.on_surface, means) + sources + own + between.of_sources
        return materialise(
            round_
            + sourced
            + overlap(flat(one.outgoing), scattered)
            + in_discs(wires.of_w(first, second), one, other)
        )

    ee = of_w(e, e, e_mixed + e_alike, e_sourced + e_sourced)
    em = of_w(e, m, m_mixed + m_alike, e_sourced + m_sourced)
    mm = of_w(m, m, m_mixed + m_alike, m_sourced + m_sourced)

    difference = materialise(flat(m.outgoing - e.outgoing))
    hh = overlap(difference, (m_mixed - e_mixed) - (m_alike - e_alike))
    for one, other, count in ((e, e, 1.0), (e, m, -2.0), (m, m, 1.0)):
        hh = hh + count * in_discs(wires.of_h(one.scatterer, other.scatterer), one, other)
    hh = hh + xp.where(section.diagonal, metals.wires.of_round_current, 0)
    shield = metals.shield and ShieldIntegrals(multipoles, metals.shield, e.outgoing, m.outgoing, along_lanes)
    if shield:
        ee, em, mm, hh = (
            materialise(own + more) for own, more in zip((ee, em, mm, hh), shield.overlaps(), strict=True)
        )
    if not multipoles.expansion.collinear:  # else h is odd about the line, and has no mean on any wire
        means = overlap(flat(multipoles.from_line_sources(conjugate=True)), difference)
        means, area = materialise((means + shield.means_of_h() if shield else means, wires.area_of_h()))
        hh = hh + overlap(means, area[:, None] * means)
        if shield:
            hh = hh + shield.of_level(contract(area[:, None], means), sum0(area))

    cross = materialise(hh - em - em)  # the factor of γ²γ0²
    matrices = materialise(xp.stack([ee, ee + ee + cross, ee + mm + cross]))
    matrices = 0.5 * (matrices + xp.swapaxes(matrices, 1, 2))
    truncated_share = least_ratio(section, shield_orders=ORDERS_FOR_EACH) ** order / order + 0j
    if shield:
        return Dispersion(matrices, None, None, truncated_share)
    moments = xp.stack([_moments(multipoles, wires, field) for field in (e, m)])
    return Dispersion(
        matrices, moments, sum0(wires.area_of_w()) * (not section.boundary.returns_current), truncated_share
    )
