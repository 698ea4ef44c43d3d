"""Temporary files that hold a log of any size in bounded memory, and put its events in order."""

import json
import tempfile
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from itertools import chain
from typing import Any, Generic, TypeVar

import msgspec

from detectors.event import Event, Kind
from streams.formats.errors import BadEvent, Cause
from streams.formats.event_ids import SHORT_ID, ContentIds, TableIds
from streams.formats.limits import MIB
from streams.formats.records import Line, Numbered, Record, Unreadable

T = TypeVar("T")

_BLOCK_BYTES = MIB // 4
_RUN_BYTES = 32 * MIB
_OVERHEAD = 250  # bytes that a record's Python objects take beside its content
_FAN_IN = 32  # runs merged at once, each with one block in memory

# Within one timestamp an account is born, acts, and is then judged. A ban that is lifted and set
# again within it stands.
_ORDER: tuple[Kind, ...] = ("register", "profile", "post", "edit", "unban", "ban", "verdict", "erase")
_RANK = {kind: rank for rank, kind in enumerate(_ORDER)}

# Time, rank, the id's length (so that 9 comes before 10), the id, the encoded event, and the number of its
# file, which is negative where the id came from a table.
_Row = tuple[float, int, int, str, bytes, int]
_Held = tuple[Line, bytes, Cause | None, str]  # a record, or an unreadable one with the cause and message
_encode = msgspec.msgpack.Encoder().encode
_decode_event = msgspec.msgpack.Decoder(Event).decode


class Tape(Generic[T]):
    """Records appended to a nameless temporary file, which a crash cannot leave behind."""

    def __init__(self, kind: Any) -> None:
        self.count = 0
        self._decode = msgspec.msgpack.Decoder(list[kind]).decode
        self._file = tempfile.TemporaryFile(prefix="sockwatch-")  # noqa: SIM115
        self._blocks: list[tuple[int, int, int]] = []  # offset, bytes, records
        self._waiting: list[T | msgspec.Raw] = []
        self._room = _BLOCK_BYTES

    def extend(self, records: Iterable[T | msgspec.Raw], sizes: Iterable[int]) -> None:
        """Records may come already encoded. Their sizes, in bytes, need only be rough."""
        waiting, room = self._waiting, self._room
        for record, size in zip(records, sizes, strict=True):
            waiting.append(record)
            room -= size + _OVERHEAD
            self.count += 1
            if room <= 0:
                self._flush()
                room = _BLOCK_BYTES
        self._room = room

    def _flush(self) -> None:
        if self._waiting:
            offset = self._file.seek(0, 2)
            self._blocks.append((offset, self._file.write(_encode(self._waiting)), len(self._waiting)))
            self._waiting.clear()

    def read(self, skip: int = 0) -> Iterator[T]:
        return chain.from_iterable(self.blocks(skip))

    def blocks(self, skip: int = 0) -> Iterator[list[T]]:
        self._flush()
        for offset, size, records in self._blocks:
            if skip < records:
                yield self._block(offset, size)[skip:]
            skip = max(0, skip - records)

    def backwards(self) -> Iterator[T]:
        self._flush()
        for offset, size, _ in reversed(self._blocks):
            yield from reversed(self._block(offset, size))

    def _block(self, offset: int, size: int) -> list[T]:
        self._file.seek(offset)
        return self._decode(self._file.read(size))

    def close(self) -> None:
        self._file.close()


class HeldRecords:
    """Records that wait on disk until it is known whether, or how, they are to be read."""

    def __init__(self) -> None:
        self._tape: Tape[_Held] = Tape(_Held)

    def __len__(self) -> int:
        return self._tape.count

    def add(self, line: Line, record: Record) -> None:
        if isinstance(record, Unreadable):
            held: _Held = (line, record.data, record.error.cause, record.error.message)
        else:
            held = (line, record if isinstance(record, bytes) else json.dumps(record).encode(), None, "")
        self._tape.extend([held], [len(held[1])])

    def read(self) -> Iterator[Numbered]:
        for line, data, cause, message in self._tape.read():
            yield line, Unreadable(data, BadEvent(cause, message)) if cause else data

    def close(self) -> None:
        self._tape.close()


def _merged(runs: Sequence[Iterator[list[_Row]]]) -> Iterator[list[_Row]]:
    """Merges a block at a time: all rows up to the first block end can be sorted together, in C."""
    heads = [(block, run) for run in runs if (block := next(run, None))]
    while heads:
        bound = min(block[-1] for block, _ in heads)
        rows: list[_Row] = []
        for block, run in heads:
            cut = bisect_right(block, bound)
            rows += block[:cut]
            block[:] = block[cut:] or next(run, [])
        heads = [head for head in heads if head[0]]
        rows.sort()
        yield rows


class Sorter:
    """An external merge sort into the canonical order: by time, then by content."""

    def __init__(self, run_bytes: int = _RUN_BYTES) -> None:
        self._run_bytes = self._room = run_bytes
        self._rows: list[_Row] = []
        self._levels: list[list[Tape[_Row]]] = []  # a run of level n was merged from runs of level n - 1
        self.content_ids = ContentIds()
        self.table_ids = TableIds()

    def add(self, event: Event, origin: int = 1) -> None:
        """`origin` numbers the event's file, from 1. It is negative if the file's ids may not be unique."""
        encoded = _encode(event)
        name = event.id or ""
        self._rows.append((event.time, _RANK[event.kind], len(name), name, encoded, origin))
        self._room -= len(encoded) + _OVERHEAD
        if self._room <= 0:
            self._spill()

    def _spill(self) -> None:
        self._rows.sort()
        self._store([self._rows], level=0)
        self._rows, self._room = [], self._run_bytes

    def _store(self, blocks: Iterable[list[_Row]], level: int) -> None:
        if level == len(self._levels):
            self._levels.append([])
        runs = self._levels[level]
        runs.append(Tape(_Row))
        for rows in blocks:
            runs[-1].extend(rows, [len(row[4]) for row in rows])
        if len(runs) == _FAN_IN:
            self._store(_merged([run.blocks() for run in runs]), level + 1)
            while runs:
                runs.pop().close()

    def unsorted(self) -> Iterator[Event]:
        """The events so far."""
        rows = chain(self._rows, *(run.read() for run in chain(*self._levels)))
        return (_decode_event(row[4]) for row in rows)

    def finish(self, events: Tape[Event]) -> str:
        """Writes the events in order, each with an id, and returns their digest."""
        self._spill()
        digest = sha256()
        for rows in _merged([run.blocks() for run in chain(*self._levels)]):
            encodings = [row[4] for row in rows]
            named: list[Event | msgspec.Raw | None] = list(map(msgspec.Raw, encodings))
            for at in [
                at for at, row in enumerate(rows) if not row[3] or (row[5] < 0 and row[2] <= SHORT_ID)
            ]:
                *_, name, encoded, origin = rows[at]
                event = _decode_event(encoded)
                if not name:
                    named[at] = self.content_ids.named(event, encoded, abs(origin))
                elif distinct := self.table_ids.renamed(event):
                    named[at] = distinct
            kept = [at for at, event in enumerate(named) if event is not None]
            if len(kept) < len(named):
                encodings = [encodings[at] for at in kept]
            digest.update(b"".join(encodings))
            events.extend([event for event in named if event is not None], map(len, encodings))
        return digest.hexdigest()[:32]

    def close(self) -> None:
        for run in chain(*self._levels):
            run.close()
