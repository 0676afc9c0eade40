"""The modes of the `multipole` model. Most tests are pairs at one order, so that they share a compilation."""

import dataclasses
import json
from pathlib import Path

import jax
import numpy as np
import pytest
from multipole_judge import nearest_root
from random_cables import random_cables
from support import textbook
from support.methods import job_of

import wiresweep as ws
from wiresweep.kernels.backend import JAX, using
from wiresweep.kernels.batching.chunks import chunk_size
from wiresweep.kernels.constants import EPS0, MU0, SPEED_OF_LIGHT
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.inputs.boundary import Boundary
from wiresweep.kernels.models import model_named

ORDER = 12
COPPER = 5.8e7
CASES = json.loads((Path(__file__).parent / "data" / "multipole.json").read_text())["cases"]
SOLVED, LEAKY, NOT_CONVERGED, INVALID, NO_SUCH_MODE = 1, 2, 3, 4, 5


def solve(frequency, wires, medium=None, order=ORDER):
    return jax.tree.map(np.asarray, ws.solve(frequency, wires, medium, "multipole", order=order))


def chosen_order(frequency, wires, medium):
    line = batch_of(frequency, wires, medium)[0]
    return job_of("multipole", line, ()).order_estimate(line, in_full=True).needed


def pair(spacing, radius=5e-4, conductivity=COPPER, **more):
    x = np.multiply.outer(spacing, [0, 1])
    return ws.Wires(x=x, radius=radius, conductivity=conductivity, **more)


def inputs_of(case):
    fields = dict(case["inputs"])
    return fields.pop("frequency"), ws.Wires(**fields), ws.Medium()


def complex_of(pairs):
    return np.array(pairs) @ [1, 1j]


@pytest.mark.parametrize(
    "case",
    [
        pytest.param(case, id=case["name"], marks=pytest.mark.slow if len(case["g"]) > 2 else [])
        for case in CASES
    ],
)
def test_reference_values(case):
    """Of the full solution."""
    frequency, wires, medium = inputs_of(case)
    assert chosen_order(frequency, wires, medium) <= ORDER
    modes = solve(frequency, wires, medium, {1: None, 2: ORDER}.get(len(case["g"]), 8))
    assert (modes.status == SOLVED).all()
    np.testing.assert_allclose(modes.g, complex_of(case["g"]), rtol=1e-6)
    np.testing.assert_allclose(modes.gamma.real, complex_of(case["gamma"]).real, rtol=1e-6)


UNLIKE = {"x": [0, 9e-3], "y": [0, 5e-3], "radius": [4e-4, 7e-4], "conductivity": [COPPER, 7e6]}
COATED = {"coating_thickness": [3e-4, 1e-4], "coating_permittivity": [2.3, 4], "coating_loss_tangent": 1e-3}


@pytest.mark.parametrize(
    ("frequency", "wires", "medium", "status"),
    [
        (50, {"permeability": [1, 500]} | COATED, {"permeability": 2, "loss_tangent": 0.01}, [1, 1]),
        (50, COATED, {"conductivity": 4, "permittivity": 80}, [1, 1]),
        (50, {}, {"conductivity": 4, "permittivity": 80}, [2, 2]),
        (1e9, {"conductivity": np.inf} | COATED, {"permittivity": 6}, [2, 2]),
        (1e6, {"conductivity": [np.inf, 1e6]}, {}, [1, 1]),
        (2e11, COATED, {}, [1, 1]),
        (3e12, {"relaxation_time": 2.5e-14}, {}, [1, 1]),
    ],
    ids=["magnetic", "insulated in the sea", "bare in the sea", "fast", "one ideal", "overmoded", "Drude"],
)
def test_roots_of_the_plain_equations_in_high_precision(frequency, wires, medium, status):
    wires, medium = ws.Wires(**UNLIKE | wires), ws.Medium(**medium)
    modes = solve(frequency, wires, medium)
    assert modes.status.tolist() == status
    assert (modes.gamma.imag > 0).all() or medium.conductivity > 0
    exact = [nearest_root(frequency, wires, medium, g, order=3) for g in modes.g]
    np.testing.assert_allclose(modes.g, exact, rtol=1e-7)


def test_wide_bare_wires_have_the_hankel_modes():
    frequency, wires = np.geomspace(50, 1e11, 12), pair(5.0, [4e-4, 5e-4], [COPPER, 1e7])
    exact, round_ = solve(frequency, wires), ws.solve(frequency, wires)
    # Beside the resistance of the wires, the proximity term (a/d)² γ0² counts most where they are best.
    np.testing.assert_allclose(exact.g, round_.g, rtol=1e-6)
    np.testing.assert_allclose(exact.currents, round_.currents, atol=1e-6)


