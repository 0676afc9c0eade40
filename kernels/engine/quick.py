"""A model's `Quick` method: its kernel, and which tiles are given to it."""

import jax.numpy as jnp
import numpy as np
from jax import Array

from ..line.line import Line
from ..line.section import CrossSection
from ..modes.model import ONE_POINT_AT_A_TIME, Method, Quick
from ..xla.compiling import KNOWN_COMPILER, on_a_cpu
from ..xla.fusion import in_one_function
from ..xla.unrolling import Planes, in_registers
from .chunks import chunk_size, fill_in_chunks, sliced
from .job import Job
from .kernels import Outputs, fill_modes, finished, written

# A loop in registers reads and writes some forty arrays.
# At a power of two they would share the same sets of the cache.
CPU_CHUNK = 520
_SAMPLE = 8  # points of a tile


def quick_for(job: Job, line: Line) -> Quick | None:
    if not KNOWN_COMPILER or not job.wants_modes or "group_velocity" in job.outputs:
        return None
    return next((quick for quick in job.model.quick if quick.suits(CrossSection(line))), None)


def is_worth_trying(quick: Quick, line: Line) -> bool:
    """Whether half of a sample of a NumPy batch may be within reach: a try costs under half a solution."""
    sample = line.at(np.linspace(0, line.points - 1, _SAMPLE, dtype=int))
    with np.errstate(all="ignore"):
        return bool(quick.is_hopeless(CrossSection(sample)).mean() <= 0.5)


def quick_kernel(job: Job, values: dict[str, Array], wanted: Array, varies: Array) -> Outputs:
    """As the other kernels. The points beyond the method's reach have status 3."""
    line = Line(values, job.boundary)
    quick = quick_for(job, line)
    assert quick is not None
    if quick.in_registers:
        return _fill_in_registers(job, quick, line, wanted, varies)
    method = Method(lambda section, _: quick.roots(section), lambda *_: ONE_POINT_AT_A_TIME, in_one_function)
    return fill_modes(job, method, line, wanted, varies)


def _fill_in_registers(job: Job, quick: Quick, line: Line, wanted: Array, varies: Array) -> Outputs:
    size = min(CPU_CHUNK if on_a_cpu() else chunk_size(0), line.points)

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
