"""`FlatFile`: the fields of a results file by the numbers of their points, in one file or in pieces."""

import contextlib
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np

from ..errors import RunError
from .checksums import OF_TILES
from .pieces import Pieces, boxes
from .reader import BLOCK_BYTES, axis_names, fields_in

_NEAR_BYTES = 2**13  # a gap that costs less to read than to skip


class _Dataset(NamedTuple):
    offset: int | None  # or None if another program has rewritten it in chunks
    grid: tuple[int, ...]
    inner: tuple[int, ...]
    dtype: np.dtype

    @property
    def point_bytes(self) -> int:
        return self.dtype.itemsize * math.prod(self.inner)


class Segment(NamedTuple):
    """One HDF5 file, which holds a run of points. It keeps nothing open, so it can be sent to a worker."""

    path: Path
    points: range
    datasets: dict[str, _Dataset]
    stamp: tuple[int, int]

    @classmethod
    def of(cls, file: h5py.File, path: Path, points: range, fields: list[str], axes: int) -> "Segment":
        def described(dataset: h5py.Dataset, axes: int) -> _Dataset:
            return _Dataset(
                dataset.id.get_offset(), dataset.shape[:axes], dataset.shape[axes:], dataset.dtype
            )

        datasets = {name: described(file[name], axes) for name in fields}
        datasets |= {OF_TILES: described(file[OF_TILES], 1)} if OF_TILES in file else {}
        return cls(path.absolute(), points, datasets, _stamp(path.stat()))

    @contextlib.contextmanager
    def opened(self) -> Iterator[Any]:
        with self.path.open("rb", buffering=0) as stream:
            if _stamp(os.fstat(stream.fileno())) != self.stamp:
                raise RunError(f"{self.path} has changed while it was being read")
            yield stream

    def rows(self, stream: Any, name: str, start: int, stop: int) -> np.ndarray:
        """Counted from its own first."""
        dataset = self.datasets[name]
        if dataset.offset is None:
            with h5py.File(stream, "r") as file:
                parts = [
                    file[name][tuple(slice(at, at + size) for at, size in zip(*box, strict=True))]
                    for box in boxes(start, stop, dataset.grid)
                ]
            return np.concatenate([part.reshape(-1, *dataset.inner) for part in parts])
        rows = np.empty((stop - start, *dataset.inner), dataset.dtype)
        remaining = rows.reshape(-1).view(np.uint8).data
        stream.seek(dataset.offset + start * dataset.point_bytes)
        while remaining:
            if not (count := stream.readinto(remaining)):
                raise RunError(f"{self.path} is cut short")
            remaining = remaining[count:]
        return rows

    def gathered(self, stream: Any, name: str, rows: np.ndarray) -> np.ndarray:
        """`rows` rise."""
        size = max(self.datasets[name].point_bytes, 1)
        breaks = (np.diff(rows) * size > max(_NEAR_BYTES, size)) | (np.diff(rows * size // BLOCK_BYTES) > 0)
        runs = np.split(rows, 1 + np.flatnonzero(breaks))
        return np.concatenate([self.rows(stream, name, run[0], run[-1] + 1)[run - run[0]] for run in runs])


def _stamp(status: os.stat_result) -> tuple[int, int]:
    return status.st_size, int(status.st_mtime)


class FlatFile(NamedTuple):
    segments: dict[int, Segment]  # by the number of each piece that can be read, or 0
    size: int  # points in each but the last
    shape: tuple[int, ...]
    tile_size: int
    fields: list[str]

    @classmethod
    def of(cls, file: h5py.File, path: Path, pieces: Pieces | None) -> "FlatFile":
        shape, fields = tuple(len(file[name]) for name in axis_names(file)), fields_in(file)
        size, segments = pieces.size if pieces else math.prod(shape), {}
        if not pieces:
            segments[0] = Segment.of(file, path, range(size), fields, len(shape))
        for piece in pieces.numbers if pieces else ():
            assert pieces
            if not isinstance(pieces.counts_in(piece), str):
                with contextlib.suppress(OSError, KeyError, RuntimeError), pieces.opened(piece) as own:
                    segments[piece] = Segment.of(
                        own, pieces.path_of(piece), pieces.points_of(piece), fields, 1
                    )
        return cls(segments, size, shape, int(file.attrs.get("tile_size", 2**12)), fields)

    @property
    def tile_count(self) -> int:
        return -(-math.prod(self.shape) // self.tile_size)

    def at(self, names: list[str], points: np.ndarray) -> dict[str, np.ndarray]:
        """At some points, in any order."""
        order = np.argsort(points, kind="stable")
        points, parts = points[order], []
        for some in np.split(points, 1 + np.flatnonzero(np.diff(points // self.size))):
            segment = self.segments[int(some[0]) // self.size]
            with segment.opened() as stream:
                parts.append([segment.gathered(stream, name, some - segment.points.start) for name in names])
        back = np.argsort(order, kind="stable")
        return {name: np.concatenate(own)[back] for name, *own in zip(names, *parts, strict=True)}
