import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from support.sweeps import PAIR, pair, saved

from wiresweep.errors import InputError
from wiresweep.spec import load_spec, parse_spec

MICRO = PAIR.replace('"0.5 mm"', '"500 µm"') + "# at 20 °C\n"


def test_a_spec_gives_the_inputs_at_any_point(tmp_path):
    spec = load_spec(saved(tmp_path))
    frequency, wires, medium = spec.inputs(spec.values_at({"frequency": 33, "d": 40}))
    assert (spec.shape, spec.parameters) == ((100, 41), {"frequency": "Hz", "d": "m"})
    assert frequency == pytest.approx(1e7, rel=1e-14)
    assert wires.x.tolist() == [-0.025, 0.025]
    assert wires.radius.tolist() == [0.0005, 0.0008]
    assert wires.conductivity.tolist() == [5.8e7, 7e6]
    assert (medium.permittivity, medium.ground) == (1, False)


@pytest.mark.parametrize(
    "raw",
    [
        *(
            MICRO.encode(code)
            for code in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        *(MICRO.encode(code) for code in ("cp1250", "cp1251", "cp1252")),
        MICRO.encode() + b"# caf\xe9\n",
        PAIR.replace("-d", "–d").encode("cp1252"),
        PAIR.replace("\n", "\r\n"),
        PAIR.replace("\n", "\r"),
        PAIR.replace("[[wire]]", "[[Wire]]", 1),
        PAIR.replace(" ", "\u00a0"),
        PAIR.replace("-d", "−d").replace('"copper"', "“Copper”"),
        PAIR.replace("radius", "Radius").replace("wire", "WIRE").replace("frequency", "Frequency"),
        PAIR.replace("telegraph", "Telegraph").replace("log", "LOG").replace("d/2", "D/2"),
        PAIR.replace('radius = "0.5 mm"', 'diameter = "1mm"').replace("7e6", '"7 MS/m"'),
        PAIR.replace("count = 100", "count = 1e2").replace("count = 41", 'count = "41"'),
        "# a comment\n" + PAIR.replace(" = ", "=") + '[output]\nfields = ["currents", "g", "gamma"]',
    ],
    ids=lambda raw: "",
)
def test_however_it_is_saved_it_is_the_same_sweep(tmp_path, raw):
    assert load_spec(saved(tmp_path, raw)).fingerprint == load_spec(tomllib.loads(PAIR)).fingerprint


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("7e6", "7.1e6"),
        ("50 mm", "51 mm"),
        ("41", "42"),
        ('"log"', '"linear"'),
        ("-d/2", "-d/3"),
        ("telegraph", "hankel"),
    ],
)
def test_any_change_of_meaning_is_a_different_sweep(old, new):
    assert parse_spec(PAIR.replace(old, new)).fingerprint != parse_spec(PAIR).fingerprint


def axes(**more):
    return {"frequency": ["1 GHz"], "d": ["20 mm"], **more}


