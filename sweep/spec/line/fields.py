"""Reading one numeric field of a spec, as its declaration asks."""

import dataclasses
import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels.inputs.declarations import FINITE, INPUTS, NOT_NEGATIVE, Input
from ..axes.axis import Bounds, Parameter
from ..axes.samples import Sampled
from ..expressions.dimensions import angles_in, check_dimension, inferred
from ..expressions.hints import hinted, misreading, passes_unseen
from ..expressions.parser import finite_value, parse, shown
from ..expressions.tree import Constant, Name, Node, folded, has_gauge, names_in, nodes_of, value_of
from ..expressions.units import DIMENSIONS, NUMBER, Dimension, described
from ..schema import at

ANGLE = Input("1", FINITE, is_angle=True)
FREQUENCY = INPUTS["frequency"]._replace(bound=NOT_NEGATIVE)  # at 0 Hz there are line parameters


class FieldReader:
    """Reads fields over the spec's parameters, and learns which are used, and as what."""

    def __init__(self, parameters: Mapping[str, Parameter], presets: Mapping[str, Any] | None = None) -> None:
        """`presets` take the place of today's insulation of those names."""
        self.parameters, self.presets = parameters, presets or {}
        self.insulations: set[str] = set()  # that are named
        self.used: set[str] = set()
        self.angles: set[str] = set()
        self.warnings: dict[str, str] = {}  # each with the first place that raised it, as wires repeat them
        self._stated = {name: parameter.dimension for name, parameter in parameters.items()}
        self._inferred: dict[str, Dimension] = {}
        self._used_alone: dict[str, Dimension] = {}

    def read(self, value: Any, rule: Input, place: str) -> Node:
        place, hint = f"{place} = {shown(value)}", misreading(value, rule.unit)
        if isinstance(value, list | Mapping):
            hint = "to sweep a value, make it an axis under [axes]"
        if passes_unseen(hint):
            self.warn(place, hint)
        with at(place), hinted(hint):
            node = self._checked(parse(value, self.parameters), rule)
        if rule.is_angle and isinstance(node, Constant) and abs(node.value) > math.tau and not node.written:
            self.warn(place, f"a bare number is in radians: for degrees write {node.value:g} deg")
        return node

    def axis_of_names(self, written: str) -> Parameter | None:
        alike = (one for one in self.parameters.values() if one.name.casefold() == written.strip().casefold())
        return next((one for one in alike if one.labels), None)

    def extremes(self, node: Node) -> list[float]:
        """Its values at the ends of the parameters that were typed. A sampled one may have any tail."""
        parameters = [self.parameters[name] for name in sorted(names_in(node))]
        if len(parameters) > 1 or any(isinstance(one.values, Sampled) for one in parameters):
            return []
        ends = [one.values.at(np.array(one.values.extremes())) for one in parameters]
        return [
            float(value_of(node, {one.name: end for one, end in zip(parameters, corner, strict=True)}))
            for corner in itertools.product(*ends)
        ]

    def warn(self, place: str, message: str) -> None:
        """Note something that is allowed, but may not be what was meant."""
        self.warnings.setdefault(message, place)

    def uses_gauge(self, value: Any) -> bool:
        node = parse(value, self.parameters)
        written = {self.parameters[name].written for name in names_in(node)}
        return has_gauge(node) or bool(written & {"gauge", "from gauge"})

    def read_parameter(self, name: str, rule: Input, place: str) -> Node:
        """A parameter that is a field by its name alone."""
        with at(place):
            return self._checked(Name(name), rule)

    def _checked(self, node: Node, rule: Input) -> Node:
        if named := sorted(name for name in names_in(node) if self.parameters[name].labels):
            raise InputError(f'{named[0]} holds materials, not numbers: write material = "{named[0]}"')
        with hinted(max((self.parameters[name].misreading for name in names_in(node)), default="")):
            check_dimension(node, rule.unit, self._stated)
        if not names_in(node):
            _check_constant(node, rule)
        else:
            for part in nodes_of(folded(node)):
                if isinstance(part, Constant):
                    finite_value(part)
        wanted = DIMENSIONS[rule.unit]
        if isinstance(node, Name) and self._used_alone.setdefault(node.name, wanted) != wanted:
            elsewhere = described(self._used_alone[node.name])
            raise InputError(f"expected {described(wanted)}, but {node.name} is {elsewhere} in another field")
        if rule.is_count and any(isinstance(self.parameters[name].values, Bounds) for name in names_in(node)):
            raise InputError(
                "a count cannot be a free parameter: make it an axis, and design the rest at each"
            )
        if isinstance(node, Name) and isinstance(bounds := self.parameters[node.name].values, Bounds):
            for end in bounds.array[~np.asarray(rule.bound.holds(bounds.array))]:
                raise InputError(f"{rule.bound.demand}, and a bound of {node.name} is {end:g}")
        if isinstance(node, Name) and rule.unit == "S/m":
            _check_conductivities(self.parameters[node.name])
        for name, dimension in inferred(node, wanted, self._stated).items():
            if dimension not in DIMENSIONS.values():
                raise InputError(
                    f"expected {described(wanted)}, which would make {name} {described(dimension)}"
                )
            self._inferred.setdefault(name, dimension)
        self.used |= names_in(node)
        self.angles |= angles_in(node) | ({node.name} if rule.is_angle and isinstance(node, Name) else set())
        return folded(node)

    def with_units(self) -> dict[str, Parameter]:
        """The parameters, those of bare numbers now with the dimension that their use implies."""
        implied = self._inferred | self._used_alone
        return {
            name: dataclasses.replace(
                old,
                dimension=implied.get(name, NUMBER) if old.dimension is None else old.dimension,
                written="angle" if name in self.angles else old.written,
            )
            for name, old in self.parameters.items()
        }


def _check_conductivities(parameter: Parameter) -> None:
    """A negative one that was typed is a slip. A sampled one is a distribution's tail, and gets a status."""
    if not isinstance(parameter.values, Sampled):
        least = parameter.values.at(np.array(parameter.values.extremes())).min()
        if least < 0:
            raise InputError(f"must not be negative, and {parameter.name} goes down to {least:g} S/m")


def _check_constant(node: Node, rule: Input) -> None:
    value = node.value if isinstance(node, Constant) else finite_value(node)
    if not rule.bound.holds(value):
        raise InputError(
            "must be finite" if value == math.inf and "finite" not in rule.bound.demand else rule.bound.demand
        )
