"""Finding all n modes, by following them from where they are easy to find.

While the wires are electrically thin the system has n roots and no more, so any n independent ones are the
modes, and the quasi-static seeds lead straight to them. Thicker wires and coatings guide further modes, among
which a seed could go astray. There the modes are followed as they are defined: up from a low frequency with
the wires far apart, so that none turns into a further mode of a neighbour, and then as the wires come
together. A thin point that fails, or one in a shield, is followed up in frequency alone.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from ....backend import Array, ops, tree, xp
from ....geometry.section import CrossSection
from ....modes.acceptance import are_distinct, can_be_mode
from ....special.elementary import abs2, times, times_j
from ..translation import Layout, paths_of
from .secant import Polished, polish
from .seeds import Seeds, seeds
from .waves import medium_of, region_of

MAX_LEVELS = 200
_THIN = 0.7  # |u b|, in the medium and in a coating
_SHIELD_SHARE = 0.6  # of its radius, that counts as b
_MISS = 0.15  # how far a root may lie from its forecast, in units of the distance to any further mode
_APART = 2000.0  # radii between the nearest axes
_NEARLY_APART = 1.01  # a spread that is no more than this counts as none
_FINE = 0.1  # the last stretch of the approach, as a share of the spacing, is walked evenly
_WELL_BOUND = 1.2  # |arg u|
_MOST_HARMONICS = 30.0  # that count as crowding one mode
_DEEPEST = -60.0  # the lowest level at which modes are sought
# After a failure the next try is this many times lower in frequency; after a thick seed, just below thin.
_FAILED_DESCENT, _THICK_DESCENT = math.e**2, 1.1
_FIRST_STRIDE, _SHORTEST_STRIDE, _LONGEST_RISE, _LONGEST_APPROACH = 0.3, 3e-4, 2.0, 0.7
# A forecast misses by the square of the stride. The next aims at half the allowed miss, within these factors.
_AIM, _MOST_GROWTH, _FAILED_SHRINK = 0.7, 2.0, 3.0


class _Path(NamedTuple):
    modes: Polished  # the last that were accepted
    anchored: Array  # whether there are any
    level: Array  # theirs, or else the next to try; 0 is the point itself
    detour: Array
    trend: Array  # of ln u with the level
    stride: Array
    active: Array
    first: Seeds  # at the point's own frequency


class _Attempt(NamedTuple):
    """What became of one try at one level."""

    modes: Polished
    guess: Array  # ln u
    thickness: Array  # of the thickest guess
    tried: Array
    thin: Array
    drift: Array  # of ln u from the guess
    miss: Array  # above 1, a root may be another than the one that was followed
    accepted: Array


def _spread_needed(section: CrossSection) -> Array:
    """The factor on all positions after which the wires hardly meet each other's higher harmonics."""
    if section.boundary.encloses:
        return xp.ones(section.omega.shape)
    paths = paths_of(section)
    nearest = xp.where(paths.real, paths.length, np.inf).min(axis=(0, 1))
    return xp.maximum(_APART * section.surface.max(axis=0) / nearest, 1)


def _thickness(section: CrossSection, log_u: Array) -> tuple[Array, Array]:
    """For each mode, the largest |u b| of any region; and how many further modes lie in a unit of ln u."""
    medium, surface = medium_of(section, xp.exp(log_u)[:, None]), section.surface
    outside, coated = xp.sqrt(abs(medium.square)), section.thickness > 0
    inside = functools.reduce(
        xp.maximum,
        (
            xp.sqrt(abs(region_of(layer.material, medium).square)) * (layer.thickness > 0)
            for layer in section.layers
        ),
    )
    if section.boundary.encloses:  # further modes lie about 1.8/radius away in u
        across = outside * section.shield.inner
        thickness = xp.maximum(_SHIELD_SHARE * across, inside * surface).max(axis=1)
        return thickness, 1 + xp.minimum(across[:, 0] ** 2, _MOST_HARMONICS)
    apart = _spread_needed(section) < _NEARLY_APART
    # Further modes differ by a node across a coating, or, where the wires couple, by one around a wire.
    span = xp.where(apart, section.thickness, surface)
    crowding = xp.where(coated, (outside * span) ** 2 / (inside * span + 2), 0)
    crowding = crowding + (1 + xp.where(apart, 0, xp.minimum(outside * surface, _MOST_HARMONICS)))
    thickness = xp.maximum(outside, inside) * surface
    return thickness.max(axis=1), crowding.max(axis=1)


def _detour(section: CrossSection, log_u: Array) -> Array:
    """The length of the leg on which the wires come together. A field that leaks cannot be spread out."""
    bound = (abs(log_u.imag) < _WELL_BOUND).all(axis=0)
    return xp.where(bound, xp.log1p((_spread_needed(section) - 1) / _FINE), 0)


def _section_at(section: CrossSection, level: Array, detour: Array) -> CrossSection:
    """The path: up in frequency with the wires far apart until level −detour, then together until 0."""
    spread = 1 + _FINE * xp.expm1(xp.minimum(-level, detour))
    return section.scaled(frequency=xp.exp(xp.minimum(level + detour, 0)), positions=spread)


