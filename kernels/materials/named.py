"""Named metals and insulation. Grades vary, so give your own figures where they matter.

Metals have bulk DC values at 20 °C.

Commercial metal, by standard or trade reference:

- Copper: annealed, 100 % IACS (IEC 60028). Pure copper has 59.6 MS/m.
- Aluminium: conductor grade, 28.2 nΩ m. IEC 60889 gives 28.264 for hard-drawn wire. Pure, it has 37.7 MS/m.
- Brass: 27 % IACS. The Copper Development Association gives 28 % for its alloys C26000 and C28000.

Customary values, from OpenStax, University Physics, volume 2, table 9.1:

- Gold, tungsten, platinum, and silver to within 0.2 %. Pure gold conducts better than this: 45.2 MS/m.

Customary values for one grade, which no standard fixes:

- Tin, carbon steel 1010, austenitic stainless steel and nichrome. Steel's permeability is only an order of
  magnitude: it differs widely with grade, field and frequency.

The pure metals' figures are those of the CRC Handbook of Chemistry and Physics, "Electrical Resistivity of
Pure Metals". Its figures and the IEC's are taken from works that quote them.

- Lead: 214 nΩ m, as in cable sheaths (IEC 60287-1-1, table 1).
- Nickel and zinc: 69.9 and 59.0 nΩ m, from the table "Electrical Resistivity" of preproom.org. Nickel's
  permeability is the low end of the usual 100 to 600, and falls towards 1 at some GHz.

Temperature coefficients: copper, aluminium, lead, steel, stainless steel and brass as in cable rating (IEC
60287-1-1 and the Cableizer manual); silver, gold, tungsten, platinum and nichrome from OpenStax; tin, nickel
and zinc from preproom.org.

Insulation:

- PE (low density), PP, PVC and silicone: Caledonian Cables' tables of insulating materials, at 50 Hz. PVC is
  the low end of 3.6 to 6 and 0.04 to 0.1, and silicone the middle of 3 to 4. Their loss tangents at 1 MHz are
  of the same size.
- Foamed PE: the permittivity is from those tables. Gas has no loss, so by Lichtenecker's rule of mixing the
  loss tangent is PE's times ln 1.55 / ln 2.3.
- PTFE: Riddle, IEEE Trans. MTT 51(3), 2003, at 10 GHz, from a work that quotes it.
- FEP: Wikipedia, "Fluorinated ethylene propylene", at 1 MHz.
- XLPE: IEC 60287-1-1, table 3, for medium voltage at power frequency.
- Polyimide: Epec, "Flex Circuit Material Properties", adhesiveless film at 1 MHz.
"""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

ROOM_TEMPERATURE = 20.0  # °C
MOST_RESISTIVITY = 3e-6  # Ω m: ten times that of a stranded steel wire
_MOST_COEFFICIENT = 0.02
_COLDEST, _HOTTEST = -100.0, 260.0  # °C: about where the resistance stops being linear


class Material(NamedTuple):
    conductivity: float  # S/m
    temperature_coefficient: float  # of the resistance, in 1/K
    permeability: float = 1.0  # relative


class Insulation(NamedTuple):
    permittivity: float  # relative
    loss_tangent: float


