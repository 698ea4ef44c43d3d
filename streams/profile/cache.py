"""The accounts held in memory: those in use, and a bounded cache of those used last."""

from collections import OrderedDict
from math import inf

from state.store import Store
from streams.profile.account import Account

# Holds the active accounts of a busy forum, and leaves a replay well under 1 GB.
CACHE_BYTES = 96 << 20


class AccountCache:
    """An account is in use from `take` until the next `flush`, which saves it."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self.in_use: dict[bytes, Account] = {}
        self._saved: OrderedDict[bytes, Account] = OrderedDict()  # least recently used first
        self._saved_bytes = 0

    def take(self, key: bytes) -> Account:
        account = self.in_use.get(key)
        if account is None:
            account = self._saved.pop(key) if key in self._saved else Account(self._store, key)
            self.in_use[key] = account
            self._saved_bytes -= account.weight
        return account

    def has_events(self, key: bytes) -> bool:
        """Whether the account exists. Unlike `take`, this leaves no record of one that does not."""
        account = self.in_use.get(key) or self._saved.get(key) or Account(self._store, key)
        return account.head.latest > -inf

    def flush(self) -> None:
        for account in self.in_use.values():
            account.save()
            self._saved_bytes += account.weight
        self._saved.update(self.in_use)
        self.in_use = {}
        while self._saved_bytes > CACHE_BYTES:
            self._saved_bytes -= self._saved.popitem(last=False)[1].weight
