"""Where one domain's records lie in the link stage's store.

Keys hold a digest of the account and not its id, since a deleted key outlives its value in Kafka.
"""

from collections.abc import Iterator
from functools import lru_cache
from hashlib import blake2b
from heapq import merge
from itertools import groupby
from operator import itemgetter
from typing import Generic, TypeVar

from msgspec import Struct, field

from detectors.linking.domain_model import TextFit
from detectors.linking.index import Entry
from detectors.linking.signal_search import SignalWeight
from detectors.linking.statistics import Statistics
from detectors.snapshot import Snapshot
from detectors.text.counts import Terms
from state.codec import decode, encode
from state.store import Store, key, parts

T = TypeVar("T")

_DOMAINS = "l.domain"
# What state format 1 derived from the snapshots.
_FORMAT_1 = ("l.index", "l.cycle", "l.model", "l.trial", "l.calibration")


class Fit(Struct, frozen=True, eq=False):
    """What the last refit learned."""

    text: TextFit | None = None
    signals: dict[str, tuple[bytes, SignalWeight]] = {}


class Version(Struct, frozen=True, array_like=True):
    """The highest versions of an account that were applied. It outlives an erasure, to keep repeats out."""

    decided: int = -1
    latest: int = -1
    source: int = 0


class Vocabulary(Struct, frozen=True, eq=False):
    """As much of a stored snapshot as totals need; the rest is skipped undecoded."""

    account: str
    terms: Terms = field(default_factory=Terms)


class Table(Generic[T]):
    """Records of one type by name. A table of one record leaves the name out."""

    def __init__(self, store: Store, table: str, domain: str, kind: type[T]) -> None:
        self._store, self._prefix, self._kind = store, key(table, domain), kind

    def get(self, name: str = "") -> T | None:
        stored = self._store.get(self._key(name))
        return None if stored is None else decode(stored, self._kind)

    def put(self, record: T, name: str = "") -> None:
        self._store.put(self._key(name), encode(record))

    def delete(self, name: str = "") -> None:
        """Delete the record if there is one. A needless tombstone would cost a changelog record."""
        if self._store.get(stored := self._key(name)) is not None:
            self._store.delete(stored)

    def __iter__(self) -> Iterator[T]:
        """In the order of the digests, so the first few are a fair sample."""
        return (decode(value, self._kind) for _, value in self.encoded())

    def encoded(self) -> Iterator[tuple[bytes, bytes]]:
        """Digests, and records as they are stored."""
        return ((stored[len(self._prefix) :], value) for stored, value in self._store.scan(self._prefix))

    def _key(self, name: str) -> bytes:
        return self._prefix + _digest(name)


@lru_cache(maxsize=64)
def _digest(name: str) -> bytes:
    return blake2b(name.encode(), digest_size=12).hexdigest().encode()


class Tables:
    def __init__(self, store: Store, domain: str) -> None:
        self.store, self.domain = store, domain
        # The snapshots that decisions rest on, and the newer ones that only queries may see.
        self.decided = self.table("l.decided", Snapshot)
        self.synced = self.table("l.synced", Snapshot)
        self.versions = self.table("l.version", Version)
        self.entries = self.table("l.entry", Entry)
        self.statistics = self.table("l.statistics", Statistics)
        self.fit = self.table("l.fit", Fit)
        # The latest event time that the domain has seen.
        self.clock = self.table(_DOMAINS, float)

    def table(self, name: str, kind: type[T]) -> Table[T]:
        return Table(self.store, name, self.domain, kind)

    def drop_format_1(self) -> None:
        for table in _FORMAT_1:
            for stored in [stored for stored, _ in self.store.scan(key(table, self.domain))]:
                self.store.delete(stored)

    def latest(self, account: str) -> Snapshot | None:
        return self.synced.get(account) or self.decided.get(account)

    def all_latest(self, kind: type[T]) -> Iterator[T]:
        """Each account's latest snapshot, decoded as `kind`, in the order of the digests."""
        tables = (self.synced.encoded(), self.decided.encoded())
        for _, versions in groupby(merge(*tables, key=itemgetter(0)), itemgetter(0)):
            yield decode(next(versions)[1], kind)


def stored_domains(store: Store) -> list[str]:
    return sorted(parts(stored)[0] for stored, _ in store.scan(key(_DOMAINS)))
