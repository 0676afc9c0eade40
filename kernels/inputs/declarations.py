"""Each numeric input, declared once: `Wires`, `Medium`, specs, validity and warnings all read these.

Importing this module does not import JAX, so that a mistake in a spec is reported at once.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from ..constants import MAX_LAYERS

Values = Any  # a number, a list, or a NumPy or JAX array


class Bound(NamedTuple):
    holds: Callable[[Values], Values]
    demand: str
    fault: str


FINITE = Bound(lambda value: abs(value) < math.inf, "must be finite", "is not finite")
ABOVE_ZERO = Bound(lambda value: value > 0, "must be above 0", "is not above 0")
POSITIVE = Bound(
    lambda value: (value > 0) & (value < math.inf), ABOVE_ZERO.demand, "is not above 0, or not finite"
)
NOT_NEGATIVE = Bound(
    lambda value: (value >= 0) & (value < math.inf), "must not be negative", "is negative, or not finite"
)
PERFECT_EARTH = "for a perfect conductor take `ground` in the medium, and no earth"
_OF_SOIL = POSITIVE._replace(
    demand=f"must be above 0 and finite: {PERFECT_EARTH}", fault=f"{POSITIVE.fault} ({PERFECT_EARTH})"
)


class Usual(NamedTuple):
    """A value beyond `limit` is allowed, but was probably given in another unit."""

    limit: float
    hint: str
    is_upper: bool = False


class Input(NamedTuple):
    unit: str
    bound: Bound
    neutral: float | None = None  # the default, at which it has no effect
    placeholder: float | None = None  # if it has no neutral value, one that any solver takes in its stride
    usual: Usual | None = None
    optional: bool = False  # a `InputBatch` has it only if it was given, so other lines pay nothing for it


def _declared(*about: Any, **more: Any) -> Any:
    return dataclasses.field(default=None, metadata={"input": Input(*about, **more)})


_METAL = Usual(1e3, "it is in S/m, 5.8e7 for copper. Was it a resistivity in Ω m, or a value in MS/m?")
_SOIL = Usual(10.0, "it is in S/m, 0.01 for soil and 5 for the sea. Was it a resistivity, or in mS/m?", True)
_MU = Usual(0.5, "it is relative, 1 for air and copper. Divide a value in H/m by μ0 = 1.2566e-6")
# A little below 1, where differences about air lie.
_EPSILON = Usual(
    0.99,
    "it is relative, 1 for air. Divide a value in F/m by ε0 = 8.8542e-12; a velocity factor v gives 1/v²",
)
_WALL = Usual(1.0, "it is in metres. Was it in mm or µm?", True)
_LOSS = Usual(1.0, "it is a plain number, 3e-4 for polyethylene. Was it in %, or in units of 1e-4?", True)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class WireInputs:
    x: Values = _declared("m", FINITE, 0.0)
    y: Values = _declared("m", FINITE, 0.0)
    radius: Values = _declared("m", POSITIVE, placeholder=1e-3)
    conductivity: Values = _declared("S/m", ABOVE_ZERO, placeholder=5e7, usual=_METAL)
    permeability: Values = _declared("1", POSITIVE, 1.0, usual=_MU)
    relaxation_time: Values = _declared("s", NOT_NEGATIVE, 0.0)
    coating_thickness: Values = _declared("m", NOT_NEGATIVE, 0.0)
    coating_permittivity: Values = _declared("1", POSITIVE, 1.0, usual=_EPSILON)
    coating_loss_tangent: Values = _declared("1", NOT_NEGATIVE, 0.0, usual=_LOSS)
    inner_radius: Values = _declared("m", NOT_NEGATIVE, 0.0, optional=True)
    gmr: Values = _declared("m", NOT_NEGATIVE, 0.0, optional=True)  # above 0, the wire is from a data sheet
    resistance: Values = _declared("ohm/m", NOT_NEGATIVE, 0.0, optional=True)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class LayerInputs:
    thickness: Values = _declared("m", NOT_NEGATIVE, 0.0)
    conductivity: Values = _declared("S/m", ABOVE_ZERO, placeholder=5e7, usual=_METAL)
    permeability: Values = _declared("1", POSITIVE, 1.0, usual=_MU)
    relaxation_time: Values = _declared("s", NOT_NEGATIVE, 0.0)
    permittivity: Values = _declared("1", POSITIVE, 1.0, usual=_EPSILON)
    loss_tangent: Values = _declared("1", NOT_NEGATIVE, 0.0, usual=_LOSS)
    measured_at: Values = _declared("Hz", NOT_NEGATIVE, 0.0, optional=True)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class MediumInputs:
    permittivity: Values = _declared("1", POSITIVE, 1.0, usual=_EPSILON)
    loss_tangent: Values = _declared("1", NOT_NEGATIVE, 0.0)
    conductivity: Values = _declared("S/m", NOT_NEGATIVE, 0.0)
    permeability: Values = _declared("1", POSITIVE, 1.0, usual=_MU)
    measured_at: Values = _declared("Hz", NOT_NEGATIVE, 0.0, optional=True)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ShieldInputs:
    radius: Values = _declared("m", POSITIVE, placeholder=100.0, usual=_WALL)
    thickness: Values = _declared("m", ABOVE_ZERO, math.inf, placeholder=1e-3, usual=_WALL)
    conductivity: Values = _declared("S/m", ABOVE_ZERO, placeholder=5e7, usual=_METAL)
    permeability: Values = _declared("1", POSITIVE, 1.0, usual=_MU)
    relaxation_time: Values = _declared("s", NOT_NEGATIVE, 0.0)


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class EarthInputs:
    conductivity: Values = _declared("S/m", _OF_SOIL, placeholder=0.01, usual=_SOIL)
    permittivity: Values = _declared("1", POSITIVE, 1.0, usual=_EPSILON)


def _inputs_of(declarations: type) -> dict[str, Input]:
    return {one.name: one.metadata["input"] for one in dataclasses.fields(declarations)}


def prefixed(prefix: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}_{name}": value for name, value in inputs.items()}


WIRE_INPUTS, LAYER_INPUTS = _inputs_of(WireInputs), _inputs_of(LayerInputs)
MEDIUM_INPUTS, SHIELD_INPUTS = _inputs_of(MediumInputs), _inputs_of(ShieldInputs)
EARTH_INPUTS = _inputs_of(EarthInputs)
OPTIONAL_WIRE_INPUTS = tuple(name for name, one in WIRE_INPUTS.items() if one.optional)
SIZE = Input("m", POSITIVE)
# With `material`, the other ways to give a metal's conductivity. The coefficient is that at 20 °C.
METAL_WORDS = {
    "resistivity": Input("ohm m", NOT_NEGATIVE),
    "temperature": Input("degC", FINITE),
    "temperature_coefficient": Input("1/K", FINITE),
}
DATA_SHEET = ("gmr", "resistance")
AS_IN_AIR = (
    "conductivity",
    "loss_tangent",
    "permeability",
)  # the medium's inputs that are neutral over earth

METAL, INSULATION, COATING = "metal", "insulation", "coating"
LAYER_KINDS = {
    kind: {name: LAYER_INPUTS[name] for name in ("thickness", *names)}
    for kind, names in {
        METAL: ("conductivity", "permeability", "relaxation_time"),
        INSULATION: ("permittivity", "loss_tangent", "measured_at"),
    }.items()
}
# What the names of each layer's inputs start with, outwards. A coating lies outside all other layers.
METAL_LAYERS = tuple(f"{METAL}{k}" for k in range(MAX_LAYERS))
COATS = (*(f"{INSULATION}{k}" for k in range(MAX_LAYERS)), COATING)
OF_THE_COATING = tuple(name for name in WIRE_INPUTS if name.startswith(COATING))

# By the names that they have in a `InputBatch`, which has only those of its own layers and boundary.
PER_WIRE = WIRE_INPUTS | {
    f"{kind}{k}_{name}": declared
    for kind, inputs in LAYER_KINDS.items()
    for k in range(MAX_LAYERS)
    for name, declared in inputs.items()
}
INPUTS: dict[str, Input] = {
    "frequency": Input("Hz", POSITIVE, placeholder=1e3),
    **PER_WIRE,
    **prefixed("medium", MEDIUM_INPUTS),
    **prefixed("shield", SHIELD_INPUTS),
    **prefixed("earth", EARTH_INPUTS),
}
POSITIONS = ("x", "y")
SIZES = tuple(name for name, declared in INPUTS.items() if declared.unit == "m")  # positions too


def spoken(name: str, wire: int | None = None) -> str:
    """An input as a message names it."""
    owner, _, field = name.partition("_")
    if name not in PER_WIRE:
        return f"the {owner}'s {field}" if field else name
    if name not in WIRE_INPUTS:
        return f"a layer's {field}" if wire is None else f"the {field} of a layer on wire {wire}"
    if wire is not None:
        return f"wire {wire}'s {name}"
    return "a position" if name in POSITIONS else f"{'an' if name.startswith('i') else 'a'} {name}"
