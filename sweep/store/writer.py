"""Writing tiles so that a point's status is never on disk before its values are.

A tile is one run of bytes in each dataset. Its values and checksums are written at once; its statuses
wait for the next sync. So `status` is the only record of progress: a tile is done when none of it is pending.
In a file with no modes, `line_status` takes its place.
"""

import os
import queue
import threading
import time
from collections.abc import Iterator, Mapping
from types import TracebackType

import numpy as np

from ..errors import RunError
from ..kernels.modes.status import Status
from ..plan.planner import Plan
from .checksums import OF_TILES, tile_checksums
from .part import Part, part_of
from .reader import BLOCK_BYTES, count_statuses
from .skeleton import write_at
from .syncing import sync

SYNC_INTERVAL = 0.1  # seconds, at least, from one sync's start to the next
# Written and waiting for a sync: on a slow disk, what a kill costs and Ctrl-C waits for.
BACKLOG_BYTES = 2**29


def check_tile(plan: Plan, tile: int, values: Mapping[str, np.ndarray]) -> None:
    """The bytes go past HDF5, so any other type or size would be stored as rubbish."""
    for name in plan.fields:
        given, dtype = values[name], plan.fields[name].dtype
        shape = (len(plan.points_of(tile)), *plan.shape_of(name))
        if given.dtype != dtype or given.shape != shape:
            raise RunError(
                f"tile {tile} was not written: its {name!r} is {given.dtype} {given.shape}, "
                f"and the file holds {np.dtype(dtype)} {shape}"
            )


class TileWriter:
    """A context in which tiles are written. However it is left, what was written is then marked done."""

    def __init__(self, part: Part) -> None:
        self._part, self._plan = part, part.plan
        self.counts = np.zeros(len(Status), np.int64)  # of the modes, or else the lines, in finished tiles
        self._done = self._find_done() if part.resumed else None
        backlog = max(2, BACKLOG_BYTES // (self._plan.tile_size * self._plan.result_bytes))
        self._unmarked: queue.Queue[tuple[int, np.ndarray]] = queue.Queue(backlog)
        self._closing = threading.Event()
        self._failure: OSError | None = None
        self._marker = threading.Thread(target=self._keep_marking, name="wiresweep-sync", daemon=True)

    @property
    def points_done(self) -> int:
        return int(self.counts.sum()) // self._plan.marks_per_point

    def unfinished_tiles(self) -> Iterator[int]:
        tiles = self._plan.grid.tiles_in_order(self._plan.tile_size)
        return (tile for tile in tiles if self._done is None or not self._done[tile])

    def write(self, tile: int, values: Mapping[str, np.ndarray]) -> None:
        check_tile(self._plan, tile, values)
        while self._unmarked.full() and not self._failure:
            time.sleep(0.005)
        if self._failure:
            raise self._stopped_by(self._failure)
        try:
            for name in self._plan.fields:
                if name != self._plan.marker:
                    write_at(self._part.descriptor, self._offset(name, tile), values[name])
            if OF_TILES in self._part.offsets:
                checksums = tile_checksums(self._plan.fields, values)
                write_at(
                    self._part.descriptor, self._part.offsets[OF_TILES] + tile * checksums.nbytes, checksums
                )
        except OSError as error:
            raise self._stopped_by(error) from None
        self.counts += count_statuses(values[self._plan.marker])
        self._unmarked.put((tile, values[self._plan.marker].copy()))

    def __enter__(self) -> "TileWriter":
        self._marker.start()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self._closing.set()
        self._marker.join()
        if self._failure and error is None:
            raise self._stopped_by(self._failure)

    def _offset(self, name: str, tile: int) -> int:
        return self._part.offsets[name] + tile * self._plan.tile_size * self._plan.point_bytes[name]

    def _keep_marking(self) -> None:
        try:
            started = time.monotonic()
            while not self._closing.wait(started + SYNC_INTERVAL - time.monotonic()):
                started = time.monotonic()
                self._mark()
            self._mark()
            sync(self._part.descriptor)
        except OSError as error:  # after a failed sync nothing written can be trusted, so mark no more
            self._failure = error

    def _mark(self) -> None:
        written = [self._unmarked.get() for _ in range(self._unmarked.qsize())]
        if written:
            sync(self._part.descriptor)
        for tile, status in written:
            write_at(self._part.descriptor, self._offset(self._plan.marker, tile), status)

    def _find_done(self) -> np.ndarray:
        plan = self._plan
        done = np.zeros(plan.tile_count, bool)
        tile_bytes = plan.tile_size * plan.marks_per_point
        step = max(1, BLOCK_BYTES // tile_bytes)
        for first in range(0, plan.tile_count, step):
            length = min(step * tile_bytes, plan.spec.points * plan.marks_per_point - first * tile_bytes)
            raw = os.pread(self._part.descriptor, length, self._offset(self._plan.marker, first))
            status = np.frombuffer(raw, np.uint8)
            whole = np.minimum.reduceat(status, np.arange(0, length, tile_bytes)) != Status.PENDING
            done[first : first + step] = whole
            self.counts += count_statuses(status[np.repeat(whole, tile_bytes)[:length]])
        return done

    def _stopped_by(self, error: OSError) -> RunError:
        return RunError(
            f"cannot write {part_of(self._part.output)}: {error.strerror}. "
            "Its finished tiles are kept, and the same command resumes it"
        )
