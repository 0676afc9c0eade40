"""From what a user may say of a line to its declared inputs, for Python's classes and for specs alike.

The rules do plain arithmetic, on a caller's arrays or on a spec's expressions.
"""

import abc
import itertools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from ..constants import MAX_LAYERS, MAX_SHEATHS, MAX_TWISTS
from ..materials import named
from ..materials.named import INSULATIONS, MATERIALS, ROOM_TEMPERATURE, Material
from .boundary import NOT_AIR
from .declarations import (
    ABOVE_ZERO,
    AS_IN_AIR,
    BRAID_INPUTS,
    DATA_SHEET,
    EARTH_INPUTS,
    HAS_SHEATH,
    INSULATION,
    LAYER_KINDS,
    MAGNETIC_STRANDS,
    MEDIUM_INPUTS,
    METAL,
    METAL_LAYERS,
    METAL_WORDS,
    NOT_NEGATIVE,
    OF_A_SHEATH,
    PLATING,
    POSITIVE,
    SHEATH_METALS,
    SHEATHS,
    SHIELD_INPUTS,
    SIZE,
    TWIST_INPUTS,
    TWISTED_WIRES,
    WIRE_INPUTS,
    Bound,
    Input,
    Values,
    prefixed,
)

Inputs = dict[str, Values]

_GIVE_THE_METAL = ("conductivity", "material", "resistivity")
_SIGNS = {METAL: (*OF_A_SHEATH, *METAL_WORDS), INSULATION: ("permittivity", "loss_tangent", "measured_at")}
_OF_A_SEMICONDUCTOR, _BEST_SEMICONDUCTOR = ("conductivity", "resistivity"), 1e3  # S/m
_NOT_WARMED = "it has no material or temperature_coefficient, so the wire's temperature leaves it as it is"
_AROUND_ITS_CORE = NOT_NEGATIVE._replace(
    demand="it is the outer one, and is below that of what the layer covers"
)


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


def _one_of(table: Table, *keys: str, required: bool = True) -> str | None:
    given = [key for key in keys if table.has(key)]
    if len(given) > 1:
        raise table.fault(given[0], f"give {given[0]} or {given[1]}, not both")
    if required and not given:
        raise table.fault(keys[0], f"missing: give it, or {' or '.join(keys[1:])}")
    return given[0] if given else None


def _completed(table: Table, declared: Mapping[str, Input], derived: Inputs, material: Inputs) -> Inputs:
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


def _checked(table: Table, key: str, value: Values, warning: Callable[[np.ndarray], str]) -> Values:
    if message := warning(table.known(value)):
        table.warn(key, message)
    return value


def _radius(table: Table, key: str = "radius") -> Inputs:
    declared, diameter = WIRE_INPUTS[key], key.replace("radius", "diameter")
    given = _one_of(table, key, diameter, required=not declared.optional)
    if given == diameter:
        return {key: table.read(diameter, declared) * 0.5}
    return {key: table.read(key, declared)} if given else {}


class _Metal(NamedTuple):
    conductivity: Values  # at its temperature, if it has one
    coefficient: Values | None
    material: Inputs


def _metal(table: Table, resistivity: Values = None, may_be_warmed: bool = False) -> _Metal:
    """`resistivity` has been derived from other keys."""
    given, material = resistivity is None and _one_of(table, *_GIVE_THE_METAL), {}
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
        coefficient = _checked(table, key, table.read(key, METAL_WORDS[key]), named.warning_about_coefficient)
    if table.has("temperature"):
        if coefficient is None:
            raise table.fault("temperature", f"it needs a material, or a {key} such as 0.00393 for copper")
        temperature = table.read("temperature", METAL_WORDS["temperature"])
        _checked(table, "temperature", temperature, named.warning_about_temperature)
        conductivity = _warmed(conductivity, coefficient, temperature)
    return _Metal(conductivity, coefficient, material)


def _warmed(conductivity: Values, coefficient: Values, temperature: Values) -> Values:
    return conductivity / (1 + coefficient * (temperature - ROOM_TEMPERATURE))


def _insulation(table: Table) -> Inputs:
    return table.properties(INSULATIONS, named.insulation_named) if table.has("material") else {}


