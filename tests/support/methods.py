"""A look at a model's first method, whose failures the later ones would hide."""

from unittest import mock

from random_lines import solve_lines

from wiresweep.kernels.engine import tiles


def without_retries(lines):
    with mock.patch.multiple(tiles, unsolved_points=lambda _: [], try_quickly=lambda *_: None):
        return solve_lines(lines)
