"""Tests run on NumPy, which carries the breadth, unless they are marked or `--backend jax` is given.

`@pytest.mark.backends("numpy", "jax")` runs one body on both. "auto" leaves the choice to wiresweep, as it is
in any process that a test starts.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the tests already run one to a core

import hypothesis
import pytest
from forcing import forcing

import wiresweep  # noqa: F401  (it turns on double precision, before JAX is imported)
from wiresweep.kernels.backend.on_jax.cache import enable_cache

enable_cache()  # compiling is most of the tests' time, and many of them share a kernel
hypothesis.settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
hypothesis.settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--backend", choices=("numpy", "jax"), default="numpy", help="for the unmarked tests")


def pytest_generate_tests(metafunc):
    if marker := metafunc.definition.get_closest_marker("backends"):
        # Compiling a kernel that NumPy has been through too is left to the slow tests.
        slow = pytest.param("jax", marks=[pytest.mark.slow] * (len(marker.args) > 1))
        cases = [slow if name == "jax" else name for name in marker.args]
        metafunc.parametrize("backend", cases, indirect=True)


@pytest.fixture(autouse=True, scope="session")
def usual_backend(request):
    """For the fixtures that tests share."""
    with forcing(request.config.getoption("--backend")):
        yield request.config.getoption("--backend")


@pytest.fixture(autouse=True)
def backend(request, usual_backend):
    name = getattr(request, "param", usual_backend)
    with forcing(name):
        yield name
