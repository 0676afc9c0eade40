"""A batched LAPACK call hangs in each of these on JAX 0.10, so they run in a process that can be ended."""

import subprocess
import sys

import pytest

THREADS = """
from concurrent.futures import ThreadPoolExecutor
import wiresweep as ws, jax, numpy as np
from wiresweep.kernels.backend import choice
choice.Cost.sooner = "jax"
random = np.random.default_rng(0)
{case}
check(np.asarray(call()))
with ThreadPoolExecutor(4) as pool:
    for result in pool.map(lambda _: np.asarray(call()), range(24)):
        check(result)
"""

SYSTEMS = """
from wiresweep.kernels.backend.on_jax.lapack import solve
matrix, right = np.eye(44) + 0.01j * random.random((16, 16, 44, 44)), random.random((16, 16, 44, 2)) + 0j
both = jax.jit(jax.vmap(lambda matrix, right: solve(matrix, right) + solve(2 * matrix, right)))
call = lambda: both(matrix, right)
check = lambda result: np.testing.assert_allclose(matrix @ result, 1.5 * right, atol=1e-12)
"""

# 22 separate lossless lines of 50 Ω, each 5 ns long.
CIRCUITS = """
one, frequency = np.eye(22), np.geomspace(1e5, 1e8, 64)
line = ws.LineParameters(frequency, 0 * one, 250e-9 * one, 0 * one, 100e-12 * one)
delayed = np.exp(-2j * np.pi * 5e-9 * frequency)[:, None, None] * np.kron([[0, 1], [1, 0]], one)
call = lambda: line.s_parameters(1.0)
check = lambda result: np.testing.assert_allclose(result, delayed, atol=1e-12)
"""

SPLITTING = """
currents = np.eye(44) + 0.01j * random.random((128, 44, 44))
modes = jax.device_put(ws.Modes(currents[:, 0], currents[:, 0], currents, np.ones((128, 44), np.uint8)))
call = lambda: ws.split_currents(modes, np.ones(44))
check = lambda result: np.testing.assert_allclose(result[:, None] @ currents, 1, atol=1e-12)
"""


@pytest.mark.parametrize("case", [SYSTEMS, CIRCUITS, SPLITTING], ids=["systems", "circuits", "splitting"])
def test_large_systems_can_be_solved_from_several_threads_at_once(case):
    subprocess.run([sys.executable, "-c", THREADS.format(case=case)], check=True, timeout=300)
