"""What is said of a point beyond a model's range, or of an input that is seldom meant."""

import dataclasses
import warnings

import jax
import numpy as np
import pytest
from scipy.constants import epsilon_0, mu_0
from scipy.optimize import newton
from scipy.special import ive, kve

import wiresweep as ws

COPPER = 5.8e7


def pair(spacing, radius=5e-4, **more):
    return ws.Wires(x=np.multiply.outer(spacing, [0, 1]), radius=radius, **{"conductivity": COPPER} | more)


def said(call):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call()
    assert all(warning.category is ws.RangeWarning and warning.filename == __file__ for warning in caught)
    return [str(warning.message) for warning in caught]


@pytest.mark.parametrize("model", ["hankel", "logarithmic", "telegraph", "pairs", "lecher"])
def test_close_wires_get_one_warning_with_the_closest_that_exist(model):
    spacing = np.full(40_000, 0.02)
    spacing[[5, 20_001, 39_000]] = 4e-3, 1.2e-3, 0.5e-3
    message, overlap = said(lambda: ws.solve(1e6, pair(spacing), model=model))
    assert overlap.startswith("1 of 40,000 points cannot exist")
    assert f"1.2 mm apart with a radius of 0.5 mm, so d/a = 2.4. The {model} model" in message
    assert not said(lambda: ws.solve(1e6, pair(5e-3), model=model))


def test_every_call_that_knows_its_values_warns_once():
    def resistance(spacing):
        return ws.line_parameters(1e6, pair(1.0 * spacing * np.ones(())), model="telegraph").R[0, 0]

    def loss(radius):
        return ws.solve(1e6, pair(1.2e-3, radius), model="telegraph").gamma[0].real

    for call in (
        lambda: resistance(1.2e-3),
        lambda: jax.grad(loss)(5e-4),
        lambda: ws.fields(1e6, pair(1.2e-3), model="telegraph", x=0, y=0.01),
    ):
        (message,) = said(call)
        assert "d/a = 2.4" in message


def exact_alpha(frequency, radius, conductivity, relaxation_time, g):
    """Sommerfeld's equation with the whole admittance of the metal."""
    air = 2j * np.pi * frequency * epsilon_0
    metal, z = conductivity / (1 + 2j * np.pi * frequency * relaxation_time) + air, air * mu_0 / epsilon_0

    def mismatch(u):
        q = np.sqrt(z * (metal - air) + u * u)
        inside, outside = (
            q * ive(0, q * radius) / ive(1, q * radius),
            u * kve(0, u * radius) / kve(1, u * radius),
        )
        return 1 + inside * air / (outside * metal)

    return np.sqrt(z * air - newton(mismatch, -1j * g, rtol=1e-12) ** 2).real


@pytest.mark.parametrize(("frequency", "warns"), [(3e11, False), (6e11, False), (1e12, True), (3e12, True)])
def test_the_displacement_current_is_warned_of_before_it_matters(frequency, warns):
    wire, found = ws.Wires(radius=1e-4, conductivity=1e4, relaxation_time=2e-13), []
    messages = said(lambda: found.append(ws.solve(frequency, wire)))
    alpha, exact = found[0].gamma[0].real, exact_alpha(frequency, 1e-4, 1e4, 2e-13, complex(found[0].g[0]))
    assert (
        (abs(alpha / exact - 1) > 0.02) == warns == any("displacement current" in text for text in messages)
    )
    if frequency == 3e12:
        assert (round(float(alpha), 1), round(exact, 1)) == (684.9, 881.3)
        assert "6.51 % of its 2564 S/m" in messages[0]


@pytest.mark.parametrize("model", ["logarithmic", "telegraph", "pairs", "lecher"])
@pytest.mark.parametrize(("radius", "spacing"), [(5e-4, 5e-3), (5e-4, 0.05), (1e-3, 1.0)])
def test_small_arguments_are_warned_of_before_they_matter(model, radius, spacing):
    for frequency in np.geomspace(1e7, 1e12, 21):
        found = []
        messages = said(lambda: found.append(ws.solve(frequency, pair(spacing, radius), model=model)))  # noqa: B023
        exact = ws.solve(frequency, pair(spacing, radius))
        if messages:
            assert "too wide" in messages[0] and abs(exact.g[0]) * spacing > 0.1
        else:
            assert found[0].gamma[0].real == pytest.approx(float(exact.gamma[0].real), rel=0.02)


@pytest.mark.parametrize(
    ("wires", "medium", "message"),
    [
        ({"permeability": 1.2566e-6}, {}, "wire 0's permeability is only 1.2566e-06: it is relative"),
        ({"conductivity": [COPPER, 1.72e-8]}, {}, "wire 1's conductivity is only 1.72e-08: it is in S/m"),
        ({"conductivity": 58}, {}, "a value in MS/m"),
        ({}, {"permittivity": 2.04e-11}, "the medium's permittivity is only 2.04e-11: it is relative"),
        ({}, {"permeability": 1.2566e-6}, "the medium's permeability is only"),
    ],
)
def test_a_value_in_the_wrong_unit_is_questioned(wires, medium, message):
    assert message in said(lambda: ws.solve(1e6, pair(0.02, **wires), ws.Medium(**medium), "telegraph"))[0]


def test_a_loss_tangent_in_the_wrong_unit_is_questioned():
    wires = pair(0.02, coating_thickness=1e-4, coating_permittivity=2.3, coating_loss_tangent=[3e-4, 3])
    (message,) = said(lambda: ws.line_parameters(1e6, wires))
    assert "wire 1's coating_loss_tangent is as much as 3" in message


def test_half_a_coating_is_questioned_once():
    assert "no coating_permittivity" in said(lambda: pair(0.02, coating_thickness=1e-4))[0]
    assert "no coating_thickness" in said(lambda: pair(0.02, coating_permittivity=2.3))[0]
    gap = pair(0.02, coating_thickness=1e-4, coating_permittivity=1)
    assert not said(lambda: dataclasses.replace(gap, radius=1e-3))


def test_single_precision_is_refused_everywhere():
    modes, line = (call(1e6, pair(0.02), model="telegraph") for call in (ws.solve, ws.line_parameters))
    for call in (
        lambda: ws.solve(1e6, pair(0.02), model="telegraph"),
        lambda: ws.line_parameters(1e6, pair(0.02), model="telegraph"),
        lambda: line.s_parameters(1.0),
        lambda: ws.currents_along(modes, [1, -1], 1.0),
    ):
        with jax.enable_x64(False), pytest.raises(RuntimeError, match="double precision"):
            call()
