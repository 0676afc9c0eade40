"""Writing pieces: what a worker does for each, and the books that the coordinator keeps."""

import contextlib
import os
import uuid
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import h5py
import numpy as np

from ..errors import RunError, SpecWarning
from ..kernels.modes.status import Status
from ..plan.planner import Plan
from .checksums import OF_TILES, tile_checksums
from .pieces import MISSING, MOST_PIECES, Pieces, folder_for
from .reader import count_statuses
from .skeleton import reserve, write_at
from .syncing import sync, sync_folder
from .writer import check_tile

# A piece is what a kill loses, and costs the coordinator some milliseconds.
MOST_TILES, PIECES_FOR_A_THREAD = 64, 4


def new_pieces(output: Path, plan: Plan, threads: int) -> Pieces:
    tiles = min(plan.tile_count // (PIECES_FOR_A_THREAD * max(threads, 1)), MOST_TILES)
    tiles = max(tiles, -(-plan.tile_count // MOST_PIECES))
    return Pieces(folder_for(output), tiles * plan.tile_size, plan.spec.points)


def require_shared(folder: Path, workers_without: Callable[[Path, int], list[str]]) -> None:
    """By a file of a new name, since a worker may have a folder of its own at the same path."""
    probe = folder.absolute() / f".wiresweep-{uuid.uuid4().hex}"
    try:
        probe.touch()
        blind = workers_without(probe, os.W_OK)
    except OSError as error:
        raise RunError(f"cannot write in {folder}: {error.strerror}") from None
    finally:
        with contextlib.suppress(OSError):
            probe.unlink()
    if blind:
        raise RunError(
            f"the worker at {blind[0]}{f' and {len(blind) - 1} more' * (len(blind) > 1)} cannot write in "
            f"{probe.parent}: pieces need a folder that every worker has at the same path"
        )


def write_piece(
    pieces: Pieces, piece: int, running: Path, plan: Plan, solve: Callable[[int], Mapping[str, np.ndarray]]
) -> np.ndarray:
    """Solves and writes one piece, as long as the file `running` is there, and counts its statuses."""
    points, draft = pieces.points_of(piece), pieces.scratch("draft")
    counts = np.zeros(len(Status), np.int64)
    try:
        _require_running(running)
        with draft.open("x+b", buffering=0) as stream:
            # A limit on file size is met here, as HDF5 cannot close a file after a failed write.
            stream.truncate(len(points) * plan.result_bytes + plan.checksum_bytes(len(points)) + 2**16)
            stream.truncate(0)
            with h5py.File(stream, "w", libver=("earliest", "v110")) as file:
                # Text of a fixed length is kept out of the global heap, whose damage can hang HDF5.
                file.attrs["piece"] = np.bytes_(pieces.label_of(piece))
                shapes = {name: (len(points), *plan.shape_of(name)) for name in plan.fields}
                offsets = {
                    name: reserve(file, name, shape, plan.fields[name].dtype).id.get_offset()
                    for name, shape in shapes.items()
                }
                of_counts = reserve(file, "counts", counts.shape, "<i8").id.get_offset()
                firsts, checksums = points[:: plan.tile_size], []
                of_checksums = reserve(file, OF_TILES, (len(firsts) * len(offsets),), "<u8").id.get_offset()
            for first in firsts:
                _require_running(running)
                values = solve(first // plan.tile_size)
                check_tile(plan, first // plan.tile_size, values)
                counts += count_statuses(values[plan.marker])
                checksums.append(tile_checksums(plan.fields, values))
                for name, offset in offsets.items():
                    place = offset + (first - points.start) * plan.point_bytes[name]
                    write_at(stream.fileno(), place, values[name])
            write_at(stream.fileno(), of_counts, counts)
            write_at(stream.fileno(), of_checksums, np.concatenate(checksums))
            sync(stream.fileno(), metadata=True)
        draft.replace(pieces.path_of(piece))
    except OSError as error:
        raise RunError(
            f"cannot write {pieces.path_of(piece)}: {error.strerror or error}. The finished pieces are kept, "
            "and the same command resumes the sweep"
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()
    sync_folder(draft)
    return counts


def _require_running(running: Path) -> None:
    if not running.exists():
        raise RunError(
            f"a worker cannot see {running.parent}: every worker needs that folder at the same path"
        )


class PieceBooks:
    """Which pieces are done, and the statuses in them."""

    def __init__(self, pieces: Pieces) -> None:
        self.pieces, self.points_done = pieces, 0
        self.counts = np.zeros(len(Status), np.int64)
        self.unfinished: list[int] = []
        for piece in pieces.numbers:
            if not isinstance(found := pieces.counts_in(piece), str):
                self.enter(piece, found)
                continue
            self.unfinished.append(piece)
            if found != MISSING:
                message = f"the piece {pieces.label_of(piece)} {found}, and is solved again"
                warnings.warn(message, SpecWarning, stacklevel=2)

    def enter(self, piece: int, counts: np.ndarray) -> None:
        self.counts += counts
        self.points_done += len(self.pieces.points_of(piece))

    @contextlib.contextmanager
    def running(self) -> Iterator[Path]:
        """The file by which workers know to go on. Those of a coordinator that was killed now stop."""
        self.pieces.folder.mkdir(exist_ok=True)
        sync_folder(self.pieces.folder)
        self._clear()
        try:
            (sign := self.pieces.scratch("running")).touch()
            yield sign
        finally:
            with contextlib.suppress(OSError):
                self._clear()

    def _clear(self) -> None:
        self.pieces.clear("*.running")
        self.pieces.clear("*.draft")
