"""What release 0.1.1 (commit 3f816ee) promised. If a change fails here, mend the change and not the test.

Only `import wiresweep` and the console script are used, so the modules beneath them are free to move.
That release wrote `data/*.part` and `data/four_wires.hdf5`, and every value that is called recorded here.
Never write those again with later code.
"""

import contextlib
import csv
import dataclasses
import inspect
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import time
import tomllib
from importlib import metadata
from pathlib import Path
from xml.etree import ElementTree

import h5py
import jax
import numpy as np
import pytest
import skrf
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, special, stats
from scipy.constants import c, epsilon_0, mu_0

import wiresweep as ws

pytestmark = pytest.mark.filterwarnings("ignore")  # a new warning breaks no program

DATA = Path(__file__).parent / "data"
FOUR_WIRES = DATA / "four_wires.hdf5"  # examples/four_wire_line.toml at 2 frequencies and 9 heights
TILE = 16  # that of the .part files, so that every sweep here runs on one of their two kernels
(SCRIPT,) = metadata.entry_points(group="console_scripts", name="wiresweep")

RADIUS, SPACING, COPPER = 0.5e-3, 0.02, 5.8e7
DIELECTRIC = {"permittivity": 2.3, "loss_tangent": 2e-4}
# What data/telegraph.toml sweeps
FREQUENCIES, SPACINGS = np.geomspace(1e3, 1e8, 16), np.array([0.01, 0.02, 0.03, 0.04])


def close(actual, expected, rtol=1e-8, atol=0):
    assert_allclose(actual, expected, rtol=rtol, atol=atol, equal_nan=False)


def internal_impedance(frequency, radius=RADIUS, conductivity=COPPER, permeability=1, relaxation_time=0):
    omega = 2 * np.pi * frequency
    sigma = conductivity / (1 + 1j * omega * relaxation_time)
    k = np.sqrt(1j * omega * mu_0 * permeability * sigma)
    return k * special.ive(0, k * radius) / (2 * np.pi * radius * sigma * special.ive(1, k * radius))


def pair_line(frequency, spacing=SPACING, radius=RADIUS, medium=None, **metal):
    """Z and Y of two like wires far apart."""
    given = {"permittivity": 1, "loss_tangent": 0, "conductivity": 0, "permeability": 1} | (medium or {})
    omega, shape = 2 * np.pi * frequency, np.log(spacing / radius) / np.pi
    admittance = given["conductivity"] + omega * epsilon_0 * given["permittivity"] * (
        1j + given["loss_tangent"]
    )
    external = 1j * omega * mu_0 * given["permeability"] * shape
    return 2 * internal_impedance(frequency, radius, **metal) + external, admittance / shape


def pair_gamma(*arguments, **options):
    series, shunt = pair_line(*arguments, **options)
    return np.sqrt(series * shunt)


def slope(function, at, step=1e-5):
    return (function(at * (1 + step)) - function(at * (1 - step))) / (2 * step * at)


def scattering(series, shunt, length, port):
    """S from the chain matrix, with the near ends first."""
    one, zero = np.eye(len(series)), np.zeros_like(series)
    far = linalg.expm(-length * np.block([[zero, series], [shunt, zero]]))
    voltages = np.vstack([np.hstack([one, zero]), far[: len(one)]])
    inflows = np.vstack([np.hstack([zero, one]), -far[len(one) :]])
    return (voltages - port * inflows) @ np.linalg.inv(voltages + port * inflows)


def copper_pair():
    return ws.Wires(x=[0, SPACING], radius=RADIUS, material="copper")


def stored_spec(name):
    return tomllib.loads((DATA / f"{name}.toml").read_text())


def pair_spec(axes=None, wire=None, **top):
    """A spec for the kernel of data/telegraph.toml. A key of `wire` that is None is left out."""
    like = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "0.5 mm", "material": "copper"}
    tables = [like | changes for changes in (wire if isinstance(wire, list) else [wire or {}])]
    return {
        "model": "telegraph",
        "axes": axes or {"frequency": "1 MHz"},
        "wire": [{key: value for key, value in table.items() if value is not None} for table in tables],
        "output": stored_spec("telegraph")["output"],
        **top,
    }


def swept(spec):
    with ws.open(ws.run(spec, "swept.h5", overwrite=True, tile_size=TILE, quiet=True)) as results:
        return results.load()


def csv_columns(path, **dialect):
    with Path(path).open(encoding="utf-8-sig", newline="") as file:
        return {name: cells for name, *cells in zip(*csv.reader(file, **dialect), strict=True)}


def svg_words(path):
    """Matplotlib keeps each label as text, or as a comment beside its outlines."""
    parser = ElementTree.XMLParser(target=ElementTree.TreeBuilder(insert_comments=True))
    elements = ElementTree.parse(path, parser).iter()
    labels = (part for part in elements if part.tag is ElementTree.Comment or part.tag.endswith("}text"))
    return [(part.text or "").strip() for part in labels]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(DATA / "telegraph.toml", "pair.toml")
    shutil.copy(FOUR_WIRES, "four.h5")


@pytest.fixture
def command(monkeypatch, capsys):
    """Runs a command line in this process, checks its exit status, and gives its `out` and `err`."""

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["wiresweep", *line.split()])
        capsys.readouterr()
        with pytest.raises(SystemExit) as stopped:
            sys.exit(SCRIPT.load()())
        printed = capsys.readouterr()
        assert (stopped.value.code or 0) == status, printed.err
        return printed

    return run


def report(printed):
    """The rows of `plan` or `info`, by their first word."""
    return {label: " ".join(rest) for label, *rest in map(str.split, printed.out.strip().splitlines())}


# Names and arguments


def test_names():
    names = """InputError LineParameters Medium Modes RangeWarning RunError SpecWarning Status Wires
        currents_along fields line_parameters open run solve split_currents track"""
    assert set(names.split()) <= set(ws.__all__) & set(dir(ws))
    assert all(callable(getattr(ws, name)) for name in names.split())
    assert [int(number) for number in ws.__version__.split(".")[:2]] >= [0, 1]


