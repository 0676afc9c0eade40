import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, mu_0
from scipy.special import hankel1
from support.textbook import COPPER, differences, wire_impedance

import wiresweep as ws

X, Y, RADIUS = np.array([0.0, 0.1]), np.array([0.03, 0.05]), np.array([1e-3, 0.5e-3])
PAIR = ws.Wires(x=X, y=Y, radius=RADIUS, conductivity=[COPPER, 7e6])
ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
FAR = {"x": 0.05 + 0.2 * np.cos(ANGLES), "y": 0.3 + 0.2 * np.sin(ANGLES)}


def surface(wire):
    return {"x": X[wire] + RADIUS[wire] * np.cos(ANGLES), "y": Y[wire] + RADIUS[wire] * np.sin(ANGLES)}


def test_the_field_is_the_sum_of_eq_1_with_the_constant_of_eq_8():
    frequency, medium = 3e10, ws.Medium(permittivity=2.0, conductivity=1e-3)
    admittance = 1e-3 + 4j * np.pi * frequency * epsilon_0
    modes = jax.device_get(ws.solve(frequency, PAIR, medium))
    found = ws.fields(frequency, PAIR, medium, **FAR)
    for mode, (g, gamma, currents) in enumerate(zip(modes.g, modes.gamma, modes.currents, strict=True)):
        offset = (FAR["x"] - X[:, None]) + 1j * (FAR["y"] - Y[:, None])
        r, cos, sin = abs(offset), np.cos(np.angle(offset)), np.sin(np.angle(offset))
        constant = (currents * g / (admittance * 2 * np.pi * RADIUS * hankel1(1, g * RADIUS)))[:, None]
        radial, around = (
            constant * gamma / g * hankel1(1, g * r),
            constant * admittance / g * hankel1(1, g * r),
        )
        assert_allclose(
            found.E[mode].T,
            np.sum([radial * cos, radial * sin, constant * hankel1(0, g * r)], axis=1),
            rtol=1e-9,
        )
        assert_allclose(found.H[mode].T, np.sum([-around * sin, around * cos, 0 * r], axis=1), rtol=1e-9)


@pytest.mark.parametrize(("model", "ground"), [("hankel", False), ("telegraph", True)])
def test_each_surface_meets_eqs_5_and_6(model, ground):
    medium = ws.Medium(ground=ground)
    modes = ws.solve(1e6, PAIR, medium, model)
    for wire in (0, 1):
        found = ws.fields(1e6, PAIR, medium, model, modes=modes, **surface(wire))
        around = found.H[..., 1] * np.cos(ANGLES) - found.H[..., 0] * np.sin(ANGLES)
        current = modes.currents[:, wire]
        assert_allclose(2 * np.pi * RADIUS[wire] * around.mean(axis=1), current, atol=1e-6)
        drop = current * wire_impedance(1e6, RADIUS[wire], PAIR.conductivity[wire])
        assert_allclose(found.E[..., 2].mean(axis=1), drop, rtol=1e-5)


def test_the_ground_plane_has_no_tangential_e_and_nothing_below():
    y = np.repeat([0, -1e-3], 16)
    found = ws.fields(1e8, PAIR, ws.Medium(ground=True), "telegraph", x=np.linspace(-0.1, 0.2, 32), y=y)
    assert_allclose(found.E[:, :16, ::2], 0, atol=1e-11)
    assert_allclose(found.H[:, :16, 1], 0, atol=1e-13)
    assert (abs(found.E[:, :16, 1]) > 1).all()
    assert np.isnan(found.E[:, 16:]).all()


def test_a_tem_mode_has_the_static_field_and_a_missing_mode_none():
    x = np.linspace(0, 0.1, 32)
    found = ws.fields(1e8, ws.Wires(x=X, radius=1e-3, conductivity=np.inf), x=x, y=0)
    between = 0.5**0.5 / (2 * np.pi) * (1 / x[1:-1] + 1 / (0.1 - x[1:-1]))
    assert_allclose(found.H[0, 1:-1], between[:, None] * [0, 1, 0], rtol=1e-12)
    assert_allclose(found.E[0, 1:-1], np.sqrt(mu_0 / epsilon_0) * between[:, None] * [1, 0, 0], rtol=1e-9)
    assert np.isnan(found.E[0, [0, -1]]).all()  # inside the wires
    assert np.isnan(found.H[1]).all()


@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_points_and_places_keep_their_shapes_and_a_bad_point_is_alone():
    x, y = np.linspace(0.01, 0.09, 4)[:, None], np.linspace(0, 0.02, 8)
    found = ws.fields([[1e8], [-1.0]], PAIR, x=x, y=y, mode=1)
    assert found.E.shape == (2, 1, 4, 8, 3)
    assert_allclose(found.E[0, 0], ws.fields(1e8, PAIR, x=x, y=y).E[1], rtol=1e-12)
    assert np.isnan(found.E[1]).all()


def test_a_place_inside_a_wire_does_not_spoil_the_gradient():
    modes = ws.solve(1e8, PAIR)

    @jax.jit
    def strength_and_slope(x):
        def strength(x):
            return ws.fields(1e8, PAIR, x=x * np.array([0, 1]), y=Y[0], mode=0, modes=modes).E[1, 0].real

        return jax.value_and_grad(strength)(x)

    expected = differences(lambda x: strength_and_slope(x)[0], 0.02) / 0.02
    assert strength_and_slope(0.02)[1] == pytest.approx(expected, rel=1e-7)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="mode: expected a number from 0 to 1"):
        ws.fields(1e8, PAIR, x=0, y=0, mode=2)
    with pytest.raises(ValueError, match="x and y"):
        ws.fields(1e8, PAIR, x=[0, 1], y=[0, 1, 2])
    with pytest.raises(ValueError, match="modes: expected the result"):
        ws.fields([1e8, 2e8], PAIR, x=0, y=0, modes=ws.solve(1e8, PAIR))
