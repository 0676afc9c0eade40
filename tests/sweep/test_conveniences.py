"""Quantities in Python, ranges with a step, and what is said while one waits."""

import dataclasses
import pickle
import re
import threading
from pathlib import Path

import jax
import numpy as np
import pytest
import tomli_w
from numpy.testing import assert_allclose
from support.sweeps import invoke, pair, saved

import wiresweep as ws
from wiresweep.kernels import waiting
from wiresweep.spec import load_spec
from wiresweep.summary import Summary


def test_inputs_take_quantities():
    layer = ws.Layer(thickness="0.2 mm", permittivity=2.3, loss_tangent="0.03 %", measured_at="1 MHz")
    wires = ws.Wires(x=[0, "50 mil"], radius="24 AWG", resistivity="17.2 nΩ m", layers=[layer])
    assert_allclose(
        [wires.x[1], wires.radius, wires.conductivity], [1.27e-3, 0.5106e-3 / 2, 1 / 17.2e-9], rtol=1e-4
    )
    assert (layer.thickness, layer.loss_tangent, layer.measured_at) == (2e-4, 3e-4, 1e6)
    assert ws.Medium(earth=ws.Earth(resistivity="100 ohm m")).earth.conductivity == 0.01
    assert ws.Shield(diameter=np.array(["1 in"]), material="tin", temperature="20 °C").radius == [0.0127]
    for again in (
        pickle.loads(pickle.dumps(wires)),
        jax.tree.map(abs, wires),
        dataclasses.replace(wires, y="1 m"),
    ):
        assert type(again) is ws.Wires and again.radius == wires.radius


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"radius": "1 GHz"}, "radius = '1 GHz': expected a length"),
        ({"radius": "2*24 AWG"}, "give the diameter"),
        ({"radius": 1, "shield": 1}, "belongs in ws.Medium"),
    ],
)
def test_a_wrong_quantity_is_named(given, message):
    with pytest.raises((ws.InputError, TypeError), match=message):
        ws.Wires(material="copper", **given)


def spec_with(**keys):
    return load_spec(pair({"frequency": "1 GHz", "d": keys}))


def test_a_step_means_the_same_as_its_count():
    ends = {"start": "30 mm", "stop": "10 mm"}
    assert spec_with(**ends, step="0.1 mm").fingerprint == spec_with(**ends, count=201).fingerprint
    with pytest.warns(ws.SpecWarning, match="do not land on its stop, so it ends at 0.012"):
        assert spec_with(**ends, step="-6 mm").shape == (1, 4)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({}, "missing: give it, or step"),
        ({"step": "1 mm", "count": 2}, "not both"),
        ({"step": 0}, "leads from start to stop"),
        ({"step": "-1 mm"}, "leads from start"),
        ({"step": "1 Hz"}, "it mixes"),
        ({"step": "1 mm", "spacing": "log"}, "a log range takes a count"),
    ],
)
def test_a_wrong_step_is_named(keys, message):
    with pytest.raises(ws.InputError, match=message):
        spec_with(start="10 mm", stop="30 mm", **keys)


def test_compiling_is_announced_once_it_takes_a_while(monkeypatch):
    said, heard = [], threading.Event()
    with waiting.told_to(lambda message: (said.append(message), heard.set())):
        with waiting.compiling():
            pass
        monkeypatch.setattr(waiting, "PATIENCE", 0)
        with waiting.compiling():
            assert heard.wait(60)
    assert len(said) == 1 and said[0].startswith("Compiling")


def test_a_slow_sweep_gives_seconds_a_point():
    assert "(12.5 s a point)" in str(Summary(Path("out.h5"), 4, 0, 50.0, {}))


@pytest.mark.backends("auto")
@pytest.mark.filterwarnings("ignore:the sweep does not fit")
def test_a_plan_estimates_the_time(tmp_path):
    wire = {"radius": 1e-3, "material": "tin", "row": {"count": 16, "pitch": 1}}
    text = tomli_w.dumps({"axes": {"frequency": {"start": 1, "stop": 1e6, "count": 1e9}}, "wire": [wire]})
    (row,) = (
        line for line in invoke("plan", saved(tmp_path, text)).stdout.splitlines() if line.startswith("time")
    )
    assert re.search(r" h, and \d+ s to compile the first time$", row), row
