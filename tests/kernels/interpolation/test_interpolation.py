"""Sweeps that are solved at a few frequencies, judged in SciPy and beside the same points on their own."""

import cables
import h5py
import jax
import numpy as np
import pytest
from forcing import interpolating
from interpolation_stress import tally
from judge import judge
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ive
from support.sweeps import bits, datasets, invoke, pair, saved, whole_and_resumed
from support.textbook import differences

import wiresweep as ws
from wiresweep.cli.workloads import workload
from wiresweep.execute.tile_solver import TileSolver
from wiresweep.kernels.batching import memo
from wiresweep.kernels.interpolation import chebyshev
from wiresweep.kernels.interpolation.interpolated import Interpolated
from wiresweep.kernels.outputs import OF_PAIRS, OUTPUTS, STATUSES, STORABLE

BAND = np.geomspace(1e5, 1e7, 800)
RING = 0.05 * np.exp(2j * np.pi * np.arange(4) / 4)


@pytest.fixture
def solved(monkeypatch):
    """The number of points in each call of the cascade."""
    counts, solve = [], Interpolated.solved
    monkeypatch.setattr(
        Interpolated, "solved", lambda self, *given: counts.append(len(given[0])) or solve(self, *given)
    )
    return counts


def both_ways(call, *inputs, **options):
    with interpolating():
        found = call(*inputs, **options)
    return jax.tree.map(np.asarray, (found, call(*inputs, **options, interpolate=False)))


def assert_modes(frequency, modes, **wires):
    assert (modes.status == 1).all() and (np.diff(abs(modes.g)) <= 1e-15 * abs(modes.g[:, 1:])).all()
    assert judge({"frequency": frequency} | wires, modes.g, modes.gamma, modes.currents).holds.all()


@pytest.mark.parametrize("degree", [8, 16])
def test_a_series_of_the_skin_effect_is_within_its_last_terms(degree):
    def internal(frequency):
        x = 2e-3 * np.sqrt(1j * frequency)
        return (ive(0, x) / (x * ive(1, x)))[:, None].view(float)

    terms = chebyshev.to_series(degree) @ internal(
        chebyshev.nodes_between(np.array([1e6]), np.array([1e7]), degree)[0]
    )
    t = np.linspace(-1, 1, 90)
    error = abs(chebyshev.summed(terms[None], np.zeros(90, int), t) - internal(10 ** (6.5 + t / 2)))
    assert error.max() < abs(terms[degree - 1 : degree + 1]).sum() < 3.0**-degree


@pytest.mark.backends("numpy", "jax")
def test_unlike_wires_are_solved_at_few_frequencies_in_either_order_of_axes(solved):
    wires = {name: values for name, values in workload("3", 2).items() if name != "frequency"}
    with interpolating(matrices=False):
        outer = jax.tree.map(np.asarray, ws.solve(BAND[:, None], ws.Wires(**wires)))
        assert sum(solved) < len(BAND) / 3
        inner = ws.solve(BAND, ws.Wires(**{name: values[:, None] for name, values in wires.items()}))
    assert_array_equal(outer.g, np.swapaxes(inner.g, 0, 1))
    for k in range(2):
        modes = ws.Modes(*(field[:, k] for field in (outer.gamma, outer.g, outer.currents, outer.status)))
        assert_modes(BAND, modes, **{name: values[k] for name, values in wires.items()})


@pytest.mark.parametrize("asymmetry", [0, 1e-9, 1e-5, 0.05])
def test_a_ring_has_each_of_its_double_roots_twice_and_no_more(solved, asymmetry):
    wires = {
        "x": RING.real,
        "y": RING.imag,
        "radius": 1e-3 * (1 + asymmetry * np.eye(4)[0]),
        "conductivity": 5e7,
    }
    found, alone = both_ways(ws.solve, BAND, ws.Wires(**wires))
    assert sum(solved) < len(BAND) / 3 and np.linalg.cond(found.currents).max() < 2
    assert_modes(BAND, found, **wires)
    assert_allclose(found.g, alone.g, rtol=1e-10)


def test_modes_are_sorted_and_scaled_at_each_point_where_they_trade_places():
    """A thin copper wire loses more than a thick steel one only at low frequencies."""
    wires = {
        "x": np.array([0, 2.0]),
        "radius": np.array([1e-4, 2e-3]),
        "conductivity": 6e7,
        "permeability": np.array([1, 2e3]),
    }
    found, alone = both_ways(ws.solve, frequency := np.geomspace(1e3, 1e7, 1500), ws.Wires(**wires))
    assert abs(alone.currents[0, 0]).argmax() != abs(alone.currents[-1, 0]).argmax()
    assert_modes(frequency, found, **wires)
    assert_allclose(found.currents, alone.currents, atol=1e-8)


@pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
def test_points_that_cannot_exist_missing_modes_and_leaks_keep_their_statuses():
    frequency = np.r_[0, np.geomspace(1e3, 1e8, 600), np.nan][:, None]
    wires = ws.Wires(
        x=[[0, 0.02], [0, 1e-3], [0, 0.02], [0, 0.02]],
        radius=1e-3,
        conductivity=[[5e7], [5e7], [np.inf], [1e5]],
    )
    found, alone = both_ways(ws.solve, frequency, wires, ws.Medium(conductivity=[0, 0, 0, 1e-4]))
    assert_array_equal(found.status, alone.status)
    assert {*found.status[:, 3].flat} == {1, 2, 4} and {*found.status[:, 2].flat} == {1, 4, 5}
    assert_allclose(found.g, alone.g, rtol=1e-10)


def test_the_group_velocity_and_line_parameters_are_interpolated_too(solved):
    wires = cables.insulated([0, 1.2], 2e-4)
    found, alone = both_ways(ws.solve, BAND[::4], wires, group_velocity=True)
    assert_allclose(found.group_velocity, alone.group_velocity, rtol=1e-6)
    found, alone = both_ways(ws.line_parameters, BAND[::4], wires)
    assert_allclose([found.R, found.L, found.G, found.C], [alone.R, alone.L, alone.G, alone.C], rtol=1e-6)
    assert sum(solved) <= 4 * 17


def test_it_is_left_out_where_it_would_not_save_time_or_an_order_is_given(solved):
    wires = cables.insulated([0, 1.2], 2e-4)
    ws.solve(BAND[::20], wires)
    ws.solve(BAND, ws.Wires(x=[0, 0.02], radius=1e-3, material="copper"))
    ws.solve(BAND[::8], ws.Wires(x=[0, 0.02], radius=1e-3, material="copper"), order=3)
    assert not solved
    ws.solve(np.geomspace(1e5, 1e7, 10_000), wires)
    assert 0 < sum(solved) < 100
    with pytest.raises(TypeError, match="interpolate: expected True or False"):
        ws.solve(1e6, wires, interpolate="no")


def test_a_limit_that_only_the_last_points_pass_is_still_named():
    wires, frequency = ws.Wires(x=[0, 0.3], radius=1e-3, material="copper"), np.geomspace(1e6, 1.001e8, 500)
    with interpolating(), pytest.warns(ws.RangeWarning, match=r"quasi-TEM.*At 1.001e\+08 Hz"):
        ws.line_parameters(frequency, wires, model="telegraph")


@pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
@pytest.mark.parametrize(("kind", "wires", "sweeps"), [("bare", 2, 5), ("earth", 1, 5), ("cables", 3, 2)])
def test_random_sweeps(kind, wires, sweeps):
    totals, _ = tally(kind, wires, sweeps, seed=27)
    assert totals["compared"] > sweeps and not totals["outside"] and not totals["another status"]


@pytest.mark.slow
@pytest.mark.parametrize("call", ["solve", "line_parameters"])
def test_gradients_pass_through_the_series(call):
    frequency = np.r_[BAND[::8], 3e7]  # the last has no neighbours

    def values(scale):
        wires = ws.Wires(x=scale * np.array([0, 0.02]), radius=[1e-3, 5e-4], conductivity=5e7 / scale**2)
        if call == "line_parameters":
            return ws.line_parameters(frequency, wires, tolerance=1e-6).R
        modes = ws.solve(frequency, wires, tolerance=None)
        return jax.numpy.stack([modes.gamma.real, modes.currents[..., 1].real])

    with interpolating():
        found = jax.jacfwd(values)(1.0)
    assert_allclose(found, differences(values, 1.0), rtol=1e-6, atol=1e-9)


@pytest.mark.slow
def test_the_currents_have_their_derivatives_where_two_roots_pass_each_other():
    def ratio(scale):
        wires = ws.Wires(
            x=scale * np.array([0, 2]), radius=[1e-4, 2e-3], conductivity=6e7, permeability=[1, 2e3]
        )
        currents = ws.solve(np.geomspace(1e3, 1e7, 400), wires).currents
        return (currents[..., 0] / currents[..., 1]).prod(axis=-1) * currents[..., 0, 1] / currents[..., 0, 0]

    with interpolating():
        found = jax.jacfwd(ratio)(1.0)
    assert_allclose(found, differences(ratio, 1.0), rtol=1e-6)


