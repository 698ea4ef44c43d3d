"""Read-only queries on one domain, current to each account's last event."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from itertools import islice

from msgspec import Struct
from msgspec.structs import replace

from detectors.alert import Evidence
from detectors.errors import SockwatchError
from detectors.evidence.habits import Habit, HabitRates, compare_habits
from detectors.linking import features
from detectors.linking.bans import by_age
from detectors.linking.explanation import explain
from detectors.linking.linker import Judgement, Linker, Shortlist, Subject
from detectors.lpa.baseline import Baseline
from detectors.nonverbal.model import TrainedNewcomer
from detectors.nonverbal.signal import Newcomer
from detectors.shared.signal import SharedAccount
from detectors.signal import Assessment
from detectors.snapshot import Snapshot
from detectors.text.counts import Terms
from state.memory import MemoryStore
from state.store import Store
from streams.cases.casebook import Casebook
from streams.cases.outbox import Outbox
from streams.config import Config
from streams.link import watch
from streams.link.comparing import is_judged, rounded, stated
from streams.link.indexer import Cache, Indexer
from streams.link.tables import Tables, Vocabulary
from streams.link.totals import total_terms
from streams.meter import Meter
from streams.models import load_link_model

# A query can afford a longer shortlist than the stream, and a close look at more than it returns.
_MORE_CANDIDATES, _MORE_JUDGED = 32, 3
_SUBJECTS = 256


class Match(Struct, frozen=True):
    account: str
    score: float
    probability: float | None = None


class Comparison(Struct, frozen=True):
    """`accounts` is the newer and then the older. With no probability, `abstained` says why."""

    accounts: tuple[str, str]
    score: float
    probability: float | None
    evidence: tuple[Evidence, ...]
    abstained: str | None = None


class UnknownAccount(SockwatchError):
    pass


class DomainView:
    """A link stage lends its own casebook and index, which saves loading them."""

    def __init__(
        self,
        store: Store,
        name: str,
        config: Config,
        casebook: Casebook | None = None,
        indexer: Indexer | None = None,
    ) -> None:
        self.name, self.config = name, config
        self._tables = Tables(store, name)
        self._lent_casebook, self._lent_indexer = casebook, indexer

    @cached_property
    def casebook(self) -> Casebook:
        store = self._tables.store
        return self._lent_casebook or Casebook(store, self.name, self.config, Meter(), Outbox(store))

    @cached_property
    def now(self) -> float:
        """The latest event time that the domain has seen."""
        return self._tables.clock.get() or 0.0

    def accounts(self) -> list[str]:
        return sorted(account for account, _ in self._vocabularies())

    def snapshot(self, account: str) -> Snapshot | None:
        return self._tables.latest(account)

    def require(self, account: str) -> Snapshot:
        if (snapshot := self.snapshot(account)) is None:
            raise UnknownAccount(f"there is no account {account!r} in the domain {self.name!r}")
        return snapshot

    def snapshots(self) -> Iterator[Snapshot]:
        """Every account, in an order that makes the first few a fair sample."""
        return self._tables.all_latest(Snapshot)

    def totals(self) -> Terms:
        """The term counts of all accounts together."""
        return self._totals

    @cached_property
    def baseline(self) -> Baseline:
        return Baseline.fit(self._totals, self.config.lpa)

    def similar(self, account: str, top: int = 10, banned: bool = False) -> list[Match]:
        """The accounts most likely to be the same person, best first; with `banned`, among the banned alone.

        A score is log odds. Where the stream would not judge a pair, it only ranks, and has no probability.
        """
        subject = self._subject(account)
        shortlist = self._linker.shortlist(subject, True, more=_MORE_CANDIDATES + 2 * top)
        others = [shortlist.entries[place] for place in shortlist.ranking]
        if banned:
            others = [other for other in others if other.ban_start <= self.now < other.ban_end]
        matches = []
        for other in others[: top + _MORE_JUDGED]:
            judgement = self._judge(subject, self._subject(other.account), shortlist)
            log_odds = judgement.log_odds + self.casebook.correction("sockpuppet")
            probability = None if self._abstention(judgement) else stated(log_odds)
            matches.append(Match(other.account, round(log_odds, 3), probability))
        return sorted(matches, key=lambda match: -match.score)[:top]

    def compare(self, a: str, b: str) -> Comparison:
        if a == b:
            raise SockwatchError(f"{a!r} is named twice; name two accounts")
        judgement = self._judge(self._subject(a), self._subject(b))
        accounts = judgement.newer.entry.account, judgement.older.entry.account
        correction, evidence = self.casebook.correction("sockpuppet"), explain(judgement, self._linker)
        log_odds = judgement.log_odds + correction
        if abstained := self._abstention(judgement):
            shared = tuple(replace(reason, weight=0.0) for reason in evidence[:-1] if reason.weight > 0)
            return Comparison(accounts, round(log_odds, 3), None, shared, abstained)
        return Comparison(accounts, round(log_odds, 3), stated(log_odds), rounded(evidence, correction))

    def habits(self, a: Snapshot, b: Snapshot) -> list[Habit]:
        """The habits that the evidence on two accounts names, to be marked in their posts."""
        search, (newer, older) = self._linker.search, by_age(a, b)
        return list(
            compare_habits(search.fit.habits if search else HabitRates(), newer.posts, older.posts).habits
        )

    def assess(self, snapshot: Snapshot, explain: bool = True) -> dict[str, Assessment]:
        """What each one-account signal makes of the account. Without `explain`, evidence may be left out."""
        found = {}
        for name, signal in self.assessors.items():
            if isinstance(signal, TrainedNewcomer | SharedAccount):
                assessment = signal.assess(snapshot, self.now, explain=explain)
            else:
                assessment = signal.assess(snapshot, self.now) if signal.concerns(snapshot) else None
            if assessment:
                found[name] = assessment
        # Only the latest posts are retained, and a change of hands may have passed out of them.
        if shared := found.get(SharedAccount.name):
            peak = self._watch.peak(SharedAccount.name, snapshot.account)
            found[SharedAccount.name] = replace(shared, score=max(shared.score, peak))
        return found

    def _vocabularies(self) -> Iterator[tuple[str, Terms]]:
        return ((kept.account, kept.terms) for kept in self._tables.all_latest(Vocabulary))

    @cached_property
    def _totals(self) -> Terms:
        return total_terms(terms for _, terms in self._vocabularies())

    @cached_property
    def _watch(self) -> watch.Watch:
        return watch.Watch(self._tables, self.config, self._given)

    @cached_property
    def assessors(self) -> dict[str, watch.Assessor]:
        signals = self._watch.signals()
        signals |= watch.Given.configured(self.config).by_name()
        if Newcomer.name not in signals:
            sample = list(islice(filter(Newcomer.concerns, self.snapshots()), watch.SAMPLE))
            if usual := Newcomer.fit(sample, self.config):
                signals[usual.name] = usual
        return signals

    @cached_property
    def _given(self) -> watch.Given:
        return watch.Given.stored(self._tables.store)

    @cached_property
    def _indexer(self) -> Indexer:
        """The stream's, or where it has fitted nothing yet, one made now of whatever accounts there are."""
        tables, config, casebook = self._tables, self.config, self.casebook
        indexer = self._lent_indexer or Indexer(
            tables, tables.decided.get, config, casebook, Meter(), Cache()
        )
        if not indexer.statistics.generation:
            indexer = Indexer(
                Tables(MemoryStore(), self.name), self.snapshot, config, casebook, Meter(), Cache()
            )
            indexer.rebuild(self.snapshots())
            indexer.refit()
        return indexer

    @cached_property
    def _linker(self) -> Linker:
        path = self.config.link.model
        return self._indexer.linker(load_link_model(path) if path else self._given.link_model())

    @cached_property
    def _subject(self) -> Callable[[str], Subject]:
        """An account as of its last event, which may be newer than its entry in the index."""
        return lru_cache(_SUBJECTS)(lambda account: self._indexer.describe(self.require(account)))

    def _judge(self, a: Subject, b: Subject, known: Shortlist | None = None) -> Judgement:
        """`known` is a shortlist of `a` that holds `b`."""
        newer, older = (a, b) if a.entry.is_newer(b.entry) else (b, a)
        if (
            known is None
            or newer is b
            or known.entries[known.place(b.entry.account)].events != b.entry.events
        ):
            known = self._linker.shortlist(newer, True, [older.entry])
        return self._linker.judge(known, older)

    def _abstention(self, judgement: Judgement) -> str | None:
        link = self.config.link
        pair = judgement.newer.snapshot, judgement.older.snapshot
        for account, other in (pair, pair[::-1]):
            if account.bot:
                return f"{account.account!r} is a declared bot"
            if account.events < link.min_events:
                return f"{account.account!r} has {account.events} of the {link.min_events} events needed"
            if not self._indexer.takes(account):
                return f"{account.account!r} has no post, edit, name or identifier"
            if other.account in account.aliases:
                return "they are one account that was renamed"
        if not is_judged(self._indexer.large_enough, judgement.row[features.IDENTIFIERS] > 0):
            sized = f" with {link.min_events} events" if link.min_events else ""
            return f"the domain has fewer than {link.min_accounts} accounts{sized}"
        return None
