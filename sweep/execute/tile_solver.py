"""Solving a plan's tiles on one device."""

import functools
import threading
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import RunError
from ..kernels.backend import NUMPY
from ..kernels.backend.launcher import launcher_for
from ..kernels.batching.memo import Memo
from ..kernels.batching.packing import concatenated, tile_of
from ..kernels.engine.cascade import Reuse, Task, solve_tile
from ..kernels.engine.tiles import solve_points
from ..kernels.inputs.batch import InputBatch
from ..kernels.interpolation.interpolated import Interpolated
from ..plan.overlap import Points
from ..plan.planner import Plan, batch_at

if TYPE_CHECKING:
    from ..design.designer import Designer
    from .tile_inputs import TileInputs

TileValues = dict[str, np.ndarray]
Numbers = range | np.ndarray  # of points, rising


class TileSolver:
    """Several threads may call `solve` at once. When memory runs out, tiles are solved in smaller parts."""

    def __init__(self, plan: Plan, device: Any) -> None:
        self._plan, self._device = plan, device
        self._reuse = Reuse.within(plan.grid, Memo(only_whole=plan.backend == NUMPY))
        self._lock, self._launch = threading.Lock(), launcher_for(plan.backend, device)
        self._part_size = plan.tile_size
        self._inputs: TileInputs | None = None

    def solve(self, tile: int) -> TileValues:
        plan, points = self._plan, self._plan.points_of(tile)
        if not plan.reused:
            return self._solved(points)
        values, numbers = plan.blank(len(points)), np.arange(points.start, points.stop)
        is_new = plan.reused.fill(values, numbers)
        if is_new.all():
            return self._solved(points)
        for name, found in self._solved(numbers[is_new]).items() if is_new.any() else ():
            values[name][is_new] = found
        return values

    def _solved(self, points: Numbers) -> TileValues:
        plan = self._plan
        solve = (
            self._designed
            if plan.spec.design
            else self._interpolated
            if plan.scheme
            else self._point_by_point
        )
        while True:
            size = self._part_size
            try:
                return concatenated(
                    [solve(points[at : at + size], size) for at in range(0, len(points), size)]
                )
            except (RuntimeError, MemoryError, ValueError) as error:
                if not _is_out_of_memory(error):
                    raise
                self._halve(size)

    def _point_by_point(self, points: Numbers, size: int) -> TileValues:
        job, (geometry_of, memo) = self._plan.job, self._reuse
        if isinstance(points, range) and self._plan.backend != NUMPY:
            tile = self._on_the_device(size)(points.start, len(points))
        else:
            with self._launch.active():
                tile = tile_of(self._inputs_at(_as_array(points)), size, size)
        reuse = Reuse(geometry_of and (lambda places: geometry_of(_as_array(points)[places])), memo)
        return solve_tile(Task(self._launch, job, tile, reuse, 0))

    def _on_the_device(self, size: int) -> "TileInputs":
        from .tile_inputs import TileInputs  # which imports JAX

        with self._lock:
            if not self._inputs or self._inputs.size != size:
                self._inputs = TileInputs(self._plan.spec, size, self._device)
            return self._inputs

    def _interpolated(self, points: Numbers, size: int) -> TileValues:
        plan, scheme = self._plan, self._plan.scheme
        assert scheme is not None
        frequency_at = functools.partial(plan.spec.frequency_at, scheme.band.axis)
        grid = Interpolated(
            self._launch,
            plan.job,
            scheme,
            size,
            self._inputs_at,
            frequency_at,
            self._reuse.memo,
            is_wanted=plan.reused.lacks if plan.reused else None,
        )
        grid.fill_at(values := plan.job.blank(len(points), np.empty), *grid.places_of(_as_array(points)))
        return values

    @functools.cached_property
    def _designer(self) -> "Designer":
        from ..design.designer import Designer  # which imports SciPy's optimisers

        return Designer(self._plan.spec, self._launch)

    def _designed(self, points: Numbers, size: int) -> TileValues:
        spec, found = self._plan.spec, self._designer.at(_as_array(points))
        batch = batch_at(spec, Points.numbered(spec, _as_array(points)).parameters | found)
        return solve_points(self._launch, self._plan.job, batch, self._reuse, on_every_core=False) | found

    def _inputs_at(self, points: np.ndarray) -> InputBatch:
        return batch_at(self._plan.spec, Points.numbered(self._plan.spec, points).parameters)

    def _halve(self, size: int) -> None:
        if size == 1:
            raise RunError(f"{self._device.device_kind} has too little free memory to solve even one point")
        with self._lock:
            if self._part_size == size:  # else another thread has halved it already
                self._part_size, self._inputs = (size + 1) // 2, None


def _as_array(points: Numbers) -> np.ndarray:
    return np.arange(points.start, points.stop) if isinstance(points, range) else points


def _is_out_of_memory(error: Exception) -> bool:
    text = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in text or "out of memory" in text
