"""The sizes of stranded wires as the trade writes them, such as "7/32 AWG", "19/0.18 mm" and "7x0.16 mm"."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from .errors import InputError

# A fraction of an inch, or a size such as 4/0 AWG, is neither.
STRANDED = re.compile(
    r"(?i)\s*([0-9]{1,4})\s*[/x]\s*([1-9][0-9]?\s*awg|awg\s*[1-9][0-9]?|[0-9]*\.[0-9]+\s*mm)\s*"
)
_ARITHMETIC = re.compile(r"\s*(7|19|37)\s*(?:[*×]\s*([0-9.]+\s*mm)|/\s*([1-9][0-9]))\s*")


def _split(size: Any) -> tuple[int, Any]:
    written = STRANDED.fullmatch(size) if isinstance(size, str) else None
    return (int(written[1]), written[2]) if written else (1, size)


def with_strands(keys: Mapping[str, Any], warn: Callable[[str], None]) -> dict[str, Any]:
    """A wire's keys, with `strands` and `strand_diameter` in place of a `diameter` that is written so."""
    given = keys.get("diameter")
    each = given if isinstance(given, list | tuple) else [given]
    for one in each:
        if isinstance(one, str) and (written := _ARITHMETIC.fullmatch(one)):
            meant = f"{written[1]}/{written[2] or f'{written[3]} AWG'}"
            warn(f'{one!r} is arithmetic, and gives one solid wire: for strands write "{meant}"')
    sizes = [_split(one) for one in each]
    counts, diameters = map(list, zip(*sizes, strict=True)) if sizes else ([], [])
    if set(counts) <= {1}:
        return dict(keys)
    if odd := set(counts) - {1, 7, 19, 37}:
        raise InputError(f"diameter = {given!r}: expected 7, 19 or 37 strands, got {min(odd)}")
    if both := [key for key in ("strands", "strand_diameter") if keys.get(key) is not None]:
        raise InputError(f"diameter = {given!r}: it gives the strands, so leave out {both[0]}")
    which = slice(None) if isinstance(given, list | tuple) else 0
    return {**keys, "diameter": None, "strands": counts[which], "strand_diameter": diameters[which]}
