"""Sorting the records found in a JSON file into its tables, and choosing those that are worth reading."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing
from itertools import chain
from typing import Any

from streams.formats.errors import BadEvent, Damaged, quoted
from streams.formats.finding import MOST_TABLES, Finder, Found, Rank, Sought
from streams.formats.json_documents import TOP, Piece
from streams.formats.json_values import decode_json
from streams.formats.records import SAMPLE, Line, Numbered, Record, Unreadable, as_bytes
from streams.formats.spool import HeldRecords


def json_tables(
    pieces: Iterator[Piece], sought: Sought, note: Callable[[str], None]
) -> Iterator[tuple[str, Iterator[Numbered]]]:
    """Each table's name and records. The first that has writing streams, and the others wait on disk."""
    with ExitStack() as stack:
        yield from _Tables(pieces, sought, stack).chosen(note)


class _Tables:
    def __init__(self, pieces: Iterator[Piece], sought: Sought, stack: ExitStack) -> None:
        self._stack = stack
        self._pinned = sought.records
        self._pieces, self._finder = self._until_damage(pieces), Finder(sought)
        self._queue: deque[tuple[str, Line, Found]] = deque()  # found in one piece, and not yet dealt with
        self._held: dict[str, HeldRecords] = {}
        self._ranks: dict[str, Rank] = {}
        self._sizes: Counter[str] = Counter()
        self._empty = 0
        self._damage: Damaged | None = None

    def chosen(self, note: Callable[[str], None]) -> Iterator[tuple[str, Iterator[Numbered]]]:
        for table, line, found in self._found():
            self._hold(table, line, found)
            if found.rank == Rank.WRITING or (not table and self._sizes[table] > SAMPLE and not self._pinned):
                yield table, chain(self._strays(table), self._replayed(table), self._streamed(table))
                break
        best = max(self._ranks.values(), default=Rank.NOTHING)
        tables = [table for table in self._held if self._ranks[table] == best]
        if not best:  # the largest shows which columns there are
            tables = sorted(tables, key=lambda table: self._sizes[table])[-1:]
        for table in tables:
            yield table, chain(self._strays(table), self._replayed(table))
        if left := [table for table in self._held if self._ranks[table]]:
            listed = ", ".join(
                f"{quoted(table or 'top level')} ({self._sizes[table]:,})" for table in left[:10]
            )
            note(f"not read, as no account's own writing: {listed} (--records reads one)")
        if self._empty:
            note(f"deletions, tombstones and empty pages passed over: {self._empty:,}")
        if self._damage:
            raise self._damage

    def _until_damage(self, pieces: Iterator[Piece]) -> Iterator[Piece]:
        try:
            yield from pieces
        except Damaged as damage:
            self._damage = damage

    def _search(self, piece: Piece, value: Any) -> None:
        for found in _found_in(piece, value, self._finder):
            if found.record is None:
                self._empty += 1
            elif found.rank or found.table in self._ranks or len(self._ranks) < MOST_TABLES // 2:
                table = found.table if found.table in self._ranks or len(self._ranks) < MOST_TABLES else "*"
                self._ranks[table] = max(found.rank, self._ranks.get(table, Rank.NOTHING))
                self._sizes[table] += 1
                self._queue.append((table, f"{piece.line} ({found.at})" if found.at else piece.line, found))

    def _found(self) -> Iterator[tuple[str, Line, Found]]:
        for piece in self._pieces:
            self._search(piece, _decoded(piece.record))
            while self._queue:
                yield self._queue.popleft()

    def _streamed(self, streaming: str) -> Iterator[Numbered]:
        yield from self._dequeued(streaming)
        for piece in self._pieces:
            value = _decoded(piece.record)
            if (
                not streaming
                and piece.where is TOP
                and not piece.is_rest
                and self._finder.stands_alone(value)
            ):
                yield piece.line, value
            else:
                self._search(piece, value)
                yield from self._dequeued(streaming)

    def _dequeued(self, streaming: str) -> Iterator[Numbered]:
        while self._queue:
            table, line, found = self._queue.popleft()
            if found.record is not None and table == streaming:
                yield line, found.record
            elif found.record is not None and not (table or found.rank):
                yield line, _stray(found.record)
            else:
                self._hold(table, line, found)

    def _strays(self, table: str) -> Iterator[Numbered]:
        """Lines that are no record and hold none go with the first table, to be rejected."""
        strays = self._replayed("") if table and not self._ranks.get("") else ()
        return ((line, _stray(record)) for line, record in strays)

    def _hold(self, table: str, line: Line, found: Found) -> None:
        if table not in self._held:
            self._held[table] = self._stack.enter_context(closing(HeldRecords()))
        if found.record is not None:
            self._held[table].add(line, found.record)

    def _replayed(self, table: str) -> Iterator[Numbered]:
        return self._held.pop(table).read() if table in self._held else iter(())


def _stray(record: Record) -> Unreadable:
    """So that it has no say in how the table is read."""
    if isinstance(record, Unreadable):
        return record
    return Unreadable(as_bytes(record), BadEvent("missing", "no record with an account and a time is in it"))


def _decoded(record: Record) -> Any:
    if not isinstance(record, bytes):
        return record
    try:
        return decode_json(record)
    except BadEvent as bad:
        return Unreadable(record, bad)


def _found_in(piece: Piece, value: Any, finder: Finder) -> list[Found]:
    where = piece.where
    if isinstance(value, Unreadable):
        return [Found(where.table, where.at, value, Rank.NOTHING)]
    found = finder.find(value, where)
    if piece.is_rest:
        return [one for one in found if one.rank == Rank.WRITING and one.at == where.at]
    return found
