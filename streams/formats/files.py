"""Opening a file: unpack it, decode it, and tell from its content how its records are framed."""

import sys
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, closing, contextmanager
from itertools import chain
from operator import itemgetter
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, BinaryIO, Literal, NamedTuple

from streams.formats import workbooks, zips
from streams.formats.archives import file_chunks, unpack_chunks
from streams.formats.charsets import Note, is_marked, to_utf8
from streams.formats.delimited import HeaderScore, read_delimited
from streams.formats.errors import BadEvent, BadFile, NoLog
from streams.formats.finding import Rank, Sought, Where
from streams.formats.json_documents import Piece
from streams.formats.json_records import has_prefixes, json_pieces, looks_like_json
from streams.formats.json_tables import json_tables
from streams.formats.mail import looks_like_mbox, mail_records
from streams.formats.parquet import MAGIC, parquet_records
from streams.formats.paths import Row
from streams.formats.peeking import peek, peek_bytes
from streams.formats.platforms.git import commit_records, looks_like_log
from streams.formats.records import Numbered, as_object
from streams.formats.settings import Format, InputSettings
from streams.formats.xml_records import root_name, xml_records

FilePath = str | PathLike[str]
Framing = Literal["json", "csv", "tsv", "parquet", "xml", "git", "xlsx", "mbox"]

STDIN = "-"
_HEAD_BYTES = 64 * 1024
_FIRST_PIECES = 20
_FRAMINGS: dict[Format, Framing] = {
    **dict.fromkeys(("jsonl", "json", "wikimedia", "jetstream", "mastodon"), "json"),
    **dict.fromkeys(("mediawiki", "stackexchange"), "xml"),
    "csv": "csv",
    "tsv": "tsv",
    "parquet": "parquet",
    "git": "git",
}
_JSON_SUFFIXES = {".jsonl", ".ndjson"}


class Framed(NamedTuple):
    """One table of records."""

    framing: Framing
    records: Iterator[Numbered]
    columns: tuple[str, ...] = ()  # of delimited text or a sheet
    delimiter: str = ""
    root: str = ""  # of XML; or the name of a git repository
    table: str = ""  # of JSON: the path to the records


class Part(NamedTuple):
    """A file that was named, a member of an archive, or a sheet. Its tables may raise `BadFile`."""

    name: str  # inside the file that was named; "" for that file itself
    tables: Iterator[Framed]


class Wanted(NamedTuple):
    """How a caller knows its records, among title rows and inside wrappers."""

    header_score: HeaderScore
    sought: Sought
    is_plain: Callable[[Row], bool] = lambda _: False  # a file with such a record is not searched

    @classmethod
    def where(cls, header_score: HeaderScore, is_record: Callable[[Row], bool]) -> "Wanted":
        return cls(header_score, Sought(lambda row, _: Rank.WRITING if is_record(row) else Rank.NOTHING))


def display_name(path: FilePath, part: str = "") -> str:
    name = "<stdin>" if path == STDIN else str(path)
    return (f"{name}/{part[:300]}" if part else name).encode(errors="replace").decode()


@contextmanager
def naming(path: FilePath, part: str = "") -> Iterator[None]:
    """Puts the file's name before the message of a `BadFile`."""
    try:
        yield
    except BadFile as error:
        if str(error).startswith((f"{display_name(path)}/", f"{display_name(path)}: ")):
            raise
        raise type(error)(f"{display_name(path, part)}: {error}") from None


@contextmanager
def open_binary(path: FilePath) -> Iterator[BinaryIO]:
    if path == STDIN:
        # Unbuffered: Python aborts at exit if the unpacking thread still waits on the buffer's lock.
        yield getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        return
    try:
        file = Path(path).open("rb")  # noqa: SIM115
    except OSError as error:
        raise BadFile(f"cannot be read: {error.strerror}") from None
    with file:
        yield file


@contextmanager
def open_records(path: FilePath, settings: InputSettings, wanted: Wanted) -> Iterator[Framed]:
    """A file as one table. Of an archive or a workbook, the first part that has the wanted columns."""
    with closing(Opener(settings, wanted).parts(path)) as parts:
        for part in parts:
            first = next(part.tables, Framed("json", iter(())))
            if not part.name or first.framing == "json" or wanted.header_score(first.columns):
                rest = chain.from_iterable(table.records for table in part.tables)
                yield first._replace(records=chain(first.records, rest))
                return
        raise NoLog("none of its files or sheets has the columns that are needed")


