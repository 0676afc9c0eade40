"""Sweep seeded random lines with interpolation, and compare them with the same points solved one by one.

    python benchmarks/interpolation_stress.py {bare,earth,cables,shielded} [--wires 2 3] [--seed 1]

Bare lines are symmetric, nearly so or unlike, some with leaky modes; half of those over earth lie near its
fast mode; half of the cables are rings of like wires. Interpolation is forced, even where it would save no
time. Each error is given over its tolerance, and that of the currents is first multiplied by the relative gap
to the next root. Cables are compared at a tenth of the tolerance, and bare lines whose currents differ by
half of it after a Newton step in SciPy. It fails if a solved point is outside, or has another status than on
its own.
"""

import argparse
import collections
import dataclasses
import sys
import warnings
from unittest import mock

import jax
import numpy as np
from earth_stress import inputs_of as over_earth
from forcing import force, interpolating
from judge import Physics
from multipole_stress import needed, picked, size_of
from random_cables import random_cables, random_made_cables
from random_earth_lines import random_earth_lines
from random_lines import inputs_of, random_lines
from scipy.optimize import linear_sum_assignment

import wiresweep as ws
from wiresweep.kernels.constants import LOSS_FLOOR
from wiresweep.kernels.interpolation.interpolated import Interpolated

LINES_IN_A_CALL, FREQUENCIES = 5, 240
# The tolerance, and the frequencies of a sweep that are compared.
KINDS = {"bare": (1e-10, 60), "earth": (1e-8, 24), "cables": (1e-5, 6), "shielded": (1e-5, 6)}
METAL, MEDIUM = (
    ("permeability", "relaxation_time"),
    ("permittivity", "loss_tangent", "conductivity", "permeability"),
)


def in_rings(wires, random):
    """Every other cable becomes a ring of its first wire, exactly or nearly."""
    points, count = wires.x.shape
    like = jax.tree.map(
        lambda field: np.where(np.arange(points)[:, None] % 2, field, field[:, :1]) if field.ndim else field,
        wires,
    )
    outer = like.radius + like.coating_thickness + sum(layer.thickness for layer in like.layers)
    skew = np.where(random.random((points, 1)) < 0.5, 0, 10 ** random.uniform(-9, -2, (points, 1)))
    reach = random.uniform(1.1, 2, (points, 1)) * (1 + skew * random.random((points, count)))
    ring = outer * reach / np.sin(np.pi / max(count, 2)) * np.exp(2j * np.pi * np.arange(count) / count)
    places = np.where(np.arange(points)[:, None] % 2, wires.x + 1j * wires.y, ring)
    return dataclasses.replace(like, x=places.real, y=places.imag), (abs(places) + outer).max(axis=1)


def drawn(kind, count, sweeps, seed):
    """Lines, each with the highest frequency that is meant for it."""
    random = np.random.default_rng([seed, count])
    if kind == "bare":
        return inputs_of(random_lines(random, sweeps, count, ground=count == 3))
    if kind == "earth":
        return over_earth(random_earth_lines(seed, sweeps, count, most_p=3))
    draw = random_made_cables if kind == "shielded" else random_cables
    _, wires, medium = draw(seed, 30 * sweeps, count, kind == "shielded")
    wires, reach = in_rings(wires, random)
    if medium.shield:
        radius = np.maximum(medium.shield.radius, 1.2 * reach)
        medium = dataclasses.replace(medium, shield=dataclasses.replace(medium.shield, radius=radius))
    # Half reach the full solution, as far as it is affordable.
    sizes = np.where(random.random(len(reach)) < 0.5, -6, -2) + random.random(len(reach)) * (
        1.5 if count < 5 else 1
    )
    cables = 1e9 * 10**sizes / size_of(1e9, wires, medium), wires, medium
    return picked(cables, np.flatnonzero(needed(cables, 1e-6) <= (12 if count < 5 else 6))[:sweeps])


def errors_of(found, exact):
    """At one point: of g, of α and of the currents."""
    order = linear_sum_assignment(np.nan_to_num(abs(exact.g[:, None] - found.g), nan=1e300))[1]
    g, gamma, currents = found.g[order], found.gamma[order], found.currents[order]
    gaps = (abs(exact.g[:, None] / exact.g - 1) + np.eye(len(g))).min(axis=1)
    turn = np.linalg.norm(currents - np.vecdot(exact.currents, currents)[:, None] * exact.currents, axis=1)
    loss = exact.gamma.real + LOSS_FLOOR * abs(exact.g**2 / exact.gamma)
    errors = abs(g / exact.g - 1), abs((gamma - exact.gamma).real) / loss, turn * gaps
    return np.nan_to_num(errors).max(axis=1)


