"""The last resort, for one point: weaken the loading until the line is easy, and follow its modes back.

This also says which roots are the n modes where some have turned leaky in an insulating medium, as they do
on a dense row of poor conductors.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

from ..line.section import CrossSection
from ..special.elementary import abs2, times
from ..xla.fusion import unhoisted
from . import retry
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
    easy = jnp.minimum(jnp.log(_EASY**2 / (jnp.sqrt(abs2(loading).max()) * width**2)), -1.0)

    def attempt(path: _Path) -> _Path:
        first, guided = path.attempts == 0, path.reached > -jnp.inf
        stride = jnp.where(guided, path.target - path.reached, _LONGEST_STRIDE)
        guide = path.last._replace(g=times(jnp.exp(stride / 2), path.last.g))
        found = retry.find_all(waves, section, times(jnp.exp(path.target), loading), guide, guided)
        whole = found.solved.all()
        arrived = whole & (path.target == 0)
        reached = jnp.where(whole, path.target, path.reached)
        stride = jnp.where(whole, jnp.minimum(1.5 * stride, _LONGEST_STRIDE), stride / 2)
        # In a conducting medium the path runs into ever faster leaks, and no answer is promised.
        hopeful = jnp.where(first, ~section.medium.conducts, (whole | guided) & (stride > _SHORTEST_STRIDE))
        return _Path(
            best=jax.tree.map(lambda new, old: jnp.where(first | arrived, new, old), found, path.best),
            last=jax.tree.map(lambda new, old: jnp.where(whole, new, old), found, path.last),
            reached=reached,
            target=jnp.where(first, easy, jnp.minimum(reached + stride, 0)),
            attempts=path.attempts + 1,
            going=~arrived & hopeful & (path.attempts < _MAX_ATTEMPTS),
        )

    size = section.wire_count
    none = Found(
        jnp.ones(size, jnp.complex128), jnp.zeros((size, size), jnp.complex128), jnp.zeros(size, bool)
    )
    start = _Path(none, none, jnp.float64(-jnp.inf), jnp.float64(0), jnp.int32(0), jnp.bool(True))
    return unhoisted(lax.while_loop(lambda path: path.going, attempt, start)).best
