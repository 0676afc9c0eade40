"""Fit the empirical constants of `multipole` to random cables, and judge those in use by the same cables.

    python benchmarks/fit_constants.py weights [--shield | --layers] [--wires 2] [--cables 2400] [--seed 1]
    python benchmarks/fit_constants.py forecast [--cables 2400] [--seed 1]

`weights` are those of the quasi-static stage's second-order error, in dispersion/estimates.py. A linear
program finds the least that cover each cable's true error 1.5 times over. Samples differ, so take the largest
of several, and run it again after adding a kind of conductor. It fails if those in use leave an error
uncovered.

`forecast` has the two constants of forecast.py for a medium that is denser than the insulation. They decide
only which order is tried first. A search over a grid brings that nearest to the order that is needed.
"""

import argparse
import dataclasses
import itertools
import sys
import warnings
from unittest import mock

import numpy as np
from multipole_stress import needed, picked, size_of
from random_cables import random_cables, random_made_cables
from scipy.optimize import linprog

import wiresweep as ws
from wiresweep.kernels.backend import NUMPY, using
from wiresweep.kernels.backend.fusion import loop_by_loop
from wiresweep.kernels.constants import LOSS_FLOOR
from wiresweep.kernels.geometry.section import CrossSection
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models.multipole import forecast
from wiresweep.kernels.models.multipole.dispersion import estimates, steps
from wiresweep.kernels.models.multipole.orders import STATIC_ORDERS, rounded_up
from wiresweep.kernels.models.multipole.truncation import Errors, TruncationOrders

ORDER, MARGIN = 12, 1.5  # cables that need more than that order at 1e-6 are left out
NOTICED = 1e-7, 1e-2  # the errors that a tolerance can be near
TOLERANCE = 1e-5


def quasi_static(cables, weights):
    """For each of the `weights`: g, γ and the estimated errors."""
    section = CrossSection(batch_of(*cables)[0])
    rows = steps._reduced_along(TruncationOrders(2 * ORDER, 2 * ORDER, False), True, section)._asdict()
    rows |= {"alike": np.ones(len(cables[0]), bool)}
    for one in weights:
        with mock.patch.multiple(estimates, _SHIELDED=one, _UNSHIELDED=one):
            found = steps.modes(section, rows, loop_by_loop)
        yield found["g"], found["gamma"], Errors(*found["errors"].T)


def fit_weights(options):
    draw = random_made_cables if options.layers or options.shield else random_cables
    _, wires, medium = draw(options.seed, options.cables, options.wires, options.shield)
    cables = 1e9 * np.geomspace(3e-3, 0.3, options.cables) / size_of(1e9, wires, medium), wires, medium
    cables = picked(cables, np.flatnonzero(needed(cables, 1e-6) <= ORDER))
    exact = ws.solve(*cables, order=ORDER + 6, tolerance=1e-8, backend="numpy")
    in_use = estimates._SHIELDED if options.shield else estimates._UNSHIELDED
    # The estimate is linear in the weights, so one of each gives its terms.
    trials = [estimates._Weights(*row) for row in np.eye(len(in_use) + 1, len(in_use), -1)]
    (g, gamma, rest), *others = quasi_static(cables, trials)
    terms = np.array([errors.other - rest.other for *_, errors in others]).T
    scale = abs(exact.gamma.real) + LOSS_FLOOR * abs(exact.g**2 / exact.gamma)
    error = np.maximum(abs(g / exact.g - 1), abs((gamma - exact.gamma).real) / scale).max(axis=-1)
    error, rest = np.asarray(error), sum(rest)
    counts = (error > NOTICED[0]) & (rest + terms @ in_use < NOTICED[1])
    terms, rest = terms[counts] / error[counts, None], rest[counts] / error[counts]
    cost = (terms / (rest + terms @ in_use)[:, None]).sum(axis=0)  # so that no one cable decides it
    fitted = linprog(cost + 1e-9, -terms, rest - MARGIN).x
    print(f"| {counts.sum()} cables |", " | ".join(in_use._fields), "| least cover | median cover |")
    print("|---" * (len(in_use) + 3) + "|")
    for name, weights in (("fitted", fitted), ("in use", in_use)):
        cover = rest + terms @ weights
        print(
            f"| {name} |", " | ".join(f"{one:.3g}" for one in (*weights, cover.min(), np.median(cover))), "|"
        )
    return (rest + terms @ in_use).min() >= 1


def fit_forecast(options):
    frequency, wires, medium = random_cables(options.seed, options.cables, 2, highest=1e9)
    water = np.random.default_rng(options.seed).uniform(0, 1, (2, options.cables))
    medium = dataclasses.replace(medium, permittivity=5 * 16 ** water[0], conductivity=1e-4 * 4e4 ** water[1])
    cables = picked((frequency, wires, medium), np.flatnonzero((wires.coating_thickness > 0).all(axis=1)))
    section, ladder = CrossSection(batch_of(*cables)[0]), np.array(STATIC_ORDERS[:-2])

    def suffices(order):
        rows = steps._reduced_along(TruncationOrders(order, ladder[0], True), False, section)._asdict()
        return steps.line_matrices(section, rows)[2].electric <= TOLERANCE

    enough = np.array([suffices(order) for order in ladder])
    least = np.where(enough.any(axis=0), enough.argmax(axis=0), len(ladder) - 1)

    def misfit(constants):
        """The rms of the ladder's steps between the forecast and the least order that suffices."""
        with mock.patch.multiple(forecast, _DENSE_REFLECTION=constants[0], _DENSE_CONTRAST=constants[1]):
            first = rounded_up(forecast.static_truncations(section, TOLERANCE)[:, 0], ladder)
        return np.sqrt(np.mean((np.searchsorted(ladder, first) - least) ** 2))

    fitted = min(itertools.product(np.linspace(0.1, 1, 10), np.geomspace(1, 1e4, 9)), key=misfit)
    print("| | reflection | contrast | misfit |\n" + "|---" * 4 + "|")
    for name, constants in (
        ("fitted", fitted),
        ("in use", (forecast._DENSE_REFLECTION, forecast._DENSE_CONTRAST)),
    ):
        print(f"| {name} | {constants[0]:.2g} | {constants[1]:.3g} | {misfit(constants):.2f} |")
    return True


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("constants", choices=("weights", "forecast"))
    parser.add_argument("--shield", action="store_true")
    parser.add_argument("--layers", action="store_true")
    parser.add_argument("--wires", type=int, default=2)
    parser.add_argument("--cables", type=int, default=2400)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    warnings.simplefilter("ignore", ws.RangeWarning)
    with using(NUMPY):
        sys.exit(not (fit_weights if options.constants == "weights" else fit_forecast)(options))


if __name__ == "__main__":
    main()
