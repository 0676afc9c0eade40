"""All n roots of eq. 43: by `newton`, or else by `retry` and `continuation`; and the modes of ideal wires."""

import functools
from collections.abc import Callable

import numpy as np

from ...backend import ops, tree, xp
from ...backend.fusion import FusionPolicy, fused, reduce_any
from ...batching.chunks import ONE_POINT_AT_A_TIME
from ...engine.root_finder import RootFinder
from ...geometry.section import CrossSection
from ...inputs.boundary import Boundary
from ...modes.modes import Roots
from ...modes.status import Status
from . import continuation, newton
from .impedances import scaled_internal_impedance
from .newton import Found
from .problem import GreensFunction

_LEAST_SAFE_WORKSPACE = 2**19  # bytes; it keeps a GPU's batches to 1,024 points, as few need a retry


def _with_ideal_modes(section: CrossSection, roots: Roots) -> Roots:
    """Eq. 49: each ideal wire has a TEM mode, which returns by the ground or by the ideal wires before it."""
    own = np.eye(section.wire_count)[..., None]
    if section.boundary.returns_current:
        currents, exists = xp.asarray(own), section.ideal
    else:
        earlier = np.tri(section.wire_count, k=-1)[..., None] * section.ideal[None]
        returns = earlier.sum(axis=1)
        currents, exists = earlier - own * returns[:, None], returns > 0
    status = xp.where(exists, Status.SOLVED.value, Status.NO_SUCH_MODE.value).astype(roots.status.dtype)
    return Roots(
        xp.where(section.ideal, 0, roots.g),
        xp.where(section.ideal[:, None], currents, roots.currents),
        xp.where(section.ideal, status, roots.status),
    )


def _roots(section: CrossSection, found: Found) -> Roots:
    return ops.cond(
        reduce_any(section.ideal), _with_ideal_modes, lambda _, roots: roots, section, found.as_roots()
    )


def fast_roots(green: GreensFunction, section: CrossSection, run: FusionPolicy) -> Roots:
    found = newton.find_all(green, section, run(scaled_internal_impedance)(section), run)
    return run(_roots)(section, found)


def safe_roots(green: GreensFunction, section: CrossSection, run: FusionPolicy) -> Roots:
    find_all = functools.partial(continuation.find_all, green)
    if len(section.omega) > 1:
        return _roots(section, ops.vmap(find_all, -1, -1)(section, scaled_internal_impedance(section)))
    found = find_all(section.at(0), scaled_internal_impedance(section)[:, 0])
    return _roots(section, tree.mapped(lambda values: values[..., None], found))


def stages_for(
    green: GreensFunction, screen: Callable[[CrossSection, Roots], Roots] = lambda section, roots: roots
) -> tuple[RootFinder, RootFinder]:
    """`screen` may mark some of their roots as failed."""

    def screened(roots: Callable[..., Roots]) -> Callable[[CrossSection, FusionPolicy], Roots]:
        return lambda section, run: screen(section, roots(green, section, run))

    return (
        RootFinder("newton", screened(fast_roots), _workspace, fused),
        RootFinder("deflation", screened(safe_roots), _safe_workspace, is_retry=True),
    )


def _safe_workspace(wire_count: int, boundary: Boundary) -> int:
    """On a CPU a batch costs more than its points one by one, as all wait for the slowest."""
    if ops.on_a_cpu():
        return ONE_POINT_AT_A_TIME
    return max(8 * _workspace(wire_count, boundary), _LEAST_SAFE_WORKSPACE)


def _workspace(wire_count: int, boundary: Boundary) -> int:
    return 16 * (8 * wire_count**2 + 16 * wire_count + 32)
