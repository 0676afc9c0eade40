"""A short cut's first two steps for the points of a tile, each done as seldom as can be."""

import functools
from typing import NamedTuple

import numpy as np

from ..backend.launcher import Launcher
from ..batching import interpolation
from ..batching.grid import Grid
from ..batching.interpolation import NODES
from ..batching.memo import Memo, joined
from ..geometry.section import CrossSection
from ..inputs.batch import Line
from ..modes.shortcut import Route, Rows
from .job import Job
from .packing import run_step

ALONE, SHARED = -1000, -999  # ways of evaluating; any other is the piece that is interpolated


class Reuse(NamedTuple):
    """What the tiles of one call or sweep have in common."""

    grid: Grid
    memo: Memo


class Reduction:
    """`points` index the tile's line, and rise."""

    def __init__(self, launch: Launcher, job: Job, line: Line, reuse: Reuse, first: int) -> None:
        self._launch, self._job, self._line, self._memo = launch, job, line, reuse.memo
        self._shortcut = job.orders.shortcut
        self._geometry = reuse.grid.geometry_of(first + np.arange(line.points))
        section, never = CrossSection(line.compact()), np.zeros(line.points, bool)
        self._steady = never | self._shortcut.keeps_contrast(section) if reuse.grid.shared else never
        once = self._steady & self._shortcut.prepares_once(section)
        self.direct_ways = np.where(once, SHARED, ALONE)  # without interpolation
        self.ways = self.direct_ways.copy()
        if reuse.grid.dense:
            piece = interpolation.piece_of(line["frequency"])
            self.ways = np.where(self._steady & np.isin(piece, reuse.grid.dense), piece, self.ways)

    def forecast(self, points: np.ndarray) -> np.ndarray:
        def routes(line: Line) -> Rows:
            found = self._shortcut.forecast(CrossSection(line.compact()), self._job.tolerance)
            return {"routes": np.broadcast_to(found, (line.points, found.shape[-1]))}

        alone = ~self._steady[points]
        pieces = [(np.flatnonzero(alone), routes(self._line.subset(points[alone])))] if alone.any() else []
        if len(shared := points[~alone]):
            once = self._memo.rows(
                "routes", self._geometry[shared], lambda new: routes(self._geometries(shared[new]))
            )
            pieces.append((np.flatnonzero(~alone), once))
        return joined(pieces)["routes"]

    def rows(self, route: Route, way: int, points: np.ndarray) -> Rows:
        """What `evaluate` gives, and the bound on its error of interpolation."""
        if way in (ALONE, SHARED):
            line = self._line.subset(points)
            rows = self._evaluated(route, line, self._prepared(route, way, points, line))
            return rows | {"wobble": np.zeros(rows[self._shortcut.watched].shape)}
        pieces, kind = [], (route, way, self._job.wants_modes)
        for asked, series, held in self._memo.parts(
            kind, self._geometry[points], lambda new: self._series(route, way, points[new])
        ):
            with self._launch.active():
                frequency = self._line["frequency"][points[asked]]
                values = interpolation.summing(frequency, way, held, len(series["wobble"]))
            pieces.append(
                (
                    asked,
                    {name: one[held] if name == "wobble" else values(one) for name, one in series.items()},
                )
            )
        return joined(pieces)

    def _geometries(self, points: np.ndarray) -> Line:
        """At one frequency, whichever point asked first."""
        return self._line.subset(points).changed(frequency=np.broadcast_to(1.0, len(points)))

    def _prepared(self, route: Route, way: int, points: np.ndarray, line: Line) -> Rows:
        step = self._shortcut.prepare(self._job.wire_count, self._job.boundary, route)
        trim = functools.partial(self._shortcut.needed_of, route)
        if way == ALONE:
            return trim(run_step(self._launch, step, line))
        return self._memo.rows(
            step,
            self._geometry[points],
            lambda new: run_step(self._launch, step, self._geometries(points[new])),
            trim,
        )

    def _evaluated(self, route: Route, line: Line, prepared: Rows) -> Rows:
        step = self._shortcut.evaluate(self._job.wire_count, self._job.boundary, route, self._job.wants_modes)
        return run_step(self._launch, step, line, prepared)

    def _series(self, route: Route, piece: int, geometries: np.ndarray) -> Rows:
        points = np.repeat(geometries, NODES)
        nodes = self._line.subset(points).changed(
            frequency=np.tile(interpolation.nodes_of(piece), len(geometries))
        )
        values = self._evaluated(
            route, nodes, self._prepared(route, self.direct_ways[points[0]], points, nodes)
        )
        series = {name: interpolation.series_of(one) for name, one in values.items()}
        return series | {"wobble": interpolation.error_of(series[self._shortcut.watched])}
