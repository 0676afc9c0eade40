"""Newton's method along a sweep, where the modes of one point seed those of the next."""

import functools
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import Runner, anywhere, stored
from ...geometry.section import CrossSection
from ...linalg.stacked import add_up, contract, squared_length, take
from ...roots.newton import matrices_for
from ...special.elementary import abs2, reciprocal, times
from . import newton, problem
from .newton import Found
from .problem import Waves
from .system import geometry_of

# Two ln g that lie this far apart are neither one double root nor two clear ones. Their last digits would
# depend on their seeds, and so on the size of the tiles.
_CLUSTER = 3e-13, 1e-6
_DEGREE = 4  # of the polynomial that foresees ln g. With it, one Newton step serves at 100 points a decade.


class Trail(NamedTuple):
    """What the points so far leave to the next."""

    differences: Array  # (order, mode, point): of ln g less that of the typical g, taken backward
    length: Array  # the points since the last fresh start, and so the orders that are known
    currents: Array  # they stand for v, from which they differ only on thick wires
    turn: Array  # their change in the last step


def blank_trail(wire_count: int, points: int) -> Trail:
    differences, currents = (
        xp.zeros((rows, wire_count, points), complex) for rows in (_DEGREE + 1, wire_count)
    )
    return Trail(differences, xp.int32(0), currents, currents)


def _typical(section: CrossSection, loading: Array) -> Array:
    return problem.typical_g(section, loading)[1]


def _foreseen(trail: Trail, typical: Array) -> tuple[Array, Array]:
    return typical + add_up(trail.differences), trail.currents + trail.turn


def _extended(trail: Trail, followed: Array, found: Found, typical: Array) -> Trail:
    length = xp.where(followed, trail.length + 1, 1)
    differences = [stored(problem.log_g_of(found.g * found.g) - typical)]
    for order in range(1, _DEGREE + 1):
        differences.append(xp.where(order < length, differences[-1] - trail.differences[order - 1], 0))
    # Currents have no scale of their own, so they take the one at which they have only turned.
    last, now = (xp.swapaxes(currents, 0, 1) for currents in (trail.currents, found.currents))
    scale = stored(xp.where(followed, times(squared_length(last), reciprocal(contract(last.conj(), now))), 1))
    currents = stored(found.currents * scale[:, None])
    return Trail(xp.stack(differences), length, currents, xp.where(followed, currents - trail.currents, 0))


def _are_clear(found: Found, ideal: Array) -> Array:
    k, j = np.triu_indices(len(ideal), 1)
    gap = abs2(take(found.g, k) - take(found.g, j)) / abs2(take(found.g, k))
    clustered = (gap > _CLUSTER[0] ** 2) & (gap < _CLUSTER[1] ** 2) & ~take(ideal, k) & ~take(ideal, j)
    return ~anywhere(~found.solved) & ~anywhere(clustered)


def find_all(
    waves: Waves, section: CrossSection, loading: Array, trail: Trail, follows: Array, run: Runner
) -> tuple[Found, Trail, Array]:
    """As `WarmStarted.seeded_roots`."""
    geometry, typical = run(geometry_of)(section), run(_typical)(section, loading)
    afresh = run(functools.partial(newton.seeds, waves, matrices_for(section.wire_count, run)))
    seeds = ops.cond(
        follows, lambda: run(_foreseen)(trail, typical), lambda: afresh(section, geometry, loading)
    )
    found = newton.refined(waves, section, geometry, loading, seeds, run)
    return found, run(_extended)(trail, follows, found, typical), run(_are_clear)(found, section.ideal)
