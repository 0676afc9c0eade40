"""The special cases, judged in SciPy, and how the engine passes on what they leave."""

import numpy as np
import pytest
from judge import judge
from random_lines import inputs_of, random_lines, solve_lines
from support.backends import on_each_launch
from support.methods import job_of

from wiresweep.cli.workloads import workload
from wiresweep.kernels.backend.launcher import launcher_for
from wiresweep.kernels.backend.on_jax.compiling import KNOWN_COMPILER
from wiresweep.kernels.batching.packing import cpu_tile_size, tile_of
from wiresweep.kernels.engine.job import RANGE_FLAGS
from wiresweep.kernels.inputs.batch import batch_of
from wiresweep.kernels.models.thin import pair, simultaneous
from wiresweep.kernels.outputs import MODE_OUTPUTS

pytestmark = [
    pytest.mark.backends("numpy", "jax"),
    pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning"),
    pytest.mark.skipif(not KNOWN_COMPILER, reason="this JAX is newer than those tested"),
]


def quickly(lines, backend):
    line, _ = batch_of(*inputs_of(lines))
    job = job_of("hankel", line, (*MODE_OUTPUTS, RANGE_FLAGS))
    stage = pair.STAGE if line.wire_count == 2 else simultaneous.STAGE
    with (launch := launcher_for(backend)).active():
        chunk = stage.chunk_size(job)
        return stage.solve_packed(launch, job, tile_of(line, max(cpu_tile_size(chunk), line.points), chunk))


def accepted_and_right(lines, backend):
    found = quickly(lines, backend)
    accepted = np.isin(found["status"], (1, 2)).all(axis=1)
    errors = judge(lines, found["g"], found["gamma"], found["currents"])
    assert errors.holds[accepted].all() and errors.g[accepted].max() < 1e-12
    assert ((found["status"] == 2) == (found["g"].imag < 0))[accepted].all()
    return accepted


@pytest.mark.parametrize("ground", [False, True])
def test_ordinary_bundles_are_accepted_and_no_bundle_wrongly(ground, backend):
    unlike = workload("20", 40) | {"ground": ground}
    unlike["y"] += 0.03
    assert accepted_and_right(unlike, backend).all()
    ring = 0.1 * np.exp(2j * np.pi * np.arange(20) / 20) + 0.2j + np.zeros((40, 1))  # with double roots
    like = {"radius": np.full((40, 20), 1e-3), "conductivity": np.full((40, 20), 5.8e7)}
    assert accepted_and_right(unlike | like | {"x": ring.real, "y": ring.imag}, backend)[:30].all()
    assert accepted_and_right(random_lines(np.random.default_rng(18), 400, 20, ground), backend).mean() > 0.1


def test_small_pairs_are_accepted_and_no_pair_wrongly(backend):
    lines = random_lines(np.random.default_rng(18), 3000, 2)
    accepted = accepted_and_right(lines, backend)
    spacing, largest = (
        np.hypot(np.ptp(lines["x"], axis=1), np.ptp(lines["y"], axis=1)),
        abs(solve_lines(lines).g[:, 0]),
    )
    small = (largest * spacing < 0.2) & (largest * lines["radius"].max(axis=1) < 0.029)
    assert accepted[small & (lines["medium_conductivity"] == 0)].mean() > 0.99


@pytest.mark.parametrize(
    ("names", "kernels"),
    [
        (["2"], ["pair"]),
        (["THz pair"], ["newton"]),
        (["2", "THz pair"], ["pair", "newton"]),
    ],
)
def test_a_tile_takes_only_the_kernels_that_it_needs(monkeypatch, names, kernels):
    launched = []
    on_each_launch(monkeypatch, lambda *given: launched.append(given[2][1].name))
    parts = [workload(name, 400) for name in names]
    chosen = [slice(200, None) if name == "THz pair" else slice(200) for name in names]
    lines = {
        field: np.concatenate([p[field][some] for p, some in zip(parts, chosen, strict=True)])
        for field in parts[0]
    }
    modes = solve_lines(lines)
    assert launched == kernels and (modes.status == 1).all()
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds.all()


@pytest.mark.parametrize(
    "unusual",
    [{}, {"permeability": [1, 50]}, {"relaxation_time": [0, 1e-11]}, {"medium_loss_tangent": 0.01}],
)
@pytest.mark.backends("jax")
def test_only_inputs_at_their_defaults_drop_out(monkeypatch, unusual):
    launched = []
    on_each_launch(monkeypatch, lambda *given: launched.append(given[3]))
    lines = workload("2", 64) | {"frequency": np.geomspace(1, 1e8, 64)}
    lines |= {name: np.broadcast_to(value, (64, *np.shape(value))) for name, value in unusual.items()}
    modes = solve_lines(lines)
    assert ["permeability" in values for values in launched] == [bool(unusual)]
    assert judge(lines, modes.g, modes.gamma, modes.currents).holds.all()


def test_a_point_that_cannot_exist_leaves_its_neighbours_alone(backend):
    lines = workload("2", 64)
    expected = quickly(lines, backend)["g"]
    lines["radius"][3], lines["frequency"][9], lines["x"][20] = -1, np.nan, lines["x"][20, 0]
    lines["y"][20] = 0
    found, bad = quickly(lines, backend), np.isin(np.arange(64), (3, 9, 20))
    assert (
        (found["status"][bad] == 4).all()
        and np.isnan(found["g"][bad]).all()
        and not found[RANGE_FLAGS][bad].any()
    )
    np.testing.assert_array_equal(found["g"][~bad], expected[~bad])
