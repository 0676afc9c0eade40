"""What the public functions share: checking a caller's inputs, choosing the order, and warning."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..backend import JAX, NUMPY, tree, using
from ..backend.choice import AUTO, backend_for, check_backend
from ..backend.launcher import launcher_for
from ..backend.values import delivered, is_traced, known_values, require_double_precision
from ..batching.grid import Grid, grid_of
from ..batching.memo import Memo
from ..batching.packing import Arrays
from ..engine.cascade import Reuse
from ..engine.job import RANGE_FLAGS, STAGE, Job, sheaths_on
from ..engine.model import Model, OrderEstimate
from ..engine.tiles import solve_points
from ..geometry.limits import Limit, flagged_points, passed_limits
from ..geometry.section import CrossSection
from ..geometry.validity import at_any_frequency, conditions, worded
from ..inputs.arrays import real_array
from ..inputs.batch import InputBatch, batch_of, named_inputs
from ..inputs.boundary import Boundary
from ..inputs.classes import Medium, Twist, Wires
from ..inputs.declarations import INSULATION, PER_WIRE, Values
from ..interpolation.derivatives import Differentiator, with_derivatives
from ..interpolation.interpolated import Interpolated
from ..models import DEFAULT_MODEL, TEXTBOOK_MODEL, LineKind, line_model_for, model_named
from ..models.costs import Work
from ..modes.modes import unsolved_points
from ..modes.status import Status
from ..outputs import OF_THE_LINE
from ..warning import warn

_WORDED_POINTS = 2**14  # of those that cannot exist, whose faults are named
UNSEEN_ORDER = 8  # for inputs whose values are not known


class Call(NamedTuple):
    job: Job
    batch: InputBatch
    known: InputBatch | None  # the same in NumPy, unless `jit` or `vmap` hides the values
    grid: Grid
    backend: str  # as it was asked for, or JAX under a transformation

    @property
    def traced(self) -> bool:
        return self.batch is not self.known

    def shaped(self, results: Any) -> Any:
        """Flat results as JAX arrays of the caller's shape."""
        return delivered(
            tree.mapped(lambda value: value.reshape((*self.grid.shape, *value.shape[1:])), results)
        )

    def solved_on_the_host(self) -> Arrays:
        """The job's outputs at the known points, with the warnings that they call for."""
        return self._solved()[0]

    @using(NUMPY)
    def _solved(self) -> tuple[Arrays, Interpolated | None]:
        assert self.known is not None
        # Under `grad` the group velocity comes from the derivatives.
        outputs = (name for name in self.job.outputs if not (self.traced and name == "group_velocity"))
        job = self.job._replace(outputs=(*outputs, RANGE_FLAGS, *[STAGE] * self.job.model.adaptive))
        backend, known, interpolated = self.backend, self.known, None
        work = Work(job, self.grid, known, is_differentiated=self.traced)
        if backend == AUTO:
            backend = backend_for((job, *known.values), work.cost)
        if scheme := work.scheme(backend):
            interpolated = Interpolated.of_call(launcher_for(backend), job, known, scheme, whole=self.traced)
            found = interpolated.outputs()
        else:
            grid = self.grid if job.model.adaptive else Grid(self.grid.shape)
            found = solve_points(launcher_for(backend), job, known, Reuse.within(grid, Memo()), grid=grid)
        if len(flagged := flagged_points(found.pop(RANGE_FLAGS))):
            warn_of_limits(job, known.at(flagged))
        if "status" in found:
            _warn_of_failed_modes(job, known, found["status"])
        return found, interpolated

    @using(JAX)
    def differentiated(self, differentiate: Differentiator) -> Arrays:
        """The same under `grad`. A series' slope in the frequency is too rough to serve."""
        found, interpolated = self._solved()
        if interpolated is None or is_traced(self.batch["frequency"]):
            return differentiate(self.batch, found)
        return with_derivatives(interpolated, self.job, self.batch, found, differentiate)


