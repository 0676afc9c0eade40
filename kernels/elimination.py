"""Small dense linear algebra on a batch. Matrices are (n, n, point) and vectors (n, point)."""

import functools
import operator

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from . import lapack
from .elementary import norm, reciprocal, times
from .fusion import stored

# Up to this size the work is written out step by step, so that it runs along the vector lanes. Beyond it that
# would compile too slowly: the work goes to LAPACK, one matrix at a time, or to `blocked`.
UNROLLED_SIZE = 16


def add_up(terms: Array) -> Array:
    """The sum over the first axis. Written out, it fuses with its neighbours where a reduction would not."""
    return terms.sum(axis=0) if len(terms) > UNROLLED_SIZE else functools.reduce(operator.add, terms)


def contract(first: Array, second: Array) -> Array:
    """Σ_k first[k] second[k], with no conjugate."""
    if len(first) > UNROLLED_SIZE:
        return add_up(first * second)
    return functools.reduce(operator.add, map(operator.mul, first, second))


def squared_length(vector: Array) -> Array:
    return add_up(norm(vector))


def take(array: Array, rows: Array | np.ndarray) -> Array:
    return jnp.asarray(array).at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False)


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
    return stored(
        jnp.where(
            np.eye(size, dtype=bool).reshape(size, size, *[1] * (diagonal.ndim - 1)),
            diagonal[None],
            off_diagonal,
        )
    )


class Symmetric:
    """A batch of complex symmetric matrices. Up to 2 × 2 they have closed forms, and are never assembled."""

    def __init__(self, diagonal: Array, upper: Array) -> None:
        self._diagonal, self._upper = stored(diagonal), upper
        self._whole = symmetric_matrix(self._diagonal, upper) if len(diagonal) > 2 else None

    def __matmul__(self, vector: Array) -> Array:
        if self._whole is not None:
            return stored(contract(self._whole, vector[:, None]))
        product = self._diagonal * vector
        return product + self._upper * vector[::-1] if len(vector) == 2 else product

    def solve_direction(self, right: Array, shift: float | Array = 0.0) -> Array:
        """A multiple of the solution, with `shift` added to the diagonal.

        Small systems go without pivoting, so check the residual.
        """
        size, diagonal = len(right), self._diagonal + shift
        if size == 1:
            return jnp.ones_like(right)
        if self._whole is None:
            right = stored(right)
            return stored(diagonal[::-1] * right - self._upper * right[::-1])
        if size > UNROLLED_SIZE:
            shifted = jnp.where(np.eye(size, dtype=bool)[..., None], diagonal[None], self._whole)
            return lapack.solve(jnp.moveaxis(shifted, -1, 0), right.T[..., None])[..., 0].T
        solution = _eliminate(stored(diagonal), self._upper, right)
        return stored(times(lax.rsqrt(squared_length(solution)), solution))


def augmented_entries(diagonal: Array, upper: Array, right: Array) -> tuple[Array, np.ndarray]:
    """All the entries, and where each lies for the matrix that has `right` as a last column."""
    size = len(diagonal)
    index = np.c_[2 * size + packed_index(size, 1), size + np.arange(size, dtype=np.int32)]
    np.fill_diagonal(index, np.arange(size))
    return stored(jnp.concatenate([diagonal, right, upper])), index


def _eliminate(diagonal: Array, upper: Array, right: Array) -> Array:
    """LDLᵀ by rows, each with its right-hand side as a last column."""
    size, (entries, index) = len(diagonal), augmented_entries(diagonal, upper, right)
    augmented = stored(take(entries, index[np.triu_indices(size, 0, size + 1)]))
    rows: list[Array] = []
    scaled: list[Array] = []
    for k in range(size):
        start = k * (2 * size + 3 - k) // 2
        row = augmented[start : start + size + 1 - k]
        for j in range(k):
            row = row - scaled[j][k - j - 1] * rows[j][k - j :]
        rows.append(stored(row))
        scaled.append(stored(rows[k][1:] * stored(reciprocal(rows[k][0]))))
    solution: list[Array] = []
    for row in reversed(scaled):
        unknown = row[-1]
        for j, known in enumerate(solution):
            unknown = unknown - row[j] * known
        solution.insert(0, stored(unknown))
    return stored(jnp.stack(solution))


def least_novelty(vectors: Array) -> Array:
    """Of vectors (count, n, point), the least sin² of the angle between one and the span of those before."""
    columns = stored(jnp.swapaxes(vectors, 0, 1))
    if len(vectors) > UNROLLED_SIZE:
        triangle = jax.vmap(lapack.one_at_a_time(functools.partial(jnp.linalg.qr, mode="r")), -1)(columns)
        return (norm(jnp.diagonal(triangle, axis1=1, axis2=2)).T / norm(columns).sum(axis=0)).min(axis=0)
    gram = stored(contract(columns[:, :, None].conj(), columns[:, None]))
    lengths = [gram[k, k].real for k in range(len(gram))]
    least = jnp.ones_like(lengths[0])
    for length in lengths[1:]:
        gram = stored(gram[1:, 1:] - times(1 / gram[0, 0].real, gram[1:, 0])[:, None] * gram[0, 1:][None])
        least = jnp.minimum(least, gram[0, 0].real / length)
    return stored(least)
