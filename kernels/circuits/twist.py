"""The Z and Y of twisted pairs per metre of cable, from their means over straight cross-sections.

The terms in t = πs/λ are a fit to finite elements in helical coordinates. Matrices are (conductor, conductor,
point), against the boundary or else wire 0.
"""

import math
from typing import Any

from ..backend import Array, xp
from ..conductors.internal import direct_resistance
from ..conductors.static import skin_of
from ..geometry.limits import Limit
from ..geometry.section import CrossSection
from ..geometry.twist import twisted_pairs
from ..inputs.declarations import SIZES
from ..linalg.stacked import sum0

STEEPEST, THICKNESSES = 0.3, (0.13, 0.33)  # t and a/s, within which the fit was made


def _applied(matrix: Array, vector: Array) -> Array:
    return sum0(matrix * vector[:, None])


def _outer(left: Array, right: Array) -> Array:
    return left[:, None] * right[None]


def _balanced(matrix: Array, along: Array, dual: Array) -> tuple[Array, Array]:
    """The mean of a matrix and its copy with two wires exchanged, and its differential entry."""
    column = _applied(matrix, along)
    differential, both = sum0(column * along), _outer(column, dual) + _outer(dual, column)
    return matrix + (differential * _outer(dual, dual) - both) / 2, differential


def twisted(section: CrossSection, series: Array, shunt: Array) -> tuple[Array, Array]:
    def against_reference(weights: Array) -> Array:
        return weights if section.boundary.returns_current else weights[1:] - weights[0]

    penetration, resistance = skin_of(section, 1).penetration[:, 0], direct_resistance(section)
    reflection, reactance = (penetration - 1) / (penetration + 1), section.medium.omega_mu / math.pi
    for pair in twisted_pairs(section.batch):
        currents, voltages = pair.signs[-len(series) :], against_reference(pair.signs)
        (series, loop), (shunt, across) = (
            _balanced(series, currents, voltages),
            _balanced(shunt, voltages, currents),
        )
        t_squared = pair.steepness**2
        longer, logarithm = xp.sqrt(1 + t_squared) - 1, -xp.log(t_squared) / 2
        eddies = pair.of_wire(section.radius**2 * reflection) / pair.spacing**2 * (4 * logarithm - 3)
        added = longer * loop + reactance * t_squared * 1j * (logarithm - 1 + eddies)
        common = against_reference(abs(pair.signs))
        series = series + added / 4 * _outer(voltages, voltages)
        series = series + longer / 2 * pair.of_wire(resistance) * _outer(common, common)
        nearness = (1.9 * pair.spacing / section.shield.inner[0]) ** 2 if section.boundary.encloses else 0.0
        gain = t_squared * (0.8 - 0.16 * xp.log(t_squared + nearness))
        shunt = shunt + gain * across / 4 * _outer(currents, currents)
    return series, shunt


def _shapes(section: CrossSection) -> tuple[Any, Any]:
    """t and a/s of each pair."""
    pairs = twisted_pairs(section.batch)
    both = [(pair.steepness, pair.of_wire(section.radius) / pair.spacing) for pair in pairs]
    flat = xp.stack(xp.broadcast_arrays(*(one for shape in both for one in shape)))
    return flat[0::2], flat[1::2]


def _excess(section: CrossSection) -> Any:
    steepness, thickness = _shapes(section)
    return xp.maximum(
        steepness / STEEPEST, xp.maximum(THICKNESSES[0] / thickness, thickness / THICKNESSES[1])
    )


def _beyond_the_fit(section: CrossSection, pair: int) -> str:
    steepness, thickness = (values[pair] for values in _shapes(section))
    return (
        f"twisted pair {pair} has a lay of {math.pi / steepness:.3g} spacings, and wires whose radius is "
        f"{thickness:.2g} of their spacing{{place}}. The correction for twist was fitted from "
        f"{math.pi / STEEPEST:.3g} spacings, where it can be 4.5 % off, and to radii from {THICKNESSES[0]} "
        f"to {THICKNESSES[1]}"
    )


FIT_OF_TWIST = Limit(_excess, _beyond_the_fit, SIZES)
