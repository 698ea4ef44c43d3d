"""The records of an XML dump, streamed and flattened. No entity is ever expanded."""

import re
from collections.abc import Iterator
from xml.parsers import expat

from streams.formats import limits
from streams.formats.errors import BadFile, Damaged
from streams.formats.json_values import too_deep, too_large
from streams.formats.records import Numbered, Unreadable

# The element that is a record, by the root. The others are of MediaWiki and Stack Exchange.
EXPORTS = {"rss": ("wp:comment",), "disqus": ("post",)}
_DUMPS = ("row", "revision", "logitem")
# What is stated once, outside the records that it applies to.
_CONTEXT = frozenset({"siteinfo.base", "siteinfo.dbname", "page.title", "page.ns", "item.wp:post_id"})
_ROOT = re.compile(rb"<([A-Za-z][\w.-]*)[\s/>]")
_COMMENT = re.compile(rb"<!--.*?(?:-->|\Z)", re.DOTALL)
# XML 1.0 forbids control characters, yet dumps have them, both raw and as references.
_FORBIDDEN = re.compile(rb"[\x00-\x08\x0b\x0c\x0e-\x1f]|&#x0{0,3}(?:[0-8BCEFbcef]|1[0-9A-Fa-f]|FFF[EF]);")
_LONGEST_REFERENCE = 12


def root_name(head: bytes) -> str:
    found = _ROOT.search(_COMMENT.sub(b"", head))
    return found[1].decode() if found else ""


class _Flattener:
    """In a record, `<contributor><id>` gets the key `contributor.id`, and `<text bytes>` `text@bytes`."""

    def __init__(self) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text
        self.parser.EntityDeclHandler = self.parser.AttlistDeclHandler = self._refuse
        self.ready: list[Numbered] = []
        self._path: list[str] = []
        self._context: dict[str, str] = {}
        self._record: dict[str, str] | None = None
        self._depth = self._line = self._size = 0
        self._pieces: list[str] = []

    def _refuse(self, *_: object) -> None:
        raise BadFile(
            f"line {self.parser.CurrentLineNumber}: XML that declares entities or defaults is refused"
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._path.append(name)
        self._pieces = []
        if len(self._path) > limits.DEPTH:
            raise BadFile(f"line {self.parser.CurrentLineNumber}: {too_deep()}")
        if self._record is None:
            self._size = 0
            if name in EXPORTS.get(self._path[0], _DUMPS):
                self._record = {**self._context, **attributes, "<": name}
                self._depth, self._line = len(self._path), self.parser.CurrentLineNumber
        else:
            for key, value in attributes.items():
                self._keep(f"{'.'.join(self._path[self._depth :])}@{key}", value, len(value))

    def _text(self, text: str) -> None:
        self._size += len(text)
        if self._size <= limits.RECORD_BYTES:
            self._pieces.append(text)

    def _keep(self, key: str, value: str, uncounted: int) -> None:
        self._size += len(key) + uncounted
        if self._record is not None and self._size <= limits.RECORD_BYTES:
            self._record.setdefault(key, value)

    def _end(self, _: str) -> None:
        text = "".join(self._pieces)
        if self._record is None:
            if (key := ".".join(self._path[-2:])) in _CONTEXT:
                self._context[key] = text.strip()
        elif len(self._path) > self._depth:
            self._keep(".".join(self._path[self._depth :]), text, 0)
        else:
            whole = self._size <= limits.RECORD_BYTES
            self.ready.append(
                (self._line, self._record if whole else Unreadable(str(self._record).encode(), too_large()))
            )
            self._record = None
        self._path.pop()
        self._pieces = []


def xml_records(chunks: Iterator[bytes]) -> Iterator[Numbered]:
    """A record's own element name is under the key `<`."""
    flat = _Flattener()
    pending, fed = b"", 0
    try:
        for chunk in chunks:
            data = pending + chunk if fed else (pending + chunk).lstrip()
            cut = data.find(b"&", max(0, len(data) - _LONGEST_REFERENCE))
            data, pending = (data[:cut], data[cut:]) if cut >= 0 else (data, b"")
            data = _FORBIDDEN.sub(b"", data)
            flat.parser.Parse(data)
            fed += len(data)
            yield from flat.ready
            flat.ready = []
            if fed - flat.parser.CurrentByteIndex > limits.RECORD_BYTES:
                raise Damaged(f"reading stopped at line {flat.parser.CurrentLineNumber}: {too_large()}")
        flat.parser.Parse(pending, True)
    except expat.ExpatError as error:
        yield from flat.ready
        raise Damaged(f"the XML is truncated or malformed: {error}") from None
    yield from flat.ready
