"""Parquet rows as plain values."""

from collections.abc import Iterator
from datetime import date, time
from decimal import Decimal
from typing import IO, Any

from streams.formats.errors import BadFile, Damaged
from streams.formats.records import Numbered

MAGIC = b"PAR1"
_BATCH_ROWS = 1024


def parquet_records(file: IO[bytes]) -> Iterator[Numbered]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError:
        raise BadFile(
            'reading Parquet needs an extra: in the checkout, run pip install ".[parquet]"'
        ) from None

    number = 0
    try:
        table = pyarrow.parquet.ParquetFile(file, buffer_size=1 << 20, pre_buffer=False)
        # Python's datetime holds no nanoseconds.
        schema = pyarrow.schema(
            field.with_type(pyarrow.timestamp("us", field.type.tz))
            if pyarrow.types.is_timestamp(field.type)
            else field
            for field in table.schema_arrow
        )
        for batch in table.iter_batches(_BATCH_ROWS, use_threads=False):
            for row in batch.cast(schema, safe=False).to_pylist(maps_as_pydicts="lossy"):
                number += 1
                yield number, _plain(row)
    except (pyarrow.ArrowException, OSError, ValueError, OverflowError) as error:
        raise Damaged(f"the Parquet file is truncated or damaged after row {number} ({error})") from None


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, dict):
        return {str(key): _plain(part) for key, part in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(part) for part in value]
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, Decimal):
        return int(value) if value == value.to_integral_value() else float(value)
    return value.decode(errors="backslashreplace") if isinstance(value, bytes) else str(value)
