"""A forecast of the order that a point needs, on the host. `truncation` checks it afterwards.

Each wire sees a chain of images in each neighbour. An image of strength s at a distance ρ from the axis of a
wire of radius b changes the result by about s (b/ρ)^2m at order m, so the orders beyond M add up to a
geometric series. The forecast is the M at which the worst such series reaches the aim.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...conductors.estimates import surface_impedance
from ...geometry.section import CrossSection
from ...inputs.declarations import Values
from ...linalg.stacked import all0
from .static.enclosure import ORDERS_FOR_EACH
from .static.over_earth import for_electric_field, for_magnetic_field
from .truncation import limit_ratio, shield_ratios

# The aims, as shares of the tolerance. α is more sensitive than the matrices are, and the check has a margin
# of its own. A second try costs the full solution most, so it aims lowest.
_FULL_AIM, _ELECTRIC_AIM, _MAGNETIC_AIM = 1 / 50, 1 / 25, 1 / 8
_SHIELDED_AIM = 1 / 4  # a shield draws the field away from the gaps between the wires
_CLOSE_NEIGHBOURS = 2  # whose magnetic errors add up, at most. The electric aim has room for them.
_LARGE = 0.1  # |u| times half the width, from where the quasi-static stage seldom meets the default tolerance
_COLLINEAR = 1 - 1e-14  # leaves 1e-7 of a radian, whose effect is its square
_BEYOND_REACH = 1e6  # stands for the order of metals that all but touch
_IMAGES = 24  # of a chain: later ones of touching coatings are too weak to count up to εr = 10
# A medium that conducts better than the coating sends little flux through the gap, and takes little of the
# voltage. Its images reflect no more than this, and fade beyond this contrast (benchmarks/fit_constants.py).
_DENSE_REFLECTION, _DENSE_CONTRAST = 0.6, 100.0


class _Neighbours(NamedTuple):
    """Every wire k with every other source j. What belongs to a wire is (wire, point)."""

    k: np.ndarray
    j: np.ndarray
    distance: np.ndarray
    contrast: np.ndarray  # the medium's admittance over that of each wire's outermost layer
    equivalent: np.ndarray  # the radius of a bare wire with the same capacitance


def _pairs_of(section: CrossSection) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count, x, y = section.wire_count, section.x, section.y
    k, j = np.nonzero(~np.eye(count, section.source_count, dtype=bool))
    side, j = np.where(j < count, 1, -1)[:, None], j % count
    return k, j, np.sqrt((x[k] - x[j]) ** 2 + (y[k] - side * y[j]) ** 2)


def _neighbours_of(section: CrossSection) -> _Neighbours:
    contrast = np.asarray(section.medium.admittivity / section.cables.jacket.admittivity)
    equivalent = section.outer_radius
    for layer in section.cables.layers:
        share = np.minimum(abs(section.medium.admittivity / layer.material.admittivity), 1)
        equivalent = equivalent * (layer.inner / layer.outer) ** share
    return _Neighbours(*_pairs_of(section), contrast, np.asarray(equivalent))


def _order_for(aim: float, strength: Values, ratio: Values) -> np.ndarray:
    """The M at which the terms strength × ratio^m beyond it add up to the aim."""
    tiny = np.finfo(float).tiny
    ratio = np.clip(ratio, tiny, 1 - 1e-9)
    return np.log(np.maximum(strength, tiny) / (aim * (1 - ratio))) / -np.log(ratio) - 1


def _peak(orders: Iterator[np.ndarray]) -> np.ndarray:
    """Of a chain of images, which come nearer and grow weaker. On unlike wires two such chains take turns."""
    peak, since = next(orders), np.zeros((), int)
    for order in itertools.islice(orders, _IMAGES - 1):
        rises = (since < 2) & (order > peak)
        peak, since = np.where(rises, order, peak), np.where(rises, 0, since + 1)
        if since.min(initial=2) >= 2:
            break
    return peak


def _reflections(section: CrossSection, contrast: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of each wire's surface: the factor from one image to the next, and the strength of the first."""
    coated, permeability = section.cables.insulated, section.medium.permeability
    electric = np.minimum(
        abs((contrast - 1) / (contrast + 1)), np.where(abs(contrast) > 1, _DENSE_REFLECTION, 1)
    )
    magnetic = abs(permeability - 1) / (permeability + 1)
    reflection = np.where(coated, np.maximum(electric, magnetic), 1)
    return reflection, reflection * np.where(coated, np.clip(_DENSE_CONTRAST / abs(contrast), magnetic, 1), 1)


