import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.results import results_file

import wiresweep as ws
from wiresweep.results import tracking

# The modes of four wires taken in turn around a rectangle.
PATTERNS = np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1], [1, 1, 1, 1]]) / 2


def dataset(gamma, currents, *axes):
    return xr.Dataset(
        {
            "gamma": ((*axes, "mode"), np.array(gamma)),
            "currents": ((*axes, "mode", "wire"), np.array(currents)),
        }
    )


def rectangle(heights):
    wires = ws.Wires(x=[0, 0.02, 0.02, 0], y=heights[:, None] * [0, 0, 1, 1], radius=1e-3, conductivity=5.8e7)
    modes = ws.solve(1e9, wires)
    return dataset(modes.gamma, modes.currents, "h")


def patterns_of(results):
    """Which of PATTERNS each mode is."""
    return abs(results.currents.values @ PATTERNS.T).argmax(axis=-1)


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("count", [21, 20, 3, 2], ids=["square", "no square", "only square between", "ends"])
def test_modes_of_a_rectangle_keep_their_patterns(count, direction):
    heights = np.linspace(0.015, 0.025, count)[::direction]
    stored = rectangle(heights)
    tracked = ws.track(stored, along="h")
    oblong = abs(heights - 0.02) > 1e-9
    assert (patterns_of(stored)[-1] != patterns_of(stored)[0]).any()
    assert (patterns_of(tracked)[oblong] == patterns_of(stored)[0]).all()
    assert_array_equal(
        np.take_along_axis(stored.gamma.values, tracked.stored_mode.values, axis=1), tracked.gamma
    )
    assert (np.sort(tracked.stored_mode) == range(4)).all()


@pytest.mark.parametrize("angle", [0, 30, 45, 60, 90])
def test_any_basis_at_the_square_will_do(angle):
    stored = rectangle(np.linspace(0.015, 0.025, 21))
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    stored.currents[10, 1:3] = np.array([[cos, sin], [-sin, cos]]) @ PATTERNS[1:3]
    assert (np.delete(patterns_of(ws.track(stored, "h")), 10, axis=0) == [0, 1, 2, 3]).all()
    from_the_square = patterns_of(ws.track(stored.isel(h=slice(10, None)), "h"))
    assert (from_the_square[1:] == from_the_square[-1]).all()


def test_labels_cross_failed_points():
    stored = rectangle(np.linspace(0.015, 0.025, 21))
    for where in [(0,), (slice(8, 13),), (slice(14, 16), 1)]:
        stored.gamma[where], stored.currents[where] = np.nan, np.nan
    tracked = ws.track(stored, "h")
    found = np.isfinite(tracked.gamma.values)
    assert found.sum() == np.isfinite(stored.gamma).sum()
    assert (patterns_of(tracked) == [0, 1, 2, 3])[found].all()


@pytest.mark.parametrize("step", [1, -1, 4])
def test_a_close_copper_and_steel_pair_keeps_its_l_and_s_modes(step):
    with ws.open(results_file("pair")) as results:
        stored = results.isel(frequency=slice(None, None, step), d=0)
        # Whatever order the file has them in.
        shuffled = xr.concat(
            [stored.isel(frequency=[k]).roll(mode=k) for k in range(stored.sizes["frequency"])], "frequency"
        )
        for given in (stored, shuffled):
            tracked = ws.track(given, along="frequency").compute()
            opposed = (tracked.currents[..., 0] * tracked.currents[..., 1].conj()).real.values < 0
            assert (tracked.net_current_share[:, 0] < tracked.net_current_share[:, 1]).all()
            assert opposed[:, 0].all()
            assert_allclose(tracked.attenuation, tracked.gamma.real)


@pytest.mark.parametrize("block", [2**18, 200, 1])
def test_shuffled_drifting_modes_are_put_back_on_every_line(monkeypatch, block):
    monkeypatch.setattr(tracking, "BLOCK_ENTRIES", block)
    random = np.random.default_rng(0)
    drift = np.cumsum(0.08 * random.normal(size=(3, 40, 2, 5, 5, 2)) @ [1, 1j], axis=1)
    currents = 3 * np.eye(5) + drift
    currents /= np.linalg.norm(currents, axis=-1, keepdims=True)
    order = random.permuted(np.broadcast_to(range(5), (3, 40, 2, 5)), axis=-1)
    stored = dataset(
        (order + 1) * (1 + 1j), np.take_along_axis(currents, order[..., None], axis=-2), "a", "b", "c"
    )
    tracked = ws.track(stored, "b").gamma.values
    assert (tracked == stored.gamma.values[:, :1]).all()


def test_two_labels_never_take_one_mode():
    before, after = np.eye(3), np.array([[0.7, 0.71, 0], [0.1, 0.5, 0.86], [0.45, 0.1, 0.89]])
    tracked = ws.track(dataset([[1, 2, 3]] * 2, [before, after + 0j], "d"), "d")
    assert tracked.stored_mode[1].values.tolist() == [0, 1, 2]


def test_mistakes_are_named():
    with ws.open(results_file("pair")) as results:
        with pytest.raises(ws.InputError, match="did you mean 'frequency'"):
            ws.track(results, along="freqency")
        with pytest.raises(ws.InputError, match="every mode and wire"):
            ws.track(results.isel(mode=0), along="d")