def wire_of(table: Table) -> Inputs:
    """Without its layers. If all are from data sheets there is no conductivity."""
    derived, resistivity, material = _size_of_core(table) | _radius(table, "inner_radius"), None, Inputs()
    if table.has("gmr"):
        derived.update(_data_sheet(table))
    elif table.has("resistance"):
        resistivity, derived["resistance"] = _resistivity_of_core(table, **derived), None
    if not table.has("gmr") or any(map(table.has, (*_GIVE_THE_METAL, *METAL_WORDS))):
        derived["conductivity"], _, material = _metal(table, resistivity)
    wire = _completed(table, WIRE_INPUTS, derived, material)
    if not table.has("coating_permittivity") and table.differs(wire["coating_thickness"], 0):
        table.warn("coating_thickness", "there is no coating_permittivity, so it is 1, as of air: give one")
    for key, neutral in (("coating_permittivity", 1), ("coating_loss_tangent", 0)):
        if not table.has("coating_thickness") and table.differs(wire[key], neutral):
            table.warn(key, "there is no coating_thickness, so the wire is bare: give one")
            break
    return wire


def _size_of_core(table: Table) -> Inputs:
    """With strands, the radius is that of one."""
    if not table.has("strands") and not table.has("strand_diameter"):
        return _radius(table)
    if not table.has("strands"):
        raise table.fault("strands", "missing: a strand_diameter needs their number, which is 7, 19 or 37")
    if table.has("radius") or table.has("diameter") or not table.has("strand_diameter"):
        raise table.fault(
            "strands", "a stranded wire's size is its strand_diameter: give that, and no radius or diameter"
        )
    if table.has("gmr") and not table.mixes_kinds:
        raise table.fault("strands", "gmr and resistance stand for the strands, so give the diameter instead")
    return {
        "radius": table.read("strand_diameter", SIZE) * 0.5,
        "strands": table.read("strands", WIRE_INPUTS["strands"]),
    }


def strands_across(count: Values) -> Values:
    """3, 5 or 7, as each ring has six more than the last."""
    return ((count * 4 - 1) / 3) ** 0.5


def _resistivity_of_core(
    table: Table, radius: Values, inner_radius: Values = 0.0, strands: Values = None
) -> Values:
    """That gives it its resistance at DC."""
    if any(map(table.has, _GIVE_THE_METAL)):
        raise table.fault(
            "resistance",
            "it gives the metal, so leave out material, conductivity and resistivity. For a temperature "
            "give a temperature_coefficient",
        )
    area = np.pi * (radius * radius - inner_radius * inner_radius)
    area = area if strands is None else area * strands
    resistivity = table.read("resistance", WIRE_INPUTS["resistance"]) * area
    return _checked(table, "resistance", resistivity, named.warning_about_resistance)


def _data_sheet(table: Table) -> Inputs:
    if not table.has("resistance"):
        raise table.fault(
            "resistance", "missing: a conductor from its data sheet needs both gmr and resistance"
        )
    sheet = {key: table.read(key, WIRE_INPUTS[key]._replace(bound=POSITIVE)) for key in DATA_SHEET}
    gmr, permeability = table.known(sheet["gmr"]), table.read("permeability", WIRE_INPUTS["permeability"])
    of_metal = [
        *filter(table.has, (*_GIVE_THE_METAL, *METAL_WORDS)),
        *["permeability"] * table.differs(permeability, 1),
    ]
    if of_metal and (not table.mixes_kinds or gmr.size and (gmr > 0).all()):
        raise table.fault(
            of_metal[0], "gmr and resistance stand for the metal, so leave out its material and properties"
        )
    return sheet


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
    by_diameter, kind = _one_of(table, "thickness", "diameter") == "diameter", _kind_of(table)
    diameter, derived = (table.read("diameter", SIZE), {"thickness": None}) if by_diameter else (None, {})
    if kind == INSULATION:
        inputs = _completed(table, LAYER_KINDS[kind], derived | _semiconductor(table), _insulation(table))
        return LayerAlone(kind, inputs, diameter)
    metal = _metal(table, may_be_warmed=may_be_warmed)
    inputs = _completed(table, OF_A_SHEATH, derived | {"conductivity": metal.conductivity}, metal.material)
    return LayerAlone(kind, inputs, diameter, metal.coefficient, table.has("temperature"))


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
        covered.append(inputs["thickness"])
        if layer.kind == METAL and wire.has("temperature") and not layer.has_temperature:
            if layer.coefficient is None:
                wire.warn(place, _NOT_WARMED)
            else:
                temperature = wire.read("temperature", METAL_WORDS["temperature"])
                inputs["conductivity"] = _warmed(inputs["conductivity"], layer.coefficient, temperature)
                layer = layer._replace(has_temperature=True)
        yield layer._replace(inputs=inputs, diameter=None)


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


