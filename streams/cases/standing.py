"""Which of a domain's accounts are under a ban or were erased, and the domain's event time."""

from math import inf
from typing import cast

from msgspec import Struct

from detectors.alert import stable_id
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key

_BANS = "case.ban"
_ERASED = "case.erased"
_CLOCK = "case.clock"


class Ban(Struct, frozen=True, array_like=True):
    start: float | None  # of the latest, if there are several
    end: float  # of the longest


class Standing:
    """Read from the store on demand. Keys hold a digest of the account, never its name."""

    def __init__(self, store: Store, domain: str) -> None:
        self._store, self._domain = store, domain
        self._clock = key(_CLOCK, domain)
        self.now = self._time(self._clock)

    def advance(self, time: float) -> None:
        """The latest time seen, not the greatest: one far-future event must not end every ban for good."""
        if time != self.now:
            self.now = time
            self._store.put(self._clock, encode(time))

    def observe(self, snapshot: Snapshot) -> None:
        """Keep the bans that outlast the account's latest sanction, as one."""
        latest = max(sanction.time for sanction in snapshot.sanctions)
        standing = [(start, end) for start, end in snapshot.bans() if end > latest]
        ban = Ban(*map(max, zip(*standing, strict=True))) if standing else None
        if ban == self._ban(snapshot.account):
            return
        if ban:
            self._store.put(self._key(_BANS, snapshot.account), encode(ban))
        else:
            self._store.delete(self._key(_BANS, snapshot.account))

    def ban(self, account: str) -> Ban | None:
        """The ban that the account is under now."""
        ban = self._ban(account)
        return ban if ban and ban.end > self.now else None

    def erase(self, account: str, time: float) -> None:
        self._store.put(self._key(_ERASED, account), encode(max(time, self.erased(account))))
        self._store.delete(self._key(_BANS, account))

    def erased(self, account: str) -> float:
        """The time up to which verdicts about the account are void; minus infinity if it was never erased."""
        return self._time(self._key(_ERASED, account))

    def _ban(self, account: str) -> Ban | None:
        if (value := self._store.get(self._key(_BANS, account))) is None:
            return None
        ban = decode(value, cast(type[Ban | float], Ban | float))
        return ban if isinstance(ban, Ban) else Ban(None, ban)  # format 1 kept the end alone

    def _key(self, table: str, account: str) -> bytes:
        return key(table, self._domain, stable_id("account", self._domain, account))

    def _time(self, stored: bytes) -> float:
        value = self._store.get(stored)
        return -inf if value is None else decode(value, float)
