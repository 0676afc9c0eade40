"""A look at the grid before anything is solved: what must be refused, and what deserves a warning.

A small grid is looked at whole. Of a large one we take the corners and a bounded, repeatable sample.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.api.calls import warn_of_cap, warn_of_limits
from ..kernels.circuits.bonding import check_phases
from ..kernels.circuits.parameters import ONE_CONDUCTOR
from ..kernels.engine.model import Model, OrderEstimate
from ..kernels.geometry.limits import Limit
from ..kernels.geometry.validity import at_any_frequency, conditions, worded
from ..kernels.inputs.batch import InputBatch
from ..kernels.inputs.declarations import PER_WIRE
from ..kernels.models import EXACT_MODEL, MODEL_NAMES, line_model_for, model_named, refusal
from ..kernels.outputs import IN_SEQUENCE, OF_THE_LINE
from ..spec import Spec
from ..spec.schema import at, one_of
from ..summary import with_prefix
from .planner import Plan, job_of

SAMPLE_PAIRS = 2**21  # a sample's points times the square of the number of wires
SAMPLE_POINTS = 2**15
SEARCH_PAIRS = 2**25  # the same, for all the samples taken in search of one point that can exist


class Survey(NamedTuple):
    values: dict[str, np.ndarray]  # the parameters at the points that can exist
    invalid: str  # how many points cannot exist, and why; empty if all can
    order_estimate: OrderEstimate | None  # if each point gets the orders that it needs


def _checked_model(spec: Spec) -> Model:
    """The spec's model, if it takes this number of wires, these coatings and these outputs."""
    with at("model"):
        model = model_named(one_of(spec.model, MODEL_NAMES, "model"))
    insulation = "wire.layers" if "insulation0_thickness" in spec.expressions else "wire.coating_thickness"
    line = (spec.boundary, insulation if spec.insulated else None, spec.expressions)
    for one in (model, *[model_named(line_model_for(model.name))] * (_stores_line(spec) or spec.is_bonded)):
        if cause := refusal(one, *line, 'model = "{}"'):
            raise InputError(cause)
    for key in ("order", "tolerance"):
        if getattr(spec, key) is not None and model.orders is None:
            raise InputError(f'{key}: the {model.name} model has no {key}; it is for model = "{EXACT_MODEL}"')
    try:
        model_named(model.name, spec.order, spec.tolerance)
    except ValueError as error:  # which names the key
        raise InputError(str(error)) from None
    with at("model", ValueError):
        modes = model.mode_count(spec.wire_count, spec.boundary)
    if (highest := max(spec.form.modes or [0])) >= modes:
        raise InputError(f"output.modes: there is no mode {highest}: this line's count from 0 to {modes - 1}")
    if _stores_line(spec) or spec.is_bonded:
        with at("output", ValueError):
            phases = len(job_of(spec).numbers_along("row"))
            if set(spec.fields) & set(IN_SEQUENCE):
                check_phases(phases, job_of(spec).terminals.reference)
            if "impedance" in spec.fields and phases > 1:
                raise ValueError(f"impedance: {ONE_CONDUCTOR.format(phases)}")
    return model


def survey(spec: Spec) -> Survey:
    with np.errstate(all="ignore"), at(spec.source):
        model = _checked_model(spec)
        values, invalid = _points_that_exist(spec)
        batch = batch_at(spec, values)
        for fault, holds in model.conditions(batch).items():
            if not np.all(holds):
                place = _described(spec, values, int(np.argmin(holds)))
                raise InputError(f"model: {fault} (at {place})")
    job = job_of(spec)
    if not job.model.adaptive:
        return Survey(values, invalid, None)
    order_estimate = job.order_estimate(batch)
    warn_of_cap(job, order_estimate)
    return Survey(values, invalid, order_estimate)


def warn_of_range(plan: Plan, values: dict[str, np.ndarray]) -> list[str]:
    def place(limit: Limit, point: int) -> str:
        names = set().union(*map(plan.spec.names_used_by, limit.inputs))
        return f" (at {_described(plan.spec, values, point, names)})" if names else ""

    return warn_of_limits(plan.job, batch_at(plan.spec, values), place)


