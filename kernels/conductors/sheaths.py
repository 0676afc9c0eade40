"""The conductors around a cable's core: what they show to a model, and what they add between each other.

A tube has an inner, an outer and a transfer impedance (Schelkunoff, Bell Syst. Tech. J. 13, 1934), and each
gap between conductors carries a loop of current (Wedepohl and Wilcox, Proc. IEE 120, 1973).
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..backend import Array, xp
from ..backend.fusion import materialise
from ..geometry.cables import DielectricLayer, MetalLayer, Sheath
from ..geometry.section import CrossSection
from ..linalg.stacked import where
from ..special.radial import orders_from_one
from ..special.wall import wall_of
from .skin import region_of, rod_impedance


class Tube(NamedTuple):
    """In Ω/m. All are 0 where it is not there."""

    inner: Array
    outer: Array
    transfer: Array

    def under(self, other: "Tube") -> "Tube":
        """The two as one, where they touch."""
        between = self.outer + other.inner
        share = 1 / xp.where(between == 0, 1, between)
        return Tube(
            self.inner - self.transfer**2 * share,
            other.outer - other.transfer**2 * share,
            self.transfer * other.transfer * share,
        )


class Gap(NamedTuple):
    """Across some layers of insulation."""

    impedance: Array  # jωL in Ω/m
    inverse_shunt: Array  # 1/Y in Ω m


def gap_across(layers: Sequence[DielectricLayer]) -> Gap:
    logarithms = [(xp.log1p(one.thickness / one.inner) / (2 * math.pi), one.material) for one in layers]
    return Gap(
        sum((1j * material.omega_mu * one for one, material in logarithms), xp.zeros(())),
        sum((one / material.admittivity for one, material in logarithms), xp.zeros(())),
    )


def _thick(layer: MetalLayer) -> MetalLayer:
    """With a placeholder where it is not there."""
    return layer._replace(thickness=xp.where(layer.thickness > 0, layer.thickness, layer.inner))


def _solid_tube(layer: MetalLayer) -> Tube:
    wall, one = wall_of(region_of(layer.material, 0.0).square, layer.inner, layer.thickness, 1), np.eye(2)
    value, loop = wall.crossed_round(*(xp.reshape(row + 0j, (2, *[1] * layer.inner.ndim)) for row in one))
    scale = layer.material.resistivity / (2 * math.pi * loop[0])
    return Tube(scale * loop[1], scale * value[0], scale * wall.round_factor)


def _beside_strands(layer: MetalLayer, count: Array) -> tuple[Array, Array]:
    """What a ring adds to ln(r2/r1) of the gap within it, and of the gap outside."""
    middle = layer.inner + layer.thickness / 2
    own = xp.log(2 * middle / (count * layer.thickness)) / count
    return own + xp.log(middle / layer.inner), own + xp.log((layer.inner + layer.thickness) / middle)


def _ring(layer: MetalLayer, count: Array) -> Tube:
    zeta = 1j * layer.material.omega_mu / layer.material.permeability / (2 * math.pi)
    strands, (within, outside) = (
        rod_impedance(layer.material, layer.thickness / 2) / count,
        _beside_strands(layer, count),
    )
    between = xp.log((2 * layer.inner + layer.thickness) / (count * layer.thickness)) / count
    return Tube(strands + zeta * within, strands + zeta * outside, strands + zeta * between)


def _tube_of(sheath: Sheath) -> Tube:
    whole, begun = Tube(*[xp.zeros((), complex)] * 3), xp.zeros((), bool)
    for k, (layer, count) in enumerate(zip(sheath.metals, sheath.strands, strict=True)):
        tube = _solid_tube(_thick(layer))
        if count is not None:
            tube = where(count > 0, _ring(_thick(layer), xp.maximum(count, 1)), tube)
        tube = where(begun, whole.under(tube), tube) if k else tube
        whole, begun = materialise(where(layer.thickness > 0, tube, whole)), begun | (layer.thickness > 0)
    return whole


def _gap_under(sheath: Sheath) -> Gap:
    """A ring that lies on plain insulation leaves some of the field between its strands."""
    gap, added = gap_across(sheath.gap), xp.zeros(())
    for layer, count in reversed(list(zip(sheath.metals, sheath.strands, strict=True))):
        own = 0.0 if count is None else (count > 0) * _beside_strands(_thick(layer), xp.maximum(count, 1))[0]
        added = xp.where(layer.thickness > 0, own, added)
    if all(count is None for count in sheath.strands):
        return gap
    inverse = xp.zeros((), complex)
    for under, conductivity in zip(sheath.gap, sheath.conductivities, strict=True):
        inverse = xp.where(under.thickness > 0, (conductivity == 0) / under.material.admittivity, inverse)
    return gap._replace(inverse_shunt=gap.inverse_shunt + added / (2 * math.pi) * inverse)


def outer_impedance(section: CrossSection, of_core: Array) -> Array:
    """Of each cable's outermost conductor, for a current that returns outside it."""
    return functools.reduce(
        lambda inside, sheath: xp.where(sheath.present, _tube_of(sheath).outer, inside),
        section.cables.sheaths,
        of_core,
    )


