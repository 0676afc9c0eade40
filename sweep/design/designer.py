"""`Designer`: the free parameters at the points of a sweep, with a status for each."""

import functools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..design_fields import DESIGN_MISS, DESIGN_STATUS, DesignStatus
from ..kernels.backend.launcher import Launcher
from ..kernels.batching.memo import Memo, interleaved
from ..kernels.batching.packing import Arrays
from ..kernels.constants import DEFAULT_TOLERANCE
from ..plan.measuring import Gauge
from ..plan.planner import DESIGNS_AT_ONCE
from ..spec import Spec
from ..spec.design import ends_of
from .search import search

_AT_A_BOUND = 1e-8  # of the way between the two


class Nearest(NamedTuple):
    """The best that was found for some designs, whether or not it meets the targets."""

    free: Arrays
    status: np.ndarray
    miss: np.ndarray  # of the worst target, relative to it


class Designer:
    def __init__(self, spec: Spec, launch: Launcher) -> None:
        assert spec.design
        self._spec, self._design, self._launch, self._memo = spec, spec.design, launch, Memo()
        self.gauge = Gauge(spec, spec.design.measures)

    def at(self, points: np.ndarray) -> Arrays:
        """As they are stored. Designs are found in fixed blocks, so no digit depends on the tiles."""
        spec, shape = self._spec, self._spec.design_shape
        numbers = np.ravel_multi_index(np.unravel_index(points, spec.shape), shape, mode="clip")
        blocks, parts = numbers // DESIGNS_AT_ONCE, []
        for block in np.unique(blocks).tolist():
            own = np.arange(block * DESIGNS_AT_ONCE, min((block + 1) * DESIGNS_AT_ONCE, math.prod(shape)))
            found = self._memo.whole(block, functools.partial(self._stored, own))
            places = np.flatnonzero(blocks == block)
            parts.append((places, {name: values[numbers[places] - own[0]] for name, values in found.items()}))
        return interleaved(parts)

    def _stored(self, designs: np.ndarray) -> Arrays:
        free, status, miss = self.nearest(np.unravel_index(designs, self._spec.design_shape))
        is_found = (status == DesignStatus.SOLVED) | (status == DesignStatus.ON_BOUND)
        found = {name: np.where(is_found, values, np.nan) for name, values in free.items()}
        return found | {DESIGN_STATUS: status, DESIGN_MISS: miss}

    def nearest(self, indices: tuple[np.ndarray, ...]) -> Nearest:
        """At these places on each axis."""
        spec, design = self._spec, self._design
        given = spec.values_at({axis.name: at for axis, at in zip(spec.axes, indices, strict=True)})
        costs = self.gauge.counts[-1] if design.objective else 0

        def rows_at(problems: np.ndarray, places: np.ndarray) -> np.ndarray:
            return self._rows(
                spec.with_free({name: values[problems] for name, values in given.items()}, places.T)
            )

        with np.errstate(all="ignore"):
            place, rows, has_settled = search(rows_at, len(indices[0]), len(design.free), costs)
        place = np.where(abs(place - 0.5) > 0.5 - _AT_A_BOUND, place.round(), place)
        miss = rows[:, costs:].max(axis=1, initial=0)
        status = np.select(
            [
                np.isnan(place[:, 0]),
                miss > (spec.tolerance or DEFAULT_TOLERANCE),
                # With nothing to make least, any design that meets the targets will do.
                ~has_settled & bool(costs),
                (place % 1 == 0).any(axis=1),
            ],
            [
                DesignStatus.INVALID_POINT,
                DesignStatus.OUT_OF_REACH,
                DesignStatus.NOT_CONVERGED,
                DesignStatus.ON_BOUND,
            ],
            DesignStatus.SOLVED,
        )
        values = spec.with_free(given, place.T)
        return Nearest({name: values[name] for name in design.free}, status.astype(np.uint8), miss)

    def _rows(self, parameters: Mapping[str, np.ndarray]) -> np.ndarray:
        """The objective's values, and by how much each target's pass each of its ends, over that end."""
        design, measured = self._design, self.gauge.values(self._launch, parameters)
        rows = [-measured[-1] if design.maximises else measured[-1]] if design.objective else []
        for number, values in enumerate(measured[: len(design.targets)]):
            for sign, key in zip((-1, 1), ends_of(number), strict=True):
                if not design.is_open(key):
                    end = self._spec.evaluate(key, parameters)[..., None]
                    rows.append(sign * (values - end) / np.where(end == 0, 1, abs(end)))
        return np.concatenate(rows, axis=1)
