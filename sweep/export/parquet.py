"""A table as Parquet."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..results.dataset import parameters_along
from ..store.format import warnings_in
from .table import Block, Table

BLOCK_CELLS = 2**22  # of a row group


def write_parquet(table: Table, path: Path) -> int:
    """It returns the number of rows."""
    schema, row_count = _schema_of(table), 0
    # A dictionary of results, which are all different, would only cost time.
    repeated = {
        title
        for name in table.variables
        if name in table.results.coords or table.words_of(name)
        for title, _ in table.columns_of(name)
    }
    with pq.ParquetWriter(path, schema, use_dictionary=sorted(repeated)) as writer:
        for block in table.blocks(BLOCK_CELLS):
            rows = pa.Table.from_arrays(_arrays_of(table, block), schema=schema)
            writer.write_table(rows, row_group_size=len(rows))
            row_count += len(rows)
    return row_count


def _type_of(table: Table, name: str) -> Any:
    if table.words_of(name):
        return pa.string()
    is_sample_number = name in table.dims and parameters_along(table.results, name)
    return (
        pa.int64()
        if is_sample_number
        else pa.from_numpy_dtype(np.zeros(0, table.results[name].dtype).real.dtype)
    )


def _schema_of(table: Table) -> Any:
    fields: dict[str, Any] = {}
    for name in table.variables:
        for title, unit in table.columns_of(name):
            while title in fields:  # as a table's heading may be any text
                title += "_"
            fields[title] = pa.field(title, _type_of(table, name), metadata={"units": unit} if unit else None)
    attributes = table.results.attrs
    about = {
        "units": {
            title: field.metadata[b"units"].decode() for title, field in fields.items() if field.metadata
        },
        "spec": attributes["spec"],
        "model": attributes["model"],
        "warnings": warnings_in(attributes),
        "where": [str(one) for one in table.conditions.each] if table.conditions else [],
    }
    return pa.schema(fields.values(), metadata={"wiresweep": json.dumps(about)})


def _arrays_of(table: Table, block: Block) -> list[Any]:
    """NaN is null."""
    arrays = []
    for name, values in zip(table.variables, block.values, strict=True):
        words, kind = table.words_of(name), _type_of(table, name)
        for column in block.rows_of(values).T:
            arrays.append(
                pa.array(words, kind).take(column) if words else pa.array(column, kind, from_pandas=True)
            )
    return arrays
