"""Has each request answered where its domain is held: here, or by another worker through its API."""

import asyncio
from collections.abc import Awaitable, Callable
from http import HTTPStatus
from typing import TypeVar
from urllib.parse import quote

from aiohttp import ClientError, ClientSession, ClientTimeout
from msgspec import DecodeError, Struct, json, structs
from yarl import URL

from sockwatch.console import queue
from sockwatch.console.auth import ON_BEHALF_OF
from sockwatch.console.details import AccountDetail, CaseDetail, DomainDetail, PairDetail, Similar
from sockwatch.console.errors import HttpError, unavailable
from sockwatch.console.params import (
    AccountParams,
    CaseParams,
    DomainParams,
    PairParams,
    SimilarParams,
    VerdictRequest,
    VerdictResult,
    query,
)
from sockwatch.console.queue import MAX_ROWS, Filter, LeadRow, Queue, R, Row
from sockwatch.console.service import NEEDED, LocalService

Q = TypeVar("Q", bound=DomainParams)
A = TypeVar("A")

# A request with this header is answered from the worker's own domains, so none is ever passed on twice.
FORWARDED = "Sockwatch-Forwarded"
# One stalled worker must not keep the queue from showing the others' cases.
_QUEUE_SECONDS, _ANSWER_SECONDS = 5.0, 2 * NEEDED


class ErrorBody(Struct, frozen=True):
    """The body of the API's errors."""

    error: str


class ForwardingService:
    def __init__(self, local: LocalService, token: str, reviewer: str) -> None:
        self._local, self._source = local, local.source
        self._headers = {
            "Authorization": f"Bearer {token}",
            FORWARDED: "1",
            ON_BEHALF_OF: quote(reviewer, ""),
        }

    async def queue(self, wanted: Filter) -> Queue[Row]:
        return await self._gather("cases", wanted, self._local.queue, Queue[Row])

    async def leads(self, wanted: Filter) -> Queue[LeadRow]:
        return await self._gather("leads", wanted, self._local.leads, Queue[LeadRow])

    async def case(self, asked: CaseParams) -> CaseDetail:
        return await self._route("case", asked, self._local.case, CaseDetail)

    async def pair(self, asked: PairParams) -> PairDetail:
        return await self._route("pair", asked, self._local.pair, PairDetail)

    async def account(self, asked: AccountParams) -> AccountDetail:
        return await self._route("account", asked, self._local.account, AccountDetail)

    async def similar(self, asked: SimilarParams) -> Similar:
        return await self._route("similar", asked, self._local.similar, Similar)

    async def domain(self, asked: DomainParams) -> DomainDetail:
        return await self._route("domain", asked, self._local.domain, DomainDetail)

    async def verdict(self, asked: VerdictRequest) -> VerdictResult:
        return await self._route("verdicts", asked, self._local.verdict, VerdictResult)

    async def _route(self, route: str, asked: Q, here: Callable[[Q], Awaitable[A]], kind: type[A]) -> A:
        owner = self._source.owner(asked.domain)
        return await (here(asked) if owner is None else self._ask(owner, route, asked, kind, _ANSWER_SECONDS))

    async def _gather(
        self, route: str, wanted: Filter, here: Callable[[Filter], Awaitable[Queue[R]]], kind: type[Queue[R]]
    ) -> Queue[R]:
        if not (peers := self._source.peers()):
            return await here(wanted)
        leading = structs.replace(wanted, page=1, limit=min(wanted.page * wanted.limit, MAX_ROWS))
        parts = await asyncio.gather(here(leading), *(self._part(p, route, leading, kind) for p in peers))
        return queue.merge(parts, wanted)

    async def _part(self, peer: str, route: str, wanted: Filter, kind: type[Queue[R]]) -> Queue[R]:
        try:
            return await self._ask(peer, route, wanted, kind, _QUEUE_SECONDS)
        except HttpError as error:
            return Queue([], {}, [], warnings=[f"Some {route} are left out: {error}"])

    async def _ask(self, peer: str, route: str, asked: Struct, kind: type[A], seconds: float) -> A:
        body = json.encode(asked) if isinstance(asked, VerdictRequest) else None
        url = URL(f"{peer}/api/{route}?{'' if body else query(asked)}", encoded=True)
        try:
            async with (
                ClientSession(headers=self._headers, timeout=ClientTimeout(seconds)) as session,
                session.request("POST" if body else "GET", url, data=body, allow_redirects=False) as response,
            ):
                status, answer = response.status, await response.read()
            if status == HTTPStatus.UNAUTHORIZED:
                raise HttpError(
                    HTTPStatus.BAD_GATEWAY,
                    f"the worker at {peer} has another token; give all the same SOCKWATCH_CONSOLE__TOKEN",
                )
            if not response.ok:
                raise HttpError(status, json.decode(answer, type=ErrorBody).error)
            return json.decode(answer, type=kind)
        except (ClientError, TimeoutError):
            raise unavailable(f"the worker at {peer} did not answer") from None
        except DecodeError:
            raise HttpError(
                HTTPStatus.BAD_GATEWAY, f"the answer of the worker at {peer} makes no sense"
            ) from None
