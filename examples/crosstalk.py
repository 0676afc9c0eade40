"""Crosstalk between two insulated pairs, from crosstalk.toml to crosstalk.png. Needs the `plot` extra."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import wiresweep as ws

LENGTH = 1.0  # m
ENDS = {(0, 1): 120.0, (2, 3): 120.0}  # ohms across each pair, at both ends

ws.run(Path(__file__).with_name("crosstalk.toml"), "crosstalk.h5", overwrite=True)

figure = Figure(figsize=(7.2, 4.2), layout="constrained")
axes = figure.add_subplot(xscale="log", xlabel="frequency (Hz)", ylabel="victim / source voltage (dB)")
with ws.open("crosstalk.h5") as results:
    for colour, gap in enumerate(results.gap.values):
        line = ws.stored_line(results.sel(gap=gap))
        crosstalk = line.crosstalk(LENGTH, ENDS, ENDS, aggressor=(0, 1), victim=(2, 3))
        for end, voltage, dashes in [("near", crosstalk.near, "-"), ("far", crosstalk.far, "--")]:
            label = f"{end} end, gap {gap * 1e3:g} mm"
            axes.plot(line.frequency, 20 * np.log10(abs(voltage)), f"C{colour}{dashes}", label=label)

axes.set_title(f"Two insulated 24 AWG pairs, {LENGTH:g} m long", fontsize="medium")
axes.grid(alpha=0.3)
axes.legend()
figure.savefig("crosstalk.png", dpi=130)
