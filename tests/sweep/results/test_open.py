import pickle

import h5py
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.results import edited_copy, results_file
from support.sweeps import TILE, datasets, invoke, pair

import wiresweep as ws
from wiresweep.results.dataset import parameters_along
from wiresweep.results.selection import select

LIGHT = 299_792_458


def test_derived_quantities_and_their_units():
    stored = datasets(results_file("pair"))
    gamma, omega = stored["gamma"], 2 * np.pi * stored["frequency"][:, None, None]
    expected = {
        "attenuation": ("Np/m", gamma.real),
        "attenuation_db": ("dB/m", 8.685889638065 * gamma.real),
        "phase_constant": ("rad/m", gamma.imag),
        "phase_velocity": ("m/s", omega / gamma.imag),
        "effective_permittivity": ("1", (gamma.imag * LIGHT / omega) ** 2),
        "net_current_share": ("1", abs(stored["currents"].sum(-1)) / abs(stored["currents"]).sum(-1)),
        "radial_reach": ("m", 1 / stored["g"].imag),
    }
    with ws.open(results_file("pair")) as results:
        for name, (units, values) in expected.items():
            assert results[name].attrs["units"] == units
            assert_allclose(results[name], values, rtol=1e-12)
        share = results.net_current_share.sel(frequency=1e9, d=0.02).values
    assert share[0] < 0.5 < 0.99 < share[1] <= 1
    with ws.open(results_file("rectangle")) as line_modes:
        assert line_modes.net_current_share.max() < 1e-12


@pytest.mark.parametrize(
    "index",
    [
        {"frequency": -1, "d": 2, "mode": 1},
        {"frequency": slice(None, None, -5), "mode": 0},
        {"frequency": [7, 3, 3, 30], "d": [3, 0]},
        {"frequency": slice(4, 4)},
        {"frequency": xr.DataArray([1, 9], dims="pick"), "d": xr.DataArray([2, 0], dims="pick")},
    ],
)
def test_a_lazy_selection_is_that_of_the_loaded_file(index):
    with ws.open(results_file("pair")) as results:
        for lazy in (results, ws.track(results, "frequency")):
            xr.testing.assert_identical(lazy.isel(index).compute(), lazy.compute().isel(index))


def test_only_what_is_selected_is_read(monkeypatch):
    sizes, read = [], h5py.Dataset.__getitem__

    def counted(dataset, *key):
        values = read(dataset, *key)
        sizes.extend([np.size(values)] * (dataset.ndim > 1))
        return values

    monkeypatch.setattr(h5py.Dataset, "__getitem__", counted)
    with ws.open(results_file("pair")) as results:
        tracked = ws.track(results, "frequency")
        assert "attenuation" in repr(tracked)
        assert not sizes
        results.phase_velocity[3, 1].load()
        assert max(sizes) == 2
        tracked.phase_velocity[3, 1].load()
        assert max(sizes) == 37 * 2 * 2  # the currents along one line


def test_pending_points_are_nan_until_a_writer_finishes_them(tmp_path):
    whole = datasets(results_file("rectangle"))
    with edited_copy("rectangle", tmp_path / "live.h5.part") as writer:
        for name in ("status", "gamma", "R"):
            writer[name][4:] = 0
        writer.flush()
        with ws.open(tmp_path / "live.h5.part") as results:
            tracked = ws.track(results, "h")
            assert not results.line_status[4:].any() and results.line_status[:4].all()
            for name in set(results.data_vars) - {"status", "line_status"}:
                assert np.isnan(results[name][4:]).all()
                assert np.isfinite(results[name][:4]).all()
            assert np.isnan(tracked.attenuation[4:]).all()
            for name in ("gamma", "R", "status"):
                writer[name][...] = whole[name]
            writer.flush()
            assert_array_equal(results.attenuation, whole["gamma"].real)
            assert_array_equal(results.R, whole["R"])
            assert tracked.stored_mode[-1, 0].values.tolist() == [0, 2, 1]


@pytest.mark.parametrize(
    ("frequency", "axes", "expected"),
    [("1 GHz", {}, 1e9), ("n * 1 GHz", {"n": [1, 2]}, np.array([1e9, 2e9]))],
    ids=["constant", "expression"],
)
def test_a_frequency_that_is_no_axis_comes_from_the_spec(tmp_path, frequency, axes, expected):
    spec = pair({"d": ["20 mm", "30 mm", "40 mm"]} | axes, frequency=frequency, output={"fields": []})
    with ws.open(ws.run(spec, tmp_path / "out.h5", quiet=True, tile_size=TILE)) as results:
        assert_array_equal(results.frequency, expected)
        assert_allclose(results.phase_velocity, LIGHT, rtol=1e-3)
        assert "radial_reach" not in results
        with pytest.raises(ws.InputError, match='"currents" in'):
            ws.track(results, "d")


def test_a_spec_with_no_axes_runs_and_every_command_reads_it(tmp_path):
    spec, output = tmp_path / "one.toml", tmp_path / "one.h5"
    spec.write_text(
        'model = "telegraph"\nfrequency = "1 GHz"\n'
        '[[wire]]\nrow = { count = 2, pitch = "20 mm" }\nradius = "1 mm"\nmaterial = "copper"\n'
    )
    with ws.open(ws.run(spec, output, quiet=True, tile_size=TILE)) as results:
        assert_array_equal(results.frequency, [1e9])
        assert_allclose(results.phase_velocity, LIGHT, rtol=1e-3)
    for command in (["plan", spec], ["info", output]):
        assert "1 GHz" in invoke(*command).output
    for command, name in {"export": "one.csv", "plot": "one.png"}.items():
        assert invoke(command, output, "-o", tmp_path / name).exit_code == 0
    assert (tmp_path / "one.csv").read_text().splitlines()[1].startswith("1000000000.0,0,")


def test_a_column_is_found_by_the_tables_spelling_and_by_the_specs(tmp_path):
    axes = {"design": {"table": "designs.csv", "text": "D (mm),Size (mm)\n20,1\n30,0.5"}}
    spec = pair(axes, {"radius": "size"}, frequency="1 GHz")
    with ws.open(ws.run(spec, tmp_path / "out.h5", quiet=True, tile_size=TILE)) as results:
        for column in (results["D"], results["d"], results.attenuation["d"]):
            assert_array_equal(column, [0.02, 0.03])
            assert column.attrs["units"] == "m"
        assert parameters_along(results, "design") == ["D", "Size"]
        for term in ("d=30mm", "D=30mm", "SIZE=0.5mm"):
            assert select(results, [term]).points == {"design": slice(1, 2)}
    assert "d" not in datasets(tmp_path / "out.h5")


def test_tem_and_leaky_modes_reach_without_end(tmp_path):
    with edited_copy("pair", tmp_path / "out.h5") as file:
        file["g"][0, 0] = [1 - 1j, 0]
    with ws.open(tmp_path / "out.h5") as results:
        assert_array_equal(results.radial_reach[0, 0], np.inf)


def test_results_go_to_other_processes_and_closing_frees_the_file(tmp_path):
    edited_copy("pair", tmp_path / "out.h5").close()
    with ws.open(tmp_path / "out.h5") as results:
        tracked = ws.track(results, "frequency")
        with pickle.loads(pickle.dumps(tracked)) as copy:
            assert_array_equal(copy.attenuation, tracked.attenuation)
    with h5py.File(tmp_path / "out.h5", "r+") as file:
        assert file.mode == "r+"


def test_a_foreign_file_is_refused(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    with pytest.raises(ws.InputError, match="other.h5.*not one of wiresweep's"):
        ws.open(tmp_path / "other.h5")
