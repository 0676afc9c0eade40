"""Timing `solve` on a device, and saying what it was timed on."""

import platform
import statistics
import time
import warnings
from collections.abc import Iterable
from importlib import metadata
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.api.solve import solve
from ..kernels.backend import JAX
from ..kernels.backend.fusion import fused
from ..kernels.backend.launcher import launcher_for
from ..kernels.backend.values import results_in_numpy
from ..kernels.batching.chunks import vector_lanes
from ..kernels.batching.threads import core_count
from ..kernels.inputs.boundary import Boundary
from ..kernels.inputs.classes import Wires
from ..kernels.models import model_named
from ..kernels.modes.status import Status
from ..kernels.warning import RangeWarning
from ..plan.machine import processor
from .workloads import workload

_REPEATS = 5
_MOST_CURRENTS = 2**23  # in one call, which keeps its memory to a few hundred megabytes


class Measurement(NamedTuple):
    wires: int
    points: int
    points_per_second: float
    modes_per_second: float
    compile_seconds: float
    unsolved_modes: int


def _inputs(model: str, wire_count: int, points: int) -> tuple[np.ndarray, Wires]:
    fields = workload(str(wire_count), points)
    if model_named(model).needs_like_wires:
        fields |= {name: fields[name][:, :1] for name in ("radius", "conductivity")}
    return fields.pop("frequency"), Wires(**fields)  # type: ignore[arg-type]


def check_workloads(model: str, wire_counts: Iterable[int]) -> None:
    try:
        for count in wire_counts:
            model_named(model).mode_count(count, Boundary.OPEN)
    except ValueError as error:
        raise InputError(
            f"{error} (set the wires with --wires)" if "wire" in str(error) else str(error)
        ) from None


def measure(model: str, wire_count: int, seconds: float, backend: str, device: Any) -> Measurement:
    """The median rate of several calls, on a batch grown until they fill `seconds`."""
    place = launcher_for(backend, device).active

    def timed(inputs: tuple[np.ndarray, Wires]) -> tuple[float, np.ndarray]:
        start = time.perf_counter()
        with place(), results_in_numpy(), warnings.catch_warnings(action="ignore", category=RangeWarning):
            modes = solve(*inputs, model=model, backend=backend)
        return time.perf_counter() - start, np.asarray(modes.status)

    points, compile_seconds = vector_lanes(fused) * core_count(), 0.0
    while True:
        inputs = _inputs(model, wire_count, points)
        (first, status), (again, _) = timed(inputs), timed(inputs)
        compile_seconds = max(compile_seconds, first - again) if backend == JAX else 0.0
        room = min(seconds / _REPEATS / again, _MOST_CURRENTS / (points * wire_count**2))
        if room < 2:
            break
        points *= min(int(room), 64)
    rate = points / statistics.median(timed(inputs)[0] for _ in range(_REPEATS))
    unsolved = int((status == Status.NOT_CONVERGED).sum())
    return Measurement(wire_count, points, rate, rate * status.shape[1], compile_seconds, unsolved)


def machine_of(device: Any) -> dict[str, dict[str, Any]]:
    versions = {name: metadata.version(name) for name in ("wiresweep", "jax", "jaxlib", "numpy")}
    return {
        "versions": versions | {"python": platform.python_version()},
        "hardware": {
            "device": device.device_kind,
            "processor": processor(),
            "cores": core_count(),
            "system": f"{platform.system()} {platform.machine()}",
        },
    }
