"""The `hankel` model against independent values, and against the paper's equations in SciPy."""

import itertools
import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from judge import Physics, judge, reach_over_width
from random_lines import random_lines, solve_lines
from scipy import special
from support.methods import without_retries

import wiresweep as ws
from wiresweep.cli.workloads import workload

# These hold each model to its own equations, beyond its range too.
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
CASES = json.loads((Path(__file__).parent / "data" / "hankel.json").read_text())["cases"]
OTHER_SIZES = [
    (1, False, 500),
    (2, True, 500),
    (3, False, 500),
    (8, False, 200),
    (16, False, 40),
    (24, False, 12),
    (33, False, 6),
]
seeds = st.integers(0, 2**32)


def batch_of(**fields):
    """One line as a batch of one."""
    return {name: value if name == "ground" else np.array([value], float) for name, value in fields.items()}


def insulated(seed, count=4, points=8):
    lines = random_lines(np.random.default_rng(seed), points, count)
    return lines | {"medium_conductivity": np.zeros(points)}


def marks_for(count):
    return [pytest.mark.slow]


def slow_for_other_sizes(case):
    count = len(case["g"])
    return pytest.param(case, id=case["name"], marks=[] if count in (1, 2, 4) else marks_for(count))


@pytest.mark.parametrize("case", [slow_for_other_sizes(case) for case in CASES])
def test_independent_values(case):
    g, gamma, currents = (np.array(case[name]) @ [1, 1j] for name in ("g", "gamma", "currents"))
    modes = solve_lines(batch_of(**case["inputs"]))
    np.testing.assert_array_equal(modes.status[0], np.where(g.imag < 0, 2, 1))
    np.testing.assert_allclose(modes.g[0], g, rtol=1e-12)
    np.testing.assert_allclose(modes.gamma[0].real, gamma.real, rtol=1e-12)
    np.testing.assert_allclose(modes.gamma[0].imag, gamma.imag, rtol=1e-12)
    found = np.asarray(modes.currents[0])
    for root, vector in zip(g, currents, strict=True):
        span = found[abs(g / root - 1) < 1e-9].T
        np.testing.assert_allclose(span @ np.linalg.lstsq(span, vector)[0], vector, atol=1e-7)
        if span.shape[1] == 1 and not np.isclose(abs(vector), abs(vector).max() / 2).any():
            np.testing.assert_allclose(span[:, 0], vector, atol=1e-7)
    assert np.linalg.cond(found) < 100


@pytest.mark.parametrize(
    ("count", "ground", "points"),
    [
        (2, False, 1500),
        (4, False, 500),
        *(pytest.param(*case, marks=marks_for(case[0])) for case in OTHER_SIZES),
    ],
)
def test_random_lines_have_all_their_modes(count, ground, points):
    lines = random_lines(np.random.default_rng(count), points, count, ground)
    modes = solve_lines(lines)
    solved = np.isin(modes.status, (1, 2)).all(axis=1)
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds[solved].all()
    assert (solved | ((lines["medium_conductivity"] > 0) & (reach_over_width(lines) >= 1))).all()


@pytest.mark.parametrize("count", [4, pytest.param(33, marks=pytest.mark.slow)])
def test_ordinary_lines_need_no_retry(count):
    """Retries would hide a broken fast method, at a hundred times its cost."""
    lines = workload(str(count), 40)
    modes = without_retries(lines)
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds.all()


@pytest.mark.slow
def test_nearly_equal_roots_are_each_found_once():
    """Squares of nearly like wires that barely couple: four roots within 1e-10 to 1e-7 of one another."""
    generator, points = np.random.default_rng(0), 3000
    side, spread = np.linspace(0.85, 1.15, points)[:, None], 10 ** generator.uniform(-9, -7, (points, 1))
    lines = {
        "frequency": np.full(points, 1e11),
        "x": side * [0, 1, 0, 1],
        "y": side * [0, 0, 1, 1],
        "radius": 1e-3 * (1 + spread * generator.random((points, 4))),
        "conductivity": 1e7,
    }
    modes = solve_lines(lines)
    g = np.asarray(modes.g)
    # Over so short a range the system is linear in ln g, and its roots are eigenvalues.
    matrix, slope, _ = Physics(lines).system(g[:, 0])
    expected = g[:, :1] * np.exp(-np.linalg.eigvals(np.linalg.solve(slope, matrix)))
    errors = [abs(g[:, order] / expected - 1).max(axis=1) for order in itertools.permutations(range(4))]
    assert np.min(errors, axis=0).max() < 1e-10
    assert np.linalg.cond(modes.currents).max() < 100


