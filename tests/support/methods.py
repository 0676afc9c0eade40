"""A look at a model's jobs, and at its first root finder, whose failures the later ones would hide."""

from unittest import mock

from random_lines import solve_lines

from wiresweep.kernels.api.calls import job_for
from wiresweep.kernels.engine import cascade
from wiresweep.kernels.engine.special_case import SpecialCase
from wiresweep.kernels.models import model_named


def job_of(model, line, outputs, order=None):
    return job_for(model_named(model, order), line.wire_count, line.boundary, outputs)


def without_retries(lines):
    with (
        mock.patch.object(cascade, "unsolved_points", lambda _: []),
        mock.patch.object(SpecialCase, "applies", lambda *_: False),
    ):
        return solve_lines(lines)
