"""Derivatives of the modes by implicit differentiation: no solver's iterations are differentiated.

A mode satisfies M(line, g) I = 0. Its changes dI and d(ln g) therefore satisfy
M dI + (g ∂M/∂g) I d(ln g) = −(dM) I, with Iᴴ dI = 0 to keep the length of I.
"""

import functools
import math
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from ..linalg import lapack
from ..line.line import Line
from ..line.section import CrossSection
from ..line.validity import with_stand_in
from ..modes.model import Model
from ..modes.modes import HARMLESS_ROOT, Modes, has_values, leading_wire
from ..special.elementary import reciprocal
from ..xla.fusion import anywhere, stored_both_ways
from .chunks import chunk_size, map_chunks

# M is taken this far from the root, in ln g, so that the system is regular at a multiple root too.
_OFFSET = 1e-12


@functools.partial(jax.custom_jvp, nondiff_argnums=(0,))
def following(model: Model, line: Line, modes: Modes) -> Modes:
    """The `modes` that were found for `line`, now with their derivatives in it."""
    return modes


@following.defjvp
def _following_jvp(
    model: Model, primals: tuple[Line, Modes], tangents: tuple[Line, Modes]
) -> tuple[Modes, Modes]:
    modes = following(model, *primals)
    d_gamma, dg, d_currents = _tangents(model, primals[0], tangents[0], modes)
    if model.root_changes:  # the linear solves are then dropped, unless the currents are differentiated
        d_gamma, dg = _root_tangents(model, primals[0], tangents[0], modes)
    return modes, Modes(d_gamma, dg, d_currents, np.zeros(modes.status.shape, jax.dtypes.float0))  # type: ignore[arg-type]


@functools.partial(jax.jit, static_argnums=0)
def group_velocity(model: Model, line: Line, modes: Modes) -> Array:
    """dω/dβ of each mode."""

    def beta(frequency: Array) -> Array:
        return following(model, line.changed(frequency=frequency), modes).gamma.imag

    slope = jax.jvp(beta, (line["frequency"],), (jnp.ones_like(line["frequency"]),))[1]
    known = has_values(modes.status)
    return jnp.where(known, 2 * math.pi / jnp.where(known, slope, 1), jnp.nan)


def _point_last(modes: Modes) -> Modes:
    return jax.tree.map(lambda value: jnp.moveaxis(value, 0, -1), modes)


@functools.partial(jax.jit, static_argnums=0)
def _tangents(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array, Array]:
    size = chunk_size(model.methods[0].workspace(line.wire_count, line.boundary))
    tangent: Any = jax.vmap(functools.partial(_point_tangent, model), -1)
    # In reverse mode a checkpoint does no work until a cotangent arrives, which for the currents is seldom.
    tangent = jax.checkpoint(tangent) if model.root_changes else tangent
    return map_chunks(tangent, size, line, change, _point_last(modes))


@functools.partial(jax.jit, static_argnums=0)
def _root_tangents(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array]:
    size = chunk_size(model.methods[0].workspace(line.wire_count, line.boundary))
    tangent = jax.checkpoint(functools.partial(_chunk_root_tangent, model))
    return map_chunks(tangent, size, line, change, _point_last(modes))


class _Moving(NamedTuple):
    """One point or a batch, with stand-ins for all that has no values: NaN would spread to every gradient."""

    section: CrossSection
    change: CrossSection
    g: Array
    currents: Array
    moves: Array  # for each mode


def _moving(line: Line, change: Line, modes: Modes) -> _Moving:
    known = has_values(modes.status)
    moves = known & (modes.g != 0)
    # A mode that stays put borrows the first mode's values, which are real ones if any mode's are.
    g = jnp.where(moves, modes.g, jnp.where(moves[0], modes.g[0], HARMLESS_ROOT))
    harmless = np.linspace(1, 2, line.wire_count).reshape(-1, *[1] * moves[0].ndim)
    currents = jnp.where(moves[:, None], modes.currents, jnp.where(moves[0], modes.currents[0], harmless))
    section, shift = jax.jvp(lambda line: CrossSection(with_stand_in(line, known[0])), (line,), (change,))
    return _Moving(section, shift, g, currents, moves)


def _gamma_tangent(moving: _Moving, modes: Modes, dg: Array) -> Array:
    """From eq. 2."""
    known = has_values(modes.status)
    d_plane = jax.jvp(lambda section: section.medium.plane, (moving.section,), (moving.change,))[1]
    inverse = jnp.where(known, reciprocal(jnp.where(known, modes.gamma, 1)), 0)
    return (moving.g * dg + 0.5 * d_plane) * inverse


def _point_tangent(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array, Array]:
    """dγ, dg and dI. They are 0 for a mode with no values."""
    section, shift, g, currents, moves = moving = _moving(line, change, modes)
    dg, d_currents = jax.vmap(functools.partial(_mode_tangent, model, section, shift))(g, currents)
    dg, d_currents = jnp.where(moves, dg, 0), jnp.where(moves[:, None], d_currents, 0)
    return _gamma_tangent(moving, modes, dg), dg, d_currents


def _chunk_root_tangent(model: Model, line: Line, change: Line, modes: Modes) -> tuple[Array, Array]:
    """dγ and dg by the model's own way, and by the linear solves where that cannot be trusted."""
    assert model.root_changes is not None
    moving = stored_both_ways(_moving(line, change, modes))
    d_log_g, trusted = model.root_changes(*moving[:4])
    doubted = ~trusted & moving.moves[0]

    @jax.checkpoint
    def solved_for(*batches: Any) -> Array:
        return jax.vmap(functools.partial(_point_tangent, model), -1, -1)(*batches)[1]

    dg = lax.cond(anywhere(doubted), solved_for, lambda *_: jnp.zeros_like(moving.g), line, change, modes)
    dg = stored_both_ways(jnp.where(doubted, dg, jnp.where(moving.moves, moving.g * d_log_g, 0)))
    return _gamma_tangent(moving, modes, dg).T, dg.T


def _mode_tangent(
    model: Model, section: CrossSection, change: CrossSection, g: Array, currents: Array
) -> tuple[Array, Array]:
    matrix, slope = jax.jvp(lambda g: model.system(section, g), (g,), (g,))
    drive = jax.jvp(lambda section: model.system(section, g) @ currents, (section,), (change,))[1]
    bordered = jnp.block(
        [[matrix + _OFFSET * slope, (slope @ currents)[:, None]], [currents.conj()[None], jnp.zeros((1, 1))]]
    )
    # Rows differ by many decades where the wires do.
    scale = 1 / lax.stop_gradient(abs(bordered).max(axis=1))
    solution = lapack.solve(scale[:, None] * bordered, (-scale * jnp.append(drive, 0))[:, None])[:, 0]
    wire = leading_wire(currents)
    turn = solution[wire].imag / currents[wire].real
    return g * solution[-1], solution[:-1] - 1j * turn * currents
