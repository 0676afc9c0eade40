"""Eq. 42 as a complex symmetric system, for a batch, with the logarithms of the distances taken once.

With u = −jg and v_j = I_j / (u a_j K1(u a_j)) it reads T v = 0, where
T = [K0(u D_kj)] − diag(2πy Zb_k u a_k K1(u a_k) / g²).
"""

from typing import NamedTuple

import numpy as np

from ...backend import Array, xp
from ...backend.fusion import materialise, reduce_max
from ...geometry.section import CrossSection
from ...linalg.stacked import fold
from ...special.bessel_k import Product
from ...special.elementary import abs2, real_log, times
from .problem import GreensFunction


class Distances(NamedTuple):
    values: Array  # (entry, point)
    logs: Array
    largest: Array  # (point,)
    bound: Array  # the largest of all


class Geometry(NamedTuple):
    own: Distances  # the radii
    mutual: Distances | None  # between axes, above the diagonal; then to the images, above it and on it

    @property
    def width(self) -> Array:
        return self.own.largest if self.mutual is None else self.mutual.largest


class Field(NamedTuple):
    """Each with its slope, the derivative in ln g."""

    own: Array  # the diagonal of [K0(u D)], (wire, point)
    own_slope: Array
    mutual: Array  # the rest of it, as the packed upper triangle
    mutual_slope: Array
    weight: Array  # u a K1(u a), (wire, point)
    weight_slope: Array


def _distances(values: Array) -> Distances:
    values = materialise(values)
    largest = materialise(fold(xp.maximum, values))
    return Distances(values, materialise(real_log(values)), largest, reduce_max(largest))


def geometry_of(section: CrossSection) -> Geometry:
    k, j = np.triu_indices(section.wire_count, 1)
    squares = (section.x[k] - section.x[j]) ** 2 + (section.y[k] - section.y[j]) ** 2
    if section.boundary.mirrors:
        images = (section.x[k] - section.x[j]) ** 2 + (section.y[k] + section.y[j]) ** 2
        squares = xp.concatenate([squares, images, 4 * section.y**2])
    return Geometry(_distances(section.radius), _distances(xp.sqrt(squares)) if len(squares) else None)


def field_at(green: GreensFunction, geometry: Geometry, log_g: Array, g: Array, needed: Array) -> Field:
    """The field for one g at each point. It may be wrong at points that are not `needed`."""
    g_bound = reduce_max(xp.where(needed & (abs2(g) < np.inf), abs2(g), 0))

    def radial(distances: Distances) -> tuple[Array, Array]:
        return green.radial(Product(g, log_g, distances.values, distances.logs), g_bound * distances.bound**2)

    own, weight = radial(geometry.own)
    weight_slope = times(geometry.own.values**2, g * g) * own if green.weighted else xp.zeros_like(own)
    mutual, fall = (own[:0], own[:0]) if geometry.mutual is None else radial(geometry.mutual)
    pairs = len(own) * (len(own) - 1) // 2
    if len(mutual) == pairs:
        return Field(own, -weight, mutual, -fall, weight, weight_slope)
    direct, images, own_images = slice(pairs), slice(pairs, 2 * pairs), slice(2 * pairs, None)
    return Field(
        own - mutual[own_images],
        fall[own_images] - weight,
        mutual[direct] - mutual[images],
        fall[images] - fall[direct],
        weight,
        weight_slope,
    )
