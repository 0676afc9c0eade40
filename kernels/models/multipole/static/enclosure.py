"""The static fields between the wires and a shield of radius B, as real matrices of the geometry alone.

Order p has the arriving fields (B/r)^p cos pφ / √p and its sine, and the returning ones with (r/B)^p. The
binomial series carries order l of a wire at c to order p as

    τ = (b/B)^l (c/B)^(p − l) C(p − 1, l − 1) √(p/l),    cos + j sin ← τ (cos + j sin)

and the way back is the transpose. Amplitudes are (side, p, …).
"""

import math

import numpy as np

from ....backend import Array, ops, xp
from ....linalg.stacked import take
from ....special.elementary import abs2
from ....special.radial import powers
from .multipoles import Multipoles

ORDERS_FOR_EACH = 2  # of a wire's. They are eliminated first, so they cost little.


class Enclosure:
    def __init__(self, multipoles: Multipoles) -> None:
        section, self.expansion = multipoles.section, multipoles.expansion
        self.centres, self.outer_radius = multipoles.centres, section.outer_radius
        self.radius = section.shield.inner[0]
        self.order = ORDERS_FOR_EACH * self.expansion.order
        self.orders = np.arange(1.0, self.order + 1)[:, None]  # p, to broadcast with (p, point)

        rising = xp.swapaxes(powers(self.centres / self.radius, self.order), 0, 1)
        self._places = xp.concatenate([xp.ones_like(rising[:1]), rising])  # (c/B)^k, (k, wire, point)
        self._sizes = powers(self.outer_radius / self.radius, self.expansion.order)
        self._of_sources = rising * self.orders[:, None] ** -0.5

    def _carried(self, shift: int) -> Array:
        """τ for the orders p + `shift`, times √((p + shift)/p), as (p, wire, l, point)."""
        p, own = np.arange(1, self.order + 1) + shift, np.arange(1, self.expansion.order + 1)
        binomials = np.array([[float(math.comb(k - 1, m - 1)) for m in own.tolist()] for k in p.tolist()])
        factors = binomials * p[:, None] / np.sqrt((p[:, None] - shift) * own)
        places = xp.swapaxes(take(self._places, np.maximum(p[:, None] - own, 0)), 1, 2)
        return factors[:, None, :, None] * self._sizes * places

    def _sides(self, values: Array) -> Array:
        both = values[None] if self.expansion.collinear else xp.stack([values.real, values.imag])
        return ops.collapse(both, 0, 2)

    def _matrix(self, t: Array, mixed: bool = False) -> Array:
        """Of A ← t A, or with `mixed` of A ← t conj A."""
        if self.expansion.collinear:
            return ops.collapse(t, 1, 3)
        on_sines = -1j * t if mixed else 1j * t
        return self._sides(ops.collapse(xp.stack([t, on_sines], axis=2), 1, 4))

    def from_sources(self) -> Array:
        """(shield's unknown, wire, point): what each line source brings to it."""
        return self._sides(self._of_sources)

    def conjugate_at_wires(self) -> Array:
        """The conjugate harmonic function of each returning field, on the wires' axes."""
        return self._sides(-1j * self._of_sources)

    def from_multipoles(self) -> Array:
        """(shield's unknown, wires' unknown, point)."""
        return self._matrix(self._carried(0))

    def second_moments(self) -> tuple[Array, Array, Array]:
        """As those two, with each source weighted by |c|²; then the part of a dipole that is mixed."""
        dipoles = (self.expansion.orders == 1) * self.outer_radius[:, None]
        return (
            self._sides(abs2(self.centres) * self._of_sources),
            self._matrix((self.radius * self.centres.conj())[:, None] * self._carried(1)),
            self._matrix(dipoles * (self.centres * self._of_sources)[:, :, None], mixed=True),
        )

    def for_sides(self, values: Array) -> Array:
        """(p, point) for each of the shield's unknowns, to broadcast with (unknown, column, point)."""
        return xp.concatenate([values] * (1 if self.expansion.collinear else 2))[:, None]
