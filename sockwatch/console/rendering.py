"""Templates, and the words and formats they share. Everything put into a page is escaped."""

import re
from collections.abc import Hashable, Iterable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cache, lru_cache
from typing import get_args
from urllib.parse import urlencode

from aiohttp import web
from jinja2 import Environment, PackageLoader, StrictUndefined
from jinja2.runtime import Macro
from msgspec import Struct, to_builtins

from detectors.alert import LINK_KINDS
from detectors.errors import SockwatchError
from detectors.event import AlertKind
from detectors.evidence.summary import grounds
from detectors.nonverbal.variables import VARIABLES
from sockwatch.console import charts, maps, odds
from sockwatch.console.context import CONSOLE, current_user
from streams.cases.queries import Case, Lead
from streams.formats.limits import REASON_CHARACTERS

WORDS = {
    "ban_evasion": "Ban evasion",
    "sockpuppet": "Sockpuppet",
    "shared_account": "Shared account",
    "suspicious_newcomer": "Suspicious newcomer",
    "unnatural_persona": "Unnatural persona",
    "confirmed": "Confirmed",
    "false_alarm": "False alarm",
    "legitimate": "Legitimate",
    "review": "To review",
    "contrary": "Contrary habits",
    "ip": "IP address",
    "ip_network": "IP network",
    "email": "E-mail",
}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_QUOTATION = re.compile("(“.{1,200}?”)")
_NEXT_HABIT = re.compile(r"(?<=\.) (?=Both |Only the )(?![^“]*”)")  # not inside an excerpt
# In an account's id, one of these would turn round the rest of a sentence.
_DIRECTION_CONTROLS = re.compile("[\u202a-\u202e\u2066-\u2069]")


def render(request: web.Request, template: str, **values: object) -> web.Response:
    who = None
    with suppress(SockwatchError):  # this may be the page that says why they are refused
        who = current_user(request)
    page = _environment().get_template(template)
    csrf = request.app[CONSOLE].auth.csrf(who) if who else ""
    text = page.render(who=who, csrf=csrf, path=request.path, **values)
    return web.Response(body=text.encode(errors="replace"), content_type="text/html", charset="utf-8")


def redirect(address: str) -> web.Response:
    return web.Response(status=303, headers={"Location": address})


def link(path: str, params: Struct | None = None, /, **fields: object) -> str:
    """`fields` replace those of `params`, and one that is None or "" is left out.

    >>> link("/account", id="../a b", queue="")
    '/account?id=..%2Fa+b'
    """
    fields = (to_builtins(params) if params else {}) | fields
    given = urlencode({name: value for name, value in fields.items() if value not in (None, "")})
    return f"{path}?{given}" if given else path


def address(item: Case | Lead, queue: str | None = None) -> str:
    """Of its page. `queue` is the query of the queue that the reviewer is working through."""
    if isinstance(item, Case):
        return link("/case", domain=item.domain, id=item.id, queue=queue)
    return link("/lead", domain=item.domain, a=item.accounts[0], b=item.accounts[1], queue=queue)


def percent(share: float) -> str:
    """Rounding never makes it certain, either way.

    >>> [percent(share) for share in (0.9, 0.996, 0.99999, 0.00001, 1)]
    ['90%', '99.6%', '>99.9%', '<0.1%', '100%']
    """
    if share in (0, 1) or 0.01 <= share <= 0.99:
        return f"{share:.0%}"
    return ">99.9%" if share > 0.9991 else "<0.1%" if share < 0.001 else f"{share:.1%}"


def moment(time: float | str) -> str:
    """From epoch seconds or RFC 3339, in UTC."""
    text = time if isinstance(time, str) else (_EPOCH + timedelta(seconds=time)).isoformat()
    return text[:16].replace("T", " ")


def compile_templates() -> None:
    for name in _environment().list_templates():
        _environment().get_template(name)


def _drawn_once(macro: Macro, domain: str, shapes: Iterable[Hashable]) -> str:
    """A domain's maps have thousands of shapes, and change only with its statistics."""
    return _drawn(macro, domain, tuple(shapes))


@lru_cache(maxsize=12)
def _drawn(macro: Macro, domain: str, shapes: tuple[Hashable, ...]) -> str:
    return macro(domain, shapes)


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("sockwatch.console"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= {
        "percent": percent,
        "chance": lambda probability: percent(min(max(probability, 0.0001), 0.9999)),
        "moment": moment,
        "day": lambda time: moment(time)[:10],
        "seconds": lambda time: datetime.fromisoformat(time).timestamp(),
        "quotations": _QUOTATION.split,
        "habits": _NEXT_HABIT.split,
        "in_order": lambda text: _DIRECTION_CONTROLS.sub("", text),
        "number": lambda value: f"{value:,.0f}",
        "signed": lambda value: f"{value:+.1f}".replace("-", "−"),
        "at": lambda share: f"{100 * share:.2f}%",
        "word": lambda name: WORDS.get(name) or name.replace("_", " ").capitalize(),
        "counted": lambda number, noun: f"{number:,} {noun}{'' if number == 1 else 's'}",
    }
    environment.globals |= {
        "link": link,
        "address": address,
        "grounds": grounds,
        "link_kinds": sorted(LINK_KINDS),
        "drawn_once": _drawn_once,
        "kinds": get_args(AlertKind),
        "charts": charts,
        "maps": maps,
        "odds": odds,
        "variables": {variable.name: variable for variable in VARIABLES},
        "note_characters": REASON_CHARACTERS,
    }
    return environment
