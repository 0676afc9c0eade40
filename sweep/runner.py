"""`run`: spec → plan → tiles → store."""

import contextlib
import dataclasses
import functools
import os
import sys
import time
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from tqdm import tqdm

from . import signals
from .design_fields import DESIGN_STATUS, DesignStatus
from .errors import InputError, RunError, SpecWarning
from .execute.executor import Executor, solved_tiles
from .execute.local import WAITING, LocalExecutor, check_precision
from .kernels.backend import NUMPY
from .kernels.backend.choice import AUTO
from .kernels.batching.threads import as_finished
from .kernels.models.earth.quadrature import TOO_WIDE
from .kernels.modes.status import Status
from .kernels.waiting import told_to
from .kernels.warning import warn
from .plan.overlap import Points
from .plan.planner import Plan
from .plan.survey import survey, warn_of_range
from .plan.timing import choose_backend, plan_for
from .spec import Spec, load_spec
from .spec.loading import SpecSource, with_former_presets
from .store.flat import FlatFile
from .store.part import Begun, begun_with, check_output, open_part, part_of
from .store.piece_writer import PieceBooks, new_pieces, require_shared, write_piece
from .store.pieces import pieces_of
from .store.reader import StrPath, has_line_status, open_results, status_counts, tally_of
from .store.reusing import files_named, reused_by
from .store.writer import TileWriter
from .summary import Summary, counted

_JUDGED_DESIGNS = 2**13


def run(
    spec: SpecSource,
    output: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    device: str = "auto",
    tile_size: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    pieces: bool = False,
    quiet: bool = False,
    backend: str = AUTO,
    reuse: StrPath | Iterable[StrPath] = (),
) -> Summary:
    """Solve a sweep into an HDF5 file, or resume its `.part`. It returns a `Summary`.

    - `spec` is the path of a TOML file, or the same as a dict.
    - `overwrite` replaces an existing output, once the new one is whole.
    - `device` is "auto", "cpu" or "gpu", and `backend` is as for `solve`.
    - `tile_size` is the number of points that are solved at a time.
    - `scheduler` is the address of a Dask scheduler, and `client` a Dask client. Its workers then solve.
    - `pieces` lets those write the results themselves, into a folder beside `output`.
    - `quiet` hides the progress bar and the summary, but not warnings.
    - `reuse` names older results files, or patterns, whose points are taken as they are.

    A mistake raises InputError before any file is made, and a failure on the way raises RunError. Modes that
    did not converge raise nothing: see the summary's `counts`.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"axes": {"frequency": ["1 MHz", "1 GHz"]}, "wire": wire}
    >>> ws.run(spec, "run.h5", quiet=True).points
    2
    """
    started = time.perf_counter()
    if tile_size is not None and (not isinstance(tile_size, int | np.integer) or tile_size < 1):
        raise InputError(f"tile_size: expected a whole number above 0, got {tile_size!r}")
    if scheduler is not None and client is not None:
        raise InputError("give a scheduler or a client, not both")
    sweep, path = load_spec(spec), Path(output).expanduser()
    if any(path.resolve() == source.resolve() for source in sweep.files):
        raise InputError(f"the output {path} is one of the sweep's own inputs")
    older = files_named(reuse)
    if any(one.resolve() in (path.resolve(), part_of(path).resolve()) for one in older):
        raise InputError(
            f"the output {path} is also to be reused, and must stay as it is: choose another name"
        )
    check_output(path, overwrite)
    check_precision()
    begun = begun_with(path)
    sweep = _as_begun(sweep, begun, path)
    found = survey(sweep)

    def say(message: str) -> None:
        if not quiet:
            tqdm.write(message, file=sys.stderr)

    reused = reused_by(Plan(sweep, found.order_estimate, 1), older, quiet)
    for taken in reused.taken:
        if taken.reason:
            warnings.warn(str(taken), SpecWarning, stacklevel=2)
        else:
            say(str(taken))
    cluster, share = scheduler if client is None else client, 1 - reused.points / sweep.points
    chosen = choose_backend(sweep, found, backend, device, cluster is not None, share).backend
    if begun and begun.backend != chosen:
        if backend != AUTO or device == "gpu":
            message = f"{part_of(path)} keeps its back end, {begun.backend}, to stay reproducible"
            warnings.warn(message, SpecWarning, stacklevel=2)
        chosen, device = begun.backend, "cpu" if begun.backend == NUMPY else device
    if cluster is None:
        executor: Executor = LocalExecutor(device, chosen)
    else:
        from .execute.cluster import ClusterExecutor

        executor = ClusterExecutor(cluster, device, chosen, say)
    with contextlib.closing(executor), told_to(say):
        plan = plan_for(sweep, found, executor.hardware, tile_size and int(tile_size), chosen)
        if not sweep.design:  # whose lines are known only at the end
            plan = dataclasses.replace(plan, warnings=tuple(warn_of_range(plan, found.values)))
        if reused.points:
            _require_readable(reused.files, executor)
            plan = dataclasses.replace(plan, reused=reused)
        if pieces:
            require_shared(path.parent, executor.workers_without)
        layout = new_pieces(path, plan, executor.threads()) if pieces else None
        with open_part(path, plan, executor.provenance | {"h5py_version": h5py.__version__}, layout) as part:
            if pieces and not part.pieces:
                message = f"{part_of(path)} was begun as one file, and goes on as one"
                warnings.warn(message, SpecWarning, stacklevel=2)
            if part.pieces and not pieces:
                require_shared(path.parent, executor.workers_without)
            if tile_size is not None and part.plan.tile_size != plan.tile_size:
                message = (
                    f"{part_of(path)} keeps its tile size of {part.plan.tile_size:,}, to stay reproducible"
                )
                warnings.warn(message, SpecWarning, stacklevel=2)
            if found.invalid:
                say(f"note: {found.invalid}: they get status 4")
            writer = PieceBooks(part.pieces) if part.pieces else TileWriter(part)
            resumed_points = writer.points_done
            if part.resumed:
                say(f"Resuming {part_of(path)}: {resumed_points:,} of {sweep.points:,} points are done.")
            executor.start(part.plan)
            with signals.held_back() as stopped, _progress_bar(resumed_points, sweep.points, quiet) as bar:
                if isinstance(writer, PieceBooks):
                    _write_pieces(writer, executor, stopped, bar)
                else:
                    _write_tiles(writer, executor, stopped, bar)
            part.finish(overwrite)
    counts = dict(zip(Status, writer.counts.tolist(), strict=True))
    designs = _judged_designs(path, plan) if sweep.design else {}
    summary = Summary(
        path,
        sweep.points,
        resumed_points,
        time.perf_counter() - started,
        counts,
        "modes" if plan.marker == "status" else "lines",
        {one.path: one.points for one in reused.taken},
        designs,
    )
    say(str(summary))
    _warn_of_failed_lines(path, part.plan.order)
    return summary


