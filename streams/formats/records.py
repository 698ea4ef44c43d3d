"""A record as it comes out of a file, before it is understood."""

import json
from typing import Any, NamedTuple

from streams.formats.errors import BadEvent
from streams.formats.json_values import decode_object


class Unreadable(NamedTuple):
    """A stretch of a file that is no record."""

    data: bytes
    error: BadEvent


Record = bytes | dict[str, Any] | Unreadable  # bytes are one JSON value
Line = int | str  # a line, or a row in Parquet; with the path inside it if it holds several records
Numbered = tuple[Line, Record]

SAMPLE = 500  # records looked at to choose a format and a mapping


def as_object(record: Record) -> dict[str, Any]:
    if isinstance(record, Unreadable):
        raise record.error
    return decode_object(record) if isinstance(record, bytes) else record


def as_bytes(record: Record | list[Any]) -> bytes:
    if isinstance(record, Unreadable):
        return record.data
    return (
        record
        if isinstance(record, bytes)
        else json.dumps(record, ensure_ascii=False).encode(errors="replace")
    )
