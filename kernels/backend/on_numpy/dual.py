"""Forward derivatives on NumPy: an array that carries its change along (Griewank and Walther, ch. 3).

They are of first order, and exact to rounding. An operation that has no rule here raises a TypeError.
"""

import functools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .. import tree


def _as_method(function: Callable[..., Any]) -> Callable[..., Any]:
    return lambda self, *arguments, **options: function(self, *arguments, **options)


def _linear_method(name: str) -> Callable[..., "Dual"]:
    return lambda self, *arguments, **options: self.both(operator.methodcaller(name, *arguments, **options))


class Dual(np.lib.mixins.NDArrayOperatorsMixin):
    def __init__(self, value: Any, change: Any) -> None:
        if isinstance(value, Dual) or isinstance(change, Dual):
            raise TypeError("the numpy back end has no second derivatives")
        self.value = value
        self.change = change if np.shape(change) == value.shape else np.broadcast_to(change, value.shape)

    def both(self, operation: Callable[[Any], Any]) -> "Dual":
        return Dual(operation(self.value), operation(self.change))

    shape, ndim, size, dtype = (
        property(operator.attrgetter(f"value.{name}")) for name in ("shape", "ndim", "size", "dtype")
    )
    real, imag, T, mT = (
        property(operator.methodcaller("both", operator.attrgetter(name)))
        for name in ("real", "imag", "T", "mT")
    )
    __getitem__, astype, conj, mean, ravel, reshape, sum, swapaxes, transpose = map(
        _linear_method,
        ("__getitem__", "astype", "conj", "mean", "ravel", "reshape", "sum", "swapaxes", "transpose"),
    )
    max, min = _as_method(np.maximum.reduce), _as_method(np.minimum.reduce)

    def __len__(self) -> int:
        return len(self.value)

    def __iter__(self) -> Iterator["Dual"]:
        return map(Dual, self.value, self.change)

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        raise TypeError("making a plain array of this one would drop its derivative")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *operands: Any, **options: Any) -> Any:
        if method == "reduce":
            return self._reduced(ufunc, **options)
        if method != "__call__" or options:
            return NotImplemented
        values = [one.value if isinstance(one, Dual) else one for one in operands]
        result = ufunc(*values)
        if result.dtype == bool or ufunc in _STEPS:
            return result
        rules = _RULES.get(ufunc, ())
        moving = [k for k, one in enumerate(operands) if isinstance(one, Dual)]
        if moving[-1] >= len(rules):
            return NotImplemented
        change = functools.reduce(np.add, (rules[k](operands[k].change, result, *values) for k in moving))
        return Dual(result, change.astype(result.dtype, copy=False))

    def _reduced(self, ufunc: np.ufunc, axis: Any = None) -> Any:
        if ufunc is np.add:
            return self.sum(axis=axis)
        if ufunc not in (np.maximum, np.minimum):
            return NotImplemented
        chosen = self.value == ufunc.reduce(self.value, axis, keepdims=True)
        return Dual(ufunc.reduce(self.value, axis), self.change.mean(axis, where=chosen))

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if function in _OF_VALUES:
            return function(*stop_gradient(arguments), **options)
        if function in _COMPOSED:
            return _COMPOSED[function](*arguments, **options)
        if function not in _LINEAR:
            return NotImplemented
        return linear(lambda first: function(first, *arguments[1:], **options))(arguments[0])


def _larger(change: Any, own: Any, other: Any) -> Any:
    """Equal operands share the change, as in JAX."""
    return change * np.where(own == other, 0.5, own > other)


