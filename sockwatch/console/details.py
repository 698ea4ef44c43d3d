"""What the case, pair, account and domain pages show. Each record is also the JSON of its API route."""

from bisect import bisect_left
from collections import Counter

from msgspec import Struct, field

from detectors.alert import rfc3339
from detectors.event import DAY, AlertKind
from detectors.evidence.summary import summarise
from detectors.shared.distance import Activity
from sockwatch.api.reports import AccountReport, account_report
from sockwatch.console.domain_stats import Distances, DomainStats, Figures
from sockwatch.console.errors import not_found
from sockwatch.console.side_by_side import Lane, SideBySide, lane, side_by_side, writers_side_by_side
from streams.cases.queries import AlertCount, Case, CaseAlert, Lead, Precision, Ruling
from streams.link.view import Comparison, DomainView, Match
from streams.urls import Urls

# Of a larger case, the accounts of the chosen alert and the earliest others are drawn. All are listed.
DRAWN = 24
NEAREST, NEAREST_BANNED = 8, 3
# Alerts are counted in the shortest of these periods that makes at most `_BARS` of them.
_PERIODS, _BARS = (DAY / 24, DAY, 7 * DAY, 30 * DAY, 365 * DAY), 90


class CaseDetail(Struct, frozen=True):
    case: Case
    alert: CaseAlert | None  # the one whose evidence and posts are shown; a known group has none
    lanes: list[Lane]
    side_by_side: SideBySide = field(name="exhibit")  # its name in the API
    now: float  # the domain's event time
    summary: str  # of the alert, as it was raised


class PairDetail(Struct, frozen=True):
    domain: str
    comparison: Comparison
    verdict: Ruling | None
    lanes: list[Lane]
    side_by_side: SideBySide = field(name="exhibit")  # its name in the API
    now: float
    summary: str
    lead: Lead | None
    case: str | None  # the one that both are in


class Similar(Struct, frozen=True):
    """Who else an account may be, best first."""

    account: str
    matches: list[Match]
    names: dict[str, str]
    bans: dict[str, str]  # of those that are under a ban, when it began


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
    bans: dict[str, str]  # of the nearest that are under a ban, when it began
    leads: list[Lead]
    nearest_banned: list[Match]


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


def case_detail(
    view: DomainView, stats: DomainStats | None, urls: Urls, id_: str, alert: str | None
) -> CaseDetail:
    """Signatures need `stats`. With no `alert`, the most probable one to review is shown."""
    case = find_case(view, id_)
    item = min(
        case.alerts,
        key=lambda item: (
            item.alert.id != (alert or id_),
            not item.to_review,
            bool(item.verdict),
            -item.current,
        ),
        default=None,
    )
    subject = item.alert.accounts[::-1] if item else case.accounts[:2]
    neighbours = (account for other in case.alerts for account in reversed(other.alert.accounts))
    accounts = list(dict.fromkeys([*subject, *case.accounts, *neighbours]))[:DRAWN]
    snapshots = {account: found for account in accounts if (found := view.snapshot(account))}
    lanes = sorted((lane(found, view.now) for found in snapshots.values()), key=Lane.began)
    if item is None:
        oldest = side_by_side(view, stats, urls, [snapshots[one.account] for one in lanes[:2]])
        return CaseDetail(case, None, lanes, oldest, view.now, "")
    shown, raised, halves = [snapshots[a] for a in subject if a in snapshots], item.alert, None
    if raised.kind == "shared_account" and shown and stats:
        halves = writers_side_by_side(view, stats, urls, shown[0])
    summary = summarise(raised.kind, raised.accounts, raised.probability, raised.evidence)
    return CaseDetail(case, item, lanes, halves or side_by_side(view, stats, urls, shown), view.now, summary)


def pair_detail(view: DomainView, stats: DomainStats | None, urls: Urls, a: str, b: str) -> PairDetail:
    comparison, book = view.compare(a, b), view.casebook
    pair = [view.require(account) for account in reversed(comparison.accounts)]
    lead = book.cases.lead(a, b)
    kind = lead.kind if lead else "sockpuppet"
    return PairDetail(
        domain=view.name,
        comparison=comparison,
        verdict=book.cases.verdict((a, b)),
        lanes=[lane(account, view.now) for account in pair],
        side_by_side=side_by_side(view, stats, urls, pair),
        now=view.now,
        summary=summarise(kind, comparison.accounts, comparison.probability, comparison.evidence),
        lead=lead,
        case=book.group(a) if book.group(a) == book.group(b) else None,
    )


def account_detail(view: DomainView, stats: DomainStats, urls: Urls, account: str) -> AccountDetail:
    report, snapshot = account_report(stats.lend(view), account), view.require(account)
    distance, distances = report.domain_distance, stats.distances
    nearest, banned = similar(view, account, NEAREST), similar(view, account, NEAREST_BANNED, banned=True)
    return AccountDetail(
        report=report,
        further_than=bisect_left(distances, distance) / len(distances) if distance and distances else None,
        activity=Activity.of(snapshot.rhythm, view.config.shared),
        nearest=nearest.matches,
        names=nearest.names | banned.names,
        cases=view.casebook.cases.of(account),
        lanes=[lane(snapshot, view.now)],
        side_by_side=side_by_side(view, stats, urls, [snapshot]),
        distances=stats.figures.distances,
        now=view.now,
        bans=nearest.bans | banned.bans,
        leads=view.casebook.cases.leads(account)[:NEAREST],
        nearest_banned=banned.matches,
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


def similar(view: DomainView, account: str, top: int, banned: bool = False) -> Similar:
    matches, names, bans = view.similar(account, top, banned=banned), {}, {}
    for other in filter(None, (view.snapshot(match.account) for match in matches)):
        if other.name:
            names[other.account] = other.name
        if starts := [start for start, end in other.bans() if start <= view.now < end]:
            bans[other.account] = rfc3339(max(starts))
    return Similar(account, matches, names, bans)
