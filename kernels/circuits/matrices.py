"""From a model's matrices between all the wires to R, L, G and C against the reference."""

from collections.abc import Sequence

import numpy as np

from ..backend import Array, xp
from ..backend.fusion import materialise
from ..conductors.internal import internal_impedance
from ..conductors.sheaths import within_cables
from ..geometry.section import CrossSection
from ..linalg.elimination import definite_inverse
from ..linalg.stacked import transposed
from ..modes.status import Status
from ..special.elementary import times
from .parameters import LineParameters

_MOST_LOSS_TANGENT = 1e3


def parameters_from(
    frequency: Array,
    omega: Array,
    series: Array,
    inverse_shunt: Array,
    status: Array,
    conductors: Sequence[int],
) -> LineParameters:
    """From Z and 1/Y, each (wire, wire, point), at `omega`, which is just above 0 at DC."""
    series, inverse_shunt = (
        materialise(against_reference(materialise(matrix), conductors)) for matrix in (series, inverse_shunt)
    )
    shunt = definite_inverse(inverse_shunt)
    series, shunt = (materialise(times(0.5, matrix + transposed(matrix))) for matrix in (series, shunt))
    # At DC, what is left of a loss tangent's share of G is no conductance.
    conductance = xp.where(
        (frequency == 0) & (abs(shunt.real) <= _MOST_LOSS_TANGENT * abs(shunt.imag)), 0, shunt.real
    )
    R, L, G, C = (
        xp.moveaxis(xp.where(status == Status.SOLVED, matrix, xp.nan), -1, 0)
        for matrix in (series.real, series.imag / omega, conductance, shunt.imag / omega)
    )
    return LineParameters(frequency, R, L, G, C, _status=status)


def between_conductors(
    section: CrossSection, sheaths: Sequence[Sequence[int]], series: Array, inverse_shunt: Array
) -> tuple[Array, Array]:
    """Z and 1/Y cable by cable from the centre out, from a model's between the outermost conductors."""
    wire, level = np.transpose([(wire, level) for wire, own in enumerate(sheaths) for level in (0, *own)])
    same = (wire[:, None] == wire)[..., None]
    inside = within_cables(section, internal_impedance(section.cores))
    first, second = (
        outer[wire[:, None], wire] + xp.where(same, inner[level[:, None], level, wire], 0)
        for outer, inner in zip((series, inverse_shunt), inside, strict=True)
    )
    return first, second


def against_reference(matrix: Array, conductors: Sequence[int]) -> Array:
    """Qᵀ matrix Q, for the currents Q that go out on each conductor and return on the reference."""
    if len(conductors) == len(matrix):
        return matrix
    (reference,) = set(range(len(matrix))) - set(conductors)
    rows = matrix[np.array(conductors)] - matrix[reference][None]
    return rows[:, np.array(conductors)] - rows[:, reference][:, None]
