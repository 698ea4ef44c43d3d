"""Answers the console's requests from the domains that are held here."""

import time
from collections import Counter
from contextlib import suppress
from functools import partial
from http import HTTPStatus
from itertools import islice
from typing import get_args

from cachetools import TLRUCache, TTLCache

from sockwatch.console import details, queue
from sockwatch.console.details import AccountDetail, CaseDetail, DomainDetail, PairDetail
from sockwatch.console.domain_stats import DomainStats
from sockwatch.console.errors import HttpError, invalid, not_found
from sockwatch.console.params import (
    AccountParams,
    CaseParams,
    DomainParams,
    PairParams,
    VerdictRequest,
    VerdictResult,
)
from sockwatch.console.queue import Filter, Hit, Queue, Row, Stage
from sockwatch.console.source import Source
from sockwatch.console.stats_cache import KEPT, StatsCache
from sockwatch.moderation import Review
from streams.cases.queries import Case
from streams.link.view import DomainView

# Seconds to wait for a domain's first statistics: on a page that needs them, and on one that can do without.
NEEDED, OPTIONAL = 20.0, 1.0
# A list of cases that took this many seconds is kept 20 times as long, to spare the link stage.
_COSTLY, _KEPT_FACTOR = 0.05, 20
_NAMES, _NAME_SECONDS, _NAMES_A_READ = 50_000, 600, 100
_HITS = 8
_PREFETCHED = 2  # domains at the head of the queue, whose statistics are computed before anyone asks


