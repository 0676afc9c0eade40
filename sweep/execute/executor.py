"""The interface of an executor, and how one is kept busy."""

import contextlib
import itertools
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Protocol, TypeVar

from ..kernels.batching.threads import as_finished
from ..plan.devices import Hardware
from ..plan.planner import Plan
from .tile_solver import TileValues

Result = TypeVar("Result")
Work = Callable[[Plan, Callable[[int], TileValues]], Result]  # of the plan, and what solves one of its tiles


class Executor(Protocol):
    hardware: Hardware
    provenance: dict[str, str]  # the device and the versions that solve

    def start(self, plan: Plan) -> None: ...

    def capacity(self) -> int:
        """How many tasks it should have in hand now. Signals are held back meanwhile, so it must not wait."""

    def task_size(self) -> int:
        """How many tiles the next task should have."""

    def solve(self, tiles: list[int]) -> list[TileValues]:
        """One task. It is called from as many threads as the capacity allows."""

    def threads(self) -> int:
        """How many tasks run at once. Like `capacity`, it must not wait."""

    def apply(self, work: Work[Result]) -> Result:
        """One task that keeps its tiles where they are solved. `work` can be pickled."""

    def workers_without(self, path: Path, access: int) -> list[str]:
        """The addresses of those that cannot read or write this file, as `os.access` asks."""

    def close(self) -> None: ...


def solved_tiles(
    executor: Executor, tiles: Iterator[int], stopped: Callable[[], bool]
) -> Generator[tuple[int, TileValues], None, None]:
    """The tiles, as they finish. More are solved while the caller handles one, but only so many."""
    tasks = iter(lambda: list(itertools.islice(tiles, executor.task_size())), [])
    with contextlib.closing(as_finished(executor.solve, tasks, executor.capacity, stopped)) as finished:
        for task, values in finished:
            yield from zip(task, values, strict=True)
