"""What datasets cost, as Markdown: python benchmarks/dataset_costs.py [checksums|reuse|parquet]...

Linux only. Files go in a temporary folder inside --folder.
"""

import argparse
import functools
import re
import statistics
import subprocess
import sys
import tempfile
import time
import tomllib
from pathlib import Path
from unittest import mock

import numpy as np
from sweeping import pair_spec

import wiresweep as ws

EXAMPLES = Path(__file__).parents[1] / "examples"
TURNS = 5
# The child reads its own peak, since that of `wait4` starts at its parent's.
MEASURED = """
import atexit, pathlib
from wiresweep.cli import main
atexit.register(lambda: print(pathlib.Path("/proc/self/status").read_text()))
main()
"""
LONG = """
model = "telegraph"
frequency = "1 MHz"
wire = [{ row = { count = 2, pitch = "d" }, radius = "1 mm", material = "metal" }]
output.fields = []

[axes.sample]
method = "random"
count = COUNT
parameters.d = { low = "1 cm", high = "5 cm" }
parameters.metal = { choice = ["copper", "tin"] }
"""


def seconds_of(spec, folder, **options):
    started = time.process_time()
    summary = ws.run(spec, folder / "timed.h5", backend="jax", quiet=True, **options)
    seconds = time.process_time() - started
    summary.path.unlink()
    return seconds


def in_turns(*calls):
    """The median of each, after a turn that compiles."""
    return [
        statistics.median(own[1:])
        for own in zip(*([call() for call in calls] for _ in range(1 + TURNS)), strict=True)
    ]


def process_of(*arguments):
    """The seconds and the peak memory in MB of one command."""
    started = time.perf_counter()
    command = [sys.executable, "-c", MEASURED, *map(str, arguments)]
    said = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return time.perf_counter() - started, int(re.findall(r"VmHWM:\s*([0-9]+)", said)[-1]) / 1e3


def checksums(folder, options):
    spec, blank = pair_spec(folder, 4 * 10**6), lambda fields, values: np.zeros(len(fields), "<u8")

    def without():
        with mock.patch("wiresweep.store.writer.tile_checksums", blank):
            return seconds_of(spec, folder)

    with_them, plain = in_turns(lambda: seconds_of(spec, folder), without)
    print(f"| a bare pair's sweep with checksums, over the same without | {with_them / plain:.2f} |")


def reuse(folder, options):
    cable = tomllib.loads((EXAMPLES / "training_set.toml").read_text())
    parameters = cable["axes"]["sample"]["parameters"]
    band = {"start": "1 MHz", "stop": "1 GHz", "count": 200, "spacing": "log"}
    swept = {name: one for name, one in parameters.items() if name != "f"}
    for name, count, axes in (
        (
            "shielded pairs at one frequency each",
            2**16,
            lambda count: {"sample": {"count": count, "parameters": parameters}},
        ),
        (
            "the same at 200 frequencies",
            2**10,
            lambda count: {"f": band, "sample": {"count": count, "parameters": swept}},
        ),
    ):
        old = ws.run(
            cable | {"axes": axes(count)}, folder / "old.h5", overwrite=True, backend="jax", quiet=True
        )
        doubled = cable | {"axes": axes(2 * count)}
        calls = (functools.partial(seconds_of, doubled, folder, reuse=older) for older in (old, ()))
        reusing, afresh = in_turns(*calls)
        print(f"| doubling {count:,} {name}, over solving them afresh | {reusing / afresh:.2f} |", flush=True)


def parquet(folder, options):
    """One long axis, which is the hard case for memory."""
    spec, results, table = (folder / name for name in ("long.toml", "long.h5", "long.parquet"))
    spec.write_text(LONG.replace("COUNT", str(options.rows)))
    process_of("run", spec, "-o", results, "-q")
    print(f"| {options.rows:,} samples | seconds | peak memory, MB |\n|---|---|---|")
    for name, command in {
        "`verify`": ("verify", results),
        "`export` to Parquet": ("export", results, "-q", "gamma", "-q", "attenuation_db", "-o", table),
        "`run`, reusing them all": ("run", spec, "-o", folder / "again.h5", "--reuse", results, "-q"),
    }.items():
        print("| {} | {:.0f} | {:.0f} |".format(name, *process_of(*command)), flush=True)


PARTS = {"checksums": checksums, "reuse": reuse, "parquet": parquet}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(PARTS), help=", ".join(PARTS))
    parser.add_argument("--rows", type=lambda text: int(float(text)), default=10**8)
    parser.add_argument("--folder", default=".")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory(dir=options.folder) as folder:
        for part in options.parts:
            PARTS[part](Path(folder).resolve(), options)
