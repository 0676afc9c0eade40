import errno
import os
import resource
import signal
import time
import tomllib

import h5py
import jax
import numpy as np
import pytest
from support.sweeps import PAIR, TILE, bits, datasets, invoke, saved, start

import wiresweep as ws
from wiresweep.execute.tile_solver import TileSolver
from wiresweep.store import part as part_module
from wiresweep.store import writer

SPEC = tomllib.loads(PAIR)
TILES = 9
# Leaves the last tile unsolved, so that the run can be caught part-way however quick the machine is.
STALL = """
import time
from wiresweep.execute.local import LocalExecutor
solve = LocalExecutor.solve
LocalExecutor.solve = lambda self, tiles: time.sleep(600) if 8 in tiles else solve(self, tiles)
"""


def run(output, spec=SPEC, **options):
    return ws.run(spec, output, **{"tile_size": TILE, "quiet": True, **options})


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return bits(run(tmp_path_factory.mktemp("undisturbed") / "out.h5"))


@pytest.fixture
def output(tmp_path):
    return tmp_path / "out.h5"


@pytest.fixture
def part(tmp_path):
    return tmp_path / "out.h5.part"


def run_until_the_disk_fills(output, tiles=3, **options):
    """The disk fills in the middle of a tile: after its gamma, and before its currents."""
    write_at, currents = writer.write_at, []

    def filling(descriptor, offset, array):
        currents.extend([array] * (array.ndim == 3))
        if array.ndim == 3 and len(currents) > tiles:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        write_at(descriptor, offset, array)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(writer, "write_at", filling)
        with pytest.raises(ws.RunError, match="No space left on device.*the same command resumes it"):
            run(output, **options)


def points_done(part):
    return int(np.count_nonzero(datasets(part)["status"])) if part.exists() else 0


def test_only_unfinished_tiles_are_solved_again(output, part, undisturbed, monkeypatch):
    run_until_the_disk_fills(output)
    assert (points_done(part), output.exists()) == (3 * TILE, False)
    solve, solved = TileSolver.solve, []
    monkeypatch.setattr(TileSolver, "solve", lambda self, tile: solved.append(tile) or solve(self, tile))
    summary = run(output, saved(output.parent, "# now with a comment\n" + PAIR.replace(" = ", "  =  ")))
    assert (len(solved), summary.resumed_points, summary.counts[ws.Status.SOLVED]) == (
        TILES - 3,
        3 * TILE,
        4100,
    )
    assert bits(output) == undisturbed
    assert not part.exists()


def test_a_tile_whose_status_was_cut_short_is_not_done(output, part, undisturbed):
    run(output).path.rename(part)
    with h5py.File(part, "r+") as file:
        file["status"][50, 20:] = 0
        file["gamma"][50] = 7
    assert run(output).resumed_points == 4100 - TILE
    assert bits(output) == undisturbed


def test_no_status_is_written_before_its_values_are_synced(output, monkeypatch):
    events, write_at, sync = [], writer.write_at, writer.sync

    def noted_write(descriptor, offset, array):
        if array.dtype == np.uint8:
            events.append("status")
        write_at(descriptor, offset, array)
        if array.ndim == 3:  # a tile's last values
            events.append("values")

    def noted_sync(descriptor):
        covered = events.count("values")
        sync(descriptor)
        events.append(covered)

    monkeypatch.setattr(writer, "write_at", noted_write)
    monkeypatch.setattr(writer, "sync", noted_sync)
    monkeypatch.setattr(writer, "BACKLOG_BYTES", 1)  # a sync for every two tiles
    run(output)
    synced = marked = 0
    for event in events:
        synced, marked = event if isinstance(event, int) else synced, marked + (event == "status")
        assert marked <= synced
    assert marked == events[-1] == TILES


def test_after_a_failed_sync_nothing_counts_as_done(output, part, monkeypatch):
    def failing(descriptor):
        raise OSError(errno.EIO, os.strerror(errno.EIO))

    monkeypatch.setattr(writer, "sync", failing)
    monkeypatch.setattr(writer, "BACKLOG_BYTES", 1)
    with pytest.raises(ws.RunError, match="Input/output error"):
        run(output)
    assert (part.exists(), points_done(part), output.exists()) == (True, 0, False)


@pytest.mark.parametrize(
    "spoil", [lambda gamma: gamma.astype(np.complex64), lambda gamma: gamma[1:], lambda gamma: gamma.T]
)
def test_values_of_the_wrong_type_or_shape_are_never_written(output, part, monkeypatch, spoil):
    solve = TileSolver.solve

    def spoilt(self, tile):
        values = solve(self, tile)
        return values | {"gamma": spoil(values["gamma"])}

    monkeypatch.setattr(TileSolver, "solve", spoilt)
    with pytest.raises(ws.RunError, match="not written: its 'gamma' is .* the file holds complex128"):
        run(output)
    assert points_done(part) == 0 and not datasets(part)["gamma"].any()


@pytest.mark.parametrize(("everywhere", "here"), [(False, False), (True, False), (False, True)])
def test_single_precision_is_refused_before_any_file_is_made(output, everywhere, here):
    jax.config.update("jax_enable_x64", everywhere)
    try:
        with jax.enable_x64(here), pytest.raises(ws.RunError, match="needs double precision"):
            run(output)
    finally:
        jax.config.update("jax_enable_x64", True)
    assert not list(output.parent.iterdir())


