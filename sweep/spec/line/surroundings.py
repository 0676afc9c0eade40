"""The tables [medium], [shield] and [earth]."""

from typing import Any

from ...errors import InputError
from ...kernels.inputs.boundary import NOT_AIR, Boundary, boundary_of
from ...kernels.inputs.declarations import AS_IN_AIR, EARTH_INPUTS, MEDIUM_INPUTS, SHIELD_INPUTS, prefixed
from ..expressions.tree import Constant, Node
from ..schema import EarthKeys, MediumKeys, ShieldKeys, SpecKeys, at, checked, key_of
from .fields import FieldReader
from .materials import RESISTIVITY, insulation_of, inverse, metal_of
from .wires import ZERO, radius_of

_NOT_OF_A_SHIELD = {
    **dict.fromkeys(("inner_radius", "inner_diameter"), "a shield's radius or diameter is its inner one"),
    "layers": "a shield is of one metal, and a jacket outside it has no effect on the line",
}


def read_surroundings(keys: SpecKeys, fields: FieldReader) -> tuple[dict[str, Node], Boundary]:
    """The expressions, by their names in a `Line`."""
    medium = checked(MediumKeys, keys.medium, "medium.{}")
    with at("earth" if keys.shield is None else "shield", ValueError):
        boundary = boundary_of(medium.ground, keys.shield is not None, keys.earth is not None)
    expressions = prefixed("medium", _medium(medium, fields))
    if keys.shield is not None:
        expressions |= prefixed("shield", _shield(keys.shield, fields))
    if keys.earth is not None:
        for key in AS_IN_AIR:
            if expressions[f"medium_{key}"] != Constant(MEDIUM_INPUTS[key].neutral or 0.0):
                raise InputError(f"medium.{key}: {NOT_AIR}. The soil's own values go under [earth]")
        expressions |= prefixed("earth", _earth(keys.earth, fields))
    return expressions, boundary


def _medium(keys: MediumKeys, fields: FieldReader, place: str = "medium.{}") -> dict[str, Node]:
    medium = fields.read_table(keys, MEDIUM_INPUTS, place, insulation_of(keys, fields, place))
    if medium["loss_tangent"] != ZERO and not {"permittivity", "material"} & keys.model_fields_set:
        fields.doubt("medium.loss_tangent", "there is no permittivity, so it is 1, as of air: give one")
    return medium


def _shield(table: Any, fields: FieldReader, place: str = "shield.{}") -> dict[str, Node]:
    for key in table:
        if hint := _NOT_OF_A_SHIELD.get(key_of(key)):
            raise InputError(f"{place.format(key)}: unknown key: {hint}")
    keys = checked(ShieldKeys, table, place)
    known = {"radius": radius_of(keys, "radius", fields, place)} | metal_of(
        keys, SHIELD_INPUTS["conductivity"], fields, place
    )
    shield = fields.read_table(keys, SHIELD_INPUTS, place, known)
    fields.refuse_negative(shield["thickness"], place.format("thickness"))
    return shield


def _earth(table: Any, fields: FieldReader, place: str = "earth.{}") -> dict[str, Node]:
    keys, known = checked(EarthKeys, table, place), {}
    if (keys.conductivity is None) == (keys.resistivity is None):
        cause = (
            "missing: give it, or resistivity"
            if keys.resistivity is None
            else "give it or resistivity, not both"
        )
        raise InputError(f"{place.format('conductivity')}: {cause}")
    if keys.resistivity is not None:
        rule = RESISTIVITY._replace(bound=EARTH_INPUTS["conductivity"].bound)
        known["conductivity"] = inverse(fields.read(keys.resistivity, rule, place.format("resistivity")))
    return fields.read_table(keys, EARTH_INPUTS, place, known)
