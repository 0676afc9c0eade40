"""Over earth the cables meet each other's harmonics as if it were not there, or else a perfect plane.

The magnetic field passes into the earth, so its problem is that of the open. The electric field of the cables
in the air ends on it, and a buried cable has none. The earth's own terms are those of thin wires.
"""

import numpy as np

from ....backend import Array, ops, xp
from ....conductors.sheaths import gap_across
from ....geometry.section import CrossSection
from ....inputs.boundary import Boundary
from ...earth import buried

_OUT_OF_THE_WAY = 1e4  # radii


def for_magnetic_field(section: CrossSection) -> CrossSection:
    return section.within(Boundary.OPEN) if section.boundary.is_penetrable else section


def for_electric_field(section: CrossSection) -> CrossSection:
    """Buried cables are lifted far above the others."""
    if not section.boundary.is_penetrable:
        return section
    steps = np.arange(1, section.wire_count + 1).reshape(-1, *[1] * (section.y.ndim - 1))
    lifted = ops.stop_gradient(
        abs(section.y).max(axis=0) + _OUT_OF_THE_WAY * steps * section.outer_radius.max(axis=0)
    )
    return section.moved(section.x, xp.where(section.y > 0, section.y, lifted)).within(Boundary.PLANE)


def with_earth(section: CrossSection, electric: Array, magnetic: Array) -> tuple[Array, Array]:
    """The two potentials, from those of the problems above."""
    of_current, of_charge = buried.potentials(section)
    own = 2 * np.pi * section.medium.admittivity * gap_across(section.cables.layers).inverse_shunt
    in_air = (section.y > 0)[:, None] & (section.y > 0)
    near = xp.where(in_air, electric - buried.over_a_plane(section), xp.where(section.diagonal, own[None], 0))
    return near + of_charge, magnetic + xp.log(section.outer_distances) + of_current
