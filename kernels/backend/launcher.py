"""Running kernels from the host, on one back end and one device."""

import contextlib
from collections.abc import Callable
from typing import Any, Protocol

from .active import NUMPY, using
from .blas import single_threaded


class Launcher(Protocol):
    def active(self) -> contextlib.AbstractContextManager[None]:
        """Within it, sizes and methods are chosen for this back end and device."""

    def __call__(self, kernel: Callable[..., Any], settings: tuple[Any, ...], *arrays: Any) -> Any:
        """`kernel(*settings, *arrays)` as NumPy arrays."""


class NumpyLauncher:
    def active(self) -> contextlib.AbstractContextManager[None]:
        return using(NUMPY)

    def __call__(self, kernel: Callable[..., Any], settings: tuple[Any, ...], *arrays: Any) -> Any:
        with using(NUMPY), single_threaded:
            return kernel(*settings, *arrays)


def launcher_for(backend: str, device: Any = None) -> Launcher:
    """`device` is one of JAX's, and by default the one that it would take."""
    if backend == NUMPY:
        return NumpyLauncher()
    from .on_jax import compiling, launcher

    return launcher.launcher_on(device or compiling.default_device())
