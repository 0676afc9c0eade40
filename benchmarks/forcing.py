"""Deciding for wiresweep what it would decide by cost: the back end of every call, and interpolation."""

import collections
import contextlib
import math
from unittest import mock

from wiresweep.kernels.backend import choice
from wiresweep.kernels.interpolation.scheme import Times, scheme_for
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


@contextlib.contextmanager
def interpolating(matrices=True):
    """Wherever an interval has enough points, as if solving cost far more than all else."""
    times = Times(call=0, solving=1, fitting=0, summing=0, diagonalising=1e-2 if matrices else 1)
    with mock.patch.object(costs.Work, "scheme", lambda work, _: scheme_for(work.job, work.grid, times)):
        yield
