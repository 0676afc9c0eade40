import numpy as np
import pandas as pd
import pytest
import skrf
import xarray as xr
from numpy.testing import assert_allclose, assert_array_equal
from support.results import LINE_FIELDS, edited_copy, results_file
from support.sweeps import TILE, datasets, invoke, pair
from support.textbook import line_matrices

import wiresweep as ws
from wiresweep.export import csv_table
from wiresweep.export.table import Table
from wiresweep.store.checksums import OF_HEADER


def same(read, expected):
    assert_allclose(read, expected, rtol=1e-12)  # older pandas stops at 17 characters


def export(file, output, *arguments):
    result = invoke("export", file, *arguments, "-o", output)
    assert result.exit_code == 0, result.stderr
    return output


@pytest.mark.parametrize("block", [2**18, 70])
@pytest.mark.parametrize("decimal_comma", [False, True])
def test_pandas_reads_back_every_value(tmp_path, monkeypatch, block, decimal_comma):
    monkeypatch.setattr(csv_table, "BLOCK_CELLS", block)
    path = export(
        results_file("pair"), tmp_path / "out.csv", "frequency=..10Hz", *["--decimal-comma"] * decimal_comma
    )
    table = pd.read_csv(path, **{"sep": ";", "decimal": ","} if decimal_comma else {})
    stored = datasets(results_file("pair"))
    assert list(table)[:6] == [
        "frequency (Hz)",
        "d (m)",
        "mode",
        "status",
        "gamma_real (1/m)",
        "gamma_imag (1/m)",
    ]
    same(table["frequency (Hz)"], np.repeat(stored["frequency"][:5], 10))
    same(table["d (m)"], np.tile(np.repeat(stored["d"], 2), 5))
    same(table["gamma_imag (1/m)"], stored["gamma"][:5].imag.ravel())
    same(table["attenuation (Np/m)"], stored["gamma"][:5].real.ravel())
    same(table["currents_1_real"], stored["currents"][:5, ..., 1].real.ravel())
    assert table["status"][:10].tolist() == ["solved"] * 8 + ["invalid_point"] * 2
    assert "nan" not in path.read_text().lower()


@pytest.mark.slow
def test_a_tracked_selection_keeps_what_was_selected_in_its_columns(tmp_path):
    arguments = "frequency=10MHz", "mode=1", "--track", "h", "-q", "attenuation", "-q", "stored_mode"
    table = pd.read_csv(export(results_file("rectangle"), tmp_path / "out.csv", *arguments))
    assert list(table) == ["h (m)", "frequency (Hz)", "mode", "status", "attenuation (Np/m)", "stored_mode"]
    assert table["stored_mode"].iloc[[0, -1]].tolist() == [1, 2]
    assert table["attenuation (Np/m)"].is_monotonic_decreasing


def test_matrices_alone_get_a_row_for_each_point(tmp_path):
    table = pd.read_csv(export(results_file("rectangle"), tmp_path / "out.csv", "-q", "L", "row=2"))
    assert list(table)[2:5] == ["L_2_1 (H/m)", "L_2_2 (H/m)", "L_2_3 (H/m)"]
    assert_allclose(table.iloc[:, 2:5], datasets(results_file("rectangle"))["L"][:, :, 1].reshape(-1, 3))


@pytest.mark.parametrize("options", [(), ("--track", "d"), ("mode=1",)])
def test_the_lines_values_are_not_on_the_surface_waves_row(tmp_path, options):
    spec = pair({"frequency": [1e6], "d": [0.02, 0.03]}, model="hankel", output={"fields": LINE_FIELDS})
    file = ws.run(spec, tmp_path / "out.h5", quiet=True, tile_size=TILE).path
    table = pd.read_csv(export(file, tmp_path / "out.csv", *options))
    impedance, surface_wave = table["characteristic_impedance_1_1_real (ohm)"], table.net_current_share > 0.9
    assert surface_wave.sum() == 2 and impedance[surface_wave].isna().all()
    assert "mode=1" in options or np.allclose(impedance[~surface_wave], 120 * np.log([20, 30]), rtol=0.01)