def _largest(values: Array, tem: Array) -> Array:
    return xp.where(tem, 0, values).max(axis=0)


def _attempt(
    section: CrossSection, layout: Layout, path: _Path, guess: Array, vectors: Array, tem: Array
) -> _Attempt:
    guessed = _largest(_thickness(section, guess)[0], tem)
    tried = path.active & (path.anchored | (guessed < _THIN))
    modes = polish(section, layout, guess, vectors, tried & ~tem)
    thickness, crowding = _thickness(section, modes.log_u)
    possible = can_be_mode(modes.log_u + 0.5j * math.pi, times_j(xp.exp(modes.log_u)), section.width)
    found = tried & (tem | (modes.converged & possible)).all(axis=0) & are_distinct(modes.vectors)
    thin = xp.maximum(guessed, xp.where(found, _largest(thickness, tem), 0)) < _THIN
    # A mode that has gone from bound to radiating jumps by half a turn of u, and a little more.
    drift = xp.where((guess.imag < -_WELL_BOUND) & (modes.log_u.imag > _WELL_BOUND), 0, modes.log_u - guess)
    miss = _largest(xp.sqrt(abs2(drift)) * crowding, tem) / _MISS
    return _Attempt(
        modes, guess, guessed, tried, thin, drift, miss, found & (thin | (path.anchored & (miss < 1)))
    )


def _descent(section: CrossSection, attempt: _Attempt, tem: Array) -> Array:
    """How far to go down, while there are no modes to follow, to thin wires and a narrow line."""
    across = 1 + _largest(xp.exp(attempt.guess.real), tem) * section.width
    factor = xp.where(attempt.tried, _FAILED_DESCENT * across, _THICK_DESCENT)
    return xp.log(factor * xp.maximum(attempt.thickness / _THIN, 1))


def _next_stride(path: _Path, attempt: _Attempt, climb: Array, rising: Array) -> Array:
    growth = xp.clip(_AIM * ops.rsqrt(attempt.miss), xp.where(attempt.thin, 1, _AIM), _MOST_GROWTH)
    stride = xp.where(attempt.accepted, growth * path.stride, climb / _FAILED_SHRINK)
    return xp.minimum(stride, xp.where(rising, _LONGEST_RISE, _LONGEST_APPROACH))


def _advance(target: CrossSection, layout: Layout, path: _Path, is_first: Array | bool) -> _Path:
    """Try one more level at each active point."""
    leg_end = xp.where(path.level < -path.detour, -path.detour, 0)
    level = xp.where(path.anchored, xp.minimum(path.level + path.stride, leg_end), path.level)
    section, climb = _section_at(target, level, path.detour), level - path.level
    fresh = ops.cond((path.active & ~path.anchored).any(), lambda: seeds(section, layout), lambda: path.first)
    first = _where(is_first, fresh, path.first)
    forecast = path.modes.log_u + times(climb, path.trend), path.modes.vectors
    guess, vectors = _where(path.anchored, forecast, fresh[:2])
    attempt = _attempt(section, layout, path, guess, vectors, first.tem)
    accepted = attempt.accepted

    detour = xp.where(
        is_first & ~attempt.thin, _detour(target, xp.where(first.tem, 0, attempt.guess)), path.detour
    )
    lower = level - (detour - path.detour) - _descent(section, attempt, first.tem)
    level = xp.where(accepted, level, xp.where(path.anchored, path.level, lower))
    stride = _next_stride(path, attempt, climb, level < -detour)
    trend = xp.where(accepted & path.anchored, path.trend + times(1 / climb, attempt.drift), path.trend)
    stuck = xp.where(path.anchored, stride < _SHORTEST_STRIDE, ~(level > _DEEPEST))
    after = _Path(
        modes=_where(accepted, attempt.modes, path.modes),
        anchored=path.anchored | accepted,
        level=level,
        detour=detour,
        trend=xp.where(accepted & (level == -detour), 0, trend),
        stride=xp.where(path.anchored, stride, path.stride),
        active=~stuck & ~(accepted & (level == 0)),
        first=first,
    )
    return _where(path.active, after, path)


def _where(condition: Array | bool, new: Any, old: Any) -> Any:
    return tree.mapped(functools.partial(xp.where, condition), new, old)


def follow(section: CrossSection, layout: Layout) -> tuple[Polished, Seeds, Array]:
    """The modes, the seeds that say which are TEM, and the points at which all were found."""
    count, points = section.x.shape
    values, vectors = xp.zeros((count, points), complex), xp.zeros((count, count, points), complex)
    never, zero = xp.zeros((count, points), bool), xp.zeros(points)
    start = _Path(
        modes=Polished(values, vectors, vectors, xp.zeros((count, 2, points), complex), never),
        anchored=never[0],
        level=zero,
        detour=zero,
        trend=values + 1,
        stride=zero + _FIRST_STRIDE,
        active=~never[0],
        first=Seeds(values, vectors, never),
    )
    path, _ = ops.while_loop(
        lambda state: state[0].active.any() & (state[1] < MAX_LEVELS),
        lambda state: (_advance(section, layout, state[0], state[1] == 0), state[1] + 1),
        (start, 0),
    )
    return path.modes, path.first, path.anchored & (path.level == 0)
