"""`Measure`: a result as a design or a fit names it, such as `attenuation_db mode=0 frequency=1MHz..1GHz`."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import InputError
from ..kernels.outputs import IN_SEQUENCE, OF_LINE_WAVES, OUTPUTS, SEQUENCES, STATUSES, Output
from .expressions.parser import quantity, shown
from .schema import one_of
from .text import plain

BAND_POINTS = 9
_NAMED = r"[^\W\d][\w.-]*"  # a conductor
OF_CIRCUITS = {
    f"{sequence}_{name}": OUTPUTS[name]._replace(dimensions=("circuit",))
    for name in IN_SEQUENCE
    for sequence in SEQUENCES[:2]
}
# The stored output from which each of those that are worked out on reading follows.
READ_FROM = {name: one.needs[0] for name, one in OF_LINE_WAVES.items()} | {
    name: name.partition("_")[2] for name in OF_CIRCUITS
}
MEASURABLE = (
    {name: one for name, one in OUTPUTS.items() if name not in STATUSES} | OF_LINE_WAVES | OF_CIRCUITS
)


@dataclass(frozen=True)
class Measure:
    """A complex one goes by its magnitude, unless it has a `part`."""

    name: str  # of a result or a free parameter
    part: str = ""
    members: tuple[
        tuple[str, tuple[Any, ...]], ...
    ] = ()  # along a dimension, a number or the wires of a pair
    band: tuple[float, float] | None = None  # Hz, in place of the point's own frequency
    text: str = field(default="", repr=False, compare=False)
    unit: str = field(default="1", repr=False, compare=False)

    @property
    def frequencies(self) -> np.ndarray | None:
        """Those that stand for its band."""
        if self.band is None:
            return None
        low, high = self.band
        return (np.geomspace if low else np.linspace)(low, high, 1 if low == high else BAND_POINTS)


def measure_from(text: str, free: Mapping[str, str]) -> Measure:
    """`free` has the unit of each free parameter."""
    written, *terms = re.split(r"\s+(?=\w+\s*=)", plain(text).strip())
    name, _, part = written.partition(".")
    name = one_of(name, [*free, *MEASURABLE], "quantity")
    output = Output((), "<f8", free[name], name) if name in free else MEASURABLE[name]
    if part and (part not in ("real", "imag") or output.dtype != "<c16"):
        raise InputError("only a complex quantity has parts, which are .real and .imag")
    members, band = dict[str, tuple[Any, ...]](), None
    for term in terms:
        key, _, value = (piece.strip() for piece in term.partition("="))
        choices = [*output.dimensions, *["frequency"] * (name not in free)]
        if key not in choices:
            takes = f"only {' and '.join(f'{one}=' for one in choices)}" if choices else "no selection"
            raise InputError(f"{name} takes {takes}, not {key}=")
        if key == "frequency":
            band = _band_in(value)
        elif re.fullmatch("[0-9]{1,4} ?, ?[0-9]{1,4}" if key == "pair" else "[0-9]{1,4}", value):
            members[key] = tuple(map(int, value.split(",")))
        elif key in ("pair", "row", "column", "sheath") and re.fullmatch(
            _NAMED + f" ?, ?{_NAMED}" * (key == "pair"), value
        ):
            members[key] = tuple(one.strip() for one in value.split(","))
        else:
            expected = "its two wires, as in pair=0,1" if key == "pair" else f"a number, as in {key}=0"
            raise InputError(f"{key}: expected {expected}, got {shown(value)}")
    return Measure(name, part, tuple(sorted(members.items())), band, " ".join(text.split()), output.units)


def _band_in(text: str) -> tuple[float, float]:
    ends = sorted(quantity(end, "Hz") for end in text.split("..", 1))
    if not 0 <= ends[0] <= ends[-1] < np.inf:
        raise InputError("frequency: expected one such as 100MHz, or a band such as 1MHz..1GHz")
    if re.fullmatch(r"\s*[0-9.]*[1-9][0-9.]*\s*\.\..*[^\W\d]\s*", text):
        raise InputError("frequency: give each end of the band its unit, as in 1MHz..1GHz")
    return ends[0], ends[-1]


def selection_for(measure: Measure) -> str:
    """An example of the same measure with just one value."""
    left = [one for one in MEASURABLE[measure.name].dimensions if one not in dict(measure.members)]
    terms = [f"{one}={'0,1' if one == 'pair' else 0}" for one in left]
    return '"{}"'.format(" ".join([re.sub(r"\.\.[^=]*?(?= \w+ ?=|$)", "", measure.text), *terms]))
