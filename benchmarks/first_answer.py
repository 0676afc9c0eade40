"""The wait for a first answer: the CPU time of a whole process with an empty cache, on each back end.

    python benchmarks/first_answer.py [JOB ...]

"Imports" is a process that only imports what the job's must: NumPy and h5py for the command, and JAX too in
Python.
"""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
COMMAND = "from wiresweep.cli import main; main()"
IN_PYTHON = {
    "insulated pair": 200,
    "four pairs": 200,
    "twinax to 1 GHz": 200,
    "8 bare wires": 200,
    "38 wires over earth, line parameters": 1,
}
EXAMPLES = ("rg58", "lecher_pair", "three_phase_line")


def cpu_seconds(*arguments):
    with tempfile.TemporaryDirectory() as folder:
        environment = os.environ | {"XDG_CACHE_HOME": folder, "PYTHONPATH": str(HERE)}
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        command = [sys.executable, "-W", "ignore", "-c", *map(str, arguments)]
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
        return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def waits(job):
    if job in EXAMPLES:
        run = COMMAND, "run", HERE.parent / "examples" / f"{job}.toml", "-o", "out.h5", "--backend"
        return cpu_seconds("import numpy, h5py"), *(cpu_seconds(*run, name) for name in ("auto", "jax"))
    call = f"import sys, everyday; everyday.JOBS[{job!r}]({IN_PYTHON[job]})(backend=sys.argv[1])"
    return cpu_seconds("import jax; jax.device_put(0)"), *(
        cpu_seconds(call, name) for name in ("auto", "jax")
    )


if __name__ == "__main__":
    print("| job | imports, s | auto, s | JAX, s | JAX over auto |\n|---|---|---|---|---|")
    for job in sys.argv[1:] or (*EXAMPLES, *IN_PYTHON):
        imports, auto, compiled = waits(job)
        print(f"| {job} | {imports:.1f} | {auto:.1f} | {compiled:.0f} | {compiled / auto:.0f} |", flush=True)
