"""Keeping cores, GPUs or a cluster busy."""

import contextlib
import itertools
import os
import queue
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

MAX_IN_FLIGHT = 512
_POLL_SECONDS = 0.1

Task = TypeVar("Task")
Result = TypeVar("Result")


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_finished(
    work: Callable[[Task], Result],
    tasks: Iterator[Task],
    capacity: Callable[[], int],
    stopped: Callable[[], bool] = lambda: False,
) -> Generator[tuple[Task, Result], None, None]:
    """Each task with its result, as they finish. Threads do more meanwhile, but only so many."""
    finished: queue.SimpleQueue[Future[Result]] = queue.SimpleQueue()
    in_flight: dict[Future[Result], Task] = {}
    threads = ThreadPoolExecutor(MAX_IN_FLIGHT, thread_name_prefix="wiresweep-tile")
    try:
        while not stopped():
            for task in itertools.islice(tasks, max(min(capacity(), MAX_IN_FLIGHT) - len(in_flight), 0)):
                future = threads.submit(work, task)
                in_flight[future] = task
                future.add_done_callback(finished.put)
            if not in_flight:
                return
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=_POLL_SECONDS)
                yield in_flight.pop(future), future.result()
    finally:
        threads.shutdown(wait=False, cancel_futures=True)
