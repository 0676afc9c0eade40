"""A batch inside a caller's own `jit` or `vmap`, where the host cannot step in between the stages."""

import functools
from collections.abc import Sequence

from ..backend import JAX, Array, jit, ops, tree, using, xp
from ..backend.fusion import FusionPolicy, loop_by_loop, reduce_any, unhoisted
from ..batching.chunks import chunk_size, map_chunks
from ..batching.packing import Arrays
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..linalg.stacked import all0
from ..modes.modes import Modes, Roots
from ..modes.status import Status
from ..outputs import MODE_OUTPUTS
from .job import Job
from .kernels import line_outputs
from .model import Model
from .root_finder import RootFinder


@jit(0)
def traced_modes(job: Job, batch: InputBatch) -> Modes:
    """Under `vmap` the mapped axis joins the points, and so keeps their speed. It has no derivatives."""
    finder = RootFinder("cascade", functools.partial(_cascade, job.model.root_finders), job.model.workspace)

    # JAX may trace these after the call has returned.
    @ops.custom_vmap
    @using(JAX)
    def solve_points(batch: InputBatch) -> Modes:
        return Modes(**finder.fill(job._replace(outputs=MODE_OUTPUTS), batch, batch.points))

    @solve_points.def_vmap
    @using(JAX)
    def solve_mapped(count: int, mapped: list[InputBatch], batch: InputBatch) -> tuple[Modes, Modes]:
        def join(value: Array, is_mapped: bool) -> Array:
            value = value if is_mapped else xp.broadcast_to(value, (count, *value.shape))
            return ops.collapse(xp.moveaxis(value, 0, -2), value.ndim - 2)

        modes = solve_points(tree.mapped(join, batch, mapped[0]))
        split = tree.mapped(lambda value: value.reshape(count, batch.points, *value.shape[1:]), modes)
        return split, tree.mapped(lambda _: True, split)

    return solve_points(batch)


@jit(0, 1)
def traced_line_outputs(job: Job, model: Model, batch: InputBatch) -> Arrays:
    return map_chunks(functools.partial(line_outputs, job, model), model.chunk_size(batch), batch)


def _cascade(finders: Sequence[RootFinder], section: CrossSection, run: FusionPolicy) -> Roots:
    """The first for all the points, and each later one for those still unsolved, in its own chunks."""
    roots = finders[0].roots(section, run)
    for finder in finders[1:]:
        unsolved = ~all0(roots.status != Status.NOT_CONVERGED)
        size = min(chunk_size(finder.workspace(section.wire_count, section.boundary)), len(unsolved))
        retry = functools.partial(_retry_some, finder, section, size)
        roots, _ = unhoisted(ops.while_loop(lambda state: reduce_any(state[1]), retry, (roots, unsolved)))
    return roots


def _retry_some(
    finder: RootFinder, section: CrossSection, size: int, state: tuple[Roots, Array]
) -> tuple[Roots, Array]:
    """The first `size` unsolved points. If they are fewer, the first of them fills up the chunk."""
    roots, unsolved = state
    first = xp.argmax(unsolved)
    if size == 1:
        points, taken, places = first[None], xp.arange(len(unsolved)) == first, xp.zeros(1, int)
    else:
        (points,), places = xp.nonzero(unsolved, size=size, fill_value=first), xp.cumsum(unsolved) - 1
        taken = unsolved & (places < size)
    again = finder.roots(section.at(points), loop_by_loop)
    return tree.mapped(
        lambda old, new: xp.where(taken, new[..., places], old), roots, again
    ), unsolved & ~taken
