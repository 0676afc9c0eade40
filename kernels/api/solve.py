"""`solve`: check a caller's inputs, and hand them to a model."""

import dataclasses
import operator

import numpy as np

from ..backend import JAX, ops, tree, using, xp
from ..backend.choice import AUTO
from ..engine import derivatives
from ..engine.model import Model
from ..engine.traced import traced_modes
from ..inputs.batch import InputBatch
from ..inputs.classes import Medium, Wires
from ..inputs.declarations import Values
from ..modes.modes import Modes
from ..outputs import MODE_OUTPUTS
from .calls import Call, checked_call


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
) -> Modes:
    """Every mode of a line at each point that the inputs broadcast to. Works under jit, vmap and grad.

    `frequency` is in Hz, and `medium` is a vacuum unless given. `model` is "hankel", or "multipole" if there
    is insulation, a shield, an `order` or a `tolerance`. That is the relative error of γ and α that it may
    leave, 1e-5 by default; an `order` makes it solve in full with those harmonics. `backend` is "numpy",
    "jax", or "auto" for whichever ends sooner.

    A point that cannot exist, or that fails, gets a status and NaN; it never raises. Those, and points beyond
    the model's range, get a `RangeWarning` unless `jit` or `vmap` hides their values.

    >>> import wiresweep as ws
    >>> pair = ws.Wires(x=[0, 0.05], radius=1e-3, material="copper")
    >>> print(f"{ws.solve(3.7e6, pair).gamma[0].item():.5f}")
    0.00017+0.07772j
    """
    call = checked_call(frequency, wires, medium, model, order, tolerance, MODE_OUTPUTS, backend)
    if not call.traced:
        job = call.job._replace(outputs=(*MODE_OUTPUTS, *["group_velocity"] * bool(group_velocity)))
        outputs = call._replace(job=job).solved_on_the_host()
        modes = Modes(**{name: outputs[name] for name in job.outputs})
    else:
        modes = _traced(call, group_velocity)
    return call.shaped(dataclasses.replace(modes, _frequency=call.batch["frequency"][:, None]))


@using(JAX)
def _traced(call: Call, group_velocity: bool) -> Modes:
    if not call.known:
        modes = traced_modes(call.job, ops.stop_gradient(call.batch))
        return _with_derivatives(call.job.model, call.batch, modes, group_velocity)
    outputs = call.solved_on_the_host()
    modes = Modes(*(outputs[name] for name in MODE_OUTPUTS))
    groups = call.equations(outputs)
    if len(groups) == 1:
        return _with_derivatives(groups[0][1], call.batch, modes, group_velocity)
    parts = [
        _with_derivatives(
            model, call.batch.at(points), tree.mapped(operator.itemgetter(points), modes), group_velocity
        )
        for points, model in groups
    ]
    back = np.argsort(np.concatenate([points for points, _ in groups]))
    return tree.mapped(lambda *values: xp.concatenate(values)[back], *parts)


def _with_derivatives(model: Model, batch: InputBatch, modes: Modes, group_velocity: bool) -> Modes:
    velocity = derivatives.group_velocity(model, batch, modes) if group_velocity else None
    return dataclasses.replace(derivatives.with_implicit_jvp(model, batch, modes), group_velocity=velocity)
