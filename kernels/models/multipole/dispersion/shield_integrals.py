"""What a shield changes in the integrals of `dispersion`.

With ∇²Φ = −ψ for the wires' own field ψ, Green's identity turns the integral over the shield's disc into that
over the plane and a sum over the orders on its rim. Φ takes the sources' second moments.
"""

from typing import NamedTuple

import numpy as np

from ....backend import Array, xp
from ....conductors.static import Scatterer, Skin, electric_shield, magnetic_shield
from ....linalg.stacked import product, sum0, transposed
from ....special.elementary import abs2
from ..static.enclosure import Enclosure
from ..static.multipoles import Multipoles
from ..static.potentials import flat


class _Field(NamedTuple):
    """One potential, with a column for each wire's source. The first four are (shield's unknown, …)."""

    arriving: Array
    returning: Array
    alike: Array  # second moments: the part that changes sign from w to h
    mixed: Array
    level: Array  # (1, point): the constant that the shield adds
    dipoles: Array  # (wire, side, source, point)


class ShieldIntegrals:
    def __init__(
        self, multipoles: Multipoles, skin: Skin, electric: Array, magnetic: Array, along_lanes: bool
    ) -> None:
        """From the wires' outgoing amplitudes in the two problems."""
        self.enclosure = enclosure = Enclosure(multipoles)
        self.skin, self.along_lanes, self.area = skin, along_lanes, enclosure.radius**2 / 2
        self.log_radius = xp.log(enclosure.radius)
        of_sources, *moments = enclosure.second_moments()
        matrices = xp.concatenate([enclosure.from_multipoles(), *moments])

        def field(shield: Scatterer, outgoing: Array) -> _Field:
            arriving, alike, mixed = xp.split(product(matrices, flat(outgoing), along_lanes), 3)
            arriving = arriving + enclosure.from_sources()
            returning = enclosure.for_sides(shield.scattering_coefficients[0]) * arriving
            dipoles = enclosure.outer_radius[:, None, None] * outgoing[:, :, 0]
            return _Field(
                arriving, returning, alike + of_sources, mixed, self.log_radius + shield.own, dipoles
            )

        self.e = field(electric_shield(enclosure.order), electric)
        self.m = field(magnetic_shield(skin), magnetic)
        self.h = _Field(*(m - e for m, e in zip(self.m, self.e, strict=True)))

    def _overlap(self, one: Array, other: Array) -> Array:
        return product(transposed(one), other, self.along_lanes)

    def _higher(self, one: _Field, other: _Field, sign: int) -> Array:
        """Orders from 1. `sign` is −1 for h."""
        p, sides = self.enclosure.orders, self.enclosure.for_sides
        beyond = sides(self.area / p * xp.where(p == 1, self.log_radius, -1 / np.maximum(2 * p - 2, 1)))
        within, crossed = sides(self.area / (p * (2 * p + 2))), sides(sign * self.area / (2 * p))

        def moments(field: _Field) -> Array:
            return crossed * field.arriving - sides(1 / (4 * p + 4)) * (sign * field.alike + field.mixed)

        return (
            self._overlap(one.arriving, beyond * other.arriving)
            + self._overlap(one.returning, within * other.returning + moments(other))
            + self._overlap(moments(one), other.returning)
        )

    def _places(self) -> Array:
        """(wire, side, 1, point)."""
        centres = self.enclosure.centres
        return xp.stack(
            [centres] if self.enclosure.expansion.collinear else [centres.real, centres.imag], axis=1
        )[:, :, None]

    def _round(self, one: _Field, other: _Field) -> Array:
        logarithm, area = self.log_radius, self.area
        potential, flow = (
            area * (logarithm - 1) / 2,
            area * (logarithm - 0.5),
        )  # Φ and r Φ′ of a central source

        def total(field: _Field) -> Array:
            """The wires' own field, integrated over the disc."""
            spread = abs2(self.enclosure.centres) + 2 * sum0(sum0(self._places() * field.dipoles))
            return -flow - spread / 4

        levels = (
            one.level * total(other)[None]
            + other.level * total(one)[:, None]
            + area * one.level * other.level
        )
        return levels + (logarithm * flow - potential)

    def overlaps(self) -> tuple[Array, ...]:
        """What is added to those of e with e, e with m, m with m, and h with h."""
        e, m, h = self.e, self.m, self.h
        on_wall = h.returning - h.arriving
        in_wall = self._overlap(on_wall, 0.5 * self.enclosure.for_sides(self.skin.transverse[0]) * on_wall)
        of_w = (self._higher(*both, 1) + self._round(*both) for both in ((e, e), (e, m), (m, m)))
        return *of_w, self._higher(h, h, -1) + in_wall

    def means_of_h(self) -> Array:
        """(wire, source, point): of its returning part."""
        return self._overlap(self.enclosure.conjugate_at_wires(), self.h.returning)

    def of_level(self, in_wires: Array, wires_area: Array) -> Array:
        """h takes on the constant that leaves no net flux, from what the wires' discs add to each."""
        places, dipoles = self._places(), self.h.dipoles
        moment = sum0(places[:, 0] * dipoles[:, 1] - places[:, 1] * dipoles[:, 0])
        flux = in_wires - moment / 2
        return -flux[:, None] * flux[None] / (self.area + wires_area + self.skin.flux_area[0])
