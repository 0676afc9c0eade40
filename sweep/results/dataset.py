"""`ws.open`: a results file as a lazy dataset."""

import functools
import os
from collections.abc import Hashable
from pathlib import Path

import numpy as np
import xarray as xr

from ..kernels.modes.status import Status
from ..kernels.outputs import DERIVED, EXTRAS, OUTPUTS, reserved_names
from ..spec import Spec, parse_spec
from ..spec.loading import labels_of_tables, spellings_in
from ..store.format import FREE_WIRES, PART_SUFFIX, labels_in, names_in
from ..store.pieces import Watch, pieces_of
from ..store.reader import open_results, pending_in_finished, source_of
from .lazy import Part, computed, read
from .line_values import derive, has_free_modes, with_line_values


def open(path: str | os.PathLike[str]) -> xr.Dataset:
    """A results file, or the `.part` file of an unfinished run, as a lazy `xarray.Dataset`.

    Nothing but the axes is read until values are asked for, and then only the part selected. Pending points
    read as NaN. Beside what is stored it has `frequency`, `attenuation` (Np/m), `attenuation_db`,
    `phase_constant`, `phase_velocity`, `velocity_factor`, `delay` and `effective_permittivity` if `gamma` is
    stored; `radial_reach` if `g` is stored; and `net_current_share` if `currents` are. A table's columns of
    text are coordinates. Close it, or use it in a `with` block, to release the file.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"axes": {"frequency": ["1 MHz", "1 GHz"]}, "wire": wire}
    >>> with ws.open(ws.run(spec, "open.h5", quiet=True)) as results:
    ...     print(results.attenuation_db.dims, results.attenuation_db.units)
    ('frequency', 'mode') dB/m
    """
    return opened(path, indexed=True)


def opened(path: str | os.PathLike[str], indexed: bool) -> xr.Dataset:
    """Unless it is `indexed`, not even the axes are read."""
    with open_results(path) as file:
        pieces = pieces_of(file, Path(path))
    source, options = source_of(path)
    stored = xr.open_dataset(
        source,
        engine="h5netcdf",
        driver_kwds=options,
        cache=False,
        create_default_indexes=indexed,
        decode_times=False,
        decode_timedelta=False,
    )
    results = _watched(stored, pieces.watched(Path(path))) if pieces else stored.copy()
    finished = None if Path(path).suffix == PART_SUFFIX else path
    status, marker = results.variables[status_of(stored)], status_of(stored)
    for name in stored.data_vars:
        if (finished or name != marker) and set(axes_of(stored)) <= set(stored[name].dims):
            variable = results.variables[name]
            without_pending = functools.partial(_without_pending, variable, status, finished)
            results[name] = computed(variable.sizes, variable.dtype, without_pending, variable.attrs)
    if "frequency" not in results.variables:
        results.coords["frequency"] = _frequency(results)
    for name, quantity in DERIVED.items():
        if name not in results.variables and {*quantity.needs} <= results.variables.keys():
            inputs = [results.variables[needed] for needed in quantity.needs]
            attrs = {"units": quantity.units, "long_name": quantity.long_name} | _extra(name)
            results[name] = computed(
                status.sizes, float, functools.partial(derive, quantity.recipe, inputs), attrs
            )
    results = with_line_values(results)
    for variable in results.data_vars.variables.values() if has_free_modes(results) else ():
        if "mode" in variable.dims:
            variable.attrs["comment"] = FREE_WIRES
    results.coords.update(_with_names(results))
    results.coords.update(_other_spellings(results))
    results.coords.update(_labels_of_tables(results))
    results = _with_names_of_conductors(results, indexed)
    results.set_close(functools.partial(_close, stored, source))
    return results


def _read_watched(watch: Watch, variable: xr.Variable, part: Part) -> np.ndarray:
    with watch.reading():
        return read(variable, part)


def _watched(stored: xr.Dataset, watch: Watch) -> xr.Dataset:
    return stored.assign(
        {
            name: computed(one.sizes, one.dtype, functools.partial(_read_watched, watch, one), one.attrs)
            for name, one in stored.variables.items()
            if name in stored.data_vars and set(axes_of(stored)) <= set(one.dims)
        }
    )


def _extra(name: str) -> dict[str, str]:
    return {"source": "derived"} if name in EXTRAS else {}


def status_of(results: xr.Dataset, quantity: str | None = None) -> str:
    """The status that goes with a quantity; or else that of the modes, if there are any."""
    of_line = (
        quantity is not None and "mode" not in results[quantity].dims and "line_status" in results.data_vars
    )
    return "line_status" if of_line or "status" not in results.data_vars else "status"


def has_every_mode(results: xr.Dataset) -> bool:
    return results.sizes.get("mode", 0) >= results.attrs.get("mode_count", 0)


def axes_of(results: xr.Dataset) -> tuple[Hashable, ...]:
    """The sweep's axes that `results` still has, in order."""
    return tuple(dim for dim in results[status_of(results)].dims if dim != "mode")


def coordinates_of(results: xr.Dataset) -> dict[str, xr.DataArray]:
    """Each coordinate once, without its other spellings."""
    return {str(name): values for name, values in results.coords.items() if "same_as" not in values.attrs}


def parameters_along(results: xr.Dataset, axis: Hashable) -> list[str]:
    """The parameters that an axis of samples or designs sets; none for an ordinary axis."""
    along = {name: values for name, values in coordinates_of(results).items() if values.dims == (axis,)}
    return [name for name, values in along.items() if name != axis and "source" not in values.attrs]


