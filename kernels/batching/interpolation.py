"""Chebyshev series in ln f, one for each decade.

The skin effect has its poles a quarter turn away in arg f, so the terms fall threefold each. The intervals
are fixed, which makes a point's value independent of the other frequencies.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..backend import JAX, active

NODES = 16
_FEW_GEOMETRIES = 16

_ANGLES = math.pi * (np.arange(NODES) + 0.5) / NODES
_TO_SERIES = np.cos(np.outer(np.arange(NODES), _ANGLES)) * np.r_[1, [2] * (NODES - 1)][:, None] / NODES


def interval_of(frequency: np.ndarray) -> np.ndarray:
    return np.floor(np.log10(frequency)).astype(int)


def nodes_of(interval: int) -> np.ndarray:
    return 10.0 ** (interval + (1 + np.cos(_ANGLES)) / 2)


def series_of(values: np.ndarray) -> np.ndarray:
    """(geometry, term, …) from complex values (geometry × node, …)."""
    real = np.ascontiguousarray(values).reshape(len(values) // NODES, NODES, -1).view(float)
    return (_TO_SERIES @ real).view(complex).reshape(-1, NODES, *values.shape[1:])


def error_of(series: np.ndarray) -> np.ndarray:
    """(geometry, …): the last two terms, which are several times all that would follow them."""
    return abs(series[:, -2:]).sum(axis=1)


def summing(
    frequency: np.ndarray, interval: int, geometry: np.ndarray, count: int
) -> Callable[[np.ndarray], np.ndarray]:
    """The function from the series of `count` geometries to each point's value, from its own geometry's."""
    terms = np.polynomial.chebyshev.chebvander(2 * (np.log10(frequency) - interval) - 1, NODES - 1)
    columns, shape = NODES * geometry[:, None] + np.arange(NODES), (len(terms), NODES * count)
    sums: Any
    # On JAX a point's last digits do not depend on its tile, as they would through BLAS.
    if active() == JAX or count > _FEW_GEOMETRIES:
        from scipy.sparse import csr_array  # it takes longer to import than a cable does to solve

        sums = csr_array((terms.ravel(), columns.ravel(), NODES * np.arange(len(terms) + 1)), shape)
    else:
        sums = np.zeros(shape)
        np.put_along_axis(sums, columns, terms, axis=1)
    return lambda series: (
        (sums @ series.reshape(NODES * count, -1).view(float)).view(complex).reshape(-1, *series.shape[2:])
    )
