"""Which back end a call takes, and that the caller need not know."""

import functools
import pickle
import subprocess
import sys

import jax
import numpy as np
import pytest
from everyday import JOBS
from random_lines import inputs_of, random_lines
from support.backends import on_each_launch

import wiresweep as ws
from wiresweep.kernels.api import calls
from wiresweep.kernels.backend import choice
from wiresweep.kernels.backend.launcher import NumpyLauncher

pytestmark = [pytest.mark.backends("auto"), pytest.mark.filterwarnings("ignore::wiresweep.RangeWarning")]

PAIR = ws.Wires(x=[0, 0.02], radius=1e-3, material="copper")


class Chosen(Exception):
    """Stops a call once it has its back end."""


@pytest.fixture
def backend_of(monkeypatch):
    def stop(backend):
        raise Chosen(backend)

    def chosen_for(call):
        with pytest.raises(Chosen) as caught:
            call()
        return caught.value.args[0]

    monkeypatch.setattr(calls, "launcher_for", stop)
    return chosen_for


@pytest.mark.parametrize(
    ("job", "points", "expected"),
    [
        ("insulated pair", 200, "numpy"),
        ("four pairs", 200, "numpy"),
        ("8 bare wires", 200, "numpy"),
        ("8 bare wires", 10**6, "jax"),
        ("4 wires over earth", 200, "numpy"),
        ("4 wires over earth", 10**5, "jax"),
    ],
)
def test_a_small_call_takes_numpy_and_a_large_one_jax(backend_of, job, points, expected):
    assert backend_of(functools.partial(JOBS[job](points), interpolate=False)) == expected


def test_interpolation_lets_numpy_take_more(backend_of):
    assert backend_of(JOBS["4 wires over earth"](10**5)) == "numpy"
    assert backend_of(JOBS["8 bare wires"](10**7)) == "jax"


def test_hard_points_count(backend_of):
    """These need a retry, or must be followed from a better earth."""
    wires = ws.Wires(x=[0, 0.04], radius=[0.03785, 7.7e-6], conductivity=[4.07e6, 1.57e4])
    solve = functools.partial(ws.solve, interpolate=False)
    assert backend_of(lambda: solve(np.geomspace(1e3, 1e5, 9000), wires)) == "numpy"
    assert backend_of(lambda: solve(np.geomspace(1e9, 1e13, 9000), wires)) == "jax"
    _, *line = JOBS["4 wires over earth"](1).args
    assert backend_of(lambda: solve(np.geomspace(1e3, 1e5, 2000), *line)) == "numpy"
    assert backend_of(lambda: solve(np.geomspace(1e7, 1e8, 2000), *line)) == "jax"


def test_many_small_calls_go_over_to_jax_for_good(backend_of):
    taken = [backend_of(lambda: ws.solve(1e6, PAIR)) for _ in range(600)]
    first = taken.index("jax")
    assert first > 100 and set(taken[first:]) == {"jax"}
    assert backend_of(lambda: ws.solve(1e6, PAIR, model="telegraph")) == "numpy"
    assert backend_of(lambda: ws.solve(1e6, PAIR, backend="numpy")) == "numpy"


def test_a_gpu_and_a_gradient_take_jax(backend_of, monkeypatch):
    assert backend_of(lambda: jax.grad(lambda f: ws.solve(f, PAIR).gamma[0].real)(1e6)) == "jax"
    monkeypatch.setattr(choice, "_on_a_gpu", lambda: True)
    assert backend_of(lambda: ws.solve(1e6, PAIR)) == "jax"


@pytest.mark.parametrize("function", [ws.solve, ws.line_parameters])
def test_what_a_back_end_cannot_do_is_an_error(function):
    with pytest.raises(ValueError, match="backend: expected one of auto, numpy, jax, got 'torch'"):
        function(1e6, PAIR, backend="torch")
    for transform in (jax.jit, jax.vmap, jax.jacfwd):
        with pytest.raises(ValueError, match="cannot work under jit, vmap or grad"):
            transform(lambda frequency: function(frequency, PAIR, backend="numpy"))(np.ones(1))


def test_numpy_gives_jax_arrays():
    modes, line = ws.solve(1e6, PAIR, group_velocity=True), ws.line_parameters(1e6, PAIR)
    more = line.status, line.Z, line.impedance, line.s_parameters(1.0), line.differential_impedance(0, 1)
    fields = ws.fields(1e6, PAIR, x=0.01, y=0), ws.split_currents(modes, [1, 0])
    assert all(isinstance(leaf, jax.Array) for leaf in jax.tree.leaves((modes, line, more, fields)))


def test_numpy_solves_no_padding_and_is_silent_whatever_the_caller_asks_of_it(monkeypatch):
    launched = []

    def note(launcher, kernel, settings, values, wanted, *more):
        assert isinstance(launcher, NumpyLauncher)
        launched.append((int(wanted), len(values["frequency"])))

    on_each_launch(monkeypatch, note)
    lines = random_lines(np.random.default_rng(3), 37, 3)
    lines["radius"][0], lines["frequency"][1] = 0, np.inf
    with np.errstate(all="raise"):
        ws.solve(*inputs_of(lines), group_velocity=True, backend="numpy")
        JOBS["twinax to 1 GHz"](5)()
    assert launched[0] == (37, 37) and all(wanted == size for wanted, size in launched)


@pytest.mark.parametrize(
    "script",
    [
        "wires = ws.Wires(x=[0, 1], radius=0.1, material='tin'); import jax; value = wires",
        "import numpy as np; value = ws.LineParameters(1.0, *[np.ones((1, 1))] * 4); import jax",
        "import pickle, sys; value = pickle.load(sys.stdin.buffer); import jax",
    ],
    ids=["inputs", "a line", "unpickled modes"],
)
def test_jax_knows_our_classes_though_it_is_imported_later(script):
    check = "assert len(jax.tree.leaves(value)) > 3 and jax.numpy.ones(1).dtype == 'float64'"
    command = [sys.executable, "-c", f"import wiresweep as ws; {script}; {check}"]
    subprocess.run(command, input=pickle.dumps(ws.solve(1e6, PAIR)), check=True)
