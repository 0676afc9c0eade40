"""An axis of seeded samples. Sample i depends on the seed and on i alone, never on tiling or resuming."""

import dataclasses
import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from ...errors import InputError
from ..limits import MAX_SAMPLE_NUMBER, MAX_SOBOL_SAMPLES
from ..schema import HOMES, DistributionKeys, SampleKeys, SpecKeys, at, checked, key_of, one_of
from .axis import BETWEEN_GAUGES, Axis, Listed, Parameter, Values, finite_constant, list_axis, parameter_of

BOUNDS = {"uniform": ("low", "high"), "log-uniform": ("low", "high"), "normal": ("mean", "deviation")}
SOBOL_BITS = 30


@dataclass(frozen=True)
class Sobol:
    """One dimension of SciPy's scrambled sequence, which SciPy itself gives only in order."""

    first: int
    directions: tuple[int, ...]

    def fractions(self, indices: np.ndarray) -> np.ndarray:
        gray = indices ^ (indices >> 1)
        bits = np.full(indices.shape, self.first)
        for place, direction in enumerate(self.directions):
            bits ^= ((gray >> place) & 1) * direction
        return (bits + 0.5) / 2**SOBOL_BITS


@dataclass(frozen=True)
class Random:
    """The SplitMix64 generator, whose i-th number is a hash of i."""

    key: int

    def fractions(self, indices: np.ndarray) -> np.ndarray:
        with np.errstate(over="ignore"):
            bits = self.key + (indices.astype(np.uint64) + 1) * 0x9E3779B97F4A7C15
            bits = (bits ^ (bits >> 30)) * 0xBF58476D1CE4E5B9
            bits = (bits ^ (bits >> 27)) * 0x94D049BB133111EB
        return (((bits ^ (bits >> 31)) >> 12) + 0.5) / 2**52


@dataclass(frozen=True)
class Skipped:
    whole: Sobol | Random
    skip: int

    def fractions(self, indices: np.ndarray) -> np.ndarray:
        return self.whole.fractions(indices + self.skip)


Source = Sobol | Random | Skipped  # of fractions strictly between 0 and 1


@dataclass(frozen=True)
class Sampled:
    source: Source
    distribution: str
    bounds: tuple[float, float]
    count: int

    def at(self, indices: np.ndarray) -> np.ndarray:
        fractions, (first, second) = self.source.fractions(indices), self.bounds
        if self.distribution == "normal":
            from scipy.special import ndtri

            return first + second * ndtri(fractions)
        if self.distribution == "log-uniform":
            return first * np.exp(fractions * (math.log(second) - math.log(first)))
        return first + fractions * (second - first)

    def extremes(self) -> list[int]:
        return _extremes(self, self.count)


@dataclass(frozen=True)
class Chosen:
    """Each of some listed values is as likely as another."""

    source: Source
    listed: Listed
    count: int

    def at(self, indices: np.ndarray) -> np.ndarray:
        return self.listed.at((self.source.fractions(indices) * len(self.listed.array)).astype(int))

    def extremes(self) -> list[int]:
        return _extremes(self, self.count)


def _extremes(samples: Values, count: int) -> list[int]:
    values = samples.at(np.arange(min(count, 2**16)))
    return [int(values.argmin()), int(values.argmax())]


@functools.lru_cache(maxsize=8)
def _sobol_sources(dimensions: int, count: int, seed: int) -> tuple[Sobol, ...]:
    """In Gray-code order, points 2^k - 1 and 2^k differ by just the k-th direction number."""
    from scipy.stats import qmc

    engine = qmc.Sobol(dimensions, bits=SOBOL_BITS, rng=seed)

    def next_point() -> np.ndarray:
        return (engine.random(1)[0] * 2**SOBOL_BITS).astype(np.int64)

    first = latest = next_point()
    directions = []
    for place in range((count - 1).bit_length()):
        if place > 1:  # points 0 and 1 have just been drawn
            engine.fast_forward(2**place - 1 - engine.num_generated)
            latest = next_point()
        before, latest = latest, next_point()
        directions.append(before ^ latest)
    return tuple(Sobol(int(first[k]), tuple(int(row[k]) for row in directions)) for k in range(dimensions))


