"""The waves of one harmonic in one region, and their way across a layer. Arrays are (..., wire, point).

As g → 0 the E_z and H_z waves of one harmonic ψ = I_m or K_m become parallel, so each order m ≥ 1 is held as
two amplitudes that stay apart: y E_z = (g² t + γ0² d) ψ and H_z = ±jγ d ψ. In the static limit t is the
electric potential and t − d the magnetic vector potential, both as currents. A good conductor makes d
small, and no step below takes it as a difference.
"""

from typing import NamedTuple

from ..backend import Array, tree, xp
from ..backend.fusion import materialise
from ..geometry.media import Dielectric
from ..geometry.section import CrossSection
from ..special import elementary
from ..special.elementary import abs2
from ..special.radial import Radial, fall_off, orders_from_one, radial, wronskians

REGULAR, OUTGOING = 1, -1
_SWAMPING = 100.0  # a voltage this far above the other fields, which are near 1, costs two digits


class Region(NamedTuple):
    admittivity: Array  # y
    permeability: Array  # relative
    gamma0_squared: Array  # γ0² = yz
    square: Array  # u² = γ0² − γ²


class Surface(NamedTuple):
    """The fields of harmonics ±m, m ≥ 1, on a circle. The last two are continuous between regions."""

    voltage: Array  # ±j y r E_φ / γ
    flux: Array  # ∓j r H_r
    axial: Array  # ∓j m H_z / γ
    current: Array  # −r H_φ


class Round(NamedTuple):
    """The fields of harmonic 0 on a circle, for the TM wave and then the TE wave along a first axis."""

    axial: Array  # y E_z, and μ H_z / (jγ μ0)
    loop: Array  # r H_φ, and r E_φ / (γ ω μ0)


def medium_of(section: CrossSection, u: Array) -> Region:
    medium = section.medium
    return Region(
        materialise(medium.admittivity),
        medium.permeability,
        materialise(medium.gamma0_squared),
        materialise(u * u),
    )


def region_of(material: Dielectric, medium: Region) -> Region:
    return Region(
        material.admittivity,
        material.permeability,
        material.gamma0_squared,
        medium.square + (material.gamma0_squared - medium.gamma0_squared),
    )


def wave(region: Region, kind: int, ratio: Array, t: Array, d: Array) -> Surface:
    """The fields of a wave where its ψ is 1. `ratio` is its own part of `Radial`, from m = 1."""
    m = orders_from_one(len(ratio), ratio.ndim)
    magnetic, electric = m * (t - d), region.gamma0_squared * d - region.square * t
    return Surface(
        m * t + region.gamma0_squared * ratio * d,
        magnetic + (region.gamma0_squared - region.square) * ratio * d,
        kind * m * d,
        kind * (magnetic - ratio * electric),
    )


def content(region: Region, kind: int, other: Array, fields: Surface) -> tuple[Array, Array]:
    """m Δ times the t and d of one kind of wave in `fields`, by reciprocity with the `other` kind."""
    m = orders_from_one(len(other), other.ndim)
    gamma0_squared, own = region.gamma0_squared * other, region.square * other
    voltage, flux, axial, current = fields
    t = (
        gamma0_squared * flux
        + (m + own - gamma0_squared) * voltage
        + kind * (m * current + (m + gamma0_squared) * axial)
    )
    return materialise(t), materialise(m * (voltage - flux) + kind * ((m + own) * axial))


def round_content(region: Region, at: Radial, fields: Round) -> tuple[Array, Array]:
    """The regular and the outgoing wave of order 0, over I0 x K1."""
    regular = fields.axial + region.square * at.outgoing[0] * fields.loop
    return materialise(regular), materialise(fields.loop - at.regular[0] * fields.axial)


def carry(
    region: Region, r0: Array, r1: Array, round_: Round, fields: Surface
) -> tuple[Round, Surface, Array]:
    """Take solutions outwards from r0 to r1. They come multiplied by `fall_off`, which is returned too."""
    order = fields.flux.shape[1]
    u = materialise(elementary.sqrt(region.square))
    both = radial(u, xp.stack(xp.broadcast_arrays(r0, r1)), order)
    inner, outer = (Radial(both.regular[:, k], both.outgoing[:, k], both.x_k1[k]) for k in (0, 1))
    fall = fall_off(u, r0, inner, r1, outer)
    inner_0, inner_m = wronskians(region.square, inner)
    outer_0, outer_m = wronskians(region.square, outer)

    regular, outgoing = round_content(region, inner, round_)
    regular, outgoing = regular / outer_0, outgoing * (fall[0] * fall[0] / inner_0)
    round_ = Round(
        regular - region.square * outer.outgoing[0] * outgoing, outer.regular[0] * regular + outgoing
    )

    m = orders_from_one(order, fall.ndim)
    grown = materialise(1 / (m * outer_m))
    shrunk = materialise(fall[1:] * fall[1:] / (m * inner_m))
    t, d = content(region, REGULAR, inner.outgoing[1:], fields)
    growing = wave(region, REGULAR, outer.regular[1:], t * grown, d * grown)
    t, d = content(region, OUTGOING, inner.regular[1:], fields)
    falling = wave(region, OUTGOING, outer.outgoing[1:], t * shrunk, d * shrunk)
    return materialise((round_, tree.mapped(xp.add, growing, falling), fall))


def in_terms_of(electric: Array, magnetic: Array, round_: Round, fields: Surface) -> tuple[Round, Surface]:
    """The same fields in a region whose admittance and permeability are greater by these factors."""
    axial = xp.stack([electric * round_.axial[0], magnetic * round_.axial[1]])
    return round_._replace(axial=axial), fields._replace(
        voltage=electric * fields.voltage, flux=fields.flux / magnetic
    )


def unswamped(fields: Surface) -> Surface:
    """In a far better conductor the voltage would make both solutions parallel: clear it from one."""
    voltage = fields.voltage
    swamped = abs2(voltage[1]) > _SWAMPING**2
    share = materialise(xp.where(swamped, voltage[0] / xp.where(swamped, voltage[1], 1), 0))
    fields = Surface(*(xp.stack([part[0] - share * part[1], part[1]]) for part in fields))
    return fields._replace(voltage=xp.stack([xp.where(swamped, 0, voltage[0]), voltage[1]]))
