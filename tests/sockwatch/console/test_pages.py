import csv
import io

import pytest

from sockwatch.api.state import State
from sockwatch.console.rendering import link
from streams.config import Config
from streams.embedded import Embedded
from tests.sockwatch.console.serving import DOMAIN, MARKUP, QUIET, Page, address, every_page, serving


def ids(queue):
    return [row["case"]["id"] for row in queue["rows"]]


def test_markup_stays_text_on_every_page(console, site):
    errors = [link("/account", domain=DOMAIN, id=MARKUP), link("/", kind=MARKUP)]
    for page_address in [*every_page(site), *errors]:
        response = console.request("GET", page_address)
        assert (response.status == 200) == (page_address not in errors), page_address
        page = Page(response)
        sources = [found.get("src") for tag, found in page.elements if tag in ("script", "img")]
        assert sources == ["/static/console.js", "/static/icon.svg"]
        assert not [name for _, found in page.elements for name in found if name.startswith(("on", "style"))]
        assert MARKUP in page.text or QUIET in page_address or page_address in errors


def test_every_link_on_a_case_page_leads_somewhere(console, site):
    page = Page(console.request("GET", address(site.ring)))
    links = {found["href"] for _, found in page.elements if "href" in found}
    assert link("/account", domain=DOMAIN, id=site.ring.accounts[2]) in links
    assert {console.request("GET", href).status for href in links} == {200, 303}


def test_the_queue_has_the_states_cases_most_probable_first_across_its_pages(console, site):
    with State(site.state) as state:
        expected = [case.id for case in state.domain(DOMAIN).casebook.cases.all()]
    pages = [console.api("cases", status="all", limit=3, page=page) for page in range(1, len(expected))]
    assert [id_ for page in pages for id_ in ids(page)] == expected
    assert pages[0]["counts"]["all"] == len(expected) > 3


def test_filters(console, site):
    assert ids(console.api("cases", kind="suspicious_newcomer")) == [site.newcomer.id]
    assert site.ring.id in ids(console.api("cases", min=0.92))
    assert site.ring.id not in ids(console.api("cases", min=0.921))
    assert ids(console.api("cases", domain=QUIET)) == []


def test_search_finds_cases_by_account_name_and_id_and_accounts_in_no_case(console, site):
    account = site.ring.accounts[2]
    name = f"NAME OF {account.partition('/')[0]} "
    for query in (account, name + MARKUP, site.ring.id[:8], f" {site.ring.alerts[1].alert.id} "):
        assert ids(console.api("cases", q=query)) == [site.ring.id]
    found = console.api("cases", q=site.strangers[0])
    assert (ids(found), [hit["account"] for hit in found["accounts"]]) == ([], [site.strangers[0]])


def test_the_export_follows_the_filters_and_not_the_page(console, site):
    text = console.get("/cases.csv", kind="sockpuppet", limit=1, page=2).text
    rows = list(csv.DictReader(io.StringIO(text.removeprefix("\ufeff"))))
    exported = {row["case"].lstrip("'") for row in rows}
    assert exported == set(ids(console.api("cases", kind="sockpuppet"))) >= {site.ring.id}


def test_a_case_shows_the_habits_that_its_accounts_share_in_the_posts_of_both(console, site):
    detail = console.api("case", domain=DOMAIN, id=site.evasion.id)
    older, newer = detail["exhibit"]["sides"]
    assert [newer["account"], older["account"]] == detail["alert"]["alert"]["accounts"]
    shared = {place for place, habit in enumerate(detail["exhibit"]["habit_uses"]) if not habit["contrary"]}
    for side in (older, newer):
        assert shared & {run.get("habit") for post in side["posts"] for run in post["runs"]}
        assert side["signature"]["overused"]
    assert detail["lanes"][0]["bans"]


def test_an_alerts_id_opens_its_case_at_that_alert(console, site):
    weaker = site.ring.alerts[1].alert.id
    detail = console.api("case", domain=DOMAIN, id=weaker)
    assert (detail["case"]["id"], detail["alert"]["alert"]["id"]) == (site.ring.id, weaker)


def test_an_account_page_agrees_with_the_commands(console, site):
    account = site.accounts[0]
    detail = console.api("account", domain=DOMAIN, id=account)
    with State(site.state) as state:
        shown, nearest = state.show(account), state.similar(account, top=8)[account]
    assert detail["report"]["domain_distance"] == shown.domain_distance
    assert {name: found["score"] for name, found in detail["report"]["assessments"].items()} == {
        name: found.score for name, found in shown.assessments.items()
    }
    assert {"newcomer", "naturalness"} <= set(shown.assessments)
    assert [match["account"] for match in detail["nearest"]] == [match.account for match in nearest]


def test_a_domains_figures(console, site):
    detail = console.api("domain", domain=DOMAIN)
    figures, alerts = detail["figures"], console.get("/cases.csv", status="all").text.count(f"{DOMAIN[:7]}")
    assert figures["accounts"] == len(site.accounts)
    assert sum(figures["distances"]["counts"]) == len(figures["points"]) > 40
    assert sum(count["sent"] for count in detail["alerts"]) == alerts
    days = [len(branch["days"]) for branch in figures["busiest"]]
    assert days == sorted(days, reverse=True) != []
    assert min(count for branch in figures["busiest"] for _, count in branch["days"]) >= figures["busy"]


@pytest.mark.parametrize(
    ("path", "status", "words"),
    [
        ("/case?domain=quiet&id=x", 404, "no case 'x'"),
        ("/account?domain=quiet&id=x", 404, "no account 'x'"),
        ("/domain?domain=x", 404, "no domain 'x'"),
        ("/case?domain=quiet", 400, "required field id"),
        ("/pair?domain=quiet&a=.&b=.", 400, "named twice"),
        ("/account?domain=quiet&id=%ff%00", 404, "no account"),
        ("/?page=0", 400, "page"),
        ("/?min=nan", 400, "min"),
        ("/?page=999", 200, "past the end"),
        ("/?q=nobody-at-all", 200, "No case matches"),
        ("/?status=dismissed", 200, "No dismissed cases"),
        ("/api/case?domain=quiet&id=x", 404, '{"error":'),
    ],
)
def test_empty_and_error_states_say_what_is_wrong(console, path, status, words):
    response = console.request("GET", path)
    assert response.status == status
    assert words in Page(response).text


def test_a_state_with_no_events(tmp_path):
    with Embedded(tmp_path, Config()) as runner:
        runner.finish()
    with serving(tmp_path) as client:
        assert "No events yet" in client.get("/").text
        assert "No events yet" in client.get("/domains").text


def test_a_newcomer_is_looked_for_among_the_banned(console, site):
    banned, evader = site.evasion.accounts
    found = console.api("similar", domain=DOMAIN, id=evader, banned="true", top=3)
    assert found["matches"][0]["account"] == banned
    assert found["matches"][0]["probability"] > 0.5
    assert {match["account"] for match in found["matches"]} == set(found["bans"])
    assert console.api("account", domain=DOMAIN, id=evader)["nearest_banned"] == found["matches"]
    assert console.get("/api/similar", domain=DOMAIN, id="nobody", banned="true").status == 404
    assert console.get("/api/similar", domain=DOMAIN, id=evader, top=51).status == 400
