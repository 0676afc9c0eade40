"""What the `multipole` model costs on one core, as Markdown tables.

    python benchmarks/multipole_speed.py cables [NAME...]   beside `hankel`, and the same steps in NumPy
    python benchmarks/multipole_speed.py shielded           twinax and coax, beside open pairs
    python benchmarks/multipole_speed.py wires [COUNT...]   against the number of wires
    python benchmarks/multipole_speed.py ribbon             a whole process that sweeps a 50-wire ribbon
    python benchmarks/multipole_speed.py elements           beside finite elements, at equal accuracy

The contenders take turns, and each figure is the median of its turns' CPU time. Compiling, which takes
minutes the first time, counts only in `ribbon`.
"""
# ruff: noqa: E402

import os

os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # before any library counts the cores

import argparse
import math
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import cables
import jax
import numpy as np
import tomli_w
from forcing import force
from peers import finite_elements, multipole_numpy
from sweeping import timed_run

import wiresweep as ws
from wiresweep.kernels.api.calls import checked_call
from wiresweep.kernels.engine.job import STAGE
from wiresweep.kernels.models.multipole.stages import STAGES
from wiresweep.kernels.outputs import MODE_OUTPUTS

DEFAULT, LOOSE = 1e-5, 1e-3
SECONDS_A_TURN = 0.3
WITH_PEERS = ("four_pairs", "pair_grid", "unrelated_pairs", "unrelated_bare_pairs")
ON_THEIR_OWN = ("terahertz_guide", "goubau_line")
FREQUENCIES = {2: 1000, 4: 1000, 8: 1000, 16: 1000, 32: 250, 64: 100}  # for each number of wires


def cpu_seconds(call, repeats=1):
    start = time.process_time()
    for _ in range(repeats):
        jax.block_until_ready(call())
    return (time.process_time() - start) / repeats


def medians(calls, turns):
    """Seconds for each call, all of which have run before."""

    def turn(call):
        first = cpu_seconds(call)
        return first if first > SECONDS_A_TURN else cpu_seconds(call, math.ceil(SECONDS_A_TURN / first))

    return np.median([[turn(call) for call in calls] for _ in range(turns)], axis=0)


