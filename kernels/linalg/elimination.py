"""Gauss-Jordan elimination of (row, column, point) matrices: inverses, solutions and Schur complements."""

import functools
import itertools
from collections.abc import Sequence

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise
from ..special.elementary import abs2, reciprocal, times
from .stacked import identity

ELEMENTWISE_UP_TO = 44  # rows: up to here elimination along the points beats one LAPACK call for each
_PIVOTS_BETWEEN_TRIMS = 4
_STRETCH_SCALE = 2.0**-80


def _eliminate(k: Array, table: Array, *, keep: bool = True) -> Array:
    """Clear column k with row k. With `keep`, what the row and the column become takes their place."""
    invert = reciprocal if xp.iscomplexobj(table) else xp.reciprocal
    row, column = (ops.slice_at(table, k, 1, axis) for axis in (0, 1))
    inverse = materialise(invert(ops.slice_at(row, k, 1, 1)))
    if not keep:
        return table - materialise(column) * materialise(row * inverse)
    in_row = (xp.arange(len(table)) == k)[:, None, None]
    in_column = (xp.arange(row.shape[1]) == k)[None, :, None]
    row = materialise(xp.where(in_column, 1, row) * inverse)
    return xp.where(in_row, row, xp.where(in_column, 0, table) - materialise(column) * row)


def definite_inverse(matrix: Array) -> Array:
    """The inverse of a matrix that is positive definite in some phase, and so needs no pivoting."""
    if len(matrix) == 1:
        return reciprocal(matrix) if xp.iscomplexobj(matrix) else 1 / matrix
    return ops.fori_loop(0, len(matrix), _eliminate, matrix)


def definite_solve(matrix: Array, right: Array) -> Array:
    """The solution for (n, column, point), without pivoting."""
    size = len(matrix)
    return ops.fori_loop(0, size, _eliminate, materialise(xp.concatenate([matrix, right], axis=1)))[:, size:]


def diagonalising_rows(matrix: Array) -> tuple[Array, Array]:
    """L⁻¹ and D of a symmetric matrix's LDLᵀ, without pivoting."""
    size = len(matrix)

    def step(k: Array, table: Array) -> Array:
        factors = xp.where(
            xp.arange(size)[:, None] > k, table[:, k] * materialise(reciprocal(table[k, k])), 0
        )
        return table - materialise(factors)[:, None] * materialise(table[k])

    table = xp.concatenate(
        [matrix, xp.broadcast_to(np.eye(size, dtype=complex)[..., None], matrix.shape)], axis=1
    )
    table = ops.fori_loop(0, size - 1, step, materialise(table))
    return materialise((table[:, size:], xp.moveaxis(xp.diagonal(table), -1, 0)))


def small_solve(matrix: Array, right: Array) -> Array:
    """The solution for one right-hand side, (n, point), with partial pivoting."""
    rows = xp.arange(len(matrix))[:, None]

    def step(k: Array, table: Array) -> Array:
        chosen = (rows == xp.argmax(xp.where(rows >= k, abs2(table[:, k]), -1), axis=0))[:, None]
        pivot = xp.where(chosen, table, 0).sum(axis=0)
        return _eliminate(
            k, materialise(xp.where((rows == k)[:, None], pivot, xp.where(chosen, table[k], table)))
        )

    return ops.fori_loop(0, len(matrix), step, xp.concatenate([matrix, right[:, None]], axis=1))[:, -1]


def schur_complement(matrix: Array, count: int, elementwise: bool = False) -> Array:
    """What remains without the first `count` unknowns. `elementwise` does not pivot."""
    if count and not elementwise:
        matrix = xp.moveaxis(matrix, -1, 0)
        response = ops.solve(matrix[:, :count, :count], matrix[:, :count, count:])
        return xp.moveaxis(matrix[:, count:, count:] - matrix[:, count:, :count] @ response, 0, -1)
    for done in range(0, count, _PIVOTS_BETWEEN_TRIMS):
        pivots = min(_PIVOTS_BETWEEN_TRIMS, count - done)
        matrix = ops.fori_loop(0, pivots, functools.partial(_eliminate, keep=False), matrix)[pivots:, pivots:]
    return matrix


def nested_complements(matrix: Array, counts: Sequence[int]) -> Array:
    """What remains on the unknowns after the last of `counts`, once each of those many is eliminated.

    One LU gives them all, if its pivots keep to each stretch of rows. So each is scaled far below the one
    before.
    """
    size, last = len(matrix), counts[-1]
    scales = _STRETCH_SCALE ** np.searchsorted(counts, np.arange(size), side="right").astype(float)
    kept = (np.arange(size) >= last)[:, None, None]
    scaled = xp.where(kept & np.swapaxes(kept, 0, 1), identity(size), times(scales[:, None, None], matrix))
    factors = ops.lu_factors(xp.moveaxis(scaled, -1, 0))
    lower, upper = times(1 / scales[-1], factors[:, last:]), factors[:, :, last:]
    taken = (
        lower[:, :, start:stop] @ upper[:, start:stop] for start, stop in itertools.pairwise([0, *counts])
    )
    return matrix[last:, last:] - xp.moveaxis(xp.stack(list(itertools.accumulate(taken))), 1, -1)
