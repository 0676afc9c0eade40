"""`Reused`: the points that a sweep takes from older files."""

import dataclasses
import glob
import itertools
import json
import os
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import h5py
import numpy as np
from tqdm import tqdm

from ..errors import DamagedFile, InputError, SpecWarning
from ..kernels.constants import DEFAULT_TOLERANCE
from ..kernels.outputs import OF_PAIRS
from ..plan.overlap import Overlap, Points
from ..plan.planner import Plan
from ..spec import Spec, parse_spec
from ..spec.loading import with_former_presets
from ..summary import counted
from .flat import FlatFile
from .pieces import pieces_of
from .reader import StrPath, open_results
from .verifying import inspected

_BLOCK = 2**16  # points that are counted at a time
_SAMPLE = 2**12  # points, to learn how two grids differ


class _Unusable(Exception):
    """With the reason."""


class _Source(NamedTuple):
    overlap: Overlap
    flat: FlatFile
    is_sound: np.ndarray  # each of its tiles

    def matches(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        places, numbers = self.overlap.matches(points)
        sound = self.is_sound[numbers // self.flat.tile_size]
        return places[sound], numbers[sound]


class Taken(NamedTuple):
    path: Path
    points: int
    reason: str = ""  # why none, or not all that it should have

    def __str__(self) -> str:
        taken = f"Reusing {counted(self.points, 'point')} of" if self.points else "Reusing nothing of"
        return f"{taken} {self.path}" + f": {self.reason}" * bool(self.reason)


@dataclasses.dataclass(frozen=True, eq=False)
class Reused:
    """A point comes from the first file that has it."""

    spec: Spec
    sources: tuple[_Source, ...]
    taken: tuple[Taken, ...] = ()  # from each file that was offered
    interpolated_to: float | None = None

    @property
    def points(self) -> int:
        return sum(one.points for one in self.taken)

    @property
    def files(self) -> list[Path]:
        """One of each source, which whoever solves must be able to read."""
        return [
            segment.path for source in self.sources for segment in list(source.flat.segments.values())[:1]
        ]

    @property
    def attributes(self) -> dict[str, Any]:
        """For the new file."""
        reused = {"reused": json.dumps([[one.path.name, one.points] for one in self.taken if one.points])}
        return reused | ({"interpolated_to": self.interpolated_to} if self.interpolated_to else {})

    def shares(self, numbers: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        """For each source: its places among these points, their numbers in it, and how many it has."""
        points, is_new = Points.numbered(self.spec, numbers), np.ones(len(numbers), bool)
        for source in self.sources:
            places, old = source.matches(points)
            first, is_new[places] = is_new[places], False
            yield places[first], old[first], len(places)

    def lacks(self, numbers: np.ndarray) -> np.ndarray:
        is_new = np.ones(len(numbers), bool)
        for places, _, _ in self.shares(numbers):
            is_new[places] = False
        return is_new

    def fill(self, into: dict[str, np.ndarray], numbers: np.ndarray) -> np.ndarray:
        is_new = np.ones(len(numbers), bool)
        for source, (places, old, _) in zip(self.sources, self.shares(numbers), strict=True):
            is_new[places] = False
            for name, values in source.flat.at(list(into), old).items() if len(places) else ():
                into[name][places] = values
        return is_new


def files_named(reuse: StrPath | Iterable[StrPath]) -> list[Path]:
    """Each once. A name that no file has may be a pattern, such as job*.h5."""
    paths = []
    for given in [reuse] if isinstance(reuse, str | os.PathLike) else reuse:
        path = Path(given).expanduser()
        paths += [path] if path.exists() else sorted(map(Path, glob.glob(str(path)))) or [path]  # noqa: PTH207
    return list(dict.fromkeys(paths))


def reused_by(plan: Plan, paths: Sequence[Path], quiet: bool) -> Reused:
    """Every file that could serve is verified, and its points are counted."""
    sources, reasons, errors = dict[int, _Source](), dict[int, str](), dict[int, float]()
    for number, path in enumerate(paths):
        try:
            with open_results(path, minds_pieces=False) as file:
                sources[number], reasons[number] = _source_in(file, path, plan, quiet)
                errors[number] = float(file.attrs.get("interpolated_to", 0))
        except (_Unusable, DamagedFile) as cause:
            reasons[number] = str(cause).replace(f"{path} is", "it is", 1)
    counts = dict(zip(sources, _counted(Reused(plan.spec, tuple(sources.values())), quiet), strict=True))
    taken = []
    for number, path in enumerate(paths):
        points, held = counts.get(number, (0, 0))
        reason = reasons[number]
        if not points and number in sources:
            reason = (
                "an earlier file has all that it has"
                if held
                else reason or _why_apart(sources[number].overlap)
            )
        taken.append(Taken(path, points, reason))
    used = [number for number in sources if counts[number][0]]
    error = max((errors[number] for number in used), default=None)
    return Reused(plan.spec, tuple(sources[number] for number in used), tuple(taken), error)


def _counted(reused: Reused, quiet: bool) -> list[list[int]]:
    """For each source: the points that come from it, and that it has."""
    counts, total = np.zeros((len(reused.sources), 2), int), reused.spec.points if reused.sources else 0
    for start in tqdm(range(0, total, _BLOCK), "matching", delay=2, disable=quiet or None, leave=False):
        shares = reused.shares(np.arange(start, min(start + _BLOCK, total)))
        counts += [(len(places), held) for places, _, held in shares]
    return counts.tolist()


def _source_in(file: h5py.File, path: Path, plan: Plan, quiet: bool) -> tuple[_Source, str]:
    """With what is left out of it, if anything is."""
    flat = FlatFile.of(file, path, pieces := pieces_of(file, path))
    if pieces and not pieces.folder.is_dir():
        raise _Unusable(f"the folder of its pieces, {pieces.folder.name}, is not beside it")
    old = _spec_in(file)
    _check_accuracy(file, old, plan)
    _check_line(old, plan.spec)
    _check_stored(flat, old, plan)
    overlap = Overlap(old, plan.spec)
    if name := overlap.fixed_difference():
        raise _Unusable(f"it has another {_worded(name)}")
    report, is_sound = inspected(file, path, flat, quiet)
    if broken := [one.description for one in report.damage if not one.points]:
        raise _Unusable(f"{broken[0]} is damaged")
    if not report.has_checksums:
        warnings.warn(str(report), SpecWarning, stacklevel=4)
    left_out = [f"{report.pending_points:,} of its points are pending"] * bool(report.pending_points)
    if damaged := sum(len(one.points) for one in report.damage):
        left_out.append(f"{damaged:,} of its points may be damaged, and are left out")
    return _Source(overlap, flat, is_sound), "; ".join(left_out)


def _spec_in(file: h5py.File) -> Spec:
    """As it was read when the file was written."""
    try:
        spec = parse_spec(file.attrs["spec"])
        written = file.attrs.get("fingerprint")
        spec = spec if spec.fingerprint == written else with_former_presets(spec)
    except InputError as error:
        raise _Unusable(str(error)) from None
    if spec.fingerprint != written:
        raise _Unusable("its spec does not describe the sweep that it holds")
    return spec


def _check_accuracy(file: h5py.File, old: Spec, plan: Plan) -> None:
    job = plan.job
    if file.attrs["model"] != plan.spec.model:
        raise _Unusable(f"its model is {file.attrs['model']}, not {plan.spec.model}")
    if job.model.orders:
        order = None if "tolerance" in file.attrs else int(file.attrs.get("order", 0))
        if order != job.orders.order:
            had, wanted = (
                "chosen by the tolerance" if one is None else one for one in (order, job.orders.order)
            )
            raise _Unusable(f"its order is {had}, not {wanted}")
        if (tolerance := old.tolerance or DEFAULT_TOLERANCE) != job.orders.tolerance:
            raise _Unusable(f"its tolerance is {tolerance:g}, not {job.orders.tolerance:g}")
    if "interpolated_to" in file.attrs and not plan.spec.interpolate:
        raise _Unusable("it was interpolated, and this spec has interpolate = false")


def _check_stored(flat: FlatFile, old: Spec, plan: Plan) -> None:
    new = plan.spec
    if missing := [name for name in plan.fields if name not in flat.fields]:
        raise _Unusable(f"it does not store {', '.join(missing)}")
    counts = {
        "precision": (old.form.single, new.form.single, True),
        "modes": (old.form.modes, new.form.modes, plan.job.wants_modes),
        "reference": (old.reference, new.reference, plan.job.wants_line),
        "bonded or earthed": (old.bonding(), new.bonding(), plan.job.wants_line),
        "pairs": (old.pairs or [[0, 1]], new.pairs or [[0, 1]], set(plan.fields) & set(OF_PAIRS)),
    }
    for key, (had, wanted, counts_here) in counts.items():
        if counts_here and had != wanted:
            raise _Unusable(f"its [output] has other values of {key}")


def _check_line(old: Spec, new: Spec) -> None:
    if old.wire_count != new.wire_count:
        raise _Unusable(f"it has {counted(old.wire_count, 'wire')}, not {new.wire_count}")
    if old.boundary != new.boundary:
        raise _Unusable("its wires have other surroundings")
    had, wanted = (spec.design and dataclasses.replace(spec.design, ends={}) for spec in (old, new))
    if had != wanted:
        raise _Unusable("it has another design")
    if names := sorted(old.formulas.keys() ^ new.formulas.keys()):
        raise _Unusable(f"only one of the two lines has a {_worded(names[0])}")


def _worded(name: str) -> str:
    return name.replace("_", " ")


def _why_apart(overlap: Overlap) -> str:
    if overlap.has_other_samples:
        return (
            "its samples have another method or seed, or their parameters have other bounds or another order"
        )
    for old, new in itertools.product(overlap.old.axes, overlap.new.axes):
        if (
            old.is_sampled
            and new.is_sampled
            and old.name == new.name
            and not -old.count < old.first - new.first < new.count
        ):
            had, wanted = (f"{one.first} to {one.first + one.count - 1}" for one in (old, new))
            return f"its samples are {had}, and this spec's are {wanted}"
    numbers = np.random.default_rng(0).integers(0, overlap.new.points, _SAMPLE)
    names = " and ".join(map(_worded, overlap.differences(Points.numbered(overlap.new, numbers))))
    return "the grids share no point" + f", as they differ in {names}" * bool(names)
