"""The roots of M near some guesses, by the secant method on the whole matrix.

M is smooth in the logarithm of the smaller of u and w, and nearly linear in its square, so that is the
unknown.
"""

import math
from typing import NamedTuple

from ...backend import Array, ops, tree, xp
from ...backend.fusion import stored
from ...geometry.section import CrossSection
from ...linalg.elimination import diagonalising_rows
from ...linalg.pencils import apart_from, applied, nearest_pair
from ...special import elementary
from ...special.elementary import abs2, reciprocal, times
from .full_wave import matrix_at
from .soil import Soil

_MAX_STEPS = 12
_PROBE = 2e-3  # the first two values lie this far on either side of the guess
_LONGEST_STEP = 0.3
_ERROR = 1e-11  # the product of the last two steps, which bounds the error after them
_RESIDUAL = 1e-7  # relative to the change with ln u²
_NEIGHBOURS = 0.2  # relative, in the square: modes this close are kept apart by their orthogonality


class Place(NamedTuple):
    u: Array
    w: Array

    @property
    def least(self) -> Array:
        return xp.where(abs2(self.u) <= abs2(self.w), self.u, self.w)

    def moved(self, soil: Soil, shift: Array) -> "Place":
        """The smaller one times e^shift. The other follows, with the sign that is nearest its last."""
        by_u, value, pole = (
            abs2(self.u) <= abs2(self.w),
            stored(self.least * elementary.exp(shift)),
            soil.pole,
        )
        other = stored(elementary.sqrt(value * value + times(xp.where(by_u, -1.0, 1.0), pole * pole)))
        other = xp.where((other * xp.where(by_u, self.w, self.u).conj()).real < 0, -other, other)
        return stored(Place(xp.where(by_u, value, other), xp.where(by_u, other, value)))


class Polished(NamedTuple):
    """Each is ([mode,] …, point)."""

    place: Place
    vectors: Array  # v
    currents: Array
    converged: Array
    growth: Array  # of det M, from the first probe to the second


class _Iterate(NamedTuple):
    result: Polished
    shift: Array
    last_shift: Array
    last_matrix: Array
    last_weights: Array
    active: Array
    steps: Array


def _pivots(matrix: Array) -> Array:
    return diagonalising_rows(matrix)[1]


def _step(
    section: CrossSection, soil: Soil, loads: Array, guess: Place, known: Polished, now: _Iterate
) -> _Iterate:
    here = guess.moved(soil, now.shift)
    matrix, weights = matrix_at(section, soil, loads, soil.decays(*here), now.active)
    behind = now.last_shift - now.shift
    per_step = stored(reciprocal(elementary.exp(behind + behind) - 1))
    slope = stored((now.last_matrix - matrix) * per_step)
    growth = ops.cond(
        now.steps == 1,
        lambda: (_pivots(matrix) * reciprocal(_pivots(now.last_matrix))).prod(axis=0),
        lambda: now.result.growth,
    )

    near = known.converged & (abs2(known.place.u**2 - here.u**2) < _NEIGHBOURS**2 * abs2(here.least) ** 2)
    change, vector = nearest_pair(matrix, slope, apart_from(known.vectors, near, slope, now.result.vectors))
    move = stored(times(0.5, elementary.log(1 + change)))
    length, pushed = xp.sqrt(abs2(move)), applied(slope, vector)
    residual = applied(matrix, vector) + change * pushed
    fresh = now.steps == 0
    settled = ~fresh & (length * (length + xp.sqrt(abs2(behind))) < _ERROR)
    settled = stored(settled & (abs2(residual).sum(axis=0) < _RESIDUAL**2 * abs2(pushed).sum(axis=0)))

    shift = xp.where(fresh, _PROBE, now.shift + times(xp.minimum(1, _LONGEST_STEP / length), move))
    currents = vector * (weights + change * per_step * (now.last_weights - weights))
    result = Polished(
        guess.moved(soil, shift), xp.where(fresh, now.result.vectors, vector), currents, settled, growth
    )
    after = _Iterate(
        result, shift, now.shift, matrix, weights, ~settled & (abs2(shift) < math.pi**2), now.steps
    )
    # A point keeps its values once it has finished, so it does not depend on how long the others take.
    kept = tree.mapped(lambda new, old: xp.where(now.active, new, old), after[:-1], now[:-1])
    return _Iterate(*kept, now.steps + 1)  # type: ignore[call-arg]


def polish(
    section: CrossSection, soil: Soil, loads: Array, guesses: Place, vectors: Array, wanted: Array
) -> Polished:
    """One mode after another, at the `wanted` points."""

    def polish_one(mode: Array, known: Polished) -> Polished:
        own = tree.mapped(lambda field: field[mode], known)
        first = xp.full_like(own.growth, -_PROBE)
        start = _Iterate(own, first, -first, xp.zeros_like(vectors), own.vectors, wanted, xp.int32(0))
        end = ops.while_loop(
            lambda now: now.active.any() & (now.steps < _MAX_STEPS),
            lambda now: _step(section, soil, loads, own.place, known, now),
            start,
        )
        return tree.mapped(lambda every, one: ops.set_at(every, mode, one), known, end.result)

    start = Polished(guesses, vectors, vectors, xp.zeros(guesses.u.shape, bool), xp.ones_like(guesses.u))
    return ops.fori_loop(0, len(vectors), polish_one, start)


def pull_of_others(soil: Soil, guesses: Place, found: Polished) -> Array:
    """For each mode, about 1 / the way to the nearest unwanted root, in the logarithm of its unknown.

    It is the logarithmic slope of det M between the two probes, with the wanted roots divided out.
    """
    before, after = (guesses.moved(soil, xp.full_like(guesses.u, side)) for side in (-_PROBE, _PROBE))
    roots = found.place.u**2
    of_wanted = ((after.u[:, None] ** 2 - roots) * reciprocal(before.u[:, None] ** 2 - roots)).prod(axis=1)
    slope = elementary.log(found.growth * reciprocal(of_wanted)) * reciprocal(after.u**2 - before.u**2)
    u, w = guesses  # a unit that stays smooth where the other one becomes the smaller
    return times(2 * ops.rsqrt(abs2(u * u) + abs2(w * w)), (u * w) ** 2) * slope
