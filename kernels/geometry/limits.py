"""Bounds beyond which a point is solved all the same, but gets a warning."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..backend import NUMPY, Array, using, xp
from ..constants import EPS0
from ..inputs.batch import InputBatch
from ..inputs.declarations import INPUTS, PER_WIRE, Usual, spoken
from ..linalg.stacked import all0, fold
from .section import CrossSection
from .validity import can_exist

_ON_THE_LIMIT = 1 + 1e-9  # a point that is on a limit but for rounding is within it
_WORDED_POINTS = 2**14  # of those beyond one limit: the worst of so many gives the warning its numbers

Keep = Callable[[Any], Any]  # `materialise` gives each limit a loop of its own, which pays for several wires


class Limit(NamedTuple):
    # (member, point), above 1 where it is passed. A member is a wire, a pair or the line.
    excess: Callable[[CrossSection], Any]
    # What to say of one member at one point. {place}, {model} and {full_wave} are filled in later.
    message: Callable[[CrossSection, int], str]
    inputs: tuple[str, ...]  # those whose axes are worth naming as the place


def _usual(usual: Usual) -> Limit:
    """For all the inputs that may be mistaken in this way. Its members are those of each in turn."""
    names = tuple(name for name, declared in INPUTS.items() if declared.usual is usual)

    def members(section: CrossSection) -> list[tuple[str, Any]]:
        batch = section.batch
        return [
            (name, batch[name] if name in PER_WIRE else batch[name][None])
            for name in names
            if name in batch.values
        ]

    def message(section: CrossSection, member: int) -> str:
        each = [(name, *one) for name, values in members(section) for one in enumerate(values)]
        name, wire, value = each[member]
        far = "as much as" if usual.is_upper else "only"
        return f"{spoken(name, wire)} is {far} {value:.5g}{{place}}: {usual.hint}"

    def excess(section: CrossSection) -> Any:
        values = [values for _, values in members(section)]
        if not values:
            return section.radius[:0]
        points = np.broadcast_shapes(*(one.shape[1:] for one in values))
        value = xp.concatenate([xp.broadcast_to(one, (len(one), *points)) for one in values])
        value = xp.where(value == np.inf, usual.limit, value)  # which is no slip
        return value / usual.limit if usual.is_upper else usual.limit / value

    return Limit(excess, message, names)


def _least_permittivity(section: CrossSection) -> Any:
    least = section.medium.admittivity.imag
    for layer in section.cables.layers:
        least = xp.minimum(least, fold(xp.minimum, layer.material.admittivity.imag))
    return least / (section.omega * EPS0)


def _faster_than_light(section: CrossSection, _: int) -> str:
    return (
        f"causal insulation has a permittivity of {_least_permittivity(section):.3g} at "
        f"{section.omega / math.tau:.4g} Hz{{place}}, which is below a vacuum's: so high a loss tangent "
        "cannot hold over so wide a band. Give values that were measured nearer that frequency"
    )


USUAL_INPUTS = (
    *map(_usual, dict.fromkeys(one.usual for one in INPUTS.values() if one.usual)),
    Limit(
        lambda section: (
            1 / _least_permittivity(section)[None] if section.has_causal_insulation else section.radius[:0]
        ),
        _faster_than_light,
        (),
    ),
)


def range_flags(limits: Sequence[Limit], section: CrossSection, keep: Keep = lambda excess: excess) -> Array:
    """For each point, a bit for each limit that it passes. In a kernel this costs next to nothing."""
    flags = xp.zeros(section.omega.shape, np.int32)
    for bit, limit in enumerate(limits):
        if len(excess := limit.excess(section)):
            flags = flags + xp.where(all0(keep(excess) <= _ON_THE_LIMIT), 0, 1 << bit).astype(np.int32)
    return flags.astype(np.uint32)


def flagged_points(flags: np.ndarray) -> np.ndarray:
    """An even sample of the points beyond each limit."""
    raised, samples = int(np.bitwise_or.reduce(flags, initial=0)), [np.zeros(0, int)]
    for bit in range(raised.bit_length()):
        if raised >> bit & 1:
            points = np.flatnonzero((flags & (1 << bit)) != 0)
            samples.append(
                points[np.linspace(0, len(points) - 1, min(len(points), _WORDED_POINTS), dtype=int)]
            )
    return np.concatenate(samples)


def passed_limits(limits: Sequence[Limit], batch: InputBatch) -> Iterator[tuple[Limit, int, str, int]]:
    """Each limit that a point of a NumPy batch passes, with the worst that can exist and its message.

    Last comes the number of points that are beyond it, whether or not they can exist.
    """
    for limit in limits:
        worst, found, count = _ON_THE_LIMIT, None, 0
        for start, whole in batch.blocks():
            block = whole.compact()
            with using(NUMPY):
                excess = limit.excess(CrossSection(block))
                count = count + np.broadcast_to((excess > _ON_THE_LIMIT).any(axis=0), whole.points).sum()
                if (excess > worst).any():
                    excess = np.where(can_exist(block) & (excess > worst), excess, 0)
                    if excess.any():
                        member, point = np.unravel_index(excess.argmax(), excess.shape)
                        worst, found = excess.max(), (start + int(point), int(member))
        if found:
            with using(NUMPY):
                message = limit.message(CrossSection(batch.at(found[0])), found[1])
            yield limit, found[0], message, int(count)
