"""Specs that run as written, with a warning. Any warning that is not expected fails a test."""

import math

import pytest
from support.sweeps import pair

from wiresweep.errors import SpecWarning
from wiresweep.spec import load_spec, parse_spec

GAUGE_36 = 0.005 * 0.0254  # its diameter, by definition
COATED = {"coating_thickness": "0.1 mm", "coating_permittivity": 2.3}


def with_axis(a, field="diameter", written="a"):
    return pair({"frequency": "1 GHz", "d": "20 mm", "a": a}, {"radius": None, field: written})


def with_angle(a):
    return pair({"frequency": "1 GHz", "d": "20 mm", "a": a}, {"y": "d*sin(a)"})


def sampled(field="diameter", **a):
    axes = {"frequency": "1 GHz", "d": "20 mm", "sample": {"count": 4, "parameters": {"a": a}}}
    return pair(axes, {"radius": None, field: "a"})


def gauges(count, **keys):
    return with_axis({"start": "20 AWG", "stop": "30 AWG", "count": count, **keys})


DOUBTFUL = [
    (pair(first={"radius": "1.01*24 AWG"}), "wire.radius (1st [[wire]]) = '1.01*24 AWG': in arithmetic"),
    (pair(first={"radius": "24 AWG + d/1000"}), "twice its radius"),
    (with_axis(["24 AWG"], "radius", "1.01*a"), "twice its radius"),
    (with_axis(["1.01*24 AWG"], "radius"), "twice its radius"),
    (sampled("radius", low="0.99*24 AWG", high="1.01*24 AWG"), "twice its radius"),
    (
        pair({"frequency": {"start": 1, "stop": "30 MHz", "count": 3}, "d": 0.02}),
        "axes.frequency: 1 has no unit, unlike other values here, and is read as 1 Hz",
    ),
    (with_axis([1, "2", "3 mm"]), "axes.a: 1 has no unit"),
    (with_angle([-30, "45 deg"]), "is read as -30 rad"),
    (sampled(low=1e-4, high="2 mm"), "axes.sample, parameter 'a': 0.0001 has no unit"),
    (sampled(distribution="normal", mean="1 mm", deviation=0.05), "is read as 0.05 m"),
    (gauges(11), "axes.a: its values are spread by diameter"),
    (gauges(4, spacing="log"), "between AWG sizes"),
    (sampled(low="30 AWG", high="20 AWG"), "between AWG sizes"),
    (sampled(distribution="normal", mean="24 AWG", deviation="1 AWG"), "between AWG sizes"),
    (pair(first={"coating_thickness": "d/100"}), "no coating_permittivity"),
    (pair(first={"coating_thickness": 1e-4, "coating_loss_tangent": 1e-3}), "no coating_permittivity"),
    (pair(first={"coating_permittivity": 2.3}, second={"coating_permittivity": 2}), "the wire is bare"),
    (pair(second={"coating_loss_tangent": 1e-3}), "wire.coating_loss_tangent (2nd [[wire]]): there is no"),
    (pair(medium={"loss_tangent": 1e-3}), "medium.loss_tangent: there is no permittivity"),
    (pair(medium={"permittivity": 2, "loss_tangent": "1/2 %"}), "write 0.5 %"),
    (with_angle(["1/2 deg"]), "write 0.5 deg"),
]


@pytest.mark.parametrize(("source", "message"), DOUBTFUL, ids=[message[:40] for _, message in DOUBTFUL])
def test_a_doubt_is_one_warning_that_the_stored_spec_does_not_repeat(source, message):
    with pytest.warns(SpecWarning) as caught:
        spec = load_spec(source)
    (warning,) = caught
    assert message in str(warning.message)
    assert parse_spec(spec.text).fingerprint == spec.fingerprint


@pytest.mark.parametrize(
    "source",
    [
        pair(first={"radius": "24 AWG"}),
        pair(first={"radius": None, "diameter": "1.01*24 AWG"}),
        with_angle([0, "45 deg"]),
        pair(
            {"frequency": 1e9, "d": 0.02, "s": ["1 MS/m", math.inf]}, {"material": None, "conductivity": "s"}
        ),
        with_axis([1e-3, 2e-3]),
        with_axis(["20 AWG", "24 AWG", "1 mm"]),
        gauges(2),
        gauges(6, spacing="log"),
        sampled(distribution="normal", mean="24 AWG", deviation="5 um"),
        sampled(low="0.99*24 AWG", high="1.01*24 AWG"),
        pair(first=COATED),
        pair(first=COATED | {"coating_thickness": 0}, second={"coating_thickness": "0 mm"}),
        pair(medium={"permittivity": 1, "loss_tangent": 1e-3}),
    ],
)
def test_what_is_plain_raises_no_doubt(source):
    assert load_spec(source).warnings == ()


def test_a_doubted_radius_keeps_its_value():
    with pytest.warns(SpecWarning):
        spec = load_spec(pair(first={"radius": "1.01*36 AWG"}))
    assert spec.evaluate("radius", {})[0] == pytest.approx(1.01 * GAUGE_36, rel=1e-15)
