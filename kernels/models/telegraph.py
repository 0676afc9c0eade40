"""`telegraph`: the telegrapher's equations with the wide-spacing formulas (eqs. 16 to 22 and 26 to 28).

No displacement current flows along the line, so the currents sum to zero or return through the ground plane.
"""

import dataclasses
import math

from ..backend import Array, xp
from ..backend.fusion import FusionPolicy, materialise
from ..conductors.internal import internal_impedance
from ..conductors.sheaths import gap_across
from ..engine.model import Model, for_each_mode
from ..engine.root_finder import RootFinder
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary
from ..linalg.stacked import identity, sum0
from ..modes.modes import Roots
from ..special.elementary import abs2
from .earth import buried, quasi_tem
from .earth.limits import BURIED, QUASI_TEM
from .thin.field import round_field
from .thin.impedances import scaled_internal_impedance
from .thin.limits import THIN_WIRES, small_arguments
from .thin.loops import Loops, loop_roots, potential_coefficients, wire_equations, workspace


def mode_count(wire_count: int, boundary: Boundary) -> int:
    if wire_count == 1 and not boundary.returns_current:
        raise ValueError(
            "model 'telegraph' needs a return path: two or more wires, or a ground plane. "
            "For the surface wave of one wire use model 'hankel'"
        )
    return wire_count if boundary.returns_current else wire_count - 1


def _loops(section: CrossSection) -> Loops:
    """Each wire with the ground plane, or else with the best conductor, which swamps no other's impedance."""
    impedance, count = materialise(scaled_internal_impedance(section)), section.wire_count
    if section.boundary.returns_current:
        return Loops(xp.asarray(identity(count)), impedance, xp.zeros_like(impedance[0]))
    if count == 2:
        return Loops(
            xp.array([[[1.0]], [[-1.0]]]), impedance[:1] + impedance[1:], xp.zeros_like(impedance[0])
        )
    best = materialise(xp.argmin(materialise(abs2(impedance)), axis=0, keepdims=True))
    wire = xp.arange(count)[:, None]
    before_best = wire[:-1] < best
    out = xp.where(before_best, wire[:-1], wire[1:])
    currents = (wire[:, None] == out[None]).astype(float) - (wire == best)[:, None].astype(float)
    own = xp.where(before_best, impedance[:-1], impedance[1:])
    return Loops(
        materialise(currents), materialise(own), materialise(sum0(xp.where(wire == best, impedance, 0)))
    )


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    return loop_roots(section, _loops(section))


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """Each wire's eq. 42 less the best conductor's, as in eq. 26, and in that one's place ΣI = 0."""
    rows = wire_equations(section, g)
    if section.boundary.returns_current:
        return rows
    best = (
        xp.arange(section.wire_count)[:, None] == xp.argmin(abs2(scaled_internal_impedance(section)), axis=0)
    )[:, None]
    return xp.where(best, g**2, rows - xp.where(best, rows, 0).sum(axis=0))


def line_matrices(section: CrossSection) -> tuple[Array, Array, Array]:
    """Z = diag(Zb) + jωL (eq. 20) and the inverse of Y = G + jωC (eqs. 18 and 27)."""
    coefficients = materialise(potential_coefficients(section) / (2 * math.pi))
    external = 1j * section.medium.omega_mu * coefficients
    internal = xp.where(section.diagonal, materialise(internal_impedance(section))[None], 0)
    return (internal + external, coefficients * materialise(1 / section.medium.admittivity), xp.bool(True))


def classical_matrices(section: CrossSection) -> tuple[Array, Array, Array]:
    """The same with insulation, in series with the medium, and with cables in the earth."""
    if section.boundary.is_penetrable:
        magnetic, electric = buried.potentials(section)
    else:
        magnetic = electric = (
            buried.over_a_plane(section) if section.boundary.mirrors else -xp.log(section.outer_distances)
        )
    medium, jacket = section.medium, gap_across(section.cables.layers)
    own = materialise((internal_impedance(section) + jacket.impedance, jacket.inverse_shunt))
    series, inverse_shunt = (xp.where(section.diagonal, one[None], 0) for one in own)
    return (
        series + medium.omega_mu / (2 * math.pi) * 1j * magnetic,
        inverse_shunt + electric * materialise(1 / (2 * math.pi * medium.admittivity)),
        xp.isfinite(magnetic).all(axis=(0, 1)),
    )


OVER_EARTH = Model(
    name="telegraph",
    stages=(RootFinder("eigenvalues", quasi_tem.roots, workspace),),
    field=None,
    system=quasi_tem.system,
    limits=(*THIN_WIRES, small_arguments()),
    boundaries={Boundary.EARTH: QUASI_TEM},
    line_matrices=quasi_tem.line_matrices,
    tolerance=1e-8,
)
CLASSICAL = dataclasses.replace(
    OVER_EARTH,
    limits=THIN_WIRES,
    boundaries={Boundary.OPEN: (), Boundary.PLANE: (), Boundary.EARTH: (*QUASI_TEM, *BURIED)},
    takes_insulation=True,
    line_matrices=classical_matrices,
    variant=("classical",),
)
MODEL = Model(
    name="telegraph",
    stages=(RootFinder("eigenvalues", roots, workspace),),
    field=round_field,
    system=system,
    mode_count=mode_count,
    limits=(*THIN_WIRES, small_arguments()),
    line_matrices=line_matrices,
    replacements={Boundary.EARTH: OVER_EARTH},
    without_modes=CLASSICAL,
)
