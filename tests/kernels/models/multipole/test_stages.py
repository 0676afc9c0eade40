"""`multipole` with no order: each point takes the quasi-static stage, a higher order or the full solution."""

import collections
import dataclasses
import json
from pathlib import Path

import cables
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from forcing import interpolating
from multipole_judge import nearest_root
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, mu_0
from support.backends import on_each_launch
from support.sweeps import bits, datasets
from support.textbook import COPPER, differences

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver

CASES = json.loads((Path(__file__).parents[1] / "data/multipole.json").read_text())["cases"]
PAIR = cables.insulated([0, 1], 2e-4)
UNLIKE = {
    "radius": [3e-4, 4e-4],
    "conductivity": [1e5, 7e6],
    "permeability": [1, 30],
    "coating_thickness": [2e-4, 1e-4],
    "coating_permittivity": [2.3, 3.5],
    "coating_loss_tangent": [1e-2, 1e-3],
}


@pytest.fixture
def work(monkeypatch):
    """The points given to each step, or to "full", in all and at each order."""
    counts = collections.Counter()

    def counting(self, kernel, settings, values, wanted, *more):
        if kernel.__name__ == "series_kernel":
            return
        what = settings[0]
        if hasattr(what, "function"):
            order = getattr(what.settings[0], "order", None) if what.settings else None
            counts.update(
                dict.fromkeys([what.function.__name__, (what.function.__name__, order)], int(wanted))
            )
        else:
            counts.update(dict.fromkeys(["full", ("full", what.model.variant[0])], int(wanted)))

    on_each_launch(monkeypatch, counting)
    return counts


def solve(frequency, wires, medium=None, **options):
    return jax.tree.map(np.asarray, ws.solve(frequency, wires, medium, "multipole", **options))


def assert_within(tolerance, found, exact):
    assert (found.status == 1).all()
    assert_allclose(found.g, exact.g, rtol=tolerance)
    assert_allclose(found.gamma.real, exact.gamma.real, rtol=tolerance)


@pytest.mark.parametrize(
    "case",
    [pytest.param(case, id=case["name"], marks=[pytest.mark.slow] * (len(case["g"]) > 2)) for case in CASES],
)
def test_reference_values_at_the_defaults(case):
    inputs = dict(case["inputs"])
    g, gamma = (np.array(case[name]) @ [1, 1j] for name in ("g", "gamma"))
    assert_within(1e-5, solve(inputs.pop("frequency"), ws.Wires(**inputs)), ws.Modes(gamma, g, None, None))


@pytest.mark.parametrize("ground", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_correction_gives_the_roots_of_the_plain_equations(ground, work):
    """Without it they would be 1e-5 off."""
    wires = ws.Wires(x=[0, 2.1e-3], y=[1.3e-3, 2.3e-3], **UNLIKE)
    medium = ws.Medium(permittivity=1.2, permeability=1.1, ground=ground)
    modes = solve(2e8, wires, medium, tolerance=1e-7 * 5)
    assert not work["full"]
    assert_allclose(modes.g, [nearest_root(2e8, wires, medium, g, order=6) for g in modes.g], rtol=5e-8)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-5, 1e-8])
def test_close_bare_wires_meet_each_tolerance(tolerance):
    """Against the textbook pair in strong skin effect."""
    ratio = np.array([1.05, 1.2, 2, 10])
    wires = ws.Wires(x=2e-3 * ratio[:, None] * [0, 1], radius=1e-3, conductivity=1e22)
    line = ws.line_parameters(1e8, wires, tolerance=tolerance)
    resistance = np.sqrt(np.pi * 1e8 * mu_0 / 1e22) / (np.pi * 1e-3) * ratio / np.sqrt(ratio**2 - 1)
    assert_allclose(line.R[:, 0, 0], resistance, rtol=tolerance)
    assert_allclose(line.C[:, 0, 0], np.pi * epsilon_0 / np.arccosh(ratio), rtol=tolerance)


def test_an_interpolated_sweep_is_right_on_both_sides_of_the_hand_over(work):
    frequency, wires = np.geomspace(1e8, 1e11, 90), ws.Wires(x=[0, 3e-3], **UNLIKE)
    with interpolating():
        found, done = solve(frequency, wires), dict(work)
    assert 10 < done["full"] < 80 and done["evaluate"] < 60 and done["prepare"] == 1
    exact = solve(frequency, wires, order=12)
    assert_within(1e-5, found, exact)
    assert_allclose(found.currents, exact.currents, atol=1e-5)


