"""The `multipole` model's ratios, fields and derivatives, and its sweeps."""

import dataclasses
import tomllib
from pathlib import Path

import jax
import mpmath as mp
import numpy as np
import pytest
from multipole_judge import nearest_root
from support.backends import as_kernel, slopes_along
from support.sweeps import bits

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver
from wiresweep.kernels.constants import EPS0, MU0
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models import model_named
from wiresweep.kernels.special.radial import regular_ratios

ORDER = 12
MODEL = model_named("multipole", ORDER)
FREQUENCY = 2e10
CABLE = ws.Wires(
    x=[0, 2.4e-3],
    y=[1.8e-3, 3e-3],
    radius=[3e-4, 4e-4],
    conductivity=[1e5, 7e6],
    permeability=[1, 30],
    relaxation_time=1e-13,
    coating_thickness=[2e-4, 1e-4],
    coating_permittivity=[2.3, 3.5],
    coating_loss_tangent=[1e-2, 1e-3],
)
MEDIUM = ws.Medium(permittivity=1.2, loss_tangent=1e-3, conductivity=1e-3, permeability=1.1)
GROUNDED = dataclasses.replace(MEDIUM, ground=True)


def one_point(wires, medium):
    return CrossSection(batch_of(FREQUENCY, wires, medium)[0].at(0))


@pytest.mark.parametrize("order", [5, 40])
def test_ratios_of_i_on_both_sides_of_each_change_of_method(order):
    sizes, angles = [1e-9, 1, 21.9, 22.1, 41, 43, 260, 270, 1e5], [0, 0.8, 1.5, np.pi / 2, -1.55]
    x = np.outer(sizes, np.exp(1j * np.array(angles))).ravel()
    orders = [0, 1, order]
    exact = [[complex(mp.besseli(m + 1, z) / mp.besseli(m, z) / z) for z in x] for m in orders]
    np.testing.assert_allclose(np.asarray(regular_ratios(x * x, order))[orders], exact, rtol=1e-10)


@pytest.fixture(scope="module")
def grounded_mode():
    """g, γ and the currents of a mode over the ground plane, where no symmetry helps, from `system` alone."""
    section, system = (
        one_point(CABLE, GROUNDED),
        as_kernel(lambda section, g: MODEL.system(section.at(None), g[None, None])[0, ..., 0]),
    )
    g = complex(ws.solve(FREQUENCY, CABLE, MEDIUM, "multipole", order=ORDER).g[0])
    for _ in range(8):
        here, there = (np.linalg.det(system(section, np.array(at))) for at in (g, g * (1 + 1e-7)))
        g -= 1e-7 * g * here / (there - here)
    currents = np.linalg.svd(system(section, np.array(g)))[2][-1].conj()
    return np.array(g), np.sqrt(g * g + section.medium.gamma0_squared), currents


@pytest.mark.slow
def test_two_wires_over_ground_solve_the_plain_equations(grounded_mode):
    g = grounded_mode[0]
    assert g == pytest.approx(nearest_root(FREQUENCY, CABLE, GROUNDED, g, order=5), rel=1e-8)


@pytest.fixture(scope="module", params=["pair", pytest.param("over ground", marks=pytest.mark.slow)])
def mode(request):
    """The cross-section, γ, the currents, and E and H at 64 places given as x + jy."""
    if request.param == "pair":
        modes = ws.solve(FREQUENCY, CABLE, MEDIUM, "multipole", order=ORDER)
        section, values = one_point(CABLE, MEDIUM), (modes.g[0], modes.gamma[0], modes.currents[0])
    else:
        section, values = one_point(CABLE, GROUNDED), request.getfixturevalue("grounded_mode")
    field = as_kernel(MODEL.field)
    return (
        section,
        complex(values[1]),
        np.asarray(values[2]),
        lambda at: np.array(field(section, *values, at.real, at.imag)),
    )


TURN = np.exp(2j * np.pi * np.arange(64) / 64)


def on_circle(field, wire, radius):
    """E and H, each as its radial, azimuthal and axial parts."""
    x, y, z = field(CABLE.x[wire] + 1j * CABLE.y[wire] + radius * TURN).swapaxes(0, 1)
    return np.stack([x * TURN.real + y * TURN.imag, y * TURN.real - x * TURN.imag, z], axis=1)


def coating_admittance(wire):
    return (
        2
        * np.pi
        * FREQUENCY
        * EPS0
        * CABLE.coating_permittivity[wire]
        * (1j + CABLE.coating_loss_tangent[wire])
    )


