"""Decorators that leave it to each call which back end they work on, and so import no JAX."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

from .active import JAX, NUMPY, active, using
from .on_numpy import dual

Function = TypeVar("Function", bound=Callable[..., Any])


def _either(function: Function, on_numpy: Callable[..., Any], on_jax: Callable[[], Any]) -> Function:
    on_jax = functools.cache(on_jax)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return on_numpy(*arguments) if active() is NUMPY else on_jax()(*arguments)

    return cast(Function, call)


def jit(*static: int) -> Callable[[Function], Function]:
    """JAX traces the function once for all calls of like shapes. `static` arguments are no arrays."""

    def decorate(function: Function) -> Function:
        def compiled() -> Any:
            import jax

            return jax.jit(function, static_argnums=static)

        return _either(function, function, compiled)

    return decorate


def custom_jvp(rule: Callable[..., Any], *static: int) -> Callable[[Function], Function]:
    """`rule(*static arguments, primals, tangents)` gives the function's value and its change."""

    def decorate(function: Function) -> Function:
        def differentiable() -> Any:
            import jax

            # JAX may trace these after the call has returned.
            wrapped = jax.custom_jvp(using(JAX)(function), nondiff_argnums=static)
            wrapped.defjvp(using(JAX)(rule))
            return wrapped

        return _either(function, dual.with_rule(function, rule, static), differentiable)

    return decorate


def numpy_has(own: Callable[..., Any]) -> Callable[[Function], Function]:
    """The function is written out for the compiler. NumPy pays for each operation, so it takes its `own`."""
    return lambda function: _either(function, own, lambda: function)
