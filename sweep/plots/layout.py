"""What the pictures share: the part of a sweep that they show, their scales and their labels."""

import itertools
import math
import textwrap
import warnings
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogFormatter
from quantiphy import Quantity

from ..design_fields import DESIGN_STATUS, DesignStatus
from ..errors import InputError
from ..kernels.models import line_model_for
from ..kernels.modes.status import Status
from ..kernels.outputs import IN_SEQUENCE
from ..results.dataset import axes_of, coordinates_of, numbers_of, parameters_along, status_of
from ..results.lazy import Part
from ..results.selection import known_name
from ..results.wording import fixed_values, unit_of
from ..spec.expressions.units import gauge_of
from ..store.format import FREE_WIRES, labels_in
from ..summary import by_status
from .text import plain

LOG_RANGE = 30  # positive values that span more than this factor get a logarithmic scale
PREFIXED_UNITS = {  # each with an example
    "m": "mm",
    "Hz": "MHz",
    "s": "ns",
    "S/m": "uS/m",
    "H/m": "nH/m",
    "F/m": "pF/m",
    "ohm/m": "ohm/km",
    "s/m": "ns/m",
}
STATUS_NOTES = {
    Status.LEAKY: "leaky",
    Status.PENDING: "pending",
    Status.NOT_CONVERGED: "not converged",
    Status.INVALID_POINT: "at invalid points",
    Status.NO_SUCH_MODE: "of a mode that does not exist",
}


