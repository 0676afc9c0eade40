"""Graf's theorem between the wires and a shield, which joins `translation`'s matrix as a last wire.

Outgoing waves arrive at it, and regular ones leave it, each measured as on a wire of its radius.
"""

import numpy as np

from ....backend import Array, ops, xp
from ....geometry.section import CrossSection
from ....special.bessel_k import SERIES_LIMIT, entire_parts
from ....special.elementary import abs2
from ....special.radial import Radial, radial, regular_ratios, running_product, wronskians
from ..translation import Layout, powers_from_zero


def _i0(u: Array, squared_offset: Array) -> Array:
    """I0(u|c|), smooth at the centre."""
    square = squared_offset * u * u
    small = abs2(square) <= SERIES_LIMIT**4

    def by_wronskian() -> Array:
        offset = xp.sqrt(xp.where(small, 1 / abs2(u), squared_offset))
        at = radial(u, offset, 0)
        return xp.exp(offset * u) / (wronskians(u * u, at)[0] * at.x_k1)

    series = entire_parts(0.25 * xp.where(small, square, 0))[0]
    return ops.cond(small.all(), lambda: series, lambda: xp.where(small, series, by_wronskian()))


def _band(section: CrossSection, u: Array, scale: Array, highest: int) -> Array:
    """I_k(u|c|) e^(jkθ) / λ^|k| from k = −highest, as (k, wire, point)."""
    centres, squared = ops.complex(section.x, section.y), section.x**2 + section.y**2
    ratios = u / scale * regular_ratios(squared * u * u, highest - 1)
    first = _i0(u, squared)
    both = running_product(xp.stack([first, first]), ratios[:, None] * xp.stack([centres.conj(), centres]))
    return xp.concatenate([both[:0:-1, 0], both[:, 1]])


def _steps(u: Array, radius: Array, at: Radial, scale: Array) -> Array:
    """K_(m−1) / (λ K_m), where order 0 counts as x K1."""
    return ops.set_at(u * at.outgoing[1:] / radius, 0, radius * u) / scale


def with_shield(
    section: CrossSection, layout: Layout, u: Array, wires: Radial, shield: Radial, matrix: Array
) -> Array:
    outer_radius, radius = section.outer_radius, section.shield.inner
    scale = ops.stop_gradient(xp.minimum(xp.sqrt(abs2(u)) * radius[0], 1))
    band, weights = _band(section, u, scale, 2 * layout.order), powers_from_zero(scale * scale, layout.order)
    decay = xp.exp((outer_radius - radius) * u)
    at_wire = running_product(decay / wires.x_k1, _steps(u, outer_radius, wires, scale))
    at_shield = running_product(shield.x_k1, 1 / _steps(u, radius, shield, scale))

    def carried(p: np.ndarray, n: np.ndarray) -> Array:
        """From harmonic n of each wire to harmonic p of the shield, as (row, column, wire, point)."""
        weight = weights[(abs(n) + abs(n - p) - abs(p)) // 2][:, :, None]
        return weight * (band[n - p + 2 * layout.order] * at_shield[abs(p)] * at_wire[abs(n)])

    rows, columns = layout.unknowns[:, None], layout.harmonics[None]
    there, back = carried(rows, columns)[:, None], xp.swapaxes(carried(-columns, -rows), 1, 2)[:, :, :, None]
    last = xp.concatenate([there, xp.zeros_like(there[:, :, :, :1])], axis=3)
    return xp.concatenate([xp.concatenate([matrix, back], axis=3), last], axis=1)
