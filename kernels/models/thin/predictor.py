"""Newton's method along a sweep, where the modes of one point seed those of the next."""

import functools
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import FusionPolicy, materialise, reduce_any
from ...geometry.section import CrossSection
from ...linalg.stacked import contract, squared_length, sum0, take
from ...roots.newton import matrices_for
from ...special.elementary import abs2, reciprocal, times
from . import newton, problem
from .newton import Found
from .problem import GreensFunction
from .system import geometry_of

# Two ln g that lie this far apart are neither one double root nor two clear ones. Their last digits would
# depend on their seeds, and so on the size of the tiles.
_CLUSTER = 3e-13, 1e-6
_DEGREE = 4  # of the polynomial that foresees ln g. With it, one Newton step serves at 100 points a decade.


class Predictor(NamedTuple):
    """What the points so far leave to the next."""

    differences: Array  # (order, mode, point): of ln g less that of the typical g, taken backward
    length: Array  # the points since the last fresh start, and so the orders that are known
    currents: Array  # they stand for v, from which they differ only on thick wires
    turn: Array  # their change in the last step


def blank_predictor(wire_count: int, points: int) -> Predictor:
    differences, currents = (
        xp.zeros((rows, wire_count, points), complex) for rows in (_DEGREE + 1, wire_count)
    )
    return Predictor(differences, xp.int32(0), currents, currents)


def _typical(section: CrossSection, scaled_impedance: Array) -> Array:
    return problem.typical_g(section, scaled_impedance)[1]


def _foreseen(predictor: Predictor, typical: Array) -> tuple[Array, Array]:
    return typical + sum0(predictor.differences), predictor.currents + predictor.turn


def _extended(predictor: Predictor, followed: Array, found: Found, typical: Array) -> Predictor:
    length = xp.where(followed, predictor.length + 1, 1)
    differences = [materialise(problem.log_g_of(found.g * found.g) - typical)]
    for order in range(1, _DEGREE + 1):
        differences.append(xp.where(order < length, differences[-1] - predictor.differences[order - 1], 0))
    # Currents have no scale of their own, so they take the one at which they have only turned.
    last, now = (xp.swapaxes(currents, 0, 1) for currents in (predictor.currents, found.currents))
    scale = materialise(
        xp.where(followed, times(squared_length(last), reciprocal(contract(last.conj(), now))), 1)
    )
    currents = materialise(found.currents * scale[:, None])
    return Predictor(
        xp.stack(differences), length, currents, xp.where(followed, currents - predictor.currents, 0)
    )


def _are_clear(found: Found, ideal: Array) -> Array:
    k, j = np.triu_indices(len(ideal), 1)
    gap = abs2(take(found.g, k) - take(found.g, j)) / abs2(take(found.g, k))
    clustered = (gap > _CLUSTER[0] ** 2) & (gap < _CLUSTER[1] ** 2) & ~take(ideal, k) & ~take(ideal, j)
    return ~reduce_any(~found.solved) & ~reduce_any(clustered)


def find_all(
    green: GreensFunction,
    section: CrossSection,
    scaled_impedance: Array,
    predictor: Predictor,
    follows: Array,
    run: FusionPolicy,
) -> tuple[Found, Predictor, Array]:
    """As `WarmStarted.seeded_roots`."""
    geometry, typical = run(geometry_of)(section), run(_typical)(section, scaled_impedance)
    afresh = run(functools.partial(newton.seeds, green, matrices_for(section.wire_count, run)))
    seeds = ops.cond(
        follows,
        lambda: run(_foreseen)(predictor, typical),
        lambda: afresh(section, geometry, scaled_impedance),
    )
    found = newton.refined(green, section, geometry, scaled_impedance, seeds, run)
    return found, run(_extended)(predictor, follows, found, typical), run(_are_clear)(found, section.ideal)
