"""[design], against the closed forms of ideal lines."""

import re
import tomllib
import warnings

import numpy as np
import pandas as pd
import pytest
import skrf
import tomli_w
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import epsilon_0, mu_0
from scipy.optimize import brentq
from support.figures import plotted
from support.sweeps import bits, datasets, invoke, saved, whole_and_resumed

import wiresweep as ws

ETA = np.sqrt(mu_0 / epsilon_0)
GOOD = 1e16  # S/m: the skin is too thin to count


def coax(design, axes=(), **top):
    """Of 7 mm, around a wire of diameter d."""
    return {
        **({} if "frequency" in dict(axes) else {"frequency": "1 GHz"}),
        "axes": dict(axes),
        "design": {"free": {"d": {"low": "0.1 mm", "high": "8 mm"}}} | design,
        "shield": {"diameter": "7 mm", "conductivity": GOOD},
        "wire": [{"diameter": "d", "conductivity": GOOD}],
    } | top


def open_pair(design, axes=(), **top):
    """Of 1 mm wires, d apart."""
    wire = {"diameter": "1 mm", "conductivity": GOOD, "row": {"count": 2, "pitch": "d"}}
    spec = coax(
        {"free": {"d": {"low": "1.1 mm", "high": "20 mm"}}} | design, axes, model="multipole", wire=[wire]
    )
    return {key: value for key, value in spec.items() if key != "shield"} | top


@pytest.fixture
def run(tmp_path):
    return lambda spec, **options: datasets(
        ws.run(spec, tmp_path / "a.h5", quiet=True, overwrite=True, **options)
    )


def test_a_coax_has_its_least_loss_at_a_ratio_of_3_591(run):
    found = run(coax({"minimise": "attenuation_db"}))
    ratio = brentq(lambda x: np.log(x) - 1 - 1 / x, 2, 5, xtol=1e-14)
    assert round(ratio, 3) == 3.591 and found["design_status"] == 1
    assert_allclose(7e-3 / found["d"], ratio, rtol=1e-5)


@pytest.mark.backends("numpy", "jax")
def test_a_coax_meets_each_impedance_in_each_dielectric(run):
    axes = {"z": ["25 ohm", "50 ohm", "93 ohm"], "eps": [1, 2.25, 4]}
    spec = coax({"targets": {"impedance": "z"}}, axes, medium={"permittivity": "eps"})
    found = run(spec | {"output": {"only": ["impedance"]}})
    assert_allclose(
        found["d"], 7e-3 * np.exp(-2 * np.pi * np.outer(found["z"], np.sqrt(found["eps"])) / ETA), rtol=1e-6
    )
    assert_allclose(abs(found["impedance"]), np.outer(found["z"], [1, 1, 1]), rtol=1e-9)
    assert (found["design_status"] == 1).all() and (found["design_miss"] < 1e-9).all()


@pytest.mark.parametrize(
    "targets",
    [
        {"impedance": "200 ohm"},
        {"impedance": "190..210 ohm"},
        {"impedance": {"real": 200}},
        {"differential_impedance pair=0,1 frequency=10MHz": "0.2 kohm"},
        {"characteristic_impedance row=1 column=1": "200 ohm"},
        {"C": f"{1e12 * np.sqrt(mu_0 * epsilon_0) / 200} pF/m"},
    ],
    ids=str,
)
def test_a_pair_s_spacing_is_that_of_the_textbook(run, targets):
    assert_allclose(run(open_pair({"targets": targets}))["d"], 1e-3 * np.cosh(np.pi * 200 / ETA), rtol=1e-5)


@pytest.mark.parametrize(
    ("target", "ohms"),
    [("50 ohm", 50), ("40..60 ohm", 60), ("60..90 ohm", ETA / 2 / np.pi * np.log(3.59112))],
)
def test_the_least_loss_for_an_impedance_takes_the_widest_shield(run, target, ohms):
    spec = coax({"targets": {"impedance": target}, "minimise": "attenuation_db"})
    spec["design"]["free"]["D"], spec["shield"]["diameter"] = {"low": "2 mm", "high": "9 mm"}, "D"
    with pytest.warns(ws.SpecWarning, match=r"end on a bound.*D = 9 mm \(its high bound\)"):
        found = run(spec)
    assert (found["D"], found["design_status"]) == (9e-3, 2)
    assert_allclose(found["d"], 9e-3 * np.exp(-2 * np.pi * ohms / ETA), rtol=2e-5)


