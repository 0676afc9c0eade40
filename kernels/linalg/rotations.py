"""Rough eigenvectors of one large complex symmetric matrix, by matrix products in single precision.

The real part's eigenvectors are the start. Each round then makes all of Jacobi's rotations at once, to first
order, and restores the orthogonality that the last round lost. Nothing assures that it settles.
"""

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise
from ..special import elementary
from ..special.elementary import abs2, reciprocal, times

MAX_ROUNDS = 16
_TOLERANCE = 0.15  # of the last round's largest angle
_LARGEST_TURN = 0.6  # of one vector in one round
_NOISE = 2e-6  # of a coupling, relative to the diagonal


def rough_product(left: Array, right: Array) -> Array:
    """As one product of real matrices in single precision, which XLA does faster than a complex one."""
    rows, columns = len(left), right.shape[1]
    tall, wide = xp.vstack([left.real, left.imag]), xp.hstack([right.real, right.imag])
    top, bottom = xp.split(tall.astype(np.float32) @ wide.astype(np.float32), [rows])
    return ops.complex(top[:, :columns] - bottom[:, columns:], top[:, columns:] + bottom[:, :columns])


def rough_eigenpairs(matrix: Array) -> tuple[Array, Array]:
    """The values, which should lie about the positive real axis, and the vectors as columns."""
    matrix = matrix.astype(np.complex64)
    values, vectors = ops.eigh(matrix.real)

    def turn(state: tuple[Array, ...]) -> tuple[Array, ...]:
        _, vectors, _, rounds = state
        both = rough_product(vectors.T, xp.hstack([rough_product(matrix, vectors), vectors]))
        values, change, largest = _rotations(*materialise(xp.hsplit(both, 2)))
        return values, rough_product(vectors, change), largest, rounds + 1

    start: tuple[Array, ...] = (values + 0j, vectors + 0j, xp.float32(1), xp.int32(0))
    values, vectors, *_ = ops.while_loop(lambda s: (s[2] > _TOLERANCE**2) & (s[3] < MAX_ROUNDS), turn, start)
    return values, vectors


def _rotations(turned: Array, gram: Array) -> tuple[Array, Array, Array]:
    """From VᵀAV and VᵀV: the values, what V is to be multiplied by, and the square of the largest angle."""
    own, above = np.eye(len(gram), dtype=bool), np.tri(len(gram), dtype=bool).T
    scale = materialise(elementary.sqrt(reciprocal(materialise(xp.diagonal(gram)))))
    values = materialise(xp.diagonal(turned) * scale * scale)
    overlap = materialise(xp.where(own, 0, gram * scale[:, None] * scale))
    coupling = materialise(turned * scale[:, None] * scale - overlap * times(0.5, values[:, None] + values))
    half_gap = times(0.5, values - values[:, None])
    root = materialise(elementary.sqrt(half_gap * half_gap + coupling * coupling))
    # At equal values too, the sign must differ between the two sides of the diagonal.
    leaning = half_gap.real * root.real + half_gap.imag * root.imag
    root = xp.where((leaning > 0) | ((leaning == 0) & above), root, -root)
    matters = ~own & (abs2(coupling) > _NOISE**2 * (abs2(values[:, None]) + abs2(values)))
    tangent = materialise(xp.where(matters, coupling * reciprocal(half_gap + root), 0))
    turns = materialise(abs2(tangent).sum(axis=0))
    damping = ops.rsqrt(xp.maximum(xp.maximum(turns[:, None], turns) / _LARGEST_TURN**2, 1))
    change = materialise(scale[:, None] * xp.where(own, 1, times(damping, tangent) - times(0.5, overlap)))
    return values, change, materialise(xp.maximum(abs2(tangent), abs2(overlap)).max(axis=0)).max()
