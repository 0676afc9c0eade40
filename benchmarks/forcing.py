"""Deciding for wiresweep what `backend="auto"` takes, in the calls that have no such argument too."""

import collections
import contextlib
import math
from unittest import mock

from wiresweep.kernels.backend import choice
from wiresweep.kernels.models import costs

_OWN = choice.Cost.sooner, choice._PATIENCE, costs._FEWEST_TO_TRY
_for_good = contextlib.ExitStack()


@contextlib.contextmanager
def forcing(backend):
    sooner, patience, tried = _OWN if backend == "auto" else (backend, math.inf, math.inf)
    with (
        mock.patch.object(choice.Cost, "sooner", sooner),
        mock.patch.object(costs, "_FEWEST_TO_TRY", tried),
        mock.patch.multiple(choice, _PATIENCE=patience, _lost=collections.Counter()),
    ):
        yield


def force(backend):
    _for_good.enter_context(forcing(backend))
