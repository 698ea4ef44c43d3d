"""Named reviewers, their roles, and the sign-in proxy."""

import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode

import pytest

from detectors.errors import SockwatchError
from sockwatch.console.reviewers import Reviewers
from streams.console_settings import ConsoleSettings, ProxySettings
from tests.sockwatch.console.serving import Client, Page, address, serving

HEADER = "X-Forwarded-User"


@pytest.fixture
def reviewers(state):
    return Reviewers(ConsoleSettings(), state)


def holder(console, token):
    return Client(console.port, console.state, token)


def proxied(state, addresses=("127.0.0.1",), **settings):
    return serving(state, proxy=ProxySettings(HEADER, addresses, **settings))


def test_verdicts_and_the_audit_log_take_the_name_from_the_token(own_console, reviewers, site):
    zoe = holder(own_console, reviewers.add("Zoë", "review"))
    first, second = (item.alert.id for item in site.ring.alerts)
    assert zoe.verdict(alert=first, decision="confirmed", reviewer="Someone else").status == 200
    browser = zoe.signed_in()
    browser.cookies["sockwatch-reviewer"] = "Someone"
    page = Page(browser.request("GET", address(site.ring)))
    assert "Your name" not in page.text
    form = {"csrf": page.field("csrf"), "alert": second, "decision": "confirmed", "reviewer": "Someone"}
    assert browser.submit(address(site.ring), **form).status == 303
    zoe.request("GET", "/api/cases", headers={"Sockwatch-Reviewer": "Someone"})

    assert {(line["who"]["reviewer"], line["who"]["via"]) for line in zoe.audited()} == {("Zoë", "own_token")}
    assert [ruling["reviewer"] for ruling in own_console.rulings(site.ring)] == ["Zoë", "Zoë"]
    assert zoe.token not in reviewers.path.read_text() + (zoe.state / "audit.jsonl").read_text()
    assert stat.S_IMODE(reviewers.path.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("role", "statuses"),
    [("read", [403, 403, 403, 403]), ("review", [200, 303, 403, 403]), ("administer", [200, 303, 200, 200])],
)
def test_what_each_role_may_do(own_console, reviewers, site, role, statuses):
    client = holder(own_console, reviewers.add("a", role))
    assert ("False alarm" in client.request("GET", address(site.ring)).text) == (role != "read")
    responses = [
        client.verdict(case=site.ring.id, decision="confirmed"),
        client.submit(address(site.ring), decision="confirmed", scope="case"),
        client.get("/reviewers"),
        client.submit("/reviewers", action="add", name="b", role="administer"),
    ]
    assert [response.status for response in responses] == statuses
    assert [line["action"] for line in client.audited()].count("denied") == statuses.count(403)
    assert any(own_console.rulings(site.ring)) == (role != "read")
    assert bool(reviewers.named("b")) == (role == "administer")


@pytest.mark.parametrize(
    "end", [lambda r: r.revoke("ANN"), lambda r: r.add("ann", "review"), lambda r: r.path.unlink()]
)
def test_a_token_and_its_sessions_end_at_once_and_the_shared_token_goes_on(own_console, reviewers, end):
    ann = holder(own_console, reviewers.add("ann", "review"))
    clients = [ann, ann.signed_in(), own_console, own_console.signed_in()]
    assert [client.get("/").status for client in clients] == [200] * 4
    end(reviewers)
    assert [client.get("/").status for client in clients] == [401, 401, 200, 200]


def test_a_session_cannot_be_given_another_name_or_none(own_console, reviewers):
    reviewers.add("boss", "administer")
    browser = holder(own_console, reviewers.add("ann", "read")).signed_in()
    ((key, cookie),) = browser.cookies.items()
    issued = cookie.value
    for name in (b"boss", b""):
        browser.cookies[key] = issued.replace(f".{b'ann'.hex()}.", f".{name.hex()}.")
        assert browser.get("/").status == 401


def test_a_damaged_file_lets_in_only_the_shared_token(state, reviewers):
    token = reviewers.add("ann", "review")
    reviewers.path.write_text("[{")
    with proxied(state) as console:
        refused = [
            holder(console, token).get("/"),
            console.stranger().request("GET", "/", None, {HEADER: "a"}),
        ]
        assert [(r.status, str(state) in r.text) for r in refused] == [(503, False)] * 2
        assert console.get("/").status == 200
        assert "reviewers.json is damaged" in console.get("/reviewers").text


def test_the_proxy_names_the_reviewer_and_the_file_gives_the_role(state, reviewers, site):
    reviewers.add("Ann@example.org", "review", with_token=False)
    reviewers.add("gone", "review", with_token=False)
    reviewers.revoke("gone")
    with proxied(state, ("127.0.0.0/8",)) as console:

        def ask(name, **form):
            headers = {HEADER: name, "Content-Type": "application/x-www-form-urlencoded"}
            body = urlencode(form | {"decision": "confirmed", "scope": "case"}) if form else None
            return console.stranger().request("POST" if form else "GET", address(site.ring), body, headers)

        assert [ask(name).status for name in ("", "Gone", "x" * 65, "bob")] == [401, 403, 403, 200]
        assert "not give verdicts" in ask("bob").text
        reviewers.add("bob", "review", with_token=False)
        anns, bobs = (Page(ask(name)).field("csrf") for name in ("ann@example.org", "bob"))
        assert [ask("ann@example.org", csrf=csrf).status for csrf in ("", bobs, anns)] == [403, 403, 303]
        assert {ruling["reviewer"] for ruling in console.rulings(site.ring)} == {"Ann@example.org"}

        with closing(HTTPConnection("127.0.0.1", console.port)) as twice:
            twice.putrequest("GET", "/")
            twice.putheader(HEADER, "ann@example.org")
            twice.putheader(HEADER, "bob")
            twice.endheaders()
            assert twice.getresponse().status == 403


@pytest.mark.parametrize(
    ("settings", "status"), [({"addresses": ("127.0.0.2",)}, 401), ({"role": "none"}, 403)]
)
def test_the_header_counts_only_from_the_proxy_and_may_need_the_file(state, settings, status):
    with proxied(state, **settings) as console:
        assert console.stranger().request("GET", "/", headers={HEADER: "ann"}).status == status


def test_changes_made_at_once_are_all_kept(state, reviewers):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: Reviewers(ConsoleSettings(), state).add(f"r{n}", "read"), range(12)))
    assert len(reviewers.all()) == 12


@pytest.mark.parametrize("name", [" ", "a\nb", "a\tb", "a\u202eb", "x" * 65])
def test_a_name_that_could_mislead_is_refused(reviewers, name):
    with pytest.raises(SockwatchError, match="printable"):
        reviewers.add(name, "read")


def test_the_commands(run_sockwatch, state, reviewers):
    token = run_sockwatch("reviewers", "add", "ann", "--role", "read", "--state", state).stdout.strip()
    assert reviewers.with_token(token).role == "read"
    run_sockwatch("reviewers", "revoke", "ann", "--state", state).check_returncode()
    assert run_sockwatch("reviewers", "list", "--state", state).stdout.startswith("ann\tread\trevoked\t")
    assert "no reviewer 'bob'" in run_sockwatch("reviewers", "revoke", "bob", "--state", state).stderr
    assert "--state DIR" in run_sockwatch("reviewers", "list").stderr


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_the_file_may_be_saved_by_an_editor(reviewers, encoding):
    token = reviewers.add("Zoë", "review")
    reviewers.path.write_text(reviewers.path.read_text("utf-8"), encoding, newline="\r\n")
    assert reviewers.with_token(token).name == "Zoë"
