"""The life of `OUT.h5.part`: made whole under another name, locked while written, renamed when done."""

import contextlib
import dataclasses
import errno
import fcntl
import json
import os
import re
import shutil
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError, RunError, SpecWarning
from ..kernels.backend import JAX, NUMPY
from ..plan.planner import Plan
from ..summary import in_bytes
from .checksums import OF_TILES
from .format import PART_SUFFIX
from .pieces import Pieces, pieces_freed_with, pieces_of
from .reader import open_results
from .skeleton import write_skeleton
from .syncing import sync, sync_folder

# What the last bits depend on.
MAKERS = {
    JAX: ("wiresweep_version", "jax_version", "jaxlib_version", "device", "processor"),
    NUMPY: ("wiresweep_version", "numpy_version", "processor"),
}
# Endings that promise something other than HDF5, and the way to what was probably wanted.
OTHER_FORMATS = {
    r"csv|parquet|tsv|txt|xlsx?|ods|s\d+p|ts": (
        "`wiresweep export` writes CSV, Parquet and Touchstone files from it"
    ),
    r"png|jpe?g|gif|tiff?|webp|svg|pdf|e?ps|html?": "`wiresweep plot` draws figures from it",
    r"json|toml|ya?ml|xml|np[yz]|mat|pkl|pickle|feather|zarr|sqlite|db|zip|tar|gz|bz2|xz": (
        "`ws.open` reads it in Python"
    ),
}


def part_of(output: Path) -> Path:
    return Path(f"{output}{PART_SUFFIX}")


class Begun(NamedTuple):
    backend: str
    fingerprint: str | None


def begun_with(output: Path) -> Begun | None:
    """Of the `.part`, if one can be read. One that names no back end is from before there was a choice."""
    with contextlib.suppress(InputError), open_results(part_of(output), minds_pieces=False) as file:
        return Begun(NUMPY if file.attrs.get("backend") == NUMPY else JAX, file.attrs.get("fingerprint"))
    return None


def check_output(output: Path, overwrite: bool) -> None:
    try:
        if output.exists() and not output.is_file():
            raise InputError(f"the output {output} is a folder or a device, not a file")
        if output.name.endswith(PART_SUFFIX):
            raise InputError(f"give the output its final name, {output.with_suffix('')}, not {output}")
        if output.exists() and not overwrite:
            raise InputError(f"{output} exists: choose another name, or pass --overwrite to replace it")
        if not output.parent.is_dir():
            raise InputError(f"cannot write {output}: there is no folder {output.parent}")
    except OSError as error:
        raise InputError(f"cannot write {output}: {error.strerror}") from None
    for endings, advice in OTHER_FORMATS.items():
        if re.fullmatch(endings, output.suffix[1:], re.IGNORECASE):
            message = f"{output} will be an HDF5 file, not {output.suffix}: name it .h5, and then {advice}"
            warnings.warn(message, SpecWarning, stacklevel=3)


@dataclasses.dataclass(frozen=True)
class Part:
    output: Path
    descriptor: int
    plan: Plan  # with the tile size and the order that the file was begun with
    offsets: Mapping[str, int]  # where each field's values start, and the checksums if it has any
    resumed: bool
    pieces: Pieces | None = None  # which then hold the values

    def finish(self, overwrite: bool) -> None:
        """Give the file its final name. All of it must be on disk already."""
        part = part_of(self.output)
        if not _is_at(self.descriptor, part):
            raise RunError(f"{part} was moved or deleted during the run")
        if self.output.exists() and not overwrite:
            raise RunError(
                f"{self.output} appeared during the run and was left alone: the results are in {part}"
            )
        replaced = pieces_freed_with(self.output)
        part.replace(self.output)
        with contextlib.suppress(OSError):  # HDF5 cannot open a file that we still lock
            fcntl.flock(self.descriptor, fcntl.LOCK_UN)
        sync_folder(self.output)
        if replaced and not (self.pieces and self.pieces.folder.name == replaced.folder.name):
            replaced.delete_unless_used()


@contextlib.contextmanager
def open_part(
    output: Path, plan: Plan, provenance: Mapping[str, str], pieces: Pieces | None = None
) -> Iterator[Part]:
    """The locked `.part` of this sweep: the one that is there, or a new one, in `pieces` if given."""
    path = part_of(output)
    resumed = os.path.lexists(path)
    descriptor = _locked(path, path, create=False) if resumed else _create(path, plan, provenance, pieces)
    try:
        plan, offsets, pieces = _read(path, descriptor, plan, provenance)
        if resumed:
            in_pieces = pieces.bytes_on_disk() if pieces else 0
            _check_room(path, plan, 512 * os.fstat(descriptor).st_blocks + in_pieces)
        yield Part(output, descriptor, plan, offsets, resumed, pieces)
    finally:
        os.close(descriptor)


