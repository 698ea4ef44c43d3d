"""The page on which an administrator adds and revokes reviewers."""

from typing import Literal

from aiohttp import web
from msgspec import Struct

from sockwatch.console.context import CONSOLE, audit, require
from sockwatch.console.params import parse
from sockwatch.console.rendering import redirect, render
from streams.console_settings import Role

routes = web.RouteTableDef()


class Change(Struct, frozen=True):
    action: Literal["add", "revoke"]
    name: str
    role: Role = "read"
    access: Literal["token", "proxy"] = "token"


@routes.get("/reviewers")
async def reviewers(request: web.Request) -> web.Response:
    require(request, "administer")
    audit(request, "view_reviewers", None)
    return _page(request)


@routes.post("/reviewers")
async def change(request: web.Request) -> web.Response:
    require(request, "administer")
    asked, listed = parse(await request.post(), Change), request.app[CONSOLE].auth.reviewers
    if asked.action == "revoke":
        audit(request, "revoke_reviewer", {"name": asked.name})
        listed.revoke(asked.name)
    else:
        audit(request, "add_reviewer", asked)
        if token := listed.add(asked.name, asked.role, asked.access == "token"):
            return _page(request, (asked.name, token))
    return redirect("/reviewers")


def _page(request: web.Request, made: tuple[str, str] | None = None) -> web.Response:
    console = request.app[CONSOLE]
    return render(
        request,
        "reviewers.html",
        reviewers=console.auth.reviewers.all(),
        made=made,
        proxy=console.settings.proxy,
        unshared=console.local.source.peers() and not console.settings.reviewers_file,
    )
