"""The secant method on the pairs (t, v) of a complex symmetric system T(t) v = 0, one root after another.

Each step takes T as linear in e^(2t) through its last two values, and solves that pencil: the method of
successive linear problems (Ruhe, SIAM J. Numer. Anal. 10, 1973), with a difference for the derivative. So it
costs one value of T, and a double root is as easy as a simple one.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..backend import Array, ops, tree, xp
from ..linalg.pencils import apart_from, applied, nearest_pair
from ..linalg.stacked import where
from ..special import elementary
from ..special.elementary import abs2

_ERROR = 1e-11  # the product of the last two steps, which bounds the error after them
_RESIDUAL = 1e-7  # relative to the change with 2t


class Eigenpairs(NamedTuple):
    """Each is ([root,] …, point)."""

    t: Array
    vectors: Array
    weighted: Array  # v times its weights at the root
    converged: Array
    noted: Array


class Step(NamedTuple):
    """What one step has seen."""

    number: Array
    matrices: Array
    last_matrix: Array
    vector: Array
    change: Array  # of T v with 2t


class Secant(NamedTuple):
    # From a root's number, t and the points that count: some matrices, of which T is the last, and v's
    # weights.
    system: Callable[[Array, Array, Array], tuple[Array, Array]]
    # From a root's number, its t, and the t of all: those from which it is kept apart by their orthogonality.
    are_near: Callable[[Array, Array, Array], Array]
    note: Callable[[Array, Step], Array]  # whatever the caller wants to keep of the steps, from the last note
    first_step: float
    longest_step: float
    most_steps: int
    # A step is the last, too, if it leaves this error even though the steps shrink no faster than they did.
    linear_error: float = 0.0
    # From a root and its guessed v: where it stands for another, and a guess at that one. It is taken once.
    stands_for: Callable[[Array, Array], tuple[Array, Array]] = lambda t, vector: (xp.bool(False), t)

    def polish(self, t: Array, vectors: Array, wanted: Array, noted: Array) -> Eigenpairs:
        """The roots that these guesses lead to. Those not `wanted` stay as they are."""

        def polish_one(root: Array, known: Eigenpairs) -> Eigenpairs:
            guess = tree.mapped(lambda field: field[root], known)
            always = xp.ones_like(wanted[root])
            blank = xp.zeros_like(vectors)
            start = _Iterate(
                guess, guess.t + self.first_step, blank, guess.vectors, always, always, wanted[root]
            )
            end, _ = ops.while_loop(
                lambda state: state[0].active.any() & (state[1] < self.most_steps),
                lambda state: (self._step(root, guess.vectors, known, *state), state[1] + 1),
                (start, 0),
            )
            return tree.mapped(lambda of_all, one: ops.set_at(of_all, root, one), known, end.pair)

        return ops.fori_loop(
            0, len(t), polish_one, Eigenpairs(t, vectors, vectors, xp.zeros_like(wanted), noted)
        )

    def _step(
        self, root: Array, guessed: Array, known: Eigenpairs, now: "_Iterate", number: Any
    ) -> "_Iterate":
        t, behind = now.pair.t, now.last_t - now.pair.t
        matrices, weights = self.system(root, t, now.active)
        matrix, per_step = matrices[-1], 1 / (elementary.exp(behind + behind) - 1)
        derivative = (now.last_matrix - matrix) * per_step
        near = known.converged & self.are_near(root, t, known.t)
        growth, vector = nearest_pair(
            matrix, derivative, apart_from(known.vectors, near, derivative, now.pair.vectors)
        )

        move, change = 0.5 * elementary.log(1 + growth), applied(derivative, vector)
        length, before = xp.sqrt(abs2(move)), xp.sqrt(abs2(behind))
        short = (length * (length + before) < _ERROR) | (length**2 < self.linear_error * before)
        residual = abs2(applied(matrix, vector) + growth * change).sum(axis=0)
        settled = ~now.fresh & short & (residual < _RESIDUAL**2 * abs2(change).sum(axis=0))
        moved = t + xp.where(now.fresh, self.first_step, xp.minimum(1, self.longest_step / length) * move)
        is_other, other = self.stands_for(moved, guessed)
        restarts = settled & now.may_restart & is_other

        pair = Eigenpairs(
            xp.where(restarts, other, moved),
            xp.where(now.fresh, now.pair.vectors, vector),
            vector * (weights + growth * per_step * (now.last_weights - weights)),
            settled & ~restarts,
            self.note(now.pair.noted, Step(number, matrices, now.last_matrix, vector, change)),
        )
        active = ~pair.converged & xp.isfinite(abs2(moved))
        after = _Iterate(pair, t, matrix, weights, restarts, now.may_restart & ~restarts, active)
        # A point keeps its values once it has finished, so it does not depend on how long the others take.
        return where(now.active, after, now)


class _Iterate(NamedTuple):
    pair: Eigenpairs
    last_t: Array
    last_matrix: Array
    last_weights: Array
    fresh: Array  # there is no last value yet
    may_restart: Array
    active: Array
