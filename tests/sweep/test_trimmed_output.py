"""`[output]` with `only`, `modes`, `precision` and `pairs`, and the readers of such files."""

import re

import h5py
import numpy as np
import pandas as pd
import pytest
import tomli_w
from numpy.testing import assert_allclose
from scipy.constants import speed_of_light
from support import textbook
from support.backends import on_each_launch
from support.sweeps import TILE, bits, datasets, invoke, pair, saved

import wiresweep as ws
from wiresweep.execute import tile_solver
from wiresweep.kernels.engine.job import Job
from wiresweep.kernels.engine.storing import as_stored
from wiresweep.kernels.inputs.boundary import Boundary
from wiresweep.kernels.models import model_named

AXES = {"frequency": {"start": "1 MHz", "stop": "600 MHz", "step": "1 MHz"}, "d": ["1 mm", "20 mm"]}
GROUNDED = {"first": {"y": "15 mm"}, "second": {"y": "15 mm"}, "medium": {"ground": True}}
PLACES = {
    "x": np.array([0, 0.02]),
    "y": np.full(2, 0.015),
    "radius": np.full(2, 1e-3),
    "conductivity": np.full(2, 5.8e7),
}
SERIES, SHUNT = textbook.line_matrices(1e6, **PLACES, ground=True)
ODD, EVEN = (np.sqrt((SERIES[0] @ side) / (SHUNT[0] @ side)) for side in ([1, -1], [1, 1]))


def run(folder, name="out.h5", **output):
    return ws.run(pair(AXES, **GROUNDED, output=output), folder / name, tile_size=TILE, quiet=True)


def test_one_modes_loss_in_single_precision_is_five_bytes_a_point(tmp_path):
    path = run(tmp_path, only=["attenuation_db", "delay"], modes=[1], precision="single").path
    stored, gamma = datasets(path), np.sqrt((SERIES[0] @ [1, 1]) * (SHUNT[0] @ [1, 1]))
    assert stored.keys() == {"frequency", "d", "mode", "wire", "status", "attenuation_db", "delay"}
    assert (stored["attenuation_db"].dtype, stored["status"].shape, stored["mode"].tolist()) == (
        "f4",
        (600, 2, 1),
        [1],
    )
    with ws.open(path) as results:
        assert results.attrs["format_version"] == 2 and "gamma" not in results
        assert_allclose(
            results.attenuation_db.sel(mode=1)[0], [np.nan, 20 / np.log(10) * gamma.real], rtol=2e-7
        )
        assert_allclose(results.delay[0, 1], gamma.imag / (2e6 * np.pi), rtol=2e-7)
        with pytest.raises(ws.InputError, match="tracking needs every mode"):
            ws.track(results, "frequency")
    assert re.search(
        r"modes +2, of which the file has mode 1\n.*fields +status, attenuation_db, delay, in single",
        invoke("info", path).output,
        re.DOTALL,
    )
    assert invoke("plot", path, "d=20mm", "-o", tmp_path / "loss.png").exit_code == 0
    assert invoke("plot", path, "d=20mm", "--kind", "section", "-o", tmp_path / "section.png").exit_code == 0
    lacking = invoke("plot", path, "-q", "phase_velocity", "-o", tmp_path / "speed.png")
    assert lacking.exit_code == 2 and "which has only attenuation_db, delay" in lacking.output
    assert invoke("export", path, "d=20mm", "--unit", "ns/m", "-o", tmp_path / "loss.csv").exit_code == 0
    assert pd.read_csv(tmp_path / "loss.csv")["delay (ns/m)"][0] == pytest.approx(
        1e9 * gamma.imag / (2e6 * np.pi), rel=2e-7
    )


def test_the_impedance_of_a_pair_alone_solves_no_modes_and_resumes(tmp_path, monkeypatch):
    only, launched, solve_tile = ["differential_impedance", "common_impedance"], [], tile_solver.solve_tile

    def spied(task):
        if int(task.tile.wanted) < TILE and "stop" in launched:
            raise ZeroDivisionError
        return solve_tile(task)

    on_each_launch(monkeypatch, lambda _, kernel, *given: launched.append(kernel.__name__))
    monkeypatch.setattr(tile_solver, "solve_tile", spied)
    whole = run(tmp_path, only=only)
    assert set(launched) == {"line_kernel"} and "lines: 600 solved, 600 invalid points" in str(whole)
    launched.append("stop")
    with pytest.raises(ZeroDivisionError):
        run(tmp_path, "resumed.h5", only=only)
    with ws.open(tmp_path / "resumed.h5.part") as unfinished:
        assert unfinished.line_status[-1, 1] == 0 and np.isnan(unfinished.common_impedance[-1, 1, 0])
    launched.clear()
    assert bits(run(tmp_path, "resumed.h5", only=only)) == bits(whole)

    with ws.open(whole) as results:
        assert "status" not in results
        assert_allclose([results[name][0, 1, 0] for name in only], [2 * ODD, EVEN / 2], rtol=1e-9)
    assert "none stored" in invoke("info", whole.path).output
    assert invoke("plot", whole.path, "d=20mm", "-o", tmp_path / "z.svg").exit_code == 0
    assert "wires 0 and 1" in (tmp_path / "z.svg").read_text()
    assert invoke("export", whole.path, "-o", tmp_path / "z.csv").exit_code == 0
    assert list(pd.read_csv(tmp_path / "z.csv"))[2:4] == [
        "differential_impedance_0_1_real (ohm)",
        "differential_impedance_0_1_imag (ohm)",
    ]
    assert invoke("export", whole.path, "pair=1,0", "--unit", "mm", "-o", tmp_path / "mm.csv").exit_code == 0
    assert "20.0" in set(pd.read_csv(tmp_path / "mm.csv", dtype=str)["d (mm)"])
    assert "are 0,1" in invoke("export", whole.path, "pair=0,2", "-o", tmp_path / "none.csv").output


