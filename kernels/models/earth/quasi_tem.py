"""The line over earth with u = 0 in the earth's integrals: its Z and Y, and their modes."""

import math

import numpy as np

from ...backend import Array, custom_jvp, numpy_has, ops, xp
from ...backend.fusion import FusionPolicy, materialise, reduce_any
from ...conductors.internal import internal_impedance
from ...geometry.section import CrossSection
from ...linalg.jacobi import diagonalise_both
from ...linalg.stacked import all0, product, sum0, transposed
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


def integrals(section: CrossSection, soil: Soil) -> Array:
    series, serves = by_series(section, soil)

    def with_the_rest() -> Array:
        return xp.where(
            serves, series, along_the_path(section, soil, soil.decays(xp.zeros_like(soil.pole)), ~serves)
        )

    return ops.cond(reduce_any(~serves), with_the_rest, lambda: series)


def _log1p_jvp(primals: tuple[Array], tangents: tuple[Array]) -> tuple[Array, Array]:
    return _log1p(*primals), tangents[0] / (1 + primals[0])


@numpy_has(np.log1p)
@custom_jvp(_log1p_jvp)
def _log1p(x: Array) -> Array:
    """XLA's own is not vectorised."""
    rounded = materialise(1 + x)
    return materialise(elementary.real_log(rounded) + (x - (rounded - 1)) / rounded)


def potentials(section: CrossSection) -> tuple[Array, Array]:
    """P = 2πy/Y, and 2πZ/jωμ less P: for a mode, g²/γ0² is the ratio of the second to the first."""
    first, second = integrals(section, soil_of(section))
    internal = materialise(
        times(-2 * math.pi / section.medium.omega_mu, times_j(internal_impedance(section)))
    )
    return materialise(
        (
            _log1p(materialise(image_excess(section))) / 2 + second,
            first - second + xp.where(section.diagonal, internal[None], 0),
        )
    )


def line_matrices(section: CrossSection) -> tuple[Array, Array, Array]:
    (electric, excess), medium = potentials(section), section.medium
    series = times(medium.omega_mu / (2 * math.pi), times_j(electric + excess))
    inverse_shunt = electric * materialise(reciprocal(times(2 * math.pi, medium.admittivity)))
    return series, inverse_shunt, xp.isfinite(electric[0, 0])


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    electric, excess = potentials(section)
    stiffness, mass, vectors = diagonalise_both(electric, excess, 1e-15, _SWEEPS)
    ratio, columns = materialise(mass * reciprocal(stiffness)), transposed(vectors)
    left, right = ratio[None] * product(electric, columns), product(excess, columns)
    # Rounding leaves errors of the size of the matrix, however small a mode's own root.
    scale = sum0(sum0(abs2(excess))) * sum0(abs2(columns))
    sound = all0(sum0(abs2(left - right)) <= _RESIDUAL_LIMIT**2 * scale) & are_distinct(vectors)
    status = xp.where(sound, Status.SOLVED.value, Status.NOT_CONVERGED.value)
    return Roots(
        materialise(elementary.sqrt(section.medium.gamma0_squared * ratio)),
        vectors,
        xp.broadcast_to(status, ratio.shape),
    )


def system(section: CrossSection, g: Array) -> Array:
    electric, excess = potentials(section)
    return g[:, None, None] ** 2 * electric - section.medium.gamma0_squared * excess
