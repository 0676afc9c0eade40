"""Graf's theorem (DLMF 10.23.7): what each wire's outgoing waves bring to the others, and the unknowns.

Matrices are (ℓ, wire k, n, source j, point), for the wave of harmonic n from j seen as harmonic ℓ at k. The
sources are the wires and then their images. An outgoing wave is 1 on its wire's surface (order 0 carries unit
r H_φ there), and an incoming one is measured by its coefficient of I_ℓ over K_ℓ on the surface. That makes
the matrix symmetric, with entries like (b/d)^(|ℓ|+|n|) however small u is.
"""

from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...inputs.boundary import Boundary
from ...linalg.stacked import sum0
from ...special.bessel_k import k0_k1_scaled
from ...special.elementary import abs2
from ...special.radial import Radial, running_product

LOWEST_ORDER = 2  # the estimate of the truncation error compares three orders
HIGHEST_ORDER = 64  # beyond it the factorials in Graf's theorem overflow


class Layout(NamedTuple):
    """Which harmonics are kept. Wires on one line need only those that are even about it."""

    order: int
    collinear: bool

    @property
    def harmonics(self) -> np.ndarray:
        """Every ℓ, in the order of elimination: 1, −1, 2, −2, …, and last 0."""
        return np.array([sign * m for m in range(1, self.order + 1) for sign in (1, -1)] + [0])

    @property
    def unknowns(self) -> np.ndarray:
        return self.harmonics[self.harmonics >= 0] if self.collinear else self.harmonics

    @property
    def per_order(self) -> int:
        return 1 if self.collinear else 2


def layout_for(wire_count: int, boundary: Boundary, order: int, collinear: bool = False) -> Layout:
    """`collinear` promises that the wires lie on one line, which in a shield goes through its centre."""
    if wire_count == 1 and not boundary.returns_current:
        return Layout(0, True)
    pair = wire_count * (1 + boundary.mirrors) <= 2 and not boundary.encloses
    return Layout(max(order, LOWEST_ORDER), pair or collinear)


def layout_of(section: CrossSection, order: int, collinear: bool = False) -> Layout:
    return layout_for(section.wire_count, section.boundary, order, collinear)


class Paths(NamedTuple):
    """From each source to each wire, (wire, source, point). A wire's path to itself is a placeholder."""

    length: Array
    direction: Array  # e^(jθ)
    real: np.ndarray


def paths_of(section: CrossSection) -> Paths:
    centres = ops.complex(section.x, section.y)
    sources = section.for_sources(centres, centres.conj())
    real = ~np.eye(len(centres), len(sources), dtype=bool)[..., None]
    offset = xp.where(real, centres[:, None] - sources[None], 2 * section.outer_radius[:, None])
    length = materialise(xp.sqrt(abs2(offset)))
    return Paths(length, materialise(offset / length), real)


def double_direction(section: CrossSection) -> Array:
    """e^(2jθ) of the line that the wires lie on."""
    if not section.boundary.encloses:
        return paths_of(section).direction[0, 1] ** 2
    total = sum0(ops.complex(section.x, section.y) ** 2)
    total = xp.where(abs2(total) == 0, 1, total)
    return materialise(ops.rsqrt(abs2(total)) * total)


def powers_from_zero(base: Array, highest: int) -> Array:
    return running_product(xp.ones_like(base), xp.broadcast_to(base, (highest, *base.shape)))


def _assemble(
    layout: Layout, paths: Paths, band: Array, at_wire: Array, at_source: Array, scale: Array
) -> Array:
    """From λ^m K_m(ud) up to m = 2M, and 1 / (λ^m K_m(ub)) at each end; λ is `scale`."""
    rows, columns = layout.unknowns[:, None], layout.harmonics[None]
    turns = powers_from_zero(paths.direction, 2 * layout.order)
    band = materialise(xp.where(paths.real, xp.concatenate([(band * turns.conj())[:0:-1], band * turns]), 0))
    spare = (abs(rows) + abs(columns) - abs(columns - rows)) // 2
    weight = materialise(powers_from_zero(scale * scale, layout.order)[spare])
    ends = materialise((-1.0) ** rows[..., None, None, None] * at_wire[abs(rows)]) * materialise(
        at_source[abs(columns)]
    )
    return xp.swapaxes(weight * ends * materialise(band[columns - rows + 2 * layout.order]), 1, 2)


def _band(k0: Array, k1: Array, scale: Array, scale_over_x: Array, order: int) -> Array:
    """λ^m K_m(x) from the first two, by the upward recurrence."""

    def step(pair: tuple[Array, Array], twice_m: Array) -> tuple[tuple[Array, Array], Array]:
        lower, upper = pair
        return (upper, scale * scale * lower + twice_m * scale_over_x * upper), lower

    return ops.scan(step, (k0, k1), 2.0 * xp.arange(1, 2 * order + 2))[1]


def translation(section: CrossSection, layout: Layout, u: Array, outside: Radial) -> Array:
    paths, outer_radius = paths_of(section), section.outer_radius
    x = paths.length * u
    scale = ops.stop_gradient(xp.minimum(xp.sqrt(abs2(x)), 1))
    k0, k1 = k0_k1_scaled(x)
    gap = paths.length - outer_radius[:, None] - section.for_sources(outer_radius)[None]
    decay = materialise(xp.exp(-xp.where(paths.real, gap, 0) * u))
    band = _band(decay * k0, scale * decay * k1, scale, scale / x, layout.order)

    # K_(m−1) / K_m, where order 0 counts as x K1.
    steps = ops.set_at(u * outside.outgoing[1:] / outer_radius, 0, outer_radius * u)
    first = 1 / outside.x_k1
    ends = running_product(
        xp.stack(xp.broadcast_arrays(first[:, None], section.for_sources(first)[None])),
        xp.stack(xp.broadcast_arrays(steps[:, :, None], section.for_sources(steps)[:, None]), 1) / scale,
    )
    return _assemble(layout, paths, band, ends[:, 0], ends[:, 1], scale)


def opposites(layout: Layout) -> np.ndarray:
    """Where −ℓ stands, for each ℓ of `harmonics`."""
    return np.append(np.arange(2 * layout.order) ^ 1, 2 * layout.order)


def mirror_phases(section: CrossSection, layout: Layout) -> Array:
    """Harmonic −m over harmonic m, from m = 1, in a field that is even about the wires' line."""
    return powers_from_zero(double_direction(section), layout.order)[1:]


def gathered(section: CrossSection, layout: Layout, matrix: Array, image_sign: Array | float = -1.0) -> Array:
    """Add the columns of images and of mirrored harmonics to those of the unknowns that they follow."""
    if section.boundary.mirrors:
        count = section.wire_count
        images = matrix[:, :, opposites(layout), count:]
        matrix = matrix[:, :, :, :count] + image_sign * images
    if layout.collinear:
        folded = matrix[:, :, :-1:2] + mirror_phases(section, layout)[:, None] * matrix[:, :, 1::2]
        matrix = xp.concatenate([folded, matrix[:, :, -1:]], axis=2)
    return matrix
