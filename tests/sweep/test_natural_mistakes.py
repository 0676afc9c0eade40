"""What people write by mistake, or in the trade's own way, gets the right answer or a clear word."""

import tomllib
import warnings

import numpy as np
import pytest
from click.testing import CliRunner

import wiresweep as ws
from wiresweep.cli import main

LAYERS = [
    {"diameter": "60 mm", "permittivity": 2.5},
    {"thickness": "1.5 mm", "material": "lead"},
    {"thickness": "3 mm", "material": "PE"},
]
COAX = """
frequency = "100 MHz"
[medium]
material = "PE"
[shield]
diameter = "2.95 mm"
material = "copper"
thickness = "0.2 mm"
[[wire]]
diameter = "0.9 mm"
material = "copper"
"""
BRAID = {"carriers": 16, "ends": 7, "diameter": "0.125 mm", "angle": "27 deg"}


def cables(count=3, **output):
    wire = {"row": {"count": count, "pitch": "1 m"}, "y": "-1 m", "diameter": "30 mm", "material": "copper"}
    wire |= {"name": list("ABCDEF"[:count]), "layers": LAYERS}
    return {
        "model": "telegraph",
        "frequency": 50,
        "earth": {"resistivity": 100},
        "wire": wire,
        "output": output,
    }


def cable_line(frequency=50):
    layers = [ws.Layer(**layer) for layer in LAYERS]
    wires = ws.Wires(x=[-1, 0, 1], y=-1, diameter=0.03, material="copper", layers=layers)
    return ws.line_parameters(frequency, wires, ws.Medium(earth=ws.Earth(resistivity=100)), model="telegraph")


def two_pairs(**output):
    wire = {"row": {"count": 2, "pitch": "1 mm"}, "diameter": "0.5 mm", "material": "copper"}
    return {
        "axes": {"frequency": ["10 MHz", "100 MHz"]},
        "shield": {"diameter": "6 mm", "material": "copper"},
        "wire": [wire | {"y": "1.2 mm"}, wire | {"y": "-1.2 mm"}],
        "twist": [{"wires": [0, 1], "lay": "15 mm"}, {"wires": [2, 3], "lay": "19 mm"}],
        "output": output,
    }


def run(spec, tmp_path, name="out.h5", **options):
    return ws.run(spec, tmp_path / name, quiet=True, overwrite=True, **options).path


def command(*words):
    return CliRunner().invoke(main, list(map(str, words)))


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (cables(only=["sequence_impedance"]), "A, A.sheath, B mix cores and sheaths"),
        (cables(2, earthed=["B.sheath"], only=["sequence_capacitance"]), "mix cores and sheaths"),
        (cables(2, open=["B.sheath"], only=["standing_voltage"]), "mix cores and sheaths"),
        (cables(crossed=["A", "B", "C"]), "sheaths of three different cables, got A, B, C"),
        (cables(6, crossed=[f"{one}.sheath" for one in "ABDCEF"]), "not on the three phases of one circuit"),
        (cables(crossed=["sheath"], earthed=["A.sheath"]), "wire A.sheath is named twice"),
    ],
)
def test_what_is_no_three_phase_circuit_is_refused(spec, message, tmp_path):
    with pytest.raises(ws.InputError, match=message):
        run(spec, tmp_path)


def test_python_refuses_the_same():
    line = cable_line()
    with pytest.raises(ValueError, match="mix cores and sheaths"):
        _ = line.sequence_impedance
    with pytest.raises(ValueError, match="three different cables"):
        line.bonded(crossed=[0, 2, 4])
    with pytest.raises(ValueError, match="only the call of `bonded`"):
        line.bonded(open=[1]).bonded(earthed=[3, 5]).standing_voltage()


def test_a_long_line_with_open_sheaths_warns():
    line = cable_line(1e4).bonded(open=[1]).bonded(earthed=[3, 5])
    wavelength = 2 * np.pi / np.max(line.gamma.imag)
    with warnings.catch_warnings(action="error"):
        line.s_parameters(0.09 * wavelength)
    with pytest.warns(ws.RangeWarning, match="this one reaches 0.5"):
        line.s_parameters(0.5 * wavelength)


def test_a_stored_line_keeps_its_numbers_and_its_twist(tmp_path):
    with ws.open(run(two_pairs(), tmp_path)) as results:
        line = ws.stored_line(results)
        assert line.conductors == (0, 1, 2, 3)
        np.testing.assert_allclose(line.differential_impedance(2, 3), results.differential_impedance[:, 1])
        assert ws.stored_line(results.isel(frequency=0)).R.shape == (4, 4)
        with pytest.raises(ValueError, match="are twisted"):
            line.crosstalk(1.0, 100, 100, aggressor=(0, 1), victim=(2, 3))
        with pytest.raises(ws.InputError, match="whole matrices"):
            ws.stored_line(results.sel(row=[0, 1], column=[0, 1]))


