"""Zip archives, within limits on what they expand to."""

import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from streams.formats.errors import BadFile, Damaged, Oversized, quoted
from streams.formats.limits import MIB

MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
MOST_MEMBERS = 200_000  # Slack writes a file for each channel and day
# Text packs to about a tenth, and the most repetitive exports to a fiftieth.
EXPANSION = 200
FREE_BYTES = 8 * MIB  # any archive may expand to this much

_INDEX_BYTES = 32 * MIB
_READABLE = re.compile(
    r"(?:^[^.]*|\.(?:json|jsonl|ndjson|csv|tsv|txt|log|xml|mbox|parquet|xlsx))(?:\.(?:gz|bz2|xz|zst))?$", re.I
)


class Budget:
    """What one archive may still expand to, with all that is packed inside its members."""

    def __init__(self, packed: int) -> None:
        self.left = max(FREE_BYTES, EXPANSION * packed)

    def check(self, size: int) -> None:
        if size > self.left:
            raise Oversized(
                f"the archive expands to over {EXPANSION} times its size: if it is sound, unpack it first"
            )

    def spending(self, chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            self.check(len(chunk))
            self.left -= len(chunk)
            yield chunk


@contextmanager
def open_zip(file: IO[bytes], budget: Budget | None) -> Iterator[tuple[zipfile.ZipFile, Budget]]:
    """The sizes that the index states are checked before anything is unpacked, and zipfile keeps to them."""
    size = file.seek(0, 2)
    budget = budget or Budget(size)
    _check_index(file, size)
    try:
        archive = zipfile.ZipFile(file)
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError) as error:
        raise BadFile(f"the zip archive is truncated or damaged ({error})") from None
    with archive:
        if len(archive.infolist()) > MOST_MEMBERS:
            raise _too_many()
        budget.check(sum(member.file_size for member in archive.infolist()))
        for member in archive.infolist():
            if member.flag_bits & 1:
                raise BadFile("the zip archive has a password: unpack it first")
            # zipfile puts no bound on what one read of any other method gives.
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise BadFile(f"{quoted(member.filename)} is packed by an unusual method: unpack it first")
        yield archive, budget


def _too_many() -> Oversized:
    return Oversized(
        f"the archive has over {MOST_MEMBERS:,} files, or too long a list of them: unpack it first"
    )


def _check_index(file: IO[bytes], size: int) -> None:
    """zipfile would read the whole index into memory."""
    file.seek(max(0, size - (1 << 16) - 100))
    tail = file.read()
    for mark, layout in ((b"PK\x06\x06", "<40xQ"), (b"PK\x05\x06", "<12xI")):
        if 0 <= (at := tail.rfind(mark)) <= len(tail) - struct.calcsize(layout):
            (length,) = struct.unpack_from(layout, tail, at)
            if _INDEX_BYTES < length <= size:
                raise _too_many()


def readable_members(archive: zipfile.ZipFile) -> list[zipfile.ZipInfo]:
    """Those that may hold records, by their names. Pictures and what macOS adds are left out."""
    members = []
    for member in archive.infolist():
        name = member.filename.replace("\\", "/").rpartition("/")[2]
        if name and not name.startswith(".") and member.file_size and _READABLE.search(name):
            members.append(member)
    return sorted(members, key=lambda member: member.filename)


def member_chunks(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    try:
        with archive.open(member) as file:
            while chunk := file.read(MIB):
                yield chunk
    except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError, OSError) as error:
        raise Damaged(f"the archive is damaged ({error})") from None
