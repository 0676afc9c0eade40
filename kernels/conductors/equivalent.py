"""What the fields meet in place of a wire or a shield as it is built: smooth round metal, under a thin sheet.

Strands become one solid wire, whose complex conductivity is a fit to their exact response. Magnetic strands
defeat that fit, and become an ideal wire under a sheet that has that response. A rough surface is a sheet
too.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..backend import Array, ops, tree, xp
from ..backend.fusion import materialise, reduce_any
from ..batching.chunks import map_chunks
from ..constants import MU0
from ..geometry.cables import EQUIVALENT_RADII, Conductor, MetalLayer, Strands
from ..geometry.media import MAGNETIC_FROM, Metal
from ..geometry.section import CrossSection
from ..special.bessel_i import z_i0_over_i1
from ..special.elementary import horner, reciprocal, times, times_j
from .bundle import STRAND_ORDER, penetrations_of
from .roughness import added_impedance
from .skin import wire_impedances

# Of g(v), for each number of strands.
_FIT = {
    7: (1, -0.0555, 0.0248, -0.0283, 0.0518),
    19: (1, 0.1262, 0.0171, -0.3347, 0.2495),
    37: (1, 0.3174, -0.4822, 0.2293, 0.0137),
}
_BUNDLES_AT_ONCE = 16


class Equivalent(NamedTuple):
    conductor: Conductor
    ideal: Array  # whether the metal under the sheet is
    # The sheet's impedance over the radius, in Ω/m, (order from 0, wire[, point]). One row serves all orders.
    sheet: Array | None = None


def equivalent_of(section: CrossSection, order: int) -> Equivalent:
    cables = section.cables
    found = Equivalent(cables.conductor, cables.ideal)
    if strands := cables.strands:
        found = found._replace(conductor=_solid_for(section, strands))
        if cables.may_have_magnetic_strands:
            found = _with_magnetic_strands(section, strands, found, order)
    if cables.roughness is None:
        return found
    radius = cables.radius
    if strands:  # the current runs on more surface than the solid wire has
        radius = strands.radius * strands.by_count({n: (n * sum(fit)) ** 0.5 for n, fit in _FIT.items()}, 1.0)
    rough = materialise(times(1 / radius, added_impedance(cables.metal, cables.roughness)))[None]
    return found._replace(sheet=rough if found.sheet is None else found.sheet + rough)


def sheet_of_shield(section: CrossSection) -> Array | None:
    """As in `Equivalent`."""
    shield = section.shield
    if shield.roughness is None:
        return None
    stretch = shield.braid.stretch if shield.braid else 1.0
    return materialise(times(stretch / shield.inner, added_impedance(shield.face, shield.roughness)))[None]


def from_order_one(sheet: Array) -> Array:
    return sheet if len(sheet) == 1 else sheet[1:]


def _of_one_strand(section: CrossSection) -> tuple[Array, Array]:
    """2πZ, and 1/ρ1."""
    if not section.cables.is_solid:
        found = wire_impedances(section.cables.conductor, 1, 0.0)
        return found.internal, found.penetration[0]
    metal, area = section.cables.metal, section.cables.conductor.radius**2
    ratio = z_i0_over_i1(times(metal.omega_mu * area, times_j(metal.admittivity)))
    return times(1 / area, metal.resistivity) * ratio, times(metal.permeability, reciprocal(ratio - 1))


def _solid_for(section: CrossSection, strands: Strands) -> Conductor:
    """(qa)² = N ρ0 (1 + ρ1) g(v), with v = (ρ1 − 1) / (ρ1 − ½)."""
    internal, penetration = materialise(_of_one_strand(section))
    fit = [
        strands.by_count(dict(zip(_FIT, terms, strict=True)), 1.0)
        for terms in zip(*_FIT.values(), strict=True)
    ]
    gain = horner(fit, (1 - penetration) * reciprocal(1 - times(0.5, penetration)))
    radius, ideal = section.radius, section.ideal
    resistivity = times(
        xp.where(ideal, 0.0, radius**2 / strands.number),
        internal * penetration * reciprocal((1 + penetration) * gain),
    )
    solid = Metal(materialise(resistivity), xp.ones(()), MU0 * section.omega, ideal)
    return _replaced(section.cables.conductor, strands.number > 1, solid, radius)


def _replaced(conductor: Conductor, where: Array, metal: Metal, radius: Array) -> Conductor:
    """With a solid wire in place of some."""
    either = functools.partial(tree.mapped, functools.partial(xp.where, where))
    layers = tuple(either(MetalLayer(radius, xp.zeros(()), metal), layer) for layer in conductor.metal_layers)
    return Conductor(
        either(metal, conductor.core), either(radius, conductor.radius), conductor.hollow, layers
    )


def _with_magnetic_strands(
    section: CrossSection, strands: Strands, fitted: Equivalent, order: int
) -> Equivalent:
    one, reactance = section.cables.conductor, MU0 * section.omega
    magnetic = one.core.permeability > MAGNETIC_FROM
    for layer in one.metal_layers:
        magnetic = magnetic | ((layer.thickness > 0) & (layer.material.permeability > MAGNETIC_FROM))
    magnetic = magnetic & (strands.number > 1) & ~section.ideal
    found = wire_impedances(one, STRAND_ORDER, 0.0)
    of_strand = materialise(
        xp.concatenate([times(-1 / reactance, times_j(found.internal))[None], found.penetration])
    )
    exact = xp.zeros_like(of_strand[:3])
    for count in EQUIVALENT_RADII:
        chosen = magnetic & (strands.number == count)
        bundles = functools.partial(_of_bundles, count)
        exact = xp.where(
            chosen, ops.cond(reduce_any(chosen), bundles, lambda strand: strand[:3], of_strand), exact
        )
    # Beyond order 2 the bundle's surface impedance changes as a solid wire's would between its two limits.
    orders = np.arange(3.0, order + 1).reshape(-1, *[1] * magnetic.ndim)
    higher = exact[2] * reciprocal(2 + (orders - 2) * exact[2])
    sheet = xp.concatenate([exact[:2], exact[2:] / 2, higher])[: order + 1]
    ideal = Metal(xp.zeros((), complex), xp.ones(()), reactance, xp.bool(True))
    conductor = _replaced(fitted.conductor, magnetic, ideal, section.radius)
    return Equivalent(conductor, fitted.ideal | magnetic, materialise(times(reactance, times_j(sheet))))


def _of_bundles(count: int, strand: Array) -> Array:
    def of_some(strand: Array) -> Array:
        return penetrations_of(count, strand).T

    flat = map_chunks(of_some, _BUNDLES_AT_ONCE, strand.reshape(len(strand), -1))
    return flat.T.reshape(3, *strand.shape[1:])
