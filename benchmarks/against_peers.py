"""`ws.solve` beside the four peers, on the same points and cores, with the answers checked equal.

    python benchmarks/against_peers.py [--cores 1] [--workloads 2 "THz pair"] [--json FILE]

The contenders take turns, and each figure is the median of its turns. A slow peer gets every k-th point.
"""

import argparse
import json
import os
import statistics
import time
from pathlib import Path

POINTS = {
    "1": 2**20,
    "2": 2**19,
    "2, shuffled": 2**19,
    "THz pair": 2**19,
    "4": 2**17,
    "8": 2**14,
    "16": 2**11,
    "2, swept": 2**19,
    "4, swept": 2**18,
    "8, swept": 2**16,
    "16, swept": 2**14,
    "32, swept": 2**12,
    "64, swept": 2**12,
}
FREQUENCIES = 4096  # of each geometry that is swept
TURNS = 7
WIRES = ("x", "y", "radius", "conductivity")


def inputs_for(name):
    """As a user would give them, to be broadcast."""
    import numpy as np

    from wiresweep.cli.workloads import workload

    wires, _, kind = name.partition(", ")
    fields = workload(wires, POINTS[name])
    frequency = fields.pop("frequency")
    if kind == "shuffled":
        frequency = np.random.default_rng(0).permutation(frequency)
    elif kind:
        count = POINTS[name] // FREQUENCIES
        frequency = frequency[::count]
        fields = {field: values[:count, None] for field, values in fields.items()}
    return fields | {"frequency": frequency}


def flattened(fields):
    import numpy as np

    frequency, *wires = np.broadcast_arrays(fields["frequency"][..., None], *(fields[name] for name in WIRES))
    flat = {name: values.reshape(-1, values.shape[-1]) for name, values in zip(WIRES, wires, strict=True)}
    return flat | {"frequency": frequency[..., 0].ravel()}


def compare(name, cores):
    import jax
    import numpy as np
    from forcing import force
    from peers import c_vectors, numba_loops, numpy_batches, scipy_points

    import wiresweep as ws

    force("jax")

    def ours(frequency, cores, **wires):
        modes = jax.block_until_ready(ws.solve(frequency, ws.Wires(**wires)))
        return modes.gamma, modes.g, modes.currents

    given = inputs_for(name)
    whole, count = flattened(given), given["x"].shape[-1]
    few = max(count // 16, 1) ** 3
    contenders = {
        "wiresweep": (ours, 1),
        "SciPy by point": (scipy_points.solve, POINTS[name] // (256 if count <= 4 else 32 // few or 4)),
        "NumPy": (numpy_batches.solve, 16 * few),
        "Numba": (numba_loops.solve, few),
        "C": (c_vectors.solve, few),
    }

    def by_point(parts):
        shapes = (-1, count), (-1, count), (-1, count, count)
        return [np.asarray(part).reshape(shape) for part, shape in zip(parts, shapes, strict=True)]

    expected = by_point(ours(**given, cores=cores))
    assert np.isfinite(expected[0]).all()
    inputs, seconds = {}, {who: [] for who in contenders}
    for who, (solve, step) in contenders.items():
        # The peers' points are laid out before the clock starts.
        flat = {field: values[::step].copy() for field, values in whole.items()}
        inputs[who] = given if solve is ours else flat
        gamma, g, currents = by_point(solve(**inputs[who], cores=cores))
        same = np.isclose(g, expected[1][::step], rtol=1e-10, atol=0)
        same &= np.isclose(gamma, expected[0][::step], rtol=1e-10, atol=0)
        same &= np.isclose(currents, expected[2][::step], rtol=0, atol=1e-6).all(axis=-1)
        if lost := (~same.all(axis=1)).sum():  # with no retry, a peer loses a mode now and then
            print(f"<!-- {name}: {who} differs at {lost} of {len(g)} points -->")
            if lost > 0.002 * len(g):
                assert solve is not scipy_points.solve
                seconds[who] = None  # its time would not be that of an answer
    for _ in range(TURNS):
        for who, (solve, step) in contenders.items():
            if seconds[who] is None:
                continue
            start = time.perf_counter()
            solve(**inputs[who], cores=cores)
            seconds[who].append((time.perf_counter() - start) * step / POINTS[name])
    return {who: turns and statistics.median(turns) for who, turns in seconds.items()}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    available = sorted(os.sched_getaffinity(0))
    parser.add_argument("--cores", type=int, default=len(available))
    parser.add_argument("--workloads", nargs="+", default=list(POINTS), choices=list(POINTS))
    parser.add_argument("--json", type=Path)
    options = parser.parse_args()
    # Before any library counts the cores. The peers spread points over them, which beats a threaded BLAS.
    os.sched_setaffinity(0, available[: options.cores])
    os.environ["OPENBLAS_NUM_THREADS"] = "1"

    print(
        f"| wires, {options.cores} core(s) | wiresweep, µs a point | × SciPy by point | × NumPy | × Numba | "
        "× C |"
    )
    print("|---" * 6 + "|")
    results = {}
    for name in options.workloads:
        results[name] = compare(name, options.cores)
        ours, *peers = results[name].values()
        print(
            f"| {name} | {ours * 1e6:.3g} | "
            + " | ".join(f"{peer / ours:.3g}" if peer else "wrong" for peer in peers)
            + " |",
            flush=True,
        )
    if options.json:
        options.json.write_text(json.dumps(results))


if __name__ == "__main__":
    main()
