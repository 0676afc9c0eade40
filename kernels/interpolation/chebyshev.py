"""Chebyshev series in ln f (Trefethen, Approximation Theory and Approximation Practice, ch. 2 to 4).

The nodes include both ends, and those of one degree are every other one of twice that degree.
"""

import functools
import operator

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise

DEGREE = 16
TERMS = DEGREE + 1


def nodes_between(low: np.ndarray, high: np.ndarray, degree: int) -> np.ndarray:
    """(interval, node), rising."""
    nodes = low[:, None] * (high / low)[:, None] ** np.sin(np.pi / 2 * np.arange(degree + 1) / degree) ** 2
    nodes[:, -1] = high
    return nodes


@functools.cache
def to_series(degree: int) -> np.ndarray:
    """The matrix from the values at the nodes to all `TERMS`, of which those beyond the degree are 0."""
    halved, k = np.r_[0.5, np.ones(degree - 1), 0.5], np.arange(degree + 1)
    matrix = np.cos(np.pi * np.outer(k, degree - k) / degree) * np.outer(halved, halved) * 2 / degree
    return np.pad(matrix, [(0, DEGREE - degree), (0, 0)])


def summed(terms: Array, series: Array, t: Array) -> Array:
    """(point, value) from `terms` (series, term, value): each point's own series at its t."""
    basis = [xp.ones_like(t), t]
    while len(basis) < TERMS:
        basis.append(2 * t * basis[-1] - basis[-2])
    rows, weights = ops.collapse(terms, 0, 2), materialise(xp.stack(basis))
    products = (weights[k, :, None] * ops.take(rows, TERMS * series + k) for k in reversed(range(TERMS)))
    return materialise(functools.reduce(operator.add, products))
