"""`Interpolated`: the points of a grid, from series where those hold, and through the cascade elsewhere."""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..backend import NUMPY, Array, active, ops, using, xp
from ..backend.blas import single_threaded
from ..backend.fusion import fused, loop_by_loop
from ..backend.launcher import Launcher
from ..batching.chunks import chunk_size, fill_in_chunks, sliced, with_chunk
from ..batching.memo import MEMO_BYTES, Memo
from ..batching.packing import CHUNKS_IN_A_TILE, Arrays, aligned, concatenated, padded_size
from ..batching.threads import as_finished, core_count
from ..engine.cascade import Reuse
from ..engine.job import INTERNAL, Job
from ..engine.storing import as_stored
from ..engine.tiles import solve_points
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..special.elementary import real_log
from . import quantities
from .chebyshev import TERMS, summed
from .fitting import Fitter
from .scheme import STEPS, Scheme

_TABLE_BYTES = 2**26  # of a kernel's terms on a CPU, which take memory only as far as they are filled
_SERIES_IN_A_CALL = 64
_TILE_BYTES = 2**26  # of a call's results: enough to hide the cost of its few calls of the cascade


class Table(NamedTuple):
    """The series of a block of geometries."""

    series: Arrays  # as `Fitter.series` gives them, but for their terms
    terms: np.ndarray  # with room for more, so that one kernel serves every table
    rows: np.ndarray  # (geometry, step): the series that holds there, or −1

    @property
    def nbytes(self) -> int:
        return self.rows.nbytes + len(self.series["low"]) * self.terms[:1].nbytes


