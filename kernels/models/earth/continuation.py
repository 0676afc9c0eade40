"""The n modes over earth: those of a perfect plane, followed as the earth's conductivity falls.

While the wires are low against the reach of the earth's own surface wave, the quasi-TEM modes lead straight
to them. Higher up, a fast mode that belongs to that wave comes near, and an iteration can settle cleanly on
it. So such a line is solved over a better earth, which is then made worse in steps that cannot pass another
root.
"""

import functools
from typing import NamedTuple

from ...backend import Array, ops, xp
from ...backend.fusion import FusionPolicy
from ...geometry.section import CrossSection
from ...linalg.jacobi import diagonalise_both
from ...linalg.stacked import all0, where
from ...modes.acceptance import are_distinct
from ...modes.modes import Roots
from ...modes.status import Status
from ...roots.continuation import Attempt, Continuation, Path
from ...special import elementary
from ...special.elementary import abs2
from ..thin.impedances import scaled_internal_impedance
from .quasi_tem import potentials
from .secant import TransverseWavenumbers, deflated_log_derivative, polish
from .soil import soil_of

_LOW, _DENSE = 0.04, 30.0  # P = 2 h |up|, and |n²|, at which the quasi-TEM seeds are safe
_SEED_ERROR, _PREDICTOR_ERROR = 0.5, 0.04  # how far a root may lie from its seed, and from its prediction
_DERIVATIVE_CHANGE = 0.5  # the share by which the deflated logarithmic derivative may change in a step
_LONGEST_STEP, _RETREAT = 0.6, 3.0  # in the parameter, which is ln(the true σ over that tried)
_STEPS_IN_AN_E_FOLD = 5.0  # as a rule
_CUT = 0.004  # radians from a cut of u or of ue, within which a mode is given up


class _Solution(NamedTuple):
    roots: TransverseWavenumbers
    vectors: Array
    currents: Array
    tangent: TransverseWavenumbers  # of ln u and ln w
    log_derivative: Array


def _first_parameter(section: CrossSection) -> Array:
    air = section.medium.admittivity.imag
    needed = air * xp.maximum(
        _DENSE, -section.medium.gamma0_squared.real * (2 * section.y.max(axis=0) / _LOW) ** 2
    )
    earth = section.earth_admittivity
    return xp.where(earth.real >= needed, 0, xp.log(earth.real / needed))


def effort(section: CrossSection) -> Array:
    return 1 - _STEPS_IN_AN_E_FOLD * _first_parameter(section)


def _seeds(section: CrossSection) -> tuple[TransverseWavenumbers, Array]:
    stiffness, mass, vectors = diagonalise_both(*potentials(section), 1e-6, 20)
    u = elementary.sqrt(-section.medium.gamma0_squared * mass / stiffness)
    return TransverseWavenumbers(*soil_of(section).decays(u)[:2]), vectors


def _log_ratios(new: TransverseWavenumbers, old: TransverseWavenumbers) -> TransverseWavenumbers:
    return TransverseWavenumbers(elementary.log(new.u / old.u), elementary.log(new.w / old.w))


def _attempt(
    target: CrossSection, scaled_impedance: Array, path: Path, parameter: Array, _: Array
) -> Attempt:
    section = target.over_better_earth(xp.exp(-parameter))
    step, last = parameter - path.parameter, path.solution
    soil, tangent = soil_of(section), xp.where(abs2(last.roots.u) <= abs2(last.roots.w), *last.tangent)
    predicted = last.roots.moved(soil, step * tangent), last.vectors
    fresh = ops.cond((path.active & ~path.started).any(), lambda: _seeds(section), lambda: predicted)
    guesses, vectors = where(path.started, predicted, fresh)

    roots, modes = polish(section, soil, scaled_impedance, guesses, vectors, path.active)
    u, w, below = soil.decays(*roots)
    clear = (u.real > _CUT * abs(u.imag)) & (below.real + below.imag > _CUT * abs(below.real))
    found = all0(modes.converged & clear) & are_distinct(modes.vectors)
    error = xp.sqrt(xp.maximum(*map(abs2, _log_ratios(roots, guesses))).max(axis=0))
    log_derivative = deflated_log_derivative(soil, guesses, roots, modes.noted)
    # Both strains are about proportional to the step.
    change = abs2(log_derivative - last.log_derivative) / xp.maximum(
        xp.minimum(abs2(log_derivative), abs2(last.log_derivative)), 1
    )
    strain = xp.maximum(xp.sqrt(error / _PREDICTOR_ERROR), xp.sqrt(change.max(axis=0)) / _DERIVATIVE_CHANGE)
    tangents = TransverseWavenumbers(*(one / step for one in _log_ratios(roots, last.roots)))
    return Attempt(
        _Solution(
            roots, modes.vectors, modes.weighted, where(path.started, tangents, last.tangent), log_derivative
        ),
        None,
        accepted=found & xp.where(path.started, strain < 1, error < _SEED_ERROR),
        step=xp.minimum(
            step * xp.where(found & (strain >= 0), xp.clip(0.7 / strain, 0.2, 2), 0.3), _LONGEST_STEP
        ),
        retreat=parameter - _RETREAT,
    )


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    one, vectors = xp.ones(section.x.shape, complex), xp.ones((len(section.x), *section.x.shape), complex)
    attempt = functools.partial(_attempt, section, scaled_internal_impedance(section))
    path = Continuation(attempt, first_step=0.1, shortest_step=1e-5, lowest=-80.0, most_attempts=400).follow(
        _first_parameter(section),
        _Solution(
            TransverseWavenumbers(one, one), vectors, vectors, TransverseWavenumbers(0 * one, 0 * one), one
        ),
    )
    status = xp.where(path.arrived, Status.SOLVED.value, Status.NOT_CONVERGED.value)
    return Roots(1j * path.solution.roots.u, path.solution.currents, xp.broadcast_to(status, one.shape))
