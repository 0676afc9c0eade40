"""Which back end ends a sweep sooner, and roughly when."""

import dataclasses
import math
from typing import NamedTuple

from ..errors import InputError, suggestion
from ..kernels.backend import JAX, NUMPY
from ..kernels.backend.choice import AUTO, BACKENDS, Cost
from ..kernels.batching.grid import Grid
from ..kernels.models.costs import Work
from ..spec import Spec
from ..summary import in_time
from .devices import Hardware, check_device, takes_gpu
from .planner import Plan, batch_at, grid_for, make_plan
from .survey import Survey

_WRITING = 300e6  # bytes a second
_TRIES, _SEARCHING = 8, 2e-3  # of a design, for each free parameter: its steps, and the seconds between them


class Choice(NamedTuple):
    backend: str
    reason: str


def _work(spec: Spec, found: Survey) -> Work:
    job = Plan(spec, found.order_estimate, 1).job
    return Work(job, grid_for(spec), batch_at(spec, found.values), found.order_estimate)


def _cost(spec: Spec, found: Survey, share: float = 1) -> Cost:
    cost = _work(spec, found).cost()
    if spec.design:  # as if each of its tries were a point like those that are stored
        designs, free = math.prod(spec.design_shape), len(spec.free)
        bands = {one.band: one.frequencies for one in spec.design.measures}.values()
        tries = (
            _TRIES * free * (2 * free + 1) * sum(1 if band is None else len(band) for band in bands or [None])
        )
        points = spec.points + designs * tries
        cost = dataclasses.replace(_work(spec, found), grid=Grid((points,))).cost()
        searching = designs * free * _SEARCHING
        cost = Cost(cost.on_numpy + searching, cost.on_jax + searching, 2 * cost.compiling)
    return cost._replace(on_numpy=share * cost.on_numpy, on_jax=share * cost.on_jax)


def plan_for(spec: Spec, found: Survey, hardware: Hardware, tile_size: int | None, backend: str) -> Plan:
    """It interpolates if that saves time."""
    return make_plan(
        spec, found.order_estimate, hardware, tile_size, backend, _work(spec, found).scheme(backend)
    )


def choose_backend(
    spec: Spec, found: Survey, backend: str, device: str, on_a_cluster: bool = False, share: float = 1
) -> Choice:
    """Neither the cores nor the cache count, so a sweep's digits do not depend on them.

    It solves this `share` of its points.
    """
    if backend not in BACKENDS:
        raise InputError(f"unknown back end {backend!r}: {suggestion(str(backend), BACKENDS)}")
    check_device(device, backend)
    if backend != AUTO:
        return Choice(backend, "as asked")
    if on_a_cluster:
        return Choice(JAX, "for a cluster")
    if takes_gpu(device):
        return Choice(JAX, "for a GPU")
    cost = _cost(spec, found, share)
    if cost.sooner == NUMPY:
        return Choice(NUMPY, f"as JAX would first compile for roughly {in_time(cost.compiling)}")
    return Choice(JAX, f"as NumPy would take roughly {in_time(cost.on_numpy)}")


def time_of(plan: Plan, found: Survey, hardware: Hardware) -> str:
    """In words. On a GPU only solving would tell."""
    if hardware.platform != "cpu":
        return ""
    cost, writing = _cost(plan.spec, found), plan.file_bytes / _WRITING
    if plan.backend == NUMPY:
        return f"roughly {in_time(max(cost.on_numpy, writing))}"
    solving = max(cost.on_jax / min(hardware.lanes, plan.tile_count), writing)
    return f"roughly {in_time(solving)}, and {in_time(cost.compiling)} to compile the first time"
