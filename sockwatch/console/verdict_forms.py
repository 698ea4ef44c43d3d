"""The forms that give a verdict: on a case, on a pair or a lead, and on a group that the team knows of."""

from collections.abc import Awaitable, Callable
from typing import Literal

from aiohttp import web
from msgspec import Struct, structs

from detectors.errors import SockwatchError
from detectors.event import Decision
from sockwatch.console.auth import remember_reviewer
from sockwatch.console.context import audit, give_verdict, require, service
from sockwatch.console.errors import invalid, status_of
from sockwatch.console.pages import Notice, case_page, page, pair_page
from sockwatch.console.params import CaseParams, PairParams, VerdictRequest, parse, query
from sockwatch.console.queue import Filter
from sockwatch.console.queue_pages import neighbour
from sockwatch.console.rendering import link, redirect, render

routes = web.RouteTableDef()


class Form(Struct, frozen=True):
    """The subject of a verdict is in the page's address, but for a known group's."""

    decision: Decision
    scope: Literal["alert", "case"] = "alert"
    alert: str | None = None
    seen: int | None = None
    note: str = ""
    reviewer: str = ""
    domain: str = ""
    accounts: str = ""  # one a line


@routes.post("/case")
async def judge_case(request: web.Request) -> web.Response:
    asked, form = parse(request.query, CaseParams), await _form(request)
    alert = form.alert if form.scope == "alert" else None
    try:
        before = (await service(request).case(asked)).case
        verdict = _verdict(form, domain=asked.domain, case=asked.id, alert=alert, seen=form.seen)
        result = await give_verdict(request, verdict)
    except SockwatchError as error:
        return await _again(request, case_page, form, error)
    waiting = [item for item in before.alerts if item.to_review and item.alert.id != alert]
    if alert and waiting:
        following = max(waiting, key=lambda item: item.current).alert
        target = link("/case", domain=asked.domain, id=following.id, queue=request.query.get("queue"))
    else:
        target = await neighbour(request, before, forward=True)
    notice = Notice(form.decision, form.alert or asked.id, asked.domain, result.applied)
    return _onward(request, target, notice, form)


@routes.post("/pair")
@routes.post("/lead")
async def judge_pair(request: web.Request) -> web.Response:
    asked, form = parse(request.query, PairParams), await _form(request)
    try:
        lead = (await service(request).pair(asked)).lead if request.path == "/lead" else None
        result = await give_verdict(request, _verdict(form, domain=asked.domain, accounts=(asked.a, asked.b)))
    except SockwatchError as error:
        return await _again(request, pair_page, form, error)
    if lead is None:
        target = link(request.path, asked, queue=request.query.get("queue"))
        return _onward(request, target, Notice(form.decision, applied=result.applied), form)
    notice = Notice(form.decision, None, asked.domain, result.applied, *lead.accounts)
    return _onward(request, await neighbour(request, lead, forward=True), notice, form)


@routes.get("/group")
async def group(request: web.Request) -> web.Response:
    """`account` starts the list: naming one account of a case adds the others to that case."""
    require(request, "review")
    given = request.query
    return await _group_page(
        request, form=Form("confirmed", domain=given.get("domain", ""), accounts=given.get("account", ""))
    )


@routes.post("/group")
async def record_group(request: web.Request) -> web.Response:
    require(request, "review")
    form = await _form(request)
    accounts = tuple(dict.fromkeys(filter(None, map(str.strip, form.accounts.split("\n")))))
    try:
        if len(accounts) < 2:
            raise invalid("name at least two accounts, one on each line")
        result = await give_verdict(request, _verdict(form, domain=form.domain, accounts=accounts))
    except SockwatchError as error:
        return await _again(request, _group_page, form, error)
    case = result.case
    target = link("/case", domain=form.domain, id=case) if case else link("/", status="open")
    return _onward(request, target, Notice(form.decision, applied=result.applied), form)


async def _group_page(request: web.Request, **values: object) -> web.Response:
    found = await service(request).queue(Filter(limit=0))
    audit(request, "view_domains", None)
    return page(request, "group.html", queue=found, **values)


async def _form(request: web.Request) -> Form:
    form = parse(await request.post(), Form)
    # A browser counts a line break as one character, and sends two.
    return structs.replace(form, note=form.note.replace("\r\n", "\n"))


def _verdict(form: Form, **subject: object) -> VerdictRequest:
    fields = {"decision": form.decision, "note": form.note, "reviewer": form.reviewer}
    return parse(fields | subject, VerdictRequest)


async def _again(
    request: web.Request, show: Callable[..., Awaitable[web.Response]], form: Form, error: SockwatchError
) -> web.Response:
    """The page once more, saying why the verdict failed, with the note as it was typed."""
    try:
        response = await show(request, failure=str(error), form=form)
    except SockwatchError:
        response = render(request, "error.html", title="Not recorded", message=str(error), note=form.note)
    response.set_status(status_of(error))
    return response


def _onward(request: web.Request, target: str, notice: Notice, form: Form) -> web.Response:
    response = redirect(f"{target}{'&' if '?' in target else '?'}{query(notice)}")
    remember_reviewer(request, response, form.reviewer.strip())
    return response
