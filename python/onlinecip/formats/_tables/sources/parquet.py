"""Parquet files, read by pyarrow."""

from typing import Any

from ...._extras import import_extra
from ..._bytes.compression import expansion_limit
from .frame import from_frame
from .source import Source, damage_reported, require_within

# A value takes about this many bytes as text, and next to none in a file that repeats it.
_BYTES_PER_VALUE = 16


def is_parquet(data: bytes) -> bool:
    return data.startswith(b"PAR1") and b"\0" in data


def read_parquet(data: bytes) -> Source:
    arrow, parquet = (
        import_extra(name, "reading Parquet") for name in ("pyarrow", "pyarrow.parquet")
    )
    limit = expansion_limit(data)
    with damage_reported("Parquet file"):
        about = parquet.read_metadata(arrow.BufferReader(data))
        groups = [about.row_group(at) for at in range(about.num_row_groups)]
        chunks = [group.column(at) for group in groups for at in range(about.num_columns)]
        require_within(sum(chunk.total_uncompressed_size for chunk in chunks), limit, "bytes")
        require_within(
            sum(chunk.num_values for chunk in chunks), limit // _BYTES_PER_VALUE, "values"
        )
        # Text stays in dictionaries until it is known how often each string is repeated.
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        file = parquet.ParquetFile(arrow.BufferReader(data), read_dictionary=texts)
        table = file.read(use_threads=False)
        size = sum(_size(chunk) for column in table.columns for chunk in column.chunks)
        require_within(size, limit, "bytes")
        return from_frame(table)


def _size(array: Any) -> int:
    """Return the bytes that an array takes once its dictionaries are spelled out."""
    if hasattr(array, "dictionary"):
        lengths = import_extra("pyarrow.compute", "reading Parquet").binary_length(array.dictionary)
        return int(lengths.take(array.indices).sum().as_py() or 0)
    if array.type.num_fields:
        return sum(map(_size, [array.values] if hasattr(array, "values") else array.flatten()))
    return int(array.nbytes)
