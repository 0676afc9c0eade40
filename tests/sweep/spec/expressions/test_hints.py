"""A message points at the real cause, and takes for a misspelling only what is one."""

import re

import pytest
from support.sweeps import PAIR, pair, saved

from wiresweep.errors import InputError, suggestion
from wiresweep.spec import load_spec, quantity

MOVE_UP = "belongs above the first [table]"
WIRE = '[[wire]]\nradius = "1 mm"\nmaterial = "copper"\n'


def with_axes(**axes):
    return pair({"frequency": "1 GHz", "d": "20 mm"} | axes)


NOT_MISSPELT = [
    (with_axes(d={"low": 1, "high": 2, "count": 3}), "an axis of samples; here, expected one of start"),
    (pair(first={"coating_material": "PE"}), "given by coating_thickness, coating_permittivity and"),
    (pair(first={"coating_permeability": 2}), "given by coating_thickness"),
    (pair(medium={"ground_conductivity": 0.01}), "soil is the table [earth]"),
    (pair(medium={"earth_permittivity": 10}), "a perfect plane is ground = true"),
    (pair(first={"plating": "silver"}), "write layers = [{ thickness"),
    (pair(first={"outer_radius": 1e-4}), "expected one of x, y, radius"),
    (pair(first={"permittivity": 2.3}), "write coating_permittivity; for all around it, permittivity under"),
    (pair(first={"loss_tangent": 3e-4}), "write coating_loss_tangent"),
    (pair(first={"material": None, "conductivity": "1.72e-8 ohm m"}), "that is a resistivity"),
    (pair(first={"material": None, "conductivity": "1.72 µΩ·cm"}), "that is a resistivity"),
    (pair(first={"pitch": 1}), "belongs in a wire's row or in a wire's grid"),
    (pair(ground=True), "belongs under [medium]"),
    (pair(length="2 m"), "per metre"),
    (pair(first={"material": "titanium"}), "expected one of copper"),
    (pair(output={"fields": ["phase_velocity"]}), "worked out on reading"),
    (pair(output={"fields": ["Z0"]}), "expected one of gamma, g, currents, group_velocity, R, L, G, C"),
    (pair(first={"radius": [1, 2]}), "make it an axis"),
    (pair(first={"radius": "1/2 in"}), "1/2 in is read as 1/(2 in): for a fraction write 0.5 in"),
    (pair(second={"x": 'd + 3/64"'}), 'write 0.046875 "'),
    (pair(second={"x": "1 1/2 in"}), "write 1.5 in"),
    (with_axes(d=["1/2 in"]), "write 0.5 in"),
    (with_axes(d={"start": "1/4 in", "stop": "1 in", "count": 4}), "write 0.25 in"),
    (
        with_axes(frequency=["100M"]),
        "M alone is read as metres: for mega write the whole unit, as in 100 MHz",
    ),
    (with_axes(frequency=["1 kHz", "100 M"]), "100e6"),
    (with_axes(frequency=["100k"]), "'k' is a prefix with no unit"),
    (pair(first={"material": None, "conductivity": "58M"}), "58e6"),
]


@pytest.mark.parametrize(("spec", "hint"), NOT_MISSPELT, ids=[hint[:40] for _, hint in NOT_MISSPELT])
def test_what_is_no_misspelling_is_told_what_to_write(spec, hint):
    with pytest.raises(InputError, match=re.escape(hint)) as error:
        load_spec(spec)
    assert "did you mean" not in str(error.value)


@pytest.mark.parametrize(
    ("written", "meant"),
    [("raduis", "radius"), ("coating_thicknes", "coating_thickness"), ("diam", "diameter"), ("rows", "row")],
)
def test_a_misspelling_is_still_taken_for_one(written, meant):
    with pytest.raises(InputError, match=f"did you mean '{meant}'"):
        load_spec(pair(first={written: 1}))


@pytest.mark.parametrize("line", ['model = "multipole"', "Order = 4"])
@pytest.mark.parametrize(
    "header", ["[axes]", "[[wire]]", "[medium]", "[output]", "[axes.k]", "[axes.sample.parameters]"]
)
def test_a_top_level_key_below_any_table_is_told_to_move_up(tmp_path, header, line):
    text = PAIR if header in PAIR else PAIR + "[axes.sample]\ncount = 2\n" * ("sample" in header) + header
    with pytest.raises(InputError, match=re.escape(MOVE_UP)):
        load_spec(saved(tmp_path, text.replace(header, f"{header}\n{line}", 1)))


def test_a_frequency_below_a_wire_is_told_to_move_up(tmp_path):
    with pytest.raises(InputError, match=f"wire.frequency.*{re.escape(MOVE_UP)}"):
        load_spec(saved(tmp_path, WIRE + 'frequency = "1 GHz"'))


def test_an_axis_may_have_the_name_of_a_top_level_key():
    axes = {"frequency": "1 GHz", "order": [1, 2], "model": {"table": "t.csv", "text": "d (mm)\n20"}}
    assert load_spec(pair(axes, {"y": "order * 1 mm"})).shape == (1, 2, 1)


def test_options_get_the_same_hints_and_what_was_right_stays_so():
    with pytest.raises(InputError, match="write 0.5 in"):
        quantity("1/2 in", "m")
    assert (quantity("1/2 ns", "Hz"), quantity("100M", "m")) == (pytest.approx(5e8), 100)


def test_names_that_differ_only_in_case_are_all_listed():
    assert suggestion("zzz", ["g", "G"]) == "expected one of g, G"
