"""What `ws.open` works out from a line's stored values: its modes' losses, and values by name."""

import functools
from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from ..kernels.outputs import IN_SEQUENCE, OF_LINE_WAVES, OUTPUTS, SEQUENCES
from .lazy import Part, computed, read

DERIVED_ATTRS = {"source": "derived"}
NAMED_SEQUENCES = {name: tuple(f"{one}_{name}" for one in SEQUENCES[:2]) for name in IN_SEQUENCE}
POWER_UNITS = {"sequence_impedance": "ohm/km", "sequence_capacitance": "nF/km"}


def derive(recipe: Any, inputs: list[xr.Variable], part: Part) -> np.ndarray:
    dims = tuple(part)
    values = [read(one, part, (*dims, "wire") if "wire" in one.dims else dims) for one in inputs]
    with np.errstate(divide="ignore", invalid="ignore"):
        return recipe(*values)


def with_line_values(results: xr.Dataset) -> xr.Dataset:
    """None takes the place of an axis of its name."""
    found = _only_entry(results) | _of_line_waves(results) | _named_sequences(results)
    results = results.assign({name: one for name, one in found.items() if name not in results.variables})
    if "circuit" in results.dims and "circuit" not in results.variables:
        results.coords["circuit"] = "circuit", np.arange(results.sizes["circuit"]), {"units": "1"}
    return results


def _only_entry(results: xr.Dataset) -> dict[str, xr.Variable]:
    if "characteristic_impedance" not in results.data_vars or results.sizes["row"] != 1:
        return {}
    one = results.variables["characteristic_impedance"].isel(row=0, column=0)
    attrs = one.attrs | {"long_name": OUTPUTS["impedance"].long_name} | DERIVED_ATTRS
    return {"impedance": computed(one.sizes, one.dtype, functools.partial(read, one), attrs)}


def _of_line_waves(results: xr.Dataset) -> dict[str, xr.Variable]:
    return {
        name: computed(
            results.variables[output.needs[0]].sizes,
            float,
            functools.partial(derive, output.recipe, [results.variables[needed] for needed in output.needs]),
            {"units": output.units, "long_name": output.long_name} | DERIVED_ATTRS,
        )
        for name, output in OF_LINE_WAVES.items()
        if output.needs[0] in results.data_vars
    }


def _named_sequences(results: xr.Dataset) -> dict[str, xr.Variable]:
    found = {}
    for name in (
        results.data_vars.keys() & NAMED_SEQUENCES.keys() if "circuit" not in results.variables else ()
    ):
        matrix = results.variables[name]
        sizes = dict(list(matrix.sizes.items())[:-2]) | {"circuit": matrix.shape[-1] // 3}
        is_real = name == "sequence_capacitance"
        for sequence, named in enumerate(NAMED_SEQUENCES[str(name)]):
            attrs = matrix.attrs | {"long_name": f"{SEQUENCES[sequence]} {matrix.attrs['long_name']}"}
            values = functools.partial(_of_each_circuit, matrix, sequence, is_real)
            found[named] = computed(sizes, float if is_real else complex, values, attrs | DERIVED_ATTRS)
    return dict(sorted(found.items(), key=lambda item: item[0].partition("_")[2], reverse=True))


def _of_each_circuit(matrix: xr.Variable, sequence: int, is_real: bool, part: Part) -> np.ndarray:
    values = np.diagonal(read(matrix, part), axis1=-2, axis2=-1)[..., sequence::3][..., part["circuit"]]
    return values.real if is_real else values


def with_named_sequences(results: xr.Dataset, names: Iterable[str]) -> list[str]:
    """`names`, and after them the zero and positive sequence of any matrix among them."""
    names = list(names)
    more = (one for name in names for one in NAMED_SEQUENCES.get(name, ()) if one in results.data_vars)
    return list(dict.fromkeys((*names, *more)))


def power_unit(name: str) -> str | None:
    """That in which a power engineer reads a sequence value."""
    if name == "standing_voltage":
        return POWER_UNITS["sequence_impedance"]
    return next(
        (unit for matrix, unit in POWER_UNITS.items() if name in (matrix, *NAMED_SEQUENCES[matrix])), None
    )


def has_free_modes(results: xr.Dataset) -> bool:
    """Whether it has modes, and a line whose bonding they know nothing of."""
    return "bonded" in results.attrs and "status" in results.data_vars
