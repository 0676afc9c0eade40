import mpmath
import numpy as np
import pytest
from support.backends import as_kernel

from wiresweep.kernels.backend import ops
from wiresweep.kernels.special import bessel_i, bessel_k, elementary

pytestmark = pytest.mark.backends("numpy", "jax")

TOLERANCE = 1e-13


def polar_grid(changes, angles):
    """From 1e-14 to 1e6, and closely on both sides of every change of method."""
    near = [change * factor for change in changes for factor in (0.7, 0.9, 1 - 1e-9, 1 + 1e-9, 1.1, 1.5, 3)]
    return np.outer([*np.geomspace(1e-14, 1e6, 31), *near], np.exp(1j * np.array(angles))).ravel()


def exact(function, arguments):
    with mpmath.workdps(30):
        return np.array([complex(function(mpmath.mpc(z))) for z in arguments])


K_ARGUMENTS = polar_grid(
    bessel_k.SERIES_REACH.values(), np.pi / 6 * np.array([-4, -3.5, -3, -2, -1, 0, 1, 4])
)


@pytest.fixture(scope="module")
def scaled_k():
    return [
        exact(lambda z, order=order: mpmath.exp(z) * mpmath.besselk(order, z), K_ARGUMENTS)
        for order in (0, 1)
    ]


def test_scaled_k0_and_k1(scaled_k):
    np.testing.assert_allclose(as_kernel(bessel_k.k0_k1_scaled)(K_ARGUMENTS), scaled_k, rtol=TOLERANCE)


@pytest.mark.parametrize("largest", [*bessel_k.SERIES_REACH.values(), 50])
def test_the_solvers_k0_and_k1_by_every_method(scaled_k, largest):
    wanted = abs(K_ARGUMENTS) < 0.998 * largest
    z, one = K_ARGUMENTS, np.ones(len(K_ARGUMENTS))
    argument = bessel_k.Product(1j * z, np.log(z) + 0.5j * np.pi, one, 0 * one)
    k0, z_k1 = (
        np.asarray(k)[wanted] for k in as_kernel(bessel_k.k0_and_z_k1)(argument, (0.998 * largest) ** 2)
    )
    z = z[wanted]
    np.testing.assert_allclose([k0, z_k1 / z] * np.exp(z), np.array(scaled_k)[:, wanted], rtol=TOLERANCE)


def test_k0_and_k1_give_the_papers_hankel_functions():
    z = polar_grid([2], [-np.pi / 6, 0, 1, 3])
    z = z[abs(z) < 20]
    k0, k1 = as_kernel(bessel_k.k0_k1_scaled)(-1j * z)
    for order, values in enumerate([2 / (1j * np.pi) * k0, -2 / np.pi * k1]):
        expected = exact(lambda z, order=order: mpmath.exp(-1j * z) * mpmath.hankel1(order, z), z)
        np.testing.assert_allclose(values, expected, rtol=TOLERANCE)


def i0_over_i1(z):
    return bessel_i.z_i0_over_i1(z * z) / z


def test_i0_over_i1():
    z = polar_grid([bessel_i.FRACTION_LIMIT], np.pi / 4 * np.array([-1, 0, 0.1, 0.5, 1]))
    expected = exact(lambda z: mpmath.besseli(0, z) / mpmath.besseli(1, z), z)
    np.testing.assert_allclose(as_kernel(i0_over_i1)(z), expected, rtol=TOLERANCE)


@pytest.mark.parametrize("z", [0.03 + 0.02j, 0.3 + 0.2j, 5 - 3j, 40 + 40j])
def test_derivatives(z):
    def slopes(z):
        return ops.jvp(lambda z: (*bessel_k.k0_k1_scaled(z), i0_over_i1(z)), (z,), (np.ones((), complex),))[1]

    k0, k1, ratio = as_kernel(slopes)(np.array(z))
    functions = (
        lambda z: mpmath.exp(z) * mpmath.besselk(0, z),
        lambda z: mpmath.exp(z) * mpmath.besselk(1, z),
        lambda z: mpmath.besseli(0, z) / mpmath.besseli(1, z),
    )
    np.testing.assert_allclose([k0, k1, ratio], [complex(mpmath.diff(f, z)) for f in functions], rtol=1e-9)


def test_elementary_functions():
    generator = np.random.default_rng(0)
    z = 10 ** generator.uniform(-100, 100, 2000) * np.exp(1j * generator.uniform(-np.pi, np.pi, 2000))
    np.testing.assert_allclose(as_kernel(elementary.log)(z), np.log(z), rtol=1e-15, atol=1e-15)
    np.testing.assert_allclose(as_kernel(elementary.reciprocal)(z), 1 / z, rtol=1e-15)
    w = generator.uniform(-300, 300, 2000) + 1j * np.sinh(generator.uniform(-14, 14, 2000))
    np.testing.assert_allclose(as_kernel(elementary.exp)(w), np.exp(w), rtol=1e-15)


def test_both_parts_of_a_square_root_keep_their_digits():
    z = np.array([-1 + 1e-20j, -1 - 1e-20j, 1 + 1e-20j, 1e-20 - 1j, 3 + 4j])
    root = as_kernel(elementary.sqrt)(z)
    np.testing.assert_allclose([root.real, root.imag], [np.sqrt(z).real, np.sqrt(z).imag], rtol=1e-15)
