"""Scores a method's findings against the answers."""

from bisect import bisect_left, bisect_right
from collections import Counter
from collections.abc import Iterable, Sequence, Set
from datetime import datetime
from itertools import pairwise
from math import floor, sqrt
from statistics import fmean, median
from typing import Self

from msgspec import Struct

from detectors.alert import Alert
from detectors.evaluation.answers import Answers
from detectors.evaluation.census import Career, Census, Who

TOP = 10
# The counts of events by which detection is reported.
MILESTONES = (1, 3, 5, 10, 20, 40, 80, 160)
# The least size in each band of account sizes, in events. An account of none only signed up.
SIZES = (0, 1, 3, 10, 20)
_Z = 1.96  # for 95% intervals


class Finding(Struct, frozen=True):
    """An alert, a lead, or what a baseline would raise. The detector's `score` is its probability."""

    accounts: frozenset[Who]
    time: float
    score: float

    @classmethod
    def of(cls, alert: Alert) -> Self:
        accounts = frozenset(Who(alert.domain, account) for account in alert.accounts)
        return cls(accounts, datetime.fromisoformat(alert.time).timestamp(), alert.probability)


class Rate(Struct, frozen=True):
    """`hits` of `total`, with Wilson's 95% interval.

    >>> Rate.of(9, 10)
    Rate(value=0.9, low=0.596, high=0.982, hits=9, total=10)
    """

    value: float
    low: float
    high: float
    hits: int
    total: int

    @classmethod
    def of(cls, hits: int, total: int) -> Self | None:
        if not total:
            return None
        middle = (hits + _Z**2 / 2) / (total + _Z**2)
        reach = _Z * sqrt(hits * (total - hits) / total + _Z**2 / 4) / (total + _Z**2)
        low, high = max(middle - reach, 0.0), min(middle + reach, 1.0)
        return cls(round(hits / total, 3), round(low, 3), round(high, 3), hits, total)


class Outcome(Struct, frozen=True):
    """What a method raises at one threshold. `exact` means that a replay ran at that threshold."""

    threshold: float
    exact: bool
    alerts: int
    precision: Rate | None
    recall: Rate | None
    mean_score: float | None
    alerts_a_day: float  # of those that name no planted account
    median_events: float | None = None  # that a sought account had made when it was found
    found_within: dict[int, float] = {}  # recall, by the count of events


class Size(Struct, frozen=True):
    """The accounts that end with `fewest` to `most` events, and the pairs whose newer account does."""

    fewest: int
    most: int | None
    precision: Rate | None
    recall: Rate | None
    recall_with_leads: Rate | None
    lead_precision: Rate | None  # of the pairs that were a lead and never an alert


class Band(Struct, frozen=True):
    """The alerts that stated a probability from `low` up to `high`."""

    low: float
    high: float
    stated: float
    right: Rate


