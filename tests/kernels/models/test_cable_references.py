"""Layered and shielded lines against a 300-bit computation, at the defaults."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import wiresweep as ws
from wiresweep.kernels.api.calls import checked_call
from wiresweep.kernels.outputs import MODE_OUTPUTS

CASES = json.loads((Path(__file__).parent / "data" / "cables.json").read_text())["cases"]
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:line parameters are quasi-TEM")]


def inputs_of(case):
    given = case["inputs"]
    core, *outside = given["wires"][0]["layers"]
    if "permittivity" in core:
        core, outside = outside[0] | {"inner_radius": core["radius"]}, outside[1:]
    thicknesses = np.diff([core["radius"], *(layer["radius"] for layer in outside)])
    layers = [
        ws.Layer(thickness=thickness, **{key: value for key, value in layer.items() if key != "radius"})
        for layer, thickness in zip(outside, thicknesses, strict=True)
    ]
    if len(given["wires"]) == 1:  # with layers of no thickness, all these share their kernels
        for kind, material in (("metal", "nickel"), ("insulation", "PVC")):
            missing = 2 - sum(layer.kind == kind for layer in layers)
            spare = [ws.Layer(thickness=0, material=material)] * missing
            layers = spare + layers if kind == "metal" else layers + spare
    places = {key: [wire[key] for wire in given["wires"]] for key in "xy"}
    shield = given["shield"] and ws.Shield(
        **given["shield"] | {"conductivity": float(given["shield"]["conductivity"])}
    )
    return (
        given["frequency"],
        ws.Wires(**places, **core, layers=layers),
        ws.Medium(**given["medium"], shield=shield),
    )


@pytest.mark.parametrize(
    "case",
    [pytest.param(one, id=one["name"]) for one in CASES],
)
def test_reference_values(case):
    """Modes and matrices together, as a sweep takes them, which halves the compiling."""
    frequency, wires, medium = inputs_of(case)
    call = checked_call(
        frequency, wires, medium, "multipole", None, None, (*MODE_OUTPUTS, *"RLGC", "line_status")
    )
    found = {name: values[0] for name, values in call.solved_on_the_host().items()}
    assert (found["status"] == 1).all() and found["line_status"] == 1
    gamma = np.array(case["gamma_quasi_tem" if medium.shield and frequency <= 12e6 else "gamma"]) @ [1, 1j]
    assert_allclose(found["gamma"], gamma, rtol=1e-5)
    assert_allclose(found["gamma"].real, gamma.real, rtol=1e-5)
    for name in "RLGC":
        assert_allclose(found[name], case[name], rtol=1e-5, atol=1e-25)
