"""`Wires`, `Medium` and their parts: what a caller says about a line. All are JAX pytrees."""

import copy
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from ..backend import STATIC, pytree
from ..backend.values import known_values
from ..constants import MAX_LAYERS
from ..materials.named import (
    ROOM_TEMPERATURE,
    doubt_about_coefficient,
    doubt_about_resistance,
    doubt_about_temperature,
    insulation_named,
    material_named,
)
from ..warning import warn
from .arrays import differs, real_array
from .boundary import NOT_AIR, Boundary, boundary_of
from .declarations import (
    AS_IN_AIR,
    EARTH_INPUTS,
    INSULATION,
    LAYER_KINDS,
    MEDIUM_INPUTS,
    METAL,
    SHIELD_INPUTS,
    WIRE_INPUTS,
    EarthInputs,
    Input,
    LayerInputs,
    MediumInputs,
    ShieldInputs,
    Values,
    WireInputs,
)
from .layers import BELOW_ITS_CORE, INSTEAD_OF_METAL, NOT_WARMED, SHEATHED, kind_of

Names = str | Sequence[str] | None


def _complete(given: dict[str, Any], declared: Mapping[str, Input]) -> None:
    """Make each input an array, which is neutral if it was not given. An optional one then stays None."""
    for name, rule in declared.items():
        if given[name] is not None or not rule.optional:
            given[name] = real_array(name, rule.neutral if given[name] is None else given[name])


def _take_diameter(owner: Any, radius: str, diameter: Values, required: bool = True) -> None:
    given, name = vars(owner), radius.replace("radius", "diameter")
    count = (given[radius] is not None) + (diameter is not None)
    if count > 1 or count < required:
        raise TypeError(f"{type(owner).__name__}: expected either {radius} or {name}")
    if diameter is not None:
        given[radius] = real_array(name, diameter) / 2


def _listed(material: Names) -> list[str]:
    return [] if material is None else [material] if isinstance(material, str) else list(material)


def _properties(material: Names, named: Callable[[str], Any]) -> dict[str, Any]:
    """Numbers for one name, and an array of each for several."""
    found = [named(name) for name in _listed(material)]
    if not found:
        raise ValueError("material: expected a name, or one for each wire, got none")
    return dict(
        zip(found[0]._fields, found[0] if isinstance(material, str) else np.transpose(found), strict=True)
    )


def _fill_in(given: dict[str, Any], properties: Mapping[str, Any]) -> None:
    given.update({name: value for name, value in properties.items() if name in given and given[name] is None})


def _take_metal(
    owner: Any, material: Names, resistivity: Values, temperature: Values, coefficient: Values
) -> None:
    given, name = vars(owner), type(owner).__name__
    if sum(value is not None for value in (given["conductivity"], material, resistivity)) != 1:
        raise TypeError(f"{name}: expected either conductivity or material, or else resistivity")
    if material is not None:
        properties = _properties(material, material_named)
        _fill_in(given, properties)
    if resistivity is not None:
        with np.errstate(divide="ignore"):
            given["conductivity"] = 1 / real_array("resistivity", resistivity)
    if coefficient is not None:
        coefficient = real_array("temperature_coefficient", coefficient)
        if temperature is None and not isinstance(owner, Layer):
            raise TypeError(f"{name}: temperature_coefficient is given without a temperature")
        if (known := known_values(coefficient)) is not None and (doubt := doubt_about_coefficient(known)):
            warn(f"temperature_coefficient: {doubt}")
    elif material is not None:
        coefficient = properties["temperature_coefficient"]
    if isinstance(owner, Layer):  # for its wire's temperature, which its own overrides
        given["_coefficient"] = coefficient if temperature is None else 0.0
    if temperature is None:
        return
    if coefficient is None:
        raise TypeError(f"{name}: a temperature needs a material, or a temperature_coefficient in 1/K")
    if (known := known_values(real_array("temperature", temperature))) is not None and (
        doubt := doubt_about_temperature(known)
    ):
        warn(f"temperature: {doubt}")
    given["conductivity"] = _warmed(given["conductivity"], coefficient, temperature)


def _warmed(conductivity: Values, coefficient: Values, temperature: Values) -> Values:
    return real_array("conductivity", conductivity) / (
        1 + coefficient * (real_array("temperature", temperature) - ROOM_TEMPERATURE)
    )


def _at_temperature(layer: "Layer", place: str, temperature: Values) -> "Layer":
    if temperature is None or layer.kind != METAL:
        return layer
    if (coefficient := vars(layer).get("_coefficient")) is None:
        warn(f"{place}: {NOT_WARMED}")
        return layer
    warmed = dataclasses.replace(layer, conductivity=_warmed(layer.conductivity, coefficient, temperature))
    vars(warmed)["_coefficient"] = 0.0
    return warmed


def _least(values: Values) -> float:
    """Of those that are known."""
    known = known_values(values)
    return np.inf if known is None else float(np.fmin.reduce(known, axis=None, initial=np.inf))


