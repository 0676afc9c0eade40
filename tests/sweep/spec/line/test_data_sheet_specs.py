"""Wires as data sheets give them, presets beyond their range, and a spec that would take long to read."""

import numpy as np
import pytest
from support.sweeps import pair, saved

import wiresweep as ws
from wiresweep.spec import load_spec


def test_a_resistance_and_an_outer_diameter(tmp_path):
    wire = {"material": None, "inner_radius": "0.5 mm", "resistance": "8 ohm/km"}
    wire["layers"] = [{"diameter": "3 mm", "resistivity": 2e-8}]
    spec = pair({"frequency": [0], "d": [0.1]}, wire, wire, output={"only": ["R"]})
    with ws.open(ws.run(spec, tmp_path / "out.h5", quiet=True).path) as results:
        assert results.R.item() == pytest.approx(2 / (1 / 8e-3 + np.pi * (1.5e-3**2 - 1e-3**2) / 2e-8))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"first": {"resistance": "8 ohm/km"}}, "it gives the metal"),
        (
            {"first": {"layers": [{"diameter": "1 mm", "material": "PE"}]}},
            "below that of what the layer covers",
        ),
        ({"earth": {"resistivity": 0}}, "take `ground`"),
    ],
)
def test_refusals_name_the_way_out(change, cause):
    with pytest.raises(ws.InputError, match=cause):
        load_spec(pair(**change))


def test_a_value_for_power_cables_is_doubted_at_radio_frequencies():
    assert not load_spec(pair({"frequency": [50], "d": [0.02]}, medium={"material": "XLPE"})).warnings
    with pytest.warns(ws.SpecWarning, match="rated at 50 Hz"):
        load_spec(pair(medium={"material": "XLPE"}))


@pytest.mark.parametrize("form", ["{} = 1", "[{}]", "x = {{ {} = 1 }}"])
@pytest.mark.parametrize("part", ["a", '"a"', " 'a' "])
def test_a_very_long_dotted_key_is_refused(tmp_path, form, part):
    with pytest.raises(ws.InputError, match="the limit is 50 levels"):
        load_spec(saved(tmp_path, form.format(".".join([part] * 100_000))))
