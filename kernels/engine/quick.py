"""A model's `Quick` method: its kernel, and which tiles are given to it."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..line.line import Line
from ..line.section import CrossSection
from ..xla.compiling import KNOWN_COMPILER, on_a_cpu
from ..xla.fusion import in_one_function
from ..xla.unrolling import Planes, in_registers
from .chunks import chunk_size, fill_in_chunks, sliced
from .job import Job
from .kernels import Outputs, finished, written

# The loop reads and writes some forty arrays. At a power of two they would share the same sets of the cache.
CPU_CHUNK = 520
CPU_TILE = 128 * CPU_CHUNK  # of a plain call: starting this kernel costs as much as 5,000 points
_SAMPLE = 8  # points of a tile


def has_quick_kernel(job: Job, line: Line) -> bool:
    quick = job.model.quick
    plain = KNOWN_COMPILER and job.wants_modes and "group_velocity" not in job.outputs
    return plain and quick is not None and quick.suits(CrossSection(line))


def is_worth_trying(job: Job, line: Line) -> bool:
    """Whether any of a sample of a NumPy batch may be within reach."""
    assert job.model.quick is not None
    sample = line.at(np.linspace(0, line.points - 1, _SAMPLE, dtype=int))
    with np.errstate(all="ignore"):
        return not job.model.quick.is_hopeless(CrossSection(sample)).all()


def quick_kernel(job: Job, values: dict[str, Array], wanted: Array, varies: Array) -> Outputs:
    """As the other kernels. The points beyond the method's reach have status 3."""
    line, quick = Line(values, job.boundary), job.model.quick
    size = min(CPU_CHUNK if on_a_cpu() else chunk_size(0), line.points)
    assert quick is not None

    @in_one_function
    def read(line: Line, starts: Array) -> tuple[Planes, Array]:
        chunk = sliced(line, starts, size)
        return Planes.of(chunk), chunk["frequency"]

    def solve(point: Line) -> Outputs:
        section = CrossSection(point)  # with no loop to hold up, a bad point needs no stand-in
        return finished(job, section, quick.roots(section), job.model.takes(point))

    @in_one_function
    def write(into: Outputs, start: Array, frequency: Array, found: Planes) -> Outputs:
        return written(job, into, start, frequency, found.tree(0))

    def step(start: Array, into: Outputs) -> Outputs:
        chunk, frequency = read(line, start * varies)
        return write(into, start, frequency, in_registers(solve, chunk))

    return fill_in_chunks(step, size, wanted, job.blank(line.points, jnp.empty))
