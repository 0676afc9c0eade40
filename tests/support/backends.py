"""Deciding for wiresweep what `backend="auto"` takes, and watching what it launches."""

import collections
import contextlib
import math
from unittest import mock

from wiresweep.kernels.backend import choice, jit, using
from wiresweep.kernels.backend.launcher import NumpyLauncher
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher

_SOONER, _PATIENCE = choice.Cost.sooner, choice._PATIENCE


@contextlib.contextmanager
def forcing(backend):
    sooner, patience = (_SOONER, _PATIENCE) if backend == "auto" else (backend, math.inf)
    with (
        mock.patch.object(choice.Cost, "sooner", sooner),
        mock.patch.multiple(choice, _PATIENCE=patience, _lost=collections.Counter()),
    ):
        yield


def on_each_launch(monkeypatch, note):
    """`note` gets the launcher, the kernel, its settings and its arrays."""
    for launcher in (NumpyLauncher, JaxLauncher):
        monkeypatch.setattr(
            launcher, "__call__", lambda *given, launch=launcher.__call__: note(*given) or launch(*given)
        )


def as_kernel(function):
    """A formula as it runs on the test's back end."""
    jitted = jit()(function)

    def run(*arguments):
        with using(choice.Cost.sooner):
            return jitted(*arguments)

    return run
