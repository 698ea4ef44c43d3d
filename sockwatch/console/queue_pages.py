"""The queues of cases and of leads, the export, and the way from one row to the next."""

from bisect import bisect_right
from urllib.parse import parse_qsl

from aiohttp import web
from msgspec import structs

from sockwatch.api.cases import cases_csv
from sockwatch.console.context import audit, service
from sockwatch.console.errors import unavailable
from sockwatch.console.pages import page
from sockwatch.console.params import CaseParams, PairParams, parse, query
from sockwatch.console.queue import MAX_ROWS, Filter
from sockwatch.console.rendering import address, link, redirect
from streams.cases.queries import Case, Lead

routes = web.RouteTableDef()

# A longer page is slow to draw. The API and the export have no such limit.
MAX_PAGE_ROWS = 500


@routes.get("/")
async def cases(request: web.Request) -> web.Response:
    wanted = _one_page(request)
    found = await service(request).queue(wanted)
    audit(request, "view_queue", wanted)
    return page(request, "cases.html", queue=found, wanted=wanted, queue_query=query(wanted))


@routes.get("/leads")
async def leads(request: web.Request) -> web.Response:
    wanted = _one_page(request)
    found = await service(request).leads(wanted)
    audit(request, "view_leads", wanted)
    return page(request, "leads.html", queue=found, wanted=wanted, queue_query=query(wanted))


@routes.get("/cases.csv")
async def export(request: web.Request) -> web.Response:
    wanted = _whole(parse(request.query, Filter))
    found = await service(request).queue(wanted)
    if found.warnings:
        raise unavailable(f"the export would be incomplete. {found.warnings[0]}")
    audit(request, "export", wanted, cases=len(found.rows))
    return web.Response(
        body=b"".join(cases_csv(row.case for row in found.rows)),
        headers={"Content-Disposition": 'attachment; filename="cases.csv"'},
        content_type="text/csv",
        charset="utf-8",
    )


@routes.get("/{direction:next|previous}")
async def step(request: web.Request) -> web.Response:
    here = (await service(request).case(parse(request.query, CaseParams))).case
    return redirect(await neighbour(request, here, request.match_info["direction"] == "next"))


@routes.get("/leads/{direction:next|previous}")
async def step_in_leads(request: web.Request) -> web.Response:
    here = (await service(request).pair(parse(request.query, PairParams))).lead
    return redirect(await neighbour(request, here, request.match_info["direction"] == "next"))


async def neighbour(request: web.Request, here: Case | Lead | None, forward: bool) -> str:
    """The row beside this one in the queue that the reviewer came from; past its end, that queue.

    `here` is None for a lead that has ended, which has no place any more.
    """
    queue_query = request.query.get("queue")
    wanted = parse(dict(parse_qsl(queue_query or "")), Filter)
    if here is not None:
        listed = service(request).queue if isinstance(here, Case) else service(request).leads
        others = [row.item for row in (await listed(_whole(wanted))).rows if row.item.id != here.id]
        rank = wanted.selection().rank
        place = bisect_right(others, rank(here), key=rank) - (not forward)
        if 0 <= place < len(others):
            return address(others[place], queue_query)
    path = "/" if isinstance(here, Case) else "/leads"
    return link(path, wanted, page=None)


def _one_page(request: web.Request) -> Filter:
    wanted = parse(request.query, Filter)
    return structs.replace(wanted, limit=min(wanted.limit or Filter().limit, MAX_PAGE_ROWS), brief=False)


def _whole(wanted: Filter) -> Filter:
    return structs.replace(wanted, page=1, limit=MAX_ROWS, brief=True)
