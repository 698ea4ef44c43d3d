"""One domain in the link stage: it stores each snapshot, compares it, and hands findings to the casebook."""

from itertools import islice
from math import log

from msgspec.structs import replace

from detectors.alert import Evidence
from detectors.event import AlertKind
from detectors.linking.fusion import CLEAR
from detectors.linking.judgement import by_age, evaded_ban, too_brief
from detectors.linking.search import Matches
from detectors.odds import logistic, logit
from detectors.snapshot import Snapshot
from streams.cases.casebook import Casebook, Finding
from streams.config import Config
from streams.link.gallery import Cache, Gallery
from streams.link.holds import Held, Holds
from streams.link.shelf import Shelf, Version
from streams.link.upkeep import Upkeep
from streams.link.watch import Given, Watch
from streams.messages import BY_REVIEWERS, Update
from streams.meter import Meter

# Links sought for one snapshot. More accounts of a ring join as their own snapshots come.
_LINKS = 3
# The other account's rivals seldom add more log odds than this, so a weaker pair skips its search.
_BENEFIT_OF_DOUBT = 2.0
# Candidates scored exactly at a glance. On a forum and a commit log, the sketches had put 269 of 270 links
# first, and the other second.
_LEADERS = 2
# Log odds allowed for the sketches' errors. On the same logs, every link passed with 1.7 or more to spare.
_GUESS_DOUBT, _GLANCE_DOUBT = 3.0, 0.5
# An alert is never certain, and the trials cannot support more than this.
_MOST_PROBABLE = 0.999


def stated(log_odds: float) -> float:
    return round(min(logistic(log_odds), _MOST_PROBABLE), 3)


def rounded(evidence: list[Evidence], correction: float) -> tuple[Evidence, ...]:
    """Evidence as an alert gives it, with what verdicts have taught as the last line."""
    if correction:
        evidence = [*evidence, Evidence("verdicts", correction, "From reviewers' verdicts on earlier alerts")]
    return tuple(replace(reason, weight=round(reason.weight, 2)) for reason in evidence)


