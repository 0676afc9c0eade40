"""Put seeded random lines through `ws.solve` and judge every answer with SciPy alone.

    python benchmarks/stress.py [--points 100000] [--seed 0]

Exits with 1 if any point is wrongly called solved, or if more than 1 in 100,000 are unsolved.
"""

import argparse
import collections
import sys
import warnings

import jax
import numpy as np
from forcing import force
from judge import judge, reach_over_width
from random_lines import random_lines, solve_lines

import wiresweep as ws

# (wires, ground plane): share of the points
SHARES = {(n, False): 1.0 for n in range(1, 17)} | {(n, True): 0.5 for n in (1, 2, 4, 7)}
SHARES |= {(24, False): 0.2, (24, True): 0.2, (64, False): 0.06}


def tally(lines):
    modes = jax.tree.map(np.asarray, solve_lines(lines))
    solved = np.isin(modes.status, (1, 2)).all(axis=1)
    wrong = solved & ~judge(lines, modes.g, modes.gamma, modes.currents).holds
    wrong |= solved & ((modes.status == 2) != (modes.g.imag < 0)).any(axis=1)
    # In a conducting medium the n modes are promised only while |g| times the width is below 1.
    excused = ~solved & (lines["medium_conductivity"] > 0) & (reach_over_width(lines) >= 1)
    return {
        "points": len(solved),
        "with a leaky mode": (solved & (modes.status == 2).any(axis=1)).sum(),
        "unsolved, beyond the range": excused.sum(),
        "unsolved": (~solved & ~excused).sum(),
        "wrong": wrong.sum(),
    }


def rows(seed, points):
    for (count, ground), share in SHARES.items():
        generator = np.random.default_rng([seed, count, ground])
        lines = random_lines(generator, int(np.ceil(points * share / sum(SHARES.values()))), count, ground)
        yield f"{count}{' over ground' * ground}", tally(lines)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--backend", choices=("numpy", "jax"), default="jax")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    force(options.backend)
    warnings.simplefilter("ignore", ws.RangeWarning)
    totals = collections.Counter()
    for name, row in rows(options.seed, options.points):
        if not totals:
            print("| wires | " + " | ".join(row) + " |\n" + "|---" * (len(row) + 1) + "|")
        print(f"| {name} | " + " | ".join(map(str, row.values())) + " |", flush=True)
        totals.update(row)
    print("| all | " + " | ".join(map(str, totals.values())) + " |")
    sys.exit(int(totals["wrong"] > 0 or totals["unsolved"] > totals["points"] / 100_000))


if __name__ == "__main__":
    main()
