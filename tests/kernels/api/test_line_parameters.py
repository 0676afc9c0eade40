"""Published values are from C. R. Paul, Analysis of Multiconductor Transmission Lines, as quoted in the test
suites of EMToolbox and of OpenSEMBA's tulip."""

import jax
import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.textbook import COPPER, UNLIKE, differences, gammas, line_matrices

import wiresweep as ws
from wiresweep.kernels.warning import RangeWarning

MIL = 25.4e-6
RIBBON = {"x": 50 * MIL * np.arange(3), "radius": 7.5 * MIL, "conductivity": np.inf}
FREQUENCIES = np.logspace(-3, 8, 12)


def printed(matrix, scale, digits):
    """The upper triangle, rounded as a book prints it."""
    return [
        float(f"{value * scale:.{digits}g}") for value in np.asarray(matrix)[np.triu_indices(len(matrix))]
    ]


@pytest.mark.filterwarnings("ignore:wires 0 and 1 are close")
def test_wide_spacing_ribbon_is_problem_5_4():
    line = ws.line_parameters(1e6, ws.Wires(**RIBBON), reference=1, model="telegraph")
    assert line.conductors == (0, 2)
    assert printed(line.L, 1e6, 3) == [0.759, 0.241, 0.759]
    assert printed(line.C, 1e12, 3) == [16.3, -5.17, 16.3]
    assert not line.R.any()
    assert not line.G.any()


def test_two_wires_over_ground_are_problem_5_7():
    wires = ws.Wires(x=[0, 0.02], y=0.02, radius=0.04064e-2, conductivity=np.inf)
    line = ws.line_parameters(1e6, wires, ws.Medium(ground=True), model="telegraph")
    assert (line.reference, line.conductors) == ("ground", (0, 1))
    assert printed(line.L, 1e6, 3) == [0.918, 0.161, 0.918]
    assert printed(line.C, 1e12, 3) == [12.5, -2.19, 12.5]


def test_ribbon_with_proximity_is_table_5_5_bare_and_insulated():
    wires = ws.Wires(**RIBBON, coating_thickness=[[0], [10 * MIL]], coating_permittivity=3.5)
    line = ws.line_parameters(1e6, wires, reference=0, model="multipole")
    assert printed(line.L[0], 1e6, 5) == printed(line.L[1], 1e6, 5) == [0.74850, 0.50770, 1.0154]
    assert printed(line.C[0], 1e12, 5) == [22.494, -11.247, 16.581]
    assert_allclose(line.C[1] * 1e12, [[37.432, -18.716], [-18.716, 24.982]], rtol=1e-3)


@pytest.mark.parametrize(("ground", "reference"), [(False, 0), (False, 2), (True, 0)])
def test_eigenvalues_of_zy_are_the_telegraph_modes(ground, reference):
    medium = ws.Medium(
        permittivity=2.3, loss_tangent=1e-3, conductivity=1e-9, permeability=1.5, ground=ground
    )
    line = ws.line_parameters(FREQUENCIES, ws.Wires(**UNLIKE), medium, reference, "telegraph")
    modes = ws.solve(FREQUENCIES, ws.Wires(**UNLIKE), medium, "telegraph")
    for series, shunt, gamma in zip(*jax.device_get((line.Z, line.Y, modes.gamma)), strict=True):
        assert_allclose(gammas(series, shunt), gamma[np.argsort(-gamma.real)], rtol=1e-13)


def test_eigenvalues_of_zy_are_the_full_wave_l_modes_but_for_their_net_current():
    line = ws.line_parameters(FREQUENCIES, ws.Wires(**UNLIKE), model="telegraph")
    modes = jax.device_get(ws.solve(FREQUENCIES, ws.Wires(**UNLIKE)))
    for point in range(len(FREQUENCIES)):
        found = gammas(line.Z[point], line.Y[point])
        for gamma, currents in zip(modes.gamma[point, :3], modes.currents[point, :3], strict=True):
            share = abs(currents.sum()) / abs(currents).sum()
            assert share < 0.1
            assert abs(found / gamma - 1).min() < share


@pytest.mark.slow
def test_an_insulated_pair_has_one_gamma_and_one_impedance_in_circuit_and_field():
    radius, pitch = 0.25e-3, 1.5e-3
    wires = ws.Wires(
        x=[0, pitch], radius=radius, material="copper", coating_thickness=radius, coating_permittivity=3
    )
    line = ws.line_parameters(1e8, wires, order=8)
    modes = ws.solve(1e8, wires, model="multipole", order=8)
    gamma = np.sqrt(line.Z * line.Y)[0, 0]
    assert_allclose([gamma.real, gamma.imag], [modes.gamma[0].real, modes.gamma[0].imag], rtol=1e-4)

    # The voltage across coating, gap and coating, by the midpoint rule in more places than one block holds.
    step = (pitch - 2 * radius) / 3000
    x = radius + step * (np.arange(3000) + 0.5)
    field = ws.fields(1e8, wires, model="multipole", x=x, y=0, mode=0, modes=modes, order=8)
    impedance = field.E[:, 0].sum() * step / modes.currents[0, 0]
    assert_allclose(impedance, line.characteristic_impedance[0, 0], rtol=1e-4)


