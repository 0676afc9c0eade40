"""Results as CSV: one row for each point and mode, streamed a block at a time."""

import csv
import functools
import itertools
import json
import math
import warnings
from collections.abc import Hashable, Iterator, Sequence
from pathlib import Path

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..kernels.modes.status import Status
from ..kernels.outputs import OF_THE_LINE, STATUSES
from ..results.dataset import axes_of, coordinates_of, labels_along
from ..results.lazy import Part, blocks, computed, read
from ..results.wording import unit_of
from ..store.format import labels_in

BLOCK_CELLS = 2**18
SPREADSHEET_ROWS = 2**20
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")
STATUS_WORDS = np.array([status.name.lower() for status in Status], dtype=object)


def write_csv(results: xr.Dataset, quantities: Sequence[str], path: Path, decimal_comma: bool = False) -> int:
    """Write the coordinates, the status and `quantities`, and return the number of rows."""
    per_mode = any("mode" in results[name].dims for name in quantities)
    dims = (*axes_of(results), *(["mode"] if per_mode else []))
    coordinates = [
        name for name in coordinates_of(results) if set(results[name].dims) <= set(axes_of(results))
    ]
    coordinates.sort(key=lambda name: [dims.index(dim) for dim in results[name].dims] + [name not in dims])
    of_tables = [name for axis in axes_of(results) for name in labels_along(results, axis)]
    leading = [name for name in coordinates if name not in of_tables]
    names = dict.fromkeys([*leading, *(["mode", "status"] if per_mode else []), *quantities, *of_tables])
    if "line_status" in results.data_vars and any("mode" not in results[name].dims for name in quantities):
        names["line_status"] = names.pop("line_status", None)  # last, so that it moves no other column
    header = [as_text(title) for name in names for title in _titles(results[name], dims)]
    statuses = results.data_vars.keys() & STATUSES
    sizes = {dim: results.sizes[dim] for dim in dims}
    row_count = math.prod(sizes.values())
    if row_count >= SPREADSHEET_ROWS:
        warnings.warn(
            f"{row_count:,} rows: a spreadsheet shows only the first {SPREADSHEET_ROWS:,}", stacklevel=2
        )

    labels = (label for name in coordinates for label in labels_in(results[name].attrs))
    # Without a byte-order mark a spreadsheet takes UTF-8 for its own code page.
    encoding = "ascii" if "".join([*header, *labels]).isascii() else "utf-8-sig"
    delimiter = ";" if decimal_comma else ","
    with (
        path.open("w", encoding=encoding, newline="") as file,
        tqdm(total=row_count, unit=" rows", unit_scale=True, delay=2, disable=None, leave=False) as progress,
    ):
        csv.writer(file, delimiter=delimiter).writerow(header)
        for block in blocks(sizes, max(1, BLOCK_CELLS // len(header))):
            shape = tuple(len(range(*index.indices(sizes[dim]))) for dim, index in block.items())
            columns = (
                _cells(
                    name in statuses,
                    read(results.variables[name], block, dims + _inner(results[name], dims)),
                    len(dims),
                    decimal_comma,
                )
                for name in names
            )
            table = np.concatenate(
                [np.broadcast_to(one, (*shape, one.shape[-1])) for one in columns], axis=-1
            )
            file.writelines(delimiter.join(row) + "\r\n" for row in table.reshape(-1, len(header)).tolist())
            progress.update(math.prod(shape))
    return row_count


def without_line_on_surface_wave(results: xr.Dataset, quantities: Sequence[str]) -> xr.Dataset:
    """The line's matrices on each mode's row, but for the surface wave, which is stored last."""
    if not any("mode" in results[name].dims for name in quantities):
        return results
    count = results.attrs.get("mode_count", results.sizes["mode"])
    if "reference" not in results.attrs or count < results.sizes["wire"]:
        return results
    stored = results["stored_mode" if "stored_mode" in results else "mode"].variable
    sizes, results = results["status"].sizes, results.copy()

    def described(matrix: xr.Variable, part: Part) -> np.ndarray:
        surface_wave = read(stored, part, tuple(part)) == count - 1
        return np.where(surface_wave, np.nan, read(matrix, part, tuple(part)))

    for name in set(OF_THE_LINE) & set(quantities) - set(STATUSES):
        matrix = results.variables[name]
        results[name] = computed(
            {**sizes, **matrix.sizes}, matrix.dtype, functools.partial(described, matrix), matrix.attrs
        )
    return results


def as_text(title: str) -> str:
    """`title`, marked as text if a spreadsheet would run it as a formula."""
    return (
        f"'{title}"
        if title.startswith(FORMULA_STARTS) or title.lstrip().startswith(FORMULA_STARTS)
        else title
    )


def _label_cell(label: str) -> str:
    """In quotes if either delimiter or a quote is in it."""
    label = as_text(label)
    return '"{}"'.format(label.replace('"', '""')) if set(label) & set(',;"\r\n') else label


def _inner(variable: xr.DataArray, dims: tuple[Hashable, ...]) -> tuple[Hashable, ...]:
    """The dimensions that are spread over columns."""
    return tuple(dim for dim in variable.dims if dim not in dims)


def _numbers(coordinate: xr.DataArray) -> list[str]:
    """A pair goes by its wires."""
    if coordinate.name == "pair":
        return ["{}_{}".format(*json.loads(coordinate.attrs["wires"])[pair]) for pair in coordinate.values]
    return list(map(str, coordinate.values))


def _titles(variable: xr.DataArray, dims: tuple[Hashable, ...]) -> Iterator[str]:
    """Such as "d (m)", "currents_0_real" or "L_1_2 (H/m)"."""
    unit = f" ({unit_of(variable)})" if unit_of(variable) else ""
    parts = ("_real", "_imag") if variable.dtype.kind == "c" else ("",)
    for wires in itertools.product(*(_numbers(variable[dim]) for dim in _inner(variable, dims))):
        for part in parts:
            yield "".join([str(variable.name), *(f"_{wire}" for wire in wires), part, unit])


def _cells(is_status: bool, values: np.ndarray, row_dims: int, decimal_comma: bool) -> np.ndarray:
    """A variable's texts, with its columns last and in the order of `_titles`. NaN is an empty cell."""
    values = np.ascontiguousarray(values).reshape(*values.shape[:row_dims], -1)
    if is_status:
        return STATUS_WORDS[values]
    if values.dtype.kind == "U":
        return np.vectorize(_label_cell, otypes=[object])(values)
    parts = values.view(values.real.dtype)
    # A matrix is repeated on each mode's row, so each value is written out once. Its bits tell −0 from 0.
    bits, places = np.unique(parts.view(f"u{parts.itemsize}"), return_inverse=True)
    distinct = bits.view(parts.dtype)
    texts: Iterator[str] = map(str, distinct) if parts.dtype == np.float32 else map(repr, distinct.tolist())
    texts = (text.replace(".", ",") for text in texts) if decimal_comma else texts
    cells = np.array(list(texts), dtype=object)[places.reshape(parts.shape)]
    cells[np.isnan(values).repeat(values.itemsize // parts.itemsize, axis=-1)] = ""
    return cells
