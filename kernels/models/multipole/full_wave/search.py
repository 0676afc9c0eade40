"""The modes of the full-wave system, judged and put into form."""

import numpy as np

from ....backend import Array, ops, xp
from ....conductors.estimates import is_lossless
from ....constants import LOSS_FLOOR
from ....geometry.section import CrossSection
from ....modes.acceptance import LEAST_SIN2_ANGLE
from ....modes.modes import Roots
from ....modes.status import Status
from ....roots.secant import Eigenpairs
from ....special.elementary import abs2
from ..translation import layout_of
from ..truncation import has_high_contrast, least_ratio, remainder
from .continuation import follow
from .seeds import Seeds

_ROUNDING = 1e-11


def truncation_error(section: CrossSection, modes: Eigenpairs) -> Array:
    """The estimated relative error of g or of α, whichever is larger, for each mode."""
    g_squared, ratio, high_contrast = -xp.exp(2 * modes.t), least_ratio(section), has_high_contrast(section)
    gamma = xp.sqrt(g_squared + section.medium.gamma0_squared)
    changes = 0.5 * xp.swapaxes(modes.noted, 0, 1)
    slope = g_squared / gamma
    scale = abs(gamma.real) + LOSS_FLOOR * xp.sqrt(abs2(slope))
    return xp.maximum(
        remainder(changes, ratio, high_contrast),
        remainder((changes * slope).real, ratio, high_contrast) / scale,
    )


def passive(section: CrossSection, g: Array) -> Array:
    """Without loss γ² is real, and rounding must not tip it to the side where β changes sign."""
    lossless = is_lossless(section) & (section.medium.admittivity.real == 0)
    real = xp.where(abs(g.real) < _ROUNDING * abs(g.imag), xp.where(lossless, 0, abs(g.real)), g.real)
    imag = xp.where(abs(g.imag) < _ROUNDING * abs(g.real), xp.sign(g.real) * abs(g.imag), g.imag)
    g = ops.complex(real, imag)
    return xp.where(imag < 0, -g, g) if section.boundary.encloses else g


def _tem_modes(section: CrossSection, first: Seeds) -> tuple[Array, Array]:
    """Eq. 49: currents of zero sum for the TEM modes, and the one that would be the surface wave."""
    if section.boundary.returns_current:
        return first.vectors, xp.zeros_like(first.tem)
    net = xp.where(first.tem, first.vectors.sum(axis=1), 0)
    missing = (np.arange(len(net))[:, None] == xp.argmax(abs2(net), axis=0)) & (
        abs2(net) > LEAST_SIN2_ANGLE**2
    )
    surface_wave = xp.where(missing[:, None], first.vectors / net[:, None], 0).sum(axis=0)
    return first.vectors - net[:, None] * surface_wave, missing


def roots(section: CrossSection, order: int, tolerance: float, collinear: bool) -> Roots:
    modes, first, found = follow(section, layout_of(section, order, collinear))
    accurate = (first.tem | (truncation_error(section, modes) < tolerance)).all(axis=0)
    tem_currents, missing = _tem_modes(section, first)
    status = xp.where(found & accurate, Status.SOLVED.value, Status.NOT_CONVERGED.value)
    return Roots(
        xp.where(first.tem, 0, passive(section, 1j * xp.exp(modes.t))),
        xp.where(first.tem[:, None], tem_currents, modes.weighted),
        xp.where(missing, Status.NO_SUCH_MODE.value, status),
        found & ~accurate,
    )
