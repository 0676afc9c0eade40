"""Batched eigenproblems of small complex symmetric matrices, by Jacobi's method. The point is the last axis.

It is elementwise throughout, so it vectorises on a CPU and exports for a GPU, which `xp.linalg.eig` does
not. It also keeps the small eigenvalues of a graded matrix to full relative precision (Demmel and Veselić,
SIAM J. Matrix Anal. Appl. 13, 1992).
"""

from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise, reduce_any
from ..special import elementary
from ..special.elementary import abs2, reciprocal, times
from .stacked import product, sum0, take, transposed
from .symmetric import packed_index

_TRACE = 1e-24  # of the mass, so that a vector without stiffness still has some
MAX_SWEEPS = 30
_NOISE = 1e-15  # relative to the diagonal: a rotation driven by less could be of any size
_SIDES = np.array([[1.0], [-1.0]])


class _Round(NamedTuple):
    """Disjoint pairs that turn at once. Entries are places in the packed upper triangle."""

    members: Any  # (2, pair)
    blocks: Any  # (3, pair): each pair's two diagonal entries and its coupling
    partner: Any  # (index,)
    pair: Any
    side: Any  # 1 for a first member, −1 for a second, 0 for a bye
    crossed: Any  # (3, entry): the entry with its row's partner, its column's, and both


