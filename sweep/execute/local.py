"""Solving on this machine: on every device, with a tile in flight on each core of a CPU."""

import platform
import queue
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib import metadata
from pathlib import Path

from .. import __version__
from ..errors import RunError
from ..kernels.backend.values import require_double_precision
from ..plan.devices import devices_for, hardware_of
from ..plan.machine import processor
from ..plan.planner import Plan
from .executor import Result, Work
from .tile_solver import TileSolver, TileValues

WAITING = 2  # tiles beyond one for each lane, so that no lane is idle while a result is written


def check_precision() -> None:
    """Here and in a new thread, such as solves a tile: `jax.enable_x64` holds for one thread only."""
    try:
        require_double_precision()
        with ThreadPoolExecutor(1) as thread:
            thread.submit(require_double_precision).result()
    except RuntimeError as error:
        raise RunError(str(error)) from None


def _version_of(package: str) -> str:
    """Of the one that is running, if it has been imported."""
    return getattr(sys.modules.get(package), "__version__", None) or metadata.version(package)


class LocalExecutor:
    def __init__(self, device: str, backend: str, memory: int | None = None) -> None:
        """`memory` is a limit in bytes that is below the machine's own."""
        self._devices = devices_for(device, backend)
        self.hardware = hardware_of(self._devices, memory)
        self.provenance = {
            "device": self.hardware.kind,
            "processor": processor(),
            "wiresweep_version": __version__,
            "python_version": platform.python_version(),
            **{f"{name}_version": _version_of(name) for name in ("jax", "jaxlib", "numpy")},
        }
        self._lanes = self.hardware.lanes * (len(self._devices) if self.hardware.platform == "gpu" else 1)
        self._free: queue.SimpleQueue[TileSolver] = queue.SimpleQueue()
        self._closed = False

    def start(self, plan: Plan) -> None:
        self._plan = plan
        solvers = [TileSolver(plan, device) for device in self._devices]
        for lane in range(self._lanes):
            self._free.put(solvers[lane % len(solvers)])

    def capacity(self) -> int:
        return self._lanes + WAITING

    def task_size(self) -> int:
        return 1

    def solve(self, tiles: list[int]) -> list[TileValues]:
        solver = self._free.get()
        try:
            return [solver.solve(tile) for tile in tiles if not self._closed]
        finally:
            self._free.put(solver)

    def threads(self) -> int:
        return self._lanes

    def apply(self, work: Work[Result]) -> Result:
        return work(self._plan, self._solve_one)

    def _solve_one(self, tile: int) -> TileValues:
        if not (solved := self.solve([tile])):
            raise RunError("the run has stopped")
        return solved[0]

    def workers_without(self, path: Path, access: int) -> list[str]:
        return []

    def close(self) -> None:
        self._closed = True
