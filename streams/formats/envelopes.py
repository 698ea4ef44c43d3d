"""What Kafka's tools and change capture put around a record."""

from collections.abc import Callable
from typing import Any, NamedTuple

from streams.formats.column_names import NAMES, folded
from streams.formats.json_values import decode_json
from streams.formats.paths import Row, lookup

_IDS = frozenset(NAMES["id"])


class Content(NamedTuple):
    value: Any  # None where there is no record, as in a deletion or a tombstone
    table: object = None  # the database table that it is a row of


def _parsed(value: Any) -> Any:
    return decode_json(value.encode(errors="replace")) if isinstance(value, str) and value else value or None


def _changed(row: Any) -> Any:
    """An updated row is a repeat of the inserted one, which only an id can show."""
    first = row[0] if isinstance(row, list) and row else row
    return row if isinstance(first, dict) and not _IDS.isdisjoint(map(folded, first)) else None


def _connect(record: Row) -> Content | None:
    return Content(_parsed(record["payload"])) if record.keys() == {"schema", "payload"} else None


def _consumed(record: Row) -> Content | None:
    """As kcat -J, rpk and the REST Proxy print it."""
    if "topic" in record and "partition" in record and {"payload", "value"} & record.keys():
        return Content(_parsed(record.get("payload", record.get("value"))))
    return None


def _debezium(record: Row) -> Content | None:
    if not {"after", "before", "source"} & record.keys():
        return None
    operation, row = lookup(record, "op"), _parsed(lookup(record, "after"))  # MongoDB's rows are in strings
    table = lookup(record, "source.table") or lookup(record, "source.collection")
    return Content(row if operation in ("c", "r") else _changed(row) if operation == "u" else None, table)


def _maxwell(record: Row) -> Content | None:
    """Canal's flat messages have the same keys, and a list of rows."""
    if "type" not in record or "table" not in record or not {"data", "sql"} & record.keys():
        return None
    operation, row = str(record["type"]).lower(), record.get("data")
    inserted = operation in ("insert", "bootstrap-insert")
    return Content(row if inserted else _changed(row) if operation == "update" else None, record["table"])


def _change_stream(record: Row) -> Content | None:
    """MongoDB's own."""
    return Content(record.get("fullDocument"), lookup(record, "ns.coll")) if "ns" in record else None


def _reddit_stub(record: Row) -> Content | None:
    """It stands for comments that a page left out."""
    return Content(None) if record.get("kind") == "more" and len(record) == 2 else None


# By a key that each must have.
_ENVELOPES: dict[str, Callable[[Row], Content | None]] = {
    "schema": _connect,
    "offset": _consumed,
    "op": _debezium,
    "database": _maxwell,
    "operationType": _change_stream,
    "data": _reddit_stub,
}


def content_of(record: Row) -> Content | None:
    """None if the record is no envelope. Raises `BadEvent` if what it holds is not JSON."""
    for key, opened in _ENVELOPES.items():
        if key in record and (content := opened(record)):
            return content
    return None
