"""Putting NumPy points into the one shape that a kernel was compiled for, and taking its results out."""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..backend import NUMPY, active, ops
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary

CHUNKS_IN_A_TILE = 32  # on a CPU
_CHEAP_CHUNK, _CHEAP_TILE = 512, 2**16  # points
_ROWS_BYTES = 2**23  # of the rows of one tile
_FEWEST_ON_A_GPU = 64  # points; from here, sizes go up by fours
_ALIGNMENT = 64  # bytes; JAX then uses a NumPy array where it lies

Arrays = dict[str, Any]  # by name, each with the point first


class Tile(NamedTuple):
    """A kernel's arguments."""

    values: dict[str, Any]
    wanted: np.ndarray  # the points that count
    varies: np.ndarray  # for each input, by its name's place in the alphabet

    @property
    def size(self) -> int:
        return self.values["frequency"].shape[-1]

    def batch(self, boundary: Boundary) -> InputBatch:
        """The points that count, in NumPy."""
        values = {}
        for name, varies in zip(sorted(self.values), self.varies, strict=True):
            value = np.asarray(self.values[name])[..., : int(self.wanted) if varies else 1]
            values[name] = np.broadcast_to(value, (*value.shape[:-1], int(self.wanted)))
        return InputBatch(values, boundary)

    def sample(self, boundary: Boundary, points: np.ndarray) -> InputBatch:
        """Of a few points, which is several times as quick as all of the batch."""
        named = zip(sorted(self.values), self.varies, strict=True)
        values = {name: np.asarray(self.values[name]).take(points * varies, -1) for name, varies in named}
        return InputBatch(values, boundary)


def row_bytes(wire_count: int) -> int:
    """About what one point's rows take."""
    return 64 * (wire_count + 2) ** 2


def tile_size_for(wire_count: int) -> int:
    """Enough points to hide the host's work."""
    return 1 << max(_ROWS_BYTES // row_bytes(wire_count), 1).bit_length() - 1


def cpu_tile_size(chunk: int) -> int:
    """Of a plain call. Large chunks have cheap points, and the host's work on a tile costs 5,000 of those."""
    return chunk * max(CHUNKS_IN_A_TILE, -(-_CHEAP_TILE // chunk) if chunk >= _CHEAP_CHUNK else 0)


def padded_size(points: int) -> int:
    """A GPU solves all of a chunk, so few points get a small one. Each size costs a compilation."""
    return 1 << 2 * -(-max(points - 1, _FEWEST_ON_A_GPU - 1).bit_length() // 2)


def tile_of(batch: InputBatch, size: int, chunk: int) -> Tile:
    """A NumPy batch of up to `size` points. Its last point fills up a chunk of up to `chunk`."""
    if active() == NUMPY:  # which takes any number
        return Tile(batch.values, np.array(batch.points), np.ones(len(batch.values), int))
    values, varies, count = {}, [], batch.points
    for name, value in sorted(batch.values.items()):
        tile = values[name] = aligned((*value.shape[:-1], size), np.float64)
        varies.append(value.strides[-1] != 0)
        if varies[-1]:
            tile[..., :count], tile[..., count : count + chunk] = value, value[..., -1:]
        else:
            tile[..., :chunk] = value[..., :1]
    return Tile(values, np.array(count), np.array(varies, int))


def first_of(outputs: Arrays, count: Any) -> Arrays:
    return {name: values[:count] for name, values in outputs.items()}


def concatenated(parts: Sequence[Arrays]) -> Arrays:
    if len(parts) == 1:
        return parts[0]
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def aligned(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.empty(size + _ALIGNMENT, np.uint8)
    start = -raw.ctypes.data % _ALIGNMENT
    return raw[start : start + size].view(dtype).reshape(shape)


def _rows_of(values: np.ndarray, size: int, chunk: int) -> np.ndarray:
    if active() == NUMPY or (len(values) == size and values.flags.c_contiguous):
        return values
    rows = aligned((size, *values.shape[1:]), values.dtype)
    rows[: len(values)], rows[len(values) : len(values) + -len(values) % chunk] = values, values[-1]
    return rows


def in_tiles(
    launch: Callable[..., Arrays], chunk: int, chunks: int, batch: InputBatch, *rows: Arrays
) -> Arrays:
    """One tile after another, in this thread."""
    size, parts = chunk * chunks, []
    if active() == NUMPY:
        size = chunk
    elif not ops.on_a_cpu():
        size = chunk = min(chunk, padded_size(batch.points))
    for start in range(0, batch.points, size):
        some = slice(start, start + size)
        tile = tile_of(batch.at(some), size, chunk)
        given = [{name: _rows_of(values[some], size, chunk) for name, values in one.items()} for one in rows]
        parts.append(first_of(launch(*tile, *given), tile.wanted))
    return concatenated(parts)