def test_a_resumed_sweep_keeps_its_tile_size(output, undisturbed):
    run_until_the_disk_fills(output)
    with pytest.warns(ws.SpecWarning, match="keeps its tile size of 512"):
        run(output, tile_size=100)
    assert bits(output) == undisturbed


@pytest.mark.parametrize("overwrite", [False, True])
def test_a_part_of_another_sweep_or_of_none_is_left_untouched(output, part, overwrite):
    run_until_the_disk_fills(output)
    whole = part.read_bytes()
    for content, cause in [
        (whole, "belongs to a different sweep"),
        (whole[:-9], "is damaged"),
        (b"x", "is not an HDF5"),
    ]:
        part.write_bytes(content)
        with pytest.raises(ws.InputError, match=f"out.h5.part {cause}.*left untouched"):
            run(output, tomllib.loads(PAIR.replace("7e6", "8e6")), overwrite=overwrite)
        assert part.read_bytes() == content


def test_an_output_is_replaced_only_when_asked_and_only_by_a_whole_one(output, undisturbed):
    output.write_text("precious")
    with pytest.raises(ws.InputError, match="out.h5 exists.*--overwrite"):
        run(output)
    run_until_the_disk_fills(output, overwrite=True)
    assert output.read_text() == "precious"
    assert run(output, overwrite=True).resumed_points == 3 * TILE
    assert bits(output) == undisturbed


def test_an_output_that_appears_meanwhile_is_left_alone(output, part, undisturbed, monkeypatch):
    monkeypatch.setattr(writer, "sync", lambda descriptor: output.write_text("precious"))
    with pytest.raises(ws.RunError, match="appeared during the run"):
        run(output)
    assert (output.read_text(), bits(part)) == ("precious", undisturbed)


def test_an_output_is_never_the_spec_a_folder_or_nowhere(tmp_path):
    spec = saved(tmp_path)
    for output, cause in [
        (spec, "own inputs"),
        (tmp_path, "is a folder"),
        (tmp_path / "a/b.h5", "no folder"),
    ]:
        with pytest.raises(ws.InputError, match=cause):
            run(output, spec, overwrite=True)


def test_a_draft_left_by_a_kill_during_creation_is_taken_over(output, tmp_path, undisturbed):
    (tmp_path / "out.h5.part.new").write_bytes(b"\x89HDF" + b"\x01" * 10**6)
    run(output)
    assert (bits(output), list(tmp_path.iterdir())) == (undisturbed, [output])


def test_a_run_that_loses_the_race_to_create_the_part_leaves_it(output, part, monkeypatch):
    locked = part_module._locked
    monkeypatch.setattr(
        part_module, "_locked", lambda *given, **more: part.write_text("theirs") and locked(*given, **more)
    )
    with pytest.raises(ws.InputError, match="in use by another process"):
        run(output)
    assert part.read_text() == "theirs"


def test_a_limit_on_file_size_stops_a_run_without_harm(output, part, undisturbed):
    def run_limited(cause):
        before = resource.getrlimit(resource.RLIMIT_FSIZE)
        resource.setrlimit(resource.RLIMIT_FSIZE, (100_000, before[1]))
        try:
            with pytest.raises(ws.RunError, match=cause):
                run(output)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, before)

    run_limited(r"4,100 points, 3\d\d kB\): File too large")
    assert not list(output.parent.iterdir())
    run_until_the_disk_fills(output)
    run_limited("File too large. Its finished tiles are kept")
    assert run(output).resumed_points == 3 * TILE
    assert bits(output) == undisturbed


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGINT, 130), (signal.SIGTERM, 130), (signal.SIGKILL, -9)]
)
def test_a_live_run_can_be_read_and_killed_but_not_joined(output, part, undisturbed, number, status):
    spec = saved(output.parent)
    hear_ctrl_c = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
    with start("run", spec, "-o", output, "--tile-size", TILE, before=hear_ctrl_c + STALL) as process:
        try:
            while points_done(part) < 8 * TILE:
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.05)
            assert "unfinished: 4,096 points" in invoke("info", part).output
            with ws.open(part) as results:
                gamma = results.gamma.values.ravel()
            assert np.isnan(gamma[4096:]).all() and (gamma[:4096].real > 0).all()
            with pytest.raises(ws.InputError, match="out.h5.part is in use by another process"):
                run(output)
            process.send_signal(number)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == status
    assert "Traceback" not in errors and ("resumes" in errors or number == signal.SIGKILL)
    assert run(output).resumed_points == 8 * TILE
    assert bits(output) == undisturbed


def test_ctrl_c_in_python_marks_what_is_written_and_then_interrupts(output, part, monkeypatch):
    write = writer.TileWriter.write

    def write_and_interrupt(*arguments):
        signal.raise_signal(signal.SIGINT)
        write(*arguments)

    monkeypatch.setattr(writer.TileWriter, "write", write_and_interrupt)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            run(output)
    finally:
        assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert (points_done(part), output.exists()) == (TILE, False)