@pytest.mark.parametrize(
    ("name", "required", "optional", "keywords"),
    [
        ("solve", "frequency wires", "medium model", "order group_velocity"),
        ("fields", "frequency wires", "medium model", "x y mode modes order"),
        ("line_parameters", "frequency wires", "medium reference model", "order"),
        ("split_currents", "modes currents", "", ""),
        ("currents_along", "modes currents z", "", ""),
        ("run", "spec output", "", "overwrite device tile_size scheduler client quiet"),
        ("open", "path", "", ""),
        ("track", "results along", "", ""),
        ("Modes", "gamma g currents status", "group_velocity", ""),
        ("LineParameters", "frequency R L G C", "reference", ""),
        ("LineParameters.s_parameters", "self length", "port_impedance", ""),
        ("LineParameters.input_impedance", "self length load", "", ""),
        ("LineParameters.reflection", "self length load", "port_impedance", ""),
        ("LineParameters.crosstalk", "self length near far", "", "aggressor victim"),
    ],
)
def test_arguments_keep_their_names_and_places(name, required, optional, keywords):
    owner, _, method = name.partition(".")
    signature = inspect.signature(getattr(getattr(ws, owner), method) if method else getattr(ws, owner))
    named = {word: word for word in keywords.split()}
    for positional in (required.split(), f"{required} {optional}".split()):
        everything = {word: word for word in positional} | named
        assert signature.bind(*positional, **named).arguments == everything
        assert signature.bind(**everything).arguments == everything


def test_statuses():
    names = ["PENDING", "SOLVED", "LEAKY", "NOT_CONVERGED", "INVALID_POINT", "NO_SUCH_MODE"]
    assert [ws.Status[name] for name in names] == [0, 1, 2, 3, 4, 5]
    assert [ws.Status(number).name for number in range(6)] == names


def test_bases_of_errors_and_warnings():
    assert issubclass(ws.InputError, ValueError)
    assert issubclass(ws.RunError, RuntimeError)
    assert issubclass(ws.SpecWarning, UserWarning)
    assert issubclass(ws.RangeWarning, UserWarning)


def test_import_turns_on_double_precision():
    assert jax.numpy.asarray(1.0).dtype == np.float64


# Wires and Medium

WIRE_DEFAULTS = {
    "x": 0,
    "y": 0,
    "radius": RADIUS,
    "conductivity": COPPER,
    "permeability": 1,
    "relaxation_time": 0,
    "coating_thickness": 0,
    "coating_permittivity": 1,
    "coating_loss_tangent": 0,
}
MEDIUM_DEFAULTS = {"permittivity": 1, "loss_tangent": 0, "conductivity": 0, "permeability": 1}


@pytest.mark.parametrize(
    ("name", "defaults", "required"),
    [("Wires", WIRE_DEFAULTS, {"radius": RADIUS, "conductivity": COPPER}), ("Medium", MEDIUM_DEFAULTS, {})],
)
def test_inputs_are_frozen_dataclasses_and_pytrees(name, defaults, required):
    kind = getattr(ws, name)
    assert defaults.items() <= dataclasses.asdict(kind(**required)).items()

    given = {field: number + 2.0 for number, field in enumerate(defaults)}
    inputs = kind(**given)
    leaves = [(path[0].name, leaf) for path, leaf in jax.tree.leaves_with_path(inputs)]
    assert [leaf for leaf in leaves if leaf[0] in given] == list(given.items())

    doubled = jax.tree.map(lambda leaf: 2 * leaf, inputs)
    changed = dataclasses.replace(inputs, conductivity=[7, 8])
    assert type(doubled) is type(changed) is kind
    for field, value in given.items():
        assert getattr(doubled, field) == 2 * value
        assert_array_equal(getattr(changed, field), [7, 8] if field == "conductivity" else value)
    assert jax.tree.map(lambda leaf: None, inputs).conductivity is None  # as `in_axes` is made
    with pytest.raises(dataclasses.FrozenInstanceError):
        inputs.conductivity = 1


def test_ground_is_a_static_flag():
    assert ws.Medium().ground is False
    assert jax.tree.map(lambda leaf: 0, ws.Medium(ground=True)).ground is True
    assert dataclasses.replace(ws.Medium(), ground=True).ground is True


def test_diameter_and_a_material_for_each_wire():
    wires = ws.Wires(diameter=[1e-3, 2e-3], material=["copper", "steel"])
    assert_array_equal(wires.radius, [0.5e-3, 1e-3])
    assert_array_equal(wires.conductivity, [COPPER, 6.99e6])
    assert_array_equal(wires.permeability, [1, 100])
    assert ws.Wires(radius=1, material="steel", permeability=3).permeability == 3


@pytest.mark.parametrize(
    ("names", "conductivity", "permeability"),
    [
        (["silver", "ag"], 63.0e6, 1),
        (["copper", "cu", "Copper"], 58.0e6, 1),
        (["gold", "au"], 41.0e6, 1),
        (["aluminium", "aluminum", "al"], 35.5e6, 1),
        (["tungsten"], 17.9e6, 1),
        (["brass"], 15.7e6, 1),
        (["platinum"], 9.43e6, 1),
        (["tin"], 9.17e6, 1),
        (["steel"], 6.99e6, 100),
        (["stainless steel", "stainless_steel", "stainless-steel"], 1.45e6, 1),
        (["nichrome"], 0.909e6, 1),
    ],
)
def test_materials(names, conductivity, permeability):
    expected = pair_gamma(1e6, conductivity=conductivity, permeability=permeability)
    for name in names:
        wires = ws.Wires(radius=RADIUS, material=name)
        assert (wires.conductivity, wires.permeability) == (conductivity, permeability)
        close(swept(pair_spec(wire={"material": name})).gamma, expected)


# Modes and what they carry


def test_solve_is_hankel_in_a_vacuum_by_default():
    modes = ws.solve(1e9, copper_pair())
    gamma, g, currents, status = map(np.asarray, (modes.gamma, modes.g, modes.currents, modes.status))
    assert type(modes) is ws.Modes and dataclasses.is_dataclass(modes)
    assert modes.group_velocity is None
    assert (status.dtype, status.tolist()) == (np.uint8, [1, 1])
    close(currents, np.array([[1, -1], [1, 1]]) / np.sqrt(2))

    omega = 2 * np.pi * 1e9
    coupled = special.hankel1(0, g * RADIUS) + [-1, 1] * special.hankel1(0, g * SPACING)
    outside = g * coupled / (2j * np.pi * omega * epsilon_0 * RADIUS * special.hankel1(1, g * RADIUS))
    close(outside, internal_impedance(1e9))
    close(gamma**2, g**2 - (omega / c) ** 2)

    second = jax.tree.map(lambda field: field[1], modes)
    assert (type(second), second.gamma) == (ws.Modes, gamma[1])


