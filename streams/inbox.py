"""Verdicts and erasures on their way into a state directory, which only its lock's holder may write to."""

import os
import time
from collections.abc import Iterable, Sequence
from math import inf
from pathlib import Path

from msgspec import DecodeError, structs

from detectors.errors import SockwatchError
from detectors.event import Event
from state.codec import decode, encode

TICK = 0.001  # between events made together, so that a replay keeps their order
MAX_WAITING = 1_000


class Inbox:
    """One file for each submission. The writer deletes it after its commit; a repeat counts once, by id."""

    def __init__(self, directory: Path) -> None:
        self._folder = directory / "inbox"
        self._latest = -inf

    def add(self, events: Sequence[Event]) -> Path:
        if len(self.waiting()) >= MAX_WAITING:
            raise SockwatchError(f"{MAX_WAITING:,} submissions already wait in {self._folder}")
        draft = self._folder / f"{time.time_ns():020}-{os.getpid()}.new"
        try:
            self._folder.mkdir(exist_ok=True)
            with draft.open("wb") as file:
                file.write(encode(events))
                file.flush()
                os.fsync(file.fileno())
            return draft.replace(draft.with_suffix(".events"))
        except OSError as error:
            raise SockwatchError(f"cannot write to {self._folder.parent}: {error.strerror}") from error

    def waiting(self) -> list[Path]:
        """Oldest first."""
        return sorted(self._folder.glob("*.events"))

    def events(self, files: Iterable[Path], after: float) -> list[Event]:
        """A verdict is dated after the stream's last event, which may have moved on since it was given."""
        events = [event for file in files for event in _read(file)]
        for place, event in enumerate(events):
            if event.kind == "verdict":
                self._latest = max(event.time, after + TICK, self._latest + TICK)
                events[place] = structs.replace(event, time=self._latest)
        return events


def _read(file: Path) -> list[Event]:
    try:
        return decode(file.read_bytes(), list[Event])
    except FileNotFoundError:  # withdrawn
        return []
    except DecodeError as error:
        raise SockwatchError(f"{file} is damaged ({error}); delete it and give the verdict again") from None
