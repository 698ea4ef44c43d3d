"""JSON values however they are framed: one a line, in documents, after a prefix, or as Server-Sent Events."""

import re
from collections.abc import Iterator

from streams.formats import limits
from streams.formats.json_documents import TOP, Document, Piece
from streams.formats.json_values import brackets
from streams.formats.lines import split_lines
from streams.formats.peeking import peek_bytes
from streams.formats.sse import SseParser

_HEAD_BYTES = limits.MIB
_REMARKS = (b"//", b"#", b"```")
_PREAMBLE = re.compile(rb"(?:\s++|(?://|#|```)[^\r\n]*+)*+")
_JSON_START = re.compile(rb'\{\s*["}]|\[\s*[\[\]{]|\[\s*\Z')
_SSE_START = re.compile(rb"(?:(?::|event:|id:|retry:)[^\r\n]*+\s++)*+data:")
_WHOLE_LINE = re.compile(rb'\{\s*".*\}[ \t,]*')
_ARRAY_START = re.compile(rb"\[\s*(?:[\[{]|\Z)")
_LIST_OPENS = re.compile(rb'"\s*:\s*\[\s*+(?:\{[^\r\n]*,\s*+)?\Z')
_OBJECT_NEXT = re.compile(rb"\s*\{")
# What kafka-console-consumer prints before a value: its time, place, headers and key, with a separator.
_TABBED = re.compile(rb'[^\r\n]*\t(?=\{ ?"|null\s*$)')
_SEPARATED = re.compile(rb'[^\r\n{"]{1,300}?(?=\{ ?"|null\s*$)')
_new = tuple.__new__  # thrice as quick as calling a named tuple's class
_CONSUMER_SAYS = b"Processed a total of "


def _body(head: bytes) -> bytes:
    preamble = _PREAMBLE.match(head)
    return head[preamble.end() if preamble else 0 :]


def _first_lines(body: bytes) -> list[bytes]:
    return [line.rstrip() for line in body.splitlines()[:100] if line.strip()]


def looks_like_json(head: bytes) -> bool:
    """True also when bad lines come first."""
    body = _body(head)
    if _JSON_START.match(body) or _SSE_START.match(body):
        return True
    lines = _first_lines(body)
    return 4 * sum(line.startswith(b'{"') for line in lines) >= len(lines) > 0


def has_prefixes(head: bytes) -> bool:
    """Whether each line is something and then a JSON object. A table with such a column has a header."""
    lines = _first_lines(_body(head[: _HEAD_BYTES // 16]))
    prefixed = [line.endswith((b"}", b"null")) and _value_start(line) > 0 for line in lines]
    return (
        bool(lines)
        and (prefixed[0] or b'{"' in lines[0])
        and 2 * sum(prefixed) >= len(lines)
        and b'{"' in head.replace(b"{ ", b"{")
    )


def _value_start(line: bytes) -> int:
    prefix = _TABBED.match(line) or _SEPARATED.match(line)
    return prefix.end() if prefix else 0


def json_pieces(chunks: Iterator[bytes]) -> Iterator[Piece]:
    head, chunks = peek_bytes(chunks, _HEAD_BYTES)
    body = _body(head)
    if _SSE_START.match(body):
        return _sse_records(chunks)
    if not _ARRAY_START.match(body) and has_prefixes(head):
        return _prefixed_records(chunks)
    return Document(chunks, len(head) - len(body)).pieces() if _is_document(body) else _line_records(chunks)


def _is_document(body: bytes) -> bool:
    """False for JSON Lines, whose first line may be a bad one."""
    first, *rest = body.splitlines() or [b""]
    first = first.rstrip()
    whole = next((at for at, line in enumerate(rest) if _WHOLE_LINE.fullmatch(line)), None)
    if first.startswith(b"["):
        opens_array = _ARRAY_START.match(first) and not first.endswith(b"]") and not first.startswith(b"[[[")
        return bool(opens_array) or whole is None
    if not first.startswith(b"{"):
        return False
    if whole is not None:
        return bool(_LIST_OPENS.search(b"\n".join([first, *rest[:whole]])[-_HEAD_BYTES // 16 :])) or _runs_on(
            first
        )
    if not any(line.strip() for line in rest):
        return first.count(b"{") > 1  # one long line, which may hold any number of records
    return not first.endswith(b"}") or _runs_on(first)


def _runs_on(line: bytes) -> bool:
    """Whether objects follow one another on this line, as Kinesis Firehose writes them."""
    depth = 0
    for at, opens in brackets(line[: limits.MIB // 16]):
        depth += 1 if opens else -1
        if depth == 0:
            return bool(_OBJECT_NEXT.match(line, at + 1))
    return False


def _line_records(chunks: Iterator[bytes]) -> Iterator[Piece]:
    for number, line in enumerate(split_lines(chunks), 1):
        if line[0] == 0x7B or (line.strip() and not line.startswith((*_REMARKS, _CONSUMER_SAYS))):
            yield _new(Piece, (number, line, TOP, False))


def _prefixed_records(chunks: Iterator[bytes]) -> Iterator[Piece]:
    for number, line in enumerate(split_lines(chunks), 1):
        value = line[_value_start(line) :]
        if value.strip() not in (b"", b"null") and not value.startswith((*_REMARKS, _CONSUMER_SAYS)):
            yield Piece(number, value)


def _sse_records(chunks: Iterator[bytes]) -> Iterator[Piece]:
    parser = SseParser()
    number = 0
    for number, line in enumerate(split_lines(chunks), 1):
        # Captures filtered with grep have lost the blank lines between messages.
        if line.startswith(b"data: {") and parser.holds_object() and (message := parser.feed(b"")):
            yield Piece(number - 1, message.record())
        if message := parser.feed(line):
            yield Piece(number - 1, message.record())
    if message := parser.feed(b""):
        yield Piece(number, message.record())
