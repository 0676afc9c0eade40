"""The [[wire]] tables, each of which is one wire, or a row, a ring or a grid of like wires."""

import math
from collections.abc import Collection
from typing import Any

import numpy as np

from ...errors import InputError
from ...kernels.constants import MAX_WIRES
from ...kernels.inputs.declarations import COATS, DATA_SHEET, OF_THE_COATING, PER_WIRE, WIRE_INPUTS
from ...kernels.inputs.layers import INSTEAD_OF_METAL
from ...kernels.materials.named import doubt_about_resistance
from ..expressions.parser import shown
from ..expressions.tree import Constant, Name, Node, Operation, folded
from ..schema import GridKeys, LayerKeys, RingKeys, RowKeys, WireKeys, checked
from .fields import ANGLE, SIZE, FieldReader
from .layers import read_layers
from .materials import metal_of

Wire = dict[str, Node]
Offset = tuple[Node, Node]
ZERO = Constant(0.0)


def read_wires(tables: Any, fields: FieldReader) -> list[Wire]:
    tables = tables if isinstance(tables, list) else [tables]
    if not tables:
        raise InputError("wire: a spec needs at least one [[wire]]")
    _check_count(len(tables))
    wires: list[Wire] = []
    for number, table in enumerate(tables, start=1):
        place = "wire.{}" + (f" ({_ordinal(number)} [[wire]])" if len(tables) > 1 else "")
        keys = checked(WireKeys, table, place)
        wire = _wire(keys, fields, place)
        for dx, dy in _offsets(keys, fields, place):
            wires.append(wire | {"x": _sum(wire["x"], dx), "y": _sum(wire["y"], dy)})
        _check_count(len(wires))
    return wires


def expressions_of(wires: list[Wire]) -> dict[str, tuple[Node, ...]]:
    """Each input that some wire has. The others get a layer of no thickness."""
    names = [name for name in PER_WIRE if any(name in wire for wire in wires)]
    if f"{COATS[0]}_thickness" in names and all(wire["coating_thickness"] == ZERO for wire in wires):
        names = [name for name in names if name not in OF_THE_COATING]
    return {
        name: tuple(
            wire.get(name, Constant(PER_WIRE[name].easy or PER_WIRE[name].neutral or 0.0)) for wire in wires
        )
        for name in names
    }


def _check_count(count: int) -> None:
    if count > MAX_WIRES:
        raise InputError(f"wire: {count:,} wires are more than the limit of {MAX_WIRES}")


def _ordinal(number: int) -> str:
    ending = "th" if number // 10 % 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def _wire(keys: WireKeys, fields: FieldReader, place: str) -> Wire:
    known = {"radius": radius_of(keys, "radius", fields, place)}
    if keys.inner_radius is not None or keys.inner_diameter is not None:
        known["inner_radius"] = radius_of(keys, "inner_radius", fields, place)
    if keys.gmr is None and keys.resistance is not None:
        resistivity = _resistivity_of_core(keys, known, fields, place.format("resistance"))
        keys = keys.model_copy(update={"resistance": None})
        known |= metal_of(keys, WIRE_INPUTS["conductivity"], fields, place, resistivity)
    elif keys.gmr is None:
        known |= metal_of(keys, WIRE_INPUTS["conductivity"], fields, place)
    else:
        known |= _data_sheet(keys, fields, place)
    wire = fields.read_table(keys, WIRE_INPUTS, place, known)
    _doubt_coating(keys.model_fields_set, wire["coating_thickness"], fields, place)
    return wire | read_layers(keys.layers, wire["radius"], keys.temperature, fields, place)


def _resistivity_of_core(keys: WireKeys, sizes: Wire, fields: FieldReader, place: str) -> Node:
    """That gives it its resistance at DC."""
    if keys.model_fields_set & {"material", "conductivity", "resistivity"}:
        raise InputError(f"{place}: {INSTEAD_OF_METAL}")
    resistance = fields.read(keys.resistance, WIRE_INPUTS["resistance"], place)
    squares = tuple(Operation("*", (one, one)) for one in (sizes["radius"], sizes.get("inner_radius", ZERO)))
    resistivity = _times(Operation("*", (resistance, Operation("-", squares))), math.pi)
    if doubt := doubt_about_resistance(np.array(fields.extremes(resistivity))):
        fields.doubt(place, doubt)
    return resistivity


def _data_sheet(keys: WireKeys, fields: FieldReader, place: str) -> Wire:
    of_metal = (
        LayerKeys.model_fields.keys() - {"diameter"} | {"inner_radius", "inner_diameter", "layers"}
    ) & keys.model_fields_set
    if of_metal:
        raise InputError(
            f"{place.format(min(of_metal))}: gmr and resistance stand for the whole conductor: leave it out"
        )
    known: Wire = {"conductivity": Constant(WIRE_INPUTS["conductivity"].easy or 0.0)}
    for key in DATA_SHEET:
        if getattr(keys, key) is None:
            raise InputError(
                f"{place.format(key)}: missing: a conductor from its data sheet needs gmr and resistance"
            )
        known[key] = fields.read(
            getattr(keys, key), WIRE_INPUTS[key]._replace(bound=SIZE.bound), place.format(key)
        )
    return known


