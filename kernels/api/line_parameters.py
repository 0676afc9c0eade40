"""`line_parameters`: R, L, G and C per metre, from a model's quasi-static matrices."""

from collections.abc import Sequence

import numpy as np

from ..backend import JAX, using
from ..backend.choice import AUTO
from ..backend.values import known_values
from ..circuits.bonding import cores_of
from ..circuits.parameters import LineParameters
from ..circuits.terminations import Terminal, conductors_of, reference_in
from ..engine.job import Job
from ..engine.traced import traced_line_outputs
from ..geometry.validity import at_any_frequency
from ..inputs.batch import InputBatch
from ..inputs.classes import Medium, Twist, Wires
from ..inputs.declarations import Values
from ..models import EXACT_MODEL, TEXTBOOK_MODEL, line_model_for
from ..models.earth.buried import is_too_wide
from ..models.earth.quadrature import TOO_WIDE
from ..modes.status import Status
from ..warning import warn
from .calls import checked_call, equations, warn_of_limits, why_impossible


def line_parameters(
    frequency: Values,
    wires: Wires,
    medium: Medium | None = None,
    reference: Terminal = 0,
    model: str | None = None,
    *,
    twist: Sequence[Twist] = (),
    order: int | None = None,
    tolerance: float | None = None,
    backend: str = AUTO,
    interpolate: bool = True,
) -> LineParameters:
    """The R, L, G and C matrices per metre, as `LineParameters`. It works under jit, vmap and grad.

    - `reference` is the wire that voltages count from, unless there is a ground plane, earth or a shield.
    - `model` is "multipole", which has the proximity effect, or "telegraph", which has the classical
      formulas. The second is the default for bare wires over earth, and for a conductor from its data sheet
      in the open.
    - `twist` is a list of `Twist`. The values are then means along the cable, for each metre of it.

    The other arguments are those of `solve`, and broadcast alike. Each matrix is (..., m, m) for m
    conductors, and 0 Hz gives the limits at DC. A point is NaN if it cannot exist or misses the tolerance,
    and its `status` says which.

    >>> shield = ws.Shield(diameter="2.95 mm", material="copper")
    >>> centre = ws.Wires(diameter="0.84 mm", material="copper")
    >>> line = ws.line_parameters("100 MHz", centre, ws.Medium(material="PE", shield=shield))
    >>> print(f"{line.impedance.real:.1f} ohm, {1e12 * line.C[0, 0]:.0f} pF/m")
    49.9 ohm, 102 pF/m
    """
    twist = [twist] if isinstance(twist, Twist) else twist or ()
    if model is not None and line_model_for(model) != model:
        raise ValueError(f"model: {model!r} has no voltages; expected {EXACT_MODEL!r} or {TEXTBOOK_MODEL!r}")
    call = checked_call(
        frequency,
        wires,
        medium,
        model,
        order,
        tolerance,
        (*"RLGC", "line_status"),
        backend,
        interpolate,
        twist,
    )
    conductors_of(call.job.conductor_count, call.batch.boundary, reference)
    grounded = call.batch.boundary.returns_current
    call = call._replace(job=call.job._replace(reference=0 if grounded else int(reference)))
    job = call.job
    if not call.traced:
        outputs = call.solved_on_the_host()
    elif call.known and job.model.adaptive:
        outputs = call.differentiated(
            lambda batch, found: traced_line_outputs(job, equations(job, batch, found)[0][1], batch)
        )
    else:
        if call.known:
            warn_of_limits(job, call.known)
        with using(JAX):
            outputs = traced_line_outputs(job, job.model, call.batch)
    if call.known and (status := known_values(outputs["line_status"])) is not None:
        _warn_of_failures(job, call.known, status)
    *values, status = call.shaped(
        [call.batch["frequency"], *(outputs[name] for name in "RLGC"), outputs["line_status"].astype(float)]
    )
    reference = reference_in(job.boundary) if grounded else int(reference)
    return LineParameters(
        *values,
        reference=reference,
        _status=status,
        _cores=cores_of(job.sheaths),
        _twisted=tuple(one.wires for one in twist),
    )  # type: ignore[misc]


def _warn_of_failures(job: Job, known: InputBatch, status: np.ndarray) -> None:
    if (invalid := status == Status.INVALID_POINT).any():
        cause = why_impossible(at_any_frequency(known.at(invalid)))
        warn(
            f"{invalid.sum():,} of {status.size:,} points cannot exist ({cause}): "
            "their line parameters are NaN, with status 4"
        )
    if (failed := status == Status.NOT_CONVERGED).any() and (
        not job.model.orders or is_too_wide(known.at(failed))
    ):
        warn(
            f"{failed.sum():,} of {status.size:,} points {TOO_WIDE}: their line parameters are NaN, with "
            "status 3"
        )
    elif failed.any():
        foreseen, highest = job.order_estimate(known.at(failed)), job.orders.highest
        order = foreseen.order if job.orders.order is None else job.orders.order
        higher = min(max(foreseen.needed, order + order // 2), highest)
        warn(
            f"order {order} is too low for {failed.sum():,} of {status.size:,} points: their line parameters "
            "are NaN, with status 3. Loosen the tolerance, or "
            + (f"pass order={higher}" if higher > order else "widen the narrowest gap")
        )
