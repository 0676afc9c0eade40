"""Eq. 43 with the Hankel functions of small arguments (eqs. 10, 11 and 44)."""

import functools

from ..backend import Array, xp
from ..constants import LOG_M
from ..engine.model import Model, for_each_mode
from ..geometry.section import CrossSection
from ..modes.modes import Roots
from ..modes.status import Status
from ..special.bessel_k import Product
from ..special.elementary import abs2
from .thin import deflation, search
from .thin.field import round_field
from .thin.impedances import logarithmic_coupling, scaled_internal_impedance
from .thin.limits import THIN_WIRES, small_arguments
from .thin.problem import GreensFunction
from .thin.sensitivity import eigenvalue_sensitivity


def _radial(argument: Product, bound: Array) -> tuple[Array, Array]:
    """Eq. 10: K0(z) ≈ −ln(mz), and z K1(z) ≈ 1."""
    return -(argument.log_z + LOG_M), xp.ones_like(argument.z)


GREEN = GreensFunction(_radial, logarithmic_coupling, weighted=False)


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    return deflation.system(GREEN, section, scaled_internal_impedance(section), g)


def _without_spurious(section: CrossSection, found: Roots) -> Roots:
    """A spurious root is one at which the logarithm changes faster than g² does: |ln(−jmgD)| < 1/2."""
    if section.boundary.returns_current:
        return found
    from_logarithm = abs2(found.g * found.currents.sum(axis=1))
    from_impedance = 2 * (abs(scaled_internal_impedance(section))[None] * abs2(found.currents)).sum(axis=1)
    spurious = from_logarithm > from_impedance
    return found._replace(status=xp.where(spurious, Status.NOT_CONVERGED.value, found.status))


MODEL = Model(
    name="logarithmic",
    stages=search.stages_for(GREEN, _without_spurious),
    system=system,
    field=round_field,
    limits=(*THIN_WIRES, small_arguments()),
    eigenvalue_sensitivity=functools.partial(eigenvalue_sensitivity, GREEN),
)
