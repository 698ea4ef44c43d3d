"""The queues of cases and of leads: which of them a filter selects, and in which order."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Annotated, Generic, Literal, TypeVar

from msgspec import Meta, Struct

from detectors.alert import Evidence
from detectors.event import DAY, AlertKind
from streams.cases.queries import Case, CaseAlert, Lead
from streams.cases.selection import Order, Selection

# A domain's default cap on alerts, so one request can fetch a whole domain.
MAX_ROWS = 100_000

Stage = Literal["review", "collapsed", "open", "closed", "dismissed", "all"]
# A verdict ends a lead, so none is dismissed, or open with nothing to review.
LEAD_STAGES: tuple[Stage, ...] = ("review", "collapsed", "closed", "all")


class Filter(Struct, frozen=True, omit_defaults=True):
    """Dates are UTC days of event time, and each includes its own day."""

    status: Stage = "review"
    kind: AlertKind | None = None
    domain: str | None = None
    min: Annotated[float, Meta(ge=0, le=1)] = 0.0  # the least probability now
    q: Annotated[str, Meta(max_length=256)] = ""
    page: Annotated[int, Meta(ge=1, le=MAX_ROWS)] = 1
    limit: Annotated[int, Meta(ge=0, le=MAX_ROWS)] = 50
    sort: Order = "probability"
    since: date | None = None  # of the latest alert
    until: date | None = None
    banned_since: date | None = None
    brief: bool = False  # leave out display names and leads' evidence, which take a read each

    def selection(self) -> Selection:
        return Selection(self.sort, _start(self.since), _start(self.until, 1), _start(self.banned_since))


class Row(Struct, frozen=True):
    case: Case
    names: dict[str, str] = {}  # display names, by account

    @property
    def item(self) -> Case:
        return self.case

    @property
    def leading(self) -> CaseAlert | None:
        """The alert that gives the case its current probability. A known group has none."""
        case = self.case
        return max(case.alerts, key=lambda item: (item.current == case.current, item.to_review), default=None)


class LeadRow(Struct, frozen=True):
    lead: Lead
    names: dict[str, str] = {}
    evidence: tuple[Evidence, ...] = ()  # as it was last sent

    @property
    def item(self) -> Lead:
        return self.lead


R = TypeVar("R", Row, LeadRow)


class Hit(Struct, frozen=True, order=True):
    """An account that a search found, in a case or not."""

    domain: str
    account: str
    name: str = ""


class Queue(Struct, Generic[R], frozen=True):
    rows: list[R]  # one page
    counts: dict[Stage, int]  # of those that pass every filter but `status`
    domains: list[str]
    accounts: list[Hit] = []
    warnings: list[str] = []  # why rows may be missing or out of date


def stages(item: Case | Lead) -> list[Stage]:
    """A case with one alert to review and one that has collapsed is in both lists."""
    if isinstance(item, Lead):
        closed = len(item.banned) == len(item.accounts)
        return ["closed" if closed else "collapsed" if item.collapsed else "review", "all"]
    waiting: list[Stage] = ["review"] if item.status == "open" and item.to_review else []
    collapsed: list[Stage] = ["collapsed"] if item.collapsed else []
    return [*waiting, *collapsed, item.status, "all"]


def count(items: Iterable[Case | Lead], among: Iterable[Stage]) -> dict[Stage, int]:
    counts = Counter(stage for item in items for stage in stages(item))
    return {stage: counts[stage] for stage in among}


def passes(item: Case | Lead, wanted: Filter) -> bool:
    """By kind, probability and dates."""
    kinds = item.kinds if isinstance(item, Case) else (item.kind,)
    return item.current >= wanted.min and wanted.kind in (None, *kinds) and wanted.selection().passes(item)


def mentions(item: Case | Lead, names: Mapping[str, str], query: str) -> bool:
    """Whether an account, a name or a note contains the query, or an id starts with it."""
    query = query.strip().casefold()
    ids, texts = [item.id], [*item.accounts, *(names.get(account, "") for account in item.accounts)]
    if isinstance(item, Case):
        ids += [id_ for each in item.alerts for id_ in (each.alert.id, each.alert.case)]
        rulings = [*item.known, *(each.verdict for each in item.alerts if each.verdict)]
        texts += [ruling.note or "" for ruling in rulings]
    # A few hexadecimal digits would match some id by chance.
    return any(query in text.casefold() for text in texts) or (
        len(query) >= 6 and any(id_.startswith(query) for id_ in ids)
    )


def page_of(rows: Iterable[R], wanted: Filter) -> list[R]:
    rank = wanted.selection().rank
    ordered = sorted(rows, key=lambda row: rank(row.item))
    return ordered[(wanted.page - 1) * wanted.limit :][: wanted.limit]


def merge(parts: Sequence[Queue[R]], wanted: Filter) -> Queue[R]:
    """One page from several workers' leading rows. In a rebalance, two may give the same row."""
    rows = {(row.item.domain, row.item.id): row for part in parts for row in part.rows}
    return Queue(
        page_of(rows.values(), wanted),
        {stage: sum(part.counts.get(stage, 0) for part in parts) for stage in parts[0].counts},
        sorted({domain for part in parts for domain in part.domains}),
        sorted({hit for part in parts for hit in part.accounts}),
        [warning for part in parts for warning in part.warnings],
    )


def _start(day: date | None, later: int = 0) -> float | None:
    return None if day is None else ((day - date(1970, 1, 1)).days + later) * DAY
