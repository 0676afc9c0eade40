"""Simultaneous iteration on all n modes, for many wires that are close on the scale of their field.

Newton's method factorises a matrix for each mode and step, which is n⁴ in all. Here the modes themselves are
the factors: in their basis the system is nearly diagonal at every root, so two matrix products correct all
the residuals, and single precision serves for those. The residuals come from the series of K0, whose terms
are real matrices that all modes share. A step gains about two digits.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import FusionPolicy, fused, materialise
from ...batching.chunks import ONE_POINT_AT_A_TIME
from ...constants import LOG_M
from ...engine.special_case import SpecialCase
from ...geometry.section import CrossSection
from ...linalg.rotations import rough_eigenpairs, rough_product
from ...linalg.stacked import UNROLLED_SIZE
from ...modes.modes import Roots
from ...roots.newton import CLUSTER_RESIDUAL, STEP_TOLERANCE, damped_step
from ...special import elementary
from ...special.bessel_k import K0_SERIES, SERIES_LIMIT, SERIES_REACH, first_terms
from ...special.elementary import abs2, real_log
from . import problem
from .impedances import scaled_internal_impedance
from .limits import is_beyond
from .newton import checked_roots

MAX_STEPS = 16
_OWN_TERMS = min(SERIES_REACH)
_FORESEEN_REACH = 1.0  # beyond it the steps seldom converge
_GAIN = 1e-4  # more than one step gains, so the series may stop at this share of the last residual
_FINEST_TERM = 1e-13
_SINGLE_ROUNDING = 1e-7
_LOST = 10.0  # a residual from which it does not recover
# Modes whose values are closer are left as they are. The bound falls with the residual, as their errors do.
_LEAST_GAPS = CLUSTER_RESIDUAL, 1e-7
_LARGEST_SHARE = 0.5  # of another mode that a step may add


class _System(NamedTuple):
    """Lengths are in units of the line's width, and so is 1/u."""

    squares: Array  # of D, and of D′ if there are images: (1 or 2, wire, wire)
    logs: Array
    radii: Array
    scaled_impedance: Array

    @property
    def is_open(self) -> bool:
        """Whether ln u is left in the system: images cancel it."""
        return len(self.logs) == 1


class _Iterate(NamedTuple):
    log_u: Array
    vectors: Array  # v as columns; once they have converged, the currents
    residual: Array  # the largest
    converged: Array
    steps: Array


def _suits(section: CrossSection) -> bool:
    """A GPU would take the eigenproblems one by one."""
    return section.wire_count > UNROLLED_SIZE and ops.on_a_cpu()


def _is_beyond_reach(section: CrossSection) -> np.ndarray:
    return is_beyond(section, _FORESEEN_REACH)


def _less_images(values: Array) -> Array:
    return values[0] - values[1] if len(values) == 2 else values[0]


def _seeds(system: _System, log_u: Array) -> tuple[Array, Array]:
    """ln u and v, from eq. 44 with its logarithm frozen."""
    mean = materialise(system.scaled_impedance.mean())
    scales = materialise(elementary.sqrt(mean / system.scaled_impedance))
    coupling = -_less_images(system.logs) - system.is_open * (log_u + LOG_M)
    values, vectors = rough_eigenpairs(scales[:, None] * coupling * scales)
    log_g = problem.log_g_of(mean / values.astype(complex))
    return log_g - 0.5j * math.pi, scales[:, None] * vectors