def outer_penetration(section: CrossSection, of_core: Array) -> Array:
    """`Impedances.penetration` on the outermost metal. A ring of strands lets these harmonics through."""
    orders = orders_from_one(len(of_core), of_core.ndim)

    def through_space(penetration: Array, inner: Array, outer: Array) -> Array:
        reflection = (penetration - 1) / (penetration + 1) * (inner / outer) ** (2 * orders)
        return (1 + reflection) / (1 - reflection)

    def through_metal(penetration: Array, layer: MetalLayer) -> Array:
        metal = layer.material
        wall = wall_of(region_of(metal, 0.0).square, layer.inner, layer.thickness, len(orders))
        value, slope = wall.crossed(penetration / orders, metal.permeability + 0j)
        return xp.where(metal.ideal, 0, orders * metal.permeability * value / slope)

    found = state = of_core
    for sheath in section.cables.sheaths:
        state = through_space(state, sheath.gap[0].inner, sheath.gap[-1].outer)
        for layer, count in zip(sheath.metals, sheath.strands, strict=True):
            is_tube = (layer.thickness > 0) & (True if count is None else count == 0)
            in_space = through_space(state, layer.inner, layer.inner + layer.thickness)
            state = materialise(xp.where(is_tube, through_metal(state, _thick(layer)), in_space))
        found = xp.where(sheath.present, state, found)
    return found


def within_cables(section: CrossSection, of_core: Array) -> tuple[Array, Array]:
    """What the loops inside each cable add to Z and to 1/Y, as (conductor, conductor, wire, point).

    Every wire has a row for each sheath here. Loop i is the gap outside conductor i, and carries the sum of
    the currents within it. The outermost loop is the model's.
    """
    sheaths = section.cables.sheaths
    tubes, size = [_tube_of(sheath) for sheath in sheaths], len(sheaths) + 1
    series = inverse_shunt = xp.zeros((size, size, 1, 1), complex)
    inside = np.tri(size)[..., None, None]  # (loop, conductor)
    for loop, (sheath, tube) in enumerate(zip(sheaths, tubes, strict=True)):
        counts = functools.reduce(xp.logical_or, (one.present for one in sheaths[loop:]))
        gap, under = _gap_under(sheath), tubes[loop - 1].outer if loop else of_core
        own, with_next = inside[loop][:, None] * inside[loop], inside[loop][:, None] * inside[loop + 1]
        series = series + own * (counts * (under + gap.impedance + tube.inner))
        series = series - (with_next + np.swapaxes(with_next, 0, 1)) * tube.transfer
        inverse_shunt = inverse_shunt + own * (counts * gap.inverse_shunt)
    return series, inverse_shunt
