"""A limit line from a table of two columns, and how values stand against it."""

import dataclasses
import re
import warnings
from collections.abc import Hashable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ..errors import InputError
from ..results.units import factor_to
from ..results.wording import unit_of
from ..spec.axes.columns import Column, name_and_unit, number_columns
from ..spec.expressions.result_units import unit_from
from ..spec.limits import MAX_TABLE_BYTES
from ..spec.schema import at
from ..spec.text import read_text
from .layout import Scale, require_one_unit
from .text import plain

_DRAWN_POINTS = 400
_GIVE_A_UNIT = ". Give its first column a unit, as in frequency (MHz)"
_LOWER = re.compile(r"(?i)(?<![a-z])(min|minimum|lower|least)(?![a-z])|[>≥]")
_UPPER = re.compile(r"(?i)(?<![a-z])(max|maximum|upper|most)(?![a-z])|[<≤]")
# These make a word such as min belong to a condition, and not to the limit.
_BEFORE_A_CONDITION = re.compile(r"(?i)(?<![a-z])(at|for|with|when|over|from|t)(?![a-z])|@")
_CONDITION = re.compile(r"(?i)[ _.]*(temp|freq|length|volt|size|gauge)")


@dataclasses.dataclass
class Limit:
    """As it was asked for. Drawing it gives the verdict."""

    path: Path
    side: str | None = None  # "upper" or "lower", unless its heading tells
    is_met: bool = False  # by what is drawn
    unchecked: Sequence[Hashable] = ()  # the dimensions along which the picture left values out


class LimitLine(NamedTuple):
    """In the units of what is drawn.

    Between its rows it is a power law, as loss is, unless some value is not above 0.
    """

    name: str
    places: np.ndarray
    values: np.ndarray
    is_lower: bool

    @property
    def kept(self) -> str:
        return "above the lower limit" if self.is_lower else "under the limit"

    def coverage(self, across: xr.DataArray) -> str:
        """Nothing if it reaches every place."""
        reached = np.isfinite(self.at(across.values)).sum()
        note = f"the limit reaches only {reached:,} of the {across.size:,} values of {across.name}"
        return note if reached < across.size else ""

    def at(self, places: np.ndarray) -> np.ndarray:
        """NaN beyond its ends."""
        inside = (places >= self.places[0] * (1 - 1e-9)) & (places <= self.places[-1] * (1 + 1e-9))
        if min(self.places.min(), self.values.min()) <= 0:
            return np.where(inside, np.interp(places, self.places, self.values), np.nan)
        logarithm = np.interp(np.log(np.where(inside, places, 1)), np.log(self.places), np.log(self.values))
        return np.where(inside, np.exp(logarithm), np.nan)

    def curve(self, horizontal: Scale) -> np.ndarray:
        """(x or y, point), across the picture."""
        spread = (np.geomspace if horizontal.log else np.linspace)(
            horizontal.low, horizontal.high, _DRAWN_POINTS
        )
        places = np.sort(np.r_[spread, self.places.clip(horizontal.low, horizontal.high)])
        return np.array([places, self.at(places)])

    def draw(self, axes: Axes, horizontal: Scale, vertical: Scale) -> tuple[Line2D, str]:
        places, values = self.curve(horizontal)
        (line,) = axes.plot(
            places / horizontal.divisor, values / vertical.divisor, color="red", linewidth=2.2, alpha=0.7
        )
        return line, plain(self.name)


def _is_lower(heading: str) -> bool:
    if not (word := _LOWER.search(heading)):
        return False
    before, after = heading[: word.start()], heading[word.end() :]
    before = re.sub("(?i)at[ _]$", "", before) if word[0].lower() == "least" else before
    if _UPPER.search(heading) or _BEFORE_A_CONDITION.search(before) or _CONDITION.match(after):
        raise InputError(
            f"its heading {heading!r} could be that of an upper or a lower limit: say which, with --limit-is "
            "upper or --limit-is lower"
        )
    return True


def _scaled(column: Column, unit: str, variable: xr.DataArray) -> np.ndarray:
    if not unit and any(column.units) and not all(column.units):
        raise InputError("some cells have a unit and some have none: put the unit in the header")
    factors = {own: _factor(own or unit, variable) for own in set(column.units)}
    return column.values / [factors[own] for own in column.units]


def _factor(unit: str, variable: xr.DataArray) -> float:
    if (factor := factor_to(unit_from(unit), variable) if unit else 1.0) is None:
        raise InputError(
            f"its column in {unit} does not fit {variable.name}, which is in {variable.attrs['units']}"
        )
    return factor


def limit_from(limit: Limit, across: xr.DataArray, drawn: xr.DataArray) -> LimitLine:
    """Its first column lies along `across`. A column with no unit is in that of its variable."""
    path = limit.path
    text = read_text(path, MAX_TABLE_BYTES)
    with at(f"--limit {path}"):
        columns = number_columns(text)
        if len(columns) != 2 or len(columns[0].values) < 2:
            raise InputError(
                f"expected two columns of numbers, {across.name} and the limit, and at least two rows"
            )
        (_, of_places), (name, of_values) = map(name_and_unit, columns)
        if not of_values and not any(columns[1].units) and unit_of(drawn):
            require_one_unit(drawn, "its second column")
            warnings.warn(f"{path} gives the limit no unit, so it is read in {unit_of(drawn)}", stacklevel=2)
        scaled = _scaled(columns[0], of_places, across), _scaled(columns[1], of_values, drawn)
        order = np.argsort(scaled[0], kind="stable")
        is_lower = limit.side == "lower" if limit.side else _is_lower(name)
        line = LimitLine(name or "limit", scaled[0][order], scaled[1][order], is_lower)
        if np.isnan(line.at(across.values)).all():
            raise InputError(
                f"it runs from {line.places[0]:g} to {line.places[-1]:g} {across.attrs['units']}, where the "
                f"sweep has no point{'' if of_places or any(columns[0].units) else _GIVE_A_UNIT}"
            )
    return line


class Excess:
    """Counts the values beyond a limit, block by block."""

    def __init__(self, limit: LimitLine) -> None:
        self.limit, self.count, self.above, self.worst, self.place = limit, 0, 0, -np.inf, np.nan

    def add(self, places: np.ndarray, values: np.ndarray) -> None:
        """`values` has the places last."""
        excess = (values - self.limit.at(places)).reshape(-1, len(places))
        excess = -excess if self.limit.is_lower else excess
        self.count, self.above = self.count + np.isfinite(excess).sum(), self.above + (excess > 0).sum()
        if np.isfinite(excess).any() and np.nanmax(excess) > self.worst:
            self.worst, self.place = np.nanmax(excess), places[np.nanargmax(excess) % len(places)]

    def worded(self, where: str, unit: str) -> str:
        size = f"{abs(self.worst):.3g} {unit}".strip()
        if self.above:
            beyond = "below the lower limit" if self.limit.is_lower else "above the limit"
            return f"{beyond}: {self.above:,} of {self.count:,} values, by up to {size} at {where}"
        return f"all {self.count:,} values are {self.limit.kept}, by {size} at the least, at {where}"
