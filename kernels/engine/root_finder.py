"""`RootFinder`: the usual stage, a formula that takes any points that can exist and finds their roots."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import FusionPolicy, loop_by_loop
from ..backend.launcher import Launcher
from ..batching.chunks import chunk_size, fill_in_chunks
from ..batching.packing import CHUNKS_IN_A_TILE, Arrays, Tile, first_of, in_tiles, padded_size, tile_of
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary
from ..modes.modes import Roots
from .cascade import Found, Stage, Task
from .job import RANGE_FLAGS, Job
from .kernels import usable_chunk, with_roots


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class RootFinder(Stage):
    """It is never differentiated."""

    name: str
    roots: Callable[[CrossSection, FusionPolicy], Roots]  # it may pass each of its steps to the fusion policy
    workspace: Callable[[int, Boundary], int]  # bytes for each point, from the number of wires
    run: FusionPolicy = loop_by_loop  # the policy that it gets in a kernel of our own
    is_retry: bool = False  # few points reach it, so it has small tiles of its own
    # A guess at each point of a NumPy batch: its work, in that of an easy one.
    effort: Callable[[CrossSection], Any] = lambda section: 1.0

    serves_under_jit = True

    def __repr__(self) -> str:
        """It keys the cache on disk."""
        return self.name

    def chunk_size(self, job: Job) -> int:
        return chunk_size(self.workspace(job.wire_count, job.boundary), self.run)

    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        if self.is_retry:
            return [(points, self.solve_apart(task.launch, job, task.batch.subset(points)))]
        tile = task.tile
        with task.launch.active():
            if len(points) < tile.wanted:  # in the same shape on a CPU, so that nothing is compiled anew
                size = tile.size if ops.on_a_cpu() else min(tile.size, padded_size(len(points)))
                tile = tile_of(task.batch.subset(points), size, self.chunk_size(job))
            return [(points, self.solve_packed(task.launch, job, tile))]

    def solve_packed(self, launch: Launcher, job: Job, tile: Tile) -> Arrays:
        return first_of(launch(modes_kernel, (job, self), *tile), tile.wanted)

    def solve_apart(self, launch: Launcher, job: Job, batch: InputBatch) -> Arrays:
        """Any NumPy batch. Its limits are left unchecked, which saves compiling."""
        job = job._replace(outputs=tuple(name for name in job.outputs if name != RANGE_FLAGS))
        with launch.active():
            kernel = functools.partial(launch, modes_kernel, (job, self))
            return in_tiles(kernel, self.chunk_size(job), CHUNKS_IN_A_TILE, batch)

    def fill(self, job: Job, batch: InputBatch, wanted: Array | int, varies: Array | int = 1) -> Arrays:
        size = min(self.chunk_size(job), batch.points)

        def step(start: Array, into: Arrays) -> Arrays:
            section, valid = usable_chunk(job.model, self.run, batch, start * varies, size)
            return with_roots(job, self.run, into, start, section, self.roots(section, self.run), valid)

        return fill_in_chunks(step, size, wanted, job.blank(batch.points, xp.empty))


def modes_kernel(
    job: Job, finder: RootFinder, values: dict[str, Array], wanted: Array, varies: Array
) -> Arrays:
    return finder.fill(job, InputBatch(values, job.boundary), wanted, varies)
