"""The fields that metal allows on its surface: two solutions for each order, in the terms of the medium."""

import functools

from ..backend import Array, tree, xp
from ..backend.fusion import materialise
from ..constants import EPS0
from ..geometry.section import CrossSection
from ..special.radial import orders_from_one, regular_ratios
from ..special.wall import Wall
from . import skin
from .equivalent import Equivalent, equivalent_of, from_order_one, sheet_of_shield
from .waves import Region, Round, Surface, in_terms_of, unswamped


def _of_core(core: skin.Region, radius: Array, medium: Region, order: int) -> tuple[Round, Surface]:
    gamma_squared, square, area = medium.gamma0_squared - medium.square, core.square, radius**2
    depth = area * regular_ratios(area * square, order)
    lossy = xp.where(core.ideal, 0.0, 1.0)
    contrast = materialise(lossy * (medium.admittivity / core.admittivity))
    permeability = lossy * core.permeability / medium.permeability
    one = xp.ones_like(square)
    round_ = Round(
        xp.stack([contrast / depth[0], medium.permeability * one]),
        xp.stack([one, lossy * core.permeability * depth[0]]),
    )

    m, depth = orders_from_one(order, depth.ndim), depth[1:]
    inside, induced = materialise(m / (m + square * depth)), permeability / m * depth
    zero = xp.zeros_like(inside)
    return round_, Surface(
        xp.stack([contrast * inside, contrast + medium.gamma0_squared * induced]),
        xp.stack([permeability * inside, gamma_squared * induced]),
        xp.stack([zero, zero + 1]),
        xp.stack([zero + 1, -gamma_squared * (lossy / m * depth)]),
    )


def _or_ideal(ideal: Array, solutions: tuple[Round, Surface]) -> tuple[Round, Surface]:
    def either(values: Array, first: float, second: float) -> Array:
        return xp.stack([xp.where(ideal, first, values[0]), xp.where(ideal, second, values[1])])

    (axial, loop), (voltage, flux, along, current) = solutions
    return Round(either(axial, 0, 1), either(loop, 1, 0)), Surface(
        either(voltage, 0, 0), either(flux, 0, 0), either(along, 0, 1), either(current, 1, 0)
    )


def _across(
    medium: Region, solutions: tuple[Round, Surface], metal: skin.Region, wall: Wall
) -> tuple[Round, Surface]:
    """In metal u² is far from 0, so E_z and H_z can cross apart."""
    electric = materialise(metal.admittivity / medium.admittivity)
    magnetic = metal.permeability / medium.permeability
    round_, fields = in_terms_of(electric, magnetic, *solutions)
    voltage, flux, axial, current = materialise(unswamped(fields))
    m = orders_from_one(axial.shape[1], axial.ndim - 1)
    coupling, h_slope = materialise((medium.gamma0_squared - medium.square) / metal.square), voltage - flux
    (h, e), (h_slope, e_slope) = wall.crossed(
        xp.stack([axial, flux - coupling * h_slope]) / m, xp.stack([h_slope, current - coupling * axial])
    )
    axial, flux = m * h, m * e + coupling * h_slope
    fields = Surface(flux + h_slope, flux, axial, e_slope + coupling * axial)
    crossed = in_terms_of(1 / electric, 1 / magnetic, Round(*wall.crossed_round(*round_)), fields)
    return materialise(_or_ideal(metal.ideal, crossed))


def _under_sheet(
    medium: Region, solutions: tuple[Round, Surface], sheet: Array | None, radius: Array
) -> tuple[Round, Surface]:
    """The tangential H passes through a sheet, and the tangential E gains its impedance times that."""
    if sheet is None:
        return solutions
    (axial, loop), fields = solutions
    m, higher = orders_from_one(fields.axial.shape[1], fields.axial.ndim - 1), from_order_one(sheet)
    per_z, around = medium.admittivity / medium.gamma0_squared, radius**2 / m * higher * fields.axial
    round_ = Round(
        xp.stack([axial[0] + medium.admittivity * sheet[0] * loop[0], axial[1]]),
        xp.stack([loop[0], loop[1] + per_z * radius**2 * sheet[0] * axial[1]]),
    )
    flux = per_z * (m * higher * fields.current + (medium.gamma0_squared - medium.square) * around)
    return materialise(
        (
            round_,
            fields._replace(voltage=fields.voltage + medium.admittivity * around, flux=fields.flux + flux),
        )
    )


def of_wires(section: CrossSection, medium: Region, order: int) -> tuple[Round, Surface]:
    """The round TM solution has an r H_φ of 1."""
    wires = equivalent_of(section, order)
    return _under_sheet(medium, _of_smooth(section, wires, medium, order), wires.sheet, section.radius)


def _of_smooth(section: CrossSection, wires: Equivalent, medium: Region, order: int) -> tuple[Round, Surface]:
    conductor = wires.conductor
    common = (EPS0 * section.omega, medium.gamma0_squared - medium.square)
    solutions = materialise(
        _of_core(
            skin.core_of(conductor, *common),
            conductor.radius,
            medium,
            max(order, not section.cables.is_solid),
        )
    )
    if section.cables.is_solid:
        return solutions
    solutions = skin.through_walls(
        functools.partial(_across, medium), solutions, conductor.metal_layers, max(order, 1), *common
    )
    round_, fields = _or_ideal(wires.ideal, solutions)
    scale = xp.stack([1 / round_.loop[0], 1 / round_.axial[1]])
    return materialise(
        (Round(*(scale * part for part in round_)), tree.mapped(lambda part: part[:, :order], fields))
    )


def of_shield(section: CrossSection, medium: Region, order: int) -> tuple[Round, Surface]:
    """Outside it there is no net current, and only the static field of the higher orders, in air."""
    displacement = EPS0 * section.omega
    one = xp.ones((order, *section.shield.inner.shape), complex)
    in_air = (
        Round(xp.stack([one[0], 0 * one[0]]), xp.stack([0 * one[0], one[0]])),
        Surface(
            *(xp.stack([first * one, second * one]) for first, second in ((0, 1), (-1, 1), (-1, 0), (1, -1)))
        ),
    )
    outside = in_terms_of(medium.admittivity / (1j * displacement), medium.permeability, *in_air)
    across, gamma_squared = functools.partial(_across, medium), medium.gamma0_squared - medium.square
    shield, sheet = section.shield, sheet_of_shield(section)
    smooth = skin.through_walls(
        across, outside, shield.walls, order, displacement, gamma_squared, inwards=True
    )
    return _under_sheet(medium, smooth, None if sheet is None else -sheet, shield.inner)
