"""A table's rows as events, given which column holds each key."""

import re
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any

from detectors.event import Event
from streams.formats import mail, values
from streams.formats.conditions import NULLS, Condition, as_text
from streams.formats.errors import Ambiguous, BadEvent
from streams.formats.native import TIME_KEYS, Builder
from streams.formats.paths import Row, lookup
from streams.formats.platforms import wiki_conventions as wiki
from streams.formats.platforms.markup import html_text
from streams.formats.settings import Cleaner, Preset

# Its parts are joined, and each is the first of some columns that has a value.
Column = tuple[tuple[str, ...], ...]

ID_KEYS = ("account", "id", "item", "reply_to")
GUESTS = ("0", "-1", 0, -1)  # the user ids that forums give to all who are not signed in
KIND_WORDS = {
    **dict.fromkeys(("comment", "reply", "message", "submission", "question", "answer", "story"), "post"),
    **dict.fromkeys(("signup", "registration", "join"), "register"),
    **dict.fromkeys(("banned", "suspend", "suspended", "banuser", "tempban", "permaban"), "ban"),
    **dict.fromkeys(("unbanned", "unbanuser", "unsuspend", "unsuspended"), "unban"),
}
_WORDED_KEYS = frozenset({"text", "kind", "until", "registered_at"})  # `cell_value` knows words for these
_NOBODY = "[deleted]"
_GONE = (_NOBODY, "[removed]")
_NAMELESS = ("", "anonymous", "guest", "anon")
_NO_TIME = ("0000-00-00", "0001-01-01")
_ROUNDED = re.compile(r"\d[.,]\d+E\+\d\d")  # what a spreadsheet makes of a long id
_RETWEET = re.compile(r"\s*RT @\w+:")
_NOT_PROSE = ("blockquote", "pre")  # of Telegram's parts of a text

_CLEANERS: dict[Cleaner, Callable[[str], str | None]] = {
    "html": html_text,
    "mail": mail.own_words,
    "parent": lambda parent: None if parent in ("0", "root") else parent,
    "wiki_user": lambda name: wiki.account_name(name) or _NOBODY,
    "wiki_summary": wiki.own_words,
    "wiki_namespace": lambda number: (
        wiki.section(int(number)) if re.fullmatch(r"\d{1,9}", number) else number
    ),
    "revision": lambda number: wiki.REVISION + number,
}


def cell_value(key: str, cell: Any) -> Any:
    """A cell as the contract would have it."""
    if type(cell) is not str:
        if type(cell) is int and key in TIME_KEYS and cell < 10**20:
            return None if key == "until" and cell <= 0 else str(cell)  # in a table, 20240304 is a date
        return _rich_text(cell) if key == "text" and type(cell) is list else cell
    if cell in NULLS:
        return None
    if key == "text":
        return None if cell in _GONE or _RETWEET.match(cell) else cell
    if key in ID_KEYS and "E+" in cell and _ROUNDED.fullmatch(cell):
        raise BadEvent("value", f"{key}: a spreadsheet rounded the id to {cell}; export the column as text")
    if key in ("until", "registered_at") and (
        cell.startswith(_NO_TIME) or (key == "until" and cell in GUESTS)
    ):
        return None
    return KIND_WORDS.get(cell.lower(), cell) if key == "kind" else cell


def _rich_text(parts: list[Any]) -> Any:
    """A text in parts, each a string or an object such as {"type": "bold", "text": "..."}."""
    own = [part for part in parts if not (isinstance(part, dict) and part.get("type") in _NOT_PROSE)]
    texts = [part.get("text") if isinstance(part, dict) else part for part in own]
    return "".join(map(str, texts)) if all(isinstance(text, str) for text in texts) else parts


def written(column: Column) -> str:
    return "+".join("|".join(choices) for choices in column)


