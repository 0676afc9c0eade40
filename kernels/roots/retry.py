"""The safe method, for one point: find the modes one by one, each independent of those before.

It works on the currents themselves with scaled functions and pivoting, so no argument is too large. When
a seed leads to a known mode or to none, the system is frozen anew at that seed, which makes the
eigenproblem exact just where a mode is missing.
"""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .. import elementary
from ..elementary import norm, times
from ..fusion import stored
from ..jacobi import MAX_SWEEPS, diagonalise
from ..line import Line
from . import problem
from .newton import Found
from .problem import Waves

MAX_STEPS = 16
_STRICT_STEPS = 12  # after these, a residual that will not shrink is rounding
_SEED_TOLERANCE = 1e-4
_FREEZES = 6
_TURNS = 3
_ROUNDING = 1e-15
_WEIGHT_RANGE = 20.0  # of ln weight: more would only magnify the rounding errors of a seed
_GUIDED_DRIFT = 0.1  # of ln g: a root further than this from its guide may be another root


class _Search(NamedTuple):
    g: Array  # of the modes found, in the order found
    currents: Array
    basis: Array  # orthonormal rows that span their weighted currents
    found: Array
    frozen: Array  # ln g for the next eigenproblem
    freezes: Array


def system(waves: Waves, line: Line, loading: Array, g: Array) -> Array:
    """Eq. 42 at one point: 2πy (Z − diag Zb) / g²."""
    return waves.coupling(line, g) - jnp.diag(loading * elementary.reciprocal(g * g))


def width_of(line: Line) -> Array:
    return (line.image_distances if line.ground else line.distances).max()


def _seeds(waves: Waves, line: Line, loading: Array, log_g: Array) -> tuple[Array, Array]:
    g = stored(jnp.exp(log_g))
    half = waves.log_weights(line, g) / 2
    half = stored(half - half.real.max())
    ratio = half[None] - half[:, None]
    # Each symmetric entry is taken from the side on which its scale cannot overflow.
    scaled = stored(waves.coupling(line, g) * jnp.exp(jnp.where(ratio.real <= 0, ratio, 0)))
    matrix = stored(jnp.where(ratio.real <= 0, scaled, scaled.T)[..., None])
    load = problem.seed_loading(line, loading, g)
    stiffness, mass, vectors = diagonalise(matrix, load[:, None], _SEED_TOLERANCE, MAX_SWEEPS)
    weights = jnp.exp(lax.complex(jnp.maximum(half.real, -_WEIGHT_RANGE), half.imag))
    return problem.log_g_of(g * g * (mass / stiffness)[:, 0]), vectors[..., 0] * weights


def _unit(vectors: Array) -> Array:
    return stored(times(lax.rsqrt(norm(vectors).sum(axis=-1, keepdims=True)), vectors))


def _polish(
    waves: Waves, line: Line, loading: Array, log_g: Array, currents: Array, guided: Array
) -> tuple[Array, ...]:
    """Newton's method, until the test of convergence has passed twice running."""

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        log_g, currents, passes, steps = state
        g = stored(jnp.exp(log_g))
        matrix, slope = map(stored, jax.jvp(functools.partial(system, waves, line, loading), (g,), (g,)))
        sizes = stored(norm(matrix) + norm(slope))
        # Scaled only half way, a heavily loaded wire's row is the pivot for its own current and no other.
        # Any other choice leaves an error in that tiny current which the load magnifies.
        scale = lax.rsqrt(jnp.sqrt(sizes.sum(axis=1)))
        shifted = times(scale[:, None], matrix + times(problem.SHIFT, slope))
        # A guide's currents are better than its g, so the first step leaves them alone.
        improved = jnp.linalg.solve(shifted, times(scale, slope @ currents))
        currents = _unit(jnp.where(guided & (steps == 0), currents, improved))
        change = slope @ currents
        length = norm(change).sum()
        # What rounding leaves on a wire that takes no part would be magnified by that wire's weight.
        currents = stored(jnp.where(norm(currents) * sizes.sum(axis=0) > _ROUNDING**2 * length, currents, 0))
        residual = matrix @ currents
        move = stored(times(-1 / length, change.conj() @ residual))
        allowed = jnp.where(
            steps < _STRICT_STEPS, problem.allowed_residual(move), problem.RESIDUAL_TOLERANCE**2
        )
        small = norm(residual + move * change).sum() < allowed * length
        passed = small & (norm(move) < problem.STEP_TOLERANCE**2)
        return log_g + problem.bent(move), currents, jnp.where(passed, passes + 1, 0), steps + 1

    start: tuple[Array, ...] = (log_g, currents, jnp.int32(0), jnp.int32(0))
    log_g, currents, passes, _ = lax.while_loop(lambda s: (s[2] < 2) & (s[3] < MAX_STEPS), step, start)
    return log_g, currents, passes == 2


