"""Turns bytes in any encoding into UTF-8, guessing a code page only where the text bears the guess out."""

import codecs
import re
from collections.abc import Callable, Iterator

from streams.formats.errors import BadFile, quoted
from streams.formats.peeking import peek_bytes

Note = Callable[[str], None]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""<\?xml[^>]{0,100}encoding=["']([\w-]+)""")
_CODE_PAGES = [f"cp{n}" for n in (*range(1250, 1259), 874, 932, 949)] + ["gb18030", "big5hkscs", "koi8-r"]
# Below this, chardet's ranking of a few words is little better than chance.
_LEAST_CONFIDENCE = 0.1
_LEAST_LEAD = 1.25
_SAMPLE_BYTES = 100_000

# What other code pages look like when read as Western European: runs of accented letters, symbols
# among letters, and the Icelandic letters that stand where Turkish and Czech have common ones.
_SYMBOL = "[¢-©¬®-³µ¶¸¹¼-¾×÷†‡ˆ‰ƒ˜]"
_NOT_WESTERN = re.compile(
    rf"[À-ÿ]{{4}}|(?<![a-zA-Z])[À-ÿ]{{3}}|[ðþýÐÞÝ\ufffd]|{_SYMBOL}[¡-ÿ]{{2}}|[¡-ÿ]{{2}}{_SYMBOL}"
    rf"|[^\W\d_](?:{_SYMBOL}|[¡¿])[^\W\d_]"
)
_UNDECODED = re.compile("[\udc80-\udcff]")
_DECODED = re.compile("[\x80-\udc7f\udd00-\U0010ffff]")
_JSON_LINE = b'\n{"'
_CONTROLS = re.compile(rb"[\x00-\x08\x0e-\x19]")
_AS_WESTERN = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)}


def is_marked(head: bytes) -> bool:
    return any(head.startswith(mark) for mark, _ in _MARKS)


def to_utf8(chunks: Iterator[bytes], encoding: str | None, note: Note) -> Iterator[bytes]:
    """Binary garbage passes as it is, so that only the record that holds it is rejected."""
    head, chunks = peek_bytes(chunks, 4096)
    marked = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if marked == "utf-16" and _JSON_LINE in head and b"\0" not in head:
        marked = None  # garbage that happens to start like a mark
    encoding = marked or encoding or _evident(head)
    if encoding is None:
        return _guessing(chunks, note)
    if encoding == "utf-8-sig":
        return _guessing(_recoded(chunks, encoding), note, marked=True)
    try:
        b"".decode(encoding)
        "a".encode(encoding).decode(encoding, "replace")
    except (LookupError, ValueError):
        raise BadFile(f"unknown encoding {quoted(encoding)}") from None
    note(f"encoding: {encoding}")
    return _recoded(chunks, encoding)


def _evident(head: bytes) -> str | None:
    start = head[:40]
    if len(start) >= 4 and not any(start[1::2]) and all(start[::2]):
        return "utf-16-le"
    if len(start) >= 4 and not any(start[::2]) and all(start[1::2]):
        return "utf-16-be"
    declared = _DECLARED.match(head)
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else None


def _recoded(chunks: Iterator[bytes], encoding: str, pending: bytes = b"") -> Iterator[bytes]:
    wide = codecs.lookup(encoding).name.startswith(("utf-16", "utf-32"))
    decoder = codecs.getincrementaldecoder(encoding)("replace" if wide else "surrogateescape")
    try:
        yield decoder.decode(pending).encode(errors="surrogateescape")
        for chunk in chunks:
            yield decoder.decode(chunk).encode(errors="surrogateescape")
        yield decoder.decode(b"", final=True).encode(errors="surrogateescape")
    except UnicodeError as error:
        raise BadFile(f"the file is not {encoding} ({error}): name its encoding with --encoding") from None


def _guessing(chunks: Iterator[bytes], note: Note, marked: bool = False) -> Iterator[bytes]:
    """UTF-8 until the bytes prove otherwise, which a file that starts in ASCII may do at any point."""
    proven, mended, pending = marked, False, b""
    for chunk in chunks:
        data = pending + chunk
        if data.isascii():
            yield data
            continue
        try:
            text, used = codecs.utf_8_decode(data)
            proven = proven or not text.isascii()
            yield data[:used]
        except UnicodeDecodeError:
            text, used = codecs.utf_8_decode(data, "surrogateescape")
            proven = proven or _mostly_utf8(text)
            if not proven and (code_page := _code_page(data)):
                note(f"encoding: {code_page}, a guess (--encoding sets it)")
                yield from _recoded(chunks, code_page, data)
                return
            repaired = "\n".join(_mended(line) for line in text.split("\n"))
            if repaired != text and not mended:
                note("encoding: UTF-8, with some stray bytes read as cp1252")
                mended = True
            yield repaired.encode(errors="surrogateescape")
        pending = data[used:]
    yield _mended(pending.decode(errors="surrogateescape")).encode(errors="surrogateescape")


def _mostly_utf8(text: str) -> bool:
    """Two-byte code pages form valid UTF-8 by chance, but in a minority of their lines and characters."""
    spoilt = [bool(_UNDECODED.search(line)) for line in text.split("\n") if not line.isascii()]
    return 2 * spoilt.count(False) >= spoilt.count(True) or len(_DECODED.findall(text)) > len(
        _UNDECODED.findall(text)
    )


def _mended(line: str) -> str:
    if not _UNDECODED.search(line):
        return line
    raw = "".join(c if c.isascii() or _UNDECODED.match(c) else "x" for c in line[:_SAMPLE_BYTES])
    return line if _NOT_WESTERN.search(raw.translate(_AS_WESTERN)) else line.translate(_AS_WESTERN)


def _code_page(data: bytes) -> str | None:
    """None if the lines that are not UTF-8 are better taken for damage than for text."""
    import chardet

    lines = [line for line in data.splitlines() if not line.isascii() and not _CONTROLS.search(line)]
    sample = b"\n".join(lines)[:_SAMPLE_BYTES]
    if not sample:
        return None
    western = sample.decode("cp1252", "replace")
    odd = sum(1 for line in western.split("\n") if _NOT_WESTERN.search(line))
    if odd <= western.count("\n") // 20:
        return "cp1252"
    words = b" ".join(re.findall(rb'[^\s",;]*[\x80-\xff][^\s",;]*', re.sub(rb"[!-~]{40,}", b" ", sample)))
    readings: dict[str, tuple[float, str]] = {}
    for guess in chardet.detect_all(words, ignore_threshold=True, include_encodings=_CODE_PAGES):
        if guess["encoding"]:
            name = codecs.lookup(guess["encoding"]).name
            readings.setdefault(words.decode(name, "replace"), (guess["confidence"], name))
    (best, name), (second, _) = [*sorted(readings.values(), reverse=True), (0.0, ""), (0.0, "")][:2]
    if best >= max(_LEAST_CONFIDENCE, _LEAST_LEAD * second):
        return name
    if _JSON_LINE in data:
        return None  # JSON Lines are UTF-8 by their standard, so these are spoilt events, and stop nothing
    line = next(line for line in lines if _NOT_WESTERN.search(line.decode("cp1252", "replace")))
    start = max(0, next(at for at, byte in enumerate(line) if byte > 127) - 10)
    raise BadFile(
        f"the text {quoted(line[start:])} is not UTF-8, and its code page is unclear: name it with "
        f"--encoding (perhaps {name or 'cp1252'}), or save the file as UTF-8"
    )
