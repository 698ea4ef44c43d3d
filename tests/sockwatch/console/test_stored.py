"""Verdicts on a state directory, and a state that another process writes."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest

from detectors.event import Event
from sockwatch.api.cases import verdict_events
from sockwatch.api.moderation import erase_account
from sockwatch.console import stats_cache, stored
from sockwatch.console.rendering import link
from streams.config import Config
from streams.embedded import Embedded
from tests.broker import until
from tests.sockwatch.console.serving import DOMAIN, MARKUP, Page, address


@pytest.fixture(autouse=True)
def _hurried(monkeypatch):
    for module in (stored, stats_cache):
        monkeypatch.setattr(module, "PAUSE_SECONDS", 0.05)
        monkeypatch.setattr(module, "PAUSE_FACTOR", 0)


def test_a_verdict_on_one_alert_is_an_event_in_the_state_and_leads_to_the_next(own_console, site):
    first, second = (item.alert for item in site.ring.alerts)
    response = own_console.submit(
        address(site.ring), alert=first.id, decision="confirmed", note=f"a\r\n{MARKUP}", reviewer="Zoë"
    )
    (event,) = verdict_events(own_console.state)
    assert (event.account, event.other, event.verdict) == (*first.accounts, "confirmed")
    assert (event.reason, event.reviewer) == (f"a\n{MARKUP}", "Zoë")
    following = Page(own_console.request("GET", response.headers["Location"]))
    assert following.field("alert") == second.id
    assert "was recorded" in following.text


def test_a_verdict_on_a_case_takes_it_off_the_queue_and_counts_in_the_precision(own_console, site):
    before = own_console.api("cases")["counts"]
    assert own_console.verdict(case=site.ring.id, decision="false_alarm").status == 200
    after = own_console.api("cases")["counts"]
    assert (after["review"], after["dismissed"]) == (before["review"] - 1, 1)
    assert own_console.api("domain", domain=DOMAIN)["precision"] == {"sockpuppet": {"right": 0, "wrong": 2}}


def test_a_verdict_on_a_pair_that_was_never_raised(own_console, site):
    a, b = site.strangers[:2]
    own_console.submit(link("/pair", domain=DOMAIN, a=a, b=b), decision="legitimate")
    assert own_console.api("pair", domain=DOMAIN, a=b, b=a)["verdict"]["decision"] == "legitimate"


def test_verdicts_given_at_once_are_all_kept(own_console, site):
    alerts = [item.alert.id for case in (site.ring, site.newcomer) for item in case.alerts]
    with ThreadPoolExecutor(3) as reviewers:
        responses = reviewers.map(lambda id_: own_console.verdict(alert=id_, decision="confirmed"), alerts)
    assert [response.status for response in responses] == [200] * 3
    assert len(verdict_events(own_console.state)) == 3


def test_bad_verdicts_are_refused_with_the_cause(own_console, site):
    for fields, status, words in [
        ({"case": site.ring.id, "seen": 1}, 409, "has changed"),
        ({"case": site.ring.id, "note": "x" * 2001}, 400, "note"),
        ({"case": site.ring.id, "decision": "guilty"}, 400, "decision"),
        ({"case": site.ring.id, "accounts": ["a"]}, 400, "either"),
        ({"alert": site.ring.id}, 404, "no alert"),
        ({"accounts": [site.accounts[0], "nobody"]}, 400, "no account 'nobody'"),
    ]:
        response = own_console.verdict(**{"decision": "confirmed"} | fields)
        assert (response.status, words in response.text) == (status, True), response.text
    assert own_console.request("POST", "/api/verdicts", b"\xff{").status == 400
    assert verdict_events(own_console.state) == []


def test_while_a_replay_writes_pages_follow_it_and_a_verdict_waits_for_it(own_console, site, monkeypatch):
    monkeypatch.setattr("sockwatch.api.moderation.WAIT_SECONDS", 0.1)
    form = {"alert": site.newcomer.alerts[0].alert.id, "decision": "confirmed", "note": MARKUP}
    own_console.api("domain", domain=DOMAIN)
    with Embedded(own_console.state, Config()) as replay:
        replay.feed([Event("late", site.end, domain=DOMAIN, text="Hello")])
        replay.finish()
        until(lambda: own_console.get("/account", domain=DOMAIN, id="late").status == 200, "the account")
        until(
            lambda: own_console.api("domain", domain=DOMAIN)["figures"]["accounts"] > len(site.accounts),
            "new statistics",
        )
        sent = own_console.submit(address(site.newcomer), **form)
        assert "was sent, and will show" in own_console.request("GET", sent.headers["Location"]).text
        assert own_console.rulings(site.newcomer) == [None]
        replay.feed([Event("late", site.end + 1, domain=DOMAIN, text="Hello again")])
        replay.finish()
        assert until(lambda: own_console.rulings(site.newcomer)[0], "the verdict")["note"] == MARKUP


def test_a_verdict_that_fails_is_handed_back_with_its_note(own_console, site):
    refused = own_console.submit(address(site.ring), scope="case", seen=1, decision="confirmed", note=MARKUP)
    assert refused.status == 409
    assert f"Note n{MARKUP}" in Page(refused).text
    assert own_console.rulings(site.ring) == [None, None]
    assert "verdict_failed" in [line["action"] for line in own_console.audited()]


def test_an_erased_account_leaves_the_pages(own_console, site):
    account = site.evasion.accounts[0]

    def mapped():
        return [p["account"] for p in own_console.api("domain", domain=DOMAIN)["figures"]["points"]]

    assert account in mapped()
    erase_account(account, state=own_console.state, domain=DOMAIN, config=Config())
    until(lambda: own_console.request("GET", address(site.evasion)).status == 404, "the case to go")
    assert own_console.api("cases", q=account, status="all")["accounts"] == []
    until(lambda: account not in mapped(), "new statistics")


def test_a_state_that_cannot_be_read_again_is_shown_as_it_was_with_a_warning(own_console):
    rows = own_console.api("cases")["rows"]
    (own_console.state / "sockwatch.json").write_text("damaged")
    shutil.rmtree(own_console.state / "db")
    (warning,) = until(lambda: own_console.api("cases")["warnings"], "a warning")
    assert "out of date" in warning
    assert own_console.api("cases")["rows"] == rows
