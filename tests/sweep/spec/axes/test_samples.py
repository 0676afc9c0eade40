import numpy as np
import pytest
from scipy import stats
from support.sweeps import pair

from wiresweep.errors import InputError
from wiresweep.spec import load_spec
from wiresweep.spec.axes.samples import Random

PARAMETERS = {
    "d": {"low": "10 mm", "high": "30 mm"},
    "frequency": {"distribution": "log-uniform", "low": "1 MHz", "high": "1 GHz"},
    "a": {"distribution": "normal", "mean": "1 mm", "deviation": "10 um"},
}
DISTRIBUTIONS = {
    "d": stats.uniform(0.01, 0.02),
    "frequency": stats.loguniform(1e6, 1e9),
    "a": stats.norm(1e-3, 1e-5),
}


def sampled(indices, parameters=(), **keys):
    axis = {"count": 4096, "parameters": PARAMETERS | dict(parameters), **keys}
    return load_spec(pair({"sample": axis}, {"radius": "a"})).values_at({"sample": indices})


def fractions(values):
    return np.transpose([DISTRIBUTIONS[name].cdf(column) for name, column in values.items()])


def test_sobol_samples_are_scipys():
    expected = stats.qmc.Sobol(3, rng=7).random(4096)
    np.testing.assert_allclose(fractions(sampled(np.arange(4096), seed=7)), expected, rtol=0, atol=2**-30)


def test_random_samples_are_splitmix64():
    first_from_seed_0 = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    np.testing.assert_allclose(
        Random(0).fractions(np.arange(3)), [n / 2**64 for n in first_from_seed_0], rtol=1e-13
    )


def test_random_samples_follow_their_distributions_independently():
    uniform = fractions(sampled(np.arange(4096), method="random"))
    assert min(stats.kstest(column, "uniform").pvalue for column in uniform.T) > 0.01
    np.testing.assert_allclose(np.corrcoef(uniform.T), np.eye(3), atol=0.05)


@pytest.mark.parametrize("method", ["sobol", "random"])
def test_a_sample_depends_only_on_its_seed_and_index(method):
    whole = sampled(np.arange(4096), method=method)
    for name, value in sampled(2999, method=method, count=3000).items():
        assert value == whole[name][2999]
    assert not np.any(sampled(np.arange(4096), method=method, seed=1)["d"] == whole["d"])


@pytest.mark.parametrize(
    ("d", "message"),
    [
        ({"low": 2, "high": 1}, "low must not be above high"),
        ({"low": 0, "high": 1, "distribution": "log-uniform"}, "needs low above 0"),
        ({"mean": 1, "deviation": 1}, "'uniform' takes just low and high"),
        ({"mean": 1, "deviation": "1 %", "distribution": "normal"}, "in percent is ambiguous"),
        ({"low": 1, "high": 2, "distribution": "loguniform"}, "did you mean 'log-uniform'"),
    ],
)
def test_a_wrong_distribution_is_named(d, message):
    with pytest.raises(InputError, match=f"axes.sample.parameters.d.*{message}"):
        sampled(0, {"d": d})
