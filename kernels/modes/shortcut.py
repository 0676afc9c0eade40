"""The interface of a model that can do less than its full solution, in steps by what they depend on.

    prepare    once for a geometry
    evaluate   at each frequency, or at a few from which the rest are interpolated
    modes, or matrices    at each point, with an estimate of the error of all three steps

Between the steps go rows: a dict of arrays with the point first. A step gets them with the point last.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, xp
from ..backend.fusion import Runner, loop_by_loop
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary

Rows = dict[str, Any]


class Step(NamedTuple):
    """A kernel's work on one chunk."""

    function: Callable[..., Rows]  # of the settings, a cross-section, rows and a runner
    settings: tuple[Any, ...]
    workspace: int  # bytes for each point
    run: Runner = loop_by_loop

    def __repr__(self) -> str:
        """It keys the cache on disk, so it has no addresses."""
        return f"{self.function.__name__}{self.settings}"


class Route(NamedTuple):
    """How finely one point is solved."""

    electric: int  # the order of `prepare`
    magnetic: int  # the order of `evaluate`, which is no higher
    straight: bool  # whether the wires lie on one line


class Errors(NamedTuple):
    """Estimated relative errors at each point, by what would mend them."""

    electric: Array  # a higher order of that problem
    magnetic: Array
    interpolation: Array  # evaluating at the point itself
    other: Array  # only the full solution


class Shortcut(NamedTuple):
    ladder: tuple[int, ...]  # the orders that a route is chosen from
    # These take a NumPy batch. The first gives (point, 3): each one's `Route` for a tolerance, with orders
    # that are still to be rounded up.
    forecast: Callable[[CrossSection, float], np.ndarray]
    # Where `prepare` changes so little with the frequency that it has one route, and can be interpolated.
    keeps_contrast: Callable[[CrossSection], np.ndarray]
    prepares_once: Callable[[CrossSection], np.ndarray]  # where `prepare` does not change at all
    likely_fails: Callable[[CrossSection], np.ndarray]  # a guess, for plans alone
    # Each from the number of wires and the boundary.
    prepare: Callable[[int, Boundary, Route], Step]
    evaluate: Callable[[int, Boundary, Route, bool], Step]  # the flag says whether modes are wanted
    modes: Callable[[int], Step]  # it gives the arrays of `Modes`, and "errors"
    needed_of: Callable[[Route, Rows], Rows]  # the part of what was prepared that `evaluate` takes
    # The row whose error of interpolation counts. `modes` and `matrices` get a bound on it as "wobble".
    watched: str
    matrices: Callable[[CrossSection, Rows], tuple[Array, Array, Errors]]  # Z and 1/Y, as `line_matrices`
    model_along: Callable[[Route, float], Any]  # a `Model` whose derivatives are those of a route


def point_first(rows: Rows) -> Rows:
    return {name: xp.moveaxis(value, -1, 0) for name, value in rows.items() if value is not None}


def point_last(rows: Rows) -> Rows:
    return {name: xp.moveaxis(value, 0, -1) for name, value in rows.items()}
