"""Working through a batch of any size in chunks that suit the device."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..xla.compiling import on_a_cpu
from ..xla.fusion import Runner, in_one_function, loop_by_loop, stored, unhoisted

# A CPU is fastest when a chunk's work stays in its cache, and a GPU when there is much to do at once.
# Loops that are joined cost less to start, so their chunks can be smaller.
_CPU_WORKSPACE, _JOINED_WORKSPACE, _ACCELERATOR_WORKSPACE = 3 * 2**19, 5 * 2**18, 2**29
_WORTH_VECTORISING = 2**21  # bytes for each point: beyond this a chunk need not fill the lanes
_LEAST_WORKSPACE = 1024  # bytes for each point: its inputs and results take that much in any model

Tree = TypeVar("Tree")


def vector_lanes(run: Runner) -> int:
    """The fewest points that vectorise well. In one function, a loop over eight is unrolled instead."""
    return 16 if run is in_one_function else 8


def chunk_size(workspace: int, run: Runner = loop_by_loop) -> int:
    """How many points, that each work in so many bytes, are solved together: a power of two."""
    each = max(workspace, _LEAST_WORKSPACE)
    of_a_cpu = _JOINED_WORKSPACE if run is in_one_function else _CPU_WORKSPACE
    budget = of_a_cpu if on_a_cpu() else _ACCELERATOR_WORKSPACE
    points = max(budget // each, vector_lanes(run) if each <= _WORTH_VECTORISING else 1)
    return 1 << (points.bit_length() - 1)


def fill_in_chunks(step: Callable[[Array, Tree], Tree], size: int, wanted: Array | int, into: Tree) -> Tree:
    """`step` at the start of each chunk, until the `wanted` points are done. It fills `into` in place.

    A last chunk that would overhang is moved back, by both `chunk_at` and `with_chunk`.
    """
    if not len(jax.tree.leaves(into)[0]):
        return into
    return unhoisted(lax.fori_loop(0, -(-wanted // size), lambda index, into: step(index * size, into), into))


def chunk_at(batch: Tree, starts: Array, size: int, axis: int = -1) -> Tree:
    return stored(sliced(batch, starts, size, axis))


def sliced(batch: Tree, starts: Array, size: int, axis: int = -1) -> Tree:
    """`size` points, from one start or from one for each leaf."""
    leaves, structure = jax.tree.flatten(batch)
    parts = (
        lax.dynamic_slice_in_dim(
            leaf, starts[k] if starts.ndim else starts, size, axis % leaf.ndim, allow_negative_indices=False
        )
        for k, leaf in enumerate(leaves)
    )
    return jax.tree.unflatten(structure, parts)


def with_chunk(into: dict[str, Array], start: Array, chunk: Mapping[str, Any]) -> dict[str, Array]:
    """Both have the point first. What `into` lacks is dropped."""
    both = into.keys() & chunk.keys()
    return into | {
        name: lax.dynamic_update_slice_in_dim(into[name], chunk[name], start, 0) for name in sorted(both)
    }


def map_chunks(function: Callable[..., Tree], size: int, *batches: Any) -> Tree:
    """`function` of each chunk of `batches`. They have the point last, and its results have it first.

    `fill_in_chunks` cannot serve here: in reverse mode each of its steps would add up a whole batch. The
    last chunk is filled up with zeros, which are points that cannot exist.
    """
    points = jax.tree.leaves(batches)[0].shape[-1]
    size = max(1, min(size, points))
    count = -(-points // size)

    def in_chunks(leaf: Array) -> Array:
        padded = jnp.pad(leaf, [(0, 0)] * (leaf.ndim - 1) + [(0, count * size - points)])
        return jnp.moveaxis(padded.reshape(*leaf.shape[:-1], count, size), -2, 0)

    results = lax.map(lambda chunks: function(*chunks), jax.tree.map(in_chunks, batches))
    return jax.tree.map(lambda result: lax.collapse(result, 0, 2)[:points], results)
