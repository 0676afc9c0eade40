"""Finding all n modes, by following them from where they are easy to find.

While the wires are electrically thin the system has n roots and no more, so any n independent ones are the
modes, and the quasi-static seeds lead straight to them. Thicker wires and coatings guide further modes, among
which a seed could go astray. There the modes are followed as they are defined: up from a low frequency with
the wires far apart, so that none turns into a further mode of a neighbour, and then as the wires come
together. A thin point that fails, or one in a shield, is followed up in frequency alone.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ....backend import Array, ops, xp
from ....conductors.waves import medium_of, region_of
from ....geometry.section import CrossSection
from ....linalg.pencils import applied, dot
from ....linalg.stacked import where
from ....modes.acceptance import are_distinct, can_be_mode
from ....roots.continuation import Attempt, Continuation, Path
from ....roots.secant import Eigenpairs, Secant, Step
from ....special import elementary
from ....special.elementary import abs2
from ..limits import THIN
from ..translation import Layout, paths_of
from .seeds import Seeds, leaks_outward, seeds
from .system import reduced_matrices

_SHIELD_SHARE = 0.6  # of its radius, that counts as b
_PREDICTOR_ERROR = 0.15  # the most that is allowed, in units of the distance to any further mode
_NEIGHBOURS = 0.03  # in ln u
_APART = 2000.0  # radii between the nearest axes
_NEARLY_APART = 1.01  # a spread that is no more than this counts as none
_FINE = 0.1  # the last stretch of the approach, as a share of the spacing, is walked evenly
_WELL_BOUND = 1.2  # |arg u|
_MOST_HARMONICS = 30.0  # that count as crowding one mode
# After a failure the next try is this many times lower in frequency; after a thick seed, just below thin.
_FAILED_DESCENT, _THICK_DESCENT = math.e**2, 1.1
_LONGEST_RISE, _LONGEST_APPROACH = 2.0, 0.7  # of a step
# A prediction is off by the square of the step. The next aims at half of what is allowed, within these
# factors.
_AIM, _MOST_GROWTH, _FAILED_SHRINK = 0.7, 2.0, 3.0


class _Memory(NamedTuple):
    """Of the first attempt, at the point itself."""

    seeds: Seeds
    detour: Array


def _changes_by_order(_: Array, step: Step) -> Array:
    """Of ln g², made by each of the last two orders."""
    vector = step.vector
    return -dot(vector, applied(xp.diff(step.matrices, axis=0), vector)) / dot(vector, step.change)


def _secant(section: CrossSection, layout: Layout) -> Secant:
    """In ln u. An incoming wave that grows outward stands for the outgoing one, half a turn away."""
    return Secant(
        system=lambda mode, log_u, active: reduced_matrices(section, layout, elementary.exp(log_u)),
        are_near=lambda mode, log_u, known: abs2(known - log_u) < _NEIGHBOURS**2,
        note=_changes_by_order,
        first_step=1e-5,
        longest_step=0.7,
        most_steps=14,
        linear_error=1e-10,
        stands_for=lambda log_u, vector: (
            leaks_outward(section, vector) & (log_u.imag < -math.pi / 2),
            log_u + 1j * math.pi,
        ),
    )


def _spread_needed(section: CrossSection) -> Array:
    """The factor on all positions after which the wires hardly meet each other's higher harmonics."""
    if section.boundary.encloses:
        return xp.ones(section.omega.shape)
    paths = paths_of(section)
    nearest = xp.where(paths.real, paths.length, np.inf).min(axis=(0, 1))
    return xp.maximum(_APART * section.outer_radius.max(axis=0) / nearest, 1)


def _thickness(section: CrossSection, log_u: Array) -> tuple[Array, Array]:
    """For each mode, the largest |u b| of any region; and how many further modes lie in a unit of ln u."""
    medium, outer_radius = medium_of(section, xp.exp(log_u)[:, None]), section.outer_radius
    outside, coated = xp.sqrt(abs(medium.square)), section.cables.insulated
    inside = functools.reduce(
        xp.maximum,
        (
            xp.sqrt(abs(region_of(layer.material, medium).square)) * (layer.thickness > 0)
            for layer in section.cables.layers
        ),
    )
    if section.boundary.encloses:  # further modes lie about 1.8/radius away in u
        across = outside * section.shield.inner
        thickness = xp.maximum(_SHIELD_SHARE * across, inside * outer_radius).max(axis=1)
        return thickness, 1 + xp.minimum(across[:, 0] ** 2, _MOST_HARMONICS)
    apart = _spread_needed(section) < _NEARLY_APART
    # Further modes differ by a node across a coating, or, where the wires couple, by one around a wire.
    span = xp.where(apart, section.cables.thickness, outer_radius)
    crowding = xp.where(coated, (outside * span) ** 2 / (inside * span + 2), 0)
    crowding = crowding + (1 + xp.where(apart, 0, xp.minimum(outside * outer_radius, _MOST_HARMONICS)))
    thickness = xp.maximum(outside, inside) * outer_radius
    return thickness.max(axis=1), crowding.max(axis=1)