class LocalService:
    def __init__(self, source: Source, stats_cache: StatsCache) -> None:
        self.source, self.stats_cache = source, stats_cache
        self._lists: TLRUCache[str, tuple[list[Case], float]] = TLRUCache(
            KEPT, lambda _, kept, now: now + _KEPT_FACTOR * kept[1]
        )
        self._names: TTLCache[tuple[str, str], str] = TTLCache(_NAMES, _NAME_SECONDS)

    async def queue(self, wanted: Filter) -> Queue:
        domains = await self.source.domains()
        found, hits = list[Case](), list[Hit]()
        warnings = [self.source.warning] if self.source.warning else []
        for domain in (name for name in domains if wanted.domain in (None, name)):
            try:
                cases = [case for case in await self._cases(domain) if queue.passes(case, wanted)]
                if wanted.q.strip():
                    names = await self._display_names(domain, cases)
                    cases = [case for case in cases if queue.mentions(case, names, wanted.q)]
                    hits += await self._search(domain, wanted.q.strip())
                found += cases
            except HttpError as error:
                warnings.append(f"The cases of {domain!r} are left out: {error}")
        counts = Counter(stage for case in found for stage in queue.stages(case))
        page = queue.page_of((Row(case) for case in found if wanted.status in queue.stages(case)), wanted)
        for domain in islice(dict.fromkeys(row.case.domain for row in page), _PREFETCHED):
            self.stats_cache.want(domain)
        rows = await self._named([row.case for row in page])
        return Queue(
            rows, {stage: counts[stage] for stage in get_args(Stage)}, domains, hits[:_HITS], warnings
        )

    async def case(self, asked: CaseParams) -> CaseDetail:
        await self.source.read(asked.domain, lambda view: details.find_case(view, asked.id))
        stats = await self._stats_if_ready(asked.domain)
        return await self.source.read(
            asked.domain, lambda view: details.case_detail(view, stats, asked.id, asked.alert)
        )

    async def pair(self, asked: PairParams) -> PairDetail:
        await self.source.read(asked.domain, lambda view: view.require(asked.a))
        stats = await self._stats_if_ready(asked.domain)
        return await self.source.read(
            asked.domain, lambda view: details.pair_detail(view, stats, asked.a, asked.b)
        )

    async def account(self, asked: AccountParams) -> AccountDetail:
        await self.source.read(asked.domain, lambda view: view.require(asked.id))
        stats = await self.stats_cache.get(asked.domain, NEEDED)
        return await self.source.read(
            asked.domain, lambda view: details.account_detail(view, stats, asked.id)
        )

    async def domain(self, asked: DomainParams) -> DomainDetail:
        cases = await self._cases(asked.domain)
        stats = await self.stats_cache.get(asked.domain, NEEDED)
        return await self.source.read(asked.domain, lambda view: details.domain_detail(view, stats, cases))

    async def verdict(self, asked: VerdictRequest) -> VerdictResult:
        review = await self.source.read(asked.domain, lambda view: _review(view, asked))
        events, applied = await self.source.give(asked.domain, review)
        self._lists.pop(asked.domain, None)
        return VerdictResult(events, applied)

    async def _cases(self, domain: str) -> list[Case]:
        def timed(view: DomainView) -> tuple[list[Case], float]:
            started = time.thread_time()
            return view.casebook.cases.all(), time.thread_time() - started

        if (kept := self._lists.get(domain)) is None:
            kept = await self.source.read(domain, timed)
            if kept[1] > _COSTLY:
                self._lists[domain] = kept
        return kept[0]

    async def _named(self, cases: list[Case]) -> list[Row]:
        names = {
            domain: await self._display_names(domain, [case for case in cases if case.domain == domain])
            for domain in {case.domain for case in cases}
        }
        return [
            Row(case, {a: name for a in case.accounts if (name := names[case.domain].get(a))})
            for case in cases
        ]

    async def _display_names(self, domain: str, cases: list[Case]) -> dict[str, str]:
        names = {account: self._names.get((domain, account)) for case in cases for account in case.accounts}
        unknown = [account for account, name in names.items() if name is None]
        for start in range(0, len(unknown), _NAMES_A_READ):
            read = await self.source.read(domain, partial(_names, unknown[start : start + _NAMES_A_READ]))
            self._names.update({(domain, account): name for account, name in read.items()})
            names |= read
        return {account: name for account, name in names.items() if name}

    async def _search(self, domain: str, query: str) -> list[Hit]:
        """The account of that id; and in a domain with statistics, those whose id or name contains it."""
        stats, folded = self.stats_cache.ready(domain), query.casefold()
        names = stats.names.items() if stats else ()
        alike = (
            account for account, name in names if folded in account.casefold() or folded in name.casefold()
        )
        # Read again, since the statistics may be older than an erasure.
        found = await self.source.read(domain, partial(_names, [query, *islice(alike, _HITS)]))
        return [Hit(domain, account, name) for account, name in found.items()]

    async def _stats_if_ready(self, domain: str) -> DomainStats | None:
        with suppress(HttpError):
            return await self.stats_cache.get(domain, OPTIONAL)
        return None


def _names(accounts: list[str], view: DomainView) -> dict[str, str]:
    return {account: found.name or "" for account in accounts if (found := view.snapshot(account))}


def _review(view: DomainView, asked: VerdictRequest) -> Review:
    note, reviewer = asked.note.strip() or None, asked.reviewer.strip() or None
    if bool(asked.accounts) == bool(asked.case or asked.alert):
        raise invalid("name either a case or an alert, or else one or two accounts")
    if asked.accounts:
        return Review(asked.decision, asked.accounts, None, asked.kind, note, reviewer)
    case = details.find_case(view, asked.alert or asked.case or "")
    if asked.alert:
        for item in case.alerts:
            if item.alert.id == asked.alert:
                return Review(asked.decision, item.alert.accounts, None, item.alert.kind, note, reviewer)
        raise not_found(f"the domain {view.name!r} has no alert {asked.alert!r}")
    if asked.seen not in (None, len(case.alerts)):
        raise HttpError(HTTPStatus.CONFLICT, "the case has changed since you opened it; look at it again")
    return Review(asked.decision, (), case.id, None, note, reviewer)
