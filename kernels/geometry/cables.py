"""`Cables`: what each wire is made of, from its centre outwards.

Nothing here knows where a cable stands, or what bounds the medium. Only `conductors/` looks into its metal.
"""

import dataclasses
import functools
import math
import operator
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backend import Array, tree, xp
from ..inputs.batch import InputBatch
from ..inputs.declarations import (
    COATS,
    GAPS,
    HAS_SHEATH,
    MAGNETIC_STRANDS,
    METAL_LAYERS,
    SHEATH_METALS,
    SHEATHS,
)
from ..inputs.layering import strands_across
from .media import Dielectric, Metal, dielectric_in, metal_in


class MetalLayer(NamedTuple):
    """A layer of metal. One of no thickness is not there, and a shield may be endless."""

    inner: Array  # radius
    thickness: Array
    material: Metal


class Conductor(NamedTuple):
    """Metals that touch, from the centre outwards."""

    core: Metal
    radius: Array  # of the core
    hollow: Array | None  # where the core is air, and the first plating is the wall of a tube
    metal_layers: tuple[MetalLayer, ...]


class Strands(NamedTuple):
    """They touch, in rings of 6, 12 and 18 around one. A solid wire is one strand."""

    number: Array
    radius: Array  # of one, with its platings

    def by_count(self, values: Mapping[int, Any], solid: Any) -> Array:
        return functools.reduce(
            lambda rest, count: xp.where(self.number == count, values[count], rest), values, solid
        )


# In radii of a strand: that of the solid wire with the same capacitance.
EQUIVALENT_RADII = {7: 2.81625, 19: 4.84376, 37: 6.85328}
_OVERALL_RADII = {count: strands_across(count) for count in EQUIVALENT_RADII}


def places_of_strands(count: int) -> np.ndarray:
    """As x + jy, in radii of one."""
    rings = (2 * k * np.exp(2j * np.pi * np.arange(6 * k) / (6 * k)) for k in range(1, 4))
    return np.concatenate([[0j], *rings])[:count]


class DataSheet(NamedTuple):
    """A conductor as its maker measured it."""

    given: Array  # for which wires
    gmr: Array  # the radius of a thin tube with the same inductance
    resistance: Array


class DielectricLayer(NamedTuple):
    """A layer of insulation. One of no thickness is not there."""

    inner: Array  # radius
    thickness: Array
    material: Dielectric

    @property
    def outer(self) -> Array:
        return self.inner + self.thickness


class Sheath(NamedTuple):
    """A further conductor of metals that touch, with the insulation under it."""

    present: Array  # on which wires
    gap: tuple[DielectricLayer, ...]
    conductivities: tuple[Any, ...]  # of those layers, above 0 in a semiconductor
    metals: tuple[MetalLayer, ...]
    strands: tuple[Array | None, ...]  # of each metal, where it is a ring of them and no tube


Material = TypeVar("Material", Metal, Dielectric)


def outermost(inmost: Material, layers: Sequence[Any]) -> Material:
    """That of the last layer that is there."""
    for layer in layers:
        inmost = tree.mapped(functools.partial(xp.where, layer.thickness > 0), layer.material, inmost)
    return inmost


