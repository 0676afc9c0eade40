"""Strands, roughness, braid and twist, against exact forms that were worked out apart from wiresweep."""

import json
from pathlib import Path

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose

import wiresweep as ws

MU0 = 1.25663706127e-6
CASES = json.loads((Path(__file__).parent / "data" / "built.json").read_text())["cases"]
pytestmark = pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
TUBE = ws.Medium(material="PE", shield=ws.Shield(radius=1.5e-3, thickness=2e-4, material="copper"))
BRAID = {"carriers": 16, "ends": 7, "diameter": 1.25e-4, "angle": 0.47}
INSULATED = {"radius": 2.5e-4, "material": "copper", "layers": [ws.Layer(diameter=9e-4, material="PE")]}


def metal_and_layers(layers):
    core, *outside = layers
    kept = [{key: value for key, value in one.items() if key != "radius"} for one in layers]
    return (
        2 * core["radius"],
        kept[0],
        [ws.Layer(diameter=2 * one["radius"], **own) for one, own in zip(outside, kept[1:], strict=True)],
    )


def line_of(given):
    first, shield = given["wires"][0], given["shield"]
    diameter, metal, layers = metal_and_layers(first["layers"])
    size = (
        {"strands": first["strands"], "strand_diameter": diameter}
        if first["strands"] > 1
        else {"diameter": diameter}
    )
    wires = ws.Wires(
        **{key: [one[key] for one in given["wires"]] for key in "xy"}, **size, **metal, layers=layers
    )
    if shield and (braid := shield["braid"]):
        diameter, metal, layers = metal_and_layers(braid["layers"])
        braid = ws.Braid(diameter=diameter, **{key: braid[key] for key in ("carriers", "ends", "angle")})
        shield = ws.Shield(radius=shield["radius"], **metal, layers=layers, braid=braid)
    elif shield:
        shield = ws.Shield(**shield)
    twist = [ws.Twist(wires=(2 * k, 2 * k + 1), lay=lay) for k, lay in enumerate(given["lay_lengths"] or ())]
    medium = ws.Medium(**given["medium"], shield=shield)
    return ws.line_parameters(np.array(given["frequencies"]), wires, medium, twist=twist)


def differential(line, name, first=0):
    """Z_d or Y_d, by parts."""
    count = line.conductors[-1] + 1
    signs = np.eye(count)[first] - np.eye(count)[first + 1] if count > 1 else np.ones(1)
    if name in "GC" and count > 1:
        signs = (signs - signs[0] * (line.reference == 0)) / 2
    weights = signs[list(line.conductors)]
    return np.einsum("k,...kj,j->...", weights, np.asarray(getattr(line, name)), weights)


@pytest.mark.parametrize("case", [pytest.param(one, id=one["name"]) for one in CASES])
def test_reference_values(case):
    line = line_of(case["inputs"])
    for name in "RLGC":
        found = np.transpose([differential(line, name, 2 * k) for k in range(len(case[name][0]))])
        assert_allclose(found, case[name], rtol=case["tolerance"][name], err_msg=name)
        is_exact = "steel" in case["name"] and name in "RL"  # to order 4 here, and to order 12 there
        assert_allclose(found, case["model"][name], rtol=1e-3 if is_exact else 2e-4, err_msg=name)


@pytest.mark.parametrize("count", [7, 19, 37])
@pytest.mark.parametrize("metal, conductivity", [("copper", 5.8e7), ("steel", 6.99e6)])
def test_strands_have_their_resistance_at_dc(count, metal, conductivity):
    wires = ws.Wires(x=[0, 0.01], strands=count, strand_diameter=2e-4, material=metal)
    for model in ("telegraph", "multipole"):
        line = ws.line_parameters([0.0, 0.01], wires, model=model)
        assert_allclose(line.R.ravel(), 2 / (count * conductivity * np.pi * 1e-8), rtol=1e-9)
        assert_allclose(line.L[0], line.L[1], rtol=1e-7)


def every_strand(count, spacing, radius, **metal):
    """A pair in which each strand is a wire of its own, with a gap of a millionth between them."""
    rings = [0j, *(2 * k * np.exp(2j * np.pi * np.arange(6 * k) / (6 * k) + 0.26j) for k in (1, 2, 3))]
    one = np.hstack(rings)[:count] * radius * (1 + 1e-6)
    places = np.concatenate([one, one + spacing])
    return ws.Wires(x=places.real, y=places.imag, radius=radius, **metal)


