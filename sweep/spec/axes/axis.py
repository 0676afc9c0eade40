"""The axes of a grid. Each parameter is a function of the index, so that no axis is ever built whole."""

import dataclasses
import hashlib
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from ...errors import InputError
from ...kernels.materials.named import ALL_MATERIALS, proper_name
from ..expressions.hints import hinted, passes_unseen
from ..expressions.parser import constant, shown
from ..expressions.tree import Constant
from ..expressions.units import NUMBER, Dimension, described, sizes_between, symbol_of
from ..limits import MAX_LISTED_VALUES, MAX_POINTS
from ..schema import RangeKeys, at, checked, one_of

BETWEEN_GAUGES = (
    "its values are spread by diameter, and fall between AWG sizes: "
    'for whole sizes write a list, as in ["20 AWG", "22 AWG", "24 AWG"]'
)


class Values(Protocol):
    """One parameter along one axis. Its repr tells it from any other."""

    def at(self, indices: np.ndarray) -> np.ndarray: ...

    def extremes(self) -> list[int]:
        """The indices of its least and greatest value, as far as they are known."""


@dataclass(frozen=True)
class Parameter:
    """A name that expressions can use."""

    name: str
    values: Values
    dimension: Dimension | None  # None while it has only bare numbers
    written: str = ""  # this and the next are as in `Constant`
    misreading: str = ""
    warnings: tuple[str, ...] = ()  # what is allowed in how it is written, but may not be meant
    labels: tuple[str, ...] = ()  # the materials that its values, 0, 1, …, stand for

    @property
    def unit(self) -> str:
        return "rad" if self.written == "angle" else symbol_of(self.dimension or NUMBER)


@dataclass(frozen=True)
class Axis:
    """A plain axis sets the one parameter of its own name. Samples and tables set several together."""

    name: str
    count: int
    parameters: tuple[Parameter, ...]
    kind: str  # "linear", "log", "list", "sobol", "random" or "table"
    unused_columns: tuple[str, ...] = ()
    first: int = 0  # the number of its first sample

    @property
    def is_sampled(self) -> bool:
        return self.kind in ("sobol", "random")

    @property
    def plain(self) -> bool:
        return self.kind in ("linear", "log", "list")

    def with_parameters(self, parameters: Mapping[str, Parameter]) -> "Axis":
        return dataclasses.replace(self, parameters=tuple(parameters[old.name] for old in self.parameters))


@dataclass(frozen=True)
class Range:
    start: float
    stop: float
    count: int
    log: bool

    def at(self, indices: np.ndarray) -> np.ndarray:
        last = max(self.count - 1, 1)
        if self.log:  # in base 10, so that whole decades come out exactly
            low, high = math.log10(abs(self.start)), math.log10(abs(self.stop))
            values = math.copysign(1, self.start) * 10.0 ** (low + indices * ((high - low) / last))
        else:
            values = self.start + indices * ((self.stop - self.start) / last)
        return np.where(indices == 0, self.start, np.where(indices == last, self.stop, values))

    def extremes(self) -> list[int]:
        return [0, self.count - 1]

    def nearest(self, values: np.ndarray) -> np.ndarray:
        """The index for each."""
        ends = np.array([self.start, self.stop])
        with np.errstate(all="ignore"):
            ends, values = (np.log(abs(one)) if self.log else one for one in (ends, values))
            share = np.nan_to_num((values - ends[0]) / (ends[1] - ends[0])).clip(0, 1)
        return np.rint(share * (self.count - 1)).astype(int)


@dataclass(frozen=True, eq=False, repr=False)
class Listed:
    array: np.ndarray

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self.array[indices]

    def extremes(self) -> list[int]:
        return [int(self.array.argmin()), int(self.array.argmax())]

    def __repr__(self) -> str:
        return f"Listed({hashlib.sha256(self.array.astype('<f8').tobytes()).hexdigest()})"


class Bounds(Listed):
    """The two ends of a free parameter."""


def parameter_of(name: str, values: Values, given: Sequence[Constant], *warnings: str) -> Parameter:
    """The parameter whose dimension is that of the constants that it was `given` by."""
    dimensions = list(dict.fromkeys(value.dimension for value in given if value.dimension is not None))
    written, misreading = max(value.written for value in given), max(value.misreading for value in given)
    if len(dimensions) > 1:
        with hinted(misreading):
            raise InputError(f"it mixes {described(dimensions[0])} with {described(dimensions[1])}")
    parameter = Parameter(name, values, dimensions[0] if dimensions else None, written, misreading)
    bare = [value.value for value in given if value.dimension is None and 0 < abs(value.value) < math.inf]
    if bare and dimensions:
        taken = "a plain number" if parameter.unit == "1" else f"{bare[0]:g} {parameter.unit}"
        warnings += (
            f"{bare[0]:g} has no unit, unlike other values here, and is read as {taken}: give it one",
        )
    if passes_unseen(misreading):
        warnings += (misreading,)
    return dataclasses.replace(parameter, warnings=warnings)


