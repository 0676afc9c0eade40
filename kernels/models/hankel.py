"""The paper's model in full: det(Z − diag Zb) = 0 (eq. 43), with the impedances of eqs. 14 and 15."""

import functools

from ..backend import Array
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary
from ..modes.model import Method, Model, Quick, for_each_mode
from ..special.bessel_k import k0_and_z_k1
from .earth import continuation, full_wave
from .earth.limits import FULL_WAVE
from .earth.quadrature import BLOCK
from .thin import deflation, pair, search, simultaneous
from .thin.field import round_field
from .thin.impedances import hankel_coupling, loading
from .thin.limits import THIN_WIRES
from .thin.problem import Waves
from .thin.sensitivity import root_changes

WAVES = Waves(k0_and_z_k1, hankel_coupling, weighted=True)


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """Eq. 42."""
    return deflation.system(WAVES, section, loading(section), g)


OVER_EARTH = Model(
    name="hankel",
    methods=(
        Method(
            continuation.roots, lambda count, _: 16 * 8 * BLOCK * (count + 2) ** 2, effort=continuation.effort
        ),
    ),
    system=full_wave.system,
    field=None,
    limits=THIN_WIRES,
    boundaries={Boundary.EARTH: FULL_WAVE},
)
MODEL = Model(
    name="hankel",
    methods=search.methods_for(WAVES),
    system=system,
    field=round_field,
    limits=THIN_WIRES,
    walk=search.walk_for(WAVES),
    quick=(
        Quick(pair.suits, pair.is_hopeless, pair.roots, in_registers=True),
        Quick(simultaneous.suits, simultaneous.is_hopeless, simultaneous.roots),
    ),
    root_changes=functools.partial(root_changes, WAVES),
    over_earth=OVER_EARTH,
)
