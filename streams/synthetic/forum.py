"""The synthetic forum's events, in time order."""

from collections import deque
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from random import Random

import numpy as np
from msgspec import Struct

from detectors.event import DAY, DEFAULT_DOMAIN, HOUR, Event
from streams.synthetic.cast import Cast, Member, Truth
from streams.synthetic.phrases import phrases
from streams.synthetic.writer import Writer, pick

OPENED = datetime(2024, 1, 1, tzinfo=UTC).timestamp()
NEW_THREAD = 0.12  # the share of posts that open one, so a thread has about eight
OFF_TOPIC = 0.15  # the share of posts outside the writer's three sections
ACCOUNTS_A_THREAD = 50  # a section has one open thread for this many accounts, and at least four
POSTS_A_VISIT = (1, 1, 1, 2, 2, 3)
# In the timetable, what stands in place of a writer's number.
_REGISTER, _BAN = -1, -2


class Community(Struct, frozen=True):
    events: list[Event]
    truth: Truth


def community(
    seed: int = 0,
    accounts: int = 300,
    domains: int | Sequence[str] = 1,
    median_posts: int = 20,
    serial: float = 0.0,
) -> Community:
    """A year of a forum. `accounts` are shared evenly among `domains`, a number of them or their names.

    For a share `serial` of the accounts, at most 0.1, someone evades ban after ban under short-lived ones.

    >>> forum = community(accounts=40)
    >>> len({event.account for event in forum.events}), len(forum.truth.links())
    (40, 2)
    """
    events, truth = stream(seed, accounts, domains, median_posts, serial)
    return Community(list(events), truth)


def stream(
    seed: int = 0,
    accounts: int = 300,
    domains: int | Sequence[str] = 1,
    median_posts: int = 20,
    serial: float = 0.0,
) -> tuple[Iterator[Event], Truth]:
    """The same community, with each event written only when it is asked for."""
    if isinstance(domains, int):
        domains = [DEFAULT_DOMAIN] if domains == 1 else [f"forum-{n + 1}" for n in range(domains)]
    if not 0 < len(domains) <= accounts:
        raise ValueError("a community needs a domain, and an account for each domain")
    cast = Cast(seed, median_posts)
    for number, domain in enumerate(domains):
        cast.populate(domain, len(range(number, accounts, len(domains))), serial)
    forum = _Forum(seed, open_threads=max(4, accounts // len(domains) // ACCOUNTS_A_THREAD))
    return forum.events(cast.members), cast.truth()


def _timetable(members: Sequence[Member], random: Random) -> Iterator[tuple[float, int, int]]:
    """(time, member, which of its people) for every event, in time order. It takes 24 bytes an event."""
    rows = np.empty(
        sum(1 + member.posts + member.banned for member in members),
        [("time", "f8"), ("member", "i4"), ("person", "i4")],
    )
    filled = 0
    for number, member in enumerate(members):
        own = [(OPENED + int(time), number, person) for time, person in _moments(member, random)]
        rows[filled : filled + len(own)] = own
        filled += len(own)
    order = np.argsort(rows["time"], kind="stable")
    for block in np.array_split(order, 1 + len(order) // 10_000):
        yield from rows[block].tolist()


def _moments(member: Member, random: Random) -> Iterator[tuple[float, int]]:
    chance = random.random
    yield (member.start + chance()) * DAY, _REGISTER
    left = member.posts
    while left:
        # Interest fades, so early days are busier. The first visit is on the day after signing up.
        elapsed = 0 if left == member.posts else int(chance() ** 1.4 * (member.end - member.start - 2))
        who = int(chance() * len(member.people))
        hour = random.gauss(member.people[who].hour, member.people[who].spread) % 24 if member.people else 6
        time = (member.start + 1 + elapsed) * DAY + hour * HOUR
        for _ in range(min(left, pick(POSTS_A_VISIT, chance()))):
            yield time, who
            time += 120 + 1200 * chance()
            left -= 1
    if member.banned:
        yield (member.end + chance()) * DAY, _BAN


class _Thread(Struct, gc=False):
    name: str
    subject: str
    last_account: str | None = None
    last_words: str = ""


class _Forum:
    def __init__(self, seed: int, open_threads: int) -> None:
        self._random = Random(f"forum {seed}")
        self._seed = seed
        self._open_threads = open_threads
        self._threads: dict[tuple[str, str], deque[_Thread]] = {}
        self._threads_opened = 0
        self._sections = list(phrases().topics)

    def events(self, members: Sequence[Member]) -> Iterator[Event]:
        book = phrases()
        writers: dict[int, list[Writer]] = {}  # of the members who have posts left to write
        left = [member.posts for member in members]
        for serial, (time, number, who) in enumerate(_timetable(members, self._random)):
            member, event_id = members[number], f"synthetic-{self._seed}-{serial}"
            name, domain = member.name, member.domain
            if who == _REGISTER:
                writers[number] = [Writer(person.seed, disguise=member.disguise) for person in member.people]
                yield Event(
                    name, time, event_id, "register", domain, name=name, bot=not member.people or None
                )
            elif who == _BAN:
                yield Event(name, time, event_id, "ban", domain, reason=self._random.choice(book.ban_reasons))
            elif not member.people:
                yield Event(name, time, event_id, "post", domain, book.notice, "rules", "notices", bot=True)
            else:
                yield self._post(member, writers[number][who], time, event_id)
                left[number] -= 1
                if not left[number]:
                    del writers[number]

    def _post(self, member: Member, writer: Writer, time: float, event_id: str) -> Event:
        chance = self._random.random
        section = (
            pick(self._sections, chance()) if chance() < OFF_TOPIC else pick(writer.sections, chance() ** 2)
        )
        thread = self._thread(member.domain, section)
        text = words = writer.write(self._random, section, thread.subject)
        reply_to = None if thread.last_account == member.name else thread.last_account
        if reply_to and chance() < writer.quote_rate:
            quoted = thread.last_words.partition("\n")[0]
            quote = f"[quote={reply_to}]{quoted}[/quote]" if writer.quotes_in_tags else f"> {quoted}"
            text = f"{quote}\n\n{words}"
        thread.last_account, thread.last_words = member.name, words
        return Event(member.name, time, event_id, "post", member.domain, text, thread.name, section, reply_to)

    def _thread(self, domain: str, section: str) -> _Thread:
        chance = self._random.random
        threads = self._threads.setdefault((domain, section), deque(maxlen=self._open_threads))
        if threads and chance() >= NEW_THREAD:
            return pick(threads, chance())
        subject = pick(phrases().topics[section]["thing"], chance())
        self._threads_opened += 1
        threads.append(_Thread(f"{subject.replace(' ', '-')}-{self._threads_opened}", subject))
        return threads[-1]
