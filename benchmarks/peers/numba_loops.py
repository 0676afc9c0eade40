"""Numba, compiled and parallel: wiresweep's own algorithm and series, as scalar loops over points.

Each Bessel function takes only the method and the terms that its own argument needs, and each mode stops
as soon as it has converged. All is inlined into one function for each number of wires.
"""

import cmath
import functools
import math

import numba
import numpy as np

from wiresweep.kernels.constants import EPS0, LOG_M, MU0
from wiresweep.kernels.models.thin.newton import SEED_SWEEPS, SEED_TOLERANCE
from wiresweep.kernels.roots.newton import MAX_STEPS, RESIDUAL_TOLERANCE, SHIFT, STEP_TOLERANCE
from wiresweep.kernels.special.bessel_i import ASYMPTOTIC, DENOMINATOR, FRACTION_LIMIT, NUMERATOR
from wiresweep.kernels.special.bessel_k import (
    _DENOMINATOR,
    _I,
    _J,
    _K0_NUMERATOR,
    _K1_NUMERATOR,
    _P,
    _Q,
    SERIES_REACH,
)

compiled = numba.njit(fastmath=True, error_model="numpy", forceinline=True, _nrt=False)
(FEW, FEW_REACH), (SOME, SOME_REACH), (ALL, ALL_REACH) = SERIES_REACH.items()
I_, J_, P_, Q_, TOP, BOTTOM, TAIL = map(np.array, (_I, _J, _P, _Q, NUMERATOR, DENOMINATOR, ASYMPTOTIC))
K0_TOP, K1_TOP, K_BOTTOM = map(np.array, (_K0_NUMERATOR, _K1_NUMERATOR, _DENOMINATOR))
BLOCK = 32


@compiled
def norm(z):
    return z.real * z.real + z.imag * z.imag


@compiled
def times(real, z):
    return complex(real * z.real, real * z.imag)


@compiled
def inverse(z):
    return times(1 / norm(z), z.conjugate())


@compiled
def root(z):
    large = math.sqrt(0.5 * (math.sqrt(norm(z)) + abs(z.real)))
    small = 0.5 * z.imag / large
    return complex(large, small) if z.real >= 0 else complex(abs(small), math.copysign(large, z.imag))


@compiled
def exp(z):
    size = math.exp(z.real)
    return complex(size * math.cos(z.imag), size * math.sin(z.imag))


@compiled
def log(z):
    return complex(0.5 * math.log(norm(z)), cmath.phase(z))


@numba.njit(fastmath=True, inline="always")
def polynomial(table, terms, z):
    trace, determinant, high, low = 2 * z.real, norm(z), table[terms - 1], table[terms - 2]
    for power in range(terms - 3, -1, -1):
        high, low = low + trace * high, table[power] - determinant * high
    return complex(high * z.real + low, high * z.imag)


@numba.njit(fastmath=True, inline="always")
def series(terms, y, log_mz):
    k0 = polynomial(P_, terms, y) - log_mz * polynomial(I_, terms, y)
    return k0, polynomial(Q_, terms, y) + log_mz * polynomial(J_, terms, y)


@compiled
def large_argument(z):
    t = inverse(z)
    shared = exp(-z) * root(times(math.pi / 2, t)) * inverse(polynomial(K_BOTTOM, len(K_BOTTOM), t))
    return shared * polynomial(K0_TOP, len(K0_TOP), t), shared * z * polynomial(K1_TOP, len(K1_TOP), t)


@compiled
def field(u, log_u, distances, logs, k0, slope):
    """K0(uD) and its slope in ln u."""
    for k in range(len(distances)):
        for j in range(k, len(distances)):
            z, log_mz = times(distances[k, j], u), log_u + (logs[k, j] + LOG_M)
            if norm(z) <= FEW_REACH**2:
                value, fall = series(FEW, times(0.25, z * z), log_mz)
            elif norm(z) <= SOME_REACH**2:
                value, fall = series(SOME, times(0.25, z * z), log_mz)
            elif norm(z) <= ALL_REACH**2:
                value, fall = series(ALL, times(0.25, z * z), log_mz)
            else:
                value, fall = large_argument(z)
            k0[k, j] = k0[j, k] = value
            slope[k, j] = slope[j, k] = -fall


@compiled
def z_i0_over_i1(square):
    if norm(square) <= FRACTION_LIMIT**4:
        return polynomial(TOP, len(TOP), square) * inverse(polynomial(BOTTOM, len(BOTTOM), square))
    z = root(square)
    return z * polynomial(TAIL, len(TAIL), inverse(z))


