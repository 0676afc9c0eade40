import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread
from numpy.testing import assert_allclose
from scipy.spatial import KDTree
from support.results import edited_copy, results_file
from support.sweeps import TILE, datasets, invoke, pair

import wiresweep as ws

pytestmark = pytest.mark.filterwarnings("default:.*(using the nearest|drawing the first)")
DB = 20 / np.log(10)


@pytest.fixture
def plot(tmp_path, monkeypatch):
    """Runs the command, and gives the figure that it saved."""
    figures, save = [], Figure.savefig
    monkeypatch.setattr(
        Figure,
        "savefig",
        lambda figure, *given, **named: figures.append(figure) or save(figure, *given, **named),
    )

    def run(file, *arguments):
        result = invoke(
            "plot",
            results_file(file) if isinstance(file, str) else file,
            *arguments,
            "-o",
            tmp_path / "out.png",
            "--overwrite",
        )
        assert result.exit_code == 0, result.stderr
        assert imread(tmp_path / "out.png").std() > 0
        figures[-1].stderr = result.stderr
        return figures[-1]

    return run


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


def test_default_is_attenuation_against_frequency_at_the_middle(plot):
    figure = plot("pair")
    (axes,) = figure.axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("frequency", "attenuation (dB/m)")
    assert (axes.get_xscale(), axes.get_yscale()) == ("log", "log")
    assert figure.get_suptitle().split() == ["hankel", "model,", "d", "=", "20", "mm"]
    assert legend(figure) == ["mode 0 (+ −)", "mode 1 (+ 0)"]
    assert_allclose(axes.lines[0].get_ydata(), DB * datasets(results_file("pair"))["gamma"][:, 2, 0].real)


def test_curves_are_tracked_through_a_crossing(plot):
    (axes,) = plot("rectangle", "--x", "H", "frequency=10MHz", "mode=1..2").axes
    assert (axes.get_xlabel(), axes.get_xscale()) == ("h (mm)", "linear")
    gap = axes.lines[0].get_ydata() - axes.lines[1].get_ydata()
    assert gap[0] > 0 > gap[-1]


def test_selected_values_become_families_and_failures_are_counted(plot):
    figure = plot("pair", "d=10mm", "d=0.8in", "d=1mm", "frequency=1kHz..", "mode=1", "-q", "radial_reach")
    assert legend(figure) == ["mode 1 (+ 0)", "d = 10 mm", "d = 20 mm"]  # at 1 mm the wires overlap
    assert "using the nearest, 20 mm" in figure.stderr
    assert figure.get_supxlabel() == "of 75 values: 25 at invalid points"


def test_a_matrix_gets_a_curve_for_each_distinct_entry(plot):
    figure = plot("rectangle", "-q", "C", "--x", "h")
    assert figure.axes[0].get_ylabel() == "capacitance per metre (pF/m)"
    assert legend(figure)[:2] == ["row 1, column 1", "row 1, column 2"]
    assert len(legend(figure)) == 6


def test_a_map_has_a_tracked_panel_for_each_mode(plot):
    *panels, bar = plot("rectangle", "--kind", "map").axes
    assert [panel.get_title() for panel in panels] == [
        "mode 0 (+ − + −)",
        "mode 1 (+ + − −)",
        "mode 2 (+ − − +)",
    ]
    assert (panels[0].get_xlabel(), panels[0].get_ylabel(), bar.get_ylabel()) == (
        "frequency",
        "h (mm)",
        "attenuation (dB/m)",
    )
    loss = DB * datasets(results_file("rectangle"))["gamma"].real
    assert_allclose(panels[1].collections[0].get_array()[[0, -1]], [loss[0, :, 1], loss[-1, :, 2]])


def test_a_section_shows_the_wires_their_currents_and_the_field(plot):
    panel, bar = plot("rectangle", "h=15mm", "frequency=10MHz", "mode=0", "--field", "H").axes
    assert (panel.get_xlabel(), panel.get_ylabel()) == ("x (mm)", "y (mm)")
    assert bar.get_ylabel().startswith("|H| (A/m)")
    assert [text.get_text() for text in panel.texts] == [
        "0: +0.50 A",
        "1: −0.50 A",
        "2: +0.50 A",
        "3: −0.50 A",
    ]
    assert panel.collections[0].get_array().max() == pytest.approx(0.5 / (2 * np.pi * 1e-3), rel=0.15)


