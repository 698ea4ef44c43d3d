"""The JSON API. Workers use it to ask one another, too."""

from aiohttp import web
from msgspec import DecodeError, json

from sockwatch.console.context import audit, give_verdict, service
from sockwatch.console.errors import invalid
from sockwatch.console.params import (
    AccountParams,
    CaseParams,
    DomainParams,
    PairParams,
    SimilarParams,
    VerdictRequest,
    parse,
    reworded,
)
from sockwatch.console.queue import Filter

routes = web.RouteTableDef()


def respond(record: object, status: int = 200) -> web.Response:
    return web.Response(body=json.encode(record), status=status, content_type="application/json")


@routes.get("/api/cases")
async def cases(request: web.Request) -> web.Response:
    wanted = parse(request.query, Filter)
    found = await service(request).queue(wanted)
    # The queue page polls for the counts alone, which name nobody.
    if wanted.limit or wanted.q:
        audit(request, "view_queue", wanted)
    return respond(found)


@routes.get("/api/leads")
async def leads(request: web.Request) -> web.Response:
    wanted = parse(request.query, Filter)
    found = await service(request).leads(wanted)
    if wanted.limit or wanted.q:
        audit(request, "view_leads", wanted)
    return respond(found)


@routes.get("/api/case")
async def case(request: web.Request) -> web.Response:
    asked = parse(request.query, CaseParams)
    detail = await service(request).case(asked)
    audit(request, "view_case", asked, accounts=detail.case.accounts)
    return respond(detail)


@routes.get("/api/pair")
async def pair(request: web.Request) -> web.Response:
    asked = parse(request.query, PairParams)
    audit(request, "view_pair", asked)
    return respond(await service(request).pair(asked))


@routes.get("/api/account")
async def account(request: web.Request) -> web.Response:
    asked = parse(request.query, AccountParams)
    audit(request, "view_account", asked)
    return respond(await service(request).account(asked))


@routes.get("/api/similar")
async def similar(request: web.Request) -> web.Response:
    """Unlike the account's page, it waits for no statistics, so it can be asked of every newcomer."""
    asked = parse(request.query, SimilarParams)
    audit(request, "view_similar", asked)
    return respond(await service(request).similar(asked))


@routes.get("/api/domain")
async def domain(request: web.Request) -> web.Response:
    asked = parse(request.query, DomainParams)
    audit(request, "view_domain", asked)
    return respond(await service(request).domain(asked))


@routes.post("/api/verdicts")
async def verdicts(request: web.Request) -> web.Response:
    try:
        asked = json.decode(await request.read(), type=VerdictRequest)
    except (DecodeError, UnicodeDecodeError, RecursionError) as error:
        raise invalid(reworded(error)) from None
    result = await give_verdict(request, asked)
    return respond(result, 200 if result.applied else 202)
