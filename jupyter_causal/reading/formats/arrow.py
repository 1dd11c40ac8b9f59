"""Parquet and Feather files, measured before they are expanded."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from jupyter_causal.basics.errors import InputError, listed
from jupyter_causal.basics.limits import enforce
from jupyter_causal.reading.formats.libraries import parsing
from jupyter_causal.reading.ids import indexed
from jupyter_causal.reading.request import Request
from jupyter_causal.reading.sources import Source

_LZ4, _ZSTD = 0x184D2204, 0xFD2FB528


def read_parquet(source: Source, request: Request) -> pd.DataFrame:
    import pyarrow.parquet as pq

    request.only_for("a Parquet file")
    content = source.content()
    with parsing("Parquet file"):
        file = pq.ParquetFile(pa.BufferReader(content))
        metadata = file.metadata
        groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
        rows = sum(group.num_rows for group in groups)
        request.enforce_shape(rows, metadata.num_columns - 1)
        _enforce_size(sum(group.total_byte_size for group in groups))
        _refuse_nested(file.schema_arrow)
        size = 0
        for more in _parquet_sizes(content, file, groups):
            _enforce_size(size := size + more)
        request.make_room(2 * size)
        frame = _frame(file.read())
    return indexed(frame, request)


def _parquet_sizes(content: bytes, file: Any, groups: list[Any]) -> Iterator[int]:
    """What the columns will take. The declared size counts a repeated text only once."""
    import pyarrow.parquet as pq

    rows = sum(group.num_rows for group in groups)
    texts = []
    for j, field in enumerate(file.schema_arrow):
        column = file.schema.column(j)
        yield rows * max(column.length or 0, 8)
        if column.physical_type == "BYTE_ARRAY" and not pa.types.is_dictionary(field.type):
            texts.append((j, field.name))
    coded = pq.ParquetFile(pa.BufferReader(content), read_dictionary=[j for j, _ in texts])
    for j, name in texts:
        # Texts stored as their differences cannot be read as a dictionary, only a few at a time.
        encodings = {name for group in groups for name in group.column(j).encodings}
        by_difference = any(encoding.startswith("DELTA") for encoding in encodings)
        reader, step = (file, 256) if by_difference else (coded, 2**20)
        for batch in reader.iter_batches(step, columns=[name], use_threads=False):
            yield from map(_text_bytes, batch.columns)


def read_feather(source: Source, request: Request) -> pd.DataFrame:
    request.only_for("a Feather file")
    content = source.content()
    _enforce_size(size := max(len(content), _packed_bytes(content)))
    request.make_room(2 * size)
    with parsing("Feather file"):
        if content.startswith(b"FEA1"):
            from pyarrow import feather

            table = feather.read_table(pa.BufferReader(content))
        else:
            table = pa.ipc.open_file(pa.BufferReader(content)).read_all()
        request.enforce_shape(table.num_rows, table.num_columns - 1)
        _refuse_nested(table.schema)
        views = [c for c in table.columns if c.type in (pa.string_view(), pa.binary_view())]
        _enforce_size(sum(_text_bytes(chunk) for column in views for chunk in column.chunks))
        frame = _frame(table)
    return indexed(frame, request)


def _packed_bytes(content: bytes) -> int:
    """What a Feather file's compressed buffers expand to, which pyarrow tells only by doing it.

    Each starts at a multiple of 8 bytes, with that length and then its codec's magic number.
    """
    words = np.frombuffer(content, "<u4", len(content) // 8 * 2).reshape(-1, 2)
    starts = words[1:, 0]
    lengths = words[:-1][((starts == _LZ4) | (starts == _ZSTD)) & (words[1:, 1] > 0)]
    declared = lengths.view("<u8").ravel()
    return int(declared[declared < 2**40].sum())


def _text_bytes(array: pa.Array) -> int:
    if array.type in (pa.string_view(), pa.binary_view()):
        views = np.frombuffer(array.buffers()[1] or b"", "<u4", 4 * (array.offset + len(array)))
        return int(views[4 * array.offset :: 4].sum(dtype=np.int64))
    if pa.types.is_dictionary(array.type):
        return pc.sum(pc.binary_length(array.dictionary).take(array.indices)).as_py() or 0
    return array.nbytes


def _enforce_size(size: int) -> None:
    enforce("max_decompressed_bytes", size, "or more decompressed bytes")


def _refuse_nested(schema: pa.Schema) -> None:
    if nested := [field.name for field in schema if pa.types.is_nested(field.type)]:
        raise InputError(f"{listed(nested)} hold lists or records. Save one value per cell.")


def _frame(table: pa.Table) -> pd.DataFrame:
    table.validate(full=True)
    for j, field in enumerate(table.schema):
        # polars numbers its categories without a sign, which an older pyarrow cannot convert.
        if pa.types.is_dictionary(field.type) and pa.types.is_unsigned_integer(
            field.type.index_type
        ):
            kind = pa.dictionary(pa.int32(), field.type.value_type, field.type.ordered)
            table = table.set_column(j, field.with_type(kind), table.column(j).cast(kind))
    return table.to_pandas()
