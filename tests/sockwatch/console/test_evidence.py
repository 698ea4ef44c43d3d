"""What the pages show of two accounts, however little there is."""

import json

from tests.sockwatch.console.serving import Page
from tests.sockwatch.console.small_site import ADDRESS, DOMAIN, PAGES, at
from tests.sockwatch.console.test_queues import case_of, words


def test_a_case_leads_with_its_summary_and_puts_the_arithmetic_below(small):
    page = words(small.get("/case", domain=DOMAIN, id=case_of(small, "ann2")["id"]))
    in_order = [
        "ann2 and ann are very probably one person, evading a ban (99%).",
        "For it Name The names differ by a digit",
        "Against it Hours They keep different hours Contrary habits Only the older tends to sign posts",
        "Posts side by side",
        "log odds",
        "Few accounts are a second one",
    ]
    places = [page.index(part) for part in in_order]
    assert places == sorted(places)


def test_habits_come_with_excerpts_and_are_marked_in_as_many_posts_as_stated(small):
    shown = small.api("pair", domain=DOMAIN, a="dots", b="dots2")["exhibit"]
    assert {habit["contrary"] for habit in shown["habit_uses"]} == {True, False}
    for place, habit in enumerate(shown["habit_uses"]):
        for side, usage in zip(shown["sides"], habit["sides"], strict=True):
            marked = [post for post in side["posts"] if place in [run.get("habit") for run in post["runs"]]]
            assert len(marked) == usage["count"]
            texts = "\n".join("".join(run["text"] for run in post["runs"]) for post in marked)
            assert usage["excerpt"].strip("…") in texts
            assert bool(usage["excerpt"]) == bool(marked)


def test_items_that_both_were_active_on_are_pointed_out(small):
    for side in small.api("pair", domain=DOMAIN, a="dots", b="dots2")["exhibit"]["sides"]:
        assert {post["place"] for post in side["posts"] if post["shared_item"]} == {"t/10", "t/12", "t/14"}


def test_identifiers_are_counted_and_dated_but_never_shown(small):
    detail = small.api("pair", domain=DOMAIN, a="signed-up", b="editor")
    uses = {use.pop("kind"): use for use in detail["exhibit"]["identifiers"]}
    editing, signing_up = at("2019-12-20"), at("2020-01-04")
    once = {"count": 1, "first": signing_up, "last": signing_up}
    editor = [side["account"] for side in detail["exhibit"]["sides"]].index("editor")
    assert uses["ip"]["sides"].pop(editor) == {"count": 2, "first": editing, "last": editing}
    assert uses["device"]["sides"].pop(editor) is None
    assert (uses["ip"], uses["device"]) == ({"shared": 1, "sides": [once]}, {"shared": 0, "sides": [once]})
    assert ADDRESS not in json.dumps(detail)


def test_a_sign_up_and_edits_without_text_are_described(small):
    page = words(small.get("/pair", domain=DOMAIN, a="signed-up", b="editor"))
    for part in (
        "It signed up on 2020-01-04 12:00, and has not posted",
        "No text, size -12",
        "IP address 1 shared",
    ):
        assert part in page
    assert "Signatures" not in page


def test_who_else_a_mere_sign_up_is(small):
    found = small.api("similar", domain=DOMAIN, id="signed-up")
    assert found["matches"][0]["account"] == "editor"
    assert small.api("account", domain=DOMAIN, id="signed-up")["nearest"][0] == found["matches"][0]


def test_every_link_leads_somewhere(small):
    pages = [Page(small.request("GET", address)) for address in PAGES]
    links = {found["href"] for page in pages for _, found in page.elements if "href" in found}
    inside = [href for href in links if href.startswith("/")]
    assert {small.request("GET", href).status for href in inside} == {200, 303}


def test_accounts_and_posts_link_to_the_platform(small):
    page = Page(small.get("/pair", domain=DOMAIN, a="dots", b="dots2"))
    links = {found["href"] for _, found in page.elements if found.get("rel") == "noreferrer"}
    assert {"https://forum.example/u/dots2", "https://forum.example/t%2F10#p10"} < links
    assert len(links) == 2 + 12


def test_small_accounts_are_not_said_to_lack_the_same_words(small):
    for side in small.api("pair", domain=DOMAIN, a="dots", b="dots2")["exhibit"]["sides"]:
        assert [kind for kind, terms in side["signature"].items() if terms] == ["overused"]