@pytest.mark.parametrize("frequency_first", [False, True])
def test_a_geometry_is_prepared_once_in_a_call(frequency_first, work):
    frequency, thickness = cables.band(30), np.linspace(1.9e-4, 3e-4, 700)
    if frequency_first:
        modes = solve(frequency[:, None], cables.insulated([0, 1], thickness))
    else:
        modes = solve(frequency, cables.insulated([0, 1], thickness[:, None]))
    assert (work["prepare"], work["evaluate"], work["full"]) == (700, 21_000, 0)
    alone = solve(frequency, cables.insulated([0, 1], np.full(30, thickness[123])))
    assert_allclose(modes.g[:, 123] if frequency_first else modes.g[123], alone.g, rtol=1e-12)


@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_a_few_hard_points_leave_the_others_at_their_own_order(work):
    spacing = np.r_[np.full(500, 4.0), 2.2, 1.9, np.nan]
    modes = solve(1e6, ws.Wires(x=1e-3 * spacing[:, None] * [0, 1], radius=1e-3, conductivity=COPPER))
    assert modes.status[:, 0].tolist() == [1] * 501 + [4, 4]
    assert (work["prepare", 6], work["prepare"], work["full"]) == (500, 501, 0)


def test_a_forecast_that_is_too_low_is_mended(work, monkeypatch):
    exact = solve([1e5, 1e8], PAIR)
    monkeypatch.setattr(
        "wiresweep.kernels.models.multipole.forecast._order_for", lambda aim, strength, ratio: 0 * ratio
    )
    assert_within(2e-6, solve([1e5, 1e8], PAIR, tolerance=2e-6), exact)
    assert work["prepare", 3] == 1


def test_a_medium_that_conducts_is_solved_at_each_frequency(work):
    wires, sea = ws.Wires(x=[0, 3e-3], **UNLIKE), ws.Medium(permittivity=80, conductivity=1e-3)
    frequency = np.geomspace(1e5, 9e5, 30)
    line = ws.line_parameters(frequency, wires, sea)
    assert work["prepare"] >= 30
    exact = ws.line_parameters(frequency, wires, sea, order=12)
    assert_allclose([line.G, line.C], [exact.G, exact.C], rtol=1e-5)


@pytest.mark.slow
def test_a_row_is_solved_as_it_would_be_aslant():
    """Wires on a line along an axis need only half the harmonics."""
    row, slanted = (cables.insulated(np.array([0, 1.6, 3.5]) * turn, 2e-4) for turn in (1j, np.exp(0.3j)))
    assert_within(1e-10, solve(5e8, row), solve(5e8, slanted))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:1 of 4 points cannot exist")
def test_gradients_pass_through_the_quasi_static_stage_and_the_full_solution(work):
    frequency = np.array([1e5, 3e8, 3e10, 0])

    def loss(scale):
        wires = ws.Wires(
            x=scale * np.array([0, 4e-3]), y=[0, 1e-3], **UNLIKE | {"coating_thickness": 2e-4 / scale}
        )
        modes = ws.solve(frequency * scale, wires, model="multipole")
        return jnp.stack([modes.gamma.real, modes.g.imag, modes.currents[..., 1].real])[:, :3]

    assert_allclose(jax.jacfwd(loss)(1.0), differences(loss, 1.0), rtol=1e-5, atol=1e-9)
    assert work["full"] and work["modes"]
    assert jax.grad(lambda scale: loss(scale)[0, 1, 0])(1.0) == pytest.approx(
        differences(loss, 1.0)[0, 1, 0], rel=1e-6
    )


@pytest.mark.slow
def test_the_group_velocity_of_the_quasi_static_stage():
    wires = ws.Wires(x=[0, 4e-3], **UNLIKE)
    slope = differences(lambda frequency: solve(frequency, wires).gamma.imag, 3e8)
    assert_allclose(solve(3e8, wires, group_velocity=True).group_velocity, 2 * np.pi * 3e8 / slope, rtol=1e-7)


def spec_of(frequency_first, **top):
    axes = {
        "t": {"start": "0.2 mm", "stop": "0.3 mm", "count": 150},
        "frequency": [0, *np.geomspace(1e6, 9e6, 25), 5e8],
    }
    wire = {"radius": cables.RADIUS, "material": "copper", "coating_thickness": "t", **cables.POLYETHYLENE}
    return {
        "axes": dict(reversed(axes.items())) if frequency_first else axes,
        "wire": wire | {"row": {"count": 2, "pitch": f"2*t + 2*{cables.RADIUS} m"}},
        "output": {"fields": ["g", "R", "C"]},
        **top,
    }


