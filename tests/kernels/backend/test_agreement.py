"""The two back ends on the same seeded random lines. Between them these cases compile each kernel once."""

import dataclasses

import numpy as np
import pytest
from earth_stress import inputs_of as over_earth
from forcing import forcing
from random_cables import random_cables, random_made_cables
from random_earth_lines import random_earth_lines
from random_lines import inputs_of, random_lines

import wiresweep as ws

pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
slow = pytest.mark.slow


def on_both(call):
    found = []
    for backend in ("numpy", "jax"):
        with forcing(backend):
            found.append(call())
    return found


def assert_same_modes(ours, theirs, rtol):
    np.testing.assert_array_equal(ours.status, theirs.status)
    assert np.isin(ours.status, (1, 2)).mean() > 0.5
    np.testing.assert_allclose(ours.g, theirs.g, rtol=rtol)
    np.testing.assert_allclose(ours.gamma, theirs.gamma, rtol=rtol)
    # A mode's currents are as sure as it is far from the next.
    g = np.asarray(ours.g)
    with np.errstate(all="ignore"):
        gaps = abs(g[:, :, None] / g[:, None] - 1) + np.eye(g.shape[1])
    apart = gaps.min(axis=2) > 1e-2
    overlap = abs((np.conj(ours.currents) * theirs.currents).sum(axis=-1))
    np.testing.assert_allclose(overlap[apart], 1, atol=1e-12)
    if ours.group_velocity is not None:
        np.testing.assert_allclose(ours.group_velocity[apart], theirs.group_velocity[apart], rtol=1e-8)


def with_bad_points(lines):
    lines["radius"][1], lines["frequency"][2], lines["conductivity"][3, 0] = -1, np.nan, np.inf
    return inputs_of(lines)


@pytest.mark.parametrize(
    ("model", "count", "ground", "velocity"),
    [
        ("telegraph", 2, False, True),
        pytest.param("hankel", 2, False, False, marks=slow),
        pytest.param("hankel", 3, True, True, marks=slow),
        pytest.param("logarithmic", 2, False, False, marks=slow),
        pytest.param("pairs", 4, False, True, marks=slow),
    ],
)
def test_bare_wires(model, count, ground, velocity):
    lines = random_lines(np.random.default_rng(24), 300, count, ground)
    # In a conducting medium no mode is promised, and rounding decides which of the hardest are given up.
    inputs = with_bad_points(lines | {"medium_conductivity": np.zeros(300)})
    assert_same_modes(*on_both(lambda: ws.solve(*inputs, model, group_velocity=velocity)), 1e-11)


@slow
def test_two_like_wires():
    wires = ws.Wires(x=np.geomspace(3e-3, 0.1, 20)[:, None] * [0, 1], radius=1e-3, material="copper")
    found = on_both(lambda: ws.solve(np.geomspace(1, 1e11, 20), wires, model="lecher", group_velocity=True))
    assert_same_modes(*found, 1e-12)


@slow
@pytest.mark.parametrize("model", ["hankel", "telegraph"])
def test_lines_over_earth(model):
    inputs = over_earth(random_earth_lines(24, 24, 2, most_p=0.3))
    assert_same_modes(*on_both(lambda: ws.solve(*inputs, model, group_velocity=model == "telegraph")), 1e-9)


@slow
def test_cables_by_the_quasi_static_stage_with_their_line_parameters():
    cables = random_cables(24, 40, 2, highest=1e6, widest=6)
    assert_same_modes(*on_both(lambda: ws.solve(*cables, "multipole", tolerance=1e-2)), 1e-10)
    ours, theirs = on_both(lambda: ws.line_parameters(*cables, tolerance=1e-2))
    np.testing.assert_array_equal(ours.status, theirs.status)
    np.testing.assert_allclose([ours.Z, ours.Y], [theirs.Z, theirs.Y], rtol=1e-10)


@slow
def test_layered_cables_in_a_shield_in_full():
    cables = random_made_cables(24, 16, 1, shielded=True)
    assert_same_modes(*on_both(lambda: ws.solve(*cables, "multipole", order=8, tolerance=1e-2)), 1e-9)


@slow
@pytest.mark.parametrize("model", ["hankel", "multipole"])
def test_fields_and_the_splitting_of_currents(model):
    coat = {"coating_thickness": 3e-4, "coating_permittivity": 2.3} if model == "multipole" else {}
    wires = ws.Wires(x=[0, 4e-3], radius=[1e-3, 5e-4], material="copper", **coat)
    options = {"order": 6} if coat else {}
    modes = ws.solve([1e5, 1e10], wires, model=model, backend="numpy", **options)
    x, y = np.random.default_rng(24).uniform(-2e-3, 5e-3, (2, 3000))
    ours, theirs = on_both(
        lambda: ws.fields([1e5, 1e10], wires, None, model, x=x, y=y, modes=modes, **options)
    )
    for one, other in zip(ours, theirs, strict=True):
        scale = np.nanmax(abs(np.asarray(other)), axis=(2, 3), keepdims=True)
        np.testing.assert_allclose(one / scale, other / scale, atol=1e-10)
    np.testing.assert_allclose(*on_both(lambda: ws.currents_along(modes, [1, 0.3j], [0, 5.0])), rtol=1e-10)


@slow
def test_terminated_and_bonded_lines():
    wires = ws.Wires(x=[0, 0.3, 0.7, 1.0], y=[5, 5, 5, 6], radius=5e-3, material="aluminium")
    medium = ws.Medium(earth=ws.Earth(resistivity=100, permittivity=10))

    def circuits():
        line = ws.line_parameters([50, 1e4, 1e6, -1], wires, medium).bonded(earthed=[3])
        ends = {0: 50, 1: 0, (1, 2): np.inf}
        return (
            *dataclasses.astuple(line)[1:5],
            line.sequence_impedance,
            line.characteristic_impedance,
            line.s_parameters(300.0),
            line.input_impedance(300.0, [0, 50, 1e3]),
            *line.crosstalk(300.0, ends, 400, aggressor=0, victim=2),
        )

    for ours, theirs in zip(*on_both(circuits), strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-12 * np.nanmax(abs(np.asarray(theirs))))
