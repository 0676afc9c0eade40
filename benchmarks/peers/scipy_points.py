"""SciPy, point by point: seeds from a frozen eigenproblem, then Newton's method on each mode.

A root finder on the determinant would be shorter, but it is slower and loses modes where two roots are close.
"""

import multiprocessing

import numpy as np
from scipy import special

from wiresweep.kernels.constants import EPS0, MU0
from wiresweep.kernels.roots.newton import MAX_STEPS, RESIDUAL_TOLERANCE, SHIFT, STEP_TOLERANCE


def _solve_point(frequency, x, y, radius, conductivity):
    omega = 2 * np.pi * frequency
    qa = np.sqrt(1j * omega * MU0 * conductivity) * radius
    loading = 1j * omega * EPS0 * qa * special.ive(0, qa) / (radius**2 * conductivity * special.ive(1, qa))
    k, j = np.triu_indices(len(x))
    distances = np.where(k == j, radius[k], np.hypot(x[k] - x[j], y[k] - y[j]))

    index = np.empty((len(x), len(x)), int)
    index[k, j] = index[j, k] = np.arange(len(k))

    def field(u):
        z = u * distances
        return special.kv(0, z)[index], (z * special.kv(1, z))[index]

    mean = np.sqrt(-loading).mean()
    frozen = mean / np.sqrt(np.log1p(1 / abs(mean * radius.mean())))
    k0, z_k1 = field(frozen)
    mass = loading * z_k1.diagonal()
    values, vectors = np.linalg.eig(-k0 / mass[:, None])
    # Each eigenvalue is 1/u², and drifts with the frozen u.
    drifts = (vectors * (z_k1 @ vectors)).sum(axis=0) / (values * (mass @ vectors**2))
    modes = []
    for u, vector in zip(frozen * (values * frozen**2) ** (-1 / (2 + drifts)), vectors.T, strict=True):
        for _ in range(MAX_STEPS):
            k0, z_k1 = field(u)
            weight, weight_slope = z_k1.diagonal(), -((u * radius) ** 2) * k0.diagonal()
            matrix = k0 + np.diag(loading * weight / u**2)
            slope = np.diag(loading * (weight_slope - 2 * weight) / u**2) - z_k1
            vector = np.linalg.solve(matrix + SHIFT * slope, slope @ vector)
            residual, change = matrix @ vector, slope @ vector
            move = -(vector @ residual) / (vector @ change)
            u *= np.exp(move / (1 - move))
            if (
                abs(move) < STEP_TOLERANCE
                and abs(residual + move * change).max() < RESIDUAL_TOLERANCE * abs(change).max()
            ):
                break
        currents = vector * (weight + move * weight_slope)
        leading = currents[np.argmax(abs(currents) > abs(currents).max() / 2)]
        modes.append((1j * u, currents * abs(leading) / (leading * np.linalg.norm(currents))))
    g, currents = map(np.array, zip(*sorted(modes, key=lambda mode: -abs(mode[0])), strict=True))
    return np.sqrt(g * g - omega**2 * MU0 * EPS0), g, currents


_pools = {}


def solve(frequency, x, y, radius, conductivity, cores):
    points = list(zip(frequency, x, y, radius, conductivity, strict=True))
    if cores == 1:
        results = [_solve_point(*point) for point in points]
    else:
        if cores not in _pools:
            _pools[cores] = multiprocessing.get_context("spawn").Pool(cores)
        results = _pools[cores].starmap(_solve_point, points)
    return tuple(map(np.array, zip(*results, strict=True)))
