"""Where the paper's models hold. Each limit is about where the error of α reaches 2 %."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...backend import xp
from ...conductors.estimates import squared_impedance, squared_resistivity
from ...conductors.limits import DATA_SHEETS
from ...geometry.limits import Limit
from ...geometry.section import CrossSection
from ...inputs.declarations import SIZES
from ...linalg.stacked import fold
from ...special.elementary import abs2, real_log

LEAST_SPACING = 10  # radii
MOST_DISPLACEMENT = 0.005  # of the conduction current in the metal
MOST_REACH = 0.2  # |g| times the line's width


def _advice(section: CrossSection) -> str:
    return "" if section.boundary.is_penetrable else ' For exact results use model = "multipole".'


def _advice_on_proximity(section: CrossSection) -> str:
    return _advice(section) or ' The line parameters of model = "multipole" have it.'


def _neighbours(section: CrossSection) -> tuple[np.ndarray, np.ndarray]:
    """Each pair of wires, and over a ground plane each wire with itself, which stands for its image."""
    return np.triu_indices(section.wire_count, 0 if section.boundary.mirrors else 1)


def _spacings(section: CrossSection) -> tuple[Any, Any]:
    """For each of the `_neighbours`, the squared distance and the larger radius."""
    (k, j), x, y = _neighbours(section), section.x, section.y
    side = np.where(k == j, -1, 1).reshape(-1, *[1] * (y.ndim - 1))
    squared = (x[k] - x[j]) ** 2 + (y[k] - side * y[j]) ** 2
    return squared, xp.maximum(section.radius[k], section.radius[j])


def _closeness(section: CrossSection) -> Any:
    squared, radius = _spacings(section)
    closeness = (LEAST_SPACING * radius) ** 2 / squared
    if not section.boundary.is_penetrable:
        return closeness
    k, j = _neighbours(section)
    return closeness * (
        (k != j).reshape(-1, *[1] * (closeness.ndim - 1)) | (section.y[k] > 0)
    )  # a buried one has no image


def _close_wires(section: CrossSection, pair: int) -> str:
    k, j = (wires[pair] for wires in _neighbours(section))
    squared, radius = (values[pair] for values in _spacings(section))
    who = f"wire {k} and its image in the {section.boundary.noun}" if k == j else f"wires {k} and {j}"
    return (
        f"{who} are close: {1e3 * squared**0.5:.6g} mm apart with a radius of {1e3 * radius:.6g} mm, so "
        f"d/a = {squared**0.5 / radius:.3g}{{place}}. The {{model}} model leaves out the proximity effect, "
        "which in strong skin effect makes its attenuation over 2 % too low below "
        f"d/a = {LEAST_SPACING}, and 18 % at 4. Its impedance is too high: by 5 % at 4, and 32 % at 2.5."
        f"{_advice_on_proximity(section)}"
    )


def _displacement(section: CrossSection) -> Any:
    """Eq. 6 drops the metal's ωε0, and γ² ≈ jωμy beside its jωμσ. |y| of the medium covers both."""
    return abs2(section.medium.admittivity) * squared_resistivity(section) / MOST_DISPLACEMENT**2


def _poor_conductor(section: CrossSection, wire: int) -> str:
    return (
        f"wire {wire} conducts too poorly to count as a metal at {section.omega / math.tau:.4g} Hz: the "
        f"medium's admittance is {100 * MOST_DISPLACEMENT * _displacement(section)[wire] ** 0.5:.3g} % of "
        f"its {squared_resistivity(section)[wire] ** -0.5:.4g} S/m{{place}}. The {{model}} model leaves out "
        "the displacement current in the wires, and its attenuation can be off by three times that share."
        f"{_advice(section)}"
    )


def line_width(section: CrossSection) -> Any:
    """The diagonal of the box around the wires and their images, (1, point)."""

    def furthest(places: Any) -> Any:
        return fold(xp.maximum, places + section.radius)

    height = furthest(section.y) + furthest(section.y if section.boundary.mirrors else -section.y)
    return xp.sqrt(height**2 + (furthest(section.x) + furthest(-section.x)) ** 2)[None]


def pair_widths(section: CrossSection) -> Any:
    """For each wire, the distance to its partner in the `pairs` model."""
    partner, x, y = np.arange(section.wire_count) ^ 1, section.x, section.y
    return xp.sqrt((x - x[partner]) ** 2 + (y - y[partner]) ** 2)


def foreseen_reach(section: CrossSection, width: Any) -> Any:
    """(|g| width)⁴, which spares two roots. g is that of eq. 16, for each wire and a like one."""
    scaled_squared = 4 * math.pi**2 * abs2(section.medium.admittivity) * squared_impedance(section)
    logarithm = real_log(1 + width / section.radius)
    return scaled_squared * (width**2 / logarithm) ** 2


def is_beyond(section: CrossSection, reach: float) -> np.ndarray:
    """Where, in a NumPy batch, |g| times the width is foreseen above `reach`, or a wire is ideal."""
    wide = foreseen_reach(section, line_width(section)).mean(axis=0) > reach**4
    return wide | np.any(section.ideal, axis=0)


def small_arguments(width_of: Callable[[CrossSection], Any] = line_width) -> Limit:
    """Eq. 10 holds while gD is small."""

    def reach(section: CrossSection) -> Any:
        return foreseen_reach(section, width_of(section))

    def message(section: CrossSection, wire: int) -> str:
        return (
            f"the line is too wide for the {{model}} model at {section.omega / math.tau:.4g} Hz: |g| times "
            f"its width is about {reach(section)[wire] ** 0.25:.2g}{{place}}. The model takes the field as "
            f"logarithmic, which can put its attenuation over 2 % off from {MOST_REACH} up, and 20 % at 2."
            "{full_wave}"
        )

    return Limit(lambda section: reach(section) / MOST_REACH**4, message, SIZES)


THIN_WIRES = (
    *DATA_SHEETS,
    Limit(_closeness, _close_wires, SIZES),
    Limit(_displacement, _poor_conductor, ("conductivity", "relaxation_time")),
)
