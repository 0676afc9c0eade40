"""The safe method, for one point: find the modes one by one, each independent of those before.

It works on the currents themselves with scaled functions and pivoting, so no argument is too large. When
a seed leads to a known mode or to none, the system is frozen anew at that seed, which makes the
eigenproblem exact just where a mode is missing.
"""

import functools
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise, unhoisted
from ...geometry.section import CrossSection
from ...linalg.jacobi import MAX_SWEEPS, diagonalise
from ...modes.acceptance import LEAST_SIN2_ANGLE, is_computable
from ...roots.newton import RESIDUAL_TOLERANCE, SHIFT, STEP_TOLERANCE, allowed_residual, damped_step
from ...special.elementary import abs2
from . import problem
from .newton import Found
from .problem import GreensFunction

MAX_STEPS = 16
_STRICT_STEPS = 12  # after these, a residual that will not shrink is rounding
_SEED_TOLERANCE = 1e-4
_LINEARISATIONS = 6  # and one more for every two wires
_TURNS = 3  # failed seeds that take turns to place the next linearisation
_ROUNDING = 1e-15
_WEIGHT_RANGE = 20.0  # of ln weight: more would only magnify the rounding errors of a seed
_GUIDED_DRIFT = 0.1  # of ln g: a root further than this from its guide may be another root


class _Search(NamedTuple):
    g: Array  # of the modes found, in the order found
    currents: Array
    basis: Array  # orthonormal rows that span their weighted currents
    found: Array
    frozen: Array  # ln g for the next eigenproblem
    linearisations: Array


def system(green: GreensFunction, section: CrossSection, scaled_impedance: Array, g: Array) -> Array:
    """Eq. 42: 2πy (Z − diag Zb) / g²."""
    impedance_term = xp.where(section.diagonal, (scaled_impedance / (g * g))[None], 0)
    return green.coupling(section, g).matrix - impedance_term


def _seeds(
    green: GreensFunction, section: CrossSection, scaled_impedance: Array, log_g: Array
) -> tuple[Array, Array]:
    g = materialise(xp.exp(log_g))
    coupling = green.coupling(section, g)
    half = coupling.log_weights / 2
    half = materialise(half - half.real.max())
    ratio = half[None] - half[:, None]
    # Each symmetric entry is taken from the side on which its scale cannot overflow.
    scaled = materialise(coupling.matrix * xp.exp(xp.where(ratio.real <= 0, ratio, 0)))
    matrix = materialise(xp.where(ratio.real <= 0, scaled, scaled.T)[..., None])
    impedance_term = problem.seed_impedance_term(section, scaled_impedance, g)
    stiffness, mass, vectors = diagonalise(matrix, impedance_term[:, None], _SEED_TOLERANCE, MAX_SWEEPS)
    weights = xp.exp(ops.complex(xp.maximum(half.real, -_WEIGHT_RANGE), half.imag))
    return problem.log_g_of(g * g * (mass / stiffness)[:, 0]), vectors[..., 0] * weights


def _unit(vectors: Array) -> Array:
    return materialise(ops.rsqrt(abs2(vectors).sum(axis=-1, keepdims=True)) * vectors)


def _polish(
    green: GreensFunction,
    section: CrossSection,
    scaled_impedance: Array,
    log_g: Array,
    currents: Array,
    guided: Array,
) -> tuple[Array, ...]:
    """Newton's method, until the test of convergence has passed twice running."""

    def step(state: tuple[Array, ...]) -> tuple[Array, ...]:
        log_g, currents, passes, steps = state
        g = materialise(xp.exp(log_g))
        matrix, slope = map(
            materialise, ops.jvp(functools.partial(system, green, section, scaled_impedance), (g,), (g,))
        )
        sizes = materialise(abs2(matrix) + abs2(slope))
        # Scaled only half way, the row of a wire of high impedance is the pivot for its own current and no
        # other.
        # Any other choice leaves an error in that tiny current which the impedance magnifies.
        scale = ops.rsqrt(xp.sqrt(sizes.sum(axis=1)))
        shifted = scale[:, None] * (matrix + SHIFT * slope)
        # A guide's currents are better than its g, so the first step leaves them alone.
        improved = ops.solve(shifted, scale * (slope @ currents))
        currents = _unit(xp.where(guided & (steps == 0), currents, improved))
        change = slope @ currents
        length = abs2(change).sum()
        # What rounding leaves on a wire that takes no part would be magnified by that wire's weight.
        currents = materialise(
            xp.where(abs2(currents) * sizes.sum(axis=0) > _ROUNDING**2 * length, currents, 0)
        )
        residual = matrix @ currents
        move = materialise(-1 / length * (change.conj() @ residual))
        allowed = xp.where(steps < _STRICT_STEPS, allowed_residual(move), RESIDUAL_TOLERANCE**2)
        small = abs2(residual + move * change).sum() < allowed * length
        passed = small & (abs2(move) < STEP_TOLERANCE**2)
        return log_g + damped_step(move), currents, xp.where(passed, passes + 1, 0), steps + 1

    start: tuple[Array, ...] = (log_g, currents, xp.int32(0), xp.int32(0))
    log_g, currents, passes, _ = unhoisted(
        ops.while_loop(lambda s: (s[2] < 2) & (s[3] < MAX_STEPS), step, start)
    )
    return log_g, currents, passes == 2


