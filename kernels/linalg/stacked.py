"""Sums and products of small matrices stacked along a last axis, (row, column, point)."""

import functools
import itertools
import operator
from typing import Any

import numpy as np

from ..backend import Array, ops, tree, xp
from ..backend.fusion import materialise
from ..special.elementary import abs2, times

_ELEMENTWISE_TERMS = 8  # terms in a product; beyond, a matrix product for each point is faster


# Up to this size the work is written out step by step, so that it runs along the vector lanes. Beyond it that
# would compile too slowly.
UNROLLED_SIZE = 16


def fold(combine: Any, terms: Any, written_out: int = UNROLLED_SIZE) -> Any:
    """A ufunc over the first axis. Written out, it fuses with its neighbours where a reduction would not."""
    return combine.reduce(terms, axis=0) if len(terms) > written_out else functools.reduce(combine, terms)


def all0(holds: Any) -> Any:
    """`all` over the first axis."""
    return fold(xp.logical_and, holds, 2 * UNROLLED_SIZE)


def sum0(terms: Array) -> Array:
    return fold(xp.add, terms)


def contract(first: Array, second: Array) -> Array:
    """Σ_k first[k] second[k], with no conjugate."""
    if len(first) > UNROLLED_SIZE:
        return sum0(first * second)
    return functools.reduce(operator.add, map(operator.mul, first, second))


def squared_length(vector: Array) -> Array:
    return sum0(abs2(vector))


def take(array: Array, rows: Array | np.ndarray) -> Array:
    return ops.take(array, rows)


def where(holds: Any, if_so: Any, if_not: Any) -> Any:
    """At each point, one of two like trees."""
    return tree.mapped(functools.partial(xp.where, holds), if_so, if_not)


def identity(size: int) -> np.ndarray:
    return np.eye(size)[..., None]


def transposed(matrix: Array) -> Array:
    return xp.swapaxes(matrix, 0, 1)


def product(left: Array, right: Array, along_lanes: bool | None = None) -> Array:
    """`left` may be real. Along the lanes it can be part of one function, however many terms it has."""
    if along_lanes is None:
        along_lanes = len(right) <= _ELEMENTWISE_TERMS
    widened = xp.iscomplexobj(right) and not xp.iscomplexobj(left)
    if along_lanes:
        terms = zip(transposed(left)[:, :, None], right[:, None], strict=True)
        if len(right) > 2 * UNROLLED_SIZE:
            return materialise((transposed(left)[:, :, None] * right[:, None]).sum(axis=0))
        return materialise(
            functools.reduce(operator.add, itertools.starmap(times if widened else operator.mul, terms))
        )
    if widened:
        return ops.complex(
            *xp.split(product(left, xp.concatenate([right.real, right.imag], axis=1), False), 2, axis=1)
        )
    return xp.moveaxis(xp.moveaxis(left, -1, 0) @ xp.moveaxis(right, -1, 0), 0, -1)
