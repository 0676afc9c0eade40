"""The columns of numbers in a table whose headings are free, such as a limit's."""

import re
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ..expressions.parser import NUMBER_PATTERN, shown
from ..expressions.result_units import unit_from
from ..text import plain
from .tables import BARE_NUMBER, DELIMITERS, TOTAL, Row, decimal_mark, rows_in

_QUANTITY = re.compile(rf"([-+]?{NUMBER_PATTERN}) ?((?:[^-+.,0-9 ].*)?)")
_NOTES = re.compile(r"(?i)(foot)?notes?|remarks?|comments?")
_SIDE = re.compile(r"(?i)min|minimum|lower|least|max|maximum|upper|most|[<>≤≥]")  # in brackets, but no unit


class Column(NamedTuple):
    headings: list[str]  # the two rows above its values, which may be a title, a name or a unit
    units: list[str]  # of each cell, as written
    values: np.ndarray


def _number_count(row: Row) -> int:
    return sum(bool(BARE_NUMBER.match(cell.replace(",", "."))) for cell in row.cells)


def number_columns(text: str) -> list[Column]:
    """Columns of notes, empty ones and one that only counts the rows are left out."""
    tables = [(delimiter, rows_in(plain(text), delimiter)) for delimiter in DELIMITERS]
    delimiter, rows = next(
        (one for one in tables if any(_number_count(row) > 1 for row in one[1])), tables[2]
    )
    first = next((k for k, row in enumerate(rows) if _number_count(row) > 1), len(rows))
    above, rows = rows[max(first - 2, 0) : first], rows[first:]
    if rows and any(TOTAL.fullmatch(cell) for cell in rows[-1].cells):
        raise InputError(f"line {rows[-1].line} is a total or a mean: remove it")

    def column(k: int, rows: list[Row]) -> list[tuple[int, str]]:
        return [(row.line, "".join(row.cells[k : k + 1])) for row in rows]

    cells = {k: column(k, rows) for k in range(max((len(row.cells) for row in rows), default=0))}
    cells = {
        k: own
        for k, own in cells.items()
        if 2 * _number_count(Row(0, [cell for _, cell in own])) >= len(own)
        and not any(_NOTES.fullmatch(heading) for _, heading in column(k, above))
    }
    if len(cells) > 2 and np.array_equal(
        np.diff([_whole(cell) for _, cell in cells[min(cells)]]), [1] * (len(rows) - 1)
    ):
        del cells[min(cells)]
    mark = decimal_mark([cell for own in cells.values() for cell in own], delimiter)
    return [_column(k, [cell for _, cell in column(k, above)], own, mark) for k, own in cells.items()]


def _whole(cell: str) -> float:
    return int(cell) if cell.isdecimal() else np.nan


def _column(k: int, headings: list[str], cells: list[tuple[int, str]], mark: str) -> Column:
    values, units = [], []
    for line, cell in cells:
        if not (quantity := _QUANTITY.fullmatch(cell.replace(mark, ".", 1))):
            raise InputError(f"line {line}, column {k + 1}: expected a number, got {shown(cell)}")
        values.append(float(quantity[1]))
        units.append(quantity[2])
    return Column(headings, units, np.array(values))


def _is_unit(text: str) -> bool:
    try:
        return bool(unit_from(text))
    except InputError:
        return False


def name_and_unit(column: Column) -> tuple[str, str]:
    """Of headings such as `loss (dB/100 m)`, `loss dB/100m` and `MHz`, or with the unit in a row of its own.

    A lone letter is a name.
    """
    above, heading = ["", "", *column.headings][-2:]
    if above and _is_unit(unit := heading.strip("()[] ")):
        return above, unit
    heading = heading or above
    if bracketed := re.fullmatch(r"(.*?) ?[(\[] ?(?:in )?([^(\[]*?) ?[)\]]", heading):
        return (heading, "") if _SIDE.fullmatch(bracketed[2]) else (bracketed[1], bracketed[2])
    for start in (0, *(gap.end() for gap in re.finditer("[ _,]+", heading))):
        if len(heading[start:]) > 1 and _is_unit(heading[start:]):
            return re.sub("(?i)( in| /)$", "", heading[:start].strip(" _,")), heading[start:]
    name, _, unit = re.sub("(?i) in ", " / ", heading).partition(" / ")
    return name, unit
