"""Complex symmetric systems, (n, n, point), by an LDLᵀ that is written out: the inner loop of `hankel`.

`benchmarks/kernel_costs.py eliminations` shows why neither `elimination` nor `blocked` can take its place.
"""

import dataclasses
import functools

import numpy as np

from ..backend import Array, ops, pytree, xp
from ..backend.fusion import materialise
from ..special.elementary import reciprocal, times
from .stacked import UNROLLED_SIZE, contract, squared_length, take


def packed_index(size: int, offset: int) -> np.ndarray:
    """Where each entry of a symmetric matrix lies in its upper triangle from diagonal `offset`, by rows."""
    k, j = np.triu_indices(size, offset)
    index = np.zeros((size, size), np.int32)
    index[k, j] = index[j, k] = np.arange(len(k))
    return index


def symmetric_matrix(diagonal: Array, upper: Array) -> Array:
    """The matrix with this diagonal and this packed upper triangle."""
    size = len(diagonal)
    if size == 1:
        return diagonal[None]
    off_diagonal = upper[None] if size == 2 else take(upper, packed_index(size, 1))
    return materialise(
        xp.where(
            np.eye(size, dtype=bool).reshape(size, size, *[1] * (diagonal.ndim - 1)),
            diagonal[None],
            off_diagonal,
        )
    )


@pytree
@dataclasses.dataclass(eq=False)
class Symmetric:
    """A batch of complex symmetric matrices. Up to 2 × 2 they have closed forms, and are never assembled."""

    _diagonal: Array
    _upper: Array

    def __post_init__(self) -> None:
        self._diagonal = materialise(self._diagonal)

    @functools.cached_property
    def _whole(self) -> Array | None:
        return symmetric_matrix(self._diagonal, self._upper) if len(self._diagonal) > 2 else None

    def __matmul__(self, vector: Array) -> Array:
        if self._whole is not None:
            return materialise(contract(self._whole, vector[:, None]))
        product = self._diagonal * vector
        return product + self._upper * vector[::-1] if len(vector) == 2 else product

    def solve_direction(self, right: Array, shift: float | Array = 0.0) -> Array:
        """A multiple of the solution, with `shift` added to the diagonal.

        Small systems go without pivoting, so check the residual.
        """
        size, diagonal = len(right), self._diagonal + shift
        if size == 1:
            return xp.ones_like(right)
        if self._whole is None:
            right = materialise(right)
            return materialise(diagonal[::-1] * right - self._upper * right[::-1])
        if size > UNROLLED_SIZE:
            shifted = xp.where(np.eye(size, dtype=bool)[..., None], diagonal[None], self._whole)
            return ops.solve(xp.moveaxis(shifted, -1, 0), right.T[..., None])[..., 0].T
        solution = _eliminate(materialise(diagonal), self._upper, right)
        return materialise(times(ops.rsqrt(squared_length(solution)), solution))


def augmented_entries(diagonal: Array, upper: Array, right: Array) -> tuple[Array, np.ndarray]:
    """All the entries, and where each lies for the matrix that has `right` as a last column."""
    size = len(diagonal)
    index = np.c_[2 * size + packed_index(size, 1), size + np.arange(size, dtype=np.int32)]
    np.fill_diagonal(index, np.arange(size))
    return materialise(xp.concatenate([diagonal, right, upper])), index


def _eliminate(diagonal: Array, upper: Array, right: Array) -> Array:
    """LDLᵀ by rows, each with its right-hand side as a last column."""
    size, (entries, index) = len(diagonal), augmented_entries(diagonal, upper, right)
    augmented = materialise(take(entries, index[np.triu_indices(size, 0, size + 1)]))
    rows: list[Array] = []
    scaled: list[Array] = []
    for k in range(size):
        start = k * (2 * size + 3 - k) // 2
        row = augmented[start : start + size + 1 - k]
        for j in range(k):
            row = row - scaled[j][k - j - 1] * rows[j][k - j :]
        rows.append(materialise(row))
        scaled.append(materialise(rows[k][1:] * materialise(reciprocal(rows[k][0]))))
    solution: list[Array] = []
    for row in reversed(scaled):
        unknown = row[-1]
        for j, known in enumerate(solution):
            unknown = unknown - row[j] * known
        solution.insert(0, materialise(unknown))
    return materialise(xp.stack(solution))
