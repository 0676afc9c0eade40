"""A model's `Quick` method: its kernel, and which tiles are given to it."""

from typing import Any

import numpy as np

from ..backend import JAX, NUMPY, Array, active, ops, using, xp
from ..backend.fusion import in_one_function
from ..backend.launcher import Launcher
from ..batching.chunks import chunk_size, fill_in_chunks, sliced
from ..geometry.section import CrossSection
from ..inputs.batch import Line
from ..inputs.declarations import INPUTS, OF_THE_COATING, PER_WIRE
from ..modes.model import ONE_POINT_AT_A_TIME, Method, Quick
from .job import Job
from .kernels import Outputs, fill_modes, finished, written
from .packing import Tile, first_of

# A loop in registers reads and writes some forty arrays.
# At a power of two they would share the same sets of the cache.
CPU_CHUNK = 520
_SAMPLE = 8  # points of a tile
# Most pairs leave these as they are by default, and then get a kernel in which their terms have dropped out.
_PLAIN = (
    "permeability",
    "relaxation_time",
    *OF_THE_COATING,
    "medium_conductivity",
    "medium_loss_tangent",
    "medium_permeability",
)


def quick_for(job: Job, line: Line) -> Quick | None:
    if (active() == JAX and not ops.takes_hints()) or not job.wants_modes or "group_velocity" in job.outputs:
        return None
    return next((quick for quick in job.model.quick if quick.suits(CrossSection(line))), None)


def _is_worth_trying(quick: Quick, line: Line) -> bool:
    """Whether half of a sample of a NumPy batch may be within reach: a try costs under half a solution."""
    sample = line.at(np.linspace(0, line.points - 1, _SAMPLE, dtype=int))
    with using(NUMPY):
        return bool(quick.is_hopeless(CrossSection(sample)).mean() <= 0.5)


def try_quickly(launch: Launcher, job: Job, quick: Quick, tile: Tile) -> Outputs | None:
    """The outputs for the points that count, or None if the tile seems to be beyond its reach."""
    if ops.on_a_cpu():  # on a GPU the attempt costs less than a look at the tile would
        line = tile.line(job.boundary)
        if not _is_worth_trying(quick, line):
            return None
        if quick.in_registers and active() == JAX and _is_plain(line):
            kept = [name not in _PLAIN for name in sorted(tile.values)]
            values = {name: value for name, value in tile.values.items() if name not in _PLAIN}
            tile = Tile(values, tile.wanted, tile.varies[kept])
    return first_of(launch(quick_kernel, (job,), *tile), tile.wanted)


def _is_plain(line: Line) -> bool:
    return all(
        name in line and not line[name].strides[-1] and (line[name][..., 0] == INPUTS[name].neutral).all()
        for name in _PLAIN
    )


def _completed(line: Line) -> Line:
    """With the inputs that a plain tile leaves out, as constants."""
    return line.changed(
        **{
            name: np.full(line["x" if name in PER_WIRE else "frequency"].shape, INPUTS[name].neutral, float)
            for name in _PLAIN
            if name not in line
        }
    )


def quick_kernel(job: Job, values: dict[str, Array], wanted: Array, varies: Array) -> Outputs:
    """As the other kernels. The points beyond the method's reach have status 3."""
    line = Line(values, job.boundary)
    quick = quick_for(job, line)
    assert quick is not None
    if quick.in_registers and active() == JAX:
        return _fill_in_registers(job, quick, line, wanted, varies)
    workspace = 0 if quick.in_registers else ONE_POINT_AT_A_TIME
    method = Method(lambda section, _: quick.roots(section), lambda *_: workspace, in_one_function)
    return fill_modes(job, method, line, wanted, varies)


def _fill_in_registers(job: Job, quick: Quick, line: Line, wanted: Array, varies: Array) -> Outputs:
    size = min(CPU_CHUNK if ops.on_a_cpu() else chunk_size(0), line.points)

    @in_one_function
    def read(line: Line, starts: Array) -> tuple[Any, Array]:
        chunk = sliced(line, starts, size)
        return ops.Planes.of(chunk), chunk["frequency"]

    def solve(point: Line) -> Outputs:
        point = _completed(point)
        section = CrossSection(point)  # with no loop to hold up, a bad point needs no stand-in
        return finished(job, section, quick.roots(section), job.model.takes(point))

    @in_one_function
    def write(into: Outputs, start: Array, frequency: Array, found: Any) -> Outputs:
        return written(job, into, start, frequency, found.tree(0))

    def step(start: Array, into: Outputs) -> Outputs:
        chunk, frequency = read(line, start * varies)
        return write(into, start, frequency, ops.in_registers(solve, chunk))

    return fill_in_chunks(step, size, wanted, job.blank(line.points, xp.empty))
