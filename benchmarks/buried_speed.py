"""What three buried cables cost at 50 Hz on one core, beside OpenDSS, in turns.

    python benchmarks/buried_speed.py

They are the concentric-neutral cables of the IEEE 13-node feeder, with the neutrals earthed. wiresweep solves
each point on its own, with its own spacing. OpenDSS is given one geometry and a new frequency each time,
which makes it compute again. Its call is timed at an unchanged frequency too, and that cost is taken off.
It takes buried cables as if they lay above the earth, so the answers are compared in both places.
"""

import tempfile
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from forcing import force
from multipole_speed import heading, medians, row  # which pins the core
from peers.opendss import Cables

import wiresweep as ws

PEER_POINTS, RESISTIVITY = 5000, 100.0
PITCH, DEPTH = 0.1524, 1.2192
CORE = {"radius": 7.2009e-3, "gmr": 5.212e-3, "resistance": 2.5476e-4}
INSULATION, STRAND, STRANDS, COPPER = 14.75486e-3, 1.62814e-3, 13, 5.2e7


def peer():
    of_strands = {"k": STRANDS, "diastrand": STRAND, "gmrstrand": STRAND / 2 * np.exp(-0.25)}
    of_strands["rstrand"] = 4 / (COPPER * np.pi * STRAND**2)
    of_core = {"radius": CORE["radius"], "gmrac": CORE["gmr"], "rac": CORE["resistance"]}
    sizes = {
        "inslayer": INSULATION - CORE["radius"],
        "diains": 2 * INSULATION,
        "diacable": 2 * (INSULATION + STRAND),
    }
    return Cables(PITCH * np.arange(3), -DEPTH, of_strands | of_core | sizes | {"epsr": 2.3}, RESISTIVITY)


def spec_for(model, points, pitches, shape="row"):
    layers = [
        {"diameter": 2 * INSULATION, "permittivity": 2.3},
        {"thickness": STRAND, "strands": STRANDS, "conductivity": COPPER},
        {"thickness": 1.27e-3, "permittivity": 2.3},
    ]
    placed = {shape: {"pitch": "pitch", **({"count": 3} if shape == "row" else {})}}
    return {
        "model": model,
        "frequency": 50,
        "axes": {"pitch": {"start": pitches[0], "stop": pitches[1], "count": points}},
        "earth": {"resistivity": RESISTIVITY},
        "wire": {"y": -DEPTH, "layers": layers, **CORE, **placed},
        "output": {"earthed": ["sheath"], "only": [*"RLC"]},
    }


def main(path):
    force("jax")
    warnings.simplefilter("ignore", ws.RangeWarning)
    theirs = peer()

    def sweep(*given):
        ws.run(spec_for(*given), path, overwrite=True, quiet=True)

    def calls(frequencies):
        for one in frequencies:
            theirs.geometries.Zmatrix(one, 1.0, 4)

    def difference_at(height):
        spec = spec_for("telegraph", 2, (PITCH, 1.0))
        spec["wire"]["y"] = height
        with ws.open(ws.run(spec, path, overwrite=True, quiet=True)) as results:
            ours, expected = (results.R[0] + 100j * np.pi * results.L[0]).values, theirs.impedance(50.0)
        return abs(ours - expected).max() / abs(expected).max()

    difference, mirrored = difference_at(-DEPTH), difference_at(DEPTH)
    assert difference < 2e-3 and mirrored < 2e-5, (difference, mirrored)
    jobs = {
        "`telegraph`": ("telegraph", 400_000, (PITCH, 1.0)),
        "`multipole`, laid flat": ("multipole", 100_000, (PITCH, 1.0)),
        "`multipole`, in a close trefoil": ("multipole", 10_000, (0.0354, 0.04), "trefoil"),
    }
    of_peer = [
        partial(calls, one) for one in (np.linspace(49.9, 50.1, PEER_POINTS).tolist(), [50.0] * PEER_POINTS)
    ]
    *own, whole, interface = 1e6 * medians([*(partial(sweep, *job) for job in jobs.values()), *of_peer], 7)
    computing = (whole - interface) / PEER_POINTS
    print(f"A call of OpenDSS takes {whole / PEER_POINTS:.3g} µs, of which {computing:.3g} µs compute.")
    print(f"Z differs by {difference:.1g}, and by {mirrored:.1g} with our cables as far above the earth.")
    heading("model", "points", "µs a point", "OpenDSS's time over ours")
    for (name, (_, points, *_)), time in zip(jobs.items(), own, strict=True):
        row(name, points, time / points, computing / (time / points))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder) / "cables.h5")
