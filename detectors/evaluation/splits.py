"""The ways in which one real account becomes several of one person's.

Each `draw` takes the account's career and a source of unused names, and gives None if the career is too
small. Each `writer` names the account that makes an event: "" for the original, None for nobody.
"""

from bisect import bisect_right
from collections.abc import Iterator
from math import exp, log
from random import Random
from typing import Self

from msgspec import Struct

from detectors.evaluation.census import Career, Thread
from detectors.event import DAY, HOUR

# The least size of each side of a long-lived pair.
ACTIVE = 20
# Whole days, so that the hours of posting stay as they were.
PAUSE = 7 * DAY
# Most of Wikipedia's known socks make under ten edits, and half of its groups have three accounts or more.
_SOCK_SIZES = (1, 1, 2, 2, 3, 3, 4, 4, 5, 5, 6, 7, 8, 9, 12, 16)
_MOST_RETURNS = 6
_LEAST_BEFORE_BAN = 5
_ABSENCE = (6 * HOUR, 14 * DAY)
_RING_SIZES = (3, 7)
_RING_EVENTS = 15  # for each member, on average


class Evasion(Struct, frozen=True):
    """The account is banned at its `cut`-th event, and the rest follow a pause later from `second`."""

    second: str
    cut: int

    @classmethod
    def draw(cls, career: Career, names: Iterator[str], random: Random) -> Self | None:
        size = len(career.times)
        return cls(next(names), random.randint(ACTIVE, size - ACTIVE)) if size >= 2 * ACTIVE else None

    @property
    def later(self) -> tuple[str, ...]:
        return (self.second,)

    @property
    def banned_after(self) -> tuple[int, ...]:
        return (self.cut,)

    def writer(self, number: int, thread: Thread) -> str | None:
        return "" if number < self.cut else self.second


class Serial(Struct, frozen=True):
    """The account is banned at its `cut`-th event. Each later one makes a few events, and is banned in turn.

    Events between a ban and the return, and after the last ban, are left out. Times stay as they were.
    """

    cut: int
    returns: dict[str, tuple[int, int]]  # each account's slice of the events

    @classmethod
    def draw(cls, career: Career, names: Iterator[str], random: Random) -> Self | None:
        times = career.times
        if len(times) < 2 * _LEAST_BEFORE_BAN:
            return None
        cut = end = random.randint(_LEAST_BEFORE_BAN, len(times) - max(_LEAST_BEFORE_BAN, len(times) // 4))
        returns = {}
        for _ in range(random.randint(1, _MOST_RETURNS)):
            start = bisect_right(times, times[end - 1] + log_uniform(random, *_ABSENCE))
            if start < len(times):
                end = min(start + random.choice(_SOCK_SIZES), len(times))
                returns[next(names)] = start, end
        return cls(cut, returns) if returns else None

    @property
    def later(self) -> tuple[str, ...]:
        return tuple(self.returns)

    @property
    def banned_after(self) -> tuple[int, ...]:
        return (self.cut, *(end for _, end in self.returns.values()))

    def writer(self, number: int, thread: Thread) -> str | None:
        if number < self.cut:
            return ""
        return next((name for name, (start, end) in self.returns.items() if start <= number < end), None)


class _ByThread(Struct, frozen=True):
    """The account's events in these threads come from other accounts. Its first thread stays its own."""

    threads: dict[Thread, str]

    @property
    def later(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.threads.values()))

    @property
    def banned_after(self) -> tuple[int, ...]:
        return ()

    def writer(self, number: int, thread: Thread) -> str | None:
        return self.threads.get(thread, "")


class Puppet(_ByThread, frozen=True):
    """One more account, with about half the events."""

    @classmethod
    def draw(cls, career: Career, names: Iterator[str], random: Random) -> Self | None:
        first, *others = career.threads
        random.shuffle(others)
        kept, moved, taken = career.threads[first], 0, []
        for thread in others:
            if moved < kept:
                moved += career.threads[thread]
                taken.append(thread)
            else:
                kept += career.threads[thread]
        return cls(dict.fromkeys(taken, next(names))) if min(kept, moved) >= ACTIVE else None


class Ring(_ByThread, frozen=True):
    """Three to seven accounts at once, of unequal sizes."""

    @classmethod
    def draw(cls, career: Career, names: Iterator[str], random: Random) -> Self | None:
        fewest, most = _RING_SIZES[0], min(_RING_SIZES[1], len(career.times) // _RING_EVENTS)
        if most < fewest:
            return None
        members = ["", *(next(names) for _ in range(random.randint(fewest, most) - 1))]
        _, *others = career.threads
        dealt = random.choices(members, [random.uniform(1, 4) for _ in members], k=len(others))
        ring = cls({thread: name for thread, name in zip(others, dealt, strict=True) if name})
        return ring if len(ring.later) >= fewest - 1 else None


Split = Evasion | Serial | Puppet | Ring


def log_uniform(random: Random, low: float, high: float) -> float:
    return exp(random.uniform(log(low), log(high)))