def test_a_sweep_from_0_hz_has_line_parameters_and_a_touchstone_file(tmp_path):
    wire = {"radius": "24 AWG"}
    spec = pair({"frequency": [0, 1e6], "d": ["10 mm", "0.1 mm"]}, wire, wire, output={"fields": LINE_FIELDS})
    file = ws.run(spec, tmp_path / "out.h5", quiet=True, tile_size=TILE).path
    with ws.open(file) as results:
        assert results.status.values[..., 0].tolist() == [[4, 4], [1, 4]]
        assert results.line_status.values.tolist() == [[1, 4], [1, 4]]
        assert results.R[0, 0].item() == pytest.approx(2 * 0.0842, rel=1e-3)
    assert "line status  2 solved, 2 invalid point" in invoke("info", file).output
    network = skrf.Network(export(file, tmp_path / "out.s2p", "d=10mm", "--length", "10m"))
    assert (network.f[0], round(network.s[0, 1, 0].real, 5)) == (0, 0.98344)


@pytest.mark.parametrize(
    ("quantities", "lines"),
    [
        ("L", ["d,L_1_1,line_status", "1,0.5,solved", "2,,not_converged"]),
        ("line_status L", ["d,L_1_1,line_status", "1,0.5,solved", "2,,not_converged"]),
        ("status", ["d,mode,status", "1,0,leaky", "2,0,solved"]),
        (
            "L status",
            ["d,mode,status,L_1_1,line_status", "1,0,leaky,0.5,solved", "2,0,solved,,not_converged"],
        ),
    ],
)
def test_the_lines_status_goes_with_its_values_as_a_word(tmp_path, quantities, lines):
    results = xr.Dataset(
        {
            "status": (("d", "mode"), np.uint8([[2], [1]])),
            "line_status": ("d", np.uint8([1, 3])),
            "L": (("d", "row", "column"), [[[0.5]], [[np.nan]]]),
        },
        {"d": [1, 2], "mode": [0], "row": [1], "column": [1]},
    )
    for name in ("status", "line_status"):
        results[name].attrs["flag_meanings"] = "pending solved leaky not_converged"
    csv_table.write_csv(Table(results, quantities.split()), tmp_path / "out.csv")
    assert (tmp_path / "out.csv").read_text().splitlines() == lines


@pytest.mark.parametrize("name", ["=1+1", "+d", "-d", "@SUM(A1)", " =d", "δ"])
def test_names_stay_text(tmp_path, name):
    with edited_copy("pair", tmp_path / "in.h5") as file:
        file.move("d", name)
        del file[OF_HEADER]  # by which the edit would count as damage
    path = export(tmp_path / "in.h5", tmp_path / "out.csv", "frequency=1Hz")
    assert list(pd.read_csv(path))[1] == ("δ (m)" if name == "δ" else f"'{name} (m)")
    assert path.read_bytes().startswith(b"\xef\xbb\xbf") == (name == "δ")


def test_a_pair_is_scikit_rfs_own_line(tmp_path):
    spec = pair({"d": ["20 mm", "30 mm"], "frequency": ["100 MHz", "1 kHz", "1 MHz"]})
    file = ws.run(spec, tmp_path / "pair.h5", quiet=True, tile_size=TILE).path
    network = skrf.Network(
        export(file, tmp_path / "out.s2p", "d=30mm", "--length", "250cm", "--port-impedance", "300 ohm")
    )
    assert_array_equal(network.f, [1e3, 1e6, 1e8])
    assert_array_equal(network.z0, 300)
    wires = np.array([0, 0.03]), np.zeros(2), np.full(2, 1e-3), np.full(2, 5.8e7)
    series, shunt = np.array([line_matrices(frequency, *wires) for frequency in network.f]).reshape(3, 2).T
    omega = 2 * np.pi * network.f
    medium = skrf.media.DistributedCircuit(
        network.frequency,
        z0_port=300,
        R=series.real,
        L=series.imag / omega,
        G=shunt.real,
        C=shunt.imag / omega,
    )
    assert_allclose(network.s, medium.line(2.5, "m").s, atol=1e-8)