@pytest.mark.parametrize("count", [7, pytest.param(19, marks=pytest.mark.slow)])
def test_magnetic_strands_in_a_pair_meet_every_strand_solved(count):
    from wiresweep.kernels.geometry.section import CrossSection
    from wiresweep.kernels.inputs.batch import batch_of
    from wiresweep.kernels.models.multipole.static import multipoles, potentials

    frequency, spacing = np.array([1e3, 1e5, 1e7]), {7: 9e-4, 19: 1.5e-3}[count]
    metal = {"material": "steel", "layers": [ws.Layer(thickness=2e-5, material="copper")]}
    strands = every_strand(count, spacing, 1e-4, material="steel")
    strands = ws.Wires(x=strands.x, y=strands.y, radius=8e-5, **metal)
    section = CrossSection(batch_of(frequency, strands, ws.Medium())[0])
    expansion = multipoles.Multipoles(section, multipoles.Expansion(8, False))
    each = np.moveaxis(
        potentials.magnetic_potential(expansion, potentials.metals_of(section, 8)).matrix, -1, 0
    )
    joined = np.kron(np.eye(2), np.ones((count, 1)))
    loop = np.linalg.inv(joined.T @ np.linalg.inv(each) @ joined) @ [1, -1] @ [1, -1] * 1j * frequency * MU0
    wires = ws.Wires(x=[0, spacing], strands=count, strand_diameter=1.6e-4, **metal)
    found = ws.line_parameters(frequency, wires).Z.ravel()
    assert_allclose(found.real, loop.real, rtol=4e-3)
    assert_allclose(found.imag, loop.imag, rtol=2e-3)


def test_each_wire_keeps_its_own_build():
    builds = {
        "strands": [1, 7, 19, 37],
        "strand_diameter": 2e-4,
        "material": ["steel", "copper", "steel", "tin"],
    }
    plated = {"y": 0.01, "layers": [ws.Layer(thickness=2e-6, material="silver")], "roughness": 1e-6}
    frequency, ground = np.array([1e3, 1e7]), ws.Medium(ground=True)
    together = ws.line_parameters(
        frequency, ws.Wires(x=np.arange(4.0), **builds, **plated), ground, model="telegraph"
    )
    for k, (count, metal) in enumerate(zip(builds["strands"], builds["material"], strict=True)):
        size = {"strands": count, "strand_diameter": 2e-4} if count > 1 else {"diameter": 2e-4}
        alone = ws.line_parameters(
            frequency, ws.Wires(material=metal, **size, **plated), ground, model="telegraph"
        )
        assert_allclose(together.Z[:, k, k], alone.Z.ravel(), rtol=1e-11)


@pytest.mark.parametrize("height", [1e-8, 3e-7, 5e-6])
def test_roughness_follows_the_causal_law(height):
    def added(frequency, radius):
        q = mpmath.sqrt(2j * mpmath.pi * frequency * MU0 * 5.8e7)
        u = mpmath.sqrt(0.7) * q * height
        excess = (2 * mpmath.log(1 + u) - mpmath.log(1 + u * u) + 2 * mpmath.atan(u)) / mpmath.pi
        return complex(excess * q / 5.8e7 / (2 * mpmath.pi * radius))

    def series(of_wire, of_shield):
        shield = ws.Shield(radius=1.5e-3, material="copper", roughness=of_shield)
        wire = ws.Wires(radius=5e-4, material="copper", roughness=of_wire)
        return np.ravel(ws.line_parameters(frequency, wire, ws.Medium(shield=shield)).Z)

    frequency = np.array([1e5, 1e8, 1e10])
    smooth = series(None, None)
    assert_allclose(series(height, None) - smooth, [added(one, 5e-4) for one in frequency], rtol=1e-7)
    assert_allclose(series(0.0, height) - smooth, [added(one, 1.5e-3) for one in frequency], rtol=1e-7)
    depths = height * np.sqrt(np.pi * 1e10 * MU0 * 5.8e7)
    published = 1 + 2 / np.pi * np.arctan(1.4 * depths**2)
    assert series(height, height)[-1].real / smooth[-1].real == pytest.approx(published, rel=1e-3)


