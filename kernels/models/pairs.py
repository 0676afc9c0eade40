"""`pairs`: wires 1-2, 3-4, … each carry equal and opposite currents (eqs. 50 to 56)."""

import numpy as np

from ..backend import Array, xp
from ..backend.fusion import FusionPolicy, materialise
from ..engine.model import Model, for_each_mode
from ..engine.root_finder import RootFinder
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary
from ..modes.modes import Roots
from .thin.field import round_field
from .thin.impedances import scaled_internal_impedance
from .thin.limits import THIN_WIRES, pair_widths, small_arguments
from .thin.loops import Loops, loop_roots, wire_equations, workspace


def mode_count(wire_count: int, boundary: Boundary) -> int:
    if wire_count % 2:
        raise ValueError(
            f"model 'pairs' needs an even number of wires, each pair one after the other, got {wire_count}. "
            "Model 'hankel' takes any number"
        )
    return wire_count // 2


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    impedance = scaled_internal_impedance(section)
    currents = np.kron(np.eye(section.wire_count // 2), [[1.0], [-1.0]])[..., None]
    own = materialise(impedance[::2] + impedance[1::2])
    return loop_roots(section, Loops(xp.asarray(currents), own, xp.zeros_like(own[0])))


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """The difference of each pair's two rows of eq. 50, which is eq. 53, and then each pair's ΣI = 0."""
    rows = wire_equations(section, g)
    sums = np.kron(np.eye(section.wire_count // 2), [[1.0, 1.0]])[..., None]
    return xp.concatenate([rows[::2] - rows[1::2], g**2 * sums])


MODEL = Model(
    name="pairs",
    stages=(RootFinder("eigenvalues", roots, workspace),),
    field=round_field,
    system=system,
    mode_count=mode_count,
    limits=(*THIN_WIRES, small_arguments(pair_widths)),
)