def equations(job: Job, batch: InputBatch, found: Arrays) -> list[tuple[np.ndarray, Model]]:
    """Groups of the points that were solved, each with the model whose derivatives are theirs."""
    if not job.model.adaptive:
        return [(np.arange(batch.points), job.model)]
    return list(job.orders.equations(job, found[STAGE], CrossSection(batch)))


def job_for(model: Model, wire_count: int, boundary: Boundary, outputs: tuple[str, ...]) -> Job:
    for_line = line_model_for(model.name) != model.name and set(outputs) & set(OF_THE_LINE)
    line_model = model_named(TEXTBOOK_MODEL).within(boundary) if for_line else None
    job = Job(model.within(boundary), wire_count, boundary, outputs, line_model)
    # A wire on its own has no higher harmonics.
    return job.at_order(0) if model.adaptive and wire_count == 1 and not boundary.returns_current else job


@using(NUMPY)
def checked_call(
    frequency: Values,
    wires: Wires,
    medium: Medium | None,
    name: str | None,
    order: int | None,
    tolerance: float | None,
    outputs: tuple[str, ...],
    backend: str = AUTO,
    interpolate: bool = True,
    twist: Sequence[Twist] = (),
) -> Call:
    check_backend(backend)
    if not isinstance(interpolate, bool | np.bool_):
        raise TypeError(f"interpolate: expected True or False, got {interpolate!r:.60}")
    require_double_precision()
    frequency, medium = real_array("frequency", frequency, "Hz"), Medium() if medium is None else medium
    batch, shape = batch_of(frequency, wires, medium, twist)
    kind = LineKind(batch.boundary, _insulation_of(wires, batch.boundary), batch.values.keys())
    if name is None:
        name = kind.default_model(order is not None or tolerance is not None, "status" in outputs)
    if "status" in outputs and (cause := kind.why_no_modes(name)):
        raise ValueError(
            f"this line has no full-wave modes or fields: {cause}. Take ws.line_parameters, and its gamma"
        )
    model = model_named(name, order, tolerance)
    known: InputBatch | None = batch
    if is_traced(batch):
        if backend == NUMPY:
            raise ValueError('backend: "numpy" cannot work under jit, vmap or grad; leave it out')
        backend = JAX
        values = known_values((frequency, wires, medium, twist))
        known = values and batch_of(*values)[0]
    if cause := kind.refusal(model, "model={!r}"):
        raise ValueError(cause)
    model = kind.fitted(model)
    model.mode_count(batch.wire_count, batch.boundary)
    if known is batch:
        for fault, holds in model.conditions(batch).items():
            if holds.size and not holds.any():
                raise ValueError(fault)
    job = job_for(model, batch.wire_count, batch.boundary, outputs)
    job = job._replace(sheaths=sheaths_on(wires._sheathed, batch.wire_count))
    if job.model.adaptive and known is None:
        job = job.at_order(UNSEEN_ORDER)
        warn(
            f"under jit or vmap the order cannot be chosen from the inputs, so it is {UNSEEN_ORDER}. A "
            "point that needs more, as touching insulation does, is NaN with status 3 and has a gradient "
            "of 0. Pass order=..., such as 24 for polyethylene that touches"
        )
    grid = Grid(shape)
    if known and known.points > 1:
        grid = _grid_of(named_inputs(frequency, wires, medium, twist), shape, known, interpolate)
    return Call(job, batch, known, grid, backend)


def _insulation_of(wires: Wires, boundary: Boundary) -> str | None:
    """The first that is known to be there. With earth, a layer whose thickness is hidden counts too."""
    layers = {f"layers[{k}]": one.thickness for k, one in enumerate(wires.layers) if one.kind == INSULATION}
    for place, thickness in (layers | {"coating_thickness": wires.coating_thickness}).items():
        known = known_values(thickness)
        if boundary.is_penetrable and place in layers if known is None else np.any(known > 0):
            return place
    return None


