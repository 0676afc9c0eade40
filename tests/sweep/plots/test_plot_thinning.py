"""Pictures of more points than pixels, from made-up results whose every value is known."""

import tracemalloc

import numpy as np
import pytest
import xarray as xr
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal

from wiresweep.plots import curves, maps, survey
from wiresweep.results.lazy import computed
from wiresweep.results.selection import Selection

EVERYTHING = Selection({}, {})
PATTERNS = np.array([[1, -1], [1, 1]], complex) / np.sqrt(2)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(survey, "BLOCK_ENTRIES", 30_000)


def results_of(loss, swapped=False, **axes):
    """Two modes with `loss`, (axes…, mode), stored the other way round where `swapped`."""
    order = np.broadcast_to(np.asarray(swapped)[..., None] ^ np.arange(2), loss.shape)
    loss, dims = np.take_along_axis(loss, order, axis=-1), (*axes, "mode")
    return xr.Dataset(
        {
            "loss": (dims, loss),
            "gamma": (dims, loss + 1j * (1 + order)),
            "currents": ((*dims, "wire"), np.where(np.isnan(loss)[..., None], np.nan, PATTERNS[order])),
            "status": (dims, np.where(np.isnan(loss), 3, 1).astype(np.uint8)),
        },
        axes | {"mode": [0, 1], "wire": [0, 1]},
        {"model": "hankel"},
    )


def legend(figure):
    return [text.get_text() for text in figure.axes[0].get_legend().get_texts()]


@pytest.mark.parametrize("order", ["rising", "falling", "shuffled"])
def test_a_curve_keeps_each_modes_peak_dip_and_gap_of_one_point(order):
    x = np.linspace(1, 2, 50_001)
    loss = x[:, None] + [2, 4]
    loss[[7, 8, 30_001, 49_999], [0, 0, 1, 1]] = 9, 1, 5.7, 5.5
    loss[12_345] = np.nan
    index = np.arange(len(x))
    stored = {"rising": index, "falling": index[::-1], "shuffled": index * 11 % len(x)}[order]
    figure = curves.draw(results_of(loss, x > 1.3, x=x).isel(x=stored), EVERYTHING, "loss", None)
    lines = figure.axes[0].lines
    for mode, line in enumerate(lines):
        kept = np.searchsorted(x, line.get_xdata())
        assert_array_equal(line.get_ydata(), loss[kept, mode])
        assert {0, 12_345, 50_000, *[(7, 8), (30_001, 49_999)][mode]} <= set(kept)
        assert (np.diff(kept) > 0).all() and len(kept) < 2010
    assert legend(figure) == ["mode 0 (+ −)", "mode 1 (+ +)"]
    thinning, statuses = figure.get_supxlabel().splitlines()
    count = sum(np.isfinite(line.get_ydata()).sum() for line in lines)
    assert thinning.startswith(f"{count:,} of 2 × 50,001 points drawn")
    assert statuses == "of 100,002 values: 2 not converged"


def test_each_family_keeps_its_own_peak_in_the_mode_picked():
    loss = np.ones((3, 9001, 2)) * [1, 2]
    loss[[0, 1, 2], [11, 4001, 8999], 1] = 3, 4, 5
    results = results_of(loss, np.arange(9001) > 5, d=[1, 2, 3], x=np.arange(9001.0))
    figure = curves.draw(results, Selection({"d": slice(None)}, {"mode": [1]}), "loss", "x")
    peaks = [line.get_xydata()[line.get_ydata().argmax()].tolist() for line in figure.axes[0].lines]
    assert peaks == [[11, 3], [4001, 4], [8999, 5]]


def test_modes_are_tracked_through_a_turn_narrower_than_a_pixel():
    results = results_of(np.ones((50_000, 2)) * [1, 2], x=np.arange(50_000.0))
    angle = np.clip((results.x.values - 20_010) / 20, 0, 1) * np.pi / 2
    results.currents[:] = np.moveaxis(
        [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]], -1, 0
    )
    lines = curves.draw(results, EVERYTHING, "loss", None).axes[0].lines
    assert [set(line.get_ydata()) for line in lines] == [{1}, {2}]


def test_signs_come_from_every_point():
    results = results_of(np.ones((4000, 2)) * [1, 2], x=np.arange(4000.0)).isel(mode=[0])
    results.currents[1::2] = PATTERNS[1]
    assert legend(curves.draw(results, EVERYTHING, "loss", None)) == ["mode 0"]


