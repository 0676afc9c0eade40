"""Solutions of ψ″ + ψ′/r = (m²/r² + u²) ψ, carried across a wall of metal between two radii.

They come back without the factor by which they grow on the way, so a wall of any thickness is safe.
"""

from typing import NamedTuple

from ..backend import Array, xp
from ..backend.fusion import materialise
from . import elementary
from .bessel_k import SERIES_LIMIT, entire_parts
from .elementary import abs2
from .radial import Radial, fall_off, orders_from_one, radial, wronskians


class Wall(NamedTuple):
    square: Array  # u²
    radii: Array  # where the solutions start and end, along a first axis
    start: Radial
    end: Radial
    round_trip: (
        Array  # χ for each order from 0: what is left of the wave that decays, beside the one that grows
    )
    shrinkage: Array  # the factor that waves of order 0 come back with, outwards
    endless: Array | bool
    inwards: bool

    def crossed(self, value: Array, slope: Array) -> tuple[Array, Array]:
        """ψ and r ψ′ of the orders from 1, which may follow an axis of solutions."""
        m = orders_from_one(len(self.round_trip) - 1, self.round_trip.ndim)

        def slopes(at: Radial) -> tuple[Array, Array]:
            return materialise((m + self.square * at.regular[1:], -m - self.square * at.outgoing[1:]))

        (rising, falling), round_trip = slopes(self.start), self.round_trip[1:]
        share = materialise(1 / (rising - falling))
        regular, outgoing = (slope - falling * value) * share, (rising * value - slope) * share
        regular, outgoing = materialise(
            (round_trip * regular, outgoing) if self.inwards else (regular, round_trip * outgoing)
        )
        rising, falling = slopes(self.end)
        return materialise((regular + outgoing, rising * regular + falling * outgoing))

    def crossed_round(self, value: Array, loop: Array) -> tuple[Array, Array]:
        """ψ and r ψ′/u² of order 0."""
        square, start, end = self.square, self.start, self.end
        regular, outgoing = value + square * start.outgoing[0] * loop, loop - start.regular[0] * value
        regular, outgoing = (
            (self.round_trip[0] * regular, outgoing)
            if self.inwards
            else (regular, self.round_trip[0] * outgoing)
        )
        waves = regular - square * end.outgoing[0] * outgoing, end.regular[0] * regular + outgoing
        small = self._is_small
        series = _by_series(xp.where(small, square, 0), self.radii, value, loop)
        return materialise((xp.where(small, series[0], waves[0]), xp.where(small, series[1], waves[1])))

    @property
    def round_factor(self) -> Array:
        """What `crossed_round` gives outwards, over the true solution."""
        return xp.where(self._is_small, 1, self.shrinkage)

    @property
    def _is_small(self) -> Array:
        return (abs2(self.square) * self.radii.max(axis=0) ** 4 <= SERIES_LIMIT**4) & ~self.endless


def _by_series(square: Array, radii: Array, value: Array, loop: Array) -> tuple[Array, Array]:
    """With no logarithm of u, whose rounding would swamp the inductance towards DC."""
    area, logarithm = radii**2 / 4, xp.log(radii / radii[0])
    quarter_square = materialise(area * square)
    i0, rest_of_k0, i1, rest_of_k1 = entire_parts(quarter_square)
    i0, i1, k0, k1 = materialise(
        (i0, area * i1, square * (rest_of_k0 - logarithm * i0), rest_of_k1 + logarithm * quarter_square * i1)
    )
    regular, outgoing = materialise((value * k1[0] + k0[0] * loop, loop * i0[0] - i1[0] * value))
    return regular * i0[1] - outgoing * k0[1], regular * i1[1] + outgoing * k1[1]


def wall_of(square: Array, inner: Array, thickness: Array, order: int, inwards: bool = False) -> Wall:
    """One that is crossed inwards may be endless."""
    endless = xp.isinf(thickness)
    radii = materialise(xp.stack(xp.broadcast_arrays(inner, inner + xp.where(endless, inner, thickness))))
    u = materialise(elementary.sqrt(square))
    both = radial(u, radii, order)
    near, far = (Radial(both.regular[:, k], both.outgoing[:, k], both.x_k1[k]) for k in (0, 1))
    fall = fall_off(u, radii[0], near, radii[1], far)
    there, here = (
        xp.concatenate([zeroth[None], higher])
        for zeroth, higher in (wronskians(square, far), wronskians(square, near))
    )
    round_trip = materialise(xp.where(endless, 0, fall * fall * there / here))
    if inwards:
        return Wall(square, radii[::-1], far, near, round_trip, fall[0] * there[0], endless, True)
    return Wall(square, radii, near, far, round_trip, fall[0] * there[0], endless, False)
