"""A real scheduler, which has no wiresweep, and real workers, on loopback."""

import json
import signal
import socket
import subprocess
import sys
import time
import warnings
from types import SimpleNamespace

import h5py
import jax
import pytest
from distributed import Client
from support.sweeps import PAIR, TILE, bits, datasets, invoke, saved, start

import wiresweep as ws
from wiresweep.execute import cluster as cluster_module
from wiresweep.store import piece_writer
from wiresweep.store.piece_writer import PieceBooks
from wiresweep.store.writer import TileWriter

pytestmark = pytest.mark.backends("jax")  # for the local runs, as a cluster takes it by itself

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
LONGER = PAIR.replace("count = 100", "count = 1000")  # 81 tiles
NO_WIRESWEEP = "import sys; sys.modules['wiresweep'] = None"
OTHER_JAX = "import jax; jax.__version__ += '+other'"
FAILING_GPU = """
from jax.extend.backend import register_backend_factory
def start():
    raise RuntimeError("the driver is too old")
register_backend_factory("rocm", start, fail_quietly=False)
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "TASK_BYTES", 100_000)  # three tiles, so that there are many tasks
    processes = []

    def launch(program, before, *arguments):
        script = f"{before}\nfrom distributed.cli.dask_{program} import main\nmain()"
        command = [sys.executable, "-c", script, *LOOPBACK, *map(str, arguments)]
        processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        return processes[-1]

    try:
        note = tmp_path / "scheduler.json"
        scheduler = launch("scheduler", NO_WIRESWEEP, "--port", 0, "--scheduler-file", note)
        while not (note.exists() and note.read_text().endswith("}")):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads(note.read_text())["address"]
        options = [address, "--no-nanny", "--nthreads", 1, "--local-directory", tmp_path]
        yield SimpleNamespace(
            address=address,
            scheduler=scheduler,
            add_worker=lambda before="": launch("worker", before, *options),
        )
    finally:
        for process in processes:
            process.kill()
            process.wait()


def kill_after(tiles, process, monkeypatch):
    write, written = TileWriter.write, []

    def write_then_kill(self, tile, values):
        write(self, tile, values)
        written.append(tile)
        if len(written) == tiles:
            process.kill()

    monkeypatch.setattr(TileWriter, "write", write_then_kill)
    return written


@pytest.mark.backends("numpy", "jax")
def test_losing_a_worker_changes_nothing(cluster, tmp_path, monkeypatch, backend):
    spec, workers = saved(tmp_path, LONGER), [cluster.add_worker(), cluster.add_worker()]
    local = ws.run(spec, tmp_path / "local.h5", tile_size=TILE, quiet=True)
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
        written = kill_after(20, workers[0], monkeypatch)
        spread = ws.run(
            spec, tmp_path / "spread.h5", tile_size=TILE, client=client, quiet=True, backend=backend
        )
        assert (client.status, len(client.nthreads())) == ("running", 1)
    assert sorted(written) == list(range(81))
    assert bits(spread) == bits(local)


def test_losing_the_scheduler_leaves_a_part_to_resume(cluster, tmp_path, monkeypatch):
    spec, output = saved(tmp_path, LONGER), tmp_path / "out.h5"
    cluster.add_worker()
    kill_after(20, cluster.scheduler, monkeypatch)
    result = invoke("run", spec, "-o", output, "--tile-size", TILE, "--scheduler", cluster.address)
    assert result.exit_code == 1
    assert "error: lost the scheduler" in result.stderr
    resumed = ws.run(spec, output, quiet=True)
    assert resumed.resumed_points >= 20 * TILE
    assert bits(resumed) == bits(ws.run(spec, tmp_path / "local.h5", tile_size=TILE, quiet=True))


@pytest.mark.slow
def test_workers_write_pieces_through_the_loss_of_one_and_then_of_the_scheduler(
    cluster, tmp_path, monkeypatch
):
    spec, output, workers = (
        saved(tmp_path, LONGER),
        tmp_path / "out.h5",
        [cluster.add_worker(), cluster.add_worker()],
    )
    enter, victims = PieceBooks.enter, {5: workers[0], 30: cluster.scheduler}

    def enter_then_kill(self, piece, counts):
        enter(self, piece, counts)
        if victim := victims.pop(self.points_done // TILE, None):
            victim.kill()

    monkeypatch.setattr(piece_writer, "MOST_TILES", 1)
    monkeypatch.setattr(PieceBooks, "enter", enter_then_kill)
    with Client(cluster.address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=120)
    result = invoke(
        "run", spec, "-o", output, "--tile-size", TILE, "--scheduler", cluster.address, "--pieces"
    )
    assert not victims and "error: lost the scheduler" in result.stderr
    resumed = ws.run(spec, output, quiet=True)
    assert 30 * TILE <= resumed.resumed_points < 81 * TILE
    assert bits(resumed) == bits(ws.run(spec, tmp_path / "local.h5", tile_size=TILE, quiet=True))


def test_a_folder_that_a_worker_cannot_see_is_found_before_any_file_is_made(cluster, tmp_path):
    cluster.add_worker("import posix; posix.access = lambda *_, **__: False")
    with pytest.raises(ws.RunError, match=f"the worker at tcp://127.0.0.1:.* cannot write in {tmp_path}"):
        ws.run(saved(tmp_path), tmp_path / "out.h5", scheduler=cluster.address, pieces=True, quiet=True)
    assert not [*tmp_path.glob("out.h5*"), *tmp_path.glob(".wiresweep*")]


@pytest.mark.parametrize(
    ("before", "cause"),
    [
        (NO_WIRESWEEP, "needs wiresweep .* installed"),
        ("import wiresweep; wiresweep.__version__ = '0.0.1'", "has wiresweep 0.0.1"),
        ("import wiresweep, jax; jax.config.update('jax_enable_x64', False)", "needs double precision"),
    ],
    ids=["absent", "another version", "single precision"],
)
def test_an_unfit_worker_is_named_and_unharmed_and_no_file_is_made(cluster, tmp_path, before, cause):
    cluster.add_worker(before)
    with pytest.raises(ws.RunError, match=f"the worker at tcp://127.0.0.1:.*{cause}"):
        ws.run(saved(tmp_path), tmp_path / "out.h5", scheduler=cluster.address, quiet=True)
    assert not list(tmp_path.glob("out.h5*"))
    with Client(cluster.address, set_as_default=False) as client:
        assert client.submit(abs, -2).result(timeout=60) == 2


def replace_the_worker(cluster, first, before, monkeypatch):
    """Once the run has asked its workers what they are."""
    begin = cluster_module.ClusterExecutor.start

    def replace_then_begin(self, plan):
        first.kill()
        cluster.add_worker(before)
        begin(self, plan)

    monkeypatch.setattr(cluster_module.ClusterExecutor, "start", replace_then_begin)


@pytest.mark.slow
def test_a_worker_that_joins_without_wiresweep_stops_the_run_and_lives(cluster, tmp_path, monkeypatch):
    replace_the_worker(cluster, cluster.add_worker(), NO_WIRESWEEP, monkeypatch)
    with Client(cluster.address, set_as_default=False) as client:
        with pytest.raises(ws.RunError, match="a worker that joined needs wiresweep"):
            ws.run(saved(tmp_path), tmp_path / "out.h5", tile_size=TILE, client=client, quiet=True)
        assert client.submit(abs, -2).result(timeout=60) == 2


def test_the_file_and_the_warnings_tell_what_the_workers_solve_with(cluster, tmp_path, monkeypatch):
    replace_the_worker(cluster, cluster.add_worker(OTHER_JAX + FAILING_GPU), "", monkeypatch)
    with pytest.warns(ws.SpecWarning) as caught:
        ws.run(saved(tmp_path), tmp_path / "out.h5", tile_size=TILE, scheduler=cluster.address, quiet=True)
    no_gpu, joined = (str(warning.message) for warning in caught if warning.category is ws.SpecWarning)
    assert "solve on the CPU" in no_gpu and "the driver is too old" in no_gpu
    assert f"a worker joined with jax_version {jax.__version__}," in joined
    with h5py.File(tmp_path / "out.h5") as file:
        assert file.attrs["jax_version"] == f"{jax.__version__}+other"


FREEZE = """
import os, signal
from wiresweep.execute import cluster
from wiresweep.store.writer import TileWriter
signal.signal(signal.SIGINT, signal.default_int_handler)
cluster.TASK_BYTES, cluster.RECOUNT_SECONDS = 1, 0
write, written = TileWriter.write, []
def write_then_freeze(self, tile, values):
    write(self, tile, values)
    written.append(tile)
    if len(written) == 5:
        os.kill({pid}, signal.SIGSTOP)
        cluster.SILENT_SECONDS = 0.5
