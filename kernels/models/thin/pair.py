"""A closed form, for two wires in the open that are close on the scale of their field.

It has no branch and no loop, so a point goes from its inputs to its modes in registers. With q = u², eq. 42
is [K0(uD)] + diag(2πy Zb ua K1(ua) / q), and its determinant is nearly a quadratic in 1/q. The roots of that
quadratic seed three steps in ln u, each with more terms of the series than the last.
"""

import math
from typing import NamedTuple

import numpy as np

from ...backend import Array, ops, xp
from ...backend.fusion import FusionPolicy, fused
from ...conductors.internal import is_one_metal
from ...constants import LOG_M
from ...engine.special_case import SpecialCase
from ...geometry.section import CrossSection
from ...inputs.declarations import OF_THE_COATING
from ...modes.modes import Roots
from ...roots.newton import STEP_TOLERANCE
from ...special import elementary
from ...special.bessel_k import SERIES_REACH, first_terms
from ...special.elementary import abs2, polynomial, real_log, reciprocal, times, times_j
from .impedances import scaled_internal_impedance
from .limits import is_beyond
from .newton import checked_roots


class _Step(NamedTuple):
    own_terms: int
    mutual_terms: int
    longest: float  # in ln u: up to here `growth_terms` of the exponential reach rounding error
    growth_terms: int


_STEPS = (_Step(1, 3, 0.15, 13), _Step(2, 5, 0.003, 6), _Step(4, 7, STEP_TOLERANCE, 3))
_LEAST_GAP = 0.05  # between the two ln q: nearer, Newton's method on a determinant is no longer sure
_EXPONENTIAL = [2**k / math.factorial(k) for k in range(_STEPS[0].growth_terms)]
# Each mode's ln u is about this much beyond that of the wires in series, and in parallel.
_USUAL_OFFSETS, _USUAL_ANGLE = np.array([[-1.8], [-0.8]]), -0.6
_MIDDLE = -math.pi / 8  # of the arg u that a mode can have, so that the cuts lie where none does
_WIDEST_TURN = 1.5  # from there


class _Pair(NamedTuple):
    scaled_impedance: Array  # (wire, point)
    quarter_squares: Array  # of the two radii and the spacing, (3, point)
    logs: Array  # ln(m r) of the same


class _System(NamedTuple):
    """Each is (entry, mode, point): the diagonal, and then the coupling."""

    matrix: Array
    slope: Array  # in ln u
    weight: Array  # ua K1(ua), of the two wires
    weight_slope: Array


def _suits(section: CrossSection) -> bool:
    return (
        section.wire_count == 2
        and not section.boundary.returns_current
        and is_one_metal(section)
        and not section.has_causal_insulation
    )


def _is_beyond_reach(section: CrossSection) -> np.ndarray:
    return is_beyond(section, SERIES_REACH[_STEPS[-1].mutual_terms])


def _seeds(pair: _Pair) -> Array:
    """q of each mode, from eq. 44 with ln u frozen at a guess for that mode."""
    first, second = pair.scaled_impedance
    total, product = first + second, first * second
    own = pair.logs[2] - pair.logs[:2]  # ln(d/a)
    sizes = real_log(xp.stack([abs2(total), abs2(product) / abs2(total)])) / 4
    coupling = -ops.complex(sizes + pair.logs[2] + _USUAL_OFFSETS, xp.full_like(sizes, _USUAL_ANGLE))
    a = times(own[0] + own[1], coupling) + own[0] * own[1]
    b = coupling * total + (times(own[0], second) + times(own[1], first))
    root = elementary.sqrt(b * b - a * times(4.0, product))
    large = times(-0.5, b + times(xp.where(b.real * root.real + b.imag * root.imag < 0, -1.0, 1.0), root))
    return xp.stack([large[0], product]) * reciprocal(xp.stack([a[0], large[1]]))


