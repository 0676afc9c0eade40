"""The earth's two integrals for every pair of wires, at any u. With u1² = λ² + u² and u2² = λ² + ue²,

S1 = 2 ∫ exp(−u1 H) cos(λx) / (u1 + u2) dλ        S2 = the same with n² u1 + u2 below
"""

import math
from typing import NamedTuple

import numpy as np

from ...backend import Array, custom_jvp, ops, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...special import elementary
from ...special.elementary import reciprocal, times, times_j
from .quadrature import BLOCK, MOST_NODES, Path, path_for
from .soil import Decays, Soil


class _Arguments(NamedTuple):
    height: Array  # (wire, point)
    of_row: Array  # x
    of_column: Array
    square: Array  # u²
    below: Array
    contrast: Array


def _summed(path: Path, given: _Arguments) -> Array:
    """(S1 or S2, wire, wire, point), with exp(jλx) for 2 cos(λx). It parts into a factor for each wire."""

    def add_block(block: Array, total: Array) -> Array:
        at, weight = path.block(BLOCK * block)
        air = materialise(elementary.sqrt(at * at + given.square))
        earth = materialise(
            elementary.sqrt(given.below - times_j(at)) * elementary.sqrt(given.below + times_j(at))
        )
        kernels = xp.stack([reciprocal(air + earth), reciprocal(given.contrast * air + earth)])
        kernels = materialise(xp.where(weight == 0, 0, weight * kernels))
        places = xp.stack([given.of_row, -given.of_column])[:, None]
        exponent = times(places, times_j(at)[:, None]) - times(given.height, air[:, None])
        rows, columns = materialise(xp.where(weight[:, None] == 0, 0, elementary.exp(materialise(exponent))))
        weighted = materialise(xp.swapaxes(kernels, 0, 1)[:, :, None] * rows[:, None])
        return total + (weighted[:, :, :, None] * columns[:, None, None]).sum(axis=0)

    blocks = xp.ceil(path.nodes.max() / BLOCK).astype(int)
    return ops.fori_loop(0, blocks, add_block, xp.zeros((2, len(given.height), *given.height.shape), complex))


def _integrated_jvp(
    primals: tuple[Path, _Arguments], tangents: tuple[Path, _Arguments]
) -> tuple[Array, Array]:
    """A loop of unknown length has no reverse mode.

    But each entry depends on five numbers, so take those slopes.
    """
    (path, given), change = primals, tangents[1]

    def slope(which: Array) -> tuple[Array, Array]:
        unit = _Arguments(
            *(xp.full_like(value, which == k) for value, k in zip(given, (0, 1, -1, 2, 3, 4), strict=True))
        )
        return ops.jvp(lambda given: _summed(path, given), (given,), (unit,))

    values, slopes = ops.map(slope, xp.arange(5))
    moves = (
        (change.height[:, None] + change.height[None]) / 2,
        change.of_row[:, None] - change.of_column[None],
        *change[3:],
    )
    return values[0], sum((one * move for one, move in zip(slopes, moves, strict=True)), xp.zeros(()))


_integrated = custom_jvp(_integrated_jvp)(_summed)


def along_the_path(section: CrossSection, soil: Soil, decays: Decays, wanted: Array | bool = True) -> Array:
    """(S1 or S2, wire, wire, point) where Re w > 0. It is NaN where the line is too wide for the nodes."""
    left, right = ops.stop_gradient((section.x.min(axis=0), section.x.max(axis=0)))
    path = path_for(*ops.stop_gradient((decays, 2 * section.y.min(axis=0), right - left)))
    possible = path.nodes <= MOST_NODES
    x = section.x - (left + right) / 2
    given = _Arguments(section.y, x, x, decays.u * decays.u, decays.below, soil.contrast)
    halves = _integrated(path._replace(size=xp.where(wanted & possible, path.size, 0)), given)
    return materialise(xp.where(possible, halves + xp.swapaxes(halves, 1, 2), np.nan))


def of_the_pole(section: CrossSection, soil: Soil, w: Array) -> Array:
    """What S2 gains where Re w < 0, as the pole has then crossed the path."""
    fall = times(section.y[:, None] + section.y[None], -soil.pole)
    across = times(section.x[:, None] - section.x[None], xp.where(w.real < 0, w, 0))
    residue = times(2 * math.pi, soil.pole * soil.contrast) * reciprocal((soil.contrast**2 - 1) * w)
    return xp.where(w.real < 0, residue, 0) * (elementary.exp(fall + across) + elementary.exp(fall - across))
