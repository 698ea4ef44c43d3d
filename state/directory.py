"""A state directory: whose it is, which format it has, and who may write to it."""

import fcntl
import os
from pathlib import Path
from typing import Self

from msgspec import DecodeError, Struct, json

from detectors.errors import SockwatchError

# Raise it whenever a stored record or key changes in a way that the release before cannot read.
# Format 2 adds tables and fields, which each stage fills in when it first opens format 1 to write.
FORMAT = 2

MARKER = "sockwatch.json"
LOCK = "sockwatch.lock"
_DRAFT = f"{MARKER}.new"
# What a new volume, a file browser or a start that was killed leaves in a directory that is still empty.
_HARMLESS = {LOCK, _DRAFT, "lost+found", ".DS_Store", ".gitkeep"}


class InUse(SockwatchError):
    """Another process writes to the directory."""


class Marker(Struct, frozen=True):
    format: int
    runner: str = "embedded"


class StateDirectory:
    """Opens a state directory, creating and locking it unless `read_only`.

    `runner` names the layout inside ("embedded" or "worker"): one runner must not write to the other's.
    A reader may open either, and finds which it is in `runner`.
    """

    def __init__(self, path: Path | str, *, read_only: bool = False, runner: str = "embedded") -> None:
        self.path = Path(path)
        self.runner = runner
        self._lock: int | None = None
        try:
            if read_only:
                self.runner = self._marker().runner
            else:
                self._claim()
        except OSError as error:
            self.close()
            raise SockwatchError(f"cannot use {self.path} for state: {error.strerror}") from error
        except SockwatchError:
            self.close()
            raise

    @property
    def database(self) -> Path:
        """Where the embedded runner keeps its RocksDB."""
        return self.path / "db"

    def close(self) -> None:
        if self._lock is not None:
            os.close(self._lock)
            self._lock = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _claim(self) -> None:
        if self.path.exists() and not self.path.is_dir():
            raise SockwatchError(f"{self.path} is a file; state needs a directory")
        # State holds people's posts, so other users of the machine get no access by default.
        self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
        names = {entry.name for entry in self.path.iterdir()}
        if MARKER not in names and names - _HARMLESS:
            raise SockwatchError(
                f"{self.path} is not a Sockwatch state directory, and is not empty; name a new or empty one"
            )
        self._take_lock()
        if not (self.path / MARKER).exists():
            self._write_marker()
        marker = self._marker()
        if marker.runner != self.runner:
            raise SockwatchError(
                f"{self.path} holds {marker.runner} state, which cannot be used as {self.runner} state; "
                "name another directory"
            )
        if marker.format < FORMAT:  # before the first write, so that an older release never misreads one
            self._write_marker()

    def _take_lock(self) -> None:
        self._lock = os.open(self.path / LOCK, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            # The kernel releases the lock when its holder dies, so none is ever stale.
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            holder = os.read(self._lock, 20).decode(errors="replace").strip() or "unknown"
            raise InUse(
                f"{self.path} is in use by another Sockwatch process (pid {holder}); "
                "stop it, or name another directory"
            ) from None
        os.ftruncate(self._lock, 0)
        os.write(self._lock, b"%d\n" % os.getpid())

    def _write_marker(self) -> None:
        with (self.path / _DRAFT).open("wb") as draft:
            draft.write(json.encode(Marker(FORMAT, self.runner)) + b"\n")
            draft.flush()
            os.fsync(draft.fileno())
        (self.path / _DRAFT).replace(self.path / MARKER)

    def _marker(self) -> Marker:
        if not (self.path / MARKER).is_file():
            problem = "is not a Sockwatch state directory" if self.path.exists() else "does not exist"
            raise SockwatchError(f"{self.path} {problem}; make one with `sockwatch replay FILE --state DIR`")
        try:
            marker = json.decode((self.path / MARKER).read_bytes(), type=Marker)
        except DecodeError as error:
            raise SockwatchError(f"{self.path / MARKER} is damaged: {error}") from error
        if marker.format > FORMAT:
            raise SockwatchError(
                f"{self.path} has state format {marker.format}, and this Sockwatch reads up to {FORMAT}; "
                "upgrade Sockwatch"
            )
        return marker