def _busy(part: Path) -> InputError:
    return InputError(f"{part} is in use by another process: wait for it to end, or choose another output")


def _is_at(descriptor: int, path: Path) -> bool:
    try:
        return os.path.samestat(os.fstat(descriptor), path.stat())
    except FileNotFoundError:
        return False


def _locked(path: Path, part: Path, create: bool) -> int:
    """A descriptor that holds the file's lock. The system drops it however the process ends."""
    try:
        descriptor = os.open(path, os.O_RDWR | (os.O_CREAT | os.O_NOFOLLOW if create else 0), 0o666)
    except OSError as error:
        kind = RunError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot write {part}: {error.strerror}") from None
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        ours = _is_at(descriptor, path)  # its last holder may have renamed it since we opened it
    except (BlockingIOError, PermissionError):  # the second is how SMB says it
        ours = False
    except OSError:
        ours = True
        message = f"the file system of {part} has no locks: make sure that no other run writes it"
        warnings.warn(message, SpecWarning, stacklevel=2)
    if not ours:
        os.close(descriptor)
        raise _busy(part)
    return descriptor


def _create(part: Path, plan: Plan, provenance: Mapping[str, str], pieces: Pieces | None) -> int:
    """A kill in here leaves only the draft, which the next run takes over."""
    draft = Path(f"{part}.new")
    descriptor = _locked(draft, part, create=True)
    try:
        if part.exists():
            raise _busy(part)
        os.ftruncate(descriptor, 0)
        _check_room(part, plan, 0)
        write_skeleton(descriptor, plan, provenance, pieces)
        sync(descriptor, metadata=True)
        draft.rename(part)
    except BaseException as error:
        draft.unlink(missing_ok=True)
        os.close(descriptor)
        if isinstance(error, OSError):
            raise RunError(f"cannot make {part} ({_extent(plan)}): {error.strerror or error}") from None
        raise
    sync_folder(part)
    return descriptor


def _read(
    part: Path, descriptor: int, plan: Plan, provenance: Mapping[str, str]
) -> tuple[Plan, dict[str, int], Pieces | None]:
    advice = "it was left untouched: delete it to start again, or choose another output"
    try:
        file = open_results(part, descriptor)  # on an SMB share no other can read what this one locks
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    with file:
        if "pieces" in file.attrs:
            advice += f". Its pieces are in the folder {file.attrs['pieces']}, which a copy of it may share"
        if file.attrs.get("fingerprint") != plan.spec.fingerprint:
            raise InputError(f"{part} belongs to a different sweep; {advice}")
        plan = dataclasses.replace(plan, line_status="line_status" in file)
        offsets = {name: file[name].id.get_offset() if name in file else 0 for name in plan.fields}
        offsets |= {OF_TILES: file[OF_TILES].id.get_offset()} if OF_TILES in file else {}
        pieces = pieces_of(file, part)
        if not (pieces or all(offsets.values())) or "tile_size" not in file.attrs:
            raise InputError(f"{part} was changed by another program; {advice}")
        if changes := [
            f"{key} {file.attrs.get(key)}"
            for key in MAKERS[plan.backend]
            if file.attrs.get(key, provenance[key]) != provenance[key]
        ]:
            message = f"{part} was begun with {', '.join(changes)}: the last digits may differ"
            warnings.warn(message, SpecWarning, stacklevel=2)
        if (reused := file.attrs.get("reused")) != (plan.reused and plan.reused.attributes["reused"]):
            took = ", ".join(f"{count:,} points of {name}" for name, count in json.loads(reused or "[]"))
            message = f"{part} was begun reusing {took or 'nothing'}: the last digits may differ"
            warnings.warn(message, SpecWarning, stacklevel=2)
        order = int(file.attrs["order"]) if "order" in file.attrs and "tolerance" not in file.attrs else None
        scheme = plan.scheme if "interpolated_to" in file.attrs else None
        plan = dataclasses.replace(
            plan, tile_size=int(file.attrs["tile_size"]), begun_at=order, scheme=scheme
        )
        return plan, offsets, pieces


def _extent(plan: Plan) -> str:
    return f"{plan.spec.points:,} points, {in_bytes(plan.file_bytes)}"


def _check_room(part: Path, plan: Plan, taken: int) -> None:
    free = shutil.disk_usage(part.parent).free
    if plan.file_bytes - taken > free:
        raise InputError(
            f"the sweep ({_extent(plan)}) does not fit: {part} needs {in_bytes(plan.file_bytes - taken)}"
            f"{' more' if taken else ''}, and its disk has {in_bytes(free)} free. "
            + (
                "Make room, and run the same command"
                if taken
                else "Use fewer points or fewer [output] fields"
            )
        )