def test_samples_are_scattered_against_a_parameter(plot, tmp_path):
    samples = {
        "method": "sobol",
        "count": 64,
        "seed": 1,
        "parameters": {"d": {"low": "20 mm", "high": "30 mm"}},
    }
    file = ws.run(
        pair({"sample": samples}, frequency="1 GHz"), tmp_path / "samples.h5", quiet=True, tile_size=TILE
    ).path
    (axes,) = plot(file).axes
    assert (axes.get_xlabel(), axes.lines[0].get_linestyle()) == ("d (mm)", "None")
    assert (np.diff(axes.lines[0].get_ydata()[np.argsort(axes.lines[0].get_xdata())]) < 0).all()


def test_many_sobol_samples_show_the_whole_study(plot, tmp_path):
    parameters = {"d": {"low": "10 mm", "high": "30 mm"}, "a": {"low": "0.2 mm", "high": "1 mm"}}
    axes, wire = {"sample": {"count": 65_536, "parameters": parameters}}, {"radius": "a"}
    spec = pair(axes, wire, wire, frequency="100 MHz")
    file = ws.run(spec, tmp_path / "samples.h5", quiet=True, tile_size=16 * TILE).path
    figure, stored = plot(file), datasets(file)
    drawn = figure.axes[0].lines[0].get_xydata()
    every = np.c_[1e3 * stored["d"], DB * stored["gamma"][:, 0].real]
    assert_allclose([drawn.min(axis=0), drawn.max(axis=0)], [every.min(axis=0), every.max(axis=0)])
    in_pixels = figure.axes[0].transData.transform
    radius = figure.axes[0].lines[0].get_markersize() / 2 * figure.dpi / 72
    assert KDTree(in_pixels(drawn)).query(in_pixels(every))[0].max() < 2 * radius
    assert len(drawn) < 50_000
    assert figure.get_supxlabel().startswith(f"{len(drawn):,} of 65,536 points drawn")
    assert figure.get_supxlabel() in figure.stderr


def test_an_unfinished_file_is_drawn_as_far_as_it_goes(plot, tmp_path):
    with edited_copy("pair", tmp_path / "out.h5.part") as file:
        file["status"][30:] = 0
    figure = plot(tmp_path / "out.h5.part")
    assert np.isfinite(figure.axes[0].lines[0].get_ydata()).tolist() == [True] * 30 + [False] * 7
    assert "14 pending" in figure.get_supxlabel()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("d=20", "outside the sweep: d runs from 1 mm to 30 mm"),
        ("d=20MHz", "d=20MHz"),
        ("d", "such as d=20mm"),
        ("frequncy=1MHz", "did you mean 'frequency'"),
        ("mode=0.5", "no such mode"),
        ("d=3mm..4mm", "no value lies in that range"),
        ("d=1mm", "at invalid points"),
        ("d=1mm --kind section", "at invalid points"),
        ("wire=0", "no wire to select"),
        ("-q attenuaton", "did you mean 'attenuation'"),
        ("-q L", '"L" in [output] fields'),
        ("d=20mm --kind map", "two axes"),
        ("--x d --y d", "two axes"),
        ("--x d frequency=1Hz..1GHz", "37 values of frequency"),
        ("--kind section d=10mm..20mm", "one value of d"),
        ("--kind map --field E", "--field does not go with"),
    ],
)
def test_a_mistake_gets_one_message_and_leaves_nothing(tmp_path, arguments, message):
    result = invoke("plot", results_file("pair"), *arguments.split(), "-o", tmp_path / "out.png")
    assert result.exit_code == 2
    assert message in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_missing_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    result = invoke("plot", results_file("pair"), "-o", tmp_path / "out.png")
    assert (result.exit_code, "wiresweep[plot]" in result.stderr) == (2, True)
