"""CSV and its relatives: finding the delimiter and the header, and reading past broken rows."""

import csv
import re
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from streams.formats.errors import BadEvent, BadFile
from streams.formats.json_values import too_large, undecodable
from streams.formats.limits import MIB, RECORD_BYTES
from streams.formats.lines import split_lines
from streams.formats.peeking import peek
from streams.formats.records import Numbered, Unreadable

HeaderScore = Callable[[Sequence[str]], int]  # how many of the wanted columns a row names

_DELIMITERS = ",;\t|"
TITLE_LINES = 50  # searched for the header
_HEAD_LINES = 300
_REREAD_LINES = 200_000  # bounds the time that stray quotes can cost
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?\s*', re.IGNORECASE)
_UNDECODED = re.compile("[\udc80-\udcff]")
_RULE = re.compile(
    r"[-=+:| ]{3,}|```\w*|\(\d+ rows?(?: affected)?\)"
)  # as Markdown and SQL shells print them

csv.field_size_limit(max(csv.field_size_limit(), RECORD_BYTES))


class Dialect(NamedTuple):
    delimiter: str
    escape: str | None = None

    def rows(self, lines: Iterable[str], strict: bool = True) -> Iterator[list[str]]:
        spaced = self.delimiter != " "
        return csv.reader(
            lines, delimiter=self.delimiter, escapechar=self.escape, skipinitialspace=spaced, strict=strict
        )

    def cells(self, line: str) -> list[str]:
        try:
            return [cell.strip() for cell in next(self.rows([line], strict=False), [])]
        except csv.Error:
            return []


class Delimited(NamedTuple):
    delimiter: str
    columns: list[str]
    records: Iterator[Numbered]


def read_delimited(
    chunks: Iterator[bytes], delimiter: str | None, score: HeaderScore, numbered: bool = False
) -> Delimited:
    """With `numbered`, a file whose header is not recognised has none, and its columns are 1, 2, 3..."""
    if delimiter in ("\r", "\n", '"'):
        raise BadFile(f"{delimiter!r} cannot be a delimiter")
    decoded = (line.decode(errors="surrogateescape") for line in split_lines(chunks))
    head, lines = peek(decoded, MIB, lambda line: max(len(line), MIB // _HEAD_LINES))
    if any(len(line) > RECORD_BYTES for line in head[:1]):
        raise BadFile(f"line 1: {too_large()}")
    declared = _SEPARATOR_LINE.fullmatch(head[0]) if head else None
    delimiter = delimiter or (declared[1] if declared and declared[1] not in '"\r' else None)
    dialects = [Dialect(candidate) for candidate in delimiter or _DELIMITERS]
    points, at, dialect = max(
        (
            (score(dialect.cells(line)), -at, dialect)
            for at, line in enumerate(head[:TITLE_LINES])
            for dialect in dialects
        ),
        key=lambda found: (found[0], found[1], len(found[2].cells(head[-found[1]]))),
        default=(0, 0, dialects[0]),
    )
    at = -at
    if not points:
        dialect = max(dialects, key=lambda dialect: _usual_width(head, dialect)[::-1])
        width = _usual_width(head, dialect)[0]
        at = next((at for at, line in enumerate(head) if len(dialect.cells(line)) == width), 0)
    header = dialect.cells(head[at]) if head else []
    columns = distinct_names([""] * len(header) if numbered and not points else header)
    first = at if numbered and not points else at + 1
    escaped = Dialect(dialect.delimiter, "\\")
    if _fitting(head[first:], escaped, len(columns)) > _fitting(head[first:], dialect, len(columns)):
        dialect = escaped
    for _ in head[:first]:
        next(lines)
    rows = _Rows(lines, first, dialect, len(columns))
    return Delimited(dialect.delimiter, columns, rows.records(columns, header if first > at else []))


def _usual_width(lines: list[str], dialect: Dialect) -> tuple[int, int]:
    widths = Counter(width for line in lines if (width := len(dialect.cells(line))) > 1)
    return widths.most_common(1)[0] if widths else (1, 0)


def _fitting(lines: list[str], dialect: Dialect, width: int) -> int:
    """Rows of the right width, before the first that is malformed."""
    count = 0
    try:
        for row in dialect.rows(lines):
            count += len(row) == width
    except csv.Error:
        pass
    return count


def distinct_names(header: list[str]) -> list[str]:
    """A column with no name, or with one already taken, goes by its number."""
    names: dict[str, None] = {}
    for number, name in enumerate(header, 1):
        name = name if name and name not in names else str(number)
        names[f"{name} ({number})" if name in names else name] = None
    return list(names)


class _Rows:
    """A stray quote would swallow the rows after it, so the lines of a malformed row are read again."""

    def __init__(self, lines: Iterator[str], read: int, dialect: Dialect, width: int) -> None:
        self._lines, self._read, self._dialect, self._width = lines, read, dialect, width
        self._again: deque[str] = deque()
        self._taken: list[str] = []
        self._size = 0
        self._reread = 0

    def __iter__(self) -> "_Rows":
        return self

    def __next__(self) -> str:
        line = self._again.popleft() if self._again else next(self._lines)
        self._taken.append(line)
        self._size += len(line)
        if self._size > RECORD_BYTES:
            raise csv.Error
        return line

    def records(self, columns: list[str], header: list[str]) -> Iterator[Numbered]:
        rows = self._dialect.rows(self)
        while True:
            self._taken, self._size = [], 0
            try:
                row: list[str] | None = next(rows)
            except StopIteration:
                return
            except csv.Error:
                row = None
            if row is None or (len(self._taken) > 1 and self._ran_on(row)):
                row = self._first_line_alone()
            number, source = self._read + 1, "".join(self._taken)
            self._read += len(self._taken)
            cells = list(map(str.strip, row or ()))
            if problem := self._problem(source, None if row is None else cells):
                yield number, Unreadable(source.encode(errors="surrogateescape"), problem)
            elif any(cells) and cells != header and not _RULE.fullmatch(source.strip()):
                yield number, dict(zip(columns, cells, strict=False))

    def _problem(self, source: str, cells: list[str] | None) -> BadEvent | None:
        if len(source) > RECORD_BYTES:
            return too_large()
        if not source.isascii() and _UNDECODED.search(source):
            return undecodable()
        if cells is None:
            return BadEvent("syntax", "a quote in the row is not closed")
        if any(cells[self._width :]):
            return BadEvent("syntax", f"the row has {len(cells)} cells, but the header has {self._width}")
        return None

    def _ran_on(self, row: list[str]) -> bool:
        if self._dialect.delimiter == "\t" and all(
            line.count("\t") == self._width - 1 for line in self._taken
        ):
            return True  # a table that quotes nothing, in which a text starts with a quotation mark
        return len(row) < self._width or any(row[self._width :])

    def _first_line_alone(self) -> list[str] | None:
        line, *rest = self._taken
        self._taken = [line]
        self._again.extendleft(reversed(rest))
        self._reread += len(rest)
        if self._reread > _REREAD_LINES + 10 * self._read:
            raise BadFile(f"from line {self._read + 1} on, the quotes do not pair up")
        delimiter = self._dialect.delimiter
        closed_up = re.sub(rf'" +(?={re.escape(delimiter)}|\s*$)', '"', line)
        try:
            row = next(self._dialect.rows([closed_up]), [])
        except csv.Error:
            row = line.split(delimiter)
        return row if len(row) == self._width else None
