"""What the harmonics beyond order M would still change, judged from what the last two changed."""

from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...inputs.declarations import Values
from ...linalg.elimination import ELEMENTWISE_UP_TO, nested_complements, schur_complement
from ...linalg.stacked import all0, fold, sum0
from ...special.elementary import abs2
from .translation import paths_of

_SAFETY = 3.0  # the changes fall only roughly as a geometric series
_MATRIX_SAFETY = 4.0  # and one ratio stands for all of a matrix's entries
_HIGH_CONTRAST = 5.0  # of the admittances
_SLOWEST_SEEN = 0.9  # a ratio of two changes that is above this comes from a change of sign


def last_three_orders(matrix: Array, kept: int, per_order: int) -> Array:
    """What remains on the last `kept` unknowns at orders M − 2, M − 1 and M, along a new first axis.

    The orders are eliminated from the lowest up, so the first two cost nothing extra. No pivoting is needed,
    since their block is the identity less one round of scattering.
    """
    counts = [max(len(matrix) - kept - remaining * per_order, 0) for remaining in (2, 1, 0)]
    if len(matrix) > ELEMENTWISE_UP_TO:
        return nested_complements(matrix, counts)
    corners = []
    for count in np.diff([0, *counts]).tolist():
        matrix = schur_complement(matrix, count, elementwise=True)
        corners.append(matrix[-kept:, -kept:])
    return xp.stack(corners)


def limit_ratio(radius: Values, other: Values, distance: Values) -> Values:
    """The factor by which each order gains between two conductors: e^(−2ξ) in bipolar coordinates."""
    cosh = (distance**2 + radius**2 - other**2) / (2 * distance * radius)
    return 1 / (cosh + xp.sqrt(abs(cosh * cosh - 1))) ** 2


def shield_ratios(radius: Values, offset: Values, shield: Values) -> tuple[Values, Values]:
    """The same for a conductor in a shield: that of its own orders, and that of the shield's."""
    product = 2 * offset * radius
    between = shield**2 - offset**2 - radius**2
    root = xp.sqrt(abs(between**2 - product**2))
    return (product / (between + root)) ** 2, (2 * offset * shield / (between + 2 * offset**2 + root)) ** 2


def least_ratio(section: CrossSection, coatings: bool = True, shield_orders: int = 1) -> Array:
    """Per point, a lower bound on the ratio of the changes that successive orders make.

    A shield has `shield_orders` for each of the wires'.
    """
    section = ops.stop_gradient(section)
    paths, outer_radius = paths_of(section), section.outer_radius
    ratio = limit_ratio(section.radius[:, None], section.for_sources(section.radius), paths.length)
    if coatings:
        first_image = outer_radius[:, None] / (
            paths.length - section.for_sources(outer_radius) ** 2 / paths.length
        )
        ratio = xp.maximum(ratio, first_image**2)
    ratio = ops.collapse(xp.where(paths.real, ratio, 0), 0, 2)
    if section.boundary.encloses:
        offset, shield = section.off_centre, section.shield.inner
        own, of_shield = shield_ratios(section.radius, offset, shield)
        first_image = coatings * outer_radius * offset / (shield**2 - offset**2)
        ratio = xp.concatenate([ratio, own, of_shield**shield_orders, first_image**2])
    return materialise(fold(xp.maximum, ratio))


def _slowest(before: Array, last: Array, ratio: Array, most: float = _SLOWEST_SEEN) -> Array:
    return xp.maximum(xp.where(last < most * before, last / before, most), ratio)


def matrix_truncation_error(before: Array, last: Array, ratio: Array, order: int) -> Array:
    """`remainder` for a matrix, with its phases. Both orders count, as symmetry may silence one."""
    sizes = (xp.sqrt(sum0(abs2(xp.diagonal(change).T))) for change in (before, last))
    slowest = materialise(_slowest(next(sizes), next(sizes), ratio, max(_SLOWEST_SEEN, 1 - 1 / order)))
    factor = _MATRIX_SAFETY / 2 * _power_law_margin(slowest) * slowest / (1 - slowest)
    return factor * (last + slowest * before)


def _power_law_margin(ratio: Array) -> Array:
    """Where water fills the cusp between unlike coatings, the changes fall only as a power of the order.

    Their ratio then nears 1, and their sum is up to eight times the geometric one.
    """
    return 1 + 4 * ratio**6


def has_high_contrast(section: CrossSection) -> Array:
    """Whether the medium is far denser than some coating."""
    outside = _HIGH_CONTRAST**-2 * abs2(section.medium.admittivity)
    return ~all0(~section.cables.insulated | (abs2(section.cables.jacket.admittivity) > outside))


def remainder(changes: Array, ratio: Array, high_contrast: Array) -> Array:
    """What all further orders would add, from what the last two did: a geometric series with a margin."""
    before, last = abs(changes)
    slowest = _slowest(before, last, ratio)
    margin = _SAFETY * xp.where(high_contrast, _power_law_margin(slowest), 1)
    return margin * xp.maximum(last, ratio * before) * slowest / (1 - slowest)


class TruncationOrders(NamedTuple):
    """How finely one point's quasi-static problems are solved."""

    electric: int
    magnetic: int  # which is no higher
    collinear: bool  # whether the wires lie on one line


class Errors(NamedTuple):
    """Estimated relative errors at each point, by what would reduce them."""

    electric: Array  # a higher order of that problem
    magnetic: Array
    other: Array  # only the full solution
