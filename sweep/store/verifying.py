"""`ws.verify`: whether every value in a results file is as it was written."""

import dataclasses
import math
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
from tqdm import tqdm

from ..errors import DamagedFile, InputError
from ..kernels.modes.status import Status
from ..summary import counted, with_prefix
from .checksums import ATTRIBUTES, OF_HEADER, OF_TILES, checksum_of, header_checksums
from .flat import FlatFile, Segment
from .format import HDF5_ERRORS, PART_SUFFIX, labels_in
from .pieces import MISSING, Pieces, pieces_of
from .reader import StrPath, axis_names, marker_of, open_results

_LISTED = 10  # places, in a report's text


class Damage(NamedTuple):
    points: range  # in the order of the file, where the last axis runs fastest; empty for an axis or the spec
    description: str


@dataclasses.dataclass(frozen=True)
class Verification:
    """What `ws.verify` found. It is true if the file has checksums and no damage, and prints as a report."""

    path: Path
    has_checksums: bool  # which a file that an earlier release began has not
    checked_points: int
    pending_points: int  # of a .part
    damage: tuple[Damage, ...]  # each with its `points` and a `description`
    _advice: str = dataclasses.field(default="", repr=False)

    def __bool__(self) -> bool:
        return self.has_checksums and not self.damage

    def __str__(self) -> str:
        if self.damage:
            places = [f"  {one.description}" for one in self.damage[:_LISTED]]
            more = [f"  and {len(self.damage) - _LISTED:,} more places"] * (len(self.damage) > _LISTED)
            return "\n".join([f"{self.path} is damaged:", *places, *more, self._advice])
        if not self.has_checksums:
            return f"{self.path} has no checksums, as an earlier release began it: damage cannot be ruled out"
        pending = f", and {self.pending_points:,} are pending" * bool(self.pending_points)
        points = counted(self.checked_points, "point")
        return f"{self.path}: every value of {points} is as it was written{pending}"


class Inspection(NamedTuple):
    report: Verification
    is_sound: np.ndarray  # each tile: finished, and with no damage that can be seen


def verify(path: StrPath, *, quiet: bool = False) -> Verification:
    """Read all of a results file, or of a `.part`, and compare it with its checksums.

    Damage raises nothing: test or print what is returned. A file that is missing, or is no results file,
    raises InputError. `quiet` hides the progress bar.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"axes": {"frequency": ["1 MHz", "1 GHz"]}, "wire": wire}
    >>> print(ws.verify(ws.run(spec, "verify.h5", quiet=True)))
    verify.h5: every value of 2 points is as it was written
    """
    return verified(Path(path).expanduser(), quiet)


def verified(path: Path, quiet: bool = False, among: range | None = None) -> Verification:
    """The axes and the spec, and the tiles that hold any of the points `among`, or else all."""
    try:
        with open_results(path, minds_pieces=False) as file:
            return inspected(file, path, FlatFile.of(file, path, pieces_of(file, path)), quiet, among).report
    except DamagedFile as error:
        damage = [Damage(range(0), f"its structure: {str(error).partition(' is damaged: ')[2]}")]
        return Verification(path, False, 0, 0, tuple(damage), _advice(path, damage, None))


def inspected(
    file: h5py.File, path: Path, flat: FlatFile, quiet: bool, among: range | None = None
) -> Inspection:
    try:
        return _inspected(file, path, flat, quiet, range(math.prod(flat.shape)) if among is None else among)
    except InputError:
        raise
    except HDF5_ERRORS as error:
        raise DamagedFile(f"{path} is damaged: {error}") from None


def _meet(first: range, second: range) -> bool:
    return max(first.start, second.start) < min(first.stop, second.stop)


