"""Each result, declared once: kernels, files, specs, `ws.open`, plots and exports all read this table.

Importing this module imports neither JAX nor xarray.
"""

import math
from collections.abc import Callable, Collection
from typing import Any, NamedTuple

import numpy as np

from .backend import xp
from .constants import SPEED_OF_LIGHT

DB_PER_NEPER = 20 / math.log(10)
PER_MODE, MATRIX = ("mode",), ("row", "column")
SEQUENCE_MATRIX = ("sequence_row", "sequence_column")


class Output(NamedTuple):
    dimensions: tuple[str, ...]  # after the points'
    dtype: str
    units: str
    long_name: str
    # With a recipe it is worked out from the variables that it needs, when it is read or stored. Without, it
    # is the attribute of that name of `Modes`, or of `LineParameters` if it has no modes.
    needs: tuple[str, ...] = ()
    recipe: Callable[..., np.ndarray] | None = None  # no lambda: open results are pickled


def _derived(units: str, long_name: str, needs: str, recipe: Callable[..., np.ndarray]) -> Output:
    return Output(PER_MODE, "<f8", units, long_name, tuple(needs.split()), recipe)


def _attenuation_db(gamma: np.ndarray) -> np.ndarray:
    return DB_PER_NEPER * gamma.real


def _radial_reach(g: Any) -> Any:
    """1 / Im g. The field of a TEM or a leaky mode has no exponential decay, so its reach is infinite."""
    return xp.where(g.imag <= 0, np.inf, 1 / g.imag)


def _net_current_share(currents: np.ndarray) -> np.ndarray:
    return abs(currents.sum(axis=-1)) / abs(currents).sum(axis=-1)


