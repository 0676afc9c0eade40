import re
import tomllib
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray
from support import textbook
from support.sweeps import PAIR, TILE, bits, datasets, pair, saved

import wiresweep as ws
from wiresweep.kernels.warning import RangeWarning

DATA = Path(__file__).parent / "data"


@pytest.fixture
def run(tmp_path):
    def run(spec, name="out.h5", **options):
        return ws.run(spec, tmp_path / name, **{"tile_size": TILE, "quiet": True, **options})

    return run


def test_the_hankel_modes_land_at_their_grid_points(run):
    """Roots polished in 40-digit mpmath: a Lecher pair in air, and a leaky one in sea water."""
    axes = {
        "frequency": ["50 Hz", "3.7 MHz"],
        "d": ["50 mm", "100 mm"],
        "a": ["1 mm", "2 mm"],
        "sigma": [0, 4],
        "eps": [1, 80],
    }
    medium = {"conductivity": "sigma", "permittivity": "eps"}
    spec = pair(axes, {"radius": "a"}, {"radius": "a"}, model="hankel", medium=medium)
    stored = datasets(run(spec, tile_size=None))
    air, sea = (1, 0, 0, 0, 0), (0, 1, 1, 1, 1)
    g = [0.0023733552638115743 + 0.0056597122413393685j, 0.0010440132887125687 + 0.0023636887302661874j]
    np.testing.assert_allclose(stored["g"][air], g, rtol=1e-10)
    np.testing.assert_allclose(stored["currents"][air] * 2**0.5, [[1, -1], [1, 1]], atol=1e-10)
    gamma = [0.09430796259584692 + 0.008906812269624347j, 0.048444858656976786 + 0.011403674566304027j]
    np.testing.assert_allclose(stored["gamma"][sea], gamma, rtol=1e-10)
    assert (stored["status"][air].tolist(), stored["status"][sea].tolist()) == ([1, 1], [1, 2])


def batch_at(frequency, d):
    x, radius, conductivity = np.array([[-d / 2, d / 2], [5e-4, 8e-4], [5.8e7, 7e6]])
    return textbook.line_matrices(frequency, x, 0 * x, radius, conductivity)


def test_every_point_of_every_tile_is_right(run):
    summary = run(tomllib.loads(PAIR))
    stored = datasets(summary)
    expected = [[textbook.gammas(*batch_at(f, d)) for d in stored["d"]] for f in stored["frequency"]]
    np.testing.assert_allclose(stored["gamma"], expected, rtol=1e-9)
    assert (summary.points, summary.counts[ws.Status.SOLVED]) == (4100, 4100)


def test_optional_fields_hold_the_line_parameters_and_group_velocity(run):
    fields = ["R", "L", "G", "C", "characteristic_impedance", "group_velocity"]
    spec = tomllib.loads(PAIR) | {"output": {"fields": fields, "reference": 1}}
    with pytest.warns(RangeWarning, match="quasi-TEM"):
        stored = datasets(run(spec))
    frequency = stored["frequency"][40]
    series, shunt = batch_at(frequency, stored["d"][7])
    at, omega = {name: stored[name][40, 7] for name in fields}, 2 * np.pi * frequency
    np.testing.assert_allclose(at["R"] + 1j * omega * at["L"], series, rtol=1e-9)
    np.testing.assert_allclose(at["G"] + 1j * omega * at["C"], shunt, rtol=1e-9)
    np.testing.assert_allclose(at["characteristic_impedance"], np.sqrt(series / shunt), rtol=1e-9)
    slope = textbook.differences(lambda f: textbook.gammas(*batch_at(f, stored["d"][7])).imag, frequency)
    np.testing.assert_allclose(at["group_velocity"], omega / slope, rtol=1e-7)
    assert stored["row"].tolist() == stored["column"].tolist() == [0]
    assert "g" not in stored


def test_a_point_that_cannot_exist_leaves_its_neighbours_alone(run):
    axes = {"frequency": [1e6, 0, -1], "d": ["20 mm", "1 mm", "30 mm"], "a": ["1 mm", "0 mm"]}
    mixed = datasets(run(pair(axes, {"radius": "a"})))
    clean = datasets(run(pair({"frequency": [1e6], "d": ["20 mm", "30 mm"]}), "clean.h5"))
    exists = np.zeros((3, 3, 2), bool)
    exists[0, ::2, 0] = True
    np.testing.assert_array_equal(mixed["status"][..., 0], np.where(exists, 1, 4))
    np.testing.assert_allclose(mixed["gamma"][exists], clean["gamma"][0], rtol=1e-13)
    assert np.isnan(mixed["gamma"][~exists]).all() and np.isnan(mixed["currents"][~exists]).all()


