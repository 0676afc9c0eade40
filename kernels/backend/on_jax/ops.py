"""JAX's side of `ops`."""

from collections.abc import Callable
from typing import Any

import jax.numpy as xp
from jax import Array, checkpoint, eval_shape, jit, jvp, lax, vmap
from jax.custom_batching import custom_vmap
from jax.dtypes import float0
from jax.lax import (
    bitcast_convert_type,
    collapse,
    cond,
    fori_loop,
    map,
    rsqrt,
    scan,
    stop_gradient,
    switch,
    while_loop,
)

from .compiling import on_a_cpu, takes_hints
from .fusion import fused, materialise, materialise_both_ways, unhoisted
from .lapack import eigh, log_determinants, lu_factors, orthonormal_columns, solve, upper_triangles
from .unrolling import Planes, elementwise, scalarised, scalarised_batches

__all__ = [
    "checkpoint", "collapse", "cond", "eigh", "fori_loop", "jvp", "log_determinants", "lu_factors", "map",
    "materialise", "materialise_both_ways", "on_a_cpu", "orthonormal_columns", "rsqrt", "scan", "solve",
    "stop_gradient", "switch", "takes_hints", "unhoisted", "upper_triangles", "vmap", "while_loop", "xp",
    # NumPy has no need of these.
    "Planes", "bitcast_convert_type", "custom_vmap", "elementwise", "eval_shape", "float0", "fused", "jit",
    "scalarised", "scalarised_batches",
]  # fmt: skip


def complex(real: Any, imag: Any) -> Array:
    """From parts that broadcast."""
    return lax.complex(*xp.broadcast_arrays(real, imag))


def take(array: Any, rows: Any, axis: int = 0) -> Array:
    """The rows must be there."""
    index = (*[slice(None)] * axis, rows)
    return xp.asarray(array).at[index].get(mode="promise_in_bounds", wrap_negative_indices=False)


def pick(options: Array, index: Array) -> Array:
    """`take_along_axis` on the first axis."""
    return xp.take_along_axis(options, index, axis=0, mode="promise_in_bounds")


def slice_at(array: Array, start: Any, size: int, axis: int = 0) -> Array:
    """A slice that would overhang is moved back here, and cut short on NumPy."""
    return lax.dynamic_slice_in_dim(array, start, size, axis, allow_negative_indices=False)


def write_rows(into: Array, rows: Array, start: Any) -> Array:
    """The other way. `into` must not be used again."""
    return lax.dynamic_update_slice_in_dim(into, rows, start, 0)


def write_block(into: Array, block: Array, starts: tuple[Any, ...]) -> Array:
    return lax.dynamic_update_slice(into, block, starts, allow_negative_indices=False)


def where_needed(needed: Array, function: Callable[..., Array], *batches: Array) -> Array:
    """`function` of batches along a last axis. What it gives where it is not `needed` means nothing."""
    return function(*batches)


def set_at(array: Array, index: Any, value: Any) -> Array:
    """A copy with `value` at `index`."""
    return xp.asarray(array).at[index].set(value)
