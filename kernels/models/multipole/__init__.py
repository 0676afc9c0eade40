"""`multipole`: exact, with proximity, insulation and a shield."""

import dataclasses
import functools

from ...backend import Array
from ...constants import DEFAULT_TOLERANCE
from ...geometry.section import CrossSection
from ...inputs.boundary import Boundary
from ...modes.model import Method, Model, Orders, for_each_mode
from ...modes.shortcut import Route
from .dispersion import steps
from .forecast import needed_order
from .full_wave import search
from .full_wave.fields import mode_field
from .full_wave.system import current_matrix
from .limits import SHIELD
from .static.multipoles import expansion_of
from .translation import HIGHEST_ORDER, layout_for, layout_of

_COPIES = 3  # of the whole matrix, alive at once


def _ladder(wire_count: int, boundary: Boundary) -> tuple[int, ...]:
    """Few, as each takes half a minute to compile. On a few wires the lowest would save less than that."""
    between = (18,) if boundary.encloses else ()  # what insulation that touches needs there
    return (3, 6, 12, *between, 24, 40, HIGHEST_ORDER)[wire_count <= 4 :]


def _system(order: int, section: CrossSection, g: Array) -> Array:
    """Eq. 42 with the higher harmonics eliminated."""
    return current_matrix(section, layout_of(section, order), -1j * g)


def _workspace(order: int, straight: bool, wire_count: int, boundary: Boundary) -> int:
    harmonics = len(layout_for(wire_count, boundary, order, straight).unknowns)
    return 16 * (_COPIES * (2 * (wire_count + boundary.encloses) * harmonics) ** 2 + 4 * wire_count**3)


def _line_matrices(order: int, tolerance: float, section: CrossSection) -> tuple[Array, Array, Array]:
    order, straight = expansion_of(section, order)
    return steps.line_matrices_along(Route(order, order, straight), tolerance, section)


@functools.cache
def _model_at(order: int, tolerance: float, straight: bool) -> Model:
    if order > HIGHEST_ORDER:
        raise ValueError(f"order: expected at most {HIGHEST_ORDER}, got {order}")
    workspace = functools.partial(_workspace, order, straight)
    return Model(
        name="multipole",
        methods=(Method(lambda section, run: search.roots(section, order, tolerance, straight), workspace),),
        system=for_each_mode(functools.partial(_system, order)),
        field=functools.partial(mode_field, order),
        takes_data_sheets=False,
        takes_insulation=True,
        boundaries={Boundary.OPEN: (), Boundary.PLANE: (), Boundary.SHIELD: SHIELD},
        orders=Orders(_model_at, HIGHEST_ORDER, _ladder, needed_order, steps.shortcut_with(_model_along)),
        line_matrices=functools.partial(_line_matrices, order, tolerance),
    )


@functools.cache
def _model_along(route: Route, tolerance: float) -> Model:
    return dataclasses.replace(
        _model_at(min(route.electric, HIGHEST_ORDER), tolerance, False),
        system=functools.partial(steps.system_along, route),
        line_matrices=functools.partial(steps.line_matrices_along, route, tolerance),
    )


MODEL = _model_at(0, DEFAULT_TOLERANCE, False)
