"""The token, sessions, CSRF, the Host check and the audit log."""

import stat
import time

import pytest

from sockwatch.console import admin, api, auth, pages
from tests.sockwatch.console.serving import DOMAIN, TOKEN, Client, Page, address, serving

ROUTES = [
    (route.method, route.path)
    for route in (*pages.routes, *api.routes, *admin.routes)
    if "{" not in route.path
]


@pytest.mark.parametrize(("method", "path"), [*ROUTES, ("GET", "/next"), ("GET", "/no-such-page")])
@pytest.mark.parametrize("token", [None, TOKEN[:-1], TOKEN + "x", "é"])
def test_every_route_needs_the_token(console, method, path, token):
    response = Client(console.port, token=token).request(method, path)
    assert response.status == 401
    assert "wiki" not in response.text


def test_no_data_is_served_even_if_the_checks_on_the_way_in_are_skipped(state, site, monkeypatch):
    async def admit_all(request):
        return None

    monkeypatch.setattr("sockwatch.console.middleware._authorise", admit_all)
    with serving(state) as console:
        for path in ("/", "/cases.csv", "/api/cases", address(site.ring)):
            assert console.request("GET", path).status == 200
            assert console.stranger().request("GET", path).status == 401


def test_a_token_in_the_address_is_traded_for_a_cookie_that_does_not_hold_it(console, site):
    browser = console.stranger()
    response = browser.request("GET", f"{address(site.ring)}&token={TOKEN}")
    cookie = response.headers["Set-Cookie"]
    assert response.status == 303
    assert TOKEN not in cookie + response.headers["Location"]
    assert "HttpOnly" in cookie
    assert "SameSite=Lax" in cookie
    assert site.ring.id in browser.request("GET", response.headers["Location"]).text


def test_the_api_takes_no_token_from_the_address(console):
    assert console.stranger().get("/api/cases", token=TOKEN).status == 401


def test_the_cookie_is_secure_behind_a_tls_proxy(console):
    response = console.stranger().request("GET", f"/?token={TOKEN}", headers={"X-Forwarded-Proto": "https"})
    assert "Secure" in response.headers["Set-Cookie"]


def test_a_session_cannot_be_prolonged_by_editing_it(console):
    browser = console.signed_in()
    ((name, cookie),) = browser.cookies.items()
    session, _, signature = cookie.value.split(".", 2)
    browser.cookies[name] = f"{session}.{int(time.time()) + 10**6}.{signature}"
    assert browser.get("/").status == 401


def test_a_session_ends_and_a_note_typed_meanwhile_is_shown_again(console, site, monkeypatch):
    monkeypatch.setattr(auth, "SESSION_SECONDS", -1)
    response = console.signed_in().submit(address(site.ring), decision="confirmed", note="a long thought")
    assert response.status == 401
    assert "a long thought" in response.text


def test_signing_out(console):
    browser = console.signed_in()
    assert browser.submit("/sign-out", csrf=Page(browser.get("/")).field("csrf")).status == 303
    assert browser.get("/").status == 401


@pytest.mark.parametrize(
    ("wanted", "reached"),
    [("/domains", "/domains"), ("//a.invalid", "/"), ("/\\a.invalid", "/"), ("https://a.invalid", "/")],
)
def test_signing_in_leads_only_to_the_consoles_own_pages(console, wanted, reached):
    assert console.stranger().submit("/sign-in", token=TOKEN, next=wanted).headers["Location"] == reached


def test_a_cookie_alone_gives_no_verdict(console, site):
    browser, others = console.signed_in(), Page(console.signed_in().get("/")).field("csrf")
    for csrf in ({}, {"csrf": "é"}, {"csrf": others}):
        assert browser.submit(address(site.ring), decision="confirmed", **csrf).status == 403
    assert browser.verdict(case=site.ring.id, decision="confirmed").status == 403
    assert console.rulings(site.ring) == [None, None]


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:9", 200),
        ("[::1]:9", 200),
        ("Review.Example.", 200),
        ("other.example", 403),
        ("localhost.other.example", 403),
        ("localhost:9@other.example", 403),
    ],
)
def test_the_host_check(state, host, status):
    with serving(state, allowed_hosts=("review.example:443",)) as client:
        assert client.request("GET", "/api/cases?limit=0", headers={"Host": host}).status == status


@pytest.mark.parametrize("path", ["/", "/api/cases", "/no-such-page", "/static/console.css", "/cases.csv"])
def test_every_answer_has_the_content_security_policy(console, path):
    for client in (console, console.stranger()):
        policy = client.get(path).headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


def test_views_verdicts_and_refusals_are_logged_without_the_token(own_console, site):
    browser = own_console.stranger()
    for _ in range(2):
        browser.get("/", token="wrong")
    browser.submit("/sign-in", token=TOKEN, reviewer="Zoë\nZ")
    csrf = Page(browser.request("GET", address(site.ring))).field("csrf")
    browser.submit(address(site.ring), csrf=csrf, decision="false_alarm", scope="case", note="twins")

    lines = {line["action"]: line for line in own_console.audited()}
    assert list(lines) == ["refused", "sign_in", "view_case", "verdict"]
    assert lines["view_case"]["accounts"] == list(site.ring.accounts)
    assert lines["view_case"]["who"] == lines["sign_in"]["who"] | {
        "reviewer": "Zoë\nZ",
        "via": "shared_token",
    }
    assert lines["verdict"]["asked"].items() >= {"decision": "false_alarm", "note": "twins"}.items()
    log = own_console.state / "audit.jsonl"
    assert TOKEN not in log.read_text()
    assert stat.S_IMODE(log.stat().st_mode) == 0o600


def test_nothing_is_shown_or_decided_off_the_record(own_console, site):
    log = own_console.state / "audit.jsonl"
    log.unlink()
    log.mkdir()
    assert own_console.request("GET", address(site.ring)).status == 503
    assert "audit log" in own_console.verdict(domain=DOMAIN, case=site.ring.id, decision="confirmed").text
    log.rmdir()
    assert own_console.rulings(site.ring) == [None, None]
