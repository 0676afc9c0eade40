"""One eigenpair of a complex symmetric pencil, (matrix + η derivative) v = 0, at each point."""

from ..backend import Array, ops, xp
from ..special.elementary import abs2
from .elimination import small_solve

_RAYLEIGH_STEPS = 3
_SHIFT = 1e-10  # inverse iteration aims this far off, so that it leaves a multiple root's vectors alone


def applied(matrix: Array, vector: Array) -> Array:
    return (matrix * vector).sum(axis=-2)


def dot(first: Array, second: Array) -> Array:
    return (first * second).sum(axis=-2)


def _unit(vector: Array) -> Array:
    return ops.rsqrt(abs2(vector).sum(axis=0)) * vector


def nearest_pair(matrix: Array, derivative: Array, vector: Array) -> tuple[Array, Array]:
    """η and v, by Rayleigh quotient iteration from `vector`."""

    def quotient(vector: Array) -> Array:
        return -dot(vector, applied(matrix, vector)) / dot(vector, applied(derivative, vector))

    def improve(_: int, vector: Array) -> Array:
        return _unit(
            small_solve(matrix + (quotient(vector) + _SHIFT) * derivative, applied(derivative, vector))
        )

    vector = ops.fori_loop(0, _RAYLEIGH_STEPS, improve, vector)
    return quotient(vector), vector


def apart_from(known: Array, near: Array, derivative: Array, vector: Array) -> Array:
    """`vector` without its parts along those of the `known` (mode, n, point) that are `near`."""
    duals = applied(derivative, known[:, None])
    shares = dot(duals, vector) / dot(duals, known)
    return vector - xp.where(near[:, None], shares[:, None] * known, 0).sum(axis=0)
