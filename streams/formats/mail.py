"""The messages of an mbox file as rows, and the writer's own words in one."""

import re
from collections.abc import Iterator
from contextlib import suppress
from email import message_from_bytes
from email.errors import HeaderParseError
from email.header import decode_header
from email.message import Message
from email.utils import parseaddr, parsedate_to_datetime
from typing import Any

from streams.formats.json_values import too_deep
from streams.formats.limits import RECORD_BYTES
from streams.formats.lines import split_lines
from streams.formats.platforms.markup import html_text
from streams.formats.records import Numbered, Record, Unreadable

# The standard library's reader needs a file to seek in, and ends a message at any line that starts "From ".
_SEPARATOR = re.compile(rb"From \S.{0,300} \d\d?:\d\d(?::\d\d)? .{0,12}\d{4}.{0,40}\s*$|From (?:- ?)?\s*$")
_FIRST_HEADER = re.compile(rb"[^\r\n]*+\s++[\w-]+:")
_MESSAGE_ID = re.compile(r"<([^<>\s]+)>")
_SPELT_AT = re.compile(r"^(\S+) at (?=\S+\.\w)")  # as Mailman's archives hide an address
_ESCAPED_FROM = re.compile(r"^>(?=From )", re.MULTILINE)
# From here on comes a signature, a list's footer, or the whole of the message that is answered.
_END_OF_OWN = re.compile(
    r"^(?:-- |_{20,}|-{2,} ?(?:Original Message|Forwarded message|next part) ?-{2,}|Begin forwarded message:"
    r"|From: .*\n(?:Sent|Date): .*)[ \t]*$",
    re.MULTILINE | re.IGNORECASE,
)
_QUOTATION = re.compile(
    r"^(?:(?:On .{0,200}\n)?.{0,200}\b(?:wrote|writes|schrieb.{0,100}|a écrit ?|escribió):[ \t]*\n\s*?)?"
    r"(?:>.*\n?)+",
    re.MULTILINE,
)


def looks_like_mbox(head: bytes) -> bool:
    head = head.lstrip()
    return bool(_FIRST_HEADER.match(head) and _SEPARATOR.match(head.splitlines()[0]))


def own_words(body: str) -> str:
    end = _END_OF_OWN.search(body)
    return _QUOTATION.sub("", body[: end.start()] if end else body)


def mail_records(chunks: Iterator[bytes]) -> Iterator[Numbered]:
    """Of a long message only the start is read: its text comes before its attachments."""
    start, separator, lines, size = 0, b"", list[bytes](), 0
    for number, line in enumerate(split_lines(chunks), 1):
        if line.startswith(b"From ") and _SEPARATOR.match(line):
            if start:
                yield start, _record(separator, b"".join(lines))
            start, separator, lines, size = number, line, [], 0
        elif size < RECORD_BYTES:
            lines.append(line.rstrip(b"\r\n") + b"\n")
            size += len(line) + 50
    if start:
        yield start, _record(separator, b"".join(lines))


def _record(separator: bytes, data: bytes) -> Record:
    try:
        message = message_from_bytes(data)
        body = _body(message)
    except RecursionError:
        return Unreadable(data, too_deep())
    headers = {name.lower(): _raw(value) for name, value in reversed(list(message.raw_items()))}
    name, address = _sender(headers.get("from", ""))
    if " via " in name:  # a list put its own address there, to pass DMARC
        original = _sender(headers.get("x-original-from") or headers.get("reply-to", ""))[1]
        name, address = name.rpartition(" via ")[0].strip("'\" "), original or address
    ids = {
        key: _MESSAGE_ID.findall(headers.get(key, "")) for key in ("message-id", "references", "in-reply-to")
    }
    row: dict[str, Any] = {
        "from": address.lower(),
        "from_name": _decoded(name),
        "date": _date(headers.get("date", ""), " ".join(separator.decode(errors="replace").split()[-5:])),
        "message_id": next(iter(ids["message-id"]), None),
        "in_reply_to": next(iter(ids["in-reply-to"]), None),
        "thread": next(iter(ids["references"] + ids["in-reply-to"] + ids["message-id"]), None),
        "list_id": next(iter(_MESSAGE_ID.findall(headers.get("list-id", ""))), None),
        "subject": _decoded(headers.get("subject", "")),
        "body": body,
    }
    return row


def _sender(header: str) -> tuple[str, str]:
    # Cut, as each bracket in it costs the parser a level of recursion.
    return parseaddr(_SPELT_AT.sub(r"\1@", header[:400].replace("((", "(")))


def _text(data: bytes, charset: str | None = None) -> str:
    """Mail often names no encoding, or a wrong one."""
    for encoding in (charset or "utf-8", "utf-8"):
        with suppress(LookupError, ValueError):
            return data.decode(encoding)
    return data.decode("cp1252", "replace")


def _raw(header: str) -> str:
    return " ".join(_text(header[:4000].encode(errors="surrogateescape")).split())


def _decoded(header: str) -> str:
    try:
        parts = decode_header(header)
    except HeaderParseError:
        return header
    return "".join(part if isinstance(part, str) else _text(part, charset) for part, charset in parts)


def _date(header: str, received: str) -> str:
    for text in (header, received):
        with suppress(ValueError, OverflowError):
            moment = parsedate_to_datetime(text)
            return moment.isoformat() + "Z" * (moment.tzinfo is None and "-0000" in text)
    return header


def _parts(message: Message) -> Iterator[Message]:
    """Without attachments and enclosed messages."""
    if message.get_content_maintype() == "multipart" and isinstance(parts := message.get_payload(), list):
        for part in parts:
            if isinstance(part, Message):
                yield from _parts(part)
    elif message.get_content_disposition() != "attachment":
        yield message


def _body(message: Message) -> str:
    parts = {part.get_content_type(): part for part in reversed(list(_parts(message)))}
    for kind in ("text/plain", "text/html"):
        if kind in parts and isinstance(payload := parts[kind].get_payload(decode=True), bytes):
            text = _text(payload, parts[kind].get_content_charset()).replace("\r\n", "\n")
            return html_text(text) if kind == "text/html" else _ESCAPED_FROM.sub("", text)
    return ""
