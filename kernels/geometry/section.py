"""`CrossSection`: a line as the physics sees it. It is the one place where inputs become materials."""

import dataclasses
import functools
import math
import operator
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backend import Array, ops, pytree, tree, xp
from ..constants import EPS0, MU0
from ..inputs.batch import Line
from ..inputs.boundary import Boundary
from ..inputs.declarations import COATS, PLATINGS, POSITIONS
from ..linalg.stacked import fold
from ..materials.causal import causal_permittivity
from ..special.elementary import abs2, reciprocal

_FILLED = 1 - 1e-9


class Dielectric(NamedTuple):
    """The medium, or a layer of insulation, at the frequency."""

    admittance: Array  # y in S/m: the paper's jωε_k
    permeability: Array  # relative
    reactance: Array  # ωμ in Ω/m, so z = j reactance

    @property
    def plane(self) -> Array:
        """γ0² = yz of a plane wave: the paper's k²."""
        return ops.complex(-self.reactance * self.admittance.imag, self.reactance * self.admittance.real)

    @property
    def conducts(self) -> Array:
        """Whether its conduction current exceeds its displacement current."""
        return self.admittance.real > self.admittance.imag


class Metal(NamedTuple):
    resistivity: Array  # Drude's (1 + jωτ) / σ, and 0 if it is ideal
    permeability: Array  # relative
    reactance: Array  # ωμ
    ideal: Array

    @property
    def admittance(self) -> Array:
        """Of conduction alone. An ideal metal gets a harmless 1."""
        # Added by parts, so that `in_registers` still sees an imaginary part of 0.
        return reciprocal(ops.complex(self.resistivity.real + self.ideal, self.resistivity.imag))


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