class _Problem(NamedTuple):
    """What stays the same while the modes of one point are sought."""

    green: GreensFunction
    section: CrossSection
    scaled_impedance: Array
    weight: Array  # of each wire's current, under which distinct modes are nearly orthogonal
    wanted: Array  # the number of modes
    guided: Array


class _Round(NamedTuple):
    """The seeds of one eigenproblem, as they are followed."""

    search: _Search
    remains: Array  # of each seed, outside the span of the modes found
    failures: Array


def _new_part(given: _Problem, basis: Array, currents: Array) -> Array:
    part = _unit(given.weight * currents)
    return materialise(part - (part @ basis.conj().T) @ basis)


def _sin2_angles(given: _Problem, remains: Array) -> Array:
    sin2_angle = abs2(remains).sum(axis=1)
    return xp.where(~given.section.ideal & (sin2_angle >= 0), sin2_angle, 0)


def _is_promising(given: _Problem, now: _Round) -> Array:
    missing = given.wanted - now.search.found
    patient = now.failures < xp.where(given.guided, 1, missing + _TURNS)
    return (missing > 0) & patient & (_sin2_angles(given, now.remains).max() > LEAST_SIN2_ANGLE)


def _with_row(rows: Array, index: Array, row: Array | int) -> Array:
    """A scatter would become one more loop to compile."""
    return xp.where((np.arange(len(rows)) == index).reshape(-1, *[1] * (rows.ndim - 1)), row, rows)


def _follow_newest(given: _Problem, frozen: Array, log_gs: Array, vectors: Array, now: _Round) -> _Round:
    """Polish the seed that is least like the modes found, and keep it if it is a new mode."""
    search, seed, width = now.search, xp.argmax(_sin2_angles(given, now.remains)), given.section.width
    log_g, currents, converged = _polish(
        given.green, given.section, given.scaled_impedance, log_gs[seed], vectors[seed], given.guided
    )
    g, part = materialise(xp.exp(log_g)), _new_part(given, search.basis, currents)
    followed = (abs2(log_g - log_gs[seed]) < _GUIDED_DRIFT**2) & is_computable(log_g, g, width)
    belongs = xp.where(given.guided, followed, problem.is_mode(given.section, log_g, g, width))
    least = xp.where(
        given.guided | (search.linearisations >= _TURNS), LEAST_SIN2_ANGLE, problem.CLEAR_SIN2_ANGLE
    )
    good = materialise(converged & belongs & (abs2(part).sum() > least))
    part = xp.where(good, _unit(part), 0)
    # The failed seeds take turns to place the next linearisation, and every other time it goes only half way:
    # both break cycles.
    places = ~good & (now.failures <= search.linearisations % _TURNS)
    place = xp.where(search.linearisations % 2, log_gs[seed], (log_gs[seed] + frozen) / 2)
    search = search._replace(
        g=_with_row(search.g, search.found, g),
        currents=_with_row(search.currents, search.found, currents),
        basis=_with_row(search.basis, search.found, part),
        found=search.found + good,
        frozen=xp.where(places, place, search.frozen),
    )
    remains = now.remains - (now.remains @ part.conj())[:, None] * part
    return _Round(search, _with_row(remains, seed, 0), now.failures + ~good)


def _linearise(given: _Problem, guide: Found, search: _Search) -> _Search:
    """Take new seeds, and follow them while that is promising."""
    log_gs, vectors = ops.cond(
        given.guided,
        lambda: (xp.log(guide.g), guide.currents),
        lambda: _seeds(given.green, given.section, given.scaled_impedance, search.frozen),
    )
    follow = functools.partial(_follow_newest, given, search.frozen, log_gs, vectors)
    start = _Round(search, _new_part(given, search.basis, vectors), xp.int32(0))
    search = unhoisted(ops.while_loop(functools.partial(_is_promising, given), follow, start)).search
    return search._replace(linearisations=search.linearisations + 1)


def find_all(
    green: GreensFunction, section: CrossSection, scaled_impedance: Array, guide: Found, guided: Array
) -> Found:
    """The modes of one point; any that stay missing are marked as not solved.

    If `guided`, the seeds are the modes of `guide`, and a root counts only if it lies near its seed.
    """
    size, wanted = section.wire_count, (~section.ideal).sum(dtype=np.int32)
    given = _Problem(
        green,
        section,
        scaled_impedance,
        materialise(xp.sqrt(xp.sqrt(abs2(scaled_impedance)))),
        wanted,
        guided,
    )
    blank = xp.zeros((size, size), xp.complex128)
    start = _Search(
        blank[0], blank, blank, xp.int32(0), problem.typical_g(section, scaled_impedance)[1], xp.int32(0)
    )
    linearisations = xp.where(guided, 1, _LINEARISATIONS + size // 2)
    search = unhoisted(
        ops.while_loop(
            lambda search: (search.found < wanted) & (search.linearisations < linearisations),
            functools.partial(_linearise, given, guide),
            start,
        )
    )
    slot = xp.cumsum(~section.ideal) - 1
    return Found(search.g[slot], search.currents[slot], section.ideal | (slot < search.found))
