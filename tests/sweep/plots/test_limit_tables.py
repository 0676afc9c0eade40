"""Limits as people write them, and the verdict as an exit status."""

import pytest
from numpy.testing import assert_allclose
from support.figures import plotted
from support.sweeps import invoke, pair, saved

import wiresweep as ws
from wiresweep.plots.limit import Limit, limit_from


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """It loses 1 dB/100 m at 100 MHz."""
    axes = {"frequency": ["1 MHz", "10 MHz", "100 MHz"], "d": ["20 mm"]}
    return ws.run(pair(axes), tmp_path_factory.mktemp("limits") / "out.h5", quiet=True).path


def line_in(path, text):
    with ws.open(path) as results:
        return limit_from(
            Limit(saved(path.parent, text, "limit.csv")), results.frequency, results.attenuation_db
        )


@pytest.mark.parametrize(
    "text",
    [
        "FREQUENCY (MHZ),LOSS (DB/100 M)\n1,0.5\n100,2\n",
        "frequency,loss\nMHz,dB/100 m\n1,0.5\n100,2\n",
        "frequency (MHz),loss (dB/100 m),notes\n1,0.5,from the sheet\n100,2,\n",
        "frequency (MHz),loss (dB/100 m),Notes\n1,0.5,1\n100,2,\n",
        ",frequency (MHz),loss (dB/100 m)\n,1,0.5\n,100,2\n",
        ",frequency (MHz),loss (dB/100 m)\n0,1,0.5\n1,100,2\n",
        "Class D\n\nfrequency;loss\n1 MHz;0,5 dB/100m\n0,1 GHz;2 dB/100m\n",
    ],
)
def test_tables_as_people_save_them(path, text):
    line = line_in(path, text)
    assert_allclose([line.places, line.values], [[1e6, 1e8], [0.005, 0.02]])


@pytest.mark.parametrize(
    ("heading", "is_lower"),
    [
        *((one, True) for one in ("min loss", "loss, at least", "Lower limit")),
        *((one, False) for one in ("loss", "max loss", "aluminium", "nominal")),
        *((one, None) for one in ("max loss at min temperature", "loss at minimum length", "min temp. loss")),
    ],
)
def test_a_heading_tells_the_side_or_is_refused(path, heading, is_lower):
    text = f'MHz,"{heading} (dB/100 m)"\n1,0.5\n100,2\n'
    if is_lower is None:
        with pytest.raises(ws.InputError, match="--limit-is"):
            line_in(path, text)
    else:
        assert line_in(path, text).is_lower == is_lower


@pytest.mark.parametrize(
    ("side", "limit", "status"), [("upper", 0.01, 4), ("lower", 0.01, 0), ("upper", 9, 0)]
)
def test_a_failed_limit_is_an_exit_status_on_request(path, side, limit, status):
    text = f"MHz,max loss at min temperature (dB/100 m)\n1,{limit}\n100,{limit}\n"
    options = "--limit", saved(path.parent, text, "limit.csv"), "--limit-is", side
    assert ("not met" in plotted(path, *options, "--fail-on-limit", status=status).stderr) == bool(status)
    assert "not met" not in plotted(path, *options).stderr


def test_the_flags_need_a_limit(path):
    assert "needs a --limit" in invoke("plot", path, "--fail-on-limit", "-o", "no.png").stderr


@pytest.mark.filterwarnings("ignore:0 Hz has no place")
@pytest.mark.parametrize("selection", [[], ["frequency=1MHz..50MHz"]])
def test_every_material_is_judged_whatever_frequencies_are_left_out(tmp_path, selection):
    axes = {"frequency": [0, 1e6, 1e7, 1e8], "d": ["20 mm"], "metal": ["copper", "nichrome"]}
    spec = pair(axes, {"material": "metal"}, {"material": "metal"}, output={"fields": ["R"]})
    path = ws.run(spec, tmp_path / "out.h5", quiet=True).path
    limit = saved(tmp_path, "MHz,loss (dB/100 m)\n1,0.2\n100,2\n", "limit.csv")
    assert "not met" in plotted(path, *selection, "--limit", limit, "--fail-on-limit", status=4).stderr
    plotted(path, *selection, "metal=copper", "--limit", limit, "--fail-on-limit")


def test_an_axis_that_is_held_does_not_pass_unchecked(tmp_path):
    path = ws.run(pair({"frequency": [1e6, 1e8], "d": [0.02, 0.03]}), tmp_path / "out.h5", quiet=True).path
    options = "--limit", saved(tmp_path, "MHz,loss (dB/100 m)\n1,9\n100,9\n", "limit.csv"), "--fail-on-limit"
    assert "not checked at every d" in plotted(path, *options, status=4).stderr
    plotted(path, "d=20mm..", *options)