def test_the_judge_notices_a_wrong_root_and_a_mode_found_twice():
    lines = batch_of(frequency=1e8, x=[0, 0.02], radius=[1e-3, 2e-3], conductivity=[5.8e7, 7e6])
    modes = solve_lines(lines)
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds
    assert judge(lines, modes.g * (1 + 1e-9), modes.gamma, modes.currents).g > 1e-10
    assert not judge(lines, *(field[:, [0, 0]] for field in (modes.g, modes.gamma, modes.currents))).holds


@pytest.mark.slow
def test_a_dense_row_of_poor_conductors_leaks_in_an_insulator():
    row = {"x": 2.25e-5 * np.arange(16), "radius": [1.045e-5] * 16, "conductivity": [1122.0] * 16}
    lines = batch_of(frequency=8.579e11, medium_permittivity=11.6, **row)
    modes = solve_lines(lines)
    assert set(np.ravel(modes.status)) == {1, 2}
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds


@pytest.mark.slow
def test_thick_good_conductors_among_thin_poor_ones():
    """In the modes of the thick wires the thin ones carry tiny currents, which must be right even so."""
    drawn = random_lines(np.random.default_rng([2, 12, 0]), 3036, 12)
    lines = {name: value if name == "ground" else value[-1:] for name, value in drawn.items()}
    assert lines["radius"].max() > 1e4 * lines["radius"].min()
    modes = solve_lines(lines)
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds


@pytest.mark.slow
def test_no_barely_bound_root_passes_for_a_mode_on_a_wide_line_in_a_conducting_medium():
    lines = random_lines(np.random.default_rng(5), 600, 2) | {"medium_conductivity": np.full(600, 4.0)}
    modes = solve_lines(lines)
    across = np.abs(modes.g) * Physics(lines).distances[:, 0, 1, None]
    assert (modes.status == 3).any()
    barely_bound = np.imag(modes.g) < 0.1 * np.real(modes.g)
    assert 1 < across[barely_bound].max() < 2


def test_a_thin_wire_beside_one_many_decay_lengths_thick():
    lines = batch_of(frequency=9.9e11, x=[0, 0.04], radius=[0.03785, 7.7e-6], conductivity=[4.07e6, 1.57e4])
    modes = solve_lines(lines)
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds


@given(seeds)
@settings(max_examples=15)
def test_modes_are_passive_sorted_and_normalised(seed):
    modes = solve_lines(insulated(seed))
    assert (modes.gamma.real > 0).all()
    assert (modes.gamma.imag[modes.status == 1] > 0).all()
    assert (np.diff(np.log(abs(modes.g))) < 1e-14).all()
    size = np.abs(modes.currents)
    np.testing.assert_allclose(np.linalg.norm(size, axis=-1), 1, rtol=1e-14)
    first = np.argmax(size > size.max(axis=-1, keepdims=True) / 2, axis=-1)
    leading = np.take_along_axis(np.asarray(modes.currents), first[..., None], axis=-1)
    assert (leading.real > 0).all()
    assert (leading.imag == 0).all()


def assert_same_roots(first, second):
    distance = abs(np.asarray(first)[:, :, None] / np.asarray(second)[:, None] - 1)
    assert max(distance.min(axis=1).max(), distance.min(axis=2).max()) < 1e-10


@given(seeds, st.permutations(range(4)), st.floats(0, 7))
@settings(max_examples=15)
def test_renumbering_and_rotating_change_no_root(seed, order, angle):
    lines = insulated(seed)
    moved = {name: value[:, order] if np.ndim(value) == 2 else value for name, value in lines.items()}
    places = (moved["x"] + 1j * moved["y"]) * np.exp(1j * angle)
    assert_same_roots(solve_lines(moved | {"x": places.real, "y": places.imag}).g, solve_lines(lines).g)


