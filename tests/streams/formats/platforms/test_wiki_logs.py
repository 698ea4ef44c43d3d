import json
from datetime import datetime
from html import escape

import pytest

from detectors.aliases import reconciled
from detectors.event import DAY, HOUR
from state.memory import MemoryStore
from streams.config import Config
from streams.formats.errors import BadEvent
from streams.formats.platforms.wiki_durations import block_end
from streams.meter import Meter
from streams.profile import ProfileStage

TEN = 1709546400  # on Monday 4 March 2024
EN, META = "en.wikipedia.org", "meta.wikimedia.org"


def logged(hour, action, params=None, title="User:Wren", domain=EN):
    log, action = action.split("/")
    return {
        "meta": {"id": f"m{hour}", "domain": domain},
        "wiki": "w",
        "type": "log",
        "timestamp": TEN + hour * HOUR,
        "log_id": hour + 1,
        "log_type": log,
        "log_action": action,
        "log_params": params,
        "title": title,
        "user": "Admin",
    }


def edited(hour, domain=EN):
    return logged(hour, "/", domain=domain) | {"type": "edit", "user": "Wren", "title": "Kite"}


def dumped(action, params, title="User:Wren"):
    log, action = action.split("/")
    return (
        f"<mediawiki><siteinfo><base>https://{EN}/wiki/</base></siteinfo><logitem><id>1</id>"
        "<timestamp>2024-03-04T10:00:00Z</timestamp><contributor><username>Admin</username></contributor>"
        f"<type>{log}</type><action>{action}</action><logtitle>{title}</logtitle>"
        f"<params>{escape(params)}</params></logitem></mediawiki>"
    )


@pytest.fixture
def accounts(read):
    def accounts(*records):
        stage, log = ProfileStage(MemoryStore(), Config(), Meter()), read(json.dumps(records))
        assert log.rejects == []
        for event in log.events:
            stage.apply(event)
        return {(account.domain, account.account): account for account in stage.snapshots()}

    return accounts


def banned_hours(account):
    return [hour for hour in range(8) if account.banned_at(TEN + hour * HOUR + 1)]


FOREVER, SHORT = {"duration": "infinity", "blockId": 1}, {"duration": "1 hour", "blockId": 2}
ALL_HOURS = list(range(8))


@pytest.mark.parametrize(
    ("later", "hours"),
    [
        ([("block", SHORT)], ALL_HOURS),
        ([("block", SHORT), ("reblock", SHORT | {"duration": "2 hours"})], ALL_HOURS),
        ([("block", SHORT), ("reblock", SHORT | {"sitewide": False})], ALL_HOURS),
        ([("block", SHORT), ("unblock", {"blockId": 2})], ALL_HOURS),
        ([("block", SHORT | {"sitewide": False}), ("unblock", {"blockId": 2})], ALL_HOURS),
        ([("block", SHORT | {"duration": "4 hours"}), ("unblock", {"blockId": 1})], [0, 1, 2, 3, 4]),
        ([("reblock", FOREVER | {"duration": "2 hours"})], [0, 1, 2]),
        ([("block", SHORT | {"duration": "1 year"}), ("unblock", [])], [0, 1]),
    ],
)
def test_each_block_is_changed_and_lifted_by_its_id(accounts, later, hours):
    entries = [logged(hour, f"block/{action}", params) for hour, (action, params) in enumerate(later, 1)]
    assert banned_hours(accounts(logged(0, "block/block", FOREVER), *entries)[EN, "Wren"]) == hours


@pytest.mark.parametrize(("action", "hours"), [("reblock", [0, 1]), ("unblock", [0]), ("block", ALL_HOURS)])
def test_a_block_that_was_logged_without_an_id(accounts, action, hours):
    found = accounts(logged(0, "block/block", {"duration": "infinity"}), logged(1, f"block/{action}", SHORT))
    assert banned_hours(found[EN, "Wren"]) == hours


def test_a_block_follows_its_account_through_renames(accounts):
    found = accounts(
        logged(0, "block/block", FOREVER),
        logged(1, "renameuser/renameuser", {"olduser": "Wren", "newuser": "Tern", "edits": 3}),
        logged(2, "renameuser/renameuser", {"olduser": "Tern", "newuser": "Grey_Heron"}, "User:Tern"),
        logged(3, "block/unblock", {"blockId": 1}, "User:Grey Heron"),
    )
    names = reconciled(found[EN, "Grey Heron"], lambda name: found.get((EN, name)))
    assert [{name.account, *name.aliases} for name in names] == [{"Wren", "Tern", "Grey Heron"}] * 3
    assert [banned_hours(name) for name in names] == [[0, 1, 2]] * 3


