"""`Wires`, `Medium` and their parts: what a caller says about a line. All are JAX pytrees."""

import copy
import dataclasses
import functools
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import InitVar, dataclass
from typing import Any

import numpy as np

from ..backend import STATIC, pytree
from ..backend.values import known_values
from ..warning import warn
from . import layering, rules
from .arrays import differs, real_array
from .boundary import Boundary, boundary_of
from .declarations import (
    INSULATION,
    METAL,
    METAL_WORDS,
    Bound,
    BraidInputs,
    EarthInputs,
    Input,
    LayerInputs,
    MediumInputs,
    ShieldInputs,
    TwistInputs,
    Values,
    WireInputs,
)
from .table import Inputs, Table

Names = str | Sequence[str] | None
_OF_METAL = ("material", *METAL_WORDS)


class _Arguments(Table):
    """Those of one of the classes. `words` are the ones that it does not keep."""

    mixes_kinds = True

    def __init__(self, owner: Any, names: Sequence[str], words: Sequence[Any]) -> None:
        self._owner, self._given = owner, vars(owner) | dict(zip(names, words, strict=True))

    def keep(self, rule: Callable[["_Arguments"], Inputs]) -> None:
        with np.errstate(divide="ignore"):  # a resistivity may be 0
            _set(self._owner, rule(self))

    def has(self, key: str) -> bool:
        return self._given.get(key) is not None

    def read(self, key: str, declared: Input) -> Values:
        return real_array(key, self._given[key] if self.has(key) else declared.neutral)

    def materials(self, expected: Mapping[str, Any]) -> Sequence[str]:
        if not len(names := self._given["material"]) and not isinstance(names, str):
            raise self.fault("material", "expected a name, or one for each wire, got none", ValueError)
        return [names] if isinstance(names, str) else list(names)

    def properties(self, expected: Mapping[str, Any], look_up: Callable[[str], Any]) -> Inputs:
        found = [look_up(name) for name in self.materials(expected)]
        columns = np.array(found[0]) if isinstance(self._given["material"], str) else np.transpose(found)
        return dict(zip(found[0]._fields, columns, strict=True))

    def known(self, value: Values) -> np.ndarray:
        return np.zeros(0) if (known := known_values(value)) is None else np.ravel(known)

    def differs(self, value: Values, neutral: float) -> bool:
        return differs(value, neutral)

    def check_size(self, key: str, value: Values, bound: Bound) -> None:
        least = np.fmin.reduce(self.known(value), initial=1.0)
        if not bound.holds(least):
            raise self.fault(key, f"{bound.demand}: a thickness is {least:g} m", ValueError)

    def warn(self, key: str | None, message: str) -> None:
        warn(f"{key}: {message}")

    def fault(self, key: str | None, message: str, kind: type[Exception] = TypeError) -> Exception:
        return kind(": ".join(filter(None, (type(self._owner).__name__, key, message))))


