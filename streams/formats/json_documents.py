"""A JSON document of any size, cut into values that each fit in memory."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from streams.formats import limits
from streams.formats.errors import BadEvent, Damaged
from streams.formats.finding import Where, outer_values
from streams.formats.json_values import brackets, decode_json, not_an_object, too_deep, too_large
from streams.formats.records import Record, Unreadable

_SMALL = 64 * 1024  # a member of this size is kept for the records after it, as it may name their columns
_SPACE = b", \t\r\n"
TOP = Where()


class Piece(NamedTuple):
    line: int
    record: Record
    where: Where = TOP
    is_rest: bool = False  # what is left of an object once its large members are taken out


class Document:
    """An array gives its elements. An object is given whole, or else by members if it is large or faulty."""

    def __init__(self, chunks: Iterator[bytes], skip: int) -> None:
        self._chunks = chunks
        self._data = b""
        self._at = 0  # all before it has been given out
        self._line = 1
        self._taken = 0
        self._large: set[int] = set()  # offsets of values that were seen to be open at the limit on size
        self._damage: Damaged | None = None
        while len(self._data) < skip and self._more():
            pass
        self._take(skip)

    def pieces(self) -> Iterator[Piece]:
        while (bracket := self._next_bracket()) is not None:
            self._take(bracket)
            if self._data[self._at] == ord("["):
                yield from self._elements(TOP, 1)
            elif self._data[self._at] == ord("{"):
                yield from self._value(TOP, 0, in_list=False)
            else:
                self._take(1)
        if self._damage:
            raise self._damage

    def _more(self) -> bool:
        try:
            chunk = next(self._chunks, None)
        except Damaged as damage:  # it is raised after the records that were read ahead
            chunk, self._damage = None, damage
        if chunk is not None:
            self._data, self._at = self._data[self._at :] + chunk, 0
        return chunk is not None

    def _take(self, size: int) -> bytes:
        taken = self._data[self._at : self._at + size]
        self._at += size
        self._taken += size
        self._line += taken.count(b"\n")
        return taken

    def _next_bracket(self) -> int | None:
        """How far ahead it is."""
        while True:
            for at, _ in brackets(self._data, self._at):
                return at - self._at
            if len(self._data) - self._at > limits.RECORD_BYTES:
                raise Damaged(f"reading stopped at line {self._line}: {too_large()}, or has a quote too many")
            if not self._more():
                return None

    def _gap(self) -> tuple[bytes, bool]:
        """Moves on to the next bracket. Gives what came before it, and whether it opens."""
        if (bracket := self._next_bracket()) is None:
            raise self._damage or Damaged(
                f"the JSON breaks off after line {self._line}, before its closing bracket"
            )
        return self._take(bracket).strip(_SPACE), self._data[self._at] in b"[{"

    def _size(self, depth: int, most: int) -> int | None:
        """Of the value that starts here, unless it is longer than `most` or has no end."""
        scanned = 0
        opened: list[int] = []
        while self._taken not in self._large and scanned <= most:
            for at, opens in brackets(self._data, self._at + scanned):
                scanned = at + 1 - self._at
                if scanned > most:
                    break
                if opens:
                    opened.append(scanned - 1)
                    if depth + len(opened) > limits.DEPTH + 1:
                        raise Damaged(f"reading stopped at line {self._line}: {too_deep()}")
                elif opened.pop() == 0:
                    return scanned
            else:
                if len(self._data) - self._at > most or not self._more():
                    break
        if most == limits.RECORD_BYTES and opened:  # or each level of a nest would be measured anew
            self._large = {self._taken + start for start in opened if start < most // 64}
        return None

    def _value(self, where: Where, depth: int, in_list: bool) -> Iterator[Piece]:
        size = self._size(depth, limits.RECORD_BYTES)
        if size is not None and (in_list or _is_sound(self._data[self._at : self._at + size])):
            yield Piece(self._line, self._take(size), where)
        elif self._data[self._at] == ord("["):
            yield from self._elements(where, depth + 1)
        else:
            yield from self._members(where, depth + 1)

    def _elements(self, where: Where, depth: int) -> Iterator[Piece]:
        self._take(1)
        index = 0
        while True:
            stray, opens = self._gap()
            if stray:
                yield Piece(self._line, Unreadable(stray, not_an_object()), where)
            if not opens:
                self._take(1)
                return
            element = where._replace(at=f"{where.at}[{index}]", listed=True) if where.at else where
            yield from self._value(element, depth, in_list=True)
            index += 1

    def _members(self, where: Where, depth: int) -> Iterator[Piece]:
        line = self._line
        self._take(1)
        rest: dict[str, Any] = {}
        room = _SMALL
        outer = outer_values(rest, where.outer)
        while True:
            gap, opens = self._gap()
            try:
                members = decode_json(b"{" + gap + b"null" * opens + b"}")
            except BadEvent as bad:
                members = {}
                yield Piece(self._line, Unreadable(gap, bad), where)
            key = next(reversed(members), "") if opens else ""
            if room > 0:
                small = self._size(depth, room) if opens else None
                if small and _is_sound(data := self._data[self._at : self._at + small]):
                    members[key] = _decoded(data)
                rest |= members
                room -= len(gap) + (small or 0) + 1
                outer = outer_values(rest, where.outer)
            if not opens:
                self._take(1)
                yield Piece(line, {k: v for k, v in rest.items() if type(v) is not list}, where, is_rest=True)
                return
            yield from self._value(where.under(key, outer), depth, in_list=False)


def _decoded(data: bytes) -> Any:
    try:
        return decode_json(data)
    except BadEvent:
        return None


def _is_sound(data: bytes) -> bool:
    """False where a fault in one record would cost the others that the value holds."""
    return data.count(b"{") < 2 or _decoded(data) is not None
