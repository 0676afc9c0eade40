"""The nodes for Sommerfeld's integrals, shared by all pairs of wires.

The path has a corner below each singularity. On each leg the nodes are evenly spaced in the middle, and crowd
geometrically and then double-exponentially towards the ends, so the midpoint rule converges geometrically
(Takahasi and Mori, Publ. RIMS 9, 1974).
"""

from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...special.elementary import abs2, angle, times, times_j
from .soil import Decays

BLOCK = 32  # nodes at a time
MOST_NODES = 2**17  # are enough for a line some ten thousand heights wide
TOO_WIDE = "are too wide for the earth's integrals, against their lowest wire or the earth's skin depth"
_STEP, _LEAST_SHARE = 0.4, 0.02
_E_FOLDS = 25.0  # of decay, after which the path ends
_MARGIN = 3.0  # of the parameter, at each end of a leg
_DEEPEST = 40.0  # e-folds of crowding


class Path(NamedTuple):
    """Each is (leg, point)."""

    start: Array
    span: Array
    length: Array  # in units of the integrand's own scale
    before: Array  # e-folds of crowding towards its start
    after: Array
    step: Array
    size: Array  # its number of nodes

    @property
    def nodes(self) -> Array:
        return self.size.sum(axis=0)

    def block(self, first: Array) -> tuple[Array, Array]:
        """λ and its weight, each (node, point). Past a point's last node the weight is 0."""
        node = first + np.arange(BLOCK, dtype=float)[:, None] + xp.zeros_like(self.nodes)
        leg, passed = Path(*(field[0] for field in self)), xp.zeros(())
        for k in range(1, len(self.size)):
            moves = node - passed >= leg.size
            passed = xp.where(moves, passed + leg.size, passed)
            leg = Path(*(xp.where(moves, new[k], old) for new, old in zip(self, leg, strict=True)))
        node, (start, span, length, before, after, step, count) = materialise((node - passed, leg))

        counts = node < count
        t = xp.where(counts, (node + 0.5) * step - before - _MARGIN, 0)
        early, late = materialise((xp.exp(-before - t), xp.exp(t - length - after)))
        tau = t - early + late
        low, high = materialise((xp.exp(-abs(tau)), xp.exp(-abs(tau - length))))
        rising, beyond = xp.where(tau > 0, 1, low) / (1 + low), xp.where(tau > length, 1, high) / (1 + high)
        within = xp.where(tau > length, high, 1) / (1 + high)

        # softplus(τ) − softplus(τ − length), in a form that keeps the digits of a short leg.
        short, stretch = length < 1, xp.expm1(xp.minimum(length, 1))
        along = xp.log1p(xp.where(short, stretch * beyond, (low - high) / (1 + high)))
        along = along + xp.where(short, 0, xp.clip(tau, 0, length))
        slope = (
            xp.where(short, stretch / (1 + stretch), 1 - xp.exp(-length))
            * rising
            * within
            * (1 + early + late)
        )
        return materialise(
            (start + times(along / length, span), times(xp.where(counts, step * slope / length, 0), span))
        )


def path_for(decays: Decays, lowest: Array, widest: Array) -> Path:
    """`lowest` is the least sum of two heights, and `widest` the largest horizontal distance."""
    u, w, below = decays
    scale, tail = 6 * ops.rsqrt(lowest**2 + widest**2), _E_FOLDS / lowest
    under = abs(u.imag), abs(w.imag), abs(below.imag)
    end = xp.sqrt(abs2(u)) + tail
    # A wave that leaks into the earth grows sideways, and brings the far branch point back into play.
    end = xp.where(
        -widest * below.real > xp.maximum(0, lowest * under[2] - _E_FOLDS),
        xp.maximum(end, under[2] + tail),
        end,
    )
    room = xp.minimum(scale / 6, xp.minimum(abs(under[2] - under[0]), abs(under[2] - under[1])) / 4)
    lift = xp.where(below.imag > 0, xp.maximum(room - below.real, 0), 0)  # over that branch point

    inner = [under[0] + 0j, under[1] + 0j, ops.complex(under[2], lift)]
    for k in (0, 1, 0):
        swap = inner[k].real > inner[k + 1].real
        inner[k], inner[k + 1] = (
            xp.where(swap, inner[k + 1], inner[k]),
            xp.where(swap, inner[k], inner[k + 1]),
        )
    corners = materialise(
        xp.stack([0j * end, *(xp.where(one.real < end, one, end) for one in inner), end + 0j])
    )

    nearest = xp.full(corners.shape, np.inf)
    for decay in decays:
        apart = xp.minimum(abs2(corners - times_j(decay)), abs2(corners + times_j(decay)))
        nearest = xp.where(decay == 0, nearest, xp.minimum(nearest, apart))
    span = corners[1:] - corners[:-1]
    there = abs2(span) > 0
    length = materialise(xp.where(there, xp.sqrt(abs2(span)) / scale, 1))
    before, after = (
        1 + xp.clip(xp.log(scale * xp.minimum(length, 1) * ops.rsqrt(ends)), 0, _DEEPEST)
        for ends in (nearest[:-1], nearest[1:])
    )
    # A steep leg passes close by the branch point that it is to clear.
    step = _STEP * xp.maximum(1 - abs(angle(xp.where(there, span, 1))) / (np.pi / 2), _LEAST_SHARE)
    count = xp.where(there, xp.ceil((length + before + after + 2 * _MARGIN) / step), 0)
    return materialise(Path(corners[:-1], span, length, before, after, step, count))