def test_the_ports_of_four_wires_are_in_the_order_stated(tmp_path):
    path = export(
        results_file("rectangle"), tmp_path / "out.s6p", "h=16mm", "--length", "1mm", "--reference", "2"
    )
    network = skrf.Network(path)
    assert network.port_names == [
        f"wire {wire} against wire 2, {end} end" for end in ("near", "far") for wire in (0, 1, 3)
    ]
    assert "h = 16 mm" in network.comments
    assert network.is_reciprocal()
    # So short a line passes everything straight through, and reflects jωℓ (L / Z0 − C Z0) / 2.
    assert_allclose(network.s[0], np.roll(np.eye(6), 3, axis=0), atol=1e-3)
    wires = np.array([0.02, 0, 0.02, 0]), np.array([0.016, 0, 0, 0.016]), np.full(4, 1e-3), np.full(4, 5.8e7)
    series, shunt = line_matrices(1e6, *wires)
    assert_allclose(network.s[0, :3, :3], 1e-3 * (series / 50 - shunt * 50) / 2, rtol=1e-3)


@pytest.mark.parametrize(
    ("output", "arguments", "message"),
    [
        ("out.txt", "", "ends in .csv"),
        ("missing/out.csv", "", "cannot write"),
        ("out.csv", "--length 1m", "--length is for Touchstone"),
        ("out.csv", "--track e", "no axis 'e'"),
        ("out.s2p", "d=20mm", "--length"),
        ("out.s2p", "d=20mm --length 0m", "above 0"),
        ("out.s2p", "d=20mm --length 1Hz", "--length"),
        ("out.s2p", "d=20mm mode=0 --length 1m", "leave out mode="),
        ("out.s2p", "d=20mm --length 1m --reference 2", "from 0 to 1"),
        ("out.s4p", "d=20mm --length 1m", "must end in .s2p"),
        ("out.s2p", "--length 1m", "one geometry: select one, such as d=2.2mm"),
        ("out.s2p", "d=1mm frequency=1Hz..3.2Hz --length 1m", "3 of 3 points have no line parameters"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(tmp_path, output, arguments, message):
    result = invoke("export", results_file("pair"), *arguments.split(), "-o", tmp_path / output)
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_an_output_is_replaced_only_when_asked_and_only_by_a_whole_one(tmp_path):
    path = tmp_path / "designs.csv"
    path.write_text("mine")
    assert "--overwrite" in invoke("export", results_file("pair"), "-o", path).stderr
    assert invoke("export", results_file("pair"), "-o", path, "--overwrite", "-q", "nothing").exit_code == 2
    assert path.read_text() == "mine"
    assert export(results_file("pair"), path, "--overwrite").read_text().startswith("frequency (Hz),")
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("skew", ["0 mm", "0.08 mm"])
def test_a_shielded_cable_has_the_waves_of_its_modes(tmp_path, skew):
    """At 40 GHz the quasi-TEM line has some per cent less loss."""
    wire = {"radius": "0.2 mm", "material": "copper", "layers": [{"thickness": "0.3 mm", "material": "PE"}]}
    spec = {
        "axes": {"frequency": [0, 1e3, 1e9, 4e10]},
        "wire": [wire | {"x": "-0.55 mm"}, wire | {"x": "0.5 mm", "y": skew}],
        "shield": {"radius": "1.12 mm", "thickness": "20 um", "material": "aluminium"},
    }
    with pytest.warns(ws.RangeWarning, match="quasi-TEM"):
        path = ws.run(spec | {"output": {"fields": ["line_gamma"]}}, tmp_path / "twinax.h5", quiet=True).path
    result = invoke("export", path, "--length", "1mm", "-o", tmp_path / "twinax.s4p")
    assert result.exit_code == 0 and "warning" not in result.stderr
    impedance = skrf.Network(tmp_path / "twinax.s4p").z[-1]
    # The chain matrix's corner is cosh(Γℓ).
    gamma = (
        np.sort(np.arccosh(np.linalg.eigvals(impedance[:2, :2] @ np.linalg.inv(impedance[2:, :2]))).real)
        / 1e-3
    )
    with ws.open(path) as results:
        np.testing.assert_allclose(gamma, np.sort(results.attenuation[-1]), rtol=1e-4)
        assert abs(gamma / np.sort(results.line_attenuation[-1]) - 1).max() > 0.01
