"""Units, limit lines, histograms and bands, against NumPy on all the values at once."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support.sweeps import TILE, invoke, pair, saved

import wiresweep as ws
from wiresweep.plots import curves, layout, spread
from wiresweep.plots.limit import Limit
from wiresweep.results.selection import select
from wiresweep.results.units import in_units, with_written_units
from wiresweep.spec.expressions.result_units import unit_from

LIMIT = "frequency (MHz);most (dB/100 m)\n1;0,22\n100;2,4\n"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """A few of its samples overlap."""
    axes = {
        "frequency": {"start": "1 MHz", "stop": "100 MHz", "count": 9, "spacing": "log"},
        "sample": {"count": 2048, "parameters": {"d": {"low": "60 mil", "high": "900 mil"}}},
    }
    with pytest.warns(ws.RangeWarning):
        return ws.run(
            pair(axes), tmp_path_factory.mktemp("spread") / "out.h5", tile_size=TILE, quiet=True
        ).path


@pytest.mark.parametrize(
    ("unit", "base", "size"),
    [
        ("dB/100m", "dB/m", 0.01),
        ("dB/100 ft", "Np/m", np.log(10) / 20 / 30.48),
        ("pF/ft", "F/m", 1e-12 / 0.3048),
        ("Ω/km", "ohm/m", 1e-3),
        ("nH/m", "H/m", 1e-9),
        ("mil", "m", 25.4e-6),
        ("km/s", "m/s", 1e3),
    ],
)
def test_units(unit, base, size):
    given, own = unit_from(unit), unit_from(base)
    assert given.kind == own.kind and given.size / own.size == pytest.approx(size)


def test_percentiles_and_shares_come_from_every_sample_a_block_at_a_time(path, monkeypatch):
    monkeypatch.setattr(spread, "BLOCK_VALUES", 1000)
    with ws.open(path) as results:
        values = results.attenuation_db.values[..., 0]
        found = spread.Spread(results, "attenuation_db", "sample", "frequency")
        found.count(4096, 0.002, 0.03)
    for percent in (0, 5, 50, 95, 100):
        exact = np.nanpercentile(values, percent, axis=1, method="inverted_cdf")
        assert (abs(found.percentile(percent)[0] - exact) <= (found.high - found.low)[0] / 4096).all()
    assert 0 < found.kept[0] == ((values >= 0.002) & (values <= 0.03)).all(axis=0).sum() < 2048
    assert found.statuses[4] == np.isnan(values).sum() > 0


def test_the_commands_print_the_share_within_limits(path, tmp_path):
    with ws.open(path) as results:
        loss, limit = 100 * results.attenuation_db.values[..., 0], np.geomspace(0.22, 2.4, 9)[:, None]
    common = ("plot", path, "--unit", "dB/100m", "--overwrite", "-o", tmp_path / "out.png")
    histogram = invoke(*common, "frequency=1MHz", "--kind", "histogram", "--within", "..0.2").output
    assert (
        f"samples at most 0.2 dB/100 m: mode 0: {100 * (loss[0] <= 0.2).mean():.4g} %"
        in histogram.replace("\n", " ")
    )
    bands = invoke(*common, "--kind", "bands", "--limit", saved(tmp_path, LIMIT, "limit.csv")).output
    assert f"({(loss <= limit).all(axis=0).sum():,} of 2,048)" in bands.replace("\n", " ")


def test_a_limit_is_drawn_in_the_plots_unit_and_its_margin_is_given(path, tmp_path):
    with ws.open(path) as results:
        shown = in_units(results, ["attenuation_db"], ["dB/km"])
        figure = curves.draw(
            shown,
            select(results, ["sample=1"]),
            "attenuation_db",
            None,
            Limit(saved(tmp_path, LIMIT, "limit.csv")),
        )
        excess = 1e3 * results.attenuation_db.values[:, 1, 0] - np.geomspace(2.2, 24, 9)
    (axes,) = figure.axes
    assert (axes.get_ylabel(), axes.get_legend().get_texts()[-1].get_text()) == (
        "attenuation (dB/km)",
        "most",
    )
    assert_allclose(axes.lines[-1].get_ydata()[[0, -1]], [2.2, 24])
    assert f"{abs(excess.max()):.3g} dB/km" in figure.get_supxlabel()
    assert ("above the limit" in figure.get_supxlabel()) == (excess.max() > 0)
    figure.draw_without_rendering()
    assert {"1 MHz", "100 MHz"} <= {tick.get_text() for tick in axes.get_xticklabels()}


def verdict(path, tmp_path, table, *options):
    limit = saved(tmp_path, table, "limit.csv")
    result = invoke("plot", path, *options, "--limit", limit, "--overwrite", "-o", tmp_path / "out.png")
    return " ".join(result.output.split())


@pytest.mark.parametrize("header", ["MHz,dB/100m", "f_MHz,loss_dB/100m", "f [MHz],Attenuation dB / 100 m"])
def test_a_limits_unit_needs_no_brackets(path, tmp_path, header):
    with ws.open(path) as results:
        count = (100 * results.attenuation_db.values[:, 1, 0] > 0.5).sum()
    table = f"{header}\n1,0.5\n100,0.5\n"
    assert f"above the limit: {count} of 9 values" in verdict(path, tmp_path, table, "sample=1", "mode=0")


def test_a_limit_named_as_a_minimum_is_one(path, tmp_path):
    with ws.open(path) as results:
        factor = results.velocity_factor.values[..., 0]
    fast = factor >= 0.995
    table, options = "MHz,Min VF\n1,0.995\n100,0.995\n", ("-q", "velocity_factor", "mode=0")
    assert f"({fast.all(axis=0).sum():,} of 2,048)" in verdict(
        path, tmp_path, table, *options, "--kind=bands"
    )
    one = int((factor < 0.995).sum(axis=0).argmax())
    expected = f"below the lower limit: {(~fast[:, one]).sum()} of 9"
    assert expected in verdict(path, tmp_path, table, *options, f"sample={one}")


@pytest.mark.filterwarnings("always:.*gives the limit no unit")
def test_a_verdict_says_what_it_did_not_check(path, tmp_path):
    table = "MHz,limit\n3,1\n10,1\n"
    of_curves, of_bands = (verdict(path, tmp_path, table, "--kind", kind) for kind in ("curves", "bands"))
    assert "checked only at sample = 1023, whereas --kind bands" in of_curves
    for said in (of_curves, of_bands):
        assert "reaches only 3 of the 9 values of frequency" in said and "so it is read in dB/m" in said


def test_lengths_are_shown_as_the_spec_writes_them(path):
    with ws.open(path) as results:
        figure = curves.draw(with_written_units(results), select(results, []), "attenuation_db", "d")
        assert "written_in" not in results.d.attrs
    assert (
        figure.axes[0].get_xlabel() == "d (mil)"
        and 890 < np.nanmax(figure.axes[0].lines[0].get_xdata()) < 900
    )


@pytest.mark.parametrize(
    ("options", "table", "message"),
    [
        (["--unit", "pF/m"], None, "it fits nothing here: attenuation_db is in dB/m"),
        (["--unit", "dB/furlong"], None, "is no unit"),
        (["--within", "5"], None, "expected two numbers"),
        (["--kind", "histogram", "sample=3"], None, "needs an axis of samples"),
        (["--kind", "histogram", "frequency=1MHz.."], None, "takes one value of frequency"),
        ([], "f,limit (dB/m)\n1,2\n100,20\n", "where the sweep has no point. Give its first column a unit"),
        ([], "f (MHz),limit (pF/m)\n1,2\n100,20\n", "does not fit attenuation_db"),
        ([], "f (MHz),limit\n1,2\n100,n/a\n", "line 3, column 2: expected a number"),
        ([], "MHz,limit pF/m\n1,2\n100,20\n", "does not fit attenuation_db"),
        (["-q", "delay"], "MHz,most\n1,4\n100,4\n", "say which is meant, as in --unit ns/m"),
        (["-q", "delay", "--within", "..4"], None, "say which is meant, as in --unit ns/m"),
        (["-q", "delay", "-q", "gamma"], None, "a picture shows one quantity"),
        (["--unit", "dB/km", "--unit", "dB/ft"], None, "fit the same values"),
        ([], "1,2,3\n4,5,6\n", "expected two columns"),
    ],
)
def test_a_mistake_is_named(path, tmp_path, options, table, message):
    limit = ["--limit", saved(tmp_path, table, "limit.csv")] if table else []
    result = invoke("plot", path, *options, *limit, "-o", tmp_path / "out.png")
    assert result.exit_code == 2 and re.search(re.escape(message), result.output)


@pytest.mark.parametrize(("size", "expected"), [(0.02, (1e-3, "mm")), (8.8, (1, "m")), (2e3, (1e3, "km"))])
def test_metres_are_not_taken_for_milli(size, expected):
    assert layout.scaled_unit(size, "m") == expected
