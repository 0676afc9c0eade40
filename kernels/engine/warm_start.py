"""A root finder seeded by neighbours: each vector lane walks a stretch of a smooth sweep, a point a chunk."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..backend import JAX, Array, active, ops, xp
from ..backend.fusion import FusionPolicy, unhoisted
from ..backend.launcher import Launcher
from ..batching.packing import Arrays, Tile, concatenated, first_of, tile_of
from ..geometry.section import CrossSection
from ..inputs.batch import InputBatch
from ..inputs.declarations import POSITIONS
from ..modes.modes import Roots
from .job import Job
from .kernels import usable_chunk, with_roots
from .root_finder import RootFinder

_FEWEST_WIRES = 5  # with fewer, seeds cost less than putting the points in another order
_FEWEST_STEPS = 3
_LONGEST_STEP = 0.2  # of an input, or for a position of the line's width
_SHARPEST_TURN = 0.5  # of a step. Random samples turn more, and their modes mix however near they lie.
_ROUNDING = 1e-12
_MOST_PADDING = 1.4
_MOST_SETBACKS = 2  # in a tile; each costs more than a chunk


class _Progress(NamedTuple):
    chunk: Array
    outputs: Arrays
    predictor: Any
    follows: Array
    setbacks: Array


@dataclasses.dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WarmStarted(RootFinder):
    blank_predictor: Callable[
        [int, int], Any
    ]  # for so many wires and points: what a chunk leaves to the next
    # From a batch, the last predictor, whether to take seeds from it, and the fusion policy: the roots, their
    # own, and whether all are so clear that their seeds did not matter.
    seeded_roots: Callable[[CrossSection, Any, Array, FusionPolicy], tuple[Roots, Any, Array]]

    def solve_packed(self, launch: Launcher, job: Job, tile: Tile) -> Arrays:
        # A GPU has a lane for every point, and so has NumPy.
        if job.wire_count < _FEWEST_WIRES or active() != JAX or not ops.on_a_cpu():
            return super().solve_packed(launch, job, tile)
        batch, lanes = tile.batch(job.boundary), min(self.chunk_size(job), tile.size)
        kernel = functools.partial(launch, walk_kernel, (job, self))
        if (order := walking_order(batch, lanes)) is None:
            return first_of(kernel(*tile, np.array(False)), batch.points)
        chunks = tile.size // lanes  # in a tile: with its overlaps, the walk may need a second
        found = [
            first_of(
                kernel(*tile_of(batch.subset(part.ravel()), tile.size, lanes), np.array(True)), part.size
            )
            for part in np.split(order, range(chunks, len(order), chunks))
        ]
        _, places = np.unique(order, return_index=True)
        return {name: values.take(places, axis=0) for name, values in concatenated(found).items()}


def walk_kernel(
    job: Job, finder: WarmStarted, values: dict[str, Array], wanted: Array, varies: Array, walks: Array
) -> Arrays:
    """If it `walks`, a chunk is seeded from the last, and afresh if that fails."""
    batch, run = InputBatch(values, job.boundary), finder.run
    lanes = min(finder.chunk_size(job), batch.points)

    def step(now: _Progress) -> _Progress:
        start = now.chunk * lanes
        section, valid = usable_chunk(job.model, run, batch, start * varies, lanes)
        roots, predictor, sound = finder.seeded_roots(section, now.predictor, now.follows, run)
        lost = now.follows & ~sound
        return _Progress(
            xp.where(lost, now.chunk, now.chunk + 1),
            with_roots(job, run, now.outputs, start, section, roots, valid),
            predictor,
            walks & sound & (now.setbacks < _MOST_SETBACKS),
            now.setbacks + lost,
        )

    outputs, predictor = job.blank(batch.points, xp.empty), finder.blank_predictor(batch.wire_count, lanes)
    first = _Progress(xp.int64(0), outputs, predictor, xp.bool(False), xp.int32(0))
    return unhoisted(ops.while_loop(lambda now: now.chunk * lanes < wanted, step, first)).outputs


def walking_order(batch: InputBatch, lanes: int) -> np.ndarray | None:
    """The point of a NumPy batch for each (chunk, lane), or None if too few lie on smooth stretches.

    A lane keeps to one stretch. It overlaps the lane before rather than stand still, which spoils its seeds.
    """
    steps = -(-batch.points // lanes)
    if steps < _FEWEST_STEPS or (starts := _stretches(batch, lanes)) is None:
        return None
    ends = np.r_[starts[1:], batch.points]
    while (shares := -((starts - ends) // steps)).sum() > lanes:
        steps += 1
        if steps * lanes > _MOST_PADDING * batch.points:
            return None
    firsts = np.concatenate([np.arange(start, end, steps) for start, end in zip(starts, ends, strict=True)])
    starts, ends = np.repeat(starts, shares), np.repeat(ends, shares)
    order = np.minimum(
        np.maximum(np.minimum(firsts, ends - steps), starts) + np.arange(steps)[:, None], ends - 1
    )
    return np.pad(order, [(0, 0), (0, lanes - len(firsts))], "edge")


def _stretches(batch: InputBatch, most: int) -> np.ndarray | None:
    """The first point of each run along which every input changes smoothly, or None if they are too many."""
    batch, jumps = batch.compact(), np.zeros(batch.points - 1, bool)
    with np.errstate(all="ignore"):
        for name, value in batch.values.items():
            if value.shape[-1] == 1:
                continue
            scale = (
                np.ptp(batch["x"], axis=0) + np.ptp(batch["y"], axis=0) if name in POSITIONS else abs(value)
            )
            before, after = value[..., :-1], value[..., 1:]
            step = np.where(before == after, 0, (after - before) / scale[..., 1:]).reshape(-1, len(jumps))
            length = abs(step).max(axis=0)
            turns = abs(np.diff(step)).max(axis=0) > _SHARPEST_TURN * length[1:] + _ROUNDING
            jumps |= ~(length <= _LONGEST_STEP) | (np.r_[False, turns] & np.r_[turns, False])
            if jumps.sum() >= most:
                return None
    return np.r_[0, np.flatnonzero(jumps) + 1]
