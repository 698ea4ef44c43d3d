"""A store in RocksDB whose writes become durable together, or not at all."""

import heapq
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Self

import rocksdict

from detectors.errors import SockwatchError

MIB = 1 << 20
# RocksDB's memory is two write buffers, a cache, and indexes and filters of about 2% of its files' size.
WRITE_BUFFER = 32 * MIB
BLOCK_CACHE = 64 * MIB
# A reader that opens while the writer replaces a file sees that file missing, and has to look again.
READER_ATTEMPTS = 20
READER_PAUSE = 0.05
# rocksdict writes this file at every opening, even a read-only one.
_BINDING_CONFIG = "rocksdict-config.json"


class StorageError(SockwatchError):
    """The disk refused a read or a write. What was committed before it is intact."""


class RocksStore:
    """A `Store` that holds writes in memory until `commit` puts them on disk in one atomic batch.

    A read-only store takes no lock, and sees the last commit made before it was opened.
    """

    def __init__(self, path: Path | str, *, read_only: bool = False) -> None:
        self.path = Path(path)
        self.read_only = read_only
        self.buffered_bytes = 0  # put since the last commit, overwritten values included
        self._changes: dict[bytes, bytes | None] = {}
        with self._explained("open"):
            self._db = _open_reader(self.path) if read_only else _open(self.path)

    def get(self, key: bytes) -> bytes | None:
        if key in self._changes:
            return self._changes[key]
        try:
            value: bytes | None = self._db.get(key)
        except Exception as error:
            raise self._failure("read", error) from error
        return value

    def put(self, key: bytes, value: bytes) -> None:
        self._changes[key] = value
        self.buffered_bytes += len(key) + len(value)

    def delete(self, key: bytes) -> None:
        self._changes[key] = None

    def scan(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        """The entries as they stand at the first step; the caller may write while it iterates."""
        changed = {key: value for key, value in self._changes.items() if key.startswith(prefix)}
        stored = (entry for entry in self._stored(prefix) if entry[0] not in changed)
        yield from heapq.merge(stored, sorted((k, v) for k, v in changed.items() if v is not None))

    def changes(self) -> Mapping[bytes, bytes | None]:
        """The writes since the last commit. None stands for a deletion."""
        return self._changes

    def commit(self, *, sync: bool = True) -> None:
        """Write the changes. Without `sync` they survive a killed process, but not a power cut."""
        if not self._changes:
            return
        batch = rocksdict.WriteBatch(raw_mode=True)
        for key, value in self._changes.items():
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        options = rocksdict.WriteOptions()
        options.sync = sync
        with self._explained("write"):
            self._db.write(batch, options)
        self.rollback()

    def rollback(self) -> None:
        """Forget the writes since the last commit."""
        self._changes = {}
        self.buffered_bytes = 0

    def flush(self) -> None:
        """Move what is committed from the log into table files, and wait for that."""
        with self._explained("write"):
            self._db.flush()

    def purge(self) -> None:
        """Rewrite every file, so that committed deletions and overwritten values leave the disk."""
        options = rocksdict.CompactOptions()
        options.set_bottommost_level_compaction(rocksdict.BottommostLevelCompaction.force_optimized())
        with self._explained("compact"):
            self._db.flush()
            self._db.compact_range(None, None, options)

    def size(self) -> int:
        """Bytes in table files and write buffers."""
        properties = ("rocksdb.total-sst-files-size", "rocksdb.cur-size-all-mem-tables")
        return sum(self._db.property_int_value(name) or 0 for name in properties)

    def close(self) -> None:
        """Close the database. Writes that were not committed are dropped."""
        self.rollback()
        # Closing flushes the write buffer, which fails on a full disk; the log still holds every commit.
        with suppress(Exception):
            self._db.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _stored(self, prefix: bytes) -> Iterator[tuple[bytes, bytes]]:
        cursor = self._db.iter()
        cursor.seek(prefix)
        while cursor.valid() and (key := cursor.key()).startswith(prefix):
            yield key, cursor.value()
            cursor.next()
        with self._explained("read"):
            cursor.status()

    @contextmanager
    def _explained(self, action: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises nothing more specific
            raise self._failure(action, error) from error

    def _failure(self, action: str, error: Exception) -> StorageError:
        if "No space left" in str(error):
            return StorageError(f"the disk that holds {self.path} is full; free some space and run again")
        return StorageError(f"cannot {action} the state in {self.path}: {error}")


def _open(path: Path | str, access: rocksdict.AccessType | None = None) -> rocksdict.Rdict:
    options = _options()
    # Unless the column family is named, rocksdict reopens it with its stored options and a cache of 8 MB.
    return rocksdict.Rdict(
        str(path), options, {"default": options}, access or rocksdict.AccessType.read_write()
    )


def _options() -> rocksdict.Options:
    tables = rocksdict.BlockBasedOptions()
    tables.set_block_cache(rocksdict.Cache(BLOCK_CACHE))
    # A large file's filter does not fit a shard of the cache, and each look-up would read it from the disk.
    tables.set_cache_index_and_filter_blocks(False)
    tables.set_bloom_filter(10, False)  # RocksDB's usual 10 bits a key: 1% false positives
    options = rocksdict.Options(raw_mode=True)  # raw: rocksdict would otherwise unpickle values
    options.set_block_based_table_factory(tables)
    options.set_write_buffer_size(WRITE_BUFFER)
    options.set_compression_type(rocksdict.DBCompressionType.lz4())
    options.set_keep_log_file_num(2)
    # With every file open, a reader is not hurt when the writer later deletes one.
    options.set_max_open_files(-1)
    return options


def _open_reader(path: Path) -> rocksdict.Rdict:
    for _ in range(READER_ATTEMPTS - 1):
        with suppress(Exception):
            return _read_only(path)
        time.sleep(READER_PAUSE)
    return _read_only(path)


def _read_only(path: Path) -> rocksdict.Rdict:
    """Where nothing may be written, it opens a folder of links, which can go once the files are open."""
    access, written = rocksdict.AccessType.read_only(), path / _BINDING_CONFIG
    if not path.is_dir() or os.access(written if written.exists() else path, os.W_OK):
        return _open(path, access)
    with TemporaryDirectory(prefix="sockwatch-") as links:
        for file in path.absolute().iterdir():
            if file.name != _BINDING_CONFIG:
                Path(links, file.name).symlink_to(file)
        return _open(links, access)
