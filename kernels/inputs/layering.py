"""The rules for layers: what each is made of, where it lies, and what its inputs are called."""

import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from ..constants import MAX_LAYERS, MAX_SHEATHS
from ..materials import named
from ..materials.named import Material
from .declarations import (
    ABOVE_ZERO,
    HAS_SHEATH,
    INSULATION,
    LAYER_KINDS,
    METAL,
    METAL_WORDS,
    NOT_NEGATIVE,
    OF_A_SHEATH,
    PLATING,
    SHEATH_METALS,
    SHEATHS,
    SIZE,
    Values,
    prefixed,
)
from .table import Inputs, Table, completed, insulation_of, metal_of, one_of, warmed

_SIGNS = {METAL: (*OF_A_SHEATH, *METAL_WORDS), INSULATION: ("permittivity", "loss_tangent", "measured_at")}


_OF_A_SEMICONDUCTOR, _BEST_SEMICONDUCTOR = ("conductivity", "resistivity"), 1e3  # S/m


_NOT_WARMED = "it has no material or temperature_coefficient, so the wire's temperature leaves it as it is"

_NO_THICKNESS = "it is the outer one, and equals that of what the layer covers, so the layer is left out"
_AROUND_ITS_CORE = NOT_NEGATIVE._replace(
    demand="it is the outer one, and is below that of what the layer covers"
)


class LayerAlone(NamedTuple):
    """A layer before it is put on a wire, which may give it its thickness and its temperature."""

    kind: str
    inputs: Inputs
    diameter: Values | None
    coefficient: Values | None = None
    has_temperature: bool = False


def _semiconductor(table: Table) -> Inputs:
    if table.has("resistivity"):
        return {
            "conductivity": 1
            / table.read("resistivity", METAL_WORDS["resistivity"]._replace(bound=ABOVE_ZERO))
        }
    declared = LAYER_KINDS[INSULATION]["conductivity"]
    return {"conductivity": table.read("conductivity", declared)} if table.has("conductivity") else {}


def _kind_of(table: Table) -> str:
    signs = {
        kind: [key for key in keys if key != "thickness" and table.has(key)] for kind, keys in _SIGNS.items()
    }
    for name in table.materials(named.ALL_MATERIALS) if table.has("material") else ():
        try:
            is_metal = isinstance(named.any_material_named(name), Material)
        except ValueError as error:
            raise table.fault(None, str(error), ValueError) from None
        signs[METAL if is_metal else INSULATION].append(repr(name))
    if table.has("permittivity") and signs[METAL] and set(signs[METAL]) < set(_OF_A_SEMICONDUCTOR):
        signs[METAL] = signs[METAL] * bool(
            (table.known(_semiconductor(table)["conductivity"]) > _BEST_SEMICONDUCTOR).any()
        )
    if all(signs.values()):
        both = f"{signs[METAL][0]} is of metal, and {signs[INSULATION][0]} of insulation"
        raise table.fault(None, f"a layer is metal or insulation, not both: {both}", ValueError)
    if not signs[METAL] and not set(signs[INSULATION]) - {"loss_tangent", "measured_at"}:
        expected = "expected a material, a permittivity for insulation, or a conductivity for metal"
        raise table.fault(None, expected, ValueError)
    return METAL if signs[METAL] else INSULATION


def layer_of(table: Table, may_be_warmed: bool) -> LayerAlone:
    """`may_be_warmed` says whether its wire can have a temperature."""
    by_diameter, kind = one_of(table, "thickness", "diameter") == "diameter", _kind_of(table)
    diameter, derived = (table.read("diameter", SIZE), {"thickness": None}) if by_diameter else (None, {})
    if kind == INSULATION:
        inputs = completed(table, LAYER_KINDS[kind], derived | _semiconductor(table), insulation_of(table))
        return LayerAlone(kind, inputs, diameter)
    metal = metal_of(table, may_be_warmed=may_be_warmed)
    inputs = completed(table, OF_A_SHEATH, derived | {"conductivity": metal.conductivity}, metal.material)
    return LayerAlone(kind, inputs, diameter, metal.coefficient, table.has("temperature"))


def strands_across(count: Values) -> Values:
    """3, 5 or 7, as each ring has six more than the last."""
    return ((count * 4 - 1) / 3) ** 0.5


