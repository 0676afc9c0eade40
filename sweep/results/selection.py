"""Selections by value, as typed on the command line: `d=20mm`, `frequency=1MHz..1GHz`, `mode=0`."""

import json
import re
import warnings
from collections.abc import Hashable, Iterable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from ..errors import InputError, suggestion
from ..kernels.materials.named import proper_name
from ..kernels.outputs import DERIVED, OF_LINE_WAVES, OF_THE_LINE, OUTPUTS, STATUSES, STORABLE
from ..spec import quantity
from ..store.format import labels_in, names_in
from .dataset import axes_of, coordinates_of, has_every_mode, labels_along
from .lazy import Part, computed, read
from .wording import conductors_at, unit_of, worded

PARTS = {"real": "real part", "imag": "imaginary part"}
SAME_VALUE = 1e-9
SIX_DIGITS = 5e-6  # to which values are shown, and so typed back
NEAR_AN_END = 1e-3  # a value rounded to a few digits may fall just outside the axis
_INSTEAD = {
    **dict.fromkeys(
        ("crosstalk", "next", "fext"),
        "it depends on the length and the ends, so export a Touchstone file. That of twisted pairs is not "
        "modelled",
    ),
    "skew": "take the difference between the differential_delay of two pairs",
}


class Selection(NamedTuple):
    points: Part  # along the sweep's axes
    members: Part  # of the modes, wires, rows and columns, which are picked only after tracking


def select(results: xr.Dataset, terms: Iterable[str]) -> Selection:
    """The indices that `terms` select. Terms with one name add up, and different names narrow each other."""
    selectable = [name for name, coordinate in coordinates_of(results).items() if coordinate.ndim == 1]
    by_name: dict[str, np.ndarray] = {}
    for term in terms:
        name, equals, text = (piece.strip() for piece in term.partition("="))
        if not equals or not text:
            raise InputError(f"{term!r}: expected a selection such as d=20mm or frequency=1MHz..1GHz")
        if name.partition(".")[0] in results.data_vars:
            raise InputError(f"{term}: that is a result, so write --where {term}")
        name = known_name(name, selectable, f"{term}: cannot select by")
        try:
            by_name[name] = _matches(results[name], text) | by_name.get(name, False)
        except InputError as error:
            trimmed = name == "mode" and not has_every_mode(results)
            hint = ", as [output] modes left the rest out" * trimmed
            if labels := labels_along(results, name):
                hint = f". To select by a label, write {labels[0]}=..."
            raise InputError(f"{term}: {error}{hint}") from None
    by_dim: dict[Hashable, np.ndarray] = {}
    for name, matches in by_name.items():
        (dim,) = results[name].dims
        by_dim[dim] = matches & by_dim.get(dim, True)
        if not by_dim[dim].any():
            raise InputError(f"no point of the axis {dim!r} meets all of the selection")
    members = {dim: _indexer(matches) for dim, matches in by_dim.items()}
    return Selection({axis: members.pop(axis) for axis in axes_of(results) if axis in members}, members)


def known_name(given: str, known: Sequence[str], fault: str) -> str:
    """The one of `known` that is `given`, in any letter case where that is unambiguous."""
    alike = [name for name in known if name.casefold() == given.casefold()]
    if given in known or len(alike) == 1:
        return given if given in known else alike[0]
    raise InputError(f"{fault} {given!r}: {suggestion(given, known)}")


def quantity_named(results: xr.Dataset, given: str, option: str = "--quantity") -> str:
    """The variable that a user means. One that the sweep could have stored is explained as such."""
    needs = derived.needs[0] if (derived := (DERIVED | OF_LINE_WAVES).get(given)) else given
    alike = [name for name in results.data_vars if name in (f"line_{given}", f"differential_{given}")]
    if given not in results.data_vars and alike and "status" not in results:
        cause = "does not store it" if given in OF_THE_LINE else "has no modes of the field"
        raise InputError(f"{option} {given}: this file {cause}. Take {' or '.join(map(str, alike))}")
    if given not in results.data_vars and (hint := _INSTEAD.get(given.casefold())):
        raise InputError(f"{option} {given}: {hint}")
    whole, _, part = given.rpartition("_")
    if given not in results.data_vars and part in PARTS and whole in results.data_vars:
        raise InputError(f"{option} {given}: write {whole}.{part}")
    if given not in results.data_vars and given in OUTPUTS and "gamma" not in results:
        has = ", ".join(str(name) for name in results.data_vars if name not in STATUSES)
        raise InputError(f"{option} {given}: not in this file, which has only {has}. Add it to [output] only")
    if given not in results.data_vars and needs in STORABLE:
        raise InputError(
            f'{option} {given}: not in this file. Run the sweep with "{needs}" in [output] fields'
        )
    return known_name(given, [str(name) for name in results.data_vars], f"{option}: this file has no")