def _grid_of(inputs: dict[str, Values], shape: tuple[int, ...], known: InputBatch, interpolate: bool) -> Grid:
    def axes_of(name: str) -> set[int]:
        own = np.shape(inputs[name])[: -1 if name in PER_WIRE else None]
        return {len(shape) - len(own) + axis for axis, count in enumerate(own) if count > 1}

    def frequency_at(axis: int, places: np.ndarray) -> np.ndarray:
        return known["frequency"][places * Grid(shape).stride(axis)]

    of_geometry = set().union(*(axes_of(name) for name in inputs if name != "frequency"))
    return grid_of(shape, of_geometry, axes_of("frequency"), frequency_at if interpolate else None)


def why_impossible(known: InputBatch, asked: Callable[[InputBatch], dict[str, Any]] = conditions) -> str:
    """Of points that cannot exist."""
    with using(NUMPY):
        return "; ".join(worded(fault, known) for fault, holds in asked(known).items() if not holds.all())


def _warn_of_failed_modes(job: Job, known: InputBatch, status: np.ndarray) -> None:
    if not status.size or status.max() < Status.NOT_CONVERGED:
        return
    if len(invalid := np.flatnonzero(status[:, 0] == Status.INVALID_POINT)):
        sample = known.subset(invalid[:: -(-len(invalid) // _WORDED_POINTS)])
        cause = why_impossible(sample, lambda batch: conditions(batch) | job.model.conditions(batch))
        warn(
            f"{len(invalid):,} of {len(status):,} points cannot exist ({cause}): their modes are NaN, with "
            "status 4"
        )
    if len(failed := unsolved_points(status)):
        if job.model.adaptive:
            warn_of_cap(job, job.order_estimate(known.subset(failed), in_full=True))
        first = f"the first at {known['frequency'][failed[0]]:.4g} Hz"
        warn(
            f"at {len(failed):,} of {len(status):,} points, {first}, some mode did not converge, and is NaN "
            f"with status 3. {_usual_cause(job)}"
        )


def _usual_cause(job: Job) -> str:
    if job.model.orders and not job.model.adaptive:
        return f"Order {job.orders.order} may be too low: raise it, or leave it out"
    if job.boundary.is_penetrable:
        return "Over earth a mode is given up where it meets the earth's own waves, or the line is very wide"
    return "As a rule the line is then wide against that mode's field, or the mode leaks into the medium"


def warn_of_cap(job: Job, estimate: OrderEstimate) -> None:
    if estimate.needed > estimate.order:
        possible = estimate.needed <= job.orders.highest
        warn(
            f"the hardest point needs an order of about {estimate.needed}, but for {job.wire_count} wires "
            f"the default stops at {estimate.order}, so some points may be NaN with status 3. Loosen the "
            "tolerance, or "
            + (
                f"give order = {estimate.needed}, which takes far longer"
                if possible
                else "widen the narrowest gap"
            )
        )


def warn_of_limits(
    job: Job,
    known: InputBatch,
    place: Callable[[Limit, int], str] = lambda limit, point: "",
    is_sample: bool = False,
) -> list[str]:
    """At most one warning for each limit, with the numbers of the worst point. It returns them too.

    If the points are a fair sample of a sweep, each warning says how many of them it is about.
    """
    # Line parameters have no other model to turn to.
    can_change = job.wants_modes and job.model.name != DEFAULT_MODEL
    full_wave = f' Use model = "{DEFAULT_MODEL}" for the full wave.' * can_change
    messages = []
    for limit, point, message, count in passed_limits(
        job.limits, at_any_frequency(known) if job.wants_line else known
    ):
        message = message.format(model=job.model.name, place=place(limit, point), full_wave=full_wave)
        messages.append(
            _with_share(message, count / known.points) if is_sample and known.points > 1 else message
        )
        warn(messages[-1])
    return messages


def _with_share(message: str, share: float) -> str:
    some = "Every point is" if share == 1 else f"About {min(100 * share, 99):.2g} % of the points are"
    return f"{message}{'.' * (message[-1] not in '.?')} {some} affected"