def test_solve_uses_every_field_and_broadcasts():
    metal = {"radius": 0.4e-3, "conductivity": 7e6, "permeability": 30, "relaxation_time": 1e-9}
    medium = DIELECTRIC | {"conductivity": 1e-6, "permeability": 1.5}
    frequency, scale = np.array([[1e4], [1e7]]), np.array([1, 2, 3])
    wires = ws.Wires(x=scale[:, None] * [0, 0.012], y=scale[:, None] * [0, 0.016], **metal)
    modes = ws.solve(frequency=frequency, wires=wires, medium=ws.Medium(**medium), model="telegraph")
    assert modes.currents.shape == (2, 3, 1, 2)
    close(modes.gamma[..., 0], pair_gamma(frequency, 0.02 * scale, medium=medium, **metal))


def test_a_point_without_values_has_a_status():
    modes = ws.solve(1e9, ws.Wires(x=[[0, RADIUS], [0, SPACING]], radius=RADIUS, conductivity=np.inf))
    assert modes.status.tolist() == [[4, 4], [1, 5]]
    assert np.isnan(modes.gamma).tolist() == [[True, True], [False, True]]
    close(modes.gamma[1, 0], 2j * np.pi * 1e9 / c)


def test_solve_under_jit_vmap_and_grad_with_group_velocity():
    def attenuation(frequency, wires):
        modes = ws.solve(frequency, wires, None, "telegraph", group_velocity=True)
        return modes.gamma[0].real, modes.group_velocity[0]

    gradient = jax.vmap(jax.grad(attenuation, argnums=1, has_aux=True), in_axes=(0, None))
    slopes, velocity = jax.eval_shape(jax.jit(gradient), FREQUENCIES, copper_pair())
    assert (type(slopes), slopes.x.shape, slopes.radius.shape) == (ws.Wires, (16, 2), (16,))
    assert (velocity.shape, velocity.dtype) == ((16,), np.float64)


@pytest.mark.parametrize(
    ("model", "wires", "modes"),
    [
        ("hankel", 4, 4),
        ("logarithmic", 4, 4),
        ("telegraph", 4, 3),
        ("pairs", 4, 2),
        ("lecher", 2, 1),
        ("multipole", 4, 4),
    ],
)
def test_models(command, model, wires, modes):
    row = ws.Wires(x=SPACING * np.arange(wires), radius=RADIUS, material="copper")
    no_points = np.empty(0)  # need no kernel
    assert ws.solve(no_points, row, model=model).currents.shape == (0, modes, wires)

    spec = Path("pair.toml").read_text().replace("telegraph", model).replace("count = 2", f"count = {wires}")
    Path("row.toml").write_text(spec)
    planned = report(command("plan row.toml"))
    assert planned["model"].startswith(model)
    assert (planned["wires"], planned["modes"]) == (str(wires), str(modes))


def test_order_and_coatings_are_for_multipole():
    coated = dataclasses.replace(copper_pair(), coating_thickness=1e-4)
    assert ws.solve(np.empty(0), coated, model="multipole", order=3).gamma.shape == (0, 2)
    with pytest.raises(ValueError, match="coating"):
        ws.solve(1e6, coated, model="hankel")
    with pytest.raises(ValueError, match="order"):
        ws.solve(1e6, copper_pair(), model="hankel", order=3)
    with pytest.raises(ValueError, match="order"):
        ws.fields(1e6, copper_pair(), model="hankel", x=1, y=1, order=3)


def test_split_currents_and_currents_along():
    modes, z = ws.solve(1e9, copper_pair()), np.array([0, 3, 200])
    close(ws.split_currents(modes=modes, currents=[3, 1]), np.array([2, 4]) / np.sqrt(2))
    balanced, surface = np.exp(-np.outer(modes.gamma, z))
    expected = np.transpose([2 * surface + balanced, 2 * surface - balanced])
    close(ws.currents_along(modes=modes, currents=[3, 1], z=z), expected)


def test_fields():
    wires, medium = copper_pair(), ws.Medium(permittivity=4)
    x, y = np.array([SPACING / 2, 0]), 0  # between the wires, and in the metal
    modes = ws.solve(1e6, wires, medium)
    every = jax.eval_shape(lambda x: ws.fields(1e6, wires, medium, x=x, y=y, modes=modes, order=None), x)
    assert every.E.shape == every.H.shape == (2, 2, 3)
    electric, magnetic = found = ws.fields(1e6, wires, medium, "hankel", x=x, y=y, mode=0)
    assert found.E is electric and found.H is magnetic
    assert np.isnan(electric[1]).all() and np.isnan(magnetic[1]).all()

    # Ampère's law for ±1/√2 A, and the wave impedance
    between = 2 / np.sqrt(2) / (np.pi * SPACING)
    impedance = modes.gamma[0] / (2j * np.pi * 1e6 * 4 * epsilon_0)
    close(magnetic[0] / between, [0, 1, 0], atol=1e-6)
    close(electric[0] / (between * impedance), [1, 0, 0], atol=1e-6)


# Circuits


def test_line_parameters():
    frequency = np.array([1e3, 1e7])
    series, shunt = pair_line(frequency[:, None, None], medium=DIELECTRIC)
    omega = 2 * np.pi * frequency[:, None, None]
    line = ws.line_parameters(frequency, copper_pair(), ws.Medium(**DIELECTRIC), 1, "telegraph")
    assert type(line) is ws.LineParameters
    assert (line.conductors, line.reference) == ((0,), 1)
    assert_array_equal(line.frequency, frequency)
    close([line.R, line.L], [series.real, series.imag / omega])
    close([line.G, line.C], [shunt.real, shunt.imag / omega])
    close([line.Z, line.Y], [series, shunt])
    close(line.characteristic_impedance, np.sqrt(series / shunt))


def test_line_parameters_are_multipole_by_default():
    """A wire close to a plane has an exact capacitance. Order 3 is too low for a closer one."""
    wire, ground = ws.Wires(y=5 * RADIUS, radius=RADIUS, conductivity=np.inf), ws.Medium(ground=True)
    line = ws.line_parameters(1e6, wire, ground)
    assert (line.conductors, line.reference) == ((0,), "ground")
    close(line.C, 2 * np.pi * epsilon_0 / np.arccosh(5), 1e-5)
    closer = dataclasses.replace(wire, y=1.5 * RADIUS)
    assert np.isnan(ws.line_parameters(1e6, closer, ground, reference="ground", order=3).C).all()


