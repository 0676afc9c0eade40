"""The root finders on problems with no wires in them, whose answers are known."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw
from support.backends import as_kernel

from wiresweep.kernels.backend import ops, xp
from wiresweep.kernels.roots.continuation import Attempt, Continuation
from wiresweep.kernels.roots.secant import Secant

pytestmark = pytest.mark.backends("numpy", "jax")

TURN = np.array([[0.8, 0.6], [-0.6, 0.8]])


@pytest.mark.parametrize("sizes", [(1.0, 3.0), (2.0, 2.0)], ids=["simple", "double"])
def test_the_secant_method_finds_each_root_and_keeps_a_double_one_apart(sizes):
    """In the basis of `TURN` the system is diagonal: z e^z = c, for z = e^(2t)."""
    c = np.outer(sizes, [0.5, 1 + 1j, 4])

    def system(root, t, active):
        z = xp.exp(2 * t)
        matrix = (TURN[:, None, :, None] * TURN[None, :, :, None] * (z * xp.exp(z) - c)).sum(axis=2)
        return matrix[None], xp.ones_like(matrix[0])

    secant = Secant(
        system, lambda root, t, known: abs(known - t) < 0.3, lambda noted, _: noted, 1e-5, 0.7, 20
    )
    exact = np.log(lambertw(c)) / 2
    guesses = np.broadcast_to((TURN.T + 0.1 + 0j)[..., None], (2, 2, 3))
    found = as_kernel(secant.polish)(exact + 0.05, guesses, np.ones((2, 3), bool), np.zeros((2, 3)))
    assert found.converged.all()
    assert_allclose(found.t, exact, atol=1e-11)
    assert_allclose((found.vectors[0] * found.vectors[1]).sum(axis=0), 0, atol=1e-7)


def test_continuation_follows_a_root_round_its_branch_point_or_gives_up():
    """z² = exp(jθ) from θ = 0 to 2π ends on −1. The second point has no solution beyond half way."""

    def attempt(path, parameter, is_first):
        square = xp.exp(1j * (parameter + 2 * np.pi))
        root = ops.fori_loop(0, 8, lambda _, z: (z + square / z) / 2, path.solution)
        accepted = (abs(root - path.solution) < 0.2) & (parameter < np.array([1, -np.pi]))
        step = (parameter - path.parameter) * xp.where(accepted, 2, 0.5)
        return Attempt(root, None, accepted, step, parameter - 1)

    follow = Continuation(attempt, first_step=1.0, shortest_step=1e-3, lowest=-9.0, most_attempts=200).follow
    path = as_kernel(follow)(np.full(2, -2 * np.pi), np.ones(2, complex))
    assert path.arrived.tolist() == [True, False]
    assert_allclose(path.solution[0], -1, atol=1e-12)
