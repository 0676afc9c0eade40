"""`ws.track`: modes relabelled along one axis, so that each keeps its current pattern."""

import functools
from collections.abc import Hashable

import numpy as np
import xarray as xr

from ..errors import InputError, suggestion
from .dataset import has_every_mode
from .lazy import Part, blocks, computed, read
from .matching import Follower, points_of

BLOCK_ENTRIES = 2**18  # currents held at a time


def track(results: xr.Dataset, along: str) -> xr.Dataset:
    """`results` with the modes relabelled along the axis `along`, so that each keeps its current pattern.

    A file holds modes by falling |g|, so they change places where their |g| cross. Here the labels are the
    file's at the first point of the axis, and follow the currents from there, across multiple roots and
    failed points. Values are only moved: `stored_mode` says from where. The result is as lazy as `results`.

    >>> wire = {"row": {"count": 2, "pitch": "20 mm"}, "radius": "1 mm", "material": "copper"}
    >>> spec = {"axes": {"frequency": ["1 MHz", "1 GHz"]}, "wire": wire}
    >>> with ws.open(ws.run(spec, "track.h5", quiet=True)) as results:
    ...     print(ws.track(results, along="frequency").stored_mode.values.tolist())
    [[0, 1], [0, 1]]
    """
    if not isinstance(results, xr.Dataset):
        raise TypeError(f"results: expected the dataset that ws.open gives, got {type(results).__name__}")
    if not has_every_mode(results):
        raise InputError("tracking needs every mode: run the sweep without [output] modes")
    if "currents" not in results or "gamma" not in results:
        raise InputError(
            'tracking needs gamma and currents: run the sweep with "currents" in [output] fields, or with '
            "both in [output] only"
        )
    if not {"mode", "wire"} <= set(results["currents"].dims):
        raise InputError("tracking needs every mode and wire: select those after it, not before")
    axes = [str(dim) for dim in results["gamma"].dims if dim != "mode"]
    if along not in axes:
        hint = suggestion(str(along), axes) if axes else "these results are one point"
        raise InputError(f"there is no axis {along!r} to track along: {hint}")

    orders = _Orders(results.variables["gamma"], results.variables["currents"], along)
    sizes = results["gamma"].sizes
    sources = {
        name: results.variables[name] for name in results.data_vars if set(sizes) <= set(results[name].dims)
    }
    if "stored_mode" not in sources:
        attrs = {"units": "1", "long_name": "the mode's number in the file"}
        sources["stored_mode"] = xr.Variable("mode", results["mode"].values, attrs).set_dims(dict(sizes))
    tracked = results.copy()
    for name, variable in sources.items():
        relabelled = functools.partial(_relabelled, variable, orders)
        tracked[name] = computed(variable.sizes, variable.dtype, relabelled, variable.attrs)
    tracked.set_close(results.close)
    return tracked


class Tracker:
    """Tracks lines through the grid that come in successive blocks along the axis `along`."""

    def __init__(self, along: Hashable) -> None:
        self.along = along
        self.follower: Follower | None = None

    def orders(self, gamma: xr.Variable, currents: xr.Variable) -> xr.Variable:
        """Where each label's mode is stored in the next block, as (across…, along, mode)."""
        roots = gamma.transpose(..., self.along, "mode")
        shape = (-1, *roots.shape[-2:])
        patterns = currents.transpose(*roots.dims, "wire").values.reshape(*shape, currents.sizes["wire"])
        points = points_of(roots.values.reshape(shape), patterns)
        self.follower = self.follower or Follower(points.at(slice(None), 0))
        return xr.Variable(roots.dims, self.follower.follow(points).reshape(roots.shape))

    def relabelled(self, block: xr.Dataset) -> xr.Dataset:
        """The next block, of variables that all have modes, in the order of the labels."""
        orders = self.orders(block.variables["gamma"], block.variables["currents"])
        if (orders.values == np.arange(block.sizes["mode"])).all():
            return block
        moved = {name: block.variables[name].isel(mode=orders) for name in block.data_vars}
        return block.assign(moved)


class _Orders:
    """Works out where each label's mode is stored, for the lines through the grid that are read."""

    def __init__(self, gamma: xr.Variable, currents: xr.Variable, along: Hashable) -> None:
        self.gamma, self.currents, self.along = gamma, currents, along
        self.across = tuple(dim for dim in gamma.dims if dim not in (along, "mode"))
        self.latest: tuple[object, xr.Variable] | None = None  # each variable asks for the same lines in turn

    def of(self, part: Part) -> xr.Variable:
        """(across…, along, mode), for whole lines."""
        lines = {dim: part[dim] for dim in self.across}
        key = [index if isinstance(index, slice) else index.tobytes() for index in lines.values()]
        latest = self.latest
        if latest is not None and latest[0] == key:
            return latest[1]
        orders, complete = self._follow(self.gamma.isel(lines), self.currents.isel(lines))
        # Points without values may be pending, and get theirs before the next read.
        self.latest = (key, orders) if complete else None
        return orders

    def _follow(self, gamma: xr.Variable, currents: xr.Variable) -> tuple[xr.Variable, bool]:
        dims = (*self.across, self.along, "mode")
        mode_count, wire_count = currents.sizes["mode"], currents.sizes["wire"]
        orders, complete = np.empty([gamma.sizes[dim] for dim in dims], np.uint8), True
        for block in blocks(
            {dim: gamma.sizes[dim] for dim in dims[:-1]}, BLOCK_ENTRIES // (mode_count * wire_count)
        ):
            if block[self.along].start == 0:
                tracker = Tracker(self.along)
            roots = gamma.isel(block).compute()
            orders[tuple(block.values())] = tracker.orders(roots, currents.isel(block).compute()).values
            complete &= bool(np.isfinite(roots.values).any(axis=roots.get_axis_num("mode")).all())
        return xr.Variable(dims, orders), complete


def _relabelled(variable: xr.Variable, orders: _Orders, part: Part) -> np.ndarray:
    order = read(orders.of(part), {dim: part[dim] for dim in (orders.along, "mode")}, variable.dims)
    values = read(variable, part | {"mode": slice(None)})
    return np.take_along_axis(values, order, axis=variable.get_axis_num("mode"))
