import numpy as np
import pytest
from support.backends import as_kernel

from wiresweep.kernels.linalg.blocked import BlockedSymmetric
from wiresweep.kernels.linalg.independence import least_sin2_angle
from wiresweep.kernels.linalg.jacobi import eigh_symmetric
from wiresweep.kernels.linalg.symmetric import Symmetric

pytestmark = pytest.mark.backends("numpy", "jax")


def symmetric_matrices(size, points=4):
    generator = np.random.default_rng(size)
    matrix = generator.normal(size=(size, size, points)) + 0.2j * generator.normal(size=(size, size, points))
    return matrix + matrix.swapaxes(0, 1)


@pytest.mark.parametrize("size", [2, 5, 40])
def test_eigenpairs(size):
    matrix = symmetric_matrices(size)
    values, vectors = as_kernel(eigh_symmetric)(matrix)
    expected = np.linalg.eigvals(matrix.transpose(2, 0, 1))
    np.testing.assert_allclose(np.sort_complex(values.T), np.sort_complex(expected), atol=1e-11)
    np.testing.assert_allclose(
        np.einsum("kjp,mjp->mkp", matrix, vectors), values[:, None] * vectors, atol=1e-11
    )


@pytest.mark.parametrize(
    ("kind", "size"),
    [*((Symmetric, size) for size in (2, 5, 20)), *((BlockedSymmetric, size) for size in (17, 24))],
)
def test_products_and_the_direction_of_a_solution(kind, size, backend):
    if kind is BlockedSymmetric and backend == "numpy":
        pytest.skip("only compiled loops take it")
    matrix, own = symmetric_matrices(size), np.arange(size)
    right, shift = matrix[0] ** 2, 0.3 * matrix[1]

    @as_kernel
    def product_and_direction(diagonal, upper):
        return kind(diagonal, upper) @ right, kind(diagonal - shift, upper).solve_direction(right, shift)

    product, found = product_and_direction(matrix[own, own], matrix[np.triu_indices(size, 1)])
    np.testing.assert_allclose(product, np.einsum("kjp,jp->kp", matrix, right), rtol=1e-12)
    expected = np.linalg.solve(matrix.transpose(2, 0, 1), right.T[..., None])[..., 0].T
    np.testing.assert_allclose(found / found[0], expected / expected[0], rtol=1e-9)


@pytest.mark.parametrize("size", [3, 20])
def test_novelty_is_the_squared_sine_of_the_least_angle(size):
    vectors = np.eye(size, dtype=complex)
    vectors[-1] = 3j * (np.cos(0.01) * vectors[0] + np.sin(0.01) * vectors[-1])
    np.testing.assert_allclose(as_kernel(least_sin2_angle)(vectors[..., None]), np.sin(0.01) ** 2, rtol=1e-10)
