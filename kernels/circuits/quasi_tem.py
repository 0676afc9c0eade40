"""How small a cross-section must be for voltages to describe it."""

import math
from typing import Any

from ..backend import xp
from ..geometry.limits import Limit
from ..geometry.section import CrossSection
from ..inputs.declarations import SIZES
from ..linalg.stacked import fold

WIDEST = 0.1  # wavelengths


def _span_and_wavelength(section: CrossSection) -> tuple[Any, Any]:
    """The wavelength is 2π over the plane wave's |γ| in the densest dielectric.

    A shield that one dielectric fills has a TEM wave at any frequency, so there the difference counts.
    """
    outer_radius, (least, greatest) = section.outer_radius, section.gamma0_squared_range
    if section.boundary.encloses:
        return section.width, 2 * math.pi / xp.sqrt(greatest - least)
    between = section.image_distances if section.boundary.mirrors else section.distances * ~section.diagonal
    span = fold(xp.maximum, fold(xp.maximum, between + outer_radius[:, None] + outer_radius))
    return span, 2 * math.pi / xp.sqrt(greatest)


def _excess(section: CrossSection) -> Any:
    span, wavelength = _span_and_wavelength(section)
    return (span / (WIDEST * wavelength))[None]


def _message(section: CrossSection, _: int) -> str:
    span, wavelength = _span_and_wavelength(section)
    image = " with its image" if section.boundary.mirrors else ""
    if section.boundary.encloses:
        return (
            "line parameters are quasi-TEM, and leave out the dispersion of unlike dielectrics in a shield. "
            "That can pass 0.3 % of the loss from "
            f"{section.omega / math.tau * WIDEST * wavelength / span:.3g} Hz, and this reaches "
            f"{section.omega / math.tau:.4g} Hz{{place}}. The modes have it"
        )
    return (
        f"line parameters are quasi-TEM, and hold while the cross-section is below {WIDEST} wavelengths. At "
        f"{section.omega / math.tau:.4g} Hz it is {span / wavelength:.3g} wavelengths wide ({span:.4g} m"
        f"{image}, against a wavelength of {wavelength:.4g} m){{place}}"
    )


QUASI_TEM = Limit(_excess, _message, SIZES)
