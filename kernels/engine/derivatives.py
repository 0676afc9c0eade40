"""Derivatives of the modes by implicit differentiation: no solver's iterations are differentiated.

A mode satisfies M(line, g) I = 0. Its changes dI and d(ln g) therefore satisfy
M dI + (g ∂M/∂g) I d(ln g) = −(dM) I, with Iᴴ dI = 0 to keep the length of I.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, custom_jvp, jit, ops, tree, xp
from ..backend.fusion import anywhere, stored_both_ways
from ..batching.chunks import map_chunks
from ..geometry.section import CrossSection
from ..geometry.validity import with_stand_in
from ..inputs.batch import Line
from ..linalg.pencils import applied
from ..modes.modes import HARMLESS_ROOT, Modes, has_values, leading_wire
from .model import Model

# M is taken this far from the root, in ln g, so that the system is regular at a multiple root too.
_OFFSET = 1e-12


def _following_jvp(
    model: Model, primals: tuple[Line, Modes], tangents: tuple[Line, Modes]
) -> tuple[Modes, Modes]:
    modes = following(model, *primals)
    d_gamma, dg, d_currents = _tangents(model, primals[0], tangents[0], modes)
    if model.root_changes:  # the linear solves are then dropped, unless the currents are differentiated
        d_gamma, dg = _root_tangents(model, primals[0], tangents[0], modes)
    return modes, Modes(d_gamma, dg, d_currents, np.zeros(modes.status.shape, ops.float0))  # type: ignore[arg-type]


@custom_jvp(_following_jvp, 0)
def following(model: Model, line: Line, modes: Modes) -> Modes:
    """The `modes` that were found for `line`, now with their derivatives in it."""
    return modes


@jit(0)
def group_velocity(model: Model, line: Line, modes: Modes) -> Array:
    """dω/dβ of each mode."""
    change = tree.mapped(xp.zeros_like, line).changed(frequency=xp.ones_like(line["frequency"]))
    tangents = _root_tangents if model.root_changes else _tangents
    slope, known = (
        tangents(model, line, change, following(model, line, modes))[0].imag,
        has_values(modes.status),
    )
    return xp.where(known, 2 * math.pi / xp.where(known, slope, 1), xp.nan)


def _point_last(modes: Modes) -> Modes:
    return tree.mapped(lambda value: xp.moveaxis(value, 0, -1), modes)


@jit(0)
def _tangents(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array, Array]:
    size = model.chunk_size(line)
    tangent: Any = functools.partial(_chunk_tangent, model)
    # In reverse mode a checkpoint does no work until a cotangent arrives, which for the currents is seldom.
    tangent = ops.checkpoint(tangent) if model.root_changes else tangent
    return map_chunks(tangent, size, line, change, _point_last(modes))


@jit(0)
def _root_tangents(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array]:
    size = model.chunk_size(line)
    tangent = ops.checkpoint(functools.partial(_chunk_root_tangent, model))
    return map_chunks(tangent, size, line, change, _point_last(modes))


class _Moving(NamedTuple):
    """A batch, with stand-ins for all that has no values: NaN would spread to every gradient."""

    section: CrossSection
    change: CrossSection
    g: Array
    currents: Array
    moves: Array  # for each mode


def _moving(line: Line, change: Line, modes: Modes) -> _Moving:
    known = has_values(modes.status)
    moves = known & (modes.g != 0)
    # A mode that stays put borrows the first mode's values, which are real ones if any mode's are.
    g = xp.where(moves, modes.g, xp.where(moves[0], modes.g[0], HARMLESS_ROOT))
    harmless = np.linspace(1, 2, line.wire_count)[:, None]
    currents = xp.where(moves[:, None], modes.currents, xp.where(moves[0], modes.currents[0], harmless))
    section, shift = ops.jvp(lambda line: CrossSection(with_stand_in(line, known[0])), (line,), (change,))
    return _Moving(section, shift, g, currents, moves)


def _gamma_tangent(moving: _Moving, modes: Modes, dg: Array) -> Array:
    """From eq. 2."""
    known = has_values(modes.status)
    d_plane = ops.jvp(lambda section: section.medium.plane, (moving.section,), (moving.change,))[1]
    inverse = xp.where(known, 1 / xp.where(known, modes.gamma, 1), 0)
    return (moving.g * dg + 0.5 * d_plane) * inverse


def _chunk_tangent(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array, Array]:
    """dγ, dg and dI, with the point first. They are 0 for a mode with no values."""
    section, shift, g, currents, moves = moving = _moving(line, change, modes)
    matrix, slope = ops.jvp(lambda g: model.system(section, g), (g,), (g,))
    drive = ops.jvp(
        lambda section: applied(model.system(section, g), currents[:, None]), (section,), (shift,)
    )[1]
    d_log_g, d_currents = _bordered_solution(
        *(xp.moveaxis(one, -1, 0) for one in (matrix, slope, drive, currents))
    )
    dg = xp.where(moves, g * d_log_g.T, 0)
    return _gamma_tangent(moving, modes, dg).T, dg.T, xp.where(moves.T[..., None], d_currents, 0)


def _chunk_root_tangent(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array]:
    """dγ and dg by the model's own way, and by the linear solves where that cannot be trusted."""
    assert model.root_changes is not None
    moving = stored_both_ways(_moving(line, change, modes))
    d_log_g, trusted = model.root_changes(*moving[:4])
    doubted = ~trusted & moving.moves[0]

    @ops.checkpoint
    def solved_for(*batches: Any) -> Array:
        return _chunk_tangent(model, *batches)[1].T

    dg = ops.cond(anywhere(doubted), solved_for, lambda *_: xp.zeros_like(moving.g), line, change, modes)
    dg = stored_both_ways(xp.where(doubted, dg, xp.where(moving.moves, moving.g * d_log_g, 0)))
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
