"""A rough surface, by Hammerstad's law of loss with the reactance that makes it causal.

The law is empirical (Hammerstad and Jensen, IEEE MTT-S Digest, 1980). The reactance obeys Kramers and Kronig.
"""

import math

from ..backend import Array, xp
from ..geometry.media import Metal
from ..special import elementary
from ..special.elementary import abs2, polynomial, reciprocal, times, times_j

_SERIES_BELOW = 0.02  # |u|
_SERIES = [2 / math.pi * term for term in (2, -1, 0, 0, 2 / 5, -1 / 3)]


def added_impedance(metal: Metal, height: Array) -> Array:
    """(K − 1) q/σ in Ω, for an rms `height` Δ, with πK = π + 2 ln(1 + u) − ln(1 + u²) + 2 atan u."""
    depth = math.sqrt(0.7) * height
    u = times(depth, elementary.sqrt(times(metal.omega_mu, times_j(metal.admittivity))))
    small = abs2(u) < _SERIES_BELOW**2
    far = xp.where(small, 1, u)
    first, second, third = (elementary.log(1 + one) for one in (far, times_j(far), -times_j(far)))
    excess = times(1 / math.pi, first + first - second - third - times_j(second - third))
    over_u = xp.where(small, polynomial(_SERIES, u), excess * reciprocal(far))
    return times(xp.where(metal.ideal, 0.0, metal.omega_mu * depth), times_j(over_u))
