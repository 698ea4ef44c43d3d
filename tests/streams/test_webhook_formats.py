"""The chat formats, held to what Slack and Discord document. Neither service is called."""

import re
from html import unescape

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from detectors.alert import Evidence
from streams.console_settings import ConsoleSettings
from streams.urls import Urls
from streams.webhook import Webhook
from streams.webhook_formats import FORMATS, discord, slack
from tests.receiver import alert, receiver

__all__ = ["receiver"]

LINKED = ConsoleSettings(url="https://review.example", account_url="https://forum.example/(u)/{account}")
PIECES = ["<!channel>", "<@U1>", "@everyone", "```", "`", "*b*", "[a](https://a.example)", "|", ">", "&"]
PIECES += ["\n", "\u202e", "😀", ":wave:", "\\", ")", " "]
hostile = st.builds(
    lambda pieces, times: "".join(pieces) * times,
    st.lists(st.sampled_from(PIECES), min_size=1, max_size=6),
    st.sampled_from([1, 10, 30, 3000]),
)


def about(text):
    evidence = tuple(Evidence(signal, 3.0, text) for signal in ("style", "words", "name", "items"))
    return alert(1, domain=text, accounts=(text, f"{text}2"), evidence=evidence)


def length(text):
    return len(text.encode("utf-16-le")) // 2


@given(hostile)
@example("&" * 3000)
def test_in_slack_users_text_is_plain_escaped_and_within_the_limits(text):
    message = slack(about(text), Urls(LINKED))
    header, body, *links = (block["text"] for block in message["blocks"])
    assert message["text"] == header["text"] == "Sockpuppet alert, 95%"
    assert (body["type"], body["emoji"]) == ("plain_text", False)
    assert not re.search("[<>\u202e]|&(?!amp;|lt;|gt;)", body["text"])
    assert body["text"].count("\n") <= 5
    assert all(0 < length(part["text"]) <= 3000 for part in (body, *links))
    for link in (link for row in links for link in row["text"].split(" · ")):
        assert re.fullmatch(r"<https://(review|forum)\.example/[^<>|\s]+\|[A-Za-z ]+>", link)


@given(hostile)
def test_in_discord_users_text_stays_in_its_code_block_and_within_the_limits(text):
    message = discord(about(text), Urls(LINKED))
    (embed,) = message.pop("embeds")
    assert message == {"allowed_mentions": {"parse": []}}
    assert embed["title"] == "Sockpuppet alert, 95%"
    assert re.fullmatch("```\n[^`\u202e]+\n```", embed["description"])
    assert length(embed["description"]) <= 4096
    fields = [field[part] for field in embed["fields"] for part in ("name", "value")]
    assert sum(map(length, [embed["title"], embed["description"], *fields])) <= 6000
    for link in fields[1::2]:
        assert re.fullmatch(r"\[[A-Za-z ]+\]\(https://(review|forum)\.example/[^()\s]{1,950}\)", link)


@pytest.mark.parametrize(("name", "query"), [("slack", ""), ("discord", "&wait=true")])
def test_a_chat_needs_no_secret_and_gets_the_accounts_the_reasons_and_the_links(receiver, name, query):
    receiver.start().secret = None
    settings = receiver.settings(url=f"{receiver.url}?thread_id=5", secret=None, format=name)
    Webhook(settings, LINKED).post(alert(1))
    said = unescape(str(receiver.taken))
    for words in ("née 1", "Both write", "/case?domain=default&id=0000000000000001", "/n%C3%A9e%201"):
        assert words in said
    assert receiver.last_path == f"/private-path?thread_id=5{query}"


def test_the_json_has_links_only_where_they_are_configured(receiver):
    receiver.start()
    for console in (None, LINKED):
        Webhook(receiver.settings(), console).post(alert(1, accounts=("a b",)))
    bare, linked = receiver.taken
    assert linked == bare | {
        "case_url": "https://review.example/case?domain=default&id=0000000000000001",
        "account_urls": {"a b": "https://forum.example/(u)/a%20b"},
    }
    assert "case_url" not in bare


@pytest.mark.parametrize("name", FORMATS)
def test_an_alert_keeps_the_link_that_it_came_with(name):
    linked = alert(1, case_url="https://review.example/its-own")
    assert "https://review.example/its-own" in str(FORMATS[name](linked, Urls(ConsoleSettings())))
