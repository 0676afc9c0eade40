"""How the roots move with the line, with no linear solve.

T is symmetric, so vᵀTv is stationary in v at a root, and d ln g = −vᵀ dT v / vᵀ (∂T/∂ln g) v. T depends on
the line only through its distances and its internal impedances.
"""

import math

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise_both_ways, reduce_max
from ...geometry.section import CrossSection
from ...linalg.stacked import UNROLLED_SIZE, all0, sum0, take
from ...special import elementary
from ...special.bessel_k import Product
from ...special.elementary import abs2, reciprocal, times, times_j
from .impedances import scaled_internal_impedance
from .problem import GreensFunction
from .system import Distances, geometry_of

_THICKEST = 15.0  # |g| times a radius: v is the currents times about e^(ua), and so are their errors
_LEAST_SLOPE = 1e-2  # of the sum of its terms' sizes: below it the root is nearly defective


def _couplings(section: CrossSection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each of `Geometry.mutual`, its two wires and how often it counts in vᵀTv."""
    (k, j), own = np.triu_indices(section.wire_count, 1), np.arange(section.wire_count)
    twice = np.full(len(k), 2.0)
    if not section.boundary.mirrors:
        return k, j, twice
    return np.r_[k, k, own], np.r_[j, j, own], np.r_[twice, -twice, -np.ones(len(own))]


def _along_entries(by: Array, shift: Array) -> Array:
    """Σ by[entry, mode] shift[entry].

    In reverse mode a broadcast along the modes would be summed one by one.
    """
    if by.shape[1] > UNROLLED_SIZE:
        return (by * shift[:, None]).sum(axis=0)
    return xp.stack([(of_mode * shift).sum(axis=0) for of_mode in xp.swapaxes(by, 0, 1)])


def eigenvalue_sensitivity(
    green: GreensFunction, section: CrossSection, change: CrossSection, g: Array, currents: Array
) -> tuple[Array, Array]:
    """d ln g (mode, point) for currents (mode, wire, point), and the points at which it can be trusted."""
    (geometry, scaled_impedance), (d_geometry, d_loading) = ops.jvp(
        lambda section: materialise_both_ways((geometry_of(section), scaled_internal_impedance(section))),
        (section,),
        (change,),
    )
    thin = materialise_both_ways(all0(abs2(g) * geometry.own.largest**2 < _THICKEST**2))
    g = materialise_both_ways(xp.where(thin, g, 1j / geometry.own.largest))
    log_g = materialise_both_ways(elementary.log(-times_j(g)) + 0.5j * math.pi)

    def radial(distances: Distances) -> tuple[Array, Array]:
        bound = reduce_max(ops.stop_gradient(abs2(g) * distances.largest**2))
        return green.radial(Product(g, log_g, distances.values[:, None], distances.logs[:, None]), bound)

    # Each `by_` is a derivative of −vᵀTv, (entry, mode, point): in the impedance, or in a distance's
    # logarithm.
    own, weight = radial(geometry.own)
    vector = materialise_both_ways(xp.swapaxes(currents, 0, 1) * reciprocal(weight))
    by_impedance = materialise_both_ways(vector * vector * weight * materialise_both_ways(reciprocal(g * g)))
    by_radius = vector * vector * weight
    if green.weighted:
        by_radius = (
            by_radius + vector * vector * own * times(geometry.own.values**2, scaled_impedance)[:, None]
        )
    of_impedance = materialise_both_ways(by_impedance * scaled_impedance[:, None])
    slope = times(2.0, sum0(of_impedance)) - sum0(by_radius := materialise_both_ways(by_radius))
    terms = [(by_impedance, d_loading), (by_radius, d_geometry.own.logs)]
    if geometry.mutual is not None:
        k, j, counts = _couplings(section)
        products = times(counts[:, None, None], take(vector, k) * take(vector, j))
        by_distance = materialise_both_ways(products * radial(geometry.mutual)[1])
        slope = slope - by_distance.sum(axis=0)
        terms.append((by_distance, d_geometry.mutual.logs))

    slope = materialise_both_ways(slope)
    clear = abs2(slope) > (_LEAST_SLOPE * sum0(xp.sqrt(abs2(of_impedance)))) ** 2
    total = materialise_both_ways(sum(_along_entries(by, shift) for by, shift in terms))
    return total * materialise_both_ways(reciprocal(xp.where(clear, slope, 1))), thin & all0(clear)