def test_a_wide_line_gets_a_range_warning():
    with pytest.warns(ws.RangeWarning):
        line = ws.line_parameters(np.array([1e3, 1e11]), copper_pair(), reference=1, model="telegraph")
    close(line.C, np.pi * epsilon_0 / np.log(SPACING / RADIUS))


@pytest.fixture
def coupled():
    """Two unlike conductors, and the S-matrix of 2 m of them as a function of the ports' impedance."""
    omega = 2 * np.pi * 1e7
    R, L = np.array([[0.5, 0.1], [0.1, 0.7]]), 1e-7 * np.array([[5.0, 1], [1, 6]])
    G, C = 1e-6 * np.eye(2), 1e-11 * np.array([[5.0, -1], [-1, 4]])
    line = ws.LineParameters(frequency=1e7, R=R, L=L, G=G, C=C)
    return line, lambda port: scattering(R + 1j * omega * L, G + 1j * omega * C, 2.0, port)


def test_a_line_of_given_matrices_is_a_dataclass_and_a_pytree(coupled):
    line, _ = coupled
    assert (line.reference, line.conductors) == (0, (1, 2))
    grounded = dataclasses.replace(line, reference="ground")
    doubled = jax.tree.map(lambda leaf: 2 * leaf, grounded)
    assert (doubled.reference, doubled.conductors, doubled.frequency) == ("ground", (0, 1), 2e7)
    assert_array_equal(doubled.L, 2 * line.L)


def test_s_parameters_and_reflection(coupled):
    line, expected = coupled
    close(line.s_parameters(2.0), expected(50))
    close(line.s_parameters(length=2.0, port_impedance=75), expected(75))
    close(line.reflection(2.0, 50), expected(50)[:2, :2])
    close(line.reflection(length=2.0, load=75, port_impedance=75), expected(75)[:2, :2])


@pytest.mark.parametrize("load", [75, [75, 75], 75 * np.eye(2), {(1, 0): 75, 2: 75}])
def test_input_impedance_with_each_form_of_termination(coupled, load):
    line, expected = coupled
    reflected, one = expected(75)[:2, :2], np.eye(2)
    close(line.input_impedance(length=2.0, load=load), 75 * (one + reflected) @ linalg.inv(one - reflected))


def test_short_open_and_matched_ends(coupled):
    line = dataclasses.replace(coupled[0], reference="ground")
    short = line.input_impedance(2.0, {(0, "ground"): 0, (1, "ground"): 0})
    opened, matched = line.input_impedance(2.0, np.inf), np.asarray(line.characteristic_impedance)
    close(matched @ line.Y @ matched, line.Z)
    close(line.input_impedance(2.0, matched), matched)
    close(short @ linalg.inv(matched) @ opened, matched)  # tanh × coth


def test_crosstalk(coupled):
    line, expected = coupled
    found = line.crosstalk(length=2.0, near=75, far=75, aggressor=(1, 0), victim=2)
    near, far = found
    assert (found.near, found.far) == (near, far)
    close([near, far], expected(75)[[1, 3], 0] / 2)  # a matched source launches half its voltage


# Files that the release wrote


