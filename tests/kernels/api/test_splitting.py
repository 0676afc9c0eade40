import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from support.textbook import COPPER, SQUARE, line_matrices

import wiresweep as ws

# These hold each model to its own equations, beyond its range too.
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
FREQUENCIES = np.logspace(-3, 12, 16)


def pair(conductivity):
    return ws.Wires(x=[0, 0.02], radius=[1e-3, 0.5e-3], conductivity=conductivity)


def test_a_pair_splits_as_in_eqs_36_to_38():
    modes = jax.device_get(ws.solve(FREQUENCIES, pair([COPPER, 7e6])))
    first, second, z = 1.0, 0.3 - 0.2j, np.array([0.0, 3.0])
    ratio_l, ratio_s = (modes.currents[..., 1] / modes.currents[..., 0]).T
    in_first = (
        np.stack([first * ratio_s - second, second - first * ratio_l], axis=1) / (ratio_s - ratio_l)[:, None]
    )
    assert_allclose(ws.split_currents(modes, [first, second]) * modes.currents[..., 0], in_first, atol=1e-12)
    travelled = in_first[:, None] * np.exp(-modes.gamma[:, None] * z[:, None])
    expected = np.stack(
        [travelled.sum(axis=-1), (travelled * np.stack([ratio_l, ratio_s], axis=1)[:, None]).sum(axis=-1)],
        axis=-1,
    )
    assert_allclose(ws.currents_along(modes, [first, second], z), expected, atol=1e-10)


def test_currents_at_a_double_root_follow_the_telegraphers_equations():
    modes = ws.solve(FREQUENCIES, ws.Wires(**SQUARE), model="telegraph")
    series, shunt = line_matrices(1e6, **SQUARE)
    values, vectors = np.linalg.eig(shunt @ series)
    expected = expm(-500 * vectors @ np.diag(np.sqrt(values)) @ np.linalg.inv(vectors)) @ [-1, 0, 0]
    assert_allclose(
        ws.currents_along(modes, [1, -1, 0, 0], 500.0)[9], [-expected.sum(), *expected], atol=1e-8
    )


def test_a_mode_that_does_not_exist_gets_nothing_and_spoils_nothing():
    modes = ws.solve(FREQUENCIES, pair(np.inf))
    assert (modes.status[:, 1] == ws.Status.NO_SUCH_MODE).all()
    assert_allclose(ws.split_currents(modes, [1, -1]), np.tile([2**0.5, 0], (16, 1)), atol=1e-14)
    assert_allclose(abs(ws.currents_along(modes, [1, -1], [0.0, 3.0])), 1)
    slope = jax.grad(lambda size: ws.split_currents(modes, size * np.array([1, -1]))[0, 0].real)(1.0)
    assert slope == pytest.approx(2**0.5)


def test_currents_that_no_modes_give_are_refused_or_nan():
    modes = ws.solve(FREQUENCIES, pair(np.inf))
    with pytest.raises(ValueError, match=r"70\.7 % is left over.*sum to zero"):
        ws.split_currents(modes, [1, 0])
    assert np.isnan(jax.jit(lambda modes: ws.split_currents(modes, [1, 0]))(modes)).all()

    conductivity = np.resize([np.inf, COPPER, -1, COPPER], 16)[:, None]
    amplitudes = ws.split_currents(ws.solve(FREQUENCIES, pair(conductivity)), [1, 0])
    assert np.isnan(amplitudes[::2]).all()
    assert np.isfinite(amplitudes[1::2]).all()


@pytest.mark.parametrize("currents", [1.0, [1], [1, 2, 3], np.ones((5, 2))])
def test_currents_of_the_wrong_shape_are_refused(currents):
    with pytest.raises(ValueError, match="one for each of 2 wires"):
        ws.split_currents(ws.solve(FREQUENCIES, pair([COPPER, 7e6])), currents)
