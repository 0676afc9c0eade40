"""Materials in a spec: a name, or an axis of names, as the expressions of their properties."""

import functools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels.inputs.declarations import FINITE, NOT_NEGATIVE, Input
from ...kernels.materials.named import (
    CLAD,
    HOLDS_UP_TO,
    INSULATIONS,
    MATERIALS,
    ROOM_TEMPERATURE,
    Insulation,
    doubt_about_coefficient,
    doubt_about_temperature,
    insulation_named,
    material_named,
    proper_name,
)
from ..expressions.tree import CHOICE, Constant, Name, Node, Operation, folded
from ..schema import at, one_of
from .fields import FieldReader

RESISTIVITY, TEMPERATURE, COEFFICIENT = (
    Input("ohm m", NOT_NEGATIVE),
    Input("degC", FINITE),
    Input("1/K", FINITE),
)
_ONE = Constant(1.0)


def names_of(material: str, fields: FieldReader, known: Mapping[str, Any]) -> tuple[str, ...]:
    """The materials that `material` stands for. `known` are those that a misspelling is compared with."""
    if axis := fields.axis_of_names(material):
        return axis.labels
    if proper_name(material) or CLAD.search(material):  # which gets its own hint
        return (material,)
    return (one_of(material, known, "material"),)


def _properties(
    material: str, fields: FieldReader, known: Mapping[str, Any], named: Callable[[str], Any]
) -> dict[str, Node]:
    found, axis = [named(name) for name in names_of(material, fields, known)], fields.axis_of_names(material)
    columns = zip(found[0]._fields, zip(*found, strict=True), strict=True)
    if axis is None:
        return {key: Constant(float(value)) for key, (value,) in columns}
    fields.used.add(axis.name)
    return {
        key: Operation(CHOICE, (Name(axis.name), *map(Constant, map(float, values))))
        for key, values in columns
    }


def _insulation(fields: FieldReader, name: str) -> Insulation:
    fields.insulations.add(proper := str(proper_name(name)))
    return fields.presets.get(proper) or insulation_named(name)


def doubt_presets(frequency: Node, fields: FieldReader) -> None:
    for name in sorted(fields.insulations & HOLDS_UP_TO.keys()):
        if max(fields.extremes(frequency), default=0) > HOLDS_UP_TO[name]:
            fields.doubt(
                f"material {name!r}",
                "its loss tangent is the high one by which power cables are rated at 50 Hz. For signals give "
                "your own, or take PE",
            )


def insulation_of(keys: Any, fields: FieldReader, place: str) -> dict[str, Node]:
    """What a table's `material` gives it."""
    if keys.material is None:
        return {}
    with at(place.format("material"), ValueError):
        return _properties(keys.material, fields, INSULATIONS, functools.partial(_insulation, fields))


def metal_of(
    keys: Any, rule: Input, fields: FieldReader, place: str, resistivity: Node | None = None
) -> dict[str, Node]:
    """A table's conductivity, however it is given, and what else its `material` gives it."""
    given = [key for key in ("conductivity", "material", "resistivity") if getattr(keys, key) is not None]
    if not given and resistivity is None:
        raise InputError(f"{place.format('conductivity')}: missing: give it, or material or resistivity")
    if len(given) > 1:
        raise InputError(f"{place.format(given[0])}: give {given[0]} or {given[1]}, not both")
    if resistivity is not None:
        metal = {"conductivity": inverse(resistivity)}
    elif keys.material is not None:
        with at(place.format("material"), ValueError):
            metal = _properties(keys.material, fields, MATERIALS, material_named)
    elif keys.resistivity is not None:
        metal = {
            "conductivity": inverse(fields.read(keys.resistivity, RESISTIVITY, place.format("resistivity")))
        }
    else:
        metal = {"conductivity": fields.read(keys.conductivity, rule, place.format("conductivity"))}
    coefficient = metal.pop("temperature_coefficient", None)
    if keys.temperature_coefficient is not None:
        where = place.format("temperature_coefficient")
        if keys.temperature is None:
            raise InputError(f"{where}: there is no temperature to apply it to")
        coefficient = fields.read(keys.temperature_coefficient, COEFFICIENT, where)
        if doubt := doubt_about_coefficient(np.array(fields.extremes(coefficient))):
            fields.doubt(where, doubt)
    if keys.temperature is not None:
        growth = _growth(keys.temperature, coefficient, fields, place.format("temperature"))
        metal["conductivity"] = folded(Operation("/", (metal["conductivity"], growth)))
    return metal


def inverse(node: Node) -> Node:
    return folded(Operation("/", (_ONE, node)))


def _growth(given: Any, coefficient: Node | None, fields: FieldReader, place: str) -> Node:
    """Of the resistance, from 20 °C."""
    if coefficient is None:
        raise InputError(
            f"{place}: it needs a material, or a temperature_coefficient such as 0.00393 for copper"
        )
    temperature = fields.read(given, TEMPERATURE, place)
    if doubt := doubt_about_temperature(np.array(fields.extremes(temperature))):
        fields.doubt(place, doubt)
    rise = Operation("-", (temperature, Constant(ROOM_TEMPERATURE)))
    return Operation("+", (_ONE, Operation("*", (coefficient, rise))))
