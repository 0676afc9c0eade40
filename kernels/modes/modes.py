"""`Modes`, the result of a solve, and the conventions that every model's roots are put into."""

import functools
import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..backend import Array, ops, pytree, xp
from ..backend.fusion import materialise
from ..linalg.stacked import fold
from ..special import elementary
from ..special.elementary import abs2, times
from .propagation import Propagation
from .status import Status

PLACEHOLDER_ROOT = (
    0.01 + 0.02j
)  # stands for the g or γ of a mode that has none, where NaN would spoil a gradient
_WRITTEN_OUT = 4  # modes or wires: up to here a chain of `where` beats a gather


class Roots(NamedTuple):
    """A model's modes, in any order and with currents of any scale."""

    g: Array  # (mode, point); exactly 0 for a TEM mode
    currents: Array  # (mode, wire, point)
    status: Array  # (mode, point): SOLVED, NOT_CONVERGED or NO_SUCH_MODE
    too_coarse: Array | None = None  # (point,): they were found, but need a higher order


@pytree
@dataclass(frozen=True)
class Modes(Propagation):
    """The modes at each point, by falling |g|. Values are NaN unless the status is solved or leaky.

    >>> modes = ws.solve(1e9, ws.Wires(x=[0, 0.05], radius=5e-4, material="copper"))
    >>> print(*(f"{one:.4f}" for one in modes.attenuation_db))
    0.0414 0.0154
    """

    gamma: Array  # (..., mode): α + jβ in 1/m, with α ≥ 0
    g: Array  # (..., mode): the radial wavenumber in 1/m
    currents: Array  # (..., mode, wire): 2-norm 1, and the leading entry real and positive
    status: Array  # (..., mode): a `Status`
    group_velocity: Array | None = None  # (..., mode): dω/dβ in m/s, if asked for
    _frequency: Array | None = field(default=None, kw_only=True, repr=False)  # (..., 1)

    def _frequencies(self) -> Array:
        if self._frequency is None:
            raise ValueError("these modes do not know their frequency: take them from ws.solve or ws.open")
        return self._frequency

    @property
    def radial_reach(self) -> Array:
        """1 / Im g in m, over which the far field falls by e. It is inf for a TEM or a leaky mode."""
        return self._derived("radial_reach")

    @property
    def net_current_share(self) -> Array:
        """|ΣI| / Σ|I|: 0 for a balanced mode, and near 1 for the surface wave."""
        return self._derived("net_current_share")


def has_values(status: Array) -> Array:
    return (status == Status.SOLVED) | (status == Status.LEAKY)


def unsolved_points(status: np.ndarray) -> np.ndarray:
    """The indices of the points, along the first axis, at which something did not converge."""
    if status.max(initial=0) < Status.NOT_CONVERGED:
        return np.zeros(0, int)
    return np.unique(np.flatnonzero(status == Status.NOT_CONVERGED.value) // math.prod(status.shape[1:]))


def _pick(options: Array, index: Array) -> Array:
    """options[index[..., p], ..., p] at each point p."""
    if len(options) > _WRITTEN_OUT:
        shape = np.broadcast_shapes(index.shape, options.shape[1:])
        padding = (1,) * (len(shape) + 1 - options.ndim)
        options = options.reshape(len(options), *padding, *options.shape[1:])
        index = xp.broadcast_to(index, shape)[None]
        return ops.pick(options, index)[0]
    chosen = xp.broadcast_to(options[0], np.broadcast_shapes(index.shape, options.shape[1:]))
    for k in range(1, len(options)):
        chosen = xp.where(index == k, options[k], chosen)
    return chosen


_over_first_axis = functools.partial(fold, written_out=_WRITTEN_OUT)


def _counting(count: int, ndim: int) -> np.ndarray:
    return np.arange(count, dtype=np.int32).reshape(-1, *[1] * (ndim - 1))


def leading_wire(currents: Array) -> Array:
    """For currents with the wire first, the first wire that carries more than half the largest."""
    power = abs2(currents)
    strong = power > 0.25 * _over_first_axis(xp.maximum, power)
    last = len(currents) - 1
    return _over_first_axis(xp.minimum, xp.where(strong, _counting(last + 1, currents.ndim), last))


def _normalised(currents: Array) -> Array:
    """Takes and gives (wire, mode, point)."""
    currents = materialise(currents)
    wire = materialise(leading_wire(currents))
    leading = materialise(_pick(currents, wire))
    length = xp.sqrt(_over_first_axis(xp.add, abs2(currents))) * xp.sqrt(abs2(leading))
    turned = currents * materialise(times(1 / length, leading.conj()))
    return ops.complex(turned.real, xp.where(_counting(len(currents), 3) == wire, 0, turned.imag))


def _falling_order(key: Array) -> Array:
    """Which mode comes m-th, by counting: a sort would not vectorise."""
    mode = _counting(len(key), 3)
    ahead = (key[:, None] > key[None]) | ((key[:, None] == key[None]) & (mode < mode.swapaxes(0, 1)))
    rank = materialise(_over_first_axis(xp.add, ahead.astype(np.int32)))
    return _over_first_axis(xp.add, xp.where(rank[:, None] == mode.swapaxes(0, 1), mode, 0))


def finish(gamma0_squared: Array, roots: Roots, valid: Array, group_velocity: Array | None = None) -> Modes:
    """Sort and normalise a batch of roots, add γ (eq. 2), and put the point first."""
    gamma = materialise(elementary.sqrt(roots.g * roots.g + gamma0_squared))
    currents = materialise(xp.swapaxes(_normalised(xp.swapaxes(roots.currents, 0, 1)), 0, 1))
    finite = (abs2(gamma) < np.inf) & (abs2(currents[:, 0]) < np.inf)
    status = roots.status.astype(np.int32)
    status = xp.where((status == Status.SOLVED) & ~finite, Status.NOT_CONVERGED.value, status)
    status = xp.where((status == Status.SOLVED) & (roots.g.imag < 0), Status.LEAKY.value, status)
    status = materialise(xp.where(valid, status, Status.INVALID_POINT.value))

    order = materialise(_falling_order(materialise(xp.where(has_values(status), abs2(roots.g), -status))))
    status = materialise(_pick(status, order))
    known, unknown = has_values(status), complex(np.nan, np.nan)
    return Modes(
        gamma=xp.where(known, _pick(gamma, order), unknown).T,
        g=xp.where(known, _pick(roots.g, order), unknown).T,
        currents=xp.where(known[:, None], _pick(currents, order[:, None]), unknown).transpose(2, 0, 1),
        status=status.astype(np.uint8).T,
        group_velocity=None if group_velocity is None else _pick(group_velocity, order).T,
    )
