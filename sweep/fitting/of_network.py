"""Fitting S-parameters: first the line's waves, which leads near the answer from anywhere, and then those."""

import dataclasses
import functools
import itertools
from collections.abc import Callable

import numpy as np

from ..design.search import scan_of
from ..export.length_of_line import line_of
from ..kernels.circuits.parameters import LineParameters
from ..spec import Spec
from .estimate import Curves, Estimate, best_of, estimate
from .network import Network
from .waves import unwrapped_phases, waves_of

LENGTH = "length"  # the name of the parameter, if it is free
_ROUGH_FREQUENCIES = 20
_ROUGH_PRECISION, _ROUGH_STEPS = 1e-4, 25
_HOPELESS = 10  # times the least cost of a rough fit
_MARGIN = 1.3  # on the delays that the scan meets
_MOST_CORNERS = 32
_NUDGE = 1e-3  # of a step between two lines, so that the phase of a long one hardly turns in it


def _with_matrices(line: LineParameters, changed: Callable[[np.ndarray], np.ndarray]) -> LineParameters:
    R, L, G, C = (changed(np.asarray(getattr(line, name))) for name in "RLGC")
    return dataclasses.replace(line, R=R, L=L, G=G, C=C)


@dataclasses.dataclass(frozen=True)
class NetworkFit:
    spec: Spec
    network: Network
    length: float | None
    backend: str

    def lines(self, places: np.ndarray, frequency: np.ndarray) -> tuple[LineParameters, np.ndarray]:
        """(set, frequency), and their lengths (set, 1)."""
        fixed = self.spec.values_at(dict.fromkeys((axis.name for axis in self.spec.axes), 0))
        values = self.spec.with_free(fixed, places.T[..., None]) | {"frequency": frequency}
        line = line_of(self.spec, values, self.spec.reference, self.backend)
        shape = (len(places), len(frequency), *np.shape(line.R)[-2:])
        line = _with_matrices(line, lambda matrix: np.broadcast_to(matrix, shape))
        return line, np.broadcast_to(values[LENGTH] if self.length is None else self.length, (len(places), 1))

    def scattering(self, stencil: np.ndarray) -> np.ndarray:
        """At the first place, and on the tangents from there at the others."""
        line, length = self.lines(stencil, self.network.frequency)

        def nudged(values: np.ndarray) -> np.ndarray:
            return np.concatenate([values[:1], values[0] + _NUDGE * (values[1:] - values[0])])

        line = _with_matrices(line, nudged)
        found = np.asarray(line.s_parameters(nudged(length), self.network.port_impedance))
        return np.concatenate([found[:1], found[0] + (found[1:] - found[0]) / _NUDGE])

    def curves(self, place: np.ndarray) -> Curves:
        """By the file's own numbers of the ports, from the first near end on."""
        ports = self.network.ports
        names = [f"S{to}{',' * (len(ports) > 9)}{source}" for source in ports for to in ports]
        measured, fitted = (
            dict(zip(names, one.T.reshape(len(names), -1), strict=True))
            for one in (self.network.scattering, self.scattering(place[None])[0])
        )
        return Curves(self.network.frequency, measured, fitted)

    def _residuals(self, stencil: np.ndarray) -> np.ndarray:
        misses = self.scattering(stencil) - self.network.scattering
        return misses.reshape(*misses.shape[:2], -1).view(float)

    def estimates(self) -> list[Estimate]:
        """One for each delay that the frequencies allow, the best first; none if no line can exist."""
        rough = _RoughFit(self)
        found = (estimate(self._residuals, start) for start in rough.starts())
        return sorted(found, key=lambda one: one.cost)


class _RoughFit:
    """At a few frequencies, each with the weight of what has passed the line."""

    def __init__(self, fit: NetworkFit) -> None:
        self._fit, self._waves = fit, waves_of(fit.network)
        weights = np.minimum(abs(self._waves.passage), 1) ** 2
        running = np.cumsum(np.sqrt(weights.max(axis=1)) + 1e-9)
        self._some = np.unique(np.searchsorted(running, np.linspace(0, running[-1], _ROUGH_FREQUENCIES)))
        self._weights = weights[self._some] / weights.max() + 1e-12
        self._solved = functools.cache(self._solve)

    def _solve(self, key: bytes) -> tuple[np.ndarray, np.ndarray]:
        """γℓ, by rising delay, and the characteristic impedance."""
        places = np.frombuffer(key).reshape(-1, len(self._fit.spec.free))
        line, length = self._fit.lines(places, self._fit.network.frequency[self._some])
        gamma = np.asarray(line.gamma) * length[..., None]
        return np.take_along_axis(gamma, gamma.imag.argsort(), -1), np.asarray(line.characteristic_impedance)

    def starts(self) -> list[np.ndarray]:
        count, frequency = len(self._fit.spec.free), self._fit.network.frequency
        corners = list(itertools.islice(itertools.product((0.0, 1.0), repeat=count), _MOST_CORNERS))
        scan = np.concatenate([scan_of(count), corners])
        delays = self._solved(scan.tobytes())[0][:, -1].imag / (2 * np.pi * frequency[self._some[-1]])
        if not np.isfinite(delays).any():
            return []
        phases = unwrapped_phases(
            frequency, self._waves.passage, np.nanmin(delays) / _MARGIN, np.nanmax(delays) * _MARGIN
        )
        found = [self._estimate(phase[self._some], scan) for phase in phases]
        return [one.place for one in found if one.cost <= _HOPELESS * min(other.cost for other in found)]

    def _estimate(self, phase: np.ndarray, scan: np.ndarray) -> Estimate:
        order = np.argsort(phase[-1] - phase[0])
        passage, weights = self._waves.passage[self._some][:, order], self._weights[:, order]
        measured = -np.log(abs(passage) + 1e-300) + 1j * phase[:, order]
        impedance = self._waves.impedance[self._some]
        # A line shows nothing of its impedance where it is a whole number of half waves long.
        of_impedance = abs(1 - passage**2).min(axis=1).clip(0, 1) / abs(impedance).max(axis=(1, 2))

        def turns_at(places: np.ndarray) -> np.ndarray:
            ahead = (self._solved(places.tobytes())[0] - measured).imag
            return (
                np.sum(weights**2 * ahead, axis=1, keepdims=True) / np.sum(weights**2, axis=0) / (2 * np.pi)
            )

        def residuals(places: np.ndarray, turns: np.ndarray | None = None, of_phase: float = 1) -> np.ndarray:
            gamma, own = self._solved(places.tobytes())
            misses = weights * (
                gamma - measured - 2j * np.pi * (turns_at(places) if turns is None else turns)
            )
            others = (of_impedance[:, None, None] * (own - impedance)).reshape(*own.shape[:2], -1)
            return np.concatenate([misses.real, of_phase * misses.imag, others.real, others.imag], axis=-1)

        # At first the delay counts no more than the rest, and only its slope does.
        relative = functools.partial(residuals, of_phase=1 / max(np.ptp(phase), 1))
        place = best_of(relative, scan)
        assert place is not None
        for stage in (relative, residuals):
            place = estimate(stage, place, _ROUGH_PRECISION, _ROUGH_STEPS).place
        whole = functools.partial(residuals, turns=turns_at(place[None]).round())
        return estimate(whole, place, _ROUGH_PRECISION, _ROUGH_STEPS)
