"""Results in a user's own units, such as dB/100 ft or pF/m; and the lengths that a spec is written in."""

import collections
import contextlib
import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from ..errors import InputError
from ..spec import quantity
from ..spec.expressions.result_units import Unit, factor_between, unit_from
from ..spec.expressions.units import LENGTHS, gauge_of
from ..spec.schema import key_of
from ..spec.text import plain
from ..spec.toml import read_toml
from .dataset import axes_of, coordinates_of, parameters_along
from .lazy import Part, computed, read
from .line_values import power_unit

_WRITTEN = re.compile(r"[0-9.(\[] ?([^-+*/()\[\],.\d\s][^-+*()\[\],]*)")
_WORD = re.compile(r"[0-9.(\[] ?([^\W\d]+)\b(?! ?/)")


def factor_to(unit: Unit, variable: xr.DataArray) -> float | None:
    """By which its values are multiplied, if the unit fits it."""
    is_number = variable.dtype.kind in "fc" and "labels" not in variable.attrs
    return factor_between(str(variable.attrs.get("units", "")), unit) if is_number else None


def _scaled(variable: xr.Variable, factor: float, part: Part) -> np.ndarray:
    return read(variable, part) * factor


def _tidied(variable: xr.Variable, factor: float, part: Part) -> np.ndarray:
    """To 14 digits, so that 60 mil comes back from metres as 60."""
    values = _scaled(variable, factor, part)
    digits = 13 - np.floor(np.log10(abs(values), where=values != 0, out=np.zeros_like(values)))
    scale = 10.0 ** digits.clip(0, 22)  # which is exact
    return np.where(digits <= 22, np.round(values * scale) / scale, values)


def in_units(results: xr.Dataset, quantities: Sequence[str], units: Iterable[str]) -> xr.Dataset:
    """Each unit goes to all that it fits, of the `quantities` and the sweep's coordinates."""
    results, axes = results.copy(), set(axes_of(results))
    coordinates = [
        name
        for name, one in coordinates_of(results).items()
        if set(one.dims) <= axes and one.attrs.get("units") != "1"
    ]
    by_kind: dict[tuple[str, ...], Unit] = {}
    for unit in map(unit_from, units):
        if (other := by_kind.setdefault(unit.kind, unit)) != unit:
            raise InputError(f"--unit {other.text} and --unit {unit.text} fit the same values: give one")
        factors = {
            name: factor for name in (*quantities, *coordinates) if (factor := factor_to(unit, results[name]))
        }
        if not factors:
            have = ", ".join(f"{name} is in {results[name].attrs.get('units')}" for name in quantities[:4])
            raise InputError(f"--unit {unit.text}: it fits nothing here: {have}")
        for name, factor in factors.items():
            variable = results.variables[name]
            attrs = variable.attrs | {"units": unit.text, "converted": 1}
            values = functools.partial(_tidied if name in coordinates else _scaled, variable, factor)
            scaled = computed(variable.sizes, variable.dtype, values, attrs)
            results = (
                results.assign_coords({name: scaled})
                if name in results.coords
                else results.assign({name: scaled})
            )
    return results


def in_power_units(results: xr.Dataset, quantities: Iterable[str]) -> xr.Dataset:
    """Sequence values for each kilometre, unless they have been given a unit."""
    for name in quantities:
        if (unit := power_unit(name)) and "converted" not in results[name].attrs:
            results = in_units(results, [name], [unit])
    return results


def _texts(value: Any, name: str | None) -> Iterable[str]:
    """All the text in a spec, or that under the key `name` and in a table's heading of it."""
    if isinstance(value, Mapping):
        for key, inner in value.items():
            yield from _texts(inner, None if name and key_of(key) == key_of(name) else name)
    elif isinstance(value, list):
        for inner in value[:100]:
            yield from _texts(inner, name)
    elif isinstance(value, str):
        text = plain(value[:1000])
        yield from [text] if name is None else re.findall(rf"\b{re.escape(name)} ?[(\[].*?[)\]]", text)


def length_unit(results: xr.Dataset, size: float, name: str | None = None) -> tuple[float, str] | None:
    """The length that the spec writes most, or writes one parameter in, if it suits values of this size."""
    words = [
        word
        for text in _texts(read_toml(results.attrs["spec"]), name)
        for word in _WORD.findall(text)
        if word in LENGTHS
    ]
    for word, _ in collections.Counter(words).most_common():
        if 0.01 <= size / (metres := quantity(f"1 {word}")) <= 1e4:
            return metres, word.replace("um", "µm")
    return None


def _written_unit(results: xr.Dataset, name: str) -> tuple[float, str] | None:
    """Frequencies and temperatures have forms of their own."""
    values, own = results[name].values, results[name].attrs.get("units")
    words = [
        word.strip()
        for text in _texts(read_toml(results.attrs["spec"]), name)
        for word in _WRITTEN.findall(text)
    ]
    if own == "m" and {word.upper() for word in words} == {"AWG"} and all(map(gauge_of, np.unique(values))):
        return 1.0, "AWG"
    if own == "m":
        return length_unit(results, float(abs(values).max()), name)
    for word, _ in collections.Counter(words).most_common() if own not in ("Hz", "degC") else ():
        with contextlib.suppress(InputError):
            return quantity(f"1 {word}", own), word
    return None


def with_written_units(results: xr.Dataset) -> xr.Dataset:
    """Each parameter gets the unit that the spec writes it in, to be shown in."""
    results = results.copy()
    for name, values in coordinates_of(results).items():
        is_parameter = values.dtype.kind == "f" and "converted" not in values.attrs and name != "frequency"
        if is_parameter and not parameters_along(results, name) and (unit := _written_unit(results, name)):
            results.variables[name].attrs["written_in"] = unit
    return results
