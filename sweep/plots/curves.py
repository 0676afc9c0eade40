"""A quantity against one axis: a curve for each mode, and for each selected value of the other axes."""

import itertools
import math
from collections.abc import Hashable
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError
from ..kernels.modes.status import Status
from ..results.dataset import axes_of, labels_along, parameters_along
from ..results.selection import Selection
from ..results.wording import equation, unit_of, worded
from . import layout
from .limit import Excess, Limit, limit_from
from .survey import Survey
from .text import plain
from .thinning import outline

MOST_POINTS, MOST_DOTS = 2000, 20_000  # drawn without thinning
MOST_MEMBERS = 10  # as many as there are colours
MOST_FAMILIES = 8
MARKED_UP_TO = 25  # points on a curve
DASHES: tuple[Any, ...] = ("-", "--", ":", "-.", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 3)))
MARKERS = "os^vDP"


def draw(
    results: xr.Dataset, chosen: Selection, quantity: str, x: str | None, limit: Limit | None = None
) -> Figure:
    results = results.isel(chosen.points)
    (x,) = layout.coordinates_to_draw(results, [x], "a curve")
    (along,), results = results[x].dims, layout.numbered(results, [x])
    unselected = [axis for axis in axes_of(results) if axis != along and axis not in chosen.points]
    # The middle of some materials or designs means nothing, so each gets its curves if there is room.
    if all(results.sizes[axis] == 1 for axis in chosen.points if axis != along):
        compared = [
            axis
            for axis in unselected
            if (layout.is_named(results[axis]) or parameters_along(results, axis))
            and results.sizes[axis] <= MOST_FAMILIES
        ]
        unselected = [axis for axis in unselected if axis not in compared[:1]]
    held = [axis for axis in unselected if results.sizes[axis] > 1]
    results = results.isel(layout.middles(results, unselected))
    families = _families(results, along)
    scattered = bool(parameters_along(results, along)) or layout.is_named(results[x])
    survey = Survey(results, quantity, [x], chosen.members)
    results = survey.shown
    members = layout.members(results, quantity, MOST_MEMBERS if len(families) == 1 else len(DASHES))
    places = results[x].values
    horizontal = layout.scale_of(results[x], places, is_axis=True)
    thinned = len(places) > (MOST_DOTS if scattered else MOST_POINTS)

    line = limit_from(limit, results[x], results[quantity]) if limit else None
    excess = Excess(line) if line else None

    def read(vertical: layout.Scale | None = None) -> list[np.ndarray]:
        """(x or y, point) for each family and member."""
        curves = [np.empty((2, 0))] * (len(families) * len(members))
        for part, block in survey.blocks(members):
            rows = np.moveaxis(block, 0, -2).reshape(len(curves), -1)
            if excess and not vertical:
                excess.add(places[part[along]], rows)
            for index, row in enumerate(rows):
                points = np.hstack([curves[index], [places[part[along]], row]])
                curves[index] = outline(points, horizontal, vertical) if thinned else points
        return curves

    curves = read()
    values = np.hstack(curves)[1]
    layout.require_values(values, results, quantity, survey.statuses)
    vertical = layout.scale_of(results[quantity], values)
    if thinned and scattered:
        curves = read(vertical)  # which dots overlap is known only now, with the scale

    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.add_subplot()
    layout.set_scales(axes, horizontal, vertical)
    colours = matplotlib.colormaps["tab10"].colors  # type: ignore[attr-defined]
    styles = itertools.product(range(len(families)), range(len(members)))
    for (f, m), (across, up) in zip(styles, curves, strict=True):
        finite = np.isfinite(up)
        marked = scattered or len(places) <= MARKED_UP_TO
        alone = finite & ~np.r_[False, finite[:-1]] & ~np.r_[finite[1:], False]
        axes.plot(
            across / horizontal.divisor,
            up / vertical.divisor,
            color=colours[m if len(families) == 1 else f],
            # Dashes keep the curves of a multiple root apart.
            linestyle="none" if scattered else DASHES[m % len(DASHES)],
            marker=MARKERS[m % len(MARKERS)] if marked or alone.any() else "",
            markevery=None if marked else alone.tolist(),
            markersize=2.5 if scattered and len(places) > 100 else 4,
        )
    axes.grid(alpha=0.3)
    layout.name_ticks(axes.xaxis, results[x])
    if not vertical.log:
        flat = vertical.high - vertical.low < 1e-6 * max(-vertical.low, vertical.high)
        axes.ticklabel_format(axis="y", useOffset=flat)
    entries = _legend(list(axes.lines), results, families, [survey.label(member) for member in members])
    layout.add_legend(axes, entries + ([line.draw(axes, horizontal, vertical)] if line else []))
    drawn = sum(np.isfinite(up).sum() for _, up in curves)
    which = "the rest lie under these" if scattered else "the extremes in each pixel's width"
    note = layout.thinning_note(drawn, len(curves), len(places), which) if thinned else ""
    if limit and excess:
        unjudged = survey.statuses[[Status.PENDING, Status.NOT_CONVERGED]].any()
        limit.is_met = bool(excess.count and not excess.above and not unjudged)
        limit.unchecked = [*held, *layout.left_out(results, quantity, members)]
    if excess and excess.count:
        verdict = excess.worded(worded(excess.place, results[x]), unit_of(results[quantity]))
        notes = verdict, excess.limit.coverage(results[x]), _checked_only_at(results, held), note
        note = "; ".join(filter(None, notes))
    layout.add_captions(figure, results, quantity, survey.statuses, survey.noted(note))
    return figure


