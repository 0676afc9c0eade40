"""The grid and the memo, which spare work and need no kernel."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wiresweep.kernels.batching import memo
from wiresweep.kernels.batching.grid import Grid, grid_of


@given(st.lists(st.integers(1, 9), min_size=1, max_size=4), st.data(), st.integers(1, 20))
def test_every_tile_comes_once_and_a_geometry_is_its_first_point(shape, data, size):
    shared = tuple(sorted(data.draw(st.sets(st.integers(0, len(shape) - 1)))))
    grid, points = Grid(tuple(shape), shared), np.arange(np.prod(shape)).reshape(shape)
    assert sorted(grid.tiles_in_order(size)) == list(range(-(-points.size // size)))
    assert (grid.geometry_of(points) == points.min(axis=shared, keepdims=True)).all()


def test_with_the_frequency_outermost_a_geometry_is_needed_only_for_a_while():
    grid, size, last_seen = Grid((7, 1000), (0,)), 64, {}
    for turn, tile in enumerate(grid.tiles_in_order(size)):
        for geometry in grid.geometry_of(np.arange(tile * size, min(tile * size + size, 7000))):
            last_seen.setdefault(geometry, []).append(turn)
    assert max(turns[-1] - turns[0] for geometry, turns in last_seen.items() if geometry >= size) < 3 * 7


def test_only_an_axis_of_the_frequency_alone_is_a_band():
    frequency = np.r_[0, np.linspace(9e6, 1e6, 24)]
    band = grid_of((3, 25), {0}, {1}, lambda axis, places: frequency[places]).band
    assert (band.axis, band.stride, band.is_ordered, band.frequencies.tolist()) == (
        1,
        1,
        True,
        sorted(frequency[1:]),
    )
    assert grid_of((3, 25), {0}, {0, 1}, lambda axis, places: frequency[places]) == Grid((3, 25), (1,))
    assert grid_of((3, 25), {0, 1}, {1}, lambda axis, places: frequency[places]) == Grid((3, 25))


def test_threads_that_want_the_same_keys_work_each_out_once():
    kept, worked, start = memo.Memo(), [], threading.Barrier(4)

    def ask(offset):
        keys = np.tile(np.arange(offset, offset + 50)[::-1], 2)
        start.wait()
        found = kept.rows("squares", keys, lambda new: worked.extend(keys[new]) or {"value": keys[new] ** 2})
        return (found["value"] == keys**2).all()

    with ThreadPoolExecutor(4) as pool:
        assert all(pool.map(ask, [0, 10, 20, 30]))
    assert sorted(worked) == list(range(80))


def test_the_memo_forgets_the_oldest_and_never_a_failure_for_good(monkeypatch):
    monkeypatch.setattr(memo, "MEMO_BYTES", 2500)
    kept, worked = memo.Memo(), []

    def ask(key):
        kept.rows("rows", np.array([key]), lambda new: worked.append(key) or {"value": np.zeros((1, 125))})

    with pytest.raises(ZeroDivisionError):
        kept.rows("rows", np.array([0]), lambda new: 1 / 0)
    for key in (0, 1, 0, 2, 0, 1):
        ask(key)
    assert worked == [0, 1, 2, 1]
