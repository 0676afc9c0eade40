"""The eigenproblem behind `telegraph` and `pairs`: modes whose currents return through the conductors.

With the currents confined to loops, I = Qv, the logarithm of g drops out of eq. 42, which leaves

    g² M v = B v,    M = Qᵀ(−ln D)Q,    B = Qᵀ diag(2πy Zb) Q    (eq. 54)

The wires' impedances may differ by many decades, or vanish. So it is B that is factored, B = S Sᵀ, and
not M: Sᵀ M⁻¹ S is then graded, and Jacobi's method finds its small eigenvalues as accurately as its large.
"""

from typing import NamedTuple

from ...backend import Array, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...inputs.boundary import Boundary
from ...linalg.elimination import definite_inverse
from ...linalg.jacobi import eigh_symmetric
from ...linalg.stacked import identity, product, sum0, transposed
from ...modes.acceptance import are_distinct
from ...modes.modes import Roots
from ...modes.status import Status
from ...special import elementary
from .impedances import scaled_internal_impedance

RESIDUAL_LIMIT = 1e-11  # of eq. 54, against the size of its terms
# Jacobi's rotations keep the modes apart, and a tapered row's are almost parallel: only rounding counts.
_LEAST_SIN2_ANGLE = 1e-15


class Loops(NamedTuple):
    """Loops with B = diag(own) + shared, where no |own| is below |shared|."""

    currents: Array  # Q, (wire, loop, point)
    own: Array  # (loop, point)
    shared: Array  # (point,): 2πy Zb of a return wire that every loop uses, or 0


def potential_coefficients(section: CrossSection) -> Array:
    """−ln D, or ln(D′/D) over a ground plane, (wire, wire[, point]). It is 2πL/μ, and 2πε/C."""
    if not section.boundary.mirrors:
        return -elementary.real_log(section.distances)
    return xp.log1p(image_excess(section)) / 2


def image_excess(section: CrossSection) -> Array:
    """(D′/D)² − 1, formed so that the weak coupling of distant wires keeps its digits."""
    excess = 4 * section.y[:, None] * section.y[None] - section.diagonal * section.radius[None] ** 2
    return excess / section.distances**2


def wire_equations(section: CrossSection, g: Array) -> Array:
    """Eq. 42, times 2πy, but for the term in ln g that no loop current sees."""
    return g**2 * potential_coefficients(section) - xp.where(
        section.diagonal, scaled_internal_impedance(section)[None], 0
    )


def workspace(wire_count: int, boundary: Boundary) -> int:
    return 16 * (12 * wire_count**2 + 16)


def loop_roots(section: CrossSection, loops: Loops) -> Roots:
    """Eq. 56: one mode for each loop. A loop of ideal conductors gives a TEM mode (eq. 49)."""
    inductive = product(
        transposed(loops.currents), product(materialise(potential_coefficients(section)), loops.currents)
    )
    if len(inductive) == 1:
        values = materialise((loops.own + loops.shared[None]) / inductive[0])
        vectors, sound = xp.ones_like(values)[None], xp.isfinite(values)
    else:
        values, vectors, sound = _coupled_modes(inductive, loops)
    g = _root(values)
    status = xp.where(sound, Status.SOLVED, Status.NOT_CONVERGED).astype(xp.uint8)
    return Roots(g, transposed(product(loops.currents, vectors)), status)


def _coupled_modes(inductive: Array, loops: Loops) -> tuple[Array, Array, Array]:
    """g² (mode, point) and v (loop, mode, point), and whether each passed its checks."""
    ideal = loops.own == 0
    root, shared_root = _root(loops.own), _root(loops.shared)[None]
    inverse_root = materialise(xp.where(ideal, 0, 1 / root))
    ratio = materialise(shared_root * inverse_root)
    spread = materialise(shared_root * ratio * (1 / (1 + _root(materialise(1 + sum0(ratio * ratio)))))[None])
    factor = materialise(xp.where(identity(len(root)), root[None], 0) + spread[None])  # S

    driven = product(definite_inverse(inductive), factor)
    graded = product(transposed(factor), driven)
    values, rotated = eigh_symmetric(materialise(0.5 * (graded + transposed(graded))))
    rotated = materialise(transposed(rotated))  # Sᵀv

    tem = materialise(sum0(xp.where(ideal[:, None], _size(rotated), 0)) > 0.5)
    values = materialise(xp.where(tem, 0, values))
    # v = M⁻¹S(Sᵀv)/g² holds in every loop, but loses the small current of a loop much lossier than the
    # mode. That one comes from undoing Sᵀ.
    vectors = materialise(product(driven, rotated) * materialise(1 / values)[None])
    undone = (rotated - spread[:, None] * materialise(sum0(vectors))[None]) * inverse_root[:, None]
    vectors = xp.where(_size(loops.own)[:, None] > _size(values)[None], undone, vectors)
    vectors = materialise(xp.where(tem[None], rotated, vectors))
    return values, vectors, materialise(_passes_checks(inductive, loops, values, vectors))


def _passes_checks(inductive: Array, loops: Loops, values: Array, vectors: Array) -> Array:
    """Whether each mode satisfies eq. 54 and is independent of the others."""
    flux = product(inductive, vectors)
    inductive_drop, own_drop = materialise(values[None] * flux), materialise(loops.own[:, None] * vectors)
    shared_drop = materialise(loops.shared[None] * sum0(vectors))[None]
    residual = sum0(materialise(_size(inductive_drop - own_drop - shared_drop)))
    scale = sum0(materialise(_size(inductive_drop) + _size(own_drop)))
    return (residual <= RESIDUAL_LIMIT * scale) & are_distinct(transposed(vectors), _LEAST_SIN2_ANGLE)


def _size(value: Array) -> Array:
    """Within √2 of |value|, and much cheaper."""
    return abs(value.real) + abs(value.imag)


def _root(value: Array) -> Array:
    return materialise(xp.where(value == 0, 0, elementary.sqrt(value)))