def polished(exact, at, frequency, wires, medium):
    """One bare line's modes after a Newton step in SciPy."""
    (place, line), modes = at, jax.tree.map(lambda field: field[at].copy(), exact)
    wires, medium = picked((wires, medium), [line])
    given = {name: getattr(wires, name) for name in ("x", "y", "radius", "conductivity", *METAL)}
    given |= {f"medium_{name}": getattr(medium, name) for name in MEDIUM}
    physics = Physics(given | {"frequency": frequency[place], "ground": medium.ground})
    for g, currents in zip(modes.g, modes.currents, strict=True):
        (matrix,), (slope,), _ = physics.system(g[None])
        bordered = np.block([[matrix, slope @ currents[:, None]], [currents.conj(), 0]])
        scale = 1 / abs(bordered).max(axis=1)
        currents -= np.linalg.solve(scale[:, None] * bordered, scale * np.r_[matrix @ currents, 0])[:-1]
    return modes


def compared(kind, lines, random):
    """Of some lines that share one band."""
    (highest, wires, medium), (tolerance, count) = lines, KINDS[kind]
    frequency = np.median(highest) * np.geomspace(10 ** -random.uniform(0.3, 2), 1, FREQUENCIES)
    model, some = (
        "multipole" if tolerance > 1e-7 else "hankel",
        random.choice(FREQUENCIES, count, replace=False),
    )

    def solve(frequency, **options):
        return jax.tree.map(np.asarray, ws.solve(frequency[:, None], wires, medium, model, **options))

    with (
        interpolating(),
        mock.patch.object(Interpolated, "solved", autospec=True, side_effect=Interpolated.solved) as spy,
    ):
        found = jax.tree.map(lambda field: field[some], solve(frequency))
    alone = solve(frequency[some], interpolate=False)
    exact = (
        solve(frequency[some], interpolate=False, tolerance=tolerance / 10) if model == "multipole" else alone
    )
    is_solved = (found.status != 3).all(axis=-1)

    def errors_at(place):
        at = tuple(place)
        ours, theirs = jax.tree.map(lambda field: field[at], (found, exact))
        errors = errors_of(ours, theirs) / tolerance
        if kind == "bare" and errors[2] > 0.5:
            return errors_of(ours, polished(exact, at, frequency[some], wires, medium)) / tolerance
        return errors

    with np.errstate(all="ignore"):
        errors = list(map(errors_at, np.argwhere(is_solved & (exact.status != 3).all(axis=-1))))
    errors = np.reshape(errors, (-1, 3))
    counts = {
        "sweeps": len(highest),
        "points": len(highest) * FREQUENCIES,
        "through the cascade": sum(len(call.args[1]) for call in spy.call_args_list),
        "compared": len(errors),
        "leaky": (found.status == 2).any(axis=-1).sum(),
        "another status": (np.sort(found.status) != np.sort(alone.status)).any(axis=-1).sum(),
        "outside": (errors > 1).any(axis=1).sum(),
    }
    return counts, errors.max(axis=0, initial=0)


def tally(kind, count, sweeps, seed):
    lines, random = drawn(kind, count, sweeps, seed), np.random.default_rng(seed)
    totals, worst, by_frequency = collections.Counter(), np.zeros(3), np.argsort(lines[0])
    for start in range(0, len(by_frequency), size := LINES_IN_A_CALL if kind in ("bare", "earth") else 1):
        counts, errors = compared(kind, picked(lines, by_frequency[start : start + size]), random)
        totals.update(counts)
        worst = np.maximum(worst, errors)
        if counts["outside"] or counts["another status"]:
            print(
                f"Lines {by_frequency[start : start + size]} of {count} wires:",
                counts,
                errors,
                file=sys.stderr,
            )
    return totals, worst


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("--wires", type=int, nargs="+", default=[2, 3])
    parser.add_argument("--sweeps", type=int, default=200, help="for each number of wires")
    parser.add_argument("--backend", choices=("numpy", "jax"), default="numpy")
    parser.add_argument("--seed", type=int, default=1)
    options, faults = parser.parse_args(), 0
    force(options.backend)
    warnings.simplefilter("ignore", ws.RangeWarning)
    for count in options.wires:
        totals, worst = tally(options.kind, count, options.sweeps, options.seed)
        if count == options.wires[0]:
            print(
                "| wires |", " | ".join(totals), "| g | α | currents |\n" + "|---" * (len(totals) + 4) + "|"
            )
        print(
            f"| {count} |",
            " | ".join((*map(str, totals.values()), *map("{:.2g}".format, worst))),
            "|",
            flush=True,
        )
        faults += totals["outside"] + totals["another status"]
    sys.exit(int(faults > 0))


if __name__ == "__main__":
    main()
