"""Cutting a call's points into tiles. On JAX those have one shape, so one kernel serves every call."""

from ..backend import NUMPY, active, ops, using
from ..backend.launcher import Launcher
from ..batching.chunks import chunk_size
from ..batching.grid import Grid
from ..batching.packing import Arrays, aligned, cpu_tile_size, padded_size, tile_of, tile_size_for
from ..batching.threads import as_finished, core_count
from ..inputs.batch import InputBatch
from .cascade import Reuse, Task, solve_tile
from .job import Job
from .special_case import SpecialCase

_FEWEST_ADAPTIVE = 16  # points in a tile


def chunk_size_of(job: Job, batch: InputBatch | None = None) -> int:
    """Of the first stage that will run. Without a `batch`, that is taken to be the first root finder."""
    finder = job.model.root_finders[0]
    if not job.wants_modes:
        return chunk_size(finder.workspace(job.wire_count, job.boundary))
    unrolled = (one for one in job.model.stages if isinstance(one, SpecialCase) and one.scalarised)
    return next((one for one in unrolled if batch and one.serves(job, batch)), finder).chunk_size(job)


def _cut(job: Job, batch: InputBatch, on_every_core: bool) -> tuple[int, int, int, int]:
    """The points in a chunk, in a tile's shape and in its share of the line; and the tiles in flight."""
    if active() == NUMPY:  # its threads would wait for each other
        size = tile_size_for(job.wire_count) if job.model.adaptive else chunk_size_of(job)
        return size, size, size, 0
    cores = core_count() if on_every_core and ops.on_a_cpu() else 1
    if job.model.adaptive:
        # A point may cost far more than another, so the cores get several tiles each.
        chunk, size, shares = _FEWEST_ADAPTIVE, tile_size_for(job.wire_count), 4 * cores - 3
    elif ops.on_a_cpu():
        chunk = chunk_size_of(job, batch)
        size, shares = cpu_tile_size(chunk), cores
    else:
        chunk = size = min(chunk_size_of(job), padded_size(batch.points))
        shares = 1
    # Few points are shared out too, since a kernel stops at the last chunk that is wanted.
    stride = min(size, chunk * max(1, -(-batch.points // (chunk * shares))))
    # With two tiles for each core, it computes one while the other is copied.
    in_flight = 2 * cores if core_count() > 1 and not job.model.adaptive else cores
    return chunk, size, stride, in_flight * on_every_core


def solve_points(
    launch: Launcher,
    job: Job,
    batch: InputBatch,
    reuse: Reuse,
    on_every_core: bool = True,
    grid: Grid | None = None,
) -> Arrays:
    """The outputs for a NumPy batch of any size. A `grid` gives the order of its tiles."""
    with launch.active():
        chunk, size, stride, in_flight = _cut(job, batch, on_every_core)
    outputs = job.blank(batch.points, aligned)

    def solve_one(number: int) -> None:
        points = slice(number * stride, (number + 1) * stride)
        with using(NUMPY) if job.model.adaptive else launch.active():  # such stages pack their own points
            tile = tile_of(batch.at(points), size, chunk)
        for name, values in solve_tile(Task(launch, job, tile, reuse, points.start)).items():
            outputs[name][points] = values

    tiles = (grid or Grid((batch.points,))).tiles_in_order(stride)
    for _ in as_finished(solve_one, tiles, lambda: in_flight) if in_flight else map(solve_one, tiles):
        pass
    return outputs
