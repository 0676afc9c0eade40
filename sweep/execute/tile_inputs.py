"""A tile's inputs, made on one of JAX's devices from the index of its first point."""

import functools
from typing import Any

import numpy as np

from ..kernels.backend import Array, ops, xp
from ..kernels.backend.on_jax.devices import jit_on, put_on
from ..kernels.batching.packing import Tile
from ..spec import Spec
from ..spec.axes.axis import Axis

RESIDENT_VALUES = 2**18  # a longer axis stays on the host, and each tile brings the stretch that it needs


class TileInputs:
    """Makes tiles of `size` points on one device. Past the grid's end the last repeats.

    The axes' values are looked up, not computed again, so they are exactly those in the file.
    """

    def __init__(self, spec: Spec, size: int, device: Any) -> None:
        self._spec, self.size = spec, size
        self._resident = {
            name: put_on(device, values)
            for axis in spec.axes
            if axis.count <= RESIDENT_VALUES
            for name, values in _stretch(axis, 0, axis.count).items()
        }
        varying = [name for name in spec.expressions if spec.names_used_by(name)]
        self._fixed = {
            name: put_on(device, np.repeat(spec.evaluate(name, {})[..., None], size, axis=-1))
            for name in spec.expressions
            if name not in varying
        }
        self._varies = np.array([name in varying for name in sorted(spec.expressions)], int)
        self.varying_fields = jit_on(device, functools.partial(_fields, spec, varying, size))

    def arguments(self, first: int) -> tuple[np.int64, dict[str, Array | np.ndarray]]:
        tables: dict[str, Array | np.ndarray] = dict(self._resident)
        for axis, stride in zip(self._spec.axes, self._spec.strides, strict=True):
            if axis.count > RESIDENT_VALUES:
                tables |= _stretch(axis, first // stride, (self.size - 1) // stride + 2)
        return np.int64(first), tables

    def __call__(self, first: int, count: int) -> Tile:
        return Tile(self._fixed | self.varying_fields(*self.arguments(first)), np.array(count), self._varies)


def _stretch(axis: Axis, start: int, length: int) -> dict[str, np.ndarray]:
    indices = (start + np.arange(length)) % axis.count
    return {parameter.name: parameter.values.at(indices) for parameter in axis.parameters}


def _fields(
    spec: Spec, names: list[str], size: int, first: Array, tables: dict[str, Array]
) -> dict[str, Array]:
    # Unsigned, because a signed division needs corrections that cost as much again.
    start = first.astype(xp.uint64)
    points = xp.minimum(start + xp.arange(size, dtype=xp.uint64), np.uint64(spec.points - 1))
    values = {}
    for axis, stride in zip(spec.axes, map(np.uint64, spec.strides), strict=True):
        steps = points // stride
        index = steps % np.uint64(axis.count) if axis.count <= RESIDENT_VALUES else steps - start // stride
        for parameter in axis.parameters:
            values[parameter.name] = ops.take(tables[parameter.name], index)
    return {name: spec.evaluate(name, values, xp, wire_axis=0) for name in names}
