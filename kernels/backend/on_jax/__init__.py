"""The JAX back end. All that is undocumented in its compiler lives here."""

import jax  # noqa: F401

from ..tree import tell_jax

tell_jax()
