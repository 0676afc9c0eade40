"""The back end of a sweep: chosen from its spec and options, recorded, and kept."""

import contextlib
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest
from support.sweeps import PAIR, TILE, bits, datasets, invoke, pair, saved, start, whole_and_resumed

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver

pytestmark = [pytest.mark.backends("auto"), pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")]

EXAMPLES, RELEASED = Path(__file__).parents[2] / "examples", Path(__file__).parents[1] / "data"
NO_JAX = "import sys; sys.modules['jaxlib'] = None"


def backend_in(path):
    with h5py.File(path) as file:
        return file.attrs.get("backend")


def test_the_command_needs_no_jax_for_a_small_job(tmp_path):
    text = (EXAMPLES / "rg58.toml").read_text()
    point = text[: text.index("[axes]")] + 'frequency = "1 GHz"\n' + text[text.index("[medium]") :]
    for arguments in (
        ("plan", EXAMPLES / "rg58.toml"),
        ("run", EXAMPLES / "rg58.toml", "-o", "coax.h5"),
        ("export", "coax.h5", "T=20", "-o", "coax.s2p", "--length", "2m"),
        ("run", saved(tmp_path, point.replace('"T"', "20")), "-o", "point.h5"),
        ("plot", "point.h5", "-o", "coax.png", "--kind", "section"),
    ):
        process = start(*arguments, before=NO_JAX, cwd=tmp_path)
        errors = process.communicate()[1]
        assert process.returncode == 0 and "Warning" not in errors, errors
    assert backend_in(tmp_path / "coax.h5") == "numpy"
    assert "numpy " in invoke("info", tmp_path / "coax.h5").stdout


@pytest.mark.parametrize(
    ("count", "options", "said"),
    [
        (100, (), "numpy, as JAX would first compile for roughly"),
        (10**7, (), "jax, as NumPy would take roughly"),
        (100, ("--backend", "jax"), "to compile the first time"),
        (10**7, ("--backend", "numpy"), "numpy, as asked"),
    ],
)
def test_plan_says_which_and_why(tmp_path, count, options, said):
    spec = saved(tmp_path, PAIR.replace("count = 100", f"count = {count}"))
    assert said in invoke("plan", spec, *options).stdout


def test_a_back_end_that_cannot_be_had_is_refused_before_any_file_is_made(tmp_path):
    with pytest.raises(ws.InputError, match="unknown back end 'numpi'.*numpy"):
        ws.run(pair(), tmp_path / "out.h5", backend="numpi")
    with pytest.raises(ws.InputError, match="numpy back end has no GPU"):
        ws.run(pair(), tmp_path / "out.h5", backend="numpy", device="gpu")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_cables_that_share_their_geometries_resume_to_the_same_bits(tmp_path):
    axes = {
        "frequency": {"start": "1 MHz", "stop": "100 MHz", "count": 60, "spacing": "log"},
        "d": {"start": "2.7 mm", "stop": "4 mm", "count": 23},
    }
    coat = {"coating_thickness": "0.3 mm", "coating_permittivity": 2.3}
    whole, resumed = whole_and_resumed(pair(axes, coat, coat, model="multipole"), tmp_path, 17)
    assert resumed.resumed_points and backend_in(resumed.path) == "numpy"
    assert bits(whole) == bits(resumed)


@pytest.mark.parametrize(("begun", "asked"), [("jax", "auto"), ("jax", "numpy"), ("numpy", "jax")])
def test_a_part_keeps_its_back_end(tmp_path, begun, asked):
    def run(name, backend):
        return ws.run(saved(tmp_path), tmp_path / name, tile_size=TILE, backend=backend, quiet=True)

    whole, solve = run("whole.h5", begun), TileSolver.solve
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 5 else solve(self, tile))
        run("resumed.h5", begun)
    told = pytest.warns(ws.SpecWarning, match=f"keeps its back end, {begun}")
    with contextlib.nullcontext() if asked == "auto" else told:
        assert bits(run("resumed.h5", asked)) == bits(whole)
    assert backend_in(tmp_path / "resumed.h5") == begun


def test_the_back_ends_store_the_same(tmp_path):
    ours, theirs = (
        datasets(ws.run(saved(tmp_path), tmp_path / f"{name}.h5", tile_size=TILE, backend=name, quiet=True))
        for name in ("numpy", "jax")
    )
    assert ours.keys() == theirs.keys()
    for name in ours:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-12, strict=True)


@pytest.mark.filterwarnings("ignore::wiresweep.SpecWarning")
def test_a_part_from_before_the_choice_goes_on_with_jax(tmp_path, monkeypatch):
    shutil.copy(next(RELEASED.rglob("telegraph.part")), tmp_path / "out.h5.part")
    monkeypatch.setattr(TileSolver, "solve", lambda self, tile: {}[self._plan.backend])
    with pytest.raises(KeyError, match="jax"):
        ws.run(next(RELEASED.rglob("telegraph.toml")), tmp_path / "out.h5", quiet=True)


def test_bench_measures_numpy_too():
    report = json.loads(invoke("bench", "-n", 2, "--seconds", 0.05, "--backend", "numpy", "--json").stdout)
    (row,) = report["results"]
    assert (report["backend"], row["compile_seconds"], row["unsolved_modes"]) == ("numpy", 0, 0)
