"""A GPU that fails to start, imitated by plugins that JAX finds as it does the real ones."""

import os
import re

import jax
import pytest
from support.sweeps import TILE, saved, start

pytestmark = pytest.mark.skipif(jax.default_backend() != "cpu", reason="needs a machine without a GPU")

PLUGIN = """
from jax.extend.backend import register_backend_factory
def fail():
    raise RuntimeError("the driver is too old")
def initialize():
    {}
"""
# Runs the command with each device but the last, which `start` does.
FIRST = """
import sys
from wiresweep.cli import main
for device in ("cpu", "gpu"):
    print(device, main([*sys.argv[1:], "--device", device], standalone_mode=False) or 0, file=sys.stderr)
"""


def errors_of_cpu_gpu_and_auto(tmp_path, *options, **environment):
    arguments = ("run", saved(tmp_path), "-o", tmp_path / "out.h5", "--tile-size", TILE, "-q", "--overwrite")
    return start(*arguments, *options, before=FIRST, env=os.environ | environment).communicate()[1]


@pytest.mark.parametrize(
    "failure",
    ["fail()", *(f"register_backend_factory('rocm', fail, fail_quietly={quiet})" for quiet in (False, True))],
)
def test_a_gpu_that_fails_to_start_is_not_taken_for_no_gpu(tmp_path, failure):
    (tmp_path / "jax_plugins").mkdir()
    (tmp_path / "jax_plugins/broken.py").write_text(PLUGIN.format(failure))
    errors = errors_of_cpu_gpu_and_auto(tmp_path, PYTHONPATH=str(tmp_path), JAX_PLATFORMS="")
    reason = "JAX could not start the GPU: .*the driver is too old.*"
    assert re.fullmatch(
        f"cpu 0\nerror: {reason}\ngpu 2\nwarning: solving on the CPU, as {reason}\n", errors
    ), errors


def test_platforms_that_leave_no_device_are_named(tmp_path):
    errors = errors_of_cpu_gpu_and_auto(tmp_path, "--backend", "jax", JAX_PLATFORMS="cuda")
    error = "error: .*JAX_PLATFORMS=cuda.*"
    assert re.fullmatch(f"{error}\ncpu 2\n{error}\ngpu 2\n{error}\n", errors), errors
