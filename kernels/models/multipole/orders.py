"""The orders that a job may use, and which of them it is foreseen to need."""

import functools
import math
from collections.abc import Callable, Sequence

import numpy as np

from ...backend import NUMPY, using
from ...engine.job import Job
from ...engine.model import OrderEstimate
from ...geometry.section import CrossSection
from ...geometry.validity import at_any_frequency, can_exist
from ...inputs.batch import InputBatch
from . import forecast
from .dispersion import steps
from .translation import HIGHEST_ORDER
from .truncation import TruncationOrders

# Each costs about four times the one before.
STATIC_ORDERS = (3, 6, 10, 16, 24, 40, 64, 128, 256)
FULL_ORDERS = (3, 6, 12, 18, 24, 40, HIGHEST_ORDER)  # few, as each takes half a minute to compile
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
    return job.at_order(order).model.workspace(job.wire_count, job.boundary)


def affordable_orders(job: Job) -> tuple[int, ...]:
    """Of the full solution. It solves its system several times for each mode, so it gets less."""
    # Insulation that touches a shield needs 18. On a few wires the lowest would not repay its compiling.
    ladder = [order for order in FULL_ORDERS if order != 18 or job.boundary.encloses][job.wire_count <= 4 :]
    return _within_memory(ladder, functools.partial(full_workspace, job), _MOST_WORKSPACE // 2)


def static_workspace(job: Job, order: int, collinear: bool) -> int:
    return steps.preparing(job.wire_count, job.boundary, TruncationOrders(order, order, collinear)).workspace


def affordable_truncations(job: Job, needed: np.ndarray) -> np.ndarray:
    """(point, 3), with the orders rounded up."""
    truncations, collinear = np.empty(needed.shape, int), needed[:, 2] > 0
    truncations[:, 2] = collinear
    for which in (collinear, ~collinear):
        if which.any():
            ladder = _within_memory(
                STATIC_ORDERS, functools.partial(static_workspace, job, collinear=bool(collinear[which][0]))
            )
            truncations[which, :2] = rounded_up(needed[which, :2], ladder)
    truncations[:, 0] = np.maximum(truncations[:, 0], truncations[:, 1])
    return truncations


def full_orders(job: Job, batch: InputBatch) -> np.ndarray:
    """The order that the full solution is foreseen to need at each point of a NumPy batch."""
    blocks = [block for _, block in batch.blocks()]
    needed = (forecast.needed_order(CrossSection(block.compact()), job.orders.tolerance) for block in blocks)
    return np.concatenate(
        [np.broadcast_to(one, block.points) for one, block in zip(needed, blocks, strict=True)]
    )


def estimate_orders(job: Job, batch: InputBatch, in_full: bool) -> OrderEstimate:
    found, hard_points = [OrderEstimate(STATIC_ORDERS[0], 0, 0, 0.0)], 0
    with using(NUMPY):
        batch = at_any_frequency(batch)
        batch = batch.subset(np.flatnonzero(np.broadcast_to(can_exist(batch.compact()), batch.points)))
        for _, block in batch.blocks():
            section = CrossSection(block.compact())
            hard = np.broadcast_to(
                in_full or job.wants_modes and forecast.is_electrically_large(section), block.points
            )
            if hard.any():
                hard_points = hard_points + hard.sum()
                needed = np.nanmax(full_orders(job, block.subset(np.flatnonzero(hard))))
                order = int(rounded_up(needed, affordable_orders(job)))
                found.append(OrderEstimate(order, math.ceil(needed), full_workspace(job, order), 0.0))
            if not in_full:
                if np.all(forecast.keeps_contrast(section)):
                    section = CrossSection(section.batch.changed(frequency=np.ones(1)))
                truncations = forecast.static_truncations(section, job.orders.tolerance)
                worst = truncations[[np.nanargmax(truncations[:, 0])]]
                order, _, collinear = affordable_truncations(job, worst)[0].tolist()
                found.append(
                    OrderEstimate(
                        order, math.ceil(worst[0, 0]), static_workspace(job, order, bool(collinear)), 0.0
                    )
                )
    order, needed, _, _ = max(found, key=lambda one: (one.needed > one.order, one.needed))
    return OrderEstimate(
        order, needed, max(one.workspace for one in found), hard_points / max(batch.points, 1)
    )
