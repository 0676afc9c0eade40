"""Given currents as a sum of modes, and how they travel along the line (eqs. 36 to 48)."""

import numpy as np

from ..backend import Array, ops, xp
from ..backend.choice import on_callers_arrays
from ..backend.values import is_traced, require_double_precision
from ..inputs.arrays import complex_array, real_array
from ..inputs.declarations import Values
from ..modes.modes import Modes, has_values
from ..modes.status import Status

REMAINDER_LIMIT = 1e-9  # of the given currents' norm


def split_currents(modes: Modes, currents: Values) -> Array:
    """The amplitude of each mode in `currents`, c = A⁻¹I (eqs. 38, 39 and 47), shaped (..., mode).

    `currents` is (..., wire), in A, and broadcasts with the points of `modes`. A mode that does not exist
    gets 0. A point is NaN if one of its modes failed, or if no sum of its modes gives the currents: with
    ideal wires, `telegraph`, `pairs` or `lecher` there are fewer modes than wires. If that leaves no point,
    it is a ValueError, except under a JAX transformation.

    >>> modes = ws.solve(1e9, ws.Wires(x=[0, 0.05], radius=5e-4, material="copper"))
    >>> print(*(f"{abs(one):.3f}" for one in ws.split_currents(modes, [1, 0])))  # one wire is driven
    0.707 0.707
    """
    require_double_precision()
    if not isinstance(modes, Modes):
        raise TypeError(f"modes: expected the result of ws.solve, got {type(modes).__name__}")
    currents = complex_array("currents", currents)
    *points, mode_count, wire_count = modes.currents.shape
    try:
        fits = currents.shape[-1:] == (wire_count,) and np.broadcast_shapes(currents.shape, (*points, 1))
    except ValueError:
        fits = False
    if not fits:
        raise ValueError(
            f"currents: expected one for each of {wire_count} wires, in a shape that broadcasts with "
            f"{(*points, wire_count)}, got {currents.shape}"
        )
    amplitudes, remainder = _split(modes.currents, modes.status, currents)
    if not is_traced(remainder):
        judged = np.asarray(remainder)[np.isfinite(remainder)]
        if judged.size and judged.min() > REMAINDER_LIMIT:
            raise ValueError(
                f"currents: no sum of these modes gives them ({100 * judged.min():.3g} % is left over). "
                "Without a surface wave they must sum to zero, and in model 'pairs' so must each pair's"
            )
    return amplitudes


def currents_along(modes: Modes, currents: Values, z: Values) -> Array:
    """The currents at distances `z` in m, given `currents` at z = 0: I(z) = A (c exp(−γz)) (eqs. 36 and 48).

    Only forward waves are launched. The shape is (..., *z.shape, wire). See `split_currents` for NaN.

    >>> modes = ws.solve(1e9, ws.Wires(x=[0, 0.05], radius=5e-4, material="copper"))
    >>> ws.currents_along(modes, [1, 0], z=[0, 100, 200]).shape  # z, wire
    (3, 2)
    """
    return _travel(modes, split_currents(modes, currents), real_array("z", z, "m"))


@on_callers_arrays()
def _split(patterns: Array, status: Array, currents: Array) -> tuple[Array, Array]:
    """Least-squares amplitudes, NaN unless they fit, and the share of the currents that they leave over."""
    found, absent = has_values(status), status == Status.NO_SUCH_MODE
    columns = xp.swapaxes(xp.where(found[..., None], patterns, 0), -1, -2)
    # An extra row holds each missing mode's amplitude at 0, which keeps the columns independent.
    held = xp.where(found[..., None], 0, np.eye(status.shape[-1]))
    whole = xp.concatenate([columns, held], axis=-2)
    # Any rows that span the columns make the system square, so they need no derivative.
    rows = xp.swapaxes(ops.orthonormal_columns(ops.stop_gradient(whole)), -1, -2).conj()
    projected = xp.einsum("...mw,...w->...m", rows[..., : currents.shape[-1]], currents)
    triangle = xp.broadcast_to(rows @ whole, (*projected.shape, projected.shape[-1]))
    amplitudes = ops.solve(triangle, projected[..., None])[..., 0]

    rebuilt = xp.einsum("...wm,...m->...w", columns, amplitudes)
    left, given = ops.stop_gradient((rebuilt - currents, xp.broadcast_to(currents, rebuilt.shape)))
    norm = xp.linalg.norm(given, axis=-1)
    remainder = xp.linalg.norm(left, axis=-1) / xp.where(norm == 0, 1, norm)
    remainder = xp.where((found | absent).all(axis=-1), remainder, xp.nan)
    fits = (remainder <= REMAINDER_LIMIT)[..., None]
    return xp.where(fits, xp.where(absent, 0, amplitudes), complex(np.nan, np.nan)), remainder


@on_callers_arrays()
def _travel(modes: Modes, amplitudes: Array, z: Array) -> Array:
    # NaN is put back last, or it would spread to the gradient of every `z`.
    found, failed = has_values(modes.status), xp.isnan(amplitudes).any(axis=-1, keepdims=True)
    gamma, patterns = xp.where(found, modes.gamma, 0), xp.where(found[..., None], modes.currents, 0)
    decay = xp.exp(-xp.einsum("...m,z->...mz", gamma, z.reshape(-1)))
    currents = xp.einsum("...m,...mz,...mw->...zw", xp.where(failed, 0, amplitudes), decay, patterns)
    currents = xp.where(failed[..., None], complex(np.nan, np.nan), currents)
    return currents.reshape(*amplitudes.shape[:-1], *z.shape, patterns.shape[-1])
