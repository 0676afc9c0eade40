"""Fit random noisy coaxes from wide bounds, and count how often the standard errors cover the truth.

python benchmarks/fit_coverage.py [--fits 200] [--seed 1]
"""

import argparse
import tempfile
import warnings
from pathlib import Path

import numpy as np
from measured_lines import COAX, coax, with_noise, written

import wiresweep as ws


def misses(random, folder):
    """Each parameter's, in standard errors. It is NaN if the fit says that it is not determined."""

    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    truth = {"d": spread(0.4e-3, 1.5e-3), "eps": spread(1.2, 4), "loss": spread(1e-4, 3e-3)}
    length, highest = spread(0.3, 60), spread(2e8, 2e9)
    space, lowest = [(np.linspace, 1 / 400), (np.geomspace, 1 / 100), (np.linspace, 1 / 2)][
        random.integers(3)
    ]
    network = coax(space(lowest * highest, highest, 401), length, **truth)
    noisy = with_noise(network, spread(1e-3, 2e-2), random.integers(2**31))
    found = ws.fit(COAX, written(noisy, folder), length=length)
    return [(found.values[name] - value) / found.errors[name] for name, value in truth.items()]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fits", type=int, default=200)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    random = np.random.default_rng(options.seed)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        sizes = abs(np.array([misses(random, Path(folder)) for _ in range(options.fits)]))
    print(
        "| parameter | not determined | within 1 standard error | within 2 | largest miss |\n"
        + "|---" * 5
        + "|"
    )
    for name, own in zip(COAX["design"]["free"], sizes.T, strict=True):
        known = own[~np.isnan(own)]
        shares = " | ".join(f"{np.mean(known < count):.0%}" for count in (1, 2))
        print(f"| {name} | {len(own) - len(known)} | {shares} | {known.max():.1f} |")
