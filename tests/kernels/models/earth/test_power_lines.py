"""Conductors from data sheets, bonding and sequence values, against a published feeder and OpenDSS."""

import dataclasses
import json
import re
from pathlib import Path

import jax
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from peers.opendss import Geometry
from scipy.constants import foot, inch, mile, mu_0
from support import textbook
from support.sweeps import TILE, bits, invoke, pair, whole_and_resumed

import wiresweep as ws

CASES = json.loads((Path(__file__).parent / "data" / "earth.json").read_text())["cases"]
EXAMPLES = Path(__file__).parents[4] / "examples"
# Configuration 603 of the IEEE 13-node feeder (Kersting, Radial Distribution Test Feeders): 1/0 ACSR.
FEEDER = {
    "x": np.array([7, 0, 4]) * foot,
    "y": np.array([28, 28, 24]) * foot,
    "radius": 0.398 * inch / 2,
    "gmr": 0.00446 * foot,
    "resistance": 1.12 / mile,
}
SOIL = ws.Medium(earth=ws.Earth(resistivity=100))


@pytest.mark.slow
def test_the_ieee_feeder():
    """Its table cuts Carson's series after the logarithm, which leaves 0.31 %."""
    phases = ws.line_parameters(60, ws.Wires(**FEEDER), SOIL).bonded([[0], [1]], earthed=[2])
    upper = np.triu_indices(2)
    assert_allclose(
        mile * phases.Z[upper], [1.3294 + 1.3471j, 0.2066 + 0.4591j, 1.3238 + 1.3569j], rtol=3.2e-3
    )
    assert_allclose(1e6 * mile * phases.Y.imag[upper], [4.7097, -0.8999, 4.6658], rtol=8e-4)
    assert_allclose(phases.Z, np.array(CASES[1]["by_gmr"]["Z"]) @ [1, 1j], rtol=1e-8)


@pytest.mark.parametrize("resistivity", [30, 1000])
def test_z_and_c_are_those_of_opendss(resistivity):
    """It has fewer terms of the series, and ε0 to four digits. Below 40 Hz it sets the GMR aside."""
    peer, frequency = Geometry(**FEEDER, resistivity=resistivity), [45, 50, 60]
    line = ws.line_parameters(
        frequency, ws.Wires(**FEEDER), ws.Medium(earth=ws.Earth(resistivity=resistivity))
    )
    assert_allclose(line.Z, [peer.impedance(one) for one in frequency], rtol=3e-6)
    assert_allclose(line.C[2], peer.capacitance(60), rtol=1e-4)


def test_a_data_sheet_works_without_earth_and_beside_metal():
    wires = ws.Wires(x=[0, 1], radius=0.01, gmr=[0.008, 0], resistance=[1e-4, 0], material="copper")
    line, solid = ws.line_parameters(50, wires), textbook.wire_impedance(50, 0.01, 5.8e7)
    assert line.Z.item() == pytest.approx(1e-4 + solid + 50j * mu_0 * np.log(1 / (0.008 * 0.01)), rel=1e-9)
    with pytest.warns(ws.RangeWarning, match="skin effect would raise a data sheet's resistance"):
        ws.line_parameters(1e3, wires)
    with pytest.warns(ws.RangeWarning, match="Was it in Ω/km"):
        ws.line_parameters(50, dataclasses.replace(wires, resistance=[0.306, 0]))


def batch_of(series, shunt, frequency=50.0, reference="ground"):
    omega = 2 * np.pi * frequency
    return ws.LineParameters(
        frequency, series.real, series.imag / omega, shunt.real, shunt.imag / omega, reference
    )


def test_bundles_and_earth_wires_give_the_reference_sequence_values():
    case = CASES[2]
    whole = batch_of(*(np.array(case[name]) @ [1, 1j] for name in "ZY"))
    phases = whole.bonded([[0, 1], [2, 3], [4, 5]], earthed=[6, 7])
    expected = {name: np.array(case["by_gmr"][name]) @ [1, 1j] for name in ("Z", "Y", "Z012", "Y012")}
    assert phases.conductors == (0, 2, 4)
    assert_allclose(phases.Y, expected["Y"], rtol=1e-9)
    given = batch_of(expected["Z"], 1j * expected["Y"].imag)
    assert_allclose(given.sequence_impedance, expected["Z012"], rtol=1e-9)
    assert_allclose(100j * np.pi * given.sequence_capacitance, expected["Y012"], rtol=1e-4)


def test_earthed_wires_of_an_open_line_share_the_return_current():
    """At DC by their conductances, and the reference is one of them."""
    resistance = np.array([1.0, 2.0, 3.0, 4.0])
    R, rest = np.diag(resistance[1:]) + resistance[0], 1e-7 * (np.eye(3) + 1)
    line = ws.LineParameters(0.0, R, rest, 0 * rest, 1e-4 * np.linalg.inv(1e7 * rest), reference=0)
    signals = line.bonded(earthed=[0, 2])
    assert_allclose(signals.R, np.diag([2, 4]) + 1 / (1 + 1 / 3), rtol=1e-12)
    assert_allclose(signals.C, line.C[::2, ::2], rtol=1e-12)
    assert (signals.conductors, signals.reference, signals.bonded([[3, 1]]).conductors) == ((1, 3), 0, (3,))
    assert_allclose(signals.input_impedance(0, {(3, 2): 50, (1, 0): 20}), np.diag([20, 50]), atol=1e-6)
    # The return splits 3 to 1, and each wire has an inductance of 1e-7 of its own.
    assert signals.L[0, 0] == pytest.approx(1e-7 * (1 + 0.75**2 + 0.25**2), rel=1e-9)
    slope = jax.grad(lambda R: ws.LineParameters(0.0, R, line.L, line.G, line.C).bonded(earthed=[2]).R[0, 0])(
        R
    )
    assert slope[1, 1] == pytest.approx(0.25**2)


