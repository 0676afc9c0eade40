"""The tables [medium], [shield] and [earth]."""

from ...errors import InputError
from ...kernels.inputs import rules
from ...kernels.inputs.boundary import Boundary, boundary_of
from ...kernels.inputs.declarations import prefixed
from ..expressions.tree import Node
from ..schema import EarthKeys, MediumKeys, ShieldKeys, SpecKeys, at, checked, key_of
from .fields import FieldReader
from .table import SpecTable

_BOUNDARIES = {"shield": (ShieldKeys, rules.shield_of), "earth": (EarthKeys, rules.earth_of)}
_NOT_OF_A_SHIELD = {
    **dict.fromkeys(("inner_radius", "inner_diameter"), "a shield's radius or diameter is its inner one"),
    "layers": "a shield is of one metal, and a jacket outside it has no effect on the line",
}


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
    for key in keys.shield or ():
        if hint := _NOT_OF_A_SHIELD.get(key_of(key)):
            raise InputError(f"shield.{key}: unknown key: {hint}")
    for name, (schema, rule) in _BOUNDARIES.items():
        if (given := getattr(keys, name)) is not None:
            place = name + ".{}"
            expressions |= prefixed(name, rule(SpecTable(checked(schema, given, place), fields, place)))
    return expressions, boundary
