"""`InputBatch`: a caller's inputs, checked and broadcast into one flat batch."""

import dataclasses
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..backend import STATIC, pytree, tree
from ..backend.values import is_traced, namespace_of
from ..constants import MAX_WIRES
from . import layering, rules
from .arrays import differs, real_array
from .boundary import Boundary
from .classes import Braid, Earth, Layer, Medium, Shield, Twist, Wires, boundary_around
from .declarations import (
    COATS,
    EARTH_INPUTS,
    GAPS,
    HAS_SHEATH,
    INPUTS,
    MEDIUM_INPUTS,
    METAL_LAYERS,
    OF_THE_COATING,
    PER_WIRE,
    PLATINGS,
    SHEATH_METALS,
    SHEATHS,
    SHIELD_INPUTS,
    TWISTS,
    WIRE_INPUTS,
    Values,
    prefixed,
)

_BLOCK_PAIRS = 2**16  # points times the square of the wires: NumPy's temporaries then stay in the cache


@pytree
@dataclasses.dataclass(frozen=True)
class InputBatch:
    """One point, or a batch with the point as the last axis: a wire's inputs are (wire[, point]).

    The point comes last so that one formula serves both, and so that a batch fills the vector lanes.
    """

    values: dict[str, Any]  # a NumPy or JAX array for each of `INPUTS` that it has
    boundary: Boundary = dataclasses.field(metadata=STATIC)

    def __getitem__(self, name: str) -> Any:
        return self.values[name]

    def __contains__(self, name: object) -> bool:
        return name in self.values

    @property
    def wire_count(self) -> int:
        return len(self["x"])

    @property
    def points(self) -> int:
        return self["frequency"].shape[-1]

    def changed(self, **values: Any) -> "InputBatch":
        return InputBatch(self.values | values, self.boundary)

    def at(self, points: Any) -> "InputBatch":
        return tree.mapped(lambda value: value[..., points], self)

    def compact(self) -> "InputBatch":
        """A NumPy batch in which a broadcast input keeps one point, to broadcast again in formulas."""
        return self.changed(
            **{name: value[..., :1] for name, value in self.values.items() if not value.strides[-1]}
        )

    def subset(self, points: np.ndarray) -> "InputBatch":
        """`at` for a NumPy batch, which leaves broadcast what is."""
        if len(points) and (np.diff(points) == 1).all():
            return self.at(slice(points[0], points[-1] + 1))
        return InputBatch(
            {
                name: value.take(points, -1)
                if value.strides[-1]
                else np.broadcast_to(value[..., :1], (*value.shape[:-1], len(points)))
                for name, value in self.values.items()
            },
            self.boundary,
        )

    def blocks(self) -> Iterator[tuple[int, "InputBatch"]]:
        """A NumPy batch in blocks, each with its start."""
        size = max(_BLOCK_PAIRS // self.wire_count**2, 1)
        return ((start, self.at(slice(start, start + size))) for start in range(0, self.points, size))


def named_inputs(
    frequency: Values, wires: Wires, medium: Medium, twist: Sequence[Twist] = ()
) -> dict[str, Values]:
    """Those of `INPUTS` that the line has, in the shape that they were given."""
    if not isinstance(wires, Wires):
        raise TypeError(f"wires: expected ws.Wires, got {type(wires).__name__}")
    if not isinstance(medium, Medium):
        raise TypeError(f"medium: expected ws.Medium, got {type(medium).__name__}")
    values = {"frequency": real_array("frequency", frequency)}
    values.update({name: getattr(wires, name) for name in WIRE_INPUTS})
    if wires.strands is not None:
        values["radius"] = wires.strand_diameter / 2
    values.update(layering.layer_inputs((layer.kind, vars(layer)) for layer in wires.layers))
    values.update(zip(HAS_SHEATH, (np.array(one, float) for one in wires._sheathed), strict=False))
    if f"{COATS[0]}_thickness" in values and not differs(wires.coating_thickness, 0):
        values = {name: value for name, value in values.items() if name not in OF_THE_COATING}
    values.update(prefixed("medium", {name: getattr(medium, name) for name in MEDIUM_INPUTS}))
    if (shield := medium.shield) is not None:
        values.update(prefixed("shield", {name: getattr(shield, name) for name in SHIELD_INPUTS}))
        values.update(prefixed("braid", vars(shield.braid) if shield.braid else {}))
        values.update(layering.plating_inputs(map(vars, shield.layers)))
    if medium.earth is not None:
        values.update(prefixed("earth", {name: getattr(medium.earth, name) for name in EARTH_INPUTS}))
    if wires.conductivity is None and wires.gmr is not None:  # a wire with neither cannot exist
        values["conductivity"] = (wires.gmr > 0) * INPUTS["conductivity"].placeholder
    values = {name: value for name, value in values.items() if value is not None}
    values.update(dict.fromkeys(rules.marks_of_strands(values, differs), np.ones(())))
    return values | _of_twists(twist, shape_of(values)[1]) if twist else values


def _of_twists(twists: Sequence[Twist], wire_count: int) -> dict[str, Values]:
    if not isinstance(twists, list | tuple) or not all(isinstance(twist, Twist) for twist in twists):
        raise TypeError(f"twist: expected a list of ws.Twist, got {twists!r:.60}")
    try:
        wires = rules.twisted_wires([twist.wires for twist in twists], wire_count)
    except ValueError as error:
        raise ValueError(f"twist: {error}") from None
    return wires | {f"{name}_lay": twist.lay for name, twist in zip(TWISTS, twists, strict=False)}


def inputs_from(values: dict[str, Values], boundary: Boundary) -> tuple[Values, Wires, Medium]:
    """The other way, but for any twist."""

    def under(prefix: str) -> dict[str, Values]:
        return {
            name.removeprefix(f"{prefix}_"): value
            for name, value in values.items()
            if name.startswith(f"{prefix}_")
        }

    def layers(*names: str) -> list[Layer]:
        return [Layer(**given) for name in names if (given := under(name))]

    if np.all(values.get("gmr", 0) > 0):
        values = values | {"conductivity": None}
    core = {name: value for name, value in values.items() if name in WIRE_INPUTS}
    if "strands" in core:
        core["strand_diameter"] = 2 * core.pop("radius")
    sheaths = (name for sheath in SHEATHS for name in (*GAPS[sheath], *SHEATH_METALS[sheath]))
    wires = Wires(**core, layers=layers(*METAL_LAYERS, *sheaths, *COATS[:-1]))
    braid = Braid(**under("braid")) if under("braid") else None
    shield = Shield(**under("shield"), layers=layers(*PLATINGS), braid=braid) if under("shield") else None
    earth = Earth(**under("earth")) if under("earth") else None
    medium = Medium(**under("medium"), ground=boundary.mirrors and earth is None, shield=shield, earth=earth)
    return values["frequency"], wires, medium


def shape_of(values: dict[str, Values]) -> tuple[tuple[int, ...], int]:
    """The shape that the points broadcast to, and the number of wires."""
    shapes = {name: np.shape(value) for name, value in values.items()}
    try:
        *shape, count = np.broadcast_shapes(
            *(s if name in PER_WIRE else (*s, 1) for name, s in shapes.items())
        )
    except ValueError:
        given = ", ".join(
            f"{name if name in WIRE_INPUTS else name.replace('_', ' ', 1)} {s}"
            for name, s in shapes.items()
            if s
        )
        raise ValueError(f"shapes do not broadcast (a wire field's last axis is the wire): {given}") from None
    if not 1 <= count <= MAX_WIRES:
        raise ValueError(f"wires: expected 1 to {MAX_WIRES} wires (the fields' last axis), got {count}")
    return tuple(shape), count


def batch_of(
    frequency: Values, wires: Wires, medium: Medium, twist: Sequence[Twist] = ()
) -> tuple[InputBatch, tuple[int, ...]]:
    """A caller's inputs as one flat batch, in NumPy unless they are traced, and the points' shape."""
    values = named_inputs(frequency, wires, medium, twist)
    shape, count = shape_of(values)
    module = namespace_of(values) if is_traced(values) else np

    def flat(name: str) -> Any:
        if name in PER_WIRE:
            return module.moveaxis(module.broadcast_to(values[name], (*shape, count)), -1, 0).reshape(
                count, -1
            )
        return module.broadcast_to(values[name], shape).reshape(-1)

    return InputBatch({name: flat(name) for name in values}, boundary_around(medium)), shape
