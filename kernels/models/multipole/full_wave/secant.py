"""Polishing the modes one after another, by the secant method on the n × n system.

Each step takes the system as linear in g² through its last two values, and solves that pencil for the pair
(g², v). So it costs one elimination and no derivative, and a double root is as easy as a simple one.
"""

import math
from typing import NamedTuple

from ....backend import Array, ops, tree, xp
from ....backend.fusion import stored
from ....geometry.section import CrossSection
from ....linalg.pencils import apart_from, applied, dot, nearest_pair
from ....special import elementary
from ....special.elementary import abs2, reciprocal, times
from ..translation import Layout
from .seeds import leaks_outward
from .system import reduced_matrices

MAX_STEPS = 14
_FIRST_STEP = 1e-5  # in ln u
_LONGEST_STEP = 0.7
_ERROR = 1e-11  # the product of the last two steps, which bounds the error after them
_LEFT = 1e-10  # the error after the last step, if the steps shrink no faster than they just did
_RESIDUAL = 1e-7  # relative to the change with ln g²
_NEIGHBOURS = 0.03  # in ln u: modes this close are kept apart by their orthogonality


class Polished(NamedTuple):
    log_u: Array  # ([mode,] point)
    vectors: Array  # ([mode,] wire, point): the outgoing TM waves of order 0
    currents: Array
    changes: Array  # ([mode,] 2, point): of ln g², made by each of the last two orders
    converged: Array


class _Iterate(NamedTuple):
    result: Polished
    last_log_u: Array
    last_matrix: Array
    last_weights: Array
    fresh: Array  # there is no last value yet
    may_flip: Array
    active: Array


def _step(section: CrossSection, layout: Layout, known: Polished, now: _Iterate) -> _Iterate:
    log_u, vector = now.result.log_u, now.result.vectors
    orders, weights = stored(reduced_matrices(section, layout, stored(elementary.exp(log_u))))
    matrix, behind = orders[-1], now.last_log_u - log_u
    per_step = stored(reciprocal(elementary.exp(behind + behind) - 1))
    slope = (now.last_matrix - matrix) * per_step

    near = known.converged & (abs2(known.log_u - log_u) < _NEIGHBOURS**2)
    growth, vector = nearest_pair(matrix, slope, apart_from(known.vectors, near, slope, vector))

    move = stored(times(0.5, elementary.log(1 + growth)))
    length, change = xp.sqrt(abs2(move)), applied(slope, vector)
    residual = applied(matrix, vector) + growth * change
    before = xp.sqrt(abs2(behind))
    settled = ~now.fresh & ((length * (length + before) < _ERROR) | (length**2 < _LEFT * before))
    settled = stored(settled & (abs2(residual).sum(axis=0) < _RESIDUAL**2 * abs2(change).sum(axis=0)))
    moved = log_u + xp.where(now.fresh, _FIRST_STEP, times(xp.minimum(1, _LONGEST_STEP / length), move))
    # An incoming wave that grows outward stands for the outgoing one, half a turn away.
    flip = settled & now.may_flip & (moved.imag < -math.pi / 2)

    result = Polished(
        xp.where(flip, moved + 1j * math.pi, moved),
        xp.where(now.fresh, now.result.vectors, vector),
        vector * (weights + growth * per_step * (now.last_weights - weights)),
        -dot(vector, applied(xp.diff(orders, axis=0), vector)) * reciprocal(dot(vector, change)),
        settled & ~flip,
    )
    active = ~result.converged & xp.isfinite(abs2(moved))
    after = _Iterate(result, log_u, matrix, weights, flip, now.may_flip & ~flip, active)
    # A point keeps its values once it has finished, so it does not depend on how long the others take.
    return tree.mapped(lambda new, old: xp.where(now.active, new, old), after, now)


def polish(section: CrossSection, layout: Layout, log_u: Array, vectors: Array, wanted: Array) -> Polished:
    """The modes that these guesses lead to. Those not `wanted` stay as they are."""
    count, points = log_u.shape

    def polish_one(mode: Array, known: Polished) -> Polished:
        guess = tree.mapped(lambda field: field[mode], known)
        start = _Iterate(
            guess,
            guess.log_u + _FIRST_STEP,
            xp.zeros((count, count, points), complex),
            guess.currents,
            xp.ones(points, bool),
            leaks_outward(section, guess.vectors),
            wanted[mode],
        )
        end, _ = ops.while_loop(
            lambda state: state[0].active.any() & (state[1] < MAX_STEPS),
            lambda state: (_step(section, layout, known, state[0]), state[1] + 1),
            (start, 0),
        )
        return tree.mapped(lambda every, one: ops.set_at(every, mode, one), known, end.result)

    guesses = Polished(log_u, vectors, vectors, xp.zeros((count, 2, points), complex), xp.zeros_like(wanted))
    return ops.fori_loop(0, count, polish_one, guesses)
