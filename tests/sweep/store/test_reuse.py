"""`--reuse`: which points come from older files, that they keep their bits, and why none do."""

import contextlib
import re
import shutil
import tomllib
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from forcing import interpolating
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support.sweeps import bits, datasets, invoke, pair, saved

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver
from wiresweep.kernels.interpolation.interpolated import Interpolated
from wiresweep.plan.overlap import Overlap, Points
from wiresweep.spec import load_spec

DATA = Path(__file__).parents[2] / "data"
BAND = {"start": "1 MHz", "stop": "1 GHz", "count": 31, "spacing": "log"}
SPACINGS = ["20 mm", "30 mm", "40 mm"]


@pytest.fixture
def run(tmp_path):
    def run(name, spec, *older, **options):
        reuse = [tmp_path / f"{one}.h5" for one in older]
        return ws.run(spec, tmp_path / f"{name}.h5", reuse=reuse, quiet=True, **{"tile_size": 64} | options)

    return run


@pytest.fixture
def solved(monkeypatch):
    """The numbers of the points that are solved."""
    numbers, solve = [], TileSolver._solved
    monkeypatch.setattr(
        TileSolver, "_solved", lambda self, points: numbers.extend(points) or solve(self, points)
    )
    return numbers


def samples(count, skip=0, **more):
    parameters = {"d": {"low": "20 mm", "high": "40 mm"}, "metal": {"choice": ["copper", "tin"]}}
    axis = {"count": count, "skip": skip, "parameters": parameters} | more
    return pair({"frequency": ["1 MHz", "1 GHz"], "sample": axis}, second={"material": "metal"})


@pytest.mark.backends("numpy", "jax")
@pytest.mark.parametrize("pieces", [False, True])
def test_axes_are_extended_and_reordered_and_only_the_rest_is_solved(run, solved, pieces):
    old = run("old", pair({"frequency": BAND, "d": SPACINGS}), pieces=pieces)
    before, longer = old.path.read_bytes(), BAND | {"start": "100 kHz", "stop": "10 GHz", "count": 51}
    spec = pair({"d": ["40 mm", "25 mm", "2 cm"], "frequency": longer})
    solved.clear()
    new = run("new", spec, "old", pieces=pieces)
    assert new.reused == {old.path: 62} and len(solved) == 153 - 62 and old.path.read_bytes() == before
    found, fresh = datasets(new), datasets(run("fresh", spec))
    for name in ("gamma", "g", "currents", "status"):
        assert found[name][[2, 0], 10:41].swapaxes(0, 1).tobytes() == datasets(old)[name][:, [0, 2]].tobytes()
        assert_allclose(found[name], fresh[name], rtol=1e-11)
    assert ws.verify(new) and "62 of them reused" in str(new)


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_stretches_of_samples_merge_into_the_whole(run, solved, method):
    whole = datasets(run("whole", samples(100, method=method)))
    parts = [run(f"job{k}", samples(40, 30 * k, method=method)) for k in range(3)]
    assert_array_equal(datasets(parts[2])["sample"], np.arange(60, 100))
    assert_array_equal(datasets(parts[2])["d"], whole["d"][60:])
    solved.clear()
    merged = run("merged", samples(100, method=method), "job0", "job1", "job2")
    assert list(merged.reused.values()) == [80, 60, 60] and not solved
    assert_allclose(datasets(merged)["gamma"], whole["gamma"], rtol=1e-13)
    assert datasets(merged)["g"][:, 70:].tobytes() == datasets(parts[2])["g"][:, 10:].tobytes()