def test_the_smallest_cable_meets_a_loss_at_the_top_of_its_band(run):
    """α = R_s (1/d + 1/D) / (2π Z0)."""
    targets = {
        "impedance frequency=1GHz": "50 ohm",
        "attenuation_db frequency=1MHz..4GHz": "..0.003 dB/100 m",
    }
    spec = coax({"targets": targets, "minimise": "D"}, {"frequency": ["1 MHz", "1 GHz", "2 GHz"]})
    spec["design"]["free"]["D"], spec["shield"]["diameter"] = {"low": "1 mm", "high": "30 mm"}, "D"
    found, ratio = run(spec), np.exp(2 * np.pi * 50 / ETA)
    neper, surface = 3e-5 * np.log(10) / 20, np.sqrt(np.pi * 4e9 * mu_0 / GOOD)
    assert_allclose(found["D"], surface * (ratio + 1) / (2 * np.pi * 50 * neper), rtol=1e-5)
    assert len(set(found["D"])) == 1 and len(set(found["gamma"].ravel())) == 3


def test_maximise_makes_the_least_of_several_values_greatest(run):
    """The wire that is further from both of two others lies midway."""
    wires = [{"x": x, "diameter": "1 mm", "material": "copper"} for x in ("d", 0, "30 mm")]
    spec = open_pair({"maximise": "differential_impedance"}, wire=wires, frequency="1 MHz", model="telegraph")
    spec["output"] = {"fields": ["differential_impedance"], "pairs": [[0, 1], [0, 2]]}
    assert_allclose(run(spec)["d"], 15e-3, rtol=1e-7)


def test_bounds_may_follow_an_axis(run):
    free = {"d": {"low": "1.05*size", "high": "10*size"}}
    spec = open_pair(
        {"free": free, "targets": {"impedance": "120 ohm"}}, {"size": ["30 AWG", "0.1 mm", "4 mm"]}
    )
    spec["wire"][0]["diameter"] = "size"
    found = run(spec)
    assert_allclose(found["d"], found["size"] * np.cosh(np.pi * 120 / ETA), rtol=1e-5)


def test_a_target_beyond_reach_has_a_status_and_a_reason(tmp_path):
    spec = saved(tmp_path, tomli_w.dumps(open_pair({"targets": {"impedance": "z"}}, {"z": [200, 600, 20]})))
    with warnings.catch_warnings(action="always"):
        said = invoke("run", spec, "-o", tmp_path / "a.h5")
    nearest = ETA / np.pi * np.arccosh(20)
    assert said.exit_code == 3 and "designs: 1 solved, 2 out of reach" in said.output
    assert (
        f"(z = 600 ohm), the nearest has d = 20 mm (its high bound), where impedance is {nearest:.6g}"
        in said.output
    )
    with ws.open(tmp_path / "a.h5") as results:
        assert results.design_status.values.tolist() == [1, 5, 5]
        assert np.isnan(results.d[1:]).all() and np.isnan(results.gamma[1:]).all()
        assert_allclose(results.design_miss[1], 1 - nearest / 600, rtol=1e-5)
    assert "designs: 1 solved, 2 out of reach" in plotted(tmp_path / "a.h5").stderr
    assert "1 solved, 2 out of reach" in invoke("info", tmp_path / "a.h5").output


def test_a_best_line_that_cannot_exist_is_not_passed_off_as_found(run):
    with pytest.warns(ws.SpecWarning, match="did not converge"):
        found = run(coax({"minimise": "impedance"}))
    assert found["design_status"] == 3 and np.isnan(found["d"])


def test_a_point_with_no_line_between_its_bounds_is_invalid(run):
    design = {"free": {"d": {"low": "1.1 mm", "high": "most"}}, "targets": {"impedance": "100 ohm"}}
    with pytest.warns(ws.SpecWarning, match="the low bound of d is not below its high one"):
        assert run(open_pair(design, {"most": ["1 mm", "5 mm"]}))["design_status"].tolist() == [4, 1]


def test_the_lines_that_are_found_get_the_warnings_and_the_others_none(run):
    run(open_pair({"targets": {"impedance": "400 ohm"}}, model="hankel", frequency="1 MHz"))
    with pytest.warns(ws.RangeWarning):
        run(open_pair({"targets": {"impedance": "150 ohm"}}, model="hankel", frequency="1 MHz"))


def swept(count=5):
    axes = {
        "frequency": {"start": "1 MHz", "stop": "1 GHz", "count": 6},
        "z": [30 + 10 * k for k in range(count)],
    }
    return coax({"targets": {"impedance frequency=100MHz": "z"}}, axes, output={"fields": ["impedance"]})


