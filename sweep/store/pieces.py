"""A results file in pieces: its datasets are views of files in a folder beside it, each a run of points.

A piece is written under another name and renamed when it is on disk, so one that is there is whole unless
something else has damaged it. HDF5 reads a piece that it cannot open as NaN and status 0.
"""

import contextlib
import math
import re
import resource
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
import psutil

from ..errors import InputError
from .format import HDF5_ERRORS

MOST_PIECES = 512  # HDF5 keeps each piece open once it has read from it
SPARE_DESCRIPTORS = 256
_FOLDER = re.compile(r"[\w.-]*\.pieces-[0-9a-f]{8}", re.ASCII)
_OURS = re.compile(r"[0-9]+\.h5|[0-9a-f]{32}\.(draft|running)")
MISSING = "is missing"
_TOO_MANY_FILES = (
    "this process has too many files open to open its pieces. Close some, raise `ulimit -n`, or make one "
    "file of it with `wiresweep pack`"
)


class Pieces(NamedTuple):
    folder: Path
    size: int  # points in each but the last
    points: int

    @property
    def numbers(self) -> range:
        return range(-(-self.points // self.size))

    def points_of(self, piece: int) -> range:
        return range(piece * self.size, min((piece + 1) * self.size, self.points))

    def path_of(self, piece: int) -> Path:
        return self.folder / f"{piece:03}.h5"

    def label_of(self, piece: int) -> str:
        """It is stored in the piece, so that no other file can pass for it."""
        return f"{self.folder.name}/{self.path_of(piece).name}"

    @contextlib.contextmanager
    def opened(self, piece: int) -> Iterator[h5py.File]:
        """As a stream, which needs no lock and shares nothing with a view that has it open."""
        with self.path_of(piece).open("rb", buffering=0) as stream, h5py.File(stream, "r") as file:
            yield file

    def counts_in(self, piece: int) -> np.ndarray | str:
        """How many there are of each status, or else what is wrong with the piece."""
        try:
            with self.opened(piece) as file:
                ours = file.attrs.get("piece") == self.label_of(piece).encode()
                return file["counts"][...] if ours else "belongs to another file"
        except FileNotFoundError:
            return MISSING
        except (OSError, KeyError, RuntimeError) as error:
            if isinstance(error, PermissionError):
                return "may not be read"
            return "is cut short" if "truncated" in str(error) else "is damaged"

    def bytes_on_disk(self) -> int:
        return sum(path.stat().st_size for path in self.folder.glob("*.h5"))

    def scratch(self, kind: str) -> Path:
        return self.folder / f"{uuid.uuid4().hex}.{kind}"

    def clear(self, pattern: str) -> None:
        for path in self.folder.glob(pattern):
            if _OURS.fullmatch(path.name):
                path.unlink(missing_ok=True)

    def delete_unless_used(self) -> Path | None:
        """Gives a file beside the folder that still needs it. Whatever else is in the folder stays."""
        with contextlib.suppress(OSError):
            homes = {self.folder.parent, self.folder.resolve().parent}  # two, if the folder is a link
            beside = (path for home in homes for path in home.iterdir())
            if user := next(filter(self._is_used_by, sorted(beside)), None):
                return user
            self.clear("*")
            self.folder.rmdir()
        return None

    def _is_used_by(self, path: Path) -> bool:
        with contextlib.suppress(*HDF5_ERRORS):
            if path.is_file():
                with path.open("rb") as stream, h5py.File(stream, "r") as file:
                    return self.folder.name == str(file.attrs.get("pieces"))
        return False

    def watched(self, path: Path) -> "Watch":
        return Watch(self, path, frozenset(self.folder.glob("*.h5")))


class Watch(NamedTuple):
    """HDF5 says nothing when it cannot open a piece."""

    pieces: Pieces
    path: Path
    present: frozenset[Path]  # when the file was opened

    @contextlib.contextmanager
    def reading(self) -> Iterator[None]:
        # Other files may have been opened since, or this is another process.
        if 0 <= _raise_limit(len(self.present)) < _open_files() + len(self.present):
            raise InputError(f"cannot read {self.path}: {_TOO_MANY_FILES}")
        yield
        if not self.present.issubset(self.pieces.folder.glob("*.h5")):
            raise InputError(f"the pieces of {self.path} were packed, moved or deleted: open it again")


def folder_for(output: Path) -> Path:
    """A new name for each run, so that an older file stays whole until it is replaced."""
    stem = re.sub(r"[^\w.-]", "_", output.name[:100], flags=re.ASCII)  # HDF5 reads a % in it as a pattern
    return output.parent.absolute() / f"{stem}.pieces-{uuid.uuid4().hex[:8]}"


def pieces_of(file: h5py.File, path: Path) -> Pieces | None:
    if "pieces" not in file.attrs:
        return None
    name, size, points = (file.attrs[key] for key in ("pieces", "piece_size", "points"))
    if not _FOLDER.fullmatch(name) or not 0 < points <= MOST_PIECES * size:
        raise ValueError("its pieces are not described as wiresweep does")
    beside = path.parent.absolute() / name
    return Pieces(beside if beside.exists() else path.resolve().parent / name, int(size), int(points))


def pieces_freed_with(path: Path) -> Pieces | None:
    """Those of a file that is about to be replaced. A link's belong to the file that it leads to."""
    with contextlib.suppress(*HDF5_ERRORS):
        if path.is_file() and not path.is_symlink():
            with path.open("rb") as stream, h5py.File(stream, "r") as file:
                return pieces_of(file, path)
    return None


def check_pieces(pieces: Pieces, path: Path, finished: bool) -> None:
    """An unfinished file lacks some as a matter of course."""
    if finished and not pieces.folder.is_dir():
        raise InputError(f"{path} is in pieces, and their folder {pieces.folder.name} is not beside it")
    found = {piece: pieces.counts_in(piece) for piece in pieces.numbers}
    faults = [
        f"{pieces.label_of(piece)} {fault}"
        for piece, fault in found.items()
        if isinstance(fault, str) and (finished or fault != MISSING)
    ]
    if faults:
        more = f", and {len(faults) - 3} more" * (len(faults) > 3)
        cure = (
            "`wiresweep verify` says how to mend it"
            if finished
            else "To solve those points again, repeat the run"
        )
        raise InputError(f"{path} is not whole: its piece {', '.join(faults[:3])}{more}. {cure}")


def allow_all_open(pieces: Pieces, path: Path) -> None:
    needed = len(pieces.numbers) + SPARE_DESCRIPTORS
    if 0 <= (limit := _raise_limit(len(pieces.numbers))) < needed:
        raise InputError(
            f"reading {path} takes {needed} open files, its pieces among them, and this process may "
            f"have only {limit}: raise `ulimit -n`, or make one file of it with `wiresweep pack`"
        )


def _raise_limit(more: int) -> int:
    """As far as is allowed, so that so many more files can be opened. It gives the limit."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if 0 <= soft < (wanted := _open_files() + more + SPARE_DESCRIPTORS):
        resource.setrlimit(resource.RLIMIT_NOFILE, (soft := wanted if hard < 0 else min(wanted, hard), hard))
    return soft


def _open_files() -> int:
    try:
        return psutil.Process().num_fds()
    except (OSError, psutil.Error):  # counting takes a descriptor too
        return resource.getrlimit(resource.RLIMIT_NOFILE)[0]


def boxes(start: int, stop: int, shape: tuple[int, ...]) -> Iterator[tuple[tuple[int, ...], tuple[int, ...]]]:
    """The corners and sizes of the boxes that make up a run of a grid's points, in order."""
    strides = [math.prod(shape[axis + 1 :]) for axis in range(len(shape))]
    while start < stop:
        corner = tuple(start // stride % count for stride, count in zip(strides, shape, strict=True))
        axis = next(k for k, stride in enumerate(strides) if start % stride == 0 and stride <= stop - start)
        steps = min((stop - start) // strides[axis], shape[axis] - corner[axis])
        yield corner, (*[1] * axis, steps, *shape[axis + 1 :])
        start += steps * strides[axis]


def add_view(
    file: h5py.File, name: str, pieces: Pieces, grid: tuple[int, ...], inner: tuple[int, ...], dtype: Any
) -> h5py.Dataset:
    """A virtual dataset. In a piece, the dataset of that name has the point first, and then `inner`."""
    properties = h5py.h5p.create(h5py.h5p.DATASET_CREATE)
    blank = {"c": complex(np.nan, np.nan), "f": np.nan, "u": 0}[np.dtype(dtype).kind]
    properties.set_fill_value(np.array([blank], dtype))
    for piece in pieces.numbers:
        points, place = pieces.points_of(piece), h5py.h5s.create_simple((*grid, *inner))
        place.select_none()
        for corner, sizes in boxes(points.start, points.stop, grid):
            place.select_hyperslab((*corner, *[0] * len(inner)), (*sizes, *inner), op=h5py.h5s.SELECT_OR)
        source = h5py.h5s.create_simple((len(points), *inner))
        properties.set_virtual(place, pieces.label_of(piece).encode(), name.encode(), source)
    kind, space = h5py.h5t.py_create(np.dtype(dtype), logical=True), h5py.h5s.create_simple((*grid, *inner))
    return h5py.Dataset(h5py.h5d.create(file.id, name.encode(), kind, space, dcpl=properties))
