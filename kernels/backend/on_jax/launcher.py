"""Compiling kernels for one device, and running them there."""

import contextlib
import functools
import importlib
import threading
from collections.abc import Callable, Iterator
from typing import Any

import jax
import numpy as np

from ...waiting import compiling
from ..active import JAX, using
from ..blas import single_threaded
from ..values import require_double_precision
from .cache import kept_on_disk

_COMPILING = threading.Lock()  # one thread compiles, and those that want the same kernel then find it


class JaxLauncher:
    """Keeps its kernels in memory and on disk."""

    def __init__(self, device: jax.Device) -> None:
        importlib.import_module(
            "scipy.linalg"
        )  # jaxlib's LAPACK is SciPy's, and must be loaded to be limited
        self.device = device
        self._compiled: dict[Any, Callable[..., Any]] = {}

    @contextlib.contextmanager
    def active(self) -> Iterator[None]:
        with using(JAX), jax.default_device(self.device):
            yield

    def __call__(self, kernel: Callable[..., Any], settings: tuple[Any, ...], *arrays: Any) -> Any:
        """Call it from a thread that is in no JAX trace."""
        require_double_precision()
        leaves, structure = jax.tree.flatten(arrays)
        key = kernel, settings, structure, tuple((leaf.shape, leaf.dtype) for leaf in leaves)
        if key not in self._compiled:
            with _COMPILING:
                if key not in self._compiled:
                    with self.active(), compiling():
                        self._compiled[key] = self.compile(functools.partial(kernel, *settings), arrays)
        with jax.default_device(self.device), single_threaded:
            return jax.tree.map(np.asarray, self._compiled[key](*arrays))

    def compile(self, kernel: functools.partial[Any], arrays: tuple[Any, ...]) -> Callable[..., Any]:
        return kept_on_disk(kernel, arrays, self.device)


launcher_on = functools.cache(JaxLauncher)
