"""`Scheme`: the intervals of a grid's frequencies, and whether interpolating in them saves time.

It follows from the job and the grid alone, so a point's value does not depend on the tiles.
"""

import dataclasses
import functools
import math
from typing import NamedTuple

import numpy as np

from ..batching.grid import Band, Grid
from ..batching.memo import MEMO_BYTES
from ..engine.job import Job
from .chebyshev import DEGREE, TERMS
from .quantities import value_count

STEPS = 32  # in an interval, which can be halved until it has one
_LOOSE = 1e-7  # from this tolerance, a decade seldom needs halving, and half the degree often serves
_NODES = 1.4 * TERMS  # that an interval takes on average, with those of its halves


class Times(NamedTuple):
    """Rough seconds on one back end."""

    call: float  # of the cascade, however few its points
    solving: float  # a point
    fitting: float  # a node
    summing: float  # a point
    diagonalising: float  # a point

    @property
    def saving(self) -> float:
        return self.solving - self.summing


class Extent(NamedTuple):
    """Of some intervals."""

    low: np.ndarray  # Hz
    high: np.ndarray
    points: np.ndarray  # of one geometry


@dataclasses.dataclass(frozen=True, eq=False)
class Scheme:
    grid: Grid
    band: Band
    tolerance: float
    times: Times
    series_bytes: int

    @property
    def degrees(self) -> tuple[int, ...]:
        """That are tried in turn."""
        return (DEGREE // 2, DEGREE) if self.tolerance >= _LOOSE else (DEGREE,)

    @property
    def geometries(self) -> int:
        return math.prod(self.grid.shape) // self.grid.shape[self.band.axis]

    def step_of(self, frequency: np.ndarray) -> np.ndarray:
        """Steps are even in ln f, from 1 Hz. The band's highest frequency never starts one."""
        per_decade = STEPS * (1 if self.tolerance >= _LOOSE else 2)
        highest = math.ceil(per_decade * math.log10(self.band.frequencies[-1]) - 1e-9) - 1
        return np.minimum(np.floor(per_decade * np.log10(frequency) + 1e-9), highest).astype(int)

    @functools.cached_property
    def _steps(self) -> np.ndarray:
        return self.step_of(self.band.frequencies)

    def extent(self, starts: np.ndarray, steps: int) -> Extent:
        """Each series spans only the frequencies that lie in its interval, so no node is harder than they."""
        frequencies, spare = self.band.frequencies, self.band.stride > 1  # others lie between those known
        first, stop = np.searchsorted(self._steps, [starts, starts + steps])
        low, high = frequencies.take([first - spare, stop - 1 + spare], mode="clip")
        return Extent(low, high, (stop - first) * self.band.stride * (high > low * (1 + 1e-9)))

    def probes(self, starts: np.ndarray) -> np.ndarray:
        """(interval, probe): places on the axis, in pairs of neighbours from one end of each to the other."""
        first, stop = np.searchsorted(self._steps, [starts, starts + STEPS])[..., None]
        spread = first + (stop - first - 2) * np.arange(4) // 3
        return self.band.places[np.concatenate([spread, spread + 1], axis=1).clip(first, stop - 1)]

    def pays(self, points: np.ndarray) -> np.ndarray:
        """Whether to try an interval with so many points. It shares its calls with a few others."""
        nodes = _NODES * (self.times.solving + self.times.fitting) + self.times.call / (4 * self.geometries)
        return points * self.times.saving > nodes

    def suits_matrices(self, points: np.ndarray, are_multiple: np.ndarray) -> np.ndarray:
        """Whether an eigenproblem at each point beats halving, which is of no use at a multiple root."""
        _, solving, _, _, diagonalising = self.times
        return (2 * diagonalising < solving) & (
            are_multiple | (points * diagonalising < 4 * _NODES * solving)
        )

    @functools.cached_property
    def starts(self) -> np.ndarray:
        """The first step of each interval that is worth a try."""
        starts = np.unique(self._steps // STEPS) * STEPS
        return starts[self.pays(self.extent(starts, STEPS).points)]

    @property
    def points(self) -> int:
        """That lie in those intervals."""
        return self.geometries * int(self.extent(self.starts, STEPS).points.sum())

    @property
    def nodes(self) -> float:
        return self.geometries * len(self.starts) * _NODES

    @property
    def seconds_saved(self) -> float:
        times = self.times
        return self.points * times.saving - self.nodes * (times.solving + times.fitting) - 2 * times.call

    def tile_size(self, result_bytes: int) -> int:
        """For about so many bytes of results, but no more geometries abreast than the memo holds."""
        size, held = result_bytes * TERMS // self.series_bytes, MEMO_BYTES // (6 * self.series_bytes)
        size = held if self.grid.stride(self.band.axis) > held else size
        return 1 << max(size, 1).bit_length() - 1


def scheme_for(job: Job, grid: Grid, times: Times) -> Scheme | None:
    if grid.band is None or job.model.tolerance is None or "standing_voltage" in job.outputs:
        return None
    scheme = Scheme(grid, grid.band, job.model.tolerance, times, 16 * TERMS * value_count(job))
    # With the frequencies in no order, every tile needs all the intervals of its geometries.
    held = 2 * len(scheme.starts) * grid.stride(grid.band.axis) * scheme.series_bytes
    return scheme if scheme.seconds_saved > 0 and (grid.band.is_ordered or held < MEMO_BYTES) else None
