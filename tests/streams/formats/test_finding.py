import json

import pytest

from detectors.event import Event
from streams.formats import limits
from streams.formats.errors import BadFile

POSTS = [
    {"id": 1, "user_id": "ann", "created_at": 1700000000, "body": "one"},
    {"id": 2, "user_id": "bob", "created_at": 1700000060, "body": "two"},
]
EVENTS = [Event("ann", 1700000000, "1", text="one"), Event("bob", 1700000060, "2", text="two")]
USERS = [{"user_id": name, "created_at": 1600000000} for name in ("ann", "bob", "cy")]
NAMES, CELLS = list(POSTS[0]), [list(post.values()) for post in POSTS]


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


def debezium(row, op="c", table="posts"):
    return {"before": None, "after": row, "source": {"table": table, "ts_ms": 5}, "op": op, "ts_ms": 5}


def maxwell(row, kind="insert"):
    return {"database": "d", "table": "posts", "type": kind, "ts": 5, "data": row}


def avro(post):
    return {key: {"string" if isinstance(value, str) else "long": value} for key, value in post.items()}


DOCUMENTS = {
    "deep": {"a": {"b": {"c": [{"d": {"posts": POSTS}}]}}},
    "keyed by id": {"order": ["p1"], "posts": {f"p{post['id']}": post for post in POSTS}},
    "keyed at the top": {str(post["id"]): post for post in POSTS},
    "by channel": {"general": POSTS[:1], "random": POSTS[1:]},
    "each in a wrapper": {"hits": {"hits": [{"_index": "i", "_source": post} for post in POSTS]}},
    "after a list of users": {"users": USERS, "posts": POSTS},
    "before a list of topics": {"posts": POSTS, "topics": [user | {"title": "T"} for user in USERS]},
    "in a topic that has an author": {**USERS[2], "post_stream": {"posts": POSTS}},
    "replies": [POSTS[0] | {"replies": {"items": POSTS[1:]}}],
    "not what is quoted": [
        post | {"quoted": POSTS[0] | {"id": 9}, "seen": [POSTS[1] | {"id": 8}]} for post in POSTS
    ],
    "pages": [{"posts": POSTS[:1]}, {"posts": []}, {"posts": POSTS[1:]}],
    "columns and rows": {"columns": NAMES, "rows": CELLS},
    "rows before their columns": {"data": {"rows": CELLS, "cols": [{"name": name} for name in NAMES]}},
    "a header row": {"range": "A1:D3", "values": [NAMES, *CELLS]},
    "an array of rows": [NAMES, *CELLS],
    "BigQuery": {
        "schema": {"fields": [{"name": name} for name in NAMES]},
        "rows": [{"f": [{"v": str(cell)} for cell in row]} for row in CELLS],
    },
}
STREAMS = {
    "two shapes": lines(
        {"data": POSTS[:1], "includes": {"posts": [POSTS[1] | {"id": 9}]}}, {"data": POSTS[1]}
    ),
    "no envelope, but rows with its keys": lines(
        *(post | {"topic": None, "partition": 0, "offset": 1, "op": "x", "source": "web"} for post in POSTS)
    ),
    "an array with its commas first": "[ " + ", ".join(map(lines, POSTS)) + "]",
    "bare and wrapped": lines(POSTS[0], {"data": POSTS[1]}),
    "Connect": lines(*({"schema": {"type": "struct"}, "payload": post} for post in POSTS)),
    "Debezium": lines(
        debezium(USERS[2], "r", "users"),
        *map(debezium, POSTS),
        debezium(None, "d") | {"before": POSTS[0] | {"id": 9}},
    ),
    "Debezium in Connect": lines(*({"schema": {}, "payload": debezium(post)} for post in POSTS)),
    "Debezium from MongoDB": lines(*(debezium(json.dumps(post)) for post in POSTS)),
    "Debezium in Avro": lines(*(debezium({"shop.posts.Value": avro(post)}) for post in POSTS)),
    "Avro": lines(*map(avro, POSTS)),
    "Maxwell": lines(
        maxwell({}, "bootstrap-start"), *map(maxwell, POSTS), maxwell(POSTS[0] | {"id": 9}, "delete")
    ),
    "kcat": lines(
        *(
            {"topic": "t", "partition": 0, "offset": 1, "ts": 5, "payload": v}
            for v in (*map(json.dumps, POSTS), None)
        )
    ),
    "rpk": "".join(
        json.dumps({"topic": "t", "value": json.dumps(post), "partition": 0, "offset": 1}, indent=2) + "\n"
        for post in POSTS
    ),
    "console": "".join(f"CreateTime:5\tPartition:0\tnull\t{json.dumps(post)}\n" for post in POSTS)
    + "CreateTime:5\tk\tnull\nProcessed a total of 3 messages\n",
    "console with JSON keys": "".join(
        f'{{"id":{post["id"]}}}\t{json.dumps(debezium(post))}\n' for post in POSTS
    ),
    "console with a separator": "".join(f"key-{post['id']} | {json.dumps(post)}\n" for post in POSTS),
}