@pytest.mark.parametrize(
    ("spec", "points"),
    [
        (pair({"frequency": BAND, "gap": SPACINGS}, second={"x": "gap"}), 93),
        (pair({"frequency": BAND}, second={"x": "30 mm"}), 31),
        (pair({"d": SPACINGS}, frequency="10 MHz"), 3),
        (pair({"frequency": BAND, "d": SPACINGS, "a": ["2 mm", "1 mm"]}, {"radius": "a"}), 93),
        (pair({"frequency": BAND, "d": SPACINGS, "m": ["tin", "copper"]}, {"material": "m"}), 93),
        (pair({"frequency": BAND, "d": SPACINGS}, output={"fields": []}), 93),
        (pair({"frequency": BAND, "row": {"table": "t.csv", "text": "d (mm)\n25\n30\n"}}), 31),
    ],
    ids=["renamed", "fixed", "one frequency", "new axis", "materials", "fewer fields", "table"],
)
def test_the_same_line_is_found_however_it_is_written(run, spec, points):
    old = run("old", pair({"frequency": BAND, "d": SPACINGS}))
    new = run("new", spec, "old")
    assert new.reused == {old.path: points}
    assert_allclose(datasets(new)["gamma"], datasets(run("fresh", spec))["gamma"], rtol=1e-13)


def test_materials_go_by_name_and_not_by_number(run):
    def spec(*metals):
        return pair({"frequency": ["1 MHz"], "d": SPACINGS, "m": list(metals)}, {"material": "m"})

    old, new = run("old", spec("copper", "tin")), run("new", spec("silver", "tin", "copper"), "old")
    assert new.reused == {old.path: 6}
    assert_array_equal(datasets(new)["g"][:, :, [2, 1]], datasets(old)["g"])


EXACT = {"model": "multipole"}


@pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")
@pytest.mark.parametrize(
    ("old", "new", "reason"),
    [
        (pair(), pair(model="hankel"), "its model is telegraph, not hankel"),
        (pair(**EXACT), pair(**EXACT, tolerance=1e-6), "its tolerance is 1e-05, not 1e-06"),
        (pair(**EXACT, order=4), pair(**EXACT), "its order is 4, not chosen by the tolerance"),
        (pair(), pair(first={"radius": "1.0000001 mm"}), "it has another radius"),
        (pair(), pair(second={"x": "2*d + 1 mm"}), "share no point, as they differ in x"),
        (pair(), pair(medium={"permittivity": 2}), "it has another medium permittivity"),
        (
            pair(first={"y": 1}, second={"y": 1}),
            pair(None, {"y": 1}, {"y": 1}, medium={"ground": True}),
            "surr",
        ),
        (pair(), pair(output={"fields": ["R"]}), "does not store R, line_status"),
        (pair(output={"precision": "single"}), pair(), "precision"),
        (pair(**EXACT, output={"modes": [0]}), pair(**EXACT, output={"modes": [1]}), "modes"),
        (pair(output={"fields": ["C"]}), pair(output={"fields": ["C"], "reference": 1}), "reference"),
        (samples(8), samples(8, seed=1), "another method or seed"),
        (samples(8), samples(8, 8), "its samples are 0 to 7, and this spec's are 8 to 15"),
    ],
)
def test_it_says_why_it_took_nothing(run, old, new, reason):
    run("old", old)
    with warnings.catch_warnings(record=True, action="always", category=ws.SpecWarning) as caught:
        found = run("new", new, "old")
    assert re.match(f"Reusing nothing of .*old.h5: .*{reason}", str(caught[0].message))
    assert bits(found) == bits(run("fresh", new))


def test_an_interpolated_sweep_solves_no_node_of_a_line_that_it_has(run, monkeypatch):
    def spec(count, **top):
        spacing = {"count": count, "parameters": {"d": {"low": "20 mm", "high": "40 mm"}}}
        return pair({"frequency": BAND | {"count": 600}, "sample": spacing}, **top)

    lines, solve = set(), Interpolated.solved
    with interpolating():
        run("old", spec(4), tile_size=2048)
        fresh = run("fresh", spec(8), tile_size=2048)
        monkeypatch.setattr(Interpolated, "solved", lambda *given: lines.update(given[1]) or solve(*given))
        new = run("new", spec(8), "old", tile_size=2048)
    assert lines == {4, 5, 6, 7}
    assert_allclose(datasets(new)["g"], datasets(fresh)["g"], rtol=1e-12)
    with pytest.warns(ws.SpecWarning, match="it was interpolated"):
        run("exact", spec(4, interpolate=False), "new")


