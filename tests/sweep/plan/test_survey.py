from pathlib import Path
from types import SimpleNamespace

import jax.extend
import pytest
from support.sweeps import pair

from wiresweep.kernels.warning import RangeWarning
from wiresweep.plan.planner import Plan
from wiresweep.plan.survey import survey, warn_of_range
from wiresweep.spec import load_spec

WIDE = {"start": "1 MHz", "stop": "1 GHz", "count": 10**12}


def look_at(spec):
    spec = load_spec(spec)
    found = survey(spec)
    plan = Plan(spec, found.order_estimate, 1)
    warn_of_range(plan, found.values)
    return SimpleNamespace(order=plan.order, **found._asdict())


@pytest.mark.filterwarnings("ignore:the line is too wide")
def test_one_point_that_exists_is_found_among_many():
    axes = {"frequency": [1e6], "d": {"start": 0, "stop": 1, "count": 500_001}}
    found = look_at(pair(axes, second={"x": "1 m", "radius": "1 um - sqrt((d - 0.3 m)**2)"}))
    assert found.values["d"] == pytest.approx([0.3])


def test_close_wires_get_one_warning_with_the_closest_that_exist():
    axes = {"frequency": WIDE, "d": ["50 mm", "4 mm", "1 mm", "6 mm"]}
    with pytest.warns(RangeWarning, match=r"d/a = 4 \(at d = 4 mm\).*multipole") as caught:
        look_at(pair(axes, model="hankel"))
    assert len(caught) == 1
    with pytest.warns(RangeWarning, match="wire 0 and its image in the ground plane are close: 6 mm apart"):
        look_at(pair(first={"y": "3 mm"}, second={"y": "9 mm"}, medium={"ground": True}))


def test_the_order_is_that_of_the_hardest_corner_unless_it_is_given():
    def order(d, **top):
        return look_at(pair({"frequency": WIDE, "d": d}, model="multipole", **top)).order

    closing_in = {"start": "100 mm", "stop": "2.5 mm", "count": 10**6}
    assert order(closing_in) == order(["2.5 mm"]) > order(["100 mm"])
    assert order(closing_in, order=3) == 3


def test_a_capped_order_is_warned_of_and_no_device_is_used(monkeypatch):
    monkeypatch.setattr(jax.extend.core.Primitive, "bind", None)
    ribbon = {"diameter": "28 AWG", "material": "copper", "row": {"count": 50, "pitch": "50 mil"}}
    ribbon |= {"coating_thickness": "(50 mil - 28 AWG)/2", "coating_permittivity": 3.5}
    assert look_at({"frequency": "30 MHz", "wire": ribbon}).order == 40
    with pytest.warns(RangeWarning, match="for 50 wires the default stops at 12.*give order = "):
        look_at({"frequency": "3 GHz", "wire": ribbon})
    with pytest.warns(RangeWarning, match="for 256 wires the default stops at 16"):
        look_at({"frequency": "1 MHz", "wire": ribbon | {"row": {"count": 256, "pitch": "50 mil"}}})


@pytest.mark.parametrize(
    ("more", "model"),
    [
        ({}, "hankel"),
        ({"first": {"coating_thickness": 0}}, "hankel"),
        ({"first": {"coating_thickness": "0.1 mm", "coating_permittivity": 2}}, "multipole"),
        ({"order": 5}, "multipole"),
        ({"tolerance": "0.1 %"}, "multipole"),
    ],
)
def test_a_spec_that_names_no_model_gets_the_one_that_takes_it(more, model):
    assert load_spec({key: value for key, value in pair(**more).items() if key != "model"}).model == model


def test_a_spec_is_warned_of_as_a_call_is():
    axes = {"frequency": [1e6], "d": ["20 mm"], "sigma": [5.8e7, 1.72e-8]}
    with pytest.warns(RangeWarning) as caught:
        look_at(pair(axes, {"material": None, "conductivity": "sigma"}))
    assert "wire 0's conductivity is only 1.72e-08 (at sigma = " in str(caught[0].message)


@pytest.mark.parametrize(
    "name", ["sommerfeld_wire", "lecher_pair", "asymmetric_pair", "four_wire_line", "tolerance_study"]
)
def test_the_examples_have_no_invalid_point_and_no_warning(name):
    assert look_at(Path(__file__).parents[3] / f"examples/{name}.toml").invalid == ""
