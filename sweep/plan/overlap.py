"""`Overlap`: which point of an older grid is the same line at the same frequency as each point of a new one.

Each old axis is looked up on its own. A match then counts only if all of its inputs agree, so a wrong guess
can cost a point, but never pass one line off as another.
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..kernels.inputs.declarations import PER_WIRE
from ..spec import Spec
from ..spec.axes.axis import Axis, Range

SAME_INPUT = 1e-13  # relative: two ranges round the same value differently
_MOST_INDEXED = 2**22  # values of an axis that is searched by an index in memory


class Points:
    """Some points of a grid. What is asked of them is worked out once."""

    def __init__(self, spec: Spec, indices: tuple[np.ndarray, ...]) -> None:
        self.spec, self.count = spec, len(indices[0])
        self.indices = {axis.name: at for axis, at in zip(spec.axes, indices, strict=True)}

    @classmethod
    def numbered(cls, spec: Spec, numbers: np.ndarray) -> "Points":
        return cls(spec, np.unravel_index(numbers, spec.shape))

    def only(self, chosen: np.ndarray) -> "Points":
        return self if chosen.all() else Points(self.spec, tuple(at[chosen] for at in self.indices.values()))

    @functools.cached_property
    def parameters(self) -> dict[str, np.ndarray]:
        return self.spec.values_at(self.indices)

    def input(self, name: str) -> np.ndarray:
        """(wire or 1, point or 1)."""
        values = self.spec.evaluate(name, self.parameters, wire_axis=0)
        return values.reshape(self.spec.wire_count if name in PER_WIRE else 1, -1)


Lookup = Callable[[Points], np.ndarray]  # the old index that may go with each


class Overlap:
    """Of two specs that have the same inputs and number of wires."""

    def __init__(self, old: Spec, new: Spec) -> None:
        self.old, self.new = old, new
        self._lookups = [_lookup_for(axis, old, new) for axis in old.axes]
        self._varying = [name for name in new.formulas if old.names_used_by(name) | new.names_used_by(name)]

    def matches(self, points: Points) -> tuple[np.ndarray, np.ndarray]:
        """The places among `points` of those that the old grid has, and their numbers in it."""
        places = np.arange(points.count)
        for lookup in self._lookups:
            if isinstance(lookup, _SameSamples):  # the quick way past the other stretches of a long sequence
                index = lookup(points)
                within = (index >= 0) & (index < lookup.count)
                places, points = places[within], points.only(within)
        if not len(places):
            return places, places
        old = self._nearest(points)
        same = functools.reduce(
            np.logical_and, (_agree(name, old, points) for name in self._varying), places >= 0
        )
        return places[same], np.ravel_multi_index(tuple(old.indices.values()), self.old.shape)[same]

    @property
    def has_other_samples(self) -> bool:
        unmatched = (not isinstance(lookup, _SameSamples) for lookup in self._lookups)
        has_some = any(axis.is_sampled for axis in self.new.axes)
        return has_some and any(
            axis.is_sampled and is_other for axis, is_other in zip(self.old.axes, unmatched, strict=True)
        )

    def _nearest(self, points: Points) -> Points:
        lookups = zip(self._lookups, self.old.shape, strict=True)
        return Points(self.old, tuple(lookup(points).clip(0, count - 1) for lookup, count in lookups))

    def fixed_difference(self) -> str | None:
        """An input that is the same throughout each grid, and differs between them."""
        both = [Points.numbered(spec, np.zeros(1, int)) for spec in (self.old, self.new)]
        return next(
            (name for name in self.new.formulas if name not in self._varying and not _agree(name, *both)),
            None,
        )

    def differences(self, points: Points) -> list[str]:
        """The inputs that agree at none of these points with their nearest in the old grid."""
        old = self._nearest(points)
        return [name for name in self._varying if not _agree(name, old, points).any()]


def _agree(name: str, old: Points, new: Points) -> np.ndarray:
    first, second = old.input(name), new.input(name)
    with np.errstate(invalid="ignore"):
        # A position may be a difference that should have been 0.
        size = np.minimum(abs(first), abs(second)) + (new.input("radius") if name in ("x", "y") else 0)
        return ((first == second) | (abs(first - second) <= SAME_INPUT * size)).all(axis=0)


@dataclass(frozen=True)
class _SameSamples:
    axis: str  # the new one
    shift: int
    count: int

    def __call__(self, points: Points) -> np.ndarray:
        return points.indices[self.axis] + self.shift


@dataclass(frozen=True)
class _InRange:
    name: str
    values: Range

    def __call__(self, points: Points) -> np.ndarray:
        return self.values.nearest(points.parameters[self.name])


class _Index:
    """The nearest of an axis's values, by one number that blends some of its parameters or inputs."""

    def __init__(self, columns: Callable[[Points], np.ndarray], old: Points) -> None:
        self._columns, sizes = columns, abs(columns(old))
        self._least = np.where((sizes > 0) & (sizes < np.inf), sizes, 1).min(axis=1, keepdims=True)
        self._order = np.argsort(keys := self._keys(old))
        self._between = (keys[self._order[1:]] + keys[self._order[:-1]]) / 2

    def _keys(self, points: Points) -> np.ndarray:
        with np.errstate(over="ignore"):
            evened = np.arcsinh(np.nan_to_num(self._columns(points) / self._least))
        return np.random.default_rng(0).uniform(1, 2, len(evened)) @ evened

    def __call__(self, points: Points) -> np.ndarray:
        return self._order[np.searchsorted(self._between, self._keys(points))]


def _parameters(old: Axis, points: Points) -> np.ndarray:
    """Materials go by their numbers on the old axis."""
    columns = []
    for parameter in old.parameters:
        values = points.parameters[parameter.name]
        if labels := points.spec.labels.get(parameter.name):
            numbers = [parameter.labels.index(one) if one in parameter.labels else -1 for one in labels]
            values = np.array(numbers, float)[values.astype(int)]
        columns.append(values)
    return np.stack(columns)


def _inputs(names: list[str], points: Points) -> np.ndarray:
    return np.concatenate(
        [np.broadcast_to(one, (len(one), points.count)) for one in map(points.input, names)]
    )


def _first(points: Points) -> np.ndarray:
    return np.zeros(points.count, int)


def _lookup_for(axis: Axis, old: Spec, new: Spec) -> Lookup:
    """By its parameters if the new spec has them too, and else by the inputs that it alone sets."""
    for other in new.axes:
        if axis.is_sampled and other.kind == axis.kind and _sequence(other) == _sequence(axis):
            return _SameSamples(other.name, other.first - axis.first, axis.count)
    is_named = all(one.name in new.parameters for one in axis.parameters)
    if is_named and isinstance(values := axis.parameters[0].values, Range):
        return _InRange(axis.name, values)
    own = [name for name in old.formulas if old.axes_used_by(name) == {old.axes.index(axis)}]
    if axis.count > _MOST_INDEXED or not (is_named or own):
        return _first
    along = tuple(np.arange(axis.count) * (one is axis) for one in old.axes)
    columns = functools.partial(_parameters, axis) if is_named else functools.partial(_inputs, own)
    return _Index(columns, Points(old, along))


def _sequence(axis: Axis) -> list[list[float]]:
    """Its first samples, before any are skipped."""
    return [one.values.at(np.arange(2) - axis.first).tolist() for one in axis.parameters]
