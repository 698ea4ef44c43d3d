"""Keeps a domain's index, statistics and fitted model in step with its snapshots.

All that is held here is a function of the store, so dropping it, as a restart does, changes no result. A
refit reads a sample and a bounded number of accounts, and its schedule depends on counts alone.
"""

from collections import OrderedDict
from collections.abc import Callable, Iterable, Iterator
from math import inf
from time import perf_counter
from zlib import crc32

from cachetools import LRUCache

from detectors.linking.bans import began, last_seen
from detectors.linking.domain_model import SAMPLE, TextFit, fit_signals, writing_of
from detectors.linking.index import ESTABLISHED, ESTABLISHED_EVENTS, TIER_SIZES, TIERS, VISITS, Entry, Index
from detectors.linking.keys import account_keys, pack
from detectors.linking.linker import Cases, Linker, Subject
from detectors.linking.model import LinkModel
from detectors.linking.signal_search import SignalSearch
from detectors.linking.statistics import Statistics
from detectors.linking.text_model import TextVector
from detectors.linking.text_search import Text, TextSearch
from detectors.nonverbal.likeness import EarlyLikeness
from detectors.settings import Settings
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from streams.link.signals import pair_signals
from streams.link.tables import Fit, Tables
from streams.meter import Meter

# For the fitted models and text matrices of all the domains of one stage. The least recently used are
# dropped, and built again from the store when their domain is next active.
CACHE_BYTES = 1 << 30
# A refit is due when the volume of events has grown by this factor, or by this much for each indexed account.
_GROWTH, _TURNOVER, _LEAST_TURNOVER = 2.0, 12, 40_000
_EVENTS_AN_ACCOUNT = 2
_SMALL_SAMPLE = SAMPLE // 6
_SUBJECTS, _SUBJECT_BYTES = 600, 100_000

Lookup = Callable[[str], Snapshot | None]


class Fitted:
    """A fit, made ready for searches."""

    def __init__(self, fit: Fit) -> None:
        kinds = pair_signals()
        self.search = TextSearch(fit.text) if fit.text else None
        self.signals = [
            (decode(stored, kinds[name]), weight)
            for name, (stored, weight) in fit.signals.items()
            if name in kinds
        ]
        self.signal_search = SignalSearch([one for one in self.signals if one[0].name != EarlyLikeness.name])
        self.subjects: LRUCache[str, Subject] = LRUCache(_SUBJECTS)

    @property
    def nbytes(self) -> int:
        return (
            (self.search.nbytes if self.search else 0)
            + self.signal_search.nbytes
            + len(self.subjects) * _SUBJECT_BYTES
        )

    def put(self, tier: int, turn: int, snapshot: Snapshot, vector: TextVector | None) -> None:
        if self.search:
            self.search.put(tier, turn, snapshot.account, vector)
        if self.signal_search and tier == ESTABLISHED:
            self.signal_search.put(turn, snapshot)

    def clear(self, tier: int, turn: int) -> None:
        if self.search:
            self.search.put(tier, turn, "", None)
        if tier == ESTABLISHED:
            self.signal_search.put(turn, None)


Cache = OrderedDict[str, Fitted]