def sample_axis(name: str, table: Mapping[str, Any]) -> Axis:
    place = f"axes.{name}"
    keys = checked(SampleKeys, table, place + ".{}")
    with at(f"{place}.method"):
        method = one_of(keys.method, ("sobol", "random"), "method")
    if not 1 <= len(keys.parameters) <= 4096:
        raise InputError(f"{place}.parameters: expected 1 to 4,096 parameters, got {len(keys.parameters):,}")
    if keys.skip and keys.skip + keys.count > MAX_SAMPLE_NUMBER:
        raise InputError(f"{place}.skip: a sample's number must stay below {MAX_SAMPLE_NUMBER:.0e}")
    sources: tuple[Sobol | Random, ...]
    if method == "random":
        states = np.random.SeedSequence(keys.seed).generate_state(len(keys.parameters), np.uint64)
        sources = tuple(Random(int(state)) for state in states)
    elif keys.skip + keys.count > MAX_SOBOL_SAMPLES:
        most = f"{MAX_SOBOL_SAMPLES:,}" + ", with those skipped" * bool(keys.skip)
        raise InputError(f'{place}.count: Sobol gives at most {most}; use method = "random"')
    else:
        sources = _sobol_sources(len(keys.parameters), keys.skip + keys.count, keys.seed)
    parameters = (
        _parameter(
            written,
            given,
            Skipped(source, keys.skip) if keys.skip else source,
            keys.count,
            f"{place}.parameters.{written}",
        )
        for (written, given), source in zip(keys.parameters.items(), sources, strict=True)
    )
    return Axis(name, keys.count, tuple(parameters), method, first=keys.skip)


def _parameter(name: str, table: Any, source: Source, count: int, place: str) -> Parameter:
    if not isinstance(table, Mapping) and key_of(name) in ("model", "order", "frequency"):
        raise InputError(f"{place}: expected a distribution; a fixed {name} belongs {HOMES[SpecKeys]}")
    keys = checked(DistributionKeys, table, place + ".{}")
    if keys.choice is not None:
        if keys.model_fields_set != {"choice"}:
            raise InputError(f"{place}: choice takes no distribution and no bounds")
        (listed,) = list_axis(name, keys.choice, f"{place}.choice").parameters
        return dataclasses.replace(listed, values=Chosen(source, cast(Listed, listed.values), count))
    with at(f"{place}.distribution"):
        distribution = one_of(keys.distribution, BOUNDS, "distribution")
    needed = BOUNDS[distribution]
    if keys.model_fields_set - {"distribution"} != set(needed):
        raise InputError(f"{place}: distribution = {distribution!r} takes just {needed[0]} and {needed[1]}")
    first, second = (finite_constant(getattr(keys, key), f"{place}.{key}") for key in needed)
    with at(place):
        if distribution == "normal" and second.value < 0:
            raise InputError("deviation must not be negative")
        if distribution != "normal" and first.value > second.value:
            raise InputError(
                "low must not be above high"
                + ", and a bare number is in SI units" * (bool(first.written) != bool(second.written))
            )
        if distribution == "log-uniform" and first.value <= 0:
            raise InputError("a log-uniform distribution needs low above 0")
        if distribution == "normal" and "%" in str(keys.deviation) and "%" not in str(keys.mean):
            raise InputError("a deviation in percent is ambiguous: give it in the unit of the mean")
        values = Sampled(source, distribution, (first.value, second.value), count)
        spread = [second] if distribution == "normal" else [first, second]  # a size may be a mean
        warnings = [BETWEEN_GAUGES] if any(value.written == "gauge" for value in spread) else []
        return parameter_of(name, values, [first, second], *warnings)
