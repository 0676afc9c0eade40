"""The reference cases of sheathed and buried cables, as specs and as Python's inputs."""

import json
from pathlib import Path

import numpy as np

from wiresweep.spec import load_spec

DATA = Path(__file__).parents[1] / "kernels" / "models" / "earth" / "data" / "buried.json"
CASES = {case["name"]: case for case in json.loads(DATA.read_text())["cases"]}


def matrices(values):
    return np.array(values) @ [1, 1j]


def wire_of(cable):
    core, *outside = cable["layers"]
    if core["kind"] == "insulation":
        core, outside = outside[0] | {"inner_radius": core["radius"]}, outside[1:]
    layers = [
        {"diameter": 2 * layer["radius"]}
        | {
            key.replace("count", "strands"): value
            for key, value in layer.items()
            if key not in ("kind", "radius")
        }
        for layer in outside
    ]
    return {"x": cable["x"], "y": cable["y"], "layers": layers} | {
        key: core[key] for key in core if key != "kind"
    }


def spec_of(case, **top):
    given = case["inputs"]
    return {
        "axes": {"frequency": given["frequency"]},
        "earth": {"conductivity": given["earth_conductivity"], "permittivity": given["earth_permittivity"]},
        "wire": [wire_of(cable) for cable in given["cables"]],
        **top,
    }


def inputs_of(case):
    return load_spec(spec_of(case)).inputs({"frequency": np.array(case["inputs"]["frequency"])})


def assert_near(found, expected, tolerance):
    """Against the largest entry at each frequency."""
    misses = abs(np.asarray(found) - expected).reshape(len(expected), -1).max(axis=1)
    assert (misses <= tolerance * abs(expected).reshape(len(expected), -1).max(axis=1)).all(), (
        misses / abs(expected).max()
    )