def _require_readable(files: list[Path], executor: Executor) -> None:
    for file in files:
        if blind := executor.workers_without(file, os.R_OK):
            raise RunError(
                f"the worker at {blind[0]} cannot read {file}: every worker needs a file that is reused at "
                "the same path"
            )


def _as_begun(spec: Spec, begun: Begun | None, path: Path) -> Spec:
    if not begun or begun.fingerprint == spec.fingerprint:
        return spec
    if (former := with_former_presets(spec)).fingerprint != begun.fingerprint:
        return spec
    message = (
        f"{part_of(path)} was begun when a material that it names had other values, and keeps them: delete "
        "it to solve with the corrected ones"
    )
    warnings.warn(message, SpecWarning, stacklevel=3)
    return former


def _judged_designs(path: Path, plan: Plan) -> dict[DesignStatus, int]:
    """It warns of those that were not plainly found, and of any that lie beyond the model's range."""
    from .design.verdict import reasons

    spec = plan.spec
    with open_results(path) as file:
        counts, firsts = tally_of(file[DESIGN_STATUS])
        sample = np.unique(np.linspace(0, spec.points - 1, min(spec.points, _JUDGED_DESIGNS), dtype=int))
        free = FlatFile.of(file, path, pieces_of(file, path)).at(list(spec.free), sample)
    for reason in reasons(spec, counts, firsts):
        warnings.warn(reason, SpecWarning, stacklevel=3)
    if (is_found := np.isfinite(next(iter(free.values())))).any():
        values = Points.numbered(spec, sample).parameters | free
        warn_of_range(plan, {name: one[is_found] for name, one in values.items()})
    return counts


def _warn_of_failed_lines(path: Path, order: int | None) -> None:
    with open_results(path) as file:
        failed = has_line_status(file) and status_counts(file, "line_status")[Status.NOT_CONVERGED]
    if failed and order is None:
        warn(f"{counted(failed, 'point')} {TOO_WIDE}: their line parameters are NaN, with line_status 3")
    elif failed:
        warn(
            f"order {order} is too low for {counted(failed, 'point')}: their line parameters are NaN, with "
            "line_status 3. Give the spec a higher order"
        )


def _write_tiles(writer: TileWriter, executor: Executor, stopped: Callable[[], bool], bar: tqdm) -> None:
    with writer, contextlib.closing(solved_tiles(executor, writer.unfinished_tiles(), stopped)) as tiles:
        for tile, values in tiles:
            writer.write(tile, values)
            bar.update(writer.points_done - bar.n)


def _write_pieces(books: PieceBooks, executor: Executor, stopped: Callable[[], bool], bar: tqdm) -> None:
    def write(piece: int) -> np.ndarray:
        return executor.apply(functools.partial(write_piece, books.pieces, piece, running))

    written = as_finished(write, iter(books.unfinished), lambda: executor.threads() + WAITING, stopped)
    with books.running() as running, contextlib.closing(written):
        for piece, counts in written:
            books.enter(piece, counts)
            bar.update(books.points_done - bar.n)


class _Bar(tqdm):
    @property
    def format_dict(self) -> dict[str, Any]:
        # Below one a second it shows seconds a point.
        values = super().format_dict
        rate = values["rate"] or (values["n"] - values["initial"]) / (values["elapsed"] or 1)
        return values | ({"unit": "point"} if 0 < rate < 1 else {})


def _progress_bar(done: int, total: int, quiet: bool) -> tqdm:
    interval = 0.1 if sys.stderr and sys.stderr.isatty() else 10  # a batch job's log should stay short
    return _Bar(
        initial=done, total=total, unit=" points", unit_scale=True, mininterval=interval, disable=quiet
    )