def resumed(name, points):
    """Finishes a half-done .part, whose done half must stay as it is."""
    shutil.copy(DATA / f"{name}.part", "out.h5.part")
    with ws.open("out.h5.part") as part:
        before = part.load()
    done = before.status.values != ws.Status.PENDING
    assert done.sum() == points // 2
    assert np.isnan(before.gamma.values[~done]).all()

    summary = ws.run(DATA / f"{name}.toml", "out.h5", quiet=True)
    assert (summary.points, summary.resumed_points, summary.counts[1]) == (points, points // 2, points)
    assert not Path("out.h5.part").exists()
    with ws.open("out.h5") as results:
        assert_array_equal(results.gamma.values[done], before.gamma.values[done])
        assert results.attrs["tile_size"] == TILE
        return results.load()


def assert_is_the_telegraph_sweep(results):
    frequency = FREQUENCIES[:, None]
    omega, gamma = 2 * np.pi * frequency, pair_gamma(frequency, SPACINGS, medium=DIELECTRIC)
    series, shunt = pair_line(frequency, SPACINGS, medium=DIELECTRIC)
    g = 1j * np.sqrt(-2 * internal_impedance(frequency) * shunt)
    expected = {
        "gamma": gamma,
        "g": g,
        "status": 1,
        "R": series.real,
        "L": series.imag / omega,
        "G": shunt.real,
        "C": shunt.imag / omega,
        "characteristic_impedance": np.sqrt(series / shunt),
        "attenuation": gamma.real,
        "attenuation_db": 20 * np.log10(np.e) * gamma.real,
        "phase_constant": gamma.imag,
        "phase_velocity": omega / gamma.imag,
        "effective_permittivity": (c * gamma.imag / omega) ** 2,
        "radial_reach": 1 / g.imag,
    }
    for name, values in expected.items():
        assert_allclose(results[name].squeeze(), values, rtol=1e-8, err_msg=name)
    delay = slope(lambda at: pair_gamma(at, SPACINGS, medium=DIELECTRIC).imag, frequency) / (2 * np.pi)
    close(results.group_velocity.squeeze(), 1 / delay, 1e-6)
    close(results.currents * [1, -1], 1 / np.sqrt(2))
    close(results.net_current_share, 0, atol=1e-14)


def test_a_telegraph_part_resumes():
    assert_is_the_telegraph_sweep(resumed("telegraph", 64))


@pytest.mark.slow
def test_a_multipole_part_resumes():
    results = resumed("multipole", 32)
    assert results.attrs["order"] == 3
    recorded = np.array(
        [
            [0.001250469655286374 + 0.8674372604955354j, 0.0010452863598804177 + 0.861916437795078j],
            [0.0031552126139589944 + 5.468538449891067j, 0.0026387377083551397 + 5.434530735208816j],
            [0.006415705543376321 + 21.76680133782929j, 0.005400292479239169 + 21.63456585558129j],
        ]
    )
    found = results.gamma.values[[8, 12, 15], :, 0]  # in the half that was pending
    close([found.real, found.imag], [recorded.real, recorded.imag])


def test_a_part_keeps_its_tile_size_and_refuses_another_sweep():
    shutil.copy(DATA / "telegraph.part", "out.h5.part")
    with pytest.raises(ws.InputError):
        ws.run(pair_spec(), "out.h5", overwrite=True)
    assert Path("out.h5.part").read_bytes() == (DATA / "telegraph.part").read_bytes()
    with pytest.warns(ws.SpecWarning, match="tile size"):
        assert ws.run("pair.toml", "out.h5", tile_size=2 * TILE).resumed_points == 32


def test_a_new_file_has_all_that_a_released_one_has():
    ws.run("pair.toml", "new.h5", tile_size=TILE)
    with h5py.File(DATA / "telegraph.part") as old, h5py.File("new.h5") as new:
        assert set(old.attrs) <= set(new.attrs)
        for key in ("format_version", "model", "spec", "reference", "fingerprint", "tile_size"):
            assert new.attrs[key] == old.attrs[key]
        for name, dataset in old.items():
            assert (new[name].shape, new[name].dtype) == (dataset.shape, dataset.dtype)
            assert set(dataset.attrs) <= set(new[name].attrs)
            assert new[name].attrs["units"] == dataset.attrs["units"]
            if dataset.is_scale:
                close(new[name], dataset, 1e-14)
            else:
                assert [dim[0].name for dim in new[name].dims] == [dim[0].name for dim in dataset.dims]


def test_a_finished_file_opens():
    units = {
        "attenuation": "Np/m",
        "attenuation_db": "dB/m",
        "phase_constant": "rad/m",
        "phase_velocity": "m/s",
        "effective_permittivity": "1",
        "radial_reach": "m",
        "net_current_share": "1",
    }
    with ws.open(path=FOUR_WIRES) as results, h5py.File(FOUR_WIRES) as file:
        assert results.currents.dims == ("frequency", "h", "mode", "wire")
        for name in file:
            assert_array_equal(results[name], file[name])
        assert {name: results[name].units for name in units} == units
        close(results.net_current_share.isel(frequency=1, h=0), [0, 0, 0, 1], atol=1e-9)


def test_track_follows_two_modes_through_their_crossing():
    with ws.open(FOUR_WIRES) as results:
        tracked = ws.track(results=results, along="h")
        assert_array_equal(tracked.stored_mode.isel(frequency=1, h=[0, -1]), [[0, 1, 2, 3], [0, 2, 1, 3]])
        close(tracked.currents.isel(mode=1, h=[0, 3, 5, -1]) * [1, 1, -1, -1], 0.5)
        assert_array_equal(tracked.attenuation.isel(h=-1, mode=1), results.attenuation.isel(h=-1, mode=2))


# ws.run


def test_run_and_its_summary(capsys):
    summary = ws.run(spec="pair.toml", output=Path("out.h5"), device="cpu", tile_size=TILE)
    assert (summary.path, os.fspath(summary)) == (Path("out.h5"), "out.h5")
    assert (summary.points, summary.resumed_points) == (64, 0)
    assert summary.seconds > 0
    assert [summary.counts[ws.Status(number)] for number in range(6)] == [0, 64, 0, 0, 0, 0]
    assert dataclasses.asdict(summary)["points"] == 64
    assert "64 points" in str(summary)
    assert str(summary) in capsys.readouterr().err
    with ws.open(summary) as results:
        assert_is_the_telegraph_sweep(results)

    with pytest.raises(ws.InputError):
        ws.run(pair_spec(), "out.h5")
    ws.run(pair_spec(), "out.h5", overwrite=True, device="auto", tile_size=TILE, quiet=True)
    assert "points" not in capsys.readouterr().err
    with ws.open("out.h5") as results:
        close(results.gamma, pair_gamma(1e6))


def test_client_and_scheduler(command):
    loopback = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **loopback) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        address, tasks = cluster.scheduler_address, [0]
        for run in (
            lambda: ws.run("pair.toml", "out.h5", tile_size=TILE, client=client),
            lambda: ws.run("pair.toml", "out.h5", tile_size=TILE, scheduler=address),
            lambda: command(f"run pair.toml -o out.h5 --tile-size {TILE} --scheduler {address}"),
        ):
            run()
            tasks.append(cluster.workers[0].state.executed_count)
            assert tasks[-1] > tasks[-2]
            with ws.open("out.h5") as results:
                assert_is_the_telegraph_sweep(results)
            Path("out.h5").unlink()


# Specs

DESIGNS = "d (mm),a (µm)\n10,250\n12.5,400\n"
DISTRIBUTIONS = {
    "d": {"distribution": "uniform", "low": "9 mm", "high": "11 mm"},
    "sigma": {"distribution": "log-uniform", "low": "10 MS/m", "high": "60 MS/m"},
    "a": {"distribution": "normal", "mean": "0.5 mm", "deviation": "5 um"},
}
DESIGNED = {"row": {"count": 2, "pitch": "d"}, "radius": "a"}
SAMPLED = DESIGNED | {"material": None, "conductivity": "sigma"}
ALONE = {"row": None}


def sample_spec(**keys):
    return pair_spec({"sample": {"count": 4, "parameters": DISTRIBUTIONS, **keys}}, SAMPLED, frequency=1e6)


