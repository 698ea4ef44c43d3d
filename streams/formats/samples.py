"""The first rows of a table, from which its mapping is chosen."""

from collections.abc import Iterable, Sequence
from typing import Any

from streams.formats.column_names import NAMES, folded
from streams.formats.conditions import NULLS
from streams.formats.errors import quoted
from streams.formats.paths import OUTER, Row, all_paths, lookup

MOST_COLUMNS = 2000


class Sample:
    def __init__(self, rows: Sequence[Row], header: Sequence[str] = (), is_whole: bool = False) -> None:
        self.rows, self.header = rows, header
        self.is_whole = is_whole  # the table has no other rows
        found = dict.fromkeys([*header, *(path for row in rows for path in all_paths(row))])
        self.paths = list(found)[:MOST_COLUMNS]
        self._by_name: dict[str, str] = {}
        for path in sorted(self.paths, key=lambda path: path not in NAMES):
            self._by_name.setdefault(folded(path), path)
        self._cells: dict[str, list[Any]] = {}

    def cells(self, path: str) -> list[Any]:
        """Those that are not empty."""
        if path not in self._cells:
            self._cells[path] = [cell for row in self.rows if (cell := lookup(row, path)) not in (None, "")]
        return self._cells[path]

    def distinct(self, *paths: str) -> int:
        return len({tuple(str(lookup(row, path)) for path in paths) for row in self.rows})

    def is_filled(self, path: str) -> bool:
        return any(cell not in NULLS for cell in self.cells(path))

    def called(self, names: Iterable[str]) -> list[str]:
        """The columns with these folded names, in the names' order."""
        return [self._by_name[name] for name in names if name in self._by_name]

    def find(self, name: str) -> str | None:
        """A column by its name in any case, or by its number."""
        if name in self.paths or (name and self.cells(name)):
            return name
        if name.isdecimal() and len(name) < 9 and 0 < int(name) <= len(self.header):
            return self.header[int(name) - 1]
        return None if set(name) & {"+", "|", OUTER} else self._by_name.get(folded(name))

    def listing(self) -> str:
        """With the keys of the objects in lists, as the records may be there."""
        inside = [
            f"{path}[].{key}"
            for path in self.paths[:100]
            for cell in self.cells(path)[:1]
            if isinstance(cell, list) and cell and isinstance(cell[0], dict)
            for key in cell[0]
        ]
        return f"The columns are: {', '.join(map(quoted, (self.paths + inside)[:30])) or 'none'}"