@pytest.mark.slow
@pytest.mark.backends("jax")
def test_a_sweep_prepares_once_in_any_order_of_axes_and_resumes_to_the_same_bits(tmp_path, work, monkeypatch):
    def run(frequency_first, name):
        with interpolating():
            return ws.run(spec_of(frequency_first), tmp_path / name, tile_size=64, quiet=True)

    inner, outer = run(False, "inner.h5"), run(True, "outer.h5")
    assert (work["prepare"], work["evaluate"], work["full"]) == (2 * 150, 2 * 150 * (17 + 2), 0)
    stored = datasets(outer)
    for name in ("g", "R", "C", "status", "line_status"):
        np.testing.assert_array_equal(datasets(inner)[name], stored[name].swapaxes(0, 1))
    assert (
        (stored["status"][0] == 4).all() and (stored["status"][1:] == 1).all() and stored["line_status"].all()
    )
    assert_allclose(stored["R"][0], 2 / (COPPER * np.pi * cables.RADIUS**2), rtol=1e-12)
    assert_allclose(stored["g"][5, 0], solve(stored["frequency"][5], PAIR).g, rtol=1e-7)
    with ws.open(outer) as results:
        assert [results.attrs[name] for name in ("model", "tolerance", "order")] == ["multipole", 1e-5, 24]

    solve_tile = TileSolver.solve
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 31 else solve_tile(self, tile))
        run(True, "resumed.h5")
    resumed = run(True, "resumed.h5")
    assert 0 < resumed.resumed_points < resumed.points and bits(resumed) == bits(outer)


@pytest.mark.parametrize("tolerance", [1e-9, 0.1, 0, "tight", np.nan])
def test_a_tolerance_out_of_range_is_refused(tolerance, tmp_path):
    with pytest.raises(ValueError, match="tolerance: expected a number from 1e-08 to 0.01"):
        solve(1e6, PAIR, tolerance=tolerance)
    with pytest.raises(ws.InputError, match="tolerance"):
        ws.run(spec_of(False, tolerance=tolerance), tmp_path / "out.h5")


def test_only_multipole_takes_a_tolerance(tmp_path):
    with pytest.raises(ValueError, match="tolerance: the hankel model"):
        ws.solve(1e6, dataclasses.replace(PAIR, coating_thickness=0), model="hankel", tolerance=1e-3)
    with pytest.raises(ws.InputError, match="no coatings"):
        ws.run(spec_of(False, model="hankel"), tmp_path / "out.h5")


@pytest.mark.slow
def test_a_wide_ribbon_is_solved_and_its_edge_is_that_of_a_narrow_one():
    frequency, wires = cables.ribbon(frequencies=3)
    modes, line = solve(frequency, wires), ws.line_parameters(frequency, wires, reference=25)
    assert (modes.status == 1).all() and (line.status == 1).all()
    # Far from the edges, each wire's capacitance to its neighbour no longer depends on the ribbon's width.
    narrow = ws.line_parameters(frequency, cables.ribbon(16)[1], reference=0)
    assert_allclose(line.C[:, 10, 11], narrow.C[:, 6, 7], rtol=0.01)
    gammas = np.sort(np.sqrt(np.linalg.eigvals(np.asarray(line.Z[0] @ line.Y[0]))).real)
    assert_allclose(np.sort(modes.gamma[0].real)[-20:], gammas[-20:], rtol=1e-4)


def test_a_wide_line_keeps_to_a_loose_tolerance():
    """The next term of the quasi-static series is here a fifth of what the series leaves out."""
    wires = ws.Wires(
        x=[0, 0.19902],
        radius=[5.208e-4, 4.0328e-4],
        conductivity=[np.inf, 1.01485e6],
        coating_thickness=[7.374e-4, 3.403e-4],
        coating_permittivity=[3.15568, 2.1385],
        coating_loss_tangent=[0.0076189, 0.0165964],
    )
    found, exact = solve(1.146786e9, wires, tolerance=1e-2), solve(1.146786e9, wires, order=6)
    assert_allclose(found.gamma.real, exact.gamma.real, rtol=1e-2)
