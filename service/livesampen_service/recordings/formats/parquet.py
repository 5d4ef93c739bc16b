"""Parquet files, through pyarrow. Only the columns that are needed are read whole."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
from numpy.typing import NDArray

from livesampen_service.recordings import fields, roles, stamps
from livesampen_service.recordings.errors import RecordingError, naming_damage
from livesampen_service.recordings.model import (
    ROWS_STUDIED,
    Column,
    Options,
    Role,
    Samples,
    Table,
    check_width,
)
from livesampen_service.recordings.source import Source
from livesampen_service.recordings.text import cells

_WHAT = "Parquet file"
_ROWS_AT_ONCE = 1 << 16


def open_table(source: Source, options: Options) -> Table:
    with naming_damage(_WHAT):
        content = source.path or pa.BufferReader(source.read())
        file = pyarrow.parquet.ParquetFile(content, page_checksum_verification=True)
        check_width(file.metadata.num_columns)
        source.check_samples(file.metadata.num_rows)
        if not (first := next(file.iter_batches(ROWS_STUDIED, use_threads=False), None)):
            raise RecordingError("the file holds no samples")
        start = _flattened(first)
        group = [
            _field(file, source, roles.named_column(number, name), name, start.column(number - 1))
            for number, name in enumerate(start.column_names, 1)
        ]
    return fields.table([group])


def _flattened(batch: Any) -> Any:
    table = pa.Table.from_batches([batch])
    while any(map(pa.types.is_struct, table.schema.types)):
        table = table.flatten()
    return table


def _field(file: Any, source: Source, column: Column, name: str, start: Any) -> fields.Field:
    listed = hasattr(start.type, "value_field")
    items = _items(start) if listed else start
    kind = items.type.value_type if pa.types.is_dictionary(items.type) else items.type
    stamped = _is_text(kind) and cells.is_stamp(str(items[0].as_py() if len(items) else ""))

    def parts() -> Any:
        for batch in file.iter_batches(_ROWS_AT_ONCE, columns=[name], use_threads=False):
            yield _flattened(batch).column(name)

    @cache
    def read() -> tuple[Samples, NDArray[Any] | None]:
        if column.role is Role.TEXT:
            raise RecordingError(f"{column.title} holds {kind}, not real numbers")
        values, sizes, count = [], [], 0
        reader = stamps.StampReader() if stamped else None
        with naming_damage(_WHAT):
            for part in parts():
                values.append(_floats(_items(part) if listed else part, reader))
                source.check_samples(count := count + len(values[-1]))
                if listed:
                    sizes.append(part.combine_chunks().value_lengths().fill_null(0).to_numpy())
        samples = fields.refusing_infinity(column, np.concatenate(values))
        return samples, np.concatenate(sizes) if listed else None

    def labels() -> tuple[NDArray[Any], Sequence[str]]:
        with naming_damage(_WHAT):
            texts = pa.concat_arrays([part.cast(kind).combine_chunks() for part in parts()])
            encoded = texts.dictionary_encode()
            return _floats(encoded.indices, None), encoded.dictionary.to_pylist()

    if stamped or pa.types.is_temporal(kind):
        unit = roles.DATES if pa.types.is_date(kind) else roles.STAMPS
        column = replace(column, role=Role.TIME, unit=unit, seconds=1.0)
    elif not _is_number(kind):
        column = replace(column, role=Role.TEXT)
        worded = _is_text(kind) and not listed
        return fields.Field(
            column, np.empty(0), lambda: read()[0], labels=labels if worded else None
        )
    first = _floats(items[:ROWS_STUDIED], stamps.StampReader() if stamped else None)
    return fields.Field(column, first, lambda: read()[0], lambda: read()[1] if listed else None)


def _items(lists: Any) -> Any:
    return lists.combine_chunks().flatten()


def _is_text(kind: Any) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _is_number(kind: Any) -> bool:
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _floats(values: Any, reader: stamps.StampReader | None) -> Samples:
    """Times become seconds."""
    if reader:
        return reader.read([text or "" for text in values.to_pylist()])
    seconds = 1.0
    if pa.types.is_temporal(values.type):
        values = values.cast(pa.timestamp("s")) if pa.types.is_date(values.type) else values
        seconds = roles.SECONDS_PER[values.type.unit]
        values = values.cast(pa.int64() if values.type.bit_width == 64 else pa.int32())
    floats: Samples = values.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)
    return floats * seconds
