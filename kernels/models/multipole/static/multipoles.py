"""The static fields that round wires send each other, as real matrices that depend on the geometry alone.

Around a wire of outer radius b, order l has the incoming fields (r/b)^l cos lφ / √l and its sine, and the
outgoing ones with (b/r)^l. In those units the coupling is symmetric. With d from source j to wire k, the
binomial series carries order m to order l as

    t = (−b_k/d)^l (b_j/d)^m C(l + m − 1, l) √(l/m),    [cos, sin] ← [[Re t, −Im t], [−Im t, −Re t]]

That is Rayleigh's multipole method (Phil. Mag. 34, 1892). Collinear wires need no sines. Amplitudes are
(wire, side, l, …), where a side is cos or sin.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from ....backend import Array, ops, xp
from ....backend.fusion import materialise
from ....geometry.section import CrossSection
from ....special import elementary
from ....special.elementary import abs2
from ....special.radial import powers
from ..translation import LOWEST_ORDER, double_direction


class Expansion(NamedTuple):
    order: int
    collinear: bool  # all the sources lie on one line

    def unknowns(self, wire_count: int) -> int:
        return wire_count * self.order * (1 if self.collinear else 2)

    @property
    def orders(self) -> np.ndarray:
        """l, to broadcast with (wire, l, point)."""
        return np.arange(1.0, self.order + 1)[:, None]


def expansion_of(section: CrossSection, order: int) -> Expansion:
    """One that holds wherever the wires are moved."""
    return Expansion(max(order, LOWEST_ORDER), section.always_collinear)


class Multipoles:
    """For one batch. Places are x + jy, or real ones along the line if the expansion is straight."""

    def __init__(self, section: CrossSection, expansion: Expansion) -> None:
        self.section, self.expansion = section, expansion
        self.centres, sources = materialise(_places(section, expansion.collinear))
        self.others = ~np.eye(len(self.centres), len(sources), dtype=bool)[..., None]
        outer_radius = materialise(section.outer_radius)
        # (wire, source, point). A wire's offset from itself is its radius.
        self.offset = materialise(
            xp.where(self.others, self.centres[:, None] - sources[None], outer_radius[:, None])
        )
        self.squared = materialise(self.offset**2 if expansion.collinear else abs2(self.offset))
        self.log_distance = materialise(xp.log(self.squared) / 2)
        inverse = materialise(self.others / self.squared * self.offset.conj())
        ratios = [-outer_radius[:, None] * inverse, section.for_sources(outer_radius)[None] * inverse]
        # (wire, source, l, point): what a line source brings to order l, and the other factor of t.
        arriving, self.leaving = (powers(materialise(ratio), expansion.order) for ratio in ratios)
        self.arriving = materialise(expansion.orders**-0.5 * arriving)

    def of_images(self, values: Array, axis: int = 1, sign: Any = -1.0) -> Array:
        """Add each image's part along `axis` to its wire's."""
        if not self.section.boundary.mirrors:
            return values
        own, images = xp.split(values, 2, axis)
        return own + sign * images

    def from_line_sources(self, factor: Any = 1.0, conjugate: bool = False) -> Array:
        """(wire, side, l, source wire, point). By symmetry it is also each amplitude's potential on a wire.

        With `conjugate` it is the conjugate harmonic function there, which is even in a ground plane.
        """
        values = xp.swapaxes(factor * self.arriving, 1, 2)
        sides = [values.imag, values.real] if conjugate else [values.real, -values.imag]
        both = values[:, None] if self.expansion.collinear else xp.stack(sides, axis=1)
        return materialise(self.of_images(both, 3, 1.0 if conjugate else -1.0))

    def translation(self, weight: Any = 1.0) -> Array:
        """t, (wire, l, source, m, point), times a real `weight` of (l, m)."""
        orders = range(1, self.expansion.order + 1)
        binomials = [[math.comb(k + m - 1, k) * k / m**0.5 for m in orders] for k in orders]
        factors = (weight * np.array(binomials))[:, None, :, None]
        return factors * xp.swapaxes(self.arriving, 1, 2)[:, :, :, None] * self.leaving[:, None]

    def matrix(self, t: Array, mixed: bool = False) -> Array:
        """The square matrix of Re(A t A′), or with `mixed` of Re(A t conj A′), where A = cos + j sin."""
        if self.expansion.collinear:
            blocks, image_sign = t[:, None, :, :, None], -((-1.0) ** np.arange(1, t.shape[3] + 1))[:, None]
        else:
            rows = [[t.real, t.imag], [-t.imag, t.real]] if mixed else [[t.real, -t.imag], [-t.imag, -t.real]]
            blocks = xp.stack([xp.stack(row, axis=3) for row in rows], axis=1)
            image_sign = np.array([-1.0, 1.0])[:, None, None]
        size = self.expansion.unknowns(self.section.wire_count)
        return materialise(self.of_images(blocks, 3, image_sign).reshape(size, size, -1))


def _places(section: CrossSection, collinear: bool) -> tuple[Array, Array]:
    """Of the wires, and of all the sources."""
    if section.boundary.encloses:
        centres = ops.complex(section.x, section.y)
        centres = (centres * elementary.sqrt(double_direction(section)).conj()).real if collinear else centres
        return centres, centres
    x, y = section.x - section.x[0], section.y
    if section.boundary.mirrors:
        centres = y if collinear else ops.complex(x, y)
        return centres, section.for_sources(centres, -y if collinear else centres.conj())
    y = y - y[0]
    centres = (x * x[1] + y * y[1]) * ops.rsqrt(x[1] ** 2 + y[1] ** 2) if collinear else ops.complex(x, y)
    return centres, centres
