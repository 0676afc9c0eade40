"""`ws.fit`, on files from scikit-rf's line models and on tables from closed forms."""

import copy
import re
import warnings

import numpy as np
import pytest
import skrf
import tomli_w
from measured_lines import COAX, TRUTH, coax, with_noise, written
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, mu_0
from skrf.media import DistributedCircuit
from support.sweeps import datasets, invoke, saved

import wiresweep as ws

BAND = np.linspace(1e7, 1e9, 100)


def assert_covers(found, truth=TRUTH, precision=0.1):
    for name, value in truth.items():
        assert abs(found.values[name] - value) < 4 * found.errors[name] < 4 * precision * value, name


def changed(**free):
    """None fixes a parameter at its true value."""
    spec = copy.deepcopy(COAX)
    spec["axes"] = {name: [TRUTH[name]] for name, bounds in free.items() if bounds is None}
    spec["design"]["free"] = {name: one for name, one in (spec["design"]["free"] | free).items() if one}
    return spec


@pytest.mark.parametrize(
    ("frequency", "length"),
    [(np.linspace(1e6, 1e9, 1001), 100), (np.geomspace(1e6, 3e9, 201), 50), (np.linspace(1e9, 2e9, 401), 30)],
    ids=["500 turns", "steps of many turns", "no low frequencies"],
)
def test_it_finds_its_way_through_the_wrapped_phase_of_a_long_cable(frequency, length, tmp_path):
    found = ws.fit(COAX, written(with_noise(coax(frequency, length), 3e-3), tmp_path), length=length)
    assert_covers(found)
    assert found.converged and found.residual == pytest.approx(3e-3, rel=0.1)


@pytest.mark.slow
def test_steps_too_coarse_for_the_length_leave_the_delay_open(tmp_path):
    """Only the delay shows where the ports are matched, and d then follows the permittivity."""
    network = with_noise(coax(np.linspace(5e6, 1e8, 20), 100), 1e-2)
    spec = changed(d=None, loss=None, eps={"low": 1, "high": 6})
    assert_covers(ws.fit(spec, written(network, tmp_path), length=100), {"eps": 2.25})
    spec = changed(sigma={"low": 1e7, "high": 1e9})
    spec["wire"][0]["conductivity"] = spec["shield"]["conductivity"] = "sigma"
    with pytest.warns(ws.SpecWarning) as caught:
        found = ws.fit(spec, written(network, tmp_path), length=100)
    assert "eps" in found.undetermined and any("too coarse" in str(one.message) for one in caught)


@pytest.mark.slow
def test_the_standard_errors_cover_the_truth_as_often_as_they_claim(tmp_path):
    network, misses = coax(BAND, 3), []
    for seed in range(40):
        found = ws.fit(COAX, written(with_noise(network, 1e-2, seed), tmp_path), length=3)
        misses += [(found.values[name] - value) / found.errors[name] for name, value in TRUTH.items()]
    # Three standard deviations of 120 draws.
    assert np.mean(np.abs(misses) < 1) == pytest.approx(0.683, abs=0.13)
    assert np.mean(np.abs(misses) < 2) > 0.9


def test_values_that_were_copied_across_do_not_count_twice(tmp_path):
    noisy = with_noise(coax(BAND, 3), 1e-2)
    errors = ws.fit(COAX, written(noisy, tmp_path), length=3).errors
    noisy.s[:, 0, 1], noisy.s[:, 1, 1] = noisy.s[:, 1, 0], noisy.s[:, 0, 0]
    assert ws.fit(COAX, written(noisy, tmp_path), length=3).errors["eps"] > 1.2 * errors["eps"]


@pytest.mark.parametrize(
    "options",
    [
        {"form": "db"},
        {"form": "ma", "r_ref": 75},
        {"parameter": "Z"},
        {"parameter": "Y", "version": "2.0"},
        {"version": "2.1"},
    ],
    ids=str,
)
def test_any_form_of_a_file_gives_the_same(options, tmp_path):
    network = coax(BAND, 2)
    if options == {"version": "2.1"}:
        network.renormalize([50, 75])
    found = ws.fit(changed(loss=None), written(network, tmp_path, **options), length="200 cm")
    assert_allclose([found.values["d"], found.values["eps"]], [0.9e-3, 2.25], rtol=1e-5)