def _doubt_coating(given: Collection[str], thickness: Node, fields: FieldReader, place: str) -> None:
    if thickness != ZERO and "coating_permittivity" not in given:
        fields.doubt(
            place.format("coating_thickness"),
            "there is no coating_permittivity, so the coating's is 1, as of air: give the insulation's",
        )
    for key in ("coating_permittivity", "coating_loss_tangent"):
        if key in given and "coating_thickness" not in given:
            fields.doubt(place.format(key), "there is no coating_thickness, so the wire is bare: give one")


def radius_of(keys: Any, key: str, fields: FieldReader, place: str) -> Node:
    """Under `key`, or as the diameter of the same name."""
    other, rule = key.replace("radius", "diameter"), WIRE_INPUTS[key]
    given, diameter = getattr(keys, key), getattr(keys, other)
    if (given is None) == (diameter is None):
        cause = f"missing: give it, or {other}" if given is None else f"give {key} or {other}, not both"
        raise InputError(f"{place.format(key)}: {cause}")
    if diameter is not None:
        return _times(fields.read(diameter, rule, place.format(other)), 0.5)
    radius = fields.read(given, rule, place.format(key))
    if isinstance(radius, Constant) and radius.written == "gauge":  # a gauge names the wire
        return _times(radius, 0.5)
    if isinstance(radius, Name) and fields.parameters[radius.name].written == "gauge":
        raise InputError(
            f"{place.format(key)}: {radius.name} holds AWG sizes, which are diameters: "
            f'write {other} = "{radius.name}"'
        )
    if fields.uses_gauge(given):
        fields.doubt(
            f"{place.format(key)} = {shown(given)}",
            "in arithmetic an AWG size is its diameter, twice its radius: "
            "give the wire's diameter instead, to be sure of the size",
        )
    return radius


def _offsets(keys: WireKeys, fields: FieldReader, place: str) -> list[Offset]:
    """Where each wire of the table lies from its x and y."""
    shapes = [shape for shape in SHAPES if getattr(keys, shape) is not None]
    if len(shapes) > 1:
        raise InputError(f"{place.format(shapes[1])}: give {shapes[0]} or {shapes[1]}, not both")
    if not shapes:
        return [(ZERO, ZERO)]
    return SHAPES[shapes[0]](getattr(keys, shapes[0]), fields, place.format(shapes[0] + ".{}"))


def _row(table: Any, fields: FieldReader, place: str) -> list[Offset]:
    keys = checked(RowKeys, table, place)
    _check_count(keys.count)
    pitch = fields.read(keys.pitch, SIZE, place.format("pitch"))
    angle = fields.read(keys.angle, ANGLE, place.format("angle"))
    return [_turned(_times(pitch, step), angle) for step in _steps(keys.count)]


def _ring(table: Any, fields: FieldReader, place: str) -> list[Offset]:
    keys = checked(RingKeys, table, place)
    _check_count(keys.count)
    radius = fields.read(keys.radius, SIZE, place.format("radius"))
    angle = fields.read(keys.angle, ANGLE, place.format("angle"))
    return [_turned(radius, _sum(angle, Constant(math.tau * k / keys.count))) for k in range(keys.count)]


def _grid(table: Any, fields: FieldReader, place: str) -> list[Offset]:
    keys = checked(GridKeys, table, place)
    _check_count(keys.rows * keys.columns)
    across = up = fields.read(keys.pitch, SIZE, place.format("pitch"))
    if keys.row_pitch is not None:
        up = fields.read(keys.row_pitch, SIZE, place.format("row_pitch"))
    return [(_times(across, x), _times(up, y)) for y in _steps(keys.rows) for x in _steps(keys.columns)]


SHAPES = {"row": _row, "ring": _ring, "grid": _grid}


def _steps(count: int) -> list[float]:
    return [k - (count - 1) / 2 for k in range(count)]


def _turned(length: Node, angle: Node) -> Offset:
    def along(function: str) -> Node:
        factor = folded(Operation(function, (angle,)))
        if isinstance(factor, Constant):  # cos(π/2) is 6e-17 in float64, and a square should be exact
            return _times(length, factor.value if abs(factor.value) > 1e-15 else 0.0)
        return Operation("*", (length, factor))

    return along("cos"), along("sin")


def _times(node: Node, factor: float) -> Node:
    return folded(Operation("*", (node, Constant(factor)))) if factor else ZERO


def _sum(first: Node, second: Node) -> Node:
    if ZERO in (first, second):
        return first if second == ZERO else second
    return folded(Operation("+", (first, second)))
