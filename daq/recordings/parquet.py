"""Parquet files, through pyarrow. The columns are understood as those of a CSV export would be."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from daq.block import Floats
from daq.errors import InputError
from daq.recordings import cells
from daq.recordings.archives import check_unpacked_size
from daq.recordings.limits import CHUNK_VALUES
from daq.recordings.model import Chunk, ReadOptions, Recording
from daq.recordings.rows import HEAD_ROWS, Row
from daq.recordings.table import TableLayout, check_width

_HEAD_VALUES = 1 << 16
_NS_A_UNIT = {"s": 10**9, "ms": 10**6, "us": 10**3, "ns": 1}


def open_parquet(path: Path, options: ReadOptions) -> Recording:
    import pyarrow
    import pyarrow.parquet

    with pyarrow.parquet.ParquetFile(path) as file:
        schema = _flat(file.schema_arrow.empty_table()).schema
        fields = [field for field in schema if not pyarrow.types.is_nested(field.type)]
        check_width(path, len(fields))
        count, names = file.metadata.num_rows, [field.name for field in fields]
        if not (count and fields):
            raise InputError(
                f"{path}: it holds no rows of plain columns; save one for each instant"
            )
        for group in range(file.num_row_groups):
            check_unpacked_size(path, file.metadata.row_group(group).total_byte_size)
        head_rows = max(8, min(HEAD_ROWS, _HEAD_VALUES // len(names)))
        head = next(_batches(file, head_rows, names))
    origins = {
        at: _ticks(head.column(at)).drop_null()[0].as_py()
        for at, field in enumerate(fields)
        if _is_clock(field.type) and head.column(at).null_count < len(head)
    }
    heading = [_heading(name, at in origins) for at, name in enumerate(names)]
    layout = TableLayout(path, [heading], _rows(head, origins), options)
    if lists := [field.name for field in schema if field.name not in names]:
        layout.notes.append(f"Left out, having several values in a row: {', '.join(lists)}.")
    plain = layout.plain_columns
    is_plain = plain and not any(_is_text(fields[at].type) for at in plain)

    def chunks() -> Iterator[Chunk]:
        convert, done = layout.converter(), 0
        with pyarrow.parquet.ParquetFile(path) as file:
            for batch in _batches(file, max(1, CHUNK_VALUES // len(names)), names):
                done += len(batch)
                if plain and is_plain:
                    table = np.array([_numbers(batch.column(at), origins.get(at)) for at in plain])
                    yield convert.table(table, done / count)
                else:
                    yield convert(_rows(batch, origins), done / count)

    recording = layout.recording(chunks)
    at = layout.time_column
    if at is not None and pyarrow.types.is_timestamp(fields[at].type):
        return replace(recording, start_ns=origins[at] * _NS_A_UNIT[fields[at].type.unit])
    return recording


def _flat(table: Any) -> Any:
    """The fields of a struct become columns, such as acc.x."""
    while any(str(field.type).startswith("struct") for field in table.schema):
        table = table.flatten()
    return table


def _batches(file: Any, rows: int, names: list[str]) -> Iterator[Any]:
    import pyarrow

    for batch in file.iter_batches(rows, columns=names):
        yield from _flat(pyarrow.Table.from_batches([batch])).select(names).to_batches()


def _heading(name: str, is_clock: bool) -> str:
    name = cells.tidy(name).replace("=", " ")  # with it, the row would pass for a list of settings
    if name.startswith("__index_level_"):  # what pandas calls an index with no name
        return "time (s)" if is_clock else "index"
    return f"{name} (s)" if is_clock else name


def _is_clock(kind: Any) -> bool:
    return str(kind).startswith(("timestamp", "duration", "time64"))


def _is_text(kind: Any) -> bool:
    return "string" in str(kind)


def _ticks(column: Any) -> Any:
    return column.view("int64")


def _numbers(column: Any, origin: int | None) -> Floats:
    """Times become seconds from the first, since a float cannot hold nanoseconds since 1970."""
    if origin is None:
        values = np.array(column.cast("float64", safe=False).to_numpy(zero_copy_only=False))
        values[np.isinf(values)] = np.nan
        return values
    ticks = _ticks(column).fill_null(origin).to_numpy() - origin
    seconds = ticks * (_NS_A_UNIT[column.type.unit] / 1e9)
    return np.where(column.is_null().to_numpy(zero_copy_only=False), np.nan, seconds)


def _rows(batch: Any, origins: dict[int, int]) -> list[Row]:
    columns = [
        _numbers(column, origins[at]).tolist() if at in origins else column.to_pylist()
        for at, column in enumerate(batch.columns)
    ]
    return [[_text(cell) for cell in row] for row in zip(*columns, strict=True)]


def _text(cell: object) -> str:
    if cell is None:
        return ""
    return cells.tidy(str(int(cell) if isinstance(cell, bool) else cell))
