"""Whether a series can be trusted: what its last two terms would change must be well within the tolerance.

`nodes` are quantities (interval, node, …), and `last` their series' last terms (interval, 2, …).
"""

from typing import Any, cast

import numpy as np

from ..backend import ops
from ..batching.packing import Arrays
from ..constants import LOSS_FLOOR
from .quantities import VELOCITY

# Of the tolerance. The rest is for the nodes' own errors, and for a narrow feature between two of them.
SHARE = 1 / 8
_LEAST_GAP = (
    1 / 30
)  # a solver's currents are off by its tolerance over the gap, which is allowed down to this
_SURE_SIGN = 0.01  # of Im g, that its error may be


def _everywhere(holds: np.ndarray) -> Any:
    return holds.reshape(len(holds), -1).all(axis=1)


def _size(last: np.ndarray) -> np.ndarray:
    return abs(last).sum(axis=1, keepdims=True)


def relative_gaps(g: np.ndarray) -> np.ndarray:
    """From each root to the nearest other. TEM modes have no roots to tell apart."""
    gaps = abs(g[..., None] - g[..., None, :]) + np.diag(np.full(g.shape[-1], np.inf))
    return np.where(g == 0, 1, gaps.min(axis=-1) / abs(g))


def _roots_hold(g: np.ndarray, change: np.ndarray, nodes: Arrays, last: Arrays, aim: float) -> np.ndarray:
    """g, γ and α, where each of the two terms changes g by `change`: (interval, 2, node, mode)."""
    gamma = np.sqrt(g**2 + nodes["gamma0_squared"][..., None])
    of_gamma = (g[:, None] * change + last["gamma0_squared"][..., None, None] / 2) / gamma[:, None]
    error, of_loss, of_sheet = (abs(one).sum(axis=1) for one in (of_gamma, of_gamma.real, change.imag))
    holds = (
        (abs(change).sum(axis=1) <= aim * abs(g))
        & (error <= aim * abs(gamma))
        & (of_loss <= aim * gamma.real)
    )
    return _everywhere(holds & (of_sheet <= _SURE_SIGN * abs(g.imag)))


def modes_hold(nodes: Arrays, last: Arrays, aim: float) -> np.ndarray:
    """Of modes that were followed. None may change its sheet."""
    g, ends = (
        nodes["g"],
        {name: nodes[name][:, ::4] for name in ("g", "gamma0_squared")},
    )  # sizes change slowly
    holds = _everywhere((g.imag < 0) == (g[:, :1].imag < 0))
    holds = holds & _roots_hold(ends["g"], last["g"][:, :, None], ends, last, aim)
    gaps = relative_gaps(ends["g"]).min(axis=1).clip(_LEAST_GAP, 1)
    holds = holds & _everywhere(np.linalg.norm(last["currents"], axis=-1).sum(axis=1) * gaps <= aim)
    if VELOCITY in nodes:
        holds = holds & _everywhere(_size(last[VELOCITY]) <= aim * abs(nodes[VELOCITY]))
    return holds


def matrices_hold(nodes: Arrays, last: Arrays, aim: float) -> np.ndarray:
    """At a multiple root no first-order formula serves, so the changed matrices are diagonalised."""
    nodes = {name: nodes[name][:, ::4] for name in ("currents", "gamma0_squared")}
    matrices, terms = np.nan_to_num(nodes["currents"]).mT, np.nan_to_num(last["currents"]).mT[:, :, None]
    g, columns = cast(Any, np.linalg.eig(matrices))
    moves = np.linalg.eigvals(matrices[:, None] + terms)[..., None, :] - g[:, None, ..., None]
    change = np.take_along_axis(moves, abs(moves).argmin(axis=-1)[..., None], -1)[..., 0]
    # Over the gap between two modes, this is how much of one goes into the other's currents.
    moved = terms @ columns[:, None]
    mixing = abs(ops.solve(columns.repeat(2, axis=0).reshape(moved.shape), moved)).sum(axis=1)
    allowed = aim * np.maximum(abs(g[..., None]), abs(g[..., None, :]))
    return _everywhere(g.imag > 0) & _everywhere(mixing <= allowed) & _roots_hold(g, change, nodes, last, aim)


def line_holds(nodes: Arrays, last: Arrays, frequency: np.ndarray, aim: float) -> np.ndarray:
    """Each entry of R, L, G and C, against the diagonal ones of its row and its column."""
    holds = np.ones(len(frequency), bool)
    for name, omega in (("series", 2 * np.pi * frequency[..., None]), ("shunt", 2 * np.pi)):
        diagonal = np.diagonal(nodes[name], axis1=-2, axis2=-1)
        loss = abs(diagonal.real) + LOSS_FLOOR * omega * abs(diagonal.imag)
        for size, terms in ((loss, last[name].real), (abs(diagonal.imag), last[name].imag)):
            least = np.sqrt(size.min(axis=1, keepdims=True))
            holds = holds & _everywhere(_size(terms) <= aim * least[..., None] * least[..., None, :])
    return holds
