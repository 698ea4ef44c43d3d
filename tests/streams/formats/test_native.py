import json

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from detectors.event import Event, Profile
from streams.formats.errors import BadEvent
from streams.formats.native import encode_event, parse_event, settled_builder
from streams.formats.settings import InputSettings

NOON = 1_709_553_600.0  # 2024-03-04T12:00:00Z


def parsed(**keys):
    return parse_event(json.dumps({"account": "a", "time": NOON} | keys).encode())


def test_every_key_of_the_contract_is_read():
    event = parsed(
        account=7, id=12, kind="ban", domain="d", text="t", item=3.0, section=0, reply_to="b", tags=["x", 2],
        rating=4, votes="-2", size_delta=5.0, item_attributes={"genre": ["Drama"], "decade": 1990}, name="N",
        registered_at="2024-03-04T11:00:00Z", bot=False, profile={"site": "s", "elements": {"posts": 3}},
        reason="spam", until=NOON + 60, unknown={"a": [1]},
    )  # fmt: skip
    assert event == Event(
        "7", NOON, "12", "ban", "d", "t", "3", "0", "b", ("x", "2"), 4.0, -2.0, 5,
        {"decade": ("1990",), "genre": ("Drama",)}, "N", NOON - 3600, False, Profile("s", "", {"posts": 3}),
        "spam", NOON + 60,
    )  # fmt: skip


def test_null_and_empty_values_are_absent():
    assert parsed(kind=None, domain="", text=None, rating=float("nan"), until="infinity") == Event("a", NOON)


@pytest.mark.parametrize(
    ("keys", "cause", "words"),
    [
        ({"account": None}, "missing", "no account"),
        ({"account": "  "}, "missing", "no account"),
        ({"account": True}, "value", "account"),
        ({"account": ["a"]}, "value", "account"),
        ({"account": 1.2345678901234568e18}, "value", "lost digits"),
        ({"account": "a" * 257}, "too_large", "256 characters"),
        ({"time": None}, "missing", "no time"),
        ({"time": "yesterday"}, "time", "'yesterday'"),
        ({"time": True}, "time", "True"),
        ({"time": -1}, "time", "-1"),
        ({"time": 1e300}, "time", "1e+300"),
        ({"time": float("nan")}, "time", "nan"),
        ({"time": "0001-01-01T00:00:00Z"}, "time", "before the year 1000"),
        ({"time": "03/04/2024"}, "ambiguous", "--date-order"),
        ({"kind": "like"}, "value", "post, edit"),
        ({"kind": "verdict"}, "missing", "no verdict"),
        ({"text": {"a": 1}}, "value", "text"),
        ({"rating": float("inf")}, "value", "rating"),
        ({"size_delta": 2**70}, "value", "size_delta"),
        ({"size_delta": 1.5}, "value", "whole"),
        ({"bot": "perhaps"}, "value", "bot"),
        ({"profile": {"elements": {str(n): "x" * 1000 for n in range(20)}}}, "too_large", "16 KiB"),
        ({"text": "x" * (4 << 20)}, "too_large", "4 MiB"),
    ],
)
def test_a_bad_value_is_named(keys, cause, words):
    with pytest.raises(BadEvent) as raised:
        parsed(**keys)
    assert raised.value.cause == cause
    assert words in raised.value.message


def test_nesting_is_limited_to_64_levels_even_under_an_unknown_key():
    def nested(levels):
        return b'{"account":"a","time":1,"text":"[[[[","x":%s}' % (b"[" * (levels - 1) + b"]" * (levels - 1))

    assert parse_event(nested(64)).text == "[[[["
    for levels in (65, 1_000_000):
        with pytest.raises(BadEvent, match="64 levels"):
            parse_event(nested(levels))


def test_text_is_made_safe():
    assert (
        parsed(text=" half \ud83d, nul\0, cafe\u0301\r\n\u2028end ").text
        == "half \ufffd, nul, café\n\u2028end"
    )


def test_a_novel_is_one_event():
    assert len(parsed(text="word " * 420_000).text) == 2_099_999


def test_long_labels_are_cut_but_stay_distinct():
    first, second = (parsed(item="é" * 300 + end).item for end in "ab")
    assert first != second
    assert len(first.encode()) <= 256


def test_tags_and_attributes_are_capped():
    many = [str(number) for number in range(100)]
    event = parsed(tags=many, item_attributes=dict.fromkeys(many, many[:5]))
    assert event.tags == tuple(many[:16])
    assert sum(map(len, event.item_attributes.values())) == 24


@pytest.mark.parametrize("cell", ["a|b c", "a, b c", "a;b c", '["a", "b c"]', "['a', 'b c']", '{a,"b c"}'])
def test_a_list_in_one_cell(cell):
    assert parsed(tags=cell).tags == ("a", "b c")


texts = st.text(st.characters() | st.sampled_from(" |\0\r\xa0\ud83d"), max_size=6)
values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | texts,
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(["site", "elements"]) | texts, inner, max_size=3)
    ),
    max_leaves=5,
)
times = (
    st.floats(0, 4e9) | st.integers(0, 10**19) | st.datetimes().map(lambda time: f"{time.isoformat()}999Z")
)


def outcome(record):
    try:
        return parse_event(json.dumps(record).encode())
    except BadEvent as bad:
        return bad.cause


@settings(max_examples=200)
@given(times, st.dictionaries(st.sampled_from(Event.__struct_fields__), values, max_size=2))
def test_an_accepted_event_survives_storage_and_the_wire(time, keys):
    event = outcome({"account": "a", "time": time} | keys)
    if isinstance(event, Event):
        assert msgspec.msgpack.decode(msgspec.msgpack.encode(event), type=Event) == event
        assert parse_event(encode_event(event)) == event


@settings(max_examples=200)
@given(
    times,
    st.dictionaries(
        st.sampled_from(["account", "id", "domain", "text", "item"]), st.text(" |a\t", max_size=3) | texts
    ),
)
def test_the_short_cut_agrees_with_the_full_check(time, keys):
    record = {"account": "a", "time": time} | keys
    assert outcome(record) == outcome(record | {"unknown": 1})


@pytest.mark.parametrize(
    ("given", "is_usual"),
    [
        ({"name": "Ann Lee", "tags": ["a", "", "b c", "a"], "size_delta": -4}, True),
        ({"name": "", "tags": [], "size_delta": None}, True),
        ({"name": "Ann "}, False),
        ({"tags": ["a", " b"]}, False),
        ({"tags": ["e\u0301"]}, False),
        ({"tags": ["x" * 65]}, False),
        ({"tags": list("abcdefghijklmnopq")}, False),
    ],
)
def test_the_short_cut_reads_names_tags_and_sizes_as_the_long_way_does(given, is_usual):
    builder, fields = settled_builder(InputSettings()), {"account": "ann", "time": 1_700_000_000} | given
    assert builder.usual_event(json.dumps(fields).encode()) == (builder.event(fields) if is_usual else None)
