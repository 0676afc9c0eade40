"""Running a formula on the test's back end, and watching what is launched."""

import jax
import numpy as np

import wiresweep as ws
from wiresweep.kernels.api.calls import checked_call, equations
from wiresweep.kernels.backend import choice, jit, ops, using
from wiresweep.kernels.backend.launcher import NumpyLauncher
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher
from wiresweep.kernels.engine import derivatives
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.outputs import MODE_OUTPUTS


def on_each_launch(monkeypatch, note):
    """`note` gets the launcher, the kernel, its settings and its arrays."""
    for launcher in (NumpyLauncher, JaxLauncher):
        monkeypatch.setattr(
            launcher, "__call__", lambda *given, launch=launcher.__call__: note(*given) or launch(*given)
        )


def as_kernel(function):
    """A formula as it runs on the test's back end."""
    jitted = jit()(function)

    def run(*arguments):
        with using(choice.Cost.sooner):
            return jitted(*arguments)

    return run


def slopes_along(directions, objective, inputs, model, **options):
    """Of `objective(modes)`, as each leaf of the inputs moves in its own direction.

    NumPy serves no `jax.grad`, but it runs the same rule as for the group velocity.
    """
    leaves, structure = jax.tree.flatten(inputs)
    if choice.Cost.sooner == "jax":
        slopes = jax.grad(lambda inputs: objective(ws.solve(*inputs, model, **options)))(inputs)
        return [(slope * way).sum() for slope, way in zip(jax.tree.leaves(slopes), directions, strict=True)]

    call = checked_call(*inputs, model, options.get("order"), None, MODE_OUTPUTS)
    found = call.solved_on_the_host()
    modes = ws.Modes(*(found[name] for name in MODE_OUTPUTS))
    rule = equations(call.job, call.batch, found)[-1][1]

    def slope(k):
        moved = batch_of(*structure.unflatten([*leaves[:k], leaves[k] + directions[k], *leaves[k + 1 :]]))[0]
        changes = derivatives._tangents(rule, call.batch, jax.tree.map(np.subtract, moved, call.batch), modes)
        return ops.jvp(objective, (modes,), (ws.Modes(*changes, modes.status),))[1]

    with using("numpy"):
        return [slope(k) for k in range(len(leaves))]