class Domain:
    def __init__(
        self,
        shelf: Shelf,
        config: Config,
        meter: Meter,
        cache: Cache,
        casebook: Casebook,
        holds: Holds,
        given: Given,
    ) -> None:
        self._shelf, self._config, self._meter = shelf, config, meter
        self.casebook, self._holds = casebook, holds
        self.gallery = Gallery(shelf, config, cache, shelf.decided.get, casebook.group)
        self.upkeep = Upkeep(shelf, self.gallery, config, meter, self._compare)
        self._watch = Watch(shelf, config, given)
        self._clock = shelf.clock.get()
        self._now = 0.0

    def apply(self, update: Update) -> None:
        shelf, account = self._shelf, update.snapshot.account
        if str(update.cause) == "activity":
            self.casebook.check_evasion(update.snapshot, update.time, shelf.decided.get)
            return
        seen = shelf.versions.get(account) or Version()
        if update.version <= (seen.latest if update.cause == "sync" else seen.decided):
            return
        # A verdict or an erasure may be dated by the wall clock, years past a replayed stream.
        self._now = self._clock if self._clock is not None and update.cause in BY_REVIEWERS else update.time
        if self._clock is None or self._now > self._clock:
            self._clock = update.time
            shelf.clock.put(update.time)
            self.casebook.advance(update.time)
        if update.cause == "sync":
            if seen.latest < 0 and update.snapshot.events < self._config.link.min_events:
                self._meter.count("abstentions", "thin_account")
            shelf.synced.put(update.snapshot, account)
            shelf.versions.put(replace(seen, latest=update.version), account)
            return
        shelf.versions.put(Version(update.version, max(update.version, seen.latest), update.source), account)
        if seen.decided < seen.latest <= update.version:
            shelf.synced.delete(account)
        self.upkeep.withdraw(account)
        if update.cause == "erase":
            self._erase(account, update.time)
        else:
            self._decide(update.snapshot)
            if update.cause not in BY_REVIEWERS:
                self.casebook.check_evasion(update.snapshot, update.time, shelf.decided.get)

    def release(self, finding: Finding) -> None:
        """Raise a link that was held, named by what is known now."""
        newer, older = map(self._shelf.decided.get, finding.accounts)
        if newer and older and self.casebook.admits(finding.accounts, finding.kind):
            self.casebook.record(replace(finding, kind=_kind(newer, older)))

    def _erase(self, account: str, time: float) -> None:
        self.upkeep.remove(account)
        self._watch.erase(account)
        self._holds.erase(self._shelf.domain, account)
        self.casebook.erase(account, time)
        self._shelf.decided.delete(account)

    def _decide(self, snapshot: Snapshot) -> None:
        self._shelf.decided.put(snapshot, snapshot.account)
        self.casebook.observe(snapshot, self._now)
        if snapshot.bot or snapshot.events < self._config.link.min_events:
            self._meter.count("abstentions", "declared_bot" if snapshot.bot else "thin_account")
            self.upkeep.remove(snapshot.account)
        else:
            self.upkeep.admit(snapshot, self._now)
        if not snapshot.bot:
            self._assess(snapshot)

    def _assess(self, snapshot: Snapshot) -> None:
        for kind, account, found in self._watch.observe(snapshot, self._now):
            if not found.probability:
                continue
            log_odds = logit(min(found.probability, _MOST_PROBABLE))
            correction = self.casebook.correction(kind)
            if (probability := stated(log_odds + correction)) >= self._config.alerts.threshold:
                evidence = rounded(list(found.evidence), correction)
                self.casebook.record(
                    Finding(kind, (account.account,), self._now, probability, evidence, log_odds)
                )

    def _compare(self, snapshot: Snapshot) -> None:
        self._meter.count("comparisons")
        account, gallery = snapshot.account, self.gallery
        for _ in range(_LINKS):
            search, portrait = gallery.search(), gallery.portrait(account)
            candidates = search.candidates(portrait, [account])
            leaders = list(islice((other for other in candidates if self._is_open(account, other)), _LEADERS))
            if not (
                leaders
                and self._may_link(gallery.guess(account, leaders[0], candidates) + _GUESS_DOUBT)
                and self._may_link(gallery.glance(account, leaders, candidates) + _GLANCE_DOUBT)
            ):
                return
            matches = search.matches(portrait, list(candidates))
            place = next(
                (i for i, other in enumerate(matches.accounts) if self._is_open(account, other)), None
            )
            if place is None or not self._link(snapshot, matches, place):
                return

    def _is_open(self, *pair: str) -> bool:
        return self.casebook.admits(pair, "sockpuppet") and not self._holds.has(self._shelf.domain, pair)

    def _may_link(self, log_odds: float) -> bool:
        """Whether a closer look could bring a first judgement up to the threshold."""
        hoped = self.casebook.correction("sockpuppet") + log(self._config.link.ban_odds) + _BENEFIT_OF_DOUBT
        return stated(log_odds + hoped) >= self._config.alerts.threshold

    def _link(self, snapshot: Snapshot, matches: Matches, place: int) -> bool:
        """Raise or hold the link to one match, if it is probable enough."""
        gallery, threshold = self.gallery, self._config.alerts.threshold
        if not self._may_link(gallery.judge(snapshot.account, matches, place).log_odds):
            return False
        correction = self.casebook.correction("sockpuppet")
        other = self._shelf.decided.get(matches.accounts[place])
        assert other is not None, "an indexed account has a snapshot"
        if too_brief(snapshot) or too_brief(other):
            self._meter.count("abstentions", "one_sitting")
            return False
        newer, older = by_age(snapshot, other)
        judgement = gallery.judge_fully(snapshot, other, matches)
        log_odds = gallery.log_odds(judgement, newer, older)
        if (probability := stated(log_odds + correction)) < threshold:
            return False
        gallery.cycle.links += probability >= CLEAR
        evidence = rounded(gallery.evidence(judgement, newer, older), correction)
        time = max(self._now, newer.last_active or 0, older.last_active or 0)
        finding = Finding(
            _kind(newer, older), (newer.account, older.account), time, probability, evidence, log_odds
        )
        source = (self._shelf.versions.get(older.account) or Version()).source
        held = Held(self._shelf.domain, finding, source, newer.last_active or 0)
        if finding.kind == "ban_evasion" or not self._holds.hold(held):
            self.casebook.record(finding)
        return True


def _kind(newer: Snapshot, older: Snapshot) -> AlertKind:
    return "sockpuppet" if evaded_ban(newer, older) is None else "ban_evasion"
