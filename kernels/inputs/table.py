"""`Table`: what a user has said of one part of a line, in Python or in a spec."""

import abc
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..materials import named
from ..materials.named import INSULATIONS, MATERIALS, ROOM_TEMPERATURE
from .declarations import (
    METAL_WORDS,
    WIRE_INPUTS,
    Bound,
    Input,
    Values,
)

Inputs = dict[str, Values]


GIVE_THE_METAL = ("conductivity", "material", "resistivity")


class Table(abc.ABC):
    """What was said of some wires, a layer, the medium or a boundary. A `key` of None is the whole of it."""

    mixes_kinds: bool  # whether some of its wires may be of metal, and others from a data sheet

    @abc.abstractmethod
    def has(self, key: str) -> bool: ...

    @abc.abstractmethod
    def read(self, key: str, declared: Input) -> Values:
        """In SI, and neutral if it was not given."""

    @abc.abstractmethod
    def materials(self, expected: Mapping[str, Any]) -> Sequence[str]:
        """The names that `material` stands for."""

    @abc.abstractmethod
    def properties(self, expected: Mapping[str, Any], look_up: Callable[[str], Any]) -> Inputs:
        """Those of its `material`."""

    @abc.abstractmethod
    def known(self, value: Values) -> np.ndarray:
        """As many of its numbers as can be told now, which may be none."""

    @abc.abstractmethod
    def differs(self, value: Values, neutral: float) -> bool:
        """Whether it may be anything else."""

    @abc.abstractmethod
    def check_size(self, key: str, value: Values, bound: Bound) -> None:
        """Refuse a slip. Other values out of bounds are points that cannot exist."""

    @abc.abstractmethod
    def warn(self, key: str | None, message: str) -> None: ...

    @abc.abstractmethod
    def fault(self, key: str | None, message: str, kind: type[Exception] = TypeError) -> Exception: ...


def one_of(table: Table, *keys: str, required: bool = True) -> str | None:
    given = [key for key in keys if table.has(key)]
    if len(given) > 1:
        raise table.fault(given[0], f"give {given[0]} or {given[1]}, not both")
    if required and not given:
        raise table.fault(keys[0], f"missing: give it, or {' or '.join(keys[1:])}")
    return given[0] if given else None


def completed(table: Table, declared: Mapping[str, Input], derived: Inputs, material: Inputs) -> Inputs:
    """Each input as it was derived, or else given, or else as its material has it, or else neutral."""
    inputs = {}
    for key, one in declared.items():
        if key in derived:
            inputs[key] = derived[key]
        elif key in material and not table.has(key):
            inputs[key] = material[key]
        elif table.has(key) or not (one.optional or one.neutral is None):
            inputs[key] = table.read(key, one)
    return {key: value for key, value in inputs.items() if value is not None}


def checked(table: Table, key: str, value: Values, warning: Callable[[np.ndarray], str]) -> Values:
    if message := warning(table.known(value)):
        table.warn(key, message)
    return value


class _Metal(NamedTuple):
    conductivity: Values  # at its temperature, if it has one
    coefficient: Values | None
    material: Inputs


def metal_of(table: Table, resistivity: Values = None, may_be_warmed: bool = False) -> _Metal:
    """`resistivity` has been derived from other keys."""
    given, material = resistivity is None and one_of(table, *GIVE_THE_METAL), {}
    if given == "material":
        material = table.properties(MATERIALS, named.material_named)
        conductivity = material["conductivity"]
    elif given == "conductivity":
        conductivity = table.read(given, WIRE_INPUTS[given])
    else:
        conductivity = 1 / (table.read(given, METAL_WORDS[given]) if given else resistivity)
    coefficient = material.get(key := "temperature_coefficient")
    if table.has(key):
        if not (table.has("temperature") or may_be_warmed):
            raise table.fault(key, "there is no temperature to apply it to")
        coefficient = checked(table, key, table.read(key, METAL_WORDS[key]), named.warning_about_coefficient)
    if table.has("temperature"):
        if coefficient is None:
            raise table.fault("temperature", f"it needs a material, or a {key} such as 0.00393 for copper")
        temperature = table.read("temperature", METAL_WORDS["temperature"])
        checked(table, "temperature", temperature, named.warning_about_temperature)
        conductivity = warmed(conductivity, coefficient, temperature)
    return _Metal(conductivity, coefficient, material)


def warmed(conductivity: Values, coefficient: Values, temperature: Values) -> Values:
    return conductivity / (1 + coefficient * (temperature - ROOM_TEMPERATURE))


def insulation_of(table: Table) -> Inputs:
    return table.properties(INSULATIONS, named.insulation_named) if table.has("material") else {}
