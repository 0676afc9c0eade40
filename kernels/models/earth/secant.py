"""The roots of M near some guesses.

M is smooth in the logarithm of the smaller of u and w, and nearly linear in its square, so the secant
method's unknown is the change of that logarithm from the guess.
"""

from typing import NamedTuple

from ...backend import Array, ops, xp
from ...backend.fusion import materialise
from ...geometry.section import CrossSection
from ...linalg.elimination import diagonalising_rows
from ...roots.secant import Eigenpairs, Secant, Step
from ...special import elementary
from ...special.elementary import abs2
from .full_wave import matrix_at
from .soil import Soil

_PROBE = 2e-3  # the first two values lie this far on either side of the guess
_NEIGHBOURS = 0.2  # relative, in the square


class TransverseWavenumbers(NamedTuple):
    u: Array
    w: Array

    @property
    def least(self) -> Array:
        return xp.where(abs2(self.u) <= abs2(self.w), self.u, self.w)

    def moved(self, soil: Soil, shift: Array) -> "TransverseWavenumbers":
        """The smaller one times e^shift. The other follows, with the sign that is nearest its last."""
        by_u, value = abs2(self.u) <= abs2(self.w), self.least * elementary.exp(shift)
        pole = soil.pole
        other = elementary.sqrt(value * value + xp.where(by_u, -1.0, 1.0) * pole * pole)
        other = xp.where((other * xp.where(by_u, self.w, self.u).conj()).real < 0, -other, other)
        return materialise(TransverseWavenumbers(xp.where(by_u, value, other), xp.where(by_u, other, value)))


def _determinant_ratio(noted: Array, step: Step) -> Array:
    """Of M at the second probe to M at the first."""

    def ratio() -> Array:
        new, old = (diagonalising_rows(matrix)[1] for matrix in (step.matrices[-1], step.last_matrix))
        return (new / old).prod(axis=0)

    return ops.cond(step.number == 1, ratio, lambda: noted)


def polish(
    section: CrossSection,
    soil: Soil,
    scaled_impedance: Array,
    guesses: TransverseWavenumbers,
    vectors: Array,
    wanted: Array,
) -> tuple[TransverseWavenumbers, Eigenpairs]:
    """At the `wanted` points."""

    def wavenumbers(mode: Array, shift: Array) -> TransverseWavenumbers:
        return TransverseWavenumbers(guesses.u[mode], guesses.w[mode]).moved(soil, shift)

    def system(mode: Array, shift: Array, active: Array) -> tuple[Array, Array]:
        matrix, weights = matrix_at(
            section, soil, scaled_impedance, soil.decays(*wavenumbers(mode, shift)), active
        )
        return matrix[None], weights

    def are_near(mode: Array, shift: Array, shifts: Array) -> Array:
        here = wavenumbers(mode, shift)
        return abs2(guesses.moved(soil, shifts).u ** 2 - here.u**2) < _NEIGHBOURS**2 * abs2(here.least) ** 2

    secant = Secant(system, are_near, _determinant_ratio, 2 * _PROBE, longest_step=0.3, most_steps=12)
    one = xp.ones_like(guesses.u)
    found = secant.polish(-_PROBE * one, vectors, xp.broadcast_to(wanted, one.shape), one)
    return guesses.moved(soil, found.t), found


def deflated_log_derivative(
    soil: Soil, guesses: TransverseWavenumbers, roots: TransverseWavenumbers, determinant_ratio: Array
) -> Array:
    """For each mode, about 1 / the way to the nearest unwanted root, in the logarithm of its unknown.

    It is the logarithmic slope of det M between the two probes, with the wanted roots divided out.
    """
    before, after = (guesses.moved(soil, xp.full_like(guesses.u, side)).u ** 2 for side in (-_PROBE, _PROBE))
    of_wanted = ((after[:, None] - roots.u**2) / (before[:, None] - roots.u**2)).prod(axis=1)
    slope = elementary.log(determinant_ratio / of_wanted) / (after - before)
    u, w = guesses  # a unit that stays smooth where the other one becomes the smaller
    return 2 * ops.rsqrt(abs2(u * u) + abs2(w * w)) * (u * w) ** 2 * slope
