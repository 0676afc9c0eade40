"""How a quantity varies over samples: a histogram, or bands of percentiles along another axis.

Every sample is read twice, for the range and then for the counts in it, so memory does not grow with them.
"""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ..errors import InputError
from ..kernels.modes.status import Status
from ..results.dataset import axes_of, parameters_along, status_of
from ..results.lazy import blocks
from ..results.selection import Selection
from ..results.wording import member_label, unit_of
from . import layout
from .limit import Limit, LimitLine, limit_from

BLOCK_VALUES, MOST_COUNTS = 2**20, 2**22
FEWEST_BINS, MOST_BINS, MOST_BARS = 256, 2**14, 64
MOST_MEMBERS = 6
BANDS = {(0, 100): 0.12, (5, 95): 0.22, (25, 75): 0.35}  # percentiles, and how dark each is drawn
COLOURS: Any = matplotlib.colormaps["tab10"].colors  # type: ignore[attr-defined]


class Within(NamedTuple):
    low: float
    high: float

    def worded(self) -> str:
        if np.isinf(self.low) or np.isinf(self.high):
            return f"at most {self.high:g}" if np.isinf(self.low) else f"at least {self.low:g}"
        return f"within {self.low:g} to {self.high:g}"


class Spread:
    """The samples of each member at each place along `across`, or at one place."""

    def __init__(self, results: xr.Dataset, quantity: str, over: Hashable, across: Hashable | None) -> None:
        self.results, self.quantity, self.over, self.across = results, quantity, over, across
        self.members = layout.members(results, quantity, MOST_MEMBERS)
        self.labels = [member_label(results, quantity, member) for member in self.members]
        self.samples, self.shape = results.sizes[over], (len(self.members), results.sizes.get(across, 1))
        self.statuses = np.zeros(len(Status), int)
        self.low, self.high = np.full(self.shape, np.nan), np.full(self.shape, np.nan)
        for values, status in self._blocks():
            self.low = np.fmin(self.low, np.fmin.reduce(values, -1))
            self.high = np.fmax(self.high, np.fmax.reduce(values, -1))
            self.statuses += np.bincount(status.ravel(), minlength=len(Status))
        layout.require_values(self.low, results, quantity, self.statuses)

    def _blocks(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """(member, place, sample), and the statuses."""
        needed = self.results[[self.quantity, status_of(self.results, self.quantity)]].reset_coords(drop=True)
        for part in blocks(
            {self.over: self.samples}, BLOCK_VALUES * self.samples // needed[self.quantity].size
        ):
            values, status = needed.isel(part).compute().transpose(..., self.over).data_vars.values()
            each = np.array([layout.real_values(values.isel(member)) for member in self.members]).reshape(
                *self.shape, -1
            )
            yield np.where(np.isfinite(each), each, np.nan), status.values

    def count(self, bins: int, low: Any, high: Any) -> None:
        """Into bins between the extremes; and the samples that keep from `low` to `high` at every place."""
        self.counts, self.kept = np.zeros((*self.shape, bins), int), np.zeros(len(self.members), int)
        first = bins * np.arange(np.prod(self.shape)).reshape(*self.shape, 1)
        width = np.where(self.high > self.low, self.high - self.low, 1)[..., None]
        for values, _ in self._blocks():
            known = ~np.isnan(values)
            index = first + np.minimum(
                np.nan_to_num((values - self.low[..., None]) / width * bins).astype(int), bins - 1
            )
            self.counts += np.bincount(index[known], minlength=self.counts.size).reshape(self.counts.shape)
            self.kept += ((values >= low) & (values <= high)).all(axis=1).sum(axis=-1)

    def percentile(self, percent: float) -> np.ndarray:
        """(member, place), to within a bin."""
        if percent in (0, 100):
            return self.high if percent else self.low
        total = self.counts.cumsum(axis=-1)
        index = (total < percent / 100 * total[..., -1:]).sum(axis=-1)
        return self.low + (index + 0.5) / self.counts.shape[-1] * (self.high - self.low)

    def shares(self, condition: str) -> str:
        each = [
            f"{label}{': ' * bool(label)}{100 * kept / self.samples:.4g} % ({kept:,} of {self.samples:,})"
            for label, kept in zip(self.labels, self.kept, strict=True)
        ]
        return f"samples {condition}: {'; '.join(each)}"


def _sample_axis(results: xr.Dataset, picture: str) -> Hashable:
    joint = [axis for axis in axes_of(results) if parameters_along(results, axis) and results.sizes[axis] > 1]
    if not joint:
        raise InputError(f"{picture} needs an axis of samples or designs, with more than one selected")
    return max(joint, key=lambda axis: results.sizes[axis])


def _at_one_value(results: xr.Dataset, chosen: Selection, drawn: list[Hashable], picture: str) -> xr.Dataset:
    others = [axis for axis in axes_of(results) if axis not in drawn]
    if several := [axis for axis in others if axis in chosen.points and results.sizes[axis] > 1]:
        raise InputError(f"{picture} takes one value of {several[0]}")
    return results.isel(layout.middles(results, others)).isel(chosen.members)


def histogram(results: xr.Dataset, chosen: Selection, quantity: str, within: Within | None) -> Figure:
    results = results.isel(chosen.points)
    over = _sample_axis(results, "a histogram")
    results = _at_one_value(results, chosen, [over], "a histogram")
    spread, unit = Spread(results, quantity, over, None), unit_of(results[quantity])
    spread.count(MOST_BINS, *(within or (-np.inf, np.inf)))
    bars = min(MOST_BARS, 1 << max(spread.samples.bit_length() // 2, 2))

    figure, panels = layout.panels(len(spread.members), 5.6 if len(spread.members) == 1 else 4.0, 3.6)
    for k, axes in enumerate(panels):
        low, high = spread.low[k, 0], spread.high[k, 0]
        scale = layout.scale_of(results[quantity], np.array([low, high]), linear=True)
        edges = (
            np.linspace(low, high if high != low else low + (abs(low) or 1) * 1e-3, bars + 1) / scale.divisor
        )
        if np.isfinite(low):
            axes.stairs(
                spread.counts[k, 0].reshape(bars, -1).sum(axis=1),
                edges,
                fill=True,
                color=COLOURS[k],
                alpha=0.8,
            )
        for end in within or ():
            if np.isfinite(end):
                axes.axvline(end / scale.divisor, color="red", linewidth=1.5)
        middle = ", ".join(f"{p} %: {spread.percentile(p)[k, 0] / scale.divisor:.4g}" for p in (5, 50, 95))
        axes.set(xlabel=scale.label, ylabel="samples")
        axes.set_title("\n".join(filter(None, (spread.labels[k], middle))), fontsize="medium")
    layout.add_captions(
        figure,
        results,
        quantity,
        spread.statuses,
        spread.shares(f"{within.worded()} {unit}".strip()) if within else "",
    )
    return figure


def bands(
    results: xr.Dataset,
    chosen: Selection,
    quantity: str,
    x: str | None,
    within: Within | None,
    limit: Limit | None,
) -> Figure:
    results = results.isel(chosen.points)
    over = _sample_axis(results, "--within" if within else "a picture of bands")
    (x,) = layout.coordinates_to_draw(
        results.isel({over: slice(1)}), [x], "a picture of bands, beside its samples,"
    )
    results = layout.numbered(results, [x])
    (across,) = results[x].dims
    held = [axis for axis in axes_of(results) if axis not in (over, across) and results.sizes[axis] > 1]
    results = _at_one_value(results, chosen, [over, across], "a picture of bands")
    if results.sizes[across] * MOST_MEMBERS * FEWEST_BINS > 8 * MOST_COUNTS:
        raise InputError(f"{results.sizes[across]:,} values of {x} are too many for bands: select a range")
    spread, places = Spread(results, quantity, over, across), results[x].values
    line = limit_from(limit, results[x], results[quantity]) if limit else None
    low, high = within or (-np.inf, np.inf)
    bins = int(np.clip(MOST_COUNTS // np.prod(spread.shape), FEWEST_BINS, MOST_BINS))
    bound = line.at(places)[:, None] if line else np.nan
    if line and line.is_lower:
        spread.count(bins, np.fmax(low, bound), high)
    else:
        spread.count(bins, low, np.fmin(high, bound))
    if limit:
        limit.is_met = bool((spread.kept == spread.samples)[np.isfinite(spread.low).any(axis=1)].all())
        limit.unchecked = [*held, *layout.left_out(results, quantity, spread.members)]

    figure = _drawn_bands(spread, results[x], line, within)
    conditions = [f"{within.worded()} {unit_of(results[quantity])}".strip()] if within else []
    conditions += [line.kept] if line else []
    coverage = line.coverage(results[x]) if line else ""
    shares = spread.shares(f"{' and '.join(conditions)} at every {x}{' that it reaches' * bool(coverage)}")
    notes = "; ".join(filter(None, (shares, coverage))) if conditions else ""
    layout.add_captions(figure, results, quantity, spread.statuses, notes)
    return figure


def _drawn_bands(
    spread: Spread, across: xr.DataArray, limit: LimitLine | None, within: Within | None
) -> Figure:
    order = np.argsort(across.values)
    horizontal = layout.scale_of(across, across.values, is_axis=True)
    vertical = layout.scale_of(spread.results[spread.quantity], np.array([spread.low, spread.high]))
    figure = Figure(figsize=(7.2, 4.2), layout="constrained")
    axes = figure.add_subplot()
    layout.set_scales(axes, horizontal, vertical)
    layout.name_ticks(axes.xaxis, across)
    places, entries = across.values[order] / horizontal.divisor, []
    curves = {
        percent: spread.percentile(percent)[:, order] / vertical.divisor
        for percent in (50, *np.ravel(list(BANDS)))
    }
    for k, label in enumerate(spread.labels):
        for (low, high), alpha in BANDS.items():
            axes.fill_between(
                places, curves[low][k], curves[high][k], color=COLOURS[k], alpha=alpha, linewidth=0
            )
        if np.isfinite(curves[50][k]).any():
            entries.append(
                (axes.plot(places, curves[50][k], color=COLOURS[k])[0], f"{label}, median".removeprefix(", "))
            )
    keys: list[Any] = [
        (
            Patch(color=COLOURS[0] if len(entries) == 1 else "black", alpha=1.5 * alpha, linewidth=0),
            f"{low} to {high} %" if low else "extremes",
        )
        for (low, high), alpha in BANDS.items()
    ]
    for end in filter(np.isfinite, within or ()):
        axes.axhline(end / vertical.divisor, color="red", linewidth=1.5)
    axes.grid(alpha=0.3)
    layout.add_legend(
        axes, [*entries, *keys[::-1], *([limit.draw(axes, horizontal, vertical)] if limit else [])]
    )
    return figure
