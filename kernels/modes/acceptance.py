"""What every root finder asks of a set of modes, besides that its own steps have settled."""

import math

from ..backend import Array
from ..linalg.independence import least_sin2_angle
from ..special.bessel_k import SERIES_LIMIT, WIDEST_ANGLE
from ..special.elementary import abs2

LEAST_SIN2_ANGLE = 1e-6  # sin² of the angle between a mode's currents and the span of the others


def is_computable(log_g: Array, g: Array, width: Array) -> Array:
    """Whether every argument lies where the Bessel functions are accurate, on their principal sheet."""
    angle = abs(log_g.imag - math.pi / 2)
    return (angle <= WIDEST_ANGLE) | ((angle < math.pi) & (abs2(g) * width**2 <= SERIES_LIMIT**2))


def can_be_mode(log_g: Array, g: Array, width: Array) -> Array:
    """Bound, or leaking slowly. Roots lie without number where the field grows e-fold across the line."""
    return is_computable(log_g, g, width) & (g.imag * width > -1)


def are_distinct(currents: Array, least: float = LEAST_SIN2_ANGLE) -> Array:
    """Of (mode, wire, point): a mode found twice shows as parallel currents, where a double root does not."""
    return least_sin2_angle(currents) > least
