"""From an account to its candidates, and from a candidate to its features and log odds.

A pair is always judged from the newer account's side: its rivals are the other accounts that the newer
might be, and an account's case is compared as a whole.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from math import exp, log, log1p
from typing import Protocol

import numpy as np
from msgspec import Struct

from detectors.arrays import Floats
from detectors.linking import features as f
from detectors.linking.conversation import conversation
from detectors.linking.index import RECENT, TIERS, WATCHLIST, Entry, Index, Survey
from detectors.linking.keys import Key
from detectors.linking.model import LinkModel
from detectors.linking.pair_features import pair_features, set_text
from detectors.linking.settings import LinkSettings
from detectors.linking.shared_text import own_writing
from detectors.linking.signal_search import MAX_TOTAL_LOG_ODDS, SignalSearch, SignalWeight
from detectors.linking.statistics import Statistics
from detectors.linking.text_model import cosines
from detectors.linking.text_search import Scan, Text, TextSearch
from detectors.lpa.baseline import Baseline
from detectors.lpa.signature import Signature, pair_distance
from detectors.nonverbal.likeness import EarlyLikeness
from detectors.odds import logit
from detectors.signal import Signal
from detectors.snapshot import Snapshot

# The settings that the model's own prior stands for.
_FITTED = LinkSettings()
# What strangers usually score, so that a feature is 0 where it tells nothing.
_USUAL_RIVALS, _USUAL_CLOSEST, _USUAL_DISTANCE = 5.0, 4.0, 0.75
_RIVALS = 3
_MEMBERS = 12
_SIGNATURE_POSTS = 5
_ADAPTED = [f.BASE_RATE, f.OTHER_RATE, f.CASE_SIZE, f.CASE_TEXT, f.CASE_KEYS]
_CASE_WIDE = [
    place
    for place, feature in enumerate(f.FEATURES[: f.SCREENED])
    if feature.signal not in ("words", "style", "text", "hours", "base_rate", "case")
    and place != f.EVADED_TEXT
]


class Cases(Protocol):
    def members(self, account: str) -> Sequence[str]: ...

    def dismissed(self, a: str, b: str) -> bool: ...


class Subject(Struct, eq=False):
    """An account, ready to be compared."""

    snapshot: Snapshot
    entry: Entry
    keys: list[Key]
    text: Text | None
    _signature: Signature | None = None

    def signature(self, baseline: Baseline) -> Signature:
        self._signature = self._signature or baseline.signature(self.snapshot.terms)
        return self._signature


class Shortlist(Struct, frozen=True, eq=False):
    """An account's candidates. `ranking` has their places, from the best by the screen."""

    subject: Subject
    entries: list[Entry]
    rows: Floats
    screen: Floats
    ranking: list[int]
    survey: Survey
    scan: Scan | None
    complete: bool  # every tier was scanned

    def place(self, account: str) -> int:
        return next(at for at, entry in enumerate(self.entries) if entry.account == account)


class Judgement(Struct, frozen=True, eq=False):
    """Every part of a pair's log odds."""

    newer: Subject
    older: Subject
    row: Floats
    contributions: Floats
    signals: list[tuple[Signal, float]]  # those that the model has no term for
    prior: float  # the intercept, and what `link.prior` adds
    ban: float  # what `link.ban_odds` adds
    copied: str  # a passage that both posted

    @property
    def log_odds(self) -> float:
        return (
            float(self.contributions.sum())
            + sum(weight for _, weight in self.signals)
            + self.prior
            + self.ban
        )

    @property
    def unadapted(self) -> float:
        """Without the terms that follow from the domain's earlier links."""
        return self.log_odds - float(self.contributions[_ADAPTED].sum())


