"""A look at the grid before anything is solved: what must be refused, and what deserves a warning.

A small grid is looked at whole. Of a large one we take the corners and a bounded, repeatable sample.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..kernels.api.calls import warn_of_cap, warn_of_limits
from ..kernels.engine.model import OrderEstimate
from ..kernels.geometry.limits import Limit
from ..kernels.geometry.validity import at_any_frequency, conditions, worded
from ..spec import Spec
from ..spec.design import Design
from ..spec.measures import selection_for
from ..spec.schema import at
from ..summary import with_prefix
from .measuring import Gauge
from .planner import Plan, batch_at, job_of
from .requirements import checked_model, stores_line

SAMPLE_PAIRS = 2**21  # a sample's points times the square of the number of wires
SAMPLE_POINTS = 2**15
_FREE_SAMPLES = 256
SEARCH_PAIRS = 2**25  # the same, for all the samples taken in search of one point that can exist


class Survey(NamedTuple):
    values: dict[str, np.ndarray]  # the parameters at the points that can exist
    invalid: str  # how many points cannot exist, and why; empty if all can
    order_estimate: OrderEstimate | None  # if each point gets the orders that it needs


def survey(spec: Spec, is_fitted: bool = False) -> Survey:
    with np.errstate(all="ignore"), at(spec.source):
        model = checked_model(spec)
        if spec.design and not is_fitted:
            _check_design(spec, spec.design)
        values, invalid = _points_that_exist(spec)
        batch = batch_at(spec, values)
        for fault, holds in model.conditions(batch).items():
            if not np.all(holds):
                place = described(spec, values, int(np.argmin(holds)))
                raise InputError(f"model: {fault} (at {place})")
    job = job_of(spec)
    order_estimate = job.order_estimate(batch) if job.model.adaptive else None
    if order_estimate and not spec.design:
        warn_of_cap(job, order_estimate)
    # What lies between the bounds of a design says little of what it will find.
    return Survey(values, "" if spec.design else invalid, order_estimate)


def _check_design(spec: Spec, design: Design) -> None:
    if not design.measures:
        raise InputError("design: give it targets or something to minimise, or use `wiresweep fit`")
    with at("design"):
        counts = Gauge(spec, design.measures).counts
    for number, (target, count) in enumerate(zip(design.targets, counts, strict=False)):
        if count > 1 and design.is_exact(number):
            raise InputError(
                f"design.targets.{target.text}: it has {count} values, which cannot all be met exactly: give "
                f"a range, or select one, as in {selection_for(target)}"
            )


def warn_of_range(plan: Plan, values: dict[str, np.ndarray]) -> list[str]:
    def place(limit: Limit, point: int) -> str:
        names = set().union(*map(plan.spec.names_used_by, limit.inputs))
        return f" (at {described(plan.spec, values, point, names)})" if names else ""

    return warn_of_limits(plan.job, batch_at(plan.spec, values), place, is_sample=True)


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
        if spec.design:  # with free parameters all over their bounds
            indices = [np.resize(index, max(len(index), _FREE_SAMPLES)) for index in indices]
        values = spec.values_at({axis.name: index for axis, index in zip(spec.axes, indices, strict=True)})
        values = spec.with_free(values, np.random.default_rng(0).random((len(spec.free), len(indices[0]))))
        batch = batch_at(spec, values)
        holds = conditions(at_any_frequency(batch) if stores_line(spec) else batch)
        exists = np.asarray(functools.reduce(operator.and_, holds.values()))
        looked_at += len(exists)
        if exists.any():
            failing = {fault: 100 * np.mean(~one) for fault, one in holds.items() if not one.all()}
            faults = "; ".join(
                worded(fault, batch) + f", in {share:.3g} %" * (len(failing) > 1)
                for fault, share in failing.items()
            )
            share = 100 * (1 - exists.sum() / looked_at)
            notes = [f"about {share:.3g} % of the points cannot exist ({faults})"] if faults else []
            if "status" in spec.fields and (batch["frequency"][exists] == 0).any():
                notes.append("at 0 Hz there are line parameters, but no modes")
            return {name: value[exists] for name, value in values.items()}, "; ".join(notes)
        if not first_fault:
            fault = min(holds, key=lambda fault: holds[fault].sum())
            point = int(np.argmin(holds[fault]))
            first_fault = f"{worded(fault, batch)} (at {described(spec, values, point)}, for one)"
    which = (
        "no point of the grid"
        if looked_at >= spec.points
        else f"none of {looked_at:,} points tried across the grid"
    )
    which = "no line within the bounds of the free parameters" if spec.design else which
    raise InputError(f"{which} can exist, so there is no valid point to solve: {first_fault}")


def described(spec: Spec, values: dict[str, np.ndarray], point: int, names: set[str] | None = None) -> str:
    units = {name: unit for name, unit in spec.parameters.items() if names is None or name in names}
    return ", ".join(
        f"{name} = {with_prefix(values[name][point], unit, spec.labels.get(name, ()))}"
        for name, unit in units.items()
    )
