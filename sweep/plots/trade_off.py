"""One result against another. The first becomes a parameter of the samples, which are drawn as dots."""

import numpy as np
import xarray as xr

from ..errors import InputError
from ..results.dataset import axes_of, parameters_along
from ..results.lazy import blocks
from ..results.selection import Selection
from . import layout

_BLOCK = 2**18  # points


def against_result(
    results: xr.Dataset, chosen: Selection, quantity: str, x: str
) -> tuple[xr.Dataset, Selection]:
    """Along the samples, or else the longest axis. Every other axis has one value."""
    if x == quantity:
        raise InputError(f"--x {x} is also the quantity that is drawn: name another with -q")
    results = results.isel(chosen.points)
    along = max(
        axes_of(results),
        key=lambda axis: (
            results.sizes[axis] > 1,
            bool(parameters_along(results, axis)),
            results.sizes[axis],
        ),
    )
    others = [axis for axis in axes_of(results) if axis != along]
    if several := [axis for axis in others if axis in chosen.points and results.sizes[axis] > 1]:
        raise InputError(f"--x {x} is drawn over {along}, and takes one value of {several[0]}")
    results = results.isel(layout.middles(results, others))
    across = results[x].isel(chosen.members, missing_dims="ignore")
    if members := [dim for dim in across.dims if dim != along and across.sizes[dim] > 1]:
        raise InputError(f"--x {x} has a value for each {members[0]}: select one, as in {members[0]}=0")
    parts = blocks({along: results.sizes[along]}, _BLOCK)
    values = np.concatenate([layout.real_values(across.isel(part)).ravel() for part in parts])
    layout.require_values(values, results, x)

    attrs = {key: value for key, value in across.attrs.items() if key != "source"}
    if across.dtype.kind == "c":
        attrs["long_name"] = f"magnitude of {attrs['long_name']}"
    known = xr.Variable(along, np.isfinite(values))
    if not known.all():
        results = results.assign({quantity: results.variables[quantity].where(known)})
    results = results.drop_vars(x).assign_coords(
        {x: (along, np.where(known, values, values[known.values][0]), attrs)}
    )
    return results, Selection(
        {}, {dim: at for dim, at in chosen.members.items() if dim in results[quantity].dims}
    )
