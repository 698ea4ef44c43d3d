"""The checks on every request, signing in and out, and what an error looks like."""

import logging
import re
from http import HTTPStatus

from aiohttp import web
from aiohttp.typedefs import Handler

from detectors.errors import SockwatchError
from sockwatch.console.api import respond
from sockwatch.console.auth import HEADERS, remember_reviewer
from sockwatch.console.context import CONSOLE, audit, current_user
from sockwatch.console.errors import HttpError, invalid, status_of
from sockwatch.console.forwarding import ErrorBody
from sockwatch.console.rendering import redirect, render
from streams.kafka.web import OPEN_PATHS

routes = web.RouteTableDef()

STATIC = "/static"
# Not "//host" or "/\host", which a browser takes for another site.
_LOCAL_ADDRESS = re.compile(r"/(?![/\\])[!-~]*")
_TITLES = {
    HTTPStatus.BAD_REQUEST: "That request makes no sense",
    HTTPStatus.FORBIDDEN: "Refused",
    HTTPStatus.NOT_FOUND: "Not found",
    HTTPStatus.SERVICE_UNAVAILABLE: "Not ready yet",
}

_log = logging.getLogger(__name__)


@web.middleware
async def check_request(request: web.Request, handler: Handler) -> web.StreamResponse:
    if request.path in OPEN_PATHS and not request.match_info.http_exception:
        return await handler(request)
    try:
        response = await _authorise(request) or await handler(request)
    except SockwatchError as error:
        response = _failure(request, status_of(error), str(error))
    except web.HTTPError as error:
        missing = error.status == HTTPStatus.NOT_FOUND
        response = _failure(request, error.status, "there is no such page" if missing else error.reason)
    except Exception:
        _log.exception("the console failed on %s", request.path)
        response = _failure(request, 500, "this is a fault in Sockwatch; the server's log has the details")
    response.headers.update(HEADERS)
    if request.path.startswith(STATIC):
        response.headers["Cache-Control"] = "no-cache"
    return response


@routes.post("/sign-in")
async def sign_in(request: web.Request) -> web.Response:
    """It needs no CSRF token: whoever can forge it has the console's own."""
    form = {name: value for name, value in (await _posted(request)).items() if isinstance(value, str)}
    target = _local(form.get("next", "/"))
    if (response := _start_session(request, target, form.get("token", ""))) is None:
        return await _refuse(request, target, wrong=True)
    if name := form.get("reviewer", "").strip():
        remember_reviewer(request, response, name)
    return response


@routes.post("/sign-out")
async def sign_out(request: web.Request) -> web.Response:
    audit(request, "sign_out", None)
    response = redirect("/")
    request.app[CONSOLE].auth.sign_out(response)
    return response


async def _authorise(request: web.Request) -> web.Response | None:
    """None lets the request through to its handler."""
    console, reading = request.app[CONSOLE], request.method in ("GET", "HEAD")
    try:
        console.auth.check_host(request)
        static = isinstance(request.match_info.route.resource, web.StaticResource)
        if static or request.match_info.handler is sign_in:
            return None
        target = _local(str(request.rel_url.without_query_params("token")))
        given = request.query.get("token") if reading and not _is_api(request) else None
        if given is not None and (started := _start_session(request, target, given)) is not None:
            return started
        if (who := current_user(request)) is None:
            return await _refuse(request, target, wrong=given is not None)
        if not reading:
            form = {} if _is_api(request) else await _posted(request)
            console.auth.check_csrf(who, form.get("csrf"))
    except HttpError as error:
        if error.status == HTTPStatus.FORBIDDEN:
            console.audit.refusal(request, str(error))
        raise
    return None


async def _posted(request: web.Request) -> dict[str, object]:
    try:
        return dict(await request.post())
    except (ValueError, LookupError):
        raise invalid("the form cannot be read") from None


def _start_session(request: web.Request, target: str, token: str) -> web.Response | None:
    """None for a wrong token. The redirect also takes the token out of the address bar."""
    console, response = request.app[CONSOLE], redirect(target)
    if (user := console.auth.sign_in(request, response, token)) is None:
        return None
    console.audit.record(request, "sign_in", user)
    return response


async def _refuse(request: web.Request, target: str, wrong: bool) -> web.Response:
    request.app[CONSOLE].audit.refusal(request, "no valid token")
    if _is_api(request):
        response = respond(ErrorBody("send a valid token as `Authorization: Bearer TOKEN`"))
    else:
        lost = request.method == "POST" and request.match_info.handler is not sign_in
        note = (await _posted(request)).get("note") if lost else None
        response = render(request, "sign_in.html", target=target, wrong=wrong, lost=lost, note=note)
    response.set_status(HTTPStatus.UNAUTHORIZED)
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _failure(request: web.Request, status: int, message: str) -> web.Response:
    retry = status == HTTPStatus.SERVICE_UNAVAILABLE and request.method == "GET"
    if _is_api(request):
        response = respond(ErrorBody(message))
    else:
        title = _TITLES.get(HTTPStatus(status), "Something went wrong")
        response = render(request, "error.html", title=title, message=message, retry=retry)
    response.set_status(status)
    if retry:
        response.headers["Retry-After"] = response.headers["Refresh"] = "3"
    return response


def _is_api(request: web.Request) -> bool:
    return request.path.startswith("/api/")


def _local(address: str) -> str:
    return address if _LOCAL_ADDRESS.fullmatch(address) and not address.startswith("/sign-") else "/"
