import mpmath
import numpy as np
from judge import MU0, Physics
from random_lines import inputs_of, random_lines
from support.backends import as_kernel

import wiresweep as ws
from wiresweep.kernels.conductors.internal import internal_impedance
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models.thin.impedances import hankel_coupling

RADIUS, SIGMA = 1e-3, 5.8e7
DIRECT = 1 / (np.pi * RADIUS**2 * SIGMA)


def impedance(frequency, **fields):
    wires = ws.Wires(**{"radius": RADIUS, "conductivity": SIGMA} | fields)
    return np.asarray(
        as_kernel(internal_impedance)(CrossSection(batch_of(frequency, wires, ws.Medium())[0]))
    )[0]


def test_against_the_kelvin_functions_in_zhang_and_jin():
    x = np.array([5, 10, 20])
    ratio = impedance(x**2 / (2 * np.pi * MU0 * SIGMA * RADIUS**2)) / DIRECT
    np.testing.assert_allclose(ratio, [2.04272 + 1.73740j, 3.79857 + 3.52025j, 7.32767 + 7.06393j], rtol=1e-5)


def test_direct_current_keeps_the_internal_inductance():
    frequency = np.array([0, 1e-9, 1e-3])
    value = impedance(frequency)
    np.testing.assert_allclose([value.real, value.imag], [[DIRECT] * 3, frequency * MU0 / 4], rtol=1e-13)


def test_a_magnetic_drude_wire_up_to_10_terahertz():
    frequency = np.geomspace(1e-3, 1e13, 33)

    @mpmath.workdps(40)
    def exact(f):
        omega = 2 * mpmath.pi * f
        sigma = SIGMA / (1 + 1j * omega * 2.5e-14)
        p = mpmath.sqrt(-1j * omega * MU0 * 100 * sigma)
        bessel = mpmath.besselj(0, p * RADIUS) / mpmath.besselj(1, p * RADIUS)
        return complex(p * bessel / (2 * mpmath.pi * RADIUS * sigma))

    value = impedance(frequency, permeability=100, relaxation_time=2.5e-14)
    expected = np.array([exact(f) for f in frequency])
    np.testing.assert_allclose([value.real, value.imag], [expected.real, expected.imag], rtol=1e-13)


def test_an_ideal_wire_has_none():
    assert not impedance([0, 1e3, 1e12], conductivity=np.inf).any()


def test_self_and_mutual_impedances_over_ground_in_a_lossy_medium():
    lines = random_lines(np.random.default_rng(3), 40, 3, ground=True)
    physics = Physics(lines)
    g = np.geomspace(1e-6, 20, 40) * np.exp(1j) / physics.images.max(axis=(1, 2))
    physics.internal *= 0
    expected = physics.system(g)[0] * (2 * np.pi * physics.admittance / g**2)[:, None, None]
    coupling = as_kernel(hankel_coupling)(CrossSection(batch_of(*inputs_of(lines))[0]), g).matrix
    np.testing.assert_allclose(coupling.transpose(2, 0, 1), expected, rtol=1e-12, atol=1e-13)
