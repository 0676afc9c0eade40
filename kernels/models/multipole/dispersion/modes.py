"""The modes of the reduced system: seeds from its static part, then Newton's method."""

import functools
import math
from typing import Any

import numpy as np

from ....backend import Array, ops, xp
from ....backend.fusion import FusionPolicy
from ....geometry.section import CrossSection
from ....linalg.elimination import diagonalising_rows
from ....linalg.jacobi import diagonalise
from ....linalg.stacked import UNROLLED_SIZE, all0, product, transposed
from ....modes.acceptance import are_distinct, can_be_mode
from ....modes.modes import Roots
from ....modes.status import Status
from ....roots import newton
from ....special import elementary
from ..full_wave.search import passive
from ..full_wave.seeds import static_modes
from ..truncation import Errors
from .estimates import errors_of
from .reduced import Reduced, system_at, unpacked

_SEED_TOLERANCE, _SEED_SWEEPS = 0.03, 12


def _pencil(
    section: CrossSection, reduced: Reduced, matrices: Any, log_g: Array, g: Array, active: Array
) -> newton.Pencil:
    size, (matrix, slope, impedance_term) = section.wire_count, system_at(section, reduced, g, log_g)
    return newton.Pencil(
        matrices(matrix[:size], matrix[size:]), matrices(slope[:size], slope[size:]), impedance_term[:size]
    )


def _by_congruence(matrix: Array, excess: Array) -> tuple[Array, Array, Array]:
    rows, pivots = diagonalising_rows(matrix)
    turned = product(product(rows, excess, True), transposed(rows), True)
    of_excess, of_matrix, vectors = diagonalise(turned, pivots, _SEED_TOLERANCE, _SEED_SWEEPS)
    return of_matrix, of_excess, product(vectors, rows, True)


def _seeds(section: CrossSection, reduced: Reduced) -> tuple[Array, Array]:
    size = section.wire_count
    matrices = unpacked(reduced.electric, size), unpacked(reduced.magnetic - reduced.electric, size)
    found = static_modes(section, *matrices, _by_congruence)
    return found.log_u + 0.5j * math.pi, found.vectors


def _judged(
    section: CrossSection,
    reduced: Reduced,
    alike: Array,
    log_g: Array,
    currents: Array,
    converged: Array,
) -> tuple[Roots, Errors]:
    g = elementary.exp(log_g)
    errors = errors_of(section, reduced, alike, log_g, currents)
    # A mode that is not plainly bound is left to the full solution, which knows its sheet.
    bound = (abs(log_g.imag - math.pi / 2) < math.pi / 2) & can_be_mode(log_g, g, section.width)
    found = all0(converged & (bound | section.boundary.encloses))
    status = xp.full(g.shape, Status.SOLVED.value, np.int32)
    return Roots(passive(section, g), currents, status), errors._replace(
        other=xp.where(found, errors.other, np.inf)
    )


def modes_of(
    section: CrossSection, reduced: Reduced, alike: Array, run: FusionPolicy
) -> tuple[Roots, Errors]:
    matrices = newton.matrices_for(section.wire_count, run)

    def polish_each(section: CrossSection, reduced: Reduced, *seeds: Array) -> tuple[Array, ...]:
        pencil = functools.partial(_pencil, section, reduced, matrices)
        wanted = xp.ones(seeds[0].shape[1:], bool)
        return ops.map(lambda seed: newton.polish(pencil, seed[0], seed[1], wanted), seeds)

    log_g, currents, converged = run(polish_each)(section, reduced, *run(_seeds)(section, reduced))
    distinct = (run(are_distinct) if section.wire_count <= UNROLLED_SIZE else are_distinct)(currents)
    return run(_judged)(section, reduced, alike, log_g, currents, converged & distinct)
