"""Many small problems in the unit cube: make the greatest cost least, while no excess is above 0.

A coarse scan finds each one's start, and SciPy's SLSQP goes on from there. Its further variables are the
greatest cost and the greatest excess, which has a high price (Nocedal and Wright, Numerical Optimization,
17.2). So the problem is smooth, and if the excess cannot be 0 it ends where that is least.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from .lockstep import Ask, in_lockstep

STEP = 1e-4  # of a difference quotient: far above the jumps from one order of a model to the next
# A high price costs SLSQP digits, so it is paid only if the low one leaves more excess than this.
_PRICES, _NO_EXCESS = (5.0, 1e3), 1e-7
_PRECISION, _SHORTEST_STEP, _MOST_ITERATIONS = 1e-11, 1e-10, 60
_EDGE = 0.03  # a search that ends so near a place with no values has been held up by it
_NOWHERE = 1e6  # stands for the values where there are none, so that a step turns back
_SETTLED = (0, 8)  # of SLSQP's outcomes. In the second, rounding is all that is left.

# From the number of a problem and a place, for many: (…, row), with the costs first.
Rows = Callable[[np.ndarray, np.ndarray], np.ndarray]


class _Seen(NamedTuple):
    place: np.ndarray
    rows: np.ndarray
    slopes: np.ndarray


class Found(NamedTuple):
    """Each has the problem first."""

    place: np.ndarray  # NaN if no place of the scan had values
    rows: np.ndarray
    has_settled: np.ndarray


def scan_of(dimensions: int) -> np.ndarray:
    """Places that fill the cube evenly, by Roberts's generalisation of the golden ratio."""
    if dimensions == 1:
        return np.linspace(0, 1, 9)[:, None]
    ratio = max(np.roots([1, *[0] * (dimensions - 1), -1, -1]).real)
    return (
        0.5 + np.arange(min(2 ** (dimensions + 2), 256))[:, None] / ratio ** np.arange(1, dimensions + 1)
    ) % 1


def stencil_at(places: np.ndarray, step: float = STEP) -> np.ndarray:
    """(…, 2k + 1, k): each place, then a step up along each dimension, and then down, within the cube."""
    unit = np.eye(places.shape[-1])
    return (places[..., None, :] + step * np.concatenate([0 * unit[:1], unit, -unit])).clip(0, 1)


def slopes_from(stencil: np.ndarray, values: np.ndarray) -> np.ndarray:
    """(…, k, value) from values (…, 2k + 1, value). One-sided where the other side has none, or else 0."""
    count, known = stencil.shape[-1], np.isfinite(values).all(axis=-1, keepdims=True)
    stencil, values = (np.where(known, one, one[..., :1, :]) for one in (stencil, values))
    up, down = slice(1, count + 1), slice(count + 1, None)
    steps = np.diagonal(stencil[..., up, :] - stencil[..., down, :], axis1=-2, axis2=-1)[..., None]
    return (values[..., up, :] - values[..., down, :]) / np.where(steps > 0, steps, np.inf)


def search(rows_at: Rows, problems: int, dimensions: int, costs: int) -> Found:
    """With no `costs`, it makes the greatest excess least, even below 0."""
    places = scan_of(dimensions)
    scan = rows_at(np.arange(problems).repeat(len(places)), np.tile(places, (problems, 1)))
    scan = scan.reshape(problems, len(places), -1)
    found = Found(
        np.full((problems, dimensions), np.nan), np.full_like(scan[:, 0], np.nan), np.zeros(problems, bool)
    )
    possible = np.flatnonzero(np.isfinite(scan).all(axis=-1).sum(axis=1))
    if not len(possible):
        return found
    scan = np.where(np.isfinite(scan).all(axis=-1, keepdims=True), scan, np.nan)[possible]
    scales = _scales_of(scan, costs)
    starts = places[np.nanargmin(_merit(scan / scales[:, None], costs), axis=1)]

    def answers_to(numbers: list[int], questions: list[np.ndarray]) -> list[tuple[np.ndarray, np.ndarray]]:
        stencil = stencil_at(np.array(questions))
        rows = rows_at(possible[numbers].repeat(stencil.shape[1]), stencil.reshape(-1, dimensions))
        rows = rows.reshape(*stencil.shape[:2], -1) / scales[numbers, None]
        known = np.isfinite(rows[:, 0]).all(axis=1)
        slopes = np.where(known[:, None, None], slopes_from(stencil, rows).mT, 0)
        return list(zip(np.where(known[:, None], rows[:, 0], _NOWHERE), slopes, strict=True))

    ends = in_lockstep([functools.partial(_descend, start, costs) for start in starts], answers_to)
    for whole, values in zip(found, zip(*ends, strict=True), strict=True):
        whole[possible] = values
    found.rows[possible] *= scales
    return found