def test_an_open_pair_between_ports_that_do_not_match_it_and_its_length(tmp_path):
    ratio, frequency = 4.0, np.linspace(1e7, 3e8, 200)
    resistance = np.sqrt(np.pi * frequency * mu_0 / 1e12) / (np.pi * 0.5e-3) * ratio / np.sqrt(ratio**2 - 1)
    inductance = mu_0 / np.pi * np.arccosh(ratio) + resistance / (2 * np.pi * frequency)
    band, capacitance = skrf.Frequency.from_f(frequency, unit="Hz"), np.pi * epsilon_0 / np.arccosh(ratio)
    line = DistributedCircuit(band, R=resistance, L=inductance, G=0, C=capacitance, z0_port=50).line(
        12.5, "m"
    )
    free = {"d": {"low": "1.1 mm", "high": "30 mm"}, "length": {"low": "1 m", "high": "50 m"}}
    wire = {"diameter": "1 mm", "conductivity": 1e12, "row": {"count": 2, "pitch": "d"}}
    spec = {"model": "multipole", "design": {"free": free}, "wire": [wire]}
    found = ws.fit(spec, written(with_noise(line, 5e-3), tmp_path))
    assert_covers(found, {"d": 4e-3, "length": 12.5}, 0.01)


@pytest.mark.parametrize("layout", ["near ends first", "wire by wire", "mixed mode", "given"])
def test_the_ports_of_two_wires_may_come_in_any_order(layout, tmp_path):
    def spec(t, eps):
        wire = {
            "diameter": "0.5 mm",
            "material": "copper",
            "coating_thickness": t,
            "coating_permittivity": eps,
        }
        wires = [wire | {"x": 0, "y": "0.9 mm"}, wire | {"x": "1.4 mm", "y": "1.2 mm"}]
        return {"medium": {"ground": True}, "wire": wires}

    path = ws.run(
        spec("0.25 mm", 3.0) | {"axes": {"frequency": BAND / 2}}, tmp_path / "a.h5", quiet=True
    ).path
    invoke("export", path, "--length", "20m", "-o", tmp_path / "a.s4p")
    network = with_noise(skrf.Network(tmp_path / "a.s4p"), 2e-3)
    network.port_names = None
    if layout == "mixed mode":
        network.se2gmm(p=2)
        network = skrf.Network(frequency=network.frequency, s=network.s)  # scikit-rf writes no such file
    elif layout != "near ends first":
        network.renumber([0, 1, 2, 3], [0, 2, 1, 3] if layout == "wire by wire" else [3, 1, 0, 2])
    data = written(network, tmp_path, version="2.0")
    if layout == "mixed mode":
        order = "[Mixed-Mode Order] D1,2 D3,4 C1,2 C3,4\n[Network Data]"
        data.write_text(data.read_text().replace("[Network Data]", order))
    free = {"t": {"low": "0.05 mm", "high": "0.4 mm"}, "eps": {"low": 1.5, "high": 4}}
    ports = [4, 2, 1, 3] if layout == "given" else None
    found = ws.fit(
        spec("t", "eps") | {"design": {"free": free}},
        data,
        length=20,
        ports=ports,
    )
    assert_covers(found, {"t": 0.25e-3, "eps": 3.0}, 0.01)
    assert ("1 to 2, 3 to 4" in str(found)) == (layout == "wire by wire")


def test_parameters_that_the_data_cannot_tell_apart_are_named(tmp_path):
    spec = changed(a={"low": 1, "high": 3}, b={"low": 1, "high": 1.2})
    del spec["design"]["free"]["eps"]
    spec["medium"]["permittivity"] = "a * b"
    for noise in (0, 1e-2):
        with pytest.warns(ws.SpecWarning, match="cannot tell some parameters apart.* a and b are NaN"):
            found = ws.fit(spec, written(with_noise(coax(BAND, 3), noise), tmp_path), length=3)
        assert (
            found.undetermined == ("a", "b") and np.isnan(found.values["a"]) and np.isinf(found.errors["b"])
        )
        assert found.values["d"] == pytest.approx(0.9e-3, rel=2e-3)


