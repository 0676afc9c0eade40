"""A table of a spec, as the rules for inputs read it: its values are expressions over the axes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels.inputs.declarations import Bound, Input
from ...kernels.inputs.layering import LayerAlone, layer_of
from ...kernels.inputs.table import Table
from ...kernels.materials.named import CLAD, HOLDS_UP_TO, INSULATIONS, proper_name
from ..expressions.parser import shown
from ..expressions.tree import CHOICE, Constant, Name, Node, Operation
from ..schema import Keys, LayerKeys, at, checked, one_of
from .fields import FieldReader


class SpecTable(Table):
    """`place` has {} where a key's name goes."""

    mixes_kinds = False

    def __init__(self, keys: Keys, fields: FieldReader, place: str) -> None:
        self._given, self._fields, self._place = dict(keys), fields, place

    def _at(self, key: str | None) -> str:
        return self._place.format(key) if key else self._place.replace(".{}", "")

    def has(self, key: str) -> bool:
        return self._given.get(key) is not None

    def read(self, key: str, declared: Input) -> Node:
        if not self.has(key):
            return Constant(float(declared.neutral))  # type: ignore[arg-type]
        node = self._fields.read(self._given[key], declared, self._at(key))
        return self._as_radius(key, node) if key.endswith("radius") else node

    def _as_radius(self, key: str, node: Node) -> Node:
        if isinstance(node, Constant) and node.written == "gauge":  # a gauge names the wire
            return node * 0.5
        if isinstance(node, Name) and self._fields.parameters[node.name].written == "gauge":
            diameter = f'{key.replace("radius", "diameter")} = "{node.name}"'
            raise self.fault(key, f"{node.name} holds AWG sizes, which are diameters: write {diameter}")
        if self._fields.uses_gauge(self._given[key]):
            self._fields.warn(
                f"{self._at(key)} = {shown(self._given[key])}",
                "in arithmetic an AWG size is its diameter, twice its radius: "
                "give the wire's diameter instead, to be sure of the size",
            )
        return node

    def materials(self, expected: Mapping[str, Any]) -> Sequence[str]:
        if axis := self._fields.axis_of_names(material := self._given["material"]):
            return axis.labels
        if proper_name(material) or CLAD.search(material):  # which gets its own hint
            return (material,)
        with at(self._at("material")):
            return (one_of(material, expected, "material"),)

    def properties(self, expected: Mapping[str, Any], look_up: Callable[[str], Any]) -> dict[str, Node]:
        names, fields = self.materials(expected), self._fields
        with at(self._at("material"), ValueError):
            found = [look_up(name) for name in names]
        if expected is INSULATIONS:
            fields.insulations.update(proper := [str(proper_name(name)) for name in names])
            found = list(map(fields.presets.get, proper, found))
        columns = dict(zip(found[0]._fields, np.transpose(found).tolist(), strict=True))
        if (axis := fields.axis_of_names(self._given["material"])) is None:
            return {key: Constant(value) for key, (value,) in columns.items()}
        fields.used.add(axis.name)
        return {
            key: Operation(CHOICE, (Name(axis.name), *map(Constant, one))) for key, one in columns.items()
        }

    def layers(self) -> list[LayerAlone]:
        places = (self._at(f"layers[{k}].{{}}") for k in range(len(self._given["layers"])))
        return [
            layer_of(
                SpecTable(checked(LayerKeys, layer, place), self._fields, place), self.has("temperature")
            )
            for layer, place in zip(self._given["layers"], places, strict=True)
        ]

    def known(self, value: Node) -> np.ndarray:
        return np.array(self._fields.extremes(value))

    def differs(self, value: Node, neutral: float) -> bool:
        return may_differ(value, neutral)

    def check_size(self, key: str, value: Node, bound: Bound) -> None:
        """In arithmetic on an axis, a negative value is no slip."""
        if not isinstance(value, Operation) and (least := self.known(value).min(initial=0)) < 0:
            name = value.name if isinstance(value, Name) else "the thickness"
            raise self.fault(key, f"{bound.demand}, and {name} goes down to {least:g} m")

    def warn(self, key: str | None, message: str) -> None:
        self._fields.warn(self._at(key), message)

    def fault(self, key: str | None, message: str, kind: type[Exception] = InputError) -> Exception:
        return InputError(f"{self._at(key)}: {message}")


def may_differ(value: Node, neutral: float) -> bool:
    if isinstance(value, Operation) and value.symbol == CHOICE:
        return any(may_differ(one, neutral) for one in value.operands[1:])
    return value != Constant(neutral)


def warn_of_presets(frequency: Node, fields: FieldReader) -> None:
    for name in sorted(fields.insulations & HOLDS_UP_TO.keys()):
        if max(fields.extremes(frequency), default=0) > HOLDS_UP_TO[name]:
            fields.warn(
                f"material {name!r}",
                "its loss tangent is the high one by which power cables are rated at 50 Hz. For signals give "
                "your own, or take PE",
            )
