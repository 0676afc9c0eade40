"""From what a user may say of a line to its declared inputs, for Python's classes and for specs alike.

The rules do plain arithmetic, on a caller's arrays or on a spec's expressions.
"""

from collections.abc import Callable, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from ..constants import MAX_TWISTS
from ..materials import named
from .boundary import NOT_AIR
from .declarations import (
    AS_IN_AIR,
    BRAID_INPUTS,
    DATA_SHEET,
    EARTH_INPUTS,
    MAGNETIC_STRANDS,
    MEDIUM_INPUTS,
    METAL_LAYERS,
    METAL_WORDS,
    POSITIVE,
    SHIELD_INPUTS,
    SIZE,
    TWIST_INPUTS,
    TWISTED_WIRES,
    WIRE_INPUTS,
    Values,
)
from .table import GIVE_THE_METAL, Inputs, Table, checked, completed, insulation_of, metal_of, one_of


def _radius(table: Table, key: str = "radius") -> Inputs:
    declared, diameter = WIRE_INPUTS[key], key.replace("radius", "diameter")
    given = one_of(table, key, diameter, required=not declared.optional)
    if given == diameter:
        return {key: table.read(diameter, declared) * 0.5}
    return {key: table.read(key, declared)} if given else {}


def wire_of(table: Table) -> Inputs:
    """Without its layers. If all are from data sheets there is no conductivity."""
    derived, resistivity, material = _size_of_core(table) | _radius(table, "inner_radius"), None, Inputs()
    if table.has("gmr"):
        derived.update(_data_sheet(table))
    elif table.has("resistance"):
        resistivity, derived["resistance"] = _resistivity_of_core(table, **derived), None
    if not table.has("gmr") or any(map(table.has, (*GIVE_THE_METAL, *METAL_WORDS))):
        derived["conductivity"], _, material = metal_of(table, resistivity)
    wire = completed(table, WIRE_INPUTS, derived, material)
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


def _resistivity_of_core(
    table: Table, radius: Values, inner_radius: Values = 0.0, strands: Values = None
) -> Values:
    """That gives it its resistance at DC."""
    if any(map(table.has, GIVE_THE_METAL)):
        raise table.fault(
            "resistance",
            "it gives the metal, so leave out material, conductivity and resistivity. For a temperature "
            "give a temperature_coefficient",
        )
    area = np.pi * (radius * radius - inner_radius * inner_radius)
    area = area if strands is None else area * strands
    resistivity = table.read("resistance", WIRE_INPUTS["resistance"]) * area
    return checked(table, "resistance", resistivity, named.warning_about_resistance)


def _data_sheet(table: Table) -> Inputs:
    if not table.has("resistance"):
        raise table.fault(
            "resistance", "missing: a conductor from its data sheet needs both gmr and resistance"
        )
    sheet = {key: table.read(key, WIRE_INPUTS[key]._replace(bound=POSITIVE)) for key in DATA_SHEET}
    gmr, permeability = table.known(sheet["gmr"]), table.read("permeability", WIRE_INPUTS["permeability"])
    of_metal = [
        *filter(table.has, (*GIVE_THE_METAL, *METAL_WORDS)),
        *["permeability"] * table.differs(permeability, 1),
    ]
    if of_metal and (not table.mixes_kinds or gmr.size and (gmr > 0).all()):
        raise table.fault(
            of_metal[0], "gmr and resistance stand for the metal, so leave out its material and properties"
        )
    return sheet


def marks_of_strands(wire: Inputs, may_differ: Callable[[Values, float], bool]) -> list[str]:
    """The inputs that a wire must have beside these."""
    permeabilities = (
        wire.get(name) for name in ("permeability", *(f"{one}_permeability" for one in METAL_LAYERS))
    )
    is_magnetic = "strands" in wire and any(one is not None and may_differ(one, 1) for one in permeabilities)
    return [MAGNETIC_STRANDS] * is_magnetic


def shield_of(table: Table) -> Inputs:
    """Without its braid and its layers."""
    radius, metal = _radius(table), metal_of(table)
    derived = radius | {"conductivity": metal.conductivity}
    if table.has("braid"):
        if table.has("thickness"):
            raise table.fault("thickness", "a braid's wires give it its thickness, so leave this out")
        return completed(table, SHIELD_INPUTS, derived | {"thickness": None}, metal.material)
    shield = completed(table, SHIELD_INPUTS, derived, metal.material)
    table.check_size("thickness", shield["thickness"], SHIELD_INPUTS["thickness"].bound)
    return shield


def braid_of(table: Table) -> Inputs:
    for key in BRAID_INPUTS:
        if not table.has(key):
            raise table.fault(key, f"missing: a braid needs {', '.join(BRAID_INPUTS)}")
    return completed(table, BRAID_INPUTS, {}, {})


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
    return completed(table, TWIST_INPUTS, {}, {})


def earth_of(table: Table) -> Inputs:
    derived = {}
    if one_of(table, "conductivity", "resistivity") == "resistivity":
        declared = METAL_WORDS["resistivity"]._replace(bound=EARTH_INPUTS["conductivity"].bound)
        derived["conductivity"] = 1 / table.read("resistivity", declared)
    return completed(table, EARTH_INPUTS, derived, {})


def medium_of(table: Table, over_earth: bool) -> Inputs:
    medium = completed(table, MEDIUM_INPUTS, {}, insulation_of(table))
    for key in AS_IN_AIR if over_earth else ():
        if (table.known(medium[key]) != MEDIUM_INPUTS[key].neutral).any():
            raise table.fault(key, f"{NOT_AIR}. The soil's own values belong to the earth", ValueError)
    return medium
