"""A traced function of small arrays, written out as operations on their entries."""

import dataclasses
import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import jax
import numpy as np
from jax import lax
from jax.extend import core

Entries = np.ndarray  # of `Scalar`s, or of numbers where they are known while tracing


@dataclasses.dataclass(frozen=True, eq=False)
class Scalar:
    dtype: np.dtype
    operation: Callable[..., Any] | None = None  # None for an input
    operands: tuple[Any, ...] = ()  # `Scalar`s and numbers
    turn: int = dataclasses.field(default_factory=itertools.count().__next__)


def entries_of(scalars: Iterable[Any], shape: Sequence[int]) -> Entries:
    return np.fromiter(scalars, object).reshape(shape)


def written_out(program: core.ClosedJaxpr, arguments: Sequence[Entries]) -> list[Entries]:
    """The entries of its results. It may have no loop, and every branch of it is worked out."""
    names = (*program.jaxpr.constvars, *program.jaxpr.invars)
    values = dict(zip(names, (*map(np.asarray, program.consts), *arguments), strict=True))

    def read(one: Any) -> Entries:
        return np.asarray(one.val, one.aval.dtype) if hasattr(one, "val") else values[one]

    for equation in program.jaxpr.eqns:
        values.update(zip(equation.outvars, _apply(equation, list(map(read, equation.invars))), strict=True))
    return list(map(read, program.jaxpr.outvars))


def leading_to(results: Iterable[Any]) -> list[Scalar]:
    """The operations that the results need, in the order of the program."""
    needed, waiting = set(), list(results)
    while waiting:
        if isinstance(one := waiting.pop(), Scalar) and one.operation and one not in needed:
            needed.add(one)
            waiting += one.operands
    return sorted(needed, key=lambda one: one.turn)


def _broadcast(entries: Entries, shape: Sequence[int], broadcast_dimensions: Sequence[int], **_: Any) -> Any:
    added = [axis for axis in range(len(shape)) if axis not in broadcast_dimensions]
    return np.broadcast_to(np.expand_dims(entries, added), shape)


def _slice(entries: Entries, start_indices: Any, limit_indices: Any, strides: Any) -> Any:
    return entries[tuple(map(slice, start_indices, limit_indices, strides or itertools.repeat(1)))]


# These only move entries about, which costs nothing here.
_MOVES: dict[str, Callable[..., Any]] = {
    "broadcast_in_dim": _broadcast,
    "concatenate": lambda *parts, dimension: np.concatenate(parts, dimension),
    "reshape": lambda entries, new_sizes, **_: entries.reshape(new_sizes),
    "rev": lambda entries, dimensions: np.flip(entries, dimensions),
    "slice": _slice,
    "squeeze": lambda entries, dimensions: entries.squeeze(tuple(dimensions)),
    "stack": lambda *parts, axis: np.stack(parts, axis),
    "transpose": lambda entries, permutation: entries.transpose(permutation),
    "unstack": lambda entries, axis: [
        part.squeeze(axis) for part in np.split(entries, entries.shape[axis], axis)
    ],
}
_ELEMENTWISE = {
    "abs", "add", "and", "bitcast_convert_type", "conj", "convert_element_type", "div", "eq", "exp", "floor",
    "ge", "gt", "integer_pow", "le", "lt", "max", "min", "mul", "ne", "neg", "not", "or", "round", "rsqrt",
    "select_n", "shift_left", "shift_right_arithmetic", "sqrt", "square", "sub",
}  # fmt: skip
_ARITHMETIC: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "mul": operator.mul,
    "neg": operator.neg,
    "sub": operator.sub,
}
_FOLDS: dict[str, Callable[..., Any]] = {
    "reduce_and": lax.bitwise_and,
    "reduce_max": lax.max,
    "reduce_min": lax.min,
    "reduce_or": lax.bitwise_or,
    "reduce_sum": lax.add,
}


def _apply(equation: core.JaxprEqn, operands: list[Entries]) -> list[Entries]:
    name, parameters = equation.primitive.name, equation.params
    given: list[Any] = [one.aval for one in equation.invars]
    results: list[Any] = [one.aval for one in equation.outvars]
    known = all(operand.dtype != object for operand in operands)
    if name in ("jit", "custom_jvp_call"):
        return written_out(parameters.get("jaxpr") or parameters["call_jaxpr"], operands)
    if name == "cond":
        branches = zip(*(written_out(branch, operands[1:]) for branch in parameters["branches"]), strict=True)
        return [_each(lax.select_n, [operands[0], *b], one) for b, one in zip(branches, results, strict=True)]
    if name in _MOVES:
        # Among objects, NumPy would turn its own numbers into Python's, which have no dtype.
        alike = operands if known else [entries_of(one.flat, one.shape) for one in operands]
        moved = _MOVES[name](*alike, **parameters)
        return moved if equation.primitive.multiple_results else [moved]
    result = results[0]
    if known and (result.dtype.kind in "biu" or not operands):  # it may be an index
        return [_at_once(equation, *operands)]
    if name == "gather" and operands[1].dtype != object:
        places = _at_once(equation, np.arange(operands[0].size).reshape(operands[0].shape), operands[1])
        return [operands[0].ravel()[places.ravel()].reshape(places.shape)]
    if name in _FOLDS:
        terms = np.moveaxis(operands[0], parameters["axes"], range(len(parameters["axes"])))
        terms = terms.reshape(-1, 1, *result.shape)
        return [functools.reduce(lambda *two: _each(_FOLDS[name], two, result), terms).reshape(result.shape)]
    if name == "complex":
        return [_each(lax.complex, operands, result)]
    if name in ("real", "imag"):
        return [entries_of((_part(name, entry) for entry in operands[0].flat), result.shape)]
    if name == "convert_element_type" and given[0].dtype == result.dtype:
        return operands
    if name not in _ELEMENTWISE:
        raise NotImplementedError(f"{name} cannot be written out entry by entry")
    found = _each(functools.partial(equation.primitive.bind, **parameters), operands, result)
    return [entries_of((_simplified(name, one) for one in found.flat), result.shape)]


def _simplified(name: str, one: Scalar) -> Any:
    """Without terms of 0 and factors of 1. A compiler must keep most of them, since 0 × ∞ is NaN."""
    known = [operand for operand in one.operands if not isinstance(operand, Scalar)]
    if name in _ARITHMETIC and len(known) == len(one.operands):
        return one.dtype.type(_ARITHMETIC[name](*known))
    if len(known) != 1 or name not in ("add", "sub", "mul"):
        return one
    (number,), (other,) = known, (operand for operand in one.operands if isinstance(operand, Scalar))
    if name == "mul":
        return number if number == 0 else other if number == 1 else one
    return other if number == 0 and (name == "add" or other is one.operands[0]) else one


def _part(name: str, value: Any) -> Any:
    """`elementary` takes complex numbers apart as often as it puts them together."""
    if not isinstance(value, Scalar):
        return getattr(value, name)
    if value.operation is lax.complex:
        return value.operands[name == "imag"]
    return Scalar(np.dtype(float), getattr(lax, name), (value,))


def _at_once(equation: core.JaxprEqn, *operands: np.ndarray) -> np.ndarray:
    with jax.ensure_compile_time_eval():
        return np.asarray(equation.primitive.bind(*operands, **equation.params))


def _each(operation: Callable[..., Any], operands: Sequence[Entries], result: Any) -> Entries:
    each = zip(*(entries.flat for entries in np.broadcast_arrays(*operands)), strict=True)
    return entries_of((Scalar(result.dtype, operation, scalars) for scalars in each), result.shape)
