"""xarray variables that are computed for just the part that is read, and walks over large ones."""

import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

Part = dict[Hashable, Any]  # a slice or an array of indices for each dimension


class _ComputedArray(BackendArray):
    def __init__(self, sizes: Mapping[Hashable, int], dtype: Any, compute: Callable[[Part], np.ndarray]):
        self.dims, self.shape = tuple(sizes), tuple(sizes.values())
        self.dtype, self.compute = np.dtype(dtype), compute

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        single = tuple(axis for axis, index in enumerate(key) if isinstance(index, int | np.integer))
        kept = [slice(index, index + 1) if axis in single else index for axis, index in enumerate(key)]
        values = self.compute(dict(zip(self.dims, kept, strict=True)))
        return np.asarray(values, self.dtype).squeeze(single)


def computed(
    sizes: Mapping[Hashable, int], dtype: Any, compute: Callable[[Part], np.ndarray], attrs: Mapping[Any, Any]
) -> xr.Variable:
    """A variable whose values come from `compute`, which keeps every dimension of the part it is given."""
    return xr.Variable(
        tuple(sizes), indexing.LazilyIndexedArray(_ComputedArray(sizes, dtype, compute)), attrs
    )


def read(variable: xr.Variable, part: Part, dims: tuple[Hashable, ...] | None = None) -> np.ndarray:
    """`part` of `variable`, laid out to broadcast along `dims` if they are given."""
    values = variable.isel(part, missing_dims="ignore").values
    return values if dims is None else xr.Variable(variable.dims, values).set_dims(dims).values


def blocks(sizes: Mapping[Hashable, int], limit: int) -> Iterator[Part]:
    """Slices that cover `sizes` in C order, each of at most `limit` points, and at least one."""
    shape = list(sizes.values())
    steps = [max(1, limit // max(1, math.prod(shape[axis + 1 :]))) for axis in range(len(shape))]
    for starts in itertools.product(*(range(0, size, step) for size, step in zip(shape, steps, strict=True))):
        yield {dim: slice(start, start + step) for dim, start, step in zip(sizes, starts, steps, strict=True)}