def _tournament(size: int) -> _Round:
    """Rounds in which every pair meets once, along a first axis."""
    seats, index, (row, column) = size + size % 2, packed_index(size, 0), np.triu_indices(size)
    rounds = []
    for turn in range(seats - 1):
        table = np.array([0, *np.roll(np.arange(1, seats), turn)], np.int32)
        members = np.stack([table, table[::-1]])[:, : seats // 2]
        p, q = members = members[:, (members < size).all(axis=0)]
        partner, pair, side = np.arange(size, dtype=np.int32), np.zeros(size, np.int32), np.zeros(size)
        partner[members], pair[members], side[members] = members[::-1], np.arange(len(p)), _SIDES
        down, across = partner[row], partner[column]
        crossed = np.stack([index[down, column], index[row, across], index[down, across]])
        rounds.append((members, index[[p, q, p], [p, q, q]], partner, pair, side, crossed))
    return _Round(*map(np.stack, zip(*rounds, strict=True)))


def _rotation(kpp: Array, kqq: Array, kpq: Array, mp: Array, mq: Array) -> Array:
    """τ such that v_p + τ m_p v_q and v_q − τ m_q v_p uncouple in both matrices: the smaller of two."""
    half_gap = times(0.5, mq * kpp - mp * kqq)
    root = materialise(elementary.sqrt(materialise(half_gap * half_gap + mp * mq * kpq * kpq)))
    aligned = half_gap.real * root.real + half_gap.imag * root.imag >= 0
    tangent = kpq * reciprocal(half_gap + times(xp.where(aligned, 1.0, -1.0), root))
    matters = (abs2(kpq) ** 2 > _NOISE**4 * abs2(kpp * kqq)) & (root.real >= 0)
    return materialise(xp.where(matters, tangent, 0))


def _damped(tangent: Array, masses: Array, size: int) -> Array:
    """Keep the imaginary part of each angle below 1/√size: larger ones compound, and the sweeps diverge."""
    squared = tangent * tangent * masses
    imaginary_squared = (xp.sqrt(abs2(squared)) - squared.real) / 2
    return materialise(times(ops.rsqrt(xp.maximum(size * imaginary_squared, 1)), tangent))


def _unsettled(packed: Array, mass: Array, tolerance: float) -> Array:
    """Where a coupling is above `tolerance` times the gap that it bridges, and above the noise."""
    index, (row, column) = packed_index(len(mass), 0), np.triu_indices(len(mass))
    diagonal = materialise(take(packed, index.diagonal()))
    values = materialise(diagonal * reciprocal(mass))
    size, root = materialise(xp.sqrt(abs2(values))), materialise(xp.sqrt(abs2(diagonal)))
    gap = (
        abs2(take(values, row) - take(values, column)) / (take(size, row) + take(size, column) + 1e-150) ** 2
    )
    allowed = (tolerance**2 * gap + (10 * _NOISE) ** 2) * take(root, row) * take(root, column)
    return materialise(((abs2(packed) > allowed) & (row != column)[:, None]).astype(np.int32)).max(axis=0) > 0


def diagonalise(matrix: Array, mass: Array, tolerance: float, max_sweeps: int) -> tuple[Array, Array, Array]:
    """Solve K v = λ diag(m) v for K (n, n, point) and m (n, point): vᵀKv, vᵀmv and the v, (mode, n, point).

    Mode k is the one that grows out of the k-th unit vector. A point stops turning once it has settled, so
    its result does not depend on the others.
    """
    size, _, points = matrix.shape
    if size == 1:
        return matrix[0], mass, xp.ones_like(matrix)
    if size == 2:
        share = materialise(_rotation(matrix[0, 0], matrix[1, 1], matrix[0, 1], *mass) * times(_SIDES, mass))
        diagonal = matrix.reshape(4, points)[::3]
        return (
            materialise(diagonal + share * (times(2.0, matrix[0, 1]) + share * diagonal[::-1])),
            materialise(mass + share * share * mass[::-1]),
            materialise(xp.where(np.eye(2, dtype=bool)[..., None], 1, share[:, None])),
        )

    index, (row, column) = packed_index(size, 0), np.triu_indices(size)

    def turn(state: tuple[Array, ...], games: _Round) -> tuple[tuple[Array, ...], None]:
        packed, mass, vectors, turning = state
        mp, mq = materialise(take(mass, games.members))
        kpp, kqq, kpq = materialise(take(packed, games.blocks))
        tangent = _damped(_rotation(kpp, kqq, kpq, mp, mq), mp * mq, size)
        share = materialise(
            xp.where(turning, times(games.side[:, None], take(tangent, games.pair)) * mass, 0)
        )
        by_row, (down, across, both) = take(share, row), (take(packed, other) for other in games.crossed)
        packed = packed + by_row * down + take(share, column) * (across + by_row * both)
        vectors = vectors + share[:, None] * take(vectors, games.partner)
        mass = mass + share * share * take(mass, games.partner)
        return (materialise(packed), materialise(mass), materialise(vectors), turning), None

    # Two rounds written out take turns with two buffers, where one would copy its results back.
    unroll = 2 if points > 1 else 1

    def sweep(state: tuple[Array, ...]) -> tuple[Array, ...]:
        (packed, mass, vectors, turning), _ = ops.scan(turn, state[:-1], _tournament(size), unroll=unroll)
        # The rotations are not normalised, so the vectors lengthen.
        shrink = materialise(xp.where(turning, ops.rsqrt(sum0(abs2(xp.swapaxes(vectors, 0, 1)))), 1))
        packed = materialise(times(take(shrink, row) * take(shrink, column), packed))
        mass = materialise(times(shrink * shrink, mass))
        turning = turning & _unsettled(packed, mass, tolerance)
        return packed, mass, times(shrink[:, None], vectors), turning, state[-1] + 1

    identity = xp.broadcast_to(np.eye(size, dtype=complex)[..., None], matrix.shape)
    packed = take(matrix.reshape(size * size, points), row * size + column)
    start: tuple[Array, ...] = (packed, mass, identity, xp.ones(points, bool), xp.int32(0))
    packed, mass, vectors, *_ = ops.while_loop(lambda s: reduce_any(s[3]) & (s[4] < max_sweeps), sweep, start)
    return materialise(take(packed, index.diagonal())), mass, vectors


def eigh_symmetric(matrix: Array) -> tuple[Array, Array]:
    """The eigenvalues (mode, point) and eigenvectors (mode, n, point), with vᵀv = 1, of (n, n, point)."""
    stiffness, mass, vectors = diagonalise(matrix, xp.ones_like(matrix[0]), _NOISE, MAX_SWEEPS)
    inverse = reciprocal(mass)
    return stiffness * inverse, vectors * elementary.sqrt(inverse)[:, None]


def diagonalise_both(
    matrix: Array, excess: Array, tolerance: float, max_sweeps: int
) -> tuple[Array, Array, Array]:
    """vᵀ matrix v, vᵀ excess v and the v. `excess` goes first, as it may span many decades."""

    def turn(state: tuple[Array, Array], matrix: Array) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        basis, mass = state
        turned = product(product(basis, matrix), transposed(basis))
        stiffness, mass, vectors = diagonalise(turned, mass, tolerance, max_sweeps)
        return (product(vectors, basis), stiffness + times(_TRACE, mass)), (stiffness, mass)

    identity = xp.broadcast_to(np.eye(len(matrix), dtype=complex)[..., None], excess.shape)
    (vectors, _), (stiffness, mass) = ops.scan(
        turn, (identity, xp.ones_like(excess[0])), xp.stack([excess, matrix])
    )
    return stiffness[1], mass[1], vectors