MISTAKES = [
    (pair(first={"radus": 1}), "wire.radus (1st [[wire]]): unknown key: did you mean 'radius'?"),
    (pair(first={"Radius": 1}), "given twice"),
    (pair(wires=[]), "wires: unknown key: did you mean 'wire'?"),
    (pair(first={"material": "coper"}), "unknown material 'coper': did you mean 'copper'?"),
    (pair(second={"x": "dd/2"}), "wire.x (2nd [[wire]]) = 'dd/2': unknown name 'dd': did you mean 'd'?"),
    (pair(first={"radius": "1 GHz"}), "wire.radius (1st [[wire]]) = '1 GHz': expected a length"),
    (pair(first={"radius": "d*d"}), "got a quantity in m^2"),
    (pair(first={"radius": 0}), "must be above 0"),
    (pair(first={"radius": True}), "expected a number, a quantity or an expression, got true"),
    (pair(first={"radius": [1, 2]}), "expected a number, a quantity or an expression"),
    (pair(first={"radius": None}), "wire.radius (1st [[wire]]): missing"),
    (pair(first={"diameter": 1}), "give radius or diameter, not both"),
    (pair(first={"conductivity": 1e6}), "give conductivity or material, not both"),
    (
        pair(first={"material": None, "conductivity": -5}),
        "wire.conductivity (1st [[wire]]) = -5: must be above 0",
    ),
    (pair(first={"x": float("nan")}), "got nan"),
    (pair(first={"x": float("inf")}), "must be finite"),
    (pair(first={"x": "d*9**9**9**9"}), "no finite value"),
    (pair(medium={"conductivity": "-1 S/m"}), "medium.conductivity = '-1 S/m': must not be negative"),
    (pair(axes(s=[1, -2]), medium={"conductivity": "s"}), "must not be negative, and s goes down to -2 S/m"),
    (pair(medium={"ground": "yes"}), "medium.ground: expected true or false, got 'yes'"),
    (
        pair(output={"fields": ["current"]}),
        "output.fields: unknown field 'current': did you mean 'currents'?",
    ),
    (pair(output={"reference": 1}), "applies only to the fields R, L"),
    (pair({"d": [1]}), "axes.frequency: missing"),
    (pair(frequency="1 GHz"), "both at the top and under [axes]"),
    (pair(axes(frequency=["1 mm"])), "axes.frequency: expected a frequency (Hz), got a length"),
    (pair(axes(frequency=[1e9]), {"y": "frequency"}), "but frequency is a frequency (Hz) in another field"),
    (pair(axes(k=[1]), {"y": "k * 1 GHz"}), "which would make k a quantity in m s"),
    (pair(axes(h=[1])), "axes.h: nothing uses it"),
    (pair(axes(gamma=[1])), "'gamma' is the name of a dataset"),
    (pair(axes(Mode=[1])), "'Mode' is the name of a dataset"),
    (pair(axes(attenuation=[1])), "is the name of a dataset"),
    (pair(axes(R=[1]), {"y": "R"}, output={"fields": ["R"]}), "is the name of a dataset"),
    (pair(axes(pi=[1])), "has its own meaning"),
    (pair(axes(**{"a/b": [1]})), "letters, digits and underscores"),
    (pair(axes(d=[])), "axes.d: expected 1 to 100,000 values, got 0"),
    (pair(axes(d=["1 mm", "1 GHz"])), "axes.d: it mixes a length (m) with a frequency (Hz)"),
    (pair(axes(d={"start": 1, "stop": 2})), "axes.d.count: missing"),
    (pair(axes(d={"start": 1, "stop": 2, "num": 3})), "did you mean 'count'?"),
    (pair(axes(d={"start": 1, "stop": 2, "count": 0})), "axes.d.count: expected at least 1, got 0"),
    (pair(axes(d={"start": 1, "stop": 2, "count": 2.5})), "expected a whole number, got 2.5"),
    (pair(axes(d={"start": 1, "stop": 2, "count": 1})), "cannot include both start and stop"),
    (pair(axes(d={"start": 0, "stop": 2, "count": 3, "spacing": "log"})), "cannot reach or cross 0"),
    (pair(axes(d={"start": 1, "stop": 2, "count": 10**19})), "more points than the limit"),
    (pair(axes(a=["24 AWG"]), {"radius": "a"}), 'which are diameters: write diameter = "a"'),
    (pair(first={"row": {"count": 10**9, "pitch": 1}}), "1,000,000,000 wires are more than the limit of 256"),
    (pair(first={"ring": {"count": 256, "radius": 1}}), "257 wires are more than the limit of 256"),
    (pair(first={"ring": {"count": 2}}), "wire.ring.radius (1st [[wire]]): missing"),
    (pair(first={"x": object()}), "wire.x: expected a number"),
    (pair(first={3: 1}), "a spec's keys are strings, got 3"),
    (pair(first={"x": "\ud800"}), "is not valid Unicode"),
    (pair(axes(d=range(10**9))), "axes.d: the list is too long"),
    (pair(axes(d={})), "axes.d.start: missing"),
    (pair(axes(d=[["1" * 200]])), "axes.d, the value ['111"),
    (pair(axes(d=[0, {"start": "1 mm"}])), "axes.d.stop: missing"),
    (pair(wire=[]), "a spec needs at least one [[wire]]"),
]


