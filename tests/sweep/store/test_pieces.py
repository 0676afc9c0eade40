"""Files in pieces, against the ordinary file of the same sweep."""

import math
import os
import pickle
import shutil
import signal
import subprocess
import sys
import tomllib

import h5py
import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from support.sweeps import PAIR, TILE, bits, invoke, saved, start

import wiresweep as ws
from wiresweep.store import piece_writer
from wiresweep.store.pieces import boxes

KILLED_AT_THE_EIGHTH_TILE = """
import itertools, os
from wiresweep.store import piece_writer
calls = itertools.count(1)
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
piece_writer.check_tile = lambda *_: next(calls) == 8 and os.kill(os.getpid(), 9)
"""


def run(folder, name="out.h5", text=PAIR, **options):
    return ws.run(saved(folder, text), folder / name, tile_size=TILE, quiet=True, **options)


@pytest.fixture(autouse=True)
def five_pieces(monkeypatch):
    monkeypatch.setattr(piece_writer, "MOST_PIECES", 5)
    monkeypatch.setattr(piece_writer, "MOST_TILES", 2)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    return run(tmp_path_factory.mktemp("whole"))


def folder_in(path):
    (folder,) = path.glob("*.pieces-*")
    return folder


@given(st.lists(st.integers(1, 5), min_size=1, max_size=4), st.data())
def test_boxes_hold_a_run_of_points_in_order(shape, data):
    start = data.draw(st.integers(0, math.prod(shape) - 1))
    stop = data.draw(st.integers(start + 1, math.prod(shape)))
    grid = np.arange(math.prod(shape)).reshape(shape)
    found = [
        grid[tuple(map(slice, corner, np.add(corner, sizes)))].ravel()
        for corner, sizes in boxes(start, stop, tuple(shape))
    ]
    assert np.concatenate(found).tolist() == list(range(start, stop)) and len(found) < 2 * len(shape)


def test_every_reader_sees_one_file_wherever_it_is_moved(whole, tmp_path):
    (made := tmp_path / "made").mkdir()
    summary = run(made, "50% µ.h5", pieces=True)
    path = made.rename(tmp_path / "moved") / "50% µ.h5"
    assert len(list(folder_in(path.parent).iterdir())) == 5
    assert bits(path) == bits(whole) and summary.counts == whole.counts
    with ws.open(path) as pieced, ws.open(whole) as plain:
        xr.testing.assert_equal(
            pieced.isel(frequency=[3, 60], d=slice(1, None, 3)),
            plain[{"frequency": [3, 60], "d": slice(1, None, 3)}],
        )
    assert "for 5 pieces" in invoke("info", path).output
    assert invoke("plot", path, "-o", tmp_path / "loss.png").exit_code == 0
    for name, source in (("pieced.csv", path), ("plain.csv", whole.path)):
        invoke("export", source, "d=20mm", "-o", tmp_path / name)
    assert (tmp_path / "pieced.csv").read_text() == (tmp_path / "plain.csv").read_text()


@pytest.mark.parametrize("output", ["", '[output]\nonly = ["impedance"]\nprecision = "single"'])
@pytest.mark.filterwarnings("ignore:line parameters are quasi-TEM")
def test_packing_gives_the_ordinary_file(tmp_path, output):
    plain, pieced = run(tmp_path, "plain.h5", PAIR + output), run(tmp_path, text=PAIR + output, pieces=True)
    assert invoke("pack", pieced.path, "-o", tmp_path / "copy.h5").exit_code == 0 and folder_in(tmp_path)
    assert invoke("pack", pieced.path).exit_code == 0 and not list(tmp_path.glob("*.pieces-*"))
    for path in (pieced.path, tmp_path / "copy.h5"):
        assert bits(path) == bits(plain)
        with ws.open(path) as packed, ws.open(plain) as expected:
            xr.testing.assert_identical(packed, expected)
    assert "one ordinary file already" in invoke("pack", pieced.path).output


