"""`Grid`: which points of a call or a sweep differ in nothing but their frequency."""

import math
from collections.abc import Callable, Collection, Iterator
from typing import NamedTuple

import numpy as np

_SAMPLE = 2**16  # frequencies
_FEWEST = 24  # that can be worth interpolating


class Band(NamedTuple):
    """An axis along which the frequency alone changes, as it does along no other."""

    axis: int
    frequencies: np.ndarray  # rising: those above 0, or of a long axis a sample with both its ends
    places: np.ndarray  # of each along the axis
    stride: int  # along the axis, from one of the sample to the next
    is_ordered: bool


class Grid(NamedTuple):
    shape: tuple[int, ...]
    shared: tuple[int, ...] = ()  # the axes along which only the frequency changes
    band: Band | None = None

    def stride(self, axis: int) -> int:
        return math.prod(self.shape[axis + 1 :])

    def geometry_of(self, points: np.ndarray) -> np.ndarray:
        """For each point, the first that has the same geometry."""
        steps = (points // self.stride(axis) % self.shape[axis] * self.stride(axis) for axis in self.shared)
        return points - sum(steps)

    def tiles_in_order(self, size: int) -> Iterator[int]:
        """Every tile of `size` points, so that those with the same geometries come one after another."""
        points, axis = math.prod(self.shape), max(self.shared, key=self.shape.__getitem__, default=None)
        if axis is None or (inner := self.stride(axis)) <= size:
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
    frequency_at: Callable[[int, np.ndarray], np.ndarray] | None,
) -> Grid:
    """From the axes that the frequency and that the other inputs vary along.

    `frequency_at` takes an axis and places on it. Without it there is no band, and so no interpolation.
    """
    shared = tuple(axis for axis, count in enumerate(shape) if count > 1 and axis not in of_geometry)
    own = tuple(axis for axis in sorted(of_frequency) if shape[axis] > 1)
    if not frequency_at or len(own) != 1 or own != shared or (count := shape[own[0]]) < _FEWEST:
        return Grid(shape, shared)
    stride = -(-count // _SAMPLE)
    sample = frequency_at(own[0], places := np.r_[0 : count - 1 : stride, count - 1])
    places, sample = (values[(sample > 0) & (sample < np.inf)] for values in (places, sample))
    rises, order = np.diff(sample), np.argsort(sample, kind="stable")
    band = Band(own[0], sample[order], places[order], stride, bool((rises >= 0).all() or (rises <= 0).all()))
    return Grid(shape, shared, band if len(sample) else None)
