"""What a job costs on each back end, roughly: seconds of one core, from `benchmarks/crossover.py`.

Only their ratios choose a back end, and those change little from one machine to another.
"""

import math
from typing import NamedTuple

import numpy as np

from ..backend import NUMPY, using
from ..backend.choice import Cost
from ..backend.launcher import NumpyLauncher
from ..batching.grid import Grid
from ..batching.interpolation import NODES
from ..engine.job import Job
from ..engine.model import OrderEstimate
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..modes.modes import unsolved_points

# A point on JAX, for so many wires in the paper's model: by Newton's method, and with the special cases.
_POINT = {1: 0.13e-6, 2: 0.43e-6, 4: 2.5e-6, 8: 15e-6, 16: 123e-6, 32: 1.3e-3, 64: 14e-3, 256: 0.9}
_QUICKLY = _POINT | {2: 0.25e-6, 32: 0.6e-3, 64: 3e-3, 256: 0.4}
_QUASI_STATIC, _EVALUATION = 6.0, 20.0  # times that: the modes of a point, and the magnetic problem
_PREPARING, _IN_FULL = (2.2e-13, 1.5), (6.3e-11, 1.25)  # as a factor and a power of the workspace
_OVER_EARTH = 100e-6  # for each mode, if it takes the least effort
_MATRIX_ENTRY = 0.1e-6
_VELOCITY = 12.0  # times the work of the quasi-static stage, which is then differentiated at every point
_RETRY = 0.2e-3  # for each wire
_SAMPLE = 32  # points, for an outlook
_FEWEST_TO_TRY, _TRIED_SHARE = 128, 1 / 32  # of a job's points, to learn how many will need a retry


class _Rates(NamedTuple):
    compiling: float
    call: float  # of one point on NumPy, for a pair
    slowness: float  # of a further point on NumPy, against JAX

    def cost(self, wire_count: int, on_jax: float) -> np.ndarray:
        call = self.call * max(wire_count / 2, 1) ** 0.75
        return np.array([call + self.slowness * on_jax, on_jax, self.compiling])


_CLOSED_FORM, _NEWTON = _Rates(4, 3e-3, 6), _Rates(12, 8e-3, 9)
_MATRICES, _EARTH_MATRICES = _Rates(2, 1.5e-3, 5), _Rates(10, 4e-3, 5)
_STATIC, _STATIC_MODES, _FULL = _Rates(6, 6e-3, 2), _Rates(10, 10e-3, 3), _Rates(30, 40e-3, 4)
_RETRIES = _Rates(12, 0, 100)  # NumPy takes them one by one
_EARTH_MODES, _DERIVATIVE = _Rates(25, 20e-3, 8), _Rates(25, 40e-3, 7)


@using(NUMPY)
def cost_of(job: Job, grid: Grid, batch: InputBatch, estimate: OrderEstimate | None = None) -> Cost:
    """`batch` has the job's points in NumPy, or a fair sample of them."""
    points = math.prod(grid.shape)
    if job.model.adaptive and estimate is None:
        estimate = job.order_estimate(_sample(batch, _SAMPLE))

    def total(stages: list[tuple[_Rates, float]]) -> Cost:
        each = (stage.cost(job.wire_count, points * point) for stage, point in stages)
        return Cost(*sum(each, np.zeros(3)).tolist())

    stages = _with_orders(job, grid, estimate) if job.model.orders else _of_thin_wires(job, batch)
    may_retry = job.wants_modes and len(job.model.root_finders) > 1
    if may_retry and points >= _FEWEST_TO_TRY and total(stages).sooner == NUMPY:
        tried = _sample(batch, max(_SAMPLE, int(_TRIED_SHARE * points)))
        bare = job.untrimmed._replace(outputs=("gamma", "status"))
        status = job.model.root_finders[0].solve_apart(NumpyLauncher(), bare, tried)["status"]
        if failed := len(unsolved_points(status)):
            stages.append((_RETRIES, _RETRY * job.wire_count * failed / tried.points))
    return total(stages)


def _sample(batch: InputBatch, points: int) -> InputBatch:
    """By the golden ratio, so that it keeps in step with no axis."""
    if batch.points <= points:
        return batch
    return batch.subset((np.arange(points) * (5**0.5 - 1) / 2 % 1 * batch.points).astype(int))


def _point(job: Job) -> float:
    costs = _QUICKLY if job.model.stages != job.model.root_finders or job.model.orders else _POINT
    return math.exp(np.interp(math.log(job.wire_count), np.log(list(costs)), np.log(list(costs.values()))))


def _of_thin_wires(job: Job, batch: InputBatch) -> list[tuple[_Rates, float]]:
    """Each stage that it takes, with the time of a point on JAX."""
    count, over_earth, stages = job.wire_count, job.boundary.is_penetrable, []
    if job.wants_line:
        stages.append((_EARTH_MATRICES if over_earth else _MATRICES, _MATRIX_ENTRY * count**2))
    if job.wants_modes and over_earth and not job.model.line_matrices:
        effort = job.model.root_finders[0].effort(CrossSection(_sample(batch, _SAMPLE)))
        stages.append((_EARTH_MODES, count * _OVER_EARTH * np.nan_to_num(effort, posinf=0).mean()))
    elif job.wants_modes:
        is_short = count <= 2 and not over_earth
        stages.append((_CLOSED_FORM if is_short else _NEWTON, _point(job)))
    return stages + stages[-1:] * ("group_velocity" in job.outputs)


def _with_orders(job: Job, grid: Grid, estimate: OrderEstimate | None) -> list[tuple[_Rates, float]]:
    count, point = job.wire_count, _point(job)
    workspace = estimate.workspace if estimate else job.model.workspace(count, job.boundary)
    in_full = count * _IN_FULL[0] * workspace ** _IN_FULL[1]
    preparing = _PREPARING[0] * workspace ** _PREPARING[1]
    if estimate is None:
        stages = [(_STATIC, point * _EVALUATION)] * job.wants_line
        stages.extend([(_FULL, max(in_full, point * _EVALUATION * _QUASI_STATIC))] * job.wants_modes)
    else:
        frequencies = max(math.prod(grid.shape[axis] for axis in grid.shared), 1)
        evaluated = min(1, (NODES * len(grid.dense) + NODES) / frequencies) if grid.dense else 1
        stages = [
            (_STATIC, point * _EVALUATION * evaluated + preparing / frequencies * (not estimate.full_share))
        ]
        stages.extend([(_STATIC_MODES, point * _QUASI_STATIC)] * job.wants_modes)
        stages.extend([(_FULL, estimate.full_share * in_full)] * bool(estimate.full_share))
    if "group_velocity" in job.outputs:
        stages.append((_DERIVATIVE, _VELOCITY * point * _EVALUATION + preparing))
    return stages
