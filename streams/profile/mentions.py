"""Finds the accounts whose records name another, so that an erasure need not read them all.

No key holds a name. An entry lasts as long as the mention does, so the account's own caps bound the index.
"""

from math import inf

from msgspec import structs

from detectors.event import Event
from detectors.mentions import named, notes, possible_names, without_name
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key
from streams.profile.account import Account, account_key

_NAMED = key("p.named")  # the digest of an id, then an account that names it
_NOTES = key("p.notes")  # the digest of a domain, then an account: its notes, in which any name may stand
_ERASED = key("p.erased")  # the digest of an erased id: the time of the erasure


class Mentions:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.any_erased = next(store.scan(_ERASED), None) is not None
        self._any_named = next(store.scan(_NAMED), None) is not None

    def add(self, account: Account, domain: str, name: str) -> None:
        self._any_named = True
        self._store.put(_NAMED + account_key(domain, name) + account.key, b"")

    def index(self, account: Account, snapshot: Snapshot) -> None:
        """Add all that an account holds."""
        for name in named(snapshot).union(event.reply_to for event in account.tail if event.reply_to):
            self.add(account, snapshot.domain, name)
        if written := notes(snapshot):
            self._store.put(_NOTES + account_key(snapshot.domain, "") + account.key, written.encode())

    def update(self, account: Account, before: Snapshot, after: Snapshot) -> None:
        """Call it before `after` replaces the snapshot and the tail, whose `reply_to` values were added."""
        if self._any_named or after.aliases or after.verdicts:
            old, new = named(before), named(after)
            old.update(event.reply_to for event in account.tail if event.reply_to)
            for name in new - old:
                self.add(account, after.domain, name)
            for name in old - new:
                self._store.delete(_NAMED + account_key(after.domain, name) + account.key)
        if before.sanctions is not after.sanctions or before.verdicts is not after.verdicts:
            place = _NOTES + account_key(after.domain, "") + account.key
            if written := notes(after):
                self._store.put(place, written.encode())
            elif notes(before):
                self._store.delete(place)

    def erase(self, domain: str, name: str, time: float) -> list[bytes]:
        """Note the erasure, and return the keys of the accounts that name `name`."""
        digest = account_key(domain, name)
        self._store.put(_ERASED + digest, encode(max(time, self._erased_at(domain, name))))
        self.any_erased = True
        found = {stored[-len(digest) :] for stored, _ in self._store.scan(_NAMED + digest)}
        for stored, value in self._store.scan(_NOTES + account_key(domain, "")):
            if without_name(written := value.decode(), name) != written:
                found.add(stored[-len(digest) :])
        return sorted(found)

    def without_erased(self, event: Event) -> Event | None:
        """An event from before an erasure that it names, as it would have been left. None if nothing is."""

        def is_erased(name: str | None) -> bool:
            return bool(name) and event.time <= self._erased_at(event.domain, name or "")

        if event.kind == "verdict" and is_erased(event.other):
            return None
        if is_erased(event.reply_to):
            event = structs.replace(event, reply_to=None)
        if is_erased(event.alias):
            event = structs.replace(event, alias=None)
        for name in filter(is_erased, list(possible_names(event.reason or ""))):
            event = structs.replace(event, reason=without_name(event.reason or "", name))
        return event

    def _erased_at(self, domain: str, name: str) -> float:
        stored = self._store.get(_ERASED + account_key(domain, name))
        return decode(stored, float) if stored else -inf
