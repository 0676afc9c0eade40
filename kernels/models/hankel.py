"""The paper's model in full: det(Z − diag Zb) = 0 (eq. 43), with the impedances of eqs. 14 and 15."""

import functools

from ..backend import Array
from ..engine.model import Model, for_each_mode
from ..engine.root_finder import RootFinder
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary
from ..special.bessel_k import k0_and_z_k1
from .earth import continuation, full_wave
from .earth.limits import FULL_WAVE
from .earth.quadrature import BLOCK
from .thin import deflation, pair, search, simultaneous
from .thin.field import round_field
from .thin.impedances import hankel_coupling, scaled_internal_impedance
from .thin.limits import THIN_WIRES
from .thin.problem import GreensFunction
from .thin.sensitivity import eigenvalue_sensitivity

GREEN = GreensFunction(k0_and_z_k1, hankel_coupling, weighted=True)


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """Eq. 42."""
    return deflation.system(GREEN, section, scaled_internal_impedance(section), g)


OVER_EARTH = Model(
    name="hankel",
    stages=(
        RootFinder(
            "continuation",
            continuation.roots,
            lambda count, _: 16 * 8 * BLOCK * (count + 2) ** 2,
            effort=continuation.effort,
        ),
    ),
    system=full_wave.system,
    field=None,
    limits=THIN_WIRES,
    boundaries={Boundary.EARTH: FULL_WAVE},
    tolerance=1e-8,
)
MODEL = Model(
    name="hankel",
    stages=(pair.STAGE, simultaneous.STAGE, *search.stages_for(GREEN)),
    system=system,
    field=round_field,
    limits=THIN_WIRES,
    eigenvalue_sensitivity=functools.partial(eigenvalue_sensitivity, GREEN),
    replacements={Boundary.EARTH: OVER_EARTH},
)
