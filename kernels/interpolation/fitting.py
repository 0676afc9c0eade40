"""Finding the series of some geometries: solve at the nodes, check, and halve the intervals that fail."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..backend import tree, xp
from ..batching.packing import Arrays
from ..engine.job import RANGE_FLAGS, STAGE, Job
from ..modes.modes import has_values
from ..outputs import STATUSES
from . import checks, quantities
from .chebyshev import nodes_between, to_series
from .scheme import STEPS, Scheme

_MULTIPLE = 1e-6  # a relative gap. If two roots keep so close, no interval is short enough to follow them in.

# Of each point's geometry and frequency.
Solver = Callable[[np.ndarray, np.ndarray], Arrays]
Question = Callable[[np.ndarray, np.ndarray], np.ndarray]


class Intervals(NamedTuple):
    """Each of one geometry, and all of one length."""

    geometry: np.ndarray
    start: np.ndarray  # its first step
    low: np.ndarray  # Hz
    high: np.ndarray
    points: np.ndarray

    def only(self, chosen: np.ndarray) -> "Intervals":
        return Intervals(*(field[chosen] for field in self))


class Fitter(NamedTuple):
    scheme: Scheme
    job: Job
    solve: Solver
    is_isolated: Question  # whether no root but the modes can come near

    def series(self, geometry: np.ndarray, start: np.ndarray) -> Iterator[Arrays]:
        """Those that pass, in groups. Each has its interval, its `terms`, and what its points inherit."""
        steps = STEPS
        while steps and len(start):
            intervals = Intervals(geometry, start, *self.scheme.extent(start, steps))
            intervals = intervals.only(self.scheme.pays(intervals.points))
            low, high = (self.is_isolated(intervals.geometry, end) for end in (intervals.low, intervals.high))
            failed = [intervals.only(low ^ high)]
            yield from self._by_rising_degree(intervals.only(low & high), steps, failed)
            geometry, start, *_ = map(np.concatenate, zip(*failed, strict=True))
            steps = steps // 2
            geometry, start = np.repeat(geometry, 2), (start[:, None] + [0, steps]).ravel()

    def _by_rising_degree(
        self, intervals: Intervals, steps: int, failed: list[Intervals]
    ) -> Iterator[Arrays]:
        """Those that halving may help are added to `failed`."""
        nodes = None
        for degree in self.scheme.degrees:
            if not len(intervals.start):
                return
            frequency = nodes_between(intervals.low, intervals.high, degree)
            nodes = self._solved(intervals.geometry, frequency, nodes)
            solved = _are_solved(nodes)
            failed.append(intervals.only(solved.any(axis=1) & ~solved.all(axis=1)))
            pending = solved.all(axis=1)
            are_multiple = self._are_multiple(nodes) & pending
            may_be_matrices = self._may_be_matrices & self.scheme.suits_matrices(
                intervals.points, are_multiple
            )
            for by_matrix, tried in ((False, ~are_multiple), (True, may_be_matrices)):
                if (tried := tried & pending).any():
                    some = _only(nodes, tried)
                    terms, holds = self._checked(some, frequency[tried], by_matrix)
                    pending[tried] = ~holds
                    found = intervals.only(tried)._asdict() | _inherited(some) | {"terms": terms}
                    constants = {"steps": steps, "degree": degree, "by_matrix": by_matrix}
                    yield _only(
                        found | {name: np.full(len(holds), one) for name, one in constants.items()}, holds
                    )
            pending = pending & (may_be_matrices | ~are_multiple)
            intervals, nodes = intervals.only(pending), _only(nodes, pending)
        failed.append(intervals)

    def _solved(self, geometry: np.ndarray, frequency: np.ndarray, known: Arrays | None) -> Arrays:
        """Every other node may be `known`."""
        new = frequency if known is None else frequency[:, 1::2]
        found = self.solve(np.repeat(geometry, new.shape[1]), new.ravel())
        found = tree.mapped(lambda values: values.reshape(*new.shape, *values.shape[1:]), found)
        if known is None:
            return found
        return tree.mapped(
            lambda old, more: np.insert(old, np.arange(1, old.shape[1]), more, 1), known, found
        )

    @property
    def _may_be_matrices(self) -> bool:
        job = self.job.untrimmed
        is_square = job.wants_modes and job.shape_of("currents") == (job.wire_count, job.wire_count)
        return is_square and quantities.VELOCITY not in job.outputs

    def _are_multiple(self, nodes: Arrays) -> np.ndarray:
        if not self.job.wants_modes:
            return np.zeros(len(nodes["R"]), bool)
        return checks.relative_gaps(nodes["g"][:, [0, -1]]).min(axis=-1).max(axis=-1) < _MULTIPLE

    def _checked(
        self, nodes: Arrays, frequency: np.ndarray, by_matrix: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        job, aim, degree = self.job, checks.SHARE * self.scheme.tolerance, frequency.shape[1] - 1
        if by_matrix:
            smooth, holds = quantities.as_matrices(job, nodes, frequency), np.ones(len(frequency), bool)
        else:
            smooth, holds = quantities.followed(job, nodes, frequency)
        terms = to_series(degree) @ quantities.packed(job, smooth)
        last = quantities.unpacked(job, np.moveaxis(terms[:, degree - 1 : degree + 1], -1, 0))
        last = tree.mapped(lambda values: np.moveaxis(values, (-2, -1), (0, 1)), last)
        if job.wants_modes:
            holds = holds & (checks.matrices_hold if by_matrix else checks.modes_hold)(smooth, last, aim)
        if job.wants_line:
            holds = holds & checks.line_holds(smooth, last, frequency, aim)
        return terms, holds


def _only(arrays: Arrays, chosen: np.ndarray) -> Arrays:
    return arrays if chosen.all() else {name: values[chosen] for name, values in arrays.items()}


def _are_solved(nodes: Arrays) -> Any:
    statuses: Any = [np.atleast_3d(nodes[name]) for name in STATUSES if name in nodes]
    return has_values(xp.concatenate(statuses, axis=-1)).all(axis=-1)


def _inherited(nodes: Arrays) -> Arrays:
    """A point may pass any limit that a node does, and its derivatives need the latest stage of any."""
    joins = {RANGE_FLAGS: np.bitwise_or, STAGE: np.maximum}
    return {name: join.reduce(nodes[name], axis=1) for name, join in joins.items() if name in nodes}