# Each spec, and the γ of its points
SPECS = {
    "one value": (pair_spec(), lambda r: pair_gamma(1e6)),
    "list": (pair_spec({"frequency": [50, "2 kHz"]}), lambda r: pair_gamma(np.array([50, 2e3]))),
    "linear range": (
        pair_spec({"frequency": {"start": "1 MHz", "stop": "4 MHz", "count": 4}}),
        lambda r: pair_gamma(1e6 * np.arange(1, 5)),
    ),
    "log range": (
        pair_spec({"frequency": {"start": 1, "stop": 1000, "count": 4, "spacing": "log"}}),
        lambda r: pair_gamma(10.0 ** np.arange(4)),
    ),
    "sobol": (sample_spec(), lambda r: pair_gamma(1e6, r["d"], r["a"], conductivity=r["sigma"])),
    "random": (
        sample_spec(method="random", seed=7),
        lambda r: pair_gamma(1e6, r["d"], r["a"], conductivity=r["sigma"]),
    ),
    "table": (
        pair_spec({"design": {"table": "absent.csv", "text": DESIGNS}}, DESIGNED, frequency="1 MHz"),
        lambda r: pair_gamma(1e6, np.array([0.01, 0.0125]), np.array([250e-6, 400e-6])),
    ),
    "arithmetic": (
        pair_spec(
            {"n": {"start": 1, "stop": 2, "count": 2, "spacing": "linear"}},
            [ALONE | {"x": "-n*1 cm/2 + 1 mm"}, ALONE | {"x": "1 mm", "y": "(sqrt(n**2) - 0.5*n)*1 cm"}],
            frequency="pi*1 MHz*(sin(n)**2 + cos(n)**2)",
        ),
        lambda r: pair_gamma(np.pi * 1e6, np.sqrt(0.5) * np.array([0.01, 0.02])),
    ),
    "metal and medium": (
        pair_spec(
            wire={"radius": None, "diameter": "0.8 mm", "material": None, "conductivity": "7 MS/m"}
            | {"permeability": 30, "relaxation_time": "1 ns"},
            medium=DIELECTRIC | {"conductivity": "1 uS/m", "permeability": 1.5, "ground": False},
        ),
        lambda r: pair_gamma(
            1e6,
            radius=0.4e-3,
            medium=DIELECTRIC | {"conductivity": 1e-6, "permeability": 1.5},
            conductivity=7e6,
            permeability=30,
            relaxation_time=1e-9,
        ),
    ),
    "ideal wires": (
        pair_spec(wire={"material": None, "conductivity": "inf"}),
        lambda r: 2j * np.pi * 1e6 / c,
    ),
    "row": (
        pair_spec(
            {"turn": ["30 deg"]},
            {"x": "1 mm", "y": "2 mm", "row": {"count": 2, "pitch": "3 cm", "angle": "turn"}},
            frequency=1e6,
        ),
        lambda r: pair_gamma(1e6, 0.03),
    ),
    "ring": (
        pair_spec(
            {"turn": ["0 deg", "90 deg"]},
            [ALONE | {"ring": {"count": 1, "radius": "3 cm", "angle": "turn"}}, ALONE | {"y": "4 cm"}],
            frequency=1e6,
        ),
        lambda r: pair_gamma(1e6, np.array([0.05, 0.01])),
    ),
    "grid": (
        pair_spec(wire=ALONE | {"grid": {"columns": 2, "rows": 1, "pitch": "3 cm"}}),
        lambda r: pair_gamma(1e6, 0.03),
    ),
    "grid with a row pitch": (
        pair_spec(wire=ALONE | {"grid": {"columns": 1, "rows": 2, "pitch": "3 cm", "row_pitch": "4 cm"}}),
        lambda r: pair_gamma(1e6, 0.04),
    ),
}
RECORDED_FINGERPRINTS = {
    "one value": "8bb66e13a7487681c112e25dcdb27f0ccf0e052479ca57cde93014d0c3116fe8",
    "list": "35ef043c702996c40886e476eaf472247ff06daf1b979e450aab17a2d6109382",
    "linear range": "5ae32a0895b128d885c7c320c2e54f8a7fe6cf661234700682cf956b3609e863",
    "log range": "404cf86f611f91a998511b0f2d01b185047814c9d61b4d4e56f131638d273c82",
    "sobol": "c3536d804120ee2f3924a758a52668ee67385db8005805a388ebd8c8df4cb341",
    "random": "07938414c9c6ab94f80fdbf7897136a2cb27fc26ea13c931b7dfea4758f00312",
    "table": "b4c844dfba5ec380179b4d030d41cf565180d9174d06eb54d882a7dd5d10d1a9",
    "arithmetic": "7e553b5752a9099ea81fa628ae5ae16de1f7e6773c2849a575d1b86586993160",
    "metal and medium": "51850cf8f92a6718137e761bbb21d50c8b6676a9c36df8259c52ab2c3b08a602",
    "ideal wires": "e8020c4634b06dbfad0aebb00d90d6cb7d174f9d74cdd4bf03a115dc435ca344",
    "row": "a0f5f3483e428516720ddddf22f7977d1189a0787e06fed9c6f0e650099af1cb",
    "ring": "8c362b20080e7b33806aedc9609df3f1ccaa31e792d22c3fe7e9ecf8cce84461",
    "grid": "67dcb1b9453d307dde5c1df00eae7b5b787c0064020ba3ab1393d7b2a26df083",
    "grid with a row pitch": "cfdc3874cce8294368cb6ba8ce2f4a003c54cd9f643c40ce6aabd2592a0f3196",
}


@pytest.mark.parametrize("name", SPECS)
def test_a_spec_keeps_its_meaning_and_its_fingerprint(name):
    spec, gamma = SPECS[name]
    results = swept(spec)
    close(results.gamma.values[:, 0], gamma({key: value.values for key, value in results.coords.items()}))
    assert results.attrs["fingerprint"] == RECORDED_FINGERPRINTS[name]
    assert swept(tomllib.loads(results.attrs["spec"])).attrs["fingerprint"] == RECORDED_FINGERPRINTS[name]


def test_a_seed_keeps_its_samples():
    results = swept(sample_spec(method="sobol", seed=3))
    d, sigma, a = stats.qmc.Sobol(3, rng=3).random(4).T
    close(results["d"], 9e-3 + 2e-3 * d)
    close(results["sigma"], 10e6 * 6**sigma)
    close(results["a"], stats.norm.ppf(a, 0.5e-3, 5e-6))
    recorded = [0.010614255875887109, 0.0094377982561889, 0.010024479164552912, 0.010918385370456325]
    close(swept(SPECS["random"][0])["d"], recorded, 1e-14)


@pytest.mark.parametrize(
    "text",
    [
        DESIGNS,
        "d [mm];a / um\n10;250\n12,5;400\n",
        "d\ta\nmm\tum\n10\t250\n12.5\t400\n",
        "d,a,label\n10 mm,0.00025,thin\n12.5 mm,0.0004,thick\n",
    ],
)
def test_a_table_in_a_file(text):
    Path("designs.csv").write_text(text, encoding="utf-8")
    results = swept(pair_spec({"design": {"table": "designs.csv"}}, DESIGNED, frequency="1 MHz"))
    close([results["d"], results["a"]], [[0.01, 0.0125], [250e-6, 400e-6]])
    assert results.frequency == 1e6
    assert results.attrs["fingerprint"] == RECORDED_FINGERPRINTS["table"]


def test_keys_and_units_in_any_letter_case():
    wire = {"Row": {"Count": 2, "Pitch": "2 CM"}, "RADIUS": "500 UM", "Material": "COPPER"}
    spec = {"Model": "Telegraph", "Axes": {"Frequency": "1000 KHZ"}, "Wire": wire}
    results = swept(spec | {"Output": stored_spec("telegraph")["output"]})
    assert results.attrs["fingerprint"] == RECORDED_FINGERPRINTS["one value"]