# For each operand: the change of the result, from that operand's change, the result and the operands.
_RULES: dict[np.ufunc, Any] = {
    np.add: (lambda d, *_: d, lambda d, *_: d),
    np.subtract: (lambda d, *_: d, lambda d, *_: -d),
    np.negative: (lambda d, *_: -d,),
    np.conjugate: (lambda d, *_: d.conj(),),
    np.multiply: (lambda d, z, x, y: d * y, lambda d, z, x, y: x * d),
    np.matmul: (lambda d, z, x, y: d @ y, lambda d, z, x, y: x @ d),
    np.divide: (lambda d, z, x, y: d / y, lambda d, z, x, y: -d * z / y),
    np.reciprocal: (lambda d, z, x: -d * z * z,),
    np.power: (lambda d, z, x, y: d * np.where(y == 0, 0, y * x ** (y - 1.0)),),
    np.sqrt: (lambda d, z, x: d / (2 * z),),
    np.exp: (lambda d, z, x: d * z,),
    np.expm1: (lambda d, z, x: d * (z + 1),),
    np.log: (lambda d, z, x: d / x,),
    np.log1p: (lambda d, z, x: d / (1 + x),),
    np.absolute: (lambda d, z, x: (d * np.where(z == 0, 0, x.conj() / z)).real,),
    np.maximum: (lambda d, z, x, y: _larger(d, x, y), lambda d, z, x, y: _larger(d, y, x)),
    np.minimum: (lambda d, z, x, y: _larger(d, y, x), lambda d, z, x, y: _larger(d, x, y)),
}
_STEPS = {np.ceil, np.floor, np.sign}
_OF_VALUES = {np.argmax, np.argmin, np.iscomplexobj, np.ones_like, np.shape, np.zeros_like}
# In their first argument.
_LINEAR = {
    np.block, np.broadcast_to, np.concatenate, np.diagonal, np.diff, np.expand_dims, np.moveaxis, np.split,
    np.stack, np.swapaxes, np.take_along_axis,
}  # fmt: skip


def _broadcast_arrays(*arrays: Any) -> list[Any]:
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return [np.broadcast_to(array, shape) for array in arrays]


_COMPOSED: dict[Any, Callable[..., Any]] = {
    np.where: lambda holds, *sides: linear(functools.partial(np.where, holds))(*sides),
    np.clip: lambda x, least, most: np.minimum(np.maximum(x, least), most),
    np.broadcast_arrays: _broadcast_arrays,
    np.full_like: lambda like, fill: np.full_like(stop_gradient(like), np.asarray(fill)),
}


def _moves(arrays: Any) -> bool:
    return any(isinstance(leaf, Dual) for leaf in tree.leaves(arrays))


def stop_gradient(arrays: Any) -> Any:
    return tree.mapped(lambda leaf: leaf.value if isinstance(leaf, Dual) else leaf, arrays)


def parts_of(arrays: Any) -> tuple[Any, Any]:
    """The values of a tree, and their changes."""
    changes = tree.mapped(lambda leaf: leaf.change if isinstance(leaf, Dual) else np.zeros_like(leaf), arrays)
    return stop_gradient(arrays), changes


def _joined(values: Any, changes: Any) -> Any:
    def join(value: Any, change: Any) -> Any:
        return Dual(value, change) if value.dtype.kind in "fc" else value

    return tree.mapped(join, values, changes)


def linear(function: Callable[..., Any]) -> Callable[..., Any]:
    """A function that is linear in all its arguments together, as one that takes duals."""

    def lifted(*arguments: Any) -> Any:
        if not any(isinstance(one, (Dual, list, tuple)) for one in arguments):
            return function(*arguments)
        return _joined(*(function(*part) for part in parts_of(arguments)))

    return lifted


def jvp(function: Callable[..., Any], primals: Sequence[Any], tangents: Sequence[Any]) -> tuple[Any, Any]:
    """`function` must not close over a dual, whose change would be taken for one of these."""
    return parts_of(function(*_joined(primals, tangents)))


def with_rule(
    function: Callable[..., Any], rule: Callable[..., Any], static: Sequence[int]
) -> Callable[..., Any]:
    def call(*arguments: Any) -> Any:
        arrays = tuple(one for k, one in enumerate(arguments) if k not in static)
        if not _moves(arrays):
            return function(*arguments)
        return _joined(*rule(*(arguments[k] for k in static), *parts_of(arrays)))

    return call