@compiled
def jacobi(matrix, mass, vectors):
    n = len(mass)
    for k in range(n):
        for j in range(n):
            vectors[k, j] = k == j
    for _ in range(SEED_SWEEPS):
        for p in range(n):
            for q in range(p + 1, n):
                kpp, kqq, kpq, mp, mq = matrix[p, p], matrix[q, q], matrix[p, q], mass[p], mass[q]
                if norm(kpq) ** 2 < 1e-60 * norm(kpp * kqq):
                    continue
                half = times(0.5, mq * kpp - mp * kqq)
                radical = root(half * half + mp * mq * kpq * kpq)
                aligned = half.real * radical.real + half.imag * radical.imag >= 0
                tangent = kpq * inverse(half + radical if aligned else half - radical)
                forth, back = tangent * mp, -tangent * mq
                for j in range(n):
                    first, second = matrix[p, j], matrix[q, j]
                    matrix[p, j], matrix[q, j] = first + forth * second, second + back * first
                    first, second = vectors[p, j], vectors[q, j]
                    vectors[p, j], vectors[q, j] = first + forth * second, second + back * first
                for j in range(n):
                    matrix[j, p], matrix[j, q] = matrix[p, j], matrix[q, j]
                matrix[p, p], matrix[q, q] = (
                    kpp + forth * (2 * kpq + forth * kqq),
                    kqq + back * (2 * kpq + back * kpp),
                )
                matrix[p, q] = matrix[q, p] = 0
                mass[p], mass[q] = mp + forth * forth * mq, mq + back * back * mp
        if n < 3 or settled(matrix, mass):
            return


@compiled
def settled(matrix, mass):
    for p in range(len(mass)):
        for q in range(p + 1, len(mass)):
            first, second = matrix[p, p] * mass[q], matrix[q, q] * mass[p]
            gap = norm(first - second) / (math.sqrt(norm(first)) + math.sqrt(norm(second))) ** 2
            if norm(matrix[p, q]) > (SEED_TOLERANCE**2 * gap + 1e-28) * math.sqrt(
                norm(matrix[p, p] * matrix[q, q])
            ):
                return False
    return True


@compiled
def product(matrix, vector, out):
    for k in range(len(vector)):
        total = 0j
        for j in range(len(vector)):
            total += matrix[k, j] * vector[j]
        out[k] = total


@compiled
def direction(matrix, factors, right, out):
    n = len(right)
    if n == 1:
        out[0] = 1
        return
    if n == 2:
        out[0] = matrix[1, 1] * right[0] - matrix[0, 1] * right[1]
        out[1] = matrix[0, 0] * right[1] - matrix[0, 1] * right[0]
        return
    # LDLᵀ: L fills the lower triangle, and L D the upper, transposed.
    for k in range(n):
        for j in range(k):
            total = matrix[k, j]
            for i in range(j):
                total -= out[i] * factors[j, i]
            out[j], factors[k, j] = total, total * factors[j, j]
        pivot = matrix[k, k]
        for j in range(k):
            pivot -= out[j] * factors[k, j]
            right[k] -= factors[k, j] * right[j]
        factors[k, k] = inverse(pivot)
    for k in range(n - 1, -1, -1):
        total = right[k] * factors[k, k]
        for j in range(k + 1, n):
            total -= factors[j, k] * out[j]
        out[k] = total


@compiled
def polish(log_u, vector, loading, distances, logs, matrix, slope, factors, rows):
    """Newton's method on one mode. `vector` ends as the currents."""
    weight, weight_slope, shift, residual, change = rows[0], rows[1], rows[2], rows[3], rows[4]
    n = len(vector)
    for _ in range(MAX_STEPS):
        u = exp(log_u)
        field(u, log_u, distances, logs, matrix, slope)
        inverse_square = inverse(u * u)
        for k in range(n):
            load = loading[k] * inverse_square
            weight[k], weight_slope[k] = -slope[k, k], -times(distances[k, k] ** 2, u * u) * matrix[k, k]
            shift[k] = times(SHIFT, load * weight[k])
            matrix[k, k] += load * weight[k] - shift[k]
            slope[k, k] += load * (weight_slope[k] - weight[k] - weight[k])
        product(slope, vector, change)
        direction(matrix, factors, change, vector)
        product(matrix, vector, residual)
        product(slope, vector, change)
        above, below, miss, scale = 0j, 0j, 0.0, 0.0
        for k in range(n):
            residual[k] += shift[k] * vector[k]
            above += vector[k] * residual[k]
            below += vector[k] * change[k]
        move = -above * inverse(below)
        for k in range(n):
            miss += norm(residual[k] + move * change[k])
            scale += norm(change[k])
        log_u += move * inverse(1 - move)
        if norm(move) < STEP_TOLERANCE**2 and miss < RESIDUAL_TOLERANCE**2 * scale:
            for k in range(n):
                vector[k] *= weight[k] + move * weight_slope[k]
            return 1j * exp(log_u)
    return 0j


