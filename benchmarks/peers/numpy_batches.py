"""NumPy and SciPy, vectorised over points: wiresweep's seeds and Newton steps, on blocks that fit the cache.

Short series stand for SciPy's Bessel functions where they can. Only the upper triangle is evaluated, and a
mode drops out of the batch as soon as it has converged.
"""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import special

from wiresweep.kernels.constants import EPS0, LOG_M, MU0
from wiresweep.kernels.roots.newton import MAX_STEPS, RESIDUAL_TOLERANCE, SHIFT, STEP_TOLERANCE
from wiresweep.kernels.special.bessel_i import ASYMPTOTIC, DENOMINATOR, FRACTION_LIMIT, NUMERATOR
from wiresweep.kernels.special.bessel_k import _I, _J, _P, _Q, SERIES_LIMIT, SERIES_REACH


def _horner(table, z):
    result = np.full_like(z, table[-1])
    for coefficient in table[-2::-1]:
        result *= z
        result += coefficient
    return result


def _radial(u, distances):
    """K0(uD) and uD K1(uD)."""
    z = u[:, None] * distances
    largest = (abs(u) * distances.max(axis=1)).max()
    terms = next((terms for terms, reach in SERIES_REACH.items() if largest <= reach), None)
    if terms is None:
        if (
            distances.shape[1] > 1 and (abs(z).max(axis=0) <= SERIES_LIMIT).any()
        ):  # the radii may still be small
            return map(np.hstack, zip(*(_radial(u, column[:, None]) for column in distances.T), strict=True))
        return special.kv(0, z), z * special.kv(1, z)
    y, log_mz = z * z / 4, (np.log(u) + LOG_M)[:, None] + np.log(distances)
    i, p, j, q = (_horner(table[:terms], y) for table in (_I, _P, _J, _Q))
    return p - log_mz * i, q + log_mz * j


def _z_i0_over_i1(z):
    small, result = abs(z) <= FRACTION_LIMIT, np.empty_like(z)
    near, far = z[small] ** 2, z[~small]
    result[small] = _horner(NUMERATOR, near) / _horner(DENOMINATOR, near)
    result[~small] = far * _horner(ASYMPTOTIC, 1 / far)
    return result


def _field(u, distances, index):
    """K0(uD) and its slope in ln u as matrices, the weights ua K1(ua), and their slope."""
    z, (k0, z_k1) = u[:, None] * distances, _radial(u, distances)
    own = np.diagonal(index)
    return k0[:, index], -z_k1[:, index], z_k1[:, own], -(z[:, own] ** 2) * k0[:, own]


def _product(matrix, vector):
    return np.einsum("pkj,pj->pk", matrix, vector)


def _dot(first, second):
    return np.einsum("pk,pk->p", first, second)


def _direction(matrix, right):
    if right.shape[1] == 1:
        return np.ones_like(right)
    if right.shape[1] == 2:
        return np.diagonal(matrix, axis1=1, axis2=2)[:, ::-1] * right - matrix[:, 0, 1, None] * right[:, ::-1]
    return np.linalg.solve(matrix, right[..., None])[..., 0]


def _eigen(matrix):
    """Eigenvalues (point, mode) and eigenvectors (point, wire, mode)."""
    if matrix.shape[1] == 1:
        return matrix[:, 0], np.ones_like(matrix)
    if matrix.shape[1] > 2:
        return np.linalg.eig(matrix)
    (a, b), (c, d) = matrix.transpose(1, 2, 0)
    root = np.sqrt((a - d) ** 2 / 4 + b * c)
    half = (a - d) / 2 + np.where((root * (a - d).conj()).real < 0, -root, root)
    return np.stack([d + half, a - half], 1), np.array([[half, -b], [c, half]]).transpose(2, 0, 1)


def _seeds(loading, radius, distances, index):
    mean = np.exp(np.log(-loading).mean(axis=1))
    kappa = mean * radius.mean(axis=1) ** 2
    u = np.sqrt(mean * (kappa + 1 / (1 + 0.54 * np.log1p(1 / abs(kappa)))))
    coupling, slope, weight, weight_slope = _field(u, distances, index)
    load = -loading / u[:, None] ** 2
    values, vectors = _eigen(coupling / (load * weight)[:, :, None])
    squares = vectors * vectors
    stiffening = np.einsum("pkm,pkm->pm", vectors, slope @ vectors)
    mass, loading_slope = (
        np.einsum("pk,pkm->pm", load * factor, squares) for factor in (weight, weight_slope)
    )
    drift = (stiffening / values - loading_slope) / mass
    return np.log(u)[:, None] - np.log(values) / (2 + drift), vectors.swapaxes(1, 2)


def _solve_block(frequency, x, y, radius, conductivity):
    points, count = x.shape
    omega = 2 * np.pi * frequency[:, None]
    qa = (1 + 1j) * np.sqrt(omega * MU0 * conductivity / 2) * radius
    loading = 1j * omega * EPS0 * _z_i0_over_i1(qa) / (radius**2 * conductivity)
    k, j = np.triu_indices(count)
    index = np.empty((count, count), int)
    index[k, j] = index[j, k] = np.arange(len(k))
    distances = np.where(k == j, radius[:, k], np.hypot(x[:, k] - x[:, j], y[:, k] - y[:, j]))

    log_u, vectors = _seeds(loading, radius, distances, index)
    log_u, vectors = log_u.ravel(), vectors.reshape(-1, count).copy()
    currents, active, own = np.full_like(vectors, np.nan), np.arange(points * count), np.arange(count)
    for _ in range(MAX_STEPS):
        u = np.exp(log_u[active])
        matrix, slope, weight, weight_slope = _field(u, distances[active // count], index)
        load = loading[active // count] / (u * u)[:, None]
        shift = SHIFT * load * weight
        matrix[:, own, own] += load * weight - shift
        slope[:, own, own] += load * (weight_slope - 2 * weight)
        vector = _direction(matrix, _product(slope, vectors[active]))
        residual, change = _product(matrix, vector) + shift * vector, _product(slope, vector)
        move = -_dot(vector, residual) / _dot(vector, change)
        miss = residual + move[:, None] * change
        done = abs(move) < STEP_TOLERANCE
        done &= _dot(miss, miss.conj()).real < RESIDUAL_TOLERANCE**2 * _dot(change, change.conj()).real
        log_u[active] += move / (1 - move)
        vectors[active] = vector
        currents[active[done]] = (vector * (weight + move[:, None] * weight_slope))[done]
        if not len(active := active[~done]):
            break

    size = abs(currents)
    leading = currents[np.arange(len(size)), np.argmax(size > size.max(axis=1, keepdims=True) / 2, axis=1)]
    currents *= (abs(leading) / (leading * np.sqrt(_dot(size, size))))[:, None]
    order = np.argsort(-log_u.real.reshape(points, count)) + count * np.arange(points)[:, None]
    g = 1j * np.exp(log_u[order])
    return np.sqrt(g * g - omega**2 * MU0 * EPS0), g, currents[order]


def solve(frequency, x, y, radius, conductivity, cores):
    size = max(4, min(2**15 // x.shape[1] ** 3, 4096, len(x) // (2 * cores)))
    inputs = (frequency, x, y, radius, conductivity)
    with ThreadPoolExecutor(cores) as pool:
        blocks = pool.map(lambda k: _solve_block(*(a[k : k + size] for a in inputs)), range(0, len(x), size))
        return tuple(map(np.concatenate, zip(*blocks, strict=True)))
