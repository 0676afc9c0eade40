"""The quasi-static solution, in steps by what they depend on.

prepare    once for a geometry: the electric problem
evaluate   at each frequency, or at a few from which the rest are interpolated: n × n matrices
modes, or matrices    at each point, with an estimate of the error of all three steps
"""

from typing import Any

from ....backend import Array, ops, xp
from ....backend.fusion import Runner, in_one_function, loop_by_loop
from ....batching.packing import Arrays
from ....batching.steps import Step, point_first
from ....geometry.section import CrossSection
from ....inputs.boundary import Boundary
from ....modes.modes import Roots, finish
from ....outputs import MODE_OUTPUTS
from ..static.enclosure import ORDERS_FOR_EACH
from ..static.multipoles import Expansion, Multipoles
from ..static.potentials import (
    ALONG_THE_LANES,
    Potential,
    electric_potential,
    loop_error,
    magnetic_potential,
    metals_of,
    series_and_inverse_shunt,
    solved_size,
)
from ..truncation import Errors, Route
from . import reduced
from .correction import dispersion_of
from .modes import modes_of
from .reduced import Reduced, packed, unpacked

_COPIES = 4  # of a static system's matrix, alive at once


def _expansions(route: Route) -> tuple[Expansion, Expansion]:
    return Expansion(route.electric, route.straight), Expansion(route.magnetic, route.straight)


def _step(function: Any, wire_count: int, boundary: Boundary, expansion: Expansion, *settings: Any) -> Step:
    size = expansion.unknowns(wire_count)
    joins = solved_size(wire_count, boundary, expansion) <= ALONG_THE_LANES
    of_shield = _COPIES * ORDERS_FOR_EACH * expansion.unknowns(1) * boundary.encloses
    workspace = 16 * size * (_COPIES * size + of_shield + 16 * wire_count)
    return Step(function, (expansion, *settings), workspace, in_one_function if joins else loop_by_loop)


def _electric_rows(expansion: Expansion, section: CrossSection) -> Arrays:
    electric = electric_potential(section, expansion)
    return {"electric": electric.matrix, "tail": electric.tail, "incoming": electric.incoming}


def _reduced(expansion: Expansion, for_modes: bool, section: CrossSection, prepared: Arrays) -> Reduced:
    electric = Potential(prepared["electric"], prepared["tail"], prepared["incoming"])
    multipoles, metals = Multipoles(section, expansion), metals_of(section, expansion.order)
    magnetic = magnetic_potential(multipoles, metals)
    tails = xp.stack([packed(electric.tail), packed(magnetic.tail)])
    static = Reduced(packed(electric.matrix), packed(magnetic.matrix), tails)
    if not for_modes:
        return static
    matrices, *rest = dispersion_of(multipoles, metals, electric, magnetic)
    return Reduced(*static[:3], ops.vmap(packed)(matrices), *rest)


def prepare(expansion: Expansion, section: CrossSection, rows: Arrays, run: Runner) -> Arrays:
    return run(lambda section: point_first(_electric_rows(expansion, section)))(section)


def evaluate(
    expansion: Expansion, for_modes: bool, section: CrossSection, rows: Arrays, run: Runner
) -> Arrays:
    return run(lambda *given: point_first(_reduced(expansion, for_modes, *given)._asdict()))(section, rows)


def _reduced_in(rows: Arrays) -> Reduced:
    return Reduced(**{name: rows[name] for name in Reduced._fields if name in rows})


def modes(section: CrossSection, rows: Arrays, run: Runner) -> Arrays:
    def finished(section: CrossSection, roots: Roots, errors: Errors) -> Arrays:
        found = finish(section, roots, xp.ones(errors.other.shape, bool))
        return {name: getattr(found, name) for name in MODE_OUTPUTS} | {"errors": xp.stack(errors, axis=-1)}

    return run(finished)(section, *modes_of(section, _reduced_in(rows), rows["wobble"], rows["alike"], run))


def line_matrices(section: CrossSection, rows: Arrays) -> tuple[Array, Array, Errors]:
    size, boundary = section.wire_count, section.boundary
    electric, magnetic, wobble = (unpacked(rows[name], size) for name in ("electric", "magnetic", "wobble"))
    errors = Errors(
        loop_error(boundary, electric, unpacked(rows["tails"][0], size)),
        loop_error(boundary, magnetic, unpacked(rows["tails"][1], size)),
        loop_error(boundary, magnetic, xp.where(section.diagonal, wobble, -wobble) * (1 + 1j)),
        xp.zeros(electric.shape[-1]),
    )
    return *series_and_inverse_shunt(section, electric, magnetic), errors


def _reduced_along(route: Route, for_modes: bool, section: CrossSection) -> Reduced:
    electric, magnetic = _expansions(route)
    return _reduced(magnetic, for_modes, section, _electric_rows(electric, section))


def system_along(route: Route, section: CrossSection, g: Array) -> Array:
    parts = _reduced_along(route, True, section)
    return ops.vmap(
        lambda g: unpacked(reduced.system_at(section, parts, g, xp.log(g))[0], section.wire_count)
    )(g)


def line_matrices_along(route: Route, tolerance: float, section: CrossSection) -> tuple[Array, Array, Array]:
    rows = _reduced_along(route, False, section)._asdict()
    series, inverse_shunt, errors = line_matrices(
        section, rows | {"wobble": xp.zeros(rows["electric"].shape)}
    )
    return series, inverse_shunt, xp.maximum(errors.electric, errors.magnetic) <= tolerance


def preparing(wire_count: int, boundary: Boundary, route: Route) -> Step:
    return _step(prepare, wire_count, boundary, _expansions(route)[0])


def evaluating(wire_count: int, boundary: Boundary, route: Route, for_modes: bool) -> Step:
    return _step(evaluate, wire_count, boundary, _expansions(route)[1], for_modes)


def finding_modes(wire_count: int) -> Step:
    """It gives the arrays of `Modes`, and "errors"."""
    return Step(modes, (), 16 * (16 * wire_count**2 + 16 * wire_count + 32), in_one_function)
