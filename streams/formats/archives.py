"""A file's bytes in chunks, unpacked if its first bytes say that it is compressed."""

import bz2
import gzip
import io
import lzma
import queue
import threading
import zlib
from collections.abc import Callable, Generator, Iterator
from typing import Any, BinaryIO

from streams.formats.errors import BadFile, Damaged, Oversized
from streams.formats.limits import MIB
from streams.formats.peeking import peek_bytes

_CHUNK = MIB
_STEP = 16 * 1024  # of packed bytes
_CHUNKS_AHEAD = 8
_ZSTD_WINDOW = 2**31  # Reddit's dumps are made with --long=31
# A zstd block of 4 bytes can unpack to 128 KiB, so feeding this much at a time yields at most 32 MiB.
_ZSTD_STEP = 1024
# Only a run of one byte packs further with gzip. A wiki page's history may come near both with xz.
EXPANSION, LINES_A_BYTE = 1000, 50
# Any file may expand to this much. Each takes a second or two to read past.
_FREE_BYTES, _FREE_LINES = 1024 * MIB, 1_000_000

_OTHER_CONTAINERS = {
    b"7z\xbc\xaf\x27\x1c": "a 7z archive: unpack it first",
    b"\xd0\xcf\x11\xe0": "an old or encrypted spreadsheet: save it as xlsx or CSV",
    b"SQLite format 3": "a SQLite database: export the table as CSV",
}


class _Counted(io.RawIOBase):
    def __init__(self, chunks: Iterator[bytes]) -> None:
        self._chunks = chunks
        self._waiting = memoryview(b"")
        self.count = 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._waiting = self._waiting or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._waiting))
        buffer[:size], self._waiting = self._waiting[:size], self._waiting[size:]
        self.count += size
        return size


def file_chunks(file: BinaryIO) -> Iterator[bytes]:
    return iter(lambda: file.read(_CHUNK), b"")


def unpack(file: BinaryIO) -> Generator[bytes, None, None]:
    """For a file that must be text, and not an archive of several."""
    head, chunks = peek_bytes(file_chunks(file), 4)
    if head == b"PK\x03\x04":
        raise BadFile("this is a zip archive or a spreadsheet: unpack it, or save it as CSV")
    yield from unpack_chunks(chunks)


def unpack_chunks(
    chunks: Iterator[bytes], on_read: Callable[[int], None] = lambda _: None
) -> Generator[bytes, None, None]:
    """Raises `Damaged` after the last good byte. `on_read` is told how much of the file has been read."""
    magic, chunks = peek_bytes(chunks, 16)
    for start, what in _OTHER_CONTAINERS.items():
        if magic.startswith(start):
            raise BadFile(f"this is {what}")
    counted = _Counted(chunks)
    pieces = _unpacker(magic, io.BufferedReader(counted, 8 * 1024))
    size = 0
    for chunk in _in_background(_gathered(_bounded(pieces, counted))) if pieces else chunks:
        size += len(chunk)
        on_read(counted.count if pieces else size)
        yield chunk


def _bounded(pieces: Iterator[bytes], counted: _Counted) -> Iterator[bytes]:
    size = lines = 0
    for piece in pieces:
        size, lines = size + len(piece), lines + max(piece.count(b"\n"), piece.count(b"\r"))
        if size > max(_FREE_BYTES, EXPANSION * counted.count) or lines > max(
            _FREE_LINES, LINES_A_BYTE * counted.count
        ):
            raise Oversized(
                f"the file expands to over {EXPANSION:,} bytes or {LINES_A_BYTE} lines for each of its "
                "bytes: if it is sound, unpack it first"
            )
        yield piece


def _unpacker(magic: bytes, packed: BinaryIO) -> Iterator[bytes] | None:
    if magic.startswith(b"\x1f\x8b"):
        return _pieces(gzip.GzipFile(fileobj=packed))
    if magic.startswith(b"BZh") and magic[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return _streams(packed, bz2.BZ2Decompressor)
    if magic.startswith(b"\xfd7zXZ\0"):
        return _streams(packed, lzma.LZMADecompressor)
    if magic.startswith(b"\x28\xb5\x2f\xfd") or magic[1:4] == b"\x2a\x4d\x18":  # or a skippable frame
        return _zstd_frames(packed)
    return None


def _pieces(file: gzip.GzipFile) -> Iterator[bytes]:
    # read1, because read drops what it had unpacked when it meets damage.
    return iter(lambda: file.read1(_CHUNK), b"")


def _streams(
    packed: BinaryIO, start: Callable[[], bz2.BZ2Decompressor | lzma.LZMADecompressor]
) -> Iterator[bytes]:
    """BZ2File and LZMAFile would take a damaged second stream for trailing garbage, and end quietly."""
    data = packed.read(_STEP)
    while data:
        stream = start()
        while not stream.eof:
            if stream.needs_input and not data and not (data := packed.read(_STEP)):
                raise EOFError
            yield stream.decompress(data, _CHUNK)
            data = b""
        data = stream.unused_data.lstrip(b"\0")
        while not data and (padded := packed.read(_STEP)):
            data = padded.lstrip(b"\0")


def _zstd_frames(packed: BinaryIO) -> Iterator[bytes]:
    """zstandard's stream reader ends quietly inside a frame, so the frames are followed here."""
    import zstandard

    decompressor = zstandard.ZstdDecompressor(max_window_size=_ZSTD_WINDOW)
    data = packed.read(_ZSTD_STEP)
    while data:
        frame = decompressor.decompressobj()
        while not frame.eof:
            if not data and not (data := packed.read(_ZSTD_STEP)):
                raise EOFError
            try:
                yield frame.decompress(data)
            except zstandard.ZstdError as error:
                raise OSError(str(error)) from None
            data = b""
        data = frame.unused_data or packed.read(_ZSTD_STEP)


def _gathered(pieces: Iterator[bytes]) -> Iterator[bytes]:
    waiting = bytearray()
    damage = None
    try:
        for piece in pieces:
            waiting += piece
            while len(waiting) >= _CHUNK:
                yield bytes(waiting[:_CHUNK])
                del waiting[:_CHUNK]
    except EOFError:
        damage = Damaged("the archive is truncated")
    except (OSError, zlib.error, lzma.LZMAError) as error:
        damage = Damaged(f"the archive is damaged ({error})")
    except Damaged as error:
        damage = error
    if waiting:
        yield bytes(waiting)
    if damage:
        raise damage


def _in_background(chunks: Iterator[bytes]) -> Iterator[bytes]:
    """The decompressors release the GIL, so unpacking runs beside parsing."""
    ready: queue.Queue[bytes | Exception | None] = queue.Queue(_CHUNKS_AHEAD)
    abandoned = threading.Event()

    def work() -> None:
        try:
            for chunk in chunks:
                ready.put(chunk)
                if abandoned.is_set():
                    return
            ready.put(None)
        except Exception as error:
            ready.put(error)

    threading.Thread(target=work, name="unpack", daemon=True).start()
    try:
        while (chunk := ready.get()) is not None:
            if isinstance(chunk, Exception):
                raise chunk
            yield chunk
    finally:
        abandoned.set()
        while not ready.empty():
            ready.get_nowait()
