"""Lines over earth against independent integrals, an independent continuation and their own differences."""

import dataclasses
import json
import re
from pathlib import Path

import earth_judge
import jax
import numpy as np
import pytest
from earth_stress import error_of, inputs_of
from numpy.testing import assert_allclose
from random_earth_lines import random_earth_lines
from support import textbook

import wiresweep as ws

CASES = json.loads((Path(__file__).parent / "data" / "earth.json").read_text())["cases"]
SOIL = ws.Medium(earth=ws.Earth(conductivity=0.01, permittivity=10))
WIRE = ws.Wires(y=10, radius=0.01, material="aluminium")
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")


def marks_for(count):
    return [pytest.mark.slow] * (count > 1)


EACH_CASE = [pytest.param(one, id=one["name"], marks=marks_for(len(one["gamma"]))) for one in CASES]


def inputs_in(case):
    given = dict(case["inputs"])
    earth = ws.Earth(
        conductivity=given.pop("earth_conductivity"), permittivity=given.pop("earth_permittivity")
    )
    return given.pop("frequency"), ws.Wires(**given), ws.Medium(earth=earth)


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


@pytest.mark.parametrize("case", EACH_CASE)
def test_line_parameters_meet_the_reference_values(case):
    line = ws.line_parameters(*inputs_in(case))
    for name in "ZY":
        assert_allclose(getattr(line, name), complex_of(case[name]), rtol=1e-8)


@pytest.mark.parametrize("case", EACH_CASE)
def test_modes_meet_the_reference_values(case):
    modes, gamma = ws.solve(*inputs_in(case)), complex_of(case["gamma"])
    assert (modes.status == 1).all()
    assert_allclose(modes.gamma, gamma, rtol=1e-8)
    assert_allclose(modes.gamma.real, gamma.real, rtol=1e-8)
    assert_allclose(modes.currents, complex_of(case["currents"]), atol=1e-6)


@pytest.mark.slow
def test_hard_lines_have_the_modes_of_an_independent_continuation():
    """With two that pass within a tenth of the fast mode, and one a thousand heights wide."""
    singles, pairs = (random_earth_lines(1, 500, count) for count in (1, 2))
    wide = earth_judge.Line(1e6, [0, 500], [0.5, 0.6], [1e-3] * 2, [5.8e7] * 2, [1, 1], 1e-3, 10)
    for lines in ([*singles[:20], singles[52]], [*pairs[:20], pairs[34], wide]):
        found, line = np.asarray(ws.solve(*inputs_of(lines)).g), ws.line_parameters(*inputs_of(lines))
        for k, one in enumerate(lines):
            assert error_of(found[k], earth_judge.followed_modes(one)) < 1e-8
            for ours, exact in zip((line.Z[k], line.Y[k]), earth_judge.quasi_tem(one), strict=True):
                assert_allclose(ours, exact, atol=1e-9 * abs(exact).max())


@pytest.mark.slow
def test_telegraph_has_the_modes_of_z_and_y():
    case = next(one for one in CASES if one["name"] == "three phases at a carrier frequency")
    modes = ws.solve(*inputs_in(case), "telegraph")
    assert_allclose(modes.gamma, textbook.gammas(complex_of(case["Z"]), complex_of(case["Y"])), rtol=1e-9)


def test_a_buried_wire_gets_a_status_and_says_so():
    wires = dataclasses.replace(WIRE, y=[[10], [0.01], [-1]])
    assert ws.solve(50, wires, SOIL).status.ravel().tolist() == [1, 4, 4]
    with pytest.warns(ws.RangeWarning, match="crosses the surface.*has no insulation outside it"):
        assert ws.line_parameters(50, wires, SOIL).status.tolist() == [1, 4, 4]


@pytest.mark.parametrize(
    ("frequency", "permittivity", "message"),
    [(1e6, 10, "makes a quasi-TEM line poor"), (5e5, None, "permittivity is 1"), (0, 10, "no finite L")],
)
def test_line_parameters_warn_where_the_earth_makes_them_poor(frequency, permittivity, message):
    medium = ws.Medium(earth=ws.Earth(resistivity=100, permittivity=permittivity))
    with pytest.warns(ws.RangeWarning, match=message):
        assert np.isfinite(ws.line_parameters(frequency, WIRE, medium).Z).all()


def test_a_high_wire_warns_that_its_root_may_be_the_fast_one():
    with pytest.warns(ws.RangeWarning, match="may be the fast one"):
        ws.solve(1e7, WIRE, SOIL)


SHEET = {"y": 10, "radius": 0.01, "gmr": 0.008, "resistance": 1e-4}
REFUSED = {
    "insulation over earth or in it is modelled by Z and Y alone": lambda: ws.solve(
        50, dataclasses.replace(WIRE, layers=[ws.Layer(thickness=1e-3, material="PE")]), SOIL
    ),
    "cannot go with earth": lambda: dataclasses.replace(SOIL, shield=ws.Shield(radius=20, material="copper")),
    "takes the place of the perfect plane": lambda: dataclasses.replace(SOIL, ground=True),
    "conductivity: a conducting, lossy or magnetic medium over earth": lambda: dataclasses.replace(
        SOIL, conductivity=1
    ),
    **{
        f"earth: the {name} model has none": lambda name=name: ws.solve(50, WIRE, SOIL, name)
        for name in ("logarithmic", "pairs", "lecher")
    },
    "the fields over it are not modelled": lambda: ws.fields(50, WIRE, SOIL, x=0, y=1),
    "Earth: conductivity: missing: give it, or resistivity": lambda: ws.Earth(permittivity=10),
    "needs both gmr and resistance": lambda: ws.Wires(radius=0.01, gmr=0.008),
    "leave out its material": lambda: ws.Wires(**SHEET, material="copper"),
    "gmr: the multipole model needs each wire's metal": lambda: ws.solve(
        50, ws.Wires(**SHEET), model="multipole"
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_not_modelled_is_refused_by_name(message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        REFUSED[message]()


@pytest.mark.slow
def test_gradients_match_differences_in_every_field():
    """At a point in the series, and one on the quadrature path whose modes are followed."""
    wires = ws.Wires(x=[0.3, 2.0], y=[3.0, 4.0], radius=[1e-3, 2e-3], conductivity=[5e7, 1e7])
    inputs = (np.array([1e4, 3e7]), wires, ws.Medium(permittivity=1.1, earth=SOIL.earth))

    def objective(*inputs):
        modes, line = ws.solve(*inputs), ws.line_parameters(*inputs)
        of_line = (line.R / line.R[..., :1, :1] + 1e11 * line.C + 1e6 * line.L).sum()
        return (abs(modes.g) / modes.gamma.imag + modes.currents[..., 1].real).sum() + of_line

    leaves, tree = jax.tree.flatten(inputs)
    for k, slope in enumerate(jax.tree.leaves(jax.grad(objective, argnums=(0, 1, 2))(*inputs))):
        direction = leaves[k] * np.linspace(1, 2, leaves[k].size).reshape(slope.shape)
        if leaves[k] is not inputs[2].permeability:  # which must be 1

            def at(step, k=k, direction=direction):
                return float(
                    objective(*tree.unflatten([*leaves[:k], leaves[k] + step * direction, *leaves[k + 1 :]]))
                )

            assert float((slope * direction).sum()) == pytest.approx(
                (at(1e-4) - at(-1e-4)) / 2e-4, rel=1e-5, abs=1e-6
            )