def test_bare_wires_in_the_sea_leak_as_the_hankel_modes_do():
    sea, wires = ws.Medium(permittivity=80, conductivity=4), pair(0.5, 2e-3)
    exact, round_ = solve(50, wires, sea), ws.solve(50, wires, sea)
    assert exact.status.tolist() == round_.status.tolist()
    assert exact.status[1] == LEAKY
    np.testing.assert_allclose(exact.g, round_.g, rtol=1e-5)


def test_strong_skin_effect_gives_the_textbook_pair():
    """Z0 = (η/π) acosh(d/2a), and R is that of round currents times (d/2a) / √((d/2a)² − 1)."""
    frequency, radius, conductivity, ratio = 1e8, 1e-3, 1e16, np.array([1.25, 1.5, 2, 5])
    modes = solve(frequency, pair(2 * radius * ratio, radius, conductivity))
    surface = np.sqrt(np.pi * frequency * MU0 / conductivity)
    resistance = surface / (np.pi * radius) * ratio / np.sqrt(ratio**2 - 1)
    impedance = np.sqrt(MU0 / EPS0) / np.pi * np.arccosh(ratio)
    np.testing.assert_allclose(modes.gamma[:, 0].real, resistance / (2 * impedance), rtol=2e-6)
    np.testing.assert_allclose(modes.currents[:, 0], np.tile([1, -1], (4, 1)) / np.sqrt(2), atol=1e-9)


@pytest.mark.slow
def test_a_wire_over_ground_is_the_odd_mode_of_a_pair():
    frequency, coating = np.geomspace(50, 1e11, 8), {"coating_thickness": 2e-4, "coating_permittivity": 2.3}
    wire = ws.Wires(y=8e-4, radius=5e-4, conductivity=COPPER, **coating)
    over_ground = solve(frequency, wire, ws.Medium(ground=True))
    both = solve(frequency, pair(16e-4, **coating))
    odd = np.argmin(abs(both.currents.sum(axis=-1)), axis=-1)
    np.testing.assert_allclose(over_ground.g[:, 0], both.g[np.arange(8), odd], rtol=1e-9)


def test_ideal_bare_wires_have_a_tem_mode_and_no_surface_wave():
    modes = solve(1e9, pair(2e-3, [3e-4, 7e-4], np.inf), ws.Medium(permittivity=4))
    assert modes.status.tolist() == [SOLVED, NO_SUCH_MODE]
    assert modes.g[0] == 0
    assert modes.gamma[0] == pytest.approx(4j * np.pi * 1e9 / SPEED_OF_LIGHT, rel=1e-9)
    assert abs(modes.currents[0].sum()) < 1e-14


@pytest.mark.slow
def test_an_ideal_bare_wire_over_ground_has_a_tem_mode():
    over_ground = solve(1e9, ws.Wires(y=1e-3, radius=5e-4, conductivity=np.inf), ws.Medium(ground=True))
    assert (over_ground.status, over_ground.g) == (SOLVED, 0)


def test_an_ideal_wire_is_the_limit_of_good_ones():
    """Beside a lossy wire it drives eddy currents, so its mode is neither TEM nor missing."""
    ideal, good = solve(1e8, pair(2e-3, conductivity=[[np.inf, COPPER], [1e30, COPPER]])).g
    np.testing.assert_allclose(ideal, good, rtol=1e-8)


def test_a_lossless_insulated_pair_has_no_attenuation_and_travels_forward():
    wires = pair(1e-3, 2.5e-4, np.inf, coating_thickness=2e-4, coating_permittivity=2.3)
    modes = solve(np.geomspace(50, 1e11, 30), wires)
    assert (modes.status == SOLVED).all()
    assert (modes.gamma.real == 0).all()
    assert (modes.gamma.imag > 0).all()


def test_wires_too_far_apart_to_couple_keep_their_own_goubau_modes():
    """At 300 GHz the thick coating guides further modes, whose g the other wire's passes on the way up."""
    unlike = {"radius": [6e-4, 4e-4], "coating_thickness": [8e-4, 1e-4], "coating_permittivity": [3.8, 2.3]}
    alike = {name: values[0] for name, values in unlike.items()}
    alone = ws.Wires(conductivity=COPPER, **{name: np.c_[values] for name, values in unlike.items()})
    own = solve(3e11, alone, order=0).g[:, 0]
    np.testing.assert_allclose(solve(3e11, pair(1e-2, **unlike)).g, own, rtol=1e-8)
    double = solve(3e11, pair(1e-2, **alike))
    np.testing.assert_allclose(double.g, own[[0, 0]], rtol=1e-8)
    assert np.linalg.cond(double.currents) < 10


