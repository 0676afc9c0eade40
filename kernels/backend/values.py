"""Arrays as they come from a caller, and as they go back."""

import contextlib
import contextvars
import functools
import importlib
import sys
from collections.abc import Iterator
from types import ModuleType
from typing import Any

import numpy as np

from . import tree

_in_numpy = contextvars.ContextVar("results_in_numpy", default=False)


@functools.cache
def load_jax() -> ModuleType:
    importlib.import_module(f"{__package__}.on_jax")
    return sys.modules["jax"]


def namespace_of(*inputs: object) -> ModuleType:
    """NumPy, unless they hold JAX arrays."""
    return load_jax().numpy if "jax" in sys.modules and _has(inputs, sys.modules["jax"].Array) else np


def is_traced(*inputs: object) -> bool:
    """Whether they are under `jit`, `vmap` or `grad`."""
    return "jax" in sys.modules and _has(inputs, sys.modules["jax"].core.Tracer)


def _has(inputs: object, kind: type) -> bool:
    return any(isinstance(leaf, kind) for leaf in load_jax().tree.leaves(inputs))


def known_values(inputs: Any) -> Any:
    """`inputs` with NumPy leaves, or None if some have no value: under `jit`, but not under `grad`."""
    values = [getattr(leaf, "to_concrete_value", lambda leaf=leaf: leaf)() for leaf in tree.leaves(inputs)]
    return (
        None if any(value is None for value in values) else tree.with_leaves(inputs, map(np.asarray, values))
    )


def require_double_precision() -> None:
    """JAX would quietly compute in single precision, in which none of the solvers' tests mean anything."""
    if "jax" in sys.modules and not sys.modules["jax"].enable_x64.value:
        raise RuntimeError(
            "wiresweep needs double precision, but jax_enable_x64 has been turned off: "
            "call jax.config.update('jax_enable_x64', True) first"
        )


@contextlib.contextmanager
def results_in_numpy() -> Iterator[None]:
    """For callers of our own, which have no use for JAX arrays and would wait for the import."""
    token = _in_numpy.set(True)
    try:
        yield
    finally:
        _in_numpy.reset(token)


def delivered(results: Any) -> Any:
    """As the JAX arrays that a caller gets from either back end."""
    if _in_numpy.get():
        return tree.mapped(np.asarray, results)
    return results if is_traced(results) else load_jax().device_put(results)
