"""The quasi-static stage of `multipole` in vectorised NumPy and SciPy, for like non-magnetic wires in air.

The electric problem is solved once for a geometry, and the magnetic one at a lower order, with the same
first-order correction for the line's size. Decades with many frequencies are interpolated. A pair parts into
an even and an odd problem of one wire each. All to its advantage, it is told its orders, estimates no error,
hands no point on to a fuller method, and does not check that its modes are distinct.

Lengths are in outer radii. Arrays are (geometry, frequency, symmetry, row, column), or broadcast to that.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import comb, ive

MU0, EPS0 = 1.25663706127e-6, 8.8541878188e-12
LOG_M = np.euler_gamma - np.log(2)
NODES, DENSE = 16, 24  # of a decade's Chebyshev series, and the frequencies from which it is used
BLOCK = 2048  # points at a time: the quickest of 128 to 4096
SIGNS = np.array([1.0, -1.0])[:, None, None]  # of the second wire of a pair, in its two symmetries


class Layout:
    """How the wires' harmonics couple. An unknown is (order, cos or sin, wire), so low orders come first."""

    def __init__(self, centres):
        self.pair = centres.shape[1] == 2
        centres = (centres - centres.mean(axis=1, keepdims=True))[:, None, None]
        if self.pair:  # the first wire, with the second as its mirror image
            place = abs(centres[..., :1, None])
            self.others, self.offset, self.places = SIGNS, 2 * place, [place]
            # What one wire's current, and its dipole, come to over both.
            self.net, self.net_dipole = (1 + SIGNS) / 2**0.5, (1 - SIGNS) / 2**0.5
        else:
            place = centres[..., None]
            self.net = self.net_dipole = np.ones((centres.shape[-1], 1))
            self.others = 1 - np.eye(len(self.net))
            self.offset = place - place.mT + (1 - self.others)
            self.places = [place.real, place.imag]
        self.count, self.squared = self.offset.shape[-1], abs(self.offset) ** 2
        self.log, self.per_order = np.log(self.squared) / 2, self.count * len(self.places)

    def waves(self, order):
        """The orders, and for each the two factors of a translation, as (…, order, wire, source)."""
        m = np.arange(1, order + 1)[:, None, None]
        inverse = np.repeat(1 / self.offset[..., None, :, :], order, axis=-3)
        powers = np.cumprod(inverse, axis=-3)
        arriving = self.others[..., None, :, :] * ((-1.0) ** m / m**0.5 * powers)
        return m, arriving, (-1.0) ** m * powers if self.pair else powers

    def columns(self, values):
        """(unknown, source) from complex (order, wire, source)."""
        if not self.pair:
            values = np.stack([values.real, -values.imag], axis=-3)
        return values.reshape(*values.shape[:3], -1, self.count)

    def square(self, values, sign=-1):
        """(unknown, unknown) from complex (order, order, wire, source). A `sign` of 1 conjugates sources."""
        if self.pair:
            return values[..., 0, 0]
        blocks = np.array([[values.real, sign * values.imag], [-values.imag, sign * values.real]])
        size = values.shape[3] * self.per_order
        return blocks.transpose(2, 3, 4, 5, 0, 7, 6, 1, 8).reshape(*values.shape[:3], size, size)

    def each(self, weights):
        """A column of unknowns from a column of orders."""
        return weights if self.pair else np.repeat(weights, self.per_order, axis=-2)


def translation(m, arriving, leaving):
    row = m[:, None]
    return comb(row + m - 1, row) * row / m**0.5 * arriving[..., None, :, :] * leaving[..., None, :, :, :]


class Field(NamedTuple):
    """A static potential, with a column for each wire's line source. The first four are a wire's response."""

    contrast: complex  # of the coating with the air
    at_metal: np.ndarray  # the outgoing wave over the incoming one
    reflection: np.ndarray  # the same outside the coating
    passed: np.ndarray  # into the coating
    incoming: np.ndarray
    outgoing: np.ndarray
    surface: np.ndarray  # the mean on each wire's outer surface


