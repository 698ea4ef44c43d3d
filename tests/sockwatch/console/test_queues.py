"""The queues of cases and of leads, and the verdicts given from them."""

import json
import re

import pytest

from sockwatch.console.rendering import link
from sockwatch.console.reviewers import Reviewers
from streams.console_settings import ConsoleSettings
from tests.sockwatch.console.serving import MARKUP, Client, Page
from tests.sockwatch.console.small_site import DOMAIN


def older(client, route="cases", **query):
    """The older account of each row."""
    return [min(row[route[:-1]]["accounts"]) for row in client.api(route, **query)["rows"]]


def words(response):
    return " ".join(Page(response).text.split())


def case_of(client, account):
    (row,) = client.api("cases", q=account, status="all")["rows"]
    return row["case"]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, "ann di bob"),
        ({"status": "collapsed"}, "cy"),
        ({"status": "open"}, "ann di bob cy"),
        ({"sort": "newest"}, "di bob ann"),
        ({"sort": "oldest"}, "ann bob di"),
        ({"sort": "ban"}, "di ann bob"),
        ({"min": 0.95}, "ann di"),
        ({"since": "2010-06-01"}, "di bob"),
        ({"since": "2010-06-02"}, "di"),
        ({"until": "2010-06-01"}, "ann bob"),
        ({"until": "2010-05-31"}, "ann"),
        ({"since": "0001-01-01", "until": "9999-12-31"}, "ann di bob"),
        ({"banned_since": "2019-12-30"}, "di"),
        ({"banned_since": "2019-12-31"}, ""),
    ],
)
def test_cases_are_selected_and_ordered_as_asked(small, query, expected):
    assert older(small, **query) == expected.split()
    rows = small.get("/cases.csv", **query).text
    assert re.findall(r"\b(ann|bob|cy|di)2\b", rows) == expected.split()


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ({}, "ed flo"),
        ({"status": "collapsed"}, "gus"),
        ({"status": "all", "sort": "newest"}, "gus flo ed"),
        ({"sort": "ban"}, "flo ed"),
        ({"kind": "ban_evasion"}, "flo"),
        ({"q": "ED2"}, "ed"),
        ({"limit": 1, "page": 2}, "flo"),
    ],
)
def test_leads_are_selected_and_ordered_as_asked(small, query, expected):
    assert older(small, "leads", **query) == expected.split()


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("/?since=yesterday", "since"),
        ("/?sort=size", "sort"),
        ("/api/leads?status=dismissed", "one of: review"),
    ],
)
def test_a_bad_filter_is_named(small, address, cause):
    response = small.request("GET", address)
    assert (response.status, cause in response.text) == (400, True)


def test_a_row_has_the_probability_now_beside_the_one_it_stated(small):
    assert "60% 97% bob bob2 For it: their similar names." in words(small.get("/"))
    assert "50% 40% flo2 flo banned For it: their similar names." in words(small.get("/leads"))


def test_a_collapsed_link_is_seen_to_have_left_the_list_to_review(small):
    assert "have collapsed are left out: see 1 case" in words(small.get("/"))
    page = words(small.get("/case", domain=DOMAIN, id=case_of(small, "cy2")["id"]))
    assert "This link has collapsed. Later events took it from 96% to 4%, as of 2020-01-04" in page
    assert "to review" not in page


def test_the_next_case_is_the_next_in_the_order_chosen(small):
    ann, bob, di = (case_of(small, account)["id"] for account in ("ann2", "bob2", "di2"))
    for direction, queue, expected in [
        ("next", "", di),
        ("next", "sort=oldest", bob),
        ("previous", "sort=ban", di),
    ]:
        assert expected in small.get(f"/{direction}", domain=DOMAIN, id=ann, queue=queue).headers["Location"]
    last = small.get("/next", domain=DOMAIN, id=ann, queue="sort=newest&page=2")
    assert last.headers["Location"] == "/?sort=newest"


def test_a_verdict_ends_a_lead_and_opens_the_next(own_small):
    first, second = (link("/lead", domain=DOMAIN, a=f"{name}2", b=name) for name in ("ed", "flo"))
    assert own_small.get("/leads/next", domain=DOMAIN, a="ed2", b="ed").headers["Location"] == second
    following = own_small.submit(first, decision="confirmed").headers["Location"]
    assert following.startswith(second)
    assert first in [found.get("href") for _, found in Page(own_small.request("GET", following)).elements]
    assert "Both are in one case" in words(own_small.request("GET", first))
    assert own_small.submit(second, decision="false_alarm").headers["Location"].startswith("/leads?")
    assert older(own_small, "leads") == []
    assert older(own_small, status="open") == ["ed", "ann", "di", "bob", "cy"]


def test_a_known_group_becomes_a_case(own_small):
    form = {"decision": "confirmed", "domain": DOMAIN, "note": MARKUP, "reviewer": "Zoë"}
    response = own_small.submit("/group", accounts=" editor\r\n\r\ndots\r\ndots2\r\neditor", **form)
    page = words(own_small.request("GET", response.headers["Location"]))
    assert "3 accounts known to be one person" in page
    assert "by Zoë" in page
    case = case_of(own_small, "editor")
    assert sorted(case["accounts"]) == ["dots", "dots2", "editor"]
    assert MARKUP in words(own_small.get("/", status="open", q="onerror"))
    assert "Known group" in own_small.get("/account", domain=DOMAIN, id="dots").text

    joined = own_small.verdict(domain=DOMAIN, decision="confirmed", accounts=["dots", "signed-up"])
    assert (
        len(own_small.api("case", domain=DOMAIN, id=json.loads(joined.text)["case"])["case"]["accounts"]) == 4
    )


@pytest.mark.parametrize(
    ("accounts", "cause"), [("dots\ndots", "at least two"), ("dots\neditor\nnobody", "no account 'nobody'")]
)
def test_a_group_with_a_slip_comes_back_whole_and_records_nothing(own_small, accounts, cause):
    response = own_small.submit("/group", decision="confirmed", domain=DOMAIN, accounts=accounts, note="why")
    assert response.status == 400
    assert all(part in Page(response).text for part in (cause, accounts, "why"))
    assert own_small.api("cases", q="dots", status="all")["rows"] == []


def test_a_reader_sees_leads_but_judges_none_and_records_no_group(own_small):
    token = Reviewers(ConsoleSettings(), own_small.state).add("Ines", "read")
    reader, lead = Client(own_small.port, token=token), link("/lead", domain=DOMAIN, a="ed2", b="ed")
    assert "known group" not in reader.get("/").text
    assert reader.request("GET", lead).status == 200
    form = {"decision": "confirmed", "domain": DOMAIN, "accounts": "ed\ned2"}
    assert [reader.submit(address, **form).status for address in (lead, "/group")] == [403, 403]
    assert older(reader, "leads") == ["ed", "flo"]