LENGTHS = {
    "km": 1e3,
    "m meter meters metre metres": 1,
    "cm centimeter centimeters centimetre centimetres": 1e-2,
    "mm millimeter millimeters millimetre millimetres": 1e-3,
    "um µm μm micron microns micrometer micrometers micrometre micrometres": 1e-6,
    "nm": 1e-9,
    'in inch inches " ″': 0.0254,
    "mil mils thou": 25.4e-6,
    "ft foot feet": 0.3048,
}
HERTZ = {"mHz": 1e-3, "Hz hertz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9, "THz": 1e12}
SIEMENS = {"MS": 1e6, "kS": 1e3, "S": 1, "mS": 1e-3, "uS": 1e-6, "µS": 1e-6, "nS": 1e-9}
CONDUCTIVITIES = {
    f"{above}/{below}": siemens / metres
    for above, siemens in SIEMENS.items()
    for below, metres in {"m": 1, "cm": 1e-2, "mm": 1e-3}.items()
}
TIMES = {"s": 1, "ms": 1e-3, "us µs": 1e-6, "ns": 1e-9, "ps": 1e-12, "fs": 1e-15}
ANGLES = {"deg ° degree degrees": np.pi / 180, "rad radian radians": 1}


@pytest.mark.parametrize(
    ("factors", "unit", "use"),
    [
        (LENGTHS, "m", {"wire": {"y": "v"}}),
        (HERTZ, "Hz", {"frequency": "v"}),
        (CONDUCTIVITIES, "S/m", {"medium": {"conductivity": "v"}}),
        (TIMES, "s", {"wire": {"relaxation_time": "v/1e9"}}),
        (ANGLES, "rad", {"wire": {"row": {"count": 2, "pitch": "20 mm", "angle": "v"}}}),
        ({"% percent": 0.01}, "1", {"medium": {"loss_tangent": "v"}}),
    ],
)
def test_units(factors, unit, use):
    expected = {f"3 {word}": 3 * factor for words, factor in factors.items() for word in words.split()}
    axis = swept(pair_spec({"v": list(expected)}, **{"frequency": 1e6} | use))["v"]
    close(axis, list(expected.values()), 1e-14)
    assert axis.units == unit


def test_wire_gauges():
    sizes = ["4/0 AWG", "0000 AWG", "36 AWG", "AWG 24"]
    results = swept(pair_spec({"v": sizes}, {"radius": None, "diameter": "v"}, frequency=1e6))
    close(results["v"] / 0.0254, [0.46, 0.46, 0.005, 0.0201], 1e-4)
    close(swept(pair_spec(wire={"radius": "36 AWG"})).gamma, pair_gamma(1e6, radius=0.0025 * 0.0254))


@pytest.mark.parametrize(
    ("output", "fields"),
    [
        ("", {"g", "currents"}),
        ("[output]\nfields = []", set()),
        ('[output]\nfields = ["gamma", "status", "C"]', {"C"}),
    ],
)
def test_output_fields(command, output, fields):
    Path("few.toml").write_text(Path("pair.toml").read_text().partition("[output]")[0] + output)
    assert set(report(command("plan few.toml"))["fields"].split(", ")) == {"gamma", "status"} | fields


# The command


def test_help_and_version(command):
    assert ws.__version__ in command("--version").out
    for flag in ("-h", "--help"):
        for name in ("starter", "plan", "run", "info", "plot", "export", "bench"):
            assert name in command(flag).out
            assert f" {name} " in command(f"{name} {flag}").out.splitlines()[0]


def test_starter(command):
    text = command("starter").out
    for flag, name in (("-o", "short.toml"), ("--output", "long.toml")):
        command(f"starter {flag} {name}")
        assert Path(name).read_text(encoding="utf-8") == text
    assert report(command("plan long.toml"))["wires"] == "2"


def test_plan(command):
    planned = report(command("plan pair.toml --device cpu --tile-size 10"))
    assert (planned["points"], planned["device"], planned["tiles"]) == ("64", "cpu", "7 of 10 points")
    assert report(command("plan pair.toml --device auto"))["points"] == "64"


def test_device_gpu_is_taken_or_found_missing(command):
    if jax.default_backend() == "gpu":
        assert report(command("plan pair.toml --device gpu"))["device"] != "cpu"
    else:
        assert "GPU" in command("plan pair.toml --device gpu", status=2).err


def test_run_command(command):
    assert "64 points" in command(f"run pair.toml -o out.h5 --device cpu --tile-size {TILE}").err
    command("run pair.toml -o out.h5", status=2)
    for quiet in ("-q", "--quiet"):
        Path("out.h5").write_text("to be replaced")
        printed = command(f"run pair.toml --output out.h5 --overwrite --tile-size {TILE} {quiet}")
        assert "points" not in printed.err + printed.out
        with ws.open("out.h5") as results:
            assert results.attrs["tile_size"] == TILE
            assert_is_the_telegraph_sweep(results)


def test_info(command):
    shown = report(command("info four.h5"))
    expected = {"state": "complete", "model": "hankel", "wires": "4", "points": "18", "status": "72 solved"}
    assert expected.items() <= shown.items()
    shutil.copy(DATA / "telegraph.part", "out.h5.part")
    assert "32 points" in report(command("info out.h5.part"))["state"]
    assert command("info out.h5.part --spec").out == Path("pair.toml").read_text()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("", ["dB/m", "frequency"]),
        ("--kind curves --x h -q phase_velocity frequency=1GHz", ["m/s", "h (", "1 GHz"]),
        ("--kind map --x h --y frequency --quantity phase_constant", ["rad/m", "h (", "frequency ("]),
    ],
)
def test_plot_curves_and_maps(command, options, words):
    command(f"plot four.h5 {options} -o out.svg")
    labels = " ".join(svg_words("out.svg"))
    assert [word for word in words if word not in labels] == []


def test_plot_a_section(command):
    ws.run(pair_spec(), "out.h5", tile_size=TILE)
    for field, unit in (("E", "V/m"), ("H", "A/m")):
        command(f"plot out.h5 --kind section --field {field} -o {field}.svg")
        assert unit in " ".join(svg_words(f"{field}.svg"))


@pytest.mark.parametrize(("name", "start"), [("out.png", b"\x89PNG"), ("out.pdf", b"%PDF")])
def test_plot_formats_and_overwrite(command, name, start):
    Path(name).write_text("to be replaced")
    command(f"plot four.h5 mode=0 --output {name}", status=2)
    command(f"plot four.h5 mode=0 --output {name} --overwrite")
    assert Path(name).read_bytes().startswith(start)


