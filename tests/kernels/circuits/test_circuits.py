"""Against the chain matrix exp([[0, −Z], [−Y, 0]] ℓ), which is simple and overflows on a long line."""

import jax
import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm
from support.textbook import SQUARE, UNLIKE, line_matrices

import wiresweep as ws

FREQUENCIES = np.array([1.0, 1e3, 1e6, 3e8])
ONE = np.eye(3)
IDEAL = SQUARE | {"conductivity": np.full(4, np.inf)}
each_line = pytest.mark.parametrize(
    "wires", [UNLIKE, SQUARE, IDEAL], ids=["unlike", "double root", "triple root"]
)


def batch_of(wires):
    series, shunt = np.swapaxes([line_matrices(frequency, **wires) for frequency in FREQUENCIES], 0, 1)
    omega = 2 * np.pi * FREQUENCIES[:, None, None]
    return ws.LineParameters(FREQUENCIES, series.real, series.imag / omega, shunt.real, shunt.imag / omega)


def chain(wires, frequency, length):
    """V and I at the near end, from V and I at the far end."""
    series, shunt = line_matrices(frequency, **wires)
    return expm(length * np.block([[0 * ONE, series / 100], [100 * shunt, 0 * ONE]])) * np.kron(
        [[1, 100], [0.01, 1]], np.ones((3, 3))
    )


def end_voltages(wires, frequency, length, near, far, injected):
    """With admittance matrices at both ends, and currents injected at the near one."""
    voltage, current = np.split(chain(wires, frequency, length) @ np.vstack([ONE, far]), 2)
    far_voltage = np.linalg.solve(near @ voltage + current, injected)
    return voltage @ far_voltage, far_voltage


@each_line
def test_characteristic_impedance_is_the_passive_solution_of_zc_y_zc_equal_z(wires):
    line = batch_of(wires)
    impedance = np.asarray(line.characteristic_impedance)
    assert_allclose(impedance @ line.Y @ impedance, line.Z, rtol=1e-12)
    assert (impedance == impedance.mT).all()
    assert (np.linalg.eigvalsh(impedance.real) > 0).all()


def test_characteristic_impedance_with_impedances_14_decades_apart():
    wires = {
        "x": np.array([0, 0.2, 0.5, 0.9]),
        "y": np.zeros(4),
        "radius": np.array([5e-2, 1e-6, 1e-4, 3e-2]),
    }
    line = batch_of(wires | {"conductivity": np.array([6e7, 1e3, 1e5, 2e7])})
    with mpmath.workdps(50):
        series, shunt = mpmath.matrix(line.Z[0].tolist()), mpmath.matrix(line.Y[0].tolist())
        values, vectors = mpmath.eig(shunt * series)
        expected = shunt**-1 * vectors * mpmath.diag([mpmath.sqrt(value) for value in values]) * vectors**-1
    assert_allclose(line.characteristic_impedance[0], np.array(expected.tolist(), complex), rtol=1e-10)


@each_line
def test_s_parameters_match_the_chain_matrix(wires):
    for frequency, found in zip(FREQUENCIES, batch_of(wires).s_parameters(7.0, 75.0), strict=True):
        near, far = end_voltages(wires, frequency, 7.0, ONE / 75, ONE / 75, 2 * ONE / 75)
        assert_allclose(found, np.block([[near - ONE, far], [far, near - ONE]]), atol=1e-11)


@each_line
@pytest.mark.parametrize("length", [0.0, 1e-3, 1e3, 1e7])
def test_s_parameters_are_finite_reciprocal_and_passive(wires, length):
    found = np.asarray(batch_of(wires).s_parameters(length))
    rounding = 1e-12 + 1e-14 * length  # of the phase, which is up to 6 rad/m
    assert_allclose(found, found.mT, atol=rounding, equal_nan=False)
    gains = np.linalg.svd(found, compute_uv=False)
    assert gains.max() <= 1 + rounding
    if wires is IDEAL or length == 0:
        assert gains.min() >= 1 - rounding


