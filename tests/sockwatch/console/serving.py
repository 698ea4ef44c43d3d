"""A console on a thread, a client for it, and a community in which every name is full of markup."""

import asyncio
import json
import threading
from concurrent.futures import Future
from contextlib import closing, contextmanager
from html.parser import HTMLParser
from http.client import HTTPConnection
from http.cookies import SimpleCookie
from types import SimpleNamespace
from urllib.parse import urlencode

from aiohttp import web
from msgspec.structs import replace

from detectors.alert import Evidence
from detectors.event import Event
from sockwatch.console.app import install
from sockwatch.console.rendering import link
from sockwatch.console.stored import StoredSource
from streams.cases.casebook import Finding
from streams.config import Config
from streams.console_settings import ConsoleSettings
from streams.embedded import Embedded
from streams.synthetic import community
from tests.detectors.naturalness.people import natural, profile

TOKEN = "a-token-for-the-tests"
MARKUP = "\"'><img src=x onerror=alert(1)></textarea></title></svg><script>alert(2)</script>{{7*7}}"
DOMAIN = f"../wiki/{MARKUP}"
QUIET = "quiet"  # a domain whose accounts are ".", with one post, and "..", with a ban and nothing else


def disguised(account):
    return f"{account}/../%2F?#&é名 {MARKUP}"


def telling(view, case):
    """Whether a pair has enough posts and habits for every part of its page."""
    pair = [view.require(account) for account in case.accounts]
    shared = [habit for habit in view.habits(*pair) if habit.heading != "contrary"]
    return min(account.events for account in pair) >= 10 and len(shared) > 1


def build(directory):
    """Besides what the detector finds, a ring of three, a newcomer and a lead are recorded by hand."""
    forum = community(accounts=100)
    events = [
        replace(
            event,
            account=disguised(event.account),
            domain=DOMAIN,
            name=f"Name of {event.account} {MARKUP}",
            text=f"{event.text} {MARKUP}" if event.text and number % 8 == 0 else event.text,
            section=event.section and event.section + MARKUP,
            reason=event.reason and MARKUP,
        )
        for number, event in enumerate(forum.events)
    ]
    accounts, end = list(dict.fromkeys(event.account for event in events)), events[-1].time
    events += [
        replace(profile("photos", account=account, **natural(number)), domain=DOMAIN, time=end)
        for number, account in enumerate(accounts[:40])
    ]
    events += [Event(".", end, domain=QUIET, text="Hello"), Event("..", end, kind="ban", domain=QUIET)]
    with Embedded(directory, Config()) as runner:
        runner.feed(events)
        runner.finish()
        view = runner.link.view(DOMAIN)
        free = [a for a in accounts if not view.casebook.cases.of(a) and not view.snapshot(a).sanctions]
        a, b, c, newcomer, *lead = free[:6]
        for kind, named, probability in [
            ("sockpuppet", (b, a), 0.92),
            ("sockpuppet", (c, b), 0.91),
            ("suspicious_newcomer", (newcomer,), 0.9),
            ("sockpuppet", tuple(lead), 0.89),
        ]:
            evidence = (Evidence(MARKUP, 3.0, MARKUP),)
            view.casebook.record(Finding(kind, named, end, probability, evidence, 3.0))
        runner.commit()
        found = (case for case in view.casebook.cases.all() if len(case.alerts) == 1)
        return SimpleNamespace(
            state=directory,
            accounts=accounts,
            strangers=free[6:],
            lead=lead,
            end=end,
            ring=view.casebook.cases.of(a)[0],
            newcomer=view.casebook.cases.of(newcomer)[0],
            evasion=next(case for case in found if case.kinds == ("ban_evasion",) and telling(view, case)),
        )


@contextmanager
def serving(directory, **settings):
    config = Config(console=ConsoleSettings(TOKEN, **settings))
    started = Future()

    async def run():
        application, stop = web.Application(), asyncio.Event()
        install(application, StoredSource(directory, config), directory, config)
        server = web.AppRunner(application)
        await server.setup()
        await web.TCPSite(server, "127.0.0.1", 0).start()
        started.set_result((server.addresses[0][1], asyncio.get_running_loop(), stop))
        await stop.wait()
        await server.cleanup()

    thread = threading.Thread(target=asyncio.run, args=[run()])
    thread.start()
    port, loop, stop = started.result(timeout=60)
    try:
        yield Client(port, directory)
    finally:
        loop.call_soon_threadsafe(stop.set)
        thread.join()


class Client:
    """It brings the token as a bearer, unless `token` is None. It keeps cookies, and follows no redirect."""

    def __init__(self, port, state=None, token=TOKEN):
        self.port, self.state, self.token = port, state, token
        self.url = f"http://127.0.0.1:{port}"
        self.cookies = SimpleCookie()

    def stranger(self):
        return Client(self.port, self.state, None)

    def signed_in(self):
        browser = self.stranger()
        assert browser.get("/", token=self.token).status == 303
        return browser

    def request(self, method, address, body=None, headers=None):
        usual = {"Cookie": "; ".join(f"{name}={kept.value}" for name, kept in self.cookies.items())}
        usual |= {"Authorization": f"Bearer {self.token}"} if self.token else {}
        with closing(HTTPConnection("127.0.0.1", self.port, timeout=120)) as connection:
            connection.request(method, address, body, usual | (headers or {}))
            response = connection.getresponse()
            response.text = response.read().decode()
        for cookie in response.headers.get_all("Set-Cookie", []):
            self.cookies.load(cookie)
        return response

    def get(self, path, **query):
        return self.request("GET", link(path, **query))

    def api(self, route, **query):
        """It waits for the domain's first statistics, as a client that heeds Retry-After would."""
        while "being computed" in (response := self.get(f"/api/{route}", **query)).text:
            continue
        assert response.status == 200, response.text
        return json.loads(response.text)

    def submit(self, address, **fields):
        return self.request(
            "POST", address, urlencode(fields), {"Content-Type": "application/x-www-form-urlencoded"}
        )

    def verdict(self, **fields):
        return self.request("POST", "/api/verdicts", json.dumps({"domain": DOMAIN} | fields))

    def rulings(self, case):
        return [
            item["verdict"] for item in self.api("case", domain=case.domain, id=case.id)["case"]["alerts"]
        ]

    def audited(self):
        return [json.loads(line) for line in (self.state / "audit.jsonl").read_text().splitlines()]


class Page(HTMLParser):
    """A page's elements, as (tag, attributes), and its text."""

    def __init__(self, response):
        super().__init__()
        self.elements, self.text = [], ""
        self.feed(response.text)

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data

    def field(self, name):
        return next(found["value"] for tag, found in self.elements if found.get("name") == name)


def address(case):
    return link("/case", domain=case.domain, id=case.id)


def every_page(site):
    return [
        "/?status=all",
        link("/", q=MARKUP, status="all"),
        link("/", domain=DOMAIN),
        *map(address, (site.ring, site.newcomer, site.evasion)),
        link("/pair", domain=DOMAIN, a=site.strangers[0], b=site.strangers[1]),
        "/leads",
        "/group",
        link("/lead", domain=DOMAIN, a=site.lead[0], b=site.lead[1]),
        link("/pair", domain=QUIET, a=".", b=".."),
        link("/account", domain=DOMAIN, id=site.evasion.accounts[0]),
        link("/account", domain=DOMAIN, id=site.accounts[0]),
        link("/account", domain=QUIET, id="."),
        link("/account", domain=QUIET, id=".."),
        link("/domain", domain=DOMAIN),
        link("/domain", domain=QUIET),
        "/domains",
    ]
