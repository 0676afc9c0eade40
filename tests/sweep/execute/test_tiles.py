import functools
import os
import re
import threading
import tomllib
import warnings
from types import SimpleNamespace

import jax
import numpy as np
import pytest
from judge import judge
from random_cables import random_made_cables
from support.methods import job_of, without_retries
from support.sweeps import PAIR, TILE, bits, datasets, pair, saved, start

import wiresweep as ws
from wiresweep.execute import tile_solver
from wiresweep.execute.executor import solved_tiles
from wiresweep.execute.tile_inputs import TileInputs
from wiresweep.kernels.backend import JAX, using
from wiresweep.kernels.backend.on_jax import compiling
from wiresweep.kernels.backend.on_jax.launcher import JaxLauncher
from wiresweep.kernels.batching.memo import Memo
from wiresweep.kernels.batching.packing import Tile, tile_of
from wiresweep.kernels.engine.cascade import Reuse, Task, solve_tile
from wiresweep.kernels.engine.job import RANGE_FLAGS
from wiresweep.kernels.engine.kernels import line_kernel
from wiresweep.kernels.engine.root_finder import modes_kernel
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models import MODEL_NAMES
from wiresweep.kernels.outputs import MODE_OUTPUTS
from wiresweep.spec import load_spec


def counting(count):
    return {"start": 0, "stop": count - 1, "count": count}


@pytest.mark.parametrize("shape", [(10**4, 10**4 + 7, 10**4), (3, 2**33 + 5, 7), (2**20 + 1, 5, 2**19 + 3)])
def test_inputs_are_right_beyond_32_bits_and_on_axes_of_any_length(shape):
    spec = load_spec(
        pair(dict(zip(("frequency", "d", "h"), map(counting, shape), strict=True)), second={"y": "h"})
    )
    inputs = TileInputs(spec, 64, jax.devices("cpu")[0])
    for first in (0, 2**31 - 9, 2**32 - 9, spec.strides[0] - 9, spec.points - 9):
        made = inputs(first, 64).values
        expected = np.unravel_index(np.minimum(first + np.arange(64), spec.points - 1), shape)
        np.testing.assert_array_equal([made["frequency"], made["x"][1], made["y"][1]], expected)


def with_memory_for(points, monkeypatch):
    tried = set()

    def limited(task):
        tried.add(size := task.tile.size)
        if size > points:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory while trying to allocate")
        return solve_tile(task)

    monkeypatch.setattr(tile_solver, "solve_tile", limited)
    return tried


@pytest.mark.backends("numpy", "jax")
def test_running_out_of_memory_halves_the_tile_and_goes_on(tmp_path, monkeypatch):
    expected = bits(ws.run(tomllib.loads(PAIR), tmp_path / "roomy.h5", tile_size=TILE, quiet=True))
    tried = with_memory_for(TILE, monkeypatch)
    assert (
        bits(ws.run(tomllib.loads(PAIR), tmp_path / "tight.h5", tile_size=4 * TILE, quiet=True)) == expected
    )
    assert {size for size in tried if size >= TILE} == {4 * TILE, 2 * TILE, TILE}


def test_no_memory_at_all_is_a_plain_failure(tmp_path, monkeypatch):
    with_memory_for(0, monkeypatch)
    with pytest.raises(ws.RunError, match="even one point"):
        ws.run(pair(), tmp_path / "out.h5", tile_size=4, quiet=True)


def test_samples_and_results_do_not_depend_on_the_tiling(tmp_path):
    sample = {"count": 700, "method": "random", "parameters": {"d": {"low": "10 mm", "high": "20 mm"}}}
    spec = pair({"sample": sample, "frequency": [1e3, 1e9]})
    first, second = (
        datasets(ws.run(spec, tmp_path / f"{n}.h5", tile_size=n, quiet=True)) for n in (TILE, 37)
    )
    np.testing.assert_array_equal(first["d"], second["d"])
    np.testing.assert_allclose(first["g"], second["g"], rtol=1e-12)


def test_a_slow_tile_holds_up_no_other_and_few_are_in_flight():
    started, last_started = [], threading.Event()

    def solve(tiles):
        (tile,) = tiles
        started.append(tile)
        if tile == 19:
            last_started.set()
        return [last_started.wait(60) if tile == 0 else True]

    executor = SimpleNamespace(capacity=lambda: 3, task_size=lambda: 1, solve=solve)
    for handled, (_, in_time) in enumerate(solved_tiles(executor, iter(range(20)), lambda: False)):
        assert in_time and len(started) - handled <= 3
    assert handled == 19


@pytest.mark.slow
@pytest.mark.backends("jax")
def test_every_local_device_is_used(tmp_path):
    note_devices = """
import os
from wiresweep.execute.tile_inputs import TileInputs
make = TileInputs.__call__
def noting(self, *points):
    tile = make(self, *points)
    os.write(1, b"%d " % tile.values["frequency"].device.id)
    return tile
TileInputs.__call__ = noting
"""
    spec, output = saved(tmp_path), tmp_path / "three.h5"
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3"}
    arguments = ("run", spec, "-o", output, "--tile-size", TILE, "--device", "cpu", "--backend", "jax")
    used, errors = start(*arguments, before=note_devices, env=environment).communicate()
    assert set(used.split()) == {"0", "1", "2"}, errors
    assert bits(output) == bits(ws.run(spec, tmp_path / "one.h5", tile_size=TILE, device="cpu", quiet=True))


