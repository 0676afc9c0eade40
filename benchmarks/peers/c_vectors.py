"""Builds and calls c_vectors.c, for this processor and one number of wires. It needs GCC and glibc."""

import ctypes
import functools
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from wiresweep.kernels import constants
from wiresweep.kernels.models.thin import newton as seeding
from wiresweep.kernels.models.thin import pair
from wiresweep.kernels.roots import newton
from wiresweep.kernels.special import bessel_i, bessel_k

LANES = 8
OPTIONS = ["-O3", "-march=native", "-mprefer-vector-width=512", "-ffast-math", "-fopenmp-simd", "-fPIC"]


def _header():
    tables = {name: getattr(bessel_k, f"_{name}") for name in "IJPQ"} | {
        "K0_TOP": bessel_k._K0_NUMERATOR,
        "K1_TOP": bessel_k._K1_NUMERATOR,
        "K_BOTTOM": bessel_k._DENOMINATOR,
        "REACH": bessel_k.SERIES_REACH.values(),
        "TOP": bessel_i.NUMERATOR,
        "BOTTOM": bessel_i.DENOMINATOR,
        "TAIL": bessel_i.ASYMPTOTIC,
        "GROWTH": pair._EXPONENTIAL,
        "OFFSETS": pair._USUAL_OFFSETS.ravel(),
    }
    numbers = {"ANGLE": pair._USUAL_ANGLE} | dict(zip(("FEW", "SOME"), bessel_k.SERIES_REACH, strict=False))
    for module, names in (
        (constants, ("EPS0", "MU0", "LOG_M")),
        (bessel_i, ("FRACTION_LIMIT",)),
        (newton, ("MAX_STEPS", "STEP_TOLERANCE", "RESIDUAL_TOLERANCE", "SHIFT")),
        (seeding, ("SEED_SWEEPS", "SEED_TOLERANCE")),
    ):
        numbers |= {name: getattr(module, name) for name in names}
    lines = [f"#define {name} ({value})" for name, value in numbers.items()]
    for name, step in zip(("FIRST", "SECOND", "LAST"), pair._STEPS, strict=True):
        lines.append(
            f"#define {name}_STEP {step.own_terms}, {step.mutual_terms}, {step.growth_terms}, {step.longest}"
        )
    for name, table in tables.items():
        lines.append(f"static const double {name}[] = {{{', '.join(repr(float(one)) for one in table)}}};")
    return "\n".join(lines)


@functools.cache
def _solver(count):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "tables.h").write_text(_header())
        source = Path(__file__).resolve().with_suffix(".c")
        subprocess.run(["gcc", *OPTIONS, f"-DN={count}", "-I.", "-c", source], cwd=folder, check=True)
        # Linked apart, or -ffast-math would flush the whole process's subnormal numbers to zero.
        subprocess.run(["gcc", "-shared", "c_vectors.o", "-o", "peer.so", "-lm"], cwd=folder, check=True)
        solve = ctypes.CDLL(str(Path(folder, "peer.so"))).solve
    solve.argtypes = [ctypes.c_long] * 2 + [np.ctypeslib.ndpointer(flags="C")] * 8
    return solve


def solve(frequency, x, y, radius, conductivity, cores):
    points, count = x.shape
    assert points % LANES == 0
    results = tuple(np.empty(shape, complex) for shape in (x.shape, x.shape, (*x.shape, count)))
    size, solver = LANES * -(-points // (LANES * 8 * cores)), _solver(count)

    def solve_block(start):
        solver(start, min(start + size, points), frequency, x, y, radius, conductivity, *results)

    with ThreadPoolExecutor(cores) as pool:
        list(pool.map(solve_block, range(0, points, size)))
    return results
