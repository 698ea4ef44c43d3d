"""Item attributes, joined to events from a second table."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from msgspec.structs import replace

from detectors.event import Event
from streams.formats import values
from streams.formats.column_names import NAMES, folded
from streams.formats.errors import BadEvent, BadFile
from streams.formats.files import FilePath, Wanted, naming, open_records
from streams.formats.records import as_object
from streams.formats.settings import InputSettings

Attributes = dict[str, tuple[str, ...]]

MOST_ITEMS = 1_000_000  # held in memory; items with the same attributes share them
_KEYS = (*NAMES["item"], "id")
# A title tells one item from all others, so it says nothing of taste, but for a year in it.
_TITLES = ("title", "name", "description", "url")
_YEAR_IN_TITLE = re.compile(r"\((\d{3})\d\)$")
_NOTHING = re.compile(r"\(no .*\)|\\N|NULL")


def _key_column(header: Sequence[str], names: Sequence[str] = _KEYS) -> str | None:
    present = {folded(name): name for name in header}
    return next((present[name] for name in names if name in present), None)


def _wanted() -> Wanted:
    return Wanted.where(
        lambda row: len(row) > 1 and bool(_key_column(row)), lambda row: bool(_key_column(list(row)))
    )


def _plain(settings: InputSettings) -> InputSettings:
    return InputSettings(encoding=settings.encoding)


def describes_items(path: FilePath, settings: InputSettings) -> bool:
    """Whether this is a table with a column for the item, and none for an account or a time."""
    if not Path(path).is_file() or is_zipfile(path) or settings.map.keys() & {"account", "time"}:
        return False
    header: tuple[str, ...] = ()
    wanted = Wanted.where(_wanted().header_score, lambda _: True)  # JSON has no header, and needs no search
    with suppress(BadFile), open_records(path, _plain(settings), wanted) as framed:  # it is reported later
        header = framed.columns
    return bool(_key_column(header, NAMES["item"])) and not _key_column(
        header, NAMES["account"] + NAMES["time"]
    )


class Items:
    def __init__(self) -> None:
        self._attributes: dict[str, Attributes] = {}
        self._shared: dict[tuple[object, ...], Attributes] = {}

    def __len__(self) -> int:
        return len(self._attributes)

    def load(self, path: FilePath, settings: InputSettings) -> None:
        """The key is the column named like an item, or else the first."""
        with naming(path), open_records(path, _plain(settings), _wanted()) as framed:
            header: tuple[str, ...] = ()
            for number, record in framed.records:
                try:
                    row = as_object(record)
                    if tuple(row) != header:
                        header = tuple(row)
                        key = _key_column(header, (folded(settings.map.get("item", "item")), *_KEYS))
                    self._add(row, key or next(iter(row), ""))
                except BadEvent as error:
                    raise BadFile(f"line {number}: {error}") from None

    def _add(self, row: dict[str, Any], key: str) -> None:
        item = values.label("" if row.get(key) is None else row[key])
        found: dict[str, object] = dict(self._attributes.get(item or "", {}))
        for column, cell in row.items():
            name = column.strip().lower()
            if (
                column == key
                or cell is None
                or isinstance(cell, dict)
                or re.search(r"(?:Id|ID|[_ ]id)$", column)
            ):
                continue
            if name in _TITLES:
                if year := _YEAR_IN_TITLE.search(str(cell).strip()):
                    found.setdefault("decade", f"{year[1]}0")
            elif not _NOTHING.fullmatch(str(cell)):
                found[name] = values.split(cell, "|") if isinstance(cell, str) else cell
        if item and (attributes := values.attributes(found)):
            self._attributes[item] = self._shared.setdefault(tuple(attributes.items()), attributes)
        if len(self._attributes) > MOST_ITEMS:
            raise BadFile(f"more than {MOST_ITEMS:,} items")

    def join(self, event: Event) -> Event:
        """An event's own attributes win."""
        attributes = self._attributes.get(event.item or "")
        if attributes and event.item_attributes:
            attributes = values.attributes(attributes | event.item_attributes)
        return replace(event, item_attributes=attributes) if attributes else event