@pytree
@dataclasses.dataclass(frozen=True)
class CrossSection:
    """Positions, each wire's metal and layers, the medium and one boundary, in the shapes of `Line`.

    Its parts are worked out where they are used, so the compiler keeps only those that a model needs.
    """

    line: Line  # for this folder alone: a model reads no input by its name

    @property
    def boundary(self) -> Boundary:
        return self.line.boundary

    @property
    def wire_count(self) -> int:
        return self.line.wire_count

    @property
    def omega(self) -> Array:
        return 2 * math.pi * self.line["frequency"]

    @property
    def x(self) -> Array:
        return self.line["x"]

    @property
    def y(self) -> Array:
        return self.line["y"]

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
        line, core = self.line, self._metal("")
        radius, platings = line["radius"], []
        for name in self._present(PLATINGS):
            platings.append(Plating(radius, line[f"{name}_thickness"], self._metal(f"{name}_")))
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
            material = self._dielectric(name, 0.0, xp.ones_like(radius))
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
    def surface(self) -> Array:
        """The radius at which the medium begins."""
        return self.radius + self.thickness

    @property
    def medium(self) -> Dielectric:
        return self._dielectric("medium", self.line["medium_conductivity"], self.line["medium_permeability"])

    @property
    def plane_range(self) -> tuple[Array, Array]:
        """The least and the greatest |γ0²| of the dielectrics that are there."""
        least = xp.sqrt(abs2(self.medium.plane))
        if self.boundary.encloses and self.wire_count == 1:  # its insulation may leave no room for the medium
            least = xp.where(
                self.surface[0] > _FILLED * self.shield.inner[0], xp.sqrt(abs2(self.jacket.plane[0])), least
            )
        greatest = least
        for layer in self.layers:
            plane = xp.where(layer.thickness > 0, xp.sqrt(abs2(layer.material.plane)), least)
            least, greatest = (
                xp.minimum(least, fold(xp.minimum, plane)),
                xp.maximum(greatest, fold(xp.maximum, plane)),
            )
        return least, greatest

    @property
    def has_causal_insulation(self) -> bool:
        return any(f"{name}_measured_at" in self.line for name in ("medium", *COATS))

    @property
    def shield(self) -> Plating:
        """In the shape of one wire."""
        wall = self.line["shield_radius"], self.line["shield_thickness"], self._metal("shield_")
        return tree.mapped(lambda value: xp.expand_dims(value, 0), Plating(*wall))

    @property
    def earth_admittance(self) -> Array:
        return ops.complex(
            self.line["earth_conductivity"], self.omega * EPS0 * self.line["earth_permittivity"]
        )

    @property
    def data_sheet(self) -> DataSheet | None:
        line = self.line
        return DataSheet(line["gmr"] > 0, line["gmr"], line["resistance"]) if "gmr" in line else None

    @property
    def off_centre(self) -> Array:
        """Each wire's distance from the origin. It has no derivative there."""
        return xp.sqrt(self.x**2 + self.y**2)

    @property
    def medium_conducts_at_dc(self) -> Array:
        return self.line["medium_conductivity"] > 0

    @property
    def distances(self) -> Array:
        """D, (wire, wire[, point]): between axes, with the radii on the diagonal."""
        squares = (self.x[:, None] - self.x[None]) ** 2 + (self.y[:, None] - self.y[None]) ** 2
        return xp.sqrt(xp.where(self.diagonal, self.radius[None] ** 2, squares))

    @property
    def image_distances(self) -> Array:
        """D′, (wire, wire[, point]): from each axis to each image."""
        return xp.sqrt((self.x[:, None] - self.x[None]) ** 2 + (self.y[:, None] + self.y[None]) ** 2)

    @property
    def width(self) -> Array:
        """The largest of the distances, to the images if there are any; or the shield's diameter."""
        if self.boundary.encloses:
            return 2 * self.line["shield_radius"]
        return (self.image_distances if self.boundary.mirrors else self.distances).max(axis=(0, 1))

    @property
    def diagonal(self) -> np.ndarray:
        """True where a (wire, wire[, point]) matrix has a wire's own entry."""
        return np.eye(self.wire_count, dtype=bool).reshape(self.wire_count, -1, *[1] * (self.x.ndim - 1))

    @property
    def source_count(self) -> int:
        """The sources of the field are the wires, and then their images."""
        return self.wire_count * (2 if self.boundary.mirrors else 1)

    @property
    def is_lone(self) -> bool:
        """One wire and nothing else, which has no higher harmonics."""
        return self.wire_count == 1 and not self.boundary.returns_current

    @property
    def always_in_line(self) -> bool:
        """Whether everything lies on one line wherever the wires are moved, and that line has a direction."""
        return self.source_count <= 2 and not self.boundary.encloses

    def for_sources(self, values: Array, images: Array | None = None) -> Array:
        """(..., wire, point) for each source. The images repeat it, unless theirs are given."""
        if not self.boundary.mirrors:
            return values
        return xp.concatenate([values, values if images is None else images], axis=-2)

    def scaled(self, *, frequency: Any = 1.0, positions: Any = 1.0) -> "CrossSection":
        """The same wires at another frequency, or spread out."""
        spread = {name: positions * self.line[name] for name in POSITIONS}
        return CrossSection(self.line.changed(frequency=self.line["frequency"] * frequency, **spread))

    def over_better_earth(self, factor: Array) -> "CrossSection":
        return CrossSection(self.line.changed(earth_conductivity=factor * self.line["earth_conductivity"]))

    def at(self, points: Any) -> "CrossSection":
        return CrossSection(self.line.at(points))

    def _present(self, layers: Sequence[str]) -> list[str]:
        return [name for name in layers if f"{name}_thickness" in self.line]

    def _outermost(self, inmost: Material, layers: Sequence[Any]) -> Material:
        for layer in layers:
            inmost = tree.mapped(functools.partial(xp.where, layer.thickness > 0), layer.material, inmost)
        return inmost

    def _metal(self, prefix: str) -> Metal:
        conductivity, permeability, relaxation_time = (
            self.line[prefix + name] for name in ("conductivity", "permeability", "relaxation_time")
        )
        direct = 1 / conductivity
        if not prefix and (sheet := self.data_sheet):  # for the limits: a solid wire of that resistance
            direct = xp.where(sheet.given, sheet.resistance * math.pi * self.line["radius"] ** 2, direct)
        resistivity = ops.complex(direct, self.omega * relaxation_time * direct)
        return Metal(resistivity, permeability, self.omega * MU0 * permeability, direct == 0)

    def _dielectric(self, name: str, conductivity: Any, permeability: Any) -> Dielectric:
        line, vacuum = self.line, self.omega * EPS0
        permittivity, loss_tangent = line[f"{name}_permittivity"], line[f"{name}_loss_tangent"]
        if f"{name}_measured_at" in line:
            permittivity, loss = causal_permittivity(
                line["frequency"], permittivity, loss_tangent, line[f"{name}_measured_at"]
            )
            admittance = ops.complex(conductivity + vacuum * loss, vacuum * permittivity)
        else:
            displacement = vacuum * permittivity
            admittance = ops.complex(conductivity + displacement * loss_tangent, displacement)
        return Dielectric(admittance, permeability, self.omega * MU0 * permeability)