def on_the_wire(
    wire: Table, radius: Values, layers: Sequence[LayerAlone], strands: Values = None
) -> Iterator[LayerAlone]:
    """Outwards from its core, each with its thickness and at its temperature.

    Metal covers each of its `strands`, and insulation all of them.
    """
    kinds, covered = [layer.kind for layer in layers], [radius]
    if (most := max((len(list(run)) for _, run in itertools.groupby(kinds)), default=0)) > MAX_LAYERS:
        raise wire.fault("layers", f"expected at most {MAX_LAYERS}, got {most} of one kind", ValueError)
    if (sheaths := _sheath_count(kinds)) > MAX_SHEATHS:
        raise wire.fault("layers", f"expected at most {MAX_SHEATHS} sheaths, got {sheaths}", ValueError)
    for k, layer in enumerate(layers):
        place, inputs = f"layers[{k}]", dict(layer.inputs)
        if "strands" in inputs and INSULATION not in kinds[:k]:
            raise wire.fault(
                place,
                "a ring of strands must lie outside insulation. A stranded core has `strands` itself",
                ValueError,
            )
        if strands is not None and kinds[k] == INSULATION and INSULATION not in kinds[:k]:
            covered = [sum(covered[1:], covered[0]) * strands_across(strands)]
        if layer.diameter is None:
            wire.check_size(f"{place}.thickness", inputs["thickness"], NOT_NEGATIVE)
        else:
            inputs["thickness"] = layer.diameter * 0.5 - sum(covered[1:], covered[0])
            wire.check_size(f"{place}.diameter", inputs["thickness"], _AROUND_ITS_CORE)
            if (known := wire.known(inputs["thickness"])).size and not known.any():
                wire.warn(f"{place}.diameter", _NO_THICKNESS)
        covered.append(inputs["thickness"])
        if layer.kind == METAL and wire.has("temperature") and not layer.has_temperature:
            if layer.coefficient is None:
                wire.warn(place, _NOT_WARMED)
            else:
                temperature = wire.read("temperature", METAL_WORDS["temperature"])
                inputs["conductivity"] = warmed(inputs["conductivity"], layer.coefficient, temperature)
                layer = layer._replace(has_temperature=True)
        yield layer._replace(inputs=inputs, diameter=None)


def on_the_shield(shield: Table, braid: Inputs | None, layers: Sequence[LayerAlone]) -> Iterator[LayerAlone]:
    """They coat a braid's wires, or else line the wall."""
    for k, layer in enumerate(layers):
        if layer.kind != METAL:
            raise shield.fault(
                f"layers[{k}]",
                "a shield's layers are of metal. A jacket outside it has no effect on the line, and what "
                "fills it is the medium",
                ValueError,
            )
        if layer.diameter is not None and braid is None:
            raise shield.fault(f"layers[{k}]", "it lines the wall, so give its thickness", ValueError)
    return on_the_wire(shield, 0.0 if braid is None else braid["diameter"] * 0.5, layers)


def _sheath_count(kinds: Sequence[str]) -> int:
    return list(itertools.pairwise(kinds)).count((INSULATION, METAL))


def layer_names(kinds: Sequence[str]) -> Iterator[str]:
    """What the names of each layer's inputs start with in an `InputBatch`, from their kinds, outwards."""
    owners = ["", *(f"{sheath}_" for sheath in SHEATHS[: _sheath_count(kinds)]), ""]
    for kind, run in itertools.groupby(kinds):
        owners = owners[kind == INSULATION :]
        yield from (f"{owners[0]}{kind}{k}" for k, _ in enumerate(run))


def layer_inputs(layers: Iterable[tuple[str, Mapping[str, Any]]]) -> Inputs:
    """From each one's kind and inputs."""
    inputs, layers = Inputs(), list(layers)
    for name, (kind, given) in zip(layer_names([kind for kind, _ in layers]), layers, strict=True):
        keys = OF_A_SHEATH if kind == METAL else LAYER_KINDS[kind]
        inputs.update(prefixed(name, {key: given[key] for key in keys if given.get(key) is not None}))
    return inputs


def plating_inputs(layers: Iterable[Mapping[str, Any]]) -> Inputs:
    named = layer_inputs((METAL, layer) for layer in layers)
    return {name.replace(METAL, PLATING, 1): value for name, value in named.items()}


def thicknesses_of_sheaths(layers: Inputs) -> dict[str, list[Values]]:
    """Of each one's metals, by the name of the input that says which wires have it."""
    return {
        mark: [layers[name] for metal in SHEATH_METALS[sheath] if (name := f"{metal}_thickness") in layers]
        for sheath, mark in zip(SHEATHS, HAS_SHEATH, strict=True)
        if f"{SHEATH_METALS[sheath][0]}_thickness" in layers
    }
