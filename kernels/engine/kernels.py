"""What a launcher runs: from the inputs of many points to their outputs, which have the point first.

A kernel does at least the first `wanted` points. An input for which `varies` is 0 is read from its first
chunk throughout, which stays in the cache.
"""

import dataclasses
import functools

from ..backend import Array, xp
from ..backend.fusion import FusionPolicy, materialise
from ..batching.chunks import chunk_at, fill_in_chunks, with_chunk
from ..batching.packing import Arrays
from ..circuits.matrices import between_conductors, parameters_from
from ..circuits.pairs import impedance_for, weights_of
from ..circuits.parameters import LineParameters
from ..geometry.limits import Keep, range_flags
from ..geometry.section import CrossSection
from ..geometry.validity import at_any_frequency, with_placeholder
from ..inputs.batch import InputBatch
from ..modes.modes import Modes, Roots, finish
from ..modes.status import Status
from ..outputs import MODE_OUTPUTS, OF_PAIRS, PAIR_IMPEDANCES
from .derivatives import group_velocity
from .job import INTERNAL, RANGE_FLAGS, TOO_COARSE, Job
from .model import Model
from .storing import as_stored


def finished(job: Job, section: CrossSection, roots: Roots, valid: Array) -> Arrays:
    count = job.model.mode_count(job.wire_count, job.boundary)
    assert len(roots.g) == count, (
        f"{job.model.name} found {len(roots.g)} roots, but its mode_count is {count}"
    )
    modes = finish(section.medium.gamma0_squared, roots, valid)
    found = {name: getattr(modes, name) for name in MODE_OUTPUTS} | {TOO_COARSE: roots.too_coarse}
    return found | _range_flags(job, section, valid)


def written(job: Job, into: Arrays, start: Array, frequency: Array, found: Arrays) -> Arrays:
    return with_chunk(into, start, as_stored(job, found, frequency) if job.is_trimmed else found)


def usable_chunk(
    model: Model, run: FusionPolicy, batch: InputBatch, starts: Array, size: int
) -> tuple[CrossSection, Array]:
    return run(lambda batch, starts: _usable(model, chunk_at(batch, starts, size)))(batch, starts)


def with_roots(
    job: Job, run: FusionPolicy, into: Arrays, start: Array, section: CrossSection, roots: Roots, valid: Array
) -> Arrays:
    """`into`, with the outputs that a chunk's roots lead to."""

    def finish_and_write(
        into: Arrays, start: Array, section: CrossSection, roots: Roots, valid: Array
    ) -> Arrays:
        return written(job, into, start, section.batch["frequency"], finished(job, section, roots, valid))

    if "group_velocity" not in into:
        return run(finish_and_write)(into, start, section, roots, valid)
    found = run(functools.partial(finished, job))(section, roots, valid)
    velocity = group_velocity(job.model, section.batch, Modes(*(found[name] for name in MODE_OUTPUTS)))
    return written(job, into, start, section.batch["frequency"], found | {"group_velocity": velocity})


def line_kernel(job: Job, values: dict[str, Array], wanted: Array, varies: Array) -> Arrays:
    batch = InputBatch(values, job.boundary)
    size = min(job.model.chunk_size(batch), batch.points)

    def step(start: Array, into: Arrays) -> Arrays:
        return with_chunk(into, start, line_outputs(job, job.model, chunk_at(batch, start * varies, size)))

    return fill_in_chunks(step, size, wanted, job.blank(batch.points, xp.empty))


def line_outputs(job: Job, model: Model, chunk: InputBatch) -> Arrays:
    """It can be differentiated."""
    assert model.line_matrices is not None
    section, valid = _usable(model, at_any_frequency(chunk))
    series, inverse_shunt, accurate = model.line_matrices(section)
    status = xp.where(accurate, Status.SOLVED.value, Status.NOT_CONVERGED.value)
    status = xp.where(valid, status, Status.INVALID_POINT.value)
    line = line_from(job, chunk["frequency"], section, series, inverse_shunt, status)
    return outputs_of_line(job, line) | _range_flags(job, section, valid, materialise)


def line_from(
    job: Job, frequency: Array, section: CrossSection, series: Array, inverse_shunt: Array, status: Array
) -> LineParameters:
    if job.sheaths:
        series, inverse_shunt = between_conductors(section, job.sheaths, series, inverse_shunt)
    line = parameters_from(frequency, section.omega, series, inverse_shunt, status, job.conductors)
    line = dataclasses.replace(line, reference=job.terminals.reference)
    return line.bonded(*job.bonding) if job.bonding else line


def outputs_of_line(job: Job, line: LineParameters) -> Arrays:
    def output(name: str) -> Array:
        if name == "standing_voltage":
            return line.standing_voltage()
        if name not in OF_PAIRS:
            return getattr(line, name.removeprefix("line_"))
        if name == "differential_gamma":
            return xp.stack([line.differential_gamma(*pair) for pair in job.pairs], axis=-1)
        each = (weights_of(job.terminals, pair, name == "common_impedance") for pair in job.pairs)
        return xp.stack([impedance_for(weights, matrix) for weights in each], axis=-1)

    matrix = line.characteristic_impedance if set(job.outputs) & set(PAIR_IMPEDANCES) else xp.zeros(())
    return {name: output(name).astype(job.dtype_of(name)) for name in job.outputs if name not in INTERNAL}


def _usable(model: Model, chunk: InputBatch) -> tuple[CrossSection, Array]:
    """With placeholders for the points that the model does not take."""
    valid = materialise(model.takes(chunk))
    return CrossSection(materialise(with_placeholder(chunk, valid))), valid


def _range_flags(job: Job, section: CrossSection, valid: Array, keep: Keep = lambda excess: excess) -> Arrays:
    return {RANGE_FLAGS: valid * range_flags(job.limits, section, keep)} if RANGE_FLAGS in job.outputs else {}
