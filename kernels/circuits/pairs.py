"""The impedance and the wave of a pair of conductors, from the matrices of their line."""

from typing import Any

import numpy as np

from ..backend import Array, xp
from ..backend.choice import on_callers_arrays
from .terminations import RETURNS, Terminals


def weights_of(terminals: Terminals, pair: Any, common: bool, name: str = "pair") -> np.ndarray:
    """The currents on the conductors for 1 A: out and back, or else half on each."""
    across = terminals.incidence(name, tuple(pair) if isinstance(pair, list | tuple) else (pair,))  # type: ignore[arg-type]
    if not common:
        return across
    if np.count_nonzero(across) < 2:
        which = (
            f"the {terminals.reference}" if terminals.reference in RETURNS else f"wire {terminals.reference}"
        )
        raise ValueError(
            f"{name}: a common current returns on the reference, and {which} is both that and one of the "
            "pair. It needs a ground, a shield, or another wire as the reference"
        )
    return abs(across) / 2


def across_of(terminals: Terminals, pair: Any) -> np.ndarray:
    """The voltages of the conductors for 1 V between the two, with all other wires midway."""
    currents = weights_of(terminals, pair, False)
    return (currents + currents.sum()) / 2


@on_callers_arrays()
def gamma_for(currents: np.ndarray, voltages: np.ndarray, series: Array, shunt: Array) -> Array:
    loop, across = (
        xp.einsum("k,...kj,j->...", one, matrix, one)
        for one, matrix in ((currents, series), (voltages, shunt))
    )
    gamma = xp.sqrt(loop * across)
    return xp.where(gamma.real + gamma.imag < 0, -gamma, gamma)  # a lossless one is on the cut


@on_callers_arrays()
def impedance_for(weights: np.ndarray, matrix: Array) -> Array:
    """An infinite matrix, as at 0 Hz, gives infinity."""
    infinite = xp.isinf(matrix).any(axis=(-2, -1))
    finite = xp.where(infinite[..., None, None], 0, matrix)
    return xp.where(infinite, np.inf, xp.einsum("k,...kj,j->...", weights, finite, weights))
