"""What `ws.solve` promises whatever the model: shapes, statuses, errors, and JAX's transformations."""

import dataclasses

import jax
import numpy as np
import pytest
from judge import Physics, judge
from random_lines import inputs_of, random_lines, solve_lines
from support.methods import without_retries

import wiresweep as ws

# These hold each model to its own equations, beyond its range too.
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
PAIR = ws.Wires(x=[0, 0.02], radius=[1e-3, 2e-3], conductivity=[5.8e7, 7e6])
PROMISED = [1e-3, 1e5, 1e13]  # Hz: the ends and the middle of the range in docs/methods/thin-wires.md


def test_leading_axes_broadcast():
    frequency, spacing = np.array([1e3, 1e6, 1e9]), np.array([0.02, 0.03])
    wires = dataclasses.replace(PAIR, x=spacing[:, None] * [0, 1])
    modes = ws.solve(frequency[:, None], wires, ws.Medium(permittivity=[1, 2]))
    assert (modes.gamma.shape, modes.currents.shape, modes.status.dtype) == (
        (3, 2, 2),
        (3, 2, 2, 2),
        np.uint8,
    )
    one = ws.solve(1e9, dataclasses.replace(PAIR, x=[0, 0.03]), ws.Medium(permittivity=2))
    np.testing.assert_array_equal(modes.g[2, 1], one.g)
    assert ws.solve([], PAIR).currents.shape == (0, 2, 2)


def test_a_point_does_not_depend_on_its_place_in_a_batch_of_many_tiles():
    frequency = np.geomspace(1, 1e13, 50_001)
    forth, back = ws.solve(frequency, PAIR), ws.solve(frequency[::-1], PAIR)
    np.testing.assert_array_equal(forth.status, 1)
    np.testing.assert_allclose(forth.g, back.g[::-1], rtol=1e-13)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("frequency", 0),
        ("frequency", np.nan),
        ("frequency", np.inf),
        ("radius", -1e-3),
        ("radius", 1e9),
        ("x", np.nan),
        ("conductivity", 0),
        ("conductivity", np.nan),
        ("permeability", -1),
        ("relaxation_time", -1e-14),
        ("medium_permittivity", 0),
        ("medium_conductivity", -1),
    ],
)
def test_a_bad_point_gets_status_4_and_changes_no_other(field, value):
    lines = random_lines(np.random.default_rng(1), 64, 4)
    before = solve_lines(lines)
    lines[field][7] = value
    after, others = solve_lines(lines), np.arange(64) != 7
    np.testing.assert_array_equal(after.status[7], 4)
    assert np.isnan(after.gamma[7]).all()
    assert np.isnan(after.currents[7]).all()
    for changed, unchanged in zip(jax.tree.leaves(after), jax.tree.leaves(before), strict=True):
        np.testing.assert_array_equal(changed[others], unchanged[others])


def test_absurd_points_are_solved_rightly_or_reported():
    lines = {
        "frequency": np.append(10.0 ** np.arange(-300, 301, 20), PROMISED),
        "x": [0, 0.02],
        "radius": 1e-3,
        "conductivity": 5e7,
    }
    modes = solve_lines(lines)
    solved = np.isin(modes.status, (1, 2))
    assert solved[-len(PROMISED) :].all()
    np.testing.assert_array_equal(modes.status[~solved], ws.Status.NOT_CONVERGED)
    np.testing.assert_array_equal(np.isfinite(modes.gamma), solved)
    # SciPy gives up on the largest arguments, where eq. 9 has become that of a flat surface.
    with np.errstate(all="ignore"):
        physics = Physics(lines | {"frequency": np.clip(lines["frequency"], 1, 1e100)})
    flat = -2j * np.pi * physics.admittance[:, None] * physics.internal * 1e-3
    holds = judge(lines, modes.g, modes.gamma, modes.currents).holds | np.isclose(
        modes.g, flat, rtol=1e-9
    ).all(axis=1)
    assert holds[solved.all(axis=1)].all()


@pytest.mark.slow
def test_jit_and_vmap_retry_like_a_plain_call():
    lines = random_lines(np.random.default_rng(2), 700, 2)
    del lines["ground"]
    mapped = jax.jit(jax.vmap(lambda line: ws.solve(*inputs_of(line))))(lines)
    plain = solve_lines(lines)
    mended = (without_retries(lines).status == 3).any(axis=1) & np.isin(mapped.status, (1, 2)).all(axis=1)
    assert mended.any()
    assert judge(lines, mapped.g, mapped.gamma, mapped.currents).holds[mended].all()
    np.testing.assert_array_equal(mapped.status, plain.status)
    np.testing.assert_allclose(mapped.g, plain.g, rtol=1e-12)


def test_a_concrete_call_inside_jit():
    assert jax.jit(lambda factor: factor * ws.solve(1e6, PAIR).g)(2.0)[0] == 2 * ws.solve(1e6, PAIR).g[0]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ws.solve(1e6, PAIR, model="bessel"), ValueError, "model: expected one of hankel"),
        (lambda: ws.solve("1 mm", PAIR), ValueError, "frequency"),
        (lambda: ws.solve(1j, PAIR), TypeError, "frequency: expected real numbers"),
        (lambda: ws.solve(1e6, {"x": 0}), TypeError, "wires: expected ws.Wires"),
        (lambda: ws.solve(1e6, PAIR, "hankel"), TypeError, "medium: expected ws.Medium"),
        (
            lambda: ws.solve(1e6, PAIR, model="hankel", order=3),
            ValueError,
            "order: the hankel model has no harmonics",
        ),
        (lambda: ws.solve(1e6, PAIR, model="multipole", order=2.5), ValueError, "order: expected a whole"),
        (
            lambda: ws.solve(1e6, dataclasses.replace(PAIR, x=[0, 1, 2])),
            ValueError,
            r"x \(3,\), radius \(2,\)",
        ),
        (
            lambda: ws.solve(1e6, dataclasses.replace(PAIR, coating_thickness=1e-4), model="hankel"),
            ValueError,
            "multipole",
        ),
        (
            lambda: ws.solve(1, ws.Wires(x=np.arange(257), radius=0.1, material="gold")),
            ValueError,
            "256.*257",
        ),
        (lambda: ws.Wires(radius=1e-3), TypeError, "conductivity: missing"),
        (lambda: ws.Wires(radius=1, diameter=2, conductivity=1), TypeError, "radius or diameter"),
        (lambda: ws.Wires(x=[[0], [0, 1]], radius=1, conductivity=1), ValueError, "x: expected"),
        (lambda: ws.Medium(ground="yes"), TypeError, "ground: expected True or False"),
    ],
)
def test_a_mistake_is_named(call, error, message):
    with pytest.raises(error, match=message):
        call()
