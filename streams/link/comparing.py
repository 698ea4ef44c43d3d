"""Compares one account with its candidates, and hands what is probable enough to the casebook."""

from collections.abc import Callable
from typing import Protocol

from msgspec.structs import replace

from detectors.alert import Evidence
from detectors.event import AlertKind
from detectors.linking import features as f
from detectors.linking.bans import evaded_ban
from detectors.linking.explanation import explain
from detectors.linking.index import Entry
from detectors.linking.linker import Judgement, Linker, Shortlist, Subject
from detectors.odds import logistic, logit
from detectors.snapshot import Snapshot
from streams.cases.casebook import Casebook, Finding
from streams.link.settings import AlertSettings
from streams.meter import Meter

# An alert is never certain, and the data that the model was fitted on cannot support more than this.
MOST_PROBABLE = 0.999
# New pairs that get a close look for one snapshot. More accounts of a ring join as their own snapshots come.
_CLOSE_LOOKS, _CONSIDERED = 2, 16
# Log odds by which a close look may exceed the screen. Under 1% it is not worth one, whatever the threshold.
_BENEFIT_OF_DOUBT, _LEAST_SCREEN = 1.25, logit(0.01)
_TEXTLESS_BENEFIT = 1.0  # more, since a close look without text costs little
# A match this probable without the domain's base rates counts toward them.
_CLEAR = 0.8
# Sizes at which a small account's text is compared with every tier, though nothing has matched so far.
_COMPLETE_AT, _ALWAYS_COMPLETE = (4, 7), 10
_CURRENT_LEADS = 3


class Recorder(Protocol):
    """Hears of every comparison, for `train`."""

    def screened(self, domain: str, shortlist: Shortlist, casebook: Casebook) -> None: ...

    def judged(self, domain: str, judgement: Judgement, casebook: Casebook) -> None: ...


def stated(log_odds: float) -> float:
    return round(min(logistic(log_odds), MOST_PROBABLE), 3)


def rounded(evidence: list[Evidence], correction: float) -> tuple[Evidence, ...]:
    """Evidence as an alert gives it, with what verdicts have taught as the last line."""
    if correction:
        evidence = [*evidence, Evidence("verdicts", correction, "From reviewers' verdicts on earlier alerts")]
    return tuple(replace(reason, weight=round(reason.weight, 2) + 0.0) for reason in evidence)


def link_kind(newer: Snapshot, older: Snapshot) -> AlertKind:
    return "sockpuppet" if evaded_ban(newer, older) is None else "ban_evasion"


def is_judged(large_enough: bool, shares_identifier: bool) -> bool:
    """The one rule for the stream and for queries: a small domain cannot tell what else is rare."""
    return large_enough or shares_identifier


class Comparer:
    """`send` takes a finding that the casebook wants, and `credit` a clear match, for the base rates."""

    def __init__(
        self,
        domain: str,
        casebook: Casebook,
        settings: AlertSettings,
        meter: Meter,
        send: Callable[[Finding], None],
        credit: Callable[[str, bool, float], None],
        recorder: Recorder | None,
    ) -> None:
        self._domain, self._casebook, self._meter = domain, casebook, meter
        self._send, self._credit, self._recorder = send, credit, recorder
        lowest = min(settings.lead_threshold, settings.threshold, MOST_PROBABLE)
        self._least = max(logit(lowest) - _BENEFIT_OF_DOUBT, _LEAST_SCREEN)

    def compare(
        self, subject: Subject, linker: Linker, large_enough: bool, now: float, look_back: bool
    ) -> None:
        self._meter.count("comparisons")
        own, entries = subject.entry, linker.index.entries
        partners = [entries[other] for other in self._casebook.partners(own.account) if other in entries]
        complete = look_back or own.events >= _ALWAYS_COMPLETE or own.events in _COMPLETE_AT
        shortlist = linker.shortlist(subject, complete or bool(partners), partners)
        chosen = self._promising(shortlist, linker, large_enough)
        if chosen and not shortlist.complete:
            shortlist = linker.shortlist(subject, True)
            chosen = self._promising(shortlist, linker, large_enough)
        if large_enough and self._recorder:
            self._recorder.screened(self._domain, shortlist, self._casebook)
        linked = [
            entry
            for entry in partners
            if not self._casebook.admits((own.account, entry.account), "sockpuppet")
        ]
        leads = [entry for entry in partners if entry not in linked][:_CURRENT_LEADS]
        for other in {entry.account: entry for entry in (*chosen, *linked, *leads)}.values():
            if other.account in subject.snapshot.aliases:
                continue
            if own.is_newer(other):
                judgement = linker.judge(shortlist, linker.subject(other.account))
            else:
                judgement = linker.judge(
                    linker.shortlist(linker.subject(other.account), True, [own]), subject
                )
            self._report(judgement, linker, now)
            if (clear := logistic(judgement.unadapted)) >= _CLEAR:
                self._credit(judgement.newer.entry.account, bool(judgement.row[f.EVADED]), clear)

    def _promising(self, shortlist: Shortlist, linker: Linker, large_enough: bool) -> list[Entry]:
        """The best few that the casebook is open to, one for each case."""
        chosen: list[Entry] = []
        account, casebook = shortlist.subject.entry.account, self._casebook
        least, passed = self._least - casebook.correction("sockpuppet"), None
        reach = linker.most_adaptation() + _TEXTLESS_BENEFIT * (not shortlist.scan)
        for place in shortlist.ranking[:_CONSIDERED]:
            other, row, screen = shortlist.entries[place], shortlist.rows[place], shortlist.screen[place]
            if screen < least - reach or len(chosen) == _CLOSE_LOOKS:
                break
            passed = passed or {account, *casebook.members(account)}
            if (
                screen + linker.adaptation(row) + _TEXTLESS_BENEFIT * (not shortlist.scan) >= least
                and other.account not in passed
                and is_judged(large_enough, row[f.IDENTIFIERS] > 0)
                and casebook.admits((account, other.account), "sockpuppet")
            ):
                chosen.append(other)
                passed.update(casebook.members(other.account))
        return chosen

    def _report(self, judgement: Judgement, linker: Linker, now: float) -> None:
        casebook, newer, older = self._casebook, judgement.newer.snapshot, judgement.older.snapshot
        if self._recorder:
            self._recorder.judged(self._domain, judgement, casebook)
        accounts, kind = (newer.account, older.account), link_kind(newer, older)
        correction, log_odds = casebook.correction("sockpuppet"), judgement.log_odds
        probability = stated(log_odds + correction)
        time = max(now, newer.last_active or 0, older.last_active or 0)
        if casebook.wants(accounts, kind, probability, time):
            evidence = () if self._recorder else rounded(explain(judgement, linker), correction)
            self._send(Finding(kind, accounts, time, probability, evidence, log_odds))
        else:
            casebook.update(accounts, probability, time)