@pytest.mark.parametrize(("spec", "message"), MISTAKES, ids=[message[:40] for _, message in MISTAKES])
def test_a_mistake_is_named_with_its_place(spec, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load_spec(spec)


@pytest.mark.parametrize(
    ("raw", "message"),
    [
        (
            PAIR.replace('"0.5 mm"', "0.5 mm"),
            "in 'radius = 0.5 mm'; quantities, expressions and names need quotes",
        ),
        (PAIR.replace("7e6", "7,5"), "decimal point"),
        ("interpolate = False\n" + PAIR, "true or false in small letters"),
        ("", "the spec is empty"),
        (b"\x89HDF\r\n\x1a\n", "is an HDF5 file"),
        (bytes(range(256)), "not a text file"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a = " + "9" * 5000, "not valid TOML"),
        ("#" * 4_000_001, "larger than the limit of 4 MB"),
    ],
    ids=lambda raw: "",
)
def test_a_file_that_is_no_spec_is_refused(tmp_path, raw, message):
    with pytest.raises(InputError, match=f"pair.toml.*{re.escape(message)}"):
        load_spec(saved(tmp_path, raw))


def test_ranges_match_numpy_and_hit_their_ends():
    frequency = {"start": "3 kHz", "stop": "7 GHz", "count": 77, "spacing": "log"}
    spec = load_spec(pair({"frequency": frequency, "d": {"start": "70 mm", "stop": "11 mm", "count": 77}}))
    values = spec.values_at({"frequency": np.arange(77), "d": np.arange(77)})
    np.testing.assert_allclose(values["frequency"], np.geomspace(3e3, 7e9, 77), rtol=1e-14)
    np.testing.assert_array_equal(values["d"], np.linspace(0.07, 0.011, 77))
    assert values["frequency"][[0, -1]].tolist() == [3e3, 7e9]


def test_axes_of_bare_numbers_take_the_unit_of_their_use():
    axes = {name: [1.0] for name in ("frequency", "d", "ratio", "turn", "scale", "sigma")}
    first = {"x": "-d/2", "y": "ratio * 1 mm * sin(turn)", "material": None, "conductivity": "5.8e7*scale"}
    spec = load_spec(pair(axes, first, medium={"conductivity": "sigma"}))
    assert list(spec.parameters.values()) == ["Hz", "m", "1", "rad", "1", "S/m"]


def test_the_frequency_may_be_an_expression():
    spec = load_spec(pair({"d": ["1 m"]}, frequency="3e8 m/s / (4*d)"))
    assert spec.evaluate("frequency", {"d": 0.5}) == 1.5e8


def test_a_dict_may_hold_numpy_values_and_is_stored_as_toml():
    spec = load_spec(pair({"frequency": np.array([1e6, 2e6]), "d": (np.float32(0.5), 1)}))
    assert tomllib.loads(spec.text)["axes"] == {"frequency": [1e6, 2e6], "d": [0.5, 1]}


def test_a_dict_keeps_the_order_of_its_axes_and_the_lines_of_its_table():
    table = 'a (mm),"k"\n1,\t2\n'
    given = {
        "frequency": {"start": 1e6, "stop": 1e9, "count": 2},
        "θ": [0.0, 1e-22],
        "design": {"table": "C:\\[a] = b.csv", "text": table},
        "d": "20 mm",
    }
    source = pair(given, {"radius": "a", "y": "k*sin(θ)"})
    spec = load_spec(source)
    assert tomllib.loads(spec.text) == source
    assert [axis.name for axis in parse_spec(spec.text).axes] == list(given)
    assert spec.text.count("[[wire]]\n") == 2
    assert "\n1,\t2\n" in spec.text


@pytest.mark.parametrize("no_axes", [{}, {"axes": {}}])
def test_a_fixed_frequency_needs_no_axes(no_axes):
    wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    spec = load_spec({"frequency": "1 GHz", "wire": [wire]} | no_axes)
    assert spec.values_at({"frequency": 0}) == {"frequency": 1e9}
    as_axis = load_spec({"axes": {"frequency": [1e9]}, "wire": [wire]})
    assert parse_spec(spec.text).fingerprint == as_axis.fingerprint
    with pytest.raises(InputError, match="spec: frequency = '1 mm': expected a frequency"):
        load_spec({"frequency": "1 mm", "wire": [wire]} | no_axes)


def wires_of(**wire):
    spec = load_spec(pair(first=wire))
    fields = ("x", "y", "radius", "conductivity", "permeability")
    return {name: spec.evaluate(name, {"d": 0.02})[:-1] for name in fields}


@pytest.mark.parametrize(
    ("shape", "places"),
    [
        ({"row": {"count": 3, "pitch": "d"}}, [-20, 0, 20]),
        ({"row": {"count": 2, "pitch": "d", "angle": "90 deg"}, "x": "5 mm"}, [5 - 10j, 5 + 10j]),
        ({"ring": {"count": 4, "radius": "d/2"}, "y": "d"}, [10 + 20j, 30j, -10 + 20j, 10j]),
        ({"ring": {"count": 1, "radius": "2 mm", "angle": "pi*d/(60 mm)"}}, [1 + 3**0.5 * 1j]),
        (
            {"grid": {"columns": 2, "rows": 2, "pitch": "d", "row_pitch": "2 mm"}},
            [-10 - 1j, 10 - 1j, -10 + 1j, 10 + 1j],
        ),
    ],
)
def test_shorthands_place_their_wires(shape, places):
    wires = wires_of(**shape)
    np.testing.assert_allclose(1000 * (wires["x"] + 1j * wires["y"]), places, atol=1e-13)


def test_a_gauge_names_the_wire_whether_as_radius_or_diameter():
    assert (
        wires_of(radius="36 AWG")["radius"] == wires_of(radius=None, diameter="36 AWG")["radius"] == 63.5e-6
    )


def test_a_material_sets_conductivity_and_a_permeability_that_can_be_changed():
    assert wires_of(material="Steel")["permeability"] == 100
    assert wires_of(material="steel", permeability=300)["permeability"] == 300
    assert wires_of(material="ALUMINUM")["conductivity"] == pytest.approx(1 / 2.82e-8, rel=2e-3)


def test_the_lecher_example_has_a_million_points():
    assert load_spec(Path(__file__).parents[3] / "examples/lecher_pair.toml").points == 10**6
