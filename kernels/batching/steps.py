"""`Kernel`: a formula from a cross-section and some arrays to more arrays, run over many points."""

import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from ..backend import Array, jit, ops, xp
from ..backend.fusion import FusionPolicy, loop_by_loop, materialise
from ..backend.launcher import Launcher
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..inputs.boundary import Boundary
from .chunks import chunk_at, chunk_size, fill_in_chunks, with_chunk
from .packing import CHUNKS_IN_A_TILE, Arrays, in_tiles, tile_size_for


class Kernel(NamedTuple):
    # Of the settings, a cross-section, arrays with the point last, and a fusion policy.
    function: Callable[..., Arrays]
    settings: tuple[Any, ...]
    workspace: int  # bytes for each point
    run: FusionPolicy = loop_by_loop

    def __repr__(self) -> str:
        """It keys the cache on disk, so it has no addresses."""
        return f"{self.function.__name__}{self.settings}"

    def on(self, launch: Launcher, batch: InputBatch, rows: Arrays | None = None) -> Arrays:
        """For a NumPy batch of points that can exist."""
        with launch.active():
            chunk = chunk_size(self.workspace, self.run)
            chunks = max(CHUNKS_IN_A_TILE, tile_size_for(batch.wire_count) // chunk // 2)
            kernel = functools.partial(launch, step_kernel, (self, batch.boundary))
            return in_tiles(kernel, chunk, chunks, batch, rows or {})


def point_first(rows: Arrays) -> Arrays:
    return {name: xp.moveaxis(value, -1, 0) for name, value in rows.items() if value is not None}


def point_last(rows: Arrays) -> Arrays:
    return {name: xp.moveaxis(value, 0, -1) for name, value in rows.items()}


def step_kernel(
    step: Kernel, boundary: Boundary, values: dict[str, Array], wanted: Array, varies: Array, rows: Arrays
) -> Arrays:
    batch = InputBatch(values, boundary)
    size = min(chunk_size(step.workspace, step.run), batch.points)

    def read(batch: InputBatch, rows: Arrays, start: Array, varies: Array) -> tuple[CrossSection, Arrays]:
        return CrossSection(chunk_at(batch, start * varies, size)), materialise(
            point_last(chunk_at(rows, start, size, axis=0))
        )

    @jit()  # so that its shapes cost no second trace
    def work(section: CrossSection, rows: Arrays) -> Arrays:
        return step.function(*step.settings, section, rows, step.run)

    def fill(start: Array, into: Arrays) -> Arrays:
        return step.run(with_chunk)(into, start, work(*step.run(read)(batch, rows, start, varies)))

    if size == batch.points:
        return work(*step.run(read)(batch, rows, 0 * wanted, varies))
    shapes = ops.eval_shape(work, *ops.eval_shape(read, batch, rows, wanted, varies))
    into = {name: xp.empty((batch.points, *one.shape[1:]), one.dtype) for name, one in shapes.items()}
    return fill_in_chunks(fill, size, wanted, into)