@dataclasses.dataclass(frozen=True, eq=False)
class Interpolated:
    """Geometries are fitted in fixed blocks, so that no digit depends on which tiles have gone before."""

    launch: Launcher
    job: Job
    scheme: Scheme
    tile_size: int
    inputs_at: Callable[[np.ndarray], InputBatch]  # points of the grid
    frequency_at: Callable[[np.ndarray], np.ndarray]  # places on its frequency axis
    memo: Memo
    on_every_core: bool = False  # for the cascade's work
    is_wanted: Callable[[np.ndarray], np.ndarray] | None = None  # of points, if only some will be asked for

    @classmethod
    def of_call(
        cls, launch: Launcher, job: Job, batch: InputBatch, scheme: Scheme, whole: bool
    ) -> "Interpolated":
        """On JAX its tiles go on every core, or else the work of its one tile does. It has one if `whole`."""
        grid, size = scheme.grid, batch.points if whole else scheme.tile_size(_TILE_BYTES)
        axis = batch["frequency"][:: grid.stride(scheme.band.axis)][: grid.shape[scheme.band.axis]].copy()
        return cls(launch, job, scheme, size, batch.subset, axis.take, Memo(), batch.points <= size)

    def outputs(self) -> Arrays:
        """Of the whole grid."""
        grid, size = self.scheme.grid, self.tile_size
        outputs = self.job.blank(math.prod(grid.shape), aligned)
        with self.launch.active():
            lanes = core_count() if active() != NUMPY and ops.on_a_cpu() and not self.on_every_core else 1

        def fill(tile: int) -> None:
            self.fill({name: values[tile * size :][:size] for name, values in outputs.items()}, tile * size)

        tiles = grid.tiles_in_order(size)
        for _ in as_finished(fill, tiles, lambda: lanes) if lanes > 1 else map(fill, tiles):
            pass
        return outputs

    def fill(self, into: Arrays, first: int) -> None:
        """With as many points as it has room for. Several threads may call this at once."""
        self.fill_at(into, *self.places_of(first + np.arange(len(next(iter(into.values()))))))

    @using(NUMPY)
    def fill_at(self, into: Arrays, geometry: np.ndarray, frequency: np.ndarray) -> None:
        done = np.zeros(len(geometry), bool)
        with single_threaded:
            for points, table, rows in self.tables_for(geometry, frequency):
                done[points] = self._sum(into, points, table, rows, frequency[points])
        if len(rest := np.flatnonzero(~done)):
            found = self.solved(geometry[rest], frequency[rest])
            for name, values in as_stored(self.job, found, frequency[rest]).items():
                into[name][rest] = values

    @property
    def _strides(self) -> tuple[int, int]:
        """The points from one frequency to the next, and from the first back to itself."""
        grid, axis = self.scheme.grid, self.scheme.band.axis
        return grid.stride(axis), grid.stride(axis) * grid.shape[axis]

    def places_of(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each one's geometry, counted in the grid's order, and its frequency."""
        inner, outer = self._strides
        turn, row = points // outer, points // inner
        return points + (turn - row) * inner, self.frequency_at(row - turn * (outer // inner))

    def first_point_of(self, geometry: np.ndarray) -> np.ndarray:
        inner, outer = self._strides
        return geometry + geometry // inner * (outer - inner)

    def _batch(self, geometry: np.ndarray, frequency: np.ndarray) -> InputBatch:
        return self.inputs_at(self.first_point_of(geometry)).changed(frequency=frequency)

    def solved(self, geometry: np.ndarray, frequency: np.ndarray) -> Arrays:
        """By the cascade. Nodes and other points take the same kernels."""
        job, reuse = quantities.node_job(self.job), Reuse(geometry.take, self.memo)
        return solve_points(self.launch, job, self._batch(geometry, frequency), reuse, self.on_every_core)

    def _is_isolated(self, geometry: np.ndarray, frequency: np.ndarray) -> np.ndarray:
        always, asked = np.ones(len(geometry), bool), self.job.model.is_isolated
        if asked is None or not self.job.wants_modes or not len(geometry):
            return always
        return always & asked(CrossSection(self._batch(geometry, frequency)))

    def tables_for(
        self, geometry: np.ndarray, frequency: np.ndarray
    ) -> Iterator[tuple[np.ndarray, Table, np.ndarray]]:
        """Some of these points, their table, and each one's row in it, or −1.

        A table has about the geometries of one tile, and its intervals, or more if they are too few for a
        call.
        """
        scheme, (inner, outer) = self.scheme, self._strides
        (lowest, highest), first, stop = (
            scheme.band.frequencies[[0, -1]],
            scheme.starts[0],
            scheme.starts[-1] + STEPS,
        )
        if self.tile_size >= outer:
            size, steps = self.tile_size // outer * inner, stop - first
        else:
            size = min(inner, self.tile_size)
            steps = STEPS * max(min(_SERIES_IN_A_CALL, MEMO_BYTES // (16 * scheme.series_bytes)) // size, 1)
        within = (frequency >= lowest) & (frequency <= highest)
        step = scheme.step_of(np.where(within, frequency, lowest)) - first
        within, block, stretch = within & (step >= 0) & (step < stop - first), geometry // size, step // steps
        while within.any():
            own, start = int(block[lead := within.argmax()]), first + steps * int(stretch[lead])
            chosen = within & (block == own) & (stretch == stretch[lead])
            points, within = np.flatnonzero(chosen), within & ~chosen
            geometries = range(own * size, min(own * size + size, scheme.geometries))
            starts = scheme.starts[(scheme.starts >= start) & (scheme.starts < start + steps)]
            make = functools.partial(self._table, geometries, starts, range(start, start + steps))
            if len(starts) and len((table := self.memo.whole((geometries, start, steps), make)).terms):
                some = _compact(points)
                yield (
                    points,
                    table,
                    table.rows.take((geometry[some] - own * size) * steps + step[some] - (start - first)),
                )

    def _table(self, geometries: range, starts: np.ndarray, steps: range) -> Table:
        geometry, start = np.repeat(geometries, len(starts)), np.tile(starts, len(geometries))
        if self.is_wanted:  # where hardly a probe meets them, the wanted points are too few for a series
            probes = self.first_point_of(geometry)[:, None] + self._strides[0] * self.scheme.probes(start)
            wanted = self.is_wanted(probes.ravel()).reshape(probes.shape).sum(axis=1) > 1
            geometry, start = geometry[wanted], start[wanted]
        found = list(Fitter(self.scheme, self.job, self.solved, self._is_isolated).series(geometry, start))
        rows, count = np.full((len(geometries), len(steps)), -1, np.int32), 0
        terms = self._room(sum(len(group["low"]) for group in found))
        for group in found:
            numbers, count = count + np.arange(len(group["low"])), count + len(group["low"])
            own = group["start"][:, None] - steps.start + np.arange(group["steps"].max(initial=0))
            rows[group["geometry"][:, None] - geometries.start, own] = numbers[:, None]
            terms[count - len(numbers) : count] = group.pop("terms")
        return Table(concatenated(found or [{"low": np.zeros(0)}]), terms, rows)

    def _room(self, count: int) -> np.ndarray:
        with self.launch.active():
            usual = _TABLE_BYTES // self.scheme.series_bytes * ops.on_a_cpu()
            count = (
                count if active() == NUMPY or not count else usual if count <= usual else padded_size(count)
            )
        return aligned((count, TERMS, 2 * quantities.value_count(self.job)), float)

    def _sum(
        self, into: Arrays, points: np.ndarray, table: Table, rows: np.ndarray, frequency: np.ndarray
    ) -> np.ndarray:
        """Gives the points that are done."""
        series, done = table.series, rows >= 0
        job = self.job._replace(outputs=tuple(name for name in self.job.outputs if name not in INTERNAL))
        rows = np.maximum(rows, 0)
        places = places_in(series, rows, frequency)
        by_matrix = done & series["by_matrix"][rows]
        for name in into.keys() & INTERNAL.keys():
            into[name][_compact(points)] = series[name][rows]
        if (done & ~by_matrix).any():  # with the others, which costs less than leaving them out
            for part, found in self._launched(job, table.terms, places):
                _store(into, points[part], found)
        chosen, size = np.flatnonzero(by_matrix), _chunk_size(job)
        for some in np.split(chosen, range(size, len(chosen), size)) if len(chosen) else ():
            smooth = values_at(job, table.terms, {name: values[some] for name, values in places.items()})
            smooth, done[some] = quantities.diagonalised(smooth, self.scheme.tolerance / 8)
            _store(into, points[some], quantities.outputs_of(job, smooth, frequency[some]))
        return done

    def _launched(self, job: Job, terms: np.ndarray, places: Arrays) -> Iterator[tuple[slice, Arrays]]:
        count = len(places["rows"])
        with self.launch.active():
            is_padded, chunk = active() != NUMPY, _chunk_size(job)
            size = (
                chunk * CHUNKS_IN_A_TILE if is_padded and ops.on_a_cpu() else min(chunk, padded_size(count))
            )
        for start in range(0, count, size):
            some, wanted = slice(start, start + size), min(size, count - start)
            given = {name: values[some] for name, values in places.items()}
            if is_padded and wanted < size:
                given = {name: np.pad(values, (0, size - wanted), "edge") for name, values in given.items()}
            found = self.launch(series_kernel, (job,), terms, given, np.array(wanted))
            yield some, {name: values[:wanted] for name, values in found.items()}


def _compact(points: np.ndarray) -> slice | np.ndarray:
    """They rise. A slice is several times as quick."""
    return slice(points[0], points[-1] + 1) if points[-1] - points[0] < len(points) else points


def _store(into: Arrays, points: np.ndarray, found: Arrays) -> None:
    for name, values in found.items():
        into[name][_compact(points)] = values


def _chunk_size(job: Job) -> int:
    return chunk_size(16 * 6 * quantities.value_count(job), fused)


def places_in(series: Arrays, rows: np.ndarray, frequency: np.ndarray) -> Arrays:
    low, high = np.log([series["low"], series["high"]])
    return {
        "rows": rows,
        "frequency": frequency,
        "centre": ((low + high) / 2)[rows],
        "scale": (2 / (high - low))[rows],
    }


def values_at(job: Job, terms: Any, places: Arrays) -> Arrays:
    t = (real_log(places["frequency"]) - places["centre"]) * places["scale"]
    return quantities.unpacked(job, summed(terms, places["rows"], t).T)


def series_kernel(job: Job, terms: Array, places: Arrays, wanted: Array) -> Arrays:
    count = len(places["rows"])
    size = min(_chunk_size(job), count)

    def step(start: Array, into: Arrays, terms: Array, places: Arrays) -> Arrays:
        chunk = sliced(places, start, size)
        return with_chunk(
            into, start, quantities.outputs_of(job, values_at(job, terms, chunk), chunk["frequency"])
        )

    run = loop_by_loop if job.wants_line else fused
    into = job.blank(count, xp.empty)
    return fill_in_chunks(lambda start, into: run(step)(start, into, terms, places), size, wanted, into)
