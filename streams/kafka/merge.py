"""Merges a worker's input partitions by event time, so that accounts meet in the order a replay gives them.

Kafka hands over a backlog a megabyte of one partition at a time, which can be months of events. Each
partition's own order is kept.
"""

import time
from collections import deque
from collections.abc import Collection, Iterator
from heapq import heapify, heappop, heapreplace
from math import inf

from confluent_kafka import Message
from msgspec import Struct

from detectors.event import Event
from streams.formats.limits import MIB
from streams.messages import Reject

Place = tuple[str, int]  # a topic and a partition

# Of records that wait, over all inputs. An input with over its share is not read until half of that is gone.
WAITING_BYTES, LEAST_SHARE = 32 * MIB, 2 * MIB
# An input that has more, and gives none (its leader is down, or a transaction is open), is awaited this long.
PATIENCE_SECONDS = 2.0
_RECORD_OVERHEAD = 200


class Read(Struct, frozen=True, gc=False):
    """A record, and what it holds."""

    message: Message
    content: list[Event] | Reject
    time: float
    size: int


class _Input:
    def __init__(self) -> None:
        self.waiting: deque[Read] = deque()
        self.size = 0
        self.awaited_since: float | None = None

    def turn(self) -> float:
        """The earlier of the first two times, so that one event with a wrong date holds up no others."""
        waiting = self.waiting
        return min(waiting[0].time, waiting[1].time) if len(waiting) > 1 else waiting[0].time


class Merge:
    def __init__(self, places: Collection[Place]) -> None:
        self._inputs = {place: _Input() for place in places}
        self._share = max(LEAST_SHARE, WAITING_BYTES // max(1, len(places)))
        self._full: set[Place] = set()

    def first(self, place: Place) -> Read | None:
        return next(iter(self._inputs[place].waiting), None)

    def add(self, place: Place, message: Message, content: list[Event] | Reject) -> None:
        when = -inf
        # A reviewer's event is dated by the wall clock, and says nothing of how far the stream has come.
        if isinstance(content, list) and content and content[0].kind not in ("verdict", "erase"):
            when = content[0].time
        read = Read(message, content, when, len(message) + _RECORD_OVERHEAD)
        one = self._inputs[place]
        one.waiting.append(read)
        one.size += read.size
        one.awaited_since = None

    def full(self) -> set[Place]:
        """The inputs that should not be read for now."""
        self._full = {
            place
            for place, one in self._inputs.items()
            if one.size > (self._share // 2 if place in self._full else self._share)
        }
        return self._full

    def take(self, unread: Collection[Place]) -> Iterator[tuple[Place, Read]]:
        """Oldest first, until the next may be in one of `unread`: the inputs of which Kafka holds more."""
        now, awaited = time.monotonic(), False
        for place, one in self._inputs.items():
            if place not in unread:
                one.awaited_since = None
            elif not one.waiting:
                one.awaited_since = one.awaited_since or now
                awaited |= now - one.awaited_since < PATIENCE_SECONDS
        turns = [] if awaited else [(one.turn(), place) for place, one in self._inputs.items() if one.waiting]
        heapify(turns)
        while turns:
            one = self._inputs[place := turns[0][1]]
            read = one.waiting.popleft()
            one.size -= read.size
            yield place, read
            if one.waiting:
                heapreplace(turns, (one.turn(), place))
            elif place in unread:
                return
            else:
                heappop(turns)
