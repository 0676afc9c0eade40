"""A wire's `layers`, and how those of unlike wires become one set of inputs."""

from collections.abc import Mapping, Sequence
from typing import Any

from ...errors import InputError
from ...kernels.constants import MAX_LAYERS
from ...kernels.inputs.declarations import INSULATION, LAYER_KINDS, METAL
from ...kernels.inputs.layers import BELOW_ITS_CORE, NOT_WARMED, SHEATHED, kind_of, layer_inputs
from ...kernels.materials.named import ALL_MATERIALS
from ..expressions.tree import Constant, Node, Operation, folded
from ..schema import LayerKeys, at, checked
from .fields import SIZE, FieldReader
from .materials import insulation_of, metal_of, names_of


def read_layers(
    tables: Sequence[Any], radius: Node, temperature: Any, fields: FieldReader, place: str
) -> dict[str, Node]:
    """By their names in a `Line`. `radius` and `temperature` are the core's. `place` has {} for a key."""
    if len(tables) > MAX_LAYERS:
        raise InputError(f"{place.format('layers')}: expected at most {MAX_LAYERS}, got {len(tables)}")
    layers: dict[str, list[Mapping[str, Node]]] = {METAL: [], INSULATION: []}
    for k, table in enumerate(tables):
        whole, each = place.format(f"layers[{k}]"), place.format(f"layers[{k}].{{}}")
        keys = checked(LayerKeys, table, each)
        with at(each.format("material")):
            materials = () if keys.material is None else names_of(keys.material, fields, ALL_MATERIALS)
        with at(whole, ValueError):
            kind = kind_of(list(keys.model_dump(exclude_none=True)), materials)
        if kind == METAL and layers[INSULATION]:
            raise InputError(f"{whole}: {SHEATHED}")
        if (keys.thickness is None) == (keys.diameter is None):
            cause = (
                "missing: give it, or diameter" if keys.thickness is None else "give it or diameter, not both"
            )
            raise InputError(f"{each.format('thickness')}: {cause}")
        if kind == METAL and keys.temperature is None and temperature is not None:
            if keys.material is None and keys.temperature_coefficient is None:
                fields.doubt(whole, NOT_WARMED)
            else:
                keys.temperature = temperature
        rules = LAYER_KINDS[kind]
        known = (
            metal_of(keys, rules["conductivity"], fields, each)
            if kind == METAL
            else insulation_of(keys, fields, each)
        )
        if keys.diameter is not None:
            known["thickness"] = _thickness(keys.diameter, radius, fields, each.format("diameter"))
        layers[kind].append(fields.read_table(keys, rules, each, known))
        fields.refuse_negative(layers[kind][-1]["thickness"], each.format("thickness"))
        radius = folded(Operation("+", (radius, layers[kind][-1]["thickness"])))
    return {name: node for kind, found in layers.items() for name, node in layer_inputs(kind, found).items()}


def _thickness(diameter: Any, covered: Node, fields: FieldReader, place: str) -> Node:
    outer = Operation("*", (fields.read(diameter, SIZE, place), Constant(0.5)))
    thickness = folded(Operation("-", (outer, covered)))
    if isinstance(thickness, Constant) and thickness.value < 0:
        raise InputError(f"{place}: {BELOW_ITS_CORE}")
    return thickness
