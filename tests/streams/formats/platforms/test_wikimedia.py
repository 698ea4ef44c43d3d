import json

import pytest

from detectors.event import DAY, Event
from streams.formats.platforms.wiki_conventions import account_name, own_words

TEN = 1709546400.0
META = {"meta": {"id": "m", "domain": "w", "dt": "2024-03-04T10:00:00Z"}, "wiki": "w"}


def log_entry(read, log_type, action, params=None, title="Участник:Some_One"):
    entry = {"type": "log", "log_type": log_type, "log_action": action, "log_params": params}
    log = read(json.dumps(META | entry | {"title": title, "user": "Admin"}))
    assert log.rejects == []
    return [(event.kind, event.account, event.until) for event in log.events]


def test_recent_changes(read, fixtures):
    who = {"account": "Blaue Meise", "domain": "de.wiki.example"}
    assert read(fixtures / "wikimedia.jsonl").events == [
        Event(**who, time=TEN, id="m1", kind="register", name="Blaue Meise", registered_at=TEN),
        Event(
            **who,
            time=TEN + 60,
            id="m2",
            kind="edit",
            text="Jahr nach Archiv berichtigt",
            name="Blaue Meise",
            item="Diskussion:Alte Mühle",
            section="Talk",
            size_delta=-20,
            bot=False,
        ),
        Event(**who, time=TEN + 300, id="m6", kind="ban", reason="Werbung", until=TEN + 300 + 14 * DAY),
    ]


@pytest.mark.parametrize(
    ("params", "until"),
    [
        ({"duration": "infinity"}, None),
        ({"duration": "1 day 12 hours"}, TEN + 1.5 * DAY),
        ({"duration": "2024-03-05T10:00:00Z"}, TEN + DAY),
        ({"duration": "Tue, 05 Mar 2024 10:00:00 GMT"}, TEN + DAY),
        (["1 week", "nocreate"], TEN + 7 * DAY),
        ("24 hours\nnocreate", TEN + DAY),
        ([], None),
    ],
)
def test_a_block_bans_its_target_for_its_duration(read, params, until):
    assert log_entry(read, "block", "block", params) == [("ban", "Some One", until)]


def test_other_log_entries(read):
    assert log_entry(read, "block", "block", {"sitewide": False}) == []
    assert log_entry(read, "block", "block", title="User:2001:db8::/64") == []
    assert log_entry(read, "block", "unblock") == [("unban", "Some One", None)]
    assert log_entry(read, "newusers", "byemail") == [("register", "Some One", None)]
    assert log_entry(read, "newusers", "autocreate") == []


def test_page_change_and_revision_create(read):
    editor = {"user_text": "Wren", "is_bot": True, "registration_dt": "2024-03-03T10:00:00Z"}
    change = META | {
        "page_change_kind": "edit",
        "page": {"page_title": "Box_kite", "namespace_id": 0},
        "revision": {"rev_size": 30, "comment": "typo", "editor": editor},
        "prior_state": {"revision": {"rev_size": 25}},
    }
    performer = {"user_text": "Wren", "user_is_bot": True, "user_registration_dt": "2024-03-03T10:00:00Z"}
    created = META | {"rev_timestamp": "2024-03-04T10:00:00Z", "page_title": "Box_kite", "page_namespace": 0}
    created |= {"rev_len": 5, "comment": "typo", "performer": performer}
    expected = Event(
        "Wren",
        TEN,
        "m",
        "edit",
        "w",
        "typo",
        "Box kite",
        "Main",
        size_delta=5,
        name="Wren",
        registered_at=TEN - DAY,
        bot=True,
    )
    assert (
        read(json.dumps([change, created, change | {"page_change_kind": "delete"}])).events == [expected] * 2
    )


@pytest.mark.parametrize(
    "name", [None, "192.0.2.7", "2001:DB8:0:0:0:0:0:1", "192.0.2.0/24", "~2025-12345-67"]
)
def test_what_is_no_stable_identity(name):
    assert account_name(name) is None


@pytest.mark.parametrize(
    ("summary", "words"),
    [
        ("/* Early life */ fix date", "fix date"),
        ("/* wbsetlabel-add:1|fr */ Cerf-volant", ""),
        ("[[WP:AES|←]]Created page with 'x'", ""),
        ("Undid revision 5 by [[Special:Contributions/X|X]] ([[User talk:X|talk]]) not so", "not so"),
        ("clean up using [[Project:AWB|AWB]]", "clean up"),
    ],
)
def test_only_the_user_s_words_in_a_summary_count(summary, words):
    assert own_words(summary).strip() == words


def revision_in_each_stream(comment, title="Box_kite"):
    time, user = "2024-03-04T10:00:00Z", {"user_text": "Wren"}
    change = {"type": "edit", "user": "Wren", "title": title, "comment": comment, "revision": {"new": 77}}
    created = {
        "rev_timestamp": time,
        "rev_id": 77,
        "page_title": title,
        "performer": user,
        "comment": comment,
    }
    page = {"page_change_kind": "edit", "page": {"page_title": title}}
    page["revision"] = {"rev_id": 77, "comment": comment, "editor": user}
    dump = (
        f"<mediawiki><siteinfo><dbname>w</dbname></siteinfo><page><title>{title}</title><revision><id>77</id>"
        f"<timestamp>{time}</timestamp><contributor><username>Wren</username></contributor>"
        f'<comment>{comment}</comment><text bytes="9" /></revision></page></mediawiki>'
    )
    return [*(json.dumps(META | record) for record in (change, created, page)), dump]


def test_a_revision_has_one_id_in_every_stream_and_in_a_dump(read):
    events = read(*revision_in_each_stream("typo")).events
    assert [(e.domain, e.account, e.time, e.id) for e in events] == [("w", "Wren", TEN, "revision-77")] * 4


@pytest.mark.parametrize(
    ("comment", "edits"),
    [
        ("Wren moved page [[Box kite]] to [[Cell kite]]: the usual name", 0),
        ("Old Name moved page [[A]] to [[B]] over redirect", 0),
        ("moved [[Kite]] to [[Box kite]]", 0),
        ("Wren verschob die Seite [[Drachen]] nach [[Box kite]]", 0),
        ("Wren がページ「[[Box kite]]」を「[[凧]]」に移動しました", 0),
        ("moved a paragraph from [[Kite]] to [[Box kite]]", 4),
        ("Wren says [[Kite]] is not [[Glider]]", 4),
    ],
)
def test_a_page_move_is_no_edit(read, comment, edits):
    assert len(read(*revision_in_each_stream(comment)).events) == edits


def test_a_revision_that_changes_nothing_is_no_edit(read):
    created = json.loads(revision_in_each_stream('Protected "[[Box kite]]"')[1])
    assert read(json.dumps(created | {"rev_content_changed": False})).events == []