MATERIALS = {
    "copper": Material(5.8e7, 3.93e-3),
    "aluminium": Material(3.55e7, 4.03e-3),
    "silver": Material(6.30e7, 3.8e-3),
    "gold": Material(4.10e7, 3.4e-3),
    "brass": Material(1.57e7, 1.9e-3),
    "steel": Material(6.99e6, 4.5e-3, permeability=100.0),
    "stainless steel": Material(1.45e6, 1e-3),  # austenitic, so not magnetic
    "tungsten": Material(1.79e7, 4.5e-3),
    "platinum": Material(9.43e6, 3.9e-3),
    "tin": Material(9.17e6, 4.5e-3),
    "nichrome": Material(9.09e5, 0.4e-3),
    "nickel": Material(1.431e7, 6e-3, permeability=100.0),
    "zinc": Material(1.695e7, 3.7e-3),
    "lead": Material(4.673e6, 4.0e-3),
    "PEC": Material(np.inf, 0.0),
}
INSULATIONS = {
    "air": Insulation(1.0, 0.0),
    "PE": Insulation(2.3, 2e-4),
    "foamed PE": Insulation(1.55, 1.1e-4),
    "PP": Insulation(2.3, 4e-4),
    "PTFE": Insulation(2.05, 2e-4),
    "FEP": Insulation(2.1, 7e-4),
    "PVC": Insulation(3.6, 0.04),
    "XLPE": Insulation(2.5, 4e-3),
    "polyimide": Insulation(3.4, 3e-3),
    "silicone": Insulation(3.5, 6e-3),
}
# As earlier releases had them, so that a sweep that one of those began can be finished.
FORMER_INSULATIONS = {"foamed PE": Insulation(1.55, 5e-4)}
HOLDS_UP_TO = {"XLPE": 1e3}  # Hz, for the values that serve only for rating power cables
OTHER_NAMES = {
    **{"aluminum": "aluminium", "cu": "copper", "al": "aluminium", "ag": "silver", "au": "gold"},
    **{"ni": "nickel", "zn": "zinc", "pb": "lead", "sn": "tin"},
    **{
        "polyethylene": "PE",
        "polythene": "PE",
        "polypropylene": "PP",
        "teflon": "PTFE",
        "kapton": "polyimide",
    },
    **dict.fromkeys(("foam pe", "pe foam", "fpe", "foamed polyethylene"), "foamed PE"),
    "silicone rubber": "silicone",
}
ALL_MATERIALS: dict[str, Material | Insulation] = {**MATERIALS, **INSULATIONS}
CLAD = re.compile(r"clad|plated|tinned|galvani|\bcc[sa]\b", re.IGNORECASE)
_SPELLINGS = {name.lower(): name for name in ALL_MATERIALS} | OTHER_NAMES


def proper_name(name: str) -> str | None:
    """Of the material called `name`, in any letter case."""
    return _SPELLINGS.get(" ".join(str(name).replace("_", " ").replace("-", " ").lower().split()))


def _named(name: str, table: Mapping[str, Any]) -> Any:
    proper, expected = proper_name(name), f"expected one of {', '.join(table)}"
    if proper is None:
        if CLAD.search(str(name)):
            expected = "give the core's metal, and the cladding or plating under `layers`"
        raise ValueError(f"unknown material {name!r}: {expected}")
    if proper not in table:
        raise ValueError(f"{name!r} is {'a metal' if proper in MATERIALS else 'insulation'}: {expected}")
    return table[proper]


def material_named(name: str) -> Material:
    return _named(name, MATERIALS)


def insulation_named(name: str) -> Insulation:
    return _named(name, INSULATIONS)


def any_material_named(name: str) -> Material | Insulation:
    return _named(name, ALL_MATERIALS)


def warning_about_coefficient(values: np.ndarray) -> str:
    if not (abs(values) > _MOST_COEFFICIENT).any():
        return ""
    return (
        f"{abs(values).max():g} for each degree is far above any metal's, such as copper's 0.00393. Was it "
        "in %?"
    )


def warning_about_resistance(resistivity: np.ndarray) -> str:
    if not (resistivity > MOST_RESISTIVITY).any():
        return ""
    return (
        f"it is {resistivity.max() * MATERIALS['copper'].conductivity:,.0f} times that of copper: a bare "
        "number is in Ω/m. Was it in Ω/km, Ω/kft or Ω/mile?"
    )


def warning_about_temperature(celsius: np.ndarray) -> str:
    beyond = celsius[(celsius < _COLDEST) | (celsius > _HOTTEST)]
    if not beyond.size:
        return ""
    return (
        f"at {beyond[0]:g} °C a resistance is no longer linear in the temperature: give the resistivity "
        "there." + (" Was it in kelvin?" if beyond[0] > 0 else "")
    )
