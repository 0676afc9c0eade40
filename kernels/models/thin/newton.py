"""The fast method: seeds from one linear eigenproblem, then Newton's method on each pair (ln g, v)."""

import functools
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import FusionPolicy, loop_by_loop, materialise, policy_for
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
from .problem import GreensFunction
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


def _seeds(
    green: GreensFunction,
    matrices: type[Symmetric],
    section: CrossSection,
    geometry: Geometry,
    scaled_impedance: Array,
) -> tuple[Array, Array]:
    """ln g and v of every mode, from the system with its Bessel functions frozen at a typical g."""
    g, log_g = problem.typical_g(section, scaled_impedance)
    field = field_at(green, geometry, log_g, g, xp.ones(g.shape, bool))
    impedance_term = problem.seed_impedance_term(section, scaled_impedance, g)
    matrix = symmetric_matrix(field.own, field.mutual)
    stiffness, mass, vectors = diagonalise(
        matrix, materialise(impedance_term * field.weight), SEED_TOLERANCE, SEED_SWEEPS
    )

    follow = policy_for(section.wire_count)(functools.partial(_followed, matrices))
    slopes = field.own_slope, field.mutual_slope, materialise(impedance_term * field.weight_slope)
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
    columns, (own, mutual, of_impedance) = materialise(xp.swapaxes(vectors, 0, 1)), slopes
    stiffening = contract(matrices(own[:, None], mutual[:, None]) @ columns, columns)
    impedance_slope = contract(of_impedance[:, None], columns * columns)
    drift = materialise(stiffening * reciprocal(stiffness) - impedance_slope * reciprocal(mass))
    offset = problem.log_g_of(mass * reciprocal(stiffness) * g * g) - log_g
    return log_g + offset * reciprocal(1 + times(0.5, drift))


def _pencil(
    green: GreensFunction,
    matrices: type[Symmetric],
    geometry: Geometry,
    scaled_impedance: Array,
    log_g: Array,
    g: Array,
    active: Array,
) -> Pencil:
    field = field_at(green, geometry, log_g, g, active)
    impedance_term = scaled_impedance * materialise(reciprocal(g * g))
    own_slope = field.own_slope + impedance_term * (field.weight + field.weight - field.weight_slope)
    return Pencil(
        matrices(field.own - impedance_term * field.weight, field.mutual),
        matrices(own_slope, field.mutual_slope),
        impedance_term * field.weight,
        1 + abs2(g) * geometry.own.largest**2,
        (field.weight, field.weight_slope),
    )


def _polish_each(
    green: GreensFunction,
    matrices: type[Symmetric],
    geometry: Geometry,
    scaled_impedance: Array,
    *starts: Array,
) -> tuple[Array, ...]:
    pencil_at = functools.partial(_pencil, green, matrices, geometry, scaled_impedance)
    polish = functools.partial(newton.polish, pencil_at, run=policy_for(len(scaled_impedance)))
    return ops.map(lambda start: polish(*start), starts)


def checked(
    section: CrossSection,
    scaled_impedance: Array,
    width: Array,
    g: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> Array:
    """Which of the roots that converged are surely distinct modes."""
    solved = section.ideal | (converged & problem.is_mode(section, log_g, g, width))
    # Weighted by the root of their wire's impedance, the currents of distinct modes are nearly orthogonal.
    weighted = times(xp.sqrt(xp.sqrt(abs2(scaled_impedance)))[None], currents)
    weighted = xp.where(section.ideal[:, None], np.eye(section.wire_count)[..., None], weighted)
    return solved & are_distinct(weighted, problem.CLEAR_SIN2_ANGLE)


def checked_roots(
    section: CrossSection,
    scaled_impedance: Array,
    width: Array,
    g: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> Roots:
    """For a method that leaves ideal wires to another."""
    solved = checked(section, scaled_impedance, width, g, log_g, currents, converged) & ~section.ideal
    return Found(g, currents, solved).as_roots()


def _checked(
    section: CrossSection,
    scaled_impedance: Array,
    width: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> Found:
    g = materialise(elementary.exp(log_g))
    return Found(
        g,
        currents,
        policy_for(len(g))(checked)(section, scaled_impedance, width, g, log_g, currents, converged),
    )


def find_all(
    green: GreensFunction, section: CrossSection, scaled_impedance: Array, run: FusionPolicy = loop_by_loop
) -> Found:
    """Each step is run apart: they then compile side by side, and sooner than one long function would."""
    geometry, matrices = run(geometry_of)(section), matrices_for(section.wire_count, run)
    starts = run(functools.partial(_seeds, green, matrices))(section, geometry, scaled_impedance)
    polish_each = run(functools.partial(_polish_each, green, matrices))
    log_g, currents, converged = polish_each(geometry, scaled_impedance, *starts, ~section.ideal)
    check = _checked if section.wire_count > UNROLLED_SIZE else run(_checked)  # a large check calls LAPACK
    return check(section, scaled_impedance, geometry.width, log_g, currents, converged)
