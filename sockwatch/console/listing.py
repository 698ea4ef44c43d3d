"""Lists the cases and the leads of the domains that are held here."""

import time
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from itertools import islice
from typing import Generic, TypeVar, get_args

from cachetools import TLRUCache, TTLCache

from detectors.alert import Evidence
from sockwatch.console import queue
from sockwatch.console.errors import HttpError, invalid
from sockwatch.console.queue import LEAD_STAGES, Filter, Hit, LeadRow, Queue, Row, Stage
from sockwatch.console.source import Source
from sockwatch.console.stats_cache import KEPT, StatsCache
from streams.cases.queries import Case, Cases, Lead
from streams.link.view import DomainView

T = TypeVar("T", Case, Lead)

# A list that took this many seconds is kept 20 times as long, to spare the link stage.
_COSTLY, _KEPT_FACTOR = 0.05, 20
_NAMES, _NAME_SECONDS = 50_000, 600
_A_READ = 100  # names or leads, so that no one read holds up the link stage
_HITS = 8
_PREFETCHED = 2  # domains at the head of a queue, whose statistics are computed before anyone asks


class _Lists(Generic[T]):
    """Each domain's cases, or its leads."""

    def __init__(self, source: Source, noun: str, read: Callable[[Cases], list[T]]) -> None:
        self.noun, self._source = noun, source
        self._read: Callable[[Cases], list[T]] = read
        self._kept: TLRUCache[str, tuple[list[T], float]] = TLRUCache(
            KEPT, lambda _, kept, now: now + _KEPT_FACTOR * kept[1]
        )

    async def of(self, domain: str) -> list[T]:
        if (kept := self._kept.get(domain)) is None:
            kept = await self._source.read(domain, self._timed)
            if kept[1] > _COSTLY:
                self._kept[domain] = kept
        return kept[0]

    def forget(self, domain: str) -> None:
        self._kept.pop(domain, None)

    def _timed(self, view: DomainView) -> tuple[list[T], float]:
        started = time.thread_time()
        return self._read(view.casebook.cases), time.thread_time() - started


class Listing:
    def __init__(self, source: Source, stats_cache: StatsCache) -> None:
        self._source, self._stats_cache = source, stats_cache
        self._cases = _Lists(source, "cases", Cases.all)
        self._leads = _Lists(source, "leads", Cases.leads)
        self._names: TTLCache[tuple[str, str], str] = TTLCache(_NAMES, _NAME_SECONDS)

    async def cases(self, wanted: Filter) -> Queue[Row]:
        found, domains, hits, warnings = await self._select(self._cases, wanted)
        rows = queue.page_of((Row(case) for case in found if wanted.status in queue.stages(case)), wanted)
        if not wanted.brief:
            page = [row.case for row in rows]
            rows = list(map(Row, page, await self._prepare(page)))
        return Queue(rows, queue.count(found, get_args(Stage)), domains, hits, warnings)

    async def leads(self, wanted: Filter) -> Queue[LeadRow]:
        if wanted.status not in LEAD_STAGES:
            raise invalid(f"the status of a lead is one of: {', '.join(LEAD_STAGES)}")
        found, domains, hits, warnings = await self._select(self._leads, wanted)
        rows = queue.page_of((LeadRow(lead) for lead in found if wanted.status in queue.stages(lead)), wanted)
        if not wanted.brief:
            page, evidence = [row.lead for row in rows], dict[str, tuple[Evidence, ...]]()
            for domain, leads in _by_domain(page).items():
                for start in range(0, len(leads), _A_READ):
                    evidence |= await self._source.read(domain, partial(_explain, leads[start:][:_A_READ]))
            named = zip(page, await self._prepare(page), strict=True)
            rows = [LeadRow(lead, names, evidence.get(lead.id, ())) for lead, names in named]
        return Queue(rows, queue.count(found, LEAD_STAGES), domains, hits, warnings)

    async def of_domain(self, domain: str) -> list[Case]:
        return await self._cases.of(domain)

    def forget(self, domain: str) -> None:
        """After a verdict, which the next page must show."""
        self._cases.forget(domain)
        self._leads.forget(domain)

    async def _select(
        self, lists: _Lists[T], wanted: Filter
    ) -> tuple[list[T], list[str], list[Hit], list[str]]:
        """What passes every filter but `status`; all domains; the accounts found; and warnings."""
        domains, query = await self._source.domains(), wanted.q.strip()
        found: list[T] = []
        hits, warnings = list[Hit](), [self._source.warning] if self._source.warning else []
        for domain in (name for name in domains if wanted.domain in (None, name)):
            try:
                items = [item for item in await lists.of(domain) if queue.passes(item, wanted)]
                if query:
                    names = await self._display_names(domain, items)
                    items = [item for item in items if queue.mentions(item, names, query)]
                    hits += await self._search(domain, query)
                found += items
            except HttpError as error:
                warnings.append(f"The {lists.noun} of {domain!r} are left out: {error}")
        return found, domains, hits[:_HITS], warnings

    async def _prepare(self, page: list[T]) -> list[dict[str, str]]:
        """Start on the statistics that its first rows will need, and return each row's display names."""
        by_domain = _by_domain(page)
        for domain in islice(by_domain, _PREFETCHED):
            self._stats_cache.want(domain)
        names = {domain: await self._display_names(domain, items) for domain, items in by_domain.items()}
        return [{a: name for a in item.accounts if (name := names[item.domain].get(a))} for item in page]

    async def _display_names(self, domain: str, items: Sequence[Case | Lead]) -> dict[str, str]:
        names = {account: self._names.get((domain, account)) for item in items for account in item.accounts}
        unknown = [account for account, name in names.items() if name is None]
        for start in range(0, len(unknown), _A_READ):
            read = await self._source.read(domain, partial(_names, unknown[start : start + _A_READ]))
            self._names.update({(domain, account): name for account, name in read.items()})
            names |= read
        return {account: name for account, name in names.items() if name}

    async def _search(self, domain: str, query: str) -> list[Hit]:
        """The account of that id; and in a domain with statistics, those whose id or name contains it."""
        stats, folded = self._stats_cache.ready(domain), query.casefold()
        names = stats.names.items() if stats else ()
        alike = (
            account for account, name in names if folded in account.casefold() or folded in name.casefold()
        )
        # Read again, since the statistics may be older than an erasure.
        found = await self._source.read(domain, partial(_names, [query, *islice(alike, _HITS)]))
        return [Hit(domain, account, name) for account, name in found.items()]


def _by_domain(items: Iterable[T]) -> dict[str, list[T]]:
    grouped: dict[str, list[T]] = {}
    for item in items:
        grouped.setdefault(item.domain, []).append(item)
    return grouped


def _names(accounts: list[str], view: DomainView) -> dict[str, str]:
    return {account: found.name or "" for account in accounts if (found := view.snapshot(account))}


def _explain(leads: list[Lead], view: DomainView) -> dict[str, tuple[Evidence, ...]]:
    """By the lead's id. One may have ended since it was listed."""
    cases = view.casebook.cases
    return {lead.id: cases.explain(now).evidence for lead in leads if (now := cases.lead(*lead.accounts))}
