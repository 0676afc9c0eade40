"""How far the modes of the reduced system can be trusted: the larger of the errors of g and of α.

A small change δ of the system moves ln g by −IᵀδI / IᵀT′I. That is applied to each thing left out: the higher
orders of the two potentials, and the second order in (|u| × size)².
"""

import functools
import math
import operator
from typing import NamedTuple

import numpy as np

from ....backend import Array, ops, xp
from ....backend.fusion import materialise
from ....conductors.estimates import neglected_in_walls, squared_depth
from ....constants import LOG_M, LOSS_FLOOR
from ....geometry.section import CrossSection
from ....linalg.stacked import contract, fold, squared_length, sum0, take
from ....special import elementary
from ....special.elementary import abs2, reciprocal, times, times_j
from ..truncation import Errors
from .reduced import Reduced, correction_terms, outer, places_of


class _Weights(NamedTuple):
    """The second order is taken as a sum of products of what must be small."""

    width: float  # the first order, times |u|² and the square of each of these two
    coating: float
    metal_by_metal: float  # |ua|², which stands in where the first order passes through 0
    metal_by_width: float
    next_term: float = 1.55  # that of K0 between the axes
    in_walls: float = 12.0


# benchmarks/fit_constants.py fits these to random cables, and says how well they cover a fresh sample.
_UNSHIELDED = _Weights(0.036, 2.4, 460.0, 5.3)
_SHIELDED = _Weights(0.1, 0.6, 1.0, 0.02)
_ROUNDING = 4e-15  # of an entry of X, which is a difference


class _Shares(NamedTuple):
    """Of one mode."""

    electric: Array
    magnetic: Array
    rounding: Array
    first_order: Array  # the correction itself
    next_term: Array


def _size(values: Array) -> Array:
    return xp.sqrt(abs2(values))


def _fourth_powers(section: CrossSection) -> tuple[Array, Array]:
    """The term in u⁴ of K0(ud) is u⁴ (the first + Λ the second). A shield screens it."""
    k, j = places_of(section.wire_count)
    across = take(section.x, k) - take(section.x, j)
    first, second = (take(section.y, k), take(section.y, j))

    def terms(squared: Array) -> Array:
        power = squared**2 / 64
        return xp.stack([power * (3 - elementary.real_log(squared + np.finfo(float).tiny)) / 2, power])

    both = terms(across**2 + (first - second) ** 2)
    both = both * (not section.boundary.encloses)
    both = both - (terms(across**2 + (first + second) ** 2) if section.boundary.mirrors else 0)
    return materialise((both[0], both[1]))


def _shares(
    section: CrossSection,
    reduced: Reduced,
    alike: Array,
    fourth: tuple[Array, Array],
    mode: tuple[Array, Array],
) -> _Shares:
    (log_g, currents), gamma0_squared = mode, materialise(section.medium.gamma0_squared)
    k, j = places_of(section.wire_count)
    g_squared, logarithm = materialise(elementary.exp(log_g + log_g)), complex(-LOG_M, math.pi / 2) - log_g
    weights = materialise(times(np.where(k == j, 1.0, 2.0)[:, None], outer(currents, currents)))
    ratio = materialise(gamma0_squared * reciprocal(g_squared))
    impedance_term = materialise(ratio * contract(weights, reduced.magnetic - reduced.electric))
    per_change = materialise(
        reciprocal(
            (0 if section.boundary.returns_current else sum0(currents) ** 2) - impedance_term - impedance_term
        )
    )
    gamma = materialise(elementary.sqrt(materialise(g_squared + gamma0_squared)))
    slope = materialise(g_squared * reciprocal(gamma))  # of γ in ln g
    per_alpha = materialise(1 / (abs(gamma.real) + LOSS_FLOOR * _size(slope)))

    def error(change: Array) -> Array:
        move = materialise(change * per_change)
        return xp.maximum(_size(move), abs((move * slope).real) * per_alpha)

    def applied(real: Array) -> Array:
        return sum0(times(real, weights))

    def parts(factor: Array, truncation_error: Array) -> tuple[Array, Array]:
        """The real and the imaginary part fall at different rates, so they must not hide each other."""
        return materialise(factor * applied(truncation_error.real)), error(
            times_j(factor * applied(truncation_error.imag))
        )

    electric, electric_loss = parts(1 + ratio, reduced.truncation_errors[0])
    magnetic, magnetic_loss = parts(-ratio, reduced.truncation_errors[1])
    # On bare wires at like orders the two truncation errors mostly cancel.
    bare = materialise(
        alike * sum0(xp.where(section.cables.insulated, 0, abs2(currents))) / squared_length(currents)
    )
    together = materialise(bare * (error(electric + magnetic) + electric_loss + magnetic_loss) / 2)
    sizes, reach = materialise(_size(weights)), materialise(_size(ratio * per_change))
    correction = functools.reduce(operator.add, correction_terms(section, reduced, ratio, logarithm))
    return _Shares(
        together + (1 - bare) * (error(electric) + electric_loss),
        together + (1 - bare) * (error(magnetic) + magnetic_loss),
        _ROUNDING * contract(sizes, _size(reduced.electric)) * reach,
        error(contract(weights, materialise(correction))),
        error(g_squared * g_squared * (applied(fourth[0]) + logarithm * applied(fourth[1]))),
    )


def _second_order(section: CrossSection, worst: _Shares, g_squared: Array) -> Array:
    """A weak mode takes on the errors of the strong ones, so the worst of each thing goes together."""
    gamma0_squared = materialise(section.medium.gamma0_squared)
    largest = materialise(fold(xp.maximum, _size(g_squared)))
    in_coatings = (
        fold(
            xp.maximum,
            (_size(layer.material.gamma0_squared - gamma0_squared) + largest)
            * (layer.thickness > 0)
            * layer.outer**2,
        )
        for layer in section.cables.layers
    )
    in_coating = functools.reduce(xp.maximum, in_coatings)
    gamma_squared = _size(gamma0_squared) + largest
    in_metal = gamma_squared * fold(xp.maximum, squared_depth(section))
    metals, width = largest * fold(xp.maximum, section.radius) ** 2, largest * section.width**2
    weights = _SHIELDED if section.boundary.encloses else _UNSHIELDED
    smallness = worst.first_order + weights.width * width + weights.coating * in_coating + in_metal
    of_metals = metals * (weights.metal_by_metal * metals + weights.metal_by_width * width)
    in_walls = weights.in_walls * gamma_squared * neglected_in_walls(section)
    error = weights.next_term * worst.next_term + worst.first_order * smallness + of_metals + in_walls
    # On an open line that is wider than 1/|u|, the next term no longer bounds the rest of the series.
    return error if section.boundary.encloses else xp.where(width < 1, error, np.inf)


def errors_of(
    section: CrossSection,
    reduced: Reduced,
    alike: Array,
    log_g: Array,
    currents: Array,
) -> Errors:
    """The worst of the modes, which lie along the first axis. `alike` is where the two orders are equal."""
    assert reduced.truncated_share is not None
    shares = ops.map(
        functools.partial(_shares, section, reduced, alike, _fourth_powers(section)),
        (log_g, currents),
    )
    worst = _Shares(*(materialise(fold(xp.maximum, share)) for share in shares))
    return Errors(
        worst.electric,
        worst.magnetic + worst.first_order * reduced.truncated_share.real,
        worst.rounding + _second_order(section, worst, materialise(elementary.exp(log_g + log_g))),
    )
