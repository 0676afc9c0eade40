"""`Layer`, `Shield` and named materials, and the points that they make impossible.

Nothing here is compiled.
"""

import dataclasses
import re

import jax
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0
from support.methods import job_of

import wiresweep as ws
from wiresweep.kernels.api.calls import warn_of_limits
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.geometry.validity import conditions, worded
from wiresweep.kernels.inputs.batch import batch_of, inputs_from, named_inputs

CORE = {"radius": 1e-3, "material": "copper"}
PE, TIN = ws.Layer(thickness=1e-3, material="PE"), ws.Layer(thickness=1e-6, material="tin")
SHIELD = ws.Shield(radius=3e-3, thickness=1e-4, material="copper")


def test_copper_at_90_degrees_has_1_275_times_the_resistance():
    hot = {"material": "copper", "temperature": 90}
    for one in (ws.Wires(radius=1, **hot), ws.Layer(thickness=1, **hot), ws.Shield(radius=1, **hot)):
        assert 5.8e7 / one.conductivity == pytest.approx(1.275, abs=2e-4)
    given = ws.Wires(radius=1, resistivity=2e-8, temperature=[20, 120], temperature_coefficient=0.01)
    assert_allclose(given.conductivity, [5e7, 2.5e7])
    with pytest.warns(ws.RangeWarning, match="kelvin"):
        ws.Wires(radius=1, material="copper", temperature=293)


def test_layers_take_their_wires_temperature_unless_they_have_their_own():
    layers = [TIN, ws.Layer(thickness=1e-6, material="tin", temperature=20), PE]
    hot = ws.Wires(**CORE, temperature=120, layers=layers)
    assert [layer.conductivity for layer in hot.layers[:2]] == pytest.approx([9.17e6 / 1.45, 9.17e6])
    with pytest.warns(ws.RangeWarning, match=r"layers\[0\]: it has no material"):
        ws.Wires(**CORE, temperature=120, layers=[ws.Layer(thickness=1e-6, conductivity=1e7)])
    with pytest.warns(ws.RangeWarning, match="Was it in %"):
        ws.Wires(**CORE, temperature=120, temperature_coefficient=0.393)


@pytest.mark.parametrize(
    ("medium", "message"),
    [
        (ws.Medium(permittivity=0.82), "a velocity factor"),
        (ws.Medium(permittivity=1.5, loss_tangent=0.5, measured_at=1e6), "below a vacuum's"),
        (
            ws.Medium(shield=dataclasses.replace(SHIELD, thickness=9)),
            "the shield's thickness is as much as 9",
        ),
    ],
)
def test_a_likely_slip_is_questioned(medium, message):
    line = batch_of(1e7, ws.Wires(**CORE), medium)[0]
    with pytest.warns(ws.RangeWarning) as caught:
        warn_of_limits(job_of("multipole", line, ("status",)), line)
    assert any(message in str(one.message) for one in caught)


def test_materials_by_their_trade_names():
    assert (
        ws.Wires(radius=1, material="pec").conductivity
        == ws.Wires(radius=1, resistivity=0).conductivity
        == np.inf
    )
    assert (
        ws.Layer(thickness=1, material="Teflon").permittivity
        == ws.Medium(material="PTFE").permittivity
        == 2.05
    )
    layer = ws.Layer(thickness=1, material=["PE", "foamed PE"], loss_tangent=1e-5)
    assert (layer.permittivity.tolist(), layer.loss_tangent, layer.conductivity) == ([2.3, 1.55], 1e-5, None)


MISTAKES = {
    "layers: expected at most 4 sheaths, got 5": lambda: ws.Wires(**CORE, layers=[PE, TIN] * 5),
    "layers[1].thickness: must not be negative": lambda: ws.Wires(
        **CORE, layers=[TIN, dataclasses.replace(PE, thickness=[1, -1])]
    ),
    "at most 8": lambda: ws.Wires(**CORE, layers=[TIN] * 9),
    "a list of ws.Layer": lambda: ws.Wires(**CORE, layers=[{"thickness": 1}]),
    "not both: conductivity is of metal, and permittivity": lambda: ws.Layer(
        thickness=1, conductivity=1e7, permittivity=2
    ),
    "not both: 'tin' is of metal, and 'PE'": lambda: ws.Layer(thickness=1, material=["tin", "PE"]),
    "expected a material, a permittivity": lambda: ws.Layer(thickness=1, loss_tangent=1e-3),
    "'PVC' is insulation": lambda: ws.Wires(radius=1, material="PVC"),
    "'tin' is a metal": lambda: ws.Medium(material="tin"),
    "temperature: it needs a material": lambda: ws.Wires(radius=1, conductivity=1e7, temperature=50),
    "give inner_radius or inner_diameter, not both": lambda: ws.Wires(
        **CORE, inner_radius=1e-4, inner_diameter=2e-4
    ),
    "Shield: thickness: must be above 0": lambda: dataclasses.replace(SHIELD, thickness=-1e-5),
    "cannot go with a ground plane": lambda: ws.Medium(ground=True, shield=SHIELD),
    "shield: the hankel model has none": lambda: ws.solve(
        1e6, ws.Wires(**CORE), ws.Medium(shield=SHIELD), "hankel"
    ),
    "layers[1]: the hankel model has no coatings": lambda: ws.solve(
        1e6, ws.Wires(**CORE, layers=[TIN, PE]), model="hankel"
    ),
    "the shield is the reference": lambda: ws.line_parameters(
        1e6, ws.Wires(**CORE), ws.Medium(shield=SHIELD), 1
    ),
}