def _static_order(section: CrossSection, neighbours: _Neighbours, aim: float) -> np.ndarray:
    """For the conductors, and for the chain of images that two dielectric surfaces add."""
    (k, j, distance, contrast, equivalent), outer_radius = neighbours, section.outer_radius
    order = np.maximum(_order_for(aim, 1.0, limit_ratio(equivalent[k], equivalent[j], distance)), 0)
    if not section.cables.insulated.any():
        return order

    reflection, first = _reflections(section, contrast)

    def of_images() -> Iterator[np.ndarray]:
        strength = first[k]
        in_k = in_j = np.zeros_like(distance)  # how far the latest image in each lies from its axis
        while True:
            yield _order_for(aim, strength, (outer_radius[k] / (distance - in_j)) ** 2)
            in_k, in_j = outer_radius[k] ** 2 / (distance - in_j), outer_radius[j] ** 2 / (distance - in_k)
            strength = strength * reflection[k] * reflection[j]

    return np.maximum(order, _peak(of_images()))


def _shielded_order(section: CrossSection, radius: Values, aim: float, shield_orders: int) -> np.ndarray:
    """For conductors of this radius in a shield that has so many orders for each of theirs."""
    own, of_shield = shield_ratios(radius, section.off_centre, section.shield.inner)
    return _order_for(aim, 1.0, np.maximum(own, of_shield**shield_orders)).max(axis=0)


def _shielded_images(
    section: CrossSection, neighbours: _Neighbours, aim: float, shield_orders: int
) -> np.ndarray:
    """`_static_order` between each wire and the shield."""
    order = _shielded_order(section, neighbours.equivalent, aim, shield_orders)
    if not section.cables.insulated.any():
        return order
    outer_radius, offset, shield = section.outer_radius, section.off_centre, section.shield.inner
    reflection, first = _reflections(section, neighbours.contrast)

    def of_images() -> Iterator[np.ndarray]:
        strength, inside = first, 0 * offset
        while True:
            place = offset + inside
            # The radius over the way to the shield's image.
            nearness = outer_radius * place / (shield**2 - offset * place)
            inside = outer_radius * nearness
            by_wire = _order_for(aim, strength, nearness**2)
            strength = strength * reflection
            by_shield = _order_for(aim, strength, ((offset + inside) / shield) ** (2 * shield_orders))
            yield np.stack(np.broadcast_arrays(by_wire, by_shield))

    return np.maximum(order, _peak(of_images()).max(axis=(0, 1)))


def _binding(section: CrossSection) -> tuple[Values, Values]:
    """|u²| in each coating, and the |u| that each metal gives a wave over a flat surface."""
    medium = section.medium
    each = (
        (layer.thickness > 0) * abs(layer.material.gamma0_squared - medium.gamma0_squared)
        for layer in section.cables.layers
    )
    guided = np.max(np.broadcast_arrays(*each), axis=0)
    return guided, abs(medium.admittivity) * surface_impedance(section)


def _wave_order(section: CrossSection, neighbours: _Neighbours, aim: float) -> np.ndarray:
    """A field that decays as exp(−ur) gathers in a gap over an angle of 1/√(ub), and harmonic m of that bump
    is exp(−m²/ub). In a coating it forms standing waves instead, with up to |u| b nodes around the wire.
    """
    k, j, distance, contrast, equivalent = neighbours
    medium, outer_radius, coated = section.medium, section.outer_radius, section.cables.insulated
    guided, of_metal = _binding(section)
    # |u| over a flat surface: the metal's surface impedance binds the field, and so does the coating.
    flat = of_metal + np.minimum(
        guided * section.cables.thickness * np.minimum(abs(contrast), 1), np.sqrt(guided)
    )
    bound = np.where(coated & (abs(contrast) * medium.permeability > 1), 0, flat)  # a fast wave is not
    gap = np.maximum(distance - outer_radius[k] - outer_radius[j], 0)
    # How many e-folds above the aim the neighbour's field still is, at half that rate of decay.
    e_folds = np.maximum(-np.log(aim) - 0.5 * np.minimum(bound[k], bound[j]) * gap, 0)
    decay = np.maximum(flat[k], flat[j])
    decay = decay + np.sqrt(decay / abs(distance - equivalent[k] - equivalent[j]))  # a narrow gap binds more
    nodes = np.where(e_folds > 0, np.sqrt(guided[k]) * outer_radius[k], 0)
    return np.maximum(np.sqrt(e_folds * outer_radius[k] * decay), nodes)