def spec_of(results: xr.Dataset) -> Spec:
    return parse_spec(results.attrs["spec"])


def parameters_of(results: xr.Dataset, spec: Spec) -> dict[str, np.ndarray]:
    """What the spec's expressions use, laid out to broadcast along the axes."""
    return {name: read(numbers_of(results[name]).variable, {}, axes_of(results)) for name in spec.parameters}


def numbers_of(coordinate: xr.DataArray) -> xr.DataArray:
    """Materials and labels as their numbers, and anything else as it is."""
    if not (labels := labels_in(coordinate.attrs)):
        return coordinate
    numbers = np.vectorize({label: k for k, label in enumerate(labels)}.get, otypes=[float])(
        coordinate.values
    )
    return xr.DataArray(numbers, dims=coordinate.dims, name=coordinate.name, attrs=coordinate.attrs)


def _with_names(results: xr.Dataset) -> dict[Hashable, xr.Variable]:
    return {
        name: computed(numbers.sizes, labels.dtype, functools.partial(_named, labels, numbers), numbers.attrs)
        for name, numbers in results.coords.variables.items()
        if len(labels := np.array(labels_in(numbers.attrs)))
    }


def _with_names_of_conductors(results: xr.Dataset, indexed: bool) -> xr.Dataset:
    """Such as row_name, by which `sel` can select too."""
    for dim in ("row", "column", "sheath"):
        if (
            dim in results.dims
            and (names := names_in(results[dim].attrs))
            and f"{dim}_name" not in results.variables
        ):
            results.coords[f"{dim}_name"] = (
                dim,
                np.array(names)[results[dim].values],
                {"units": "1", "same_as": dim},
            )
            results = results.set_xindex(f"{dim}_name") if indexed else results
    return results


def _named(labels: np.ndarray, numbers: xr.Variable, part: Part) -> np.ndarray:
    return labels[read(numbers, part).astype(int)]


def _labels_of_tables(results: xr.Dataset) -> dict[str, xr.Variable]:
    """A column of text keeps its heading, unless that name is taken."""
    found: dict[str, xr.Variable] = {}
    if any(parameters_along(results, axis) for axis in axes_of(results)):
        for axis, name, labels in labels_of_tables(results.attrs["spec"]):
            while name in (*results.variables, *results.dims, *found) or name in reserved_names(OUTPUTS):
                name += "_label"
            attrs = {
                "units": "1",
                "long_name": name,
                "source": "table",
                "labels": list(dict.fromkeys(labels)),
            }
            found[name] = xr.Variable(axis, np.array(labels), attrs)
    return found


def labels_along(results: xr.Dataset, axis: Hashable) -> list[str]:
    """The columns of text of an axis that is a table."""
    return [
        name
        for name, one in coordinates_of(results).items()
        if one.dims == (axis,) and one.attrs.get("source") == "table"
    ]


def _other_spellings(results: xr.Dataset) -> dict[str, xr.Variable]:
    """The parameters of tables and samples that the spec's fields write in another letter case."""
    joint = {name.casefold(): name for axis in axes_of(results) for name in parameters_along(results, axis)}
    spellings, taken = {}, {*results.variables, *reserved_names(())}  # a column G is never the dataset g
    for word in sorted(spellings_in(results.attrs["spec"]) if joint else ()):
        if word not in taken and (name := joint.get(word.casefold())):
            spellings[word] = results.variables[name].copy(deep=False)
            spellings[word].attrs["same_as"] = name
    return spellings


def _without_pending(
    variable: xr.Variable, status: xr.Variable, finished: str | os.PathLike[str] | None, part: Part
) -> np.ndarray:
    # A run writes the status last, so it is read first: a point that it calls done has its data.
    pending = xr.Variable(status.dims, read(status, part) == Status.PENDING)
    if finished and pending.values.any():
        raise pending_in_finished(finished)
    if "mode" not in variable.dims and "mode" in status.dims:
        pending = pending.any("mode")
    missing = {"c": complex(np.nan, np.nan), "f": np.nan, "u": Status.PENDING.value}[variable.dtype.kind]
    values = read(variable, part)
    return (
        np.where(pending.set_dims(variable.dims).values, missing, values) if pending.values.any() else values
    )


def _frequency(results: xr.Dataset) -> xr.Variable:
    """The frequency where the spec makes it a constant or an expression, along the axes it varies with."""
    spec = spec_of(results)
    used = {name: results.variables[name] for name in spec.names_used_by("frequency")}
    axes = [axis for axis in axes_of(results) if any(axis in variable.dims for variable in used.values())]
    attrs = {"units": "Hz", "long_name": "frequency", "source": "spec"}
    evaluate = functools.partial(_evaluate_frequency, spec, used)
    return computed({axis: results.sizes[axis] for axis in axes}, float, evaluate, attrs)


def _evaluate_frequency(spec: Spec, used: dict[str, xr.Variable], part: Part) -> np.ndarray:
    values = {name: read(variable, part, tuple(part)) for name, variable in used.items()}
    with np.errstate(all="ignore"):
        return spec.evaluate("frequency", values)


def _close(stored: xr.Dataset, source: object) -> None:
    stored.close()
    if hasattr(source, "close"):
        source.close()
