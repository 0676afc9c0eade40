"""The n × n matrices of a tile's points, with each geometry prepared only once."""

import numpy as np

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
        self._launch, self._job, (geometry_of, self._memo) = task.launch, task.job, task.reuse
        self.batch = batch = at_any_frequency(task.batch)
        self.valid = np.broadcast_to(self._job.model.takes(batch.compact()), batch.points)
        points, section = task.first + np.arange(batch.points), CrossSection(batch.compact())
        self._geometry = geometry_of(points) if geometry_of else points
        self._steady = np.broadcast_to(bool(geometry_of) and forecast.keeps_contrast(section), batch.points)
        self.prepared_once = self._steady & (not section.has_causal_insulation)
        self.truncations = np.zeros((batch.points, len(TruncationOrders._fields)), int)  # as forecast
        if self.valid.any():
            self.truncations[self.valid] = affordable_truncations(
                self._job, self._forecast(np.flatnonzero(self.valid))
            )
        self._for_the_modes: dict[TruncationOrders, tuple[np.ndarray, Arrays]] = {}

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

    def rows(self, truncation: TruncationOrders, points: np.ndarray) -> Arrays:
        """What `evaluate` gives. The points agree in `prepared_once`."""
        held, rows = self._for_the_modes.get(truncation, (points[:0], {}))
        if len(held) and np.isin(points, held).all():
            return {name: values[np.searchsorted(held, points)] for name, values in rows.items()}
        rows = self._evaluated(truncation, points, self.batch.subset(points))
        if self._job.wants_line and self._job.wants_modes:
            self._for_the_modes.setdefault(truncation, (points, rows))
        return rows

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
