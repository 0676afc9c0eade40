"""Stranded, braided, twisted, sheathed and buried cables, from the spec to each kind of output."""

import tomllib
from pathlib import Path

import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from support.buried import CASES, assert_near, matrices, spec_of
from support.sweeps import bits, invoke, whole_and_resumed

import wiresweep as ws
from wiresweep.spec import load_spec

EXAMPLES = Path(__file__).parents[2] / "examples"


def example(name, **top):
    return tomllib.loads((EXAMPLES / f"{name}.toml").read_text()) | top


def twisted_pair(lay="14 mm", **top):
    wire = {"row": {"count": 2, "pitch": "1 mm"}, "diameter": "7/32 AWG", "material": "copper"}
    wire["layers"] = [{"diameter": "1 mm", "material": "PE"}]
    return {"axes": {"frequency": ["1 MHz", "100 MHz"]}, "wire": wire, "twist": {"lay": lay}, **top}


def run(spec, folder, name="out.h5"):
    return ws.run(spec, folder / name, quiet=True).path


def succeeds(*arguments):
    outcome = invoke(*arguments)
    assert outcome.exit_code == 0, outcome.output
    return outcome.output


@pytest.mark.parametrize("name, impedance, loss", [("rg213", 50.1, 0.75 * 8.0), ("rg316", 52.9, 0.78 * 29)])
def test_braided_examples(name, impedance, loss, tmp_path):
    """The loss at 1 GHz is the share of the data sheet's, in dB/100 ft, that the exact strands give."""
    with ws.open(path := run(EXAMPLES / f"{name}.toml", tmp_path)) as results:
        assert abs(results.impedance.sel(frequency=1e8, method="nearest")) == pytest.approx(
            impedance, rel=2e-3
        )
        assert 30.48 * results.attenuation_db[-1].item() == pytest.approx(loss, rel=0.01)
    succeeds("plot", path, "--kind", "section", "-o", tmp_path / "section.png")


def test_cat5e_gives_each_pair_its_wave(tmp_path):
    with ws.open(path := run(EXAMPLES / "cat5e.toml", tmp_path)) as results:
        top = results.isel(frequency=-1).load()
    assert_allclose(abs(top.differential_impedance), 107, rtol=0.01)
    assert all(np.isclose(top.line_gamma, one, rtol=1e-9).any() for one in top.differential_gamma.values)
    assert (np.diff(top.differential_attenuation_db) < 0).all()  # a longer lay takes less wire
    assert "no field is drawn" in succeeds("plot", path, "--kind", "section", "-o", tmp_path / "section.png")
    assert (
        "or differential_attenuation_db"
        in invoke("plot", path, "-q", "attenuation_db", "-o", tmp_path / "a.png").output
    )


def test_every_part_of_a_build_sweeps_and_resumes(tmp_path):
    axes = {"frequency": [1e6, 1e9], "n": [7, 19], "rough": [0, 1e-7], "angle": ["25 deg", "30 deg"]}
    spec = example("rg213", axes=axes, wire={"strands": "n", "strand_diameter": 4e-4, "material": "copper"})
    spec["shield"] |= {"roughness": "rough"}
    spec["shield"]["braid"]["angle"] = "angle"
    whole, resumed = whole_and_resumed(spec, tmp_path, tile_size=2)
    assert bits(whole) == bits(resumed)
    braid = ws.Braid(carriers=24, ends=8, diameter=1.8e-4, angle="30 deg")
    shield = ws.Shield(diameter=7.24e-3, material="copper", braid=braid, roughness=1e-7)
    modes = ws.solve(
        1e9, ws.Wires(diameter="19/0.4 mm", material="copper"), ws.Medium(material="PE", shield=shield)
    )
    with ws.open(whole) as results:
        assert_allclose(results.gamma[1, 1, 1, 1], modes.gamma, rtol=1e-10)


def test_a_swept_twist_agrees_with_each_point_alone(tmp_path):
    axes = {
        "lay": ["-1 mm", "12 mm", "30 mm"],
        "frequency": {"start": 1e5, "stop": 1e8, "count": 900, "spacing": "log"},
    }
    spec = twisted_pair("lay", axes=axes, medium={"ground": True})
    spec["wire"]["y"] = "2 mm"
    with ws.open(run(spec, tmp_path)) as results:
        assert "interpolated_to" in results.attrs and (results.line_status[0] == 4).all()
        found = results.isel(lay=[1, 2], frequency=[0, 500]).load()
    wires = ws.Wires(
        x=[-5e-4, 5e-4],
        y=2e-3,
        diameter="7/32 AWG",
        material="copper",
        layers=[ws.Layer(diameter=1e-3, material="PE")],
    )
    twist = [ws.Twist(lay=found.lay.values[:, None])]
    line = ws.line_parameters(found.frequency.values, wires, ws.Medium(ground=True), twist=twist)
    assert_allclose(found.R, line.R, rtol=2e-5)
    assert_allclose(found.differential_gamma[..., 0], line.differential_gamma(0, 1), rtol=2e-5)


