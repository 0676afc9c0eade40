"""Working through a batch of any size in chunks that suit the device."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import numpy as np

from ..backend import NUMPY, Array, active, numpy_has, ops, tree, xp
from ..backend.fusion import FusionPolicy, fused, loop_by_loop, materialise, unhoisted

# A CPU is fastest when a chunk's work stays in its cache, and a GPU when there is much to do at once.
# Loops that are joined cost less to start, so their chunks can be smaller.
_CPU_WORKSPACE, _JOINED_WORKSPACE, _ACCELERATOR_WORKSPACE = 3 * 2**19, 5 * 2**18, 2**29
_NUMPY_WORKSPACE = 2**24  # each of its operations costs a microsecond to start
_WORTH_VECTORISING = 2**21  # bytes for each point: beyond this a chunk need not fill the lanes
_LEAST_WORKSPACE = 1024  # bytes for each point: its inputs and results take that much in any model
ONE_POINT_AT_A_TIME = 2**40  # bytes of workspace: no chunk has room for two

Tree = TypeVar("Tree")


def vector_lanes(run: FusionPolicy) -> int:
    """The fewest points that vectorise well. In one function, a loop over eight is unrolled instead."""
    return 16 if run is fused else 8


def chunk_size(workspace: int, run: FusionPolicy = loop_by_loop) -> int:
    """How many points, that each work in so many bytes, are solved together: a power of two."""
    each = max(workspace, _LEAST_WORKSPACE)
    of_a_cpu = _JOINED_WORKSPACE if run is fused else _CPU_WORKSPACE
    budget = _NUMPY_WORKSPACE if active() == NUMPY else of_a_cpu if ops.on_a_cpu() else _ACCELERATOR_WORKSPACE
    points = max(budget // each, vector_lanes(run) if each <= _WORTH_VECTORISING else 1)
    return 1 << (points.bit_length() - 1)


def fill_in_chunks(step: Callable[[Array, Tree], Tree], size: int, wanted: Array | int, into: Tree) -> Tree:
    """`step` at the start of each chunk, until the `wanted` points are done. It fills `into` in place.

    A last chunk that would overhang is moved back or cut short, by both `chunk_at` and `with_chunk`.
    """
    if not len(tree.leaves(into)[0]):
        return into
    return unhoisted(ops.fori_loop(0, -(-wanted // size), lambda index, into: step(index * size, into), into))


def chunk_at(batch: Tree, starts: Array, size: int, axis: int = -1) -> Tree:
    return materialise(sliced(batch, starts, size, axis))


def sliced(batch: Tree, starts: Any, size: int, axis: int = -1) -> Tree:
    """`size` points, from one start or from one for each leaf."""
    parts = (
        ops.slice_at(leaf, starts[k] if np.ndim(starts) else starts, size, axis % leaf.ndim)
        for k, leaf in enumerate(tree.leaves(batch))
    )
    return tree.with_leaves(batch, parts)


def with_chunk(into: dict[str, Array], start: Array, chunk: Mapping[str, Any]) -> dict[str, Array]:
    """Both have the point first. What `into` lacks is dropped."""
    both = into.keys() & chunk.keys()
    return into | {name: ops.write_rows(into[name], chunk[name], start) for name in sorted(both)}


def _chunk_by_chunk(function: Callable[..., Tree], size: int, *batches: Any) -> Tree:
    starts = range(0, max(tree.leaves(batches)[0].shape[-1], 1), size)
    return tree.mapped(
        lambda *parts: np.concatenate(parts), *(function(*sliced(batches, start, size)) for start in starts)
    )


@numpy_has(_chunk_by_chunk)
def map_chunks(function: Callable[..., Tree], size: int, *batches: Any) -> Tree:
    """`function` of each chunk of `batches`. They have the point last, and its results have it first.

    `fill_in_chunks` cannot serve here: in reverse mode each of its steps would add up a whole batch. The
    last chunk is filled up with zeros, which are points that cannot exist.
    """
    points = tree.leaves(batches)[0].shape[-1]
    size = max(1, min(size, points))
    count = -(-points // size)

    def in_chunks(leaf: Array) -> Array:
        padded = xp.pad(leaf, [(0, 0)] * (leaf.ndim - 1) + [(0, count * size - points)])
        return xp.moveaxis(padded.reshape(*leaf.shape[:-1], count, size), -2, 0)

    results = ops.map(lambda chunks: function(*chunks), tree.mapped(in_chunks, batches))
    return tree.mapped(lambda result: ops.collapse(result, 0, 2)[:points], results)