def static_field(layout, core, contrast, at_metal, order, kept):
    """Only the `kept` lowest orders are returned. `core` is the metal's radius."""
    m, arriving, leaving = layout.waves(order)
    inside = core ** (2 * m[:, 0]) * at_metal
    passed = 2 / (1 + inside + contrast * (1 - inside))
    reflection = passed * (1 + inside) - 1
    sources, coupling = layout.columns(arriving), layout.square(translation(m, arriving, leaving))
    system = coupling * -layout.each(reflection).mT
    np.einsum("...ii->...i", system)[...] += 1
    incoming = np.linalg.solve(system, sources)
    outgoing, low = layout.each(reflection) * incoming, slice(kept * layout.per_order)
    return Field(
        contrast,
        at_metal,
        reflection[..., :kept, :],
        passed[..., :kept, :],
        incoming[..., low, :],
        outgoing[..., low, :],
        times(sources.mT, outgoing) - layout.others * layout.log,
    )


def times(first, second):
    """The matrix product. For one column, `einsum` is several times quicker than `@`."""
    return np.einsum("...ij,...jk->...ik", first, second) if second.shape[-1] == 1 else first @ second


def skin_ratios(square, order):
    """I_(m+1) / (x I_m) for m = 0 to `order`: two calls to SciPy, then the stable recurrence."""
    x = np.sqrt(square)
    ratios = [ive(order + 1, x) / (x * ive(order, x))]
    for m in range(order, 0, -1):
        ratios.append(1 / (2 * m + square * ratios[-1]))
    return np.concatenate(ratios[::-1], axis=-2)


def plane_integrals(layout, order):
    """Of two sources' fields over the plane: multipoles with multipoles (two parts) and with line sources."""
    (m, arriving, leaving), log = layout.waves(order), layout.log[..., None, :, :]
    offset, squared = layout.offset[..., None, :, :], layout.squared[..., None, :, :]
    alike = translation(m, arriving, leaving) * (squared[..., None, :, :] / (4 * (m[:, None] + m - 1)))
    higher, others = (m > 1) / (4 * np.maximum(m - 1, 1)), layout.others[..., None, :, :]
    flip = -1 if layout.pair else 1  # a dipole's mirror image points the other way
    mixed = np.zeros_like(alike)
    mixed[..., 0, :, :, :] = others * higher / m**0.5 * (offset * leaving).conj()
    mixed[..., 0, :, :] -= flip * (higher * offset * arriving + (m == 1) * others * log / 2)
    sourced = arriving * squared * np.where(m == 1, 0.25 - log / 2, higher)
    return layout.square(alike), layout.square(mixed, 1), layout.columns(sourced)


def axial_energies(layout, core, e, h, square, ratios, depth):
    """The parts of the first-order correction, from the electric potential `e` and the magnetic one `h`.

    They are the overlaps ee, eh and hh in E_z, that of H_z with itself, both far fields' moments, and a
    constant's overlap with itself. Only their symmetric parts count.
    """
    order, area, sheath, one = depth.shape[-2], core**2, -np.log(core), np.eye(layout.count)
    m = np.arange(1, order + 1)[:, None]
    shrink, beyond = area**m, (m > 1) / np.maximum(2 * m - 2, 1)
    inward, crossed = (1 - area * shrink) / (2 * m + 2), shrink * (1 - area) / 2
    outward = shrink * np.where(m == 1, area * sheath, (area - shrink) * beyond)

    def in_discs(p, q, sign, contrast, in_metal=0):
        air = (
            beyond * p.reflection * q.reflection - sign / 2 * (p.reflection + q.reflection) - 1 / (2 * m + 2)
        )
        coating = inward + sign * crossed * (p.at_metal + q.at_metal) + outward * p.at_metal * q.at_metal
        weights = (air + contrast * p.passed * q.passed * coating) / (2 * m) + in_metal
        return times(p.incoming.mT, layout.each(weights) * q.incoming)

    alike, mixed, sourced = plane_integrals(layout, order)
    of_sources = layout.others * layout.squared * (layout.log - 1) / 4
    constant = (1 - area) * e.contrast / 2 - 0.5
    ring = e.contrast * ((1 - area) / 4 - area * sheath / 2)

    def electric(p, q):
        own = (ring - e.contrast * area * sheath**2 / 2) / (p.contrast * q.contrast) - 0.25
        means = (ring / p.contrast - 0.25) * q.surface + (ring / q.contrast - 0.25) * p.surface
        means = means + constant * times(p.surface.mT, q.surface) + own * one + of_sources
        waves = times(p.outgoing.mT, times(mixed + alike, q.outgoing))
        return means + waves + times(sourced.mT, p.outgoing + q.outgoing) + in_discs(p, q, 1, e.contrast)

    poorness, zeroth, excess = area / square, ratios[..., :1, :], h.outgoing - e.outgoing
    lommel = square * (1 - ratios[..., 1:, :] / ratios[..., :-1, :]) * depth**2 / (2 * m)
    magnetic = times(excess.mT, times(mixed - alike, excess))
    magnetic += poorness * (1 - ratios[..., 1:2, :] / zeroth) / 2 * one
    for p, q, count, metal in ((e, e, 1, 0), (e, h, -2, depth), (h, h, 1, depth + lommel)):
        contrast = p.contrast * q.contrast
        fluxes = contrast / 2 * shrink * p.passed * q.passed * (1 - p.at_metal) * (1 - q.at_metal)
        magnetic += count * in_discs(p, q, -1, contrast, poorness * fluxes * (1 / depth - metal))
    if not layout.pair:
        means = layout.columns(-1j * layout.waves(order)[1]).mT @ excess
        magnetic += area * (zeroth - 0.5) * (means.mT @ means)

    def moments(p):
        """The overlap with a constant, and the dipole moments, as rows."""
        dipoles = np.split(p.outgoing[..., : layout.per_order, :], len(layout.places), axis=-2)
        mean, sums = constant * p.surface + (ring / p.contrast - 0.25) * one, []
        for place, dipole in zip(layout.places, dipoles, strict=True):
            mean = mean - place * (place * one + 2 * dipole) / 4
            sums.append(times(layout.net_dipole.mT, place * one + dipole))
        return times(layout.net.mT, mean), np.concatenate(sums, axis=-2)

    wires = 2 if layout.pair else layout.count
    return electric(e, e), electric(e, h), electric(h, h), magnetic, moments(e), moments(h), wires * constant


