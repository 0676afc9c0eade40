"""The quasi-static solution, in steps by what they depend on.

prepare    once for a geometry: the electric problem
evaluate   at each frequency: n × n matrices
modes, or matrices    at each point, with an estimate of the error of all three steps
"""

from typing import Any

import numpy as np

from ....backend import Array, ops, xp
from ....backend.fusion import FusionPolicy, fused, loop_by_loop
from ....batching.packing import Arrays
from ....batching.steps import Kernel, point_first
from ....geometry.section import CrossSection
from ....inputs.boundary import Boundary
from ....modes.modes import Roots, finish
from ....outputs import MODE_OUTPUTS
from ..static.enclosure import ORDERS_FOR_EACH
from ..static.multipoles import Expansion, Multipoles
from ..static.over_earth import for_magnetic_field
from ..static.potentials import (
    ALONG_THE_LANES,
    Potential,
    electric_potential,
    loop_error,
    magnetic_potential,
    magnetic_potential_for_line,
    metals_of,
    series_and_inverse_shunt,
    solved_size,
)
from ..truncation import Errors, TruncationOrders
from . import reduced
from .correction import dispersion_of
from .modes import modes_of
from .reduced import Reduced, packed, unpacked

_COPIES = 4  # of a static system's matrix, alive at once


def _expansions(truncation: TruncationOrders) -> tuple[Expansion, Expansion]:
    return Expansion(truncation.electric, truncation.collinear), Expansion(
        truncation.magnetic, truncation.collinear
    )


def _step(function: Any, wire_count: int, boundary: Boundary, expansion: Expansion, *settings: Any) -> Kernel:
    size = expansion.unknowns(wire_count)
    joins = solved_size(wire_count, boundary, expansion) <= ALONG_THE_LANES
    of_shield = _COPIES * ORDERS_FOR_EACH * expansion.unknowns(1) * boundary.encloses
    workspace = 16 * size * (_COPIES * size + of_shield + 16 * wire_count)
    return Kernel(function, (expansion, *settings), workspace, fused if joins else loop_by_loop)


def _electric_rows(expansion: Expansion, section: CrossSection) -> Arrays:
    electric = electric_potential(section, expansion)
    return {
        "electric": electric.matrix,
        "truncation_error": electric.truncation_error,
        "incoming": electric.incoming,
    }


def _reduced(expansion: Expansion, for_modes: bool, section: CrossSection, prepared: Arrays) -> Reduced:
    electric = Potential(prepared["electric"], prepared["truncation_error"], prepared["incoming"])

    def static(magnetic: Potential) -> Reduced:
        truncation_errors = xp.stack([packed(electric.truncation_error), packed(magnetic.truncation_error)])
        return Reduced(packed(electric.matrix), packed(magnetic.matrix), truncation_errors)

    if not for_modes:
        return static(magnetic_potential_for_line(section, expansion))
    multipoles, metals = Multipoles(section, expansion), metals_of(section, expansion.order)
    magnetic = magnetic_potential(multipoles, metals)
    matrices, *rest = dispersion_of(multipoles, metals, electric, magnetic)
    return Reduced(*static(magnetic)[:3], ops.vmap(packed)(matrices), *rest)


def prepare(expansion: Expansion, section: CrossSection, rows: Arrays, run: FusionPolicy) -> Arrays:
    return run(lambda section: point_first(_electric_rows(expansion, section)))(section)


def evaluate(
    expansion: Expansion, for_modes: bool, section: CrossSection, rows: Arrays, run: FusionPolicy
) -> Arrays:
    return run(lambda *given: point_first(_reduced(expansion, for_modes, *given)._asdict()))(section, rows)


def _reduced_in(rows: Arrays) -> Reduced:
    return Reduced(**{name: rows[name] for name in Reduced._fields if name in rows})


def modes(section: CrossSection, rows: Arrays, run: FusionPolicy) -> Arrays:
    def finished(section: CrossSection, roots: Roots, errors: Errors) -> Arrays:
        found = finish(section.medium.gamma0_squared, roots, xp.ones(errors.other.shape, bool))
        return {name: getattr(found, name) for name in MODE_OUTPUTS} | {"errors": xp.stack(errors, axis=-1)}

    return run(finished)(section, *modes_of(section, _reduced_in(rows), rows["alike"], run))


def line_matrices(section: CrossSection, rows: Arrays) -> tuple[Array, Array, Errors]:
    size, boundary = section.wire_count, section.boundary
    electric, magnetic = unpacked(rows["electric"], size), unpacked(rows["magnetic"], size)
    series, inverse_shunt = series_and_inverse_shunt(section, electric, magnetic)
    is_too_wide = ~xp.isfinite(series).all(axis=(0, 1)) if boundary.is_penetrable else False
    errors = Errors(
        loop_error(boundary, electric, unpacked(rows["truncation_errors"][0], size)),
        loop_error(
            for_magnetic_field(section).boundary, magnetic, unpacked(rows["truncation_errors"][1], size)
        ),
        xp.where(is_too_wide, np.inf, xp.zeros(electric.shape[-1])),
    )
    return series, inverse_shunt, errors


def _reduced_along(truncation: TruncationOrders, for_modes: bool, section: CrossSection) -> Reduced:
    electric, magnetic = _expansions(truncation)
    return _reduced(magnetic, for_modes, section, _electric_rows(electric, section))


def system_along(truncation: TruncationOrders, section: CrossSection, g: Array) -> Array:
    parts = _reduced_along(truncation, True, section)
    return ops.vmap(
        lambda g: unpacked(reduced.system_at(section, parts, g, xp.log(g))[0], section.wire_count)
    )(g)


def line_matrices_along(
    truncation: TruncationOrders, tolerance: float, section: CrossSection
) -> tuple[Array, Array, Array]:
    series, inverse_shunt, errors = line_matrices(
        section, _reduced_along(truncation, False, section)._asdict()
    )
    return series, inverse_shunt, xp.maximum(errors.electric, errors.magnetic) + errors.other <= tolerance


def preparing(wire_count: int, boundary: Boundary, truncation: TruncationOrders) -> Kernel:
    return _step(prepare, wire_count, boundary, _expansions(truncation)[0])


def evaluating(wire_count: int, boundary: Boundary, truncation: TruncationOrders, for_modes: bool) -> Kernel:
    return _step(evaluate, wire_count, boundary, _expansions(truncation)[1], for_modes)


def finding_modes(wire_count: int) -> Kernel:
    """It gives the arrays of `Modes`, and "errors"."""
    return Kernel(modes, (), 16 * (16 * wire_count**2 + 16 * wire_count + 32), fused)
