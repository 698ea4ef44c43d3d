"""Tables and texts other than logs (labels, counts, config files), read as people save them."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from typing import Any, NamedTuple
from unicodedata import normalize

from streams.formats import values
from streams.formats.archives import unpack
from streams.formats.charsets import to_utf8
from streams.formats.column_names import folded
from streams.formats.errors import Ambiguous, BadEvent, BadFile, quoted
from streams.formats.files import FilePath, Wanted, display_name, naming, open_binary, open_records
from streams.formats.limits import MIB
from streams.formats.numbers import Numbers
from streams.formats.records import Line, as_object
from streams.formats.settings import InputSettings

TEXT_BYTES = 64 * MIB
TABLE_ROWS = 5_000_000  # held in memory, at about 500 bytes each
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt")


class Row(NamedTuple):
    place: str  # "labels.csv:12"
    texts: dict[str, str]  # by the caller's key; "" where the cell is empty or the column absent
    numbers: dict[str, float | None]


def read_text(path: FilePath, encoding: str | None = None) -> str:
    """A whole file in any encoding, compressed or not, with composed accents and LF line ends."""
    data = bytearray()
    with naming(path), open_binary(path) as file, closing(unpack(file)) as chunks:
        for chunk in to_utf8(chunks, encoding, lambda _: None):
            data += chunk
            if len(data) > TEXT_BYTES:
                raise BadFile(f"longer than {TEXT_BYTES // MIB} MiB")
        try:
            text = data.decode()
        except UnicodeDecodeError as error:
            line = data.count(b"\n", 0, error.start) + 1
            raise BadFile(f"line {line} is not UTF-8 text: save the file as UTF-8") from None
    return normalize("NFC", text).replace("\r\n", "\n").replace("\r", "\n")


def read_table(
    path: FilePath,
    columns: Mapping[str, Sequence[str]],
    *,
    numbers: Collection[str] = (),
    optional: Collection[str] = (),
    settings: InputSettings | None = None,
) -> list[Row]:
    """The rows of a CSV, TSV, JSON, Parquet or xlsx table. Any fault is a `BadFile` that names its place.

    `columns` gives, for each of the caller's keys, the other names that its column may have. Keys in
    `numbers` are read as numbers, the rest as ids are. Of `settings`, only the encoding, delimiter and
    decimal mark count.
    """
    settings = settings or InputSettings()
    with naming(path):
        cells, delimiter = _cells(path, columns, optional, settings)
        reader = Numbers(settings.decimal, delimiter)
        for line, row in cells:
            with _at(line), suppress(Ambiguous):
                for key in numbers:
                    reader.read(row.get(key) or 0)
        reader.settle()
        floats = [key for key in columns if values.written_as_floats(row.get(key) for _, row in cells)]
        rows = []
        for line, row in cells:
            with _at(line):
                texts = {key: _text(row.get(key), key in floats) for key in columns}
                read = {key: None if row.get(key) is None else reader.read(row[key]) for key in numbers}
            if any(text.strip("-–—") for text in texts.values()):
                rows.append(Row(f"{display_name(path)}:{line}", texts, read))
    return rows[:-1] if _ends_in_totals(rows) else rows


def _cells(
    path: FilePath, columns: Mapping[str, Sequence[str]], optional: Collection[str], settings: InputSettings
) -> tuple[list[tuple[Line, dict[str, Any]]], str]:
    """Each row's line and its cells under the caller's keys, and the file's delimiter."""
    names = {key: [folded(name) for name in (key, *others)] for key, others in columns.items()}
    required = [key for key in columns if key not in optional]

    def find(header: Sequence[str]) -> dict[str, str]:
        present = {folded(name): name for name in reversed(header)}
        found = {
            key: next((present[name] for name in names[key] if name in present), None) for key in columns
        }
        return {key: name for key, name in found.items() if name is not None}

    wanted = Wanted.where(
        lambda header: len(find(header)), lambda record: find(list(record)).keys() >= set(required)
    )
    cells: list[tuple[Line, dict[str, Any]]] = []
    with open_records(
        path, InputSettings(encoding=settings.encoding, delimiter=settings.delimiter), wanted
    ) as framed:
        header, found = framed.columns, find(framed.columns)
        for line, record in framed.records:
            with _at(line):
                row = as_object(record)
            if not framed.columns and tuple(row) != header:
                header = tuple(row)
                found = find(header) | found
            cells.append((line, {key: row.get(name) for key, name in found.items()}))
            if len(cells) > TABLE_ROWS:
                raise BadFile(f"more than {TABLE_ROWS:,} rows")
    for key in required:
        if header and key not in found:
            expected = " or ".join(dict.fromkeys((key, *columns[key])))
            raise BadFile(
                f"no column is named {expected}. The columns are: {', '.join(map(quoted, header[:30]))}"
            )
    return cells, framed.delimiter


@contextmanager
def _at(line: Line) -> Iterator[None]:
    try:
        yield
    except BadEvent as error:
        raise BadFile(f"line {line}: {error}") from None


def _text(cell: object, as_float: bool) -> str:
    if cell is None or isinstance(cell, bool):
        return "" if cell is None else str(cell).lower()
    return values.name(cell).removesuffix(".0" if as_float else "")


def _ends_in_totals(rows: list[Row]) -> bool:
    """A last row named "Total" is no data, unless its numbers show that it is not a sum."""
    if len(rows) < 2 or not any(folded(text) in _TOTALS for text in rows[-1].texts.values()):
        return False
    sums = {key: sum(row.numbers[key] or 0 for row in rows[:-1]) for key in rows[-1].numbers}
    return all(number is None or math.isclose(number, sums[key]) for key, number in rows[-1].numbers.items())
