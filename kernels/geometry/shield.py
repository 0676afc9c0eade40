"""`Shield`: the wall around the wires, as tubes of metal one inside the other. A braid becomes such tubes."""

import dataclasses
import functools
import math
from typing import NamedTuple

from ..backend import Array, xp
from ..inputs.batch import InputBatch
from ..inputs.declarations import PLATINGS
from .cables import MetalLayer, outermost
from .media import Metal, metal_in

# In radii of a braid's wire: how far the medium reaches into it, and how deep its metal counts as a wall.
_REACH, BRAID_DEPTH = 1.5, 0.75
_BEHIND = 4.0  # the conductivity of what lies deeper, over that of the wire's core
_NEARLY_IDEAL = 1e30  # S/m


class Braid(NamedTuple):
    wire_count: Array
    wire_radius: Array  # with its platings
    angle: Array
    fill: Array  # the share of the core that the wires of one direction cover
    stretch: Array  # k, by which its surface impedance exceeds that of a smooth tube


@dataclasses.dataclass(frozen=True)
class Shield:
    """Each array is in the shape of one wire."""

    batch: InputBatch

    def _input(self, name: str) -> Array:
        return xp.expand_dims(self.batch[name], 0)

    def _metal(self, name: str) -> Metal:
        return Metal(*(xp.expand_dims(value, 0) for value in metal_in(self.batch, f"{name}_")))

    @property
    def bore(self) -> Array:
        """The radius within which the wires must lie."""
        return self._input("shield_radius")

    @property
    def inner(self) -> Array:
        """The radius up to which the medium reaches."""
        return self.bore + _REACH * self._wire_radius if "braid_ends" in self.batch else self.bore

    @property
    def roughness(self) -> Array | None:
        return self._input("shield_roughness") if "shield_roughness" in self.batch else None

    @property
    def face(self) -> Metal:
        """The metal that the field meets."""
        platings = [
            MetalLayer(self.bore, self._input(f"{name}_thickness"), self._metal(name))
            for name in self._platings
        ]
        return outermost(self._metal("shield"), platings)

    @property
    def braid(self) -> Braid | None:
        if "braid_ends" not in self.batch:
            return None
        count, angle = self._input("braid_carriers") * self._input("braid_ends"), self._input("braid_angle")
        radius, bore = self._wire_radius, self.bore
        middle = bore + 2 * radius
        fill = count * radius / (2 * math.pi * middle * xp.cos(angle))
        return Braid(count, radius, angle, fill, 8 * middle * self.inner / (count * radius * bore))

    @property
    def walls(self) -> tuple[MetalLayer, ...]:
        """From the inside outwards."""
        metals = [(self._input(f"{name}_thickness"), name) for name in reversed(self._platings)]
        if braid := self.braid:
            return self._walls_of_braid(braid, [*metals, (self.depth_in_core, "shield")])
        radius, walls = self.inner, []
        for thickness, name in (*metals, (self._input("shield_thickness"), "shield")):
            walls.append(MetalLayer(radius, thickness, self._metal(name)))
            radius = radius + thickness
        return tuple(walls)

    @property
    def depth_in_core(self) -> Array:
        """Of a braid's wire: what its platings leave of the depth that counts as a wall."""
        return self._input("braid_diameter") / 2 - (1 - BRAID_DEPTH) * self._wire_radius

    def _walls_of_braid(self, braid: Braid, metals: list[tuple[Array, str]]) -> tuple[MetalLayer, ...]:
        """Each metal is k times as thick and k² times as poor. The last wall completes the conductance."""
        radius, in_wire, walls, left = self.inner, braid.wire_radius, [], xp.zeros(())
        for depth, name in metals:
            thickness, below = braid.stretch * depth, 0.0 if name == "shield" else in_wire - depth
            walls.append(MetalLayer(radius, thickness, _poorer(self._metal(name), braid.stretch**2)))
            # Areas are over π.
            in_braid = braid.wire_count * xp.cos(braid.angle) * (in_wire**2 - below**2)
            in_wall = thickness * (2 * radius + thickness) / braid.stretch**2
            left = left + self._conductivity(name) * (in_braid - in_wall)
            radius, in_wire = radius + thickness, in_wire - depth
        area = left / (_BEHIND * self._conductivity("shield"))
        thickness = area / (radius + xp.sqrt(radius**2 + abs(area)))
        return *walls, MetalLayer(radius, thickness, _poorer(self._metal("shield"), 1 / _BEHIND))

    def _conductivity(self, name: str) -> Array:
        return xp.minimum(self._input(f"{name}_conductivity"), _NEARLY_IDEAL)

    @functools.cached_property
    def _platings(self) -> list[str]:
        return [name for name in PLATINGS if f"{name}_thickness" in self.batch]

    @property
    def _wire_radius(self) -> Array:
        platings = (self._input(f"{name}_thickness") for name in self._platings)
        return sum(platings, self._input("braid_diameter") / 2)


def _poorer(metal: Metal, factor: Array | float) -> Metal:
    return metal._replace(resistivity=factor * metal.resistivity)
