"""What the case, pair, account and domain pages show. Each record is also the JSON of its API route."""

from bisect import bisect_left
from collections import Counter

from msgspec import Struct, field

from detectors.event import DAY, AlertKind
from detectors.shared.distance import Activity
from sockwatch.console.domain_stats import Distances, DomainStats, Figures
from sockwatch.console.errors import not_found
from sockwatch.console.side_by_side import Lane, SideBySide, lane, side_by_side, writers_side_by_side
from sockwatch.reports import AccountReport, account_report
from streams.cases.queries import AlertCount, Case, CaseAlert, Precision, Ruling
from streams.link.view import Comparison, DomainView, Match

# Of a larger case, the accounts of the chosen alert and the earliest others are drawn. All are listed.
DRAWN = 24
NEAREST = 8
# Alerts are counted in the shortest of these periods that makes at most `_BARS` of them.
_PERIODS, _BARS = (DAY / 24, DAY, 7 * DAY, 30 * DAY, 365 * DAY), 90


class CaseDetail(Struct, frozen=True):
    case: Case
    alert: CaseAlert  # the one whose evidence and posts are shown
    lanes: list[Lane]
    side_by_side: SideBySide = field(name="exhibit")  # its name in the API
    now: float  # the domain's event time


class PairDetail(Struct, frozen=True):
    domain: str
    comparison: Comparison
    verdict: Ruling | None
    lanes: list[Lane]
    side_by_side: SideBySide = field(name="exhibit")  # its name in the API
    now: float


class AccountDetail(Struct, frozen=True):
    report: AccountReport
    further_than: float | None  # the share of the domain's compared accounts that are closer to it
    activity: Activity
    nearest: list[Match]
    names: dict[str, str]  # of the nearest
    cases: list[Case]
    lanes: list[Lane]
    side_by_side: SideBySide = field(name="exhibit")  # its name in the API
    distances: Distances | None  # of the domain
    now: float


class DomainDetail(Struct, frozen=True):
    domain: str
    figures: Figures
    cases: dict[str, int]  # by status
    period: float  # of `alerts`, in seconds
    alerts: list[AlertCount]
    precision: dict[AlertKind, Precision]
    now: float


def find_case(view: DomainView, id_: str) -> Case:
    if case := view.casebook.cases.get(id_):
        return case
    raise not_found(f"the domain {view.name!r} has no case {id_!r}; its accounts may have been erased")


def case_detail(view: DomainView, stats: DomainStats | None, id_: str, alert: str | None) -> CaseDetail:
    """Signatures need `stats`. With no `alert`, the most probable unreviewed one is shown."""
    case = find_case(view, id_)
    item = min(
        case.alerts,
        key=lambda item: (item.alert.id != (alert or id_), item.verdict is not None, -item.alert.probability),
    )
    neighbours = (account for other in case.alerts for account in reversed(other.alert.accounts))
    accounts = list(dict.fromkeys([*reversed(item.alert.accounts), *case.accounts, *neighbours]))[:DRAWN]
    snapshots = {account: found for account in accounts if (found := view.snapshot(account))}
    shown = [snapshots[account] for account in reversed(item.alert.accounts) if account in snapshots]
    halves = None
    if item.alert.kind == "shared_account" and shown and stats:
        halves = writers_side_by_side(view, stats, shown[0])
    lanes = sorted((lane(found, view.now) for found in snapshots.values()), key=lambda one: one.first or 0)
    return CaseDetail(case, item, lanes, halves or side_by_side(view, stats, shown), view.now)


def pair_detail(view: DomainView, stats: DomainStats | None, a: str, b: str) -> PairDetail:
    comparison = view.compare(a, b)
    pair = [view.require(account) for account in reversed(comparison.accounts)]
    verdict = view.casebook.cases.verdict((a, b))
    lanes = [lane(account, view.now) for account in pair]
    return PairDetail(view.name, comparison, verdict, lanes, side_by_side(view, stats, pair), view.now)


def account_detail(view: DomainView, stats: DomainStats, account: str) -> AccountDetail:
    report, snapshot = account_report(stats.lend(view), account), view.require(account)
    distance, distances = report.domain_distance, stats.distances
    nearest = view.similar(account, NEAREST)
    return AccountDetail(
        report=report,
        further_than=bisect_left(distances, distance) / len(distances) if distance and distances else None,
        activity=Activity.of(snapshot.rhythm, view.config.shared),
        nearest=nearest,
        names={m.account: name for m in nearest if (name := stats.names.get(m.account))},
        cases=view.casebook.cases.of(account),
        lanes=[lane(snapshot, view.now)],
        side_by_side=side_by_side(view, stats, [snapshot]),
        distances=stats.figures.distances,
        now=view.now,
    )


def domain_detail(view: DomainView, stats: DomainStats, cases: list[Case]) -> DomainDetail:
    book = view.casebook.cases
    hourly = book.alert_counts(_PERIODS[0])
    span = max(view.now, hourly[-1].start) - hourly[0].start if hourly else 0
    period = next((period for period in _PERIODS if span <= period * _BARS), span / _BARS)
    statuses = dict[str, int](Counter(case.status for case in cases))
    return DomainDetail(
        view.name, stats.figures, statuses, period, book.alert_counts(period), book.precision(), view.now
    )
