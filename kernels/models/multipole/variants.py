"""The model's equations at given orders: the full wave, and the quasi-static line."""

import dataclasses
import functools

from ...backend import Array
from ...conductors.limits import DATA_SHEETS
from ...engine.model import Model, for_each_mode
from ...engine.root_finder import RootFinder
from ...geometry.section import CrossSection
from ...inputs.boundary import Boundary
from ..earth.limits import BURIED, QUASI_TEM
from .dispersion import steps
from .full_wave import search
from .full_wave.fields import mode_field
from .full_wave.system import current_matrix
from .limits import SHIELD
from .static.multipoles import expansion_of
from .translation import HIGHEST_ORDER, layout_for, layout_of
from .truncation import TruncationOrders

_COPIES = 3  # of the whole matrix, alive at once


def _system(order: int, section: CrossSection, g: Array) -> Array:
    """Eq. 42 with the higher harmonics eliminated."""
    return current_matrix(section, layout_of(section, order), -1j * g)


def _workspace(order: int, collinear: bool, wire_count: int, boundary: Boundary) -> int:
    harmonics = len(layout_for(wire_count, boundary, order, collinear).unknowns)
    return 16 * (_COPIES * (2 * (wire_count + boundary.encloses) * harmonics) ** 2 + 4 * wire_count**3)


def _line_matrices(order: int, tolerance: float, section: CrossSection) -> tuple[Array, Array, Array]:
    order, collinear = expansion_of(section, order)
    return steps.line_matrices_along(TruncationOrders(order, order, collinear), tolerance, section)


@functools.cache
def full_wave_model(order: int, tolerance: float, collinear: bool) -> Model:
    workspace = functools.partial(_workspace, order, collinear)
    return Model(
        name="multipole",
        stages=(
            RootFinder(
                "continuation",
                lambda section, run: search.roots(section, order, tolerance, collinear),
                workspace,
            ),
        ),
        system=for_each_mode(functools.partial(_system, order)),
        field=functools.partial(mode_field, order),
        takes_data_sheets=False,
        takes_insulation=True,
        boundaries={
            Boundary.OPEN: (),
            Boundary.PLANE: (),
            Boundary.SHIELD: SHIELD,
            Boundary.EARTH: (*DATA_SHEETS, *QUASI_TEM, *BURIED),
        },
        tolerance=None,  # a given order is for every point
        variant=(order, tolerance, collinear),
        line_matrices=functools.partial(_line_matrices, order, tolerance),
    )


@functools.cache
def quasi_static_model(truncation: TruncationOrders, tolerance: float) -> Model:
    """It is only differentiated, in chunks that its stage's workspace sets."""
    model = full_wave_model(min(truncation.electric, HIGHEST_ORDER), tolerance, False)

    def workspace(wire_count: int, boundary: Boundary) -> int:
        return steps.preparing(wire_count, boundary, truncation).workspace

    return dataclasses.replace(
        model,
        stages=(dataclasses.replace(model.root_finders[0], workspace=workspace),),
        variant=(truncation, tolerance),
        system=functools.partial(steps.system_along, truncation),
        line_matrices=functools.partial(steps.line_matrices_along, truncation, tolerance),
    )
