"""What `unrolling` assumes of XLA, against NumPy."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

from wiresweep.kernels.backend import JAX, using
from wiresweep.kernels.backend.on_jax import compiling, unrolling
from wiresweep.kernels.backend.on_jax.unrolling import Planes, scalarised
from wiresweep.kernels.special.elementary import real_log

pytestmark = pytest.mark.skipif(not compiling.KNOWN_COMPILER, reason="this JAX is newer than those tested")
GENERATOR = np.random.default_rng(0)
MATRICES = GENERATOR.normal(size=(3, 3, 21, 2)) @ [1, 1j]
SCALES = GENERATOR.uniform(0.1, 9, 21)


@using(JAX)
def at_each_point(function, *batches):
    return jax.jit(lambda *batches: scalarised(lambda one: function(*one), Planes.of(batches)).tree(-1))(
        *batches
    )


def mixed(xp, log, matrix, scale):
    upper = matrix[np.triu_indices(3, 1)]
    rows = xp.concatenate([upper[::-1], (matrix * xp.swapaxes(matrix, 0, 1).conj()).sum(axis=0)])
    return {
        "rows": xp.stack([rows, log(scale) * rows]),
        "positive": (matrix.real > 0).any(axis=1),
        "count": (matrix.imag > 0).astype(np.int32).max(axis=(0, 1)),
        "constant": xp.ones_like(scale),
        "given": scale,
    }


@pytest.mark.parametrize("longest", [1700, 7, 1])
def test_a_function_gives_the_same_wherever_it_is_cut(monkeypatch, longest):
    monkeypatch.setattr(unrolling, "_LONGEST_LOOP", longest)
    matrices = MATRICES if longest > 1 else MATRICES.real
    found = at_each_point(lambda *arrays: mixed(jnp, real_log, *arrays), matrices, SCALES)
    for name, expected in mixed(np, np.log, matrices, SCALES).items():
        assert found[name].dtype == expected.dtype
        np.testing.assert_allclose(found[name], expected, rtol=1e-14, atol=1e-15)


def test_each_point_takes_its_own_branch():
    found = at_each_point(lambda x: lax.cond(x.max() > 4, jnp.sqrt, jnp.negative, x), SCALES)
    np.testing.assert_allclose(found, np.where(SCALES > 4, np.sqrt(SCALES), -SCALES), rtol=1e-15)


@pytest.mark.parametrize(
    "function",
    [
        lambda x: lax.while_loop(lambda x: x.real.max() < 9, lambda x: 2 * x, x),
        lambda x: jnp.cumsum(x, axis=0),
        lambda x: x[(x[0].real > 0).astype(int)[0, 0]],
    ],
)
def test_what_cannot_be_written_out_is_refused(function):
    with pytest.raises(NotImplementedError, match="cannot be written out"):
        at_each_point(function, MATRICES)
