"""Which mode at the next point continues which mode at this one."""

from typing import Any, NamedTuple

import numpy as np

SAME_ROOT = 1e-6  # α and β this close make a multiple root, at which only the span of the currents is fixed
SAME_PATTERN = 0.9  # an overlap |aᴴb|² from one point to the next that needs no second look


class Points(NamedTuple):
    """The modes of several lines through the grid, at one step along them or at several."""

    currents: np.ndarray  # (..., mode, wire), 0 for a mode that was not found
    same_root: np.ndarray  # (..., mode, mode), True on the diagonal

    def at(self, *index: Any) -> "Points":
        return Points(self.currents[index], self.same_root[index])


def points_of(gamma: np.ndarray, currents: np.ndarray) -> Points:
    def near(part: np.ndarray) -> np.ndarray:
        return abs(part[..., None] - part[..., None, :]) <= SAME_ROOT * abs(part[..., None])

    same_root = near(gamma.real) & near(gamma.imag) | np.eye(gamma.shape[-1], dtype=bool)
    same_root |= same_root.mT
    if same_root.sum() > gamma.size:
        # A chain of near roots counts as one.
        for _ in range((gamma.shape[-1] - 2).bit_length()):
            same_root = same_root.astype(np.float32) @ same_root > 0
    return Points(np.where(np.isfinite(currents), currents, 0), same_root)


class Follower:
    """Follows the modes of several lines, a block of steps at a time.

    Each label remembers a current pattern. It takes the pattern of its mode at a simple root, keeps as much
    of its own as the span allows at a multiple root, and keeps all of it where its mode is missing.
    """

    def __init__(self, first: Points) -> None:
        line_count, mode_count, _ = first.currents.shape
        self.last = first
        self.patterns = first.currents.copy()  # (line, label, wire)
        self.order = np.tile(np.arange(mode_count, dtype=np.uint8), (line_count, 1))

    def follow(self, block: Points) -> np.ndarray:
        """The stored mode of each label, (line, step, label), for a block shaped (line, step, …)."""
        before = Points(
            *(
                np.concatenate([last[:, None], now[:, :-1]], axis=1)
                for last, now in zip(self.last, block, strict=True)
            )
        )
        eventful = ~_plainly_continues(before, block)
        orders = np.empty((*eventful.shape, self.order.shape[-1]), np.uint8)
        done = 0
        for step in np.flatnonzero(eventful.any(axis=0)).tolist():
            orders[:, done:step], done = self.order[:, None], step
            lines = np.flatnonzero(eventful[:, step])
            self.patterns[lines] = _remembered(
                self.patterns[lines], self.order[lines], before.at(lines, step)
            )
            self.order[lines] = _best_order(self.patterns[lines], self.order[lines], block.at(lines, step))
        orders[:, done:] = self.order[:, None]
        self.last = block.at(slice(None), -1)
        return orders


def _plainly_continues(before: Points, now: Points) -> np.ndarray:
    """Whether every mode is most like the one stored in its place a step before, or missing at both."""
    overlap = abs(before.currents.conj() @ now.currents.mT) ** 2
    own = np.diagonal(overlap, axis1=-2, axis2=-1)
    missing = ~before.currents.any(axis=-1) & ~now.currents.any(axis=-1)
    continues = (own > SAME_PATTERN) & (own >= overlap.max(axis=-1)) | missing
    return continues.all(axis=-1) & (before.same_root == now.same_root).all(axis=(-2, -1))


def _projections(patterns: np.ndarray, point: Points) -> tuple[np.ndarray, np.ndarray]:
    """The patterns' inner products with the modes, and coefficients within each root: (line, mode, label)."""
    inner = point.currents.conj() @ patterns.mT
    gram = np.where(point.same_root, point.currents.conj() @ point.currents.mT, 0)
    # The small diagonal stands in for missing modes.
    return inner, np.linalg.solve(gram + 1e-12 * np.eye(gram.shape[-1])[None], inner)


def _remembered(patterns: np.ndarray, order: np.ndarray, point: Points) -> np.ndarray:
    """The labels' patterns after a point at which they have the modes `order`."""
    _, coefficients = _projections(patterns, point)
    own_root = np.take_along_axis(point.same_root, order[..., None], axis=1)
    own_mode = np.take_along_axis(point.currents, order[..., None], axis=1)
    projected = (own_root * coefficients.mT) @ point.currents
    norm = np.linalg.norm(projected, axis=-1, keepdims=True)
    renewed = np.where(norm > 0.1, projected / np.maximum(norm, 0.1), own_mode)
    return np.where(own_mode.any(axis=-1, keepdims=True), renewed, patterns)


def _best_order(patterns: np.ndarray, order: np.ndarray, point: Points) -> np.ndarray:
    """The mode for each label that makes the sum of the overlaps largest."""
    inner, coefficients = _projections(patterns, point)
    within_root = point.same_root @ (inner.conj() * coefficients).real
    # Ties go to the likest mode of a multiple root, and then to the order so far.
    unchanged = order[:, None] == np.arange(order.shape[-1])[None, :, None]
    score = (within_root + 1e-3 * abs(inner) ** 2 + 1e-9 * unchanged).mT
    best = score.argmax(axis=-1)
    contested = np.flatnonzero((np.diff(np.sort(best, axis=-1), axis=-1) == 0).any(axis=-1))
    if contested.size:
        from scipy.optimize import linear_sum_assignment

        for line in contested:
            best[line] = linear_sum_assignment(score[line], maximize=True)[1]
    return best
