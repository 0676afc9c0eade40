"""Opening a results file, finished or still being written."""

import errno
import io
import math
import os
import re
import struct
from collections.abc import Iterator
from pathlib import Path

import h5py
import numpy as np

from ..design_fields import LONG_NAMES, DesignStatus
from ..errors import DamagedFile, InputError
from ..kernels.modes.status import Status
from ..kernels.outputs import ALWAYS_STORED, OUTPUTS, SINGLE
from .format import FORMAT_VERSIONS, HDF5_ERRORS, PART_SUFFIX, WHOLE, free_in
from .pieces import allow_all_open, check_pieces, pieces_of

StrPath = str | os.PathLike[str]
BLOCK_BYTES = 2**22
HEAD_BYTES = 2**16


class _LiveFile(io.FileIO):
    """h5py drops a file object without closing it."""

    def __del__(self) -> None:
        self.close()


def source_of(path: StrPath) -> tuple[str | io.FileIO, dict[str, bool]]:
    """What to open `path` by, and h5py's options.

    Through a file object HDF5 neither takes a lock nor buffers data, which could hand back the zeros
    of a point that has since been solved. But it finds pieces only from a name.
    """
    name = os.fspath(path)
    if not name.endswith(PART_SUFFIX) and not _cannot_lock(name):
        return name, {}
    with h5py.File(_LiveFile(name), "r") as file:
        return (name, {"locking": False}) if "pieces" in file.attrs else (_LiveFile(name), {})


def _cannot_lock(name: str) -> bool:
    """Some network file systems have no locks. Nor can a file take one while it is open without."""
    try:
        h5py.File(name, "r").close()
    except HDF5_ERRORS as error:
        return bool(re.search("(?i)unable to lock|locking flag", str(error))) and not isinstance(
            error, BlockingIOError
        )
    return False


def open_results(
    path: StrPath, descriptor: int | None = None, all_at_once: bool = True, minds_pieces: bool = True
) -> h5py.File:
    """The file, read-only. Anything but a results file that this release can read is an InputError.

    Given a `descriptor` of the file, it reads through that, leaves it open, and minds no pieces. Unless
    `all_at_once`, any pieces must be read one by one.
    """
    path = Path(path)
    try:
        with io.FileIO(path if descriptor is None else descriptor, closefd=descriptor is None) as stream:
            stream.seek(0)
            head = stream.read(HEAD_BYTES)
    except OSError as error:
        part, hint = f"{path}{PART_SUFFIX}", ""
        if os.path.exists(part):  # noqa: PTH110
            hint = f" (its sweep is not finished: see {part})"
        elif isinstance(error, PermissionError) and path.suffix == PART_SUFFIX:
            hint = " (on an SMB share it cannot be read until its run stops)"
        raise InputError(f"cannot read {path}: {error.strerror}{hint}") from None
    file = None
    try:
        source, options = (
            source_of(path) if descriptor is None else (_LiveFile(descriptor, closefd=False), {})
        )
        file = h5py.File(source, "r", **options)
        _check_heaps(head)
        _check(file, path)
        if (pieces := pieces_of(file, path)) and descriptor is None and minds_pieces:
            check_pieces(pieces, path, finished=path.suffix != PART_SUFFIX)
            if all_at_once:
                allow_all_open(pieces, path)
    except HDF5_ERRORS as error:
        if file is not None:
            file.close()
        raise error if isinstance(error, InputError) else _unreadable(path, error) from None
    return file


def _unreadable(path: Path, error: Exception) -> InputError:
    if isinstance(error, BlockingIOError):
        return InputError(f"{path} is open for writing in another program")
    if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EIO, errno.ESTALE):
        return InputError(f"cannot read {path}: {os.strerror(error.errno)}")
    if "signature not found" in str(error):
        return InputError(f"{path} is not an HDF5 file")
    return DamagedFile(f"{path} is damaged: {'it is cut short' if 'truncated' in str(error) else error}")


def _check_heaps(head: bytes) -> None:
    """HDF5 loops for ever on a global heap, where it keeps strings, that has been partly zeroed."""
    for heap in re.finditer(b"GCOL\x01\0\0\0(.{8})", head, re.DOTALL):
        place, end = heap.end(), min(heap.start() + int.from_bytes(heap[1], "little"), len(head))
        while place + 16 <= end:
            index, size = struct.unpack_from("<H6xQ", head, place)
            if index == size == 0:
                raise ValueError("part of it has been overwritten with zeros")
            place += 16 + size + -size % 8 if index else size  # object 0 is the free space