@pytest.mark.parametrize("indent", [None, 1])
@pytest.mark.parametrize("layout", DOCUMENTS)
def test_records_are_found_wherever_a_document_keeps_them(read, layout, indent):
    log = read(json.dumps(DOCUMENTS[layout], indent=indent))
    assert (log.events, log.rejects, log.error) == (EVENTS, [], None)


@pytest.mark.parametrize("layout", DOCUMENTS)
def test_a_document_too_large_to_hold_gives_the_same(read, monkeypatch, layout):
    document = DOCUMENTS[layout]
    monkeypatch.setattr(limits, "RECORD_BYTES", 400)
    padding = {f"pad{number}": ["x" * 100] for number in range(5)}
    log = read(json.dumps(document if isinstance(document, list) else padding | document, indent=1))
    assert (log.events, log.rejects, log.error) == (EVENTS, [], None)


@pytest.mark.parametrize("envelope", STREAMS)
def test_envelopes_are_opened(read, envelope):
    log = read(STREAMS[envelope])
    assert (log.events, log.rejects, log.error) == (EVENTS, [], None)


def test_what_is_left_unread_is_named_and_can_be_asked_for(read):
    document = json.dumps({"posts": POSTS, "visits": USERS})
    assert "not read, as no account's own writing: 'visits' (3)" in read(document).notes
    assert set(read(document, records="visits").column("account")) == {"ann", "bob", "cy"}


def test_lists_of_different_shapes_each_get_a_mapping(read):
    comment = {"author": "cy", "date": 1700000120, "text": "three"}
    ban = {"user": "bob", "banned_at": 1700000180, "reason": "spam"}
    log = read(json.dumps({"bans": [ban], "posts": POSTS, "comments": [comment]}))
    assert list(zip(log.column("kind"), log.column("text"), strict=True)) == [
        *(("post", text) for text in ("one", "two", "three")),
        ("ban", ""),
    ]


def test_a_record_that_lacks_its_account_is_rejected_with_its_place(read):
    log = read(json.dumps({"site": "secret", "posts": [{"created_at": 5, "body": "lost"}, *POSTS]}))
    assert log.events == EVENTS
    assert [(reject.place.rpartition(":")[2], reject.message) for reject in log.rejects] == [
        ("1 (posts[0])", "the event has no account")
    ]


def test_a_line_of_another_shape_is_rejected(read):
    log = read(lines({"errors": ["too many"]}, {"data": POSTS}, {"data": {"id": 3}}))
    assert (log.events, len(log.rejects)) == (EVENTS, 2)


def test_a_faulty_record_in_a_wrapper_costs_only_itself(read):
    first, second = map(json.dumps, POSTS)
    log = read(f'{{"posts": [\n{first},\n{{"id": oops}},\n{second},\n]}}')
    assert log.events == EVENTS
    assert [(reject.cause, reject.record) for reject in log.rejects] == [("syntax", '{"id": oops}')]


def test_a_wrapper_that_breaks_off_keeps_its_good_part(read):
    log = read(json.dumps({"a": {"posts": [*POSTS, POSTS[0]]}})[:-20])
    assert (log.events, "breaks off" in str(log.error)) == (EVENTS, True)


def test_unknown_columns_in_a_list_are_shown_and_can_be_mapped(read):
    document = json.dumps({"log": [{"who": "ann", "at": 5}]})
    with pytest.raises(BadFile, match=r"'log\[\].who'"):
        read(document)
    assert read(document, map={"account": "who", "time": "at"}).without_ids() == [Event("ann", 5)]


def test_a_map_may_still_reach_into_an_envelope(read):
    chosen = {
        "account": "after.user_id",
        "time": "after.created_at",
        "id": "after.id",
        "text": "after.body.string",
    }
    assert read(lines(*(debezium(avro(post)) for post in POSTS)), map=chosen).events == EVENTS


def test_an_update_without_an_id_is_not_a_second_post(read):
    row = {"user": "ann", "time": 5, "text": "one"}
    assert read(lines(debezium(row), debezium(row | {"text": "mended"}, "u"))).column("text") == ["one"]


def test_a_console_s_first_line_may_be_cut(read):
    log = read('CreateTime:5\t{"id": 0, "us\n' + STREAMS["console"])
    assert (log.events, len(log.rejects)) == (EVENTS, 1)


def test_a_table_with_a_column_of_json_is_still_a_table(read):
    assert read('user\ttime\textra\nann\t5\t{"a": 1}\nbob\t6\t{"a": 2}\n').column("account") == ["ann", "bob"]
