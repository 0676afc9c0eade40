"""The memory that a process may take, and the processor that its last digits depend on."""

import asyncio
from types import SimpleNamespace

import h5py
import pytest
from support.sweeps import PAIR, TILE, invoke, pair, saved

import wiresweep as ws
from wiresweep.execute import worker
from wiresweep.execute.tile_solver import TileSolver
from wiresweep.kernels.materials import named
from wiresweep.plan import machine


@pytest.mark.parametrize(
    ("own", "files"),
    [
        ("0::/job/step", {"job/memory.max": 10**9, "job/step/memory.max": "max"}),
        ("0::/not/in/sight", {"memory.max": 10**9}),
        ("3:cpu:/other\n4:memory:/job", {"memory/job/memory.limit_in_bytes": 10**9, "other/memory.max": 1}),
    ],
)
def test_memory_is_that_of_the_control_group(tmp_path, monkeypatch, own, files):
    for name, text in (files | {"own": own}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(machine, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(machine, "GROUPS", tmp_path)
    assert machine.memory_limit() == 10**9


def test_a_worker_is_planned_for_with_its_own_limit():
    limited = SimpleNamespace(memory_manager=SimpleNamespace(memory_limit=10**9))
    assert asyncio.run(worker.describe(ws.__version__, "cpu", "numpy", limited)).hardware.memory == 10**9


@pytest.mark.filterwarnings("default::wiresweep.SpecWarning")
def test_plan_says_that_a_sweep_cannot_fit(tmp_path):
    result = invoke("plan", saved(tmp_path, PAIR.replace("count = 100", "count = 1000000000000")))
    assert "does not fit" in result.stderr and "disk" in result.stderr


def begin(spec, path):
    solve = TileSolver.solve
    with pytest.MonkeyPatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(TileSolver, "solve", lambda self, tile: 1 / 0 if tile == 2 else solve(self, tile))
        ws.run(spec, path, tile_size=TILE, quiet=True)


def test_resuming_on_another_processor_warns(tmp_path):
    begin(saved(tmp_path), tmp_path / "out.h5")
    with h5py.File(tmp_path / "out.h5.part", "r+") as file:
        file.attrs["processor"] = "aarch64 0x41 0xd0c"
    with pytest.warns(ws.SpecWarning, match="begun with processor aarch64"):
        ws.run(saved(tmp_path), tmp_path / "out.h5", quiet=True)


def test_a_sweep_begun_before_a_material_was_corrected_keeps_its_values(tmp_path, monkeypatch):
    axes = {"frequency": {"start": 1e6, "stop": 1e8, "count": 4 * TILE}, "d": [0.02]}
    spec = pair(axes, medium={"material": "foamed PE"})
    with monkeypatch.context() as patch:
        patch.setitem(named.INSULATIONS, "foamed PE", named.Insulation(1.55, 5e-4))
        begin(spec, tmp_path / "out.h5")
    with pytest.warns(ws.SpecWarning, match="had other values, and keeps them"):
        ws.run(spec, tmp_path / "out.h5", quiet=True)
    former = pair(axes, medium={"permittivity": 1.55, "loss_tangent": 5e-4})
    ws.run(former, tmp_path / "former.h5", tile_size=TILE, quiet=True)
    with ws.open(tmp_path / "out.h5") as resumed, ws.open(tmp_path / "former.h5") as whole:
        assert (resumed.gamma == whole.gamma).all()