TileWriter.write = write_then_freeze
"""
IN_PYTHON = """
import sys, wiresweep as ws
try:
    ws.run(sys.argv[2], sys.argv[4], tile_size=int(sys.argv[6]), scheduler=sys.argv[8])
except KeyboardInterrupt:
    sys.exit(130)
"""


@pytest.mark.parametrize(
    ("number", "caller"), [(signal.SIGTERM, ""), (signal.SIGINT, IN_PYTHON)], ids=["command", "Python"]
)
@pytest.mark.slow
def test_a_run_can_be_stopped_while_its_scheduler_is_frozen(cluster, tmp_path, number, caller):
    cluster.add_worker()
    output, before = tmp_path / "out.h5", FREEZE.format(pid=cluster.scheduler.pid) + caller
    arguments = (saved(tmp_path, LONGER), "-o", output, "--tile-size", TILE, "--scheduler", cluster.address)
    with start("run", *arguments, before=before) as process:
        try:
            assert any("The scheduler does not answer" in line for line in process.stderr)
            process.send_signal(number)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and "Traceback" not in errors, errors
    assert (datasets(f"{output}.part")["status"] == ws.Status.SOLVED).sum() >= 5 * TILE


def test_an_unreachable_scheduler_is_named_and_no_file_is_made(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster_module, "CONNECT_SECONDS", 0.5)
    spec = saved(tmp_path)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        result = invoke("run", spec, "-o", tmp_path / "out.h5", "--scheduler", address)
    assert result.exit_code == 1
    assert f"no Dask scheduler answered at {address}" in result.stderr
    assert list(tmp_path.iterdir()) == [spec]


@pytest.mark.slow
def test_a_paused_worker_is_named(cluster, tmp_path, monkeypatch):
    def set_status(name, dask_worker):
        dask_worker.status = type(dask_worker.status)[name]

    def pause_after_a_tile(self, tile, values, write=TileWriter.write):
        write(self, tile, values)
        if not said:
            client.run(set_status, "paused")
            said.append("paused")

    def wake(message, *_):
        said.append(str(message))
        client.run(set_status, "running")

    said = []
    cluster.add_worker("import dask; dask.config.set({'distributed.worker.memory.pause': False})")
    monkeypatch.setattr(TileWriter, "write", pause_after_a_tile)
    with Client(cluster.address) as client, warnings.catch_warnings(action="always", category=ws.SpecWarning):
        warnings.showwarning = wake
        ws.run(saved(tmp_path, LONGER), tmp_path / "out.h5", tile_size=TILE, client=client, quiet=True)
    assert "Dask has paused the worker" in said[1] and "the run waits for it" in said[1]


@pytest.mark.slow
def test_workers_find_designs_of_a_twisted_pair_and_reuse_those_that_are_known(cluster, tmp_path):
    def spec(*lays):
        wire = {"row": {"count": 2, "pitch": "d"}, "diameter": "7/32 AWG", "material": "copper"}
        design = {"free": {"d": {"low": "1 mm", "high": "2 mm"}}, "targets": {"impedance": 200}}
        line = {"frequency": 1e7, "wire": wire, "twist": {"lay": "lay"}, "output": {"only": ["impedance"]}}
        return line | {"model": "telegraph", "axes": {"lay": list(lays)}, "design": design}

    cluster.add_worker()
    with warnings.catch_warnings(action="ignore", category=ws.RangeWarning):
        old = ws.run(spec(0.03), tmp_path / "old.h5", backend="numpy", quiet=True)
        options = {"scheduler": cluster.address, "reuse": old, "backend": "numpy", "quiet": True}
        grown = ws.run(spec(0.02, 0.03, 0.04), tmp_path / "new.h5", **options)
    found = datasets(grown)
    assert list(grown.reused.values()) == [1] and found["d"][1] == datasets(old)["d"][0]
    assert abs(found["impedance"]) == pytest.approx(200, rel=1e-5)