def _detour(section: CrossSection, log_u: Array) -> Array:
    """The length of the leg on which the wires come together. A field that leaks cannot be spread out."""
    bound = (abs(log_u.imag) < _WELL_BOUND).all(axis=0)
    return xp.where(bound, xp.log1p((_spread_needed(section) - 1) / _FINE), 0)


def _section_at(section: CrossSection, parameter: Array, detour: Array) -> CrossSection:
    """The path: up in frequency with the wires far apart until −detour, then together until 0."""
    spread = 1 + _FINE * xp.expm1(xp.minimum(-parameter, detour))
    return section.scaled(frequency=xp.exp(xp.minimum(parameter + detour, 0)), positions=spread)


def _attempt(target: CrossSection, layout: Layout, path: Path, parameter: Array, is_first: Array) -> Attempt:
    (last, tangent), step, started = path.solution, parameter - path.parameter, path.started
    section = _section_at(target, parameter, path.memory.detour)
    fresh = ops.cond(
        (path.active & ~started).any(), lambda: seeds(section, layout), lambda: path.memory.seeds
    )
    first = where(is_first, fresh, path.memory.seeds)
    guess, vectors = where(started, (last.t + step * tangent, last.vectors), fresh[:2])

    def largest(values: Array) -> Array:
        return xp.where(first.tem, 0, values).max(axis=0)

    guessed = largest(_thickness(section, guess)[0])
    tried = path.active & (started | (guessed < THIN))
    modes = _secant(section, layout).polish(guess, vectors, tried & ~first.tem, xp.zeros_like(last.noted))
    thickness, crowding = _thickness(section, modes.t)
    possible = can_be_mode(modes.t + 0.5j * math.pi, 1j * xp.exp(modes.t), section.width)
    found = tried & (first.tem | (modes.converged & possible)).all(axis=0) & are_distinct(modes.vectors)
    thin = xp.maximum(guessed, xp.where(found, largest(thickness), 0)) < THIN
    # A mode that has gone from bound to radiating jumps by half a turn of u, and a little more.
    drift = xp.where((guess.imag < -_WELL_BOUND) & (modes.t.imag > _WELL_BOUND), 0, modes.t - guess)
    error = largest(xp.sqrt(abs2(drift)) * crowding) / _PREDICTOR_ERROR  # above 1, it may be another root
    accepted = found & (thin | (started & (error < 1)))

    detour = xp.where(is_first & ~thin, _detour(target, xp.where(first.tem, 0, guess)), path.memory.detour)
    tangent = xp.where(started, tangent + drift / step, tangent)
    growth = xp.clip(_AIM * ops.rsqrt(error), xp.where(thin, 1, _AIM), _MOST_GROWTH)
    rising = xp.where(accepted, parameter, path.parameter) < -detour
    # With no modes to follow yet, it goes down to thin wires and a narrow line.
    across = 1 + largest(xp.exp(guess.real)) * section.width
    descent = xp.where(tried, _FAILED_DESCENT * across, _THICK_DESCENT) * xp.maximum(guessed / THIN, 1)
    return Attempt(
        (modes, xp.where(parameter == -detour, 0, tangent)),
        _Memory(first, detour),
        accepted,
        step=xp.minimum(
            xp.where(accepted, growth * path.step, step / _FAILED_SHRINK),
            xp.where(rising, _LONGEST_RISE, _LONGEST_APPROACH),
        ),
        retreat=parameter - (detour - path.memory.detour) - xp.log(descent),
    )


def follow(section: CrossSection, layout: Layout) -> tuple[Eigenpairs, Seeds, Array]:
    """The modes, the seeds that say which are TEM, and the points at which all were found.

    A mode's t is ln u, and its v the outgoing TM waves of order 0, which are weighted into its currents.
    """
    count, points = section.x.shape
    values, vectors = xp.zeros((count, points), complex), xp.zeros((count, count, points), complex)
    never, zero = xp.zeros((count, points), bool), xp.zeros(points)
    blank = Eigenpairs(values, vectors, vectors, never, xp.zeros((count, 2, points), complex))
    path = Continuation(
        functools.partial(_attempt, section, layout),
        first_step=0.3,
        shortest_step=3e-4,
        lowest=-60.0,
        most_attempts=200,
        next_corner=lambda path: xp.where(path.parameter < -path.memory.detour, -path.memory.detour, 0),
    ).follow(zero, (blank, values + 1), _Memory(Seeds(values, vectors, never), zero))
    return path.solution[0], path.memory.seeds, path.arrived
