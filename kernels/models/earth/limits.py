"""Where a line over earth has more to it than its model, or than was given."""

import math
from typing import Any

from ...backend import xp
from ...conductors.estimates import squared_impedance
from ...constants import EPS0
from ...geometry.limits import Limit
from ...geometry.section import CrossSection
from ...geometry.validity import NEARLY_DC
from ...linalg.stacked import fold
from ...special.elementary import abs2

MOST_HEIGHT = 0.025  # P, at which the quasi-TEM attenuation is typically 2 % off
MEETING = 0.25  # P, from which a mode can meet the fast one
LEAST_CONTRAST = 10.0  # |n²|
THICKEST_CABLE = 0.08  # |b| a
MOST_MIXED = 50e3  # Hz
_USUAL_PERMITTIVITY, _NOTICED = 10.0, 0.02
_OF_THE_EARTH = ("earth_conductivity", "earth_permittivity")


def _contrast(section: CrossSection) -> Any:
    return xp.sqrt(abs2(section.earth_admittivity) / abs2(section.medium.admittivity))


def _height(section: CrossSection) -> Any:
    """P = 2 h |up|: the highest wire against the reach of the earth's own surface wave."""
    air = section.medium
    pole = (
        abs2(air.gamma0_squared) * abs2(air.admittivity) / abs2(section.earth_admittivity + air.admittivity)
    )
    return 2 * xp.maximum(fold(xp.maximum, section.y), 0) * xp.sqrt(xp.sqrt(pole))


def _poor(section: CrossSection, _: int) -> str:
    return (
        f"the earth makes a quasi-TEM line poor at {section.omega / math.tau:.4g} Hz, where "
        f"P = {_height(section):.2g} and |n²| = {_contrast(section):.3g}{{place}}. The attenuation of "
        "`telegraph` and of line parameters is typically 4 % off at P = 0.05, and more above, and G may be "
        "negative.{full_wave}"
    )


def _fast_mode(section: CrossSection, _: int) -> str:
    return (
        f"at {section.omega / math.tau:.4g} Hz the wires are high against the earth's own surface wave: "
        f"P = {_height(section):.2g}{{place}}. From about {MEETING} up, a wire's mode and that wave's fast "
        "mode can trade places. The root that is reported continues the perfect plane's, so it may be the "
        "fast one, with more loss, "
        'and may jump along a sweep. Compare model = "telegraph"'
    )


def _displacement(section: CrossSection) -> Any:
    """Of a usual soil beside its conduction, if the earth's permittivity is that of a vacuum."""
    earth = section.earth_admittivity
    return (earth.imag <= section.omega * EPS0) * _USUAL_PERMITTIVITY * earth.imag / earth.real


def _no_permittivity(section: CrossSection, _: int) -> str:
    return (
        f"the earth's permittivity is 1, but at {section.omega / math.tau:.4g} Hz that of a usual soil would "
        f"carry {100 * _displacement(section):.3g} % as much current as its conductivity{{place}}: give it, "
        "such as 10"
    )


def _direct(section: CrossSection, _: int) -> str:
    return (
        "a direct current spreads through the earth without bound, so at 0 Hz a line over it has no finite "
        f"L. The L given is that at {NEARLY_DC:g} Hz; R, G and C are the limits"
    )


def _reach_into_earth(section: CrossSection) -> Any:
    """|b| a of each buried cable."""
    return (
        (section.y < 0)
        * section.outer_radius
        * xp.sqrt(section.medium.omega_mu * xp.sqrt(abs2(section.earth_admittivity)))
    )


def _thickness(section: CrossSection) -> Any:
    """Between neighbours, the loss in the earth that they displace also counts against the metal's."""
    reach = _reach_into_earth(section)
    displaced = (
        section.medium.omega_mu / math.tau * reach**2 * -xp.log(reach**2 + 1e-300) * (section.wire_count > 1)
    )
    return xp.maximum(
        reach / THICKEST_CABLE, displaced / (_NOTICED * xp.sqrt(squared_impedance(section)) + 1e-300)
    )


def _thick_cable(section: CrossSection, wire: int) -> str:
    share = _reach_into_earth(section)[wire] / math.sqrt(2)
    return (
        f"buried wire {wire} is taken as thin against the earth's skin depth, and at "
        f"{section.omega / math.tau:.4g} Hz its radius is {share:.2g} of that{{place}}. The resistance "
        "between close cables can be 12 % off at 0.008, and in sea water Z is 1 % off at 0.06 and 18 % at "
        "0.35"
    )


def _mixed(section: CrossSection) -> Any:
    on_both_sides = (fold(xp.minimum, section.y) < 0) & (fold(xp.maximum, section.y) > 0)
    return (on_both_sides * section.omega / (math.tau * MOST_MIXED))[None]


def _no_electric_coupling(section: CrossSection, _: int) -> str:
    return (
        "the electric coupling between wires in the air and buried ones is left out. From about 100 kHz it "
        f"rivals the magnetic one, and this reaches {section.omega / math.tau:.4g} Hz{{place}}"
    )


BURIED = (Limit(_thickness, _thick_cable, _OF_THE_EARTH), Limit(_mixed, _no_electric_coupling, ()))
ANY_MODEL = (Limit(lambda section: _displacement(section)[None] / _NOTICED, _no_permittivity, _OF_THE_EARTH),)
FULL_WAVE = (
    *ANY_MODEL,
    Limit(lambda section: _height(section)[None] / MEETING, _fast_mode, ("y", *_OF_THE_EARTH)),
)
QUASI_TEM = (
    *ANY_MODEL,
    Limit(
        lambda section: xp.maximum(_height(section) / MOST_HEIGHT, LEAST_CONTRAST / _contrast(section))[None],
        _poor,
        ("y", *_OF_THE_EARTH),
    ),
    Limit(lambda section: 2.0 * (section.omega == math.tau * NEARLY_DC)[None], _direct, ()),
)
