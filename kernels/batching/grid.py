"""`Grid`: which points of a call or a sweep differ in nothing but their frequency."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

from .interpolation import NODES, interval_of

# An interval pays once a geometry has this many frequencies in it.
_DENSE = 3 * NODES // 2
FREQUENCY_SAMPLE = 2**16


class Grid(NamedTuple):
    shape: tuple[int, ...]
    shared: tuple[int, ...] = ()  # the axes along which only the frequency changes
    dense: tuple[int, ...] = ()  # the intervals of the frequency range that are worth interpolating

    def _stride(self, axis: int) -> int:
        return math.prod(self.shape[axis + 1 :])

    def geometry_of(self, points: np.ndarray) -> np.ndarray:
        """For each point, the first that has the same geometry."""
        steps = (points // self._stride(axis) % self.shape[axis] * self._stride(axis) for axis in self.shared)
        return points - sum(steps)

    def tiles_in_order(self, size: int) -> Iterator[int]:
        """Every tile of `size` points, so that those with the same geometries come one after another."""
        points, axis = math.prod(self.shape), max(self.shared, key=self.shape.__getitem__, default=None)
        if axis is None or (inner := self._stride(axis)) <= size:
            yield from range(-(-points // size))
            return
        for outer in range(0, points, inner * self.shape[axis]):
            for offset in range(0, inner, size):
                for start in range(outer, outer + inner * self.shape[axis], inner):
                    yield from range(
                        -(-(start + offset) // size), -(-(start + min(offset + size, inner)) // size)
                    )


def grid_of(
    shape: tuple[int, ...],
    of_geometry: Collection[int],
    of_frequency: Collection[int],
    frequency_at: Callable[[tuple[np.ndarray, ...]], np.ndarray],
) -> Grid:
    """From the axes that the frequency and that the other inputs vary along. `frequency_at` takes indices."""
    shared = tuple(axis for axis, count in enumerate(shape) if count > 1 and axis not in of_geometry)
    if not shared or any(shape[axis] > 1 and axis in of_geometry for axis in of_frequency):
        return Grid(shape, shared)
    own_shape = tuple(count if axis in shared else 1 for axis, count in enumerate(shape))
    count = math.prod(own_shape)
    step = -(-count // FREQUENCY_SAMPLE)
    frequency = np.ravel(frequency_at(np.unravel_index(np.arange(0, count, step), own_shape)))
    intervals, counts = np.unique(
        interval_of(frequency[(frequency > 0) & (frequency < np.inf)]), return_counts=True
    )
    return Grid(shape, shared, tuple(intervals[counts * step >= _DENSE].tolist()))
