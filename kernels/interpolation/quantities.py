"""What is interpolated in place of a job's outputs, and the way back. Nodes are (interval, node, …).

Outputs jump where two modes trade places. So each mode is followed by its currents, and is sorted and
normalised again at each point. Where that fails, at a near-crossing or a multiple root, the matrix
K = I⁻¹ diag(g) I serves, with the currents I as rows: it depends on neither their order nor their scale.
What grows with the frequency is divided by it.
"""

import math
from typing import Any

import numpy as np

from ..backend import Array, ops, xp
from ..batching.packing import Arrays
from ..circuits.parameters import LineParameters
from ..engine.job import Job
from ..engine.kernels import outputs_of_line
from ..engine.storing import as_stored
from ..modes.acceptance import are_distinct
from ..modes.modes import Roots, finish
from ..modes.status import Status
from ..outputs import MODE_OUTPUTS

VELOCITY = "group_velocity"
_CLEAR = 1e-3  # sin² of the angle between a mode's currents and the span of the others


def _shapes(job: Job) -> dict[str, tuple[int, ...]]:
    whole, shapes = job.untrimmed, dict[str, tuple[int, ...]]()
    if job.wants_modes:
        shapes.update(g=whole.shape_of("g"), gamma0_squared=(), currents=whole.shape_of("currents"))
    if VELOCITY in job.outputs:
        shapes[VELOCITY] = shapes["g"]
    if job.wants_line:
        shapes.update(series=whole.shape_of("R"), shunt=whole.shape_of("G"))
    return shapes


def value_count(job: Job) -> int:
    """Of complex numbers at a node."""
    return sum(map(math.prod, _shapes(job).values()))


def node_job(job: Job) -> Job:
    """With all that the quantities are made from."""
    whole = job.untrimmed
    outputs = (*whole.outputs, *MODE_OUTPUTS * job.wants_modes, *"RLGC" * job.wants_line)
    return whole._replace(outputs=tuple(dict.fromkeys(outputs)))


def packed(job: Job, quantities: Arrays) -> Array:
    """(interval, node, value): all the real parts, and then the imaginary ones."""
    flat = xp.concatenate([ops.collapse(quantities[name][..., None], 2) for name in _shapes(job)], axis=-1)
    return xp.concatenate([flat.real, flat.imag], axis=-1)


def unpacked(job: Job, values: Array) -> Arrays:
    """From `packed` values along the first axis, which then come first too."""
    quantities, start, count = {}, 0, len(values) // 2
    for name, shape in _shapes(job).items():
        stop = start + math.prod(shape)
        both = ops.complex(values[start:stop], values[count + start : count + stop])
        quantities[name], start = both.reshape(*shape, *values.shape[1:]), stop
    return quantities


def _of_any_form(job: Job, nodes: Arrays, frequency: Any) -> Arrays:
    quantities = {}
    if job.wants_modes:  # the weakest mode loses the fewest digits
        quantities["gamma0_squared"] = (
            nodes["gamma"][..., -1] ** 2 - nodes["g"][..., -1] ** 2
        ) / frequency**2
    if job.wants_line:
        quantities["series"] = ops.complex(nodes["R"], nodes["L"])
        quantities["shunt"] = ops.complex(nodes["G"] / frequency[..., None, None], nodes["C"])
    return quantities


def followed(job: Job, nodes: Arrays, frequency: Any) -> tuple[Arrays, Any]:
    """The quantities, and the intervals in which each mode at a node is nearest to one at the middle."""
    quantities = _of_any_form(job, nodes, frequency)
    if not job.wants_modes:
        return quantities, xp.ones(len(frequency), bool)
    currents = nodes["currents"]
    overlaps = currents[:, [currents.shape[1] // 2]].conj() @ xp.swapaxes(currents, -1, -2)
    order = xp.argmax(ops.stop_gradient(overlaps.real**2 + overlaps.imag**2), axis=-1)
    interval, node, mode = np.indices(order.shape, sparse=True)
    quantities["g"] = nodes["g"][interval, node, order] / frequency[..., None]
    quantities["currents"] = (
        currents[interval, node, order] * (1 / overlaps[interval, node, mode, order])[..., None]
    )
    if VELOCITY in job.outputs:
        quantities[VELOCITY] = nodes[VELOCITY][interval, node, order] + 0j
    return quantities, (xp.sort(order) == mode).all(axis=(1, 2))


def as_matrices(job: Job, nodes: Arrays, frequency: np.ndarray) -> Arrays:
    """K takes the place of the currents."""
    g, currents = nodes["g"] / frequency[..., None], nodes["currents"]
    return _of_any_form(job, nodes, frequency) | {
        "g": 0 * g,
        "currents": ops.solve(currents, g[..., None] * currents),
    }


def diagonalised(quantities: Arrays, tolerance: float) -> tuple[Arrays, Any]:
    """From `as_matrices` to `followed`, with the point last; and where the modes are bound and distinct."""
    g, columns = np.linalg.eig(quantities["currents"].T)
    rows = np.ascontiguousarray(columns.mT)
    # At a multiple root rounding chooses the vectors, which could be all but parallel.
    same = abs(g[:, :, None] - g[:, None]) < tolerance * abs(g[:, None])
    for mode in np.flatnonzero(np.tril(same.any(axis=0), -1).any(axis=1)):
        shares = same[:, mode, :mode] * np.vecdot(rows[:, :mode], rows[:, mode, None])
        row = rows[:, mode] - (shares[:, None] @ rows[:, :mode])[:, 0]
        rows[:, mode] = row / np.linalg.norm(row, axis=-1, keepdims=True)
    currents: Any = np.moveaxis(rows, 0, -1)
    return quantities | {"g": g.T, "currents": currents}, (g.imag > 0).all(axis=1) & are_distinct(
        currents, _CLEAR
    )


def outputs_of(job: Job, quantities: Arrays, frequency: Any) -> Arrays:
    """From quantities with the point last, to what is stored, with the point first."""
    found, solved = Arrays(), xp.full(frequency.shape, Status.SOLVED.value)
    if job.wants_modes:
        g = quantities["g"] * frequency
        roots = Roots(g, quantities["currents"], xp.broadcast_to(solved, g.shape))
        velocity = quantities[VELOCITY].real if VELOCITY in quantities else None
        modes = finish(quantities["gamma0_squared"] * frequency**2, roots, solved > 0, velocity)
        found.update({name: getattr(modes, name) for name in (*MODE_OUTPUTS, VELOCITY)})
    if job.wants_line:
        series, shunt = quantities["series"], quantities["shunt"]
        matrices = (series.real, series.imag, shunt.real * frequency, shunt.imag)
        R, L, G, C = (xp.moveaxis(matrix, -1, 0) for matrix in matrices)
        line = LineParameters(
            frequency, R, L, G, C, job.terminals.reference, _status=solved, _bonding=job.bonding
        )
        found.update(outputs_of_line(job.of_line, line))
    return as_stored(job, found, frequency)
