"""Sheathed, buried and insulated cables with earth, against values from outside wiresweep."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special
from support.buried import CASES, assert_near, inputs_of, matrices

import wiresweep as ws

MU0, EPS0 = 1.25663706127e-6, 8.8541878188e-12
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
SOIL = ws.Medium(earth=ws.Earth(conductivity=0.01, permittivity=10))
XLPE, PE = ws.Layer(thickness=0.0176, permittivity=2.5), ws.Layer(thickness=3.5e-3, permittivity=2.3)
SHEATH = ws.Layer(thickness=1.5e-3, conductivity=3.5e7)


def cables(x=(-0.25, 0, 0.25), y=-1.2, layers=(XLPE, SHEATH, PE), **core):
    return ws.Wires(x=x, y=y, layers=list(layers), **{"radius": 0.01515, "conductivity": 4.9e7} | core)


@pytest.mark.parametrize("name", CASES)
def test_reference_values(name):
    case, inputs = CASES[name], inputs_of(CASES[name])
    tolerance, classical = case["tolerance"], ws.line_parameters(*inputs, model="telegraph")
    assert_near(classical.Z, matrices(case["Z"]), tolerance["Z"])
    assert_near(classical.Y, matrices(case["Y"]), tolerance["Y"])
    exact = ws.line_parameters(*inputs)
    assert_near(exact.Z, matrices(case["Z_proximity"]), tolerance["Z_proximity"])
    assert_near(
        exact.Y, matrices(case.get("Y_proximity", case["Y"])), tolerance.get("Y_proximity", tolerance["Y"])
    )
    for way, expected in case.get("bonded", {}).items():
        others = [k for k in classical.conductors if k not in case["cores"] + case["sheaths"]]
        key = {"both_ends": "earthed", "one_end": "open", "cross_bonded": "crossed"}[way]
        screens = {"earthed": others} | {key: case["sheaths"] + others * (key == "earthed")}
        for line, suffix in ((classical, ""), (exact, "_proximity")):
            bonded = line.bonded([[core] for core in case["cores"]], **screens)
            assert_near(bonded.Z, matrices(expected["Z" + suffix]), tolerance["bonded" + suffix])
            if "Z012" in expected:
                sequences = np.diagonal(bonded.sequence_impedance, axis1=1, axis2=2)
                assert_near(sequences, matrices(expected["Z012" + suffix]), tolerance["bonded" + suffix])
    if published := case.get("published"):
        bonded = classical.bonded(earthed=[k for k in classical.conductors if k not in case["cores"]])
        assert_near(bonded.Z, matrices(published["Z"]), published["tolerance"]["Z"])
        assert_near(bonded.Y.imag, matrices(published["Y"]).imag, published["tolerance"]["Y"])


@pytest.mark.slow
@pytest.mark.backends("jax")
@pytest.mark.parametrize("model, key", [("telegraph", "Z"), ("multipole", "Z_proximity")])
def test_compiled_kernels_meet_the_reference_too(model, key):
    case = CASES["a cable beside an overhead wire"]
    line = ws.line_parameters(*inputs_of(case), model=model)
    assert_near(line.Z, matrices(case[key]), case["tolerance"][key])


@pytest.mark.parametrize("name", [name for name, case in CASES.items() if "Z_exact" in case])
def test_there_is_a_warning_wherever_a_cable_is_too_thick_for_the_earth(name):
    frequency, *line = inputs_of(CASES[name])
    for one, exact in zip(frequency, matrices(CASES[name]["Z_exact"]), strict=True):
        with warnings.catch_warnings(record=True, action="always") as caught:
            found = np.asarray(ws.line_parameters(one, *line).Z)
        worst = abs(np.linalg.eigvals(np.linalg.solve(exact.real, found.real)) - 1).max()
        is_warned = any("taken as thin" in str(warning.message) for warning in caught)
        assert is_warned if worst > 0.02 else not is_warned or worst > 0.002, (one, worst)


@pytest.mark.parametrize("seed", range(4))
def test_the_earths_coupling_meets_pollaczeks_integral(seed):
    random = np.random.default_rng(seed)
    frequency, conductivity, across = 10 ** random.uniform([1, -3, -1], [6, -1, 1.5])
    x, y = [0, across, -across / 3], [-random.uniform(0.5, 3), -random.uniform(0.5, 3), random.uniform(2, 20)]
    wires = ws.Wires(x=x, y=y, radius=0.01, conductivity=5e7, layers=[PE])
    medium = ws.Medium(earth=ws.Earth(conductivity=conductivity, permittivity=10))
    found = ws.line_parameters(frequency, wires, medium, model="telegraph").Z[0] / (1j * frequency * MU0)
    omega = 2 * np.pi * frequency
    b = np.sqrt(1j * omega * MU0 * (conductivity + 9j * omega * EPS0))

    def integral(height, depth, apart):
        def integrand(at):
            below = np.sqrt(at * at + b * b)
            return 2 * np.exp(-at * height - below * depth) * np.cos(at * apart) / (at + below)

        ends = np.r_[0, np.geomspace(abs(b) / 100, 40, 60)]
        return sum(
            integrate.quad(integrand, *one, complex_func=True, epsabs=1e-13, limit=200)[0]
            for one in zip(ends, ends[1:], strict=False)
        )

    direct, image = (special.kv(0, b * np.hypot(across, y[0] + sign * y[1])) for sign in (-1, 1))
    expected = direct - image + integral(0, -y[0] - y[1], across), integral(y[2], -y[0], across / 3)
    assert_allclose(found[1:], expected, rtol=0, atol=2e-9)


@pytest.mark.parametrize("model", ["telegraph", "multipole"])
@pytest.mark.parametrize("medium", [None, ws.Medium(ground=True), SOIL])
def test_a_core_against_its_sheath_is_a_coax(model, medium):
    frequency = np.array([0, 50, 1e4, 1e6])
    line = ws.line_parameters(frequency, cables(x=0.0, y=1.0), medium, model=model)
    shield = ws.Shield(radius=0.03275, thickness=1.5e-3, conductivity=3.5e7)
    coax = ws.line_parameters(frequency, cables(0.0, 0.0, ()), ws.Medium(permittivity=2.5, shield=shield))
    loop = np.array([1, -1] if medium else [1])
    for name in "RL":
        assert_allclose(getattr(line, name) @ loop @ loop, np.ravel(getattr(coax, name)), rtol=1e-8)
    assert_allclose(line.C[:, 0, 0], coax.C.ravel(), rtol=1e-10)


def test_cables_may_differ_in_their_layers():
    layers = [
        ws.Layer(thickness=[0.0176, 0.002, 0], permittivity=2.5),
        ws.Layer(thickness=[1.5e-3, 0, 0], conductivity=3.5e7),
        ws.Layer(thickness=[1e-3, 1e-3, 0], permittivity=2.3),
        ws.Layer(thickness=[2e-3, 0, 0], strands=50, conductivity=5e6),
        ws.Layer(thickness=[2e-3, 0, 0], permittivity=2.3),
    ]
    line = ws.line_parameters(
        50.0, cables(x=[0, 0.3, 0], y=[-1, -1, 10], layers=layers), SOIL, model="telegraph"
    )
    plain = [ws.Layer(thickness=0.002, permittivity=2.5), ws.Layer(thickness=1e-3, permittivity=2.3)]
    insulated = ws.line_parameters(50.0, cables(0.3, -1, plain), SOIL, model="telegraph")
    bare = ws.line_parameters(50.0, cables(0.0, 10, ()), SOIL)
    assert line.conductors == (0, 1, 2, 3, 4)
    assert_allclose(np.diag(line.Z)[3:], [insulated.Z.item(), bare.Z.item()], rtol=1e-12)
    assert_allclose(np.diag(line.C)[3:], [insulated.C.item(), bare.C.item()], rtol=1e-7)


def test_metals_that_touch_are_one_tube():
    halves = [ws.Layer(thickness=one, conductivity=3.5e7) for one in (5e-4, 0.0, 1e-3)]
    frequency = np.array([0, 50, 1e4, 1e6])
    whole, parted = (
        ws.line_parameters(frequency, cables(layers=[XLPE, *metals, PE]), SOIL)
        for metals in ([SHEATH], halves)
    )
    assert_allclose(parted.R, whole.R, rtol=1e-9, atol=1e-15)
    assert_allclose(parted.L, whole.L, rtol=1e-9)


def test_the_standing_voltage_meets_the_rule_for_a_trefoil():
    """ωμ0/2π ln(2s/d), for a sheath of mean diameter d (IEEE Std 575)."""
    places = 0.3 / np.sqrt(3) * np.exp(1j * np.radians([210, 90, -30]))
    line = ws.line_parameters(50.0, cables(places.real, places.imag - 1.2), SOIL, model="telegraph")
    one_end = line.bonded(open=[1, 3, 5])
    assert_allclose(abs(one_end.standing_voltage()), 50 * MU0 * np.log(0.6 / 0.067), rtol=1e-3)
    assert_allclose(one_end.standing_voltage([1e3, 0, 0]), 1e3 * line.Z[1::2, 0], rtol=1e-12)
    with pytest.raises(ValueError, match="no wire is bonded at one end"):
        line.bonded(earthed=[1, 3, 5]).standing_voltage()


def test_an_earthing_conductor_takes_part_in_the_standing_voltage():
    line = ws.line_parameters(50.0, cables(x=[0, 0.3]), SOIL, model="telegraph")
    Z = np.asarray(line.Z)
    returning = -np.linalg.solve(Z[2:, 2:], Z[2:, 0])
    assert_allclose(line.bonded(earthed=[2, 3], open=[1]).standing_voltage(), Z[1, 0] + Z[1, 2:] @ returning)


@pytest.mark.parametrize(
    "screens, message",
    [
        ({"crossed": [1, 3], "earthed": [5]}, "crossed: expected three sheaths for each circuit, got 2"),
        ({"open": [1, 3], "earthed": [3, 5]}, "wire 3 is named twice"),
        ({"open": [1, 3, 6]}, "open: there is no wire 6"),
    ],
)
def test_mistakes_in_bonding_are_named(screens, message):
    with pytest.raises(ValueError, match=message):
        ws.line_parameters(50.0, cables(), SOIL, model="telegraph").bonded(**screens)


def ring(count=60, **metal):
    return ws.Layer(thickness=1.5e-3, strands=count, **metal or {"material": "copper"})


@pytest.mark.parametrize(
    "frequency, wires, status, message",
    [
        (50, cables(layers=[XLPE, SHEATH]), 4, "no insulation outside it"),
        (50, cables(y=[-1, -0.02, -1]), 4, "crosses the surface of the earth: wire 1 has y = -0.02 m"),
        (50, cables(x=[0, 0.075]), 4, "coatings overlap by up to 0.5 mm"),
        (50, cables(x=[0, 1, 1.06]), 4, "wires overlap"),
        (50, cables(layers=[XLPE, ring(150), PE]), 4, "more strands than fit"),
        (50, cables(layers=[ws.Layer(thickness=0, permittivity=2), SHEATH, PE]), 4, "no insulation under it"),
        (1e4, cables(x=[0, 4e3]), 3, "too wide for the earth's integrals"),
        (1e4, cables(layers=[XLPE, ring(), PE]), 1, "strands whose radius is 1.1 skin depths"),
        (50, cables(layers=[XLPE, ring(material="steel"), PE]), 1, "ring of magnetic strands"),
        (1e5, cables(x=[0, 3], y=[-1, 2]), 1, "electric coupling between wires in the air and buried ones"),
    ],
)
@pytest.mark.parametrize("model", ["telegraph", "multipole"])
def test_impossible_cables_get_a_status_and_doubtful_ones_a_warning(frequency, wires, status, message, model):
    with pytest.warns(ws.RangeWarning) as caught:
        assert ws.line_parameters(frequency, wires, SOIL, model=model).status == status
    assert any(message in str(one.message) for one in caught)


def test_a_sheath_that_vanishes_at_one_point_does_not_change_the_matrices_size():
    sheath = ws.Layer(thickness=[[1e-3], [0.0]], conductivity=3.5e7)
    with pytest.warns(ws.RangeWarning, match="a sheath has no thickness"):
        line = ws.line_parameters(50.0, cables(layers=[XLPE, sheath, PE]), SOIL)
    assert line.status.tolist() == [1, 4] and line.R.shape == (2, 6, 6)


@pytest.mark.parametrize(
    "wires, medium, model, cause",
    [
        (cables(y=0.0), None, None, "a sheathed wire"),
        (cables(layers=[PE]), SOIL, "telegraph", "insulation over earth or in it"),
        (cables(y=1.0, layers=()), SOIL, "multipole", "over earth multipole gives Z and Y alone"),
        (
            cables(layers=[ws.Layer(thickness=1e-3, permittivity=1e3, resistivity=300)]),
            None,
            None,
            "a semiconductor",
        ),
    ],
)
def test_full_wave_modes_are_refused_by_name(wires, medium, model, cause):
    with pytest.raises(ValueError, match=f"no full-wave modes or fields: {cause}"):
        ws.solve(50.0, wires, medium, model)


def test_a_pipeline_beside_a_tower_is_one_line():
    sheets = {
        "gmr": [0.012] * 3 + [0],
        "resistance": [7e-5] * 3 + [0],
        "conductivity": 5e6,
        "permeability": 250,
    }
    coating = ws.Layer(thickness=[0, 0, 0, 4e-3], permittivity=2.3)
    places = {"x": [-6, 0, 6, 40], "y": [20, 20, 20, -1.5], "radius": [0.015] * 3 + [0.3]}
    line = ws.line_parameters(
        50.0, ws.Wires(**places, **sheets, inner_radius=[0, 0, 0, 0.29], layers=[coating]), SOIL
    )
    alone = ws.line_parameters(
        50.0, ws.Wires(x=[-6, 0, 6], y=20, radius=0.015, gmr=0.012, resistance=7e-5), SOIL
    )
    assert_allclose(line.Z[:3, :3], alone.Z, rtol=1e-4)
    assert_allclose(line.C[:3, :3], alone.C, rtol=1e-4)
    # Carson and Clem's rule, for a return at a depth of 659 √(ρ/f).
    distances = np.hypot(40 - np.array([-6, 0, 6]), 21.5)
    assert_allclose(line.Z[3, :3], 50 * MU0 * (np.pi / 4 + 1j * np.log(659 * 2**0.5 / distances)), rtol=0.015)


@pytest.mark.slow
@pytest.mark.parametrize("model", ["telegraph", "multipole"])
def test_derivatives_meet_differences(model):
    import jax

    def resistance(sizes):
        sheath = ws.Layer(thickness=sizes[1], conductivity=3.5e7)
        wires = cables(
            sizes[0] * np.array([-1, 0, 1]), sizes[2] * np.array([-1, -1.3, 2]), [XLPE, sheath, PE]
        )
        line = ws.line_parameters(1e3, wires, SOIL, model=model).bonded(crossed=[1, 3, 5])
        return line.sequence_impedance[1, 1].real

    sizes = np.array([0.2, 1.5e-3, 0.5])
    steps = 1e-3 * np.diag(sizes)  # R hardly depends on the depth, so a finer step would show its rounding
    slopes = [(resistance(sizes + step) - resistance(sizes - step)) / (2 * step.sum()) for step in steps]
    assert_allclose(jax.grad(resistance)(sizes), slopes, rtol=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_random_circuits_meet_the_tolerance_of_proximity(seed):
    random = np.random.default_rng(seed)
    pitch = 0.0755 * (1 + 10 ** random.uniform(-2, 0.5, (10, 1)))
    places = pitch * np.exp(1j * random.uniform([0, 1.05, 3.2], [0.01, 2, 5], (10, 3))) * [1, 1, 0]
    sheath = ws.Layer(
        thickness=1.5e-3,
        conductivity=10 ** random.uniform(6.5, 7.7, (10, 1)),
        permeability=1 + 99 * (seed > 1),
    )
    wires = cables(places.real, places.imag + (-1) ** seed, [XLPE, sheath, PE])
    line = 10 ** random.uniform(1, 5, 10), wires, SOIL
    usual, tight = ws.line_parameters(*line), ws.line_parameters(*line, tolerance=1e-8)
    between_sheaths = np.array([0, 1, 0, 0, 0, -1])
    for name in "RLC":
        found, expected = (getattr(one, name) @ between_sheaths @ between_sheaths for one in (usual, tight))
        assert_allclose(found, expected, rtol=1e-5, equal_nan=False)


@pytest.mark.slow
def test_cables_pass_through_jit_and_vmap_with_the_wires_that_have_sheaths():
    import jax

    wires = cables(x=[0, 0.3], layers=[XLPE, ws.Layer(thickness=[1.5e-3, 0], conductivity=3.5e7), PE])
    frequency = np.array([50.0, 1e3])
    series = jax.jit(
        jax.vmap(lambda f, wires: ws.line_parameters(f, wires, SOIL, model="telegraph").Z, (0, None))
    )
    assert_allclose(
        series(frequency, wires), ws.line_parameters(frequency, wires, SOIL, model="telegraph").Z, rtol=1e-10
    )
