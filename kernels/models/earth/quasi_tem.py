"""The line over earth with u = 0 in the earth's integrals: its Z and Y, and their modes."""

import math

import numpy as np

from ...backend import Array, custom_jvp, numpy_has, ops, xp
from ...backend.fusion import Runner, anywhere, stored
from ...conductors.internal import internal_impedance
from ...geometry.section import CrossSection
from ...linalg.jacobi import diagonalise_both
from ...linalg.stacked import add_up, every, product, transposed
from ...modes.acceptance import are_distinct
from ...modes.modes import Roots
from ...modes.status import Status
from ...special import elementary
from ...special.elementary import abs2, reciprocal, times, times_j
from ..thin.loops import image_excess
from .series import by_series
from .soil import Soil, soil_of
from .sommerfeld import along_the_path

_SWEEPS, _RESIDUAL_LIMIT = 40, 1e-10


def _integrals(section: CrossSection, soil: Soil) -> Array:
    series, serves = by_series(section, soil)

    def with_the_rest() -> Array:
        return xp.where(
            serves, series, along_the_path(section, soil, soil.decays(xp.zeros_like(soil.pole)), ~serves)
        )

    return ops.cond(anywhere(~serves), with_the_rest, lambda: series)


def _log1p_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _log1p(*primals), tangents[0] / (1 + primals[0])


@numpy_has(np.log1p)
@custom_jvp(_log1p_jvp)
def _log1p(x: Array) -> Array:
    """XLA's own is not vectorised."""
    rounded = stored(1 + x)
    return stored(elementary.real_log(rounded) + (x - (rounded - 1)) / rounded)


def potentials(section: CrossSection) -> tuple[Array, Array]:
    """P = 2πy/Y, and 2πZ/jωμ less P: for a mode, g²/γ0² is the ratio of the second to the first."""
    first, second = _integrals(section, soil_of(section))
    internal = stored(times(-2 * math.pi / section.medium.reactance, times_j(internal_impedance(section))))
    return stored(
        (
            _log1p(stored(image_excess(section))) / 2 + second,
            first - second + xp.where(section.diagonal, internal[None], 0),
        )
    )


def line_matrices(section: CrossSection) -> tuple[Array, Array, Array]:
    (electric, excess), medium = potentials(section), section.medium
    series = times(medium.reactance / (2 * math.pi), times_j(electric + excess))
    inverse_shunt = electric * stored(reciprocal(times(2 * math.pi, medium.admittance)))
    return series, inverse_shunt, xp.isfinite(electric[0, 0])


def roots(section: CrossSection, run: Runner) -> Roots:
    electric, excess = potentials(section)
    stiffness, mass, vectors = diagonalise_both(electric, excess, 1e-15, _SWEEPS)
    ratio, columns = stored(mass * reciprocal(stiffness)), transposed(vectors)
    left, right = ratio[None] * product(electric, columns), product(excess, columns)
    # Rounding leaves errors of the size of the matrix, however small a mode's own root.
    scale = add_up(add_up(abs2(excess))) * add_up(abs2(columns))
    sound = every(add_up(abs2(left - right)) <= _RESIDUAL_LIMIT**2 * scale) & are_distinct(vectors)
    status = xp.where(sound, Status.SOLVED.value, Status.NOT_CONVERGED.value)
    return Roots(
        stored(elementary.sqrt(section.medium.plane * ratio)), vectors, xp.broadcast_to(status, ratio.shape)
    )


def system(section: CrossSection, g: Array) -> Array:
    electric, excess = potentials(section)
    return g[:, None, None] ** 2 * electric - section.medium.plane * excess
