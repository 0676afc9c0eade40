"""Whole sweeps timed, as Markdown: python benchmarks/sweep_speed.py [million|large|startup|cluster|writer]...

Linux only. Files go in a temporary folder inside --folder, which should be on the disk to be measured.
"""

import argparse
import itertools
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from unittest import mock

from sweeping import pair_spec, timed_run

EIGHT_WIRES = """
[axes]
frequency = { start = "1 MHz", stop = "10 GHz", count = 100, spacing = "log" }

[[wire]]
ring = { count = 8, radius = "20 mm" }
radius = "0.5 mm"
material = "copper"
"""
OUTPUTS = {
    "default fields": "",
    "only gamma": "fields = []",
    "one mode's loss": 'only = ["attenuation_db"]\nmodes = [0]\nprecision = "single"',
}


def in_new_process(function: Callable[..., float], *arguments: object) -> float:
    """JAX sizes its thread pools once, and must never be forked."""
    with ProcessPoolExecutor(1, mp_context=multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def warm_seconds(spec: Path, cores: set[int], write: bool) -> float:
    """After imports and compiling: all of `ws.run`, or the same tiles solved and thrown away."""
    os.sched_setaffinity(0, cores)
    import wiresweep as ws
    from wiresweep.execute.executor import solved_tiles
    from wiresweep.execute.local import LocalExecutor
    from wiresweep.plan.planner import make_plan
    from wiresweep.spec import load_spec

    executor = LocalExecutor("auto", "jax")
    plan = make_plan(load_spec(spec), None, executor.hardware)
    executor.start(plan)
    executor.solve([0])
    started = time.perf_counter()
    if write:
        ws.run(spec, spec.with_suffix(".h5"), backend="jax", quiet=True)
    else:
        for _ in solved_tiles(executor, iter(range(plan.tile_count)), lambda: False):
            pass
    seconds = time.perf_counter() - started
    spec.with_suffix(".h5").unlink(missing_ok=True)
    return seconds


def plain_write_seconds(path: Path, size: int) -> float:
    """The same bytes in order, and synced as a sweep's are."""
    block = os.urandom(2**22)
    started = time.perf_counter()
    with path.open("wb", buffering=0) as file:
        for start in range(0, size, len(block)):
            file.write(block[: size - start])
        os.fsync(file.fileno())
    seconds = time.perf_counter() - started
    path.unlink()
    return seconds


def million(folder: Path, options: argparse.Namespace) -> None:
    spec = pair_spec(folder, 10**6)
    timed_run(spec)
    runs = [timed_run(spec) for _ in range(options.repeats)]
    seconds = statistics.median(run.seconds for run in runs)
    print("| million-point pair, whole process | points/s | peak memory |\n|---|---|---|")
    print(
        f"| {seconds:.2f} s | {1e6 / seconds:,.0f} | {max(run.peak_bytes for run in runs) / 1e6:.0f} MB |\n"
    )


def large(folder: Path, options: argparse.Namespace) -> None:
    points, cores = options.points, os.sched_getaffinity(0)
    spec, one = pair_spec(folder, points), {min(cores)}
    measures = {
        "kernel alone": lambda: in_new_process(warm_seconds, spec, cores, False),
        "plain write": lambda: plain_write_seconds(folder / "plain", 130 * points),
        "sweep, after start-up": lambda: in_new_process(warm_seconds, spec, cores, True),
        "sweep, whole process": lambda: timed_run(spec).seconds,
        "sweep on one core, after start-up": lambda: in_new_process(warm_seconds, spec, one, True),
        "sweep on one core, whole process": lambda: timed_run(spec, one).seconds,
    }
    rounds = [{name: measure() for name, measure in measures.items()} for _ in range(options.repeats)]
    seconds = {name: statistics.median(one_round[name] for one_round in rounds) for name in measures}
    limit = max(seconds["kernel alone"], seconds["plain write"])
    print(f"| {points:,} pair points, {len(cores)} cores | seconds | points/s |\n|---|---|---|")
    for name, taken in seconds.items():
        print(f"| {name} | {taken:.2f} | {points / taken:,.0f} |")
    print("\n| sweep | against the slower of kernel and write | all cores against one |\n|---|---|---|")
    for span in ("after start-up", "whole process"):
        taken = seconds[f"sweep, {span}"]
        print(f"| {span} | {limit / taken:.0%} | {seconds[f'sweep on one core, {span}'] / taken:.2f}× |")
    print()


def startup(folder: Path, options: argparse.Namespace) -> None:
    print("| start-up, 100 points | first time | after |\n|---|---|---|")
    for count in (2, 8):
        spec = folder / f"ring_{count}.toml"
        spec.write_text(EIGHT_WIRES.replace("count = 8", f"count = {count}"))
        cache = {"XDG_CACHE_HOME": str(folder / f"cache_{count}"), "JAX_COMPILATION_CACHE_DIR": ""}
        cold, *warm = (timed_run(spec, None, **cache) for _ in range(1 + options.repeats))
        cells = (
            f"{run.seconds:.1f} s ({run.cpu_seconds:.1f} s of CPU)"
            for run in (cold, statistics.median_low(warm))
        )
        print(f"| {count} wires | {' | '.join(cells)} |")
    print()


def coordinator_seconds(folder: Path, points: int, output: str, address: str, pieces: bool) -> float:
    """The CPU time of `ws.run`, after a short run that imports and compiles."""
    import wiresweep as ws

    for count in (10**5, points):
        with tempfile.TemporaryDirectory(dir=folder) as own:
            spec, started = pair_spec(folder, count, output), time.process_time()
            ws.run(
                spec, Path(own) / "cluster.h5", scheduler=address, pieces=pieces, backend="jax", quiet=True
            )
            seconds = time.process_time() - started
    return seconds


def cluster(folder: Path, options: argparse.Namespace) -> None:
    """The CPU times that limit any number of workers.

    The scheduler is in this process, and its idling counts.
    """
    from distributed import LocalCluster

    loopback = {
        "host": "127.0.0.1",
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    print("| Dask on loopback, ns of CPU a point | coordinator | scheduler |\n|---|---|---|")
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as workers:
        for pieces, name in itertools.product((False, True), ("default fields", "only gamma")):
            run, started = (
                (folder, options.points, OUTPUTS[name], workers.scheduler_address),
                time.process_time(),
            )
            seconds = in_new_process(coordinator_seconds, *run, pieces), time.process_time() - started
            cells = (f"{1e9 * one / options.points:.1f}" for one in seconds)
            print(f"| {name}{', in pieces' * pieces} | {' | '.join(cells)} |", flush=True)
    print()


def writer(folder: Path, options: argparse.Namespace) -> None:
    """All of a local run's CPU time but the solving: every tile gets the values of the first."""
    import wiresweep as ws
    from wiresweep.execute.tile_solver import TileSolver

    solve, first = TileSolver.solve, {}

    def solve_once(solver: TileSolver, tile: int) -> dict:
        first.update(first or solve(solver, 0))
        return {name: values[: len(solver._plan.points_of(tile))] for name, values in first.items()}

    print("| local | all but solving, CPU for each point |\n|---|---|")
    with mock.patch.object(TileSolver, "solve", solve_once):
        for name, output in OUTPUTS.items():
            first.clear()
            for points in (10**6, options.points):
                spec, started = pair_spec(folder, points, output), time.process_time()
                path = ws.run(spec, folder / "local.h5", backend="jax", quiet=True).path
                each = (time.process_time() - started) / options.points
                path.unlink()
            print(f"| {name} | {each * 1e9:.1f} ns |", flush=True)
    print()


PARTS = {"million": million, "large": large, "startup": startup, "cluster": cluster, "writer": writer}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--points", type=lambda text: int(float(text)), default=10**7)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--folder", default=".")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for part in options.parts:
            PARTS[part](Path(folder).resolve(), options)