def _stores_line(spec: Spec) -> bool:
    return any(name in OF_THE_LINE for name in spec.fields)


def batch_at(spec: Spec, values: dict[str, np.ndarray]) -> InputBatch:
    """The points as a `InputBatch` of NumPy arrays."""
    count = len(next(iter(values.values())))
    fields: dict[str, Any] = {}
    for name in spec.expressions:
        wires = (spec.wire_count,) if name in PER_WIRE else ()
        fields[name] = np.broadcast_to(spec.evaluate(name, values), (count, *wires)).T
    return InputBatch(fields, spec.boundary)


def _samples(spec: Spec) -> Iterator[list[np.ndarray]]:
    """Indices along each axis: first the sample, then more of the grid, for as long as is reasonable."""
    size = min(SAMPLE_POINTS, max(64, SAMPLE_PAIRS // spec.wire_count**2))
    generator = np.random.default_rng(0)
    searched = SEARCH_PAIRS // max(spec.wire_count, 2) ** 2
    whole = spec.points <= searched

    def spread() -> list[np.ndarray]:  # takes in every value of an axis that is not longer than the sample
        return [
            generator.permutation(np.arange(size) % count)
            if count <= size
            else generator.integers(0, count, size)
            for count in spec.shape
        ]

    if spec.points > size:
        yield [np.concatenate(both) for both in zip(_corners(spec, size, generator), spread(), strict=True)]
    for start in range(0, min(spec.points, searched), size):
        in_order = np.arange(start, min(start + size, spec.points))
        yield list(np.unravel_index(in_order, spec.shape)) if whole else spread()


def _corners(spec: Spec, limit: int, generator: np.random.Generator) -> list[np.ndarray]:
    ends = [sorted({k for p in axis.parameters for k in p.values.extremes()}) for axis in spec.axes]
    if math.prod(map(len, ends)) > limit:
        return [generator.choice(indices, limit) for indices in ends]
    return list(np.array(list(itertools.product(*ends))).T)


def _points_that_exist(spec: Spec) -> tuple[dict[str, np.ndarray], str]:
    looked_at, first_fault = 0, ""
    for indices in _samples(spec):
        values = spec.values_at({axis.name: index for axis, index in zip(spec.axes, indices, strict=True)})
        batch = batch_at(spec, values)
        holds = conditions(at_any_frequency(batch) if _stores_line(spec) else batch)
        exists = np.asarray(functools.reduce(operator.and_, holds.values()))
        looked_at += len(exists)
        if exists.any():
            faults = "; ".join(worded(fault, batch) for fault in holds if not holds[fault].all())
            share = 100 * (1 - exists.sum() / looked_at)
            notes = [f"about {share:.3g} % of the points cannot exist ({faults})"] if faults else []
            if "status" in spec.fields and (batch["frequency"][exists] == 0).any():
                notes.append("at 0 Hz there are line parameters, but no modes")
            return {name: value[exists] for name, value in values.items()}, "; ".join(notes)
        if not first_fault:
            fault = min(holds, key=lambda fault: holds[fault].sum())
            point = int(np.argmin(holds[fault]))
            first_fault = f"{worded(fault, batch)} (at {_described(spec, values, point)}, for one)"
    which = (
        "no point of the grid"
        if looked_at >= spec.points
        else f"none of {looked_at:,} points tried across the grid"
    )
    raise InputError(f"{which} can exist, so there is no valid point to solve: {first_fault}")


def _described(spec: Spec, values: dict[str, np.ndarray], point: int, names: set[str] | None = None) -> str:
    units = {name: unit for name, unit in spec.parameters.items() if names is None or name in names}
    return ", ".join(
        f"{name} = {with_prefix(values[name][point], unit, spec.labels.get(name, ()))}"
        for name, unit in units.items()
    )
