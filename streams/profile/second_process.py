"""The profile stage in a process of its own, so that a replay folds on one core and links on another.

That process only reads the database. It answers each run of events with the stage's outcomes and writes, and
the runner commits those with the link stage's, so a crash of either process loses nothing that was committed.
"""

import gc
import os
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue
from typing import IO

from msgspec import Struct

from detectors.errors import SockwatchError
from detectors.event import Event
from detectors.settings import Settings
from state.codec import decode, encode
from state.rocks import RocksStore
from streams.messages import Reject, Update
from streams.meter import Meter, Tally
from streams.profile.stage import ProfileStage

_LENGTH_BYTES = 8
_GREETING = b"ready"


class _Open(Struct, tag=True):
    database: bytes  # a path, which need not be valid text
    settings: Settings


class _Run(Struct, tag=True):
    events: list[Event]


class Folded(Struct):
    """What the profile stage made of one run of events."""

    events: int = 0
    updates: list[Update] = []
    rejects: list[Reject] = []
    changes: dict[bytes, bytes | None] = {}  # None stands for a deletion
    tallies: list[tuple[Tally, str, int]] = []
    error: str | None = None


class SecondProcess:
    """Answers come in the order of the runs. The process ends when its input does, so with its parent."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._requests: SimpleQueue[bytes | None] = SimpleQueue()

    def start(self) -> None:
        """Its imports take a second, so call this early. A second call does nothing."""
        if self._process is not None:
            return
        with suppress(OSError):
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                env=os.environ | {"PYTHONPATH": os.pathsep.join(_import_path())},
                start_new_session=True,  # Ctrl-C is for the parent, which still needs the answers
            )
            _start_writer(self._requests, self._process.stdin)

    def is_ready(self) -> bool:
        """Wait for it, once. False where Python cannot start itself, as inside another program."""
        self.start()
        pipe = self._process.stdout if self._process else None
        return pipe is not None and pipe.read(len(_GREETING)) == _GREETING

    def open(self, store: RocksStore, config: Settings) -> None:
        """Begin from the store's last commit. Nothing may write to it before this returns."""
        store.flush()  # a reader that opens during a flush can miss the log that the flush deletes
        settings = Settings(**{name: getattr(config, name) for name in Settings.__struct_fields__})
        self._requests.put(encode(_Open(os.fsencode(store.path), settings)))
        self.receive()

    def send(self, events: Sequence[Event]) -> None:
        self._requests.put(encode(_Run(list(events))))

    def receive(self) -> Folded:
        assert self._process and self._process.stdout, "the process was started"
        answer = next(_messages(self._process.stdout), None)
        if answer is None:
            raise SockwatchError(
                f"the process that folds events ended with status {self._process.wait()}; run again to "
                "resume, with replay.processes = 1 if memory is short"
            )
        folded = decode(answer, Folded)
        if folded.error is not None:
            raise SockwatchError(folded.error)
        return folded

    def close(self) -> None:
        if process := self._process:
            self._process = None
            self._requests.put(None)
            process.kill()  # it holds nothing that could be lost
            process.wait()
            if process.stdout:
                process.stdout.close()


def _import_path() -> list[str]:
    """The parent's, after the folder from which it took these packages."""
    return [str(Path(__file__).parents[2]), *(str(Path(folder).absolute()) for folder in sys.path)]


def _start_writer(messages: SimpleQueue[bytes | None], pipe: IO[bytes] | None) -> None:
    """A pipe holds less than one message, so a thread waits on it while the process works."""
    assert pipe is not None

    def write() -> None:
        with suppress(BrokenPipeError), pipe:
            for message in iter(messages.get, None):
                pipe.write(len(message).to_bytes(_LENGTH_BYTES) + message)
                pipe.flush()

    threading.Thread(target=write, name="pipe", daemon=True).start()


def _messages(pipe: IO[bytes]) -> Iterator[bytes]:
    while length := int.from_bytes(pipe.read(_LENGTH_BYTES)):
        if len(message := pipe.read(length)) < length:
            return
        yield message


class _Overlay(RocksStore):
    """The database as it was when opened, under writes that stay in memory and are handed out once."""

    def __init__(self, path: str) -> None:
        super().__init__(path, read_only=True)
        self.unsent: dict[bytes, bytes | None] = {}

    def put(self, key: bytes, value: bytes) -> None:
        self._changes[key] = self.unsent[key] = value

    def delete(self, key: bytes) -> None:
        self._changes[key] = self.unsent[key] = None


class _Folder:
    def __init__(self, request: _Open) -> None:
        self.store, self._meter = _Overlay(os.fsdecode(request.database)), Meter()
        self._stage = ProfileStage(self.store, request.settings, self._meter)

    def fold(self, events: list[Event]) -> Folded:
        outcomes = [outcome for event in events for outcome in self._stage.apply(event)]
        self._stage.flush()
        changes, self.store.unsent = self.store.unsent, {}
        tallies = [(*name, count) for name, count in self._meter.tallies.items()]
        self._meter.tallies.clear()
        updates = [outcome for outcome in outcomes if isinstance(outcome, Update)]
        rejects = [outcome for outcome in outcomes if isinstance(outcome, Reject)]
        return Folded(len(events), updates, rejects, changes, tallies)


def serve() -> None:
    """The second process's whole life."""
    gc.set_threshold(200_000)  # the stage makes no cycles, and the collector would walk its whole cache
    answers: SimpleQueue[bytes | None] = SimpleQueue()
    os.write(1, _GREETING)
    _start_writer(answers, os.fdopen(os.dup(1), "wb"))
    os.dup2(2, 1)  # a stray print must not fall among the answers
    folder = None
    for message in _messages(sys.stdin.buffer):
        request: _Open | _Run = decode(message, _Open | _Run)  # type: ignore[arg-type]
        try:
            if isinstance(request, _Run):
                assert folder, "the database is opened first"
                answer = folder.fold(request.events)
            else:
                if folder:
                    folder.store.close()
                folder, answer = _Folder(request), Folded()
        except SockwatchError as error:
            answer = Folded(error=str(error))
        answers.put(encode(answer))
