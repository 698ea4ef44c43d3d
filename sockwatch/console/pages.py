"""The pages a reviewer works in."""

from bisect import bisect_right
from typing import Literal
from urllib.parse import parse_qsl

from aiohttp import web
from msgspec import Struct, structs

from detectors.errors import SockwatchError
from detectors.event import Decision
from sockwatch.cases import cases_csv
from sockwatch.console.auth import remember_reviewer
from sockwatch.console.context import audit, give_verdict, service
from sockwatch.console.errors import status_of, unavailable
from sockwatch.console.params import (
    AccountParams,
    CaseParams,
    DomainParams,
    PairParams,
    VerdictRequest,
    parse,
    query,
)
from sockwatch.console.queue import MAX_ROWS, Filter, rank
from sockwatch.console.rendering import link, redirect, render
from streams.cases.queries import Case

routes = web.RouteTableDef()

# A longer page is slow to draw. The API and the export have no such limit.
MAX_PAGE_ROWS = 500


class Form(Struct, frozen=True):
    """The verdict form. Its subject is in the page's address."""

    decision: Decision
    scope: Literal["alert", "case"] = "alert"
    alert: str | None = None
    seen: int | None = None
    note: str = ""
    reviewer: str = ""


class Notice(Struct, frozen=True, omit_defaults=True):
    """The verdict just given, as the next page reports it."""

    gave: Decision | None = None
    on: str | None = None  # the alert's id
    within: str | None = None  # its domain
    applied: bool = True


@routes.get("/")
async def queue(request: web.Request) -> web.Response:
    wanted = parse(request.query, Filter)
    wanted = structs.replace(wanted, limit=min(wanted.limit or Filter().limit, MAX_PAGE_ROWS))
    found = await service(request).queue(wanted)
    audit(request, "view_queue", wanted)
    return _page(request, "queue.html", queue=found, wanted=wanted, queue_query=query(wanted))


@routes.get("/cases.csv")
async def export(request: web.Request) -> web.Response:
    wanted = structs.replace(parse(request.query, Filter), page=1, limit=MAX_ROWS)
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


@routes.get("/case")
async def case(request: web.Request) -> web.Response:
    return await _case_page(request)


async def _case_page(request: web.Request, **failed: object) -> web.Response:
    asked = parse(request.query, CaseParams)
    detail = await service(request).case(asked)
    audit(request, "view_case", asked, accounts=detail.case.accounts)
    return _page(request, "case.html", detail=detail, **failed)


@routes.post("/case")
async def judge_case(request: web.Request) -> web.Response:
    asked, form = parse(request.query, CaseParams), await _form(request)
    alert = form.alert if form.scope == "alert" else None
    try:
        before = (await service(request).case(asked)).case
        verdict = _verdict(form, domain=asked.domain, case=asked.id, alert=alert, seen=form.seen)
        result = await give_verdict(request, verdict)
    except SockwatchError as error:
        return await _again(request, form, error)
    notice = Notice(form.decision, form.alert or asked.id, asked.domain, result.applied)
    waiting = [item.alert for item in before.alerts if not item.verdict and item.alert.id != alert]
    if alert and waiting:
        following = max(waiting, key=lambda other: other.probability)
        target = link("/case", domain=asked.domain, id=following.id, queue=request.query.get("queue"))
    else:
        target = await _neighbour(request, before, forward=True)
    return _onward(request, f"{target}{'&' if '?' in target else '?'}{query(notice)}", form)


@routes.get("/{direction:next|previous}")
async def step(request: web.Request) -> web.Response:
    here = (await service(request).case(parse(request.query, CaseParams))).case
    return redirect(await _neighbour(request, here, request.match_info["direction"] == "next"))


@routes.get("/pair")
async def pair(request: web.Request) -> web.Response:
    return await _pair_page(request)


async def _pair_page(request: web.Request, **failed: object) -> web.Response:
    asked = parse(request.query, PairParams)
    audit(request, "view_pair", asked)
    return _page(request, "pair.html", detail=await service(request).pair(asked), **failed)


@routes.post("/pair")
async def judge_pair(request: web.Request) -> web.Response:
    asked, form = parse(request.query, PairParams), await _form(request)
    try:
        verdict = _verdict(form, domain=asked.domain, accounts=(asked.a, asked.b))
        result = await give_verdict(request, verdict)
    except SockwatchError as error:
        return await _again(request, form, error)
    notice = Notice(form.decision, applied=result.applied)
    return _onward(request, f"/pair?{query(asked)}&{query(notice)}", form)


@routes.get("/account")
async def account(request: web.Request) -> web.Response:
    asked = parse(request.query, AccountParams)
    audit(request, "view_account", asked)
    return _page(request, "account.html", detail=await service(request).account(asked))


@routes.get("/domain")
async def domain(request: web.Request) -> web.Response:
    asked = parse(request.query, DomainParams)
    audit(request, "view_domain", asked)
    return _page(request, "domain.html", detail=await service(request).domain(asked))


@routes.get("/domains")
async def domains(request: web.Request) -> web.Response:
    found = await service(request).queue(Filter(limit=0))
    if len(found.domains) == 1 and not found.warnings:
        return redirect(link("/domain", domain=found.domains[0]))
    audit(request, "view_domains", None)
    return _page(request, "domains.html", queue=found)


def _page(request: web.Request, template: str, **values: object) -> web.Response:
    usual = {"notice": parse(request.query, Notice), "queue_query": request.query.get("queue", "")}
    return render(request, template, **usual | values)


async def _form(request: web.Request) -> Form:
    form = parse(await request.post(), Form)
    # A browser counts a line break as one character, and sends two.
    return structs.replace(form, note=form.note.replace("\r\n", "\n"))


def _verdict(form: Form, **subject: object) -> VerdictRequest:
    fields = {"decision": form.decision, "note": form.note, "reviewer": form.reviewer}
    return parse(fields | subject, VerdictRequest)


async def _again(request: web.Request, form: Form, error: SockwatchError) -> web.Response:
    """The page once more, saying why the verdict failed, with the note as it was typed."""
    page = _case_page if request.path == "/case" else _pair_page
    try:
        response = await page(request, failure=str(error), form=form)
    except SockwatchError:
        response = render(request, "error.html", title="Not recorded", message=str(error), note=form.note)
    response.set_status(status_of(error))
    return response


def _onward(request: web.Request, target: str, form: Form) -> web.Response:
    response = redirect(target)
    remember_reviewer(request, response, form.reviewer.strip())
    return response


async def _neighbour(request: web.Request, here: Case, forward: bool) -> str:
    """The case beside this one in the queue that the reviewer came from; past its end, that queue."""
    queue_query = request.query.get("queue")
    wanted = parse(dict(parse_qsl(queue_query or "")), Filter)
    ranked = await service(request).queue(structs.replace(wanted, page=1, limit=MAX_ROWS))
    cases = [row.case for row in ranked.rows if row.case.id != here.id]
    place = bisect_right(cases, rank(here), key=rank) - (not forward)
    if 0 <= place < len(cases):
        return link("/case", domain=cases[place].domain, id=cases[place].id, queue=queue_query)
    return f"/?{query(structs.replace(wanted, page=1))}".rstrip("?")
