"""The modes of Z and Y, against NumPy's eigenvalues of the textbook's matrices."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.textbook import SQUARE, UNLIKE, differences, gammas, line_matrices

import wiresweep as ws

OVER_GROUND = ws.Medium(ground=True)


def batch_of(wires, frequency=1e6, medium=None, **options):
    return ws.line_parameters(frequency, ws.Wires(**wires), medium, model="telegraph", **options)


@pytest.mark.backends("numpy", "jax")
def test_an_earthed_wire_changes_the_modes():
    series, shunt = line_matrices(1e4, **UNLIKE, ground=True)
    reduced = np.linalg.inv(np.linalg.inv(series)[:3, :3]), shunt[:3, :3]
    line = batch_of(UNLIKE, [1e4], OVER_GROUND).bonded(earthed=[3])
    assert_allclose(line.gamma[0], gammas(*reduced), rtol=1e-9)
    assert_allclose(line.attenuation_db[0], 20 / np.log(10) * gammas(*reduced).real, rtol=1e-9)
    assert_allclose(line.phase_velocity[0], 2e4 * np.pi / gammas(*reduced).imag, rtol=1e-9)


def test_multiple_roots_are_all_there():
    assert_allclose(batch_of(SQUARE).gamma, gammas(*line_matrices(1e6, **SQUARE)), rtol=1e-9)


def test_nothing_travels_or_is_lost_at_direct_current():
    assert (batch_of(UNLIKE, 0.0).gamma == 0).all()


@pytest.mark.slow
@pytest.mark.backends("jax")
def test_the_loss_has_its_derivative():
    given = batch_of(UNLIKE, medium=OVER_GROUND)
    R, L, G, C = (np.asarray(getattr(given, name)) for name in "RLGC")
    slope = jax.grad(lambda k: ws.LineParameters(1e6, k * R, L, G, C, reference="ground").attenuation[0])(1.0)
    wanted = differences(lambda k: gammas(k * R + 2e6j * np.pi * L, 2e6j * np.pi * C)[0].real, 1.0)
    assert slope == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("reference", range(4))
def test_a_star_quad_is_bonded_with_any_reference(reference):
    loop = np.array([[0.5], [-0.5], [0.5], [-0.5]])  # by symmetry each wire of a side has half its current
    series, shunt = line_matrices(1e6, **SQUARE, loops=loop)
    quad = batch_of(SQUARE, reference=reference).bonded([[0, 2], [1, 3]])
    assert_allclose([quad.Z, quad.Y], [series, shunt], rtol=1e-9)
