"""Finding the records in a JSON value: at any depth, keyed by id, in envelopes, or as columns and rows.

Records that were found in like places make a table, whose name is the path to them less indexes and ids.
"""

import re
from collections.abc import Callable
from enum import IntEnum
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from streams.formats.column_names import folded
from streams.formats.envelopes import content_of
from streams.formats.errors import BadEvent
from streams.formats.json_values import not_an_object
from streams.formats.paths import OUTER, Row, lookup, plain
from streams.formats.records import Record, Unreadable, as_bytes

MOST_TABLES = 64
_OUTER_KEYS = 50
_OUTER_CHARACTERS = 300
_NAMED_LISTS = 16  # an object with more members that hold records is keyed by data, such as user names

# Under these keys a record holds further records. Under others it holds what it quotes or attaches.
_REPLIES = frozenset(
    {"replies", "comments", "children", "answers", "responses", "posts", "messages", "thread", "post_stream"}
    | {"data", "items", "results"}
)
_ASIDES = re.compile(
    r"users?|members?|authors?|accounts?|people|participants|profiles|contacts|moderators|includes|included"
    r"|(?:quoted|retweeted|referenced|forwarded|original|pinned|last|latest)(?:status|message|tweet|post)"
    r"|mentions|reactions|likes|attachments|embeds|files|unsigned|channels|crossposts|crosspostparentlist"
)
_HEADERS = ("columns", "cols", "headers", "header", "fields", "schema.fields", "meta", "column_names")
_ROWS = frozenset({"rows", "data", "values", "results", "records"})
_A_NAME = re.compile(r"[^\W\d]{1,40}")


class Rank(IntEnum):
    """How much an object is like the records that are sought."""

    NOTHING = 0
    ASIDE = 1  # like one, but in a list of users, of quoted posts or the like
    ACTIVITY = 2  # it has an account and a time
    WRITING = 3  # and a text or a rating; or it is a ban, or a known platform's


class Found(NamedTuple):
    table: str
    at: str  # its place in the value, such as "posts[7]"
    record: Record | None  # None for an envelope with nothing in it
    rank: Rank


class Where(NamedTuple):
    table: str = ""
    at: str = ""
    outer: Row | None = None
    aside: bool = False
    replies: int = 0  # how many records it is inside of
    listed: bool = True  # whether a record may stand here

    def under(self, key: str, outer: Row, keyed: bool = False) -> "Where":
        """At a member of an object. With `keyed`, the key is an id and not a name."""
        keyed = keyed or not _A_NAME.fullmatch(key)
        named = not keyed and self.replies < 2
        return Where(
            f"{self.table}.{key}".lstrip(".") if named else self.table or "*" * keyed,
            f"{self.at}.{key[:40]}".lstrip("."),
            outer,
            self.aside or (not keyed and bool(_ASIDES.fullmatch(folded(key)))),
            self.replies,
            keyed or self.listed,
        )


def outer_values(record: Row, outer: Row | None) -> Row:
    """What the records inside this one may refer to: its short values, then those from further out."""
    kept: dict[str, Any] = {}
    for key, value in record.items():
        if len(kept) == _OUTER_KEYS or key == OUTER:
            break
        if key in _HEADERS or key == "schema" or _is_short(value):
            kept[key] = value
        elif type(value) is dict and len(value) <= _OUTER_KEYS:
            kept[key] = {name: part for name, part in value.items() if _is_short(part)}
    return {**outer, **kept} if outer and len(outer) <= _OUTER_KEYS else kept


def _is_short(value: Any) -> bool:
    return len(value) <= _OUTER_CHARACTERS if type(value) is str else type(value) not in (dict, list)


class Sought(NamedTuple):
    """How a caller knows its records."""

    rank: Callable[[Row, str], Rank]  # of an object in a table
    records: str = ""  # if given, the only tables to read, whatever their records are like


