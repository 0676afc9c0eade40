"""The seam between the formulas and what runs them: NumPy, which starts at once, or JAX, which compiles.

A formula takes its array functions from `xp`, and its loops, derivatives and factorisations from `ops`. Both
stand for the back end that is active, which is NumPy outside `using(JAX)`. No other package imports JAX.
"""

from typing import TYPE_CHECKING

from . import tree
from .active import JAX, NUMPY, Forwarded, active, using
from .decorators import custom_jvp, jit, numpy_has
from .tree import STATIC, pytree

if TYPE_CHECKING:
    import jax.numpy as xp
    from jax import Array

    from .on_jax import ops
else:
    xp, ops = Forwarded(lambda ops: ops.xp), Forwarded(lambda ops: ops)

    class Array:
        """An array of either back end. It serves only in annotations."""


__all__ = [
    "JAX",
    "NUMPY",
    "STATIC",
    "Array",
    "active",
    "custom_jvp",
    "jit",
    "numpy_has",
    "ops",
    "pytree",
    "tree",
    "using",
    "xp",
]
