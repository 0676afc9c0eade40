"""Keeping BLAS to one thread while any tile is being solved.

OpenBLAS starts threads for each large matrix, and with a tile on every core they spin against each other, at
up to seventy times the cost.
"""

import contextlib
import functools
import sys
import threading
from typing import Any

import threadpoolctl


@functools.cache
def _controller(with_scipy: bool) -> threadpoolctl.ThreadpoolController:
    """It finds only the libraries that are loaded, and SciPy brings one of its own."""
    return threadpoolctl.ThreadpoolController()


class _SingleThreaded(contextlib.AbstractContextManager[None]):
    def __init__(self) -> None:
        self._lock, self._users = threading.Lock(), 0
        self._limits: dict[bool, Any] = {}

    def __enter__(self) -> None:
        with self._lock:
            if (with_scipy := "scipy.linalg" in sys.modules) not in self._limits:
                self._limits[with_scipy] = _controller(with_scipy).limit(limits=1, user_api="blas")
            self._users += 1

    def __exit__(self, *error: Any) -> None:
        with self._lock:
            self._users -= 1
            while self._limits and not self._users:
                self._limits.popitem()[1].restore_original_limits()


single_threaded = _SingleThreaded()