@pytest.mark.parametrize(
    ("spec", "length", "doubt"),
    [
        (changed(d={"low": "0.2 mm", "high": "0.899 mm"}), 3, "d ends on its high bound"),
        (COAX, 30, "the line does not fit"),
        (
            changed(loss=None) | {"medium": {"permittivity": "eps", "loss_tangent": "3*loss"}},
            3,
            "has a trend",
        ),
    ],
)
def test_a_doubtful_fit_says_so(spec, length, doubt, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        found = ws.fit(spec, written(with_noise(coax(BAND, 3), 3e-3), tmp_path), length=length)
    assert any(doubt in one for one in found.warnings) and found.converged == (length == 3)


def data_sheet(heading, factor=1.0, delimiter=",", decimal="."):
    frequency = np.geomspace(1e7, 3e9, 8)
    medium = coax(frequency, 1)
    gamma, impedance = np.arccosh(medium.a[:, 0, 0]), np.sqrt(medium.a[:, 0, 1] / medium.a[:, 1, 0])
    rows = np.transpose([frequency / 1e6, factor * 20 / np.log(10) * abs(gamma.real), abs(impedance)])
    return "\n".join(
        [heading, *(delimiter.join(f"{one:.7g}".replace(".", decimal) for one in row) for row in rows)]
    )


@pytest.mark.parametrize(
    ("text", "length"),
    [
        (data_sheet("Frequency (MHz),Attenuation (dB/100 m),Impedance (ohm)", 100), None),
        (data_sheet("f [MHz];attenuation_db mode=0 [dB/100ft];Z0 [Ω]", 30.48, ";", ","), None),
        (data_sheet("MHz\tloss (dB)\tZ (ohm)", 7, "\t"), "7 m"),
    ],
    ids=["plain", "named", "of a length"],
)
def test_a_table_of_loss_and_impedance(text, length, tmp_path):
    with warnings.catch_warnings(action="error"):
        found = ws.fit(COAX, saved(tmp_path, text, "sheet.csv"), length=length)
    assert_allclose(list(found.values.values()), list(TRUTH.values()), rtol=2e-3)


def test_the_command_writes_a_spec_that_runs_and_a_picture(tmp_path):
    spec, data = saved(tmp_path, tomli_w.dumps(COAX)), written(with_noise(coax(BAND, 3), 1e-3), tmp_path)
    outputs = "-o", tmp_path / "fitted.toml", "--plot", tmp_path / "fit.png"
    said = invoke("fit", spec, data, "--length", "3m", *outputs)
    assert said.exit_code == 0 and re.search(r"eps +2\.2\d+ ± ", said.output)
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    results = datasets(ws.run(tmp_path / "fitted.toml", tmp_path / "a.h5", quiet=True))
    assert_allclose([results["d"][0], results["eps"][0]], [0.9e-3, 2.25], rtol=1e-3)
    assert "add --overwrite" in invoke("fit", spec, data, "--length", "3m", *outputs).output


@pytest.mark.parametrize(
    ("spec", "name", "text", "options", "fault"),
    [
        (COAX, "a.s1p", "# MHz S RI R 50\n1 0 0", {"length": 1}, "has 1 ports, and this line has 2"),
        (COAX, "a.s2p", "hello", {"length": 1}, "not a Touchstone file"),
        (COAX, "a.s2p", "# MHz S RI R 50\n", {"length": 1}, "a.s2p"),
        (COAX, "a.s2p", "# MHz S RI R 50\n1 0 0 1 0 1 0 0 0", {}, "needs the line's length"),
        (COAX, "a.s2p", "# MHz S RI R 50\n1 0 0 1 0 1 0 0 0", {"length": "2 Hz"}, "expected a length"),
        (
            COAX,
            "a.s2p",
            "# MHz S RI R 50\n1 0 0 1 0 1 0 0 0",
            {"length": 1, "ports": [1, 1]},
            "each of 1 to 2 once",
        ),
        (COAX, "a.csv", "f,loss (dB/m)\n1,2\n2,3", {}, "needs a unit, as in frequency (MHz)"),
        (COAX, "a.csv", "f (MHz),loss (dB)\n1,2\n2,3", {}, "needs the cable's length"),
        (COAX, "a.csv", "f (MHz),loss\n1,2\n2,3", {}, "say what it holds"),
        (COAX, "a.csv", "f (MHz),Z (ohm)\n1,2\n2,3", {"quantity": "delay"}, "ohm does not fit delay"),
        (COAX, "a.csv", "f (MHz),Z (ohm)\n1,2\n2,3", {"quantity": "impedanse"}, "did you mean 'impedance'"),
        (
            changed(d=None) | {"axes": {"d": [1e-3, 2e-3]}},
            "a.csv",
            "f (MHz),Z (ohm)\n1,2\n2,3",
            {},
            "a fit is of one line",
        ),
        (
            {"wire": [{"radius": 1, "material": "tin"}]},
            "a.csv",
            "f (MHz),Z (ohm)\n1,2\n2,3",
            {},
            "needs free parameters",
        ),
    ],
)
def test_a_mistake_is_named(spec, name, text, options, fault, tmp_path):
    with pytest.raises(ws.InputError, match=re.escape(fault)):
        ws.fit(spec, saved(tmp_path, text, name), **options)
