"""Fewer points that make the same picture. Points are chosen by place and value, never by their number."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from .layout import Scale
from .survey import Survey

COLUMNS = 1000  # across a picture of curves: each is narrower than a pixel
DOT_CELLS = 250  # along each side: each is smaller than a dot
MOST_CELLS = 300  # along a map's side: any narrower could fall between the pixels
MERGED_CELLS = 100  # along a map's side, each with room for two values


def outline(points: np.ndarray, horizontal: Scale, vertical: Scale | None = None) -> np.ndarray:
    """Of `points`, (x or y, point), each column's first, last, lowest and highest, and one without a value.

    With a `vertical` scale, also one point of each cell that has any, which fills a cloud of dots.
    """
    x, y = points
    columns = horizontal.cells(x, COLUMNS)
    kept = [_least(columns, score) for score in (x, -x, y, -y, np.where(np.isnan(y), x, np.nan))]
    if vertical:
        cells = horizontal.cells(x, DOT_CELLS) * DOT_CELLS + vertical.cells(y, DOT_CELLS)
        kept.append(_least(cells, 0 * y))
    return points[:, np.unique(np.concatenate(kept))]


def _least(cells: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The index of the first least score in each cell, leaving out NaN."""
    least = np.full(cells.max() + 1, np.nan)
    np.fmin.at(least, cells, scores)
    found = np.flatnonzero(scores == least[cells])
    return found[np.unique(cells[found], return_index=True)[1]]


class Side(NamedTuple):
    """The cells along one side of a map."""

    values: np.ndarray  # of the points
    scale: Scale
    edges: np.ndarray
    centres: np.ndarray

    @property
    def crowding(self) -> float:
        return len(self.values) / len(self.centres)

    def cells(self, part: slice) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], self.values[part], side="right")

    def halved(self) -> np.ndarray:
        return np.sort(np.r_[self.edges, self.scale.between(self.edges[:-1], self.edges[1:])])


def side_of(values: np.ndarray, scale: Scale) -> Side:
    """A cell for each point if all would be seen, or else for each even step that has points."""
    if len(values) <= MOST_CELLS:
        centres = np.sort(values)
        edges = np.r_[scale.low, scale.between(centres[:-1], centres[1:]), scale.high]
        if np.diff(centres).all() and np.diff(scale.places(edges)).min() >= 1 / MOST_CELLS:
            return Side(values, scale, edges, centres)
    steps = (np.geomspace if scale.log else np.linspace)(scale.low, scale.high, MERGED_CELLS + 1)
    filled = np.flatnonzero(np.histogram(values, steps)[0])
    starts, ends = steps[filled], steps[filled + 1]
    edges = np.r_[scale.low, scale.between(ends[:-1], starts[1:]), scale.high]
    return Side(values, scale, edges, scale.between(starts, ends))


class Cells(NamedTuple):
    """What the cells of a map hold, each (member, y, x)."""

    low: np.ndarray
    high: np.ndarray
    gap: np.ndarray  # whether a point has no value


def cells_of(survey: Survey, members: list[dict[Hashable, int]], rows: Side, columns: Side) -> Cells:
    shape = len(members), len(rows.centres), len(columns.centres)
    found = Cells(np.full(shape, np.nan), np.full(shape, np.nan), np.zeros(shape, bool))
    for part, block in survey.blocks(members):
        y, x = (part.get(axis, slice(None)) for axis in survey.drawn)
        cells = (rows.cells(y)[:, None] * shape[2] + columns.cells(x)).ravel()
        for values, low, high, gap in zip(block.reshape(shape[0], -1), *found, strict=True):
            np.fmin.at(low.ravel(), cells, values)
            np.fmax.at(high.ravel(), cells, values)
            gap.ravel()[cells[np.isnan(values)]] = True
    return found


def quartered(cells: Cells, axis: int) -> np.ndarray:
    """Twice as many cells each way: along `axis` the two extremes, and across it a blank half for a gap."""
    low, high, gap = (np.moveaxis(values, axis, -1) for values in cells)
    # In the order of the slope, so that a smooth map stays smooth.
    beside = np.pad(low + high, [(0, 0), (0, 0), (1, 1)], mode="edge")
    falling = beside[..., 2:] < beside[..., :-2]
    halves = np.stack([np.where(falling, high, low), np.where(falling, low, high)], axis=-1)
    quarters = np.stack([halves, np.where(gap[..., None], np.nan, halves)], axis=2)
    return np.moveaxis(quarters.reshape(len(low), 2 * low.shape[1], -1), -1, axis)
