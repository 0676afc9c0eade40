"""Derivatives of the modes by implicit differentiation: no solver's iterations are differentiated.

A mode satisfies M(line, g) I = 0. Its changes dI and d(ln g) therefore satisfy
M dI + (g ∂M/∂g) I d(ln g) = −(dM) I, with Iᴴ dI = 0 to keep the length of I.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, custom_jvp, jit, ops, tree, xp
from ..backend.fusion import materialise_both_ways, reduce_any
from ..batching.chunks import map_chunks
from ..geometry.section import CrossSection
from ..geometry.validity import with_placeholder
from ..inputs.batch import InputBatch
from ..linalg.pencils import applied
from ..modes.modes import PLACEHOLDER_ROOT, Modes, has_values, leading_wire
from .model import Model

# M is taken this far from the root, in ln g, so that the system is regular at a multiple root too.
_OFFSET = 1e-12


def _implicit_jvp(
    model: Model, primals: tuple[InputBatch, Modes], tangents: tuple[InputBatch, Modes]
) -> tuple[Modes, Modes]:
    modes = with_implicit_jvp(model, *primals)
    d_gamma, dg, d_currents = _tangents(model, primals[0], tangents[0], modes)
    if (
        model.eigenvalue_sensitivity
    ):  # the linear solves are then dropped, unless the currents are differentiated
        d_gamma, dg = _root_tangents(model, primals[0], tangents[0], modes)
    return modes, Modes(d_gamma, dg, d_currents, np.zeros(modes.status.shape, ops.float0))  # type: ignore[arg-type]


@custom_jvp(_implicit_jvp, 0)
def with_implicit_jvp(model: Model, batch: InputBatch, modes: Modes) -> Modes:
    """The `modes` that were found for `batch`, now with their derivatives in it."""
    return modes


@jit(0)
def group_velocity(model: Model, batch: InputBatch, modes: Modes) -> Array:
    """dω/dβ of each mode."""
    change = tree.mapped(xp.zeros_like, batch).changed(frequency=xp.ones_like(batch["frequency"]))
    tangents = _root_tangents if model.eigenvalue_sensitivity else _tangents
    slope = tangents(model, batch, change, with_implicit_jvp(model, batch, modes))[0].imag
    known = has_values(modes.status)
    return xp.where(known, 2 * math.pi / xp.where(known, slope, 1), xp.nan)


def _point_last(modes: Modes) -> Modes:
    return tree.mapped(lambda value: xp.moveaxis(value, 0, -1), modes)


@jit(0)
def _tangents(
    model: Model, batch: InputBatch, change: InputBatch, modes: Modes
) -> tuple[Array, Array, Array]:
    size = model.chunk_size(batch)
    # In reverse mode a checkpoint keeps only its inputs, and does no work until a cotangent arrives.
    tangent = ops.checkpoint(functools.partial(_chunk_tangent, model))
    return map_chunks(tangent, size, batch, change, _point_last(modes))


@jit(0)
def _root_tangents(model: Model, batch: InputBatch, change: InputBatch, modes: Modes) -> tuple[Array, Array]:
    size = model.chunk_size(batch)
    tangent = ops.checkpoint(functools.partial(_chunk_root_tangent, model))
    return map_chunks(tangent, size, batch, change, _point_last(modes))


class _Moving(NamedTuple):
    """A batch, with placeholders for all that has no values: NaN would spread to every gradient."""

    section: CrossSection
    change: CrossSection
    g: Array
    currents: Array
    moves: Array  # for each mode


def _moving(batch: InputBatch, change: InputBatch, modes: Modes) -> _Moving:
    known = has_values(modes.status)
    moves = known & (modes.g != 0)
    # A mode that stays put borrows the first mode's values, which are real ones if any mode's are.
    g = xp.where(moves, modes.g, xp.where(moves[0], modes.g[0], PLACEHOLDER_ROOT))
    placeholder = np.linspace(1, 2, batch.wire_count)[:, None]
    currents = xp.where(moves[:, None], modes.currents, xp.where(moves[0], modes.currents[0], placeholder))
    section, shift = ops.jvp(
        lambda batch: CrossSection(with_placeholder(batch, known[0])), (batch,), (change,)
    )
    return _Moving(section, shift, g, currents, moves)


def _gamma_tangent(moving: _Moving, modes: Modes, dg: Array) -> Array:
    """From eq. 2."""
    known = has_values(modes.status)
    d_gamma0_squared = ops.jvp(
        lambda section: section.medium.gamma0_squared, (moving.section,), (moving.change,)
    )[1]
    inverse = xp.where(known, 1 / xp.where(known, modes.gamma, 1), 0)
    return (moving.g * dg + 0.5 * d_gamma0_squared) * inverse


def _chunk_tangent(
    model: Model, batch: InputBatch, change: InputBatch, modes: Modes
) -> tuple[Array, Array, Array]:
    """dγ, dg and dI, with the point first. They are 0 for a mode with no values."""
    section, shift, g, currents, moves = moving = _moving(batch, change, modes)
    matrix, slope = ops.jvp(lambda g: model.system(section, g), (g,), (g,))
    drive = ops.jvp(
        lambda section: applied(model.system(section, g), currents[:, None]), (section,), (shift,)
    )[1]
    d_log_g, d_currents = _bordered_solution(
        *(xp.moveaxis(one, -1, 0) for one in (matrix, slope, drive, currents))
    )
    dg = xp.where(moves, g * d_log_g.T, 0)
    return _gamma_tangent(moving, modes, dg).T, dg.T, xp.where(moves.T[..., None], d_currents, 0)


def _chunk_root_tangent(
    model: Model, batch: InputBatch, change: InputBatch, modes: Modes
) -> tuple[Array, Array]:
    """dγ and dg by the model's own way, and by the linear solves where that cannot be trusted."""
    assert model.eigenvalue_sensitivity is not None
    moving = materialise_both_ways(_moving(batch, change, modes))
    d_log_g, trusted = model.eigenvalue_sensitivity(*moving[:4])
    untrusted = ~trusted & moving.moves[0]

    @ops.checkpoint
    def solved_for(*batches: Any) -> Array:
        return _chunk_tangent(model, *batches)[1].T

    dg = ops.cond(reduce_any(untrusted), solved_for, lambda *_: xp.zeros_like(moving.g), batch, change, modes)
    dg = materialise_both_ways(xp.where(untrusted, dg, xp.where(moving.moves, moving.g * d_log_g, 0)))
    return _gamma_tangent(moving, modes, dg).T, dg.T


def _bordered_solution(matrix: Array, slope: Array, drive: Array, currents: Array) -> tuple[Array, Array]:
    """d ln g and dI, from the equations above. Here the wires are the last axes."""
    corner = xp.zeros_like(drive[..., :1, None])
    bordered = xp.block(
        [[matrix + _OFFSET * slope, slope @ currents[..., None]], [currents.conj()[..., None, :], corner]]
    )
    # Rows differ by many decades where the wires do.
    scale = 1 / abs(ops.stop_gradient(bordered)).max(axis=-1, keepdims=True)
    solution = ops.solve(scale * bordered, -scale * xp.block([[drive[..., None]], [corner]]))[..., 0]
    leads = np.arange(currents.shape[-1]) == leading_wire(xp.moveaxis(currents, -1, 0))[..., None]
    moved, leading = (
        xp.where(leads, one, 0).sum(axis=-1, keepdims=True) for one in (solution[..., :-1], currents)
    )
    return solution[..., -1], solution[..., :-1] - 1j * (moved.imag / leading.real) * currents
