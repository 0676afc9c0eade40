"""Doing only the work that each point needs, for a model that has a short cut and was given no order.

A point starts on the route that is forecast for it. If its estimated error is above the tolerance it goes on
to whatever would mend that: a higher order, no interpolation, or the full solution, which has its own ladder.
"""

import functools
import operator
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..backend import NUMPY, using, xp
from ..backend.blas import single_threaded
from ..backend.fusion import Runner
from ..backend.launcher import Launcher
from ..constants import DEFAULT_TOLERANCE
from ..geometry.limits import doubts_of
from ..geometry.section import CrossSection
from ..geometry.validity import at_any_frequency
from ..inputs.batch import Line
from ..models import orders_of
from ..modes.modes import Modes, unsolved_points
from ..modes.shortcut import Errors, Route, Rows, Step, point_first
from ..modes.status import Status
from ..outputs import STATUSES
from . import derivatives
from .job import DOUBTS, INTERNAL, ROUTE, TOO_COARSE, Job
from .kernels import Outputs, outputs_of_line
from .ladder import affordable_orders, affordable_routes, full_orders, rounded_up
from .packing import row_bytes, run_method, run_step
from .reduction import Reduction, Reuse
from .storing import as_stored

# Shares of the tolerance above which a cause counts. Together they stay below 1, so a failure always has one.
_TOO_LARGE_A_LINE, _TOO_COARSE = 3 / 4, 1 / 13


def solve_adaptively(launch: Launcher, job: Job, line: Line, reuse: Reuse, first: int) -> Outputs:
    """A NumPy batch, which starts at the point `first` of the grid."""
    if job.is_trimmed:
        return as_stored(job, solve_adaptively(launch, job.untrimmed, line, reuse, first), line["frequency"])
    with using(NUMPY), single_threaded:
        tile = _Tile(launch, job, line)
        if tile.valid.any():
            tile.take_shortcuts(Reduction(launch, job, tile.line, reuse, first))
        if job.wants_modes and len(left := unsolved_points(tile.outputs["status"])):
            tile.solve_in_full(left)
    return {name: tile.outputs[name] for name in job.outputs}


class _Tile:
    """Its outputs start as those of points that all failed, and each method fills in what it gets right."""

    def __init__(self, launch: Launcher, job: Job, line: Line) -> None:
        self.launch, self.job, self.shortcut = launch, job, job.orders.shortcut
        self.line, self.frequency = at_any_frequency(line), line["frequency"]
        compact = self.line.compact()
        self.valid = np.broadcast_to(job.model.takes(compact), line.points)
        self.has_modes = self.valid & (self.frequency > 0)
        self.outputs = job._replace(outputs=(*job.outputs, *STATUSES, ROUTE)).blank(line.points, _unknown)
        self.outputs["status"][:] = _failed(self.has_modes)[:, None]
        self.outputs["line_status"][:] = _failed(self.valid)
        self.straight = np.zeros(line.points, bool)
        if DOUBTS in self.outputs:
            self.outputs[DOUBTS][:] = self.valid * doubts_of(job.limits, CrossSection(compact))

    def take_shortcuts(self, reduction: Reduction) -> None:
        job, waiting = self.job, {}  # for each last step, the points that it has still to do
        if job.wants_modes:
            waiting[self.shortcut.modes(job.wire_count)] = self.has_modes.copy()
        if job.wants_line:
            of_line = job.of_line._replace(tolerance=DEFAULT_TOLERANCE)  # one kernel for every tolerance
            waiting[Step(_line_step, (of_line,), row_bytes(job.wire_count))] = self.valid.copy()
        routes = np.zeros((self.line.points, len(Route._fields)), int)
        routes[self.valid] = affordable_routes(job, reduction.forecast(np.flatnonzero(self.valid)))
        self.straight = (routes[:, 2] > 0) & (not CrossSection(self.line).always_in_line)

        while len(points := np.flatnonzero(functools.reduce(operator.or_, waiting.values()))):
            mends = np.zeros((self.line.points, len(Errors._fields)), bool)
            for (electric, magnetic, straight, way), some in _groups(np.c_[routes, reduction.ways], points):
                route = Route(electric, magnetic, bool(straight))
                rows = reduction.rows(route, way, some)
                rows |= {"alike": np.full(len(some), electric == magnetic), "frequency": self.frequency[some]}
                for step, still in waiting.items():
                    if len(asked := some[still[some]]):
                        causes = self._try(step, route, asked, _of(rows, still[some]))
                        still[asked], mends[asked] = causes.any(axis=1), mends[asked] | causes
            stuck = _mend(job, routes, reduction, mends)
            for still in waiting.values():
                still[stuck] = False

    def _try(self, step: Step, route: Route, points: np.ndarray, rows: Rows) -> np.ndarray:
        """Keep what is within the tolerance. For the rest, say which `Errors` another try could mend."""
        found = run_step(self.launch, step, self.line.subset(points), rows)
        errors = found.pop("errors") / self.job.tolerance
        total = functools.reduce(operator.add, errors.T)
        if (good := total <= 1).any():
            self._keep(route, points[good], _of(found, good))
        mendable = (total > 1) & (total < np.inf) & (Errors(*errors.T).other <= _TOO_LARGE_A_LINE)
        return mendable[:, None] & (errors > _TOO_COARSE)

    def _keep(self, route: Route, points: np.ndarray, found: Outputs) -> None:
        job, outputs = self.job, self.outputs
        if "gamma" in found and "group_velocity" in outputs:
            workspace = self.shortcut.prepare(job.wire_count, job.boundary, route).workspace
            step = Step(_velocity_step, (job.model_name, route), workspace)
            found = found | run_step(self.launch, step, self.line.subset(points), found)
        where = slice(None) if len(points) == self.line.points else points
        outputs[ROUTE][where, :2] = np.maximum(outputs[ROUTE][where, :2], route[:2])
        for name in found.keys() & outputs.keys():
            outputs[name][where] = found[name]

    def solve_in_full(self, points: np.ndarray) -> None:
        job, ladder, orders = self.job, affordable_orders(self.job), np.zeros(self.line.points, int)
        needed = full_orders(job, self.line.subset(points))
        # Far beyond what is affordable, a try would take minutes and fail.
        hopeful = ~(needed > 2 * ladder[-1]) | (ladder[-1] == job.orders.highest)
        orders[points[hopeful]] = rounded_up(needed[hopeful], ladder)
        for order, higher in zip(ladder, (*ladder[1:], 0), strict=True):
            for (straight,), some in _groups(self.straight[:, None], np.flatnonzero(orders == order)):
                in_full = job._replace(order=order, straight=bool(straight)).of_modes
                found = run_method(self.launch, in_full, 0, self.line.subset(some))
                orders[some[found[TOO_COARSE]]], self.outputs[ROUTE][some, 2] = higher, order
                for name in (found.keys() & self.outputs.keys()) - INTERNAL.keys():
                    self.outputs[name][some] = found[name]