def spec_of(frequency_first=False, **top):
    axes = {"d": ["20 mm", "1 mm", "30 mm", "45 mm", "60 mm"], "frequency": [0, *BAND[::2].tolist()]}
    output = {"fields": ["currents", "g", "R", "characteristic_impedance", "line_gamma"]}
    axes = dict(reversed(axes.items())) if frequency_first else axes
    return pair(axes, second={"radius": "0.5 mm"}, model="hankel", output=output) | top


@pytest.mark.parametrize(
    ("frequency_first", "tile_size"), [(False, 64), (False, 401), (True, 3), (True, 100)]
)
def test_a_sweep_resumes_to_the_same_bits_though_its_memo_forgets(
    tmp_path, monkeypatch, frequency_first, tile_size
):
    spec = spec_of(frequency_first)
    spec["axes"]["d"] *= 2
    spec["axes"]["frequency"] = spec["axes"]["frequency"][: 60 if tile_size == 3 else None]
    monkeypatch.setattr(memo, "MEMO_BYTES", 2**15)
    with interpolating():
        whole, resumed = whole_and_resumed(spec, tmp_path, tile_size)
    assert bits(resumed) == bits(whole)
    alone = ws.run(spec | {"interpolate": False}, tmp_path / "alone.h5", quiet=True)
    for name, values in datasets(whole).items():
        assert_allclose(values, datasets(alone)[name], rtol=1e-10, atol=1e-9 * (name == "currents"))
    with h5py.File(whole) as file, h5py.File(alone) as other:
        assert file.attrs["interpolated_to"] == 1e-10 and "interpolated_to" not in other.attrs


def test_a_bonded_line_with_only_some_outputs_in_single_precision(tmp_path):
    output = {
        "only": ["attenuation_db", "L", "impedance"],
        "modes": [1],
        "precision": "single",
        "earthed": [1],
    }
    spec = pair(
        {"frequency": BAND.tolist(), "d": ["30 mm"]},
        {"y": 0.1},
        {"y": 0.2},
        medium={"ground": True},
        output=output,
    )
    with interpolating():
        found = datasets(ws.run(spec, tmp_path / "found.h5", quiet=True))
    for name, values in datasets(
        ws.run(spec | {"interpolate": False}, tmp_path / "alone.h5", quiet=True)
    ).items():
        assert_allclose(found[name], values, rtol=2e-7, strict=True)


@pytest.mark.parametrize(
    "output",
    [{"fields": []}]
    + [{"fields": [name]} for name in STORABLE if name not in ("impedance", "standing_voltage", *STATUSES)]
    + [{"only": [name]} for name in OUTPUTS if name not in ("impedance", "standing_voltage", *STATUSES)],
    ids=str,
)
def test_each_output_can_be_stored_without_the_others(tmp_path, solved, output):
    wires = {"y": 0.1, "radius": "1 mm", "material": "copper"}
    spec = {
        "axes": {"frequency": [0, *np.geomspace(1e6, 2e6, 40).tolist()]},
        "wire": [wires | {"x": x} for x in (0, 0.03, 0.07)],
        "medium": {"ground": True},
        "output": output | ({"pairs": [[0, 1]]} if set(*output.values()) & set(OF_PAIRS) else {}),
    }
    with interpolating():
        found = datasets(ws.run(spec, tmp_path / "found.h5", quiet=True))
    alone = datasets(ws.run(spec | {"interpolate": False}, tmp_path / "alone.h5", quiet=True))
    assert 0 < sum(solved) < 20 and found.keys() == alone.keys()
    for name, values in alone.items():
        assert_allclose(found[name], values, rtol=1e-9, strict=True)


def test_a_part_that_was_begun_point_by_point_goes_on_so(tmp_path, monkeypatch, solved):
    solve = TileSolver.solve
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 5 else solve(self, tile))
        ws.run(spec_of(), tmp_path / "out.h5", tile_size=64, quiet=True)
    with interpolating():
        assert ws.run(spec_of(), tmp_path / "out.h5", quiet=True).resumed_points and not solved


def test_the_plan_says_so_and_a_long_axis_is_known_by_a_sample(tmp_path, solved):
    text = """
        axes.frequency = { start = "1 MHz", stop = "5 MHz", count = 150001 }
        wire = { radius = "1 mm", material = "copper", row = { count = 3, pitch = "20 mm" } }
    """
    assert "interpolated where that holds to 1e-10" in invoke("plan", spec := saved(tmp_path, text)).output
    stored = datasets(ws.run(spec, tmp_path / "out.h5", quiet=True))
    assert sum(solved) < 500 and "holds to 1e-10" in invoke("info", tmp_path / "out.h5").output
    modes = ws.Modes(*(stored[name][::997] for name in ("gamma", "g", "currents", "status")))
    assert_modes(
        stored["frequency"][::997], modes, x=0.02 * np.arange(3), radius=np.array([1e-3]), conductivity=5.8e7
    )
