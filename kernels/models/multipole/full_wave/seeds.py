"""First guesses at the modes: the quasi-static line, with the logarithm of eq. 11 for its net current."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ....backend import Array, ops, xp
from ....constants import LOG_M
from ....geometry.section import CrossSection
from ....linalg.jacobi import diagonalise_both
from ....linalg.stacked import all0, fold, squared_length, sum0, transposed
from ....special import elementary
from ....special.elementary import abs2
from ..static.multipoles import Expansion
from ..static.potentials import coefficients
from ..translation import LOWEST_ORDER, Layout

_TOLERANCE = 1e-6
_SWEEPS = 20
_PASSES = 5
_SHIELDED_ORDER = 12  # is enough for a seed, as the shield gets twice that
_TYPICAL_LOGARITHM, _TYPICAL_ANGLE = 10, -0.2 * math.pi  # −ln(ua) and arg u of a surface wave on copper
_TRACE = 1e-24  # of g²/γ0², for a TEM mode
_TEM_BELOW = 1e-12  # |g²/γ0²|, on a line with ideal wires


class Seeds(NamedTuple):
    log_u: Array  # (mode, point)
    vectors: Array  # (mode, wire, point)
    tem: Array  # (mode, point)


def leaks_outward(section: CrossSection, vector: Array) -> Array:
    """Whether a mode that is not bound belongs beyond arg u = π/2, where it radiates, rather than −π/2.

    That is so for a wave that a coating makes faster than the medium's. Bare wires in a conducting medium
    follow the `hankel` model instead.
    """
    power = abs2(vector)
    on_coated = sum0(xp.moveaxis(xp.where(section.cables.insulated, power, -power), -2, 0)) > 0
    return on_coated | ~section.medium.conducts | section.boundary.encloses


def _log_u(square: Array, outward: Array) -> Array:
    """ln u from u², on the bound sheet where there is a root, else just off it."""
    log_u = 0.5 * elementary.log(square)
    return xp.where(~outward & (log_u.imag > math.pi / 4), log_u - 1j * math.pi, log_u)


def static_modes(
    section: CrossSection,
    electric: Array,
    excess: Array,
    diagonalised: Callable[[Array, Array], tuple[Array, Array, Array]],
) -> Seeds:
    """Solve g² (electric − ln(mu) 11ᵀ) v = γ0² excess v, first with one u for all and then mode by mode.

    `diagonalised` gives vᵀ first v and vᵀ second v of two matrices, and the v that uncouple both.
    """
    gamma0_squared = section.medium.gamma0_squared
    widest = -elementary.real_log(section.width) - 1

    def logarithm(log_u: Array) -> Array:
        """It stays positive where the line is too wide for it; a lower frequency then supplies the seeds."""
        if section.boundary.returns_current:
            return xp.zeros_like(log_u)
        return -ops.complex(xp.minimum(log_u.real, widest) + LOG_M, log_u.imag)

    least = fold(xp.minimum, abs2(xp.diagonal(excess)).T) + _TRACE**2
    typical = (
        elementary.real_log(abs2(gamma0_squared) * least / (_TYPICAL_LOGARITHM * section.wire_count) ** 2) / 4
    )
    frozen = logarithm(typical + 1j * _TYPICAL_ANGLE)

    stiffness, mass, vectors = diagonalised(electric + frozen, excess)
    net = sum0(transposed(vectors)) ** 2
    outward = leaks_outward(section, vectors)

    def improve(_: int, log_u: Array) -> Array:
        return _log_u(-gamma0_squared * mass / (stiffness + (logarithm(log_u) - frozen) * net), outward)

    log_u = ops.fori_loop(0, _PASSES, improve, xp.broadcast_to(typical + 0j, mass.shape))
    tem = ~all0(~section.ideal) & (abs2(mass) < _TEM_BELOW**2 * abs2(stiffness))
    return Seeds(log_u, ops.rsqrt(squared_length(transposed(vectors)))[:, None] * vectors, tem)


def seeds(section: CrossSection, layout: Layout) -> Seeds:
    """By falling |u|."""
    order = min(layout.order, _SHIELDED_ORDER) if section.boundary.encloses else layout.order
    expansion = Expansion(max(order, LOWEST_ORDER), layout.collinear)
    log_u, vectors, tem = static_modes(
        section,
        *coefficients(section, expansion),
        functools.partial(diagonalise_both, tolerance=_TOLERANCE, max_sweeps=_SWEEPS),
    )
    rank = xp.argsort(xp.where(tem, np.inf, -log_u.real), axis=0)
    return Seeds(
        xp.take_along_axis(log_u, rank, axis=0),
        xp.take_along_axis(vectors, rank[:, None], axis=0),
        xp.take_along_axis(tem, rank, axis=0),
    )
