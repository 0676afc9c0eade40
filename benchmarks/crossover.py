"""Where NumPy and JAX cross: the points at which one call takes both as long, with an empty cache.

    python benchmarks/crossover.py [JOB ...]

Times are CPU time, with every point solved on its own. The last column is where `backend="auto"` changes
over, by the estimates of kernels/models/costs.py, whose constants are read from the other columns.
"""

import multiprocessing
import os
import sys
import tempfile
import time
import warnings
from unittest import mock

from everyday import JOBS

from wiresweep.kernels.api import calls
from wiresweep.kernels.backend import NUMPY

SECONDS = 0.5  # that the larger batch should take


def seconds_of(call, backend):
    start = time.process_time()
    call(backend=backend, interpolate=False)
    return time.process_time() - start


def costs(job, backend):
    """Of the first call beyond a later one, of a call of one point, and of each further point."""
    first = seconds_of(job(1), backend)
    one = min(seconds_of(job(1), backend) for _ in range(3))
    first, points, taken = first - one, 1, one
    while taken < SECONDS or points < 16:
        points *= 4
        cold, taken = (seconds_of(job(points), backend) for _ in range(2))
        first += max(cold - taken, 0)
    return first, one, (taken - one) / (points - 1)


class Asked(Exception):
    """Carries the estimate for a call, which is then not solved."""


def estimate(call):
    def ask(kind, cost):
        raise Asked(cost())

    with mock.patch.object(calls, "backend_for", ask):
        try:
            call(interpolate=False)
        except Asked as asked:
            return asked.args[0]


def change_over(job):
    points = 1
    while estimate(job(points)).sooner == NUMPY:
        points = max(points + 1, int(1.2 * points))
    return points


def row(name):
    warnings.simplefilter("ignore")
    job = JOBS[name]
    (_, call, point), (compiling, _, compiled) = costs(job, "numpy"), costs(job, "jax")
    crossing = f"{compiling / (point - compiled):,.0f}" if point > compiled else "never"
    figures = (
        f"{1e3 * call:.1f}",
        f"{1e6 * point:,.1f}",
        f"{compiling:.1f}",
        f"{1e6 * compiled:,.2f}",
        crossing,
    )
    print(f"| {name} | {' | '.join(figures)} | {change_over(job):,} |", flush=True)


if __name__ == "__main__":
    print("| job | NumPy call, ms | NumPy point, µs | compiling, s | JAX point, µs | they cross at | auto |")
    print("|---|---|---|---|---|---|---|")
    for name in sys.argv[1:] or JOBS:
        with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:
            process = multiprocessing.get_context("spawn").Process(target=row, args=(name,))
            process.start()
            process.join()