class Scale(NamedTuple):
    """How one variable is shown."""

    label: str
    divisor: float
    log: bool
    low: float
    high: float
    ticks_in: str = ""  # a unit that each tick has, with its own prefix

    @property
    def name(self) -> str:
        return "log" if self.log else "linear"

    def places(self, values: np.ndarray) -> np.ndarray:
        """From 0 at the lowest value to 1 at the highest."""
        low, high = np.log([self.low, self.high]) if self.log else (self.low, self.high)
        return ((np.log(values) if self.log else values) - low) / (high - low or 1)

    def cells(self, values: np.ndarray, count: int) -> np.ndarray:
        """Which of `count` even steps each value is in."""
        places = np.nan_to_num(self.places(values.clip(self.low, self.high)))
        return np.minimum(places * count, count - 1).astype(int)

    def between(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        return np.sqrt(first * second.astype(float)) if self.log else (first + second) / 2


def scale_of(
    variable: xr.DataArray, values: np.ndarray, *, is_axis: bool = False, linear: bool = False
) -> Scale:
    finite = values[np.isfinite(values)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    if is_axis and finite.size > 2 and high > 4 * low > 0:
        # Whichever scale spreads the points more evenly.
        log = np.median(finite, overwrite_input=True) < (math.sqrt(low * high) + (low + high) / 2) / 2
    else:
        log = high > LOG_RANGE * low > 0
    log, unit, ticks_in = log and not linear, unit_of(variable), ""
    own = variable.attrs.get("written_in")
    if "converted" in variable.attrs:
        divisor = 1.0
    elif log and unit == "Hz":
        divisor, unit, ticks_in = 1.0, "", unit
    else:
        divisor, unit = own or ((1.0, unit) if log else scaled_unit(max(-low, high), unit))
    if is_axis and low == high:  # a parameter that every design shares
        low, high = low - divisor / 2, high + divisor / 2
    name = str(variable.attrs.get("long_name", variable.name))
    name = name.removesuffix(" per metre") if "converted" in variable.attrs else name
    name = f"magnitude of {name}" if variable.dtype.kind == "c" else name
    label = plain(f"{name} ({unit.replace('ohm', 'Ω').replace('degC', '°C')})" if unit else name)
    return Scale(label, divisor, bool(log), low, high, ticks_in)


class _Prefixed(LogFormatter):
    """Labels the same ticks, as 1 MHz or 0.5."""

    def __init__(self, unit: str, **options: Any) -> None:
        super().__init__(**options)
        self.worded = EngFormatter(unit) if unit else "{:g}".format

    def __call__(self, value: float, place: int | None = None) -> str:
        return self.worded(value) if super().__call__(value, place) else ""


def set_scales(axes: Axes, horizontal: Scale, vertical: Scale) -> None:
    axes.set(xscale=horizontal.name, yscale=vertical.name, xlabel=horizontal.label, ylabel=vertical.label)
    for direction, scale in ((axes.xaxis, horizontal), (axes.yaxis, vertical)):
        if scale.log and (
            scale.ticks_in or 1e-3 <= scale.low / scale.divisor <= scale.high / scale.divisor <= 1e5
        ):
            direction.set_major_formatter(_Prefixed(scale.ticks_in))
            direction.set_minor_formatter(
                _Prefixed(scale.ticks_in, labelOnlyBase=False, minor_thresholds=(1, 0.4))
            )


def add_legend(axes: Axes, entries: Sequence[tuple[Any, str]]) -> None:
    if entries:
        axes.legend(
            *zip(*entries, strict=True),
            loc="upper left",
            bbox_to_anchor=(1.01, 1),
            frameon=False,
            handlelength=2.6,
        )


def real_values(variable: xr.DataArray) -> np.ndarray:
    """What is drawn of a variable: the magnitude if it is complex."""
    values = variable.values
    return (abs(values) if values.dtype.kind == "c" else values).astype(float)


def scaled_unit(size: float, unit: str) -> tuple[float, str]:
    """The multiple of `unit` that suits values up to this size, and its name."""
    if unit not in PREFIXED_UNITS or size == 0:
        return 1.0, unit
    with Quantity.prefs(output_sf="fpnumkMGT", map_sf={"u": "µ"}):
        _, multiple = Quantity(float(np.clip(size, 1e-15, 1e14)), unit).render(prec=12).split()
    return float(
        Quantity(f"1 {multiple.removesuffix(unit)}")
    ), multiple  # the prefix alone: 1 m would be milli


def require_one_unit(variable: xr.DataArray, numbers: str) -> None:
    """Bare numbers are in the unit that is drawn, which must then not depend on the values."""
    if (unit := unit_of(variable)) in PREFIXED_UNITS and "converted" not in variable.attrs:
        raise InputError(
            f"{numbers} has no unit, and {variable.name} is drawn in {unit} with whichever prefix suits it: "
            f"say which is meant, as in --unit {PREFIXED_UNITS[unit]}"
        )


def is_named(coordinate: xr.DataArray) -> bool:
    return bool(labels_in(coordinate.attrs))


def numbered(results: xr.Dataset, names: Sequence[str]) -> xr.Dataset:
    """With these coordinates as numbers, so that materials can be drawn against."""
    return results.assign_coords(
        {name: numbers_of(results[name]).variable for name in names if is_named(results[name])}
    )


def name_ticks(direction: Axis, coordinate: xr.DataArray) -> None:
    if labels := labels_in(coordinate.attrs):
        numbers = np.unique(coordinate.values)
        direction.set_ticks(numbers, [plain(labels[int(number)]) for number in numbers])
    elif coordinate.attrs.get("written_in") == (1.0, "AWG"):
        diameters = np.unique(coordinate.values)
        direction.set_ticks(diameters, list(map(gauge_of, diameters)))
        direction.set_ticks([], minor=True)


def coordinates_to_draw(results: xr.Dataset, given: Sequence[str | None], picture: str) -> list[str]:
    """A coordinate for each of a picture's directions: those given, then frequency or the longest axes."""
    axes = axes_of(results)
    known = [
        str(name)
        for name, values in coordinates_of(results).items()
        if values.ndim == 1 and values.dims[0] in axes
    ]
    named = [None if name is None else known_name(name, known, "cannot draw against") for name in given]
    taken = [results[name].dims[0] for name in named if name is not None]
    if len(set(taken)) < len(taken):
        raise InputError(f"--x and --y both lie along the axis {taken[0]!r}: a map needs two axes")
    if short := [axis for axis in taken if results.sizes[axis] < 2]:
        raise InputError(f"the axis {short[0]!r} has one value here, so nothing can be drawn against it")
    free = [axis for axis in axes if results.sizes[axis] > 1 and axis not in taken]
    free.sort(key=lambda axis: (axis != "frequency", is_named(results[axis]), -results.sizes[axis]))
    if len(free) < named.count(None):
        raise InputError(
            f"{picture} needs {'an axis' if len(given) == 1 else 'two axes'} with more than one value. "
            "Select less, or draw one point with --kind section"
        )
    defaults = [str(axis) for axis in free]
    if len(given) == 1:
        # A sample's or a design's number means little: its first parameter is drawn instead.
        defaults = [next(iter(parameters_along(results, axis)), axis) for axis in defaults]
    return [name or defaults.pop(0) for name in named]


def middles(results: xr.Dataset, axes: Sequence[Hashable]) -> Part:
    return {axis: slice((results.sizes[axis] - 1) // 2, (results.sizes[axis] + 1) // 2) for axis in axes}


def members(results: xr.Dataset, name: str, most: int | None) -> list[dict[Hashable, int]]:
    """The modes, wires or matrix entries that get a curve or a panel each."""
    variable = results[name]
    dims = [dim for dim in variable.dims if dim not in axes_of(results)]
    found = [
        dict(zip(dims, index, strict=True))
        for index in itertools.product(*(range(variable.sizes[dim]) for dim in dims))
    ]
    if name in IN_SEQUENCE and np.array_equal(variable["sequence_row"], variable["sequence_column"]):
        found = [member for member in found if len(set(member.values())) == 1]
        # A line is reciprocal, so the negative sequence would lie hidden under the positive.
        numbers = variable["sequence_row"].values
        hidden = [k for k, number in enumerate(numbers) if number % 3 == 2 and number - 1 in numbers]
        found = [member for member in found if member["sequence_row"] not in hidden]
    elif "row" in dims and np.array_equal(variable["row"], variable["column"]):
        found = [
            member for member in found if member["row"] <= member["column"]
        ]  # the matrices are symmetric
    if most is not None and len(found) > most:
        warnings.warn(
            f"drawing the first {most} of {len(found)}: choose others with {dims[0]}=...", stacklevel=2
        )
    return found[:most]


def left_out(results: xr.Dataset, name: str, drawn: Sequence[dict[Hashable, int]]) -> list[Hashable]:
    """The first dimension of its members, if not all of them are `drawn`."""
    return list(drawn[0])[:1] if len(members(results, name, None)) > len(drawn) else []


def panels(count: int, width: float, height: float, most_columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A figure of `count` panels, each about `width` by `height` inches, with one scale for all."""
    columns = min(2 if count == 4 else count, most_columns)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(columns * width + 1.3, rows * height + 0.5), layout="constrained")
    return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]


def require_values(
    values: np.ndarray, results: xr.Dataset, name: str, statuses: np.ndarray | None = None
) -> None:
    if not np.isfinite(values).any():
        reason = _where_note(results, name) or _status_note(results, statuses) or "it is infinite"
        raise InputError(f"{name} has no finite value to draw here ({reason})")


def add_captions(
    figure: Figure, results: xr.Dataset, quantity: str, statuses: np.ndarray | None = None, thinning: str = ""
) -> None:
    """Above, the model and what is held fixed; below, any thinning and the values not plainly solved."""
    width = int(11 * figure.get_figwidth())
    of_modes = quantity not in results or "mode" in results[quantity].dims
    model = results.attrs["model"] if of_modes else line_model_for(results.attrs["model"])
    free = FREE_WIRES * (of_modes and "bonded" in results.attrs)
    title = ", ".join([f"{model} model", *fixed_values(results)])
    title = title.replace(" = ", "\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}")
    figure.suptitle(plain(textwrap.fill(title, width, max_lines=3)), fontsize="medium")
    if notes := [
        textwrap.fill(note, width)
        for note in (_where_note(results, quantity), thinning, _status_note(results, statuses), free)
        if note
    ]:
        style: dict[str, Any] = {"fontsize": "small", "color": "0.3"}
        figure.supxlabel("\n".join(notes), **style)


def restyle(figure: Figure, title: str | None, size: tuple[float, float] | None) -> None:
    """`size` is in inches."""
    if size:
        figure.set_size_inches(size)
        for caption in (*figure.texts, *(axes.yaxis.label for axes in figure.axes)):
            caption.set_wrap(True)
    if title is not None:
        figure.suptitle(plain(title), fontsize="medium", wrap=True)


def without_direct_current(results: xr.Dataset, points: Part) -> Part:
    """`points` without 0 Hz, if the other frequencies among them call for a logarithmic scale."""
    if "frequency" not in results.dims:
        return points
    chosen = np.arange(results.sizes["frequency"])[points.get("frequency", slice(None))]
    values = results["frequency"].values[chosen]
    if values.all() or not scale_of(results["frequency"], values[values > 0], is_axis=True).log:
        return points
    warnings.warn("0 Hz has no place on a logarithmic scale, and is not drawn", stacklevel=2)
    return points | {"frequency": chosen[values > 0]}


def thinning_note(drawn: int, series: int, points: int, which: str) -> str:
    """Nothing if each of the `points` of every curve or panel is drawn."""
    total = f"{series} × {points:,}" if series > 1 else f"{points:,}"
    return f"{drawn:,} of {total} points drawn: {which}" if drawn < series * points else ""


def _where_note(results: xr.Dataset, quantity: str) -> str:
    where = results[quantity].attrs.get("where") if quantity in results else None
    return f"drawn only where {where}" if where else ""


def _status_note(results: xr.Dataset, statuses: np.ndarray | None) -> str:
    """`statuses` is the count of each status, if that has been taken already."""
    of_designs = np.zeros(len(DesignStatus), int)
    if DESIGN_STATUS in results.data_vars:
        of_designs = np.bincount(results[DESIGN_STATUS].values.ravel(), minlength=len(DesignStatus))
    if of_designs[DesignStatus.ON_BOUND :].any():  # which is why any of their values are missing
        return f"designs: {by_status(dict(zip(DesignStatus, of_designs.tolist(), strict=True)))}"
    if statuses is None:
        statuses = np.bincount(results[status_of(results)].values.ravel(), minlength=len(Status))
    counts = [f"{statuses[value]:,} {words}" for value, words in STATUS_NOTES.items() if statuses[value]]
    return f"of {statuses.sum():,} values: {', '.join(counts)}" if counts else ""
