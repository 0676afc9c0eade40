"""NumPy's side of `ops`. The loops and slices mean what their namesakes in `jax.lax` do."""

import builtins
import contextlib
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .. import tree
from ..blas import single_threaded
from .dual import Dual, jvp, linear, parts_of, stop_gradient

__all__ = ["jvp", "stop_gradient"]

xp = np


def on_a_cpu() -> bool:
    return True


def takes_hints() -> bool:
    return False


def _unchanged(value: Any) -> Any:
    return value


materialise = materialise_both_ways = unhoisted = checkpoint = _unchanged


@linear
def complex(real: Any, imag: Any) -> Any:
    """Unlike `real + 1j * imag`, it keeps an infinite part from spoiling the other."""
    joined = np.empty(np.broadcast(real, imag).shape, np.result_type(real, imag, np.complex64))
    joined.real, joined.imag = real, imag
    return joined


def rsqrt(x: Any) -> Any:
    return 1 / np.sqrt(x)


def collapse(array: Any, start: int, stop: int | None = None) -> Any:
    shape, stop = array.shape, array.ndim if stop is None else stop
    return array.reshape(*shape[:start], math.prod(shape[start:stop]), *shape[stop:])


def take(array: Any, rows: Any, axis: int = 0) -> Any:
    return array[(*[slice(None)] * axis, rows)]


def pick(options: Any, index: Any) -> Any:
    return np.take_along_axis(options, index, axis=0)


def slice_at(array: Any, start: Any, size: int, axis: int = 0) -> Any:
    return take(array, slice(start, start + size), axis)


def write_rows(into: Any, rows: Any, start: Any) -> Any:
    into[start : start + len(rows)] = rows
    return into


def set_at(array: Any, index: Any, value: Any) -> Any:
    @linear
    def changed(array: Any, value: Any) -> Any:
        array = np.array(array)
        array[index] = value
        return array

    return changed(array, value)


def where_needed(needed: Any, function: Callable[..., Any], *batches: Any) -> Any:
    if not needed.any():
        return np.zeros(())
    return function(*(batch[..., needed] for batch in batches))[..., np.maximum(np.cumsum(needed) - 1, 0)]


def cond(holds: Any, if_so: Callable[..., Any], if_not: Callable[..., Any], *operands: Any) -> Any:
    return (if_so if holds else if_not)(*operands)


def switch(index: Any, branches: Sequence[Callable[..., Any]], *operands: Any) -> Any:
    return branches[index](*operands)


def while_loop(goes_on: Callable[[Any], Any], step: Callable[[Any], Any], state: Any) -> Any:
    while goes_on(state):
        state = step(state)
    return state


def fori_loop(start: Any, stop: Any, step: Callable[[Any, Any], Any], state: Any) -> Any:
    for index in range(start, stop):
        state = step(index, state)
    return state


def scan(
    step: Callable[[Any, Any], tuple[Any, Any]],
    state: Any,
    items: Any = None,
    length: int | None = None,
    reverse: bool = False,
    unroll: int = 1,
) -> tuple[Any, Any]:
    length = len(tree.leaves(items)[0]) if length is None else length
    if not length:  # only a step can tell the shapes of the results
        _, result = step(state, tree.mapped(lambda leaf: np.zeros(leaf.shape[1:], leaf.dtype), items))
        return state, tree.mapped(lambda leaf: np.stack([leaf])[:0], result)
    results = [None] * length
    for index in range(length)[:: -1 if reverse else 1]:
        state, results[index] = step(state, tree.mapped(lambda leaf, at=index: leaf[at], items))
    return state, tree.mapped(lambda *leaves: np.stack(leaves), *results)


def map(function: Callable[[Any], Any], items: Any) -> Any:
    return scan(lambda _, item: (None, function(item)), None, items)[1]


def vmap(function: Callable[..., Any], in_axis: int = 0, out_axis: int = 0) -> Callable[..., Any]:
    """A loop, so keep it to a few modes or orders: a formula should take its points as a batch."""

    def looped(*batches: Any) -> Any:
        items = tree.mapped(lambda leaf: np.moveaxis(leaf, in_axis, 0), batches)
        results = map(lambda item: function(*item), items)
        return tree.mapped(lambda leaf: np.moveaxis(leaf, 0, out_axis), results)

    return looped


def solve(matrix: Any, right: Any) -> Any:
    if isinstance(matrix, Dual) or isinstance(right, Dual):
        (matrix, right), (d_matrix, d_right) = parts_of((matrix, right))
        solution = solve(matrix, right)
        return Dual(solution, solve(matrix, d_right - d_matrix @ solution))
    # NumPy refuses a whole batch for one singular matrix.
    with contextlib.suppress(np.linalg.LinAlgError):
        return np.linalg.solve(matrix, right)
    if matrix.ndim > 2:
        return np.stack(list(builtins.map(solve, matrix, right)))
    return np.full(right.shape, np.nan, np.result_type(matrix, right))


def orthonormal_columns(matrices: Any) -> Any:
    return np.linalg.qr(matrices)[0]


upper_triangles = functools.partial(np.linalg.qr, mode="r")


def log_determinants(matrices: Any) -> Any:
    return np.linalg.slogdet(matrices)[1]


def lu_factors(matrices: Any) -> Any:
    from scipy.linalg import get_lapack_funcs  # NumPy has none, and most jobs can spare the import

    factorise = get_lapack_funcs("getrf", (matrices,))
    with single_threaded:
        return np.stack([factorise(matrix)[0] for matrix in matrices])


def eigh(matrix: Any) -> tuple[Any, Any]:
    try:
        return np.linalg.eigh(matrix)
    except np.linalg.LinAlgError:
        return np.full_like(matrix[0], np.nan), np.full_like(matrix, np.nan)