@pytest.mark.parametrize("shape", [(401, 333), (333, 401), (4, 5001), (5001, 4)])
def test_a_map_shows_each_modes_peak_dip_and_gap_of_one_point(tmp_path, shape):
    y, x = np.linspace(1, 2, shape[0]), np.geomspace(1, 1000, shape[1])
    loss = np.ones((*shape, 2)) * [4, 6]
    # A peak and a dip in one cell, and in opposite corners.
    dip = (1, 2) if shape[1] > 4 else (2, 1)
    spikes = [{(1, 1): 9, dip: 1}, {(shape[0] - 1, 0): 8, (0, shape[1] - 1): 2}]
    for mode, found in enumerate(spikes):
        for point, value in found.items():
            loss[*point, mode] = value
    loss[shape[0] // 2, shape[1] // 2] = np.nan
    swapped = (y[:, None] > 1.3) ^ (x > 50)
    figure = maps.draw(results_of(loss, swapped, y=y, x=x), EVERYTHING, "loss", "x", "y")
    figure.set_dpi(130)
    figure.savefig(tmp_path / "map.png", dpi=130)
    picture = imread(tmp_path / "map.png")[::-1]
    for panel, found, level in zip(figure.axes, spikes, [4, 6], strict=False):
        (mesh,) = panel.collections
        values, corners = mesh.get_array().filled(np.nan), mesh.get_coordinates()
        assert set(values[np.isfinite(values)]) == {level, *found.values()}
        assert np.isnan(values).sum() == 2
        left, bottom, right, top = panel.bbox.extents.round().astype(int)
        for (row, column), value in found.items():
            places = panel.transLimits.transform(
                panel.transScale.transform(corners[:-1, :-1][values == value])
            )
            wanted = [y[row] - 1, np.log10(x[column]) / 3]
            assert (abs(places[:, ::-1] - wanted) <= 1 / np.minimum(shape, 99)).all()
            pixels = picture[bottom - 1 : top + 1, left - 1 : right + 1]
            assert (abs(pixels - mesh.to_rgba(value)).max(axis=-1) < 0.01).any()
    assert f"of 2 × {loss.size // 2:,} points drawn" in figure.get_supxlabel()
    assert f"of {loss.size:,} values: 2 not converged" in figure.get_supxlabel()


def test_a_map_of_few_points_merges_those_too_close_to_see():
    loss = np.ones((2, 5, 2)) * [1, 2]
    loss[0, 2, 0] = 3
    results = results_of(loss, y=[1.0, 2], x=[1, 2, 2.0001, 2.0002, 3])
    mesh = maps.draw(results, EVERYTHING, "loss", "x", "y").axes[0].collections[0]
    widths = np.diff(mesh.get_coordinates()[0, :, 0])
    assert widths[mesh.get_array()[0] == 3].sum() > 0.01


def test_a_map_is_labelled_alike_beyond_a_column_without_values():
    loss = np.ones((400, 200, 2)) * [1, 2]
    loss[:, 0] = np.nan
    results = results_of(loss, np.arange(400)[:, None] > 99, y=np.arange(400.0), x=np.arange(200.0))
    panels = maps.draw(results, EVERYTHING, "loss", "x", "y").axes[:2]
    assert [set(panel.collections[0].get_array().compressed()) for panel in panels] == [{1}, {2}]


def test_infinite_values_are_counted():
    loss = np.ones((4, 3, 2))
    results = results_of(loss, x=np.arange(4.0), y=np.arange(3.0))
    results["loss"][0] = np.inf
    assert maps.draw(results, EVERYTHING, "loss", "x", "y").get_supxlabel() == "6 infinite, and not drawn"
    assert (
        curves.draw(results.isel(y=0), EVERYTHING, "loss", "x").get_supxlabel() == "2 infinite, and not drawn"
    )


def test_a_line_field_is_counted_by_the_lines_status():
    results = results_of(np.ones((4, 2)) * [1, np.nan], x=np.arange(4.0)).assign_coords(row=[1], column=[1])
    results["L"] = ("x", "row", "column"), np.reshape([1, 2, 3, np.nan], (4, 1, 1))
    assert curves.draw(results, EVERYTHING, "L", None).get_supxlabel() == "of 8 values: 4 not converged"
    results["line_status"] = "x", np.uint8([1, 1, 1, 4])
    assert curves.draw(results, EVERYTHING, "L", None).get_supxlabel() == "of 4 values: 1 at invalid points"
    assert curves.draw(results, EVERYTHING, "loss", None).get_supxlabel() == "of 8 values: 4 not converged"


def test_a_map_never_holds_all_its_points():
    small = results_of(np.ones((1, 1, 2)) * [1, 2], y=[0], x=[0])
    results = xr.Dataset(coords={"y": np.arange(600.0), "x": np.arange(800.0)}, attrs=small.attrs)
    for name, variable in small.items():
        whole = np.broadcast_to(variable, (600, 800, *variable.shape[2:]))
        sizes = dict(zip(variable.dims, whole.shape, strict=True))
        results[name] = computed(sizes, whole.dtype, lambda part, of=whole: of[*part.values()].copy(), {})
    tracemalloc.start()
    try:
        figure = maps.draw(results, EVERYTHING, "loss", "x", "y")
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert_allclose(figure.axes[1].collections[0].get_array(), 2)
    assert peak < results.nbytes / 4
