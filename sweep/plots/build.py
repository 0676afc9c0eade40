"""The parts of a cross-section as they are built: metal, strands, insulation, braid and twist."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Annulus, Circle

from ..kernels.geometry.cables import places_of_strands
from ..kernels.geometry.twist import swept, twisted_pairs
from ..summary import with_prefix
from .text import plain

TAG: dict[str, Any] = {
    "textcoords": "offset points",
    "fontsize": "x-small",
    "bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
    "zorder": 5,
}
METAL, SHEATH, INSULATION = "peru", "0.3", "lightblue"
_SMALLEST = 0.02  # of the picture's width: a wire that is smaller gets a dot
_SMOOTH: dict[str, Any] = {"edgecolor": "white", "linewidth": 0.6}
_ROUGH: dict[str, Any] = {"edgecolor": "0.1", "linewidth": 1.2, "linestyle": ":"}


def _circle(axes: Axes, centre: complex, radius: float, divisor: float, **style: Any) -> None:
    axes.add_patch(
        Circle((centre.real / divisor, centre.imag / divisor), radius / divisor, **{"zorder": 4} | style)
    )


def draw_boundary(axes: Axes, section: Any, divisor: float, bottom: float) -> None:
    if section.boundary.mirrors:
        colour = "tan" if section.boundary.is_penetrable else "0.75"
        hatch = None if (section.y < 0).any() else "//"
        axes.axhspan(bottom, max(bottom, 0), facecolor=colour, edgecolor="0.3", hatch=hatch, zorder=3)
    if not section.boundary.encloses:
        return
    shield = section.shield
    (bore,), braid = shield.bore, shield.braid
    thickness = 4 * braid.wire_radius[0] if braid else sum(wall.thickness[0] for wall in shield.walls)
    thickness = min(thickness, bore)  # which is out of the picture
    style: Any = {"facecolor": "0.75", "edgecolor": "0.3", "hatch": "xxxx" if braid else None, "zorder": 3}
    axes.add_patch(Annulus((0, 0), (bore + thickness) / divisor, thickness / divisor, **style))
    for wall in () if braid else shield.walls[1:]:
        _circle(axes, 0j, wall.inner[0], divisor, fill=False, edgecolor="0.15", linewidth=0.8)
    if shield.roughness is not None and shield.roughness[0] > 0:
        _circle(axes, 0j, bore, divisor, fill=False, **_ROUGH)


def _draw_sheath(
    axes: Axes, centre: complex, inner: float, thickness: float, strands: int, divisor: float
) -> None:
    if not thickness:
        return
    for place in centre + (inner + thickness / 2) * np.exp(2j * np.pi * np.arange(strands) / max(strands, 1)):
        _circle(axes, place, thickness / 2, divisor, color=SHEATH, linewidth=0.3, zorder=4.2)
    if not strands:
        middle = centre.real / divisor, centre.imag / divisor
        axes.add_patch(
            Annulus(middle, (inner + thickness) / divisor, thickness / divisor, color=SHEATH, zorder=4.2)
        )


def draw_wire(axes: Axes, section: Any, wire: int, divisor: float, colour: Any) -> None:
    """A rough surface is dotted."""
    cables, centre = section.cables, complex(section.x[wire], section.y[wire])
    conductor, strands = cables.conductor, cables.strands
    count, radius = (
        (int(strands.number[wire]), strands.radius[wire]) if strands else (1, section.cores.radius[wire])
    )
    edge = _ROUGH if cables.roughness is not None and cables.roughness[wire] > 0 else _SMOOTH
    for place in centre + radius * places_of_strands(count):
        _circle(axes, place, radius, divisor, facecolor=colour, **edge)
        for layer in conductor.metal_layers:
            if layer.thickness[wire] > 0:
                _circle(axes, place, layer.inner[wire], divisor, fill=False, edgecolor="0.15", linewidth=0.8)
    for layer in (*(one for sheath in cables.sheaths for one in sheath.gap), *cables.layers):
        if layer.thickness[wire] > 0:
            _circle(axes, centre, layer.outer[wire], divisor, fill=False, edgecolor="cyan", linewidth=0.8)
    for sheath in cables.sheaths:
        for (inner, thickness, _), ring in zip(sheath.metals, sheath.strands, strict=True):
            _draw_sheath(
                axes, centre, inner[wire], thickness[wire], 0 if ring is None else int(ring[wire]), divisor
            )
    if conductor.hollow is not None and conductor.hollow[wire]:
        _circle(axes, centre, conductor.radius[wire], divisor, color="white", linewidth=0, zorder=4.5)


def draw_build(axes: Axes, section: Any, names: Sequence[str], divisor: float, width: float) -> None:
    """For a line that has no field to show. Each wire has a name."""
    places = section.x + 1j * section.y
    for wire, place in enumerate(places):
        _circle(axes, place, section.outer_radius[wire], divisor, facecolor=INSULATION, zorder=3.5)
        draw_wire(axes, section, wire, divisor, METAL)
        middle, is_small = (
            (place.real / divisor, place.imag / divisor),
            section.outer_radius[wire] < _SMALLEST * width * divisor,
        )
        if is_small:
            axes.plot(*middle, "o", color="0.15", markersize=3, zorder=4.5)
        if not (is_small and (abs(places[:wire] - place) < 2 * _SMALLEST * width * divisor).any()):
            axes.annotate(plain(names[wire]), middle, (0, -10 * is_small), ha="center", va="center", **TAG)
    reach = swept(section.batch, section.cables.extent)[1]
    for pair in twisted_pairs(section.batch):
        centre, radius = complex(pair.centre), float(np.max(reach * abs(pair.signs)))
        _circle(axes, centre, radius, divisor, fill=False, edgecolor="0.3", linewidth=0.8, linestyle="--")
        top = centre.real / divisor, (centre.imag + radius) / divisor
        axes.annotate(f"lay {with_prefix(float(pair.lay), 'm')}", top, (0, -4), ha="center", va="top", **TAG)