def _inspected(file: h5py.File, path: Path, flat: FlatFile, quiet: bool, among: range) -> Inspection:
    pieces, is_finished, has_checksums = pieces_of(file, path), path.suffix != PART_SUFFIX, OF_HEADER in file
    fields = file[OF_HEADER].attrs["fields"].split() if has_checksums else []
    damage, is_sound = list(_of_header(file) if has_checksums else ()), np.zeros(flat.tile_count, bool)
    total, checked, marker = len(among), 0, marker_of(file)
    with tqdm(
        total=total,
        desc="verifying",
        unit=" points",
        unit_scale=True,
        delay=2,
        disable=quiet or None,
        leave=False,
    ) as progress:
        for segment in flat.segments.values():
            for points, is_pending, changed in _tiles_of(segment, flat.tile_size, marker, fields, among):
                if is_pending and not is_finished:
                    continue
                checked += len(points)
                progress.update(len(points))
                is_sound[points.start // flat.tile_size] = not (is_pending or changed)
                if is_pending or changed:
                    _add(damage, file, flat, points, changed or [marker], pieces)
    for piece in pieces.numbers if pieces else ():
        assert pieces
        if not _meet(pieces.points_of(piece), among):
            continue
        fault = fault if isinstance(fault := pieces.counts_in(piece), str) else "is damaged"
        if piece not in flat.segments and (is_finished or fault != MISSING):
            damage.append(Damage(pieces.points_of(piece), f"the piece {pieces.label_of(piece)} {fault}"))
    pending = 0 if is_finished else total - checked
    report = Verification(path, has_checksums, checked, pending, tuple(damage), _advice(path, damage, pieces))
    return Inspection(report, is_sound)


def _of_header(file: h5py.File) -> Iterator[Damage]:
    stored = file[OF_HEADER]
    for name, same in zip(stored.attrs["of"].split(), stored[...] == header_checksums(file), strict=True):
        if not same:
            what = (
                "its spec, another attribute or its structure"
                if name == ATTRIBUTES
                else f"the coordinate {name}"
            )
            yield Damage(range(0), what)


def _tiles_of(
    segment: Segment, size: int, marker: str, fields: list[str], among: range
) -> Iterator[tuple[range, bool, list[str]]]:
    """The points of each, whether any is pending, and the fields that differ from their checksums."""
    with segment.opened() as stream:
        for tile, start in enumerate(range(0, len(segment.points), size)):
            if not _meet(points := segment.points[start : start + size], among):
                continue
            rows = start, start + len(points)
            # A run writes the status last, so it is read first.
            is_pending = bool((segment.rows(stream, marker, *rows) == Status.PENDING).any())
            if is_pending or not fields or OF_TILES not in segment.datasets:
                yield points, is_pending, [] if is_pending else fields
                continue
            stored = segment.rows(stream, OF_TILES, tile * len(fields), (tile + 1) * len(fields)).tolist()
            found = (checksum_of(segment.rows(stream, name, *rows)) for name in fields)
            yield (
                points,
                False,
                [name for name, *both in zip(fields, stored, found, strict=True) if both[0] != both[1]],
            )


def _add(
    damage: list[Damage],
    file: h5py.File,
    flat: FlatFile,
    points: range,
    fields: list[str],
    pieces: Pieces | None,
) -> None:
    """Tiles that follow each other, and have the same fields damaged, count as one place."""
    what = ", ".join(fields) + (f" in {pieces.label_of(points.start // pieces.size)}" if pieces else "")
    if damage and damage[-1].points.stop == points.start and damage[-1].description.startswith(f"{what},"):
        points = range(damage.pop().points.start, points.stop)
    first, last = (_place(file, flat.shape, point) for point in (points[0], points[-1]))
    damage.append(Damage(points, f"{what}, among the {counted(len(points), 'point')} from {first} to {last}"))


def _place(file: h5py.File, shape: tuple[int, ...], point: int) -> str:
    def worded(name: str, index: int) -> str:
        value, attributes = file[name][index], file[name].attrs
        is_number = attributes["units"] == "1" and not labels_in(attributes)
        return (
            f"{value:.15g}" if is_number else with_prefix(value, attributes["units"], labels_in(attributes))
        )

    indices = zip(axis_names(file), np.unravel_index(point, shape), strict=True)
    return "({})".format(", ".join(f"{name} = {worded(name, int(index))}" for name, index in indices))


def _advice(path: Path, damage: list[Damage], pieces: Pieces | None) -> str:
    if not all(one.points for one in damage):
        return "Nothing in it can be trusted: restore it from a copy, or run the sweep again."
    if pieces and not pieces.folder.is_dir():
        return f"Their folder, {pieces.folder.name}, is not beside it: copy or move the two together."
    name, final = shlex.quote(str(path)), Path(str(path).removesuffix(PART_SUFFIX))
    spec, mended = (
        shlex.quote(str(final.with_name(f"{final.stem}-mended{end}"))) for end in (".toml", ".h5")
    )
    return (
        "To solve just those points again, into a new file:\n"
        f"  wiresweep info {name} --spec > {spec}\n"
        f"  wiresweep run {spec} -o {mended} --reuse {name}{' --pieces' * bool(pieces)}"
    )
