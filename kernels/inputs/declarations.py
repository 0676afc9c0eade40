"""Each numeric input, declared once: `Wires`, `Medium`, specs, validity and warnings all read these.

Importing this module does not import JAX, so that a mistake in a spec is reported at once.
"""

import dataclasses
import itertools
import math
import string
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from ..constants import MAX_LAYERS, MAX_SHEATHS, MAX_TWISTS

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
WHOLE = Bound(
    lambda value: (value >= 1) & (value % 1 == 0),
    "must be a whole number above 0",
    "is not a whole number above 0",
)
_EVEN = Bound(
    lambda count: (count >= 2) & (count % 2 == 0),
    "must be an even whole number above 0, as half go each way",
    "is not an even whole number above 0",
)
_IN_A_RING = Bound(
    lambda count: (count >= 0) & (count % 1 == 0), "must be a whole number", "is not a whole number"
)
_OF_STRANDS = Bound(
    lambda count: (count == 1) | (count == 7) | (count == 19) | (count == 37),
    "must be 7, 19 or 37, or 1 for a solid wire",
    "is not 1, 7, 19 or 37",
)
_ACUTE = Bound(
    lambda angle: (angle > 0) & (angle < math.pi / 2),
    "must be between 0 and 90 deg, and a bare number is in radians",
    "is not between 0 and 90 deg (a bare number is in radians)",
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
    optional: bool = False  # an `InputBatch` has it only if it was given, so other lines pay nothing for it
    is_angle: bool = False
    meaning: str = ""  # for the reference

    @property
    def is_count(self) -> bool:
        return self.bound in (WHOLE, _EVEN, _IN_A_RING, _OF_STRANDS)


def _declared(meaning: str, *about: Any, **more: Any) -> Any:
    return dataclasses.field(
        default=None, metadata={"input": Input(*about, **more)._replace(meaning=meaning)}
    )


_METAL = Usual(1e3, "it is in S/m, 5.8e7 for copper. Was it a resistivity in Ω m, or a value in MS/m?")
_SOIL = Usual(10.0, "it is in S/m, 0.01 for soil and 5 for the sea. Was it a resistivity, or in mS/m?", True)
_MU = Usual(0.5, "it is relative, 1 for air and copper. Divide a value in H/m by μ0 = 1.2566e-6")
# A little below 1, where differences about air lie.
_EPSILON = Usual(
    0.99,
    "it is relative, 1 for air. Divide a value in F/m by ε0 = 8.8542e-12; a velocity factor v gives 1/v²",
)
_WALL = Usual(1.0, "it is in metres. Was it in mm or µm?", True)
_ROUGHNESS = Usual(1e-4, "it is in metres, and drawn wire has about 1e-6. Was it in µm?", True)
_LAY = Usual(2.0, "it is in metres, and a data cable has about 0.015. Was it in mm?", True)
_LOSS = Usual(1.0, "it is a plain number, 3e-4 for polyethylene. Was it in %, or in units of 1e-4?", True)


# What several parts declare alike. A dataclass needs a field of its own each time.
def _conductivity() -> Any:
    return _declared(
        "The metal's conductivity. An ideal metal has inf.", "S/m", ABOVE_ZERO, placeholder=5e7, usual=_METAL
    )


def _permeability() -> Any:
    return _declared("The relative permeability.", "1", POSITIVE, 1.0, usual=_MU)


def _relaxation_time() -> Any:
    return _declared("The τ in σ / (1 + jωτ), which matters at THz.", "s", NOT_NEGATIVE, 0.0)


def _measured_at() -> Any:
    return _declared(
        "The frequency at which the values hold, which makes them causal.",
        "Hz",
        NOT_NEGATIVE,
        0.0,
        optional=True,
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class WireInputs:
    x: Values = _declared("The horizontal place of the wire, or of the middle of a shape.", "m", FINITE, 0.0)
    y: Values = _declared("The height, which is negative under the earth.", "m", FINITE, 0.0)
    radius: Values = _declared("The radius of the core, under any layers.", "m", POSITIVE, placeholder=1e-3)
    conductivity: Values = _conductivity()
    permeability: Values = _permeability()
    relaxation_time: Values = _relaxation_time()
    coating_thickness: Values = _declared(
        "The thickness of a coating outside all the layers.", "m", NOT_NEGATIVE, 0.0
    )
    coating_permittivity: Values = _declared(
        "The coating's relative permittivity.", "1", POSITIVE, 1.0, usual=_EPSILON
    )
    coating_loss_tangent: Values = _declared(
        "The coating's loss tangent.", "1", NOT_NEGATIVE, 0.0, usual=_LOSS
    )
    inner_radius: Values = _declared(
        "The radius of a hollow in the core.", "m", NOT_NEGATIVE, 0.0, optional=True
    )
    gmr: Values = _declared(
        "The geometric mean radius from a data sheet, with `resistance`.",
        "m",
        NOT_NEGATIVE,
        0.0,
        optional=True,
    )
    resistance: Values = _declared(
        "The resistance at DC, in place of a metal, or that of a data sheet.",
        "ohm/m",
        NOT_NEGATIVE,
        0.0,
        optional=True,
    )
    strands: Values = _declared(
        "The number of strands: 7, 19 or 37, or 1 for a solid wire.", "1", _OF_STRANDS, 1.0, optional=True
    )
    roughness: Values = _declared(
        "The rms height of the core's surface.", "m", NOT_NEGATIVE, 0.0, usual=_ROUGHNESS, optional=True
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class LayerInputs:
    thickness: Values = _declared("The thickness, where 0 leaves the layer out.", "m", NOT_NEGATIVE, 0.0)
    conductivity: Values = _declared(
        "That of a metal, or with `permittivity` that of a semiconductor.",
        "S/m",
        ABOVE_ZERO,
        placeholder=5e7,
        usual=_METAL,
    )
    permeability: Values = _permeability()
    relaxation_time: Values = _relaxation_time()
    permittivity: Values = _declared(
        "The relative permittivity, which makes the layer insulation.", "1", POSITIVE, 1.0, usual=_EPSILON
    )
    loss_tangent: Values = _declared("The insulation's loss tangent.", "1", NOT_NEGATIVE, 0.0, usual=_LOSS)
    measured_at: Values = _measured_at()
    strands: Values = _declared(
        "The number of round wires in a screen or an armour.", "1", _IN_A_RING, 0.0, optional=True
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class MediumInputs:
    permittivity: Values = _declared("The relative permittivity.", "1", POSITIVE, 1.0, usual=_EPSILON)
    loss_tangent: Values = _declared("The medium's loss tangent.", "1", NOT_NEGATIVE, 0.0)
    conductivity: Values = _declared("The conductivity of a medium such as water.", "S/m", NOT_NEGATIVE, 0.0)
    permeability: Values = _permeability()
    measured_at: Values = _measured_at()


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class ShieldInputs:
    radius: Values = _declared(
        "The inner radius, or that of the core under a braid.", "m", POSITIVE, placeholder=100.0, usual=_WALL
    )
    thickness: Values = _declared(
        "The thickness of the wall, behind any layers.",
        "m",
        ABOVE_ZERO,
        math.inf,
        placeholder=1e-3,
        usual=_WALL,
    )
    conductivity: Values = _conductivity()
    permeability: Values = _permeability()
    relaxation_time: Values = _relaxation_time()
    roughness: Values = _declared(
        "The rms height of the surface.", "m", NOT_NEGATIVE, 0.0, usual=_ROUGHNESS, optional=True
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class BraidInputs:
    carriers: Values = _declared(
        "The number of bundles, in both directions together.", "1", _EVEN, placeholder=16.0
    )
    ends: Values = _declared("The number of wires in each bundle.", "1", WHOLE, placeholder=7.0)
    diameter: Values = _declared(
        "The diameter of one wire, under any plating.", "m", POSITIVE, placeholder=1e-3
    )
    angle: Values = _declared(
        "The angle between the wires and the axis.", "1", _ACUTE, placeholder=0.5, is_angle=True
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class TwistInputs:
    lay: Values = _declared(
        "The length of cable in which the pair turns once.", "m", POSITIVE, placeholder=10.0, usual=_LAY
    )


@dataclasses.dataclass(frozen=True, kw_only=True, eq=False)
class EarthInputs:
    conductivity: Values = _declared(
        "The conductivity of the soil or water.", "S/m", _OF_SOIL, placeholder=0.01, usual=_SOIL
    )
    permittivity: Values = _declared(
        "The relative permittivity, which matters from some hundred kHz.", "1", POSITIVE, 1.0, usual=_EPSILON
    )


def _inputs_of(declarations: type) -> dict[str, Input]:
    return {one.name: one.metadata["input"] for one in dataclasses.fields(declarations)}


def prefixed(prefix: str, inputs: Mapping[str, Any]) -> dict[str, Any]:
    return {f"{prefix}_{name}": value for name, value in inputs.items()}


WIRE_INPUTS, LAYER_INPUTS = _inputs_of(WireInputs), _inputs_of(LayerInputs)
MEDIUM_INPUTS, SHIELD_INPUTS = _inputs_of(MediumInputs), _inputs_of(ShieldInputs)
EARTH_INPUTS, BRAID_INPUTS, TWIST_INPUTS = map(_inputs_of, (EarthInputs, BraidInputs, TwistInputs))
SIZE = Input("m", POSITIVE)
# With `material`, the other ways to give a metal's conductivity. The coefficient is that at 20 °C.
METAL_WORDS = {
    "resistivity": Input("ohm m", NOT_NEGATIVE, meaning="This may take the place of the conductivity."),
    "temperature": Input(
        "degC", FINITE, meaning="The metal's temperature. Its conductivity is then read as that at 20 °C."
    ),
    "temperature_coefficient": Input(
        "1/K", FINITE, meaning="The rise of the resistance for each degree, if it is not the material's."
    ),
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
LAYER_KINDS[INSULATION]["conductivity"] = Input("S/m", NOT_NEGATIVE, 0.0, optional=True)  # of a semiconductor
OF_A_SHEATH = LAYER_KINDS[METAL] | {"strands": LAYER_INPUTS["strands"]}
# What the names of each layer's inputs start with, outwards. A coating lies outside all other layers.
METAL_LAYERS = tuple(f"{METAL}{k}" for k in range(MAX_LAYERS))
COATS = (*(f"{INSULATION}{k}" for k in range(MAX_LAYERS)), COATING)
OF_THE_COATING = tuple(name for name in WIRE_INPUTS if name.startswith(COATING))
# Between those lie any sheaths. Each has layers of insulation under it, and then its own of metal.
SHEATHS = tuple(f"sheath{s}" for s in range(MAX_SHEATHS))
GAPS = {sheath: tuple(f"{sheath}_{name}" for name in COATS[:-1]) for sheath in SHEATHS}
SHEATH_METALS = {sheath: tuple(f"{sheath}_{name}" for name in METAL_LAYERS) for sheath in SHEATHS}
HAS_SHEATH = tuple(f"{sheath}_present" for sheath in SHEATHS)  # 1 on the wires that have it at any point
DIELECTRICS = (*itertools.chain(*GAPS.values()), *COATS)
PLATING = "plating"
PLATINGS = tuple(f"{PLATING}{k}" for k in range(MAX_LAYERS))  # of the shield, towards the field
TWISTS = tuple(f"twist{k}" for k in range(MAX_TWISTS))
TWISTED_WIRES = tuple(f"{twist}_wires" for twist in TWISTS)  # +1 and −1 on the two, and 0 on the others
# A batch has this if its strands may be magnetic, so that other kernels are spared their exact form.
MAGNETIC_STRANDS = "magnetic_strands"


def _of_each(prefixes: Iterable[str], inputs: Mapping[str, Input]) -> dict[str, Input]:
    return {name: one for prefix in prefixes for name, one in prefixed(prefix, inputs).items()}


# By the names that they have in an `InputBatch`, which has only those of its own layers and boundary.
PER_WIRE = {
    **WIRE_INPUTS,
    **_of_each(METAL_LAYERS, LAYER_KINDS[METAL]),
    **_of_each(DIELECTRICS[:-1], LAYER_KINDS[INSULATION]),
    **_of_each(itertools.chain(*SHEATH_METALS.values()), OF_A_SHEATH),
    **dict.fromkeys((MAGNETIC_STRANDS, *HAS_SHEATH, *TWISTED_WIRES), Input("1", FINITE, 0.0)),
}
INPUTS: dict[str, Input] = {
    "frequency": Input("Hz", POSITIVE, placeholder=1e3),
    **PER_WIRE,
    **prefixed("medium", MEDIUM_INPUTS),
    **prefixed("shield", SHIELD_INPUTS),
    **prefixed("braid", BRAID_INPUTS),
    **_of_each(PLATINGS, LAYER_KINDS[METAL]),
    **prefixed("earth", EARTH_INPUTS),
    **_of_each(TWISTS, TWIST_INPUTS),
}
POSITIONS = ("x", "y")
CAUSAL = frozenset(f"{name}_measured_at" for name in ("medium", *DIELECTRICS))
SEMICONDUCTING = frozenset(f"{name}_conductivity" for name in DIELECTRICS)
SIZES = tuple(name for name, declared in INPUTS.items() if declared.unit == "m")  # positions too


def spoken(name: str, wire: int | None = None) -> str:
    """An input as a message names it."""
    owner, _, field = name.partition("_")
    if name not in PER_WIRE:
        return f"the {owner.rstrip(string.digits)}'s {field}" if field else name
    if name not in WIRE_INPUTS:
        field = field.partition("_")[2] if owner in SHEATHS and "_" in field else field
        field = "number of strands" if field == "strands" else field
        return f"a layer's {field}" if wire is None else f"the {field} of a layer on wire {wire}"
    if wire is not None:
        return f"wire {wire}'s {name}"
    if name == "strands":
        return "a number of strands"
    return "a position" if name in POSITIONS else f"{'an' if name.startswith('i') else 'a'} {name}"