@pytest.mark.parametrize(
    ("groups", "earthed", "message"),
    [
        ([[1, 2]], [], "wire 3 is in no group and is not earthed"),
        ([[1, 2], [2, 3]], [], "wire 2 is named twice"),
        ([[1], [2]], [4], "earthed: there is no wire 4"),
        ([[0, 1, 2, 3]], [], "leaves no conductor besides wire 0"),
        ([[1, "2"]], [3], "expected the numbers of wires"),
        (None, [1, 2, 3], "leaves no conductor besides wire 0"),
        ([[1, 2], [3]], [], "sequence values need three phases"),
    ],
)
def test_a_mistake_in_bonding_is_named(groups, earthed, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        _ = batch_of(np.eye(3) + 0j, 1j * np.eye(3), reference=0).bonded(groups, earthed).sequence_impedance


EARTH, UP = {"resistivity": "100 Ω m"}, {"y": "10 m"}
SHEET = UP | {"material": None, "gmr": "0.7 mm", "resistance": "1.12 ohm/mile"}
MISTAKES = {
    "earth.conductivity: missing": pair(earth={"permittivity": 10}),
    "earth.resistivity = 0: must be above 0": pair(earth={"resistivity": 0}),
    "a wire crosses the surface of the earth": pair(earth=EARTH),
    "medium.conductivity: a conducting": pair(earth=EARTH, medium={"conductivity": 1}),
    "earth: the earth takes the place": pair(earth=EARTH, medium={"ground": True}),
    "model: hankel finds modes of the field, and insulation over earth": pair(
        earth=EARTH, model="hankel", first={"coating_thickness": 1e-4, "coating_permittivity": 2}
    ),
    "and over earth multipole gives Z and Y alone": pair(
        earth=EARTH, model="multipole", output={"fields": ["g"]}
    ),
    "wire.material (1st [[wire]]): gmr and resistance stand for": pair(first=SHEET | {"material": "copper"}),
    "wire.resistance (1st [[wire]]): missing": pair(first=SHEET | {"resistance": None}),
    "expected a resistance per length": pair(first=SHEET | {"resistance": "1.12 ohm"}),
    "a gmr is above its wire's radius": pair(first=SHEET | {"gmr": "0.0244 ft"}),
    "output: sequence values need three phases": pair(output={"fields": ["sequence_impedance"]}),
    "output: bonded: there is no wire 2": pair(output={"fields": ["R"], "bonded": [[1, 2]]}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_in_a_spec_is_named(message, tmp_path):
    with pytest.raises(ws.InputError, match=re.escape(message)):
        ws.run(MISTAKES[message], tmp_path / "out.h5")


@pytest.mark.slow
def test_a_sweep_stores_the_bonded_line_and_exports_it(tmp_path):
    path = ws.run(EXAMPLES / "three_phase_line.toml", tmp_path / "line.h5", tile_size=TILE, quiet=True).path
    sheets = {
        "radius": [0.0155] * 6 + [0.006] * 2,
        "gmr": [0.0126] * 6 + [0.0025] * 2,
        "resistance": [6e-5] * 6 + [7e-4] * 2,
    }
    whole = Geometry(CASES[2]["inputs"]["x"], CASES[2]["inputs"]["y"], **sheets, resistivity=100).impedance(
        50
    )
    incidence = np.r_[np.repeat(np.eye(3), 2, axis=0), np.zeros((2, 3))]
    phases = np.linalg.inv(incidence.T @ np.linalg.inv(whole) @ incidence)
    with ws.open(path) as results:
        stored = results.sel(rho=100)
        assert_allclose(stored.R + 100j * np.pi * stored.L, phases, rtol=2e-5)
        assert stored.sequence_impedance[0, 0] == pytest.approx(phases.sum() / 3, rel=2e-5)
    assert (
        invoke(
            "plot", path, "-q", "sequence_impedance.real", "--unit", "ohm/km", "-o", tmp_path / "z.svg"
        ).exit_code
        == 0
    )
    assert "zero sequence" in (tmp_path / "z.svg").read_text()
    assert invoke("export", path, "rho=100", "--length", "1km", "-o", tmp_path / "line.s6p").exit_code == 0
    assert (
        skrf.Network(tmp_path / "line.s6p").port_names[1]
        == "wire 2+3 against ground (with wires 6+7), near end"
    )


@pytest.mark.slow
def test_a_beverage_sweep_resumes_and_is_drawn(tmp_path):
    whole, resumed = whole_and_resumed(EXAMPLES / "beverage.toml", tmp_path, tile_size=32)
    assert bits(resumed) == bits(whole) and whole.counts[ws.Status.SOLVED] == 200
    drawn = invoke("plot", whole.path, "--kind", "section", "-o", tmp_path / "section.png")
    assert drawn.exit_code == 0 and "fields over earth are not modelled" in drawn.output
