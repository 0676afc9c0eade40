"""The tables [medium], [shield] and [earth]."""

from typing import Any

from ...errors import InputError
from ...kernels.inputs import layering, rules
from ...kernels.inputs.boundary import Boundary, boundary_of
from ...kernels.inputs.declarations import prefixed
from ..expressions.tree import Node
from ..schema import BraidKeys, EarthKeys, MediumKeys, ShieldKeys, SpecKeys, at, checked, key_of
from .fields import FieldReader
from .table import SpecTable

_NOT_OF_A_SHIELD = dict.fromkeys(
    ("inner_radius", "inner_diameter"), "a shield's radius or diameter is its inner one"
)


def read_surroundings(keys: SpecKeys, fields: FieldReader) -> tuple[dict[str, Node], Boundary]:
    """The expressions, by their names in a `Line`."""
    medium = checked(MediumKeys, keys.medium, "medium.{}")
    with at("earth" if keys.shield is None else "shield", ValueError):
        boundary = boundary_of(medium.ground, keys.shield is not None, keys.earth is not None)
    table = SpecTable(medium, fields, "medium.{}")
    expressions = prefixed("medium", rules.medium_of(table, over_earth=keys.earth is not None))
    if table.differs(expressions["medium_loss_tangent"], 0) and not (
        table.has("permittivity") or table.has("material")
    ):
        table.warn("loss_tangent", "there is no permittivity, so it is 1, as of air: give one")
    if keys.shield is not None:
        expressions |= _shield(keys.shield, fields)
    if keys.earth is not None:
        earth = SpecTable(checked(EarthKeys, keys.earth, "earth.{}"), fields, "earth.{}")
        expressions |= prefixed("earth", rules.earth_of(earth))
    return expressions, boundary


def _shield(given: dict[str, Any], fields: FieldReader) -> dict[str, Node]:
    for key in given:
        if hint := _NOT_OF_A_SHIELD.get(key_of(key)):
            raise InputError(f"shield.{key}: unknown key: {hint}")
    keys, braid = checked(ShieldKeys, given, "shield.{}"), None
    shield = rules.shield_of(table := SpecTable(keys, fields, "shield.{}"))
    if keys.braid is not None:
        place = "shield.braid.{}"
        braid = rules.braid_of(SpecTable(checked(BraidKeys, keys.braid, place), fields, place))
    platings = layering.on_the_shield(table, braid, table.layers())
    return (
        prefixed("shield", shield)
        | prefixed("braid", braid or {})
        | layering.plating_inputs(one.inputs for one in platings)
    )
