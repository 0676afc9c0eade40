"""Where the `hankel` kernel's time goes, on one core.

python benchmarks/kernel_costs.py bessel    K0 and K1 beside scipy.special.kve
python benchmarks/kernel_costs.py wires     cost and compile time from 1 to 64 wires
python benchmarks/kernel_costs.py jit       compile time under `jax.jit`, which takes in the safe method
python benchmarks/kernel_costs.py gradient  a jitted gradient of the sum of α, beside the jitted solve
python benchmarks/kernel_costs.py eliminations    the four ways to solve a small system
"""

import functools
import os
import statistics
import sys
import time
from unittest import mock

os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:1])  # before any library counts the cores

import jax
import numpy as np
from scipy import special

import wiresweep as ws
from wiresweep.cli.throughput import measure
from wiresweep.cli.workloads import workload
from wiresweep.kernels.api.calls import job_for
from wiresweep.kernels.backend import JAX, blas, fusion, using
from wiresweep.kernels.backend.on_jax import compiling, lapack
from wiresweep.kernels.engine.tiles import chunk_size_of
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.linalg import elimination, symmetric
from wiresweep.kernels.linalg.blocked import BlockedSymmetric
from wiresweep.kernels.models import hankel
from wiresweep.kernels.outputs import MODE_OUTPUTS
from wiresweep.kernels.special import bessel_k


def medians(*calls, turns=15):
    seconds = [[] for _ in calls]
    for _ in range(turns + 1):
        for call, times in zip(calls, seconds, strict=True):
            start = time.perf_counter()
            jax.block_until_ready(call())
            times.append(time.perf_counter() - start)
    return [statistics.median(times[1:]) for times in seconds]


def chunks_of(wire_count, count):
    """Chunks spread evenly over a workload's frequencies."""
    fields = workload(str(wire_count), 2**20 // wire_count**2)
    line, _ = batch_of(fields.pop("frequency"), ws.Wires(**fields), ws.Medium())
    size = chunk_size_of(job_for(hankel.MODEL, wire_count, line.boundary, MODE_OUTPUTS))
    for start in np.linspace(0, line.points - size, count).astype(int):
        yield jax.tree.map(lambda field, start=start: jax.device_put(field[..., start : start + size]), line)


@using(JAX)
def time_bessel():
    print("| arguments | wiresweep, ns | kve, ns | ratio | largest difference |\n|---|---|---|---|---|")
    generator, kernel = np.random.default_rng(0), compiling.jit(bessel_k.k0_k1_scaled, "cpu")
    for name, largest in (("1e-14 to 2", 2), ("1e-14 to 1e6", 1e6)):
        logs = generator.uniform(np.log(1e-14), np.log(largest), 2**14)
        z = np.exp(logs - 1j * generator.uniform(0, 2 * np.pi / 3, len(logs)))
        peer = lambda z=z: (special.kve(0, z), special.kve(1, z))  # noqa: E731
        ours, theirs = np.array(medians(lambda z=z: kernel(z), peer, turns=101)) / len(z) * 1e9
        difference = abs(np.array(kernel(z)) / peer() - 1).max()
        print(f"| {name} | {ours:.1f} | {theirs:.0f} | {theirs / ours:.1f} | {difference:.0e} |")


def time_wires():
    print("| wires | µs a point | µs a mode | compile, s |\n|---|---|---|---|")
    for count in (1, 2, 3, 4, 8, 16, 32, 64):
        row = measure("hankel", count, 2.0, JAX, jax.devices()[0])
        cost = 1e6 / row.points_per_second
        print(f"| {count} | {cost:.3g} | {cost / count:.3g} | {row.compile_seconds:.0f} |", flush=True)


def time_jit():
    print("| wires | tracing and compiling under jit, s |\n|---|---|")
    for count in (2, 16, 64):
        fields = workload(str(count), 1024)
        start = time.perf_counter()
        jax.jit(ws.solve).lower(fields.pop("frequency"), ws.Wires(**fields)).compile()
        print(f"| {count} | {time.perf_counter() - start:.1f} |", flush=True)


def time_gradient():
    print("| wires | solve, µs a point | gradient | ratio | compiling each, s |\n|---|---|---|---|---|")

    def loss(fields, frequency):
        return ws.solve(frequency, ws.Wires(**fields)).gamma.real.sum()

    for count in (2, 8):
        fields = jax.device_put(workload(str(count), 2**18 // count**2))
        frequency, calls, compile_seconds = fields.pop("frequency"), [], []
        for function in (loss, jax.grad(loss)):
            start = time.perf_counter()
            calls.append(
                functools.partial(jax.jit(function).lower(fields, frequency).compile(), fields, frequency)
            )
            compile_seconds.append(f"{time.perf_counter() - start:.0f}")
        solve, gradient = 1e6 * np.array(medians(*calls)) / len(frequency)
        compiled_in = "; ".join(compile_seconds)
        print(
            f"| {count} | {solve:.3g} | {gradient:.3g} | {gradient / solve:.1f} | {compiled_in} |", flush=True
        )


def without_pivoting(kind, matrix, right):
    own = np.arange(len(matrix))
    return kind(matrix[own, own], matrix[np.triu_indices(len(matrix), 1)]).solve_direction(right)


def by_lapack(matrix, right):
    return lapack.solve(matrix.transpose(2, 0, 1), right.T[..., None])[..., 0].T


@using(JAX)
def time_eliminations():
    """Chunks of `hankel`'s size, each method run as its users run it. Only the last two pivot."""
    methods = {
        "written out": fusion.fused(functools.partial(without_pivoting, symmetric.Symmetric)),
        "blocked": fusion.fused(functools.partial(without_pivoting, BlockedSymmetric)),
        "small_solve": elimination.small_solve,
        "LAPACK": by_lapack,
    }
    print(f"| rows; µs a system (compile, s) | {' | '.join(methods)} |\n|---|{'---|' * len(methods)}")
    generator = np.random.default_rng(0)
    for size in (2, 4, 8, 16, 32):
        points = job_for(next(chunks_of(size, 1))).chunk_size()
        entries = generator.normal(size=(32, size, size + 1, points, 2)) @ [1, 1j]
        matrices, right = entries[:, :, :-1], entries[:, :, -1]
        matrices = matrices + matrices.swapaxes(1, 2) + 4 * size * np.eye(size)[..., None]
        systems, kernels, compile_seconds = jax.device_put((matrices, right)), [], []
        for method in methods.values():
            start = time.perf_counter()
            each_chunk = functools.partial(jax.lax.map, lambda system, method=method: method(*system))
            with mock.patch.object(symmetric, "UNROLLED_SIZE", size):  # or it would hand over to LAPACK
                kernels.append(compiling.jit(each_chunk, "cpu").lower(systems).compile())
            compile_seconds.append(time.perf_counter() - start)
            multiple = np.einsum("ckjp,cjp->ckp", matrices, kernels[-1](systems)) / right
            np.testing.assert_allclose(multiple / multiple[:, :1], 1, rtol=1e-9)
        with blas.single_threaded:
            seconds = medians(*(functools.partial(kernel, systems) for kernel in kernels))
        costs = 1e6 * np.array(seconds) / (len(right) * points)
        cells = (f"{cost:.3g} ({taken:.1f})" for cost, taken in zip(costs, compile_seconds, strict=True))
        print(f"| {size} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    parts = {
        "bessel": time_bessel,
        "wires": time_wires,
        "jit": time_jit,
        "gradient": time_gradient,
        "eliminations": time_eliminations,
    }
    for part in sys.argv[1:] or parts:
        parts[part]()