def test_a_thick_coating_keeps_its_lowest_mode():
    """On a flat ideal conductor that mode has ε u = h tan(h t) with h t below π/2."""
    frequency, thickness, permittivity = 3e11, 1e-3, 4.0
    wire = ws.Wires(
        radius=0.2, conductivity=np.inf, coating_thickness=thickness, coating_permittivity=permittivity
    )
    u = solve(frequency, wire, order=0).g[0].imag
    h = np.sqrt((2 * np.pi * frequency / SPEED_OF_LIGHT) ** 2 * (permittivity - 1) - u**2)
    assert h * thickness == pytest.approx(np.arctan(permittivity * u / h), rel=5e-3)


@pytest.mark.slow
def test_a_triangle_of_touching_wires_has_a_double_root():
    corners = 1e-3 / np.sqrt(3) * np.exp(2j * np.pi * np.arange(3) / 3)
    coating = {"coating_thickness": 3.5e-4, "coating_permittivity": 1.15}
    wires = ws.Wires(x=corners.real, y=corners.imag, radius=1.5e-4, conductivity=COPPER, **coating)
    modes = solve(np.geomspace(50, 1e11, 8), wires, order=8)
    assert (modes.status == SOLVED).all()
    np.testing.assert_allclose(modes.g[:, 0], modes.g[:, 1], rtol=1e-9)
    assert abs(modes.currents[:, :2].sum(axis=-1)).max() < 1e-6
    assert np.linalg.cond(modes.currents).max() < 10


@pytest.mark.slow
def test_three_ideal_wires_have_two_independent_tem_modes():
    wires = ws.Wires(x=[0, 2e-3, 3e-3], y=[0, 0, 2e-3], radius=5e-4, conductivity=np.inf)
    modes = solve(1e6, wires, order=8)
    assert modes.status.tolist() == [SOLVED, SOLVED, NO_SUCH_MODE]
    assert abs(modes.currents[:2].sum(axis=-1)).max() < 1e-14
    assert np.linalg.cond(modes.currents[:2]) < 10


@pytest.mark.slow
def test_three_wires_with_one_far_away_hold_the_modes_of_the_pair():
    """Three wires take every harmonic, where a pair takes only the even ones."""
    wires = ws.Wires(x=[0, 1.2e-3, 30], y=[0, 1.6e-3, 0], radius=[5e-4, 4e-4, 2e-3], conductivity=COPPER)
    three, two = solve(3e11, wires, order=8), solve(3e11, pair(2e-3, [5e-4, 4e-4]))
    on_pair = abs(three.currents[:, 2]) < 1e-6
    np.testing.assert_allclose(three.g[on_pair], two.g, rtol=1e-7)


def with_images(fields):
    doubled = {name: np.tile(np.broadcast_to(values, 2), 2) for name, values in fields.items()}
    return ws.Wires(**doubled | {"y": doubled["y"] * [1, 1, -1, -1]})


@pytest.mark.slow
@pytest.mark.parametrize("frequency", [50, 1e7, 3e10])
@pytest.mark.parametrize("coating", [{}, COATED], ids=["bare", "insulated"])
def test_two_wires_over_ground_have_the_odd_modes_of_four(frequency, coating):
    fields, ground = UNLIKE | coating | {"y": [5e-3, 9e-3]}, ws.Medium(ground=True)
    two, four = (
        solve(frequency, ws.Wires(**fields), ground, 8),
        solve(frequency, with_images(fields), order=8),
    )
    assert (two.status == SOLVED).all() and (four.status == SOLVED).all()
    exact = [nearest_root(frequency, ws.Wires(**fields), ground, g, order=3) for g in two.g]
    np.testing.assert_allclose(two.g, exact, rtol=1e-7)
    odd = abs(four.currents[:, :2] + four.currents[:, 2:]).max(axis=1) < 1e-6
    np.testing.assert_allclose(four.g[odd], two.g, rtol=1e-9)
    np.testing.assert_allclose(four.currents[odd, :2] * np.sqrt(2), two.currents, atol=1e-6)


