"""The stages when no order is given: the quasi-static line at rising orders, and then the full wave.

A point enters at the orders that are forecast for it. If its estimated error is above the tolerance, it goes
on to the stage that would reduce the causes.
"""

import dataclasses
import functools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...backend import xp
from ...backend.fusion import FusionPolicy
from ...batching.packing import Arrays, row_bytes
from ...batching.steps import Kernel, point_first
from ...constants import DEFAULT_TOLERANCE
from ...engine import derivatives
from ...engine.cascade import Found, Stage, Task
from ...engine.job import RANGE_FLAGS, TOO_COARSE, Job
from ...engine.kernels import line_from, outputs_of_line
from ...engine.model import Model
from ...engine.storing import as_stored
from ...geometry.limits import range_flags
from ...geometry.section import CrossSection
from ...modes.modes import Modes
from ...modes.status import Status
from .dispersion import steps
from .orders import (
    FULL_ORDERS,
    STATIC_ORDERS,
    affordable_orders,
    affordable_truncations,
    full_orders,
    rounded_up,
)
from .reduction import Reduction
from .truncation import Errors, TruncationOrders
from .variants import full_wave_model, quasi_static_model

# Shares of the tolerance above which a cause counts. Together they stay below 1, so a failure always has one.
_TOO_LARGE_A_LINE, _TOO_COARSE = 3 / 4, 1 / 13


def _reduction(task: Task) -> Reduction:
    return task.kept(Reduction, lambda: Reduction(task))


class Screening(Stage):
    """No point is solved yet, and some cannot be."""

    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        reduction, outputs = _reduction(task), job.blank(len(points), _unknown)
        can_be_solved = reduction.valid & (job.wants_line | (task.batch["frequency"] > 0))
        status = np.where(can_be_solved, Status.NOT_CONVERGED.value, Status.INVALID_POINT.value)
        outputs["status" if job.wants_modes else "line_status"].T[:] = status
        if RANGE_FLAGS in outputs:
            flags = range_flags(task.job.limits, CrossSection(reduction.batch.compact()))
            outputs[RANGE_FLAGS][:] = reduction.valid * flags
        return [(points, outputs)]


def _rank(orders: Any) -> Any:
    """A number for each quasi-static stage, from its electric and its magnetic order."""
    return orders[0] * (STATIC_ORDERS[-1] + 1) + orders[1]


@dataclasses.dataclass(frozen=True)
class QuasiStatic(Stage):
    electric: int
    magnetic: int

    def _next_stages(self, task: Task, job: Job) -> np.ndarray:
        """The rank of each point's."""
        return task.kept(job, lambda: _rank(_reduction(task).truncations.T))

    def applies(self, task: Task, job: Job, points: np.ndarray) -> np.ndarray:
        return self._next_stages(task, job)[points] == _rank((self.electric, self.magnetic))

    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        reduction = _reduction(task)
        keys = reduction.truncations[:, 2], reduction.prepared_once
        for (collinear, *_), some in _groups(np.stack(keys), points):
            truncation = TruncationOrders(self.electric, self.magnetic, bool(collinear))
            rows = reduction.rows(truncation, some) | {
                "alike": np.full(len(some), self.electric == self.magnetic),
                "frequency": task.batch["frequency"][some],
            }
            found = _last_step(job).on(task.launch, reduction.batch.subset(some), rows)
            errors = found.pop("errors") / job.orders.tolerance
            if not (good := functools.reduce(operator.add, errors.T) <= 1).all():
                self._next_stages(task, job)[some[~good]] = self._refined(job, truncation, errors[~good])
                some, found = some[good], {name: values[good] for name, values in found.items()}
            if len(some) and "group_velocity" in job.outputs:
                workspace = steps.preparing(job.wire_count, job.boundary, truncation).workspace
                found = found | Kernel(_velocity_step, (truncation,), workspace).on(
                    task.launch, reduction.batch.subset(some), found
                )
            yield some, _trimmed(task, job, some, found)

    def _refined(self, job: Job, truncation: TruncationOrders, errors: np.ndarray) -> np.ndarray:
        """The rank of the stage that would reduce these errors. It is this one's if there is none."""
        can_help = (errors.sum(axis=1) < np.inf) & (Errors(*errors.T).other <= _TOO_LARGE_A_LINE)
        causes = Errors(*can_help & (errors.T > _TOO_COARSE))
        raised = np.array(truncation) + np.c_[causes.electric, causes.magnetic, np.zeros_like(can_help)]
        return _rank(affordable_truncations(job, raised).T)