@compiled
def solve_point(n, frequency, x, y, radius, conductivity, gamma, g, currents, reals, squares, rows):
    omega = 2 * math.pi * frequency
    distances, logs = reals[0], reals[1]
    matrix, slope, factors, vectors = squares[0], squares[1], squares[2], squares[3]
    loading, mass, mass_slope, roots = rows[5], rows[6], rows[7], rows[8]
    log_size, heading, mean_radius = 0.0, 0j, 0.0
    for k in range(n):
        conductance = radius[k] ** 2 * conductivity[k]
        ratio = z_i0_over_i1(complex(0, omega * MU0 * conductance))
        loading[k] = times(omega * EPS0 / conductance, complex(-ratio.imag, ratio.real))
        log_size += math.log(norm(loading[k])) / (2 * n)
        heading += times(1 / math.sqrt(norm(loading[k])), loading[k])
        mean_radius += radius[k] / n
        for j in range(k, n):
            distances[k, j] = radius[k] if k == j else math.sqrt((x[k] - x[j]) ** 2 + (y[k] - y[j]) ** 2)
            logs[k, j] = math.log(distances[k, j])
    mean = times(-math.exp(log_size) / math.sqrt(norm(heading)), heading)
    kappa = times(mean_radius**2, mean)
    u = root(mean * (kappa + 1 / (1 + 0.27 * math.log(1 + 1 / norm(kappa)))))
    log_u = log(u)
    field(u, log_u, distances, logs, matrix, slope)
    for k in range(n):
        load = loading[k] * inverse(u * u)
        mass[k], mass_slope[k] = load * slope[k, k], times(radius[k] ** 2, loading[k]) * matrix[k, k]
    jacobi(matrix, mass, vectors)
    for mode in range(n):
        product(slope, vectors[mode], rows[0])
        stiffening, loading_slope = 0j, 0j
        for k in range(n):
            stiffening += vectors[mode, k] * rows[0, k]
            loading_slope += mass_slope[k] * vectors[mode, k] * vectors[mode, k]
        drift = stiffening * inverse(matrix[mode, mode]) - loading_slope * inverse(mass[mode])
        roots[mode] = log_u + log(mass[mode] * inverse(matrix[mode, mode])) * inverse(2 + drift)
    for mode in range(n):
        roots[mode] = polish(
            roots[mode], vectors[mode], loading, distances, logs, matrix, slope, factors, rows
        )
    sizes = logs[0]
    for mode in range(n):
        sizes[mode] = norm(roots[mode])
    for mode in range(n):
        rank, largest, length, leading = 0, 0.0, 0.0, 0j
        for k in range(n):
            rank += sizes[k] > sizes[mode] or (sizes[k] == sizes[mode] and k < mode)
            largest, length = max(largest, norm(vectors[mode, k])), length + norm(vectors[mode, k])
        for k in range(n - 1, -1, -1):
            if norm(vectors[mode, k]) > largest / 4:
                leading = vectors[mode, k]
        turn = times(1 / math.sqrt(length * norm(leading)), leading.conjugate())
        g[rank], gamma[rank] = roots[mode], root(roots[mode] * roots[mode] - omega**2 * MU0 * EPS0)
        for k in range(n):
            currents[rank, k] = turn * vectors[mode, k]


@functools.cache
def _solver(n):
    @numba.njit(parallel=True, fastmath=True, error_model="numpy")
    def solve_all(frequency, x, y, radius, conductivity, gamma, g, currents):
        for block in numba.prange(-(-len(x) // BLOCK)):
            reals, squares = np.empty((2, n, n)), np.empty((4, n, n), np.complex128)
            rows = np.empty((9, n), np.complex128)
            for p in range(block * BLOCK, min(len(x), (block + 1) * BLOCK)):
                solve_point(
                    n,
                    frequency[p],
                    x[p],
                    y[p],
                    radius[p],
                    conductivity[p],
                    gamma[p],
                    g[p],
                    currents[p],
                    reals,
                    squares,
                    rows,
                )

    return solve_all


def solve(frequency, x, y, radius, conductivity, cores):
    numba.set_num_threads(cores)
    numba.set_parallel_chunksize(8)  # the high frequencies cost more, and come last
    results = tuple(np.empty(shape, complex) for shape in (x.shape, x.shape, (*x.shape, x.shape[1])))
    _solver(x.shape[1])(frequency, x, y, radius, conductivity, *results)
    return results
