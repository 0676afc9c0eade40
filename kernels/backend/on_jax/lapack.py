"""Factorisations with pivoting, safe to call from several threads at once.

jaxlib 0.10 spreads a batch of LAPACK calls over the pool of threads that also runs the callers, and
deadlocks once every one of them waits for a batch. So on a CPU the matrices go one at a time.
"""

import functools
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array, lax


def _one_at_a_time(function: Callable[..., Any]) -> Callable[..., Array]:
    """`function` of one matrix, as a loop under `vmap` on a CPU and as a batch elsewhere."""
    looped = jax.custom_batching.sequential_vmap(function)
    return lambda *arrays: lax.platform_dependent(*arrays, cpu=looped, default=function)


def solve(matrix: Array, right: Array) -> Array:
    """Solve (..., n, n) systems for (..., n, columns) with the same leading axes. Can be differentiated."""
    if matrix.ndim > 2:
        return jax.vmap(solve)(matrix, right)
    fixed, direct = lax.stop_gradient(matrix), _one_at_a_time(jnp.linalg.solve)
    return lax.custom_linear_solve(
        lambda x: matrix @ x,
        right,
        lambda _, right: direct(fixed, right),
        lambda _, right: direct(fixed.T, right),
    )


def _of_each(function: Callable[..., Any], matrices: Array) -> Array:
    if matrices.ndim > 2:
        return jax.vmap(functools.partial(_of_each, function))(matrices)
    return _one_at_a_time(function)(matrices)


def orthonormal_columns(matrices: Array) -> Array:
    """The Q of the QR factors of (..., rows, columns) matrices."""
    return _of_each(lambda matrix: jnp.linalg.qr(matrix)[0], matrices)


def upper_triangles(matrices: Array) -> Array:
    """Their R."""
    return _of_each(functools.partial(jnp.linalg.qr, mode="r"), matrices)


def log_determinants(matrices: Array) -> Array:
    """ln |det|."""
    return _of_each(lambda matrix: jnp.linalg.slogdet(matrix)[1], matrices)


def lu_factors(matrices: Array) -> Array:
    """L and U in one matrix, with the rows in the order of their pivots."""
    return _of_each(lambda matrix: lax.linalg.lu(matrix)[0], matrices)


def eigh(matrix: Array) -> tuple[Array, Array]:
    """The values and the vectors of one real symmetric matrix, from its lower triangle."""
    return lax.linalg.eigh(matrix, symmetrize_input=False)[::-1]
