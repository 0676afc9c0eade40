"""Which layers a wire may have, and their names in a `Line`. Specs and calls share these rules."""

from collections.abc import Collection, Iterable, Mapping
from typing import Any

from ..materials.named import Material, any_material_named
from .declarations import INSULATION, LAYER_KINDS, METAL, prefixed

SHEATHED = (
    "metal outside insulation makes a sheathed wire, which is not modelled. List the metals first; "
    "one wall around all the wires is a shield"
)
NOT_WARMED = "it has no material or temperature_coefficient, so the wire's temperature leaves it as it is"
BELOW_ITS_CORE = "it is the layer's outer one, and is below that of what the layer covers"
INSTEAD_OF_METAL = (
    "it gives the metal, so leave out material, conductivity and resistivity. For a temperature give a "
    "temperature_coefficient"
)
_WORDS = {
    METAL: {*LAYER_KINDS[METAL], "resistivity", "temperature", "temperature_coefficient"} - {"thickness"},
    INSULATION: LAYER_KINDS[INSULATION].keys() - {"thickness"},
}


def kind_of(given: Collection[str], materials: Iterable[str]) -> str:
    """Of a layer that has these keys and these materials."""
    signs = {kind: [key for key in given if key in words] for kind, words in _WORDS.items()}
    for name in materials:
        signs[METAL if isinstance(any_material_named(name), Material) else INSULATION].append(repr(name))
    if all(signs.values()):
        raise ValueError(
            f"a layer is metal or insulation, not both: {signs[METAL][0]} is of metal, "
            f"and {signs[INSULATION][0]} of insulation"
        )
    if not signs[METAL] and not set(signs[INSULATION]) - {"loss_tangent", "measured_at"}:
        raise ValueError("expected a material, a permittivity for insulation, or a conductivity for metal")
    return METAL if signs[METAL] else INSULATION


def layer_inputs(kind: str, layers: Iterable[Mapping[str, Any]]) -> dict[str, Any]:
    """Those of the layers of one kind, outwards, by their names in a `Line`. None is left out."""
    return {
        name: value
        for k, layer in enumerate(layers)
        for name, value in prefixed(f"{kind}{k}", {key: layer.get(key) for key in LAYER_KINDS[kind]}).items()
        if value is not None
    }
