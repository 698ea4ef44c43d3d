"""Who is in a log, and when and where each account was active."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Iterable
from math import inf
from typing import NamedTuple

from detectors.event import ACTIVITY, DAY, Event

Thread = str | int
# An account with this many events has a style to speak of.
ESTABLISHED = 10


class Who(NamedTuple):
    domain: str
    account: str


class Career:
    """One account's posts and edits. It has none if it only signed up."""

    __slots__ = ("bot", "joined", "moderated", "threads", "times")

    def __init__(self) -> None:
        self.times = array("d")
        self.threads: Counter[Thread] = Counter()
        self.joined = inf  # its sign-up or its first post or edit
        self.bot = False
        self.moderated = False  # it has a ban, an unban, a verdict or an erasure


Census = dict[Who, Career]


def thread_of(event: Event) -> Thread:
    """Where a log names no items, a day stands in for a thread."""
    return int(event.time // DAY) if event.item is None else event.item


def take_census(events: Iterable[Event]) -> Census:
    """Of events in time order. Accounts with no post, edit or sign-up are left out."""
    careers: defaultdict[tuple[str, str], Career] = defaultdict(Career)
    for event in events:
        career = careers[event.domain, event.account]
        if event.kind in ACTIVITY or event.kind == "register":
            career.joined = min(career.joined, event.time)
        if event.kind in ACTIVITY:
            career.times.append(event.time)
            career.threads[thread_of(event)] += 1
        elif event.kind not in ("register", "profile"):
            career.moderated = True
        if event.bot is not None:
            career.bot = event.bot
    return {Who(*key): career for key, career in careers.items() if career.joined < inf}


def comparable(census: Census, min_events: int) -> dict[str, list[Who]]:
    """By domain, the accounts with `min_events` events that are no bots, oldest first."""
    domains = defaultdict(list)
    for who, career in sorted(census.items(), key=lambda item: (item[1].joined, item[0])):
        if len(career.times) >= min_events and not career.bot:
            domains[who.domain].append(who)
    return dict(domains)
