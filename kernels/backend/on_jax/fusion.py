"""The attributes that give XLA the hints of `backend.fusion`."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import jax
import jax.numpy as jnp
from jax import Array
from jax.experimental.xla_metadata import set_xla_metadata

Arrays = TypeVar("Arrays")
Function = TypeVar("Function", bound=Callable[..., Any])


@jax.jit
def _unchanged(value: Array) -> Array:
    return value


def materialise(values: Arrays) -> Arrays:
    # JAX 0.10 drops an `optimization_barrier` before it fuses, but keeps a call that may not be inlined.
    with set_xla_metadata(inlineable="false"):
        return jax.tree.map(_unchanged, values)


def materialise_both_ways(values: Arrays) -> Arrays:
    # In a derivative JAX would drop a call that only passes its argument on.
    with set_xla_metadata(inlineable="false"):
        return jax.tree.map(_copied, values)


@jax.jit
def _copied(value: Array) -> Array:
    return jnp.copy(value)


def fused(function: Function) -> Function:
    # Before JAX 0.12.1, XLA aborts if the piece leaves a parameter unused. So it passes them all on.
    return _called(_called(function), xla_cpu_small_call="true")


def _called(function: Function, **attributes: str) -> Function:
    def call(*arguments: Any) -> Any:
        return set_xla_metadata(jax.jit(function)(*arguments), inlineable="false", **attributes)

    return cast(Function, call)


def unhoisted(result: Arrays) -> Arrays:
    return set_xla_metadata(result, _xla_disable_loop_instr_hoisting="true")