def test_where_one_mode_is_missing_no_chosen_mode_passes_for_solved():
    job = Job(model_named("hankel"), 2, Boundary.OPEN, ("attenuation", "status"), modes=(0,))
    found = {
        "gamma": np.array([[1 + 1j, 2 + 1j], [2 + 1j, np.nan]]),
        "status": np.array([[1, 1], [1, 3]], np.uint8),
    }
    stored = as_stored(job, found, np.ones(2))
    assert stored["status"].tolist() == [[1], [3]]
    assert_allclose(stored["attenuation"], [[1], [np.nan]])


def test_a_file_without_these_keys_keeps_format_1_and_its_columns(tmp_path):
    spec = pair(
        {"frequency": "1 MHz", "delay": ["20 mm", "30 mm"]},
        second={"x": "delay"},
        output={"fields": ["characteristic_impedance"]},
    )
    path = ws.run(spec, tmp_path / "plain.h5", tile_size=TILE, quiet=True).path
    with h5py.File(path) as file:
        assert file.attrs["format_version"] == 1
    with ws.open(path) as results:
        assert results.delay.values.tolist() == [0.02, 0.03] and results.impedance.dims == (
            "frequency",
            "delay",
        )
        assert_allclose(results.velocity_factor, results.phase_velocity / speed_of_light)
        assert_allclose(results.impedance, results.characteristic_impedance[..., 0, 0])
    invoke("export", path, "-o", tmp_path / "all.csv")
    assert "velocity_factor" not in (tmp_path / "all.csv").read_text()


def test_pairs_of_a_line_in_python():
    omega = 2e6 * np.pi
    line = ws.LineParameters(1e6, SERIES.real, SERIES.imag / omega, SHUNT.real, SHUNT.imag / omega, "ground")
    assert_allclose(
        [line.differential_impedance(1, 0), line.common_impedance(0, 1)], [2 * ODD, EVEN / 2], rtol=1e-9
    )
    with pytest.raises(ValueError, match="only a line with one conductor"):
        _ = line.impedance
    loop = ws.LineParameters([0, 1e6], [[1.0]], [[1e-6]], [[0.0]], [[1e-10]])
    assert loop.differential_impedance(0, 1).tolist() == loop.impedance.tolist() and np.isinf(
        loop.impedance[0]
    )
    with pytest.raises(ValueError, match="wire 0 is both that and one of the pair"):
        loop.common_impedance(0, 1)


def test_a_run_of_one_point_prints_its_answers(tmp_path):
    text = tomli_w.dumps(pair({"frequency": 1e6, "d": 0.02}, **GROUNDED))
    printed = invoke("run", saved(tmp_path, text), "-o", tmp_path / "point.h5", "--tile-size", TILE).stdout
    loss = 20 / np.log(10) * textbook.gammas(SERIES, SHUNT)[0].real
    assert re.match(rf"mode 0 +loss {loss:.5g} dB/m, velocity .* c\), currents \(\+ -\)", printed)
    assert re.search(
        rf"differential impedance +{2 * ODD.real:.5g} - .*\ncommon impedance +{EVEN.real / 2:.5g}", printed
    )


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ({"only": ["R"], "fields": []}, "give only or fields, not both"),
        ({"only": []}, "at least one name"),
        ({"only": ["atenuation_db"]}, "did you mean 'attenuation_db'"),
        ({"modes": [1]}, "there is no mode 1"),
        ({"modes": [0, 0]}, "each mode's number once"),
        ({"only": ["R"], "modes": [0]}, "nothing that is stored belongs to a mode"),
        ({"precision": "half"}, "expected one of double, single"),
        ({"pairs": [[0, 1]]}, "they are for the fields differential_impedance"),
        ({"only": ["differential_impedance"], "pairs": [[1, 2]]}, "pairs: expected two of the wires 0 to 1"),
        ({"only": ["differential_impedance"], "pairs": [0, 1]}, "the two wires of each pair"),
        ({"only": ["common_impedance"]}, "It needs a ground, a shield, or another wire"),
    ],
)
def test_a_mistake_is_named(output, message, tmp_path):
    with pytest.raises(ws.InputError, match=re.escape(message)):
        ws.run(pair(output=output), tmp_path / "out.h5")


@pytest.mark.slow
def test_the_exact_model_and_retries_are_trimmed_alike(tmp_path):
    """Some of these points need the safe method."""
    hard = [
        {"radius": 0.03785, "conductivity": 4.07e6},
        {"x": 0.04, "radius": 7.7e-6, "conductivity": 1.57e4},
    ]
    close = [{"radius": 1e-3, "material": "copper", "row": {"count": 2, "pitch": 0.02}}]
    for model, wires, band in (("hankel", hard, (1e9, 1e13)), ("multipole", close, (1e3, 1e6))):
        spec = {"model": model, "axes": {"frequency": np.geomspace(*band, 9).tolist()}, "wire": wires}
        output = {"only": ["radial_reach", "net_current_share"], "modes": [1]}
        with pytest.warns(UserWarning) if model == "hankel" else np.errstate():
            paths = [
                ws.run(spec | more, tmp_path / f"{model}{len(more)}.h5", quiet=True)
                for more in ({}, {"output": output})
            ]
        with ws.open(paths[0]) as whole, ws.open(paths[1]) as trimmed:
            for name in (*output["only"], "status"):
                assert_allclose(trimmed[name], whole[name].sel(mode=[1]), rtol=1e-9)