def test_matrices_match_the_textbook_and_a_bad_point_is_alone():
    frequencies = np.where(np.arange(12) == 3, -1, FREQUENCIES)
    with pytest.warns(RangeWarning, match="1 of 12 points cannot exist"):
        line = ws.line_parameters(frequencies, ws.Wires(**UNLIKE), model="telegraph")
    for point in (0, 2, 4, 11):
        series, shunt = line_matrices(frequencies[point], **UNLIKE)
        assert_allclose(line.R[point], series.real, rtol=1e-9)
        assert_allclose(line.Z[point], series, rtol=1e-9)
        assert_allclose(line.Y[point], shunt, rtol=1e-9)
    assert all(
        np.isnan(matrix[3]).all()
        for matrix in (line.R, line.L, line.G, line.C, line.characteristic_impedance)
    )


@pytest.mark.slow
def test_gradient_of_crosstalk_matches_differences():
    @jax.jit
    @jax.value_and_grad
    def crosstalk(scale):
        wires = ws.Wires(x=scale * np.array([0, 0.01, 0.03]), radius=1e-3 / scale, conductivity=COPPER)
        line = ws.line_parameters(1e7 * scale, wires, model="telegraph")
        return abs(line.crosstalk(3 * scale, 50 * scale, {1: 200, 2: np.inf}, aggressor=1, victim=2).far)

    assert crosstalk(1.0)[1] == pytest.approx(differences(lambda scale: crosstalk(scale)[0], 1.0), rel=1e-6)


@pytest.mark.filterwarnings("ignore:wires 0 and 1 are close")
def test_a_line_that_is_not_small_warns_with_the_numbers():
    with pytest.warns(
        RangeWarning, match=r"At 3e\+10 Hz it is 0\.292 wavelengths wide \(0\.002921 m, .* 0\.009993 m"
    ):
        ws.line_parameters(3e10, ws.Wires(**RIBBON), reference=1, model="telegraph")


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"model": "hankel"}, "no voltages"),
        ({}, {"reference": 3}, "from 0 to 2"),
        ({}, {"reference": 1.0}, "from 0 to 2"),
        ({"x": 0}, {}, "return path"),
        ({"y": 1}, {"medium": ws.Medium(ground=True), "reference": 1}, "ground plane is the reference"),
        ({"coating_thickness": MIL, "coating_permittivity": 2}, {"model": "telegraph"}, "multipole"),
    ],
)
def test_mistakes_are_named(changes, options, message):
    with pytest.raises(ValueError, match=message):
        ws.line_parameters(1e6, ws.Wires(**RIBBON | changes), **options)


def touching_pair(spacing):
    coating = {"coating_thickness": (spacing - 0.511e-3) / 2, "coating_permittivity": 2.3}
    return ws.Wires(x=spacing * np.arange(2), diameter=0.511e-3, material="copper", **coating)


@pytest.mark.slow
def test_the_order_is_chosen_under_grad_and_questioned_under_jit():
    def impedance(spacing):
        return ws.line_parameters(1e8, touching_pair(spacing)).characteristic_impedance[0, 0].real

    slope = jax.grad(impedance)(0.82e-3)
    assert slope == pytest.approx(differences(impedance, 0.82e-3) / 0.82e-3, rel=1e-6)
    assert slope == pytest.approx(1.35e5, abs=0.05e5)
    with pytest.warns(RangeWarning, match="order cannot be chosen.*Pass order="):
        jax.eval_shape(impedance, 0.82e-3)


@pytest.mark.slow
def test_an_order_that_is_too_low_gets_a_status_and_the_mend():
    with pytest.warns(RangeWarning, match="order 12 is too low for 1 of 1 points") as caught:
        line = ws.line_parameters(1e8, touching_pair(0.82e-3), order=12)
    assert line.status == ws.Status.NOT_CONVERGED and np.isnan(line.C).all()
    mend = int(str(caught[0].message).rpartition("=")[2])
    assert ws.line_parameters(1e8, touching_pair(0.82e-3), order=mend).status == ws.Status.SOLVED


@pytest.mark.parametrize(
    ("spacing", "height", "fault"),
    [
        (0.799e-3, 1, r"coatings overlap by up to 0\.001 mm"),
        (0.4e-3, 1, "wires overlap"),
        (1, 0.398e-3, r"a coating reaches up to 0\.002 mm into the ground plane"),
        (1, 0.2e-3, "a wire is not above the ground plane"),
    ],
)
def test_a_fault_of_the_coatings_alone_is_told_from_one_of_the_metal(spacing, height, fault):
    coating = {"coating_thickness": 0.15e-3, "coating_permittivity": 2.3}
    wires = ws.Wires(x=[0, spacing], y=height, radius=0.25e-3, conductivity=COPPER, **coating)
    with pytest.warns(RangeWarning, match=rf"cannot exist \({fault}\)"):
        assert ws.line_parameters(1e6, wires, ws.Medium(ground=True)).status == ws.Status.INVALID_POINT