@dataclass(frozen=True, kw_only=True, eq=False)
class _MetalWords:
    """Other ways to give a metal's conductivity. None of them is kept."""

    material: InitVar[Names] = None
    resistivity: InitVar[Values] = None  # Ω m
    temperature: InitVar[Values] = None  # °C
    temperature_coefficient: InitVar[Values] = None  # 1/K, at 20 °C


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Layer(_MetalWords, LayerInputs):
    """Metal or insulation around the wires, whose fields it broadcasts with. No thickness leaves it out.

    Give its `thickness`, or its outer `diameter`.
    A metal is given as in `Wires`. Insulation has a `permittivity` and a `loss_tangent`, or a `material`.
    With `measured_at`, in Hz, those hold at that frequency and follow a causal law at the others.
    """

    diameter: Values = None  # the outer one, in place of a thickness

    def __post_init__(self, material: Names, *words: Values) -> None:
        given = vars(self)
        if (self.thickness is None) == (self.diameter is None):
            raise TypeError("Layer: expected a thickness, or else an outer diameter")
        keys = given | dict(
            zip(("resistivity", "temperature", "temperature_coefficient"), words, strict=True)
        )
        try:
            kind = kind_of([key for key, value in keys.items() if value is not None], _listed(material))
        except ValueError as error:
            raise ValueError(f"Layer: {error}") from None
        if kind == METAL:
            _take_metal(self, material, *words)
        elif material is not None:
            _fill_in(given, _properties(material, insulation_named))
        _complete(given, LAYER_KINDS[kind])
        if self.diameter is not None:  # its wires work out the thickness
            given.update(diameter=real_array("diameter", self.diameter), thickness=None)

    @property
    def kind(self) -> str:
        return INSULATION if self.conductivity is None else METAL


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Wires(_MetalWords, WireInputs):
    """Round parallel wires, in SI units. The fields broadcast, and their last axis is the wire.

    Give the core's `radius` or `diameter`, and its `conductivity` (inf is ideal), `resistivity` or `material`
    (one name, or one for each wire). A `temperature` in °C changes that, and its layers', from their value at
    20 °C. With an `inner_radius` it is a tube. `layers` lie around it, metals first; the `coating_` fields
    are one more, of insulation. Permeability and permittivity are relative.

    A `resistance` in Ω/m alone gives the core the metal that has it at DC. With a `gmr` too, the conductor is
    as its data sheet has it, and has no metal. Where the kinds are mixed, a wire of metal has a `gmr` of 0.
    """

    diameter: InitVar[Values] = None
    inner_diameter: InitVar[Values] = None
    layers: Sequence[Layer] = ()

    def __post_init__(self, *words: Any) -> None:
        *of_metal, diameter, inner_diameter = words
        _take_diameter(self, "radius", diameter)
        _take_diameter(self, "inner_radius", inner_diameter, required=False)
        if self.gmr is None and self.resistance is not None:
            of_metal[1] = _take_resistance(self, *of_metal[:2])
        if not _is_all_from_data_sheets(self, of_metal):
            _take_metal(self, *of_metal)
        declared = {
            name: rule
            for name, rule in WIRE_INPUTS.items()
            if name != "conductivity" or self.conductivity is not None
        }
        thickness, permittivity = self.coating_thickness, self.coating_permittivity
        _complete(vars(self), declared)
        layers = enumerate(_with_thicknesses(self.radius, _checked_layers(self.layers)))
        vars(self)["layers"] = tuple(
            _at_temperature(layer, f"layers[{k}]", of_metal[2]) for k, layer in layers
        )
        if permittivity is None and differs(self.coating_thickness, 0):
            warn("coating_thickness is given without coating_permittivity, so the coating is like a vacuum")
        if thickness is None and (
            differs(self.coating_permittivity, 1) or differs(self.coating_loss_tangent, 0)
        ):
            warn("a coating is described without coating_thickness, so the wires are bare")


def _take_resistance(wires: Wires, material: Names, resistivity: Values) -> Values:
    """The resistivity that gives the core its resistance at DC."""
    if any(value is not None for value in (wires.conductivity, material, resistivity)):
        raise TypeError(f"Wires: resistance: {INSTEAD_OF_METAL}")
    radius, bore = (
        real_array("radius", 0 if one is None else one) for one in (wires.radius, wires.inner_radius)
    )
    resistivity = real_array("resistance", wires.resistance) * np.pi * (radius**2 - bore**2)
    if (known := known_values(resistivity)) is not None and (doubt := doubt_about_resistance(known)):
        warn(f"resistance: {doubt}")
    vars(wires)["resistance"] = None
    return resistivity


