"""The exact response of a bundle of touching strands, each of which is a wire with harmonics of its own.

Lengths are in radii of a strand, and amplitudes in the units of the multipole model. A field of one harmonic
keeps the bundle's symmetry, which leaves a sixth of the unknowns or fewer.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..backend import Array, numpy_has, ops, xp
from ..geometry.cables import EQUIVALENT_RADII, places_of_strands
from ..linalg.elimination import definite_solve
from ..linalg.stacked import identity, take

STRAND_ORDER = 4  # which leaves 0.07 % of the resistance
_FAR = 16.0  # the radius at which a line source's potential is 0, beyond every strand


class _System(NamedTuple):
    coupling: np.ndarray  # from what leaves the strands to what arrives at them
    orders: np.ndarray  # of each unknown
    incident: np.ndarray


def _at_strands(weights: np.ndarray) -> np.ndarray:
    """From the coefficients of a power series about each, (strand, power, …), to (unknown, …)."""
    scaled = np.sqrt(np.maximum(np.arange(STRAND_ORDER + 1), 1))[:, None] * weights
    return np.concatenate([scaled.real, -scaled.imag[:, 1:]], axis=1).reshape(-1, weights.shape[-1])


def _coupling(places: np.ndarray) -> np.ndarray:
    """A strand's unknowns are its current, its cosines and then its sines."""
    others = ~np.eye(len(places), dtype=bool)
    offsets = np.where(others, places[:, None] - places, 1)
    series = np.zeros((len(places), STRAND_ORDER + 1, len(places), STRAND_ORDER + 1), complex)
    series[:, 0, :, 0] = np.log(_FAR / abs(offsets))
    for power, order in list(np.ndindex(STRAND_ORDER + 1, STRAND_ORDER + 1))[1:]:
        factor = math.comb(order + power - 1, power) / order**0.5 if order else 1 / power
        series[:, power, :, order] = others * (-1) ** power * factor / offsets ** (power + order)
    both = np.concatenate([series, 1j * series[..., 1:]], axis=-1)
    return _at_strands(both.reshape(*both.shape[:2], -1))


@functools.cache
def _system(count: int, harmonic: int) -> _System:
    places, powers = places_of_strands(count), np.arange(STRAND_ORDER + 1)
    orders = np.tile(np.r_[powers, powers[1:]], count)
    binomials = np.array([math.comb(harmonic, power) for power in powers])
    series = (
        binomials * places[:, None] ** np.maximum(harmonic - powers, 0) / EQUIVALENT_RADII[count] ** harmonic
    )
    coupling, incident = _coupling(places), _at_strands(series[..., None])[:, 0] / max(harmonic, 1) ** 0.5

    def of_each_order(vectors: np.ndarray) -> list[np.ndarray]:
        factors = [
            np.linalg.svd((orders == order)[:, None] * vectors, full_matrices=False) for order in powers
        ]
        return [directions[:, sizes > 1e-9] for directions, sizes, _ in factors]

    # Whatever the strands are made of, their answer lies among the fields that rounds of scattering reach.
    bases, size = of_each_order(incident[:, None]), 0
    while size < (size := (basis := np.hstack(bases)).shape[1]):
        bases = of_each_order(np.hstack([basis, coupling @ basis]))
    return _System(
        basis.T @ coupling @ basis, np.repeat(powers, [one.shape[1] for one in bases]), basis.T @ incident
    )


def _by_lapack(matrix: Array, right: Array) -> Array:
    return xp.moveaxis(ops.solve(xp.moveaxis(matrix, -1, 0), xp.moveaxis(right, -1, 0)), 0, -1)


_solve = numpy_has(_by_lapack)(definite_solve)  # a fused kernel cannot call LAPACK


def _outgoing(system: _System, penetrations: Array) -> Array:
    """(unknown, point). At order 0 the incident field is less the strands' voltage."""
    round_ = (system.orders == 0)[:, None]
    own = take(penetrations, system.orders)
    diagonal, factor = xp.where(round_, own, 1 + own), xp.where(round_, 1, 1 - own)
    matrix = diagonal[:, None] * identity(len(own)) + factor[:, None] * system.coupling[..., None]
    return _solve(matrix, -(factor * system.incident[:, None])[:, None])[:, 0]


def penetrations_of(count: int, strand: Array) -> Array:
    """1/ρ0, 1/ρ1 and 2/ρ2 on the equivalent radius, (3, point), from those of a strand up to its order."""
    system = _system(count, 0)
    outgoing = _outgoing(system, strand)
    # As the mean over the strands, since towards DC their own part would swamp the rest.
    mean, current = (
        (weights[:, None] * outgoing).sum(axis=0)
        for weights in (system.incident @ system.coupling, system.incident)
    )
    found = [(strand[0] + mean / current) / count - math.log(_FAR / EQUIVALENT_RADII[count])]
    for system in (_system(count, 1), _system(count, 2)):
        reflection = (system.incident[:, None] * _outgoing(system, strand)).sum(axis=0)
        found.append((1 + reflection) / (1 - reflection))
    return xp.stack(found)