class Indexer:
    """`tables` holds what it writes, and `snapshot` reads an indexed account."""

    def __init__(
        self, tables: Tables, snapshot: Lookup, settings: Settings, cases: Cases, meter: Meter, cache: Cache
    ) -> None:
        self._tables, self._snapshot, self._settings = tables, snapshot, settings
        self._cases, self._meter, self._cache = cases, meter, cache
        self.statistics = tables.statistics.get() or Statistics()
        self.index = Index(tables.entries)

    def linker(self, model: LinkModel) -> Linker:
        """Good until the next refit."""
        fitted = self.fitted()
        return Linker(
            self.index,
            self.statistics,
            fitted.search,
            fitted.signals,
            fitted.signal_search,
            model,
            self._settings.link,
            self._cases,
            self.subject,
        )

    def takes(self, snapshot: Snapshot) -> bool:
        """Whether there is anything to know the account by, and the settings let it be compared."""
        known = snapshot.events or snapshot.identifiers or snapshot.name
        return bool(known) and not snapshot.bot and snapshot.events >= self._settings.link.min_events

    def describe(self, snapshot: Snapshot, register: bool = False, text: Text | None = None) -> Subject:
        """The account as it would be listed now. Only `register` changes anything."""
        search, writing = self.fitted().search, text.writing if text else writing_of(snapshot)
        kinds = [self.statistics.identifier_kind(used.kind, register) for used in snapshot.identifiers]
        keys = account_keys(snapshot, writing, search.fit.baseline if search else None, kinds)
        ban = (
            max(snapshot.bans(), key=lambda span: span[::-1], default=(inf, inf))
            if snapshot.sanctions
            else (inf, inf)
        )
        entry = Entry(
            snapshot.account,
            self.statistics.listings,
            snapshot.events,
            writing.size if writing else 0.0,
            began(snapshot),
            last_seen(snapshot),
            *ban,
            len(self._cases.members(snapshot.account)),
            bool(snapshot.name),
            VISITS.pack(
                *(snapshot.visits if snapshot.events < 1 << 16 else (min(n, 0xFFFF) for n in snapshot.visits))
            ),
            pack(keys),
        )
        if old := self.index.entries.get(snapshot.account):
            entry.turns, entry.credit = old.turns, old.credit
        if search and writing and not text:
            text = search.describe(writing)
        return Subject(snapshot, entry, keys, text)

    def subject(self, account: str) -> Subject:
        """An indexed account."""
        fitted = self.fitted()
        if (subject := fitted.subjects.get(account)) is None:
            snapshot, entry, search = self._stored(account), self.index.entries[account], fitted.search
            text = search.describe(writing) if search and (writing := writing_of(snapshot)) else None
            subject = fitted.subjects[account] = Subject(snapshot, entry, entry.unpacked(), text)
        return subject

    def put(self, snapshot: Snapshot, text: Text | None = None) -> Subject:
        """List an account, whose snapshot is stored. Call `save` when its entry is final.

        `text` is its own under the current fit, if its posts have not changed.
        """
        index, account = self.index, snapshot.account
        while account not in index.entries and len(index) >= self._settings.link.max_accounts:
            self._meter.count("caps", "index")
            self.remove(index.least_needed())
        subject, old = self.describe(snapshot, register=True, text=text), index.entries.get(account)
        entry, fitted = subject.entry, self.fitted()
        self.statistics.observe(old, index.remove(account) if old else [], entry, subject.keys, index)
        watched, established = entry.banned or entry.case_size > 1, entry.events >= ESTABLISHED_EVENTS
        self._enter(subject, (watched, established, not established and entry.events > 0))
        index.add(entry, subject.keys)
        if established:
            fitted.subjects[account] = subject
        elif account in fitted.subjects:
            del fitted.subjects[account]
        return subject

    def save(self, entry: Entry) -> None:
        self._tables.entries.put(entry, entry.account)
        self._tables.statistics.put(self.statistics)
        self._meter.indexed(self._tables.domain, len(self.index))

    def credit(self, account: str, evaded: bool, probability: float) -> None:
        """Count a clear match toward the domain's base rates, once for each newer account."""
        entry, sort = self.index.entries[account], int(not evaded)
        if (gain := probability - entry.credit) > 0:
            self.statistics.found[sort] += gain
            entry.credit = probability
            self.save(entry)

    def remove(self, account: str) -> None:
        if (entry := self.index.entries.get(account)) is None:
            return
        if fitted := self._cache.get(self._tables.domain):
            fitted.subjects.pop(account, None)
            for tier in self._tiers(entry):
                fitted.clear(tier, entry.turns[tier])
        self.index.remove(account)
        self._tables.entries.delete(account)
        self._meter.indexed(self._tables.domain, len(self.index))

    def rebuild(self, snapshots: Iterable[Snapshot]) -> None:
        """Index accounts that are stored already, in the order in which they were last seen."""
        for _, account in sorted((last_seen(one), one.account) for one in snapshots if self.takes(one)):
            self.save(self.put(self._stored(account)).entry)
        self.statistics.refresh(self.index)
        self._tables.statistics.put(self.statistics)

    @property
    def large_enough(self) -> bool:
        """Whether there are enough accounts to tell what is rare."""
        return len(self.index) >= self._settings.link.min_accounts

    def refit_due(self) -> bool:
        volume, fitted = self.statistics.volume, self.statistics.fitted_volume
        if not self.large_enough or volume < _EVENTS_AN_ACCOUNT * self._settings.link.min_accounts:
            return False
        turnover = max(_LEAST_TURNOVER, _TURNOVER * min(len(self.index), sum(TIER_SIZES)))
        return volume >= min(_GROWTH * fitted, fitted + turnover) or self.statistics.signals != tuple(
            pair_signals()
        )

    def refit(self) -> None:
        started, statistics, domain = perf_counter(), self.statistics, self._tables.domain
        members = sorted(self.searched(), key=lambda entry: (crc32(entry.account.encode()), entry.account))
        large = [entry for entry in members if entry.events >= ESTABLISHED_EVENTS][: SAMPLE - _SMALL_SAMPLE]
        small = sorted((e for e in members if e.events < ESTABLISHED_EVENTS), key=lambda e: -min(e.events, 3))
        # While large accounts are few, small ones are needed; but the cohort is mostly of the large.
        wanted = max(_SMALL_SAMPLE, SAMPLE // 3 - len(large))
        sample = [self._stored(entry.account) for entry in large + small[:wanted]]
        signals = fit_signals(pair_signals(), sample, self._settings)
        stored = {signal.name: (encode(signal), weight) for signal, weight in signals}
        self._tables.fit.put(Fit(TextFit.fit(sample, self._settings), stored))
        statistics.generation, statistics.fitted_volume = statistics.generation + 1, statistics.volume
        statistics.signals = tuple(pair_signals())
        self._tables.statistics.put(statistics)
        self._cache.pop(domain, None)
        self.fitted()
        self._meter.refitted(domain)
        self._meter.refit_took(perf_counter() - started)

    def searched(self) -> Iterator[Entry]:
        """The accounts that are in some tier."""
        return (entry for entry in self.index.entries.values() if self._tiers(entry))

    def fitted(self) -> Fitted:
        cache, domain = self._cache, self._tables.domain
        if fitted := cache.get(domain):
            cache.move_to_end(domain)
            return fitted
        fitted = Fitted(self._tables.fit.get() or Fit())
        for entry in self.searched() if fitted.search or fitted.signal_search else ():
            if entry.written or entry.events >= ESTABLISHED_EVENTS:
                snapshot, search = self._stored(entry.account), fitted.search
                vector = search.vector(writing) if search and (writing := writing_of(snapshot)) else None
                for tier in self._tiers(entry):
                    fitted.put(tier, entry.turns[tier], snapshot, vector)
        held = fitted.nbytes + sum(other.nbytes for other in cache.values())
        while cache and held > CACHE_BYTES:
            held -= cache.popitem(last=False)[1].nbytes
        cache[domain] = fitted
        return fitted

    def _tiers(self, entry: Entry) -> list[int]:
        """A tier is a ring: an account is in it until as many others have entered as it has room for."""
        turns, entered = entry.turns, self.statistics.turns
        return [tier for tier in TIERS if turns[tier] >= max(entered[tier] - TIER_SIZES[tier], 0)]

    def _enter(self, subject: Subject, wanted: tuple[bool, ...]) -> None:
        entry, fitted, entered = subject.entry, self.fitted(), self.statistics.turns
        turns, inside = list(entry.turns), self._tiers(entry)
        for tier in TIERS:
            if not wanted[tier]:
                if tier in inside:
                    fitted.clear(tier, turns[tier])
                turns[tier] = -1
                continue
            if tier not in inside:
                turns[tier], entered[tier] = entered[tier], entered[tier] + 1
            fitted.put(tier, turns[tier], subject.snapshot, subject.text.vector if subject.text else None)
        entry.turns = tuple(turns)

    def _stored(self, account: str) -> Snapshot:
        snapshot = self._snapshot(account)
        assert snapshot is not None, "an indexed account has a snapshot"
        return snapshot