def system_terms(layout, core, e, order, plane, square):
    """The matrices that `factors` weighs, along a last axis. `plane` is γ0², and `square` is jωμσa²."""
    m, ratios = np.arange(1, order + 1)[:, None], skin_ratios(square, order)
    depth, one = m / (m + square * ratios[..., 1:, :]), np.eye(layout.count)
    h = static_field(layout, core, 1, (depth - 1) / (depth + 1), order, order)
    electric = e.surface - np.log(core) / e.contrast * one
    excess = h.surface + (1 / (square * ratios[..., :1, :]) - np.log(core)) * one - electric
    ee, eh, hh, axial, (mean, dipole), (of_h, dipole_of_h), area = axial_energies(
        layout, core, e, h, square, ratios, depth
    )
    cross, added, nets = axial - 2 * eh, dipole_of_h - dipole, layout.net * layout.net.mT
    terms = [
        plane * (ee + hh + cross) - excess,
        plane * (2 * ee + cross) + electric,
        plane * ee,
        plane * times(added.mT, added),
        plane * (2 * layout.net * (mean - of_h) + times(added.mT, added / 2 - dipole)) + nets,
        plane * (2 * layout.net * mean + times(dipole.mT, dipole) / 2),
        plane * area * nets,
    ]
    terms = np.stack(terms, axis=-1)
    return terms if layout.pair else (terms + terms.swapaxes(-2, -3)) / 2


def interpolated(function, frequency):
    """`function` at (geometry, frequency), by a Chebyshev series in the decades that have enough of them."""
    if len(frequency) > 1:
        return function(frequency)
    position = np.log10(frequency[0])
    decade = np.floor(position)
    decades, counts = np.unique(decade, return_counts=True)
    dense, nodes = decades[counts >= DENSE], np.polynomial.chebyshev.chebpts1(NODES)
    if not len(dense):
        return function(frequency)
    direct = ~np.isin(decade, dense)
    known = function(10 ** np.r_[(dense[:, None] + (1 + nodes) / 2).ravel(), position[direct]][None])
    values = np.empty((len(known), len(position), known[0, 0].size), complex)
    flat, basis = known.reshape(*known.shape[:2], -1), np.polynomial.chebyshev.chebvander
    values[:, direct] = flat[:, NODES * len(dense) :]
    for k, start in enumerate(dense):
        here = decade == start
        weights = basis(2 * (position[here] - start) - 1, NODES - 1) @ np.linalg.inv(basis(nodes, NODES - 1))
        values[:, here] = (weights @ flat[:, NODES * k : NODES * (k + 1)].view(float)).view(complex)
    return values.reshape(*values.shape[:2], *known.shape[2:])