def find_all(waves: Waves, line: Line, loading: Array, guide: Found, guided: Array) -> Found:
    """The modes of one point; any that stay missing are marked as not solved.

    If `guided`, the seeds are the modes of `guide`, and a root counts only if it lies near its seed.
    """
    size, wanted = line.wire_count, (~line.ideal).sum(dtype=np.int32)
    weight, width = stored(jnp.sqrt(jnp.sqrt(norm(loading)))), width_of(line)

    def new_part(basis: Array, currents: Array) -> Array:
        part = _unit(times(weight, currents))
        return stored(part - (part @ basis.conj().T) @ basis)

    def novelties(remains: Array) -> Array:
        novelty = norm(remains).sum(axis=1)
        return jnp.where(~line.ideal & (novelty >= 0), novelty, 0)

    def promising(state: tuple[_Search, Array, Array]) -> Array:
        search, remains, failures = state
        missing = wanted - search.found
        patient = failures < jnp.where(guided, 1, missing + _TURNS)
        return (missing > 0) & patient & (novelties(remains).max() > problem.LEAST_NOVELTY)

    def freeze(search: _Search) -> _Search:
        frozen = search.frozen
        least = jnp.where(guided | (search.freezes >= _TURNS), problem.LEAST_NOVELTY, problem.CLEAR_NOVELTY)
        log_gs, vectors = lax.cond(
            guided, lambda: (jnp.log(guide.g), guide.currents), lambda: _seeds(waves, line, loading, frozen)
        )

        def follow_newest(state: tuple[_Search, Array, Array]) -> tuple[_Search, Array, Array]:
            search, remains, failures = state
            seed = jnp.argmax(novelties(remains))
            log_g, currents, converged = _polish(waves, line, loading, log_gs[seed], vectors[seed], guided)
            g, part = stored(jnp.exp(log_g)), new_part(search.basis, currents)
            followed = (norm(log_g - log_gs[seed]) < _GUIDED_DRIFT**2) & problem.is_computable(
                log_g, g, width
            )
            belongs = jnp.where(guided, followed, problem.is_mode(line, log_g, g, width))
            good = stored(converged & belongs & (norm(part).sum() > least))
            part = jnp.where(good, _unit(part), 0)
            # The failed seeds take turns to place the next freeze, and every other time it goes only half
            # way: both break cycles.
            places = ~good & (failures <= search.freezes % _TURNS)
            place = jnp.where(search.freezes % 2, log_gs[seed], (log_gs[seed] + frozen) / 2)
            search = search._replace(
                g=search.g.at[search.found].set(g),
                currents=search.currents.at[search.found].set(currents),
                basis=search.basis.at[search.found].set(part),
                found=search.found + good,
                frozen=jnp.where(places, place, search.frozen),
            )
            remains -= (remains @ part.conj())[:, None] * part
            return search, remains.at[seed].set(0), failures + ~good

        start = (search, new_part(search.basis, vectors), jnp.int32(0))
        search, *_ = lax.while_loop(promising, follow_newest, start)
        return search._replace(freezes=search.freezes + 1)

    blank = jnp.zeros((size, size), jnp.complex128)
    start = _Search(blank[0], blank, blank, jnp.int32(0), problem.typical_g(line, loading)[1], jnp.int32(0))
    freezes = jnp.where(guided, 1, _FREEZES + size // 2)
    search = lax.while_loop(lambda s: (s.found < wanted) & (s.freezes < freezes), freeze, start)
    slot = jnp.cumsum(~line.ideal) - 1
    return Found(search.g[slot], search.currents[slot], line.ideal | (slot < search.found))
