"""`CrossSection`: a line as the physics sees it, which is round cables in a medium, within a boundary."""

import dataclasses
import math
from typing import Any

import numpy as np

from ..backend import Array, ops, pytree, xp
from ..constants import EPS0
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary
from ..inputs.declarations import CAUSAL, POSITIONS, SEMICONDUCTING
from ..linalg.stacked import fold
from ..special.elementary import abs2
from .cables import Cables
from .media import Dielectric, dielectric_in
from .shield import Shield

_FILLED = 1 - 1e-9


@pytree
@dataclasses.dataclass(frozen=True)
class CrossSection:
    """Where the `cables` stand, the medium, and one boundary, in the shapes of `InputBatch`.

    Its parts are worked out where they are used, so the compiler keeps only those that a model needs.
    """

    batch: InputBatch  # for this folder alone: a model reads no input by its name

    @property
    def boundary(self) -> Boundary:
        return self.batch.boundary

    @property
    def wire_count(self) -> int:
        return self.batch.wire_count

    @property
    def omega(self) -> Array:
        return 2 * math.pi * self.batch["frequency"]

    @property
    def x(self) -> Array:
        return self.batch["x"]

    @property
    def y(self) -> Array:
        return self.batch["y"]

    @property
    def cables(self) -> Cables:
        return Cables(self.batch)

    @property
    def cores(self) -> "CrossSection":
        """Without any sheaths."""
        return CrossSection(self.cables.cores.batch)

    # Of a cable, a boundary and the thin models need only these.

    @property
    def radius(self) -> Array:
        return self.cables.radius

    @property
    def outer_radius(self) -> Array:
        return self.cables.outer_radius

    @property
    def ideal(self) -> Array:
        return self.cables.ideal

    @property
    def medium(self) -> Dielectric:
        return dielectric_in(self.batch, "medium", self.batch["medium_permeability"])

    @property
    def gamma0_squared_range(self) -> tuple[Array, Array]:
        """The least and the greatest |γ0²| of the dielectrics that are there."""
        least = xp.sqrt(abs2(self.medium.gamma0_squared))
        if self.boundary.encloses and self.wire_count == 1:  # its insulation may leave no room for the medium
            least = xp.where(
                self.outer_radius[0] > _FILLED * self.shield.inner[0],
                xp.sqrt(abs2(self.cables.jacket.gamma0_squared[0])),
                least,
            )
        most = least
        for layer in self.cables.layers:
            gamma0_squared = xp.where(
                layer.thickness > 0, xp.sqrt(abs2(layer.material.gamma0_squared)), least
            )
            least = xp.minimum(least, fold(xp.minimum, gamma0_squared))
            most = xp.maximum(most, fold(xp.maximum, gamma0_squared))
        return least, most

    @property
    def has_causal_insulation(self) -> bool:
        return not CAUSAL.isdisjoint(self.batch.values)

    @property
    def has_semiconductors(self) -> bool:
        return not SEMICONDUCTING.isdisjoint(self.batch.values)

    @property
    def shield(self) -> Shield:
        return Shield(self.batch)

    @property
    def earth_admittivity(self) -> Array:
        return ops.complex(
            self.batch["earth_conductivity"], self.omega * EPS0 * self.batch["earth_permittivity"]
        )

    @property
    def off_centre(self) -> Array:
        """Each wire's distance from the origin. It has no derivative there."""
        return xp.sqrt(self.x**2 + self.y**2)

    @property
    def medium_conducts_at_dc(self) -> Array:
        return self.batch["medium_conductivity"] > 0

    @property
    def distances(self) -> Array:
        """D, (wire, wire[, point]): between axes, with the radii on the diagonal."""
        squares = (self.x[:, None] - self.x[None]) ** 2 + (self.y[:, None] - self.y[None]) ** 2
        return xp.sqrt(xp.where(self.diagonal, self.radius[None] ** 2, squares))

    @property
    def outer_distances(self) -> Array:
        """The same, with the outer radii."""
        return xp.where(self.diagonal, self.outer_radius[None], self.distances)

    @property
    def image_distances(self) -> Array:
        """D′, (wire, wire[, point]): from each axis to each image."""
        return xp.sqrt((self.x[:, None] - self.x[None]) ** 2 + (self.y[:, None] + self.y[None]) ** 2)

    @property
    def width(self) -> Array:
        """The largest of the distances, to the images if there are any; or the shield's diameter."""
        if self.boundary.encloses:
            return 2 * self.shield.inner[0]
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
    def always_collinear(self) -> bool:
        """Whether everything lies on one line wherever the wires are moved, and that line has a direction."""
        return self.source_count <= 2 and not self.boundary.encloses

    def for_sources(self, values: Array, images: Array | None = None) -> Array:
        """(..., wire, point) for each source. The images repeat it, unless theirs are given."""
        if not self.boundary.mirrors:
            return values
        return xp.concatenate([values, values if images is None else images], axis=-2)

    def scaled(self, *, frequency: Any = 1.0, positions: Any = 1.0) -> "CrossSection":
        """The same wires at another frequency, or spread out."""
        spread = {name: positions * self.batch[name] for name in POSITIONS}
        return CrossSection(self.batch.changed(frequency=self.batch["frequency"] * frequency, **spread))

    def within(self, boundary: Boundary) -> "CrossSection":
        return CrossSection(InputBatch(self.batch.values, boundary))

    def moved(self, x: Array, y: Array) -> "CrossSection":
        return CrossSection(self.batch.changed(x=x, y=y))

    def over_better_earth(self, factor: Array) -> "CrossSection":
        return CrossSection(self.batch.changed(earth_conductivity=factor * self.batch["earth_conductivity"]))

    def at(self, points: Any) -> "CrossSection":
        return CrossSection(self.batch.at(points))