@pytest.mark.parametrize(
    ("harm", "fault"),
    [
        (os.unlink, "is missing"),
        (lambda path: os.truncate(path, path.stat().st_size - 1), "is cut short"),
        (lambda path: os.truncate(path, 0), "is damaged"),
        (lambda path: shutil.copy(path.with_name("000.h5"), path), "belongs to another file"),
    ],
)
@pytest.mark.filterwarnings("ignore:the piece .*002.h5 .*, and is solved again")
def test_a_harmed_piece_is_named_and_can_be_solved_again(whole, tmp_path, harm, fault):
    path = run(tmp_path, pieces=True).path
    harm(folder_in(tmp_path) / "002.h5")
    with pytest.raises(ws.InputError, match=f"002.h5 {fault}"):
        ws.open(path)
    assert f"002.h5 {fault}" in invoke("info", path).output and invoke("pack", path).exit_code == 2
    path.rename(tmp_path / "out.h5.part")
    resumed = run(tmp_path)
    assert resumed.resumed_points == 4100 - 2 * TILE and resumed.counts == whole.counts
    assert bits(resumed) == bits(whole)


@pytest.mark.parametrize("harm", [os.unlink, lambda path: os.truncate(path, path.stat().st_size - 1)])
def test_plain_h5py_gets_no_number_from_a_lost_piece(tmp_path, harm):
    path = run(tmp_path, pieces=True).path
    harm(folder_in(tmp_path) / "002.h5")
    with h5py.File(path) as file:
        try:
            status, gamma = (file[name][50:74] for name in ("status", "gamma"))
        except OSError:
            return  # as some versions of HDF5 do
    assert (status == 0).all() and np.isnan(gamma).all()


def test_a_killed_run_is_readable_and_resumes_to_the_same_bits(whole, tmp_path):
    spec, part = saved(tmp_path), tmp_path / "out.h5.part"
    options = ("-o", tmp_path / "out.h5", "--tile-size", TILE, "--pieces")
    with start("run", spec, *options, before=KILLED_AT_THE_EIGHTH_TILE) as killed:
        assert killed.wait() == -signal.SIGKILL
    with ws.open(part) as unfinished, ws.open(whole) as plain:
        done = unfinished.status.values != 0
        assert 0 < done.mean() < 1
        np.testing.assert_array_equal(unfinished.gamma.values, np.where(done, plain.gamma.values, np.nan))
    assert "resume its run first" in invoke("pack", part).output
    resumed = run(tmp_path, pieces=True)
    assert resumed.resumed_points == done[..., 0].sum() and bits(resumed) == bits(whole)
    assert {path.suffix for path in folder_in(tmp_path).iterdir()} == {".h5"}


def test_overwriting_deletes_the_old_pieces_but_not_those_of_a_copy(whole, tmp_path):
    run(tmp_path, pieces=True)
    old = folder_in(tmp_path)
    shutil.copy(run(tmp_path, pieces=True, overwrite=True).path, tmp_path / "copy.h5")
    run(tmp_path, "copy.h5", overwrite=True)
    assert folder_in(tmp_path) != old and bits(tmp_path / "out.h5") == bits(whole)


@pytest.mark.parametrize("replaced", ["packed copy", "overwritten original"])
def test_pieces_stay_while_a_file_beside_them_needs_them(whole, tmp_path, replaced):
    original = run(tmp_path, pieces=True).path
    copy = shutil.copy(original, tmp_path / "copy.h5")
    if replaced == "packed copy":
        assert "Kept the pieces, which out.h5 needs" in invoke("pack", copy).output
    else:
        run(tmp_path, overwrite=True)
    assert bits(original) == bits(copy) == bits(whole)
    last = original if replaced == "packed copy" else copy
    assert "Deleted the pieces" in invoke("pack", last).output and not list(tmp_path.glob("*.pieces-*"))


@pytest.mark.parametrize("by", ["run", "pack"])
def test_the_pieces_of_a_replaced_file_go_whatever_it_is_called(whole, tmp_path, by):
    renamed = run(tmp_path, pieces=True).path.rename(tmp_path / "renamed.h5")
    old, other = folder_in(tmp_path), run(tmp_path, pieces=True)
    if by == "run":
        ws.run(tomllib.loads(PAIR), renamed, overwrite=True, quiet=True)
    else:
        assert invoke("pack", other.path, "-o", renamed, "--overwrite").exit_code == 0
    assert not old.exists() and bits(other.path) == bits(whole)