class Linker(Struct, frozen=True, eq=False):
    """It changes nothing. `subject` loads an account of the index."""

    index: Index
    statistics: Statistics
    search: TextSearch | None
    signals: Sequence[tuple[Signal, SignalWeight]]
    signal_search: SignalSearch
    model: LinkModel
    settings: LinkSettings
    cases: Cases
    subject: Callable[[str], Subject]

    def shortlist(
        self, subject: Subject, complete: bool, also: Iterable[Entry] = (), more: int = 0
    ) -> Shortlist:
        """Unless `complete`, text is compared with the watchlist and the latest small accounts alone."""
        account, entries = subject.entry.account, self.index.entries
        survey, scan = self.index.survey(account, subject.keys), None
        found = dict(survey.candidates)
        if self.search and subject.text:
            scan = self.search.scan(subject.text, TIERS if complete else (WATCHLIST, RECENT), more)
            found.update(dict.fromkeys(scan.best))
        favoured = self.signal_search.best(subject.snapshot, more) if complete else {}
        found.update(dict.fromkeys(favoured))
        if more:
            found.update(dict.fromkeys([*self.index.latest_banned(more), *self.index.latest_unbanned(more)]))
        given = {entry.account: entry for entry in also}
        for known in (account, *subject.snapshot.aliases, *given):
            found.pop(known, None)
        others = [*given.values(), *[entries[other] for other in sorted(found)]]
        rows = self._rows(subject, survey, scan, others)
        screen = self.model.screen.log_odds(rows)
        if favoured:
            screen += [favoured.get(other.account, 0.0) for other in others]
        ranking = (-screen).argsort(kind="stable").tolist()
        return Shortlist(
            subject, others, rows, screen, ranking, survey, scan, complete or not (scan or self.signal_search)
        )

    def adaptation(self, row: Floats) -> float:
        """The log odds by which this domain's base rate, and the settings, move a pair from the screen's."""
        final, evaded = self.model.final, bool(row[f.EVADED])
        own, other = self._base_rates(row)
        return final.term(f.BASE_RATE, own) + final.term(f.OTHER_RATE, other) + sum(self._stated(evaded))

    def most_adaptation(self) -> float:
        """No pair's `adaptation` is above this."""
        final, rate = self.model.final, max(*self.statistics.base_rates(), 0.0)
        prior, ban = self._stated(evaded=True)
        return final.term(f.BASE_RATE, rate) + final.term(f.OTHER_RATE, rate) + prior + max(ban, 0.0)

    def judge(self, shortlist: Shortlist, older: Subject) -> Judgement:
        """The shortlist is the newer account's, is complete, and holds the older."""
        newer, account = shortlist.subject, older.entry.account
        place = shortlist.place(account)
        row, members = shortlist.rows[place].copy(), self.cases.members(account)
        copied = self._close_text(row, shortlist, older)
        self._rivals(row, shortlist, {account, *members})
        self._case(row, shortlist, place, members)
        row[f.BASE_RATE], row[f.OTHER_RATE] = self._base_rates(row)
        row[f.REPLIES], row[f.CONVERSATION] = conversation(newer.snapshot, older.snapshot)
        row[f.ECHOED_WORDS] = row[f.CONVERSATION] * max(row[f.WORDS], 0)
        together = 0.0 if row[f.SUCCESSION] else min(max(row[f.ITEMS] - 0.5, 0) / 1.5, 1)
        row[f.SUBJECT_WORDS] = together * max(row[f.WORDS], 0)
        signals = self._signals(row, newer.snapshot, older.snapshot)
        contributions = self.model.final.contributions(row[None])[0]
        prior, ban = self._stated(bool(row[f.EVADED]))
        prior += self.model.final.intercept
        return Judgement(newer, older, row, contributions, signals, prior, ban, copied)

    def _rows(self, subject: Subject, survey: Survey, scan: Scan | None, others: list[Entry]) -> Floats:
        text = self.search.scores(scan, others) if self.search and scan else np.full((len(others), 2), np.nan)
        return pair_features(subject.entry, survey, others, text, self.statistics.traits)

    def _base_rates(self, row: Floats) -> tuple[float, float]:
        """The domain's rate for pairs of this sort, and for the other sort."""
        # Pages and times never make a clear match, so the rate of those says nothing about such a pair.
        if not (row[f.TEXT_SIZE] or row[f.IDENTIFIERS]):
            return 0.0, 0.0
        after_ban, other = self.statistics.base_rates()
        return (after_ban, other) if row[f.EVADED] else (other, after_ban)

    def _stated(self, evaded: bool) -> tuple[float, float]:
        prior = logit(self.settings.prior) - logit(_FITTED.prior)
        return prior, log(self.settings.ban_odds / _FITTED.ban_odds) if evaded else 0.0

    def _close_text(self, row: Floats, shortlist: Shortlist, older: Subject) -> str:
        """Score the two without the text that they share, against the strangers of both."""
        newer, search, scan = shortlist.subject, self.search, shortlist.scan
        set_text(row, 0.0, 0.0, 0.0, 0.0)
        if not (search and scan and newer.text and older.text):
            return ""
        a, b = newer.text, older.text
        writings, copied = own_writing(newer.snapshot, a.writing, older.snapshot, b.writing)
        if copied:
            if not (writings[0].posts and writings[1].posts):
                return copied
            a, b = search.describe(writings[0]), search.describe(writings[1])
        if not (a.vector.foreign or b.vector.foreign):
            sides = [a.strangers, b.strangers]
        elif newer.text.vector.foreign and scan.strangers is not None:
            sides = [scan.strangers]
        else:
            return copied
        likeness = cosines(a.vector, b.vector)
        words, style = np.mean([(likeness - side[:, 0]) / side[:, 1] for side in sides], axis=0).tolist()
        set_text(row, words, style, a.writing.size, b.writing.size)
        row[f.LOOK_ALIKES] = b.closest - _USUAL_CLOSEST
        terms, baseline = (newer.snapshot.terms, older.snapshot.terms), search.fit.baseline
        # Terms are counted over all posts, copied ones too.
        if (
            min(a.writing.size, b.writing.size) >= _SIGNATURE_POSTS
            and not copied
            and all(len(own.keys) for own in terms)
        ):
            row[f.SIGNATURE] = _USUAL_DISTANCE - pair_distance(
                newer.signature(baseline), older.signature(baseline)
            )
        return copied

    def _rivals(self, row: Floats, shortlist: Shortlist, excluded: set[str]) -> None:
        """A case counts as one rival, by its best account."""
        own, screen, written = shortlist.subject.entry, shortlist.screen.tolist(), shortlist.rows[:, f.TEXT]

        def best(places: Iterable[int]) -> Iterator[int]:
            passed = set(excluded)
            for place in places:
                account = shortlist.entries[place].account
                if account not in passed and not self.cases.dismissed(own.account, account):
                    passed.update(self.cases.members(account))
                    yield place

        older = (place for place in shortlist.ranking if own.is_newer(shortlist.entries[place]))
        rivals = list(islice(best(older), _RIVALS))
        row[f.RIVALS] = log1p(sum(exp(min(screen[place], 20)) for place in rivals))
        if row[f.TEXT_SIZE]:
            texts = written[list(islice(best((-written).argsort(kind="stable").tolist()), _RIVALS))].clip(0)
            row[f.TEXT_RIVALS] = texts.sum() / _RIVALS - _USUAL_RIVALS
            usual = max(texts.sum() / _RIVALS, _USUAL_RIVALS - 1)
            row[f.RATIO] = row[f.TEXT] / usual
            row[f.CLEAR_TEXT] = (
                row[f.TEXT] * min(row[f.TEXT_SIZE] / 2, 1) * min((_USUAL_RIVALS + 1) / usual, 1)
            )
            row[f.LEAD] = row[f.TEXT] - texts.max(initial=0)

    def _case(self, row: Floats, shortlist: Shortlist, place: int, members: Sequence[str]) -> None:
        """What the older account's case adds. The pair's own link must not count for it."""
        newer, older = shortlist.subject, shortlist.entries[place]
        named = [
            m for m in members if m not in (newer.entry.account, older.account) and m in self.index.entries
        ]
        row[f.CASE_SIZE] = log1p(len(named))
        others = [self.index.entries[member] for member in named[-_MEMBERS:]]
        if not others:
            return
        rows = self._rows(newer, shortlist.survey, shortlist.scan, others)
        own = self.model.screen.contributions(shortlist.rows[place : place + 1])[0, _CASE_WIDE].sum()
        gains = self.model.screen.contributions(rows)[:, _CASE_WIDE].sum(axis=1) - own
        # Text that was pasted is not taken out of these scores.
        texts = np.where(rows[:, f.PASSAGES] > 0, 0, rows[:, f.TEXT]) if row[f.TEXT_SIZE] else 0 * gains
        row[f.CASE_KEYS], row[f.CASE_TEXT] = max(gains.max(), 0), max(texts.max(), 0)

    def _signals(self, row: Floats, newer: Snapshot, older: Snapshot) -> list[tuple[Signal, float]]:
        found = []
        for signal, weight in self.signals:
            log_odds = weight.log_odds(signal, newer, older)
            if signal.name == EarlyLikeness.name:
                row[f.EARLY_ACTIVITY] = log_odds
            elif log_odds:
                found.append((signal, log_odds))
        kept = min(MAX_TOTAL_LOG_ODDS / (sum(abs(log_odds) for _, log_odds in found) or 1), 1)
        return [(signal, kept * log_odds) for signal, log_odds in found]
