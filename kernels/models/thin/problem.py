"""What the root finders are given, and what both of them accept as a root."""

import math
from collections.abc import Callable
from typing import NamedTuple

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...linalg.stacked import all0, sum0
from ...modes.acceptance import can_be_mode
from ...special import elementary
from ...special.bessel_k import Product
from ...special.elementary import abs2, times
from .impedances import Coupling

# Among roots that nearly coincide, one mode can converge twice with currents a little apart. So a sin² of the
# angle below this is believed only when the safe method has tried for better, as at an exceptional point.
CLEAR_SIN2_ANGLE = 1e-3
_IDEAL_SHARE = 1e-24
_LOG_SHARE = 0.27  # ln(1/ua) is about this share of ln(1/|κ|²): a quarter, and a little for its own logarithm
_CLEARLY_BOUND = 0.1  # Im g / Re g
_WIDEST_LEAKY = 2.0  # |g| times the width: beyond it other roots crowd along the real axis


class GreensFunction(NamedTuple):
    """The field of a wire: all that sets one transcendental model apart from another."""

    # K0(z) and z K1(z), or what stands for them, from z and a bound on |z|².
    radial: Callable[[Product, Array], tuple[Array, Array]]
    coupling: Callable[[CrossSection, Array], Coupling]  # at one point and one g, safe at any argument
    weighted: bool  # whether its weights vary with g


def log_g_of(g_squared: Array) -> Array:
    """ln g, with the cut where no mode lies: arg g runs from −3π/8 to 5π/8."""
    turned = materialise(g_squared * (1 - 1j))
    return materialise(times(0.5, elementary.log(turned)) + complex(-math.log(2) / 4, math.pi / 8))


def typical_g(section: CrossSection, scaled_impedance: Array) -> tuple[Array, Array]:
    """Roughly g and ln g of a lone wire with the line's mean impedance and radius."""
    lossy = xp.where(section.ideal, 0.0, 1.0)
    size = xp.where(section.ideal, 1, abs2(scaled_impedance))
    log_size = materialise(sum0(lossy * elementary.real_log(size)) / (2 * xp.maximum(sum0(lossy), 1)))
    direction = materialise(xp.where(all0(section.ideal), 1, sum0(times(ops.rsqrt(size), scaled_impedance))))
    mean = materialise(times(xp.exp(log_size) * ops.rsqrt(abs2(direction)), direction))
    # With κ = −a² 2πy Zb, eq. 9 has (ua)² ≈ κ / ln(1/ua) for a thin wire, and ua ≈ κ for a thick one.
    kappa = times(-((sum0(section.radius) / section.wire_count) ** 2), mean)
    logarithm = 1 + _LOG_SHARE * elementary.real_log(1 + 1 / abs2(kappa))
    log_g = log_g_of(mean * ops.complex(kappa.real + 1 / logarithm, kappa.imag))
    return materialise(elementary.exp(log_g)), log_g


def seed_impedance_term(section: CrossSection, scaled_impedance: Array, g: Array) -> Array:
    """The scaled impedance over g², with a trace on ideal wires so that each has an eigenvector."""
    return materialise(xp.where(section.ideal, _IDEAL_SHARE, scaled_impedance * elementary.reciprocal(g * g)))


def is_mode(section: CrossSection, log_g: Array, g: Array, width: Array) -> Array:
    """Whether a root is surely one of the n modes. Countless others lie where the field grows outward."""
    narrow = abs2(g) * width**2 < _WIDEST_LEAKY**2
    conducts = section.medium.conducts
    leaks = conducts & narrow & (g.real > 0)
    # On a wide line in a conducting medium those others reach a little above the real axis too.
    bound = g.imag >= xp.where(conducts & ~narrow, _CLEARLY_BOUND * abs(g.real), 0)
    return can_be_mode(log_g, g, width) & (bound | leaks)