def _check(file: h5py.File, path: Path) -> None:
    version = file.attrs.get("format_version")
    if not isinstance(version, int | np.integer) or not isinstance(file.attrs.get("spec"), str):
        if "piece" in file.attrs:
            raise InputError(
                f"{path} is one piece of a results file: name the file that is beside its folder"
            )
        if any(name.startswith("checksums.") for name in file):
            raise ValueError("its attributes are lost")
        raise InputError(f"{path} is an HDF5 file, but not one of wiresweep's results")
    if version not in FORMAT_VERSIONS:
        raise InputError(
            f"{path} has format {version}, and this wiresweep reads up to format {max(FORMAT_VERSIONS)}: "
            "upgrade it"
        )
    if not isinstance(file.attrs.get("model"), str):
        raise ValueError("it has no attribute 'model'")
    for name in ALWAYS_STORED if version == WHOLE else [marker_of(file)]:
        if not isinstance(file.get(name), h5py.Dataset):
            raise ValueError(f"it has no dataset {name!r}")
    axes = axis_names(file)
    for name in OUTPUTS.keys() & file.keys() - {*axes, *free_in(file.attrs)}:
        dataset, field = file[name], OUTPUTS[name]
        if dataset.ndim > 1:  # else it may be a parameter with a name such as R
            shape = tuple(len(file[scale]) for scale in (*axes, *field.dimensions))
            dtypes = [field.dtype, *[SINGLE[field.dtype]] * int(version != WHOLE)]
            if dataset.shape != shape or dataset.dtype not in map(np.dtype, dtypes):
                raise ValueError(
                    f"{name!r} is {dataset.dtype} {dataset.shape}, not {np.dtype(field.dtype)} {shape}"
                )
    for owner in (file, *file.values()):
        for value in owner.attrs.values():  # damage shows only when they are read
            if isinstance(value, str):
                value.encode()


def pending_in_finished(path: StrPath) -> InputError:
    return InputError(
        f"{path} is damaged: it has its final name, but some points have status 0, as if never solved. "
        "`wiresweep verify` finds all the damage, and says how to mend it"
    )


def marker_of(file: h5py.File) -> str:
    """The status that says which points are done."""
    return "status" if "status" in file or "line_status" not in file else "line_status"


def fields_in(file: h5py.File) -> list[str]:
    """A parameter may have the name of one, and is its own `long_name`."""
    outputs = [
        name
        for name, field in OUTPUTS.items()
        if name in file and file[name].attrs.get("long_name") == field.long_name
    ]
    return [*outputs, *free_in(file.attrs), *LONG_NAMES] if free_in(file.attrs) else outputs


def axis_names(file: h5py.File) -> tuple[str, ...]:
    marker = marker_of(file)
    dimensions = list(file[marker].dims)[: -1 if marker == "status" else None]
    if not dimensions or not all(len(dimension) and dimension[0].name for dimension in dimensions):
        raise ValueError(f"{marker!r} has lost its axes")
    return tuple(dimension[0].name.lstrip("/") for dimension in dimensions)


def blocks_of(dataset: h5py.Dataset) -> Iterator[np.ndarray]:
    """The whole dataset, a bounded piece at a time."""
    shape = dataset.shape
    cut = next(k for k in range(len(shape)) if math.prod(shape[k + 1 :]) <= BLOCK_BYTES)
    step = BLOCK_BYTES // math.prod(shape[cut + 1 :])
    for outer in np.ndindex(shape[:cut]):
        for start in range(0, shape[cut], step):
            yield dataset[(*outer, slice(start, start + step))]


def count_statuses(status: np.ndarray) -> np.ndarray:
    """How many there are of each. `bincount` would first widen every byte to eight."""
    return np.array([np.count_nonzero(status == value.value) for value in Status])


def has_line_status(file: h5py.File) -> bool:
    """Older files have none, and an axis may have that name."""
    return "line_status" in file and "flag_values" in file["line_status"].attrs


def status_counts(file: h5py.File, name: str = "status") -> dict[Status, int]:
    """The number of modes, or of lines, with each status."""
    counts = sum(map(count_statuses, blocks_of(file[name])), np.zeros(len(Status), np.int64))
    return dict(zip(Status, counts.tolist(), strict=True))


def tally_of(statuses: h5py.Dataset) -> tuple[dict[DesignStatus, int], dict[DesignStatus, int]]:
    """The number of points with each status of their design, and the first of them."""
    counts, firsts, start = dict.fromkeys(DesignStatus, 0), dict[DesignStatus, int](), 0
    for block in blocks_of(statuses):
        for status, first, count in zip(
            *np.unique(block, return_index=True, return_counts=True), strict=True
        ):
            counts[DesignStatus(status)] += int(count)
            firsts.setdefault(DesignStatus(status), start + int(first))
        start += block.size
    return counts, firsts
