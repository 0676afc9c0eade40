"""The one way of a point through a model: each stage in turn gets the points that are still pending."""

import abc
import dataclasses
import functools
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ..backend import NUMPY, using
from ..backend.blas import single_threaded
from ..backend.launcher import Launcher
from ..batching.grid import Grid
from ..batching.memo import Memo
from ..batching.packing import Arrays, Tile, first_of
from ..inputs.batch import InputBatch
from ..modes.modes import unsolved_points
from .job import STAGE, Job
from .kernels import line_kernel

Found = Iterable[tuple[np.ndarray, Arrays]]  # some points, with their outputs
Kept = TypeVar("Kept")


class Reuse(NamedTuple):
    """What the tiles of one call or sweep have in common."""

    geometry_of: Callable[[np.ndarray], np.ndarray] | None  # of some points, if any of them share theirs
    memo: Memo

    @classmethod
    def within(cls, grid: Grid, memo: Memo) -> "Reuse":
        return cls(grid.geometry_of if grid.shared else None, memo)


@dataclasses.dataclass(eq=False)
class Task:
    """A tile, while it is solved."""

    launch: Launcher
    job: Job  # with all that is wanted, where a stage is given the modes or the line parameters alone
    tile: Tile
    reuse: Reuse
    first: int  # the number of its first point
    _kept: dict[Hashable, Any] = dataclasses.field(default_factory=dict)

    @functools.cached_property
    def batch(self) -> InputBatch:
        """In NumPy, and so copied from a GPU."""
        return self.tile.batch(self.job.boundary)

    def kept(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        """What one stage leaves to the others."""
        if key not in self._kept:
            self._kept[key] = make()
        return self._kept[key]


class Stage(abc.ABC):
    """One method of a model. `points` are places in the tile, and rise."""

    serves_under_jit = False

    def applies(self, task: Task, job: Job, points: np.ndarray) -> np.ndarray | bool:
        return True

    @abc.abstractmethod
    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        """A point stays pending if it is left out, or has status 3. The first to apply answers for all."""


class _LineMatrices(Stage):
    def solve(self, task: Task, job: Job, points: np.ndarray) -> Found:
        with task.launch.active():
            return [(points, first_of(task.launch(line_kernel, (job,), *task.tile), len(points)))]


def solve_tile(task: Task) -> Arrays:
    """The job's outputs for the points that count. Several threads may call this at once."""
    job, outputs = task.job, Arrays()
    with using(NUMPY), single_threaded:
        if job.wants_line:
            stages = job.of_line.model.line_stages or [_LineMatrices()]
            outputs |= _cascade(stages, task, job.of_line, "line_status")
        if job.wants_modes:
            outputs |= _cascade(job.model.stages, task, job.of_modes, "status")
    return {name: outputs[name] for name in job.outputs}


def _cascade(stages: Sequence[Stage], task: Task, job: Job, status: str) -> Arrays:
    pending = np.arange(int(task.tile.wanted))
    outputs, last_stage = Arrays(), np.zeros(len(pending), np.uint8)
    for number, stage in enumerate(stages):
        if not np.any(chosen := stage.applies(task, job, pending)):
            continue
        for points, found in stage.solve(task, job, pending if np.all(chosen) else pending[chosen]):
            if len(points) == len(last_stage):  # as a rule, and then nothing is copied
                outputs, last_stage[:] = outputs | found, number
                continue
            for name in found.keys() & outputs.keys():
                outputs[name] = np.require(outputs[name], requirements="W")
                outputs[name][points] = found[name]
            last_stage[points] = number
        if not len(pending := unsolved_points(outputs[status])):
            break
    return {STAGE: last_stage} | outputs
