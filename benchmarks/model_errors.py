"""Draw each cheaper model's error in α against `multipole`, over spacing and frequency.

python benchmarks/model_errors.py [-o docs/images/model_errors.png]
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.colors import BoundaryNorm

import wiresweep as ws

RADIUS = 5e-4
FREQUENCY = np.geomspace(1e2, 1e12, 101)
RATIO = np.geomspace(2.5, 1e3, 80)
LEVELS = [0.01, 0.1, 1, 10]  # per cent
PANELS = [
    ("hankel", "L", "hankel"),
    ("logarithmic", "L", "logarithmic"),
    ("telegraph", "L", "telegraph and pairs"),
    ("hankel", "S", "hankel"),
    ("logarithmic", "S", "logarithmic"),
    ("lecher", "L", "lecher"),
]


def attenuation(model, kind):
    """α of the mode with opposite (L) or equal (S) currents; NaN where the model gives none."""
    wires = ws.Wires(x=RADIUS * RATIO[:, None, None] * [0, 1], radius=RADIUS, material="copper")
    modes = ws.solve(FREQUENCY, wires, model=model)
    currents = np.asarray(modes.currents)
    sign = -1 if kind == "L" else 1
    match = np.nan_to_num(abs(currents[..., 0] + sign * currents[..., 1]))
    alpha = np.take_along_axis(np.asarray(modes.gamma.real), match.argmax(axis=-1)[..., None], -1)[..., 0]
    return np.where(match.max(axis=-1) >= 0.9, alpha, np.nan)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    default = Path(__file__).parents[1] / "docs" / "images" / "model_errors.png"
    parser.add_argument("-o", "--output", type=Path, default=default)
    output = parser.parse_args().output
    exact = {kind: attenuation("multipole", kind) for kind in "LS"}
    assert all(np.isfinite(alpha).all() for alpha in exact.values())

    figure, axes = plt.subplots(2, 3, figsize=(10, 6), sharex=True, sharey=True, layout="constrained")
    colours = plt.get_cmap("YlOrRd").with_extremes(bad="0.6")
    scale = BoundaryNorm(LEVELS, colours.N, extend="both")
    for panel, (model, kind, title) in zip(axes.flat, PANELS, strict=True):
        error = 100 * abs(attenuation(model, kind) / exact[kind] - 1)
        mesh = panel.pcolormesh(FREQUENCY, RATIO, error, cmap=colours, norm=scale)
        panel.set(xscale="log", yscale="log", title=f"{title}, {kind} mode")
        panel.set(xlabel="frequency (Hz)", ylabel="spacing over radius, d/a")
        panel.label_outer()
    figure.colorbar(mesh, ax=axes, label="error of α against multipole (%); grey: no solution", format="%g")
    figure.suptitle("Two bare copper wires of radius 0.5 mm in a vacuum")
    figure.savefig(output, dpi=100)


if __name__ == "__main__":
    main()
