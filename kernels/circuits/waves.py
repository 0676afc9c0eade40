"""From R, L, G and C to waves: Z, Y, the characteristic impedance and lengths of line, down to 0 Hz.

The equations are those of Paul, Analysis of Multiconductor Transmission Lines, ch. 7.
"""

import cmath
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..backend import Array, ops, tree, xp
from ..backend.choice import on_callers_arrays
from ..backend.fusion import materialise
from ..geometry.validity import NEARLY_DC
from ..linalg.elimination import definite_inverse
from ..linalg.jacobi import MAX_SWEEPS, diagonalise_both
from ..linalg.stacked import contract, product, sum0, transposed
from ..special import elementary
from ..special.elementary import abs2, reciprocal, times
from . import networks
from .networks import Branches

NEWTON_STEPS = 10  # enough for eigenvalues of ZY that differ by 20 decades
# At 0 Hz a line without G has no finite Zc, and a floating wire no voltage. So circuits take jω as real,
# and this share of 1 / (the line's delay). That changes them by about as much as rounding then does.
_SLOWEST = 1e-11
_OPEN_AT_DC = 1e-3 / _SLOWEST  # times √(L/C): an impedance above this is that leak alone


class Parts(NamedTuple):
    """R and L, or G and C, with ω."""

    real: Array
    reactive: Array
    omega: Array  # (..., 1, 1)


def mended(parts: Parts) -> tuple[Parts, Array]:
    """With placeholders at the points that are not finite, whose NaN would spread to every gradient."""
    finite = xp.isfinite(sum(parts)).all(axis=(-2, -1), keepdims=True)
    one = np.eye(parts.real.shape[-1]).reshape(*[1] * (finite.ndim - 2), *parts.real.shape[-2:])
    real, reactive = (xp.where(finite, part, one) for part in (parts.real, parts.reactive))
    return Parts(real, reactive, xp.where(finite, parts.omega, 1)), finite


def _unless(finite: Array, values: Array) -> Array:
    return xp.where(finite, values, complex(np.nan, np.nan))


def _combined(parts: Parts, rate: Array | float = 0.0) -> Array:
    """Z or Y. At 0 Hz, `rate` stands for jω."""
    real = parts.real + xp.where(parts.omega == 0, rate, 0) * parts.reactive
    return ops.complex(real, parts.omega * parts.reactive)


@on_callers_arrays()
def immittance(*parts: Array) -> Array:
    whole, finite = mended(Parts(*parts))
    return _unless(finite, _combined(whole))


def _diagonal(matrix: Array) -> Array:
    return ops.stop_gradient(xp.diagonal(matrix, axis1=-2, axis2=-1))[..., None]


@on_callers_arrays()
def wave_impedance(series: Parts, shunt: Parts) -> Array:
    (series, series_finite), (shunt, shunt_finite) = mended(series), mended(shunt)
    insulated, resistive = ((_diagonal(shunt.real) == 0), (_diagonal(series.real) != 0))
    infinite = (series.omega == 0) & (insulated & resistive).any(axis=-2, keepdims=True)
    rate = xp.where(infinite, 1, NEARLY_DC)
    impedance = _characteristic_impedance(_combined(series, rate), _combined(shunt, rate))
    return _unless(series_finite & shunt_finite, xp.where(infinite, np.inf, impedance))


@on_callers_arrays()
def propagation_constants(series: Parts, shunt: Parts) -> Array:
    """From Z v = γ² Y⁻¹ v.

    Both matrices are symmetric, so γ² = vᵀZv / vᵀY⁻¹v is stationary in v, and v needs no derivative.
    """
    (series, series_finite), (shunt, shunt_finite) = mended(series), mended(shunt)
    both = xp.broadcast_arrays(_combined(series, NEARLY_DC), _combined(shunt, NEARLY_DC))
    z, y = (xp.moveaxis(matrix.reshape(-1, *matrix.shape[-2:]), 0, -1) for matrix in both)
    pencil = z, definite_inverse(y)
    scaled_z, scaled_y = (one * materialise(reciprocal(one[0, 0])) for one in ops.stop_gradient(pencil))
    vectors = transposed(diagonalise_both(scaled_z, scaled_y, 1e-15, MAX_SWEEPS)[2])
    above, below = (sum0(vectors * product(one, vectors)) for one in pencil)
    gamma = elementary.sqrt(above * reciprocal(below))
    gamma = xp.where(
        gamma.real + gamma.imag < 0, -gamma, gamma
    )  # rounding may put a lossless one below the cut
    gamma = ops.pick(gamma, xp.argsort(-gamma.real, axis=0)).T.reshape(both[0].shape[:-1])
    insulated = (_diagonal(shunt.real) == 0).all(axis=-2)
    gamma = xp.where(series.omega[..., 0] == 0, xp.where(insulated, 0, gamma.real), gamma)
    return _unless((series_finite & shunt_finite)[..., 0], gamma)


