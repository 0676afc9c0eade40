"""Points that are seeded from their neighbours, judged in SciPy and beside the same points seeded afresh."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from judge import judge
from random_lines import inputs_of, random_sweep, solve_lines
from stress import tally

from wiresweep.cli.workloads import workload
from wiresweep.kernels.engine import warm_start
from wiresweep.kernels.inputs.batch import batch_of

pytestmark = [pytest.mark.backends("jax"), pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")]

WIRES, POINTS = 8, 1024


def sweep(frequency, **fields):
    one = {name: value[0] for name, value in workload(str(WIRES), 1).items() if name != "frequency"} | fields
    return {"frequency": frequency} | {
        name: np.broadcast_to(value, (len(frequency), WIRES)).copy() for name, value in one.items()
    }


def ring(frequency):
    places = 0.05 * np.exp(2j * np.pi * np.arange(WIRES) / WIRES)
    return sweep(frequency, x=places.real, y=places.imag, radius=1e-3, conductivity=5.8e7)


def order_of(lines, lanes=16):
    return warm_start.walking_order(batch_of(*inputs_of(lines))[0], lanes)


def walked_and_afresh(lines, monkeypatch):
    walked = solve_lines(lines)
    monkeypatch.setattr(warm_start, "walking_order", lambda *_: None)
    walked, afresh = jax.tree.map(np.asarray, (walked, solve_lines(lines)))
    np.testing.assert_array_equal(walked.status, afresh.status)
    np.testing.assert_allclose(walked.g, afresh.g, rtol=1e-12)
    assert not np.array_equal(walked.g, afresh.g, equal_nan=True), "no point took other seeds"
    return walked, afresh


@given(st.lists(st.integers(60, 200), min_size=1, max_size=4), st.integers(0, 59))
def test_every_point_is_visited_and_a_lane_keeps_to_one_stretch(lengths, skipped):
    rows = [np.geomspace(1e3, 1e6, length) for length in lengths]
    rows[0] = rows[0][skipped:] if len(rows) > 1 else rows[0]
    frequency = np.concatenate(rows)
    order = order_of(sweep(frequency))
    assert set(order.flat) == set(range(len(frequency)))
    assert set(np.diff(order, axis=0).flat) <= {0, 1} and (np.diff(frequency[order], axis=0) >= 0).all()


def test_shuffled_coarse_or_random_points_are_not_walked():
    generator, frequency = np.random.default_rng(0), np.geomspace(1e3, 1e10, POINTS)
    assert order_of(sweep(generator.permutation(frequency))) is None
    assert order_of(sweep(np.geomspace(1e-3, 1e12, 64))) is None
    assert order_of(sweep(frequency, radius=generator.normal(1e-3, 1e-6, (POINTS, WIRES)))) is None


def test_a_grid_of_frequency_and_spacing(monkeypatch):
    lines = sweep(np.tile(np.geomspace(1e3, 1e12, 700), 3))
    lines["x"] *= np.repeat([1, 2, 3], 700)[:, None]
    walked, afresh = walked_and_afresh(lines, monkeypatch)
    assert (walked.status == 1).all() and judge(lines, walked.g, walked.gamma, walked.currents).holds.all()
    np.testing.assert_allclose(walked.currents, afresh.currents, atol=1e-7)


@pytest.mark.parametrize("asymmetry", [0, 1e-9, 0.05])
def test_a_ring_keeps_its_double_roots_and_may_pass_through_them(monkeypatch, asymmetry):
    lines = ring(np.geomspace(1e4, 1e8, POINTS + 1))
    lines["radius"][:, 0] *= 1 + asymmetry * np.linspace(-1, 1, POINTS + 1)
    if asymmetry == 1e-9:  # its roots are so close that their seeds would matter, so none is followed
        walked = solve_lines(lines)
        monkeypatch.setattr(warm_start, "walking_order", lambda *_: None)
        np.testing.assert_array_equal(walked.currents, solve_lines(lines).currents)
    else:
        walked, _ = walked_and_afresh(lines, monkeypatch)
    assert (walked.status == 1).all() and judge(lines, walked.g, walked.gamma, walked.currents).holds.all()


def test_ideal_wires_and_points_that_cannot_exist(monkeypatch):
    lines = sweep(np.geomspace(1e4, 1e9, POINTS))
    lines["conductivity"][:, [2, 5]] = np.inf
    lines["frequency"][100], lines["y"][:, 1] = np.nan, lines["y"][:, 0]
    lines["x"][:, 1] = lines["x"][:, 0] + np.linspace(-0.005, 0.005, POINTS)  # through wire 0
    bad = abs(lines["x"][:, 1] - lines["x"][:, 0]) <= lines["radius"][:, :2].sum(axis=1)
    bad[100] = True
    status = np.asarray(solve_lines(lines).status)
    assert (status[bad] == 4).all() and (status[~bad] == [1] * 7 + [5]).all()
    lines["x"][:, 1] += 0.01
    walked, _ = walked_and_afresh(lines, monkeypatch)
    assert (np.delete(walked.g[:, 6], 100) == 0).all()


def test_useless_seeds_cost_only_time(monkeypatch):
    lines = workload(str(WIRES), POINTS)
    monkeypatch.setattr(warm_start, "_stretches", lambda *_: np.zeros(1, int))
    modes = solve_lines(lines)
    assert (modes.status == 1).all() and judge(lines, modes.g, modes.gamma, modes.currents).holds.all()


@pytest.mark.slow
def test_random_sweeps_are_right_in_any_order():
    generator = np.random.default_rng(18)
    for _ in range(6):
        row = tally(random_sweep(generator, 512, WIRES), swept=True)
        assert row["wrong"] == row["unsolved"] == 0
