"""`lecher`: the L mode of two like wires, with the first correction for their spacing (eq. 24).

With w = −(gd/2)², the equation 2πy Zb = g² [ln(d/a) − (g²d²/4) ln(−jmgd)] reads

    w [ln(d/a) + w (ln w / 2 + ln 2m)] = c,    c = −πy Zb d² / 2

It has other roots, where |gd| is above 1. The mode is the one that becomes eq. 16 as c shrinks.
"""

import math

from ..backend import Array, ops, xp
from ..backend.fusion import FusionPolicy, materialise
from ..constants import LOG_M
from ..engine.model import Model, for_each_mode
from ..engine.root_finder import RootFinder
from ..geometry.section import CrossSection
from ..inputs.boundary import Boundary
from ..modes.modes import Roots
from ..modes.status import Status
from ..special import elementary
from ..special.elementary import abs2, reciprocal, times
from .thin.field import round_field
from .thin.impedances import scaled_internal_impedance
from .thin.limits import THIN_WIRES, small_arguments

LOG_2M = LOG_M + math.log(2)
LAST_STEP = 1e-9  # in ln w; the error after such a Newton step is its square
LONGEST_STEP = 0.5
MAX_STEPS = 60
_BRANCH_POINT = 0.06  # |w|³ / ln²(d/a) is above this wherever two roots meet
_IDEAL_PLACEHOLDER = 1e-30  # for w = 0, which has no logarithm


def mode_count(wire_count: int, boundary: Boundary) -> int:
    if wire_count != 2 or boundary.returns_current:
        given = "a ground plane" if boundary.returns_current else wire_count
        raise ValueError(
            f"model 'lecher' takes two like wires and no ground plane, got {given}. Use 'hankel'"
        )
    return 1


def _terms(section: CrossSection) -> tuple[Array, Array, Array]:
    """d, ln(d/a) and c. Means over the wires give each its half of a derivative."""
    spacing, scaled_impedance = section.distances[0, 1], scaled_internal_impedance(section)
    log_ratio = xp.log(spacing**2 / (section.radius[0] * section.radius[1])) / 2
    return (
        spacing,
        materialise(log_ratio),
        materialise(times(-(spacing**2) / 8, scaled_impedance[0] + scaled_impedance[1])),
    )


def roots(section: CrossSection, run: FusionPolicy) -> Roots:
    spacing, log_ratio, c = _terms(section)
    ideal = section.ideal[0]
    telegraph = materialise(xp.where(ideal, _IDEAL_PLACEHOLDER, times(1 / log_ratio, c)))
    log_telegraph = elementary.log(telegraph)

    # The unknown is ln(w / w of eq. 16), so that a small correction costs w no digits.
    def newton(state: tuple[Array, Array, int]) -> tuple[Array, Array, int]:
        shift, settled, count = state
        growth = materialise(elementary.exp(shift))
        w, logarithm = telegraph * growth, times(0.5, log_telegraph + shift) + LOG_2M
        bracket = log_ratio + w * logarithm
        step = (bracket - times(log_ratio, reciprocal(growth))) * reciprocal(bracket + w * (logarithm + 0.5))
        step = materialise(step)
        length = materialise(xp.sqrt(abs2(step)))
        moved = shift - times(LONGEST_STEP / xp.maximum(length, LONGEST_STEP), step)
        return xp.where(settled, shift, moved), settled | (length < LAST_STEP), count + 1

    # w goes as c while it is small, and as √c once it is large.
    seed = times(-0.5, elementary.log(1 + times(1 / log_ratio, telegraph)))
    shift, settled, _ = ops.while_loop(
        lambda state: ~state[1].all() & (state[2] < MAX_STEPS), newton, (seed, ~xp.isfinite(seed), 0)
    )
    # The root is taken before the correction, which may carry g onto the leaky sheet.
    g = xp.where(
        ideal, 0, times(2 / spacing, 1j * elementary.sqrt(telegraph) * elementary.exp(times(0.5, shift)))
    )
    g = materialise(g)
    # Two roots meet at one c. It has Re c < 0, which takes a conducting medium, and a large |w|.
    single_valued = (c.real >= 0) | ((abs2(g) * spacing**2 / 4) ** 3 < _BRANCH_POINT * log_ratio**2)
    status = xp.where(settled & single_valued & xp.isfinite(g), Status.SOLVED, Status.NOT_CONVERGED)
    currents = xp.broadcast_to(xp.array([1, -1], complex)[:, None], section.x.shape)
    return Roots(g[None], currents[None], status.astype(xp.uint8)[None])


@for_each_mode
def system(section: CrossSection, g: Array) -> Array:
    """Eq. 24 for I1 − I2, and I1 + I2 = 0."""
    spacing, log_ratio, c = _terms(section)
    w = -((g * spacing / 2) ** 2)
    mismatch = w * (log_ratio + w * (xp.log(-1j * g * spacing) + LOG_M)) - c
    return xp.stack([xp.stack([mismatch, -mismatch]), xp.stack([w, w])])


MODEL = Model(
    name="lecher",
    stages=(RootFinder("newton", roots, lambda *_: 512),),
    field=round_field,
    system=system,
    mode_count=mode_count,
    needs_like_wires=True,
    limits=(*THIN_WIRES, small_arguments()),
)