def test_a_lining_of_the_shield_is_what_the_field_meets():
    def line(**shield):
        medium = ws.Medium(shield=ws.Shield(radius=1.5e-3, **shield))
        return ws.line_parameters([0.0, 1e10], ws.Wires(radius=5e-4, conductivity=np.inf), medium)

    layers = [ws.Layer(thickness=3e-6, material="nickel"), ws.Layer(thickness=1e-5, material="silver")]
    lined = line(thickness=1e-4, material="brass", layers=layers)
    areas = np.pi * np.diff(np.cumsum([1.5e-3, 1e-5, 3e-6, 1e-4]) ** 2)
    assert_allclose(lined.R[0], 1 / (areas @ [6.3e7, 1.431e7, 1.57e7]), rtol=1e-9)
    assert_allclose(lined.Z[1], line(material="silver").Z[1], rtol=1e-9)


def test_a_braid_has_the_resistance_of_its_wires_at_dc():
    tin = [ws.Layer(thickness=1e-6, material="tin")]
    shield = ws.Shield(radius=1.5e-3, material="copper", layers=tin, braid=ws.Braid(**BRAID))
    line = ws.line_parameters(0.0, ws.Wires(radius=5e-4, conductivity=np.inf), ws.Medium(shield=shield))
    one_wire = np.pi * (5.8e7 * 6.25e-5**2 + 9.17e6 * (6.35e-5**2 - 6.25e-5**2))
    assert_allclose(line.R, 1 / (112 * np.cos(0.47) * one_wire), rtol=1e-9)


BUILDS = {
    "strands": {"strands": 19, "strand_diameter": 1e-4, "material": "copper"},
    "rough": {"radius": 2.5e-4, "material": "copper", "roughness": 1e-6},
    "magnetic": {"strands": 7, "strand_diameter": 1.6e-4, "material": "nickel", "roughness": 5e-7},
}


@pytest.mark.parametrize("build", BUILDS)
@pytest.mark.parametrize("shielded", [False, True])
def test_the_full_wave_agrees_with_the_quasi_static_stage(build, shielded):
    wires = ws.Wires(x=[-5e-4, 5e-4], **BUILDS[build], layers=[ws.Layer(diameter=8e-4, material="PE")])
    shield = ws.Shield(radius=1.5e-3, material="copper", roughness=1e-6, braid=ws.Braid(**BRAID))
    medium, frequency = ws.Medium(shield=shield if shielded else None), np.array([1e4, 1e7, 1e9])
    in_full = ws.solve(frequency, wires, medium, order=12, tolerance=1e-5).gamma
    staged = ws.solve(frequency, wires, medium).gamma
    assert_allclose(staged, in_full, rtol=1e-5)
    assert_allclose(staged.real, in_full.real, rtol=1e-5)


@pytest.mark.backends("numpy", pytest.param("jax", marks=pytest.mark.exhaustive))
@pytest.mark.parametrize("build", BUILDS)
def test_the_thin_models_agree_on_a_wide_pair(build):
    wires, frequency = ws.Wires(x=[0, 0.1], **BUILDS[build]), np.array([1e4, 1e6])
    exact = ws.solve(frequency, wires, model="multipole", backend="numpy").gamma[:, 0]
    for model in ("hankel", "lecher"):
        found = ws.solve(frequency, wires, model=model, group_velocity=model == "lecher").gamma[:, 0]
        assert_allclose(found.real, exact.real, rtol=1e-4)


@pytest.mark.slow
def test_derivatives_meet_differences():
    import jax

    def coax(sizes):
        strand, rough, wire, angle = sizes
        braid = ws.Braid(carriers=16, ends=7, diameter=wire, angle=angle)
        medium = ws.Medium(shield=ws.Shield(radius=1.5e-3, material="copper", braid=braid, roughness=rough))
        wires = ws.Wires(strands=7, strand_diameter=strand, material=["steel"], roughness=rough)
        return ws.line_parameters(2e6, wires, medium).R.sum()

    def twisted(sizes):
        wires = ws.Wires(
            x=sizes[0] * np.array([-0.5, 0.5]), y=2e-3, strands=7, strand_diameter=sizes[1], material="copper"
        )
        line = ws.line_parameters(1e7, wires, ws.Medium(ground=True), twist=[ws.Twist(lay=sizes[2])])
        return line.differential_gamma(0, 1).real

    for function, sizes in ((coax, [3e-4, 1e-6, 1.25e-4, 0.47]), (twisted, [1e-3, 1.6e-4, 0.015])):
        steps = 1e-4 * np.diag(sizes)
        slopes = [(function(sizes + step) - function(sizes - step)) / (2 * step.sum()) for step in steps]
        assert_allclose(jax.jacfwd(function)(np.array(sizes)), slopes, rtol=2e-4)