def thicknesses_of_sheaths(layers: Inputs) -> dict[str, list[Values]]:
    """Of each one's metals, by the name of the input that says which wires have it."""
    return {
        mark: [layers[name] for metal in SHEATH_METALS[sheath] if (name := f"{metal}_thickness") in layers]
        for sheath, mark in zip(SHEATHS, HAS_SHEATH, strict=True)
        if f"{SHEATH_METALS[sheath][0]}_thickness" in layers
    }


def marks_of_strands(wire: Inputs, may_differ: Callable[[Values, float], bool]) -> list[str]:
    """The inputs that a wire must have beside these."""
    permeabilities = (
        wire.get(name) for name in ("permeability", *(f"{one}_permeability" for one in METAL_LAYERS))
    )
    is_magnetic = "strands" in wire and any(one is not None and may_differ(one, 1) for one in permeabilities)
    return [MAGNETIC_STRANDS] * is_magnetic


def shield_of(table: Table) -> Inputs:
    """Without its braid and its layers."""
    radius, metal = _radius(table), _metal(table)
    derived = radius | {"conductivity": metal.conductivity}
    if table.has("braid"):
        if table.has("thickness"):
            raise table.fault("thickness", "a braid's wires give it its thickness, so leave this out")
        return _completed(table, SHIELD_INPUTS, derived | {"thickness": None}, metal.material)
    shield = _completed(table, SHIELD_INPUTS, derived, metal.material)
    table.check_size("thickness", shield["thickness"], SHIELD_INPUTS["thickness"].bound)
    return shield


def braid_of(table: Table) -> Inputs:
    for key in BRAID_INPUTS:
        if not table.has(key):
            raise table.fault(key, f"missing: a braid needs {', '.join(BRAID_INPUTS)}")
    return _completed(table, BRAID_INPUTS, {}, {})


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


def plating_inputs(layers: Iterable[Mapping[str, Any]]) -> Inputs:
    named = layer_inputs((METAL, layer) for layer in layers)
    return {name.replace(METAL, PLATING, 1): value for name, value in named.items()}


def twisted_wires(pairs: Sequence[Any], wire_count: int) -> dict[str, np.ndarray]:
    """A ValueError names a mistake."""
    if len(pairs) > MAX_TWISTS:
        raise ValueError(f"expected at most {MAX_TWISTS} pairs, got {len(pairs)}")
    wires = [wire for pair in pairs for wire in pair]
    for wire in wires:
        if not 0 <= wire < wire_count:
            raise ValueError(f"there is no wire {wire}; they count from 0 to {wire_count - 1}")
        if wires.count(wire) > 1:
            raise ValueError(f"wire {wire} is named twice")
    each = np.eye(wire_count)
    return {
        name: each[first] - each[second] for name, (first, second) in zip(TWISTED_WIRES, pairs, strict=False)
    }


def pair_in(table: Table, wires: Any) -> tuple[int, int]:
    """The `wires` of a twist."""
    wires = tuple(wires) if isinstance(wires, list | tuple | np.ndarray) else (wires,)
    if len(wires) != 2 or not all(isinstance(one, Integral) and not isinstance(one, bool) for one in wires):
        raise table.fault("wires", "expected the numbers of two wires, such as [0, 1]", ValueError)
    return int(wires[0]), int(wires[1])


def twist_of(table: Table) -> Inputs:
    if not table.has("lay"):
        raise table.fault("lay", "missing: give the length in which the pair turns once")
    return _completed(table, TWIST_INPUTS, {}, {})


def earth_of(table: Table) -> Inputs:
    derived = {}
    if _one_of(table, "conductivity", "resistivity") == "resistivity":
        declared = METAL_WORDS["resistivity"]._replace(bound=EARTH_INPUTS["conductivity"].bound)
        derived["conductivity"] = 1 / table.read("resistivity", declared)
    return _completed(table, EARTH_INPUTS, derived, {})


def medium_of(table: Table, over_earth: bool) -> Inputs:
    medium = _completed(table, MEDIUM_INPUTS, {}, _insulation(table))
    for key in AS_IN_AIR if over_earth else ():
        if (table.known(medium[key]) != MEDIUM_INPUTS[key].neutral).any():
            raise table.fault(key, f"{NOT_AIR}. The soil's own values belong to the earth", ValueError)
    return medium
