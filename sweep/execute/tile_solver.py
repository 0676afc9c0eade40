"""Solving a plan's tiles on one device."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from ..errors import RunError
from ..kernels.backend import NUMPY
from ..kernels.backend.launcher import launcher_for
from ..kernels.batching.memo import Memo
from ..kernels.batching.packing import Tile, concatenated, tile_of
from ..kernels.engine.cascade import Reuse, Task, solve_tile
from ..kernels.inputs.batch import InputBatch
from ..kernels.interpolation.interpolated import Interpolated
from ..plan.planner import Plan
from ..plan.survey import batch_at

TileValues = dict[str, np.ndarray]
Inputs = Callable[[int, int], Tile]  # from the first point and the number of points


class TileSolver:
    """Several threads may call `solve` at once. When memory runs out, tiles are solved in smaller parts."""

    def __init__(self, plan: Plan, device: Any) -> None:
        self._plan, self._device = plan, device
        self._reuse = Reuse.within(plan.grid, Memo(only_whole=plan.backend == NUMPY))
        self._lock, self._launch = threading.Lock(), launcher_for(plan.backend, device)
        self._part_size = plan.tile_size
        self._inputs: Inputs | None = None

    def solve(self, tile: int) -> TileValues:
        points = self._plan.points_of(tile)
        while True:
            size = self._part_size
            try:
                size, solve = self._current_solver()
                parts = [solve(first, min(size, points.stop - first)) for first in points[::size]]
            except (RuntimeError, MemoryError, ValueError) as error:
                if not _is_out_of_memory(error):
                    raise
                self._halve(size)
                continue
            return concatenated(parts)

    def _current_solver(self) -> tuple[int, Callable[[int, int], TileValues]]:
        """The size of a part, and what solves one from its first point and its number of points."""
        if self._plan.scheme:
            return self._part_size, self._interpolated
        if self._plan.backend == NUMPY:
            return self._part_size, functools.partial(self._point_by_point, self._on_the_host)
        from .tile_inputs import TileInputs  # which imports JAX

        with self._lock:
            self._inputs = self._inputs or TileInputs(self._plan.spec, self._part_size, self._device)
            return self._part_size, functools.partial(self._point_by_point, self._inputs)

    def _point_by_point(self, inputs: Inputs, first: int, count: int) -> TileValues:
        return solve_tile(Task(self._launch, self._plan.job, inputs(first, count), self._reuse, first))

    def _interpolated(self, first: int, count: int) -> TileValues:
        plan, scheme = self._plan, self._plan.scheme
        assert scheme is not None
        frequency_at = functools.partial(plan.spec.frequency_at, scheme.band.axis)
        grid = Interpolated(
            self._launch, plan.job, scheme, self._part_size, self._inputs_at, frequency_at, self._reuse.memo
        )
        grid.fill(values := plan.job.blank(count, np.empty), first)
        return values

    def _inputs_at(self, points: np.ndarray) -> InputBatch:
        spec = self._plan.spec
        indices = zip(spec.axes, np.unravel_index(points, spec.shape), strict=True)
        return batch_at(spec, spec.values_at({axis.name: at for axis, at in indices}))

    def _on_the_host(self, first: int, count: int) -> Tile:
        with self._launch.active():
            return tile_of(self._inputs_at(np.arange(first, first + count)), count, count)

    def _halve(self, size: int) -> None:
        if size == 1:
            raise RunError(f"{self._device.device_kind} has too little free memory to solve even one point")
        with self._lock:
            if self._part_size == size:  # else another thread has halved it already
                self._part_size, self._inputs = (size + 1) // 2, None


def _is_out_of_memory(error: Exception) -> bool:
    text = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in text or "out of memory" in text
