"""The n × n matrices of a tile's points, with each geometry prepared and evaluated as seldom as can be."""

import numpy as np

from ...batching import interpolation
from ...batching.interpolation import NODES
from ...batching.memo import interleaved
from ...batching.packing import Arrays
from ...engine.cascade import Task
from ...geometry.section import CrossSection
from ...geometry.validity import at_any_frequency
from ...inputs.batch import Line
from . import forecast
from .dispersion import steps
from .orders import affordable_routes
from .truncation import Route


class Reduction:
    """`points` are places in the tile, and rise. The arrays have an entry for each."""

    def __init__(self, task: Task) -> None:
        self._launch, self._job, self._memo, grid = task.launch, task.job, task.reuse.memo, task.reuse.grid
        self.line = line = at_any_frequency(task.line)
        self.valid = np.broadcast_to(self._job.model.takes(line.compact()), line.points)
        self._geometry = grid.geometry_of(task.first + np.arange(line.points))
        section, never = CrossSection(line.compact()), np.zeros(line.points, bool)
        self._steady = never | forecast.keeps_contrast(section) if grid.shared else never
        self.prepared_once = self._steady & (not section.has_causal_insulation)
        self.interval = interpolation.piece_of(line["frequency"]) if grid.dense else never.astype(int)
        self.interpolated = self._steady & np.isin(self.interval, grid.dense) if grid.dense else never
        self.routes = np.zeros((line.points, len(Route._fields)), int)  # as forecast
        if self.valid.any():
            self.routes[self.valid] = affordable_routes(self._job, self._forecast(np.flatnonzero(self.valid)))
        self._for_the_modes: dict[tuple[Route, bool, int], tuple[np.ndarray, Arrays]] = {}

    def _forecast(self, points: np.ndarray) -> np.ndarray:
        def routes(line: Line) -> Arrays:
            found = forecast.static_routes(CrossSection(line.compact()), self._job.orders.tolerance)
            return {"routes": np.broadcast_to(found, (line.points, found.shape[-1]))}

        alone = ~self._steady[points]
        parts = [(np.flatnonzero(alone), routes(self.line.subset(points[alone])))] if alone.any() else []
        if len(shared := points[~alone]):
            once = self._memo.rows(
                "routes", self._geometry[shared], lambda new: routes(self._geometries(shared[new]))
            )
            parts.append((np.flatnonzero(~alone), once))
        return interleaved(parts)["routes"]

    def rows(self, route: Route, interpolated: bool, points: np.ndarray) -> Arrays:
        """What `evaluate` gives, and a bound on the error of interpolating its magnetic matrix.

        The points agree in `prepared_once`, and if they are interpolated in their interval.
        """
        key = route, interpolated, int(self.interval[points[0]]) * interpolated
        held, rows = self._for_the_modes.get(key, (points[:0], {}))
        if len(held) and np.isin(points, held).all():
            return {name: values[np.searchsorted(held, points)] for name, values in rows.items()}
        if interpolated:
            rows = self._from_series(route, key[-1], points)
        else:
            rows = self._evaluated(route, points, self.line.subset(points))
            rows["wobble"] = np.zeros(rows["magnetic"].shape)
        if self._job.wants_line and self._job.wants_modes:
            self._for_the_modes.setdefault(key, (points, rows))
        return rows

    def _from_series(self, route: Route, interval: int, points: np.ndarray) -> Arrays:
        parts, kind = [], (route, interval, self._job.wants_modes)
        for asked, series, held in self._memo.parts(
            kind, self._geometry[points], lambda new: self._series(route, interval, points[new])
        ):
            with self._launch.active():
                frequency = self.line["frequency"][points[asked]]
                values = interpolation.summing(frequency, interval, held, len(series["wobble"]))
            rows = {name: one[held] if name == "wobble" else values(one) for name, one in series.items()}
            parts.append((asked, rows))
        return interleaved(parts)

    def _series(self, route: Route, interval: int, geometries: np.ndarray) -> Arrays:
        points, nodes = (
            np.repeat(geometries, NODES),
            np.tile(interpolation.nodes_of(interval), len(geometries)),
        )
        values = self._evaluated(route, points, self.line.subset(points).changed(frequency=nodes))
        series = {name: interpolation.series_of(one) for name, one in values.items()}
        return series | {"wobble": interpolation.error_of(series["magnetic"])}

    def _geometries(self, points: np.ndarray) -> Line:
        """At one frequency, whichever point asked first."""
        return self.line.subset(points).changed(frequency=np.broadcast_to(1.0, len(points)))

    def _evaluated(self, route: Route, points: np.ndarray, line: Line) -> Arrays:
        def needed(rows: Arrays) -> Arrays:
            return rows | {"incoming": rows["incoming"][:, :, :, : route.magnetic]}

        step = steps.preparing(line.wire_count, line.boundary, route)
        if self.prepared_once[points[0]]:
            prepared = self._memo.rows(
                step,
                self._geometry[points],
                lambda new: step.on(self._launch, self._geometries(points[new])),
                needed,
            )
        else:
            prepared = needed(step.on(self._launch, line))
        step = steps.evaluating(line.wire_count, line.boundary, route, self._job.wants_modes)
        return step.on(self._launch, line, prepared)
