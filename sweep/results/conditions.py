"""Selections by results, as typed after `--where`: `impedance=49.5..50.5`, `attenuation_db=..20dB/100m`."""

import functools
import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError
from ..spec.expressions.parser import NUMBER_PATTERN
from ..spec.expressions.result_units import unit_from
from ..spec.schema import at
from ..spec.text import plain
from .lazy import Part, computed, read
from .line_values import power_unit
from .selection import known_name, quantity_named, with_part
from .units import factor_to
from .wording import unit_of

_END = re.compile(rf"([-+]?{NUMBER_PATTERN})? ?(.*)")


class Condition(NamedTuple):
    name: str  # as it is shown
    variable: xr.Variable
    low: float
    high: float
    unit: str
    factor: float = 1.0  # from the variable's unit

    def __str__(self) -> str:
        if words := self.variable.attrs.get("flag_meanings", "").split():
            return f"{self.name} is {words[int(self.low)]}"
        ends = (
            f"at most {self.high:.12g}"
            if math.isinf(self.low)
            else f"at least {self.low:.12g}"
            if math.isinf(self.high)
            else f"{self.low:.12g} to {self.high:.12g}"
        )
        return f"{self.name} is {ends} {self.unit}".strip()


class Conditions(NamedTuple):
    """A value that is missing meets none."""

    each: tuple[Condition, ...]
    members: Part  # the modes, pairs or entries that are selected

    def __str__(self) -> str:
        return " and ".join(map(str, self.each))

    def hold(self, part: Part) -> np.ndarray:
        """Laid out along the dimensions of `part`. Along any other, all that are selected count."""
        holds = np.ones((1,) * len(part), bool)
        for one in self.each:
            others = tuple(dim for dim in one.variable.dims if dim not in part)
            values = read(one.variable, self.members | part, (*part, *others))
            values = one.factor * (abs(values) if values.dtype.kind == "c" else values.astype(float))
            within = (values >= one.low) & (values <= one.high)
            holds = holds & within.all(axis=tuple(range(len(part), within.ndim)))
        return holds

    def masked(self, results: xr.Dataset, name: str) -> xr.Dataset:
        """With NaN in that quantity wherever they do not hold."""
        whole = results.variables[name]
        values = functools.partial(_masked, self, whole)
        dtype = np.result_type(whole.dtype, np.float32)
        return results.assign(
            {name: computed(whole.sizes, dtype, values, whole.attrs | {"where": str(self)})}
        )


def _masked(conditions: Conditions, whole: xr.Variable, part: Part) -> np.ndarray:
    return np.where(conditions.hold(part), read(whole, part), np.nan)


def conditions_on(
    results: xr.Dataset, terms: Iterable[str], units: Sequence[str], members: Part
) -> Conditions | None:
    """A bare number is in the one of `units` that fits, or else in the unit that the quantity is shown in."""
    each = tuple(_condition(results, plain(term), units) for term in terms)
    return Conditions(each, members) if each else None


def _condition(results: xr.Dataset, term: str, units: Sequence[str]) -> Condition:
    written, _, text = (piece.strip() for piece in term.partition("="))
    name, _, part = written.partition(".")
    with at(f"--where {term}"):
        if not text or not re.fullmatch(r"[\w.]+", written):
            raise InputError("expected a quantity and a range, such as impedance=49.5..50.5 or R=..0.2")
        if name in results.coords:
            raise InputError(f"{name} is not a result: select by it without --where")
    name = quantity_named(results, name, "--where")
    variable = (with_part(results, name, part, "--where") if part else results)[name]
    with at(f"--where {term}"):
        if words := variable.attrs.get("flag_meanings", "").split():
            status = words.index(known_name(text.replace(" ", "_"), words, "there is no status"))
            return Condition(name, variable.variable, status, status, "")
        low, high, unit = _range_in(text)
        fitting = (one for one in (*units, power_unit(name)) if one and factor_to(unit_from(one), variable))
        unit, own = unit or next(fitting, ""), unit_of(variable)
        if not (factor := factor_to(unit_from(unit), variable) if unit else 1.0):
            raise InputError(
                f"{unit} does not fit {name}, which is {f'in {own}' if own else 'a plain number'}"
            )
    shown = f"|{name}|" if variable.dtype.kind == "c" else name + f".{part}" * bool(part)
    return Condition(shown, variable.variable, low, high, unit or own, factor)


def _range_in(text: str) -> tuple[float, float, str]:
    first, dots, last = (piece.strip() for piece in text.partition(".."))
    (low, unit), (high, other) = (_END.fullmatch(end).groups() for end in (first, last))  # type: ignore[union-attr]
    if not dots or last.startswith(".") or (unit and not low) or (other and not high) or not (low or high):
        raise InputError("expected a range, such as 49.5..50.5, 49.5.. or ..20dB/100m")
    if unit and other and unit != other:
        raise InputError("give both ends in one unit")
    ends = sorted((float(low or "-inf"), float(high or "inf")))
    return ends[0], ends[1], unit or other
