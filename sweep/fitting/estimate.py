"""Least squares in the unit cube of the free parameters, and how well the data fix each of them."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from ..design.search import slopes_from, stencil_at

# From places (set, parameter) to real residuals (set, frequency, value). They are NaN where there is no line.
Residuals = Callable[[np.ndarray], np.ndarray]

_LEAST_NOISE = 1e-6  # of a residual, below which the model's own error rules
_NO_EFFECT = 1e-6  # a singular value over the largest, with each parameter's effect scaled to 1
_TAKES_PART = 1e-3  # a parameter's share in a change that has no effect
_WIDEST_ERROR = 0.5  # of the way between the bounds


class Curves(NamedTuple):
    frequency: np.ndarray
    measured: dict[str, np.ndarray]
    fitted: dict[str, np.ndarray]


class Estimate(NamedTuple):
    place: np.ndarray
    residuals: np.ndarray  # (frequency, value)
    slopes: np.ndarray  # (frequency, value, parameter)
    has_settled: bool

    @property
    def cost(self) -> float:
        return float(np.sum(self.residuals**2))

    @property
    def variance(self) -> float:
        """Of one residual."""
        return max(self.cost / max(self.residuals.size - len(self.place), 1), _LEAST_NOISE**2)


def best_of(residuals: Residuals, places: np.ndarray) -> np.ndarray | None:
    costs = np.sum(residuals(places) ** 2, axis=(1, 2))
    return places[np.nanargmin(costs)] if np.isfinite(costs).any() else None


def estimate(
    residuals: Residuals, start: np.ndarray, precision: float = 1e-10, most_steps: int = 60
) -> Estimate:
    """`residuals` always gets a place and then its neighbours, as `stencil_at` gives them."""
    seen: dict[bytes, tuple[np.ndarray, np.ndarray]] = {}

    def at(place: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        if (key := place.tobytes()) not in seen:
            values = residuals(stencil := stencil_at(place))
            slopes = slopes_from(stencil, values.reshape(len(stencil), -1))
            seen[key] = values[0], slopes.T.reshape(*values[0].shape, -1)
        return seen[key]

    outcome = least_squares(
        lambda place: at(place)[0].ravel(),
        start,
        lambda place: at(place)[1].reshape(-1, len(start)),
        bounds=(0, 1),
        ftol=precision,
        xtol=1e-2 * precision,
        gtol=1e-15,
        max_nfev=most_steps,
    )
    return Estimate(outcome.x, *at(outcome.x), outcome.status > 0)


def standard_errors(found: Estimate) -> np.ndarray:
    """In the cube. One is inf if the data leave that parameter open, and NaN if they have no value to spare.

    It is the larger of the usual one, and of the sandwich estimate that takes each frequency as one reading.
    That holds too where the noise changes with the frequency, or one value has been copied into several.
    """
    count = len(found.place)
    sizes = np.linalg.norm(found.slopes.reshape(-1, count), axis=0)
    slopes = found.slopes / np.where(sizes > 0, sizes, 1)
    _, singular, directions = np.linalg.svd(np.linalg.qr(slopes.reshape(-1, count), mode="r"))
    counts = np.r_[singular, np.zeros(count - len(singular))] > _NO_EFFECT * singular.max()
    inverse = (directions[counts].T / singular[: counts.sum()] ** 2) @ directions[counts]
    pulls = np.einsum("fvp,fv->fp", slopes, found.residuals) @ inverse
    variances = np.maximum(found.variance * np.diag(inverse), np.sum(pulls**2, axis=0))
    errors = np.sqrt(variances) / np.where(sizes > 0, sizes, 1)
    is_open = (np.linalg.norm(directions[~counts], axis=0) > _TAKES_PART) | (errors > _WIDEST_ERROR)
    return np.where(is_open, np.inf, errors if found.residuals.size > counts.sum() else np.nan)
