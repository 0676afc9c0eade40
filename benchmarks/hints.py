"""Whether the hints to the compiler in some modules pay on a whole job, on one core.

    python benchmarks/hints.py "four pairs" 2000 models.multipole.static models.multipole.dispersion.modes

The job is one of `everyday.JOBS`, with so many points. Each further argument is a module of the kernels, or a
folder of them, or several joined by +. The job is compiled as it is written, and then without each kind of
hint there, and the kernels take turns. A hint stays if the job is over a tenth slower without it, to run or
to compile.
"""
# ruff: noqa: E402

import os

os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])  # before any library counts the cores

import contextlib
import functools
import operator
import sys
import time
import warnings
from unittest import mock

import jax
import numpy as np
from everyday import JOBS
from forcing import force

from wiresweep.kernels.backend.on_jax import compiling, launcher

WITHOUT = {
    "materialise": {"materialise": lambda values: values},
    "arithmetic by parts": {"times": operator.mul, "reciprocal": lambda z: 1 / z},
}
TURNS = 7


class Uncached(launcher.JaxLauncher):
    def compile(self, kernel, arrays):
        return compiling.jit(functools.partial(kernel), "cpu").lower(*arrays).compile()


def cpu_seconds(job, own):
    with mock.patch.object(launcher, "launcher_on", lambda device: own):
        start = time.process_time()
        jax.block_until_ready(job())
        return time.process_time() - start


def compiled(job, modules="", plain=()):
    """A launcher that has the job's kernels, and the time that its first run took."""
    names = tuple(f"wiresweep.kernels.{name}" for name in modules.split("+"))
    own = Uncached(jax.devices("cpu")[0])
    jax.clear_caches()
    with contextlib.ExitStack() as changes:
        for module in [module for name, module in sys.modules.items() if name.startswith(names)]:
            for hint in vars(module).keys() & plain:
                changes.enter_context(mock.patch.object(module, hint, plain[hint]))
        return own, cpu_seconds(job, own)


def main(name, points, *groups):
    force("jax")
    warnings.simplefilter("ignore")
    job = JOBS[name](int(points))
    written, first = compiled(job)
    print(
        f"| without | in | to run, over {cpu_seconds(job, written):.3g} s | to compile, over {first:.3g} s |"
    )
    print("|---" * 4 + "|")
    for modules in groups:
        for kind, plain in WITHOUT.items():
            changed, wait = compiled(job, modules, plain)
            ratio = np.median([cpu_seconds(job, changed) / cpu_seconds(job, written) for _ in range(TURNS)])
            print(f"| {kind} | {modules} | {ratio:.2f} | {wait / first:.2f} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
