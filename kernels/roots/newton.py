"""Newton's method on a pair (ln g, v) of a complex symmetric system T(g) v = 0.

Newton on the bare determinant would crawl at a double root and lose half its digits; on the pair it does
neither. It is inverse iteration with the Rayleigh functional (Güttel and Tisseur, Acta Numerica 26, 2017).
"""

from collections.abc import Callable
from typing import NamedTuple

from ..backend import Array, ops, xp
from ..backend.fusion import FusionPolicy, can_fuse, fused, loop_by_loop, materialise, reduce_any
from ..linalg.blocked import BlockedSymmetric
from ..linalg.stacked import UNROLLED_SIZE, contract, squared_length
from ..linalg.symmetric import Symmetric
from ..special import elementary
from ..special.elementary import abs2, reciprocal, times

MAX_STEPS = 8
STEP_TOLERANCE = 3e-7  # in ln g; the error after such a step is about its square
RESIDUAL_TOLERANCE = 1e-10  # of eq. 42, relative to its change with ln g
# Inverse iteration aims this far off in ln g, which is well above rounding. At a multiple root it then
# leaves the currents where they are, and does not turn two modes onto one.
SHIFT = 1e-12
CLUSTER_RESIDUAL, _CLUSTER_SHARE = 3 * SHIFT, 1e-3


class Pencil(NamedTuple):
    """The system at one g for each point."""

    matrix: Symmetric
    derivative: Symmetric  # in ln g
    impedance_term: Array  # the diagonal of its term in 1/g²
    sharpness: Array | float = 1.0  # the square of how much faster than g² it changes
    weights: tuple[Array, Array] | None = None  # that turn v into the currents, and their slopes


class _Iterate(NamedTuple):
    log_g: Array
    vector: Array  # v, and once it has converged the currents
    active: Array
    steps: Array


def damped_step(step: Array) -> Array:
    """A Newton step in ln g, bent into the one in 1/g², where the system is nearly linear; and capped."""
    step = step * elementary.reciprocal(1 - step)
    return times(ops.rsqrt(xp.maximum(abs2(step), 1.0)), step)


def allowed_residual(move: Array) -> Array:
    """The squared relative residual with which a Newton step `move` may be the last.

    At a lone root the residual is far smaller than the step. If it is not, the currents still mix those of
    nearly equal roots, and one of these could be lost.
    """
    return xp.clip(_CLUSTER_SHARE**2 * abs2(move), CLUSTER_RESIDUAL**2, RESIDUAL_TOLERANCE**2)


def matrices_for(wire_count: int, run: FusionPolicy) -> type[Symmetric]:
    joined = run is fused and can_fuse()
    return BlockedSymmetric if wire_count > UNROLLED_SIZE and joined else Symmetric


def _advanced(pencil: Pencil, log_g: Array, vector: Array, active: Array) -> tuple[Array, Array, Array]:
    matrix, derivative, impedance_term, sharpness, weights = pencil
    better = matrix.solve_direction(derivative @ vector, times(SHIFT, impedance_term))
    residual, change = matrix @ better, derivative @ better
    move = materialise(-contract(better, residual) * reciprocal(contract(better, change)))
    fits = squared_length(residual + move * change) < allowed_residual(move) * squared_length(change)
    converged = materialise((abs2(move) < STEP_TOLERANCE**2 / sharpness) & fits)
    if weights:
        better = xp.where(converged, better * (weights[0] + move * weights[1]), better)
    # A point keeps its values once it has converged, so it does not depend on how long the others take.
    return (
        xp.where(active, log_g + damped_step(move), log_g),
        xp.where(active, better, vector),
        active & ~converged,
    )


def polish(
    pencil_at: Callable[[Array, Array, Array], Pencil],
    log_g: Array,
    vector: Array,
    wanted: Array,
    run: FusionPolicy = loop_by_loop,
) -> tuple[Array, Array, Array]:
    """One mode at each point: ln g, the currents, and where it converged.

    `pencil_at` takes ln g, g and the points that still count. `run` gets the algebra of each step.
    """

    def step(now: _Iterate) -> _Iterate:
        pencil = pencil_at(now.log_g, materialise(elementary.exp(now.log_g)), now.active)
        log_g, vector, active = run(_advanced)(pencil, now.log_g, now.vector, now.active)
        return _Iterate(log_g, vector, active, now.steps + 1)

    start = _Iterate(log_g, vector, wanted, xp.int32(0))
    end = ops.while_loop(lambda now: reduce_any(now.active) & (now.steps < MAX_STEPS), step, start)
    return end.log_g, end.vector, ~end.active