def test_a_long_lossy_line_shows_its_characteristic_impedance_and_keeps_a_tiny_transmission():
    line = batch_of(UNLIKE)
    assert_allclose(line.input_impedance(1e9, 0.0), line.characteristic_impedance, rtol=1e-12)
    least = np.sqrt(np.linalg.eigvals(line.Z[3] @ line.Y[3])).real.min()
    passed = [abs(line.s_parameters(nepers / least)[3, 3, 0]) for nepers in (300, 400)]
    assert np.log(passed[0] / passed[1]) == pytest.approx(100, rel=1e-8)


@each_line
def test_input_impedance_and_reflection(wires):
    line = batch_of(wires)
    assert_allclose(
        line.input_impedance(7.0, line.characteristic_impedance), line.characteristic_impedance, rtol=1e-11
    )
    # Wire 1 shorted to the reference, 2 open, and 3 loaded: V1 = 0, I2 = 0 and V3 = Z I3.
    load = [0, np.inf, 30 + 40j]
    allowed = np.vstack([np.diag([0, 1, 30 + 40j]), np.diag([1, 0, 1])])
    impedance, reflection = line.input_impedance(7.0, load), line.reflection(7.0, load, 75.0)
    for point, frequency in enumerate(FREQUENCIES):
        voltage, current = np.split(chain(wires, frequency, 7.0) @ allowed, 2)
        assert_allclose(impedance[point], voltage @ np.linalg.inv(current), rtol=1e-7, atol=1e-10)
        assert_allclose(
            reflection[point], (voltage - 75 * current) @ np.linalg.inv(voltage + 75 * current), atol=1e-11
        )


def test_a_short_open_line_is_a_capacitor_with_a_third_of_the_resistance():
    line = ws.LineParameters(50.0, [[0.03]], [[1e-6]], [[0.0]], [[1e-11]])
    impedance = line.input_impedance(0.5, {})[0, 0]
    assert impedance.imag == pytest.approx(-1 / (2 * np.pi * 50 * 1e-11 * 0.5), rel=1e-12)
    assert impedance.real == pytest.approx(0.03 * 0.5 / 3, rel=1e-4)


@each_line
def test_crosstalk_into_a_floating_pair(wires):
    first, second = np.array([1.0, 0, 0]), np.array([0, 1.0, -1])
    source = np.array([50, 60, 70, 80 + 5j])
    near, far = {(0, 1): source, (2, 3): 120}, {(1, 0): 300, (2, 3): 90}
    found = batch_of(wires).crosstalk(7.0, near, far, aggressor=(1, 0), victim=(2, 3))
    for point in (1, 2, 3):
        admittances = (
            np.outer(first, first) / a + np.outer(second, second) / b
            for a, b in [(source[point], 120), (300, 90)]
        )
        expected = end_voltages(wires, FREQUENCIES[point], 7.0, *admittances, first / source[point])
        assert_allclose(
            [found.near[point], found.far[point]], np.array(expected) @ second, rtol=1e-7, atol=1e-13
        )


def test_derivatives_pass_through_a_multiple_root():
    line = batch_of(IDEAL)
    change = 1e-7 * np.array([[1.0, 0.3, 0], [0.3, -1, 0.2], [0, 0.2, 0.5]])  # splits the root

    def impedance(step):
        return ws.LineParameters(
            FREQUENCIES, line.R, line.L + step * change, line.G, line.C
        ).characteristic_impedance

    expected = (impedance(1e-4) - impedance(-1e-4)) / 2e-4
    assert_allclose(jax.jvp(impedance, (0.0,), (1.0,))[1], expected, rtol=1e-6, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda line: line.s_parameters(-1.0), "length"),
        (lambda line: line.s_parameters(1.0, 0.0), "port_impedance"),
        (lambda line: line.s_parameters(np.ones(3)), r"do not broadcast.*length \(3,\)"),
        (lambda line: line.input_impedance(1.0, [50, 50]), "load: expected one impedance, 3 of them"),
        (lambda line: line.input_impedance(1.0, {(0, 4): 50}), "wires 0 to 3"),
        (lambda line: line.input_impedance(1.0, {(1, "ground"): 50}), "wires 0 to 3"),
        (lambda line: line.input_impedance(1.0, {0: 50}), "two different wires"),
        (lambda line: line.input_impedance(1.0, {1: 0, 2: 0, (1, 2): 0}), "form a loop"),
        (lambda line: line.crosstalk(1.0, 50, 50, aggressor=(2, 3), victim=1), "aggressor"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call(batch_of(UNLIKE))
