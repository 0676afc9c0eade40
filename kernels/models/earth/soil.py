"""The earth as a wave meets it, and the three rates at which a mode's field decays."""

from typing import NamedTuple

from ...backend import Array, xp
from ...backend.fusion import stored
from ...geometry.section import CrossSection
from ...special import elementary
from ...special.elementary import reciprocal, times_j


class Decays(NamedTuple):
    """Their signs say which sheet a root is on."""

    u: Array  # in the air
    w: Array  # √(u² − up²), from the pole up of the earth's own surface wave
    below: Array  # ue, in the earth


class Soil(NamedTuple):
    contrast: Array  # n², its admittance over the air's
    excess: Array  # b² = γ0² (n² − 1)
    pole: Array  # up = −γ0 / √(n² + 1)

    def decays(self, u: Array, w: Array | None = None) -> Decays:
        """By default on the sheet with Re w > 0.

        ue has Re + Im > 0, which lets a mode leak into the earth.
        """
        below = elementary.sqrt(u * u + self.excess)
        w = elementary.sqrt(u * u - self.pole * self.pole) if w is None else w
        return stored(Decays(u, w, xp.where(below.real + below.imag < 0, -below, below)))


def soil_of(section: CrossSection) -> Soil:
    contrast, plane = (
        stored(section.earth_admittance * reciprocal(section.medium.admittance)),
        section.medium.plane,
    )
    pole = -times_j(elementary.sqrt(-plane * reciprocal(contrast + 1)))
    return stored(Soil(contrast, plane * (contrast - 1), pole))
