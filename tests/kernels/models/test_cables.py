"""Layered metal, coax and causal insulation, against SciPy, scikit-rf and closed forms."""

import mpmath as mp
import numpy as np
import pytest
import skrf
from numpy.testing import assert_allclose
from scipy.constants import epsilon_0, mu_0, speed_of_light
from support.backends import as_kernel
from support.textbook import COPPER

import wiresweep as ws
from wiresweep.kernels.conductors.internal import internal_impedance
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of

INNER, OUTER, WALL = 0.45e-3, 1.475e-3, 0.15e-3


def layered_impedance(frequency, radii, metals):
    """E_z over the current, with I0 and K0 matched at each radius. A first radius above 0 is a bore."""
    with mp.workdps(60):
        field, current = mp.mpf(1), mp.mpf(0)
        for inner, outer, (sigma, mu) in zip(radii, radii[1:], metals, strict=False):
            q = mp.sqrt(2j * mp.pi * frequency * mu_0 * mu * sigma)

            def waves(r, q=q, sigma=sigma):
                turn = 2 * mp.pi * r * sigma / q
                return mp.matrix(
                    [
                        [mp.besseli(0, q * r), mp.besselk(0, q * r)],
                        [turn * mp.besseli(1, q * r), -turn * mp.besselk(1, q * r)],
                    ]
                )

            if inner:
                (a, b), (c, d) = waves(inner).tolist()
                field, current = waves(outer) * mp.matrix([d * field - b * current, a * current - c * field])
            else:
                field, current = waves(outer)[:, 0]
        return complex(field / current)


@pytest.mark.slow
@pytest.mark.backends("numpy", "jax")
def test_the_impedance_of_layered_metal_from_dc_to_terahertz():
    """A clad tube, a clad rod, and a rod whose layers have no thickness.

    The real and imaginary parts each count.
    """
    bores, cores, cladding, plating = [3e-4, 0, 0], [4e-4, 4e-4, 5e-4], [6e-5, 6e-5, 0], [5e-7, 5e-7, 0]
    metals = [(6e6, 100), (COPPER, 1), (1.4e7, 30)]
    layers = [
        ws.Layer(thickness=t, conductivity=s, permeability=mu)
        for t, (s, mu) in zip((cladding, plating), metals[1:], strict=True)
    ]
    wires = ws.Wires(
        x=[0, 1, 2], inner_radius=bores, radius=cores, conductivity=6e6, permeability=100, layers=layers
    )
    frequency = np.array([1e-9, 1, 5e3, 6e3, 4e4, 5e4, 1e7, 1e9, 1e12])
    found = as_kernel(lambda line: internal_impedance(CrossSection(line)))(
        batch_of(frequency, wires, ws.Medium())[0]
    )
    radii = np.c_[bores, np.cumsum([cores, cladding, plating], axis=0).T]
    exact = np.array([[layered_impedance(f, own.tolist(), metals) for f in frequency] for own in radii])
    assert_allclose(found.real, exact.real, rtol=1e-9)
    assert_allclose(found.imag, exact.imag, rtol=1e-9)
    in_parallel = 1 / (np.pi * np.diff(radii**2) @ [sigma for sigma, _ in metals])
    assert_allclose(found.real[:, 0], in_parallel, rtol=1e-12)


def coax(frequency, conductivity=COPPER, wall=COPPER, x=0.0):
    medium = ws.Medium(
        permittivity=2.25,
        loss_tangent=2e-4,
        shield=ws.Shield(radius=OUTER, thickness=WALL, conductivity=wall),
    )
    return frequency, ws.Wires(x=x, radius=INNER, conductivity=conductivity), medium


@pytest.mark.slow
def test_coax_is_scikit_rfs():
    band = skrf.Frequency(50, 2e10, 41, "Hz", "log")
    theirs = skrf.media.Coaxial(
        band, Dint=2 * INNER, Dout=2 * OUTER, epsilon_r=2.25, tan_delta=2e-4, sigma=COPPER, tout=WALL
    )
    line = ws.line_parameters(*coax(band.f))
    for name in "RLGC":
        assert_allclose(getattr(line, name)[:, 0, 0], getattr(theirs, name), rtol=1e-7)
    assert (line.reference, line.conductors) == ("shield", (0,))
    for end in ("shield", "ground"):
        assert_allclose(line.input_impedance(0, {(0, end): 75}), 75, rtol=1e-9)


def test_coax_at_dc_and_a_wire_that_crosses_the_shield():
    with pytest.warns(ws.RangeWarning, match="a wire is not inside the shield"):
        line = ws.line_parameters(*coax(0, x=np.array([[0], [1.2e-3]])))
    assert line.status.tolist() == [1, 4]
    b, c = OUTER, OUTER + WALL
    assert line.R[0, 0, 0] == pytest.approx((1 / INNER**2 + 1 / (c**2 - b**2)) / (np.pi * COPPER), rel=1e-12)
    in_wall = c**4 * np.log(c / b) / (c**2 - b**2) ** 2 - (3 * c**2 - b**2) / (4 * (c**2 - b**2))
    assert line.L[0, 0, 0] == pytest.approx(
        mu_0 / (2 * np.pi) * (0.25 + np.log(b / INNER) + in_wall), rel=1e-9
    )


@pytest.mark.slow
def test_an_ideal_eccentric_coax_has_the_closed_form_and_a_tem_mode():
    offset = np.array([0, 2e-4, 7e-4])
    inputs = coax(1e9, np.inf, np.inf, offset[:, None])
    line, logarithm = (
        ws.line_parameters(*inputs),
        np.arccosh((INNER**2 + OUTER**2 - offset**2) / (2 * INNER * OUTER)),
    )
    assert_allclose(line.L[:, 0, 0], mu_0 / (2 * np.pi) * logarithm, rtol=1e-5)
    assert_allclose(line.C[:, 0, 0], 2 * np.pi * epsilon_0 * 2.25 / logarithm, rtol=1e-5)
    modes = ws.solve(*coax(1e9, np.inf, np.inf), "multipole")
    assert (modes.status, modes.g) == (1, 0)


@pytest.mark.parametrize(("measured_at", "early"), [(1e9, False), (0, True)])
def test_a_step_does_not_arrive_before_it_can(measured_at, early):
    """No frequency up to 100 GHz is faster than 100 GHz, and the line has lost that by its end."""
    length, frequency = 1.0, np.arange(1, 2**13 + 1) * 1e11 / 2**13
    pair = ws.Wires(x=[0, 2e-5], radius=1e-6, conductivity=np.inf)
    medium = ws.Medium(permittivity=4, loss_tangent=0.02, measured_at=measured_at)
    line = ws.line_parameters(frequency, pair, medium, model="telegraph")
    gamma = np.sqrt(line.Z * line.Y)[:, 0, 0]
    impulse, time = np.fft.irfft(np.r_[1, np.exp(-gamma * length)]), np.arange(2**14) / 2e11
    earliest = length * gamma.imag[-1] / (2 * np.pi * frequency[-1])
    before = abs(impulse[(time > length / speed_of_light) & (time < earliest)].sum())
    assert before > 0.1 if early else before < 1e-3
    assert (line.C[-1] < 0.95 * line.C[0]).all() != early