class ColumnMap:
    """`preset` is all that was chosen and guessed, as a config would state it."""

    def __init__(self, columns: Mapping[str, Column], preset: Preset, builder: Builder) -> None:
        self.columns, self.preset, self._builder = columns, preset, builder
        self.skip: list[Condition] = []
        self.quoted: list[Condition] = []
        self.guessed: frozenset[str] = frozenset()  # keys whose faulty cell costs only itself
        self.floats: frozenset[str] = frozenset()  # keys whose ids all read like 12.0
        # Keys that the sample lacked, and a later record may have under their own name.
        self.unseen: frozenset[str] = frozenset()
        self.left_out: Counter[str] = Counter()  # faulty cells, by key
        single = {
            key: column[0][0]
            for key, column in columns.items()
            if len(column) == len(column[0]) == 1 and "." not in key and column[0][0] not in preset.clean
        }
        self._simple = [(key, name) for key, name in single.items() if "." not in name]
        self._nested = [(key, path) for key, path in single.items() if "." in path]
        self._others = [(key, column) for key, column in columns.items() if key not in single]

    def describe(self) -> str:
        return ", ".join(f"{key}={written(column)}" for key, column in self.columns.items())

    def events(self, row: Row) -> list[Event]:
        """Raises `BadEvent`."""
        if self.skip and any(test.holds(row) for test in self.skip):
            return []
        fields = self._fields(row)
        if fields.get("account") in _GONE:
            return []
        try:
            return [self._builder.event(fields)]
        except Ambiguous:
            raise
        except BadEvent:
            faulty = [key for key in self.guessed if not self._reads(key, fields.get(key))]
            event = self._builder.event({key: value for key, value in fields.items() if key not in faulty})
            self.left_out.update(faulty)
            return [event]

    def _reads(self, key: str, value: Any) -> bool:
        try:
            if value is not None and value != "":
                self._builder.value(key, value)
        except BadEvent as bad:
            return isinstance(bad, Ambiguous)
        return True

    def _fields(self, row: Row) -> dict[str, Any]:
        fields = (
            {}
            if self.unseen.isdisjoint(row)
            else {k: cell_value(k, row[k]) for k in self.unseen & row.keys()}
        )
        for key, name in self._simple:
            cell = row.get(name)
            if type(cell) is not str or key in _WORDED_KEYS or cell in NULLS or "E+" in cell:
                cell = self._cell(key, lookup(row, name) if type(cell) is dict else cell)
            fields[key] = cell
        for key, path in self._nested:
            fields[key] = self._cell(key, lookup(row, path))
        for key, column in self._others:
            parts = [self._first(row, key, choices) for choices in column]
            if key.startswith("identifiers."):
                given = fields.get("identifiers") or row.get("identifiers")
                fields["identifiers"] = with_kind(given, key, parts)
            elif "." not in key:
                fields[key] = parts[0] if len(parts) == 1 else _joined(key, parts)
            elif (value := parts[0] if len(parts) == 1 else _joined(key, parts)) is not None:
                _nest(fields, key, value)
        for key in self.floats:
            if isinstance(fields[key], str):
                fields[key] = fields[key].removesuffix(".0")
        if self.quoted and any(test.holds(row) for test in self.quoted):
            fields["text"] = None
        if self.preset.kind:
            fields["kind"] = self.preset.kind
        return fields

    def _cell(self, key: str, cell: Any) -> Any:
        try:
            return cell_value(key, cell)
        except BadEvent:
            if key not in self.guessed:
                raise
            self.left_out[key] += 1
            return None

    def _first(self, row: Row, key: str, choices: tuple[str, ...]) -> Any:
        is_guest = False
        for name in choices:
            cell = lookup(row, name)
            if key == "account" and name != choices[-1] and (cell in GUESTS or cell == "0.0"):
                is_guest = True
            elif is_guest and str(cell or "").strip().lower() in _NAMELESS:
                return _NOBODY
            elif name == choices[-1] or not _is_blank(key, cell):
                if name in self.preset.clean and type(cell) in (str, int, float):
                    cell = _CLEANERS[self.preset.clean[name]](as_text(cell))
                return self._cell(key, cell)
        return None


def _is_blank(key: str, cell: Any) -> bool:
    if type(cell) is str:
        return not cell or cell in NULLS or (key in TIME_KEYS and cell.startswith(_NO_TIME))
    return cell is None


def _joined(key: str, parts: list[Any]) -> str:
    return ("\n\n" if key == "text" else " ").join(values.text(part) for part in parts if part is not None)


def with_kind(identifiers: object, key: str, parts: list[Any]) -> dict[str, Any]:
    """Adds the cells for a key such as `identifiers.ip`.

    A cell may hold several values as a list, but no separator is safe: a user agent has them all.
    """
    cells = (values.split(p, "") if isinstance(p, str) and p[:2] in ('["', "['") else p for p in parts)
    listed = [value for cell in cells for value in (cell if isinstance(cell, list) else [cell])]
    return (identifiers if isinstance(identifiers, dict) else {}) | {key.partition(".")[2]: listed}


def _nest(fields: dict[str, Any], key: str, value: Any) -> None:
    outer, _, inner = key.partition(".")
    target = fields.setdefault(outer, {})
    if outer == "item_attributes":
        target[inner] = values.split(value, "|") if isinstance(value, str) else value
    elif inner in ("site", "context"):
        target[inner] = value
    else:
        target.setdefault("elements", {})[inner.removeprefix("elements.")] = value
