"""`with_twist`: any model's line parameters, for a line with twisted pairs. The model sees straight wires."""

import dataclasses
import functools
from collections.abc import Iterator

import numpy as np

from ..backend import Array, ops, xp
from ..backend.fusion import FusionPolicy
from ..batching.packing import Arrays, row_bytes
from ..batching.steps import Kernel
from ..circuits.matrices import against_reference
from ..circuits.terminations import conductors_of
from ..circuits.twist import FIT_OF_TWIST, twisted
from ..geometry.limits import range_flags
from ..geometry.section import CrossSection
from ..geometry.twist import pair_count, turned, turns_for
from ..geometry.validity import at_any_frequency, with_placeholder
from ..inputs.batch import InputBatch
from ..linalg.elimination import definite_inverse
from ..modes.status import Status
from .cascade import Found, Reuse, Stage, Task
from .job import RANGE_FLAGS, STAGE, Job
from .kernels import line_from, outputs_of_line
from .model import Model, Orders
from .tiles import solve_points


@functools.cache
def with_twist(model: Model) -> Model:
    return dataclasses.replace(
        model,
        limits=(*model.limits, FIT_OF_TWIST),
        line_matrices=functools.partial(_line_matrices, model),
        line_stages=(_Turning(model),) * bool(model.line_stages),
        orders=model.orders and _twisted_orders(model.orders),
        variant=(*model.variant, "twisted"),
    )


def _twisted_orders(orders: Orders) -> Orders:
    def equations(job: Job, stages: np.ndarray, section: CrossSection) -> Iterator[tuple[np.ndarray, Model]]:
        """A point has only the last stage that any of its cross-sections took."""
        for _, model in orders.equations(job, np.arange(int(stages.max(initial=0)) + 1), section):
            yield np.arange(len(stages)), with_twist(model)

    return orders._replace(
        model_at=lambda *accuracy: with_twist(orders.model_at(*accuracy)), equations=equations
    )


def turns_of(batch: InputBatch) -> np.ndarray:
    """A pair on its own looks the same at every angle."""
    turns = turns_for(pair_count(batch))
    return turns[:1] if batch.wire_count == 2 and not batch.boundary.returns_current else turns


def _between_all_wires(section: CrossSection, series: Array, shunt: Array) -> tuple[Array, Array]:
    """Z and 1/Y of the twisted line, as a model gives them, from the means of Z and Y."""
    series, shunt = twisted(section, series, shunt)
    padding = [(section.wire_count - len(series), 0)] * 2 + [(0, 0)]
    return xp.pad(series, padding), xp.pad(definite_inverse(shunt), padding)


def _line_matrices(model: Model, section: CrossSection) -> tuple[Array, Array, Array]:
    conductors = conductors_of(section.wire_count, section.boundary)

    def straight(angles: Array) -> tuple[Array, Array, Array]:
        assert model.line_matrices is not None
        *matrices, accurate = model.line_matrices(CrossSection(turned(section.batch, angles)))
        series, inverse_shunt = (against_reference(matrix, conductors) for matrix in matrices)
        return series, definite_inverse(inverse_shunt), accurate

    series, shunt, accurate = ops.map(straight, turns_of(section.batch))
    return *_between_all_wires(section, series.mean(axis=0), shunt.mean(axis=0)), accurate.all(axis=0)


@dataclasses.dataclass(frozen=True)
class _Turning(Stage):
    """Each cross-section goes through the model's own stages."""

    model: Model

    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        batch = at_any_frequency(task.batch)
        valid = np.broadcast_to(job.model.takes(batch.compact()), batch.points)
        usable = batch if valid.all() else with_placeholder(batch, valid)
        sections = list(self._cross_sections(task, job, usable, valid))
        rows = {name: sum(one[name] for one in sections) / len(sections) for name in "RLGC"}
        status = np.where(
            valid, np.max([one["line_status"] for one in sections], axis=0), Status.INVALID_POINT.value
        )
        rows.update(status=status, frequency=task.batch["frequency"])
        found = Kernel(_twisting_step, (job,), row_bytes(job.wire_count)).on(task.launch, usable, rows)
        if RANGE_FLAGS in job.outputs:
            found[RANGE_FLAGS] = valid * range_flags(task.job.limits, CrossSection(batch.compact()))
        return [(points, found | {STAGE: np.max([one[STAGE] for one in sections], axis=0)})]

    def _cross_sections(self, task: Task, job: Job, batch: InputBatch, valid: np.ndarray) -> Iterator[Arrays]:
        straight = Job(self.model, job.wire_count, job.boundary, (*"RLGC", "line_status", STAGE))
        (geometry_of, memo), turns = task.reuse, turns_of(batch)
        # So does a pair on the axis of a shield.
        on_axis = (
            job.wire_count == 2
            and job.boundary.encloses
            and not (batch["x"].sum(axis=0) + 1j * batch["y"].sum(axis=0)).any()
        )
        geometry = geometry_of(task.first + np.arange(batch.points)) if geometry_of else None
        for number, angles in enumerate(turns[:1] if on_axis else turns):
            # A placeholder is another geometry than the valid points that it stands among.
            own = None if geometry is None else np.where(valid, (geometry + 1) * len(turns) + number, number)
            section = turned(batch.compact(), angles)
            section = section.changed(
                **{
                    name: np.broadcast_to(one, (*one.shape[:-1], batch.points))
                    for name, one in section.values.items()
                }
            )
            yield solve_points(
                task.launch, straight, section, Reuse(None if own is None else own.take, memo), False
            )


def _twisting_step(job: Job, section: CrossSection, rows: Arrays, run: FusionPolicy) -> Arrays:
    series, shunt = (
        ops.complex(rows[real], section.omega * rows[reactive]) for real, reactive in ("RL", "GC")
    )
    matrices = _between_all_wires(section, series, shunt)
    return outputs_of_line(job, line_from(job, rows["frequency"], section, *matrices, rows["status"]))
