"""Answers the console's requests from the domains that are held here."""

from contextlib import suppress
from http import HTTPStatus

from sockwatch.api.moderation import Review
from sockwatch.console import details
from sockwatch.console.details import AccountDetail, CaseDetail, DomainDetail, PairDetail, Similar
from sockwatch.console.domain_stats import DomainStats
from sockwatch.console.errors import HttpError, invalid, not_found
from sockwatch.console.listing import Listing
from sockwatch.console.params import (
    AccountParams,
    CaseParams,
    DomainParams,
    PairParams,
    SimilarParams,
    VerdictRequest,
    VerdictResult,
)
from sockwatch.console.queue import Filter, LeadRow, Queue, Row
from sockwatch.console.source import Source
from sockwatch.console.stats_cache import StatsCache
from streams.link.view import DomainView
from streams.urls import Urls

# Seconds to wait for a domain's first statistics: on a page that needs them, and on one that can do without.
NEEDED, OPTIONAL = 20.0, 1.0


class LocalService:
    def __init__(self, source: Source, stats_cache: StatsCache, urls: Urls) -> None:
        self.source, self.stats_cache, self._urls = source, stats_cache, urls
        self._listing = Listing(source, stats_cache)

    async def queue(self, wanted: Filter) -> Queue[Row]:
        return await self._listing.cases(wanted)

    async def leads(self, wanted: Filter) -> Queue[LeadRow]:
        return await self._listing.leads(wanted)

    async def case(self, asked: CaseParams) -> CaseDetail:
        await self.source.read(asked.domain, lambda view: details.find_case(view, asked.id))
        stats = await self._stats_if_ready(asked.domain)
        return await self.source.read(
            asked.domain, lambda view: details.case_detail(view, stats, self._urls, asked.id, asked.alert)
        )

    async def pair(self, asked: PairParams) -> PairDetail:
        await self.source.read(asked.domain, lambda view: view.require(asked.a))
        stats = await self._stats_if_ready(asked.domain)
        return await self.source.read(
            asked.domain, lambda view: details.pair_detail(view, stats, self._urls, asked.a, asked.b)
        )

    async def account(self, asked: AccountParams) -> AccountDetail:
        await self.source.read(asked.domain, lambda view: view.require(asked.id))
        stats = await self.stats_cache.get(asked.domain, NEEDED)
        return await self.source.read(
            asked.domain, lambda view: details.account_detail(view, stats, self._urls, asked.id)
        )

    async def similar(self, asked: SimilarParams) -> Similar:
        return await self.source.read(
            asked.domain, lambda view: details.similar(view, asked.id, asked.top, asked.banned)
        )

    async def domain(self, asked: DomainParams) -> DomainDetail:
        cases = await self._listing.of_domain(asked.domain)
        stats = await self.stats_cache.get(asked.domain, NEEDED)
        return await self.source.read(asked.domain, lambda view: details.domain_detail(view, stats, cases))

    async def verdict(self, asked: VerdictRequest) -> VerdictResult:
        review = await self.source.read(asked.domain, lambda view: _review(view, asked))
        events, applied = await self.source.give(asked.domain, review)
        self._listing.forget(asked.domain)
        case = None
        if applied and asked.decision == "confirmed" and len(asked.accounts) > 1:
            with suppress(HttpError):  # the verdict stands, wherever the domain has gone
                case = await self.source.read(asked.domain, lambda v: v.casebook.group(events[0].account))
        return VerdictResult(events, applied, case)

    async def _stats_if_ready(self, domain: str) -> DomainStats | None:
        with suppress(HttpError):
            return await self.stats_cache.get(domain, OPTIONAL)
        return None


def _review(view: DomainView, asked: VerdictRequest) -> Review:
    note, reviewer = asked.note.strip() or None, asked.reviewer.strip() or None
    if bool(asked.accounts) == bool(asked.case or asked.alert):
        raise invalid("name either a case or an alert, or else accounts")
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
