"""Ids for events that have none, or whose id is unique only within a channel. Events come in time order."""

import re
from collections import Counter
from hashlib import blake2b

import msgspec
from msgspec.structs import replace

from detectors.event import Event

SHORT_ID = 12  # characters; a longer id is a UUID, a snowflake or the like, and unique everywhere
REMEMBERED_IDS = 500_000
_SIMULTANEOUS = 1_000_000  # events of one timestamp that are told from one another's copies
_MARK = 2**32 - 1
_MADE = re.compile(r"[0-9a-f]{20}(-\d+)")
_encode = msgspec.msgpack.Encoder().encode


def _digest(encoded: bytes) -> str:
    return blake2b(encoded, digest_size=10).hexdigest()


def _without_votes(event: Event) -> str:
    return _digest(_encode(replace(event, id=None, votes=None, identifiers=None)))


def unscored_id(event: Event) -> str | None:
    """For a post whose id was made from its content: the id that it has whatever its votes.

    Votes move between two exports, and are in the id because stored states have it so.
    """
    made = _MADE.fullmatch(event.id) if event.votes is not None and event.text and event.id else None
    return _without_votes(event) + made[1] if made else None


class ContentIds:
    """An event that is in several files counts as often as the file that has it most often."""

    def __init__(self) -> None:
        self.overlap = 0  # events left out
        self._time: float | None = None
        self._in_file: Counter[tuple[str, int]] = Counter()
        self._given: Counter[str] = Counter()
        self._same: Counter[str] = Counter()

    def named(self, event: Event, encoded: bytes, file: int) -> Event | None:
        if event.time != self._time or len(self._in_file) >= _SIMULTANEOUS:
            self._time = event.time
            self._in_file.clear()
            self._given.clear()
            self._same.clear()
        # An id is stored, and a raw address could be guessed from a digest that has no key.
        name = _digest(_encode(replace(event, identifiers=None)) if event.identifiers else encoded)
        post = name if event.votes is None else _without_votes(event)
        occurrence = self._in_file.get((post, file), 0)
        self._in_file[post, file] = occurrence + 1
        if occurrence < self._given.get(post, 0):
            self.overlap += 1
            return None
        self._given[post] = occurrence + 1
        if post != name and not event.text:
            occurrence = self._same.get(name, 0)
            self._same[name] = occurrence + 1
        return replace(event, id=f"{name}-{occurrence}")


class TableIds:
    """Two of an account's rows with one id are one post if they agree in two of time, place and text."""

    def __init__(self) -> None:
        self.count = 0  # events that were given another id
        self._newer: dict[int, int] = {}
        self._older: dict[int, int] = {}

    def renamed(self, event: Event) -> Event | None:
        """None if the event keeps its id."""
        key = hash((event.domain, event.account, event.id))
        place = (event.kind, event.item, event.section)
        marks = (hash(event.time) & _MARK) << 64 | (hash(place) & _MARK) << 32 | hash(event.text) & _MARK
        first = self._newer.get(key) or self._older.get(key)
        if first is None:
            if 2 * len(self._newer) >= REMEMBERED_IDS:
                self._newer, self._older = {}, self._newer
            self._newer[key] = marks
            return None
        if sum(not (first ^ marks) >> shift & _MARK for shift in (0, 32, 64)) >= 2:
            return None
        self.count += 1
        return replace(event, id=f"{event.id}~{_digest(_encode((event.time, *place)))[:12]}")