def needed_order(section: CrossSection, tolerance: float) -> np.ndarray:
    """Of the full solution, for each point of a NumPy batch that can exist."""
    neighbours = _neighbours_of(section)
    aim = (_SHIELDED_AIM if section.boundary.encloses else _FULL_AIM) * tolerance
    # The modes of ideal wires beside others owe all their g to the higher harmonics.
    perfect = (section.ideal & ~section.cables.insulated).sum(axis=0)
    spare = np.where(perfect < section.wire_count, perfect, 0)
    orders = np.hypot(_static_order(section, neighbours, aim), _wave_order(section, neighbours, aim))
    order = orders.max(axis=0, initial=0)
    if section.boundary.encloses:
        order = np.maximum(order, _shielded_images(section, neighbours, aim, 1))
    return np.minimum(order + spare, _BEYOND_REACH)


def _are_collinear(section: CrossSection) -> Values:
    x, y = section.x, section.y
    if section.boundary.encloses:  # the squares of places on a line through the centre have one phase
        squares = (x + 1j * y) ** 2
        return abs(squares.sum(axis=0)) >= _COLLINEAR * abs(squares).sum(axis=0)
    return section.always_collinear or not section.boundary.mirrors and all0(x == x[0]) | all0(y == y[0])


def static_truncations(section: CrossSection, tolerance: float) -> np.ndarray:
    """Bare wires get one order for both problems, whose errors then cancel in their small difference."""
    if section.boundary.is_penetrable:
        return _over_earth(section, tolerance)
    (k, j, distance), shielded = _pairs_of(section), section.boundary.encloses
    aim = _MAGNETIC_AIM * tolerance / min(max(section.source_count + shielded - 1, 1), _CLOSE_NEIGHBOURS)
    magnetic = _order_for(
        aim, 1.0, limit_ratio(section.radius[k], section.radius[j], distance).max(axis=0, initial=0)
    )
    if shielded:
        magnetic = np.maximum(magnetic, _shielded_order(section, section.radius, aim, ORDERS_FOR_EACH))
    electric = magnetic
    if (coated := section.cables.insulated.any(axis=0)).any():
        neighbours, aim = _neighbours_of(section), _ELECTRIC_AIM * tolerance
        images = _static_order(section, neighbours, aim).max(axis=0, initial=0)
        if shielded:
            images = np.maximum(images, _shielded_images(section, neighbours, aim, ORDERS_FOR_EACH))
        electric = np.where(coated, images, magnetic)
    truncations = np.broadcast_arrays(electric, magnetic, _are_collinear(section))
    return np.minimum(np.stack(truncations, axis=-1), _BEYOND_REACH)


def _over_earth(section: CrossSection, tolerance: float) -> np.ndarray:
    electric = static_truncations(for_electric_field(section), tolerance)
    _, magnetic, collinear = static_truncations(for_magnetic_field(section), tolerance).T
    collinear = np.where(all0(section.y < 0), collinear, electric[:, 2])
    return np.stack(np.broadcast_arrays(np.maximum(electric[:, 0], magnetic), magnetic, collinear), axis=-1)


def keeps_contrast(section: CrossSection) -> Values:
    """Where the electric problem hardly changes with the frequency, as it does in a medium that conducts."""
    conducts = section.medium_conducts_at_dc | section.has_semiconductors
    return ~conducts | all0(~section.cables.insulated)


def is_electrically_large(section: CrossSection) -> np.ndarray:
    guided, of_metal = _binding(section)
    return (guided + of_metal / section.radius).max(axis=0) * (section.width / 2) ** 2 > _LARGE**2
