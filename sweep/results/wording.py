"""Values and names as they are shown to a reader."""

import json
from collections.abc import Hashable, Mapping

import xarray as xr

from ..kernels.outputs import IN_SEQUENCE, SEQUENCES
from ..spec.expressions.units import gauge_of
from ..store.format import names_in
from ..summary import with_prefix
from .dataset import axes_of, coordinates_of


def unit_of(variable: xr.DataArray) -> str:
    """Its unit, or nothing for a pure number."""
    unit = str(variable.attrs.get("units", ""))
    return "" if unit == "1" else unit


def worded(value: float | str, variable: xr.DataArray) -> str:
    """A value of `variable`, such as "20 mm". The number of a sample keeps all its digits."""
    if isinstance(value, str):
        return value
    unit = unit_of(variable)
    if "written_in" in variable.attrs:
        size, unit = variable.attrs["written_in"]
        if unit != "AWG":
            return f"{value / size:.6g} {unit}"
        return f"{gauge_of(value)} AWG" if gauge_of(value) else with_prefix(value, "m")
    return f"{value:.15g}" if not unit and float(value).is_integer() else with_prefix(value, unit or "1")


def equation(results: xr.Dataset, name: Hashable) -> str:
    """Such as "d = 20 mm", for a coordinate that has one value."""
    return f"{name} = {worded(results[name].values.item(), results[name])}"


def member_label(results: xr.Dataset, quantity: str, member: Mapping[Hashable, int]) -> str:
    """Of one mode, pair or matrix entry, given by its indices. A line's only entry needs none."""
    numbers = {dim: results[dim].item(index) for dim, index in member.items()}
    if quantity in IN_SEQUENCE and numbers["sequence_row"] == numbers["sequence_column"]:
        circuit, sequence = divmod(numbers["sequence_row"], 3)
        return f"{SEQUENCES[sequence]} sequence" + f", circuit {circuit}" * bool(
            results["sequence_row"].values.max() > 2
        )
    if list(numbers) == ["circuit"] and not results["circuit"].values.any():
        return ""
    if "pair" in numbers:
        return "wires {} and {}".format(*conductors_at(results["pair"], numbers["pair"]))
    is_only = results.sizes.get("wire", 0) <= 1 + ("reference" in results.attrs)
    if "row" in numbers and is_only and not names_in(results["row"].attrs):
        return ""
    return ", ".join(
        f"{str(dim).replace('line_', 'line ')} {conductors_at(results[dim], number)[0]}"
        for dim, number in numbers.items()
    )


def conductors_at(coordinate: xr.DataArray, number: int) -> list[str]:
    """A pair goes by its wires, and a conductor by its name if it has one."""
    wires = json.loads(coordinate.attrs["wires"])[number] if coordinate.name == "pair" else [number]
    return [names[wire] if (names := names_in(coordinate.attrs)) else str(wire) for wire in wires]


def fixed_values(results: xr.Dataset) -> list[str]:
    """An equation for each of the sweep's coordinates that has one value."""
    axes = set(axes_of(results))
    return [
        equation(results, name)
        for name, values in coordinates_of(results).items()
        if values.size == 1 and set(values.dims) <= axes
    ]