def _field(system: _System, log_u: Array, q: Array, vectors: Array, finest: Array) -> Array:
    """[K0(uD)] v for each mode, from the terms of the series that are above `finest`."""
    size, (plain, logarithmic) = len(q), map(xp.asarray, K0_SERIES)
    log_mu, quarter, parts = log_u + LOG_M, 0.25 * q, materialise(xp.hstack([vectors.real, vectors.imag]))
    ratio = materialise(xp.sqrt(abs2(quarter).max()))

    def applied(matrix: Array, dtype: type = np.float64) -> Array:
        product = (matrix.astype(dtype) @ parts.astype(dtype)).astype(np.float64)
        return ops.complex(product[:, :size], product[:, size:])

    def add_term(dtype: type, state: tuple[Array, ...]) -> tuple[Array, ...]:
        k, bound, power, squares, field = state
        both = applied(xp.vstack([_less_images(squares), _less_images(squares * system.logs)]), dtype)
        by_logs = materialise(logarithmic[k] * power)
        field = field + (
            both[:size] * materialise(plain[k] * power - by_logs * log_mu) - both[size:] * by_logs
        )
        return k + 1, bound * ratio / (k + 1) ** 2, power * quarter, squares * system.squares, field

    def add_terms(dtype: type, least: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        return ops.while_loop(
            lambda s: (s[1] > least) & (s[0] < len(plain)), functools.partial(add_term, dtype), state
        )

    first = -applied(_less_images(system.logs)) - materialise(system.is_open * log_mu * vectors.sum(axis=0))
    large = add_terms(
        np.float64, finest / _SINGLE_ROUNDING, (xp.int32(1), ratio, quarter, system.squares, first)
    )
    return add_terms(np.float32, finest, large)[-1]


def _step(system: _System, now: _Iterate) -> _Iterate:
    vectors, q = now.vectors, materialise(elementary.exp(now.log_u + now.log_u))
    log_mz = ops.complex(
        now.log_u.real + materialise(real_log(system.radii) + LOG_M)[:, None], now.log_u.imag
    )
    weights = materialise(first_terms(_OWN_TERMS, system.radii[:, None] ** 2 / 4 * q, log_mz)[1])
    of_impedance = materialise(system.scaled_impedance[:, None] * weights * vectors * materialise(1 / q))
    finest = xp.maximum(_GAIN * now.residual, _FINEST_TERM)
    residuals = materialise(_field(system, now.log_u, q, vectors, finest) + of_impedance)

    # Of the system's change with ln u, only the terms of eq. 44 are kept: the impedance's and the
    # logarithm's.
    net = materialise(system.is_open * vectors.sum(axis=0))
    mass = materialise((of_impedance * vectors).sum(axis=0))
    residual = xp.sqrt(
        (abs2(residuals).sum(axis=0) / abs2(of_impedance + of_impedance + net).sum(axis=0)).max()
    )
    projected = materialise(rough_product(vectors.T, residuals))
    move = materialise(damped_step(xp.diagonal(projected) / (net * net + mass + mass)))
    log_u = materialise(now.log_u + move)

    # What mode j meets at mode k's new root, and so how much of it that mode lacks: (j, k).
    inverse, mass = materialise(elementary.exp(-(log_u + log_u))), materialise(mass * q)
    met = mass[:, None] * (inverse - inverse[:, None]) - materialise(net * net)[:, None] * (
        log_u - log_u[:, None]
    )
    shares = (materialise(net * move) * net[:, None] - projected) / met
    least = xp.clip(residual / 100, *_LEAST_GAPS)
    shares = materialise(xp.where(abs2(met) > least**2 * abs2(mass * inverse)[:, None], shares, 0))
    shares = ops.rsqrt(xp.maximum(abs2(shares) / _LARGEST_SHARE**2, 1)) * shares

    # The slope is only near the true one, so the last step must be as small as the error that it may leave.
    converged = (residual < CLUSTER_RESIDUAL) & (abs2(move).max() < STEP_TOLERANCE**4)
    converged = converged & (finest < CLUSTER_RESIDUAL / 10)
    vectors = ops.cond(
        converged, lambda: vectors * weights, lambda: vectors + rough_product(vectors, materialise(shares))
    )
    return _Iterate(log_u, vectors, residual, converged, now.steps + 1)


def roots(batch: CrossSection, run: FusionPolicy) -> Roots:
    """Of a batch of one point."""
    section, scaled_impedance = batch.at(0), scaled_internal_impedance(batch)
    distances = materialise(
        xp.stack([section.distances, *[section.image_distances] * section.boundary.mirrors])
    )
    width = materialise(distances.max())
    distances = materialise(distances / width)
    log_unit = materialise(ops.complex(real_log(width), -math.pi / 2))
    system = _System(
        distances**2,
        materialise(real_log(distances)),
        section.radius / width,
        width**2 * scaled_impedance[:, 0],
    )
    seeds = _seeds(system, problem.typical_g(section, scaled_impedance[:, 0])[1] + log_unit)
    end = ops.while_loop(
        lambda now: ~now.converged & (now.residual < _LOST) & (now.steps < MAX_STEPS),
        functools.partial(_step, system),
        _Iterate(*seeds, xp.float64(1), xp.bool(False), xp.int32(0)),
    )
    log_g = materialise(end.log_u - log_unit)[:, None]
    g = materialise(elementary.exp(log_g))
    small = abs2(g) * width**2 <= SERIES_LIMIT**2
    small = small & (abs2(g) * section.radius.max() ** 2 <= SERIES_REACH[_OWN_TERMS] ** 2)
    return checked_roots(
        batch, scaled_impedance, width, g, log_g, end.vectors.T[..., None], end.converged & small
    )


STAGE = SpecialCase(
    "simultaneous iteration",
    roots,
    lambda *_: ONE_POINT_AT_A_TIME,
    fused,
    suits=_suits,
    is_beyond_reach=_is_beyond_reach,
)
