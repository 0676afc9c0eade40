"""`Cables`: what each wire is made of, from its centre outwards.

Nothing here knows where a cable stands, or what bounds the medium. Only `conductors/` looks into its metal.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backend import Array, tree, xp
from ..inputs.batch import Line
from ..inputs.declarations import COATS, PLATINGS
from .media import Dielectric, Metal, dielectric_in, metal_in


class Plating(NamedTuple):
    """A layer of metal. One of no thickness is not there, and a shield may be endless."""

    inner: Array  # radius
    thickness: Array
    material: Metal


class Conductor(NamedTuple):
    """Metals that touch, from the centre outwards."""

    core: Metal
    radius: Array  # of the core
    hollow: Array | None  # where the core is air, and the first plating is the wall of a tube
    platings: tuple[Plating, ...]


class DataSheet(NamedTuple):
    """A conductor as its maker measured it."""

    given: Array  # for which wires
    gmr: Array  # the radius of a thin tube with the same inductance
    resistance: Array


class Shell(NamedTuple):
    """A layer of insulation. One of no thickness is not there."""

    inner: Array  # radius
    thickness: Array
    material: Dielectric

    @property
    def outer(self) -> Array:
        return self.inner + self.thickness


Material = TypeVar("Material", Metal, Dielectric)


@dataclasses.dataclass(frozen=True)
class Cables:
    """Each array is (wire[, point])."""

    line: Line

    @property
    def radius(self) -> Array:
        """Of the metal, with its platings."""
        return sum((self.line[f"{name}_thickness"] for name in self._present(PLATINGS)), self.line["radius"])

    @property
    def is_solid(self) -> bool:
        """Whether each wire is one metal throughout."""
        return "inner_radius" not in self.line and not self._present(PLATINGS)

    @property
    def conductor(self) -> Conductor:
        line, core = self.line, self._core()
        radius, platings = line["radius"], []
        for name in self._present(PLATINGS):
            platings.append(Plating(radius, line[f"{name}_thickness"], metal_in(line, f"{name}_")))
            radius = radius + platings[-1].thickness
        if "inner_radius" not in line:
            return Conductor(core, line["radius"], None, tuple(platings))
        hollow = line["inner_radius"] > 0
        bore = xp.where(hollow, line["inner_radius"], line["radius"])
        return Conductor(core, bore, hollow, (Plating(bore, line["radius"] - bore, core), *platings))

    @property
    def metal(self) -> Metal:
        """The outermost of each wire."""
        conductor = self.conductor
        return self._outermost(conductor.core, conductor.platings)

    @property
    def ideal(self) -> Array:
        return (
            self.line["conductivity"] == np.inf if self.is_solid and not self.data_sheet else self.metal.ideal
        )

    @property
    def layers(self) -> tuple[Shell, ...]:
        """The insulation, from the metal outwards. There is at least one."""
        shells, radius = [], self.radius
        for name in self._present(COATS):
            material = dielectric_in(self.line, name, 0.0, xp.ones_like(radius))
            shells.append(Shell(radius, self.line[f"{name}_thickness"], material))
            radius = shells[-1].outer
        return tuple(shells)

    @property
    def jacket(self) -> Dielectric:
        """The outermost insulation of each wire."""
        first, *others = self.layers
        return self._outermost(first.material, others)

    @property
    def thickness(self) -> Array:
        """Of all of a wire's insulation."""
        return functools.reduce(
            operator.add, (self.line[f"{name}_thickness"] for name in self._present(COATS))
        )

    @property
    def insulated(self) -> Array:
        return self.thickness > 0

    @property
    def surface(self) -> Array:
        """The radius at which the medium begins."""
        return self.radius + self.thickness

    @property
    def data_sheet(self) -> DataSheet | None:
        line = self.line
        return DataSheet(line["gmr"] > 0, line["gmr"], line["resistance"]) if "gmr" in line else None

    def _present(self, layers: Sequence[str]) -> list[str]:
        return [name for name in layers if f"{name}_thickness" in self.line]

    def _outermost(self, inmost: Material, layers: Sequence[Any]) -> Material:
        for layer in layers:
            inmost = tree.mapped(functools.partial(xp.where, layer.thickness > 0), layer.material, inmost)
        return inmost

    def _core(self) -> Metal:
        """For the limits, a conductor from its data sheet counts as a solid wire of that resistance."""
        if not (sheet := self.data_sheet):
            return metal_in(self.line, "")
        solid = sheet.resistance * math.pi * self.line["radius"] ** 2
        return metal_in(self.line, "", xp.where(sheet.given, solid, 1 / self.line["conductivity"]))
