"""`ws.pack`: making one ordinary file of a file in pieces."""

import shutil
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path

import h5py
from tqdm import tqdm

from .. import signals
from ..errors import DamagedValues, InputError, SpecWarning
from ..summary import counted, in_bytes
from .checksums import OF_HEADER, OF_TILES
from .flat import FlatFile
from .format import PART_SUFFIX
from .pieces import Pieces, pieces_freed_with, pieces_of
from .reader import BLOCK_BYTES, StrPath, open_results
from .saving import replacing
from .skeleton import reserve, reserve_checksums, seal, write_at
from .syncing import sync, sync_folder
from .verifying import inspected

_OF_PIECES = ("pieces", "piece_size", "points", "packed_format")
_OF_SCALES = ("CLASS", "NAME", "REFERENCE_LIST", "DIMENSION_LIST")  # which HDF5 keeps itself


def pack(
    path: StrPath, output: StrPath | None = None, *, overwrite: bool = False, quiet: bool = False
) -> Path:
    """Make one ordinary file of a results file and its pieces, and give its path.

    It takes the place of `path`, and the pieces are deleted unless a copy beside them needs them. With an
    `output`, both stay as they are. The pieces are verified first: damage raises InputError, and changes
    nothing. `quiet` hides the progress bars and the summary.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"axes": {"frequency": ["1 MHz", "1 GHz"]}, "wire": wire}
    >>> ws.pack(ws.run(spec, "pack.h5", pieces=True, quiet=True), quiet=True).name
    'pack.h5'
    """
    path, target = Path(path).expanduser(), Path(output or path).expanduser()
    with open_results(path, all_at_once=False) as file:
        if (pieces := pieces_of(file, path)) is None:
            raise InputError(f"{path} is one ordinary file already")
        if path.suffix == PART_SUFFIX:
            raise InputError(f"{path} is not finished: resume its run first")
        replaced, size = pieces_freed_with(target) if output else None, _packed_bytes(file)
        flat = FlatFile.of(file, path, pieces)
        if (report := inspected(file, path, flat, quiet).report).damage:
            raise DamagedValues(f"nothing was packed, as {report}")
        if not report.has_checksums:
            warnings.warn(str(report), SpecWarning, stacklevel=2)
        with (
            signals.held_back() as stopped,
            replacing(target, path if output else None, overwrite or not output) as draft,
            tqdm(
                total=size, unit="B", unit_scale=True, delay=2, disable=quiet or None, leave=False
            ) as progress,
        ):
            for written in _write_packed(file, pieces, flat.tile_count, draft):
                progress.update(written)
                if stopped():
                    raise KeyboardInterrupt
    sync_folder(target.resolve())
    outcome = f"Packed {counted(len(pieces.numbers), 'piece')} into {target}: {in_bytes(size)}."
    if replaced:
        replaced.delete_unless_used()
    if not output:
        user = pieces.delete_unless_used()
        outcome += f" Kept the pieces, which {user.name} needs." if user else " Deleted the pieces."
    if not quiet:
        print(outcome, file=sys.stderr)
    return target


def _packed_bytes(file: h5py.File) -> int:
    return sum(dataset.nbytes for dataset in file.values())


def _write_packed(file: h5py.File, pieces: Pieces, tiles: int, target: Path) -> Iterator[int]:
    """It yields the bytes of each step, and is on disk at the end."""
    needed = _packed_bytes(file) + 8 * tiles * len(file)
    if needed > (free := shutil.disk_usage(target.parent).free):
        raise InputError(f"the packed file needs {in_bytes(needed)}, and its disk has {in_bytes(free)} free")
    with target.open("r+b", buffering=0) as stream:
        stream.truncate(needed + 2**16)  # HDF5 cannot close a file after a failed write
        stream.truncate(0)
        with h5py.File(stream, "w", libver=("earliest", "v110"), track_order=True) as packed:
            _copy_structure(file, packed)
            if OF_HEADER in file:
                reserve_checksums(packed, file[OF_HEADER].attrs["fields"].split(), tiles)
            offsets = {name: dataset.id.get_offset() for name, dataset in packed.items()}

        def append(name: str, dataset: h5py.Dataset) -> Iterator[int]:
            rows = max(1, BLOCK_BYTES * len(dataset) // max(dataset.nbytes, 1))
            for start in range(0, len(dataset), rows):
                block = dataset[start : start + rows]
                write_at(stream.fileno(), offsets[name], block)
                offsets[name] += block.nbytes
                yield block.nbytes

        of_pieces = [name for name in offsets if name == OF_TILES or file[name].is_virtual]
        for name in offsets.keys() - {*of_pieces, OF_HEADER}:
            yield from append(name, file[name])
        for piece in pieces.numbers:
            with pieces.opened(piece) as source:
                for name in of_pieces:
                    yield from append(name, source[name])
        if OF_HEADER in file:
            seal(stream.fileno())
        sync(stream.fileno(), metadata=True)


def _copy_structure(file: h5py.File, packed: h5py.File) -> None:
    packed.attrs.update({key: value for key, value in file.attrs.items() if key not in _OF_PIECES})
    packed.attrs["format_version"] = file.attrs["packed_format"]
    datasets = {name: dataset for name, dataset in file.items() if name != OF_HEADER}
    for name, dataset in datasets.items():
        attributes = {key: dataset.attrs[key] for key in dataset.attrs if key not in _OF_SCALES}
        copy = reserve(packed, name, dataset.shape, dataset.dtype, **attributes)
        if dataset.is_scale:
            copy.make_scale(name)
    for name, dataset in datasets.items():
        for dimension, copied in zip(dataset.dims, packed[name].dims, strict=True):
            for scale in dimension.values():
                copied.attach_scale(packed[scale.name])
