"""Fits the one-account signals to a domain as it grows, and asks them about each snapshot."""

from collections.abc import Iterator
from itertools import islice
from typing import Protocol

from msgspec import Struct

from detectors.event import AlertKind
from detectors.linking.model import LinkModel, shipped_model
from detectors.naturalness.signal import Naturalness
from detectors.nonverbal.model import TrainedNewcomer
from detectors.settings import Settings
from detectors.shared.signal import MAX_SAMPLE, SharedAccount
from detectors.signal import AccountSignal, Assessment
from detectors.snapshot import Snapshot
from state.codec import decode, encode
from state.store import Store, key
from streams.link.tables import Tables
from streams.models import load_link_model, load_naturalness_template, load_newcomer_model

SAMPLE = 2_000
# The signals that learn from the stream, and how many accounts a fit reads.
LEARNED: dict[type[AccountSignal], int] = {SharedAccount: MAX_SAMPLE, Naturalness: SAMPLE}
# A signal is fitted again when the accounts it concerns have doubled, and grown by at least this many.
_MIN_GROWTH = 10
# Each look at an account is another chance of a false alert, so more posts earn one only when this many more.
_LOOK_AGAIN = 1.4

Look = tuple[AlertKind, Snapshot, Assessment]


class Assessor(Protocol):
    """The half of an `AccountSignal` that a model from a file has too."""

    @property
    def name(self) -> str: ...

    @property
    def kind(self) -> AlertKind: ...

    def concerns(self, account: Snapshot) -> bool: ...

    def assess(self, account: Snapshot, now: float) -> Assessment | None: ...


class Given(Struct, frozen=True, eq=False):
    """Models from files. The state keeps a copy, so that queries score as the stream did."""

    newcomer: TrainedNewcomer | None = None
    naturalness: Naturalness | None = None
    link: LinkModel | None = None

    @classmethod
    def configured(cls, settings: Settings) -> "Given":
        model, template = settings.newcomer.model, settings.naturalness.template
        return cls(
            load_newcomer_model(model, settings.newcomer) if model else None,
            load_naturalness_template(template, settings.naturalness) if template else None,
            load_link_model(settings.link.model) if settings.link.model else None,
        )

    @classmethod
    def stored(cls, store: Store) -> "Given":
        kept = store.get(key("l.given"))
        return decode(kept, cls) if kept else cls()

    def save(self, store: Store) -> None:
        if store.get(key("l.given")) != (record := encode(self)):
            store.put(key("l.given"), record)

    def link_model(self) -> LinkModel:
        return self.link or shipped_model()

    def by_name(self) -> dict[str, Assessor]:
        return {signal.name: signal for signal in (self.newcomer, self.naturalness) if signal}


class Growth(Struct):
    sampled: int = 0  # accounts that the signal concerned when it was last fitted
    added: int = 0


class Watched(Struct, frozen=True, array_like=True):
    account: str
    events: int = 0  # when it was last assessed
    peak: float = 0  # its highest score


class Learner:
    """One signal in one domain."""

    def __init__(self, tables: Tables, kind: type[AccountSignal], settings: Settings) -> None:
        self._tables, self._kind, self._settings = tables, kind, settings
        self.watched = tables.table(f"l.{kind.name}.account", Watched)
        self._growths = tables.table(f"l.{kind.name}.growth", Growth)
        self._models = tables.table(f"l.{kind.name}.model", kind)
        self.signal = self._models.get()

    def observe(self, snapshot: Snapshot, now: float) -> Iterator[Look]:
        """Assess the account if that is due, and after the first fit the accounts that came before it."""
        if not self._kind.concerns(snapshot):
            return
        due = [snapshot]
        if (known := self.watched.get(snapshot.account)) is None:
            self.watched.put(Watched(snapshot.account), snapshot.account)
            due = self._grow() or due
        elif known.events < snapshot.events < _LOOK_AGAIN * known.events:
            return
        for account in due:
            if self.signal and (found := self.signal.assess(account, now)):
                peak = max(found.score, known.peak if known else 0)
                self.watched.put(Watched(account.account, account.events, peak), account.account)
                yield self.signal.kind, account, found

    def _grow(self) -> list[Snapshot]:
        """Count one more account, and fit if that is due. After a first fit, return its sample."""
        growth, unassessed = self._growths.get() or Growth(), []
        growth.added += 1
        # Until a fit has succeeded, the next try comes sooner.
        if growth.added >= max(_MIN_GROWTH, growth.sampled // (1 if self.signal else 4)):
            accounts = (self._tables.decided.get(one.account) for one in self.watched)
            sample = list(islice(filter(None, accounts), LEARNED[self._kind]))
            if signal := self._kind.fit(sample, self._settings):
                unassessed = [] if self.signal else sample
                self.signal = signal
                self._models.put(signal)
            growth = Growth(growth.sampled + growth.added)
        self._growths.put(growth)
        return unassessed


class Watch:
    def __init__(self, tables: Tables, settings: Settings, given: Given) -> None:
        self._given = given.by_name()
        self._learners = {kind.name: Learner(tables, kind, settings) for kind in LEARNED}

    def signals(self) -> dict[str, Assessor]:
        """Those that are ready."""
        return {name: one.signal for name, one in self._learners.items() if one.signal} | self._given

    def observe(self, snapshot: Snapshot, now: float) -> Iterator[Look]:
        for name, learner in self._learners.items():
            if name not in self._given:
                yield from learner.observe(snapshot, now)
        for signal in self._given.values():
            if signal.concerns(snapshot) and (found := signal.assess(snapshot, now)):
                yield signal.kind, snapshot, found

    def peak(self, name: str, account: str) -> float:
        """The highest score that a learned signal has given the account."""
        known = self._learners[name].watched.get(account)
        return known.peak if known else 0

    def erase(self, account: str) -> None:
        for learner in self._learners.values():
            learner.watched.delete(account)
