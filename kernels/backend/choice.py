"""Choosing the back end on which some work ends sooner, with the compiling counted."""

import collections
import contextlib
import functools
import importlib.util
import sys
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from ..waiting import compiling
from . import tree
from .active import JAX, NUMPY, is_chosen, using
from .decorators import jit
from .values import delivered, is_traced

AUTO = "auto"
BACKENDS = (AUTO, NUMPY, JAX)
# Like calls stay on NumPy until it has cost them this share of the time to compile. However many follow,
# they then take at most that much longer than if the first had compiled.
_PATIENCE = 0.25
# In a short formula, an operation takes as long to compile as to run so many times on NumPy,
_CALLS_TO_COMPILE = 800
_ENTRIES_IN_A_CALL = 1000  # and so many entries of an array double that run's time.

Function = TypeVar("Function", bound=Callable[..., Any])


class Cost(NamedTuple):
    """Estimates of CPU time. No clock is read, so a program gets the same digits each time it is run."""

    on_numpy: float
    on_jax: float
    compiling: float

    @property
    def sooner(self) -> str:
        return NUMPY if self.on_numpy < self.compiling + self.on_jax else JAX


_lost: collections.Counter[Hashable] = collections.Counter()  # by NumPy, for each kind of call


def check_backend(backend: Any) -> None:
    if not isinstance(backend, str) or backend not in BACKENDS:
        raise ValueError(f"backend: expected one of {', '.join(BACKENDS)}, got {backend!r}")


def may_have_gpu() -> bool:
    """Without a plugin JAX can find none, and need not be imported to look."""
    return "jax" in sys.modules or importlib.util.find_spec("jax_plugins") is not None


def _on_a_gpu() -> bool:
    """Whether that is JAX's default device."""
    if not may_have_gpu():
        return False
    from .on_jax.compiling import on_a_cpu

    return not on_a_cpu()


def backend_for(kind: Hashable, cost: Callable[[], Cost]) -> str:
    """For one of a program's calls. Those of one `kind` share their kernels."""
    if _lost[kind] < np.inf and not _on_a_gpu():
        estimate = cost()
        if estimate.sooner == NUMPY and _lost[kind] < _PATIENCE * estimate.compiling:
            _lost[kind] += estimate.on_numpy - estimate.on_jax  # type: ignore[assignment]
            return NUMPY
        _lost[kind] = np.inf  # type: ignore[assignment]
    return JAX


def _by_size(*arguments: Any) -> float:
    return 1 + max(getattr(leaf, "size", 0) for leaf in tree.leaves(arguments)) / _ENTRIES_IN_A_CALL


def on_callers_arrays(*static: int, calls: Callable[..., float] = _by_size) -> Callable[[Function], Function]:
    """`jit` for a function that gets a caller's own arrays: it chooses its back end, and gives JAX arrays.

    `calls` tells from the arguments how many of its smallest calls this one is worth.
    """

    def decorate(function: Function) -> Function:
        jitted, compiled = jit(*static)(function), set()

        @functools.wraps(function)
        def call(*arguments: Any) -> Any:
            if is_chosen():
                return jitted(*arguments)
            if is_traced(arguments):
                with using(JAX):
                    return jitted(*arguments)
            arrays = [one for k, one in enumerate(arguments) if k not in static]
            kind = function, *(arguments[k] for k in static), *map(np.shape, tree.leaves(arrays))
            if backend_for(kind, lambda: Cost(calls(*arguments), 0, _CALLS_TO_COMPILE)) == NUMPY:
                given = (
                    one if k in static else tree.mapped(np.asarray, one) for k, one in enumerate(arguments)
                )
                with using(NUMPY):
                    return delivered(function(*given))
            from .on_jax.cache import caching

            with using(JAX), contextlib.ExitStack() as first_time:
                if kind not in compiled:
                    first_time.enter_context(caching())
                    first_time.enter_context(compiling())
                    compiled.add(kind)
                return delivered(jitted(*arguments))

        return cast(Function, call)

    return decorate
