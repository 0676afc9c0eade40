"""Control over what XLA fuses.

On a CPU, XLA gives each fused loop one output, and copies all the cheap arithmetic that leads up to it
into every loop that uses it. Left alone, it computes a long formula dozens of times over, and takes as
much longer to compile.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

from .compiling import KNOWN_COMPILER, on_a_cpu

_ROWS = 32

Arrays = TypeVar("Arrays")
Function = TypeVar("Function", bound=Callable[..., Any])
Runner = Callable[[Function], Function]


@jax.jit
def _unchanged(value: Array) -> Array:
    return value


def stored(values: Arrays) -> Arrays:
    """An array, or each in a tree, computed once and read from memory by all that use it."""
    # JAX 0.10 drops an `optimization_barrier` before it fuses, but keeps a call that may not be inlined.
    with set_xla_metadata(inlineable="false"):
        return jax.tree.map(_unchanged, values)


def stored_both_ways(values: Arrays) -> Arrays:
    """`stored`, in derivatives too. There JAX would drop a call that only passes its argument on."""
    with set_xla_metadata(inlineable="false"):
        return jax.tree.map(_copied, values)


@jax.jit
def _copied(value: Array) -> Array:
    return jnp.copy(value)


def loop_by_loop(function: Function) -> Function:
    """XLA's usual way, in which its runtime starts each fused loop, on any thread of its pool."""
    return function


def can_join_loops() -> bool:
    return KNOWN_COMPILER and on_a_cpu()


def in_one_function(function: Function) -> Function:
    """All the loops and branches of `function` as one piece of machine code, which stays on its core.

    Only for kernels compiled by `compiling.jit`, and only without LAPACK, scatters or sorts.
    """
    # Before JAX 0.12.1, XLA aborts if the piece leaves a parameter unused. So it passes them all on.
    return _called(_called(function), xla_cpu_small_call="true") if can_join_loops() else function


def _called(function: Function, **attributes: str) -> Function:
    def call(*arguments: Any) -> Any:
        return set_xla_metadata(jax.jit(function)(*arguments), inlineable="false", **attributes)

    return cast(Function, call)


def unhoisted(result: Arrays) -> Arrays:
    """The result of a loop from which nothing is to be hoisted. XLA would copy its body again and again."""
    return set_xla_metadata(result, _xla_disable_loop_instr_hoisting="true")


def in_turn(step: Callable[[Arrays, Any], Arrays], state: Arrays, items: Sequence[Any]) -> Arrays:
    """`step` for each of some like trees. It is compiled once, however many they are."""
    if len(items) == 1:
        return step(state, items[0])
    stacked = jax.tree.map(lambda *leaves: jnp.stack(jnp.broadcast_arrays(*leaves)), *items)
    return jax.lax.scan(lambda state, item: (step(state, item), None), state, stacked)[0]


def greatest(values: Array) -> Array:
    """The largest of an array, found row against row; XLA would take the elements one by one."""
    while values.size > _ROWS and values.size % _ROWS == 0:
        values = stored(functools.reduce(jnp.maximum, stored(values).reshape(_ROWS, -1)))
    return values.max()


def anywhere(mask: Array) -> Array:
    return greatest(mask.astype(jnp.int32)) > 0
