"""The full-wave system at a given u: each wire's incoming waves are what the others send out."""

import numpy as np

from ....backend import Array, xp
from ....backend.fusion import materialise
from ....conductors.t_matrix import TMatrix, t_matrix
from ....geometry.section import CrossSection
from ....linalg.elimination import schur_complement
from ..translation import Layout, gathered, translation
from ..truncation import last_three_orders
from .to_shield import with_shield


def _coupling(section: CrossSection, layout: Layout, u: Array, wires: TMatrix) -> tuple[Array, Array, Array]:
    """Incoming t from outgoing t, t from d, and d from d. An outgoing t brings no d."""
    matrix, radii = translation(section, layout, u, wires.outside), section.for_sources(section.outer_radius)
    row, column = layout.unknowns.reshape(-1, 1, 1, 1, 1), layout.harmonics.reshape(-1, 1, 1)
    g_squared = -u * u
    # H_z goes as d ℓ/|ℓ| in a regular wave, minus that in an outgoing one, and g²b² d in one of order 0.
    sent = xp.where(column == 0, radii**2 * g_squared, -np.sign(column))
    taken = xp.where(row == 0, 1, np.sign(row)) + 0j
    if wires.at_shield is not None:
        matrix = with_shield(section, layout, u, wires.outside, wires.at_shield, matrix)
        by_shield = xp.where(column == 0, 1, np.sign(column)) + xp.zeros_like(sent[:, :1])
        sent = xp.concatenate([sent, by_shield], axis=1)
        at_shield = xp.where(row == 0, 1 / (section.shield.inner**2 * g_squared), -np.sign(row))
        is_shield = (np.arange(section.wire_count + 1) == section.wire_count)[:, None, None, None]
        taken = xp.where(is_shield, at_shield, taken)
    # What is left of E_z goes to t. That is either exactly nothing, or the matrix is of order u², which
    # cancels the 1/g².
    matrix, passed = materialise(matrix), materialise(taken * sent)
    left = (column != 0) - xp.where(row == 0, 0, passed)
    t_from_d = matrix * materialise(left * (section.medium.gamma0_squared / g_squared))
    d_from_d = matrix * passed
    even = xp.where(column == 0, 1.0, -1.0)  # an image has E_z odd and H_z even
    return (
        gathered(section, layout, matrix),
        gathered(section, layout, t_from_d, even),
        gathered(section, layout, d_from_d, even),
    )


def scatterer_count(section: CrossSection) -> int:
    return section.wire_count + section.boundary.encloses


def unknown_order(section: CrossSection, layout: Layout) -> np.ndarray:
    """The places in (ℓ, t or d, wire) of the unknowns: order 0 first, but the wires' TM waves last."""
    count = scatterer_count(section)
    places = np.arange(len(layout.unknowns) * 2 * count)
    higher, tm, te = places[: -2 * count], places[-2 * count : -count], places[-count:]
    of_wires, of_shield = np.split(tm, [section.wire_count])
    return np.concatenate([of_shield, te[: 0 if layout.collinear else None], higher, of_wires])


def whole_matrix(section: CrossSection, layout: Layout, u: Array, wires: TMatrix) -> Array:
    """The system in every incoming harmonic and, last, the outgoing TM waves of order 0."""
    count = section.wire_count
    own = materialise(wires.demand / (-u * u))
    if layout.order == 0:
        return own[None]
    t_from_t, t_from_d, d_from_d = (
        materialise(m)[:, :, :, None] for m in _coupling(section, layout, u, wires)
    )
    t_out, d_out = materialise(xp.swapaxes(wires.scattering_coefficients[:, :, abs(layout.unknowns)], 1, 2))
    scattered = xp.stack([t_from_t * t_out + t_from_d * d_out, d_from_d * d_out], axis=1)
    size, places = len(layout.unknowns) * 2 * scatterer_count(section), unknown_order(section, layout)
    scattered = materialise(materialise(scattered).reshape(size * size, -1)[places[:, None] * size + places])
    diagonal = materialise(xp.concatenate([xp.ones((len(places) - count, own.shape[-1])), own]))
    return xp.where(np.eye(len(places), dtype=bool)[..., None], diagonal, 0) - scattered


def reduced_matrices(section: CrossSection, layout: Layout, u: Array) -> tuple[Array, Array]:
    """The symmetric n × n system at the last three orders, and each unknown's current in the metal.

    It is nearly linear in g²: for wide bare wires it is 2πy (diag Zb − Z) of eq. 43.
    """
    wires = t_matrix(section, u, layout.order)
    matrix = whole_matrix(section, layout, u, wires)
    corners = last_three_orders(matrix, section.wire_count, 2 * layout.per_order * scatterer_count(section))
    return corners * -u * u, wires.current


def current_matrix(section: CrossSection, layout: Layout, u: Array) -> Array:
    """The n × n system in the wires' currents, differentiable."""
    wires = t_matrix(section, u, layout.order, smooth=True)
    matrix = whole_matrix(section, layout, u, wires)
    return schur_complement(matrix, len(matrix) - section.wire_count) / wires.current