def test_a_twisted_pair_gives_a_touchstone_file_to_which_its_lay_can_be_fitted(tmp_path):
    axes = {"frequency": {"start": "1 MHz", "stop": "100 MHz", "count": 100}}
    succeeds(
        "export",
        path := run(twisted_pair(axes=axes), tmp_path),
        "--length",
        "2m",
        "-o",
        tmp_path / "pair.s2p",
    )
    with ws.open(path) as results:
        gamma, impedance = (
            results.differential_gamma.values[:, 0],
            results.differential_impedance.values[:, 0],
        )
    passed = 1 / (np.cosh(2 * gamma) + (impedance / 50 + 50 / impedance) / 2 * np.sinh(2 * gamma))
    assert_allclose(skrf.Network(tmp_path / "pair.s2p").s[:, 1, 0], passed, atol=1e-4)
    free = twisted_pair("lay", design={"free": {"lay": {"low": "11 mm", "high": "40 mm"}}})
    assert ws.fit(free, tmp_path / "pair.s2p", length=2.0).values["lay"] == pytest.approx(0.014, rel=1e-3)


@pytest.mark.parametrize(
    "spec, message",
    [
        (
            twisted_pair(output={"fields": ["currents"]}),
            "currents belongs to the modes of the field, and a twisted",
        ),
        (twisted_pair(output={"only": ["attenuation_db"]}), "take line_gamma or a pair's differential_gamma"),
        (twisted_pair(model="hankel"), "hankel finds modes of the field"),
        (twisted_pair(twist={"wires": [0, 2], "lay": 0.01}), "twist: there is no wire 2"),
        (twisted_pair(twist=[{"lay": 0.01}, {"lay": 0.02}]), "wire 0 is named twice"),
        (
            twisted_pair(
                axes={"frequency": 1e6, "d": ["7/32 AWG"]}, wire={"diameter": "d", "material": "tin"}
            ),
            "a stranded size can only be",
        ),
        (
            example("rg213", wire={"strands": 8, "strand_diameter": 1e-4, "material": "tin"}),
            "must be 7, 19 or 37",
        ),
        (
            example("rg213", wire={"strands": "n", "strand_diameter": 1e-4, "material": "tin"})
            | {"design": {"free": {"n": {"low": 7, "high": 19}}, "minimise": "attenuation"}},
            "a count cannot be a free parameter",
        ),
        (
            example("buried_132kv", output={"earthed": ["sheat"]}),
            "no conductor 'sheat': did you mean 'sheath'",
        ),
        (example("buried_132kv", output={"crossed": ["A.sheath"]}), "three sheaths for each circuit"),
        (example("buried_132kv", output={"fields": ["standing_voltage"]}), "name some in `open`"),
        (
            example("buried_132kv", output={"fields": ["g"]}),
            "a sheathed wire is modelled by its Z and Y alone",
        ),
        (example("buried_132kv", twist={"lay": 1}), "sheathed wires cannot be twisted"),
    ],
)
def test_mistakes_are_named(spec, message, tmp_path):
    with pytest.raises(ws.InputError, match=message):
        run(spec, tmp_path)


@pytest.mark.parametrize(
    "way, key", [("both_ends", "earthed"), ("one_end", "open"), ("cross_bonded", "crossed")]
)
def test_a_trefoil_is_bonded_by_name(way, key, tmp_path):
    case = CASES["132 kV XLPE, trefoil"]
    spec = spec_of(case, axes={"frequency": [50, 1000]}, output={key: ["sheath"], "fields": [*"RL"]})
    spec["wire"] = spec["wire"][0] | {"x": 0, "y": "-1.2 m + 76 mm/sqrt(12)", "trefoil": {"pitch": "76 mm"}}
    with ws.open(run(spec, tmp_path)) as results:
        series = results.R + 2j * np.pi * results.frequency * results.L
        assert_near(series.values, matrices(case["bonded"][way]["Z_proximity"])[:2], 1e-6)


