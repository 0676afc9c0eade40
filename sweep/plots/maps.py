"""A quantity over two axes, one panel for each mode."""

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from ..errors import InputError
from ..results.dataset import axes_of, parameters_along
from ..results.selection import Selection
from . import layout, thinning
from .survey import Survey

MOST_PANELS = 6
CONTOURED_FROM = 8  # cells along each side
CONTOURED_SPREAD = 0.1  # of the colour scale within one cell: beyond it, contours would cover a peak


def draw(results: xr.Dataset, chosen: Selection, quantity: str, x: str | None, y: str | None) -> Figure:
    results = results.isel(chosen.points)
    x, y = layout.coordinates_to_draw(results, [x, y], "a map")
    results = layout.numbered(results, [x, y])
    drawn = [results[name].dims[0] for name in (y, x)]
    others = [axis for axis in axes_of(results) if axis not in drawn]
    if several := [axis for axis in others if axis in chosen.points and results.sizes[axis] > 1]:
        raise InputError(
            f"a map over {x} and {y} takes one value of {several[0]}, or draw against it with --x or --y"
        )
    # Tracking along y labels the first column alike; tracking along x carries that along each row.
    survey = Survey(results.isel(layout.middles(results, others)), quantity, [y, x], chosen.members)
    results = survey.shown
    members = layout.members(results, quantity, MOST_PANELS)
    horizontal, vertical = (
        layout.scale_of(results[name], results[name].values, is_axis=True) for name in (x, y)
    )
    columns = thinning.side_of(results[x].values, horizontal)
    rows = thinning.side_of(results[y].values, vertical)
    cells = thinning.cells_of(survey, members, rows, columns)
    layout.require_values(cells.low, results, quantity, survey.statuses)
    if rows.crowding == columns.crowding == 1:
        maps, edges, note = cells.low, (columns.edges, rows.edges), ""
    else:
        maps = thinning.quartered(cells, 1 if rows.crowding > columns.crowding else 2)
        edges = columns.halved(), rows.halved()
        count = np.isfinite(cells.low).sum() + (cells.high > cells.low).sum()
        points = len(rows.values) * len(columns.values)
        note = layout.thinning_note(count, len(members), points, "the extremes in each cell")
    colour = layout.scale_of(results[quantity], maps)
    norm = (LogNorm if colour.log else Normalize)(colour.low / colour.divisor, colour.high / colour.divisor)
    edges = edges[0] / horizontal.divisor, edges[1] / vertical.divisor

    figure, panels = layout.panels(len(members), 4.6 if len(members) == 1 else 3.7, 3.3)
    for axes, member, values in zip(panels, members, maps, strict=True):
        layout.set_scales(axes, horizontal, vertical)
        axes.set(xlim=edges[0][[0, -1]], ylim=edges[1][[0, -1]])
        axes.set_facecolor("0.85")  # shows where there is no value
        axes.set_title(survey.label(member), fontsize="medium")
        for name, scale, direction in ((x, horizontal, axes.xaxis), (y, vertical, axes.yaxis)):
            if parameters_along(results, name) and not scale.log:
                direction.set_major_locator(MaxNLocator("auto", integer=True))
            layout.name_ticks(direction, results[name])
        axes.spines[:].set_position(("outward", 1))  # clear of the outermost cells
        mesh = axes.pcolormesh(*edges, values / colour.divisor, norm=norm, rasterized=True)
    ticks = figure.colorbar(mesh, ax=panels, label=colour.label).get_ticks()
    centres = columns.centres / horizontal.divisor, rows.centres / vertical.divisor
    even = colour.places(cells.high) - colour.places(cells.low) < CONTOURED_SPREAD
    heights = np.where(even, colour.between(cells.low, cells.high), np.nan) / colour.divisor
    for axes, values in zip(panels, heights, strict=True):
        levels = [tick for tick in ticks if (values < tick).any() and (values > tick).any()]
        if (
            levels
            and min(values.shape) >= CONTOURED_FROM
            and not any(layout.is_named(results[name]) for name in (x, y))
        ):
            lines = axes.contour(*centres, values, levels, colors="white", linewidths=0.6, linestyles="-")
            for label in axes.clabel(lines, fmt="%.4g", fontsize="x-small"):
                label.set_path_effects([withStroke(linewidth=1.6, foreground="0.2")])
    layout.add_captions(figure, results, quantity, survey.statuses, survey.noted(note))
    return figure
