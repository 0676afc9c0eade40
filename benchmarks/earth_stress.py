"""Put seeded random lines over earth through `hankel`, and compare them with an independent continuation.

    python benchmarks/earth_stress.py [--wires 1 2 3 4] [--lines 500] [--seed 1] [--least-p 0] [--most-p 1]

It fails if a solved line has a wrong mode, if Z or Y is off, or if 1 % of the lines up to P = 1 are unsolved.
"""

import argparse
import sys
import time
import warnings

import earth_judge
import numpy as np
from forcing import force
from random_earth_lines import random_earth_lines
from scipy.optimize import linear_sum_assignment

import wiresweep as ws

ALLOWED = 1e-8


def inputs_of(lines):
    frequency, x, y, radius, conductivity, permeability, *earth = map(np.array, zip(*lines, strict=True))
    wires = ws.Wires(x=x, y=y, radius=radius, conductivity=conductivity, permeability=permeability)
    return frequency, wires, ws.Medium(earth=ws.Earth(conductivity=earth[0], permittivity=earth[1]))


def error_of(g, exact):
    """As sets, since the order by |g| can tie."""
    errors = abs(g[:, None] / exact - 1)
    return errors[linear_sum_assignment(errors)].max()


def compared(lines):
    """Where ours are solved, where the judge's are, the errors of g and of Z and Y, and our seconds."""
    ws.solve(*inputs_of(lines[:1]))
    start = time.process_time()
    found = np.asarray(ws.solve(*inputs_of(lines)).g)
    seconds, line = time.process_time() - start, ws.line_parameters(*inputs_of(lines))
    solved, exact = np.isfinite(found).all(axis=-1), [earth_judge.followed_modes(one) for one in lines]
    judged = np.array([one is not None for one in exact])
    errors = np.array([error_of(found[k], exact[k]) for k in np.flatnonzero(solved & judged)])
    ours, theirs = np.stack([line.Z, line.Y], axis=1), np.array([earth_judge.quasi_tem(one) for one in lines])
    return solved, judged, errors, abs(ours - theirs).max(axis=(2, 3)) / abs(theirs).max(axis=(2, 3)), seconds


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--wires", type=int, nargs="+", default=[1, 2, 3, 4])
    parser.add_argument("--lines", type=int, default=500, help="for each number of wires")
    parser.add_argument("--backend", choices=("numpy", "jax"), default="jax")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--least-p", type=float, default=0.0)
    parser.add_argument("--most-p", type=float, default=1.0)
    options, faults = parser.parse_args(), 0
    force(options.backend)
    warnings.simplefilter("ignore", ws.RangeWarning)
    print(
        "| wires | lines | status 3 | solved, but not by the judge | wrong | largest error of g | of Z and "
        "Y | ms a line |"
    )
    print("|---" * 8 + "|")
    for count in options.wires:
        lines = random_earth_lines(options.seed, options.lines, count, options.least_p, options.most_p)
        solved, judged, errors, of_matrices, seconds = compared(lines)
        wrong = (errors > ALLOWED).sum()
        print(
            f"| {count} | {len(lines)} | {(~solved).sum()} | {(solved & ~judged).sum()} | {wrong} | "
            f"{errors.max():.1e} "
            f"| {of_matrices.max():.1e} | {1e3 * seconds / len(lines):.1f} |",
            flush=True,
        )
        faults += wrong + (not of_matrices.max() <= ALLOWED) + (options.most_p <= 1 and solved.mean() <= 0.99)
    sys.exit(int(faults > 0))


if __name__ == "__main__":
    main()
