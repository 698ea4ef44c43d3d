"""The sheets of an xlsx workbook, read with openpyxl."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import date, time, timedelta
from itertools import islice
from typing import IO, Any

from streams.formats.delimited import TITLE_LINES, HeaderScore, distinct_names
from streams.formats.errors import BadFile, Damaged, Oversized, quoted
from streams.formats.limits import MIB, RECORD_BYTES
from streams.formats.records import Numbered
from streams.formats.zips import member_chunks

Sheet = tuple[str, list[str], Iterator[Numbered]]  # its name, columns and rows

MOST_ROWS = 1 << 20  # Excel's own limit
MOST_COLUMNS = 1000  # openpyxl pads each row up to its last cell, which may be the 16,384th
STRINGS_BYTES = 128 * MIB  # the cells' texts, which openpyxl holds in memory
# openpyxl streams rows and texts, and holds all else as objects that take some fifty times their bytes.
_UNBROKEN_BYTES = RECORD_BYTES
_BREAK = re.compile(rb"</(?:\w+:)?(?:row|si)>")
_NEVER_PARSED = re.compile(
    r"media/|embeddings/|drawings/|pivotCache|calcChain|[cC]omments|\.bin$|docProps/thumb"
)


def is_workbook(archive: zipfile.ZipFile) -> bool:
    names = set(archive.namelist())
    if "xl/workbook.bin" in names or ("mimetype" in names and "content.xml" in names):
        raise BadFile("this is a spreadsheet of another kind: save it as xlsx or CSV")
    return "xl/workbook.xml" in names


def _check_sizes(archive: zipfile.ZipFile) -> None:
    for member in archive.infolist():
        if member.file_size <= _UNBROKEN_BYTES or _NEVER_PARSED.search(member.filename):
            continue
        is_strings = "sharedstrings" in member.filename.lower()
        if is_strings and member.file_size > STRINGS_BYTES:
            raise Oversized(f"the workbook has over {STRINGS_BYTES // MIB} MiB of text: save it as CSV")
        streams = is_strings or "worksheets/" in member.filename
        unbroken = 0
        for chunk in member_chunks(archive, member):
            unbroken = 0 if streams and _BREAK.search(chunk) else unbroken + len(chunk)
            if unbroken > _UNBROKEN_BYTES:
                raise Oversized(
                    f"{quoted(member.filename)} in the workbook has a row or a part longer than "
                    f"{_UNBROKEN_BYTES // MIB} MiB: save it as CSV"
                )


@contextmanager
def _faults(error: type[BadFile], what: str) -> Iterator[None]:
    """openpyxl raises whatever its parsers meet, and warns of styles that it does not know."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except BadFile:
        raise
    except Exception as fault:
        raise error(f"{what} is damaged ({quoted(str(fault.__cause__ or fault))})") from None


def sheets(file: IO[bytes], archive: zipfile.ZipFile, score: HeaderScore, numbered: bool) -> Iterator[Sheet]:
    """With `numbered`, a sheet whose header is not recognised has none."""
    import openpyxl

    _check_sizes(archive)
    with _faults(BadFile, "the workbook"):
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
    with closing(book):
        for sheet in book.worksheets:
            head = list(islice(_rows(sheet, MOST_COLUMNS), TITLE_LINES))
            if not head:
                continue
            texts = [["" if cell is None else str(cell) for cell in cells] for _, cells in head]
            width = max(at for row in texts for at, text in enumerate(row, 1) if text)
            at = max(range(len(head)), key=lambda at: (score(texts[at]), sum(map(bool, texts[at])), -at))
            headed = bool(score(texts[at])) or not numbered
            columns = distinct_names(texts[at][:width] if headed else [""] * width)
            body = islice(_rows(sheet, width), at + 1 if headed else 0, None)
            yield sheet.title, columns, _records(body, columns, head[at][1][:width] if headed else [])


def _records(
    rows: Iterator[tuple[int, list[Any]]], columns: list[str], header: list[Any]
) -> Iterator[Numbered]:
    return ((number, dict(zip(columns, cells, strict=False))) for number, cells in rows if cells != header)


def _rows(sheet: Any, width: int) -> Iterator[tuple[int, list[Any]]]:
    """Those that are not empty."""
    sheet.reset_dimensions()  # some tools state a wrong size
    numbered = enumerate(sheet.iter_rows(max_col=width, values_only=True), 1)
    while True:
        with _faults(Damaged, "the sheet"):
            batch = list(islice(numbered, 64))
        if not batch:
            return
        if batch[-1][0] > MOST_ROWS:
            raise Oversized(f"the sheet has over {MOST_ROWS:,} rows")
        for number, row in batch:
            cells = list(map(_cell, row)) if row.count(None) < len(row) else []
            if any(cell is not None and cell != "" for cell in cells):
                yield number, cells


def _cell(value: Any) -> Any:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return str(value)
    return value.replace("_x000D_", "\r").strip() if isinstance(value, str) else value
