"""The fields and the derivatives of a line that has everything: a tube, plating, two coats and a shield."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.constants import mu_0
from support.backends import slopes_along

import wiresweep as ws
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of

pytestmark = pytest.mark.slow

CENTRE, WALL = 2e-4 + 1.5e-4j, 2e-3
WIRE = ws.Wires(
    x=CENTRE.real,
    y=CENTRE.imag,
    inner_radius=3e-4,
    radius=3.9e-4,
    conductivity=2e6,
    permeability=3,
    layers=[
        ws.Layer(thickness=1e-5, conductivity=1e7, permeability=1.5, relaxation_time=1e-13),
        ws.Layer(thickness=2e-4, permittivity=3.5, loss_tangent=1e-2, measured_at=1e6),
    ],
    coating_thickness=2e-4,
    coating_permittivity=2.0,
    coating_loss_tangent=1e-3,
)
SHIELD = ws.Shield(radius=WALL, thickness=3e-5, conductivity=2e6, permeability=2, relaxation_time=1e-13)
MEDIUM = ws.Medium(permittivity=1.2, loss_tangent=1e-3, permeability=1.1, shield=SHIELD)
FREQUENCY, ORDER = 1.5e10, 10
SECTION = CrossSection(batch_of(FREQUENCY, WIRE, MEDIUM)[0].at(0))
REGIONS = [*(layer.material for layer in SECTION.cables.layers), SECTION.medium]
TURN = np.exp(2j * np.pi * np.arange(64) / 64)


@pytest.fixture(scope="module")
def modes():
    return ws.solve(FREQUENCY, WIRE, MEDIUM, "multipole", order=ORDER)


def field_at(modes, places):
    """(E or H, component, place)"""
    found = ws.fields(
        FREQUENCY, WIRE, MEDIUM, "multipole", x=places.real, y=places.imag, mode=0, modes=modes, order=ORDER
    )
    return np.swapaxes(found, 1, 2)


def on_circle(modes, centre, radius):
    """Radial, azimuthal and axial parts."""
    x, y, z = field_at(modes, centre + radius * TURN).swapaxes(0, 1)
    return np.stack([x * TURN.real + y * TURN.imag, y * TURN.real - x * TURN.imag, z], axis=1)


def test_fields_are_continuous_between_the_coats(modes):
    for radius, *sides in zip((6e-4, 8e-4), REGIONS, REGIONS[1:], strict=False):
        inside, outside = both = [on_circle(modes, CENTRE, radius * (1 + side)) for side in (-1e-12, 1e-12)]
        for field, region in zip(both, sides, strict=True):
            field[:, 0] *= np.reshape([np.ravel(region.admittivity), np.ravel(region.permeability)], (2, 1))
        assert (abs(inside - outside).max(axis=-1) < 1e-6 * abs(outside).max(axis=-1)).all()


def test_the_wire_carries_its_current_and_the_shield_has_its_surface_impedance(modes):
    assert 2 * np.pi * 4e-4 * on_circle(modes, CENTRE, 4e-4 * (1 + 1e-12))[1, 1].mean() == pytest.approx(
        1, rel=1e-9
    )
    electric, magnetic = on_circle(modes, 0, WALL)
    omega = 2 * np.pi * FREQUENCY
    surface = np.sqrt(2j * omega * mu_0 * (1 + 1e-13j * omega) / 2e6)
    assert_allclose(electric[2], -surface * magnetic[1], rtol=2e-3)
    assert abs(electric[1] - surface * magnetic[2]).max() < 1e-2 * abs(electric[1]).max()
    assert np.isnan(field_at(modes, 1.001 * WALL * TURN)).all()


@pytest.mark.parametrize(("radius", "region"), [(5e-4, 0), (7e-4, 1), (1.3e-3, 2)])
def test_fields_obey_maxwells_equations(modes, radius, region):
    places, step = CENTRE + radius * TURN, 2e-8
    here = field_at(modes, places)
    d_dx, d_dy = (
        (field_at(modes, places + way) - field_at(modes, places - way)) / (2 * step)
        for way in (step, 1j * step)
    )
    d_dz = -complex(modes.gamma[0]) * here
    curl = np.stack([d_dy[:, 2] - d_dz[:, 1], d_dz[:, 0] - d_dx[:, 2], d_dx[:, 1] - d_dy[:, 0]], axis=1)
    expected = np.array([-1j * REGIONS[region].omega_mu * here[1], REGIONS[region].admittivity * here[0]])
    assert (abs(curl - expected).max(axis=(1, 2)) < 1e-6 * abs(expected).max(axis=(1, 2))).all()


@pytest.mark.backends("numpy", pytest.param("jax", marks=pytest.mark.exhaustive))
def test_gradients_match_differences_in_every_field():
    """Through the quasi-static stage, at a frequency at which the field reaches every metal."""
    inputs = (np.array(3e5), WIRE, MEDIUM)

    def objective(modes):
        gamma = modes.gamma.ravel()[0]
        return 1e3 * (gamma.real + gamma.imag)

    leaves, tree = jax.tree.flatten(inputs)
    for k, slope in enumerate(slopes_along(leaves, objective, inputs, "multipole")):

        def at(factor, k=k):
            moved = tree.unflatten([*leaves[:k], leaves[k] * factor, *leaves[k + 1 :]])
            return objective(ws.solve(*moved, "multipole"))

        assert float(slope) == pytest.approx(float(at(1 + 1e-5) - at(1 - 1e-5)) / 2e-5, rel=1e-6, abs=1e-8)
