"""An axis read from a table of designs: a header that names the parameters, and one design a row."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..expressions.parser import NUMBER_PATTERN, WORD_PATTERN, constant, scaled, shown, unit_written
from ..expressions.tree import Constant
from ..expressions.units import CELSIUS, SIGNS, SYMBOLS
from ..schema import at
from ..text import plain
from .axis import Axis, Listed, Parameter, materials_in, parameter_of

DELIMITERS = "\t;,|"
HEADER_LINES = 50  # how far down the header may be
# d, d (mm), d [mm], d / mm, d in mm, d mm
HEADING = re.compile(rf"({WORD_PATTERN})(?: ?[(\[] ?(?:in )?(.*?) ?[)\]]|(?: ?[/,] ?| in | )(.+))?")
NO_UNIT = ("", "-", "1")
TOTAL = re.compile(r"(grand )?totals?:?|sum:?|mean:?|average:?", re.IGNORECASE)
NAMING = re.compile(r"(?i)(?<![a-z])(name|label|id|part)(?![a-z])")  # heads labels, even those of digits
BARE_NUMBER = re.compile(rf"[-+]?{NUMBER_PATTERN}")
LEADING_NUMBER = re.compile(r"[-+]?[0-9.,]*")
MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}")


Heading = tuple[str, str]  # a name and its unit


class Row(NamedTuple):
    line: int
    cells: list[str]


def _designs(text: str, wanted: Collection[str]) -> tuple[str, Row, dict[int, Heading], list[Row]]:
    """The delimiter, the header, the headings that are wanted by their columns, and the designs."""
    delimiter, header, rows = _layout(plain(text), wanted)
    for row in rows:
        if any(row.cells[len(header.cells) :]):
            hint = " (with commas between cells, decimals need a point)" if delimiter == "," else ""
            raise InputError(f"line {row.line} has more cells than the header has names{hint}")
        row.cells.extend([""] * (len(header.cells) - len(row.cells)))
    headings = {k: heading for k, cell in enumerate(header.cells) if (heading := _heading(cell, wanted))}
    if rows and (units := _units_row(rows[0], headings)):
        headings, rows = units, rows[1:]
    if not rows:
        raise InputError("the table has no designs under its header")
    return delimiter, header, headings, rows


def table_axis(name: str, text: str, wanted: Collection[str]) -> Axis:
    """The axis of the columns whose names, case-folded, are in `wanted`. Others may hold anything."""
    delimiter, header, headings, rows = _designs(text, wanted)
    unused = {k: cell for k, cell in enumerate(header.cells) if cell and k not in headings}
    for k, cell in unused.items():
        if _is_unit(cell) and not any(row.cells[k] for row in rows):
            raise InputError(f"line {header.line}: the column {cell!r} is empty: write a unit as d ({cell})")
    if any(TOTAL.fullmatch(cell) for cell in rows[-1].cells):
        raise InputError(f"line {rows[-1].line} is a total or a mean, not a design: remove it")
    mark = decimal_mark([(row.line, row.cells[k]) for row in rows for k in headings], delimiter)
    parameters = tuple(
        _column(column, unit, [(row.line, row.cells[k]) for row in rows], mark)
        for k, (column, unit) in headings.items()
    )
    numbers = (cell for k, cell in unused.items() if not _are_labels(cell, [row.cells[k] for row in rows]))
    return Axis(name, len(rows), parameters, "table", tuple(numbers))


def _are_labels(heading: str, cells: list[str]) -> bool:
    is_text = any(cell and not BARE_NUMBER.fullmatch(cell.replace(",", ".")) for cell in cells)
    return is_text or bool(NAMING.search(heading))


def label_columns(text: str, wanted: Collection[str]) -> Iterator[tuple[str, list[str]]]:
    """The heading and the cells of each column of text that no field uses, with the characters as typed."""
    delimiter, header, _, rows = _designs(text, wanted)
    typed = {row.line: row.cells for row in rows_in(text, delimiter)}
    for k, heading in enumerate(header.cells):
        if heading and not _heading(heading, wanted) and _are_labels(heading, [row.cells[k] for row in rows]):
            yield heading, [_as_typed(row.cells[k], typed.get(row.line, [])[k:][:1]) for row in rows]


def _as_typed(cell: str, typed: list[str]) -> str:
    return typed[0] if typed and plain(typed[0]).split() == cell.split() else cell


def _heading(cell: str, wanted: Collection[str]) -> Heading | None:
    """The name and unit in a heading that the spec uses. `d error` and `d/a` are other columns than d."""
    match = HEADING.fullmatch(cell)
    if not match or match[1].casefold() not in wanted or (match[3] and not _is_unit(match[3])):
        return None
    unit = match[2] or match[3] or ""
    return match[1], "" if unit in NO_UNIT else unit


def _is_unit(text: str) -> bool:
    known = {symbol.casefold() for symbol in (*SYMBOLS, *SIGNS, "AWG")}
    return (
        all(word.casefold() in known for word in re.split(" ?[/·*] ?| (?=.*m$)", text.strip(), maxsplit=1))
        or text in CELSIUS
    )


def _units_row(row: Row, headings: dict[int, Heading]) -> dict[int, Heading] | None:
    """The headings with the units in `row`, if it is a second line of the header."""
    units = {k: row.cells[k].strip("()[] ") for k in headings}
    given = {k: unit for k, unit in units.items() if unit not in NO_UNIT}
    if not given or not all(_is_unit(unit) and headings[k][1] in ("", unit) for k, unit in given.items()):
        return None
    return {k: (name, given.get(k, unit)) for k, (name, unit) in headings.items()}


def rows_in(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [" ".join(cell.split()) for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"line {reader.line_num} is not CSV: {error}") from None
    return [row for row in rows if any(row.cells) and not _is_comment(row)]


def _is_comment(row: Row) -> bool:
    """A lone `# ...`. A row that goes on after a label such as #3, or after #N/A, is a design."""
    return row.cells[0].startswith("# ") and not any(re.search("[0-9]", cell) for cell in row.cells[1:])


