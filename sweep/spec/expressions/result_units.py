"""The units that results are shown in, such as dB/100 ft or pF/m."""

import math
import re
from typing import NamedTuple

from ...errors import InputError
from ..text import plain
from .parser import quantity
from .units import size_and_base

_SYMBOLS = [
    prefix + base
    for prefix in ("", *"fpnuμmkMGT")
    for base in ("dB", "Np", "rad", "deg", "ohm", "ohms", "Ohm", "Ω", "H", "F", "S", "s", "Hz")
] + ["%", "°"]


class Unit(NamedTuple):
    text: str
    kind: tuple[str, ...]  # above and below the stroke
    size: float


def _part(text: str) -> tuple[float, str]:
    """Its size, and what it measures. Letter case is mended where that is plain."""
    alike = [symbol for symbol in _SYMBOLS if symbol.casefold() == text.casefold()]
    meant = {
        size_and_base(symbol) for symbol in ([text] if text in alike else ["MHz"] if text == "MHZ" else alike)
    }
    if len(meant) == 1 or text == "1":
        return meant.pop() if meant else (1.0, size_and_base("%")[1])
    return quantity(text if text[:1].isdigit() else f"1 {text}", "m"), "m"


def unit_from(text: str) -> Unit:
    try:
        sizes, kinds = zip(
            *(_part(part.strip()) for part in re.split("(?i)/| per ", plain(text), maxsplit=1)), strict=True
        )
        if min(sizes) <= 0:
            raise InputError
    except InputError:
        if re.match(r"\s*[mk]?V\b", text):
            raise InputError(
                f"{text!r}: a standing voltage is for 1 A, so divide by the current and write ohm/km"
            ) from None
        raise InputError(
            f"{text!r} is no unit: expected one such as dB/100m, dB/100ft, pF/m, nH/m, ohm/km, ns/m or MHz"
        ) from None
    return Unit(re.sub(r"/ ?([0-9]+) ?", r"/\1 ", text.strip()), kinds, sizes[0] / math.prod(sizes[1:]))


def factor_between(own: str, unit: Unit) -> float | None:
    """By which values in the first are multiplied, if the second measures the same."""
    try:
        first = unit_from(own)
    except InputError:
        return None
    return first.size / unit.size if first.kind == unit.kind else None
