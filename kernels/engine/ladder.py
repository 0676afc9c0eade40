"""The orders that a job may use, and which of them it is foreseen to need."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..backend import NUMPY, using
from ..geometry.section import CrossSection
from ..geometry.validity import at_any_frequency, can_exist
from ..inputs.batch import Line
from ..modes.shortcut import Route
from .job import Job

_MOST_WORKSPACE = 2**31  # bytes for one point of a step, which bound the orders for many wires


def rounded_up(needed: np.ndarray, ladder: Sequence[int]) -> np.ndarray:
    """To the next order of the ladder, or down to its last."""
    return np.array(ladder)[np.minimum(np.searchsorted(ladder, needed), len(ladder) - 1)]


def _within_memory(
    ladder: Sequence[int], workspace: Callable[[int], int], most: int = _MOST_WORKSPACE
) -> tuple[int, ...]:
    first, *later = ladder
    return first, *(order for order in later if workspace(order) <= most)


def full_workspace(job: Job, order: int) -> int:
    return job._replace(order=order).model.methods[0].workspace(job.wire_count, job.boundary)


def affordable_orders(job: Job) -> tuple[int, ...]:
    """Of the full solution. It solves its system several times for each mode, so it gets less."""
    return _within_memory(
        job.orders.ladder(job.wire_count, job.boundary),
        functools.partial(full_workspace, job),
        _MOST_WORKSPACE // 2,
    )


def shortcut_workspace(job: Job, order: int, straight: bool) -> int:
    return job.orders.shortcut.prepare(job.wire_count, job.boundary, Route(order, order, straight)).workspace


def affordable_routes(job: Job, needed: np.ndarray) -> np.ndarray:
    """(point, 3), with the orders rounded up."""
    routes, straight = np.empty(needed.shape, int), needed[:, 2] > 0
    routes[:, 2] = straight
    for which in (straight, ~straight):
        if which.any():
            ladder = _within_memory(
                job.orders.shortcut.ladder,
                functools.partial(shortcut_workspace, job, straight=bool(straight[which][0])),
            )
            routes[which, :2] = rounded_up(needed[which, :2], ladder)
    routes[:, 0] = np.maximum(routes[:, 0], routes[:, 1])
    return routes


def full_orders(job: Job, line: Line) -> np.ndarray:
    """The order that the full solution is foreseen to need at each point of a NumPy batch."""
    blocks = [block for _, block in line.blocks()]
    needed = (job.orders.needed(CrossSection(block.compact()), job.tolerance) for block in blocks)
    return np.concatenate(
        [np.broadcast_to(one, block.points) for one, block in zip(needed, blocks, strict=True)]
    )


class Outlook(NamedTuple):
    """A forecast for some points."""

    order: int  # the highest that will be used
    needed: int  # and that is needed, which may be more than is affordable
    workspace: int  # bytes for the hardest point
    full_share: float  # of the points, that take the full solution


def outlook_of(job: Job, line: Line, in_full: bool = False) -> Outlook:
    """For a NumPy batch. `in_full` is for work that has no short cut."""
    shortcut, hard_points = job.orders.shortcut, 0
    found = [Outlook(shortcut.ladder[0], 0, 0, 0.0)]
    with using(NUMPY):
        line = at_any_frequency(line)
        line = line.subset(np.flatnonzero(np.broadcast_to(can_exist(line.compact()), line.points)))
        for _, block in line.blocks():
            section = CrossSection(block.compact())
            hard = np.broadcast_to(
                in_full or job.wants_modes and shortcut.likely_fails(section), block.points
            )
            if hard.any():
                hard_points += hard.sum()
                needed = np.nanmax(full_orders(job, block.subset(np.flatnonzero(hard))))
                order = int(rounded_up(needed, affordable_orders(job)))
                found.append(Outlook(order, math.ceil(needed), full_workspace(job, order), 0.0))
            if not in_full:
                if np.all(shortcut.keeps_contrast(section)):
                    section = CrossSection(section.line.changed(frequency=np.ones(1)))
                routes = shortcut.forecast(section, job.tolerance)
                worst = routes[[np.nanargmax(routes[:, 0])]]
                order, _, straight = affordable_routes(job, worst)[0].tolist()
                found.append(
                    Outlook(
                        order, math.ceil(worst[0, 0]), shortcut_workspace(job, order, bool(straight)), 0.0
                    )
                )
    order, needed, _, _ = max(found, key=lambda one: (one.needed > one.order, one.needed))
    return Outlook(order, needed, max(one.workspace for one in found), hard_points / max(line.points, 1))
