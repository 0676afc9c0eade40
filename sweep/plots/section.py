"""The cross-section at one point: each mode's currents, the strength of its field and its field lines."""

import warnings
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ..errors import InputError
from ..kernels.api.fields import fields
from ..kernels.api.solve import solve
from ..kernels.circuits.bonding import Bonding
from ..kernels.geometry.section import CrossSection
from ..kernels.geometry.twist import swept
from ..kernels.modes.modes import Modes
from ..kernels.modes.status import Status
from ..kernels.outputs import DB_PER_NEPER
from ..kernels.warning import RangeWarning
from ..plan.planner import batch_at
from ..results.dataset import axes_of, parameters_of, spec_of, status_of
from ..results.selection import Selection
from ..results.units import length_unit
from ..spec import Spec
from ..store.format import WHOLE
from . import layout
from .build import TAG, draw_boundary, draw_build, draw_wire

PLACES = 200  # along each side
STRIP, FLAT = (800, 64), 6  # the places of a row that is more than so many times as wide as high
MOST_PANELS = 6
LABELLED_UP_TO = 8  # wires
SHIELD_MARGIN = 1.15  # of its radius
KEY_WIDTH = 1.6  # inches
DOT = 0.018  # across, as a share of the panel
NAME_ROOM = 0.04  # of the picture's width
UNITS = {"E": "V/m", "H": "A/m"}


