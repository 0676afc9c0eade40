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


def test_skipped_sobol_samples_are_scipys_later_ones():
    expected = stats.qmc.Sobol(3, rng=7).fast_forward(5000).random(64)
    found = fractions(sampled(np.arange(64), seed=7, count=64, skip=5000))
    np.testing.assert_allclose(found, expected, rtol=0, atol=2**-30)


def test_a_choice_takes_each_value_equally_often():
    chosen = sampled(np.arange(4096), {"d": {"choice": ["1 cm", "2 cm", "4 cm", "1 in"]}})["d"]
    np.testing.assert_array_equal(
        np.unique(chosen, return_counts=True), [[0.01, 0.02, 0.0254, 0.04], [1024] * 4]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"skip": -1}, "skip: expected at least 0"),
        ({"skip": 2**30}, "at most 1,073,741,824, with those skipped"),
        ({"skip": 10**16, "method": "random"}, "number must stay below"),
        ({"parameters": {"d": {"choice": []}}}, "d.choice: expected 1 to"),
        ({"parameters": {"d": {"choice": ["1 cm", "1 Hz"]}}}, "d.choice: it mixes"),
        ({"parameters": {"d": {"choice": ["tin", "coper"]}}}, "did you mean 'copper'"),
        ({"parameters": {"d": {"choice": [1], "low": 1}}}, "choice takes no distribution"),
    ],
)
def test_a_wrong_skip_or_choice_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        sampled(0, **keys)
