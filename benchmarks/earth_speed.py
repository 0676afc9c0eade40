"""What a four-wire line over earth costs on one core, beside OpenDSS, in turns.

    python benchmarks/earth_speed.py

OpenDSS is asked for Z alone, at a new frequency each time. Its call is timed at an unchanged frequency too,
for which it computes nothing, and that cost of the interface is taken off.
"""

import warnings
from functools import partial

import numpy as np
from forcing import force
from multipole_speed import heading, medians, row  # which pins the core
from peers.opendss import Geometry

import wiresweep as ws

POINTS, PEER_POINTS, RESISTIVITY = 200_000, 5000, 100.0
LINE = {  # three phases and a neutral on a pole
    "x": [0, 0.762, 2.134, 1.219],
    "y": [8.534, 8.534, 8.534, 7.315],
    "radius": [0.01177, 0.01177, 0.01177, 0.00715],
    "gmr": [0.00954, 0.00954, 0.00954, 0.00248],
    "resistance": [1.155e-4, 1.155e-4, 1.155e-4, 3.679e-4],
}


def main():
    force("jax")
    warnings.simplefilter("ignore", ws.RangeWarning)
    wires, medium = ws.Wires(**LINE), ws.Medium(earth=ws.Earth(resistivity=RESISTIVITY))
    frequency, peer = np.linspace(45, 65, POINTS), Geometry(**LINE, resistivity=RESISTIVITY)
    ours = partial(ws.line_parameters, frequency, wires, medium)
    np.testing.assert_allclose(ours().Z[0], peer.impedance(frequency[0]), rtol=1e-5)

    def theirs(frequencies):
        for one in frequencies:
            peer.geometries.Zmatrix(one, 1.0, 4)

    calls = [
        lambda: ours().R,
        partial(theirs, frequency[:PEER_POINTS].tolist()),
        partial(theirs, [50.0] * PEER_POINTS),
    ]
    own, whole, interface = 1e6 * medians(calls, 7) / [POINTS, PEER_POINTS, PEER_POINTS]
    heading("Z and Y, µs", "OpenDSS, µs", "less its interface", "ratio", "less its interface")
    row(own, whole, whole - interface, whole / own, (whole - interface) / own)

    heading("full-wave modes of the same wires in aluminium", "µs a point", "solved")
    wires = ws.Wires(x=LINE["x"], y=LINE["y"], radius=LINE["radius"], material="aluminium")
    medium = ws.Medium(earth=ws.Earth(resistivity=RESISTIVITY, permittivity=10))
    for name, band in {
        "45 to 65 Hz": (45, 65),
        "1 kHz to 1 MHz": (1e3, 1e6),
        "3 to 10 MHz": (3e6, 1e7),
    }.items():
        call = partial(ws.solve, np.geomspace(*band, 128), wires, medium)
        solved = np.isfinite(call().gamma).mean()
        row(name, 1e6 * medians([call], 3)[0] / 128, f"{solved:.0%}")


if __name__ == "__main__":
    main()
