"""The cache on disk. It is one for a whole process, so most of these tests start their own."""

import os
import subprocess
import sys

import jax
import numpy as np
import pytest
from support.sweeps import TILE, saved

from wiresweep.kernels.backend.on_jax import cache
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher

TINY_KERNEL = """
import wiresweep, jax, numpy as np
from wiresweep.kernels.backend.on_jax import cache
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher
JaxLauncher(jax.devices()[0])(lambda x: 2 * x, (), np.ones(8))
"""


def python(script, home, **environment):
    inherited = {key: value for key, value in os.environ.items() if "CACHE" not in key}
    inherited |= {"HOME": str(home), **environment}
    result = subprocess.run([sys.executable, "-c", script], env=inherited, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_a_run_keeps_its_kernels_and_leaves_jax_as_it_was(tmp_path):
    script = f"""
import jax, wiresweep as ws
def callers_own(x):
    return x + 1
jax.config.update("jax_persistent_cache_min_compile_time_secs", -1.0)
before = dict(jax.config.values)
ws.run({str(saved(tmp_path))!r}, {str(tmp_path / "out.h5")!r}, tile_size={TILE}, backend="jax", quiet=True)
assert {{name: jax.config.values[name] for name in before}} == before
jax.jit(callers_own)(1.0)
jax.config.update("jax_compilation_cache_dir", {str(tmp_path / "theirs")!r})
jax.jit(callers_own)(1j)
"""
    python(script, tmp_path)
    assert [entry.parent.name for entry in tmp_path.rglob("jit_tile_*")] == ["wiresweep"]
    assert [entry.parent.name for entry in tmp_path.rglob("jit_callers_own*")] == ["theirs"]


@pytest.mark.parametrize("folder_is_given", [False, True])
def test_entries_that_were_cut_short_are_replaced_without_a_word(tmp_path, folder_is_given):
    given = {"JAX_COMPILATION_CACHE_DIR": str(tmp_path), "JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS": "0"}
    script = TINY_KERNEL + "cache.enable_cache(); jax.jit(lambda x: x + 1)(1.0)"
    python(script, tmp_path, **given if folder_is_given else {})
    (tile,), (other,) = tmp_path.rglob("jit_tile_*"), tmp_path.rglob("jit__lambda*")
    tile.write_bytes(tile.read_bytes()[:100])
    other.write_bytes(b"")
    python(script, tmp_path, **given if folder_is_given else {})
    assert tile.stat().st_size > 100 and other.stat().st_size > 100


def test_no_kernel_is_built_in_single_precision():
    with jax.enable_x64(False), pytest.raises(RuntimeError, match="needs double precision"):
        JaxLauncher(jax.devices()[0])(lambda x: 2 * x, (), np.ones(3))


def test_a_kernel_is_traced_again_only_if_its_file_or_its_source_changed(tmp_path, monkeypatch):
    traces = []
    monkeypatch.setattr(cache, "_path_for", lambda name: tmp_path / "kernel")

    def traces_after_a_new_process():
        JaxLauncher(jax.devices()[0])(lambda x: traces.append(1) or x, (), np.ones(8))
        return len(traces)

    assert (traces_after_a_new_process(), traces_after_a_new_process()) == (1, 1)
    (tmp_path / "kernel").write_bytes((tmp_path / "kernel").read_bytes()[:-1])
    assert traces_after_a_new_process() == 2
    monkeypatch.setattr(cache, "SOURCE_DIGEST", b"another release")
    assert traces_after_a_new_process() == 3


def test_a_call_keeps_its_kernels_too_and_leaves_jax_as_it_was(tmp_path):
    script = """
import wiresweep as ws, jax
from wiresweep.kernels.backend import choice
choice.Cost.sooner = "jax"
before = dict(jax.config.values)
pair = ws.Wires(x=[0, 0.02], radius=1e-3, material="copper")
ws.line_parameters(1e6, pair, model="telegraph").impedance
assert {name: jax.config.values[name] for name in before} == before
"""
    python(script, tmp_path)
    assert len([*tmp_path.rglob("jit_tile_*")]) == len([*tmp_path.rglob("jit_wave_impedance*")]) == 1


def test_a_folder_that_others_may_write_to_serves_only_if_the_user_names_it(tmp_path):
    folder = tmp_path / ".cache" / "wiresweep"
    folder.mkdir(parents=True)
    folder.chmod(0o775)
    expecting = "import pytest\nwith pytest.warns(UserWarning, match='chmod 700'):\n    exec({!r})"
    python(expecting.format(TINY_KERNEL), tmp_path)
    assert not [*folder.iterdir()]
    python(
        TINY_KERNEL,
        tmp_path,
        JAX_COMPILATION_CACHE_DIR=str(folder),
        JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS="0",
    )
    assert len([*folder.iterdir()]) == 2  # the traced kernel, and the compiled one
