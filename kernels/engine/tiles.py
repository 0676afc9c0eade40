"""Solving concrete points a tile at a time. Plain calls and sweeps both go this way.

On JAX tiles have one shape, so one kernel serves every call. The host hands the points that a method leaves
unsolved to the next, and so seldom has to compile that.
"""

import functools
from collections.abc import Callable

import numpy as np

from ..backend import NUMPY, active, ops
from ..backend.launcher import Launcher
from ..batching.grid import Grid
from ..batching.memo import Memo
from ..batching.threads import as_finished, core_count
from ..inputs.batch import Line
from ..modes.modes import unsolved_points
from .adaptive import solve_adaptively
from .job import DOUBTS, Job
from .kernels import Outputs, line_kernel, modes_kernel
from .packing import Tile, aligned, cpu_tile_size, first_of, padded_size, run_method, tile_of, tile_size_for
from .quick import CPU_CHUNK, quick_for, try_quickly
from .reduction import Reuse
from .walking import can_walk, walked

_FEWEST_ADAPTIVE = 16  # points in a tile


def solve_tile(launch: Launcher, job: Job, tile: Tile) -> Outputs:
    """The job's outputs for the points that count. Several threads may call this at once."""
    outputs: Outputs = {}
    with launch.active():
        if job.wants_line:
            outputs |= first_of(launch(line_kernel, (job.of_line,), *tile), tile.wanted)
        if job.wants_modes:
            outputs |= _modes(launch, job.of_modes, tile)
    return {name: outputs[name] for name in job.outputs}


def _modes(launch: Launcher, job: Job, tile: Tile) -> Outputs:
    """Each method gets the points that those before it left unsolved."""
    whole = Line(tile.values, job.boundary)

    def first_method(tile: Tile) -> Outputs:
        if can_walk(job):
            return walked(launch, job, tile)
        return first_of(launch(modes_kernel, (job, 0), *tile), tile.wanted)

    def after_quick(line: Line) -> Outputs:
        size = whole.points if ops.on_a_cpu() else min(whole.points, padded_size(line.points))
        return first_method(tile_of(line, size, job.chunk_size()))

    # Their doubts are known, and a kernel without them compiles sooner.
    again = job._replace(outputs=tuple(name for name in job.outputs if name != DOUBTS))
    later: list[Callable[[Line], Outputs]] = [
        functools.partial(run_method, launch, again, k) for k in range(1, len(job.model.methods))
    ]
    quick = quick_for(job, whole)
    if quick and (found := try_quickly(launch, job, quick, tile)):
        outputs, methods = found, [after_quick, *later]
    else:
        outputs, methods = first_method(tile), later
    while methods and len(failed := unsolved_points(outputs["status"])):
        outputs = _amended(outputs, failed, methods.pop(0)(tile.line(job.boundary).subset(failed)))
    return outputs


def _amended(outputs: Outputs, points: np.ndarray, better: Outputs) -> Outputs:
    outputs = outputs | {name: np.require(outputs[name], requirements="W") for name in better}
    for name, values in better.items():
        outputs[name][points] = values
    return outputs


def _cut(job: Job, line: Line) -> tuple[int, int, int, int]:
    """The points in a chunk, in a tile's shape and in its share of the line; and the tiles in flight."""
    if active() == NUMPY:  # its threads would wait for each other
        size = tile_size_for(job.wire_count) if job.adaptive else job.chunk_size()
        return size, size, size, 0
    cores = core_count() if ops.on_a_cpu() else 1
    if job.adaptive:
        # A point may cost far more than another, so the cores get several tiles each.
        chunk, size, shares = _FEWEST_ADAPTIVE, tile_size_for(job.wire_count), 4 * cores - 3
    elif ops.on_a_cpu():
        chunk = CPU_CHUNK if (quick := quick_for(job, line)) and quick.in_registers else job.chunk_size()
        size, shares = cpu_tile_size(chunk), cores
    else:
        chunk = size = min(job.chunk_size(), padded_size(line.points))
        shares = 1
    # Few points are shared out too, since a kernel stops at the last chunk that is wanted.
    stride = min(size, chunk * max(1, -(-line.points // (chunk * shares))))
    # With two tiles for each core, it computes one while the other is copied.
    return chunk, size, stride, 2 * cores if core_count() > 1 and not job.adaptive else cores


def solve_points(launch: Launcher, job: Job, line: Line, grid: Grid | None = None) -> Outputs:
    """The outputs for a NumPy batch of any size. JAX has tiles on every core."""
    with launch.active():
        chunk, size, stride, in_flight = _cut(job, line)
    outputs, reuse = job.blank(line.points, aligned), Reuse(grid or Grid((line.points,)), Memo())

    def solve_one(tile: int) -> None:
        points = slice(tile * stride, (tile + 1) * stride)
        if job.adaptive:
            found = solve_adaptively(launch, job, line.at(points), reuse, points.start)
        else:
            with launch.active():
                found = solve_tile(launch, job, tile_of(line.at(points), size, chunk))
        for name, values in found.items():
            outputs[name][points] = values

    tiles = reuse.grid.tiles_in_order(stride)
    for _ in as_finished(solve_one, tiles, lambda: in_flight) if in_flight else map(solve_one, tiles):
        pass
    return outputs
