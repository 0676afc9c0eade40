"""Solving a plan's tiles on one device."""

import threading

import jax
import numpy as np

from ..errors import RunError
from ..kernels.engine.adaptive import solve_adaptively
from ..kernels.engine.memo import Memo
from ..kernels.engine.packing import joined
from ..kernels.engine.reduction import Reuse
from ..kernels.engine.tiles import solve_tile
from ..plan.planner import Plan
from .cache import keeping_launcher_for
from .inputs import TileInputs

TileValues = dict[str, np.ndarray]


class TileSolver:
    """Several threads may call `solve` at once. When memory runs out, tiles are solved in smaller pieces."""

    def __init__(self, plan: Plan, device: jax.Device) -> None:
        self._plan, self._device, self._reuse = plan, device, Reuse(plan.grid, Memo())
        self._lock, self._launch = threading.Lock(), keeping_launcher_for(device)
        self._piece_size = plan.tile_size
        self._inputs: TileInputs | None = None

    def solve(self, tile: int) -> TileValues:
        points = self._plan.points_of(tile)
        while True:
            size = self._piece_size
            try:
                inputs = self._current_inputs()
                pieces = [self._piece(inputs, first, points.stop) for first in points[:: inputs.size]]
            except (jax.errors.JaxRuntimeError, MemoryError, ValueError) as error:
                if not _is_out_of_memory(error):
                    raise
                self._halve(size)
                continue
            return joined(pieces)

    def _piece(self, inputs: TileInputs, first: int, stop: int) -> TileValues:
        job, tile = self._plan.job, inputs(first, min(inputs.size, stop - first))
        if job.adaptive:
            return solve_adaptively(self._launch, job, tile.line(job.boundary), self._reuse, first)
        return solve_tile(self._launch, job, tile)

    def _current_inputs(self) -> TileInputs:
        with self._lock:
            self._inputs = self._inputs or TileInputs(self._plan.spec, self._piece_size, self._device)
            return self._inputs

    def _halve(self, size: int) -> None:
        if size == 1:
            raise RunError(f"{self._device.device_kind} has too little free memory to solve even one point")
        with self._lock:
            if self._piece_size == size:  # else another thread has halved it already
                self._piece_size, self._inputs = (size + 1) // 2, None


def _is_out_of_memory(error: Exception) -> bool:
    text = str(error).lower()
    return isinstance(error, MemoryError) or "resource_exhausted" in text or "out of memory" in text
