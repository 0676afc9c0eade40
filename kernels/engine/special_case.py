"""`SpecialCase`: a stage for the easy points of some lines, whose formula takes one point at a time."""

import dataclasses
from collections.abc import Callable
from typing import Any

import numpy as np

from ..backend import JAX, NUMPY, Array, active, ops, using, xp
from ..backend.fusion import fused
from ..backend.launcher import Launcher
from ..batching.chunks import chunk_size, fill_in_chunks, sliced
from ..batching.packing import Arrays, Tile
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..inputs.declarations import INPUTS, PER_WIRE
from .cascade import Task
from .job import Job
from .kernels import finished, written
from .root_finder import RootFinder

# A loop in registers reads and writes some forty arrays.
# At a power of two they would share the same sets of the cache.
_CPU_CHUNK = 520
_SAMPLE = 8  # points of a tile


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SpecialCase(RootFinder):
    suits: Callable[[CrossSection], bool]  # by its number of wires, its boundary and which inputs it has
    is_beyond_reach: Callable[[CrossSection], np.ndarray]  # a guess at each point of a NumPy batch
    scalarised: bool = False  # it has no loop, and is written out for many points at once
    # A tile in which all these inputs are neutral gets a kernel from which their terms have dropped out.
    usually_neutral: tuple[str, ...] = ()

    serves_under_jit = False

    def serves(self, job: Job, batch: InputBatch) -> bool:
        can_compile = active() == NUMPY or ops.takes_hints()
        return can_compile and "group_velocity" not in job.outputs and self.suits(CrossSection(batch))

    def applies(self, task: Task, job: Job, points: np.ndarray) -> bool:
        """If half of a sample may be within reach: a try costs under half a solution."""
        with task.launch.active():
            if not self.serves(job, InputBatch(task.tile.values, job.boundary)):
                return False
            if not ops.on_a_cpu():  # the try costs less than a look at the tile would
                return True
        sample = task.tile.sample(
            job.boundary, points[np.arange(_SAMPLE) * (len(points) - 1) // (_SAMPLE - 1)]
        )
        with using(NUMPY):
            return bool(self.is_beyond_reach(CrossSection(sample)).mean() <= 0.5)

    def chunk_size(self, job: Job) -> int:
        if self.scalarised and active() == JAX:
            return _CPU_CHUNK if ops.on_a_cpu() else chunk_size(0)
        return super().chunk_size(job)

    def solve_packed(self, launch: Launcher, job: Job, tile: Tile) -> Arrays:
        dropped = self.usually_neutral
        if dropped and active() == JAX and ops.on_a_cpu() and self._are_neutral(tile):
            kept = [name not in dropped for name in sorted(tile.values)]
            values = {name: value for name, value in tile.values.items() if name not in dropped}
            tile = Tile(values, tile.wanted, tile.varies[kept])
        return super().solve_packed(launch, job, tile)

    def _are_neutral(self, tile: Tile) -> bool:
        varies = dict(zip(sorted(tile.values), tile.varies, strict=True))
        return all(
            not varies.get(name, True)
            and (np.asarray(tile.values[name])[..., 0] == INPUTS[name].neutral).all()
            for name in self.usually_neutral
        )

    def _completed(self, batch: InputBatch) -> InputBatch:
        """With the inputs that were dropped, as constants."""
        return batch.changed(
            **{
                name: np.full(
                    batch["x" if name in PER_WIRE else "frequency"].shape, INPUTS[name].neutral, float
                )
                for name in self.usually_neutral
                if name not in batch
            }
        )

    def fill(self, job: Job, batch: InputBatch, wanted: Array | int, varies: Array | int = 1) -> Arrays:
        if not self.scalarised or active() == NUMPY:
            return super().fill(job, batch, wanted, varies)
        size = min(self.chunk_size(job), batch.points)

        @fused
        def read(batch: InputBatch, starts: Array) -> tuple[Any, Array]:
            chunk = sliced(batch, starts, size)
            return ops.Planes.of(chunk), chunk["frequency"]

        def solve(point: InputBatch) -> Arrays:
            point = self._completed(point)
            section = CrossSection(point)  # with no loop to hold up, a bad point needs no placeholder
            return finished(job, section, self.roots(section, self.run), job.model.takes(point))

        @fused
        def write(into: Arrays, start: Array, frequency: Array, found: Any) -> Arrays:
            return written(job, into, start, frequency, found.tree(0))

        def step(start: Array, into: Arrays) -> Arrays:
            chunk, frequency = read(batch, start * varies)
            return write(into, start, frequency, ops.scalarised(solve, chunk))

        return fill_in_chunks(step, size, wanted, job.blank(batch.points, xp.empty))