def test_outputs_take_the_names_of_conductors(tmp_path):
    output = {
        "open": ["sheath"],
        "pairs": [["A", "C"]],
        "fields": ["R", "standing_voltage", "differential_impedance"],
    }
    with ws.open(path := run(example("buried_132kv", output=output), tmp_path)) as results:
        assert results.row.values.tolist() == [0, 2, 4] and results.sheath_name[1] == "B.sheath"
        assert_allclose(results.R.sel(row_name="B", column_name="C"), results.R[:, 1, 2])
        # ωμ0/2π ln(2s/d) on the middle sheath of a flat circuit (IEEE Std 575).
        assert abs(results.standing_voltage[-1, 1]) == pytest.approx(
            2e-7 * np.pi * 100 * np.log(1 / 0.067), rel=2e-3
        )
    succeeds("export", path, "row=B", "column=C", "pair=A,C", "sheath=A.sheath", "-o", tmp_path / "a.csv")
    headings = (tmp_path / "a.csv").read_text().partition("\n")[0]
    assert all(
        name in headings for name in ("R_B_C", "differential_impedance_A_C_real", "standing_voltage_A.sheath")
    )
    succeeds("plot", path, "-q", "standing_voltage", "-o", tmp_path / "voltage.svg")
    assert "sheath C.sheath" in (tmp_path / "voltage.svg").read_text()
    succeeds("plot", path, "--kind", "section", "-o", tmp_path / "section.png")
    succeeds("export", path, "spacing=500mm", "--length", "1km", "-o", tmp_path / "circuit.s6p")
    assert (
        skrf.Network(tmp_path / "circuit.s6p")
        .port_names[1]
        .startswith("wire B against ground (with wires A.sheath")
    )


def test_wires_of_one_name_are_numbered_and_bonded_together():
    wire = {"radius": 0.01, "material": "copper", "y": 10}
    wires = [
        wire | {"name": "A", "row": {"count": 2, "pitch": 0.4}},
        wire | {"x": 5},
        wire | {"x": 9, "name": "B"},
    ]
    spec = load_spec({"frequency": 50, "wire": wires, "output": {"bonded": ["A", ["B", 2]], "fields": ["R"]}})
    assert spec.names.each == ("A0", "A1", "wire2", "B") and spec.form.bonded == [[0, 1], [3, 2]]


def test_the_ways_of_bonding_have_fingerprints_of_their_own():
    outputs = ({key: ["sheath"], "bonded": ["A", "B", "C"]} for key in ("open", "crossed"))
    assert len({load_spec(example("buried_132kv", output=output)).fingerprint for output in outputs}) == 2


def test_a_design_finds_the_spacing_for_a_standing_voltage(tmp_path):
    design = {
        "free": {"spacing": {"low": "80 mm", "high": "1 m"}},
        "targets": {"standing_voltage sheath=B.sheath": "0.14 ohm/km"},
    }
    spec = example("buried_132kv", axes={}, model="telegraph", design=design, output={"open": ["sheath"]})
    with pytest.warns(ws.RangeWarning, match="are close"), ws.open(run(spec, tmp_path)) as results:
        assert results.spacing.item() == pytest.approx(0.067 / 2 * np.exp(0.14e-3 / (2e-5 * np.pi)), rel=2e-3)


def test_opendss_loads_a_line_code(tmp_path):
    import dss

    path = run(example("buried_132kv"), tmp_path)
    assert "select one, such as spacing=76mm" in invoke("export", path, "-o", tmp_path / "all.dss").output
    assert "LineCode.my_cable" in succeeds("export", path, "spacing=500mm", "-o", tmp_path / "my cable.dss")
    engine = dss.DSS.NewContext()
    for command in ("set defaultbasefreq=50", "new circuit.test", f'redirect "{tmp_path / "my cable.dss"}"'):
        engine.Text.Command = command
    engine.Text.Command = "new line.span bus1=sourcebus bus2=far linecode=my_cable length=2 units=km"
    engine.Text.Command = "solve"
    engine.ActiveCircuit.SetActiveElement("line.span")
    nodal = np.asarray(engine.ActiveCircuit.ActiveCktElement.Yprim).view(complex).reshape(6, 6)
    turns = np.exp(-2j * np.pi / 3 * np.arange(3))
    with ws.open(path) as results:
        ours = results.isel(spacing=-1)
        series, shunt = np.linalg.inv(-nodal[:3, 3:]), nodal[:3, :3] + nodal[:3, 3:]
        assert_allclose(turns.conj() @ series @ turns / 3, 2e3 * ours.positive_sequence_impedance, rtol=1e-9)
        assert_allclose(shunt[0, 0].imag / (100 * np.pi), 1e3 * ours.positive_sequence_capacitance, rtol=1e-6)
