"""Apache Parquet, by way of pyarrow, which is an extra."""

from __future__ import annotations

import io
import re
from typing import Any

import numpy as np

from bayes_mfgp.data import limits
from bayes_mfgp.errors import InputError
from bayes_mfgp.tables.archives import check_unpacked_size, refusing_damage
from bayes_mfgp.tables.page import Page
from bayes_mfgp.tables.source import File
from bayes_mfgp.tables.variables import Unreadable, Variables, pages_of


def recognises(file: File) -> bool:
    return file.content.startswith(b"PAR1")


def read(file: File) -> list[Page]:
    try:
        from pyarrow import parquet
    except ImportError as error:
        raise InputError(
            f"{file.name} is a Parquet file, and reading those needs pyarrow: pip install pyarrow, or the extra "
            "bayes-mfgp[parquet]. Or save the table as CSV."
        ) from error

    with refusing_damage(f"{file.name} is a damaged Parquet file, or one that is encrypted. Save it again."):
        opened = parquet.ParquetFile(io.BytesIO(file.content))
        _check_size(opened, file.name)
        # Text stays a dictionary, or one long value could be copied into every row.
        paths = [opened.schema.column(i).path for i in range(len(opened.schema))]
        table = parquet.ParquetFile(io.BytesIO(file.content), read_dictionary=paths).read(use_threads=False)
        table.validate(full=True)
        if len(set(table.column_names)) < table.num_columns:
            raise InputError(f"{file.name} has two columns of one name. Rename one.")
        variables: Variables = {name: _column(table[name].combine_chunks()) for name in _in_order(table)}
        return pages_of(variables, file)


def _check_size(opened: Any, name: str) -> None:
    metadata = opened.metadata
    groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
    columns = [metadata.schema.column(i) for i in range(metadata.num_columns)]
    rows = max(metadata.num_rows, sum(abs(group.num_rows) for group in groups))
    limits.check_table_size(rows, len(columns), name)
    check_unpacked_size(sum(abs(group.total_byte_size) for group in groups), name)
    check_unpacked_size(rows * sum(max(column.length, 0) for column in columns), name)
    if any(column.max_repetition_level for column in columns):  # a row of lists holds any number of values
        # On damage the scan raises an exception, where `group.column` would abort the process.
        opened.scan_contents()
        limits.check_value_count(sum(group.column(i).num_values for group in groups for i in range(len(columns))), name)


def _in_order(table: Any) -> list[str]:
    """pandas stores its index last, where it would pass for the output. An index with no name is no data."""
    index = (table.schema.pandas_metadata or {}).get("index_columns", [])
    names = [name for name in table.column_names if not re.fullmatch(r"__index_level_\d+__", name)]
    return sorted(names, key=lambda name: name not in index)


def _column(array: Any) -> np.ndarray | Unreadable | Variables:
    from pyarrow import types

    kind = array.type
    if types.is_dictionary(kind):
        words = np.array([*array.dictionary.to_pylist(), None], dtype=object)
        return words[array.indices.cast("int64").fill_null(len(words) - 1).to_numpy()]
    if types.is_struct(kind):
        return {field.name: _column(values) for field, values in zip(kind, array.flatten(), strict=True)}
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        values = _column(array.flatten())
        if array.null_count or len(array.value_lengths().unique()) != 1 or not isinstance(values, np.ndarray):
            return Unreadable("holds lists of different lengths")
        return values.reshape(len(array), -1)
    if types.is_nested(kind):
        return Unreadable("holds nested values")
    if types.is_floating(kind):
        return array.to_numpy(zero_copy_only=False)
    as_text = (
        array.cast("int8") if types.is_boolean(kind) else array.cast("string") if types.is_temporal(kind) else array
    )
    return np.array(as_text.to_pylist(), dtype=object)
