"""Kernels laid out as for a GPU, but run on the CPU and judged in SciPy. They say nothing of a real card."""

from types import SimpleNamespace

import jax
import numpy as np
import pytest
from judge import judge
from random_lines import inputs_of, random_lines

import wiresweep as ws
from wiresweep.kernels.api import calls
from wiresweep.kernels.backend.on_jax import compiling
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher

pytestmark = [
    pytest.mark.slow,
    pytest.mark.backends("jax"),
    pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning"),
]


@pytest.fixture
def laid_out_for_a_gpu(monkeypatch):
    launcher = JaxLauncher(jax.devices("cpu")[0])
    monkeypatch.setattr(compiling, "default_device", lambda: SimpleNamespace(platform="gpu"))
    monkeypatch.setattr(calls, "launcher_for", lambda _: launcher)
    jax.clear_caches()
    yield launcher
    jax.clear_caches()


def hard_lines(count):
    """In an insulator, so that every mode is promised. Some need a retry."""
    lines = random_lines(np.random.default_rng(7), 900, count)
    return lines | {"medium_conductivity": np.zeros(900)}


def assert_all_modes(lines, modes):
    assert np.isin(modes.status, (1, 2)).all()
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds.all()


@pytest.mark.parametrize("count", [2, pytest.param(8, marks=pytest.mark.exhaustive)])
def test_every_mode_is_found_with_the_retries_in_one_batch(laid_out_for_a_gpu, monkeypatch, count):
    batches, launch = [], JaxLauncher.__call__

    def counted(launcher, kernel, settings, values, wanted, varies):
        batches.extend([(int(wanted), values["frequency"].size)] * settings[-1].is_retry)
        return launch(launcher, kernel, settings, values, wanted, varies)

    monkeypatch.setattr(JaxLauncher, "__call__", counted)
    assert_all_modes(lines := hard_lines(count), ws.solve(*inputs_of(lines)))
    ((retried, size),) = batches
    assert 1 < retried <= size <= 256


def test_so_it_is_under_jit(laid_out_for_a_gpu):
    frequency, wires, medium = inputs_of(lines := hard_lines(3))
    assert_all_modes(lines, jax.jit(ws.solve)(frequency, wires, medium))
