"""The fields E and H of the modes (eqs. 1, 8 and 12)."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..backend import Array, ops, tree, xp
from ..backend.choice import on_callers_arrays
from ..backend.values import is_traced, namespace_of
from ..batching.chunks import map_chunks
from ..engine.model import Model
from ..geometry.section import CrossSection
from ..geometry.validity import TOUCHING, with_placeholder
from ..inputs.arrays import real_array
from ..inputs.batch import InputBatch
from ..inputs.classes import Medium, Wires
from ..inputs.declarations import Values
from ..modes.modes import PLACEHOLDER_ROOT, Modes, has_values
from ..outputs import MODE_OUTPUTS
from ..warning import warn
from .calls import checked_call
from .solve import solve

PLACES_AT_ONCE = 2048
_PLACES_IN_A_CALL = 500  # cost NumPy as much as the rest of a mode's field


class Fields(NamedTuple):
    """Complex amplitudes at z = 0, each (..., mode, *places, 3), with the components x, y and z last."""

    E: Array  # V/m
    H: Array  # A/m


def fields(
    frequency: Values,
    wires: Wires,
    medium: Medium | None = None,
    model: str | None = None,
    *,
    x: Values,
    y: Values,
    mode: int | None = None,
    modes: Modes | None = None,
    order: int | None = None,
    tolerance: float | None = None,
) -> Fields:
    """E and H of each mode at the places `x`, `y` (in m; they broadcast), for its currents taken as amperes.

    The first arguments are those of `solve`; pass its result as `modes` to save solving again. `mode` picks
    one mode, and drops that axis. Fields are NaN inside metal, below a ground plane, outside a shield and for
    a mode with no values. It works under jit, vmap and grad.

    >>> pair = ws.Wires(x=[0, 0.05], radius=5e-4, material="copper")
    >>> ws.fields(1e9, pair, x=[0.01, 0.02, 0.03], y=[[0], [0.01]], mode=0).E.shape
    (2, 3, 3)
    """
    job, batch, known, grid, _ = checked_call(frequency, wires, medium, model, order, tolerance, MODE_OUTPUTS)
    if job.model.field is None:
        raise ValueError("earth: the fields over it are not modelled, only the modes and their currents")
    points = grid.shape
    x, y = real_array("x", x, "m"), real_array("y", y, "m")
    try:
        x, y = namespace_of(x, y).broadcast_arrays(x, y)
    except ValueError:
        raise ValueError(f"x and y: shapes do not broadcast: {np.shape(x)} and {np.shape(y)}") from None
    count = len(job.numbers_along("mode"))
    if mode is not None and not (isinstance(mode, int | np.integer) and -count <= mode < count):
        raise ValueError(f"mode: expected a number from 0 to {count - 1}, got {mode!r}")
    if modes is None:
        modes = solve(
            frequency,
            wires,
            medium,
            job.model.name,
            order=job.model.orders and job.orders.order,
            tolerance=tolerance,
        )
    elif not isinstance(modes, Modes) or modes.currents.shape != (*points, count, batch.wire_count):
        raise ValueError(
            f"modes: expected the result of ws.solve for the same line and the model {job.model.name!r}"
        )

    def flat(values: Values) -> Values:
        values = values if is_traced(values) else np.asarray(values)  # JAX would compile each slice
        values = values.reshape(math.prod(points), *values.shape[len(points) :])
        return values if mode is None else values[:, mode, None]

    if job.model.adaptive and known:  # the fields come from the full system, however the modes were found
        estimate = job.order_estimate(known, in_full=True)
        if estimate.needed > estimate.order:
            warn(
                f"the fields keep {estimate.order} of the {estimate.needed} orders that they need, so they "
                "are rough in the narrowest gaps"
            )
        job = job.at_order(estimate.order)
    found = Modes(modes.gamma, modes.g, modes.currents, modes.status)
    shape = (*points, *([count] if mode is None else []), *x.shape, 3)
    return Fields(*_fields(job.model, shape, batch, tree.mapped(flat, found), x, y))


def _as_many_calls(
    model: Model, shape: tuple[int, ...], batch: InputBatch, modes: Modes, x: Array, y: Array
) -> float:
    return modes.g.size * (1 + x.size / _PLACES_IN_A_CALL)


@on_callers_arrays(0, 1, calls=_as_many_calls)
def _fields(
    model: Model, shape: tuple[int, ...], batch: InputBatch, modes: Modes, x: Array, y: Array
) -> tuple[Array, ...]:
    """One point, one mode and one block of places at a time, which bounds the memory."""

    def of_mode(batch: InputBatch, mode: Modes) -> tuple[Array, Array]:
        return map_chunks(
            functools.partial(_mode_field, model, batch, mode), PLACES_AT_ONCE, x.ravel(), y.ravel()
        )

    def of_point(point: tuple[InputBatch, Modes]) -> tuple[Array, ...]:
        return ops.map(functools.partial(of_mode, point[0]), point[1])

    return tuple(
        field.reshape(shape) for field in ops.map(of_point, (tree.mapped(xp.transpose, batch), modes))
    )


def _mode_field(model: Model, batch: InputBatch, mode: Modes, x: Array, y: Array) -> tuple[Array, Array]:
    # What has no field is given placeholders first, or its NaN would spread to every gradient.
    known = has_values(mode.status)
    section = CrossSection(with_placeholder(batch, known))
    g, gamma = xp.where(known, mode.g, PLACEHOLDER_ROOT), xp.where(known, mode.gamma, PLACEHOLDER_ROOT)

    def clear_of(outside: Array, wire: tuple[Array, ...]) -> tuple[Array, None]:
        wire_x, wire_y, radius = wire
        # A place on the surface is outside, to within the rounding of its coordinates.
        least = TOUCHING * radius - 1e-15 * (abs(wire_x) + abs(wire_y))
        return outside & ((x - wire_x) ** 2 + (y - wire_y) ** 2 >= least**2), None

    in_medium = xp.isfinite(x) & xp.isfinite(y) & (y >= 0 if section.boundary.mirrors else True)
    spare = section.x[0], (section.y + 2 * section.outer_radius).max()
    if section.boundary.encloses:
        in_medium = in_medium & (TOUCHING**2 * (x**2 + y**2) <= section.shield.inner[0] ** 2)
        spare = section.shield.inner[0], xp.zeros(())
    outside, _ = ops.scan(clear_of, in_medium, (section.x, section.y, section.radius))
    places = xp.where(outside, x, spare[0]), xp.where(outside, y, spare[1])
    assert model.field is not None
    found = model.field(section, g, gamma, xp.where(known, mode.currents, 1), *places)
    electric, magnetic = (xp.where(known & outside, field, complex(np.nan, np.nan)).T for field in found)
    return electric, magnetic
