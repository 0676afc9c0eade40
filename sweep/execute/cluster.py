"""Solving on the workers of a Dask cluster. They need wiresweep, and files only for pieces and reuse."""

import asyncio
import contextlib
import dataclasses
import os
import pickle
import pkgutil
import time
import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from pathlib import Path
from typing import Any

from .. import __version__
from ..errors import InputError, RunError, SpecWarning
from ..plan.planner import Plan
from ..summary import in_bytes
from . import worker
from .executor import Result, Work
from .tile_solver import TileValues

CONNECT_SECONDS = 5
RECOUNT_SECONDS = 2  # workers come and go
SILENT_SECONDS = 30  # after which the user is told of a scheduler that does not answer
TASKS_PER_THREAD = 2
# Dask spends milliseconds of the writer's time on each task, so a task takes several tiles.
TASK_SECONDS, TASK_BYTES = 2.0, 2**24
IN_FLIGHT_BYTES = 2**30  # of results that may be on their way to the writer


class ClusterExecutor:
    def __init__(self, cluster: Any, device: str, backend: str, say: Callable[[str], None]) -> None:
        """`cluster` is a scheduler's address, or a client, which is left open."""
        self._owns_client = isinstance(cluster, str)
        self._client = _connect(cluster) if self._owns_client else cluster
        self._device, self._backend, self._say = device, backend, say
        self._closed, self._threads = False, -1
        self._paused: set[str] = set()  # the workers that the user has been told of
        self._requests: set[Future[Any]] = set()
        try:
            with self._plain_errors():
                self._recount()
                while self._thread_count() < 1 or not (workers := self._probe()):
                    time.sleep(0.1)
        except BaseException:
            self.close()
            raise
        self.hardware = min((each.hardware for each in workers), key=lambda each: each.memory // each.lanes)
        self._makers = [each.provenance for each in workers]
        self.provenance = {
            key: ", ".join(sorted({maker[key] for maker in self._makers})) for key in self._makers[0]
        }

    def start(self, plan: Plan) -> None:
        from distributed.protocol.pickle import dumps

        self._tile_bytes, self._task_size = plan.tile_size * plan.result_bytes, 1
        plan = dataclasses.replace(plan, spec=dataclasses.replace(plan.spec, text=""))
        # The copy leaves out the plan's job, whose model holds functions.
        # A task, not scattered data: the scheduler can make it again if the workers that hold it die.
        self._job = self._client.submit(bytes, dumps((dataclasses.replace(plan), self._device)), pure=False)

    def capacity(self) -> int:
        with self._plain_errors():
            fitting = IN_FLIGHT_BYTES // (self._task_size * self._tile_bytes)
            return max(2, min(TASKS_PER_THREAD * self._thread_count() + 1, fitting))

    def task_size(self) -> int:
        return self._task_size

    def solve(self, tiles: list[int]) -> list[TileValues]:
        values, seconds = self._result_of(worker.solve, tiles)
        # It grows step by step, so that a short sweep still reaches every worker.
        limits = 2 * len(tiles), TASK_SECONDS * len(tiles) / seconds, TASK_BYTES / self._tile_bytes
        self._task_size = max(1, int(min(limits)))
        return values

    def threads(self) -> int:
        with self._plain_errors():
            return self._thread_count()

    def apply(self, work: Work[Result]) -> Result:
        return self._result_of(worker.apply, pickle.dumps(work))[0]

    def workers_without(self, path: Path, access: int) -> list[str]:
        with self._plain_errors():
            asked = self._request(self._client.run, os.access, str(path), access, on_error="return")
            return sorted(address for address, answer in asked.result().items() if answer is False)

    def _result_of(self, function: Callable[..., Any], argument: Any) -> list[Any]:
        with self._plain_errors():
            task = self._submit(function, __version__, self._job, argument)
            try:
                *result, maker = self._request(self._client.gather, task).result()
            finally:
                task.release()
        if maker not in self._makers:
            self._makers.append(maker)
            if news := [
                f"{key} {value}"
                for key, value in maker.items()
                if value not in self.provenance[key].split(", ")
            ]:
                message = f"a worker joined with {', '.join(news)}, which the file does not record"
                warnings.warn(f"{message}: the last digits may differ", SpecWarning, stacklevel=2)
        return result

    def close(self) -> None:
        self._closed = True
        for request in list(self._requests):
            request.cancel()
        if self._owns_client:
            with contextlib.suppress(TimeoutError):
                self._client.close(timeout=CONNECT_SECONDS)

    def _probe(self) -> list[worker.Description]:
        """Ask every worker what it solves with. This is no task, so one that cannot answer is unharmed."""
        answers = self._request(
            self._client.run, worker.describe, __version__, self._device, self._backend, on_error="return"
        ).result()
        for address, answer in answers.items():
            if isinstance(answer, InputError | RunError):
                raise type(answer)(f"on the worker at {address}: {answer}")
            if isinstance(answer, Exception) and not isinstance(answer, OSError):  # else it may have left
                raise RunError(f"the worker at {address} needs wiresweep {__version__} installed: {answer}")
        workers = {at: answer for at, answer in answers.items() if isinstance(answer, worker.Description)}
        if not workers and (mute := answers.keys() & self._request(self._client.nthreads).result().keys()):
            raise RunError(f"the worker at {min(mute)} does not answer: {answers[min(mute)]}")
        if failed := [at for at in workers if workers[at].gpu_failure and self._device == "auto"]:
            message = (
                f"{len(failed)} of the {len(workers)} workers solve on the CPU, as JAX could not start "
                f"their GPU. At {failed[0]}: {workers[failed[0]].gpu_failure}"
            )
            warnings.warn(message, SpecWarning, stacklevel=4)
        return list(workers.values())

    def _submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """A task that finds `function` by its name, once it runs.

        Dask shuts down a worker that cannot unpickle a task, and one without wiresweep may join at any time.
        This way it just fails the task, and the scheduler needs no wiresweep at all.
        """
        name = f"{function.__module__}:{function.__name__}"
        scope = {"find": pkgutil.resolve_name, "name": name, "arguments": list(arguments)}
        return self._client.submit(eval, "find(name)(*arguments)", scope, key=f"wiresweep-{uuid.uuid4().hex}")

    def _request(self, method: Callable[..., Any], *arguments: Any, **options: Any) -> Future[Any]:
        """Call a method of the client. Nobody waits for it after `close`, even if the scheduler is frozen."""

        async def call() -> Any:
            task = asyncio.ensure_future(method(*arguments, asynchronous=True, **options))
            task.add_done_callback(lambda task: task.cancelled() or task.exception())  # or asyncio logs it
            return await asyncio.shield(task)  # the client shares one transfer among all its callers

        self._check_connection()
        request = asyncio.run_coroutine_threadsafe(call(), self._client.loop.asyncio_loop)
        self._requests.add(request)
        request.add_done_callback(self._requests.discard)
        if self._closed:
            request.cancel()
        return request

    def _check_connection(self) -> None:
        if self._client.status != "running":
            raise ConnectionError("the connection is closed")

    async def _workers(self, asynchronous: bool) -> dict[str, dict[str, Any]]:
        return (await self._client.scheduler.identity())["workers"]

    def _recount(self) -> None:
        self._count, self._asked_at = self._request(self._workers), time.monotonic()
        self._silent = False

    def _thread_count(self) -> int:
        """The scheduler's latest answer."""
        self._check_connection()
        waited = time.monotonic() - self._asked_at
        if self._count.done():
            workers = self._count.result()
            threads = sum(one["nthreads"] for one in workers.values())
            self._tell_of_paused(workers)
            if threads == 0 and self._threads != 0:
                self._say("The scheduler has no workers: waiting for one.")
            self._threads = threads
            if waited > RECOUNT_SECONDS:
                self._recount()
        elif waited > SILENT_SECONDS and not self._silent:
            self._silent = True
            self._say("The scheduler does not answer: waiting for it.")
        return self._threads

    def _tell_of_paused(self, workers: dict[str, dict[str, Any]]) -> None:
        paused = {address for address, one in workers.items() if one.get("status") == "paused"}
        for address in sorted(paused - self._paused):
            limit = in_bytes(workers[address]["memory_limit"] or 0)
            message = (
                f"Dask has paused the worker at {address}, which is near its memory limit of {limit}"
                f"{', and the run waits for it' * (len(paused) == len(workers))}: give the workers more "
                "memory, or fewer threads"
            )
            warnings.warn(message, SpecWarning, stacklevel=2)
        self._paused |= paused

    @contextlib.contextmanager
    def _plain_errors(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise RunError(
                "workers keep dying on one tile: give them more memory, or use a smaller tile"
            ) from None
        except ImportError as error:
            raise RunError(f"a worker that joined needs wiresweep {__version__} installed: {error}") from None
        except (InputError, RunError):
            raise
        except (Exception, asyncio.CancelledError) as error:
            lost = isinstance(error, OSError | CancelledError | asyncio.CancelledError)
            if lost or self._client.status != "running":
                raise RunError("lost the scheduler: the same command resumes the sweep") from None
            raise


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs the dask extra: pip install '.[dask]' in wiresweep's folder"
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except ValueError as error:
        raise InputError(
            f"{address!r} is not a scheduler's address, such as tcp://host:8786: {error}"
        ) from None
    except (OSError, RuntimeError):
        raise RunError(f"no Dask scheduler answered at {address} within {CONNECT_SECONDS} s") from None