@pytest.mark.slow
def test_four_unlike_wires_have_four_roots_of_the_plain_equations():
    wires = ws.Wires(**textbook.UNLIKE, coating_thickness=[3e-4, 0, 1e-4, 5e-4], coating_permittivity=2.3)
    modes = solve(1e9, wires, order=8)
    assert (modes.status == SOLVED).all()
    exact = [nearest_root(1e9, wires, ws.Medium(), g, order=4) for g in modes.g]
    np.testing.assert_allclose(modes.g, exact, rtol=1e-7)
    assert np.linalg.cond(modes.currents) < 10


@pytest.mark.slow
def test_a_close_insulated_quad_has_the_modes_of_its_symmetry():
    """Two like modes across the diagonals, the phantom circuit between them, and the surface wave."""
    corners = 1e-3 * 1j ** np.arange(4)
    coating = {"coating_thickness": 2e-4, "coating_permittivity": 2.3}
    wires = ws.Wires(x=corners.real, y=corners.imag, radius=2.5e-4, conductivity=COPPER, **coating)
    modes = solve(np.geomspace(50, 1e10, 8), wires, order=8)
    assert (modes.status == SOLVED).all()
    for g, currents in zip(modes.g, modes.currents, strict=True):
        shares = abs(np.fft.fft(currents, norm="ortho")) ** 2
        np.testing.assert_allclose(shares[:, [0, 2]].max(axis=0), 1, atol=1e-9)
        first, second = g[shares[:, [1, 3]].sum(axis=1) > 1 - 1e-9]
        assert first == pytest.approx(second, rel=1e-9)
    assert np.linalg.cond(modes.currents).max() < 10


@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_an_order_that_is_not_enough_is_reported():
    """Against the textbook pair: whatever passes is right, and the points nearly touching do not pass."""
    ratio = 1 + np.geomspace(1e-3, 1, 60)
    modes = solve(1e8, pair(2e-3 * ratio, 1e-3, 1e18))
    passed = modes.status[:, 0] == SOLVED
    assert (modes.status[ratio < 1.1] == NOT_CONVERGED).all()
    assert passed[ratio > 1.25].all()
    shape = modes.gamma[:, 0].real * np.arccosh(ratio) * np.sqrt(ratio**2 - 1) / ratio
    np.testing.assert_allclose(shape[passed], shape[-1], rtol=1e-5)


def test_the_order_is_chosen_from_the_points_that_can_exist():
    def order(spacing):
        return chosen_order(1e9, pair(np.array(spacing)), ws.Medium())

    assert order([0.05]) < order([2e-3]) < order([1.25e-3]) < order([1.05e-3])
    assert order([2e-3, 0.05, 0.9e-3, np.nan]) == order([2e-3])
    with pytest.raises(ValueError, match="order: expected at most 64"):
        solve(1e9, pair(2e-3), order=65)


@pytest.mark.filterwarnings("ignore:.*NaN,? with status")
def test_random_cables_are_solved_whatever_their_neighbours_and_numbering():
    frequency, wires, medium = random_cables(seed=7, points=120, count=2, highest=3e10)
    modes = solve(frequency, wires, medium)
    for point in np.flatnonzero((modes.status == NOT_CONVERGED).any(axis=-1)):
        alone = jax.tree.map(
            lambda field, point=point: field[point] if field.ndim else field, (wires, medium)
        )
        assert chosen_order(frequency[point], *alone) > ORDER
    assert (modes.status == SOLVED).all(axis=-1).mean() > 0.6

    backwards = jax.tree.map(np.flip, (frequency, wires, medium))
    x = backwards[1].x.copy()
    x[0] = np.nan
    again = solve(backwards[0], dataclasses.replace(backwards[1], x=x), backwards[2])
    assert (again.status[0] == INVALID).all()
    np.testing.assert_array_equal(again.status[:0:-1], modes.status[:-1])
    np.testing.assert_allclose(again.g[:0:-1], modes.g[:-1], rtol=1e-9)


@pytest.mark.parametrize(("count", "harmonics"), [(1, 41), (2, 81)])
def test_a_chunk_is_sized_for_the_harmonics_that_a_ground_plane_adds(count, harmonics):
    matrix_bytes = 16 * (2 * count * harmonics) ** 2
    assert model_named("multipole", 40).workspace(count, Boundary.PLANE) > matrix_bytes
    with using(JAX):
        assert chunk_size(model_named("multipole", 40).workspace(count, Boundary.PLANE)) <= 8
