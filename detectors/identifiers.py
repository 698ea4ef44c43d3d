"""An account's hashed identifiers. No order here comes from a digest, so no result depends on the key."""

import re
from collections.abc import Iterator, Sequence

from detectors.event import Event
from detectors.snapshot import Identifier

MAX_IDENTIFIERS = 128

_PREFIX = "keyed:"
HASHED = re.compile(_PREFIX + "[0-7][0-9a-f]{15}")


def written(digest: int) -> str:
    """A digest as an event carries it."""
    return f"{_PREFIX}{digest:016x}"


def digests(event: Event) -> Iterator[tuple[str, int]]:
    """The kind and digest of each hashed value. A value that is still raw is never taken."""
    for kind, values in (event.identifiers or {}).items():
        for value in values:
            if HASHED.fullmatch(value):
                yield kind, int(value.removeprefix(_PREFIX), 16)


def add_identifiers(known: Sequence[Identifier], events: Sequence[Event]) -> list[Identifier]:
    table = {(used.kind, used.digest): used for used in known}
    for event in events:
        time = event.time
        for name in digests(event):
            old = table.get(name)
            table[name] = (
                Identifier(*name, min(old.first, time), max(old.last, time), old.count + 1)
                if old
                else Identifier(*name, time, time, 1)
            )
    return list(table.values())


def capped(identifiers: Sequence[Identifier]) -> tuple[Identifier, ...]:
    """The most recently used of each kind in turn, so that changing addresses never push out an e-mail."""
    if len(identifiers) <= MAX_IDENTIFIERS:
        return tuple(identifiers)
    seen: dict[str, int] = {}
    turns: list[tuple[int, int, int]] = []
    for place in sorted(range(len(identifiers)), key=lambda at: (-identifiers[at].last, -at)):
        kind = identifiers[place].kind
        seen[kind] = seen.get(kind, 0) + 1
        turns.append((seen[kind], len(turns), place))
    return tuple(identifiers[at] for at in sorted(place for *_, place in sorted(turns)[:MAX_IDENTIFIERS]))