def _unknown(shape: tuple[int, ...], dtype: Any) -> np.ndarray:
    return np.full(shape, {"f": np.nan, "c": complex(np.nan, np.nan)}.get(np.dtype(dtype).kind, 0), dtype)


def _failed(valid: np.ndarray) -> np.ndarray:
    return np.where(valid, Status.NOT_CONVERGED.value, Status.INVALID_POINT.value)


def _mend(job: Job, routes: np.ndarray, reduction: Reduction, mends: np.ndarray) -> np.ndarray:
    """Change the routes and the ways, and give the points for which nothing is left to change."""
    points, ways = np.unique(np.nonzero(mends)[0]), reduction.ways
    electric, magnetic, interpolation, _ = mends[points].T
    before = np.c_[routes[points], ways[points]]
    routes[points] = affordable_routes(
        job, routes[points] + np.c_[electric, magnetic, np.zeros_like(electric)]
    )
    ways[points[interpolation]] = reduction.direct_ways[points[interpolation]]
    return points[(np.c_[routes[points], ways[points]] == before).all(axis=1)]


def _groups(keys: np.ndarray, points: np.ndarray) -> Iterator[tuple[list[int], np.ndarray]]:
    """The `points` that have each distinct row of `keys`."""
    keys = keys[points].T
    while len(points):
        same = functools.reduce(operator.and_, keys == keys[:, :1])
        yield keys[:, 0].tolist(), points[same]
        keys, points = keys[:, ~same], points[~same]


def _of(rows: Rows, which: np.ndarray) -> Rows:
    return rows if which.all() else {name: values[which] for name, values in rows.items()}


def _line_step(job: Job, section: CrossSection, rows: Rows, run: Runner) -> Rows:
    series, inverse_shunt, errors = job.orders.shortcut.matrices(section, rows)
    solved = xp.full(errors.other.shape, Status.SOLVED.value)
    outputs = outputs_of_line(job, rows["frequency"], section, series, inverse_shunt, solved)
    return outputs | {"errors": xp.stack(errors, axis=-1)}


def _velocity_step(name: str, route: Route, section: CrossSection, rows: Rows, run: Runner) -> Rows:
    model = orders_of(name).shortcut.model_along(route, DEFAULT_TOLERANCE)
    return {"group_velocity": derivatives.group_velocity(model, section.line, Modes(**point_first(rows)))}