def test_fields_meet_the_boundary_conditions(mode):
    section, _, currents, field = mode
    for wire, (a, thickness) in enumerate(zip(CABLE.radius, CABLE.coating_thickness, strict=True)):
        inside, outside = (on_circle(field, wire, (a + thickness) * (1 + side)) for side in (-1e-12, 1e-12))
        inside[:, 0] *= np.array(
            [[coating_admittance(wire) / section.medium.admittivity], [1 / MEDIUM.permeability]]
        )
        assert (abs(inside - outside).max(axis=-1) < 1e-6 * abs(outside).max(axis=-1)).all()

        # At the metal: Ampère's law, and Leontovich's condition to within δ/a.
        electric, magnetic = on_circle(field, wire, a * (1 + 1e-12))
        assert 2 * np.pi * a * magnetic[1].mean() == pytest.approx(currents[wire], rel=1e-9)
        resistivity = (1 + 1j * section.omega * CABLE.relaxation_time) / CABLE.conductivity[wire]
        surface = np.sqrt(1j * section.omega * MU0 * CABLE.permeability[wire] * resistivity)
        np.testing.assert_allclose(electric[2], surface * magnetic[1], rtol=0.03)
    if section.boundary.mirrors:
        electric, magnetic = field(np.linspace(-5e-3, 8e-3, 64) + 0j)
        assert abs(electric[[0, 2]]).max() < 1e-12 * abs(electric[1]).max()
        assert abs(magnetic[1]).max() < 1e-12 * abs(magnetic[0]).max()


@pytest.mark.parametrize("radius", [4e-4, 9e-4], ids=["coating", "medium"])
def test_fields_obey_maxwells_equations(mode, radius):
    section, gamma, _, field = mode
    places, step, coated = 1j * CABLE.y[0] + radius * TURN, 2e-8, radius < 5e-4
    here = field(places)
    d_dx, d_dy = ((field(places + way) - field(places - way)) / (2 * step) for way in (step, 1j * step))
    d_dz = -gamma * here
    curl = np.stack([d_dy[:, 2] - d_dz[:, 1], d_dz[:, 0] - d_dx[:, 2], d_dx[:, 1] - d_dy[:, 0]], axis=1)
    y = coating_admittance(0) if coated else section.medium.admittivity
    z = 1j * section.omega * MU0 * (1 if coated else MEDIUM.permeability)
    expected = np.array([-z * here[1], y * here[0]])
    assert (abs(curl - expected).max(axis=(1, 2)) < 1e-6 * abs(expected).max(axis=(1, 2))).all()


def test_the_tem_field_of_an_ideal_pair_is_that_of_two_line_currents():
    """They lie at ±√(d²/4 − a²), nearer each other than the axes."""
    wires = ws.Wires(x=[-1e-3, 1e-3], radius=5e-4, conductivity=np.inf)
    modes, places = ws.solve(FREQUENCY, wires, model="multipole", order=ORDER), 1e-3 + 7e-4 * TURN
    values = modes.g[0], modes.gamma[0], modes.currents[0]
    electric, magnetic = as_kernel(MODEL.field)(
        one_point(wires, ws.Medium()), *values, places.real, places.imag
    )
    focus = np.sqrt(1e-6 - 25e-8)
    exact = 1j * np.conj(1 / (places + focus) - 1 / (places - focus)) / (2 * np.pi * np.sqrt(2))
    np.testing.assert_allclose(magnetic[0] + 1j * magnetic[1], exact, rtol=1e-6)
    np.testing.assert_allclose(
        electric[0], np.sqrt(MU0 / EPS0) * magnetic[1], atol=1e-9 * abs(electric).max()
    )


@pytest.mark.slow
@pytest.mark.backends("numpy", pytest.param("jax", marks=pytest.mark.exhaustive))
def test_gradients_match_differences_in_every_field():
    """The second point has a bare wire, whose coating can only grow."""
    wires = dataclasses.replace(CABLE, coating_thickness=[[2e-4, 1e-4], [0, 1e-4]])
    inputs = (np.array(FREQUENCY), wires, MEDIUM)

    def objective(modes):
        return (100 * modes.gamma.real + modes.g.imag + 100 * modes.currents[..., 1].real).sum()

    leaves, tree = jax.tree.flatten(inputs)
    directions = [
        np.where(one == 0, 1e-4, one) * np.linspace(1, 2, one.size).reshape(one.shape) for one in leaves
    ]
    for k, slope in enumerate(slopes_along(directions, objective, inputs, "multipole", order=ORDER)):

        def at(step, k=k):
            moved = tree.unflatten([*leaves[:k], leaves[k] + step * directions[k], *leaves[k + 1 :]])
            return objective(ws.solve(*moved, "multipole", order=ORDER))

        h = 2e-4
        difference = (-11 * at(0) + 18 * at(h) - 9 * at(2 * h) + 2 * at(3 * h)) / (6 * h)
        assert float(slope) == pytest.approx(float(difference), rel=1e-6, abs=1e-7)


@pytest.mark.slow
def test_a_goubau_sweep_resumes_bit_for_bit(tmp_path, monkeypatch):
    spec = tomllib.loads((Path(__file__).parents[4] / "examples" / "goubau_line.toml").read_text())
    options = {"tile_size": 256, "quiet": True}
    whole = ws.run(spec, tmp_path / "whole.h5", **options)
    solve = TileSolver.solve

    def interrupted(self, tile):
        if tile == 3:
            raise KeyboardInterrupt
        return solve(self, tile)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TileSolver, "solve", interrupted)
        ws.run(spec, tmp_path / "resumed.h5", **options)
    assert (tmp_path / "resumed.h5.part").exists()
    assert bits(ws.run(spec, tmp_path / "resumed.h5", **options)) == bits(whole)
    with ws.open(whole) as results:
        assert (results.status == ws.Status.SOLVED).all()