class Opener:
    def __init__(
        self,
        settings: InputSettings,
        wanted: Wanted,
        note: Note = lambda _: None,
        on_read: Callable[[int], None] = lambda _: None,
    ) -> None:
        self._settings, self._wanted, self._note, self._on_read = settings, wanted, note, on_read
        self._numbered = bool(settings.map) and all(column.isdigit() for column in settings.map.values())

    def parts(self, path: FilePath) -> Generator[Part, None, None]:
        """A part's tables must be read in order, and before the next part is asked for."""
        with ExitStack() as stack:
            file = stack.enter_context(open_binary(path))
            chunks: Iterator[bytes] = stack.enter_context(
                closing(unpack_chunks(file_chunks(file), self._on_read))
            )
            head, chunks = peek_bytes(chunks, 4)
            if head in (*zips.MAGIC, MAGIC) or self._settings.format == "parquet":
                seekable = file if _starts_with(path, head) else stack.enter_context(_copied(chunks))
                if head in zips.MAGIC:
                    yield from self._zipped(seekable, "", None)
                else:
                    yield Part("", iter([Framed("parquet", parquet_records(seekable))]))
            else:
                yield Part("", stack.enter_context(closing(self._tables(chunks, str(path), ""))))

    def _zipped(self, file: IO[bytes], name: str, outer: zips.Budget | None) -> Iterator[Part]:
        with zips.open_zip(file, outer) as (archive, budget):
            if workbooks.is_workbook(archive):
                budget.left -= sum(member.file_size for member in archive.infolist())
                sheets = workbooks.sheets(file, archive, self._wanted.header_score, self._numbered)
                for title, columns, rows in sheets:
                    yield Part(f"{name}/{title}".lstrip("/"), iter([Framed("xlsx", rows, tuple(columns))]))
                return
            for member in zips.readable_members(archive) if outer is None else ():
                self._on_read(member.header_offset)
                with ExitStack() as stack:
                    unpacked = stack.enter_context(
                        closing(unpack_chunks(zips.member_chunks(archive, member)))
                    )
                    chunks = budget.spending(unpacked)
                    if member.filename.lower().endswith(".xlsx"):
                        yield from self._zipped(stack.enter_context(_copied(chunks)), member.filename, budget)
                    else:
                        folder = PurePosixPath(member.filename).parent.name
                        tables = self._tables(chunks, member.filename, folder)
                        yield Part(member.filename, stack.enter_context(closing(tables)))

    def _tables(self, chunks: Iterator[bytes], name: str, folder: str) -> Generator[Framed, None, None]:
        settings = self._settings
        head, chunks = peek_bytes(chunks, 512)
        if head[257:263] in (b"ustar\0", b"ustar "):
            raise BadFile("this is a tar archive: unpack it first")
        if head.startswith(MAGIC):
            with _copied(chunks) as copy:
                yield Framed("parquet", parquet_records(copy))
            return
        if settings.encoding or is_marked(head) or not looks_like_mbox(head):  # each mail names its own
            chunks = to_utf8(chunks, settings.encoding, self._note)
        head, chunks = peek_bytes(chunks, _HEAD_BYTES)
        framing = _FRAMINGS.get(settings.format) or self._framing(head, Path(name))
        if framing == "json" or (not head.strip() and len(head) < _HEAD_BYTES):
            yield from self._json(json_pieces(chunks), folder)
        elif framing == "xml":
            if (root := root_name(head)) == "rss" and b"wordpress.org/export" not in head:
                raise NoLog("XML with the root 'rss' is read only if WordPress exported it")
            yield Framed(framing, xml_records(chunks), root=root)
        elif framing == "git":
            yield Framed(framing, commit_records(chunks))
        elif framing == "mbox":
            yield Framed(framing, mail_records(chunks), table="mbox")
        else:
            delimiter = settings.delimiter or ("\t" if framing == "tsv" else None)
            table = read_delimited(chunks, delimiter, self._wanted.header_score, self._numbered)
            framing = "tsv" if table.delimiter == "\t" else "csv"
            yield Framed(framing, table.records, tuple(table.columns), table.delimiter)

    def _framing(self, head: bytes, path: Path) -> Framing:
        if looks_like_mbox(head):
            return "mbox"
        if looks_like_json(head) or _JSON_SUFFIXES & {suffix.lower() for suffix in path.suffixes[-2:]}:
            return "json"
        if (
            head.lstrip().startswith((b"<?xml", b"<!", b"<mediawiki", b"<rss", b"<disqus"))
            or b"<row " in head[:100]
        ):
            return "xml"
        if looks_like_log(head):
            return "git"
        return "json" if not self._numbered and not self._settings.delimiter and has_prefixes(head) else "csv"

    def _json(self, pieces: Iterator[Piece], folder: str) -> Iterator[Framed]:
        first, pieces = peek(pieces, _FIRST_PIECES, lambda _: 1)
        if not first or (any(map(self._is_plain, first)) and not any(piece.where.at for piece in first)):
            yield Framed("json", map(itemgetter(0, 1), pieces))
            return
        if folder:
            inside = Where(outer={"folder": folder})
            pieces = (piece if piece.where.at else piece._replace(where=inside) for piece in pieces)
        table = None
        for table, records in json_tables(pieces, self._wanted.sought, self._note):
            yield Framed("json", records, table=table)
        if table is None:
            yield Framed("json", iter(()))

    def _is_plain(self, piece: Piece) -> bool:
        try:
            return self._wanted.is_plain(as_object(piece.record))
        except BadEvent:
            return False


def _starts_with(path: FilePath, head: bytes) -> bool:
    """Whether the file itself does, and not only what it unpacks to."""
    if path == STDIN or not Path(path).is_file():
        return False
    with open_binary(path) as file:
        return file.read(len(head)) == head


@contextmanager
def _copied(chunks: Iterator[bytes]) -> Iterator[IO[bytes]]:
    """Parquet and zip have their index at the end, so they need a file to seek in."""
    with tempfile.TemporaryFile(prefix="sockwatch-") as copy:
        copy.writelines(chunks)
        yield copy
