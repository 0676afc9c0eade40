"""A line as its data sheet has it, and what a call says of one that is wrong."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.constants import c, epsilon_0

import wiresweep as ws
from wiresweep.kernels.materials.named import INSULATIONS

PAIR = ws.Wires(x=[0, 0.02], radius=1e-3, material="copper")
COATED = {"diameter": 0.5e-3, "material": "copper", "layers": [ws.Layer(thickness=2e-4, material="PE")]}


def coax(insulation):
    """Of 50 ohms."""
    ratio = np.exp(50 * np.sqrt(INSULATIONS[insulation].permittivity) * 2 * np.pi * epsilon_0 * c)
    shield = ws.Shield(diameter=2.95e-3, material="copper")
    return ws.Wires(diameter=2.95e-3 / ratio, material="copper"), ws.Medium(
        material=insulation, shield=shield
    )


def test_a_tube_has_the_resistance_that_it_is_given():
    tubes = ws.Wires(x=[0, 1], diameter="30 mm", inner_diameter="10 mm", resistance="0.05 ohm/km")
    assert ws.line_parameters(0, tubes, model="telegraph").R.item() == pytest.approx(2 * 0.05e-3, rel=1e-9)
    with pytest.raises(TypeError, match="resistance: it gives the metal"):
        ws.Wires(radius=1e-3, resistance=1e-3, material="copper")
    with pytest.warns(ws.RangeWarning, match="Was it in Ω/km"):
        ws.Wires(diameter=0.03, resistance=0.05)


def test_layers_may_be_given_by_their_outer_diameters():
    layers = [ws.Layer(diameter="1.4 mm", permittivity=2), ws.Layer(diameter="2 mm", permittivity=4)]
    core, shield = {"diameter": 1e-3, "material": "PEC"}, ws.Shield(diameter=2e-3, material="PEC")
    line = ws.line_parameters(1e3, ws.Wires(**core, layers=layers), ws.Medium(shield=shield))
    assert line.C.item() == pytest.approx(2 * np.pi * epsilon_0 / (np.log(1.4) / 2 + np.log(2 / 1.4) / 4))
    with pytest.raises(ValueError, match=r"layers\[1\].diameter: .*below that of what the layer covers"):
        ws.Wires(**core, layers=layers[::-1])
    with pytest.raises(TypeError, match="give thickness or diameter, not both"):
        ws.Layer(thickness=1e-3, diameter=3e-3, permittivity=2)


def test_frequencies_and_lengths_may_be_quantities():
    assert_array_equal(ws.solve(["1 MHz", "1 GHz"], PAIR).gamma, ws.solve([1e6, 1e9], PAIR).gamma)
    line = ws.line_parameters("10 MHz", PAIR, model="telegraph")
    assert_allclose(line.s_parameters("100 ft", "75 ohm"), line.s_parameters(30.48, 75), rtol=1e-12)
    with pytest.raises(ValueError, match="frequency"):
        ws.solve("1 mm", PAIR)


def test_modes_give_what_follows_from_gamma():
    frequency = np.array([1e6, 1e9])
    modes = ws.solve(frequency, PAIR)
    gamma, omega = np.asarray(modes.gamma), 2 * np.pi * frequency[:, None]
    assert_allclose(modes.attenuation_db, 20 * np.log10(np.exp(gamma.real)), rtol=1e-9)
    assert_allclose(modes.velocity_factor, omega / gamma.imag / c)
    assert_allclose(modes.delay * modes.phase_velocity, 1)
    assert_allclose(modes.net_current_share, [[0, 1]] * 2, atol=1e-9)


def test_with_no_model_named_a_call_chooses_as_a_spec_does():
    insulated = ws.Wires(x=[0, 1e-3], **COATED)
    for line, model in (((insulated,), "multipole"), (coax("PE"), "multipole"), ((PAIR,), "hankel")):
        assert_array_equal(ws.solve(1e8, *line).gamma, ws.solve(1e8, *line, model=model).gamma)
    with pytest.raises(ValueError, match="multipole"):
        ws.solve(1e8, insulated, model="hankel")


def test_a_point_without_modes_is_explained():
    wires = ws.Wires(x=[[0, 0.02], [0, 1e-3]], radius=1e-3, material="copper")
    with pytest.warns(ws.RangeWarning, match=r"1 of 2 points cannot exist \(wires overlap\).*status 4"):
        ws.solve(1e6, wires)
    with pytest.warns(ws.RangeWarning, match="did not converge.*status 3. Order 1 may be too low"):
        assert (ws.solve(1e8, ws.Wires(x=[0, 0.9e-3], **COATED), order=1).status == 3).any()


@pytest.mark.parametrize("frequency", [1e8, 3e9, 1e10])
def test_foam_makes_a_coax_less_lossy(frequency):
    foamed, solid = (ws.solve(frequency, *coax(name)).attenuation.item() for name in ("foamed PE", "PE"))
    assert foamed < 0.9 * solid


def test_an_earth_of_no_resistivity_is_sent_to_the_ground_plane():
    wire = ws.Wires(y=10, radius=0.01, material="copper")
    with pytest.warns(ws.RangeWarning, match="take `ground`"):
        ws.line_parameters(50, wire, ws.Medium(earth=ws.Earth(resistivity=0)))


def test_a_gmr_in_the_wrong_unit_is_doubted_but_not_that_of_steel():
    def line(gmr, resistance):
        wire = ws.Wires(y=10, diameter="0.927 in", gmr=gmr, resistance=resistance)
        return ws.line_parameters(60, wire, ws.Medium(earth=ws.Earth(resistivity=100)))

    with pytest.warns(ws.RangeWarning, match="feet taken for inches"):
        line("0.0313 in", "0.186 ohm/mile")
    assert line("0.0313 ft", "0.186 ohm/mile").status == line("0.002 mm", "4.3 ohm/km").status == 1