@dataclasses.dataclass(frozen=True)
class FullWave(Stage):
    order: int

    def _orders(self, task: Task, job: Job, pending: np.ndarray) -> np.ndarray:
        """The next to try at each point, or 0."""

        def forecast() -> np.ndarray:
            ladder, orders = affordable_orders(job), np.zeros(task.batch.points, int)
            needed = full_orders(job, task.batch.subset(pending))
            # Far beyond what is affordable, a try would take minutes and fail.
            hopeful = ~(needed > 2 * ladder[-1]) | (ladder[-1] == job.orders.highest)
            orders[pending[hopeful]] = rounded_up(needed[hopeful], ladder)
            return orders

        return task.kept(FullWave, forecast)

    def applies(self, task: Task, job: Job, points: np.ndarray) -> np.ndarray:
        return self._orders(task, job, points)[points] == self.order

    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        higher = min((order for order in affordable_orders(job) if order > self.order), default=0)
        collinear = _reduction(task).truncations[:, 2] * (not CrossSection(task.batch).always_collinear)
        for (is_collinear,), some in _groups(collinear[None], points):
            model = full_wave_model(self.order, job.orders.tolerance, bool(is_collinear))
            in_full = job.untrimmed._replace(model=model)
            found = model.root_finders[0].solve_apart(task.launch, in_full, task.batch.subset(some))
            self._orders(task, job, points)[some[found[TOO_COARSE]]] = higher
            yield some, _trimmed(task, job, some, found)


LINE_STAGES = (
    Screening(),
    *(
        QuasiStatic(electric, magnetic)
        for k, electric in enumerate(STATIC_ORDERS)
        for magnetic in STATIC_ORDERS[: k + 1]
    ),
)
STAGES = (*LINE_STAGES, *map(FullWave, FULL_ORDERS))


def equations(job: Job, numbers: np.ndarray, section: CrossSection) -> Iterator[tuple[np.ndarray, Model]]:
    """The points of each kind of stage share the highest orders that any of them took."""
    tolerance, in_full = job.orders.tolerance, numbers >= len(LINE_STAGES)
    used = [STAGES[number] for number in np.unique(numbers)]
    if not in_full.all() or not used:
        static = [(one.electric, one.magnetic) for one in used if isinstance(one, QuasiStatic)]
        electric, magnetic = np.max([STATIC_ORDERS[:1] * 2, *static], axis=0).tolist()
        # A row of wires may be bent, so only two sources are always on one line.
        truncation = TruncationOrders(electric, magnetic, section.always_collinear)
        yield np.flatnonzero(~in_full), quasi_static_model(truncation, tolerance)
    if orders := [one.order for one in used if isinstance(one, FullWave)]:
        yield np.flatnonzero(in_full), full_wave_model(max(orders), tolerance, False)


def _unknown(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    return np.full(shape, {"f": np.nan, "c": complex(np.nan, np.nan)}.get(np.dtype(dtype).kind, 0), dtype)


def _trimmed(task: Task, job: Job, points: np.ndarray, found: Arrays) -> Arrays:
    return as_stored(job, found, task.batch["frequency"][points]) if job.is_trimmed else found


def _groups(keys: np.ndarray, points: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """The `points` that have each distinct column of `keys`."""
    keys = keys[:, points]
    while len(points):
        same = functools.reduce(operator.and_, keys == keys[:, :1])
        yield keys[:, 0].tolist(), points[same]
        keys, points = keys[:, ~same], points[~same]


def _last_step(job: Job) -> Kernel:
    if job.wants_modes:
        return steps.finding_modes(job.wire_count)
    for_any_tolerance = job._replace(model=job.orders.model_at(None, DEFAULT_TOLERANCE))
    return Kernel(_line_step, (for_any_tolerance,), row_bytes(job.wire_count))


def _line_step(job: Job, section: CrossSection, rows: Arrays, run: FusionPolicy) -> Arrays:
    series, inverse_shunt, errors = steps.line_matrices(section, rows)
    solved = xp.full(errors.other.shape, Status.SOLVED.value)
    outputs = outputs_of_line(job, line_from(job, rows["frequency"], section, series, inverse_shunt, solved))
    return outputs | {"errors": xp.stack(errors, axis=-1)}


def _velocity_step(
    truncation: TruncationOrders, section: CrossSection, rows: Arrays, run: FusionPolicy
) -> Arrays:
    model = quasi_static_model(truncation, DEFAULT_TOLERANCE)
    return {"group_velocity": derivatives.group_velocity(model, section.batch, Modes(**point_first(rows)))}
