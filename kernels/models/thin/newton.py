"""The fast method: seeds from one linear eigenproblem, then Newton's method on each pair (ln g, v)."""

import functools
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import Runner, loop_by_loop, runner_for, stored
from ...geometry.section import CrossSection
from ...linalg.jacobi import diagonalise
from ...linalg.stacked import UNROLLED_SIZE, contract
from ...linalg.symmetric import Symmetric, symmetric_matrix
from ...modes.acceptance import are_distinct
from ...modes.modes import Roots
from ...modes.status import Status
from ...roots import newton
from ...roots.newton import Pencil, matrices_for
from ...special import elementary
from ...special.elementary import abs2, reciprocal, times
from . import problem
from .problem import Waves
from .system import Geometry, field_at, geometry_of

SEED_TOLERANCE = 0.1
SEED_SWEEPS = 12


class Found(NamedTuple):
    """Mode k is left out where wire k is ideal."""

    g: Array  # (mode, point)
    currents: Array  # (mode, wire, point)
    solved: Array  # (mode, point)

    def as_roots(self) -> Roots:
        status = xp.where(self.solved, Status.SOLVED.value, Status.NOT_CONVERGED.value)
        return Roots(self.g, self.currents, status.astype(np.int32))


def seeds(
    waves: Waves, matrices: type[Symmetric], section: CrossSection, geometry: Geometry, loading: Array
) -> tuple[Array, Array]:
    """ln g and v of every mode, from the system with its Bessel functions frozen at a typical g."""
    g, log_g = problem.typical_g(section, loading)
    field = field_at(waves, geometry, log_g, g, xp.ones(g.shape, bool))
    load = problem.seed_loading(section, loading, g)
    matrix = symmetric_matrix(field.own, field.mutual)
    stiffness, mass, vectors = diagonalise(matrix, stored(load * field.weight), SEED_TOLERANCE, SEED_SWEEPS)

    follow = runner_for(section.wire_count)(functools.partial(_followed, matrices))
    slopes = field.own_slope, field.mutual_slope, stored(load * field.weight_slope)
    return follow(slopes, stiffness, mass, vectors, g, log_g), vectors


def _followed(
    matrices: type[Symmetric],
    slopes: tuple[Array, Array, Array],
    stiffness: Array,
    mass: Array,
    vectors: Array,
    g: Array,
    log_g: Array,
) -> Array:
    """Each eigenvalue is (frozen g / g)², and drifts with the frozen g: follow it to first order."""
    columns, (own, mutual, of_loading) = stored(xp.swapaxes(vectors, 0, 1)), slopes
    stiffening = contract(matrices(own[:, None], mutual[:, None]) @ columns, columns)
    loading_slope = contract(of_loading[:, None], columns * columns)
    drift = stored(stiffening * reciprocal(stiffness) - loading_slope * reciprocal(mass))
    offset = problem.log_g_of(mass * reciprocal(stiffness) * g * g) - log_g
    return log_g + offset * reciprocal(1 + times(0.5, drift))


def _pencil(
    waves: Waves,
    matrices: type[Symmetric],
    geometry: Geometry,
    loading: Array,
    log_g: Array,
    g: Array,
    active: Array,
) -> Pencil:
    field = field_at(waves, geometry, log_g, g, active)
    load = loading * stored(reciprocal(g * g))
    own_slope = field.own_slope + load * (field.weight + field.weight - field.weight_slope)
    return Pencil(
        matrices(field.own - load * field.weight, field.mutual),
        matrices(own_slope, field.mutual_slope),
        load * field.weight,
        1 + abs2(g) * geometry.own.largest**2,
        (field.weight, field.weight_slope),
    )


def _polish_each(
    waves: Waves, matrices: type[Symmetric], geometry: Geometry, loading: Array, *starts: Array
) -> tuple[Array, ...]:
    pencil_at = functools.partial(_pencil, waves, matrices, geometry, loading)
    polish = functools.partial(newton.polish, pencil_at, run=runner_for(len(loading)))
    return ops.map(lambda start: polish(*start), starts)


def checked(
    section: CrossSection,
    loading: Array,
    width: Array,
    g: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> Array:
    """Which of the roots that converged are surely distinct modes."""
    solved = section.ideal | (converged & problem.is_mode(section, log_g, g, width))
    # Weighted by the root of their wire's loading, the currents of distinct modes are nearly orthogonal.
    weighted = times(xp.sqrt(xp.sqrt(abs2(loading)))[None], currents)
    weighted = xp.where(section.ideal[:, None], np.eye(section.wire_count)[..., None], weighted)
    return solved & are_distinct(weighted, problem.CLEAR_NOVELTY)


def checked_roots(
    section: CrossSection,
    loading: Array,
    width: Array,
    g: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> Roots:
    """For a method that leaves ideal wires to another."""
    solved = checked(section, loading, width, g, log_g, currents, converged) & ~section.ideal
    return Found(g, currents, solved).as_roots()


def _checked(
    section: CrossSection, loading: Array, width: Array, log_g: Array, currents: Array, converged: Array
) -> Found:
    g = stored(elementary.exp(log_g))
    return Found(
        g, currents, runner_for(len(g))(checked)(section, loading, width, g, log_g, currents, converged)
    )


def refined(
    waves: Waves,
    section: CrossSection,
    geometry: Geometry,
    loading: Array,
    seeds: tuple[Array, Array],
    run: Runner,
) -> Found:
    """Each step is run apart: they then compile side by side, and sooner than one long function would."""
    polish_each = run(functools.partial(_polish_each, waves, matrices_for(section.wire_count, run)))
    log_g, currents, converged = polish_each(geometry, loading, *seeds, ~section.ideal)
    check = _checked if section.wire_count > UNROLLED_SIZE else run(_checked)  # a large check calls LAPACK
    return check(section, loading, geometry.width, log_g, currents, converged)


def find_all(waves: Waves, section: CrossSection, loading: Array, run: Runner = loop_by_loop) -> Found:
    geometry = run(geometry_of)(section)
    afresh = run(functools.partial(seeds, waves, matrices_for(section.wire_count, run)))
    return refined(waves, section, geometry, loading, afresh(section, geometry, loading), run)