@pytest.mark.backends("numpy", "jax")
def test_a_sweep_retries_the_points_that_the_fast_method_fails(tmp_path):
    frequency = np.geomspace(1e9, 1e13, 9)
    wires = {"x": [0, 0.04], "radius": [0.03785, 7.7e-6], "conductivity": [4.07e6, 1.57e4]}
    spec = {
        "axes": {"frequency": frequency.tolist()},
        "wire": [{name: values[k] for name, values in wires.items()} for k in (0, 1)],
    }
    with warnings.catch_warnings(action="ignore", category=ws.RangeWarning):
        assert (without_retries({"frequency": frequency, **wires}).status == 3).any()
    with pytest.warns(UserWarning, match="multipole"):
        stored = datasets(ws.run(spec, tmp_path / "hard.h5", quiet=True))
    assert judge(
        {"frequency": frequency, **wires}, stored["g"], stored["gamma"], stored["currents"]
    ).holds.all()


def assert_runs_on_cuda_alone(function, *arguments):
    module = jax.export.export(function, platforms=["cuda"])(*arguments).mlir_module()
    assert "xf64>" in module and "xla_cpu" not in module
    assert not re.search(r"custom_call @\w*(callback|lapack)|stablehlo\.(send|recv|infeed|outfeed)", module)


@pytest.fixture
def traced_for_a_gpu(monkeypatch):
    monkeypatch.setattr(compiling, "default_device", lambda: SimpleNamespace(platform="gpu"))
    with using(JAX):
        yield


@pytest.mark.parametrize(("model", "count"), [*((model, 2) for model in MODEL_NAMES), ("hankel", 17)])
@pytest.mark.usefixtures("traced_for_a_gpu")
def test_every_tile_kernel_exports_for_cuda_with_no_host_callback(model, count):
    points = 67  # a size of its own, so that no trace for a CPU stands in
    line, _ = batch_of(
        np.ones(points), ws.Wires(x=np.arange(count), radius=0.1, material="gold"), ws.Medium()
    )
    job = job_of(model, line, (*MODE_OUTPUTS, RANGE_FLAGS), 2 if model == "multipole" else None)
    tile = tile_of(line, points, points)
    if job.model.line_matrices:
        job = job._replace(outputs=(*job.outputs, "group_velocity", *"RLGC", "characteristic_impedance"))
        assert_runs_on_cuda_alone(jax.jit(functools.partial(line_kernel, job.of_line)), *tile)
    for method in job.model.root_finders:
        assert_runs_on_cuda_alone(jax.jit(functools.partial(modes_kernel, job.of_modes, method)), *tile)


def assert_short_cut_exports(line):
    exported = []

    class Exporting(JaxLauncher):
        def compile(self, kernel, arrays):
            assert_runs_on_cuda_alone(jax.jit(kernel), *arrays)
            exported.append(kernel.args[0].function.__name__)
            shapes = jax.eval_shape(kernel, *arrays)
            return lambda *_: jax.tree.map(lambda one: np.zeros(one.shape, one.dtype), shapes)

    job = job_of("multipole", line, (*MODE_OUTPUTS, "group_velocity", "R", "line_status"))
    tile = Tile(line.values, np.array(1), np.ones(len(line.values), int))
    solve_tile(Task(Exporting(jax.devices()[0]), job, tile, Reuse(None, Memo()), 0))
    assert exported == ["prepare", "evaluate", "_line_step", "modes", "_velocity_step"]


@pytest.mark.parametrize(("count", "ground"), [(2, False), (3, True)])
@pytest.mark.usefixtures("traced_for_a_gpu")
@pytest.mark.slow
def test_every_step_of_the_quasi_static_stage_exports_for_cuda(count, ground):
    wires = ws.Wires(x=3 * np.arange(count), y=2, radius=1, material="gold")
    assert_short_cut_exports(batch_of(1.0, wires, ws.Medium(ground=ground))[0])


@pytest.mark.slow
@pytest.mark.usefixtures("traced_for_a_gpu")
def test_layers_and_a_shield_export_for_cuda():
    line, _ = batch_of(*random_made_cables(0, 67, 2, shielded=True))
    job = job_of("multipole", line, MODE_OUTPUTS, 12)
    assert_runs_on_cuda_alone(
        jax.jit(functools.partial(modes_kernel, job.of_modes, job.model.root_finders[0])),
        *tile_of(line, 67, 67),
    )
    assert_short_cut_exports(line.at(slice(1)).changed(frequency=np.ones(1)))


@pytest.mark.slow
@pytest.mark.parametrize("model", ["hankel", "telegraph"])
@pytest.mark.usefixtures("traced_for_a_gpu")
def test_lines_over_earth_export_for_cuda(model):
    wires = ws.Wires(x=[0, 1, 2], y=9, radius=0.01, gmr=0.008, resistance=1e-4)
    line, _ = batch_of(np.ones(67), wires, ws.Medium(earth=ws.Earth(resistivity=100)))
    job, tile = (
        job_of(model, line, (*MODE_OUTPUTS, "group_velocity", "sequence_impedance")),
        tile_of(line, 67, 67),
    )
    assert_runs_on_cuda_alone(
        jax.jit(functools.partial(modes_kernel, job.of_modes, job.model.root_finders[0])), *tile
    )
    assert_runs_on_cuda_alone(jax.jit(functools.partial(line_kernel, job.of_line)), *tile)


def test_a_tiles_inputs_export_for_cuda_too():
    inputs = TileInputs(load_spec(pair()), 64, jax.devices("cpu")[0])
    assert_runs_on_cuda_alone(inputs.varying_fields, *inputs.arguments(0))