def _scales_of(scan: np.ndarray, costs: int) -> np.ndarray:
    """(problem, row): how much each varies over the cube. The costs are compared, so they share one."""
    middle = np.nanmedian(scan, axis=1, keepdims=True)
    scales = np.maximum(np.nanmedian(abs(scan - middle), axis=1), 1e-6 * abs(middle[:, 0]))
    scales[:, :costs] = scales[:, :costs].max(axis=1, keepdims=True, initial=0)
    return np.where(scales > 0, scales, 1)


def _merit(rows: np.ndarray, costs: int) -> np.ndarray:
    if not costs:
        return rows.max(axis=-1)
    return rows[..., :costs].max(axis=-1) + _PRICES[-1] * rows[..., costs:].max(axis=-1, initial=0)


class _Still(Exception):
    """A step was too short to count. SLSQP would go on, among rounding errors."""


def _descend(start: np.ndarray, costs: int, ask: Ask) -> tuple[np.ndarray, np.ndarray, bool]:
    """The best place that it meets, its rows, and whether it has settled there."""
    seen = [_Seen(start, *ask(start))]

    def at(variables: np.ndarray) -> _Seen:
        place = variables[: len(start)].clip(0, 1)
        if 0 < (step := abs(place - seen[-1].place).max()) < _SHORTEST_STEP:
            raise _Still
        if step:
            seen.append(_Seen(place, *ask(place)))
        return seen[-1]

    def best() -> _Seen:
        return min(seen, key=lambda one: _merit(one.rows, costs))

    for price in _PRICES if costs else _PRICES[:1]:
        seen.append(best())
        try:
            has_settled = _by_slsqp(at, seen[-1], costs, price) in _SETTLED
        except _Still:
            has_settled = True
        if seen[-1].rows[costs:].max(initial=0) < _NO_EXCESS:
            break
    place, rows, _ = best()
    is_held_up = any(one.rows[0] == _NOWHERE and abs(one.place - place).max() < _EDGE for one in seen)
    return place, rows, has_settled and not is_held_up


def _by_slsqp(at: Callable[[np.ndarray], _Seen], start: _Seen, costs: int, price: float) -> int:
    place, rows, _ = start
    bounded_by = np.eye(2)[(np.arange(len(rows)) >= costs).astype(int)]  # the cost's or the excess's variable
    prices = np.r_[0 * place, bool(costs), price]
    return minimize(
        lambda variables: prices @ variables,
        np.r_[place, rows[:costs].max() if costs else 0, rows[costs:].max(initial=0 if costs else -np.inf)],
        jac=lambda variables: prices,
        method="SLSQP",
        bounds=[*[(0, 1)] * len(place), (None, None), (0 if costs else None, None)],
        constraints={
            "type": "ineq",
            "fun": lambda variables: bounded_by @ variables[-2:] - at(variables).rows,
            "jac": lambda variables: np.hstack([-at(variables).slopes, bounded_by]),
        },
        options={"ftol": _PRECISION, "maxiter": _MOST_ITERATIONS},
    ).status
