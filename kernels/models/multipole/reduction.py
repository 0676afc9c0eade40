"""The n × n matrices of a tile's points, with each geometry prepared and evaluated as seldom as can be."""

import numpy as np

from ...batching import interpolation
from ...batching.interpolation import NODES
from ...batching.memo import interleaved
from ...batching.packing import Arrays
from ...engine.cascade import Task
from ...geometry.section import CrossSection
from ...geometry.validity import at_any_frequency
from ...inputs.batch import InputBatch
from . import forecast
from .dispersion import steps
from .orders import affordable_truncations
from .truncation import TruncationOrders


class Reduction:
    """`points` are places in the tile, and rise. The arrays have an entry for each."""

    def __init__(self, task: Task) -> None:
        self._launch, self._job, self._memo, grid = task.launch, task.job, task.reuse.memo, task.reuse.grid
        self.batch = batch = at_any_frequency(task.batch)
        self.valid = np.broadcast_to(self._job.model.takes(batch.compact()), batch.points)
        self._geometry = grid.geometry_of(task.first + np.arange(batch.points))
        section, never = CrossSection(batch.compact()), np.zeros(batch.points, bool)
        self._steady = never | forecast.keeps_contrast(section) if grid.shared else never
        self.prepared_once = self._steady & (not section.has_causal_insulation)
        self.interval = interpolation.interval_of(batch["frequency"]) if grid.dense else never.astype(int)
        self.interpolated = self._steady & np.isin(self.interval, grid.dense) if grid.dense else never
        self.truncations = np.zeros((batch.points, len(TruncationOrders._fields)), int)  # as forecast
        if self.valid.any():
            self.truncations[self.valid] = affordable_truncations(
                self._job, self._forecast(np.flatnonzero(self.valid))
            )
        self._for_the_modes: dict[tuple[TruncationOrders, bool, int], tuple[np.ndarray, Arrays]] = {}

    def _forecast(self, points: np.ndarray) -> np.ndarray:
        def truncations(batch: InputBatch) -> Arrays:
            found = forecast.static_truncations(CrossSection(batch.compact()), self._job.orders.tolerance)
            return {"truncations": np.broadcast_to(found, (batch.points, found.shape[-1]))}

        alone = ~self._steady[points]
        parts = (
            [(np.flatnonzero(alone), truncations(self.batch.subset(points[alone])))] if alone.any() else []
        )
        if len(shared := points[~alone]):
            once = self._memo.rows(
                "truncations", self._geometry[shared], lambda new: truncations(self._geometries(shared[new]))
            )
            parts.append((np.flatnonzero(~alone), once))
        return interleaved(parts)["truncations"]

    def rows(self, truncation: TruncationOrders, interpolated: bool, points: np.ndarray) -> Arrays:
        """What `evaluate` gives, and a bound on the error of interpolating its magnetic matrix.

        The points agree in `prepared_once`, and if they are interpolated in their interval.
        """
        key = truncation, interpolated, int(self.interval[points[0]]) * interpolated
        held, rows = self._for_the_modes.get(key, (points[:0], {}))
        if len(held) and np.isin(points, held).all():
            return {name: values[np.searchsorted(held, points)] for name, values in rows.items()}
        if interpolated:
            rows = self._from_series(truncation, key[-1], points)
        else:
            rows = self._evaluated(truncation, points, self.batch.subset(points))
            rows["interpolation_error"] = np.zeros(rows["magnetic"].shape)
        if self._job.wants_line and self._job.wants_modes:
            self._for_the_modes.setdefault(key, (points, rows))
        return rows

    def _from_series(self, truncation: TruncationOrders, interval: int, points: np.ndarray) -> Arrays:
        parts, kind = [], (truncation, interval, self._job.wants_modes)
        for asked, series, held in self._memo.parts(
            kind, self._geometry[points], lambda new: self._series(truncation, interval, points[new])
        ):
            with self._launch.active():
                frequency = self.batch["frequency"][points[asked]]
                values = interpolation.summing(frequency, interval, held, len(series["interpolation_error"]))
            rows = {
                name: one[held] if name == "interpolation_error" else values(one)
                for name, one in series.items()
            }
            parts.append((asked, rows))
        return interleaved(parts)

    def _series(self, truncation: TruncationOrders, interval: int, geometries: np.ndarray) -> Arrays:
        points = np.repeat(geometries, NODES)
        nodes = np.tile(interpolation.nodes_of(interval), len(geometries))
        values = self._evaluated(truncation, points, self.batch.subset(points).changed(frequency=nodes))
        series = {name: interpolation.series_of(one) for name, one in values.items()}
        return series | {"interpolation_error": interpolation.error_of(series["magnetic"])}

    def _geometries(self, points: np.ndarray) -> InputBatch:
        """At one frequency, whichever point asked first."""
        return self.batch.subset(points).changed(frequency=np.broadcast_to(1.0, len(points)))

    def _evaluated(self, truncation: TruncationOrders, points: np.ndarray, batch: InputBatch) -> Arrays:
        def needed(rows: Arrays) -> Arrays:
            return rows | {"incoming": rows["incoming"][:, :, :, : truncation.magnetic]}

        step = steps.preparing(batch.wire_count, batch.boundary, truncation)
        if self.prepared_once[points[0]]:
            prepared = self._memo.rows(
                step,
                self._geometry[points],
                lambda new: step.on(self._launch, self._geometries(points[new])),
                needed,
            )
        else:
            prepared = needed(step.on(self._launch, batch))
        step = steps.evaluating(batch.wire_count, batch.boundary, truncation, self._job.wants_modes)
        return step.on(self._launch, batch, prepared)
