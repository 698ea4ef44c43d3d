import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from detectors.event import Event
from streams.formats.errors import BadEvent, BadFile
from streams.formats.native import encode_event, parse_event
from streams.formats.settings import InputSettings
from streams.formats.wire import Decoder


def decoded(record, **options):
    return Decoder(InputSettings(**options)).decode(json.dumps(record).encode())


@pytest.mark.parametrize("name", ["wikimedia", "reddit", "jetstream"])
@pytest.mark.parametrize("named", [False, True])
def test_a_topic_gives_the_events_that_the_file_gives(read, fixtures, name, named):
    path, options = fixtures / f"{name}.jsonl", InputSettings(format=name if named else "auto")
    events = [event for line in path.read_bytes().splitlines() for event in Decoder(options).decode(line)]
    assert events == read(path).events != []


def test_rows_of_a_table_by_their_names_or_by_the_map():
    assert decoded({"author": "a", "created": 1, "body": "hi"}) == [Event("a", 1, text="hi")]
    assert decoded({"p": {"who": "a"}, "time": 1}, map={"account": "p.who", "text": "said"}) == [
        Event("a", 1)
    ]


@pytest.mark.parametrize(
    ("record", "cause"),
    [
        ({"user": "a", "time": 1}, "missing"),
        ({"x": 1}, "missing"),
        ([1], "syntax"),
        ({"account": "a", "time": "9000-01-01"}, "future"),
    ],
)
def test_rejects(record, cause):
    with pytest.raises(BadEvent) as raised:
        decoded(record)
    assert raised.value.cause == cause


@pytest.mark.parametrize("options", [{"format": "wikimedia"}, {"map": {"account": "who", "time": "at"}}])
def test_a_verdict_is_read_whatever_the_topic_s_format(options):
    verdict = {"account": "a", "time": 1, "kind": "verdict", "verdict": "confirmed", "other": "b"}
    assert decoded(verdict, **options) == [Event(**verdict)]


def test_no_record_changes_how_a_later_one_is_read():
    assert decoded({"account": "a", "time": "25/04/2024"})
    with pytest.raises(BadEvent, match="--date-order"):
        decoded({"account": "a", "time": "03/04/2024"})


def test_a_format_of_files_is_refused():
    with pytest.raises(BadFile, match="sockwatch send"):
        decoded({}, format="csv")


def test_half_an_emoji_in_a_platform_s_text_loses_no_event():
    (event,) = decoded({"author": "a", "created_utc": 1, "subreddit": "s", "body": "cut \ud83d"})
    assert replace(event, name=None) == Event("a", 1, domain="reddit", text="cut \ufffd", section="s")


def places(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield value, key
        yield from places(value[key])


@settings(max_examples=300)
@given(st.data())
def test_any_value_anywhere_in_a_platform_s_record_gives_events_or_a_reject(fixtures, data):
    records = [
        json.loads(line)
        for path in sorted(fixtures.glob("*.jsonl"))
        for line in path.read_bytes().splitlines()
    ]
    record = data.draw(st.sampled_from(records + json.loads((fixtures / "mastodon.json").read_bytes())))
    parent, key = data.draw(st.sampled_from(list(places(record))))
    parent[key] = data.draw(
        st.sampled_from([None, True, -1, 10**30, float("nan"), "", "\ud83d", "9" * 5000, [], [{}], {}])
    )
    try:
        events = decoded(record)
    except BadEvent as bad:
        assert bad.message.encode()
    else:
        assert [parse_event(encode_event(event)) for event in events] == events


ROW = {"id": 1, "user_id": "a", "created_at": 1700000000000000, "body": {"string": "hi"}}
CHANGE = {"before": None, "after": ROW, "source": {"table": "posts"}, "op": "c", "ts_ms": 5}


@pytest.mark.parametrize(
    "record",
    [
        CHANGE,
        {"schema": {"type": "struct"}, "payload": CHANGE},
        {"schema": None, "payload": {"id": 1, "account": "a", "time": 1700000000, "text": {"string": "hi"}}},
        {"database": "d", "table": "posts", "type": "insert", "ts": 5, "data": ROW},
    ],
)
def test_envelopes_are_opened_as_in_a_file(record):
    assert decoded(record) == [Event("a", 1700000000, "1", text="hi")]


def test_a_map_names_the_columns_of_the_row_in_an_envelope():
    (event,) = decoded(
        CHANGE | {"after": {"who": "a", "at": 5, "d": "x"}},
        map={"account": "who", "time": "at", "identifiers.device": "d"},
    )
    assert event == Event("a", 5, identifiers={"device": ("x",)})


@pytest.mark.parametrize(
    "record",
    [
        CHANGE | {"op": "d", "before": ROW, "after": None},
        CHANGE | {"source": {"table": "users"}},
        {"schema": None, "payload": None},
        {"type": "message", "subtype": "channel_join", "user": "a", "ts": "5.0", "text": "joined"},
    ],
)
def test_what_is_no_activity_gives_no_event(record):
    assert decoded(record) == []


def test_a_row_of_a_table_of_bans_is_a_ban():
    change = CHANGE | {
        "source": {"table": "user_bans"},
        "after": {"user_id": "a", "created_at": 5, "reason": "x"},
    }
    assert decoded(change) == [Event("a", 5, kind="ban", reason="x")]
