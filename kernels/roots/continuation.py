"""Natural-parameter continuation: solve an easy problem, and follow its solution to the one that is wanted.

The parameter rises to 0, which is that problem. The caller predicts, corrects and sizes the next step
(Allgower and Georg, Introduction to Numerical Continuation Methods, ch. 6), and each point goes at its own
pace.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

from ..backend import Array, ops, xp
from ..backend.fusion import unhoisted
from ..linalg.stacked import where


class Path(NamedTuple):
    solution: Any  # the last that was accepted, with whatever predicts the next
    memory: Any  # what the last attempt left, accepted or not
    started: Array  # whether any has been accepted
    parameter: Array  # the solution's, or else the next to try
    step: Array
    active: Array

    @property
    def arrived(self) -> Array:
        return self.started & (self.parameter == 0)


class Attempt(NamedTuple):
    solution: Any
    memory: Any
    accepted: Array
    step: Array  # the next, once the path has started
    retreat: Array  # until then, the parameter to try after a failure


class Continuation(NamedTuple):
    attempt: Callable[[Path, Array, Array], Attempt]  # at a parameter; the flag says if it is the first
    first_step: float
    shortest_step: float
    lowest: float  # the parameter below which no start is sought
    most_attempts: int
    next_corner: Callable[[Path], Array | float] = lambda path: 0.0  # which no step may pass

    def follow(self, parameter: Array, solution: Any, memory: Any = None) -> Path:
        """From the first parameter to try. The other two only give the shapes."""
        never = xp.zeros(xp.shape(parameter), bool)
        start = Path(solution, memory, never, parameter, xp.full(never.shape, self.first_step), ~never)
        end = ops.while_loop(
            lambda state: state[0].active.any() & (state[1] < self.most_attempts),
            lambda state: (self._advanced(state[0], state[1] == 0), state[1] + 1),
            (start, 0),
        )
        return unhoisted(end)[0]

    def _advanced(self, path: Path, is_first: Any) -> Path:
        ahead = xp.minimum(path.parameter + path.step, self.next_corner(path))
        parameter = xp.where(path.started, ahead, path.parameter)
        solution, memory, accepted, step, retreat = self.attempt(path, parameter, is_first)
        parameter = xp.where(accepted, parameter, xp.where(path.started, path.parameter, retreat))
        stuck = xp.where(path.started, ~(step >= self.shortest_step), ~(parameter > self.lowest))
        after = Path(
            where(accepted, solution, path.solution),
            memory,
            path.started | accepted,
            parameter,
            xp.where(path.started, step, path.step),
            ~stuck & ~(accepted & (parameter == 0)),
        )
        return where(path.active, after, path)
