"""Hints to the compiler, which cost nothing on NumPy.

On a CPU, XLA gives each fused loop one output, and copies all the cheap arithmetic that leads up to it
into every loop that uses it. Left alone, it computes a long formula dozens of times over, and takes as
much longer to compile.
"""

import functools
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from . import Array, numpy_has, ops, tree, xp

LARGEST_ON_A_GPU = 8  # rows: a larger matrix is far beyond a thread's registers
_ROWS = 32

Arrays = TypeVar("Arrays")
Function = TypeVar("Function", bound=Callable[..., Any])
FusionPolicy = Callable[[Function], Function]


def materialise(values: Arrays) -> Arrays:
    """An array, or each in a tree, computed once and read from memory by all that use it."""
    return ops.materialise(values)


def materialise_both_ways(values: Arrays) -> Arrays:
    """`materialise`, in derivatives too."""
    return ops.materialise_both_ways(values)


def unhoisted(result: Arrays) -> Arrays:
    """The result of a loop from which nothing is to be hoisted. XLA would copy its body again and again."""
    return ops.unhoisted(result)


def loop_by_loop(function: Function) -> Function:
    """XLA's usual way, in which its runtime starts each fused loop, on any thread of its pool."""
    return function


def can_fuse() -> bool:
    return ops.takes_hints() and ops.on_a_cpu()


def fused(function: Function) -> Function:
    """All the loops and branches of `function` as one piece of machine code, which stays on its core.

    Only for kernels that a launcher compiles, and only without LAPACK, scatters or sorts.
    """
    return ops.fused(function) if can_fuse() else function


def policy_for(size: int, point_axis: int = -1) -> FusionPolicy:
    """On a GPU, a step on matrices of this size stays in registers. A CPU would lose by the copies."""
    if ops.takes_hints() and not ops.on_a_cpu() and 1 < size <= LARGEST_ON_A_GPU:
        return functools.partial(ops.scalarised_batches, point_axis)
    return loop_by_loop


def in_turn(step: Callable[[Arrays, Any], Arrays], state: Arrays, items: Sequence[Any]) -> Arrays:
    """`step` for each of some like trees. It is compiled once, however many they are."""
    if len(items) == 1:
        return step(state, items[0])
    stacked = tree.mapped(lambda *leaves: xp.stack(xp.broadcast_arrays(*leaves)), *items)
    return ops.scan(lambda state, item: (step(state, item), None), state, stacked)[0]


@numpy_has(lambda values: values.max())
def reduce_max(values: Array) -> Array:
    """The largest of an array, found row against row; XLA would take the elements one by one."""
    while values.size > _ROWS and values.size % _ROWS == 0:
        values = materialise(functools.reduce(xp.maximum, materialise(values).reshape(_ROWS, -1)))
    return values.max()


@numpy_has(np.any)
def reduce_any(mask: Array) -> Array:
    return reduce_max(mask.astype(np.int32)) > 0
