"""The last resort, for one point: weaken the loading until the line is easy, and follow its modes back.

This also says which roots are the n modes where some have turned leaky in an insulating medium, as they do
on a dense row of poor conductors.
"""

from typing import NamedTuple

from ...backend import Array, ops, tree, xp
from ...backend.fusion import unhoisted
from ...geometry.section import CrossSection
from ...special.elementary import abs2, times
from . import deflation
from .newton import Found
from .problem import Waves

_MAX_ATTEMPTS = 300
_EASY = 0.1  # |g| times the line's width, at which the path starts
_LONGEST_STRIDE, _SHORTEST_STRIDE = 0.5, 1e-3  # in the logarithm of the loading


class _Path(NamedTuple):
    best: Found  # at the true loading
    last: Found  # at `reached`
    reached: Array  # the logarithm of the loading's scale; −inf before the path starts
    target: Array
    attempts: Array
    going: Array


def find_all(waves: Waves, section: CrossSection, loading: Array) -> Found:
    """The safe method at the true loading and, only if that leaves a mode missing, along the path."""
    width = section.width
    easy = xp.minimum(xp.log(_EASY**2 / (xp.sqrt(abs2(loading).max()) * width**2)), -1.0)

    def attempt(path: _Path) -> _Path:
        first, guided = path.attempts == 0, path.reached > -xp.inf
        stride = xp.where(guided, path.target - path.reached, _LONGEST_STRIDE)
        guide = path.last._replace(g=times(xp.exp(stride / 2), path.last.g))
        found = deflation.find_all(waves, section, times(xp.exp(path.target), loading), guide, guided)
        whole = found.solved.all()
        arrived = whole & (path.target == 0)
        reached = xp.where(whole, path.target, path.reached)
        stride = xp.where(whole, xp.minimum(1.5 * stride, _LONGEST_STRIDE), stride / 2)
        # In a conducting medium the path runs into ever faster leaks, and no answer is promised.
        hopeful = xp.where(first, ~section.medium.conducts, (whole | guided) & (stride > _SHORTEST_STRIDE))
        return _Path(
            best=tree.mapped(lambda new, old: xp.where(first | arrived, new, old), found, path.best),
            last=tree.mapped(lambda new, old: xp.where(whole, new, old), found, path.last),
            reached=reached,
            target=xp.where(first, easy, xp.minimum(reached + stride, 0)),
            attempts=path.attempts + 1,
            going=~arrived & hopeful & (path.attempts < _MAX_ATTEMPTS),
        )

    size = section.wire_count
    none = Found(xp.ones(size, xp.complex128), xp.zeros((size, size), xp.complex128), xp.zeros(size, bool))
    start = _Path(none, none, xp.float64(-xp.inf), xp.float64(0), xp.int32(0), xp.bool(True))
    return unhoisted(ops.while_loop(lambda path: path.going, attempt, start)).best
