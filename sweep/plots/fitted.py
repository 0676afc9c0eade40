"""A measurement beside the line that was fitted to it, and the residual."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from .text import plain

_MOST_PANELS = 4


def draw(
    frequency: np.ndarray, measured: Mapping[str, np.ndarray], fitted: Mapping[str, np.ndarray], report: str
) -> Figure:
    """Of S-parameters, those from the first port."""
    is_complex = np.iscomplexobj(next(iter(measured.values())))
    names = list(measured)[: min(math.isqrt(len(measured)) if is_complex else len(measured), _MOST_PANELS)]
    figure = Figure(figsize=(7.2, 1.9 * len(names) + 2.4 + 0.17 * report.count("\n")))
    figure.subplots_adjust(
        0.12,
        0.55 / figure.get_figheight(),
        0.97,
        1 - (0.45 + 0.17 * report.count("\n")) / figure.get_figheight(),
        hspace=0.1,
    )
    *panels, last = figure.subplots(len(names) + 1, sharex=True)
    dots = {"linestyle": "none", "marker": "o", "markersize": 2 if len(frequency) > 50 else 4}
    for number, (axes, name) in enumerate(zip(panels, names, strict=True)):
        ours, theirs = fitted[name], measured[name]
        misses = abs(ours - theirs) if is_complex else 100 * (ours / theirs - 1)
        if is_complex:
            ours, theirs = (20 * np.log10(abs(one) + 1e-300) for one in (ours, theirs))
        axes.plot(frequency, theirs, color=f"C{number}", label="measured", **dots)
        axes.plot(frequency, ours, color="black", linewidth=1, label="fitted")
        axes.set(ylabel=plain(name) + " (dB)" * is_complex)
        axes.grid(alpha=0.3)
        last.plot(frequency, misses, color=f"C{number}", **dots)
    panels[0].legend(frameon=False)
    is_log = np.median(frequency) < 0.25 * (frequency[0] + frequency[-1])
    last.set(xscale="log" if is_log else "linear", xlabel="frequency")
    last.set(ylabel="|fitted − measured|" if is_complex else "fitted − measured (%)")
    last.xaxis.set_major_formatter(EngFormatter("Hz"))
    last.grid(alpha=0.3)
    figure.text(0.12, 1 - 0.1 / figure.get_figheight(), plain(report), family="monospace", va="top")
    return figure
