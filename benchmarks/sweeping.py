"""What the benchmarks of whole sweeps share: a spec of any size, and timing the command."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

COMMAND = [sys.executable, "-c", "from wiresweep.cli import main; main()"]
EXAMPLE = Path(__file__).parents[1] / "examples/lecher_pair.toml"


class Timing(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


def pair_spec(folder: Path, points: int, output: str = "") -> Path:
    """The million-point example, with as many frequencies as make `points`, and these [output] keys."""
    text = EXAMPLE.read_text().replace("count = 1000,", f"count = {points // 1000},")
    path = folder / f"pair_{points}.toml"
    path.write_text(f"{text}\n[output]\n{output}\n")
    return path


def timed_run(spec: Path, cores: set[int] | None = None, **environment: str) -> Timing:
    """One `wiresweep run` on JAX, from the start of the process to its end. The output is deleted."""
    output = spec.with_suffix(".h5")
    started = time.perf_counter()
    process = subprocess.Popen(
        [*COMMAND, "run", spec, "-o", output, "--quiet", "--backend", "jax"],
        env=os.environ | environment,
        preexec_fn=(lambda: os.sched_setaffinity(0, cores)) if cores else None,
    )
    _, status, usage = os.wait4(process.pid, 0)
    seconds = time.perf_counter() - started
    process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit(f"the run of {spec} ended with {process.returncode}")
    output.unlink()
    return Timing(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024)