class Marker(Struct, frozen=True):
    """Marks findings on a log of `days` days."""

    answers: Answers
    census: Census
    planted: Set[Who]
    days: float

    def links(self, findings: Iterable[Finding], threshold: float, exact: bool = False) -> Outcome:
        """A sought account is found by the first right finding that names it."""
        raised, sought = first_crossings(findings, threshold), self.answers.sought
        right = [finding for finding in raised if self.answers.same_person(*finding.accounts)]
        found = {who: finding.time for finding in reversed(right) for who in finding.accounts}
        # An alert's time is cut to the second.
        delays = [bisect_left(self.census[w].times, floor(found[w]) + 1) for w in sought if w in found]
        return Outcome(
            threshold,
            exact,
            len(raised),
            Rate.of(len(right), len(raised)),
            Rate.of(len(delays), len(sought)),
            _mean_score(raised),
            self.a_day(raised),
            float(median(delays)) if delays else None,
            {n: round(sum(d <= n for d in delays) / len(sought), 3) for n in MILESTONES if sought},
        )

    def by_size(self, alerts: Iterable[Finding], leads: Iterable[Finding]) -> tuple[Size, ...]:
        """Every band from one event up, and sign-ups alone if the log has any."""
        alerted = {alert.accounts for alert in alerts}
        only_leads = {lead.accounts for lead in leads} - alerted
        rates = [
            self._precision_by_size(alerted),
            self._recall_by_size(alerted),
            self._recall_by_size(alerted | only_leads),
            self._precision_by_size(only_leads),
        ]
        bands = zip(SIZES, (*(size - 1 for size in SIZES[1:]), None), strict=True)
        return tuple(
            Size(fewest, most, *(by_size.get(fewest) for by_size in rates))
            for fewest, most in bands
            if fewest or any(fewest in by_size for by_size in rates)
        )

    def _precision_by_size(self, pairs: Iterable[frozenset[Who]]) -> dict[int, Rate | None]:
        def newer(pair: frozenset[Who]) -> Who:
            return max(pair, key=lambda who: (self._career(who).joined, who))

        return self._rates((newer(pair), self.answers.same_person(*pair)) for pair in pairs)

    def _recall_by_size(self, pairs: Iterable[frozenset[Who]]) -> dict[int, Rate | None]:
        found = {who for pair in pairs if self.answers.same_person(*pair) for who in pair}
        return self._rates((who, who in found) for who in self.answers.sought)

    def _rates(self, marks: Iterable[tuple[Who, bool]]) -> dict[int, Rate | None]:
        counts = Counter(
            (SIZES[bisect_right(SIZES, len(self._career(w).times)) - 1], hit) for w, hit in marks
        )
        return {n: Rate.of(counts[n, True], counts[n, True] + counts[n, False]) for n, _ in counts}

    def _career(self, who: Who) -> Career:
        """An account that was only ever banned can be linked by its identifiers, and is in no census."""
        return self.census.get(who) or Career()

    def shared(self, findings: Iterable[Finding], threshold: float, exact: bool = False) -> Outcome:
        raised, known = first_crossings(findings, threshold), self.answers.shared
        right = sum(finding.accounts <= (known or set()) for finding in raised)
        precision = None if known is None else Rate.of(right, len(raised))
        recall = Rate.of(right, len(known or ()))
        return Outcome(
            threshold, exact, len(raised), precision, recall, _mean_score(raised), self.a_day(raised)
        )

    def calibration(self, findings: Sequence[Finding], edges: Sequence[float]) -> list[Band]:
        """A band holds its lower edge, and one that ends at 1 its upper as well. Empty bands are left out."""
        bands = []
        for low, high in pairwise(edges):
            inside = [
                finding
                for finding in findings
                if low <= finding.score and (finding.score < high or high == 1)
            ]
            hits = sum(self.answers.same_person(*finding.accounts) for finding in inside)
            if right := Rate.of(hits, len(inside)):
                bands.append(Band(low, high, round(fmean(finding.score for finding in inside), 3), right))
        return bands

    def a_day(self, findings: Iterable[Finding]) -> float:
        return round(sum(self.planted.isdisjoint(finding.accounts) for finding in findings) / self.days, 5)


def first_crossings(findings: Iterable[Finding], threshold: float) -> list[Finding]:
    """For each pair or account, the first finding that reaches the threshold. In time order."""
    first: dict[frozenset[Who], Finding] = {}
    for finding in sorted(
        (finding for finding in findings if finding.score >= threshold), key=lambda finding: finding.time
    ):
        first.setdefault(finding.accounts, finding)
    return list(first.values())


def thresholds_for(findings: Iterable[Finding], budgets: Iterable[int]) -> list[float]:
    """For each budget, the highest threshold that raises that many pairs: at least one, and at most all."""
    best = {
        finding.accounts: finding.score for finding in sorted(findings, key=lambda finding: finding.score)
    }
    scores = sorted(best.values(), reverse=True)
    return [scores[min(max(budget, 1), len(scores)) - 1] for budget in budgets if scores]


def top_k(rankings: dict[Who, list[Who]], answers: Answers) -> tuple[float, ...]:
    """For k from 1 to `TOP`, the share of sought accounts with one of their person's in the first k."""
    hits = [[answers.same_person(who, other) for other in rankings.get(who, ())] for who in answers.sought]
    return tuple(round(sum(any(row[:k]) for row in hits) / len(hits), 3) for k in range(1, TOP + 1))


def _mean_score(findings: Sequence[Finding]) -> float | None:
    return round(fmean(finding.score for finding in findings), 3) if findings else None