def test_sizes_are_read_as_the_trade_writes_them():
    wires = ws.Wires(x=[0, 1, 2], diameter=["7/32 AWG", "19/0.18 mm", "4/0 AWG"], material="copper")
    assert wires.strands.tolist() == [7, 19, 1]
    assert_allclose(wires.strand_diameter, [2.019e-4, 1.8e-4, 11.684e-3], rtol=1e-3)
    insulated = ws.Wires(
        diameter="7/0.2 mm", material="copper", layers=[ws.Layer(diameter="1 mm", material="PE")]
    )
    assert insulated.layers[0].thickness == pytest.approx(2e-4)


@pytest.mark.parametrize(
    "make, message",
    [
        (lambda: ws.Wires(diameter="10/30 AWG", material="copper"), "7, 19 or 37 strands, got 10"),
        (lambda: ws.Wires(strands=7, diameter=1e-3, material="copper"), "size is its strand_diameter"),
        (lambda: ws.Wires(strand_diameter=1e-3, material="copper"), "strands: missing"),
        (lambda: ws.Braid(carriers=16, ends=7, diameter=1e-4), "angle: missing"),
        (lambda: ws.Shield(radius=1, thickness=1, material="tin", braid=ws.Braid(**BRAID)), "its thickness"),
        (lambda: ws.Shield(radius=1, material="tin", layers=INSULATED["layers"]), "layers are of metal"),
        (lambda: ws.Twist(wires=(0, 1, 2), lay=0.01), "two wires"),
        (lambda: ws.Twist(), "lay: missing"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        make()


def braided(material="copper", layers=(), **changes):
    shield = ws.Shield(radius=1.5e-3, material=material, layers=layers, braid=ws.Braid(**BRAID | changes))
    return ws.Wires(radius=4e-4, material="copper"), ws.Medium(shield=shield), ()


def pairs(x, lays, medium=None, **changes):
    twist = [ws.Twist(wires=(2 * k, 2 * k + 1), lay=lay) for k, lay in enumerate(lays)]
    return ws.Wires(x=1e-3 * np.array(x), **INSULATED | changes), medium, twist


def stranded(**wires):
    return ws.Wires(**{"strands": 7, "strand_diameter": 2e-4, "material": "copper"} | wires), TUBE, ()


@pytest.mark.parametrize(
    "line, status, message",
    [
        (braided(ends=10), 4, "more wires than fit on its core: they would cover 1.1 times"),
        (braided("steel"), 4, "braid's wires are magnetic"),
        (braided(diameter=2e-5, layers=[ws.Layer(thickness=4e-5, material="tin")]), 4, "plating of a braid"),
        (braided(angle=27), 4, "a bare number is in radians"),
        (stranded(strands=8), 4, "number of strands is not 1, 7, 19 or 37"),
        (stranded(x=[0, 5.9e-4]), 4, "wires overlap"),
        (pairs([0, 0, 1, 1], [0.01, 0.02], y=[0, 1e-3, 0, 1e-3]), 4, "meets another wire as it turns"),
        (pairs([0, 1, 3, 4], [0.02, 0.02]), 4, "the same lay"),
        (pairs([0, 1], [0.02], ws.Medium(ground=True), y=6e-4), 4, "meets the ground plane as it turns"),
        (pairs([0, 1], [0.02], material=["copper", "tin"]), 4, "two wires of a twisted pair differ"),
        (braided(ends=4), 1, "the braid has a fill of 0.44"),
        (braided(angle=0.3), 1, "an angle of 17.2°"),
        (stranded(x=[0, 6.5e-4]), 1, "at 1.08 times the radius of its strands"),
        (stranded(roughness=5e-6), 1, "wire 0 has a roughness of 0.76 skin depths"),
        (pairs([0, 1], [0.008]), 1, "a lay of 8 spacings"),
        (pairs([0, 3], [0.08]), 1, "radius is 0.083 of their spacing"),
    ],
)
def test_impossible_builds_get_a_status_and_doubtful_ones_a_warning(line, status, message):
    with pytest.warns(ws.RangeWarning) as caught:
        assert ws.line_parameters(1e8, *line[:2], twist=line[2]).status == status
    assert [message in str(one.message) for one in caught] == [True]


@pytest.mark.backends("numpy", pytest.param("jax", marks=pytest.mark.exhaustive))
def test_twist_is_the_same_by_every_way_and_against_any_reference():
    wires, _, twist = pairs([0, 1, 3], [np.array([[0.015], [-1.0], [0.03]])])
    frequency = np.array([0.0, 1e8])
    staged = ws.line_parameters(frequency, wires, twist=twist)
    at_one_order = ws.line_parameters(frequency, wires, reference=2, twist=twist, order=16)
    assert staged.status.tolist() == at_one_order.status.tolist() == [[1, 1], [4, 4], [1, 1]]
    assert_allclose(staged.gamma, at_one_order.gamma, rtol=2e-5)
    assert_allclose(staged.differential_gamma(0, 1), at_one_order.differential_gamma(1, 0), rtol=2e-5)
    assert np.isclose(staged.gamma[0, 1], staged.differential_gamma(0, 1)[0, 1], rtol=1e-10).sum() == 1
    one_wire = np.sqrt(1 + (np.pi / 15) ** 2) / (5.8e7 * np.pi * 2.5e-4**2)
    assert_allclose(np.diag(at_one_order.R[0, 0]) - at_one_order.R[0, 0, 0, 1], one_wire, rtol=1e-9)


def test_crosstalk_between_twisted_pairs_is_refused_and_not_zero():
    wires, _, twist = pairs([0, 1, 3, 4], [0.015, 0.02])
    line, ends = ws.line_parameters(1e7, wires, twist=twist), {(0, 1): 100, (2, 3): 100}
    for refusing in (line, line.bonded()):
        with pytest.raises(ValueError, match="crosstalk: wires 0 and 1 are twisted"):
            refusing.crosstalk(10, ends, ends, aggressor=(0, 1), victim=(2, 3))
    with pytest.warns(ws.RangeWarning, match="not predictions"):
        line.s_parameters(10)


def test_any_two_of_many_pairs_meet_in_every_position():
    from wiresweep.kernels.geometry.twist import turns_for

    for count, sections in ((1, 3), (2, 9), (4, 9), (5, 27), (13, 27)):
        steps = np.round(turns_for(count) / (np.pi / 3)).astype(int)
        assert steps.shape == (sections, count)
        for first, second in zip(*np.triu_indices(count, 1), strict=True):
            assert np.bincount(3 * steps[:, first] + steps[:, second]).tolist() == [sections // 9] * 9


@pytest.mark.parametrize(
    "seed", [0, 1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
)
def test_random_builds_meet_the_tolerance(seed):
    random = np.random.default_rng(seed)

    def spread(low, high):
        return np.exp(random.uniform(np.log(low), np.log(high), (12, 1)))

    count, strand = random.choice([1, 7, 19, 37], (12, 1)), spread(3e-5, 3e-4)
    layers = [
        ws.Layer(thickness=strand * spread(1e-3, 0.05), material=random.choice(["tin", "silver", "nickel"])),
        ws.Layer(diameter=(outer := strand * np.sqrt((4 * count - 1) / 3) * spread(1.6, 3)), material="PE"),
    ]
    core = {
        "strands": count,
        "strand_diameter": strand,
        "material": "copper",
        "roughness": spread(1e-8, 2e-6),
    }
    wires = ws.Wires(x=outer * spread(1.1, 1.3) * [-0.5, 0.5], **core, layers=layers)
    braid = ws.Braid(**BRAID | {"diameter": outer[:, 0] / 8})
    shield = ws.Shield(radius=1.6 * outer[:, 0], material="copper", roughness=1e-6, braid=braid)
    line = spread(1e3, 5e9)[:, 0], wires, ws.Medium(shield=shield if seed % 2 else None)
    staged, in_full = ws.solve(*line).gamma, ws.solve(*line, order=16, tolerance=1e-6).gamma
    assert_allclose(staged, in_full, rtol=1e-5, equal_nan=False)
    assert_allclose(staged.real, in_full.real, rtol=1e-5)


def test_every_limit_has_a_bit_of_the_flags():
    from wiresweep.plan.planner import job_of
    from wiresweep.spec import load_spec

    wire = {"row": {"count": 2, "pitch": 0.01}, "y": 1, "radius": 1e-3, "material": "tin"}
    spec = {"frequency": 50, "wire": wire, "earth": {"resistivity": 100}}
    for more in (
        {"twist": {"lay": 1}},
        {"twist": {"lay": 1}, "model": "multipole"},
        {"output": {"fields": ["R"]}},
    ):
        assert len(job_of(load_spec(spec | more)).limits) < 32