class Finder:
    """For the values of one file, or for one value of a topic."""

    def __init__(self, sought: Sought) -> None:
        self._sought = sought
        self._tables: set[str] = set()  # in these, an object that is no record is a faulty one
        self._headers: dict[str, list[str]] = {}

    def stands_alone(self, value: Any) -> bool:
        """A short cut: whether a value at the top of a file is a record with no others in it."""
        if type(value) is not dict or self._sought.records:
            return False
        rank = self._sought.rank(value, "")
        if rank == Rank.WRITING:
            return _REPLIES.isdisjoint(value)
        return bool(rank) and {dict, list}.isdisjoint(map(type, value.values()))

    def find(self, value: Any, where: Where) -> list[Found]:
        """A value in which nothing is found is itself given, to be rejected if its table is read."""
        if where.at and not where.at.endswith("]"):  # a member of an object, which need not be a record
            return self._in_value(value, where)
        if type(value) is list and not any(type(part) in (dict, list) for part in value[:1]):
            found = self._cells(value, where)
        else:
            found = self._in_value(value, where)
        if found or type(value) is dict:
            empty = not found and _is_empty_page(value)
            return found or [Found(where.table, where.at, None if empty else value, Rank.NOTHING)]
        return [Found(where.table, where.at, Unreadable(as_bytes(value), not_an_object()), Rank.NOTHING)]

    def _in_value(self, value: Any, /, where: Where) -> list[Found]:
        if type(value) is dict:
            return self._in_object(value, where)
        return self._in_list(value, where) if type(value) is list else []

    def _in_list(self, values: list[Any], where: Where) -> list[Found]:
        if is_table := bool(values) and self._is_table(values[0], where):
            self._headers.pop(where.table, None)
        elif not any(type(value) in (dict, list) for value in values):
            return []
        search = self._cells if is_table else self._in_value
        found: list[Found] = []
        holds_records = False
        for index, value in enumerate(values):
            at = f"{where.at}[{index}]"
            inside = search(value, Where(where.table, at, where.outer, where.aside, where.replies))
            holds_records = holds_records or any(one.at == at and one.rank for one in inside)
            found += inside or [Found(where.table, at, _faulty(value), Rank.NOTHING)]
        return found if holds_records else [one for one in found if one.rank or one.record is None]

    def _is_table(self, first: Any, where: Where) -> bool:
        if type(first) is dict:
            return first.keys() == {"f"}  # as BigQuery has it
        return (
            type(first) is list
            and where.table.rpartition(".")[2] in ("", *_ROWS)
            and not any(type(cell) is dict for cell in first[:1])
        )

    def _cells(self, row: Any, /, where: Where) -> list[Found]:
        """A row, named by a list of columns beside its table, or else by the table's first row."""
        if type(row) is dict and type(row.get("f")) is list:
            row = [cell.get("v") if type(cell) is dict else cell for cell in row["f"]]
        if type(row) is not list:
            return []
        header = self._headers.get(where.table) or _header(where.outer or {})
        if not header and all(type(cell) is str for cell in row):
            if not self._sought.rank(dict.fromkeys(row, "1"), where.table):
                return []
            self._headers = {where.table: row}
            return [Found(where.table, where.at, None, Rank.NOTHING)]
        if not header or len(row) > len(header):
            return []
        self._headers = {where.table: header}
        record = dict(zip(header, row, strict=False))
        return [Found(where.table, where.at, record, self._rank(record, where))]

    def _rank(self, record: Row, where: Where) -> Rank:
        if chosen := self._sought.records:
            is_chosen = fnmatchcase(where.table, chosen) and not where.replies
            if not is_chosen and not where.replies:
                return Rank.NOTHING
            if is_chosen and (where.at[-1:] in "]" or self._sought.rank(record, where.table)):
                return Rank.WRITING
        rank = self._sought.rank(record, where.table) if where.listed else Rank.NOTHING
        if where.replies and rank < Rank.WRITING:
            return Rank.NOTHING
        return min(rank, Rank.ASIDE) if where.aside else rank

    def _in_object(self, value: dict[str, Any], where: Where) -> list[Found]:
        if value.keys() == {"f"}:
            return self._cells(value, where)
        record = value | {OUTER: where.outer} if where.outer else value
        rank = self._rank(record, where)
        if not rank and (enveloped := self._in_envelope(value, where)) is not None:
            return enveloped
        if not rank and (inner := plain(value)) is not value:
            return self._in_value(inner, where)
        inside = self._in_members(value, where, rank)
        if rank == Rank.WRITING or (rank and not any(one.rank == Rank.WRITING for one in inside)):
            if len(self._tables) < MOST_TABLES and where.table and not where.replies:
                self._tables.add(where.table)
            return [Found(where.table, where.at, record, rank), *(inside if rank == Rank.WRITING else ())]
        if not inside and where.table in self._tables and not where.replies:
            return [Found(where.table, where.at, record, Rank.NOTHING)]
        return inside

    def _in_envelope(self, value: Row, where: Where) -> list[Found] | None:
        try:
            content = content_of(value)
        except BadEvent as bad:
            return [Found(where.table, where.at, Unreadable(as_bytes(dict(value)), bad), Rank.NOTHING)]
        if content is None:
            return None
        if content.value is None:
            return [Found(where.table, where.at, None, Rank.NOTHING)]
        outer = outer_values(value, None)
        if isinstance(content.table, str):
            aside = where.aside or bool(_ASIDES.fullmatch(folded(content.table.rpartition("_")[2])))
            where = where._replace(table=content.table[:100], aside=aside)
        return self.find(content.value, where._replace(outer=outer))

    def _in_members(self, value: Row, where: Where, rank: Rank) -> list[Found]:
        keys = [
            key
            for key in (value if rank < Rank.WRITING else value.keys() & _REPLIES)
            if type(value[key]) in (dict, list) and value[key]
        ]
        if not keys:
            return []
        outer = outer_values(value, where.outer)
        if rank:
            # An object directly in a record is its author or its parent: only a list holds more records.
            where = where._replace(replies=where.replies + 1, listed=False)
        found = []
        for key in sorted(keys) if rank == Rank.WRITING else keys:
            member = value[key]
            keyed = type(member) is dict and member.get("id") == key
            keyed = keyed or (len(keys) > _NAMED_LISTS and len(keys) == len(value))
            found += self._in_value(member, where.under(key, outer, keyed))
        return found


def _is_empty_page(value: Row, depth: int = 3) -> bool:
    inner = (part for part in value.values() if type(part) is dict and depth)
    return any(value.get(key) == [] for key in _REPLIES) or any(
        _is_empty_page(one, depth - 1) for one in inner
    )


def _faulty(value: Any) -> Record:
    return value if type(value) is dict else Unreadable(as_bytes(value), not_an_object())


def _header(outer: Row) -> list[str]:
    for path in _HEADERS:
        if type(listed := lookup(outer, path)) is list and listed:
            names = [one.get("name") if type(one) is dict else one for one in listed]
            if all(type(name) is str for name in names):
                return [str(name) for name in names]
    return []