@pytest.mark.parametrize("message", MISTAKES)
def test_a_mistake_is_named(message):
    with pytest.raises((ValueError, TypeError), match=re.escape(message)):
        MISTAKES[message]()


def test_a_lines_inputs_make_the_same_wires_again():
    wires, medium = (
        ws.Wires(**CORE, inner_diameter=1e-3, layers=[TIN, PE]),
        ws.Medium(shield=SHIELD, measured_at=1e6),
    )
    line = batch_of(1e6, wires, medium)[0]
    again = inputs_from(named_inputs(1e6, wires, medium), line.boundary)
    given, made = (dict(jax.tree.leaves_with_path(one)) for one in ((wires, medium), tuple(again[1:])))
    assert given.keys() == made.keys() and all(np.array_equal(given[key], made[key]) for key in given)


def test_insulation_may_touch_the_shield_and_metal_may_not():
    wires = ws.Wires(
        x=[[1e-3], [1.01e-3], [2e-3]],
        **CORE,
        layers=[dataclasses.replace(PE, thickness=[[1e-3], [1e-3], [0]])],
    )
    line, fault = batch_of(1e6, wires, ws.Medium(shield=SHIELD))[0], "a wire is not inside the shield"
    assert conditions(line)[fault].tolist() == [True, False, False]
    assert worded(fault, line.at(slice(2))) == "a coating reaches up to 0.01 mm into the shield"


@pytest.mark.parametrize(
    ("frequency", "thickness", "message"),
    [(17e9, 1e-4, r"TE11 and up\) can propagate in the shield from about 15.7 GHz"), (50, None, "endless")],
)
def test_a_shield_warns_of_what_is_not_reported(frequency, thickness, message):
    """The first root of J1′(ka) Y1′(kb) = J1′(kb) Y1′(ka) at b = 3a is ka = 0.5136, so 16.2 GHz."""
    medium = ws.Medium(material="PE", shield=dataclasses.replace(SHIELD, thickness=thickness))
    line = batch_of([1e6, frequency], ws.Wires(**CORE), medium)[0]
    job = job_of("multipole", line, ("status", "R"))
    warn_of_limits(job, line.at(slice(1)))
    with pytest.warns(ws.RangeWarning, match=message):
        warn_of_limits(job, line)


def permittivity_of(frequency, **given):
    section = CrossSection(
        batch_of(frequency, ws.Wires(**CORE, layers=[ws.Layer(thickness=1e-3, **given)]), ws.Medium())[0]
    )
    return section.cables.layers[0].material.admittivity[0] / (1j * section.omega * epsilon_0)


@pytest.mark.parametrize("measured_at", [1e5, 1e6, 1e10])
def test_causal_insulation_is_scikit_rfs(measured_at):
    band = skrf.Frequency(1, 1e12, 49, "Hz", "log")
    theirs = skrf.media.DefinedAEpTandZ0(
        band, ep_r=4.2, tanD=0.02, f_ep=measured_at, model="djordjevicsvensson"
    )
    ours = permittivity_of(band.f, permittivity=4.2, loss_tangent=0.02, measured_at=measured_at)
    assert_allclose(ours.real, theirs.ep_r_f.real, rtol=1e-9)
    assert_allclose(ours.imag, theirs.ep_r_f.imag, rtol=1e-8)


def test_a_loss_tangent_measured_at_power_frequency_stays_near_its_value():
    found = permittivity_of(np.array([50, 1e3, 1e9]), material="XLPE", measured_at=50)
    assert found[0] == pytest.approx(2.5 * (1 - 4e-3j), rel=1e-9)
    assert_allclose(-found.imag, 0.01, rtol=0.01)
