"""Layers, shields and materials in a spec."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from support.sweeps import TILE, invoke, pair, saved

import wiresweep as ws
from wiresweep.spec import load_spec, quantity

PE, TIN = {"thickness": "1 mm", "material": "PE"}, {"thickness": "2 um", "material": "tin"}
SHIELD = {"radius": "50 mm", "material": "aluminium"}


def exact(**changes):
    return {key: value for key, value in pair(**changes).items() if key != "model"}


def test_wires_may_differ_in_their_layers():
    first = {
        "layers": [TIN, TIN | {"material": "nickel"}],
        "inner_diameter": "1 mm",
        "coating_thickness": 1e-4,
        "coating_permittivity": 3,
    }
    spec = load_spec(
        exact(first=first, second={"layers": [PE | {"thickness": "d/10", "measured_at": "1 MHz"}]})
    )
    _, wires, _ = spec.inputs({"frequency": 1e6, "d": 0.02})
    assert spec.model == "multipole" and [layer.kind for layer in wires.layers] == [
        "metal",
        "metal",
        "insulation",
    ]
    assert_allclose([layer.thickness for layer in wires.layers], [[2e-6, 0], [2e-6, 0], [0, 2e-3]])
    assert (wires.layers[1].permeability[0], wires.layers[2].measured_at.tolist()) == (100, [0, 1e6])
    assert (wires.inner_radius.tolist(), wires.coating_thickness.tolist()) == ([5e-4, 0], [1e-4, 0])


def test_a_layer_takes_its_wires_temperature():
    wires = load_spec(exact(first={"temperature": "120 °C", "layers": [TIN]})).inputs(
        {"frequency": 1, "d": 1}
    )[1]
    assert wires.layers[0].conductivity[0] == pytest.approx(9.17e6 / 1.45)


def test_a_shield_chooses_multipole_and_plating_does_not():
    assert load_spec(exact(first={"layers": [TIN]})).model == "hankel"
    spec = load_spec(exact(shield=SHIELD | {"temperature": "120 °C"}))
    shield = spec.inputs({"frequency": 1e6, "d": 0.02})[2].shield
    assert (spec.model, shield.radius, shield.thickness) == ("multipole", 0.05, np.inf)
    assert shield.conductivity == pytest.approx(3.55e7 / 1.403)


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        *((text, "ohm m", 1.72e-8) for text in ("1.72e-8 ohm m", "17.2 nΩ·m", "1.72 µΩ cm", "1.72e-8 Ohm-m")),
        *((text, "degC", -40) for text in ("-40 °C", "-40°C", "-40 degC", "-40 C", "-40 ℃")),
        ("1609.344 ohm/mile", "ohm/m", 1),
        ("0.3048 Ω/kft", "ohm/m", 1e-3),
        ("2 mΩ/km", "ohm/m", 2e-6),
    ],
)
def test_units_of_metals(text, unit, value):
    assert quantity(text, unit) == pytest.approx(value, rel=1e-15)


AXES = {"frequency": "1 MHz", "d": "20 mm"}
MISTAKES = {
    "wire.layers[1] (1st [[wire]]): a ring of strands must lie outside insulation": exact(
        first={"layers": [TIN, TIN | {"strands": 20}]}
    ),
    "wire.layers[0] (2nd [[wire]]): a layer is metal or insulation, not both": exact(
        second={"layers": [TIN | {"permittivity": 2}]}
    ),
    "wire.layers[0].thickness (1st [[wire]]) = '-1 mm': must not be negative": exact(
        first={"layers": [PE | {"thickness": "-1 mm"}]}
    ),
    "thickness (1st [[wire]]): must not be negative, and t goes down to -0.001 m": exact(
        axes=AXES | {"t": ["1 mm", "-1 mm"]}, first={"layers": [PE | {"thickness": "t"}]}
    ),
    "wire.layers[0].thickness (1st [[wire]]): missing": exact(first={"layers": [{"material": "PE"}]}),
    "expected at most 8, got 9": exact(first={"layers": [TIN] * 9}),
    "did you mean 'PTFE'": exact(first={"layers": [PE | {"material": "PTEF"}]}),
    "shield: no field leaves a shield, so it cannot go with a ground plane": exact(
        shield=SHIELD, medium={"ground": True}
    ),
    "shield.thickness = '-1 um': must be above 0": exact(shield=SHIELD | {"thickness": "-1 um"}),
    "shield.radius: missing": exact(shield={"material": "copper"}),
    "shield: the telegraph model has none": pair(shield=SHIELD),
    "wire.layers: the telegraph model has no coatings": pair(first={"layers": [PE]}),
    "under `layers`": exact(first={"material": "galvanised steel"}),
    "radius or diameter is its inner one": exact(shield=SHIELD | {"inner_diameter": 1}),
    "the metal of wire 1 reaches 41 mm from the centre, and the shield's radius is 5 mm": exact(
        shield=SHIELD | {"radius": "5 mm"}
    ),
    "'PE' is insulation": exact(first={"material": "PE"}),
    "it needs a material, or a temperature_coefficient": exact(
        first={"material": None, "resistivity": 2e-8, "temperature": 90}
    ),
    "Temperatures are in °C": exact(first={"temperature": "300 K"}),
    "metal holds materials, not numbers": exact(axes=AXES | {"metal": ["tin"]}, first={"radius": "metal"}),
    "did you mean 'copper'": exact(axes=AXES | {"metal": ["tin", "coper"]}, first={"material": "metal"}),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named_with_its_place(message, tmp_path):
    with pytest.raises(ws.InputError, match=re.escape(message)):
        ws.run(MISTAKES[message], tmp_path / "out.h5")


def test_a_table_of_designs_may_name_materials(tmp_path):
    table = saved(tmp_path, "metal,T (°C),rho (nΩ m)\nCu,90,10\nsilver,20,20\n", "designs.csv")
    axes = AXES | {"design": {"table": str(table)}}
    spec = load_spec(
        pair(axes, {"material": "metal", "temperature": "T"}, {"material": None, "resistivity": "rho"})
    )
    values = spec.values_at({"frequency": 0, "d": 0, "design": np.arange(2)})
    assert_allclose(spec.evaluate("conductivity", values), [[5.8e7 / 1.2751, 1e8], [6.3e7, 5e7]])


def test_an_axis_of_materials_goes_by_name_from_the_spec_to_each_output(tmp_path):
    axes = {"frequency": ["1 kHz", "2 kHz"], "material": ["Cu", "steel", "zinc"], "d": "20 mm"}
    spec = pair(
        axes, {"material": "material"}, {"material": "material"}, output={"fields": ["currents", "R"]}
    )
    path = ws.run(spec, tmp_path / "metals.h5", tile_size=TILE, quiet=True).path
    with ws.open(path) as results:
        assert results.material.values.tolist() == ["copper", "steel", "zinc"]
        assert results.R.sel(material="zinc")[0].item() == pytest.approx(2 * 59e-9 / (np.pi * 1e-6), rel=2e-4)
    assert "3 materials: copper, steel, zinc" in invoke("info", path).output
    assert invoke("export", path, "material=Zn", "-o", tmp_path / "zinc.csv").exit_code == 0
    assert pd.read_csv(tmp_path / "zinc.csv").material.tolist() == ["zinc", "zinc"]
    assert (
        "expected one of copper, steel"
        in invoke("export", path, "material=tin", "-o", tmp_path / "tin.csv").output
    )
    for name, options in {"curves": (), "across": ("--x", "material"), "map": ("--kind", "map")}.items():
        assert invoke("plot", path, *options, "-o", tmp_path / f"{name}.svg").exit_code == 0
        assert (
            "steel" in (tmp_path / f"{name}.svg").read_text()
            and "zinc" in (tmp_path / f"{name}.svg").read_text()
        )