def row(*cells):
    def text(cell):
        return f"{cell:,.0f}" if cell >= 100 else f"{cell:.3g}"

    print("|", " | ".join(cell if isinstance(cell, str) else text(cell) for cell in cells), "|", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def ours(frequency, wires, tolerance):
    """The call, and the modes that it gives."""
    call = partial(ws.solve, frequency, wires, model="multipole", tolerance=tolerance)
    return call, call()


def points_of(modes):
    return math.prod(modes.gamma.shape[:-1])


def solved(modes):
    return f"{np.isfinite(modes.gamma).all(axis=-1).mean():.1%}"


def hankel(frequency, wires):
    """The call for the same points without insulation, repeated to fill a turn, and its number of points."""
    bare = ws.Wires(x=wires.x, y=wires.y, radius=wires.radius, conductivity=wires.conductivity)
    shape, repeats = ws.solve(frequency, bare).gamma.shape[:-1], 1
    while True:
        call = partial(ws.solve, np.broadcast_to(frequency, (repeats, *shape)).copy(), bare)
        call()
        if cpu_seconds(call) > SECONDS_A_TURN / 2:
            return call, repeats * math.prod(shape)
        repeats *= 2


def usual_orders(frequency, wires):
    """The electric and the magnetic order that most points get."""
    found = checked_call(frequency, wires, None, "multipole", None, None, MODE_OUTPUTS).solved_on_the_host()
    stages = [STAGES[number] for number in found[STAGE]]
    return np.median([(one.electric, one.magnetic) for one in stages], axis=0).astype(int).tolist()


def permittivity_of(wires):
    return complex(wires.coating_permittivity * (1 - 1j * wires.coating_loss_tangent))


def numpy_peer(frequency, wires, modes):
    """The call, once its answers have been checked against `modes`."""
    fields = np.broadcast_arrays(wires.x + 1j * wires.y, wires.radius, wires.coating_thickness)
    centres, radius, thickness = (field.reshape(-1, field.shape[-1]) for field in fields)
    call = partial(
        multipole_numpy.solve,
        frequency[:, None] if len(centres) == points_of(modes) else frequency[None],
        centres,
        radius[:, 0],
        thickness[:, 0],
        float(wires.conductivity),
        permittivity_of(wires),
        usual_orders(frequency, wires),
    )
    gamma, currents = call()
    gamma, currents = gamma.reshape(modes.gamma.shape), currents.reshape(modes.currents.shape)
    np.testing.assert_allclose(gamma, modes.gamma, rtol=DEFAULT)
    np.testing.assert_allclose(gamma.real, modes.gamma.real, rtol=DEFAULT)
    np.testing.assert_allclose(abs(np.vecdot(currents, np.asarray(modes.currents))), 1, rtol=DEFAULT)
    return call


def time_cables(options):
    if names := [name for name in options.names if name in WITH_PEERS]:
        heading(
            "cable", "points", "µs a point", "at 1e-3", "`hankel`, µs", "× `hankel`", "at 1e-3",
            "NumPy, µs", "NumPy over ours",
        )  # fmt: skip
    for name in names:
        work = getattr(cables, name)()
        (exact, modes), (loose, rough) = ours(*work, DEFAULT), ours(*work, LOOSE)
        assert np.isfinite(modes.gamma).all() and np.isfinite(rough.gamma).all()
        (paper, many), points = hankel(*work), points_of(modes)
        seconds = medians([exact, loose, numpy_peer(*work, modes), paper], options.turns)
        exact, loose, peer, paper = 1e6 * seconds / [points, points, points, many]
        row(name, points, exact, loose, paper, exact / paper, loose / paper, peer, peer / exact)
    if names := [name for name in options.names if name in ON_THEIR_OWN]:
        heading("line", "points", "µs a point", "solved", "µs at 1e-3", "solved")
    for name in names:
        work = getattr(cables, name)()
        (exact, modes), (loose, rough) = ours(*work, DEFAULT), ours(*work, LOOSE)
        exact, loose = 1e6 * medians([exact, loose], options.turns) / points_of(modes)
        row(name, points_of(modes), exact, solved(modes), loose, solved(rough))


def time_shielded(options):
    """Each beside the 24 AWG pair in the open at the same frequencies, or beside a bare pair in `hankel`."""
    heading("cable", "points", "µs a point", "solved", "beside", "its µs", "ratio")
    pair, radii = cables.insulated([0, 1], 2e-4), np.linspace(3e-4, 6e-4, 400)[:, None, None]
    for name, work, is_open in (
        ("twinax, 100 kHz to 1 GHz", cables.twinax(cables.band(1000)), True),
        ("the same", cables.twinax(cables.band(20_000)), True),
        ("twinax, 10 MHz to 40 GHz, log", cables.twinax(np.geomspace(1e7, 4e10, 400)), False),
        ("twinax, 100 MHz to 40 GHz, linear", cables.twinax(np.linspace(1e8, 4e10, 400)), False),
        ("coax, 100 kHz to 20 GHz", cables.coax(np.geomspace(1e5, 2e10, 20_000)), False),
        ("coax, 400 geometries × 50 frequencies", cables.coax(cables.band(50), radii), False),
    ):
        call = partial(ws.solve, *work, model="multipole")
        modes = call()
        peer, many = (
            (ours(work[0], pair, DEFAULT)[0], len(work[0])) if is_open else hankel(cables.band(1000), pair)
        )
        own, other = 1e6 * medians([call, peer], options.turns) / [points_of(modes), many]
        row(
            name,
            points_of(modes),
            own,
            solved(modes),
            "open pair" if is_open else "`hankel`",
            other,
            own / other,
        )


def time_wires(options):
    heading(
        "wires", "frequencies", "µs a point", "solved", "µs at 1e-3", "solved", "`hankel`, µs", "× `hankel`",
        "at 1e-3",
    )  # fmt: skip
    for count in options.counts:
        points = options.frequencies or FREQUENCIES.get(count, 100)
        work = np.geomspace(1e5, 1e8, points), cables.bundle(count)
        (exact, modes), (loose, rough), (paper, many) = (
            ours(*work, DEFAULT),
            ours(*work, LOOSE),
            hankel(*work),
        )
        exact, loose, paper = 1e6 * medians([exact, loose, paper], options.turns) / [points, points, many]
        row(count, points, exact, solved(modes), loose, solved(rough), paper, exact / paper, loose / paper)


def time_ribbon(options):
    """A run in which some mode does not converge ends the script."""
    frequency, wires = cables.ribbon(options.count)
    names = "radius", "conductivity", "coating_thickness", "coating_permittivity", "coating_loss_tangent"
    spec = {
        "model": "multipole",
        "axes": {"frequency": frequency.tolist()},
        "wire": [{"x": x} | {name: float(getattr(wires, name)) for name in names} for x in wires.x.tolist()],
        "output": {"fields": ["g", "currents", *"RLGC"]},
    }
    heading(f"{options.count} wires, {len(frequency)} frequencies", "whole process, s", "peak memory, MB")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ribbon.toml")
        path.write_text(tomli_w.dumps(spec))
        for cache in ("empty cache", "warm cache"):
            run = timed_run(path, XDG_CACHE_HOME=folder, JAX_COMPILATION_CACHE_DIR="")
            row(cache, run.seconds, run.peak_bytes / 1e6)


def per_metre(line):
    """R + jωL, and C − jG/ω, of a pair."""
    omega = 2 * np.pi * np.asarray(line.frequency)
    r, inductance, g, c = (np.asarray(matrix)[:, 0, 0] for matrix in (line.R, line.L, line.G, line.C))
    return r + 1j * omega * inductance, c - 1j * g / omega


def error_of(found, expected):
    """The larger of the real and the imaginary parts' relative errors."""
    return np.max(abs(np.array([found.real / expected.real, found.imag / expected.imag]) - 1))


def refined(mesh, solve, expected, aim):
    """The call on the coarsest mesh that meets `aim`, or else on the finest, with its nodes and its error."""
    for fineness in range(3, 65):
        section = mesh(fineness)
        if (error := error_of(solve(section), expected)) <= aim:
            break
    return partial(solve, section), len(section.on_plane), error


def time_elements(options):
    """Meshing and the search for a mesh are not timed."""
    frequencies, sweep, pair = np.array([1e5, 1e7, 1e9]), cables.band(1000), cables.bundle(2)
    impedances, capacitances = expected = per_metre(ws.line_parameters(frequencies, pair, tolerance=1e-8))
    outer = cables.RADIUS + pair.coating_thickness.item()
    mesh = partial(finite_elements.section_of, cables.RADIUS / outer)
    for aim in (DEFAULT, LOOSE):
        electric = partial(finite_elements.capacitance, permittivity=permittivity_of(pair))
        problems = {"G and C, once": refined(mesh, electric, capacitances[0], aim)}
        for frequency, impedance in zip(frequencies, impedances, strict=True):
            depth = (np.pi * frequency * finite_elements.MU0 * cables.COPPER) ** -0.5
            magnetic = partial(
                finite_elements.impedance, frequency=frequency, conductivity=cables.COPPER, outer_radius=outer
            )
            graded = partial(mesh, skin_depth=depth / outer)
            problems[f"R and L at {frequency / 1e6:g} MHz"] = refined(graded, magnetic, impedance, aim)
        calls, nodes, errors = zip(*problems.values(), strict=True)
        tolerance = max(aim, *errors)
        few, many = (partial(ws.line_parameters, f, pair, tolerance=tolerance) for f in (frequencies, sweep))
        our_error = max(map(error_of, per_metre(few()), expected))
        assert np.isfinite(many().R).all()
        *times, few, many = 1e3 * medians([*calls, few, many], options.turns)
        heading(f"finite elements, to {aim:.0e}", "nodes", "error", "ms")
        for name, count, error, milliseconds in zip(problems, nodes, errors, times, strict=True):
            row(name, count, f"{error:.1e}", milliseconds)
        heading(f"at tolerance {tolerance:.0e}", "finite elements, ms a point", "ours", "ratio")
        for name, points, total in (("these three frequencies", 3, few), ("a sweep of 1,000", 1000, many)):
            theirs = times[0] / points + np.mean(times[1:])
            row(name, theirs, total / points, theirs * points / total)
        print(f"\nOur error at the three is {our_error:.1e}. The elements' sweep is costed from their mean.")


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--turns", type=int, default=5)
    commands = parser.add_subparsers(required=True)

    def command(name, function):
        added = commands.add_parser(name)
        added.set_defaults(function=function)
        return added

    known = WITH_PEERS + ON_THEIR_OWN
    command("cables", time_cables).add_argument("names", nargs="*", default=known, help=", ".join(known))
    command("shielded", time_shielded)
    wires = command("wires", time_wires)
    wires.add_argument("counts", type=int, nargs="*", default=list(FREQUENCIES))
    wires.add_argument("--frequencies", type=int)
    command("ribbon", time_ribbon).add_argument("--count", type=int, default=50, help="of wires")
    command("elements", time_elements)
    options = parser.parse_args()
    if unknown := set(getattr(options, "names", ())) - set(known):
        parser.error(f"no cable is called {min(unknown)!r}: choose from {', '.join(known)}")
    force("jax")
    warnings.simplefilter("ignore", ws.RangeWarning)  # `hankel` is timed on wires too close for it
    options.function(options)


if __name__ == "__main__":
    main()
