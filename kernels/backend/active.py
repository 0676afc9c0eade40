"""Which back end the formulas of this thread run on."""

import contextlib
import contextvars
import importlib
from collections.abc import Callable, Iterator
from types import ModuleType
from typing import Any

import numpy as np

from .on_numpy import ops as numpy_ops

NUMPY, JAX = "numpy", "jax"

_ops: contextvars.ContextVar[ModuleType] = contextvars.ContextVar("backend")


def active() -> str:
    return NUMPY if _ops.get(numpy_ops) is numpy_ops else JAX


def is_chosen() -> bool:
    return _ops.get(None) is not None


@contextlib.contextmanager
def using(backend: str) -> Iterator[None]:
    """NumPy is silenced, as a formula works out both sides of a `where`, and failures get a status."""
    token = _ops.set(importlib.import_module(f"{__package__}.on_{backend}.ops"))
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        _ops.reset(token)


class Forwarded:
    """Stands for a module of the active back end."""

    def __init__(self, part: Callable[[ModuleType], ModuleType]) -> None:
        self.part = part

    def __getattribute__(self, name: str) -> Any:  # several times quicker than `__getattr__`
        return getattr(_own(self, "part")(_ops.get(numpy_ops)), name)


_own = object.__getattribute__