def test_a_run_that_reuses_resumes_to_the_same_bits_and_a_part_can_be_reused(run, tmp_path, monkeypatch):
    run("old", samples(100))
    whole, solve = run("whole", samples(300), "old"), TileSolver.solve
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 5 else solve(self, tile))
        run("resumed", samples(300), "old")
    part = Path(shutil.copy(tmp_path / "resumed.h5.part", tmp_path / "copy.h5.part"))
    resumed = run("resumed", samples(300), "old")
    assert 0 < resumed.resumed_points < 600 and bits(resumed) == bits(whole)
    with pytest.warns(ws.SpecWarning, match="of its points are pending"):
        other = ws.run(samples(300), tmp_path / "other.h5", reuse=part, quiet=True)
    assert other.reused == {part: resumed.resumed_points}
    with pytest.warns(ws.SpecWarning, match="was begun reusing 200 points of old.h5"):
        run("copy", samples(300))


def test_a_file_of_an_earlier_release_is_reused_with_a_warning(tmp_path):
    old = Path(shutil.copy(DATA / "four_wires.hdf5", tmp_path))
    with h5py.File(old) as file:
        spec = tomllib.loads(file.attrs["spec"])
    with warnings.catch_warnings(record=True, action="always") as caught:
        new = ws.run(spec, tmp_path / "new.h5", reuse=old, quiet=True)
    assert any("has no checksums" in str(one.message) for one in caught)
    assert new.reused == {old: new.points} and bits(old).items() <= bits(new).items()


def test_the_command_reports_each_file_and_spares_them(tmp_path):
    with contextlib.chdir(tmp_path):
        assert invoke("run", saved(tmp_path), "-o", "a.h5").exit_code == 0
        assert (
            "Reusing 4,100 points of a.h5"
            in invoke("run", "pair.toml", "-o", "b.h5", "--reuse", "a.h5").output
        )
        assert "4,100 points of a.h5" in invoke("info", "b.h5").output
        for older, fault in (("a.h5", "must stay as it is"), ("none.h5", "cannot read none.h5")):
            said = invoke("run", "pair.toml", "-o", "a.h5", "--overwrite", "--reuse", older)
            assert said.exit_code == 2 and fault in said.output


@settings(max_examples=40)
@given(*[st.integers(-20, 20)] * 2, *[st.integers(2, 40)] * 2, st.integers(1, 4), st.booleans())
def test_two_ranges_share_the_steps_that_whole_numbers_say(first, second, count, other, finer, log):
    def spec(start, count, steps):
        ends = (10 ** (k / 7 - 1) if log else k * 7e-3 for k in (start, start + count - 1))
        axis = dict(zip(("start", "stop"), ends, strict=True)) | {"count": (count - 1) * steps + 1}
        axis["spacing"] = "log" if log else "linear"
        return load_spec(pair({"frequency": [1e6], "h": axis}, second={"x": 1.0, "y": "h"}))

    old, new = spec(first, count, 1), spec(second, other, finer)
    places, numbers = Overlap(old, new).matches(Points.numbered(new, np.arange(new.points)))
    shared = np.arange(max(first, second), min(first + count, second + other))
    assert_array_equal([places, numbers], [(shared - second) * finer, shared - first])


def test_a_pattern_names_the_files_and_one_that_is_cut_short_stops_nothing(run, tmp_path):
    first, cut = (run(f"job{k}", samples(40, 40 * k)).path for k in range(2))
    cut.write_bytes(cut.read_bytes()[:-100])
    with pytest.warns(ws.SpecWarning, match="Reusing nothing of .*job1.h5: it is damaged: it is cut short"):
        assert run("merged", samples(80), "job*").reused == {first: 80, cut: 0}
