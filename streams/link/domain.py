"""One domain in the link stage: it stores each snapshot, has it compared, and tells the casebook."""

from msgspec.structs import replace

from detectors.aliases import reconciled
from detectors.linking.index import WATCHLIST
from detectors.linking.linker import Subject
from detectors.odds import logit
from detectors.snapshot import Snapshot
from streams.cases.casebook import Casebook, Finding
from streams.config import Config
from streams.link.comparing import MOST_PROBABLE, Comparer, Recorder, link_kind, rounded, stated
from streams.link.holds import Held, Holds
from streams.link.indexer import Cache, Indexer
from streams.link.tables import Tables, Version
from streams.link.watch import Given, Watch
from streams.messages import BY_REVIEWERS, PURGING, Cause, Update
from streams.meter import Meter

# From this size, a new identifier does not have an account's posts read again: its checkpoints do that.
_SETTLED_EVENTS = 10
# A value that more accounts hold than this is not worth a comparison of its own.
_RARE_HOLDERS = 12


class Domain:
    def __init__(
        self,
        tables: Tables,
        config: Config,
        meter: Meter,
        cache: Cache,
        casebook: Casebook,
        holds: Holds,
        given: Given,
        recorder: Recorder | None = None,
    ) -> None:
        self._tables, self._config, self._meter = tables, config, meter
        self.casebook, self._holds, self._model = casebook, holds, given.link_model()
        self.indexer = Indexer(tables, tables.decided.get, config, casebook, meter, cache)
        self._comparer = Comparer(
            tables.domain, casebook, config.alerts, meter, self._send, self.indexer.credit, recorder
        )
        self._watch = None if recorder else Watch(tables, config, given)
        self._clock = tables.clock.get()
        self._now = 0.0
        # State format 1 has snapshots and no index of this kind. It is made when the domain is next written.
        self.indexed = tables.statistics.get() is not None
        meter.indexed(tables.domain, len(self.indexer.index))

    def apply(self, update: Update) -> None:
        tables, account, cause = self._tables, update.snapshot.account, update.cause
        if cause == "activity":
            self.casebook.check_evasion(update.snapshot, update.time, tables.decided.get)
            return
        seen = tables.versions.get(account) or Version()
        if update.version <= (seen.latest if cause == "sync" else seen.decided):
            return
        # A verdict or an erasure may be dated by the wall clock, years past a replayed stream.
        self._now = self._clock if self._clock is not None and cause in BY_REVIEWERS else update.time
        if not self.indexed:
            self._migrate()
        if self._clock is None or self._now > self._clock:
            self._clock = update.time
            tables.clock.put(update.time)
            self.casebook.advance(update.time)
        if cause == "sync":
            if seen.latest < 0 and update.snapshot.events < self._config.link.min_events:
                self._meter.count("abstentions", "thin_account")
            tables.synced.put(update.snapshot, account)
            tables.versions.put(replace(seen, latest=update.version), account)
            return
        tables.versions.put(Version(update.version, max(update.version, seen.latest), update.source), account)
        current = seen.latest <= update.version
        if current and seen.latest >= 0:
            tables.synced.delete(account)
        if cause == "erase":
            self._erase(account, update.time)
            return
        entry = self.indexer.index.entries.get(account)
        if cause == "identifier" and entry and entry.events >= _SETTLED_EVENTS:
            if current:
                tables.synced.put(update.snapshot, account)
            self._take_identifiers(update.snapshot)
        else:
            self._decide(update.snapshot, cause)
        if cause not in BY_REVIEWERS and cause not in PURGING:
            self.casebook.check_evasion(update.snapshot, update.time, tables.decided.get)

    def release(self, finding: Finding) -> None:
        """Raise a link that was held, named by what is known now."""
        newer, older = map(self._tables.decided.get, finding.accounts)
        if newer and older and self.casebook.admits(finding.accounts, finding.kind):
            self.casebook.record(replace(finding, kind=link_kind(newer, older)))
            self._add_to_watchlist(newer.account)

    def _migrate(self) -> None:
        tables = self._tables
        # Format 1 decided nothing about small accounts, and kept them for queries alone.
        for account in [snapshot.account for snapshot in tables.synced]:
            if (snapshot := tables.synced.get(account)) and self.indexer.takes(snapshot):
                tables.decided.put(snapshot, account)
        tables.drop_format_1()
        self.indexer.rebuild(tables.decided)
        if self.indexer.refit_due():
            self.indexer.refit()
        self.indexed = True

    def _erase(self, account: str, time: float) -> None:
        self.indexer.remove(account)
        if self._watch:
            self._watch.erase(account)
        self._holds.erase(self._tables.domain, account)
        self.casebook.erase(account, time)
        self._tables.decided.delete(account)

    def _decide(self, snapshot: Snapshot, cause: Cause) -> None:
        if snapshot.sanctions and not snapshot.aliases:
            snapshot = self._with_known_aliases(snapshot)
        if snapshot.aliases:
            snapshot, *others = reconciled(snapshot, self._tables.decided.get)
            for other in others:
                if subject := self._store(other):
                    self.indexer.save(subject.entry)
        subject = self._store(snapshot)
        if subject is None:
            self._meter.count("abstentions", "declared_bot" if snapshot.bot else "thin_account")
        elif cause in PURGING or cause == "verdict":
            self.indexer.save(subject.entry)
        else:
            self._compare(subject, look_back=cause == "sanction")
        if cause == "verdict":
            self._add_to_watchlist(snapshot.account)
        if self.indexer.refit_due():
            self._refit()
        if self._watch and not snapshot.bot:
            self._assess(self._watch, snapshot)

    def _take_identifiers(self, snapshot: Snapshot) -> None:
        """Some accounts change their address with every post, and most such addresses are a crowd's."""
        known = self.indexer.subject(snapshot.account)
        had = {used.digest: used.last for used in known.snapshot.identifiers}
        changed = replace(known.snapshot, identifiers=snapshot.identifiers)
        self._tables.decided.put(changed, snapshot.account)
        subject = self.indexer.put(changed, known.text)
        fresh = (used.digest for used in snapshot.identifiers if had.get(used.digest) != used.last)
        if any(1 < len(self.indexer.index.holders(digest)) <= _RARE_HOLDERS for digest in fresh):
            self._compare(subject, look_back=False)
        else:
            self.indexer.save(subject.entry)

    def _with_known_aliases(self, snapshot: Snapshot) -> Snapshot:
        """An old id hears of its rename only here, where both ids are stored."""
        stored = self._tables.decided.get(snapshot.account)
        return replace(snapshot, aliases=stored.aliases) if stored and stored.aliases else snapshot

    def _store(self, snapshot: Snapshot) -> Subject | None:
        self.indexer.fitted()  # if it must be loaded, from the snapshots that the entries were made of
        self._tables.decided.put(snapshot, snapshot.account)
        self.casebook.observe(snapshot, self._now)
        if self.indexer.takes(snapshot):
            return self.indexer.put(snapshot)
        self.indexer.remove(snapshot.account)
        return None

    def _compare(self, subject: Subject, look_back: bool) -> None:
        indexer = self.indexer
        if not indexer.large_enough:
            self._meter.count("abstentions", "small_domain")
        if indexer.large_enough or subject.snapshot.identifiers:
            self._comparer.compare(
                subject, indexer.linker(self._model), indexer.large_enough, self._now, look_back
            )
        indexer.save(indexer.index.entries[subject.entry.account])
        self._add_to_watchlist(subject.entry.account)

    def _refit(self) -> None:
        indexer = self.indexer
        first, wrote = not indexer.statistics.generation, indexer.fitted().search is not None
        indexer.refit()
        if first or (indexer.fitted().search and not wrote):
            # These came before there was anything to judge them by.
            for account in [entry.account for entry in indexer.searched()]:
                self._compare(indexer.subject(account), look_back=True)

    def _add_to_watchlist(self, account: str) -> None:
        """The accounts of its case that are not on it yet."""
        for member in self.casebook.members(account):
            entry = self.indexer.index.entries.get(member)
            if entry and (entry.turns[WATCHLIST] < 0 or entry.case_size < 2):
                known = self.indexer.subject(member)
                self.indexer.save(self.indexer.put(known.snapshot, known.text).entry)

    def _send(self, finding: Finding) -> None:
        """Whether a link is an evasion may not be known yet. A lead does not wait to be named."""
        if finding.kind == "sockpuppet" and finding.probability >= self._config.alerts.threshold:
            source = (self._tables.versions.get(finding.accounts[1]) or Version()).source
            held = Held(self._tables.domain, finding, source, finding.time)
            if self._holds.has(held.domain, finding.accounts) or self._holds.hold(held):
                return
        self.casebook.record(finding)

    def _assess(self, watch: Watch, snapshot: Snapshot) -> None:
        for kind, account, found in watch.observe(snapshot, self._now):
            if not found.probability:
                continue
            log_odds = logit(min(found.probability, MOST_PROBABLE))
            correction = self.casebook.correction(kind)
            if (probability := stated(log_odds + correction)) >= self._config.alerts.threshold:
                evidence = rounded(list(found.evidence), correction)
                self.casebook.record(
                    Finding(kind, (account.account,), self._now, probability, evidence, log_odds)
                )
