"""A measured line's own waves: how each mode fades and turns along it, and its characteristic impedance.

Unlike the S-parameters, these do not swing round and round as the line's delay changes.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from .network import Network

_FIRST_STEPS, _REMEMBERED_STEPS = 32, 16  # of frequency, which give the delay at first and later
_MOST_TRIED, _MOST_ALIASES = 2**14, 6  # delays
_SHIFT = 1.7 * np.exp(0.6j)  # any number at which no line has an eigenvalue


class Waves(NamedTuple):
    passage: np.ndarray  # (frequency, mode): exp(−γℓ), with each mode followed by its voltages
    impedance: np.ndarray  # (frequency, conductor, conductor)


def waves_of(network: Network) -> Waves:
    """A mode has the same waves a and b at both ends but for a factor, which is an eigenvalue of a pencil."""
    scattering, count = network.scattering, len(network.ports) // 2
    (s11, s12), (s21, s22) = (np.split(rows, 2, axis=2) for rows in np.split(scattering, 2, axis=1))
    one = np.broadcast_to(np.eye(count), s11.shape)
    left, right = np.block([[s21, 0 * one], [s11, -one]]), np.block([[one, -s22], [0 * one, -s12]])
    shifted, vectors = np.linalg.eig(np.linalg.pinv(left + _SHIFT * right) @ right)
    power = (abs(vectors[:, :count]) ** 2 - abs(vectors[:, count:]) ** 2).sum(axis=1)
    forward = np.argsort(-power, axis=1)[:, :count]
    passage = np.nan_to_num(1 / np.take_along_axis(shifted, forward, 1) - _SHIFT, posinf=0, neginf=0)
    arriving, leaving = np.split(np.take_along_axis(vectors, forward[:, None], 2), 2, axis=1)
    voltages, currents = arriving + leaving, (arriving - leaving) / network.port_impedance
    if count > 1:
        gaps = (abs(passage[:, :, None] - passage[:, None]) + one).min(axis=(1, 2))
        shares = abs(
            np.linalg.pinv(voltages[gaps.argmax()]) @ voltages
        )  # in the modes where they are clearest
        order = np.array([linear_sum_assignment(one, maximize=True)[1] for one in shares])
        passage = np.take_along_axis(passage, order, 1)
    return Waves(passage, voltages @ np.linalg.pinv(currents))


def unwrapped_phases(
    frequency: np.ndarray, passage: np.ndarray, shortest: float, longest: float
) -> list[np.ndarray]:
    """βℓ (frequency, mode) but for whole turns, for a delay between these two.

    Steps of frequency that are too coarse for the line leave several answers.
    """
    omega = 2 * np.pi * frequency
    first, *others = (_delays_of(omega, own, shortest, longest) for own in passage.T)
    each = ([delay, *(own[abs(own - delay).argmin()] for own in others)] for delay in first)
    return [_unwrapped(omega, passage, np.array(delays)) for delays in each]


def _delays_of(omega: np.ndarray, passage: np.ndarray, shortest: float, longest: float) -> np.ndarray:
    """Those that explain the turn from each of the first frequencies to the next."""
    steps, turns = np.diff(omega)[:_FIRST_STEPS], (passage[1:] * passage[:-1].conj())[:_FIRST_STEPS]
    count = int(np.clip(10 * (longest - shortest) * steps.max(initial=0), 3, _MOST_TRIED))
    delays = np.linspace(shortest, longest, count)
    score = np.r_[-np.inf, (np.exp(1j * np.outer(delays, steps)) @ turns).real, -np.inf]
    is_peak = (
        (score[1:-1] > score[:-2])
        & (score[1:-1] >= score[2:])
        & (score[1:-1] >= score.max() - 0.1 * abs(score.max()))
    )
    return delays[is_peak][np.argsort(-score[1:-1][is_peak])[:_MOST_ALIASES]]


def _unwrapped(omega: np.ndarray, passage: np.ndarray, delay: np.ndarray) -> np.ndarray:
    """Each phase is the one nearest to what those before it foretell, so a step may be many turns."""
    phase = -np.angle(passage)
    for k in range(1, len(omega)):
        foretold = phase[k - 1] + delay * (omega[k] - omega[k - 1])
        phase[k] += 2 * np.pi * np.round((foretold - phase[k]) / (2 * np.pi))
        if k >= _REMEMBERED_STEPS and omega[k] > omega[k - _REMEMBERED_STEPS]:
            delay = (phase[k] - phase[k - _REMEMBERED_STEPS]) / (omega[k] - omega[k - _REMEMBERED_STEPS])
    return phase