@dataclasses.dataclass(frozen=True)
class Cables:
    """Each array is (wire[, point]). A model meets the outermost metal, and the insulation over that."""

    batch: InputBatch

    @property
    def radius(self) -> Array:
        """Of the outermost metal. Strands count as the solid wire that takes their place."""
        return self._or_sheath(self._core_radius)

    @property
    def overall_radius(self) -> Array:
        """To which the metal reaches."""
        return self._or_sheath(self._reach_of_core)

    @property
    def sheaths(self) -> tuple[Sheath, ...]:
        return self._outside_the_core[0] if self.is_sheathed else ()

    @property
    def is_sheathed(self) -> bool:
        return HAS_SHEATH[0] in self.batch

    @property
    def cores(self) -> "Cables":
        """Without any sheaths."""
        if not self.is_sheathed:
            return self
        values = {name: value for name, value in self.batch.values.items() if not name.startswith(SHEATHS)}
        return Cables(InputBatch(values, self.batch.boundary))

    @property
    def strands(self) -> Strands | None:
        return Strands(self.batch["strands"], self._plated_radius) if "strands" in self.batch else None

    @property
    def may_have_magnetic_strands(self) -> bool:
        return MAGNETIC_STRANDS in self.batch

    @property
    def roughness(self) -> Array | None:
        return self.batch.values.get("roughness")

    @property
    def is_solid(self) -> bool:
        """Whether each core, or each of its strands, is one metal throughout."""
        return "inner_radius" not in self.batch and not self._present(METAL_LAYERS)

    @property
    def conductor(self) -> Conductor:
        """The core, or one of its strands."""
        batch, core = self.batch, self._core()
        radius, metal_layers = batch["radius"], []
        for name in self._present(METAL_LAYERS):
            metal_layers.append(MetalLayer(radius, batch[f"{name}_thickness"], metal_in(batch, f"{name}_")))
            radius = radius + metal_layers[-1].thickness
        if "inner_radius" not in batch:
            return Conductor(core, batch["radius"], None, tuple(metal_layers))
        hollow = batch["inner_radius"] > 0
        bore = xp.where(hollow, batch["inner_radius"], batch["radius"])
        return Conductor(core, bore, hollow, (MetalLayer(bore, batch["radius"] - bore, core), *metal_layers))

    @property
    def metal(self) -> Metal:
        """The outermost of each wire."""
        conductor = self.conductor
        return outermost(
            conductor.core,
            [*conductor.metal_layers, *(one for sheath in self.sheaths for one in sheath.metals)],
        )

    @property
    def ideal(self) -> Array:
        is_one_metal = self.is_solid and not self.data_sheet and not self.is_sheathed
        return self.batch["conductivity"] == np.inf if is_one_metal else self.metal.ideal

    @property
    def layers(self) -> tuple[DielectricLayer, ...]:
        """The insulation, from the outermost metal outwards. There is at least one."""
        (sheaths, layers), is_covered = self._outside_the_core, False
        for sheath in reversed(sheaths):  # on a wire that lacks one, what would lie under it is outside
            is_covered = sheath.present | is_covered
            bared = (
                one._replace(
                    inner=xp.where(is_covered, self.radius, one.inner), thickness=~is_covered * one.thickness
                )
                for one in sheath.gap
            )
            layers = (*bared, *layers)
        return layers

    @property
    def jacket(self) -> Dielectric:
        """The outermost insulation of each wire."""
        first, *others = self.layers
        return outermost(first.material, others)

    @property
    def thickness(self) -> Array:
        """Of all those layers."""
        if self.strands or self.is_sheathed:
            return functools.reduce(operator.add, (layer.thickness for layer in self.layers))
        return functools.reduce(
            operator.add, (self.batch[f"{name}_thickness"] for name in self._present(COATS))
        )

    @property
    def insulated(self) -> Array:
        return self.thickness > 0

    @property
    def outer_radius(self) -> Array:
        """The radius at which the medium begins."""
        return self.radius + self.thickness

    @property
    def extent(self) -> Array:
        """The room that a wire takes, which on bare strands is more than `outer_radius`."""
        return xp.maximum(self.overall_radius, self.outer_radius) if self.strands else self.outer_radius

    @property
    def data_sheet(self) -> DataSheet | None:
        batch = self.batch
        return DataSheet(batch["gmr"] > 0, batch["gmr"], batch["resistance"]) if "gmr" in batch else None

    def _present(self, layers: Sequence[str]) -> list[str]:
        return [name for name in layers if f"{name}_thickness" in self.batch]

    @property
    def _plated_radius(self) -> Array:
        return sum(
            (self.batch[f"{name}_thickness"] for name in self._present(METAL_LAYERS)), self.batch["radius"]
        )

    @property
    def _core_radius(self) -> Array:
        strands = self.strands
        return strands.radius * strands.by_count(EQUIVALENT_RADII, 1.0) if strands else self._plated_radius

    @property
    def _reach_of_core(self) -> Array:
        strands = self.strands
        return strands.radius * strands.by_count(_OVERALL_RADII, 1.0) if strands else self._plated_radius

    def _or_sheath(self, radius: Array) -> Array:
        for sheath in self.sheaths:
            radius = xp.where(sheath.present, sheath.metals[-1].inner + sheath.metals[-1].thickness, radius)
        return radius

    @functools.cached_property
    def _outside_the_core(self) -> tuple[tuple[Sheath, ...], tuple[DielectricLayer, ...]]:
        """The sheaths, and the insulation after the last. The first that is there fills any grooves."""
        batch, radius, sheaths = self.batch, self._core_radius, []
        groove = self._reach_of_core - radius if self.strands else None

        def insulation(names: Sequence[str]) -> Iterator[DielectricLayer]:
            nonlocal radius, groove
            for name in self._present(names):
                thickness = batch[f"{name}_thickness"]
                if groove is not None:
                    thickness, groove = thickness + (thickness > 0) * groove, (thickness <= 0) * groove
                yield DielectricLayer(radius, thickness, dielectric_in(batch, name, xp.ones_like(radius)))
                radius = radius + thickness

        for sheath, mark in zip(SHEATHS, HAS_SHEATH, strict=True):
            if mark in batch:
                gap, metals, names = tuple(insulation(GAPS[sheath])), [], self._present(SHEATH_METALS[sheath])
                for name in names:
                    metals.append(MetalLayer(radius, batch[f"{name}_thickness"], metal_in(batch, f"{name}_")))
                    radius = radius + metals[-1].thickness
                rings = tuple(batch.values.get(f"{name}_strands") for name in names)
                conducts = tuple(
                    batch.values.get(f"{name}_conductivity", 0.0) for name in self._present(GAPS[sheath])
                )
                sheaths.append(Sheath(batch[mark] > 0, gap, conducts, tuple(metals), rings))
        return tuple(sheaths), tuple(insulation(COATS))

    def _core(self) -> Metal:
        """For the limits, a conductor from its data sheet counts as a solid wire of that resistance."""
        if not (sheet := self.data_sheet):
            return metal_in(self.batch, "")
        solid = sheet.resistance * math.pi * self.batch["radius"] ** 2
        return metal_in(self.batch, "", xp.where(sheet.given, solid, 1 / self.batch["conductivity"]))