def with_part(results: xr.Dataset, name: str, part: str, option: str = "--quantity") -> xr.Dataset:
    """With the real or the imaginary part in place of a complex quantity."""
    whole = results.variables[name]
    if part not in PARTS or whole.dtype.kind != "c":
        raise InputError(
            f"{option} {name}.{part}: only a complex quantity has parts, which are .real and .imag"
        )
    attrs = whole.attrs | {"long_name": f"{PARTS[part]} of {whole.attrs['long_name']}"}
    return results.assign(
        {name: computed(whole.sizes, float, lambda some: getattr(read(whole, some), part), attrs)}
    )


def _matches(coordinate: xr.DataArray, text: str) -> np.ndarray:
    values, unit = coordinate.values, unit_of(coordinate)
    if labels := labels_in(coordinate.attrs):
        return values == known_name(
            text if text in labels else _material_or(text, labels), labels, "there is no"
        )
    if names_in(coordinate.attrs) and not re.match("[0-9.]", text):
        named = [",".join(conductors_at(coordinate, number)) for number in values]
        return np.array(named) == known_name(text.replace(" ", ""), named, "there is no")
    if coordinate.name == "pair" and (wires := re.fullmatch("([0-9]+) ?, ?([0-9]+)", text)):
        pairs = [json.loads(coordinate.attrs["wires"])[number] for number in values]
        if not any(chosen := [set(pair) == set(map(int, wires.groups())) for pair in pairs]):
            raise InputError(f"the pairs in this file are {' and '.join(f'{a},{b}' for a, b in pairs)}")
        return np.array(chosen)
    low, high = values.min(), values.max()
    extent = f"{coordinate.name} runs from {worded(low, coordinate)} to {worded(high, coordinate)}"
    if ".." in text:
        first, _, last = text.partition("..")
        if last.startswith("."):
            raise InputError("expected two dots in a range, and a digit before a decimal point")
        start = quantity(first, unit or "1") if first.strip() else -np.inf
        stop = quantity(last, unit or "1") if last.strip() else np.inf
        start, stop = sorted((start, stop))
        matches = (values >= start - SAME_VALUE * abs(start)) & (values <= stop + SAME_VALUE * abs(stop))
        if not matches.any():
            raise InputError(f"no value lies in that range: {extent}")
        return matches

    wanted = quantity(text, unit or "1")
    if not low - NEAR_AN_END * abs(low) <= wanted <= high + NEAR_AN_END * abs(high):
        raise InputError(f"{worded(wanted, coordinate)} is outside the sweep: {extent}")
    nearest = values[abs(values - wanted).argmin()]
    if abs(nearest - wanted) > (SIX_DIGITS * abs(wanted) or SAME_VALUE * (high - low)):
        if values.dtype.kind != "f":
            raise InputError(f"there is no such {coordinate.name}: {extent}")
        used = worded(nearest, coordinate)
        warnings.warn(
            f"{coordinate.name} = {text} is not in the sweep; using the nearest, {used}", stacklevel=2
        )
    return values == nearest


def _material_or(text: str, labels: Sequence[str]) -> str:
    return name if (name := str(proper_name(text))) in labels else text


def _indexer(matches: np.ndarray) -> slice | np.ndarray:
    """A slice where one will do, since HDF5 reads it much faster than a list."""
    first, count = int(matches.argmax()), int(matches.sum())
    return slice(first, first + count) if matches[first : first + count].all() else np.flatnonzero(matches)
