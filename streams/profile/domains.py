"""The domains that a partition has seen, for bans that hold in many."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

from state.store import Store, key, parts

# Wikimedia has about a thousand wikis.
MAX_DOMAINS = 10_000

_TABLE = "p.domain"


class Domains:
    def __init__(self, store: Store) -> None:
        self._store = store
        self.known = {parts(stored)[0] for stored, _ in store.scan(key(_TABLE))}

    def add(self, domain: str) -> None:
        if domain not in self.known and len(self.known) < MAX_DOMAINS:
            self.known.add(domain)
            self._store.put(key(_TABLE, domain), b"")

    def matching(self, patterns: Sequence[str]) -> list[str]:
        return sorted(name for name in self.known if any(fnmatchcase(name, pattern) for pattern in patterns))
