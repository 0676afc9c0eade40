"""Line parameters and circuits at 0 Hz, and gradients beside points that have no values."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, mu_0
from support.textbook import COPPER, differences

import wiresweep as ws

RADIUS = 0.127e-3 * 92 ** (12 / 39) / 2  # 24 AWG
RESISTANCE = 2 / (COPPER * np.pi * RADIUS**2)
FREQUENCIES = np.array([0, 1e6])


def pair(medium=None, conductivity=COPPER, frequency=FREQUENCIES):
    wires = ws.Wires(x=[0, 0.01], radius=RADIUS, conductivity=conductivity)
    return ws.line_parameters(frequency, wires, medium, model="telegraph")


@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_the_limits_of_a_bare_pair():
    line, logarithm = pair(ws.Medium(loss_tangent=0.02)), np.log(0.01 / RADIUS)
    assert line.status.tolist() == [1, 1]
    expected = [RESISTANCE, mu_0 / np.pi * (logarithm + 1 / 4), 0, np.pi * epsilon_0 / logarithm]
    assert_allclose([matrix[0, 0, 0] for matrix in (line.R, line.L, line.G, line.C)], expected, rtol=1e-9)
    assert line.characteristic_impedance[0, 0, 0] == np.inf
    assert_allclose(
        pair(conductivity=np.inf).characteristic_impedance, np.sqrt(mu_0 / epsilon_0) / np.pi * logarithm
    )
    assert ws.solve(0, ws.Wires(x=[0, 0.01], radius=RADIUS, material="copper"), model="telegraph").status == 4


def test_the_limits_of_an_insulated_pair_in_air_and_in_the_sea():
    """At DC the current is uniform whatever the spacing, and the sea is one electrode around each coating."""
    wires = ws.Wires(
        x=[0, 2e-3], radius=RADIUS, material="copper", coating_thickness=2e-4, coating_permittivity=2.3
    )
    line = ws.line_parameters(0, wires, ws.Medium(conductivity=[0, 4]), order=12)
    assert_allclose(line.R, RESISTANCE, rtol=1e-12)
    assert_allclose(line.L, mu_0 / np.pi * (np.log(2e-3 / RADIUS) + 1 / 4), rtol=1e-9)
    assert not line.G.any()
    assert_allclose(line.C[1], np.pi * epsilon_0 * 2.3 / np.log1p(2e-4 / RADIUS), rtol=1e-9)


@pytest.mark.parametrize("length", [0, 0.01, 10, 1e5])
def test_a_pair_is_a_resistor(length):
    line, loop = pair(), RESISTANCE * length
    found = line.s_parameters(length)[0]
    assert_allclose(found, np.array([[loop, 100], [100, loop]]) / (100 + loop), atol=1e-9)
    assert not found.imag.any()
    assert length != 10 or round(float(found[1, 0].real), 5) == 0.98344
    assert_allclose(line.input_impedance(length, 75)[0], 75 + loop, rtol=1e-8)
    assert_allclose(line.reflection(length, np.inf)[0], 1, rtol=1e-8)
    assert length == 0 or line.input_impedance(length, np.inf)[0] == np.inf
    assert_allclose(pair(conductivity=np.inf).s_parameters(length)[0], [[0, 1], [1, 0]], atol=1e-9)


def test_a_pair_in_a_conducting_medium_is_a_ladder_of_resistors():
    line, leak = pair(ws.Medium(conductivity=1e-3)), 1e-3 * np.pi / np.log(0.01 / RADIUS)
    impedance = np.sqrt(RESISTANCE / leak)
    assert_allclose(line.characteristic_impedance[0], impedance, rtol=1e-12)
    assert_allclose(line.input_impedance(50, 0)[0], impedance * np.tanh(50 * impedance * leak), rtol=1e-9)


def test_a_floating_pair_picks_up_nothing_and_a_shared_return_its_drop():
    wires = ws.Wires(x=0.01 * np.arange(4), radius=RADIUS, material="copper")
    line, ends = ws.line_parameters(0, wires, model="telegraph"), {(0, 1): 100, (2, 3): 100}
    assert_allclose(line.crosstalk(10, ends, ends, aggressor=(0, 1), victim=(2, 3)), 0, atol=1e-9)
    wire = 5 * RESISTANCE
    currents = np.linalg.solve((100 + wire) * np.eye(3) + wire, [1, 0, 0])
    assert_allclose(line.crosstalk(10, 50, 50, aggressor=1, victim=2).far, 50 * currents[1], rtol=1e-7)


@pytest.mark.slow
def test_a_point_left_out_of_a_sum_leaves_its_gradient_alone():
    with pytest.warns(ws.RangeWarning, match=r"1 of 3 points cannot exist \(frequency"):
        line = pair(frequency=np.array([0, 1e6, -1]))
    assert line.status.tolist() == [1, 1, 4]
    with pytest.warns(ws.RangeWarning, match="1 of 3 points cannot exist"):
        modes = ws.solve(
            [0, 1e6, 1e7], ws.Wires(x=[0, 0.01], radius=RADIUS, material="copper"), model="telegraph"
        )
    for values in (
        lambda scale: line.s_parameters(10 * scale, 50 * scale)[:, 1, 0],
        lambda scale: line.input_impedance(10 * scale, 70 * scale**2)[:, 0, 0],
        lambda scale: line.input_impedance(10 * scale, {1: np.array([1, np.nan, 1]) + 0j})[:, 0, 0],
        lambda scale: ws.currents_along(modes, scale * np.array([1, -1]), 10 * scale)[:, 0],
    ):

        def total(scale, values=values):
            return jnp.nansum(values(scale).real)

        assert np.isnan(values(1.0)).any()
        assert jax.grad(total)(1.0) == pytest.approx(differences(total, 1.0, 1e-3), rel=1e-4)


def test_a_line_can_be_differentiated_as_a_whole():
    line = pair()
    slopes = jax.grad(lambda line: line.input_impedance(10, 0)[0, 0, 0].real)(line)
    assert_allclose(slopes.R[:, 0, 0], [10, 0], rtol=1e-4)
