"""The last resort, for one point: weaken the impedance until the line is easy, and follow its modes back.

This also says which roots are the n modes where some have turned leaky in an insulating medium, as they do
on a dense row of poor conductors.
"""

from ...backend import Array, xp
from ...geometry.section import CrossSection
from ...linalg.stacked import where
from ...roots.continuation import Attempt, Continuation, Path
from ...special.elementary import abs2
from . import deflation
from .newton import Found
from .problem import GreensFunction

_EASY = 0.1  # |g| times the line's width, at which the path starts
_LONGEST_STEP = 0.5  # in the parameter, which is the logarithm of a factor on the impedance


def find_all(green: GreensFunction, section: CrossSection, scaled_impedance: Array) -> Found:
    """The safe method at the true impedance and, only if that leaves a mode missing, along the path."""
    easy = xp.minimum(xp.log(_EASY**2 / (xp.sqrt(abs2(scaled_impedance).max()) * section.width**2)), -1.0)

    def attempt(path: Path, parameter: Array, is_first: Array) -> Attempt:
        step = parameter - path.parameter
        guide = path.solution._replace(g=xp.exp(step / 2) * path.solution.g)
        found = deflation.find_all(green, section, xp.exp(parameter) * scaled_impedance, guide, path.started)
        whole = found.solved.all()
        return Attempt(
            found,
            where(is_first, found, path.memory),
            accepted=whole,
            step=xp.where(whole, xp.minimum(1.5 * step, _LONGEST_STEP), step / 2),
            # In a conducting medium the path runs into ever faster leaks, and no answer is promised.
            retreat=xp.where(is_first & ~section.medium.conducts, easy, -xp.inf),
        )

    size = section.wire_count
    none = Found(xp.ones(size, xp.complex128), xp.zeros((size, size), xp.complex128), xp.zeros(size, bool))
    continuation = Continuation(attempt, _LONGEST_STEP, shortest_step=1e-3, lowest=-xp.inf, most_attempts=300)
    path = continuation.follow(xp.float64(0), none, none)
    return where(path.arrived, path.solution, path.memory)