def draw(results: xr.Dataset, chosen: Selection, field: str) -> Figure:
    results = results.isel(chosen.points)
    if several := [axis for axis in axes_of(results) if axis in chosen.points and results.sizes[axis] > 1]:
        raise InputError(f"a cross-section is drawn at one point: select one value of {several[0]}")
    results = results.isel(layout.middles(results, axes_of(results)))
    point, spec = results.squeeze(axes_of(results)), spec_of(results)
    if point[status_of(point)].values.min() == Status.INVALID_POINT == point[status_of(point)].values.max():
        layout.require_values(np.zeros(0), results, "the field")
    inputs = spec.inputs(parameters_of(point, spec))
    batch = batch_at(spec, {name: np.ravel(one) for name, one in parameters_of(point, spec).items()})
    section, shown = CrossSection(batch.at(0)), results.isel(chosen.members)
    modes, numbers = (None, [0]) if spec.why_no_modes else _modes_at(point, spec, shown)
    x, y = _window(section, bool(modes))
    vectors = None
    if modes and not spec.boundary.is_penetrable:
        options: Any = {"x": x[None], "y": y[:, None], "order": spec.order, "tolerance": spec.tolerance}
        found = (fields(*inputs, spec.model, modes=modes, mode=number, **options) for number in numbers)
        vectors = np.array([getattr(one, field) for one in found])

    size = max(abs(x).max(), abs(y).max())
    divisor, unit = length_unit(results, size) or layout.scaled_unit(size, "m")
    x, y = x / divisor, y / divisor
    is_strip = len(x) > PLACES
    width = 12.0 if is_strip else 5.0 if len(numbers) == 1 else 4.0
    figure, panels = layout.panels(
        len(numbers), width, (width - 0.7) * np.ptp(y) / np.ptp(x) + 0.7, 1 if is_strip else 3
    )
    if vectors is not None:
        figure.colorbar(
            _draw_fields(panels, x, y, vectors),
            ax=panels,
            label=f"|{field}| ({UNITS[field]}) for the currents shown",
            extend="min",
        )
    for axes, number in zip(panels, numbers, strict=True):
        draw_boundary(axes, section, divisor, y[0])
        axes.set(aspect="equal", xlim=x[[0, -1]], ylim=y[[0, -1]], xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        if modes:
            _draw_mode(axes, section, spec, modes, number, divisor, np.ptp(x))
        else:
            draw_build(
                axes,
                section,
                [name for name in spec.names.each if "." not in name]
                or list(map(str, range(spec.wire_count))),
                divisor,
                np.ptp(x),
            )
    if modes:
        _add_key(figure, spec.is_bonded)
    lacking = "currents only: the fields over earth are not modelled" * (vectors is None)
    lacking = lacking if modes else f"no field is drawn, as {spec.why_no_modes}"
    layout.add_captions(figure, shown, "gamma" if modes else "line_status", thinning=lacking)
    return figure


def _modes_at(point: xr.Dataset, spec: Spec, shown: xr.Dataset) -> tuple[Modes, list[int]]:
    """With the numbers of those that get a panel."""
    if point.attrs["format_version"] == WHOLE and "g" in point and "currents" in point:
        modes = Modes(*(point[name].data for name in ("gamma", "g", "currents", "status")))
    else:
        with warnings.catch_warnings(category=RangeWarning, action="ignore"):  # the run has given them
            inputs = spec.inputs(parameters_of(point, spec))
            modes = solve(*inputs, spec.model, order=spec.order, tolerance=spec.tolerance)
    gamma = xr.Dataset(
        {
            "gamma": ("mode", np.asarray(modes.gamma)[shown["mode"].values]),
            "status": ("mode", np.asarray(modes.status)[shown["mode"].values]),
        },
        {"mode": shown["mode"].values},
    )
    layout.require_values(gamma["gamma"].values, gamma, "the field")
    existing = gamma.isel(mode=np.flatnonzero(np.isfinite(gamma["gamma"].values)))
    return modes, existing["mode"].values[: len(layout.members(existing, "gamma", MOST_PANELS))].tolist()


def _draw_mode(
    axes: Axes, section: CrossSection, spec: Spec, modes: Modes, number: int, divisor: float, width: float
) -> None:
    currents = np.asarray(modes.currents[number])
    _draw_wires(axes, section, currents, divisor, width)
    if spec.wire_count > LABELLED_UP_TO:
        _name_wires(axes, section, spec.bonding(), divisor, width)
    else:
        _label_currents(axes, section, currents, spec.bonding(), divisor)
    leaky = ", leaky" if modes.status[number] == Status.LEAKY else ""
    loss = DB_PER_NEPER * float(modes.gamma[number].real)
    axes.set_title(f"mode {number}{leaky}: {loss:.3g} dB/m", fontsize="medium")


def _draw_fields(panels: list[Axes], x: np.ndarray, y: np.ndarray, vectors: np.ndarray) -> QuadMesh:
    """On one scale, which the last mesh stands for."""
    strengths = np.linalg.norm(vectors, axis=-1)
    top = np.nanmax(strengths)
    norm = LogNorm(np.clip(np.nanpercentile(strengths, 2), top / 1e3, top / 1e2), top)
    for axes, vector, strength in zip(panels, vectors, strengths, strict=True):
        mesh = axes.pcolormesh(x, y, strength, norm=norm, cmap="magma", shading="nearest", rasterized=True)
        _draw_field_lines(axes, x, y, vector[..., :2])
    return mesh


def _window(section: Any, has_field: bool) -> tuple[np.ndarray, np.ndarray]:
    """Places around the wires, and out to the boundary, in a frame neither flat nor tall."""
    if section.boundary.encloses:
        across = SHIELD_MARGIN * section.shield.inner[0] * np.linspace(-1, 1, PLACES)
        return across, across
    places, outer = swept(section.batch, section.cables.extent)
    x, y, ground = places.real, places.imag, section.boundary.mirrors
    ground = ground and (has_field or (y > 0).all() and not section.cables.is_sheathed)
    low = np.array([(x - outer).min(), 0 if ground else (y - outer).min()])
    high = np.array([(x + outer).max(), (y + outer).max()])
    extent = high - low
    if section.wire_count > LABELLED_UP_TO and extent[0] > FLAT * extent[1]:  # a long row gets a strip
        size = np.array([1.06 * extent[0] + 4 * outer.max(), max(3 * extent[1], 0.08 * extent[0])])
        start = np.array(
            [(low[0] + high[0] - size[0]) / 2, -0.1 * size[1] if ground else (low[1] + high[1] - size[1]) / 2]
        )
        return tuple(np.linspace(start[k], start[k] + size[k], count) for k, count in enumerate(STRIP))  # type: ignore[return-value]
    size = extent + 2 * (max(0.35 * extent.max(), 3 * outer.max()) if has_field else 0.12 * extent.max())
    size = np.maximum(size, [size[1], 0.7 * size[0]])
    start = (low + high - size) / 2
    if ground:
        start[1] = -0.06 * size[1]
    return np.linspace(start[0], start[0] + size[0], PLACES), np.linspace(
        start[1], start[1] + size[1], PLACES
    )


def _draw_field_lines(axes: Axes, x: np.ndarray, y: np.ndarray, transverse: np.ndarray) -> None:
    """At the moment at which the transverse field is strongest."""
    snapshot = (transverse * np.exp(-0.5j * np.angle(np.nansum(transverse**2)))).real
    across, up = np.ma.masked_invalid(np.moveaxis(snapshot, -1, 0))
    axes.streamplot(
        x,
        y,
        across,
        up,
        color=(1, 1, 1, 0.55),
        linewidth=0.6,
        density=(4, 0.4) if len(x) > PLACES else 0.9,
        arrowsize=0.7,
    )


def _draw_wires(axes: Axes, section: Any, currents: np.ndarray, divisor: float, width: float) -> None:
    """Red wires carry current along the line and blue ones back, the deeper the more.

    A wire too thin to see gets a dot. Dots that overlap, as a bundle's do, show their mean current.
    """
    places = (section.x + 1j * section.y) / divisor
    merged = abs(places[:, None] - places) < DOT * width
    shades = (
        0.5 + 0.5 * np.stack([currents, merged @ currents / merged.sum(axis=1)]).real / abs(currents).max()
    )
    for wire, (own, of_dot) in enumerate(colormaps["coolwarm"](shades.T)):
        draw_wire(axes, section, wire, divisor, own)
        axes.plot(places[wire].real, places[wire].imag, "o", color=of_dot, markersize=4, zorder=4)


def _bonded_names(bonding: Bonding) -> dict[str, list[int]]:
    phases = {f"P{k}": list(group) for k, group in enumerate(bonding.groups)}
    return phases | {f"E{wire}": [wire] for wire in bonding.earthed}


def _label_currents(
    axes: Axes, section: Any, currents: np.ndarray, bonding: Bonding | None, divisor: float
) -> None:
    x, y, outer = (length / divisor for length in (section.x, section.y, section.outer_radius))
    roles = {
        wire: name for name, wires in (_bonded_names(bonding) if bonding else {}).items() for wire in wires
    }
    placed: list[tuple[float, float, int]] = []
    room = 0.2 * (
        np.ptp(x) + (y.max() if section.boundary.mirrors else np.ptp(y)) + outer.max()
    )  # of a label
    for wire, current in enumerate(currents):
        level = np.isclose(y[wire], y.mean(), rtol=0, atol=1e-3 * outer.max())
        side = 1 if (wire % 2 == 0 if level else y[wire] > y.mean()) else -1
        crowding = sum(
            abs(a - x[wire]) < room and abs(b - y[wire]) < room / 3 and c == side for a, b, c in placed
        )
        placed.append((x[wire], y[wire], side))
        role = roles.get(wire, "")
        name = f"{wire} ({role})" if role.startswith("P") else role or wire
        axes.annotate(
            f"{name}: {_worded_current(current)}",
            (x[wire], y[wire] + side * outer[wire]),
            (0, side * (7 + 13 * crowding)),
            ha="center",
            va="bottom" if side > 0 else "top",
            **TAG,
        )


def _name_wires(axes: Axes, section: Any, bonding: Bonding | None, divisor: float, width: float) -> None:
    """Each phase of a bonded line, or else each wire whose number has room."""
    named = _bonded_names(bonding) if bonding else {str(wire): [wire] for wire in range(section.wire_count)}
    placed: list[complex] = []
    for name, wires in named.items():
        place = complex(section.x[wires].mean(), (section.y - section.outer_radius)[wires].min()) / divisor
        if all(abs(place - other) > NAME_ROOM * width for other in placed):
            placed.append(place)
            axes.annotate(name, (place.real, place.imag), (0, -5), ha="center", va="top", **TAG)


def _add_key(figure: Figure, is_bonded: bool) -> None:
    marks = {"current along the line": 1.0, "none": 0.5, "current back": 0.0}
    handles = [
        Line2D([], [], linestyle="none", marker="o", color=colormaps["coolwarm"](shade), label=label)
        for label, shade in marks.items()
    ]
    title = "P0, P1, …: phases; E: earthed wires" if is_bonded else "wires are numbered from 0"
    figure.set_figwidth(figure.get_figwidth() + KEY_WIDTH)
    figure.legend(
        handles=handles, loc="outside right upper", title=title, fontsize="x-small", title_fontsize="x-small"
    )


def _worded_current(current: complex) -> str:
    if abs(current) < 0.005:
        return "0.00 A"
    if abs(current.imag) < 0.005:
        return f"{current.real:+.2f} A".replace("-", "−")
    return f"{abs(current):.2f} A ∠{np.degrees(np.angle(current)):.0f}°".replace("-", "−")