def test_it_resumes_is_written_in_pieces_and_is_reused_to_the_same_bits(tmp_path):
    whole, resumed = whole_and_resumed(swept(), tmp_path, 4)
    in_pieces = ws.run(swept(), tmp_path / "pieces.h5", tile_size=4, pieces=True, quiet=True)
    assert resumed.resumed_points and bits(whole) == bits(resumed) == bits(ws.pack(in_pieces, quiet=True))
    grown = ws.run(swept(7), tmp_path / "grown.h5", reuse=whole, quiet=True)
    assert grown.reused == {whole.path: 30} and ws.verify(grown)
    assert_array_equal(datasets(grown)["d"][:, :5], datasets(whole)["d"])
    other = swept() | {"design": swept()["design"] | {"targets": {"impedance frequency=200MHz": "z"}}}
    with pytest.warns(ws.SpecWarning, match="it has another design"):
        ws.run(other, tmp_path / "other.h5", reuse=whole, quiet=True)


def test_it_is_drawn_and_exported_as_any_sweep(tmp_path):
    path = ws.run(swept(), tmp_path / "a.h5", quiet=True).path
    (curve,) = plotted(path, "--x", "z").axes[0].lines
    assert_allclose(curve.get_ydata(), 7 * np.exp(-2 * np.pi * curve.get_xdata() / ETA), rtol=1e-5)
    assert plotted(path, "--kind", "section", "z=50").axes
    invoke("export", path, "-q", "impedance", "--where", "design_status=solved", "-o", tmp_path / "a.csv")
    assert list(pd.read_csv(tmp_path / "a.csv"))[:4] == [
        "frequency (Hz)",
        "z (ohm)",
        "d (m)",
        "design_status",
    ]
    invoke("export", path, "z=50", "--length", "1m", "-o", tmp_path / "a.s2p")
    assert abs(skrf.Network(tmp_path / "a.s2p").s[:, 0, 0]).max() < 1e-4


@pytest.mark.parametrize(
    ("design", "fault"),
    [
        ('free.d = { low = "6 mm", high = "1 mm" }', "design.free.d: low must be below high"),
        ('free.d = { low = "1 mm" }', "design.free.d.high: missing"),
        ('free.d = "1 mm"', "expected its bounds"),
        ('free.d = { low = "1 Hz", high = "2 Hz" }', "expected a length (m), got a frequency"),
        ('free.d = { low = "-1 mm", high = "2 mm" }', "a bound of d is -0.001"),
        ('free.d = { low = "1 mm", high = "inf" }', "expected a finite value"),
        ('free.d = { low = "8 mm", high = "9 mm" }\nminimise = "R"', "no line within the bounds"),
        ("free.e = { low = 1, high = 2 }", "design.free.e: nothing uses it"),
        ("free.gamma = { low = 1, high = 2 }", "'gamma' is the name of a dataset"),
        ("", "give it targets or something to minimise"),
        ('minimise = "atenuation_db"', "did you mean 'attenuation_db'"),
        ('minimise = "R"\nmaximise = "L"', "not both"),
        ('minimise = "delay.real"', "only a complex quantity has parts"),
        ('minimise = "delay mode=1"', "there is no mode 1"),
        ('minimise = "impedance mode=0"', "takes only frequency=, not mode="),
        ('minimise = "delay frequency=1..2GHz"', "give each end of the band its unit"),
        ('minimise = "differential_impedance"', "say which pair"),
        ('targets.impedance = "50 mm"', "expected an impedance (ohm), got a length"),
        ('targets.attenuation_db = "1 pF/m"', "pF/m does not fit attenuation_db"),
        ('targets.impedance = "60..50 ohm"', "lower end first"),
        ('targets.impedance = "d * 1 ohm / 1 mm"', "not the free parameter d"),
        ("targets = { impedance = 50, delay = 4e-9 }", "2 exact values cannot be met with 1 free"),
        ('targets."impedance frequency=1MHz..1GHz" = 50', 'select one, as in "impedance frequency=1MHz"'),
    ],
)
def test_a_mistake_is_named_before_any_file_is_made(design, fault, tmp_path):
    given, spec = tomllib.loads(design), coax({})
    spec["design"] = given | {"free": spec["design"]["free"] | given.get("free", {})}
    with pytest.raises(ws.InputError, match=re.escape(fault)):
        ws.run(spec, tmp_path / "a.h5")
    assert not list(tmp_path.iterdir())


def test_an_axis_may_still_be_named_log(run):
    spec = open_pair({}, {"log": [2, 3]})
    spec["wire"][0]["row"]["pitch"] = "1 mm * exp(log(log))"
    del spec["design"]
    found = run(spec | {"output": {"only": ["impedance"]}})
    assert_allclose(found["impedance"].real, ETA / np.pi * np.arccosh([2, 3]), rtol=1e-5)
