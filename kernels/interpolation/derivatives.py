"""Derivatives through the series: only the nodes, and the points that no series holds, are differentiated."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..backend import NUMPY, jit, tree, using, xp
from ..batching.packing import Arrays
from ..engine.job import Job
from ..inputs.batch import InputBatch
from . import quantities
from .chebyshev import DEGREE, TERMS, nodes_between, to_series
from .interpolated import Interpolated, Table, places_in, values_at

# From a traced batch and the outputs that were found for it: the same with their derivatives.
Differentiator = Callable[[InputBatch, Arrays], Arrays]


def _filled_up(values: np.ndarray) -> np.ndarray:
    """To one of a few lengths, so that the steps of an optimiser seldom compile anew."""
    step = 1 << max(len(values).bit_length() - 2, 0)
    return np.pad(values, [(0, -len(values) % step)] + [(0, 0)] * (values.ndim - 1), "edge")


def _are_smooth(job: Job, table: Table) -> np.ndarray:
    """The currents' derivatives have a pole where two roots meet, even if symmetry lets those cross."""
    series = table.series
    if not job.wants_modes:
        return ~series["by_matrix"]
    nodes = nodes_between(series["low"], series["high"], 4)
    rows = np.arange(len(nodes)).repeat(nodes.shape[1])
    g = values_at(job, table.terms, places_in(series, rows, nodes.ravel()))["g"].reshape(-1, *nodes.shape)
    gaps = np.nan_to_num((g[:, None] - g) / (g[:, None] + g))
    return ~series["by_matrix"] & (abs(gaps - gaps[..., [2]]) <= abs(gaps[..., [2]]) / 2).all(axis=(0, 1, 3))


def with_derivatives(
    grid: Interpolated, job: Job, batch: InputBatch, found: Arrays, differentiate: Differentiator
) -> Arrays:
    """`grid` has one tile, which is the traced `batch`, and has `found` its outputs."""
    with using(NUMPY):
        geometry, frequency = grid.places_of(np.arange(batch.points))
        rows, series = np.full(batch.points, -1), {"low": np.zeros(0)}
        for points, table, held in grid.tables_for(geometry, frequency):
            rows[points], series = np.where(_are_smooth(grid.job, table)[held], held, -1), table.series
    if rows.max() < 0:
        return differentiate(batch, found)

    # A series of half the degree has each of its nodes twice, and a weight of 0 for the second.
    used = _filled_up(np.unique(rows[rows >= 0]))
    series, rest = {name: values[used] for name, values in series.items()}, np.flatnonzero(rows < 0)
    skips: Any = DEGREE // series["degree"][:, None]
    nodes = np.take_along_axis(
        nodes_between(series["low"], series["high"], DEGREE), np.arange(TERMS) // skips * skips, 1
    )
    is_new, weights = np.arange(TERMS) % skips == 0, np.zeros((len(used), TERMS, TERMS))
    for degree in np.unique(series["degree"]).tolist():
        weights[series["degree"] == degree, :, :: DEGREE // degree] = to_series(degree)
    at_nodes = grid.job.blank(is_new.sum(), np.empty)
    owners = np.broadcast_to(series["geometry"][:, None], nodes.shape)[is_new]
    grid.fill_at(at_nodes, owners, nodes[is_new])

    known = {
        name: _filled_up(np.concatenate([values, found[name][rest]]))
        for name, values in at_nodes.items()
        if name in found
    }
    points = _filled_up(np.r_[grid.first_point_of(owners), rest])
    solved = differentiate(_at(batch, points, _filled_up(np.r_[nodes[is_new], frequency[rest]])), known)
    places = places_in(series, np.searchsorted(used, rows), np.where(rows < 0, series["low"][0], frequency))
    own = np.where(rows < 0, len(owners) + np.cumsum(rows < 0) - 1, -1)
    return _between(job, solved, np.cumsum(is_new).reshape(nodes.shape) - 1, nodes, weights, places, own)


@jit()
def _at(batch: InputBatch, points: np.ndarray, frequency: np.ndarray) -> InputBatch:
    return batch.at(points).changed(frequency=frequency)


@jit(0)
def _between(
    job: Job, solved: Arrays, of_nodes: Any, nodes: Any, weights: Any, places: Arrays, own: Any
) -> Arrays:
    """`of_nodes` and `own` are places in `solved`: of each series' nodes, and of each point or else −1."""
    smooth, _ = quantities.followed(job, tree.mapped(lambda values: values[of_nodes], solved), nodes)
    terms = weights @ quantities.packed(job, smooth)
    found = quantities.outputs_of(job, values_at(job, terms, places), places["frequency"])
    return {
        name: xp.where((own < 0).reshape(-1, *[1] * (values.ndim - 1)), values, solved[name][own])
        for name, values in found.items()
    }
