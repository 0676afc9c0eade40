"""A table's labels stay text wherever they go, and a picture keeps the user's words and units."""

import csv

import pytest
from matplotlib.image import imread
from support.figures import legend_of, plotted
from support.sweeps import invoke, pair

import wiresweep as ws

pytestmark = pytest.mark.filterwarnings("default:0 Hz has no place")

NAMES = ['Ø 1.5, "wide"', "=1+1", "$x^2$; 007"]


def ran(spec, folder):
    return ws.run(spec, folder / "out.h5", quiet=True).path


@pytest.fixture(scope="module")
def designs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("designs")
    with (folder / "designs.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("name", "d (mm)"), *zip(NAMES, (20, 30, 40), strict=True)])
    return ran(pair({"frequency": [1e6, 1e7], "design": {"table": str(folder / "designs.csv")}}), folder)


def test_labels_are_coordinates(designs):
    with ws.open(designs) as results:
        assert results["name"].values.tolist() == NAMES
        assert results.swap_dims(design="name").sel(name="=1+1").d == 0.03


@pytest.mark.parametrize("delimiter", ",;")
def test_labels_stay_text_in_a_table(designs, tmp_path, delimiter):
    options = ["--decimal-comma"] * (delimiter == ";")
    assert invoke("export", designs, "frequency=1MHz", *options, "-o", tmp_path / "out.csv").exit_code == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig", newline="") as file:
        names = [row["name"] for row in csv.DictReader(file, delimiter=delimiter)]
    assert names == [NAMES[0], "'=1+1", NAMES[2]]


def test_a_few_designs_are_all_drawn_by_name(designs):
    figure = plotted(designs)
    assert len(figure.axes[0].lines) == 3
    assert [entry.replace("\\", "").partition(" = ")[2] for entry in legend_of(figure)[-3:]] == NAMES
    assert len(plotted(designs, "name==1+1").axes[0].lines) == 1
    assert "there is no" in invoke("plot", designs, "name=other", "-o", designs.with_name("no.png")).stderr


def test_a_title_a_size_and_a_resolution(designs):
    figure = plotted(designs, "--title", "Loss", "--size", "10x7.5cm", "--dpi", 254)
    assert figure.get_suptitle() == "Loss" and imread(designs.with_suffix(".png")).shape[:2] == (750, 1000)
    assert "--size big: expected" in invoke("plot", designs, "--size", "big", "-o", "no.png").stderr


def test_axes_keep_the_units_of_the_spec(tmp_path):
    axes = {"frequency": [1e6], "size": ["24 AWG", "20 AWG"], "sigma": ["10 MS/m", "58 MS/m"]}
    wire = {"radius": None, "diameter": "size", "material": None, "conductivity": "sigma"}
    path = ran(pair(axes, wire, wire | {"x": "20 mm"}), tmp_path)
    assert "(MS/m)" in plotted(path, "--x", "sigma").axes[0].get_xlabel()
    gauges = plotted(path, "--x", "size").axes[0]
    assert "AWG" in gauges.get_xlabel() and [one.get_text() for one in gauges.get_xticklabels()] == [
        "24",
        "20",
    ]


def test_direct_current_beside_a_logarithmic_range(tmp_path):
    frequency = [0, {"start": "1 kHz", "stop": "10 MHz", "count": 5, "spacing": "log"}]
    path = ran(pair({"frequency": frequency, "d": ["20 mm"]}, output={"only": ["R"]}), tmp_path)
    with ws.open(path) as results:
        assert results.frequency.values == pytest.approx([0, 1e3, 1e4, 1e5, 1e6, 1e7])
    figure = plotted(path)
    assert figure.axes[0].get_xscale() == "log" and "0 Hz has no place" in figure.stderr
