"""Large symmetric systems along the vector lanes, in loops over blocks of rows.

Written out as in `symmetric`, they would take far longer to compile. But each turn of these loops is so short
that they are quick only inside `fusion.fused`.
"""

import functools

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import materialise
from ..special.elementary import reciprocal, times
from .stacked import contract, squared_length, take
from .symmetric import Symmetric, augmented_entries

_BLOCK = 8


def _block(array: Array, index: Array) -> Array:
    return ops.slice_at(array, _BLOCK * index, _BLOCK)


def _at(array: Array, index: Array, axis: int = 0) -> Array:
    return ops.slice_at(array, index, 1, axis).squeeze(axis)


def _contract(first: Array, second: Array) -> Array:
    """Σ_k first[k] second[k]."""

    def add_block(block: Array, total: Array) -> Array:
        return materialise(total + contract(_block(first, block), _block(second, block)))

    blocks = (len(first) - 1) // _BLOCK
    rest = materialise(contract(first[blocks * _BLOCK :], second[blocks * _BLOCK :]))
    return ops.fori_loop(0, blocks, add_block, rest)


class BlockedSymmetric(Symmetric):
    """Like small systems, these go without pivoting."""

    def __matmul__(self, vector: Array) -> Array:
        assert self._whole is not None
        return _contract(self._whole, vector[:, None])

    def solve_direction(self, right: Array, shift: float | Array = 0.0) -> Array:
        solution = _substitute_back(*_factorise(_augmented(self._diagonal + shift, self._upper, right)))
        return materialise(times(ops.rsqrt(squared_length(solution)), solution))


def _augmented(diagonal: Array, upper: Array, right: Array) -> Array:
    """The matrix with `right` as a last column, and spare rows that fill its last block."""
    entries, index = augmented_entries(diagonal, upper, right)
    return materialise(take(entries, np.pad(index, ((0, -len(index) % _BLOCK), (0, 0)))))


def _factorise(rows: Array) -> tuple[Array, Array]:
    """LDLᵀ in place: the rows of DLᵀ, and 1/D. What is left below the diagonal means nothing."""
    size = rows.shape[1] - 1

    def eliminate(first: int, k: Array, state: tuple[Array, Array]) -> tuple[Array, Array]:
        rows, inverses = state
        # The inverses still to come are 0, so their rows drop out.
        factors = materialise(-_at(rows, k, 1)[: first + _BLOCK] * inverses[: first + _BLOCK])

        def subtract_block(block: Array, row: Array) -> Array:
            return materialise(row + contract(_block(factors, block), _block(rows, block)[:, first:]))

        row = ops.fori_loop(0, first // _BLOCK + 1, subtract_block, materialise(_at(rows, k)[first:]))
        inverse = materialise(reciprocal(_at(row, k - first)))
        return (
            ops.write_block(rows, row[None], (k, first, 0)),
            ops.write_block(inverses, inverse[None], (k, 0)),
        )

    state = rows, xp.zeros_like(rows[:, 0])
    for first in range(0, size, _BLOCK):
        state = ops.fori_loop(first, min(first + _BLOCK, size), functools.partial(eliminate, first), state)
    return state


def _substitute_back(rows: Array, inverses: Array) -> Array:
    size = rows.shape[1] - 1

    def settle(done: Array, remainders: Array) -> Array:
        k = size - 1 - done
        unknown = materialise(_at(remainders, k) * _at(inverses, k))
        above = xp.arange(size)[:, None] < k
        return materialise(remainders - xp.where(above, _at(rows, k, 1)[:size] * unknown, 0))

    return materialise(ops.fori_loop(0, size - 1, settle, materialise(rows[:size, size])) * inverses[:size])