def _system(pair: _Pair, step: _Step, q: Array, log_u: Array) -> _System:
    def radial(entries: slice, terms: int) -> tuple[Array, Array]:
        log_mz = ops.complex(log_u.real + pair.logs[entries, None], log_u.imag)
        return first_terms(terms, times(pair.quarter_squares[entries, None], q), log_mz)

    (own, weight), (mutual, fall) = radial(slice(2), step.own_terms), radial(slice(2, 3), step.mutual_terms)
    impedance_term, areas = pair.scaled_impedance[:, None] * reciprocal(q), 4 * pair.quarter_squares[:2, None]
    if step.own_terms == 1:
        own_slope = ops.complex(-1 - 2 * impedance_term.real, -2 * impedance_term.imag)
    else:
        impedance_term = impedance_term * weight
        own_slope = -(
            weight + impedance_term + impedance_term + times(areas, pair.scaled_impedance[:, None]) * own
        )
    return _System(
        xp.concatenate([own + impedance_term, mutual]),
        xp.concatenate([own_slope, -fall]),
        weight,
        times(-areas, q * own),
    )


def _move(system: _System, step: _Step) -> Array:
    """In ln u. Halley's step takes the matrix as linear in 1/q."""
    (a, b, c), (da, db, dc) = system.matrix, system.slope
    value, slope = c * c - a * b, da * b + a * db - (c + c) * dc
    if step is _STEPS[-1]:
        return value * reciprocal(slope)
    return value * slope * reciprocal(slope * slope + value * (da * db - dc * dc - slope))


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    spacing = (section.x[:1] - section.x[1:]) ** 2 + (section.y[:1] - section.y[1:]) ** 2
    squares = xp.concatenate([section.radius**2, spacing])
    pair = _Pair(scaled_internal_impedance(section), squares / 4, 0.5 * real_log(squares) + LOG_M)
    q = _seeds(pair)
    log_u = times(0.5, elementary.log(q * (1 + 1j))) + complex(-math.log(2) / 4, _MIDDLE)
    settled = xp.ones(q.shape, bool)
    for step in _STEPS:
        system = _system(pair, step, q, log_u)
        move = _move(system, step)
        q, log_u = q * polynomial(_EXPONENTIAL[: step.growth_terms], move), log_u + move
        settled = settled & (abs2(move) < step.longest**2)

    reaches = np.array([SERIES_REACH[terms] for terms in (step.own_terms, step.own_terms, step.mutual_terms)])
    settled = settled & (abs2(q) * squares[:, None] ** 2 <= reaches[:, None, None] ** 4).all(axis=0)
    # The error that the last step leaves is about its square over the gap.
    gap = xp.minimum(4 * abs2(log_u[0] - log_u[1]), 1)
    settled = settled & ((gap > _LEAST_GAP**2) & (abs2(move) ** 2 < step.longest**4 * gap))
    settled = settled & (abs(log_u.imag - _MIDDLE) < _WIDEST_TURN)

    # The row with the larger diagonal is the one that has not cancelled.
    a, b, c = system.matrix + move * system.slope
    vector = xp.where(abs2(a) > abs2(b), xp.stack([c, -a]), xp.stack([-b, c]))
    currents = xp.swapaxes(vector * (system.weight + move * system.weight_slope), 0, 1)
    u = elementary.sqrt(q)
    g = times_j(times(xp.where(u.real + math.tan(_MIDDLE) * u.imag < 0, -1.0, 1.0), u))
    log_g = log_u + 0.5j * math.pi
    return checked_roots(section, pair.scaled_impedance, xp.sqrt(spacing[0]), g, log_g, currents, settled)


_OF_THE_MEDIUM = ("medium_conductivity", "medium_loss_tangent", "medium_permeability")
STAGE = SpecialCase(
    "pair",
    roots,
    lambda *_: 0,
    fused,
    suits=_suits,
    is_beyond_reach=_is_beyond_reach,
    scalarised=True,
    usually_neutral=("permeability", "relaxation_time", *OF_THE_COATING, *_OF_THE_MEDIUM),
)
