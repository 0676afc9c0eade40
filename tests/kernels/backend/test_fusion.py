"""What `fusion` assumes of XLA. A wrong assumption here may abort the process."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from wiresweep.kernels.backend import JAX, fusion, using
from wiresweep.kernels.backend.on_jax import compiling

TABLE = np.linspace(0, 1, 2**13).reshape(64, -1)  # large enough for a buffer of its own, and for YNNPACK


def column_sums(values, unused, constant):
    return (jnp.sin(values) * constant).sum(axis=0)


def compiled_on_the_cpu():
    """A new function each time, so that JAX traces it again."""
    with jax.default_device("cpu"), using(JAX):
        kernel = compiling.jit(lambda *arrays: fusion.fused(column_sums)(*arrays, TABLE), "cpu")
        return kernel.lower(TABLE, TABLE).compile()


@pytest.mark.skipif(not compiling.KNOWN_COMPILER, reason="this JAX is newer than those tested")
def test_one_function_takes_sums_and_constant_and_unused_arguments():
    kernel = compiled_on_the_cpu()
    assert "xla_cpu_small_call" in kernel.as_text()
    np.testing.assert_allclose(kernel(TABLE, TABLE), (np.sin(TABLE) * TABLE).sum(axis=0), rtol=1e-13)


def test_an_untested_compiler_gets_nothing_undocumented(monkeypatch):
    monkeypatch.setattr(compiling, "KNOWN_COMPILER", False)
    monkeypatch.setattr(compiling, "_CPU_OPTIONS", {"an_option_that_was_removed": True})
    kernel = compiled_on_the_cpu()
    assert "xla_cpu_small_call" not in kernel.as_text()
    np.testing.assert_allclose(kernel(TABLE, TABLE), (np.sin(TABLE) * TABLE).sum(axis=0), rtol=1e-13)
