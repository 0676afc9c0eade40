"""What runs on the workers of a Dask cluster."""

import asyncio
import functools
import pickle
import threading
import time
from typing import Any, NamedTuple

from .. import __version__
from ..errors import RunError
from ..kernels.backend import NUMPY
from ..plan.devices import Hardware
from .local import LocalExecutor, check_precision
from .tile_solver import TileValues

_PREPARING = threading.Lock()


class Description(NamedTuple):
    hardware: Hardware
    provenance: dict[str, str]
    gpu_failure: str


async def describe(version: str, device: str, backend: str, dask_worker: Any = None) -> Description:
    """Dask runs this in the worker's event loop, which must not wait for a GPU to start."""
    _check(version)
    memory = dask_worker and dask_worker.memory_manager.memory_limit
    executor = await asyncio.to_thread(LocalExecutor, device, backend, memory)
    if backend == NUMPY:
        return Description(executor.hardware, executor.provenance, "")
    from ..kernels.backend.on_jax.devices import gpu_failure

    return Description(executor.hardware, executor.provenance, gpu_failure())


def solve(version: str, job: bytes, tiles: list[int]) -> tuple[list[TileValues], float, dict[str, str]]:
    """The tiles, the seconds that they took, and what solved them. `job` is a pickled plan and device."""
    _check(version)
    with _PREPARING:
        executor = _executor_for(bytes(job))
    started = time.perf_counter()
    return executor.solve(tiles), time.perf_counter() - started, executor.provenance


def apply(version: str, job: bytes, work: bytes) -> tuple[Any, dict[str, str]]:
    """The result of the pickled `work`, and what solved it."""
    _check(version)
    with _PREPARING:
        executor = _executor_for(bytes(job))
    return executor.apply(pickle.loads(work)), executor.provenance


def _check(version: str) -> None:
    if version != __version__:
        raise RunError(f"a worker has wiresweep {__version__}, and this run has {version}")
    check_precision()


@functools.lru_cache(maxsize=2)
def _executor_for(job: bytes) -> LocalExecutor:
    plan, device = pickle.loads(job)
    executor = LocalExecutor(device, plan.backend)
    executor.start(plan)
    return executor
