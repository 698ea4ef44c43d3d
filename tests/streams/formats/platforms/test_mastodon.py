import json

import pytest

from detectors.event import Event

FIVE_PAST = 1709546700.0


@pytest.fixture
def status(fixtures):
    return json.loads((fixtures / "mastodon.json").read_text())[0]


def test_a_post_a_boost_and_a_direct_message(read, fixtures):
    assert read(fixtures / "mastodon.json").events == [
        Event(
            "wren",
            FIVE_PAST,
            "102",
            domain="mastodon",
            text="Don't fly it there.\n\nTry the #beach\ninstead",
            item="101",
            reply_to="tern@other.example",
            tags=("beach",),
            votes=4,
            name="Wren",
            registered_at=1673308800,
            bot=False,
        ),
        Event("heron", FIVE_PAST + 60, "103", domain="mastodon", item="99", name="heron", bot=False),
    ]


def test_streams_and_webhooks_carry_the_same_post(read, fixtures, status):
    frames = [
        {"stream": ["public"], "event": "update", "payload": json.dumps(status)},
        {"event": "delete", "payload": "9"},
    ]
    for content in (
        "\n".join(map(json.dumps, frames)),
        ":)\n" + "".join(f"event: {frame['event']}\ndata: {frame['payload']}\n\n" for frame in frames),
        json.dumps({"event": "status.created", "created_at": status["created_at"], "object": status}),
    ):
        log = read(content)
        assert (log.events, log.rejects) == (read(fixtures / "mastodon.json").events[:1], [])


def test_an_edit_does_not_count_the_words_again(read, status):
    payload = json.dumps(status | {"edited_at": "2024-03-04T10:06:00Z"})
    (edit,) = read(json.dumps({"event": "status.update", "payload": payload})).events
    assert (edit.kind, edit.time, edit.text) == ("edit", FIVE_PAST + 60, "")


def test_sign_ups_and_suspensions(read):
    account = {"username": "wren", "domain": None, "created_at": "2024-03-04T10:05:00Z"}
    hooks = [
        {"event": "account.created", "created_at": "2024-03-04T10:05:01Z", "object": account},
        {
            "event": "account.updated",
            "created_at": "2024-03-04T10:06:00Z",
            "object": account | {"suspended": True},
        },
        {"event": "report.created", "created_at": "2024-03-04T10:06:00Z", "object": {}},
    ]
    events = read(json.dumps(hooks)).events
    assert [(e.account, e.kind, e.time) for e in events] == [
        ("wren", "register", FIVE_PAST),
        ("wren", "ban", FIVE_PAST + 60),
    ]


@pytest.mark.parametrize(("email", "kind"), [("wren@example.org", "ban"), (None, "unban")])
def test_deleting_one_s_own_account_is_no_ban(read, email, kind):
    account = {"username": "wren", "created_at": "2024-03-04T10:05:00Z", "suspended": True, "email": email}
    hook = {"event": "account.updated", "created_at": "2024-03-04T10:06:00Z", "object": account}
    assert read(json.dumps(hook)).column("kind") == [kind]


@pytest.mark.parametrize(("visibility", "kept"), [("unlisted", 1), ("private", 0), ("limited", 0)])
def test_only_what_anyone_may_read_is_kept(read, status, visibility, kept):
    assert len(read(json.dumps(status | {"visibility": visibility})).events) == kept
