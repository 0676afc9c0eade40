"""`Table`: results as rows and columns, with one row for each point and mode, read a block at a time."""

import functools
import itertools
import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from tqdm import tqdm

from ..design_fields import DESIGN_STATUS
from ..kernels.outputs import OF_THE_LINE, STATUSES
from ..results.conditions import Conditions
from ..results.dataset import axes_of, coordinates_of, labels_along
from ..results.lazy import Part, blocks, computed, read
from ..results.wording import conductors_at, unit_of
from ..store.format import free_in, labels_in


class Block(NamedTuple):
    shape: tuple[int, ...]  # of its rows
    values: list[np.ndarray]  # of each variable: real, to broadcast with the rows, and with its columns last
    kept: np.ndarray | None  # the rows that meet the conditions, if there are any

    def rows_of(self, values: np.ndarray) -> np.ndarray:
        """(row, column)."""
        whole = np.broadcast_to(values, (*self.shape, values.shape[-1]))
        return whole.reshape(-1, values.shape[-1]) if self.kept is None else whole[self.kept]


class Table:
    """The coordinates, the status and the `quantities`."""

    def __init__(
        self, results: xr.Dataset, quantities: Sequence[str], conditions: Conditions | None = None
    ) -> None:
        self.results, self.conditions, axes = results, conditions, axes_of(results)
        per_mode = any("mode" in results[name].dims for name in quantities)
        self.dims = dims = (*axes, *(["mode"] if per_mode else []))
        self.row_count = math.prod(results.sizes[dim] for dim in dims)  # before any conditions
        coordinates = [name for name in coordinates_of(results) if set(results[name].dims) <= set(axes)]
        coordinates.sort(
            key=lambda name: [dims.index(dim) for dim in results[name].dims] + [name not in dims]
        )
        of_tables = [name for axis in axes for name in labels_along(results, axis)]
        leading = [name for name in coordinates if name not in of_tables]
        if free := free_in(results.attrs):
            leading += [*free, DESIGN_STATUS]
        names = dict.fromkeys([*leading, *(["mode", "status"] if per_mode else []), *quantities, *of_tables])
        if "line_status" in results.data_vars and any(
            "mode" not in results[name].dims for name in quantities
        ):
            names["line_status"] = names.pop("line_status", None)  # last, so that it moves no other column
        self.variables = list(names)

    def words_of(self, name: str) -> list[str]:
        """That the numbers of a status, a material or a label stand for."""
        attributes = self.results[name].attrs
        return attributes.get("flag_meanings", "").split() or labels_in(attributes)

    def columns_of(self, name: str) -> list[tuple[str, str]]:
        """Each one's name and unit, such as ("currents_0_real", "") or ("L_1_2", "H/m")."""
        variable = self.results[name]
        members = itertools.product(*(_numbers(variable[dim]) for dim in self._inner(name)))
        parts = (["real"], ["imag"]) if variable.dtype.kind == "c" else ([],)
        return [("_".join([name, *member, *part]), unit_of(variable)) for member in members for part in parts]

    def blocks(self, cells: int) -> Iterator[Block]:
        sizes = {dim: self.results.sizes[dim] for dim in self.dims}
        width = sum(len(self.columns_of(name)) for name in self.variables)
        with tqdm(
            total=self.row_count, unit=" rows", unit_scale=True, delay=2, disable=None, leave=False
        ) as bar:
            for part in blocks(sizes, max(1, cells // width)):
                shape = tuple(len(range(*index.indices(sizes[dim]))) for dim, index in part.items())
                kept = np.broadcast_to(self.conditions.hold(part), shape) if self.conditions else None
                if kept is None or kept.any():
                    yield Block(shape, [self._values(name, part) for name in self.variables], kept)
                bar.update(math.prod(shape))

    def _inner(self, name: str) -> tuple[Hashable, ...]:
        """The dimensions that are spread over columns."""
        return tuple(dim for dim in self.results[name].dims if dim not in self.dims)

    def _values(self, name: str, part: Part) -> np.ndarray:
        values = read(self.results.variables[name], part, self.dims + self._inner(name))
        values = np.ascontiguousarray(values).reshape(*values.shape[: len(self.dims)], -1)
        if values.dtype.kind == "U":
            words = np.array(self.words_of(name))
            return (order := np.argsort(words))[np.searchsorted(words, values, sorter=order)]
        if values.dtype.kind == "c":  # a missing value has neither part
            return np.where(np.isnan(values), values.dtype.type(complex(np.nan, np.nan)), values).view(
                values.real.dtype
            )
        return values


def _numbers(coordinate: xr.DataArray) -> list[str]:
    return ["_".join(conductors_at(coordinate, number)) for number in coordinate.values]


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