def test_pieces_that_are_reached_by_a_link_stay_for_their_own_file(whole, tmp_path):
    original, elsewhere = run(tmp_path, pieces=True).path, tmp_path / "elsewhere"
    elsewhere.mkdir()
    (elsewhere / folder_in(tmp_path).name).symlink_to(folder_in(tmp_path))
    assert "Kept the pieces" in invoke("pack", shutil.copy(original, elsewhere)).output
    assert bits(original) == bits(whole)


@pytest.mark.parametrize("name", ["status", "gamma", "attenuation"])
def test_a_file_packed_while_it_is_open_is_not_read_as_pending(tmp_path, name):
    with ws.open(path := run(tmp_path, pieces=True).path) as results:
        with start("pack", path) as packing:
            assert packing.wait() == 0
        with pytest.raises(ws.InputError, match="open it again"):
            results[name].load()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGKILL])
def test_an_interrupted_pack_leaves_no_draft_for_long(whole, tmp_path, number):
    path = run(tmp_path, pieces=True).path
    interrupt = (
        f"import os, wiresweep.store.packing as p; p.write_at = lambda *_: os.kill(os.getpid(), {number})"
    )
    with start("pack", path, before=interrupt) as packing:
        assert packing.wait() == (130 if number == signal.SIGTERM else -number)
    assert len(list(tmp_path.glob(".*.tmp"))) == (number == signal.SIGKILL)
    assert invoke("pack", path).exit_code == 0 and bits(path) == bits(whole)
    assert not list(tmp_path.glob(".*.tmp"))


def test_another_sweeps_unfinished_pieces_are_named_with_it(tmp_path):
    run(tmp_path, pieces=True).path.rename(tmp_path / "out.h5.part")
    with pytest.raises(ws.InputError, match=f"pieces are in the folder {folder_in(tmp_path).name}"):
        run(tmp_path, text=PAIR + "[medium]\npermittivity = 2")


def test_a_file_without_its_folder_says_so(tmp_path):
    (tmp_path / "elsewhere").mkdir()
    path = run(tmp_path, pieces=True).path.rename(tmp_path / "elsewhere/out.h5")
    with pytest.raises(ws.InputError, match=f"their folder {folder_in(tmp_path).name} is not beside it"):
        ws.open(path)


def test_a_process_that_can_open_no_more_files_reads_no_nan(tmp_path, whole):
    script = f"""
import os, resource, wiresweep as ws
results = ws.open({str(run(tmp_path, pieces=True).path)!r})
results.gamma[0, 0].values
resource.setrlimit(resource.RLIMIT_NOFILE, (300, 300))
try:
    while True:
        last = os.open(os.devnull, os.O_RDONLY)
except OSError:
    os.close(last)
try:
    results.gamma.values
except ws.InputError as error:
    print(error)
"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "too many files open" in result.stdout, result.stderr


def test_pending_points_in_a_finished_file_are_damage(tmp_path, whole):
    path = shutil.copy(whole.path, tmp_path / "out.h5")
    with h5py.File(path, "r+") as file:
        file["status"][50] = 0
    assert "is damaged" in invoke("info", path).stderr
    with ws.open(path) as results, pytest.raises(ws.InputError, match="status 0.*wiresweep verify"):
        results.attenuation.load()
    path.rename(tmp_path / "out.h5.part")
    assert bits(run(tmp_path).path) == bits(whole.path)


def test_it_opens_while_its_part_is_still_open_and_can_be_pickled(tmp_path, whole):
    path = run(tmp_path, pieces=True).path
    with ws.open(path.rename(tmp_path / "out.h5.part")):
        (tmp_path / "out.h5.part").rename(path)
        with ws.open(path) as results, ws.open(whole.path) as plain:
            pickled = pickle.dumps(results)
            wanted = plain.attenuation.values
    with pickle.loads(pickled) as copy:
        assert np.array_equal(copy.attenuation, wanted)


def test_the_spec_outlives_the_pieces(tmp_path):
    path = run(tmp_path, pieces=True).path
    shutil.rmtree(folder_in(tmp_path))
    assert tomllib.loads(invoke("info", path, "--spec").stdout) == tomllib.loads(PAIR)
