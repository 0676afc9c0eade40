"""What a run, a table, a plot and a Touchstone file say of a bonded line and of their own range."""

import re

import numpy as np
import pandas as pd
import pytest
import skrf
from numpy.testing import assert_allclose
from support.figures import legend_of, plotted
from support.sweeps import invoke, saved
from support.textbook import gammas

import wiresweep as ws

pytestmark = pytest.mark.filterwarnings("default::wiresweep.SpecWarning", "default::wiresweep.RangeWarning")

TOWER = """
frequency = {frequency}
[earth]
resistivity = "100 ohm m"
[[wire]]
y = "25 m"
grid = {{ columns = 3, rows = 2, pitch = "7 m" }}
diameter = "30 mm"
gmr = "12 mm"
resistance = "0.06 ohm/km"
[[wire]]
y = "36 m"
diameter = "12 mm"
gmr = "4 mm"
resistance = "0.9 ohm/km"
[output]
earthed = [6]
fields = ["currents", "R", "L", "G", "C", "line_gamma", "sequence_impedance", "sequence_capacitance"]
"""
LOW_PAIR = """
[axes]
frequency = { start = "1 MHz", stop = "10 MHz", count = 10 }
[earth]
conductivity = "1 mS/m"
permittivity = 5
[[wire]]
row = { count = 2, pitch = "0.25 m" }
y = "2.75 m"
diameter = "14 AWG"
material = "copper"
[output]
only = ["R"]
"""


def ran(folder, text):
    result = invoke("run", saved(folder, text), "-o", folder / "out.h5")
    assert result.exit_code == 0, result.stderr
    return folder / "out.h5", result.output


@pytest.fixture(scope="module")
def tower(tmp_path_factory):
    """Its file, what the run printed, and Z and Y."""
    path, printed = ran(tmp_path_factory.mktemp("tower"), TOWER.format(frequency='"50 Hz"'))
    with ws.open(path) as results:
        R, L, G, C = (results[name].values[0] for name in "RLGC")
    return path, printed, R + 100j * np.pi * L, G + 100j * np.pi * C


def sequences_of(matrix):
    """Zero and positive, of the transposed circuit."""
    own, mutual = np.trace(matrix) / 3, (matrix.sum() - np.trace(matrix)) / 6
    return own + 2 * mutual, own - mutual


def test_a_run_prints_the_modes_of_the_bonded_line(tower):
    path, printed, series, shunt = tower
    losses = 20 / np.log(10) * gammas(series, shunt).real
    assert_allclose(
        [float(one) for one in re.findall(r"line mode \d +loss (\S+)", printed)], losses, rtol=1e-4
    )
    assert not re.search(r"(?m)^mode \d", printed) and "free wires" in printed
    with ws.open(path) as results:
        assert_allclose(results.line_attenuation_db.values[0], losses, rtol=1e-8)
        assert "free wires" in results.attenuation_db.comment


def test_each_circuit_has_its_sequence_values_by_name(tower, tmp_path):
    path, printed, series, shunt = tower
    assert invoke("export", path, "-q", "sequence_impedance", "-o", tmp_path / "a.csv").exit_code == 0
    table = pd.read_csv(tmp_path / "a.csv")
    assert "sequence_impedance_0_0_real (ohm/m)" in table
    for circuit, part in enumerate((np.s_[:3, :3], np.s_[3:, 3:])):
        values = sequences_of(1e3 * series[part]), sequences_of(1e12 * shunt[part] / (100j * np.pi))
        for name, impedance, capacitance in zip(("zero", "positive"), *values, strict=True):
            row = rf"circuit {circuit}, {name} sequence +(\S+) \+ (\S+)j ohm/km, (\S+) nF/km"
            said = [float(one) for one in re.search(row, printed).groups()]
            assert_allclose(said, [impedance.real, impedance.imag, capacitance.real], rtol=1e-4)
            assert_allclose(table[f"{name}_sequence_impedance_{circuit}_real (ohm/km)"], impedance.real)


def test_whatever_shows_the_modes_of_the_free_wires_says_so(tower, tmp_path):
    path = tower[0]
    assert "free wires" in invoke("info", path).output
    assert "free wires" in invoke("export", path, "-o", tmp_path / "modes.csv").stderr
    assert "free wires" not in invoke("export", path, "-q", "R", "-o", tmp_path / "line.csv").stderr
    section = plotted(path, "--kind", "section", "mode=0")
    assert "free wires" in section.get_supxlabel() and "current back" in legend_of(section)
    assert {"0 (P0)", "5 (P5)", "E6"} <= {text.get_text().partition(":")[0] for text in section.axes[0].texts}


def test_plots_of_a_bonded_line(tmp_path):
    path, _ = ran(tmp_path, "[axes]" + TOWER.format(frequency='["50 Hz", "60 Hz"]'))
    usual = plotted(path)
    assert usual.get_suptitle() == "telegraph model" and "of the line" in usual.axes[0].get_ylabel()
    assert "free wires" in plotted(path, "-q", "attenuation_db").get_supxlabel()
    sequences = plotted(path, "-q", "sequence_impedance.real")
    assert "/km" in sequences.axes[0].get_ylabel()
    assert legend_of(sequences) == [
        f"{one} sequence, circuit {k}" for k in (0, 1) for one in ("zero", "positive")
    ]


def test_bonding_that_reaches_nothing_is_doubted(tmp_path):
    text = TOWER.format(frequency=50).partition("fields")[0]
    assert "reach nothing that is stored" in invoke("plan", saved(tmp_path, text)).stderr


def test_gain_and_range_warnings_travel_with_the_results(tmp_path):
    path, printed = ran(tmp_path, LOW_PAIR)
    poor, output = "makes a quasi-TEM line poor", tmp_path / "line.s4p"
    result = invoke("export", path, "--length", "10m", "--port-impedance", "450ohm", "-o", output)
    gain = np.linalg.svd(skrf.Network(output).s, compute_uv=False).max()
    assert gain > 1.005
    for text in (result.stderr, output.read_text()):
        assert float(re.search(r"not passive .* singular value is ([\d.]+),", text)[1]) == pytest.approx(
            gain, 1e-5
        )
        assert poor in text and 'model = "hankel"' not in text
    assert poor in printed and poor in invoke("info", path).output
    assert poor in invoke("export", path, "-o", tmp_path / "line.csv").stderr

    result = invoke("export", path, "frequency=1MHz", "--length", "1000m", "-o", tmp_path / "long.s4p")
    assert result.exit_code == 0 and "not passive" not in result.stderr


def test_the_advice_for_a_drain_wire_can_be_followed(tmp_path):
    def spec(inwards):
        insulation = [{"diameter": "1.1 mm", "material": "FEP"}]
        wire = {"diameter": "0.4 mm", "material": "copper"}
        return {
            "frequency": "1 GHz",
            "shield": {"diameter": "2.2 mm", "material": "aluminium"},
            "wire": [
                wire | {"row": {"count": 2, "pitch": "1.1 mm"}, "layers": insulation},
                wire | {"y": f"0.9 mm - {inwards}"},
            ],
            "output": {"only": ["differential_impedance"], "pairs": [[0, 1]], "earthed": [2]},
        }

    with pytest.raises(ws.InputError, match="drain wire.*a twentieth of its radius.*`earthed`"):
        ws.run(spec("0 mm"), tmp_path / "out.h5", quiet=True)
    with ws.open(ws.run(spec("0.01 mm"), tmp_path / "out.h5", quiet=True).path) as results:
        assert results.line_status.item() == 1