@on_callers_arrays()
def open_at_dc(impedance: Array, series: Parts, shunt: Parts) -> Array:
    lossless = xp.sqrt(_diagonal(series.reactive) / _diagonal(shunt.reactive))
    return xp.where((series.omega == 0) & (abs(impedance) > _OPEN_AT_DC * lossless), np.inf, impedance)


def _characteristic_impedance(series: Array, shunt: Array) -> Array:
    """The Zc with Zc Y Zc = Z, by Newton's iteration for the matrix sign of [[0, Z], [Y, 0]].

    That sign is [[0, Zc], [1/Zc, 0]]. It needs no eigenvectors, so it and its derivatives pass through
    multiple roots. Z and Y are first turned by −45°, which leaves Zc alone and makes both positive definite.
    """
    series, shunt = xp.broadcast_arrays(series, shunt)
    shape, turn = series.shape, cmath.exp(-0.25j * math.pi)
    if shape[-1] == 1:
        return xp.sqrt(series / shunt)

    def trace(left: Array, right: Array) -> Array:
        """Of the product of two symmetric matrices."""
        return materialise(sum0(materialise(contract(*ops.stop_gradient((left, right))))))

    def newton(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], None]:
        z, y = pair
        z_inverse, y_inverse = definite_inverse(z), definite_inverse(y)
        # Scaled so that the largest and the smallest eigenvalue are equally far from 1.
        scale = materialise(xp.sqrt(xp.sqrt(xp.sqrt(abs2(trace(z_inverse, y_inverse)) / abs2(trace(z, y))))))
        means = (
            times(scale / 2, z) + times(0.5 / scale, y_inverse),
            times(scale / 2, y) + times(0.5 / scale, z_inverse),
        )
        return means, None

    z, y = (xp.moveaxis(turn * matrix.reshape(-1, *shape[-2:]), 0, -1) for matrix in (series, shunt))
    (impedance, inverse), _ = ops.scan(newton, (z, y), length=NEWTON_STEPS)
    impedance = xp.where(abs(trace(impedance, inverse) - len(z)) < 1e-6, impedance, complex(np.nan, np.nan))
    return xp.moveaxis((impedance + transposed(impedance)) / 2, -1, 0).reshape(shape)


@on_callers_arrays(0)
def on_sections(
    function: Callable[..., Any], series: Parts, shunt: Parts, length: Array, arguments: dict[str, Any]
) -> Any:
    """`function` of a section and of `arguments`, numbers or branches, at each point."""
    ends = {name: value for name, value in arguments.items() if isinstance(value, Branches)}

    (series, series_finite), (shunt, shunt_finite) = mended(series), mended(shunt)
    slowness = xp.sqrt(_diagonal(series.reactive) * _diagonal(shunt.reactive)).max(axis=-2, keepdims=True)
    longest = ops.stop_gradient(xp.where(xp.isfinite(length), length, 0).max(initial=0))
    delay = slowness * xp.where(longest > 0, longest, 1)
    rate = _SLOWEST / xp.where(delay > 0, delay, 1)
    admittance = _combined(shunt, rate)
    impedance = _characteristic_impedance(_combined(series, rate), admittance)
    impedance = xp.where(series.omega == 0, impedance.real, impedance)

    # Each with two axes of its own, so that they all broadcast.
    given = {
        name: ends[name].impedance if name in ends else one[..., None, None]
        for name, one in arguments.items()
    }
    given = {"line": impedance, "admittance": admittance, "length": length[..., None, None]} | given
    points = _points_of(given)
    finite = series_finite & shunt_finite & xp.isfinite(given["length"]) & _all(xp.isfinite(impedance))
    for value in given.values():
        finite = finite & _all(~xp.isnan(value))
    finite = xp.broadcast_to(finite, (*points, 1, 1))

    given = {name: xp.where(finite, value, np.eye(value.shape[-1])) for name, value in given.items()}
    section = networks.section_of(*map(given.pop, ("line", "admittance", "length")))
    given = given | {name: Branches(end.incidence, given[name]) for name, end in ends.items()}
    return tree.mapped(functools.partial(_unless, finite), function(section, **given))


def _all(holds: Array) -> Array:
    return holds.all(axis=(-2, -1), keepdims=True)


def _points_of(matrices: dict[str, Array]) -> tuple[int, ...]:
    leading = {name: matrix.shape[:-2] for name, matrix in matrices.items()}
    try:
        return np.broadcast_shapes(*leading.values())
    except ValueError:
        given = ", ".join(f"{name} {shape}" for name, shape in leading.items() if shape)
        raise ValueError(f"shapes do not broadcast: {given}") from None
