"""A table as CSV."""

import csv
import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from .table import Table

BLOCK_CELLS = 2**18
SPREADSHEET_ROWS = 2**20
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "\n", "＝", "＋", "－", "＠")


def write_csv(table: Table, path: Path, decimal_comma: bool = False) -> int:
    """It returns the number of rows."""
    columns = (column for name in table.variables for column in table.columns_of(name))
    header = [as_text(f"{title} ({unit})" if unit else title) for title, unit in columns]
    words = [[_label_cell(word) for word in table.words_of(name)] for name in table.variables]
    # Without a byte-order mark a spreadsheet takes UTF-8 for its own code page.
    encoding = "ascii" if "".join([*header, *map("".join, words)]).isascii() else "utf-8-sig"
    delimiter, row_count = ";" if decimal_comma else ",", 0
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerow(header)
        for block in table.blocks(BLOCK_CELLS):
            cells = (
                np.array(own, object)[values] if own else _number_cells(values, decimal_comma)
                for own, values in zip(words, block.values, strict=True)
            )
            rows = np.concatenate([block.rows_of(one) for one in cells], axis=1)
            file.writelines(delimiter.join(row) + "\r\n" for row in rows.tolist())
            row_count += len(rows)
    if row_count >= SPREADSHEET_ROWS:
        warnings.warn(
            f"{row_count:,} rows: a spreadsheet shows only the first {SPREADSHEET_ROWS:,}", stacklevel=2
        )
    return row_count


def as_text(title: str) -> str:
    """`title`, marked as text if a spreadsheet would run it as a formula."""
    return (
        f"'{title}"
        if title.startswith(FORMULA_STARTS) or title.lstrip().startswith(FORMULA_STARTS)
        else title
    )


def _label_cell(label: str) -> str:
    """In quotes if either delimiter or a quote is in it."""
    label = as_text(label)
    return '"{}"'.format(label.replace('"', '""')) if set(label) & set(',;"\r\n') else label


def _number_cells(values: np.ndarray, decimal_comma: bool) -> np.ndarray:
    """NaN is an empty cell."""
    # A matrix is repeated on each mode's row, so each value is written out once. Its bits tell −0 from 0.
    bits, places = np.unique(values.view(f"u{values.itemsize}"), return_inverse=True)
    distinct = bits.view(values.dtype)
    texts: Iterator[str] = map(str, distinct) if values.dtype == np.float32 else map(repr, distinct.tolist())
    texts = (text.replace(".", ",") for text in texts) if decimal_comma else texts
    cells = np.array(list(texts), dtype=object)[places.reshape(values.shape)]
    cells[np.isnan(values)] = ""
    return cells