def test_export_csv(command):
    with h5py.File(FOUR_WIRES) as file:
        gamma, currents = file["gamma"][1, :, :], file["currents"][1, -1, 1]
    command("export four.h5 frequency=1GHz mode=1 --track h -q attenuation --quantity gamma -o out.csv")
    table = csv_columns("out.csv")
    headings = "frequency (Hz), h (m), mode, status, attenuation (Np/m), gamma_real (1/m), gamma_imag (1/m)"
    assert ", ".join(table) == headings
    assert set(table["status"]) == {"solved"}
    assert [float(table["gamma_imag (1/m)"][row]) for row in (0, -1)] == [gamma[0, 1].imag, gamma[-1, 2].imag]

    command("export four.h5 -o out.csv", status=2)
    command("export four.h5 frequency=1GHz h=25mm mode=1 --decimal-comma --overwrite --output out.csv")
    table = csv_columns("out.csv", delimiter=";")
    assert table["h (m)"] == ["0,025"]
    assert float(table["currents_3_real"][0].replace(",", ".")) == currents[3].real


@pytest.mark.parametrize(
    ("terms", "millimetres"),
    [
        ("h=20.1mm", [20]),
        ("h=15mm h=0.025", [15, 25]),
        ("h=20mm..22.5mm", [20, 21.25, 22.5]),
        ("h=23mm..", [23.75, 25]),
        ("h=..17mm wire=1..2", [15, 16.25]),
    ],
)
def test_selections(command, terms, millimetres):
    command(f"export four.h5 frequency=100MHz mode=0 {terms} -o out.csv")
    close(1000 * np.array(csv_columns("out.csv")["h (m)"], float), millimetres)


def test_selections_of_designs_and_matrix_entries(command):
    swept(SPECS["table"][0])
    for term in ("design=1", "a=0.3mm.."):
        command(f"export swept.h5 {term} row=0 column=0 -q C -o out.csv --overwrite")
        (capacitance,) = csv_columns("out.csv")["C_0_0 (F/m)"]
        close(float(capacitance), np.pi * epsilon_0 / np.log(12.5 / 0.4))


@pytest.mark.parametrize(
    ("options", "port", "wire"),
    [
        ("", 50, 0),
        ("--reference 0 --port-impedance 450", 450, 1),
        *((f"--port-impedance 450{unit}", 450, 0) for unit in ("ohm", "ohms", "Ω")),
        *((f"--port-impedance 0.45{unit}", 450, 0) for unit in ("kohm", "kΩ")),
    ],
)
def test_export_touchstone(command, options, port, wire):
    shutil.copy(DATA / "telegraph.part", "out.h5.part")
    command(f"export out.h5.part d=20mm frequency=..3kHz --length 150cm {options} -o out.s2p")
    network = skrf.Network("out.s2p")
    lines = zip(*pair_line(FREQUENCIES[:2, None, None], medium=DIELECTRIC), strict=True)
    close(network.f, FREQUENCIES[:2])
    close(network.z0, port)
    close(network.s, [scattering(series, shunt, 1.5, port) for series, shunt in lines], 1e-7)
    assert network.port_names[0].startswith(f"wire {wire} against")


def test_bench(command):
    measured = json.loads(
        command("bench --wires 2 -n 2 --model telegraph --seconds 0.01 --device cpu --json").out
    )
    assert measured["model"] == "telegraph"
    assert measured["versions"]["jax"] == jax.__version__
    assert {"wiresweep", "jaxlib", "numpy", "python"} <= set(measured["versions"])
    assert {"device", "processor", "cores", "system"} <= set(measured["hardware"])
    assert [(row["wires"], row["unsolved_modes"]) for row in measured["results"]] == [(2, 0), (2, 0)]
    for row in measured["results"]:
        assert row["modes_per_second"] == row["points_per_second"] > 0
        assert row["points"] > 0 and row["compile_seconds"] >= 0
    assert command("bench -n 2 --seconds 0.01").out.startswith("hankel")


def save_a_long_sweep():
    """Some 500 MB, none of which need be written."""
    Path("long.toml").write_text(Path("pair.toml").read_text().replace("count = 16", "count = 1_000_000"))


@contextlib.contextmanager
def files_of_at_most(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_a_failure_while_running_is_status_1(command):
    save_a_long_sweep()
    with files_of_at_most(2**26):
        assert "out.h5" in command(f"run long.toml -o out.h5 --tile-size {TILE}", status=1).err
        with pytest.raises(ws.RunError):
            ws.run("long.toml", "out.h5", tile_size=TILE)


def test_bad_input_is_status_2(command):
    Path("bad.toml").write_text(Path("pair.toml").read_text().replace("0.5 mm", "0.5 MHz"))
    assert "radius" in command("run bad.toml -o out.h5", status=2).err
    with pytest.raises(ws.InputError, match="radius"):
        ws.run("bad.toml", "out.h5")
    assert not list(Path().glob("out.*"))


def test_a_mode_that_does_not_converge_is_status_3(command):
    """Order 3 is too low for a coating that nearly touches the ground plane."""
    spec = (DATA / "multipole.toml").read_text().replace('"10 mm"', '"0.81 mm"')
    Path("close.toml").write_text(f"order = 3\n{spec}")
    command(f"run close.toml -o out.h5 --tile-size {TILE}", status=3)
    with ws.open("out.h5") as results:
        assert results.status.values[..., 0].tolist() == 16 * [[3, 1]]
        assert (
            results.attrs["fingerprint"] == "f9d6502dcccef021e1e96333d41fe533dac96d0cc4d46fe16ea193cdcb2609b4"
        )


@pytest.mark.parametrize("interrupt", [signal.SIGINT, signal.SIGTERM])
def test_an_interruption_is_status_130(interrupt):
    save_a_long_sweep()
    script = (
        f"import signal, sys, {SCRIPT.module}\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job inherits none
        f"sys.exit({SCRIPT.module}.{SCRIPT.attr}())"
    )
    arguments = f"run long.toml -o out.h5 --tile-size {TILE} -q".split()
    with subprocess.Popen([sys.executable, "-c", script, *arguments]) as process:
        try:
            while process.poll() is None and not Path("out.h5.part").exists():
                time.sleep(0.02)
            process.send_signal(interrupt)
            assert process.wait() == 130
        finally:
            process.kill()
    assert not Path("out.h5").exists()
    Path("out.h5.part").unlink()
