"""The table [design]: free parameters, targets for the results, and what to make least or greatest."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.inputs.declarations import FINITE, Input
from .axes.axis import Bounds, Parameter, finite_constant, parameter_of
from .axes.samples import Random, Sampled
from .expressions.dimensions import dimension_in
from .expressions.parser import NUMBER_PATTERN, parse, shown
from .expressions.result_units import factor_between, unit_from
from .expressions.tree import Constant, Node, names_in
from .expressions.units import DIMENSIONS
from .limits import MAX_FREE
from .line.fields import FieldReader
from .measures import Measure, measure_from
from .schema import BoundKeys, DesignKeys, at, checked
from .text import plain

_WITH_UNIT = re.compile(rf"([-+]?{NUMBER_PATTERN})(?![0-9.eE]) ?([^-+*/()\d.][^-+*()]*)")


@dataclass(frozen=True)
class Design:
    """`ends` has the expressions, over the axes, of each free parameter's bounds and each target's range."""

    free: Mapping[str, str]  # the unit of each
    targets: tuple[Measure, ...]
    objective: Measure | None
    maximises: bool
    ends: Mapping[str, Node]

    @property
    def measures(self) -> tuple[Measure, ...]:
        return (*self.targets, *filter(None, [self.objective]))

    def is_open(self, end: str) -> bool:
        return self.ends[end] in (Constant(math.inf), Constant(-math.inf))

    def is_exact(self, target: int) -> bool:
        low, high = (self.ends[key] for key in ends_of(target))
        return low == high


def ends_of(owner: str | int) -> tuple[str, str]:
    """The keys of the two ends of a free parameter, or of the target with that number."""
    name = owner if isinstance(owner, str) else f"target {owner + 1}"
    return f"low end of {name}", f"high end of {name}"


def free_parameter(name: str, table: Any, axes: Mapping[str, Parameter]) -> Parameter:
    """As the fields see it."""
    place = f"design.free.{name}"
    if not isinstance(table, Mapping):
        raise InputError(f'{place}: expected its bounds, as in {{ low = "1 mm", high = "6 mm" }}')
    keys, nodes = checked(BoundKeys, table, place + ".{}"), []
    for key, value in keys:
        with at(f"{place}.{key} = {shown(value)}"):
            node = parse(value, axes)
            nodes.append((node, dimension_in(node, {name: one.dimension for name, one in axes.items()})))
    if any(names_in(node) for node, _ in nodes):
        dimension = next((dimension for node, dimension in nodes if names_in(node)), None)
        return Parameter(name, Sampled(Random(0), "uniform", (0, 1), 1), dimension)  # it may be anything
    low, high = (finite_constant(value, f"{place}.{key}") for key, value in keys)
    with at(place):
        parameter = parameter_of(name, Bounds(np.array([low.value, high.value])), [low, high])
        if not low.value < high.value:
            hint = ", and a higher AWG size is a thinner wire" * (parameter.written == "gauge")
            raise InputError(f"low must be below high{hint}")
    return parameter


def read_design(keys: DesignKeys, names: list[str], fields: FieldReader) -> Design:
    """Once the line has been read. `names` are those of the free parameters, in their proper form."""
    if not 1 <= len(names) <= MAX_FREE:
        raise InputError(f"design.free: expected 1 to {MAX_FREE} parameters, got {len(names)}")
    if unused := [name for name in names if name not in fields.used]:
        raise InputError(
            f"design.free.{unused[0]}: nothing uses it: write it in a wire's or the medium's field"
        )
    free, ends = {name: fields.with_units()[name].unit for name in names}, dict[str, Node]()

    def over_axes(value: Any, unit: str, place: str) -> Node:
        node = fields.read(value, Input(unit if unit in DIMENSIONS else "1", FINITE), place)
        if others := names_in(node) & free.keys():
            raise InputError(f"{place}: it may use the axes, but not the free parameter {min(others)}")
        return node

    for name, table in zip(names, keys.free.values(), strict=True):
        for end, (key, value) in zip(ends_of(name), checked(BoundKeys, table), strict=True):
            ends[end] = over_axes(value, free[name], f"design.free.{name}.{key}")
    targets = []
    for number, (text, value) in enumerate(_flattened(keys.targets)):
        with at(place := f"design.targets.{text[:80]}"):
            targets.append(measure_from(text, free))
            given = _range_in(value, targets[-1])
        for end, one in zip(ends_of(number), given, strict=True):
            ends[end] = one if isinstance(one, Constant) else over_axes(one, targets[-1].unit, place)
        low, high = (ends[end] for end in ends_of(number))
        if isinstance(low, Constant) and isinstance(high, Constant) and low.value > high.value:
            raise InputError(f"{place}: a range has its lower end first")
    if keys.minimise is not None and keys.maximise is not None:
        raise InputError("design: give minimise or maximise, not both")
    maximises, objective = keys.maximise is not None, None
    if (written := keys.maximise if maximises else keys.minimise) is not None:
        with at(f"design.{'maximise' if maximises else 'minimise'}"):
            objective = measure_from(written, free)
    design = Design(free, tuple(targets), objective, maximises, ends)
    _check_counts(design)
    return design


def _flattened(targets: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """TOML takes `impedance.real` without quotes for a table."""
    parts = {name: value if isinstance(value, Mapping) else {"": value} for name, value in targets.items()}
    return [(name + f".{part}" * bool(part), value) for name in parts for part, value in parts[name].items()]


def _range_in(value: Any, measure: Measure) -> tuple[Any, Any]:
    """Each end as a constant if it is open or has a unit, and else as it was written."""
    if not isinstance(value, str):
        return value, value
    low, dots, high = (piece.strip() for piece in plain(value).partition(".."))
    if (dots and not (low or high)) or high.startswith("."):
        raise InputError(f'expected a value or a range, such as "50 ohm" or "49..51 ohm", got {shown(value)}')
    if (last := _WITH_UNIT.fullmatch(high)) and re.fullmatch(rf"[-+]?{NUMBER_PATTERN}", low):
        low = f"{low} {last[2]}"
    first = _converted(low, measure) if low or not dots else Constant(-math.inf)
    second = first if not dots else _converted(high, measure) if high else Constant(math.inf)
    return first, second


def _converted(text: str, measure: Measure) -> Constant | str:
    if not (written := _WITH_UNIT.fullmatch(text)) or measure.unit in DIMENSIONS:
        return text
    if not (factor := factor_between(measure.unit, unit_from(written[2]))):
        raise InputError(f"{written[2]} does not fit {measure.name}, which is in {measure.unit}")
    return Constant(float(written[1]) / factor)


def _check_counts(design: Design) -> None:
    free, exact = len(design.free), sum(map(design.is_exact, range(len(design.targets))))
    if exact > free:
        raise InputError(
            f"design.targets: {exact} exact values cannot be met with {free} free: free more parameters, "
            'or give some targets a range, as in "49..51 ohm"'
        )
    if design.targets and not design.objective and len(design.targets) < free:
        raise InputError(
            f"design: {free} free parameters and fewer targets leave a choice: say what to minimise"
        )
