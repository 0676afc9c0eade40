"""A rough time for a sweep on a CPU, from what a point costs in docs/performance.md."""

import math

import numpy as np

from ..kernels.engine.interpolation import NODES
from ..kernels.line.boundary import Boundary
from .devices import Hardware
from .planner import Plan

# Seconds on one core, for so many wires in the paper's model: by Newton's method, and with the quick ones.
_POINT = {1: 0.13e-6, 2: 0.43e-6, 4: 2.5e-6, 8: 15e-6, 16: 123e-6, 32: 1.3e-3, 64: 14e-3, 256: 0.9}
_QUICKLY = _POINT | {2: 0.25e-6, 32: 0.6e-3, 64: 3e-3, 256: 0.4}
_WRITING = 300e6  # bytes a second
_SHORT_CUT, _EVALUATION = 6.0, 20.0  # times that: the modes of a point, and the magnetic problem
_PREPARING, _IN_FULL = (2.2e-13, 1.5), (6.3e-11, 1.25)  # seconds, as a factor and a power of the workspace
_OVER_EARTH = 100e-6  # for each mode, if it need not be followed


def seconds_for(plan: Plan, hardware: Hardware) -> float | None:
    """Without compiling. It is None where only solving would tell."""
    job, points, outlook = plan.job, plan.spec.points, plan.outlook
    if hardware.platform != "cpu":
        return None
    count = job.wire_count
    costs = _QUICKLY if job.model.quick else _POINT
    point = math.exp(np.interp(math.log(count), np.log(list(costs)), np.log(list(costs.values()))))
    if outlook and job.adaptive:
        frequencies = math.prod(plan.grid.shape[axis] for axis in plan.grid.shared)
        evaluated = min(1, (NODES * len(plan.grid.dense) + NODES) / frequencies) if plan.grid.dense else 1
        each = point * (_SHORT_CUT + _EVALUATION * evaluated)
        if outlook.full_share:
            each += outlook.full_share * count * _IN_FULL[0] * outlook.workspace ** _IN_FULL[1]
        else:
            each += _PREPARING[0] * outlook.workspace ** _PREPARING[1] / frequencies
    elif job.model.orders and job.wants_modes:
        workspace = job.model.methods[0].workspace(count, job.boundary)
        each = max(count * _IN_FULL[0] * workspace ** _IN_FULL[1], _EVALUATION * _SHORT_CUT * point)
    elif job.boundary is Boundary.EARTH and job.wants_modes and not job.model.line_matrices:
        each = count * _OVER_EARTH
    else:
        each = point
    return max(points * each / min(hardware.lanes, plan.tile_count), plan.file_bytes / _WRITING)