def materials_in(name: str, entries: Sequence[Any]) -> Parameter | None:
    """The parameter, if any of its values is a material."""
    if not any(isinstance(entry, str) and proper_name(entry) for entry in entries):
        return None
    labels = tuple(proper_name(entry) or one_of(str(entry), ALL_MATERIALS, "material") for entry in entries)
    distinct = tuple(dict.fromkeys(labels))
    return Parameter(
        name, Listed(np.array([distinct.index(label) for label in labels], float)), NUMBER, labels=distinct
    )


def finite_constant(value: Any, place: str) -> Constant:
    with at(f"{place} = {shown(value)}"):
        given = constant(value)
        if not math.isfinite(given.value):
            raise InputError("expected a finite value")
        return given


def range_axis(name: str, table: Mapping[str, Any], place: str) -> Axis:
    keys = checked(RangeKeys, table, place + ".{}")
    start, stop = finite_constant(keys.start, f"{place}.start"), finite_constant(keys.stop, f"{place}.stop")
    with at(f"{place}.spacing"):
        spacing = one_of(keys.spacing, ("linear", "log"), "spacing")
    given, warnings = [start, stop], []
    if (keys.count is None) == (keys.step is None):
        cause = "missing: give it, or step" if keys.step is None else "give count or step, not both"
        raise InputError(f"{place}.count: {cause}")
    count, last = keys.count or 0, stop.value
    if keys.step is not None:
        given.append(finite_constant(keys.step, f"{place}.step"))
        with at(f"{place}.step"):
            parameter_of(
                name, Listed(np.zeros(1)), given
            )  # a wrong unit is named before what follows from it
            count, last = _steps_between(start.value, stop.value, given[-1].value, spacing)
        if last != stop.value:
            warnings.append(f"its steps do not land on its stop, so it ends at {last:.6g} in SI units")
    with at(place):
        if spacing == "log" and np.sign(start.value) * np.sign(stop.value) <= 0:
            raise InputError(
                "log spacing cannot reach or cross 0: start above it. To have 0 too, write a list of both, "
                "as in "
                '[0, { start = "1 kHz", stop = "1 GHz", count = 61, spacing = "log" }]'
            )
        if count == 1 and start.value != last:
            raise InputError("a count of 1 cannot include both start and stop: write a list of one value")
        if math.isinf(stop.value - start.value):
            raise InputError("the range is too wide for float64")
        values = Range(start.value, last, count, spacing == "log")
        warnings += [BETWEEN_GAUGES] if _misses_gauges(values, start, stop) else []
        return Axis(name, count, (parameter_of(name, values, given, *warnings),), spacing)


def _steps_between(start: float, stop: float, step: float, spacing: str) -> tuple[int, float]:
    """The number of values, and the last."""
    if spacing == "log":
        raise InputError("a log range takes a count, not a step")
    steps = abs((stop - start) / step) if step else math.inf
    if not steps < MAX_POINTS or (step < 0 and stop > start):
        raise InputError("expected a step that leads from start to stop")
    if abs(steps - round(steps)) <= 1e-9 * max(steps, 1):
        return round(steps) + 1, stop
    return math.floor(steps) + 1, start + math.copysign(math.floor(steps) * step, stop - start)


def _misses_gauges(values: Range, start: Constant, stop: Constant) -> bool:
    """Whether a range of AWG sizes has values that are none. Log spacing can hit them all."""
    if "gauge" not in (start.written, stop.written) or values.count <= 2:
        return False
    even_in_gauge = values.log and start.written == stop.written
    return not even_in_gauge or sizes_between(start.value, stop.value) % (values.count - 1) != 0


def list_axis(name: str, entries: Sequence[Any], place: str) -> Axis:
    if not 1 <= len(entries) <= MAX_LISTED_VALUES:
        raise InputError(f"{place}: expected 1 to {MAX_LISTED_VALUES:,} values, got {len(entries):,}")
    with at(place):
        if materials := materials_in(name, entries):
            return Axis(name, len(entries), (materials,), "list")
    given: list[Constant] = []
    values: list[float] = []
    warnings: list[str] = []
    for entry in entries:
        if isinstance(entry, Mapping):
            ranged = range_axis(name, entry, place)
            if len(values) + ranged.count > MAX_LISTED_VALUES:
                raise InputError(f"{place}: with its ranges it has over {MAX_LISTED_VALUES:,} values")
            (one,) = ranged.parameters
            values += one.values.at(np.arange(ranged.count)).tolist()
            given.append(Constant(values[-1], one.dimension, one.written, one.misreading))
            warnings += one.warnings
            continue
        with at(f"{place}, the value {shown(entry)}"):
            given.append(constant(entry))
        values.append(given[-1].value)
    with at(place):
        return Axis(
            name, len(values), (parameter_of(name, Listed(np.array(values)), given, *warnings),), "list"
        )