def _checked_only_at(results: xr.Dataset, held: list[Hashable]) -> str:
    hint = ", whereas --kind bands checks every sample" * any(
        parameters_along(results, axis) for axis in held
    )
    return f"checked only at {', '.join(equation(results, axis) for axis in held)}{hint}" if held else ""


def _families(results: xr.Dataset, along: Hashable) -> list[dict[Hashable, int]]:
    """Each combination of the values selected on the other axes."""
    sizes = {
        axis: results.sizes[axis] for axis in axes_of(results) if axis != along and results.sizes[axis] > 1
    }
    if (count := math.prod(sizes.values())) > MOST_FAMILIES:
        raise InputError(
            f"the selection holds {count:,} values of {' and '.join(map(str, sizes))}: "
            f"select at most {MOST_FAMILIES}, or use --kind map"
        )
    return [dict(zip(sizes, index, strict=True)) for index in itertools.product(*map(range, sizes.values()))]


def _telling(results: xr.Dataset, axis: Hashable) -> list[Hashable]:
    """A design goes by its first label, or else by its number and its materials."""
    if labels := labels_along(results, axis):
        return [labels[0]]
    return [axis, *(name for name in parameters_along(results, axis) if layout.is_named(results[name]))]


def _legend(
    curves: list[Line2D], results: xr.Dataset, families: list[dict[Hashable, int]], members: list[str]
) -> list[tuple[Line2D, str]]:
    """Colour tells the families apart and dashes the members; with one family, both tell the members."""
    drawn = np.reshape([np.isfinite(curve.get_ydata()).any() for curve in curves], (len(families), -1))
    entries: list[tuple[Line2D, str]] = []
    for m, (member, curve) in enumerate(zip(members, curves, strict=False)):
        colour = curve.get_color() if len(families) == 1 else "black"
        style: Any = DASHES[m % len(DASHES)] if curve.get_linestyle() != "None" else "none"
        marker = curve.get_marker() if curve.get_markevery() is None else ""
        if member and drawn[:, m].any():
            entries.append(
                (Line2D([], [], color=colour, linestyle=style, marker=marker, markersize=4), member)
            )
    for family, curve, shown in zip(families, curves[:: len(members)], drawn, strict=True):
        if family and shown.any():
            label = ", ".join(
                equation(results.isel(family), name) for axis in family for name in _telling(results, axis)
            )
            entries.append((Line2D([], [], color=curve.get_color(), linewidth=5), plain(label)))
    return entries
