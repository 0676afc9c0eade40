"""Twisted pairs: the room that they sweep, and the straight cross-sections whose mean stands for them."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from ..backend import Array, xp
from ..inputs.batch import InputBatch
from ..inputs.declarations import TWISTS
from ..linalg.stacked import sum0


class Pair(NamedTuple):
    signs: Array  # (wire[, point]): +1 and −1 on its two wires, and 0 on the others
    lay: Array
    centre: Array  # x + jy
    spacing: Array

    @property
    def steepness(self) -> Array:
        """t = πs/λ, the tangent of the angle between a wire and the axis."""
        return math.pi * self.spacing / self.lay

    def of_wire(self, values: Array, sign: int = 1) -> Array:
        """One of (wire[, point])."""
        return sum0(xp.where(self.signs == sign, values, 0))


def twisted_pairs(batch: InputBatch) -> list[Pair]:
    pairs = []
    for name in TWISTS[: pair_count(batch)]:
        signs, places = batch[f"{name}_wires"], batch["x"] + 1j * batch["y"]
        across = sum0(signs * places)
        spacing = xp.sqrt(across.real**2 + across.imag**2)
        pairs.append(Pair(signs, batch[f"{name}_lay"], sum0(abs(signs) * places) / 2, spacing))
    return pairs


def pair_count(batch: InputBatch) -> int:
    return sum(f"{name}_lay" in batch for name in TWISTS)


@functools.cache
def turns_for(pairs: int) -> np.ndarray:
    """(cross-section, pair), as angles. Any two pairs meet in each of their nine positions equally often.

    A pair takes 0°, 60° and 120°, and the exchange of its wires gives the rest of the turn.
    """
    digits = next(count for count in itertools.count(1) if (3**count - 1) // 2 >= pairs)
    rows = np.array(list(itertools.product(range(3), repeat=digits)))
    columns = sorted((row for row in rows.tolist() if next(filter(None, row), 0) == 1), key=np.count_nonzero)
    return math.pi / 3 * (rows @ np.transpose(columns[:pairs]) % 3)


def straight(batch: InputBatch) -> InputBatch:
    """Without its twist."""
    values = {name: value for name, value in batch.values.items() if not name.startswith(TWISTS)}
    return InputBatch(values, batch.boundary)


def turned(batch: InputBatch, angles: Array | np.ndarray) -> InputBatch:
    """The straight line in which each pair has turned by its angle."""
    places = batch["x"] + 1j * batch["y"]
    for k, pair in enumerate(twisted_pairs(batch)):
        places = places + abs(pair.signs) * (places - pair.centre) * (xp.exp(1j * angles[k]) - 1)
    return straight(batch).changed(x=places.real, y=places.imag)


def swept(batch: InputBatch, extent: Array) -> tuple[Array, Array]:
    """The centre and the radius of the circle that each wire keeps within."""
    places = batch["x"] + 1j * batch["y"]
    for pair in twisted_pairs(batch):
        places = xp.where(pair.signs != 0, pair.centre, places)
        extent = extent + abs(pair.signs) * pair.spacing / 2
    return places, extent