@given(seeds, st.floats(0.1, 10))
@settings(max_examples=15)
def test_scaling_lengths_and_times_scales_the_roots(seed, factor):
    lines = insulated(seed)
    scaled = {name: lines[name] * factor for name in ("x", "y", "radius", "relaxation_time")}
    scaled |= {name: lines[name] / factor for name in ("frequency", "conductivity")}
    assert_same_roots(solve_lines(lines | scaled).g * factor, solve_lines(lines).g)


@pytest.mark.parametrize(
    ("conductivity", "statuses"),
    [
        ([np.inf] * 4, [1, 1, 1, 5]),
        ([5e7, np.inf, np.inf, 1e6], [1, 1, 1, 5]),
        ([np.inf, 5e7, 5e7, 5e7], [1, 1, 1, 5]),
        ([np.inf, np.inf, 5e7, np.inf], [1, 1, 1, 5]),
    ],
)
@pytest.mark.parametrize("frequency", [50, 1e9, 1e12])
def test_ideal_wires(conductivity, statuses, frequency):
    ideal = np.isinf(conductivity)
    geometry = {"frequency": frequency, "x": [0, 0.01, 0.03, 0], "y": [0, 0, 0, 0.02], "radius": [1e-3] * 4}
    modes = solve_lines(batch_of(**geometry, conductivity=conductivity))
    g, gamma, currents = (np.asarray(field[0]) for field in (modes.g, modes.gamma, modes.currents))
    np.testing.assert_array_equal(modes.status[0], statuses)
    assert np.isnan([g[3], gamma[3], *currents[3]]).all()
    assert np.linalg.cond(currents[:3]) < 100

    lossy = (~ideal).sum()
    physics = Physics(batch_of(**geometry, conductivity=np.where(ideal, 1, conductivity)))
    physics.internal[:, ideal] = 0
    for root, vector in zip(g[:lossy], currents[:lossy], strict=True):
        matrix, slope, _ = physics.system(root[None])
        assert np.linalg.norm(matrix @ vector) < 1e-10 * np.linalg.norm(slope @ vector)
    assert not g[lossy:3].any()
    np.testing.assert_allclose(gamma[lossy:3], 2j * np.pi * frequency / 299792458, rtol=1e-10)
    np.testing.assert_allclose(currents[lossy:3].sum(axis=1), 0, atol=1e-15)
    assert not currents[lossy:3, ~ideal].any()


def test_over_ground_every_ideal_wire_has_a_tem_mode():
    wires = ws.Wires(x=[0, 0.02], y=0.01, radius=1e-3, conductivity=[[np.inf, np.inf], [np.inf, 5e7]])
    modes = ws.solve(1e6, wires, ws.Medium(ground=True))
    np.testing.assert_array_equal(modes.status, 1)
    np.testing.assert_array_equal(modes.g == 0, [[True, True], [False, True]])
    np.testing.assert_array_equal(modes.currents[:, 1], [[0, 1], [1, 0]])


def test_the_logarithmic_model_of_a_like_pair_has_closed_forms():
    frequency, a, d = np.geomspace(1, 1e10, 11), 1e-3, 0.03
    modes = ws.solve(frequency, ws.Wires(x=[0, d], radius=a, conductivity=5.8e7), model="logarithmic")
    physics = Physics({"frequency": frequency, "x": np.zeros(1), "radius": a, "conductivity": 5.8e7})
    loading = 2 * np.pi * physics.admittance * physics.internal[:, 0]
    np.testing.assert_allclose(modes.g[:, 0] ** 2, loading / np.log(d / a), rtol=1e-12)  # eq. 16
    # With w = −m²g²ad, eq. 11 for the S mode reads w ln w = m² a d 2πy Zb, which Lambert's W solves.
    scale = np.exp(2 * np.euler_gamma) / 4 * a * d
    np.testing.assert_allclose(
        modes.g[:, 1] ** 2, -loading / special.lambertw(scale * loading, -1), rtol=1e-12
    )


def test_the_logarithmic_model_agrees_with_hankel_on_an_electrically_small_line():
    wires = ws.Wires(x=[0, 0.02], radius=[1e-3, 2e-3], material=["copper", "steel"])
    frequency = np.geomspace(1, 1e4, 5)
    exact, approximate = (ws.solve(frequency, wires, model=model) for model in ("hankel", "logarithmic"))
    np.testing.assert_allclose(approximate.g, exact.g, rtol=1e-9)
    np.testing.assert_allclose(approximate.currents, exact.currents, atol=1e-9)
