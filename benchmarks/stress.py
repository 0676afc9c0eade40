"""Put seeded random lines through `ws.solve` and judge every answer with SciPy alone.

    python benchmarks/stress.py [--points 100000] [--seed 0]

Some lines are swept too, so that each point is seeded from the last. Such a point is also wrong if its g
differs by over 1e-12, or its status at all, when the points come in no order.

Exits with 1 if any point is wrongly called solved, or if more than 1 in 100,000 are unsolved.
"""

import argparse
import collections
import sys

import jax
import numpy as np
from forcing import force
from judge import judge, reach_over_width
from random_lines import random_lines, random_sweep, solve_lines

# (wires, ground plane): share of the points
SHARES = {(n, False): 1.0 for n in range(1, 17)} | {(n, True): 0.5 for n in (1, 2, 4, 7)}
SHARES |= {(24, False): 0.2, (24, True): 0.2, (64, False): 0.06}
SWEPT = {(5, False): 1024, (7, True): 512, (8, False): 512, (16, False): 256}  # points of each sweep
POINTS_FOR_A_SWEEP = 10_000  # of `--points`


def tally(lines, swept=False):
    modes = jax.tree.map(np.asarray, solve_lines(lines))
    solved = np.isin(modes.status, (1, 2)).all(axis=1)
    wrong = solved & ~judge(lines, modes.g, modes.gamma, modes.currents).holds
    wrong |= solved & ((modes.status == 2) != (modes.g.imag < 0)).any(axis=1)
    if swept:
        order = np.random.default_rng(0).permutation(len(solved))
        again = solve_lines(
            {name: value if name == "ground" else value[order] for name, value in lines.items()}
        )
        moved = abs(modes.g[order] / np.asarray(again.g) - 1) > 1e-12
        wrong[order] |= (moved | (modes.status[order] != np.asarray(again.status))).any(axis=1)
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
    for (count, ground), length in SWEPT.items():
        generator, row = np.random.default_rng([seed, count, ground, length]), collections.Counter()
        for _ in range(-(-points // POINTS_FOR_A_SWEEP)):
            row.update(tally(random_sweep(generator, length, count, ground), swept=True))
        yield f"{count}{' over ground' * ground}, swept", row


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--points", type=int, default=100_000)
    parser.add_argument("--backend", choices=("numpy", "jax"), default="jax")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    force(options.backend)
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
