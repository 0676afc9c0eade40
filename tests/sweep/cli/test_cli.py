import re
import subprocess
import sys
from pathlib import Path

import h5py
import pytest
from support.sweeps import PAIR, TILE, invoke, saved

from wiresweep.execute.tile_solver import TileSolver

RESULTS = Path(__file__).parents[1] / "data/format_1.hdf5"


def report(result):
    assert result.exit_code == 0, result.stderr
    return dict(re.split(r"\s{2,}", line.strip(), maxsplit=1) for line in result.stdout.splitlines())


def test_help_and_info_do_not_import_jax():
    script = f"""
import sys
from wiresweep.cli.group import COMMANDS, main
for arguments in (["--help"], *([name, "--help"] for name in COMMANDS), ["info", {str(RESULTS)!r}]):
    main(arguments, standalone_mode=False)
    assert "jax" not in sys.modules, arguments
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


def test_the_starter_spec_is_planned_run_and_described(tmp_path):
    spec, output = tmp_path / "pair.toml", tmp_path / "pair.h5"
    assert invoke("starter", "-o", spec).exit_code == 0
    assert invoke("starter", "-o", spec).exit_code == 2
    assert invoke("starter").stdout == spec.read_text()
    planned = report(invoke("plan", spec))
    ran = invoke("run", spec, "-o", output)
    assert (ran.exit_code, ran.stdout) == (0, "")
    assert "points/s" in ran.stderr and "modes: 306 solved" in ran.stderr
    described = report(invoke("info", output))
    assert described["points"] == planned["points"] == "153"
    assert described["frequency"] == planned["frequency"] == "51 values, 1 MHz to 100 GHz, log"
    assert (described["state"], described["status"]) == ("complete", "306 solved")
    assert 0 < float(planned["file size"].removesuffix(" kB")) - output.stat().st_size / 1000 < 70
    assert invoke("info", output, "--spec").stdout == spec.read_text()


@pytest.mark.filterwarnings("ignore:the sweep does not fit")
def test_plan_answers_for_a_trillion_points(tmp_path):
    spec = saved(tmp_path, PAIR.replace("count = 100", "count = 1e9").replace("count = 41", "count = 1000"))
    planned = report(invoke("plan", spec, "--tile-size", 1000))
    assert planned["points"] == "1,000,000,000,000"
    assert (planned["tiles"], planned["file size"]) == ("1,000,000,000 of 1,000 points", "65 TB")


def test_plan_says_why_points_cannot_exist(tmp_path):
    spec = saved(
        tmp_path, PAIR.replace('{ start = "10 mm", stop = "50 mm", count = 41 }', "[0, 0.01, 0.02, 0.03]")
    )
    assert report(invoke("plan", spec))["invalid"] == "about 25 % of the points cannot exist (wires overlap)"


def test_a_mistake_is_one_line_and_exit_2(tmp_path):
    spec = saved(tmp_path, PAIR.replace("0.8 mm", "0.8 GHz"))
    result = invoke("run", spec, "-o", tmp_path / "out.h5")
    cause = "wire.radius (2nd [[wire]]) = '0.8 GHz': expected a length (m), got a frequency (Hz)"
    assert (result.exit_code, result.stderr) == (2, f"error: {spec}: {cause}\n")
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.filterwarnings("default")
def test_quiet_leaves_only_warnings(tmp_path):
    spec = saved(tmp_path, PAIR.replace("10 mm", "4 mm"))
    result = invoke("run", spec, "-o", tmp_path / "out.h5", "--quiet", "--tile-size", TILE)
    assert result.exit_code == 0
    assert re.fullmatch(r"warning: wires 0 and 1 are close: .* d/a = 5 .*\n", result.stderr)


@pytest.mark.filterwarnings("default")
@pytest.mark.parametrize(
    ("name", "advice"),
    [
        ("out.csv", "wiresweep export"),
        ("out.S4P", "wiresweep export"),
        ("out.png", "wiresweep plot"),
        ("out.npz", "ws.open"),
        ("out.nc", None),
        ("run.3", None),
        ("csv", None),
    ],
)
def test_an_output_named_like_another_format_is_written_with_a_warning(tmp_path, name, advice):
    result = invoke("run", saved(tmp_path), "-o", tmp_path / name, "--quiet", "--tile-size", TILE)
    assert result.exit_code == 0 and h5py.is_hdf5(tmp_path / name)
    assert re.fullmatch(
        f"warning: .*{name} will be an HDF5 file.*{advice}.*\n" if advice else "", result.stderr
    )


def test_a_mode_that_does_not_converge_gives_exit_3_and_a_whole_file(tmp_path, monkeypatch):
    solve = TileSolver.solve

    def fail_one_in_each_tile(self, tile):
        values = solve(self, tile)
        values["status"] = values["status"].copy()
        values["status"][0] = 3
        return values

    monkeypatch.setattr(TileSolver, "solve", fail_one_in_each_tile)
    result = invoke("run", saved(tmp_path), "-o", tmp_path / "out.h5", "--tile-size", TILE)
    assert result.exit_code == 3
    assert "modes: 4,091 solved, 9 not converged" in result.stderr
    assert report(invoke("info", tmp_path / "out.h5"))["state"] == "complete"


@pytest.mark.parametrize(
    ("harm", "cause"),
    [
        (
            lambda file: file.attrs.pop("format_version"),
            "is an HDF5 file, but not one of wiresweep's results",
        ),
        (lambda file: file.attrs.modify("format_version", 3), "has format 3"),
        (lambda file: file.pop("status"), "is damaged: it has no dataset 'status'"),
        (lambda file: file.pop("frequency"), "is damaged"),
        (lambda file: file.pop("d"), "is damaged"),
        (
            lambda file: (file.pop("g"), file.create_dataset("g", (1, 1), "f4")),
            "is damaged: 'g' is float32 (1, 1)",
        ),
    ],
)
def test_info_refuses_a_foreign_or_changed_file(tmp_path, harm, cause):
    path = saved(tmp_path, RESULTS.read_bytes(), "out.h5")
    with h5py.File(path, "r+") as file:
        harm(file)
    result = invoke("info", path)
    assert result.exit_code == 2
    assert f"{path} {cause}" in result.stderr


def test_info_refuses_what_is_missing_cut_short_or_no_hdf5(tmp_path):
    saved(tmp_path, RESULTS.read_bytes()[:-100], "out.h5.part")
    saved(tmp_path, RESULTS.read_bytes()[:512] + bytes(512) + RESULTS.read_bytes()[1024:], "zeroed.h5")
    saved(tmp_path)
    for name, cause in [
        ("zeroed.h5", "is damaged"),
        ("out.h5", "see .*out.h5.part"),
        ("out.h5.part", "cut short"),
        ("pair.toml", "not an HDF5 file"),
    ]:
        result = invoke("info", tmp_path / name)
        assert result.exit_code == 2 and re.search(cause, result.stderr)
