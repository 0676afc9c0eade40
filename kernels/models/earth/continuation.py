"""The n modes over earth: those of a perfect plane, followed as the earth's conductivity falls.

While the wires are low against the reach of the earth's own surface wave, the quasi-TEM modes lead straight
to them. Higher up, a fast mode that belongs to that wave comes near, and an iteration can settle cleanly on
it. So such a line is solved over a better earth, which is then made worse in steps that cannot pass another
root.
"""

from typing import Any, NamedTuple

from ...backend import Array, ops, tree, xp
from ...backend.fusion import Runner
from ...geometry.section import CrossSection
from ...linalg.jacobi import diagonalise_both
from ...linalg.stacked import every
from ...modes.acceptance import are_distinct
from ...modes.modes import Roots
from ...modes.status import Status
from ...special import elementary
from ...special.elementary import abs2, reciprocal, times, times_j
from ..thin.impedances import loading
from .quasi_tem import potentials
from .secant import Place, Polished, polish, pull_of_others
from .soil import soil_of

MAX_LEVELS = 400
_LOW, _DENSE = 0.04, 30.0  # P = 2 h |up|, and |n²|, at which the quasi-TEM seeds are safe
_SEED_MISS, _MISS = 0.5, 0.04  # how far a root may lie from its seed, and from its forecast
_PULL = 0.5  # the share by which the pull of other roots may change in a step
# In ln σ.
_FIRST_STRIDE, _SHORTEST_STRIDE, _LONGEST_STRIDE, _RETREAT, _HIGHEST = 0.1, 1e-5, 0.6, 3.0, 80.0
_LEVELS_IN_AN_E_FOLD = 5.0  # as a rule
_CUT = 0.004  # radians from a cut of u or of ue, within which a mode is given up


class _Path(NamedTuple):
    modes: Polished  # the last that were accepted
    anchored: Array  # whether there are any
    level: Array  # theirs, or else the next to try: ln σ over the true one
    trend: Place  # of ln u and ln w, as the level falls
    pull: Array
    stride: Array
    active: Array


def _first_level(section: CrossSection) -> Array:
    air = section.medium.admittance.imag
    needed = air * xp.maximum(_DENSE, -section.medium.plane.real * (2 * section.y.max(axis=0) / _LOW) ** 2)
    earth = section.earth_admittance
    return xp.where(earth.real >= needed, 0, xp.log(needed / earth.real))


def effort(section: CrossSection) -> Array:
    return 1 + _LEVELS_IN_AN_E_FOLD * _first_level(section)


def _seeds(section: CrossSection) -> tuple[Place, Array]:
    stiffness, mass, vectors = diagonalise_both(*potentials(section), 1e-6, 20)
    u = elementary.sqrt(-section.medium.plane * mass * reciprocal(stiffness))
    return Place(*soil_of(section).decays(u)[:2]), vectors


def _advance(target: CrossSection, loads: Array, path: _Path) -> _Path:
    """Try one more level at each active point."""
    level = xp.where(path.anchored, xp.maximum(path.level - path.stride, 0), path.level)
    section, fall, last = target.over_better_earth(xp.exp(level)), path.level - level, path.modes.place
    soil = soil_of(section)
    trend = xp.where(abs2(last.u) <= abs2(last.w), *path.trend)
    forecast = last.moved(soil, times(fall, trend)), path.modes.vectors
    fresh = ops.cond((path.active & ~path.anchored).any(), lambda: _seeds(section), lambda: forecast)
    guesses, vectors = _where(path.anchored, forecast, fresh)

    modes = polish(section, soil, loads, guesses, vectors, path.active)
    u, _, below = soil.decays(*modes.place)
    clear = (u.real > _CUT * abs(u.imag)) & (below.real + below.imag > _CUT * abs(below.real))
    found = every(modes.converged & clear) & are_distinct(modes.vectors)
    drift = xp.maximum(
        *(abs2(elementary.log(new * reciprocal(old))) for new, old in zip(modes.place, guesses, strict=True))
    )
    miss, pull = xp.sqrt(drift.max(axis=0)), pull_of_others(soil, guesses, modes)
    # Both strains are about proportional to the stride.
    change = abs2(pull - path.pull) / xp.maximum(xp.minimum(abs2(pull), abs2(path.pull)), 1)
    strain = xp.maximum(xp.sqrt(miss / _MISS), xp.sqrt(change.max(axis=0)) / _PULL)
    accepted = found & xp.where(path.anchored, strain < 1, miss < _SEED_MISS)

    stride = xp.minimum(
        fall * xp.where(found & (strain >= 0), xp.clip(0.7 / strain, 0.2, 2), 0.3), _LONGEST_STRIDE
    )
    trends = Place(
        *(
            times(1 / fall, elementary.log(new * reciprocal(old)))
            for new, old in zip(modes.place, last, strict=True)
        )
    )
    level = xp.where(accepted, level, xp.where(path.anchored, path.level, level + _RETREAT))
    stuck = xp.where(path.anchored, ~accepted & (stride < _SHORTEST_STRIDE), level > _HIGHEST)
    after = _Path(
        modes=_where(accepted, modes, path.modes),
        anchored=path.anchored | accepted,
        level=level,
        trend=_where(accepted & path.anchored, trends, path.trend),
        pull=xp.where(accepted, pull, path.pull),
        stride=xp.where(path.anchored, stride, path.stride),
        active=~stuck & ~(accepted & (level == 0)),
    )
    return _where(path.active, after, path)


def _where(condition: Array, new: Any, old: Any) -> Any:
    return tree.mapped(lambda *both: xp.where(condition, *both), new, old)


def roots(section: CrossSection, run: Runner) -> Roots:
    count, points = section.x.shape
    one, vectors, never = (
        xp.ones((count, points), complex),
        xp.ones((count, count, points), complex),
        xp.zeros(points, bool),
    )
    modes = Polished(Place(one, one), vectors, vectors, xp.zeros(one.shape, bool), one)
    start = _Path(
        modes,
        never,
        _first_level(section),
        Place(0 * one, 0 * one),
        one,
        xp.full(points, _FIRST_STRIDE),
        ~never,
    )
    loads = loading(section)
    path, _ = ops.while_loop(
        lambda state: state[0].active.any() & (state[1] < MAX_LEVELS),
        lambda state: (_advance(section, loads, state[0]), state[1] + 1),
        (start, 0),
    )
    status = xp.where(path.anchored & (path.level == 0), Status.SOLVED.value, Status.NOT_CONVERGED.value)
    return Roots(times_j(path.modes.place.u), path.modes.currents, xp.broadcast_to(status, one.shape))
