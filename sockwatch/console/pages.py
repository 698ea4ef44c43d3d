"""The pages of a case, a pair, an account and a domain."""

from aiohttp import web
from msgspec import Struct

from detectors.event import Decision
from sockwatch.console.context import audit, service
from sockwatch.console.params import AccountParams, CaseParams, DomainParams, PairParams, parse
from sockwatch.console.queue import Filter
from sockwatch.console.rendering import link, redirect, render

routes = web.RouteTableDef()


class Notice(Struct, frozen=True, omit_defaults=True):
    """The verdict just given, as the next page reports it."""

    gave: Decision | None = None
    on: str | None = None  # the alert's id
    within: str | None = None  # its domain
    applied: bool = True
    newer: str | None = None  # the accounts of a lead
    older: str | None = None


@routes.get("/case")
async def case(request: web.Request) -> web.Response:
    return await case_page(request)


async def case_page(request: web.Request, **failed: object) -> web.Response:
    asked = parse(request.query, CaseParams)
    detail = await service(request).case(asked)
    audit(request, "view_case", asked, accounts=detail.case.accounts)
    return page(request, "case.html" if detail.alert else "known_group.html", detail=detail, **failed)


@routes.get("/pair")
@routes.get("/lead")
async def pair(request: web.Request) -> web.Response:
    """A lead's page is the pair's, with its place in the queue of leads."""
    return await pair_page(request)


async def pair_page(request: web.Request, **failed: object) -> web.Response:
    asked = parse(request.query, PairParams)
    audit(request, "view_pair", asked)
    return page(request, "pair.html", detail=await service(request).pair(asked), **failed)


@routes.get("/account")
async def account(request: web.Request) -> web.Response:
    asked = parse(request.query, AccountParams)
    audit(request, "view_account", asked)
    return page(request, "account.html", detail=await service(request).account(asked))


@routes.get("/domain")
async def domain(request: web.Request) -> web.Response:
    asked = parse(request.query, DomainParams)
    audit(request, "view_domain", asked)
    return page(request, "domain.html", detail=await service(request).domain(asked))


@routes.get("/domains")
async def domains(request: web.Request) -> web.Response:
    found = await service(request).queue(Filter(limit=0))
    if len(found.domains) == 1 and not found.warnings:
        return redirect(link("/domain", domain=found.domains[0]))
    audit(request, "view_domains", None)
    return page(request, "domains.html", queue=found)


def page(request: web.Request, template: str, **values: object) -> web.Response:
    usual = {"notice": parse(request.query, Notice), "queue_query": request.query.get("queue", "")}
    return render(request, template, **usual | values)
