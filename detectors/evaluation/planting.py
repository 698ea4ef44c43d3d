"""Plants known cases in a log by splitting and merging its accounts."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import count, cycle
from random import Random

from msgspec import Struct
from msgspec.structs import replace

from detectors.alert import stable_id
from detectors.evaluation.census import ESTABLISHED, Census, Who, thread_of
from detectors.evaluation.disguises import Disguise
from detectors.evaluation.splits import ACTIVE, PAUSE, Evasion, Puppet, Serial, Split
from detectors.event import ACTIVITY, Event

# Two such accounts make 60 posts, the size from which shared accounts are measured.
MERGED_EVENTS = 30
# The rest of a domain's large accounts stay whole, as rivals and as writers to merge.
_MOST_SPLIT = 2 / 3
_BAN_DELAY = 60.0


class Mix(Struct, frozen=True):
    """What to plant. The kinds take turns, so one that is listed twice is planted twice as often."""

    kinds: tuple[type[Split], ...] = (Evasion, Puppet, Serial)
    disguised: float = 0.0  # the share of cases whose later accounts hide
    # The share of the other accounts that are banned after their last event, and never return. Without
    # them a ban would give a case away. None is the share that is planted.
    banned: float | None = None
    merged: bool = True  # plant shared accounts too


class Plan(Struct, frozen=True):
    splits: dict[Who, Split] = {}
    merges: dict[Who, str] = {}  # each of these writes from the account named
    disguises: dict[Who, Disguise] = {}
    bans: dict[Who, int] = {}  # accounts that never return, with their count of events

    def groups(self) -> list[tuple[Who, ...]]:
        """Each person's accounts, in the order in which they appear."""
        return [(who, *(Who(who.domain, name) for name in s.later)) for who, s in self.splits.items()]

    def owners(self) -> dict[Who, Who]:
        """The original of each later account."""
        return {who: first for first, *later in self.groups() for who in later}

    def shared(self) -> list[Who]:
        return [Who(who.domain, host) for who, host in self.merges.items()]

    def planted(self) -> set[Who]:
        return {who for group in self.groups() for who in group} | set(self.shared())

    def apply(self, events: Iterable[Event]) -> Iterator[Event]:
        """The events with the cases in them, still in time order."""
        seen: Counter[Who] = Counter()
        waiting: list[tuple[float, int, Event]] = []
        order, random = count(), Random(0)
        for event in events:
            who = Who(event.domain, event.account)
            if event.kind in ACTIVITY:
                made = self._planted(who, event, seen[who], random)
                seen[who] += 1
            else:
                made = [] if who in self.merges else [event]
            for new in made:
                heappush(waiting, (new.time, next(order), new))
            while waiting and waiting[0][0] <= event.time:
                yield heappop(waiting)[2]
        while waiting:
            yield heappop(waiting)[2]

    def _planted(self, who: Who, event: Event, number: int, random: Random) -> list[Event]:
        """What becomes of an account's post or edit, counted from 0."""
        if who in self.merges:
            return [_moved(event, self.merges[who])]
        if (split := self.splits.get(who)) is None:
            return [event, _ban(event)] if self.bans.get(who) == number + 1 else [event]
        writer = split.writer(number, thread_of(event))
        if writer is None:
            return []
        if writer:
            event = replace(_moved(event, writer), time=event.time + PAUSE * isinstance(split, Evasion))
            if disguise := self.disguises.get(who):
                text = disguise.rewrite(event.text, random)
                event = replace(event, text=text, time=event.time + disguise.shift)
        return [event, _ban(event)] if number + 1 in split.banned_after else [event]


def plan(
    census: Census, domains: Iterable[list[Who]], share: float, seed: int, mix: Mix | None = None
) -> Plan:
    """Give `share` of each domain's established accounts more accounts, as far as it has ones large enough.

    Then the same share of the large accounts left is merged in pairs. Accounts that a moderator has dealt
    with are left alone.
    """
    random, planned, mix = Random(seed), Plan(), mix or Mix()
    for accounts in domains:
        sizes = {who: len(census[who].times) for who in accounts}
        free = [who for who in accounts if sizes[who] and not census[who].moderated]
        random.shuffle(free)
        wanted = max(round(share * sum(size >= ESTABLISHED for size in sizes.values())), 1)
        splits = _splits(census, free, wanted, mix.kinds, random) if mix.kinds else {}
        planned.splits.update(splits)
        planned.disguises.update(
            {w: Disguise.draw(random) for w in splits if random.random() < mix.disguised}
        )
        rest = [who for who in free if who not in splits and sizes[who] >= MERGED_EVENTS]
        merged = rest[: 2 * max(round(share * len(rest) / 2), 1) * mix.merged]
        planned.merges.update({guest: host.account for host, guest in zip(*[iter(merged)] * 2, strict=False)})
        banned, taken = share if mix.banned is None else mix.banned, {*splits, *merged}
        planned.bans.update({w: sizes[w] for w in free if w not in taken and random.random() < banned})
    return planned


def _splits(
    census: Census, free: list[Who], wanted: int, kinds: Sequence[type[Split]], random: Random
) -> dict[Who, Split]:
    """Each kind in turn takes the next account that suits it, until none does."""
    large = [who for who in free if len(census[who].times) >= 2 * ACTIVE]
    spared = set(large[max(round(_MOST_SPLIT * len(large)), 1) :])
    usable = [who for who in free if who not in spared and len(census[who].times) >= ESTABLISHED]
    queues = {kind: iter(usable) for kind in kinds}
    found: dict[Who, Split] = {}
    for kind in cycle(kinds):
        if len(found) >= wanted or not queues:
            break
        for who in queues.get(kind, ()):
            if who not in found and (split := kind.draw(census[who], _unused_names(who, census), random)):
                found[who] = split
                break
        else:
            queues.pop(kind, None)
    return found


def _moved(event: Event, account: str) -> Event:
    """Without what would give the answer away."""
    return replace(event, account=account, name=None, registered_at=None, identifiers=None, alias=None)


def _ban(last: Event) -> Event:
    name = stable_id("ban", last.domain, last.account)
    return Event(last.account, last.time + _BAN_DELAY, name, "ban", last.domain)


def _unused_names(who: Who, census: Census) -> Iterator[str]:
    names = (stable_id(*who, str(attempt)) for attempt in count())
    return (name for name in names if Who(who.domain, name) not in census)