def test_the_stored_spec_runs_the_sweep_again_without_its_table(run, tmp_path):
    table = saved(tmp_path, "d (mm);a (mm)\n20;1\n30,5;0,5\n", "designs.csv")
    first = run(pair({"frequency": ["1 GHz"], "design": {"table": table}}, {"radius": "a"}))
    table.unlink()
    with xarray.open_dataset(first.path, engine="h5netcdf") as results:
        assert results.gamma.d.dims == ("design",)
        assert results.gamma.d.values.tolist() == [0.02, 0.0305]
        again = run(saved(tmp_path, results.attrs["spec"]), "again.h5")
    assert bits(again) == bits(first)


def structure(path):
    with h5py.File(path) as file:
        layout = {
            name: (
                dataset.dtype,
                [[scale.name for scale in dimension.values()] for dimension in dataset.dims],
            )
            for name, dataset in file.items()
        }
        for name, dataset in file.items():
            layout |= {(name, key): str(dataset.attrs[key]) for key in dataset.attrs if key.islower()}
        return layout | dict.fromkeys(file.attrs)


def test_format_1_stays_as_it_was_first_written(run, tmp_path):
    """The fixture was written by wiresweep 0.1.0. It must never be made again."""
    old = DATA / "format_1.hdf5"
    with ws.open(old) as results:
        assert results.currents.dims == ("frequency", "sample", "mode", "wire")
        assert results.attrs["format_version"] == 1
        new = run(saved(tmp_path, results.attrs["spec"]))
    promised, written = structure(old), structure(new)
    assert {key: written.get(key, "missing") for key in promised} == promised
    for name, values in datasets(old).items():
        np.testing.assert_allclose(datasets(new)[name], values, rtol=1e-10)


def test_xarray_reads_names_units_and_flags(run):
    with xarray.open_dataset(run(pair()).path, engine="h5netcdf") as results:
        assert dict(results.currents.sizes) == {"frequency": 2, "d": 3, "mode": 1, "wire": 2}
        assert (results.gamma.dtype, results.status.dtype, results.d.dtype) == ("c16", "u1", "f8")
        assert (results.gamma.units, results.d.units, results.frequency.units) == ("1/m", "m", "Hz")
        assert all(variable.attrs["long_name"] for variable in results.variables.values())
        flags = dict(zip(results.status.flag_values, results.status.flag_meanings.split(), strict=True))
        assert (flags[0], flags[3], flags[5]) == ("pending", "not_converged", "no_such_mode")


WIDE = {"start": "1 MHz", "stop": "1 GHz", "count": 10**12}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (pair(model="hankle"), "model: unknown model 'hankle': did you mean 'hankel'?"),
        (
            pair({"frequency": [1e6], "d": ["1 mm"]}),
            "no valid point to solve: wires overlap (at frequency = 1 MHz",
        ),
        (pair({"frequency": WIDE, "d": ["1 mm"]}), "points tried across the grid can exist"),
        (pair(medium={"ground": True}), "a wire is not above the ground plane"),
        (pair(first={"radius": "0.5 mm"}, model="lecher"), "'lecher' takes two like wires"),
        (pair(first={"row": {"count": 2, "pitch": "10 mm"}}, model="pairs"), "'pairs'"),
        (pair(first={"coating_thickness": "0.1 mm", "coating_permittivity": 2.3}), 'use model = "multipole"'),
        (pair(order=1000, model="multipole"), "order: expected at most"),
        (
            pair(first={"row": {"count": 255, "pitch": "5 mm"}, "y": 1}, order=64, model="multipole"),
            "256 wires at order 64 do not fit in memory",
        ),
        (pair(order=3), "the telegraph model has no order"),
        (pair(output={"fields": ["R"], "reference": 2}), "reference: expected a wire from 0 to 1"),
        (pair({"frequency": WIDE, "d": ["20 mm"]}), "(1,000,000,000,000 points, 73.1 TB) does not fit"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_refusal_comes_before_any_file(run, tmp_path, spec, message):
    with pytest.raises(ws.InputError, match=re.escape(message)):
        run(spec)
    assert not list(tmp_path.iterdir())
