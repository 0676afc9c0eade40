"""`solve`: check a caller's inputs, and hand them to a model."""

import functools
import operator

import numpy as np

from ..backend import JAX, ops, tree, using, xp
from ..backend.choice import AUTO
from ..batching.packing import Arrays
from ..engine import derivatives
from ..engine.job import Job
from ..engine.model import Model
from ..engine.traced import traced_modes
from ..inputs.batch import InputBatch
from ..inputs.classes import Medium, Wires
from ..inputs.declarations import Values
from ..modes.modes import Modes
from ..outputs import MODE_OUTPUTS
from .calls import checked_call, equations


def solve(
    frequency: Values,
    wires: Wires,
    medium: Medium | None = None,
    model: str | None = None,
    *,
    order: int | None = None,
    tolerance: float | None = None,
    group_velocity: bool = False,
    backend: str = AUTO,
    interpolate: bool = True,
) -> Modes:
    """Every mode of a line, at each point that the inputs broadcast to. It works under jit, vmap and grad.

    - `frequency` is in Hz, as a number, an array or a quantity such as "1 GHz".
    - `medium` is a vacuum unless given.
    - `model` is "hankel", or "multipole" if there is insulation, a shield, an `order` or a `tolerance`.
    - `tolerance` is the relative error of γ and α that `multipole` may leave, 1e-5 by default.
    - `order` makes `multipole` solve every point in full with so many harmonics.
    - `group_velocity` adds dω/dβ to the result.
    - `backend` is "numpy", "jax", or "auto" for whichever ends sooner.
    - `interpolate=False` solves every frequency on its own.

    It returns `Modes`, whose `gamma` is (..., mode) in 1/m. A point that cannot exist or that fails raises
    nothing, but gets a status, NaN and a `RangeWarning`. A mistake in the call raises ValueError or
    TypeError.

    >>> pair = ws.Wires(x=[0, 0.05], radius=1e-3, material="copper")
    >>> print(f"{ws.solve(3.7e6, pair).gamma[0].item():.5f}")
    0.00017+0.07772j
    """
    outputs = (*MODE_OUTPUTS, *["group_velocity"] * bool(group_velocity))
    call = checked_call(frequency, wires, medium, model, order, tolerance, outputs, backend, interpolate)
    if not call.traced:
        found = call.solved_on_the_host()
    elif call.known:
        found = call.differentiated(functools.partial(_differentiated, call.job))
    else:
        with using(JAX):
            modes = traced_modes(call.job, ops.stop_gradient(call.batch))
            found = _with_derivatives(call.job, call.job.model, call.batch, modes)
    modes = Modes(**{name: found[name] for name in outputs}, _frequency=call.batch["frequency"][:, None])
    return call.shaped(modes)


def _differentiated(job: Job, batch: InputBatch, found: Arrays) -> Arrays:
    modes, groups = Modes(*(found[name] for name in MODE_OUTPUTS)), equations(job, batch, found)
    if len(groups) == 1:
        return _with_derivatives(job, groups[0][1], batch, modes)
    parts = [
        _with_derivatives(job, model, batch.at(points), tree.mapped(operator.itemgetter(points), modes))
        for points, model in groups
    ]
    back = np.argsort(np.concatenate([points for points, _ in groups]))
    return tree.mapped(lambda *values: xp.concatenate(values)[back], *parts)


def _with_derivatives(job: Job, model: Model, batch: InputBatch, modes: Modes) -> Arrays:
    moving = derivatives.with_implicit_jvp(model, batch, modes)
    found = {name: getattr(moving, name) for name in MODE_OUTPUTS}
    if "group_velocity" in job.outputs:
        found["group_velocity"] = derivatives.group_velocity(model, batch, modes)
    return found