def test_a_stored_line_keeps_its_bonding(tmp_path):
    with ws.open(run(cables(crossed=["sheath"], fields=[*"RLGC"]), tmp_path)) as results:
        line, direct = ws.stored_line(results), cable_line().bonded(crossed=[1, 3, 5])
    assert line.conductors == (0, 2, 4)
    np.testing.assert_allclose(line.sequence_impedance[0], direct.sequence_impedance, atol=1e-13)
    with (
        ws.open(run(tomllib.loads(COAX), tmp_path)) as results,
        pytest.raises(ws.InputError, match="store R"),
    ):
        ws.stored_line(results)


@pytest.mark.parametrize(
    ("spec", "name"),
    [
        (two_pairs(only=["differential_velocity_factor"]), "differential_velocity_factor"),
        (cables(earthed=["sheath"], fields=["positive_sequence_impedance"]), "positive_sequence_impedance"),
        (cables(only=["line_attenuation_db"]), "line_attenuation_db"),
    ],
)
def test_output_may_name_what_is_worked_out_on_reading(spec, name, tmp_path):
    with ws.open(run(spec, tmp_path)) as results:
        assert np.isfinite(results[name]).all()


def test_sizes_as_the_trade_writes_them():
    wires = ws.Wires(diameter="7x0.16 mm", material="copper")
    assert (wires.strands, wires.strand_diameter) == (7, pytest.approx(0.16e-3))
    assert ws.Layer(thickness="40 uin", material="silver").thickness == pytest.approx(1.016e-6)


@pytest.mark.parametrize(
    ("wire", "message"),
    [
        ({"diameter": "7*0.16 mm"}, 'for strands write "7/0.16 mm"'),
        ({"layers": [{"diameter": "0.9 mm", "material": "silver"}]}, "the layer is left out"),
    ],
)
def test_a_size_that_is_read_otherwise_warns(wire, message, tmp_path):
    spec = tomllib.loads(COAX)
    spec["wire"][0] |= wire
    with pytest.warns(ws.SpecWarning, match=message):
        run(spec, tmp_path)


def test_a_dielectric_that_stops_at_the_braid_warns():
    shield = ws.Shield(diameter="2.95 mm", material="copper", braid=ws.Braid(**BRAID))
    wire = ws.Wires(
        diameter="0.9 mm", material="copper", layers=[ws.Layer(diameter="2.95 mm", material="PE")]
    )
    with pytest.warns(ws.RangeWarning, match="as the medium too"):
        ws.line_parameters(1e8, wire, ws.Medium(shield=shield))
    with warnings.catch_warnings(action="error"):
        ws.line_parameters(1e8, wire, ws.Medium(shield=shield, material="PE"))


def test_a_lay_in_metres_warns_and_odd_carriers_are_refused(tmp_path):
    spec = two_pairs()
    spec["twist"][0]["lay"] = 14
    with pytest.warns(ws.RangeWarning, match="Was it in mm"):
        run(spec, tmp_path)
    spec = tomllib.loads(COAX.replace('thickness = "0.2 mm"', ""))
    spec["shield"]["braid"] = BRAID | {"carriers": 15}
    with pytest.raises(ws.InputError, match="even whole number"):
        run(spec, tmp_path)


def test_a_warning_says_how_much_of_a_sweep_it_is_about(tmp_path):
    spec = tomllib.loads(COAX.replace('thickness = "0.2 mm"', ""))
    spec["shield"]["braid"], spec["axes"] = BRAID | {"ends": "n"}, {"n": [4, 5, 6, 7]}
    with pytest.warns(ws.RangeWarning, match="a fill of 0.45 .* About 75 % of the points are affected"):
        run(spec, tmp_path)


def test_an_export_checks_the_part_that_it_uses(tmp_path):
    spec = tomllib.loads(COAX.replace('"0.9 mm"', '"d"').replace('"2.95 mm"', '"D"'))
    spec["axes"] = {"d": {"start": "0.5 mm", "stop": "1 mm", "count": 64}, "D": ["3 mm", "4 mm"]}
    path = run(spec, tmp_path, tile_size=32)
    with ws.open(path) as results:
        last = results.gamma.values[-1, -1].tobytes()
    path.write_bytes(path.read_bytes().replace(last, bytes(len(last))))
    refused = command("export", path, "d=1mm", "-o", tmp_path / "end.csv")
    assert refused.exit_code == 5 and not (tmp_path / "end.csv").exists()
    allowed = command("export", path, "d=0.5mm", "-o", tmp_path / "start.parquet")
    assert allowed.exit_code == 0 and "d and D differ only in letter case" in allowed.stderr


def test_a_fit_to_a_table_gives_each_columns_residual(tmp_path):
    spec = tomllib.loads(COAX.replace('"0.9 mm"', '"d"').replace('frequency = "100 MHz"', ""))
    spec["design"] = {"free": {"d": {"low": "0.5 mm", "high": "1.5 mm"}}}
    (sheet := tmp_path / "sheet.csv").write_text(
        "frequency (MHz),impedance (ohm),C (pF/m)\n100,50,20\n200,50,20"
    )
    with pytest.warns(ws.SpecWarning) as caught:
        fit = ws.fit(spec, sheet)
    said = " ".join(str(one.message) for one in caught)
    assert "units of the columns" in said and "ends on its low bound" in said
    assert "of C (pF/m)" in str(fit)