def _names(row: Row, wanted: Collection[str]) -> int:
    return sum(bool(_heading(cell, wanted)) for cell in row.cells)


def _layout(text: str, wanted: Collection[str]) -> tuple[str, Row, list[Row]]:
    """The delimiter, the header and the designs. The header is the last row to name the most parameters."""
    top = "\n".join(text.split("\n", HEADER_LINES)[:HEADER_LINES])
    candidates = [
        (_names(row, wanted), len(row.cells), -rank, row.line, delimiter)
        for rank, delimiter in enumerate(DELIMITERS)
        for row in rows_in(top, delimiter)
        if not any(BARE_NUMBER.match(cell) for cell in row.cells) or _names(row, wanted) > 1
    ]
    named, *_, line, delimiter = max(candidates, default=(0, 0, 0, 0, ""))
    if not named:
        raise InputError("found no header that names a parameter of the spec, such as: d (mm), a (mm)")
    rows = [row for row in rows_in(text, delimiter) if row.line >= line]
    for row in rows_in(top, delimiter):
        if row.line < line and sum(bool(BARE_NUMBER.match(cell)) for cell in row.cells) >= max(named, 2):
            raise InputError(f"line {row.line} holds numbers above the header on line {line}")
    header = rows[0]
    while not header.cells[-1]:
        header.cells.pop()
    return delimiter, header, rows[1:]


def decimal_mark(cells: list[tuple[int, str]], delimiter: str) -> str:
    """Point or comma, as the cells themselves show it. 1,000 and 1.000 show nothing."""
    sure: dict[str, tuple[int, str]] = {}
    unsure: dict[str, tuple[int, str]] = {}
    for line, cell in cells:
        number = LEADING_NUMBER.match(cell)[0]  # type: ignore[index]  # it matches the empty string
        marks = re.sub("[^.,]", "", number)
        if len(marks) > 1:
            raise InputError(f"line {line}: write {shown(cell)} without thousands separators")
        if marks:
            doubtful = MAYBE_THOUSANDS.fullmatch(number) and cell[len(number) :][:1] not in ("e", "E")
            (unsure if doubtful else sure).setdefault(marks, (line, cell))
    seen = unsure | sure
    if len(seen) > 1:
        (line, cell), (other_line, other) = seen["."], seen[","]
        raise InputError(
            f"line {line} has {shown(cell)} and line {other_line} has {shown(other)}: use one decimal mark, "
            "and no thousands separators"
        )
    for mark, (line, cell) in seen.items():
        if not sure and (mark == "," or delimiter == ";"):
            raise InputError(
                f"line {line}: {shown(cell)} is ambiguous, as its {mark!r} may mark decimals or thousands: "
                "write it with another number of decimals, or with no separator"
            )
    return next(iter(seen), ".")


def _column(name: str, unit: str, cells: list[tuple[int, str]], mark: str) -> Parameter:
    gauges = unit.lower() == "awg"
    with at(f"column {name!r}"):
        if materials := materials_in(name, [cell for _, cell in cells]):
            return materials
        given = [constant(f"1 {unit}")] if unit else []
        factor = unit_written(unit).factor if unit and not gauges else Fraction(1)
    values = np.empty(len(cells))
    for k, (line, cell) in enumerate(cells):
        cell = cell.replace(mark, ".")
        try:
            if gauges and "awg" not in cell.lower():
                values[k] = constant(f"{cell.removesuffix('.0')} AWG").value
            elif BARE_NUMBER.fullmatch(cell):
                values[k] = scaled(cell, factor)
            else:
                given.append(_quantity_in(cell))
                values[k] = given[-1].value
        except InputError as error:
            raise InputError(f"line {line}, column {name!r}: {error}") from None
    with at(f"column {name!r}"):
        stated = sum(value.dimension is not None for value in given)
        if not unit and stated and stated < np.count_nonzero(values[np.isfinite(values)]):
            raise InputError("some cells have a unit and some have none: put the unit in the header")
        return parameter_of(name, Listed(values), given or [Constant(0.0)])


def _quantity_in(cell: str) -> Constant:
    """A number with its own unit. Arithmetic is refused: 1/2 or 3-4 may be a date or a range."""
    if not cell:
        raise InputError("the cell is empty")
    if not re.fullmatch(rf"(?i)[-+]?{NUMBER_PATTERN} ?[^-+*0-9 ]+|inf(inity)?|∞|(?=.*awg)[awg0-9/ ]+", cell):
        raise InputError(f"expected a number, got {shown(cell)}")
    with at(shown(cell)):
        return constant(cell)
