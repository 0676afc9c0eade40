"""What the harmonics beyond order M would still change, judged from what the last two changed."""

from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import stored
from ...geometry.section import CrossSection
from ...inputs.declarations import Values
from ...linalg.elimination import ELEMENTWISE_UP_TO, nested_complements, schur_complement
from ...linalg.stacked import add_up, every, fold
from ...special.elementary import abs2
from .translation import paths_of

LOSS_FLOOR = 1e-9  # a loss is judged against this share of the lossless part, if that is more than itself
_SAFETY = 3.0  # the changes fall only roughly as a geometric series
_MATRIX_SAFETY = 4.0  # and one ratio stands for all of a matrix's entries
_WET_CONTRAST = 5.0  # of the admittances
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
    paths, surface = paths_of(section), section.surface
    ratio = limit_ratio(section.radius[:, None], section.for_sources(section.radius), paths.length)
    if coatings:
        first_image = surface[:, None] / (paths.length - section.for_sources(surface) ** 2 / paths.length)
        ratio = xp.maximum(ratio, first_image**2)
    ratio = ops.collapse(xp.where(paths.real, ratio, 0), 0, 2)
    if section.boundary.encloses:
        offset, shield = section.off_centre, section.shield.inner
        own, of_shield = shield_ratios(section.radius, offset, shield)
        first_image = coatings * surface * offset / (shield**2 - offset**2)
        ratio = xp.concatenate([ratio, own, of_shield**shield_orders, first_image**2])
    return stored(fold(xp.maximum, ratio))


def _slowest(before: Array, last: Array, ratio: Array, most: float = _SLOWEST_SEEN) -> Array:
    return xp.maximum(xp.where(last < most * before, last / before, most), ratio)


def tail_of(before: Array, last: Array, ratio: Array, order: int) -> Array:
    """`remainder` for a matrix, with its phases. Both orders count, as symmetry may silence one."""
    sizes = (xp.sqrt(add_up(abs2(xp.diagonal(change).T))) for change in (before, last))
    slowest = stored(_slowest(next(sizes), next(sizes), ratio, max(_SLOWEST_SEEN, 1 - 1 / order)))
    factor = _MATRIX_SAFETY / 2 * _power_law_margin(slowest) * slowest / (1 - slowest)
    return factor * (last + slowest * before)


def _power_law_margin(ratio: Array) -> Array:
    """Where water fills the cusp between unlike coatings, the changes fall only as a power of the order.

    Their ratio then nears 1, and their sum is up to eight times the geometric one.
    """
    return 1 + 4 * ratio**6


def is_wet(section: CrossSection) -> Array:
    """Whether the medium is far denser than some coating."""
    outside = _WET_CONTRAST**-2 * abs2(section.medium.admittance)
    return ~every(~section.cables.insulated | (abs2(section.cables.jacket.admittance) > outside))


def remainder(changes: Array, ratio: Array, wet: Array) -> Array:
    """What all further orders would add, from what the last two did: a geometric series with a margin."""
    before, last = abs(changes)
    slowest = _slowest(before, last, ratio)
    margin = _SAFETY * xp.where(wet, _power_law_margin(slowest), 1)
    return margin * xp.maximum(last, ratio * before) * slowest / (1 - slowest)


class Route(NamedTuple):
    """How finely one point's quasi-static problems are solved."""

    electric: int
    magnetic: int  # which is no higher
    straight: bool  # whether the wires lie on one line


class Errors(NamedTuple):
    """Estimated relative errors at each point, by what would reduce them."""

    electric: Array  # a higher order of that problem
    magnetic: Array
    interpolation: Array  # evaluating at the point itself
    other: Array  # only the full solution
