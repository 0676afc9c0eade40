"""What a message adds about a key or a quantity that was probably meant in another way."""

import contextlib
import difflib
import re
from collections.abc import Collection, Iterator
from typing import Any

from ...errors import InputError
from ...stranding import STRANDED
from ..limits import MAX_EXPRESSION_LENGTH
from ..text import plain

# Words that people use for a key, which are too unlike it for a spelling match.
MEANT = {
    **dict.fromkeys(("num", "n", "points", "steps"), "count"),
    **dict.fromkeys(("increment", "step_size"), "step"),
    "end": "stop",
    "scale": "spacing",
    "sigma": "conductivity",
    "awg": "diameter",
    "r": "radius",
    "min": "low",
    "max": "high",
    "std": "deviation",
}
# What to write instead of a key that holds one of these words, and names something that specs lack.
INSTEAD = {
    "coating|insulation|jacket": (
        "a wire's insulation is given by coating_thickness, coating_permittivity and coating_loss_tangent, "
        "or by layers"
    ),
    "plating|cladding|layer": 'write layers = [{ thickness = "5 um", material = "silver" }] in the [[wire]]',
    "strand|stranding": 'write strands = 7 and a strand_diameter, or diameter = "7/32 AWG"',
    "screen|braid|foil|sheath": (
        "one wall around all the wires is a [shield], and a wire's own sheath is one of its layers"
    ),
    "ground|earth|soil": "soil is the table [earth], and a perfect plane is ground = true under [medium]",
    "coverage|picks|ppi|fill": "a braid is given by carriers, ends, diameter and angle, and the manual "
    "converts these",
    "depth|height": "that is y, which is negative under the earth",
    "area|section": "give the outer diameter from the data sheet, with its resistance",
    "length": "results are per metre, and a length is given later, as in `wiresweep export --length`",
}
FRACTION = re.compile(
    r"""(?<![\w.])(?:(?P<whole>[0-9]{1,9})\ +)?(?P<above>[0-9]{1,9})\ */\ *(?P<below>[1-9][0-9]{0,8})
    \ *(?!(?i:awg)|[eE][-+]?[0-9])(?P<unit>[^\W\d_]+|["″°%])""",
    re.VERBOSE,
)
LONE_MEGA = re.compile(r"(?<![\w.])([0-9.]+) *M\b(?! */)")
RESISTIVITY = re.compile(r"[0-9] *[µμumn]?(?:ohms?|Ω|Ω)[ *·.-]*[cm]?m\b", re.IGNORECASE)
TOP_LEVEL = "above the first [table]"  # a key from there is misplaced more often than misspelt
MOST_TYPOS = 2  # letters; coating_permeability, with more, is not a slip for coating_permittivity
LEAST_LIKENESS = 0.7  # which keeps short words apart
SHORTEST_ABBREVIATION = 3


def misspelt(given: str, known: Collection[str]) -> str | None:
    """The one of `known` that `given` mistypes or abbreviates. Sharing a word with it is not enough."""
    names = {name.casefold(): name for name in known}
    for nearest in difflib.get_close_matches(given[:100], names, n=1, cutoff=LEAST_LIKENESS):
        shared = sum(run.size for run in difflib.SequenceMatcher(None, given, nearest).get_matching_blocks())
        if max(len(given), len(nearest)) - shared <= MOST_TYPOS:
            return names[nearest]
    longer = [name for folded, name in names.items() if folded.startswith(given)]
    return longer[0] if len(longer) == 1 and len(given) >= SHORTEST_ABBREVIATION else None


def about_unknown_key(key: str, known: Collection[str], homes: Collection[str]) -> str:
    """`known` are the keys of the table that it is in, and `homes` the places where it would be right."""
    meant = MEANT[key] if MEANT.get(key) in known else misspelt(key, known)
    if meant and TOP_LEVEL not in homes and not any(re.fullmatch(words, key) for words in INSTEAD):
        return f"did you mean {meant!r}?"
    expected = f"expected one of {', '.join(known)}"
    if f"coating_{key}" in known:
        return f"for the wire's insulation write coating_{key}; for all around it, {key} under [medium]"
    if key == "ground" and homes:
        return (
            f"it belongs {' or '.join(homes)}, as ground = true for a perfect plane. Soil is the table "
            "[earth]"
        )
    if homes:
        return f"it belongs {' or '.join(homes)}; here, {expected}"
    instead = (text for words, text in INSTEAD.items() if re.search(f"(^|_)({words})(_|$)", key))
    return next(instead, expected)


def misreading(value: Any, unit: str = "") -> str:
    """How `value` is read, if it has a form that people read otherwise. `unit` is the one expected."""
    text = plain(value[:MAX_EXPRESSION_LENGTH]) if isinstance(value, str) else ""
    if STRANDED.fullmatch(text):
        return (
            "a stranded size can only be a wire's own diameter. To sweep it, use strands and strand_diameter"
        )
    if fraction := FRACTION.search(text):
        whole, above, below, unit = fraction.groups()
        number = int(whole or 0) + int(above) / int(below)
        return (
            f"{above}/{below} {unit} is read as {above}/({below} {unit}): "
            f"for a fraction write {number:.12g} {unit}"
        )
    if mega := LONE_MEGA.search(text):
        return (
            f"M alone is read as metres: for mega write the whole unit, as in {mega[1]} MHz, or {mega[1]}e6"
        )
    if unit == "S/m" and re.search("%|iacs", text, re.IGNORECASE):
        return "100 % IACS is 58 MS/m, so write 30 % IACS as 0.30*58 MS/m"
    if unit == "S/m" and RESISTIVITY.search(text):
        return "that is a resistivity: give it under that key"
    return ""


def passes_unseen(hint: str) -> bool:
    """Whether a `misreading` is of a unit with no dimension, so that no check of dimensions meets it."""
    return hint.casefold().endswith(("%", "°", " deg", " degree", " degrees", " percent"))


@contextlib.contextmanager
def hinted(hint: str) -> Iterator[None]:
    """Put `hint`, if there is one, after any mistake found inside."""
    try:
        yield
    except InputError as error:
        mistake = str(error).partition(": did you mean ")[0]  # the hint is the better guess
        raise InputError(f"{mistake}; {hint}" if hint else str(error)) from None
