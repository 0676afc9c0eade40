"""Fitting a table of results against frequency, such as a data sheet's loss."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..design.search import scan_of
from ..errors import InputError
from ..kernels.backend.launcher import launcher_for
from ..kernels.outputs import DERIVED
from ..plan.measuring import Gauge
from ..spec import Spec
from ..spec.axes.columns import Column, name_and_unit, number_columns
from ..spec.expressions.result_units import factor_between, unit_from
from ..spec.limits import MAX_TABLE_BYTES
from ..spec.measures import MEASURABLE, Measure, measure_from, selection_for
from ..spec.schema import at
from ..spec.text import read_text
from .estimate import Curves, Estimate, best_of, estimate

# What a column holds, by its unit: of a line with one conductor, and of any other.
_BY_UNIT = {
    "dB/m": ("line_attenuation_db", "attenuation_db"),
    "ohm": ("impedance", "differential_impedance"),
    "s/m": ("line_delay", "delay"),
    "F/m": ("C", "C"),
    "H/m": ("L", "L"),
    "ohm/m": ("R", "R"),
}
_EVERYDAY_WORDS = ("attenuation", "attenuation_db", "impedance", "delay")  # headings that go by their unit


class Reading(NamedTuple):
    """A column, in its own unit."""

    name: str
    unit: str
    values: np.ndarray


def readings_in(path: Path) -> tuple[np.ndarray, list[Reading]]:
    """The rising frequencies of the first column, and the other columns."""
    text = read_text(path, MAX_TABLE_BYTES)
    with at(str(path)):
        if len(columns := number_columns(text)) < 2:
            raise InputError("expected a column of frequencies, and then one of loss or impedance")
        first, *others = map(_reading_of, columns)
        if not (factor := factor_between("Hz", unit_from(first.unit)) if first.unit else None):
            raise InputError("its first column is the frequency, and needs a unit, as in frequency (MHz)")
        if (
            not all(np.isfinite(one.values).all() and one.values.all() for one in (first, *others))
            or first.values.min() < 0
        ):
            raise InputError("its frequencies must be above 0, and its values finite and not 0")
    order = np.argsort(first.values, kind="stable")
    return first.values[order] / factor, [one._replace(values=one.values[order]) for one in others]


def _reading_of(column: Column) -> Reading:
    name, unit = name_and_unit(column)
    if not any(column.units):
        return Reading(name, unit, column.values)
    if not all(units := [own or unit for own in column.units]):
        raise InputError("some cells have a unit and some have none: put the unit in the header")
    factors = [factor_between(own, unit_from(units[0])) for own in units]
    if None in factors:
        raise InputError(f"the column {name!r} mixes units that measure different things")
    return Reading(name, units[0], column.values * np.array(factors))


@dataclasses.dataclass(frozen=True)
class TableFit:
    spec: Spec  # with the table's frequencies
    readings: list[Reading]
    gauge: Gauge
    factors: np.ndarray  # from each measure's unit to its column's
    backend: str

    @classmethod
    def of(
        cls,
        spec: Spec,
        readings: list[Reading],
        quantities: Sequence[str],
        length: float | None,
        backend: str,
    ) -> "TableFit":
        if quantities and len(quantities) != len(readings):
            raise InputError(
                f"quantity: expected one for each of the table's {len(readings)} columns of values"
            )
        measures, factors = [], []
        for reading, text in zip(readings, quantities or [""] * len(readings), strict=True):
            with at(f"the column {reading.name or reading.unit!r}"):
                unit = _per_length(reading.unit, length)
                measures.append(measure := measure_from(text or _quantity_of(spec, reading.name, unit), {}))
                factors.append(_factor(measure, unit))
                if measure.band or Gauge(spec, [measure]).counts[0] > 1:
                    raise InputError(
                        f"it could be any of several values: give a quantity, as {selection_for(measure)}"
                    )
        return cls(spec, readings, Gauge(spec, measures), np.array(factors), backend)

    def values(self, places: np.ndarray) -> np.ndarray:
        """(set, frequency, column), in the table's units."""
        rows = np.tile(np.arange(self.spec.points), len(places))
        given = self.spec.values_at({axis.name: rows % axis.count for axis in self.spec.axes})
        given = self.spec.with_free(given, places.T.repeat(self.spec.points, axis=1))
        found = np.concatenate(self.gauge.values(launcher_for(self.backend), given), axis=1)
        return self.factors * found.reshape(len(places), self.spec.points, -1)

    def curves(self, place: np.ndarray) -> Curves:
        names = [
            f"{one.name or measure.name} ({one.unit})".removesuffix(" ()")
            for one, measure in zip(self.readings, self.gauge.measures, strict=True)
        ]
        names = [name + "′" * names[:k].count(name) for k, name in enumerate(names)]
        measured = {name: one.values for name, one in zip(names, self.readings, strict=True)}
        frequency = self.spec.frequency_at(len(self.spec.axes) - 1, np.arange(self.spec.points))
        return Curves(frequency, measured, dict(zip(names, self.values(place[None])[0].T, strict=True)))

    def _residuals(self, places: np.ndarray) -> np.ndarray:
        return self.values(places) / np.transpose([one.values for one in self.readings]) - 1

    def estimates(self) -> list[Estimate]:
        start = best_of(self._residuals, scan_of(len(self.spec.free)))
        return [] if start is None else [estimate(self._residuals, start)]


def _per_length(unit: str, length: float | None) -> str:
    if not unit or not factor_between("dB", unit_from(unit)):
        return unit
    if length is None:
        raise InputError(f"a loss in {unit} needs the cable's length; or give it a unit such as dB/100m")
    return f"{unit}/{length!r}m"


def _quantity_of(spec: Spec, heading: str, unit: str) -> str:
    is_measure = re.fullmatch(r"(\w+)(\.real|\.imag)?( \w+ ?=.*)?", heading)
    if is_measure and is_measure[1] in MEASURABLE and heading not in _EVERYDAY_WORDS:
        return heading
    bonding = spec.bonding()
    is_simple = (
        len(bonding.groups) if bonding else spec.conductor_count + spec.boundary.returns_current - 1
    ) == 1
    for own, names in _BY_UNIT.items():
        if unit and factor_between(own, unit_from(unit)):
            name = names[not is_simple]
            return (
                f"differential_{name}"
                if spec.twisted_pairs and name in DERIVED
                else f"line_{name}"
                if spec.why_no_modes and name in DERIVED
                else name
            )
    raise InputError("say what it holds: give it a unit such as dB/100m or ohm, or name its quantity")


def _factor(measure: Measure, unit: str) -> float:
    if not unit and measure.unit != "1":
        raise InputError(f"give it a unit, as in {measure.name} ({measure.unit})")
    if not (factor := factor_between(measure.unit, unit_from(unit)) if unit else 1.0):
        raise InputError(f"{unit} does not fit {measure.name}, which is in {measure.unit}")
    return factor
