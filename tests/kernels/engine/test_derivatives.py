import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax.flatten_util import ravel_pytree

import wiresweep as ws

WIRES = ws.Wires(
    x=[0.001, 0.021],
    y=[0.004, 0.01],
    radius=[1e-3, 2e-3],
    conductivity=[5.8e7, 7e6],
    permeability=[1.5, 100],
    relaxation_time=[2e-12, 1e-12],
)
MEDIUM = ws.Medium(permittivity=2.3, loss_tangent=1e-3, conductivity=1e-4, permeability=1.2)
# Under jit the whole solver is compiled again, with its retries.
plain_and_under_jit = pytest.mark.parametrize(
    "staged",
    [pytest.param(lambda function: function, id="plain"), pytest.param(jax.jit, marks=pytest.mark.slow)],
)


def values(modes):
    return jnp.concatenate([modes.gamma, modes.g, modes.currents.ravel()])


@plain_and_under_jit
def test_jacfwd_matches_differences_in_every_field(staged):
    inputs, rebuild = ravel_pytree((3e9, WIRES, MEDIUM))

    def scaled(logs):
        return values(ws.solve(*rebuild(inputs * jnp.exp(logs))))

    jacobian = staged(jax.jacfwd(scaled))(np.zeros(len(inputs))).T
    steps = 1e-3 * np.eye(len(inputs))
    differences = (
        np.array([8 * (scaled(h) - scaled(-h)) - scaled(2 * h) + scaled(-2 * h) for h in steps]) / 12e-3
    )
    assert (abs(differences).max(axis=1) > 1e-9).sum() == 17  # all but the coating's fields
    for part in (np.real, np.imag):
        np.testing.assert_allclose(part(jacobian), part(differences), rtol=1e-6, atol=1e-10)


@plain_and_under_jit
@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_grad_is_clean_beside_bad_points_and_ideal_wires(staged):
    conductivity = np.array([[5.8e7, 7e6], [5.8e7, 7e6], [np.inf, 7e6], [np.inf, np.inf]])
    frequency = np.array([1e8, np.nan, 1e8, 1e8])

    def loss(radius):
        gamma = ws.solve(frequency, ws.Wires(x=[0, 0.02], radius=radius, conductivity=conductivity)).gamma
        return jnp.nansum(gamma.real)

    expected = (loss(1.0001e-3) - loss(0.9999e-3)) / 2e-7
    np.testing.assert_allclose(staged(jax.grad(loss))(1e-3), expected, rtol=1e-6)


@pytest.mark.slow
def test_group_velocity_at_the_double_root_of_a_square_and_of_tem_modes():
    square = ws.Wires(x=[0, 0.02, 0, 0.02], y=[0, 0, 0.02, 0.02], radius=1e-4, conductivity=[[1e6], [np.inf]])
    frequency = 1e6
    velocity = ws.solve(frequency, square, group_velocity=True).group_velocity
    above, below = (ws.solve(frequency * (1 + step), square).gamma.imag for step in (1e-5, -1e-5))
    np.testing.assert_allclose(velocity, 2 * np.pi * frequency * 2e-5 / (above - below), rtol=1e-7)
    np.testing.assert_allclose(velocity[1], [299792458] * 3 + [np.nan], rtol=1e-10)


def slope_of(function, step=1e-3):
    return (8 * (function(step) - function(-step)) - function(2 * step) + function(-2 * step)) / (12 * step)


@pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
@pytest.mark.parametrize(
    ("model", "ground"),
    [
        ("hankel", False),
        *(pytest.param(*case, marks=pytest.mark.slow) for case in [("hankel", True), ("logarithmic", False)]),
    ],
)
def test_the_gradient_of_the_loss_from_direct_current_to_wires_many_decay_lengths_thick(model, ground):
    frequency = np.array([1e-2, 1e5, 1e9, 1e12, 1e13])[: 3 if model == "logarithmic" else None]

    def loss(log_scale):
        scale = jnp.exp(log_scale)[..., None]
        wires = ws.Wires(
            x=np.array([0, 0.06]) * scale**0.5,
            y=[0.05, 0.07],
            radius=np.array([1e-3, 0.03]) * scale,
            conductivity=np.array([1e5, 1e6]) / scale,
        )
        return ws.solve(frequency, wires, ws.Medium(ground=ground), model).gamma.real @ np.array([1.0, 3.0])

    zero = np.zeros(len(frequency))
    gradient = jax.grad(lambda log_scale: loss(log_scale).sum())(zero)
    np.testing.assert_allclose(gradient, slope_of(lambda step: loss(zero + step)), rtol=1e-7)


@pytest.mark.slow
def test_the_group_velocity_has_a_derivative_of_its_own():
    def slowness(log_scale):
        wires = ws.Wires(x=[0, 0.03], radius=np.array([1e-3, 2e-3]) * jnp.exp(log_scale), conductivity=1e6)
        return 1 / ws.solve(np.array([1e3, 3e10]), wires, group_velocity=True).group_velocity

    np.testing.assert_allclose(jax.jacfwd(slowness)(0.0), slope_of(slowness, 1e-2), rtol=1e-6)