def _with_thicknesses(radius: Values, layers: Sequence[Layer]) -> Iterator[Layer]:
    for k, layer in enumerate(layers):
        if layer.diameter is not None:
            thickness = layer.diameter / 2 - radius
            if _least(thickness) < 0:
                raise ValueError(f"layers[{k}].diameter: {BELOW_ITS_CORE}")
            layer = copy.copy(layer)
            vars(layer).update(thickness=thickness, diameter=None)
        yield layer
        if any(later.diameter is not None for later in layers[k + 1 :]):
            radius = radius + layer.thickness


def _is_all_from_data_sheets(wires: Wires, of_metal: Sequence[Any]) -> bool:
    if (wires.gmr is None) != (wires.resistance is None):
        raise TypeError("Wires: a conductor from its data sheet needs both gmr and resistance")
    if wires.gmr is None:
        return False
    has_metal = any(value is not None for value in (wires.conductivity, *of_metal))
    if 0 < _least(real_array("gmr", wires.gmr)) < np.inf and (
        has_metal or (wires.permeability is not None and differs(wires.permeability, 1))
    ):
        raise TypeError(
            "Wires: gmr and resistance stand for the metal, so leave out its material and properties"
        )
    return not has_metal


def _checked_layers(layers: Any) -> tuple[Layer, ...]:
    if not isinstance(layers, list | tuple) or not all(isinstance(layer, Layer) for layer in layers):
        raise TypeError(f"layers: expected a list of ws.Layer, got {layers!r:.60}")
    kinds = [layer.kind for layer in layers]
    for k, layer in enumerate(layers):
        if layer.diameter is None and (least := _least(layer.thickness)) < 0:
            raise ValueError(f"layers[{k}].thickness: must not be negative, got {least:g}")
        if layer.kind == METAL and INSULATION in kinds[:k]:
            raise ValueError(f"layers[{k}]: {SHEATHED}")
    if (most := max(map(kinds.count, LAYER_KINDS))) > MAX_LAYERS:
        raise ValueError(f"layers: expected at most {MAX_LAYERS} of metal and of insulation, got {most}")
    return tuple(layers)


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Shield(_MetalWords, ShieldInputs):
    """A round wall around the origin, on which all current returns. The fields broadcast with the frequency.

    `radius` or `diameter` is the inner one. Without a `thickness` it is endless. Its metal is given as in
    `Wires`.
    """

    diameter: InitVar[Values] = None

    def __post_init__(self, *words: Any) -> None:
        *of_metal, diameter = words
        _take_diameter(self, "radius", diameter)
        _take_metal(self, *of_metal)
        _complete(vars(self), SHIELD_INPUTS)
        if (least := _least(self.thickness)) <= 0:
            raise ValueError(f"Shield: thickness: must be above 0, got {least:g}")


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Earth(EarthInputs):
    """Soil or water below y = 0. The fields broadcast with the frequency.

    Give its `conductivity` in S/m or its `resistivity` in Ω m. Its `permittivity` is relative.
    """

    resistivity: InitVar[Values] = None

    def __post_init__(self, resistivity: Values) -> None:
        if (self.conductivity is None) == (resistivity is None):
            raise TypeError("Earth: expected either conductivity or resistivity")
        if resistivity is not None:
            with np.errstate(divide="ignore"):
                vars(self)["conductivity"] = 1 / real_array("resistivity", resistivity)
        _complete(vars(self), EARTH_INPUTS)


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Medium(MediumInputs):
    """What surrounds the wires. The fields broadcast with the frequency.

    Permittivity and permeability are relative, and conductivity is in S/m. `material` and `measured_at` are
    as in `Layer`. `ground` puts a perfectly conducting plane at y = 0, and `earth` a lossy one. A `shield`
    goes around it all.
    """

    ground: bool = dataclasses.field(default=False, metadata=STATIC)
    shield: Shield | None = None
    earth: Earth | None = None
    material: InitVar[Names] = None

    def __post_init__(self, material: Names) -> None:
        given = vars(self)
        if not isinstance(self.ground, bool | np.bool_):
            raise TypeError(f"ground: expected True or False, got {self.ground!r:.60}")
        if not isinstance(self.shield, Shield | None):
            raise TypeError(f"shield: expected ws.Shield, got {self.shield!r:.60}")
        if not isinstance(self.earth, Earth | None):
            raise TypeError(f"earth: expected ws.Earth, got {self.earth!r:.60}")
        if material is not None:
            _fill_in(given, _properties(material, insulation_named))
        _complete(given, MEDIUM_INPUTS)
        for name in AS_IN_AIR if self.earth is not None else ():
            known = known_values(given[name])
            if known is not None and differs(known, MEDIUM_INPUTS[name].neutral):
                raise ValueError(f"Medium: {name}: {NOT_AIR}")
        given["ground"] = bool(self.ground)
        try:
            boundary_around(self)
        except ValueError as error:
            raise ValueError(f"Medium: {error}") from None


def boundary_around(medium: Medium) -> Boundary:
    return boundary_of(medium.ground, medium.shield is not None, medium.earth is not None)
