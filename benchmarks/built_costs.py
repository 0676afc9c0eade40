"""What strands, roughness, a braid and twist cost on one core, each over its plain twin, in turns.

    python benchmarks/built_costs.py [jax|numpy]

Each point has its own size and frequency, so nothing is shared or interpolated.
"""

import sys
import warnings
from functools import partial

import numpy as np
from forcing import force
from multipole_speed import heading, medians, row  # which pins the core

import wiresweep as ws

BRAID = ws.Braid(carriers=16, ends=7, diameter=1.27e-4, angle=0.47)
SQUARE = np.repeat([0, 2.05, 2.05j, 2.05 + 2.05j], 2) + np.tile([0, 1], 4)


def jobs(points):
    random = np.random.default_rng(0)
    frequency, size = random.permutation(np.geomspace(1e5, 1e8, points)), random.uniform(0.9, 1, (points, 1))

    def core(strands=None, material="copper", **more):
        metal = (
            {"strands": strands, "strand_diameter": 1.7e-4 * size} if strands else {"diameter": 4.8e-4 * size}
        )
        return metal | {"material": material} | more

    def bare(**build):
        return partial(ws.solve, frequency, ws.Wires(x=[0, 0.02], **core(**build)))

    def coax(shield=None, **build):
        wall = ws.Shield(radius=1.5e-3, material="copper", **shield or {"thickness": 2e-4})
        return partial(ws.solve, frequency, ws.Wires(**core(**build)), ws.Medium(material="PE", shield=wall))

    def pairs(places, lays=(), medium=None, every=1, **build):
        places, given = 9.2e-4 * np.array(places), core(**build)
        given = {key: value[::every] if np.ndim(value) else value for key, value in given.items()}
        wires = ws.Wires(
            x=places.real, y=places.imag, layers=[ws.Layer(diameter=9e-4, material="PE")], **given
        )
        twist = [ws.Twist(wires=(2 * k, 2 * k + 1), lay=lay) for k, lay in enumerate(lays)]
        return partial(ws.line_parameters, frequency[::every], wires, medium, twist=twist)

    foil, ground = (
        ws.Medium(shield=ws.Shield(radius=1e-3, thickness=4e-5, material="aluminium")),
        ws.Medium(ground=True),
    )
    return {
        "a bare pair: strands": (bare(strands=7), bare()),
        "a bare pair: roughness": (bare(roughness=1e-6), bare()),
        "a coax: strands": (coax(strands=7), coax()),
        "a coax: roughness of both": (coax({"thickness": 2e-4, "roughness": 1e-6}, roughness=1e-6), coax()),
        "a coax: a braid": (coax({"braid": BRAID}), coax()),
        "a coax: 7 magnetic strands": (coax(strands=7, material="steel"), coax(material="steel")),
        "an insulated pair: twist": (pairs([0, 1], [0.015]), pairs([0, 1])),
        "a pair in a foil: twist": (pairs([-0.5, 0.5], [0.015], foil, 4), pairs([-0.5, 0.5], (), foil, 4)),
        "a pair over a plane: twist": (
            pairs([2j, 1 + 2j], [0.015], ground, 4),
            pairs([2j, 1 + 2j], (), ground, 4),
        ),
        "four pairs: twist": (
            pairs(SQUARE, [0.014, 0.015, 0.018, 0.019], every=256),
            pairs(SQUARE, every=256),
        ),
    }


if __name__ == "__main__":
    force(backend := (sys.argv[1:] or ["jax"])[0])
    warnings.simplefilter("ignore", ws.RangeWarning)
    heading("line and part", "time over its plain twin's")
    for name, calls in jobs(2**15 if backend == "jax" else 2**13).items():
        built, plain = medians(calls, 5)
        row(name, built / plain)
