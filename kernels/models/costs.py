"""What a job costs on each back end, roughly: seconds of one core, from `benchmarks/crossover.py`.

Only their ratios choose a back end, and those change little from one machine to another.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from ..backend import JAX, NUMPY, using
from ..backend.choice import Cost
from ..backend.launcher import NumpyLauncher
from ..batching.grid import Grid
from ..engine.job import Job
from ..engine.model import OrderEstimate
from ..engine.twisting import turns_of
from ..geometry.section import CrossSection
from ..geometry.twist import pair_count
from ..inputs.batch import InputBatch
from ..interpolation.quantities import value_count
from ..interpolation.scheme import Scheme, Times, scheme_for
from ..modes.modes import unsolved_points

# A point on JAX, for so many wires in the paper's model: by Newton's method, and with the special cases.
_POINT = {1: 0.13e-6, 2: 0.43e-6, 4: 2.5e-6, 8: 15e-6, 16: 123e-6, 32: 1.3e-3, 64: 14e-3, 256: 0.9}
_QUICKLY = _POINT | {2: 0.25e-6, 32: 0.6e-3, 64: 3e-3, 256: 0.4}
_QUASI_STATIC, _EVALUATION = 6.0, 20.0  # times that: the modes of a point, and the magnetic problem
_PREPARING, _IN_FULL = (2.2e-13, 1.5), (6.3e-11, 1.25)  # as a factor and a power of the workspace
_OVER_EARTH = 100e-6  # for each mode, if it takes the least effort
_MATRIX_ENTRY, _EARTH_ENTRY = 0.03e-6, 0.1e-6
_VELOCITY = 30.0  # times the work of the quasi-static stage, which is then differentiated at every point
_RETRY = 0.2e-3  # for each wire
# Of interpolation, for each complex number: at a node, at a point on JAX, and in an eigenproblem.
_FITTING, _SUMMING, _DIAGONALISING = 50e-9, 15e-9, 1e-6
_SUMMING_SLOWNESS, _COMPILING_SERIES = 8, 2.0
_JAX_CALL = 3e-3  # for each stage
_SAMPLE = 32  # points, for an estimate of the orders
_FEWEST_TO_TRY, _TRIED_SHARE = 128, 1 / 32  # of a job's points, to learn how many will need a retry


class _Rates(NamedTuple):
    compiling: float
    call: float  # of one point on NumPy, for a pair
    slowness: float  # of a further point on NumPy, against JAX


_CLOSED_FORM, _NEWTON = _Rates(4, 3e-3, 6), _Rates(12, 8e-3, 9)
_MATRICES, _EARTH_MATRICES = _Rates(2, 1.5e-3, 5), _Rates(10, 4e-3, 5)
_CABLES, _BURIED_ENTRY = _Rates(4, 3e-3, 5), 0.5e-6
_STATIC, _STATIC_MODES, _FULL = _Rates(6, 6e-3, 2), _Rates(10, 10e-3, 3), _Rates(30, 40e-3, 4)
_RETRIES = _Rates(12, 0, 100)  # NumPy takes them one by one
_EARTH_MODES, _DERIVATIVE = _Rates(25, 20e-3, 8), _Rates(25, 40e-3, 4)


Stages = list[tuple[_Rates, float]]  # each that a job takes, with the time of a point on JAX


@dataclasses.dataclass(frozen=True)
class Work:
    """A job on a grid. `batch` has its points in NumPy, or a fair sample of them."""

    job: Job
    grid: Grid
    batch: InputBatch
    estimate: OrderEstimate | None = None
    is_differentiated: bool = False

    @functools.cached_property
    def _stages(self) -> Stages:
        sections = len(turns_of(self.batch)) if pair_count(self.batch) else 1
        return [
            (rates._replace(call=sections * rates.call), sections * point) for rates, point in self._straight
        ]

    @property
    def _straight(self) -> Stages:
        job, estimate = self.job, self.estimate
        with_derivatives = self.is_differentiated or "group_velocity" in job.outputs
        with using(NUMPY):
            if not job.model.orders:
                stages = _of_thin_wires(job, self.batch)
                return stages + stages[-1:] * with_derivatives
            if job.model.adaptive and estimate is None:
                estimate = job.order_estimate(_sample(self.batch, _SAMPLE))
            return _with_orders(job, self.grid, estimate, with_derivatives)

    def scheme(self, backend: str) -> Scheme | None:
        """Of interpolation, if that saves time."""
        if self.grid.band is None:
            return None
        return scheme_for(self.job, self.grid, _times(self.job, self._stages, backend))

    def _cost(self, stages: Stages) -> Cost:
        def seconds(backend: str) -> float:
            times, scheme = _times(self.job, stages, backend), schemes[backend]
            saved = dataclasses.replace(scheme, times=times).seconds_saved if scheme else 0
            return times.call * (backend == NUMPY) + math.prod(self.grid.shape) * times.solving - saved

        schemes = {backend: self.scheme(backend) for backend in (NUMPY, JAX)}
        compiling = sum(rates.compiling for rates, _ in stages) + _COMPILING_SERIES * bool(schemes[JAX])
        return Cost(seconds(NUMPY), seconds(JAX), compiling)

    @using(NUMPY)
    def cost(self) -> Cost:
        job, points, cost = self.job, math.prod(self.grid.shape), self._cost(self._stages)
        if (
            not job.wants_modes
            or len(job.model.root_finders) < 2
            or points < _FEWEST_TO_TRY
            or cost.sooner == JAX
        ):
            return cost
        scheme = self.scheme(NUMPY)
        solved = points - scheme.points + scheme.nodes if scheme else points
        tried = _sample(self.batch, max(_SAMPLE, int(_TRIED_SHARE * solved)))
        bare = job.untrimmed._replace(outputs=("gamma", "status"))
        status = job.model.root_finders[0].solve_apart(NumpyLauncher(), bare, tried)["status"]
        retries = _RETRY * job.wire_count * len(unsolved_points(status)) / tried.points
        return self._cost([*self._stages, (_RETRIES, retries)]) if retries else cost


def _times(job: Job, stages: Stages, backend: str) -> Times:
    count, values, on_numpy = job.wire_count, value_count(job), backend == NUMPY
    call = sum(rates.call for rates, _ in stages) * max(count / 2, 1) ** 0.75
    return Times(
        call=call if on_numpy else _JAX_CALL * len(stages),
        solving=sum(point * (rates.slowness if on_numpy else 1) for rates, point in stages),
        fitting=_FITTING * (values + 10),
        summing=_SUMMING * (values + 10) * (_SUMMING_SLOWNESS if on_numpy else 1),
        diagonalising=_DIAGONALISING * (count**2 + 4) * max(count / 32, 1),
    )


def _sample(batch: InputBatch, points: int) -> InputBatch:
    """By the golden ratio, so that it keeps in step with no axis."""
    if batch.points <= points:
        return batch
    return batch.subset((np.arange(points) * (5**0.5 - 1) / 2 % 1 * batch.points).astype(int))


def _point(job: Job) -> float:
    costs = _QUICKLY if job.model.stages != job.model.root_finders or job.model.orders else _POINT
    return math.exp(np.interp(math.log(job.wire_count), np.log(list(costs)), np.log(list(costs.values()))))


def _of_thin_wires(job: Job, batch: InputBatch) -> Stages:
    count, over_earth, stages = job.wire_count, job.boundary.is_penetrable, []
    if job.wants_line:
        rates, entry = (_EARTH_MATRICES, _EARTH_ENTRY) if over_earth else (_MATRICES, _MATRIX_ENTRY)
        stages.append((rates, entry * count**2))
        stages.extend([(_CABLES, _BURIED_ENTRY * count**2)] * (over_earth and job.model.takes_insulation))
    if job.wants_modes and over_earth and not job.model.line_matrices:
        effort = job.model.root_finders[0].effort(CrossSection(_sample(batch, _SAMPLE)))
        stages.append((_EARTH_MODES, count * _OVER_EARTH * np.nan_to_num(effort, posinf=0).mean()))
    elif job.wants_modes:
        is_short = count <= 2 and not over_earth
        stages.append((_CLOSED_FORM if is_short else _NEWTON, _point(job)))
    return stages


def _with_orders(job: Job, grid: Grid, estimate: OrderEstimate | None, with_derivatives: bool) -> Stages:
    count, point = job.wire_count, _point(job)
    workspace = estimate.workspace if estimate else job.model.workspace(count, job.boundary)
    in_full = count * _IN_FULL[0] * workspace ** _IN_FULL[1]
    preparing = _PREPARING[0] * workspace ** _PREPARING[1]
    if estimate is None:
        stages = [(_STATIC, point * _EVALUATION)] * job.wants_line
        stages.extend([(_FULL, max(in_full, point * _EVALUATION * _QUASI_STATIC))] * job.wants_modes)
    else:
        frequencies = max(math.prod(grid.shape[axis] for axis in grid.shared), 1)
        stages = [(_STATIC, point * _EVALUATION + preparing / frequencies * (not estimate.full_share))]
        stages.extend([(_STATIC_MODES, point * _QUASI_STATIC)] * job.wants_modes)
        stages.extend([(_FULL, estimate.full_share * in_full)] * bool(estimate.full_share))
    stages.extend([(_CABLES, _BURIED_ENTRY * count**2), (_EARTH_MATRICES, 0.0)] * job.boundary.is_penetrable)
    if with_derivatives:
        stages.append((_DERIVATIVE, _VELOCITY * point * _EVALUATION + 3 * preparing))
    return stages