def logarithm(z, plane):
    """Λ = −ln(mu), where z = g²/γ0² and u² = −g²."""
    return -LOG_M - np.log(-plane * z) / 2


def factors(z, log):
    return np.stack([1 / z, np.ones_like(z), z, log / z, log, log * z, log * log * z], axis=-1)


def root(terms, z, plane, steps):
    """Newton's method in 1/z, for the system of one set of currents. The slope leaves out what is small."""
    a, b, c, d, e, f, g = np.moveaxis(terms, -1, 0)
    for _ in range(steps):
        log = logarithm(z, plane)
        value = (a + log * d) / z + b + log * e + z * (c + log * (f + log * g))
        z = z / (1 - value / ((a + log * d) / z + e / 2))
    return z


def modes_of_pair(terms, plane):
    terms = terms[..., 0, 0, :]
    z = root(terms, -terms[..., 0] / (terms[..., 1] + 10 * terms[..., 4]), plane, 3)
    return z, np.broadcast_to(np.array([[1, 1], [1, -1]]) / 2**0.5, (*z.shape, 2))


def modes_of_many(terms, plane):
    """Seeds with one Λ for all modes, then Newton's method for z and inverse iteration for the currents."""
    shape, count = terms.shape[:2], terms.shape[-2]
    terms, plane = terms.reshape(-1, count, count, terms.shape[-1]), plane.reshape(-1, 1)
    flat, excess = terms.reshape(len(terms), count**2, -1), -terms[..., 0]
    typical = logarithm(excess.sum(axis=(1, 2))[:, None] / (10 * count**2), plane)
    z, vectors = np.linalg.eig(np.linalg.solve(terms[..., 1] + typical[..., None] * terms[..., 4], excess))
    vectors = vectors.mT
    for last in (False, True):
        projected = (vectors[..., None] * vectors[..., None, :]).reshape(len(terms), count, -1) @ flat
        z = root(projected, z, plane, 2)
        if not last:  # a little off the root, where the system is singular
            system = factors(z * (1 + 1e-10), logarithm(z, plane)) @ flat.mT
            vectors = np.linalg.solve(system.reshape(-1, count, count, count), (vectors @ excess)[..., None])
            vectors = vectors[..., 0] / np.linalg.norm(vectors, axis=-2)
    return z.reshape(*shape, count), vectors.reshape(*shape, count, count)


def solve_block(frequency, centres, radius, outer, conductivity, permittivity, orders):
    layout, (electric, magnetic) = Layout(centres / outer[:, None]), orders
    radius, outer = radius.reshape(-1, 1, 1, 1, 1), outer.reshape(-1, 1, 1, 1, 1)
    e = static_field(layout, radius / outer, permittivity, -1, electric, magnetic)

    def terms_at(frequency):
        omega = 2 * np.pi * frequency[..., None, None, None]
        plane, square = -MU0 * EPS0 * (omega * outer) ** 2, 1j * MU0 * conductivity * omega * radius**2
        return system_terms(layout, radius / outer, e, magnetic, plane, square)

    wavenumber = 2 * np.pi * (MU0 * EPS0) ** 0.5 * frequency[..., None]
    modes = modes_of_pair if layout.pair else modes_of_many
    z, currents = modes(interpolated(terms_at, frequency), -((wavenumber * outer[..., 0, 0]) ** 2))
    falling = np.argsort(-abs(z), axis=-1)
    gamma = 1j * wavenumber * np.sqrt(1 + np.take_along_axis(z, falling, -1))
    return gamma, np.take_along_axis(currents, falling[..., None], -2)


def solve(frequency, centres, radius, thickness, conductivity, permittivity, orders):
    """γ (geometry, frequency, mode) by falling |g|, and each mode's currents, of 2-norm 1 and any phase.

    `frequency` is (1 or geometry, frequency), `centres` is x + jy (geometry, wire), and `radius` and
    `thickness` are (geometry,). The coating's `permittivity` is complex. `orders` is (electric, magnetic).
    """
    step, parts = max(BLOCK // frequency.shape[1], 1), []
    for start in range(0, len(centres), step):
        block = slice(start, start + step)
        sizes = centres[block], radius[block], radius[block] + thickness[block]
        here = frequency[block] if len(frequency) > 1 else frequency
        parts.append(solve_block(here, *sizes, conductivity, permittivity, orders))
    return tuple(map(np.concatenate, zip(*parts, strict=True)))
