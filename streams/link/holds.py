"""Links that wait to be named.

Whether a link is a ban evasion depends on the older account's bans, and the partition that reads that
account may be far behind in event time. So a link waits until that partition has read up to the link's
time, or has nothing more to read. On one partition of events in order, nothing waits.
"""

from msgspec import Struct

from detectors.alert import stable_id
from state.codec import decode, encode
from state.store import Store, key
from streams.cases.casebook import Finding

_TABLE = "l.held"


class Held(Struct, frozen=True):
    domain: str
    finding: Finding
    source: int
    until: float


class Holds:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._held = {stored: decode(value, Held) for stored, value in store.scan(key(_TABLE))}
        self._reached: dict[int, float] = {}

    def has(self, domain: str, accounts: tuple[str, ...]) -> bool:
        return bool(self._held) and _key(domain, accounts) in self._held

    def hold(self, held: Held) -> bool:
        """Keep the link back, unless its source has read far enough."""
        if self._reached.get(held.source, float("-inf")) >= held.until:
            return False
        stored = _key(held.domain, held.finding.accounts)
        self._held[stored] = held
        self._store.put(stored, encode(held))
        return True

    def reach(self, source: int, time: float) -> None:
        self._reached[source] = time

    def ready(self, source: int, caught_up: bool) -> list[Held]:
        """The links that the source no longer holds up, in the order in which they were found."""
        reached = float("inf") if caught_up else self._reached[source]
        ready = [held for held in self._held.values() if held.source == source and held.until <= reached]
        return sorted(ready, key=lambda held: (held.finding.time, held.finding.accounts))

    def drop(self, held: Held) -> None:
        stored = _key(held.domain, held.finding.accounts)
        del self._held[stored]
        self._store.delete(stored)

    def erase(self, domain: str, account: str) -> None:
        for held in list(self._held.values()):
            if held.domain == domain and account in held.finding.accounts:
                self.drop(held)


def _key(domain: str, accounts: tuple[str, ...]) -> bytes:
    return key(_TABLE, stable_id(domain, *sorted(accounts)))