def _set(owner: Any, inputs: Inputs) -> None:
    """Each of its declared inputs is an array, or None if it has no such input."""
    for field in dataclasses.fields(owner):
        if "input" in field.metadata:
            vars(owner)[field.name] = (
                real_array(field.name, inputs[field.name]) if field.name in inputs else None
            )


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
    A `permittivity` with a `resistivity` is a semiconductor.

    Metal outside insulation is a sheath, which is a conductor of its own. With `strands` it is a ring of so
    many round wires, each as thick as the layer.

    >>> plating = ws.Layer(thickness="2 um", material="silver")
    >>> insulation = ws.Layer(diameter="0.92 mm", material="PE")
    >>> wire = ws.Wires(diameter="24 AWG", material="copper", layers=[plating, insulation])
    """

    diameter: Values = None  # the outer one, in place of a thickness

    def __post_init__(self, *words: Any) -> None:
        with np.errstate(divide="ignore"):
            self._become(layering.layer_of(_Arguments(self, _OF_METAL, words), may_be_warmed=True))

    def _become(self, layer: layering.LayerAlone) -> "Layer":
        _set(self, layer.inputs)
        vars(self).update(diameter=layer.diameter, _warming=(layer.coefficient, layer.has_temperature))
        return self

    def _alone(self) -> layering.LayerAlone:
        inputs = {name: value for name, value in vars(self).items() if value is not None}
        return layering.LayerAlone(self.kind, inputs, self.diameter, *vars(self).get("_warming", ()))

    @property
    def kind(self) -> str:
        return METAL if self.permittivity is None else INSULATION


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Wires(_MetalWords, WireInputs):
    """Round parallel wires. Each field is a number or an array in SI units, or a quantity such as "24 AWG".

    The fields broadcast. Their last axis is the wire, and the others are the points, as the frequency's are.

    Give the core's `radius` or `diameter`, and its `conductivity`, `resistivity` or `material`, which is one
    name or one for each wire. A wire of 7, 19 or 37 `strands` has a `strand_diameter` instead, or a diameter
    such as "7/32 AWG". `layers` is a list of `Layer`, from the inside out.

    With a `gmr` and a `resistance` in Ω/m, a conductor is as its data sheet has it. To mix such wires with
    wires of metal, give those a `gmr` and a `resistance` of 0.

    >>> pair = ws.Wires(x=[0, "20 mm"], diameter="1 mm", material=["copper", "steel"])
    >>> spacings = ws.Wires(x=[[0, 0.01], [0, 0.02], [0, 0.03]], radius=5e-4, conductivity=5.8e7)
    >>> ws.solve("1 MHz", spacings).gamma.shape  # spacing, mode
    (3, 2)
    """

    diameter: InitVar[Values] = None
    inner_diameter: InitVar[Values] = None
    strand_diameter: Values = None
    layers: Sequence[Layer] = ()
    # For each sheath, the wires that have it. It fixes the matrices' size, so it must outlast a
    # transformation.
    _sheathed: tuple[tuple[bool, ...], ...] = dataclasses.field(
        default=(), init=False, repr=False, metadata=STATIC
    )

    def __post_init__(self, *words: Any) -> None:
        table = _Arguments(self, (*_OF_METAL, "diameter", "inner_diameter"), words)
        table.keep(rules.wire_of)
        _place_layers(self, lambda layers: layering.on_the_wire(table, self.radius, layers, self.strands))
        if self.strands is not None:
            vars(self).update(strand_diameter=2 * self.radius, radius=None)
        sheaths = layering.thicknesses_of_sheaths(
            layering.layer_inputs((one.kind, vars(one)) for one in self.layers)
        )
        vars(self)["_sheathed"] = tuple(map(_wires_with, sheaths.values()))


def _wires_with(thicknesses: list[Values]) -> tuple[bool, ...]:
    """One that is hidden by a transformation is taken to be there."""
    each = (np.atleast_1d(True if (known := known_values(one)) is None else known > 0) for one in thicknesses)
    on_wires = functools.reduce(np.logical_or, (one.any(axis=tuple(range(one.ndim - 1))) for one in each))
    return tuple(map(bool, np.ravel(on_wires)))


def _place_layers(
    owner: Any, rule: Callable[[list[layering.LayerAlone]], Iterable[layering.LayerAlone]]
) -> None:
    layers = owner.layers
    if not isinstance(layers, list | tuple) or not all(isinstance(layer, Layer) for layer in layers):
        raise TypeError(f"layers: expected a list of ws.Layer, got {layers!r:.60}")
    placed = rule([layer._alone() for layer in layers])
    vars(owner)["layers"] = tuple(
        copy.copy(old)._become(new) for new, old in zip(placed, layers, strict=True)
    )


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Braid(BraidInputs):
    """The wires of a woven `Shield`. The fields broadcast with the frequency.

    It has `carriers` of `ends` wires each. `diameter` is that of one wire, under any plating, and `angle` is
    between the wires and the axis, in radians.

    >>> braid = ws.Braid(carriers=16, ends=7, diameter="36 AWG", angle="27 deg")
    >>> shield = ws.Shield(diameter="2.95 mm", material="copper", braid=braid)
    """

    def __post_init__(self) -> None:
        _Arguments(self, (), ()).keep(rules.braid_of)


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Twist(TwistInputs):
    """Two like `wires` that turn once about their middle in `lay` metres.

    The lay broadcasts with the frequency.

    >>> pair = ws.Wires(x=[0, 1e-3], diameter="24 AWG", material="copper")
    >>> line = ws.line_parameters("100 MHz", pair, twist=[ws.Twist(wires=(0, 1), lay="14 mm")])
    >>> print(f"{line.impedance.real:.0f} ohm")
    154 ohm
    """

    wires: tuple[int, int] = dataclasses.field(default=(0, 1), metadata=STATIC)

    def __post_init__(self) -> None:
        table = _Arguments(self, (), ())
        table.keep(rules.twist_of)
        vars(self)["wires"] = rules.pair_in(table, self.wires)


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Shield(_MetalWords, ShieldInputs):
    """A round wall around the origin, on which all current returns. The fields broadcast with the frequency.

    `radius` or `diameter` is the inner one. Without a `thickness` it is endless. Its metal is given as in
    `Wires`, and so is its `roughness`. Metal `layers` line it, and the last is the one at `radius`.

    With a `braid`, `radius` is that of the core on which it lies, and the metal and layers are its wires'.

    >>> foil = ws.Shield(diameter="2.24 mm", thickness="20 um", material="aluminium")
    >>> medium = ws.Medium(material="foamed PE", shield=foil)
    """

    diameter: InitVar[Values] = None
    layers: Sequence[Layer] = ()
    braid: Braid | None = None

    def __post_init__(self, *words: Any) -> None:
        if not isinstance(self.braid, Braid | None):
            raise TypeError(f"braid: expected ws.Braid, got {self.braid!r:.60}")
        table, braid = (
            _Arguments(self, (*_OF_METAL, "diameter"), words),
            vars(self.braid) if self.braid else None,
        )
        table.keep(rules.shield_of)
        _place_layers(self, lambda layers: layering.on_the_shield(table, braid, layers))


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Earth(EarthInputs):
    """Soil or water below y = 0. The fields broadcast with the frequency.

    Give its `conductivity` in S/m or its `resistivity` in Ω m. Its `permittivity` is relative.

    >>> medium = ws.Medium(earth=ws.Earth(resistivity="100 ohm m", permittivity=10))
    """

    resistivity: InitVar[Values] = None

    def __post_init__(self, resistivity: Values) -> None:
        _Arguments(self, ["resistivity"], [resistivity]).keep(rules.earth_of)


@pytree
@dataclass(frozen=True, kw_only=True, eq=False)
class Medium(MediumInputs):
    """What surrounds the wires. The fields broadcast with the frequency.

    Permittivity and permeability are relative, and conductivity is in S/m. `material` and `measured_at` are
    as in `Layer`. `ground` puts a perfectly conducting plane at y = 0, and `earth` a lossy one. A `shield`
    goes around it all.

    >>> over_a_plane = ws.Medium(permittivity=2.3, loss_tangent=2e-4, ground=True)
    """

    ground: bool = dataclasses.field(default=False, metadata=STATIC)
    shield: Shield | None = None
    earth: Earth | None = None
    material: InitVar[Names] = None

    def __post_init__(self, material: Names) -> None:
        if not isinstance(self.ground, bool | np.bool_):
            raise TypeError(f"ground: expected True or False, got {self.ground!r:.60}")
        if not isinstance(self.shield, Shield | None):
            raise TypeError(f"shield: expected ws.Shield, got {self.shield!r:.60}")
        if not isinstance(self.earth, Earth | None):
            raise TypeError(f"earth: expected ws.Earth, got {self.earth!r:.60}")
        table = _Arguments(self, ["material"], [material])
        table.keep(lambda table: rules.medium_of(table, over_earth=self.earth is not None))
        vars(self)["ground"] = bool(self.ground)
        try:
            boundary_around(self)
        except ValueError as error:
            raise ValueError(f"Medium: {error}") from None


def boundary_around(medium: Medium) -> Boundary:
    return boundary_of(medium.ground, medium.shield is not None, medium.earth is not None)