@pytest.mark.parametrize(
    ("lock", "unlock"),
    [
        (("setstatus", {"added": ["locked"], "removed": []}), ("setstatus", {"removed": ["locked"]})),
        (("setstatus", ["locked, hidden", "(none)"]), ("setstatus", "(none)\nlocked")),
        (("lock", None), ("unlock", None)),
    ],
)
def test_a_global_lock_holds_wherever_the_account_is_and_apart_from_blocks(accounts, lock, unlock):
    found = accounts(
        *(edited(0, domain) for domain in (EN, "www.wikidata.org", "kites.example")),
        edited(0, "de.wikipedia.org") | {"user": "Tern"},
        logged(1, f"globalauth/{lock[0]}", lock[1], "User:Wren@global", META),
        logged(2, "block/unblock"),
        logged(3, "block/block", {"duration": "3 hours"}),
        logged(4, f"globalauth/{unlock[0]}", unlock[1], "User:Wren@global", META),
    )
    assert {domain: banned_hours(found[domain, name]) for domain, name in found if name == "Wren"} == {
        EN: [1, 2, 3, 4, 5],
        "www.wikidata.org": [1, 2, 3],
        META: [1, 2, 3],
        "kites.example": [],
    }


def test_entries_that_say_nothing_of_an_account(accounts):
    hidden = logged(1, "globalauth/setstatus", {"added": ["hidden"], "removed": []}, "User:Wren@global", META)
    assert accounts(logged(0, "newusers/forcecreatelocal", {"userid": 7}), hidden) == {}


@pytest.mark.parametrize(
    ("action", "serialised", "params"),
    [
        (
            "block/reblock",
            'a:3:{s:11:"5::duration";s:6:"1 hour";s:8:"sitewide";b:1;s:7:"blockId";i:2;}',
            SHORT,
        ),
        (
            "block/reblock",
            'a:2:{s:15:"7::restrictions";a:1:{s:5:"pages";a:1:{i:0;s:4:"a";}";}}s:8:"sitewide";b:0;}',
            {"sitewide": False},
        ),
        (
            "renameuser/renameuser",
            'a:2:{s:10:"4::olduser";s:4:"Wren";s:10:"5::newuser";s:5:"Möwe";}',
            {"olduser": "Wren", "newuser": "Möwe"},
        ),
        ("renameuser/renameuser", "Möwe", {"olduser": "Wren", "newuser": "Möwe"}),
        (
            "globalauth/setstatus",
            'a:2:{s:5:"added";a:1:{i:0;s:6:"locked";}s:7:"removed";a:0:{}}',
            {"added": ["locked"]},
        ),
    ],
)
def test_a_dump_gives_the_stream_s_events_with_the_same_ids(read, action, serialised, params):
    assert read(dumped(action, serialised)).events == read(json.dumps(logged(0, action, params))).events != []


@pytest.mark.parametrize("params", ['a:1:{s:11:"5::duration";s:6:"1 ho', "a:1:{" * 100])
def test_broken_parameters_are_a_reject_and_never_a_ban_without_end(read, params):
    log = read(dumped("block/block", params))
    assert (log.events, [reject.cause for reject in log.rejects]) == ([], ["value"])


@pytest.mark.parametrize(
    ("duration", "end"),
    [
        ("15 min", "2024-03-04T10:15"),
        ("1 hour 30 min", "2024-03-04T11:30"),
        ("1hour30mins", "2024-03-04T11:30"),
        ("+2 Days, 90 secs", "2024-03-06T10:01:30"),
        ("1 week -1 day", "2024-03-10T10:00"),
        ("1 fortnight", "2024-03-18T10:00"),
        ("6 months", "2024-09-04T10:00"),
        ("next year", "2025-03-04T10:00"),
        ("5 weekdays", "2024-03-11T10:00"),
        ("tomorrow", "2024-03-05T00:00"),
        ("tomorrow noon", "2024-03-05T12:00"),
        ("tomorrow 14:30 +1 week", "2024-03-12T14:30"),
        ("friday", "2024-03-08T00:00"),
        ("next monday", "2024-03-11T00:00"),
        ("20240305100000", "2024-03-05T10:00"),
        ("18:00, 5 April 2024 (UTC)", "2024-04-05T18:00"),
        ("2024-03-05T10:00:00+02:00", "2024-03-05T08:00"),
        ("April 5", "2024-04-05T00:00"),
    ],
)
def test_durations_as_php_reads_them(duration, end):
    assert block_end(TEN, duration) == datetime.fromisoformat(end + "Z").timestamp()


def test_durations_at_the_edges():
    assert block_end("2023-01-31T00:00:00Z", "1 month") == block_end(0, "2023-03-03")
    assert block_end(TEN, "99999 years") > TEN + 1000 * 365 * DAY
    with pytest.raises(BadEvent, match="not understood"):
        block_end(TEN, "1 hour and a bit")
