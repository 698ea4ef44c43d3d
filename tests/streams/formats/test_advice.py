import json

import pytest

SENTENCE = "the tail is too short for this wind"


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (f"user,time,utterance\na,1700000000,{SENTENCE}\n", "'utterance' looks like text"),
        (f"user,time,summary,words\na,1700000000,ok,{SENTENCE}\n", "'words' looks like text"),
        (json.dumps({"account": "a", "time": 1700000000, "body": SENTENCE}), "'body' looks like text"),
        (json.dumps({"user": "a", "ts": 1700000000, "x": {"y": SENTENCE}}), "'x.y' looks like text"),
        (
            "user,time\n" + "a,1700000000\n" * 2000 + "b,1700000000\n" * 9,
            "of the events go to one account, 'a'",
        ),
        ("user,time\na,17\nb,230\n", "nearly all times are in 1970"),
        ('{"account": "a", "time": 1700000}', "nearly all times are in 1970"),
    ],
    ids=range(7),
)
def test_a_likely_misreading_is_said_loudly(read, content, warning):
    assert [warning in line for line in read(content).notes.split("\n") if "WARNING" in line] == [True]


def test_an_ordinary_file_sorted_by_account_gets_no_warning(read):
    rows = "".join(f"{user},1700000000,{SENTENCE},{SENTENCE} today\n" for user in "abc" for _ in range(700))
    assert "WARNING" not in read("user,time,text,thread_title\n" + rows).notes


TABLE = "user,time,last_ip,seen_from,Device ID,zip\nann,5,192.0.2.1,2001:db8::1,dev-1,10115\n"


def test_identifiers_are_suggested_and_read_only_when_asked(read):
    log = read(TABLE)
    assert "--map identifiers.ip=last_ip+seen_from --map 'identifiers.device=Device ID'\n" in log.notes
    assert log.column("identifiers") == [None]
    asked = read(TABLE, map={"identifiers.ip": "last_ip+seen_from", "identifiers.post code": "zip"})
    assert asked.column("identifiers") == [{"ip": ("192.0.2.1", "2001:db8::1"), "post code": ("10115",)}]


def test_a_platform_s_reader_stays_when_only_identifiers_are_mapped(read):
    comment = json.dumps({"author": "a", "created_utc": 5, "subreddit": "s", "seen": {"ips": ["x", "y"]}})
    (event,) = read(comment, map={"identifiers.ip": "seen.ips"}).events
    assert (event.domain, event.identifiers) == ("reddit", {"ip": ("x", "y")})


@pytest.mark.parametrize("row", ["bob,soon,,,dev-2,99999", "bob,6,,,dev-2,99999,extra"])
def test_a_reject_keeps_no_identifier(read, row):
    (reject,) = read(TABLE + row, map={"identifiers.post": "6"}).rejects
    assert not {"dev-2", "99999"} & set(reject.record.replace('"', ",").split(","))
    assert reject.place.endswith(":3")
