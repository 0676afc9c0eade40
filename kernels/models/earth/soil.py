"""The earth as a wave meets it, and the three rates at which a mode's field decays."""

from typing import NamedTuple

from ...backend import Array, xp
from ...backend.fusion import materialise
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
        return materialise(Decays(u, w, xp.where(below.real + below.imag < 0, -below, below)))


def soil_of(section: CrossSection) -> Soil:
    contrast = materialise(section.earth_admittivity * reciprocal(section.medium.admittivity))
    gamma0_squared = section.medium.gamma0_squared
    pole = -times_j(elementary.sqrt(-gamma0_squared * reciprocal(contrast + 1)))
    return materialise(Soil(contrast, gamma0_squared * (contrast - 1), pole))
