"""The [[wire]] tables, each of which is one wire, or a row, a ring, a grid or a trefoil of like wires."""

import functools
import math
from typing import Any

from ...errors import InputError
from ...kernels.constants import MAX_WIRES
from ...kernels.inputs import layering, rules
from ...kernels.inputs.declarations import (
    COATS,
    METAL,
    OF_THE_COATING,
    PER_WIRE,
    SHEATHS,
    SIZE,
    TWISTS,
    WIRE_INPUTS,
)
from ...stranding import with_strands
from ..expressions.tree import Constant, Node, Operation, folded
from ..schema import GridKeys, LayerKeys, RingKeys, RowKeys, TrefoilKeys, TwistKeys, WireKeys, at, checked
from .fields import ANGLE, FieldReader
from .names import Names, checked_name
from .table import SpecTable, may_differ

Wire = dict[str, Node]
Offset = tuple[Node, Node]
ZERO = Constant(0.0)


def read_wires(tables: Any, fields: FieldReader) -> tuple[list[Wire], Names]:
    tables = tables if isinstance(tables, list) else [tables]
    if not tables:
        raise InputError("wire: a spec needs at least one [[wire]]")
    _check_count(len(tables))
    wires, names = list[Wire](), list[tuple[str | None, list[str]]]()
    for number, table in enumerate(tables, start=1):
        place = "wire.{}" + (f" ({_ordinal(number)} [[wire]])" if len(tables) > 1 else "")
        keys = checked(WireKeys, table, place)
        with at(place.replace(".{}", "")):
            keys = keys.model_copy(
                update=with_strands(dict(keys), functools.partial(fields.warn, place.format("diameter")))
            )
        (wire, sheaths), offsets = _wire(keys, fields, place), _offsets(keys, fields, place)
        with at(place.format("name")):
            names += [(name, sheaths) for name in _names(keys.name, len(offsets))]
        for dx, dy in offsets:
            wires.append(wire | {"x": _sum(wire["x"], dx), "y": _sum(wire["y"], dy)})
        _check_count(len(wires))
    return wires, Names.of(names)


def _names(given: Any, count: int) -> list[Any]:
    if not isinstance(given, list):
        return [given and checked_name(given)] * count
    if len(given) != count:
        raise InputError(f"expected one name, or one for each of the {count} wires, got {len(given)}")
    return list(map(checked_name, given))


def expressions_of(wires: list[Wire]) -> dict[str, tuple[Node, ...]]:
    """Each input that some wire has. The others get a layer of no thickness."""
    names = [name for name in PER_WIRE if any(name in wire for wire in wires)]
    if f"{COATS[0]}_thickness" in names and all(wire["coating_thickness"] == ZERO for wire in wires):
        names = [name for name in names if name not in OF_THE_COATING]
    return {
        name: tuple(
            wire.get(name, Constant(PER_WIRE[name].placeholder or PER_WIRE[name].neutral or 0.0))
            for wire in wires
        )
        for name in names
    }


def read_twists(tables: Any, wire_count: int, fields: FieldReader) -> dict[str, Node | tuple[Node, ...]]:
    tables, pairs, lays = tables if isinstance(tables, list) else [tables], [], []
    for number, given in enumerate(tables, start=1):
        place = "twist.{}" + (f" ({_ordinal(number)} [[twist]])" if len(tables) > 1 else "")
        table = SpecTable(keys := checked(TwistKeys, given, place), fields, place)
        pairs.append(rules.pair_in(table, keys.wires))
        lays.append(rules.twist_of(table)["lay"])
    with at("twist", ValueError):
        signs = rules.twisted_wires(pairs, wire_count)
    wires = {name: tuple(map(Constant, one.tolist())) for name, one in signs.items()}
    return wires | {f"{name}_lay": lay for name, lay in zip(TWISTS, lays, strict=False)}


def _check_count(count: int) -> None:
    if count > MAX_WIRES:
        raise InputError(f"wire: {count:,} wires are more than the limit of {MAX_WIRES}")


def _ordinal(number: int) -> str:
    ending = "th" if number // 10 % 10 == 1 else {1: "st", 2: "nd", 3: "rd"}.get(number % 10, "th")
    return f"{number}{ending}"


def _wire(keys: WireKeys, fields: FieldReader, place: str) -> tuple[Wire, list[str]]:
    """With the names of its sheaths."""
    table = SpecTable(keys, fields, place)
    wire = {"conductivity": Constant(WIRE_INPUTS["conductivity"].placeholder or 0.0)} | rules.wire_of(table)
    placed = list(layering.on_the_wire(table, wire["radius"], table.layers(), wire.get("strands")))
    wire |= layering.layer_inputs((layer.kind, layer.inputs) for layer in placed)
    wire |= dict.fromkeys(rules.marks_of_strands(wire, may_differ), Constant(1.0))
    sheaths = dict[str, str]()
    for k, (mark, thicknesses) in enumerate(layering.thicknesses_of_sheaths(wire).items()):
        wire[mark] = Constant(float(is_there := any(may_differ(one, 0) for one in thicknesses)))
        sheaths |= {SHEATHS[k]: "sheath" + str(k + 1) * bool(k)} if is_there else {}
    for k, prefix in enumerate(layering.layer_names([layer.kind for layer in placed])):
        if (name := checked(LayerKeys, keys.layers[k]).name) is not None:
            with at(place.format(f"layers[{k}].name")):
                if placed[k].kind != METAL or (sheath := prefix.partition("_")[0]) not in SHEATHS:
                    raise InputError(
                        "only metal outside insulation is a conductor of its own, and has a name"
                    )
                sheaths |= {sheath: checked_name(name)} if sheath in sheaths else {}
    return wire, list(sheaths.values())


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


def _trefoil(table: Any, fields: FieldReader, place: str) -> list[Offset]:
    """From the lower left, over the top, to the lower right."""
    keys = checked(TrefoilKeys, table, place)
    radius = fields.read(keys.pitch, SIZE, place.format("pitch")) / math.sqrt(3)
    angle = fields.read(keys.angle, ANGLE, place.format("angle"))
    return [_turned(radius, _sum(angle, Constant(math.radians(degrees)))) for degrees in (210, 90, -30)]


SHAPES = {"row": _row, "ring": _ring, "grid": _grid, "trefoil": _trefoil}


def _steps(count: int) -> list[float]:
    return [k - (count - 1) / 2 for k in range(count)]


def _turned(length: Node, angle: Node) -> Offset:
    def along(function: str) -> Node:
        factor = folded(Operation(function, (angle,)))
        if isinstance(factor, Constant):  # cos(π/2) is 6e-17 in float64, and a square should be exact
            return _times(length, factor.value if abs(factor.value) > 1e-15 else 0.0)
        return length * factor

    return along("cos"), along("sin")


def _times(node: Node, factor: float) -> Node:
    return node * factor if factor else ZERO


def _sum(first: Node, second: Node) -> Node:
    if ZERO in (first, second):
        return first if second == ZERO else second
    return first + second
