"""A function of one point as a few loops over the points, whose values stay in registers.

XLA's loops on a CPU have one output each, so a long formula goes through memory many times. A windowed
reduction is the exception: it has any number of outputs, and its reducer may be any arithmetic on scalars.
So the function is written out, entry by entry, as the reducer of a window that is one point wide.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from .scalars import Scalar, entries_of, leading_to, written_out

# At 2,000 operations, constants included, XLA cuts a reducer into calls that may not vectorise.
_LONGEST_LOOP = 1700


@jax.tree_util.register_dataclass
@dataclasses.dataclass(frozen=True)
class Planes:
    """A tree of batches, with each real number of a point in an array of its own, (point,)."""

    reals: tuple[Array, ...]
    structure: Any = dataclasses.field(metadata={"static": True})
    of_one_point: tuple[jax.ShapeDtypeStruct, ...] = dataclasses.field(metadata={"static": True})

    @classmethod
    def of(cls, batches: Any) -> "Planes":
        """They have the point last."""
        leaves, structure = jax.tree.flatten(batches)
        rows = (row for leaf in leaves for row in leaf.reshape(-1, leaf.shape[-1]))
        shapes = tuple(jax.ShapeDtypeStruct((*leaf.shape[:-1], 1), leaf.dtype) for leaf in leaves)
        return cls(tuple(real for row in rows for real in _reals(row)), structure, shapes)

    def tree(self, point_axis: int) -> Any:
        """The arrays again. Those of one point have the point first, 0, or last, −1."""
        reals = iter(self.reals)

        def whole(one: jax.ShapeDtypeStruct) -> Array:
            shape = (*one.shape[:-1], -1) if point_axis else (-1, *one.shape[1:])
            return jnp.stack([_number(reals, one.dtype) for _ in range(one.size)], ~point_axis).reshape(shape)

        return jax.tree.unflatten(self.structure, map(whole, self.of_one_point))


def scalarised_batches(point_axis: int, function: Any) -> Any:
    return lambda *batches: scalarised(lambda one: function(*one), Planes.of(batches)).tree(point_axis)


def elementwise(function: Callable[..., Any], *arrays: Array) -> Any:
    """`scalarised` at each element of arrays of one shape."""
    found = scalarised(lambda one: function(*one), Planes.of([array.ravel() for array in arrays]))
    return jax.tree.map(lambda array: array.reshape(arrays[0].shape), found.tree(-1))


def scalarised(function: Callable[[Any], Any], planes: Planes) -> Planes:
    """`function` of each point, as a batch of one.

    It cannot be differentiated, and it does not vectorise inside `fusion.fused`.
    """
    given = jax.tree.unflatten(planes.structure, planes.of_one_point)
    program, shapes = jax.make_jaxpr(function, return_shape=True)(given)
    inputs = [
        entries_of((Scalar(one.dtype) for _ in range(one.size)), one.shape) for one in planes.of_one_point
    ]
    results = [entry for entries in written_out(program, inputs) for entry in entries.flat]
    in_memory = _shared_out(planes.reals, [entry for entries in inputs for entry in entries.flat])

    operations = leading_to(results)
    last_uses = {operand: k for k, one in enumerate(operations) for operand in one.operands}
    last_uses |= dict.fromkeys(results, len(operations))
    for start, stop in itertools.pairwise(_cuts(operations, last_uses)):
        some = operations[start:stop]
        in_memory |= _loop(some, [one for one in some if last_uses[one] >= stop], in_memory)

    def reals_of(result: Any) -> list[Array]:
        return in_memory.get(result) or _reals(jnp.full(planes.reals[0].shape, result))

    leaves, structure = jax.tree.flatten(shapes)
    return Planes(tuple(itertools.chain(*map(reals_of, results))), structure, tuple(leaves))


def _cuts(operations: Sequence[Scalar], last_uses: dict[Scalar, int]) -> list[int]:
    """Into as few loops as may be, and where the fewest values are alive."""
    born = np.array([_width(one.dtype) for one in operations])
    alive = np.cumsum(np.r_[0, born] - np.bincount([last_uses[one] + 1 for one in operations], born)[:-1])
    cuts = [0]
    for loops_left in range((len(operations) - 1) // _LONGEST_LOOP, 0, -1):
        earliest = len(operations) - loops_left * _LONGEST_LOOP
        cuts.append(earliest + int(alive[earliest : cuts[-1] + _LONGEST_LOOP + 1].argmin()))
    return [*cuts, len(operations)]


def _loop(
    operations: Sequence[Scalar], kept: Sequence[Scalar], in_memory: dict[Scalar, list[Array]]
) -> dict[Scalar, list[Array]]:
    read = list(
        dict.fromkeys(operand for one in operations for operand in one.operands if operand in in_memory)
    )
    arrays = [real for one in read for real in in_memory[one]]
    # A reduction has as many results as operands.
    slots = max(len(arrays), sum(_width(one.dtype) for one in kept))
    zeros = (np.float64(0),) * slots

    def reducer(_: Any, scalars: Sequence[Array]) -> tuple[Any, ...]:
        reals = iter(scalars)
        values = {one: _number(reals, one.dtype) for one in read}
        for one in operations:
            assert one.operation is not None
            values[one] = one.operation(*(values.get(operand, operand) for operand in one.operands))
        return (*(real for one in kept for real in _reals(values[one])), *zeros)[:slots]

    operands = (*arrays, *[arrays[0]] * slots)[:slots]
    return _shared_out(lax.reduce_window(operands, zeros, reducer, (1,), (1,), "VALID"), kept)


def _width(dtype: np.dtype) -> int:
    return 2 if dtype.kind == "c" else 1


def _shared_out(arrays: Sequence[Array], scalars: Sequence[Scalar]) -> dict[Scalar, list[Array]]:
    reals = iter(arrays)
    return {one: list(itertools.islice(reals, _width(one.dtype))) for one in scalars}


def _reals(value: Array) -> list[Array]:
    if jnp.iscomplexobj(value):
        return [lax.real(value), lax.imag(value)]
    if value.dtype == np.int64:  # it could lose digits, so it travels as its bits
        return [lax.bitcast_convert_type(value, np.float64)]
    return [lax.convert_element_type(value, np.float64)]


def _number(reals: Iterator[Array], dtype: np.dtype) -> Array:
    """The other way."""
    if dtype.kind == "c":
        return lax.complex(next(reals), next(reals))
    if dtype == np.int64:
        return lax.bitcast_convert_type(next(reals), dtype)
    return lax.convert_element_type(next(reals), dtype)