def _phase_velocity(gamma: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return 2 * math.pi * frequency / gamma.imag


def _velocity_factor(gamma: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return _phase_velocity(gamma, frequency) / SPEED_OF_LIGHT


def _delay(gamma: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return gamma.imag / (2 * math.pi * frequency)


def _effective_permittivity(gamma: np.ndarray, frequency: np.ndarray) -> np.ndarray:
    return (SPEED_OF_LIGHT * gamma.imag / (2 * math.pi * frequency)) ** 2


OUTPUTS = {
    "gamma": Output(PER_MODE, "<c16", "1/m", "propagation constant"),
    "g": Output(PER_MODE, "<c16", "1/m", "radial wavenumber"),
    "currents": Output(("mode", "wire"), "<c16", "1", "currents of the mode, with 2-norm 1"),
    "group_velocity": Output(PER_MODE, "<f8", "m/s", "group velocity"),
    "R": Output(MATRIX, "<f8", "ohm/m", "resistance per metre"),
    "L": Output(MATRIX, "<f8", "H/m", "inductance per metre"),
    "G": Output(MATRIX, "<f8", "S/m", "conductance per metre"),
    "C": Output(MATRIX, "<f8", "F/m", "capacitance per metre"),
    "characteristic_impedance": Output(MATRIX, "<c16", "ohm", "characteristic impedance"),
    "impedance": Output((), "<c16", "ohm", "impedance of the line"),
    "differential_impedance": Output(("pair",), "<c16", "ohm", "differential impedance"),
    "common_impedance": Output(("pair",), "<c16", "ohm", "common impedance"),
    "sequence_impedance": Output(SEQUENCE_MATRIX, "<c16", "ohm/m", "sequence impedance per metre"),
    "sequence_capacitance": Output(SEQUENCE_MATRIX, "<c16", "F/m", "sequence capacitance per metre"),
    "line_gamma": Output(("line_mode",), "<c16", "1/m", "propagation constant of the line"),
    "differential_gamma": Output(("pair",), "<c16", "1/m", "differential propagation constant"),
    "standing_voltage": Output(("sheath",), "<c16", "ohm/m", "standing voltage for 1 A"),
    "status": Output(PER_MODE, "u1", "1", "status of the mode"),
    "line_status": Output((), "u1", "1", "status of the line parameters"),
    "attenuation": _derived("Np/m", "attenuation", "gamma", np.real),
    "attenuation_db": _derived("dB/m", "attenuation", "gamma", _attenuation_db),
    "phase_constant": _derived("rad/m", "phase constant", "gamma", np.imag),
    "phase_velocity": _derived("m/s", "phase velocity", "gamma frequency", _phase_velocity),
    "effective_permittivity": _derived(
        "1", "effective permittivity", "gamma frequency", _effective_permittivity
    ),
    "radial_reach": _derived("m", "radial reach of the field", "g", _radial_reach),
    "net_current_share": _derived("1", "share of net current", "currents", _net_current_share),
    "velocity_factor": _derived("1", "velocity factor", "gamma frequency", _velocity_factor),
    "delay": _derived("s/m", "phase delay per metre", "gamma frequency", _delay),
}
STORABLE = {name: output for name, output in OUTPUTS.items() if not output.recipe}
DERIVED = {name: output for name, output in OUTPUTS.items() if output.recipe}
OF_THE_LINE = tuple(name for name, output in STORABLE.items() if "mode" not in output.dimensions)
IN_SEQUENCE, SEQUENCES = ("sequence_impedance", "sequence_capacitance"), ("zero", "positive", "negative")
MODE_OUTPUTS = ("gamma", "g", "currents", "status")
ALWAYS_STORED = ("gamma", "status")
STATUSES = ("status", "line_status")
PAIR_IMPEDANCES = ("differential_impedance", "common_impedance")
OF_PAIRS = (*PAIR_IMPEDANCES, "differential_gamma")
# What follows from the line's own γ, such as line_attenuation_db. Each needs one γ, and perhaps the
# frequency.
OF_LINE_WAVES = {
    f"{kind}_{name}": output._replace(
        dimensions=OUTPUTS[f"{kind}_gamma"].dimensions,
        long_name=wording.format(output.long_name),
        needs=(f"{kind}_gamma", *output.needs[1:]),
    )
    for kind, wording in {"line": "{} of the line", "differential": "differential {}"}.items()
    for name, output in DERIVED.items()
    if output.needs[0] == "gamma"
}
# `ws.open` gives these too, but not in place of an axis of that name; and a CSV file has them only on
# request.
EXTRAS = ("velocity_factor", "delay", "impedance")
SINGLE = {"<f8": "<f4", "<c16": "<c8", "u1": "u1"}


def reserved_names(stored: Collection[str]) -> set[str]:
    """What no axis may be called.

    Such names as R, L and delay are good for axes, so they count only if stored.
    """
    names = {*stored, *(OUTPUTS.keys() - OF_THE_LINE - {*EXTRAS}), "stored_mode"}
    return names.union(*(OUTPUTS[name].dimensions for name in names & OUTPUTS.keys()))


# For the reference, where the long name does not say enough.
MEANINGS = {
    "gamma": "α + jβ, for fields that vary as exp(jωt − γz).",
    "g": "The modes come by its falling magnitude. Im g > 0 for a bound mode.",
    "currents": "The first entry above half the largest is real and positive.",
    "L": "It includes the internal inductance.",
    "C": "The Maxwell matrix, which is negative off its diagonal.",
    "characteristic_impedance": "The matrix with V = Zc I in every forward wave.",
    "impedance": "Only a line with one conductor has it, such as a coax or an open pair.",
    "differential_impedance": "Z11 + Z22 − 2 Z12 of each pair.",
    "common_impedance": "(Z11 + Z22 + 2 Z12) / 4 of each pair, against the reference.",
    "sequence_impedance": "A⁻¹ZA, in the order zero, positive, negative for each circuit of three phases.",
    "sequence_capacitance": "A⁻¹CA, in the same order.",
    "line_gamma": "The modes of Z and Y after any bonding, by falling attenuation.",
    "differential_gamma": "From each pair's own Z and Y. It is a mode only if the pair is balanced, as a "
    "twisted one is.",
    "standing_voltage": "It is that of each `open` conductor, with 1 A in positive sequence in every "
    "circuit. One Ω/km is one V/km for each ampere.",
    "line_status": "It comes with any value of the line.",
    "attenuation": "α",
    "attenuation_db": "20 α / ln 10",
    "phase_constant": "β",
    "phase_velocity": "ω / β",
    "effective_permittivity": "(cβ / ω)²",
    "radial_reach": "1 / Im g, over which the far field falls by e. It is inf for a TEM or a leaky mode.",
    "net_current_share": "|ΣI| / Σ|I|, which is 0 for a balanced mode and near 1 for the surface wave.",
    "velocity_factor": "ω / βc",
    "delay": "β / ω",
}
