"""The skin effect in layers of metal: a plated wire or a tube from its centre, and a shield from outside.

Order 0 is that of Schelkunoff, Bell Syst. Tech. J. 13, 1934.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np

from ..backend import Array, tree, xp
from ..backend.fusion import in_turn, materialise
from ..geometry.cables import Conductor, MetalLayer
from ..geometry.media import Metal
from ..special.bessel_i import z_i0_over_i1
from ..special.elementary import times, times_j
from ..special.radial import orders_from_one, regular_ratios
from ..special.wall import Wall, wall_of

State = TypeVar("State")


class Region(NamedTuple):
    """A metal, or the air in a tube, as a wave with γ² meets it."""

    admittivity: Array
    permeability: Array
    square: Array  # u² = yz − γ²
    ideal: Array


class Impedances(NamedTuple):
    """What a conductor's surface shows to quasi-static fields. The last two have the order, from 1, first."""

    internal: Array  # 2πZ in Ω/m, of a round current
    flux_area: Array  # ∫ μr H_z r dr in the metal, for a round H_z of 1 on the surface
    penetration: Array  # l A_z over r ∂A_z/∂r / μr: μr at DC, and about μr lδ/r in strong skin effect
    transverse: Array  # r E_φ over l H_z, in Ω m


def region_of(metal: Metal, displacement: Array | float, gamma_squared: Array | float = 0.0) -> Region:
    """`displacement` is ωε0, or 0 to leave that current out."""
    admittivity = materialise(metal.admittivity + 1j * displacement)
    square = materialise(metal.omega_mu * 1j * admittivity - gamma_squared)
    return Region(admittivity, metal.permeability, square, metal.ideal)


def core_of(conductor: Conductor, displacement: Array | float, gamma_squared: Array | float = 0.0) -> Region:
    metal = region_of(conductor.core, displacement, gamma_squared)
    if (hollow := conductor.hollow) is None:
        return metal
    gamma0_squared = -displacement * conductor.core.omega_mu / conductor.core.permeability
    air = Region(1j * displacement, 1.0, gamma0_squared - gamma_squared + 0j, False)  # type: ignore[arg-type]
    return materialise(tree.mapped(lambda *both: xp.where(hollow, *both), air, metal))


def through_walls(
    across: Callable[[State, Region, Wall], State],
    state: State,
    metal_layers: tuple[MetalLayer, ...],
    order: int,
    displacement: Array | float,
    gamma_squared: Array | float = 0.0,
    inwards: bool = False,
) -> State:
    def step(state: State, layer: MetalLayer) -> State:
        inner, thickness, metal = layer
        region = region_of(metal, displacement, gamma_squared)._replace(ideal=metal.ideal & (thickness > 0))
        return across(state, region, wall_of(region.square, inner, thickness, order, inwards))

    if inwards:  # the first step gives the state its full shape
        *metal_layers, outermost = metal_layers  # type: ignore[assignment]
        state, metal_layers = step(state, outermost), metal_layers[::-1]
    return in_turn(step, state, metal_layers) if metal_layers else state


class _Fields(NamedTuple):
    """What is continuous from metal to metal, for the solutions of E and of H along a first axis."""

    value: Array  # E_z; H_z
    loop: Array  # r H_φ; ∫ μr H_z r dr
    higher: Array  # A_z; H_z
    slope: Array  # r ∂A_z/∂r / μr; r ∂H_z/∂r / y

    def or_ideal(self, ideal: Array) -> "_Fields":
        def either(own: Array, first: float) -> Array:
            return xp.stack([xp.where(ideal, first, own[0]), xp.where(ideal, 1 - first, own[1])])

        return materialise(_Fields(*map(either, self, (0, 1, 0, 1))))

    def across(self, region: Region, wall: Wall) -> "_Fields":
        weights = materialise(xp.stack(xp.broadcast_arrays(region.admittivity, region.permeability + 0j)))
        inverses = materialise(1 / weights)
        value, loop = wall.crossed_round(weights * self.value, self.loop)
        higher, slope = wall.crossed(self.higher, weights[::-1, None] * self.slope)
        return _Fields(value * inverses, loop, higher, slope * inverses[::-1, None]).or_ideal(region.ideal)

    def impedances(self, sign: float) -> Impedances:
        value, loop, higher, slope = self
        m = orders_from_one(higher.shape[1], higher.ndim - 1)
        return Impedances(
            sign * (value[0] / loop[0]),
            sign * (loop[1] / value[1]),
            sign * m * (higher[0] / slope[0]),
            sign / m * (slope[1] / higher[1]),
        )


def rod_impedance(metal: Metal, radius: Array) -> Array:
    """Eq. 6: Zb = q I0(qa) / (2πaσ I1(qa)) with q² = jωμσ, and 0 for an ideal wire."""
    area = radius**2
    qa_squared = times(metal.omega_mu * area, times_j(metal.admittivity))
    return times(1 / (2 * math.pi * area), metal.resistivity) * z_i0_over_i1(qa_squared)


def wire_impedances(conductor: Conductor, order: int, displacement: Array | float) -> Impedances:
    """`order` is at least 1."""
    core, area = core_of(conductor, displacement), conductor.radius**2
    depth = materialise(area * regular_ratios(materialise(area * core.square), order))
    slope = orders_from_one(order, depth.ndim) + core.square * depth[1:]
    weights = xp.stack(xp.broadcast_arrays(core.admittivity, core.permeability + 0j))
    higher = xp.broadcast_to(weights[::-1, None], (2, *slope.shape))
    fields = _Fields(xp.ones_like(weights), weights * depth[0], higher, xp.stack([slope, slope])).or_ideal(
        core.ideal
    )
    return through_walls(_Fields.across, fields, conductor.metal_layers, order, displacement).impedances(1.0)


def shield_impedances(walls: tuple[MetalLayer, ...], order: int, displacement: Array) -> Impedances:
    """Outside there is no net current, and only the static field of the others."""
    first = np.array([1.0 + 0j, 0.0]).reshape(2, *[1] * walls[0].inner.ndim)
    m = orders_from_one(order, first.ndim)
    outside = _Fields(first, 1 - first, first[:, None] * xp.ones_like(m), xp.stack([-m + 0j, 1 + 0j * m]))  # type: ignore[arg-type]
    return through_walls(_Fields.across, outside, walls, order, displacement, inwards=True).impedances(-1.0)
