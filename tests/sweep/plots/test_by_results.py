"""`plot --where`, and one result against another."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.figures import plotted
from support.sweeps import datasets, invoke, pair

import wiresweep as ws


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """A few of its wires overlap."""
    sizes = {"d": {"low": "1 mm", "high": "20 mm"}, "a": {"low": "0.5 mm", "high": "1 mm"}}
    axes = {"frequency": ["1 MHz", "10 MHz", "100 MHz"], "sample": {"count": 64, "parameters": sizes}}
    spec = pair(axes, {"radius": "a"}, model="multipole", output={"fields": ["g", "currents", "impedance"]})
    return ws.run(spec, tmp_path_factory.mktemp("study") / "study.h5", quiet=True).path


def dots(figure):
    (line,) = figure.axes[0].lines
    return line.get_xydata()[np.isfinite(line.get_ydata())]


def test_one_result_is_drawn_against_another(study):
    stored = datasets(study)
    figure = plotted(study, "mode=0", "--x", "impedance", "-q", "attenuation")
    expected = np.c_[abs(stored["impedance"][1]), stored["gamma"][1, :, 0].real]
    assert_allclose(dots(figure), expected[stored["line_status"][1] == 1])
    assert figure.axes[0].get_xlabel() == "magnitude of impedance of the line (Ω)"
    assert "frequency = 10 MHz" in figure.get_suptitle().replace("\xa0", " ")
    assert "at invalid points" in figure.stderr


def test_only_what_meets_the_conditions_is_drawn(study):
    stored = datasets(study)
    options = "--x", "attenuation", "-q", "impedance.real", "--where", "impedance=200..300", "--unit", "Np/km"
    figure = plotted(study, "mode=0", "frequency=1MHz", *options)
    impedance = stored["impedance"][0]
    expected = np.c_[1e3 * stored["gamma"][0, :, 0].real, impedance.real]
    assert_allclose(dots(figure), expected[(abs(impedance) >= 200) & (abs(impedance) <= 300)])
    assert "drawn only where |impedance| is 200 to 300 ohm" in figure.stderr


def test_a_histogram_counts_only_those(study):
    figure = plotted(study, "mode=0", "--kind", "histogram", "--where", "impedance=..250")
    assert (
        figure.axes[0].patches[0].get_data().values.sum()
        == (abs(datasets(study)["impedance"][1]) <= 250).sum()
    )


@pytest.mark.parametrize(
    ("options", "fault"),
    [
        (["--x", "delay"], "has a value for each mode: select one, as in mode=0"),
        (["--x", "attenuation_db"], "name another with -q"),
        (["--x", "impedance", "frequency=1MHz..10MHz"], "takes one value of frequency"),
        (["--x", "impedance", "--kind", "map"], "only --kind curves"),
        (["--x", "R"], '--x R: not in this file. Run the sweep with "R"'),
        (
            ["--where", "impedance=1..2"],
            "no finite value to draw here (drawn only where |impedance| is 1 to 2",
        ),
        (["--where", "impedance=1..", "--within", "1..2"], "does not go with --where"),
        (["impedance=1..2"], "that is a result, so write --where impedance=1..2"),
    ],
)
def test_what_cannot_be_drawn_is_explained(study, options, fault):
    said = invoke("plot", study, *options, "-o", study.with_name("refused.png"))
    assert said.exit_code == 2 and fault in said.output
