import contextlib
import csv
import gzip
import io
import json
import sys
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from streams.formats.errors import BadFile
from streams.formats.log import open_log
from streams.formats.native import contract_fields, encode_event, parse_event
from streams.formats.settings import InputSettings
from streams.synthetic import community

GOOD, BAD = '{"account": "a", "time": 1}\n', '{"account": "a", "time": "soon"}\n'


def test_files_of_any_format_and_order_merge_into_one_log(read):
    merged = read("user,time\nd,4\nb,2\n", '[{"account": "c", "time": 3}, {"account": "a", "time": 1}]')
    single = read("user,time\na,1\nb,2\nc,3\nd,4\n")
    assert merged.column("account") == list("abcd")
    assert (merged.events, merged.fingerprint) == (single.events, single.fingerprint)


def test_a_newest_first_spreadsheet_gives_the_log_that_sorted_json_lines_give(read):
    records = [contract_fields(event) for event in community(accounts=60).events[:1500]]
    table = io.StringIO()
    writer = csv.DictWriter(table, dict.fromkeys(key for record in records for key in record), delimiter=";")
    writer.writeheader()
    for record in reversed(records):
        writer.writerow({key: v if isinstance(v, str) else json.dumps(v) for key, v in record.items()})
    events = read("\n".join(map(json.dumps, records))).events
    assert len(events) == len(records)
    assert read(table.getvalue().encode("utf-16")).events == events


def test_standard_input_and_progress(monkeypatch, tmp_path):
    packed = gzip.compress(GOOD.encode())
    (tmp_path / "log.gz").write_bytes(packed)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    for second, total in ((tmp_path / "log.gz", 2 * len(packed)), ("-", None)):
        steps = []
        with open_log(
            [tmp_path / "log.gz", second], InputSettings(), lambda *step, steps=steps: steps.append(step)
        ) as log:
            assert log.count == 1
        assert steps[-1] == (2 * len(packed), total)


def test_the_domain_setting_fills_in_only_what_is_missing(read):
    assert read(GOOD + '{"account": "a", "time": 2, "domain": "own"}', domain="d").column("domain") == [
        "d",
        "own",
    ]


def test_an_event_from_the_future_is_rejected(read):
    content = "".join(
        json.dumps({"account": "a", "time": time.time() + hours * 3600}) + "\n" for hours in (23, 25)
    )
    assert [reject.cause for reject in read(content).rejects] == ["future"]
    assert len(read(content, future_days=2).events) == 2


def test_a_small_file_with_more_bad_rows_than_good_still_runs(read):
    log = read(BAD * 10 + GOOD)
    assert (len(log.events), len(log.rejects), log.error) == (1, 10, None)


@pytest.mark.parametrize(
    ("content", "rejects"),
    [(BAD, 1), (GOOD * 10 + BAD * 40, 40), ((GOOD + BAD * 4) * 10_000, 1000)],
    ids=["all", "most", "early"],
)
def test_a_file_of_mostly_bad_rows_is_given_up_with_the_cause(read, content, rejects):
    log = read(content)
    assert (log.events, len(log.rejects)) == ([], rejects)
    assert "records failed" in str(log.error)
    assert "time: 'soon' is not a time" in str(log.error)


def test_many_bad_rows_in_a_minority_stop_nothing(read):
    log = read((GOOD * 2 + BAD) * 1100)
    assert (len(log.events), len(log.rejects), log.error) == (2200, 1100, None)


def test_what_cannot_be_opened_is_named(read, tmp_path):
    with pytest.raises(BadFile, match=r"absent\.csv: cannot be read: No such file"):
        read(tmp_path / "absent.csv")
    with pytest.raises(BadFile, match="not a git repository"):
        read(tmp_path)


def read_or_refused(read, content, **options):
    with contextlib.suppress(BadFile):
        log = read(content, **options)
        assert [parse_event(encode_event(event)) for event in log.events] == log.events
        assert all((reject.message + reject.record + log.notes).encode() for reject in log.rejects)


STARTS = [
    b"",
    b"\x1f\x8b",
    b"\x28\xb5\x2f\xfd",
    b"\xff\xfe",
    b"[{",
    b'{"',
    b"data:",
    b"<?xml",
    b"user,time\n",
]
FORMATS = ["auto", "auto", "csv", "jsonl", "reddit", "mastodon", "stackexchange", "git"]
PIECES = [
    b'"',
    b",",
    b"\n",
    b"{",
    b"}",
    b"[",
    b"]",
    b"<",
    b"\\",
    b"\0",
    b"\xe9",
    b"\\ud83d",
    b"null",
    b"9" * 30,
    b"",
]


@settings(max_examples=200)
@given(st.sampled_from(STARTS), st.binary(max_size=60), st.sampled_from(FORMATS))
def test_any_bytes_give_events_rejects_or_a_refusal(read, start, rest, chosen):
    read_or_refused(read, start + rest, format=chosen)


@settings(max_examples=300)
@given(st.data())
def test_any_damage_to_a_good_file_gives_events_rejects_or_a_refusal(read, fixtures, data):
    content = bytearray(data.draw(st.sampled_from(sorted(fixtures.iterdir()))).read_bytes())
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(content)))
        content[at : at + data.draw(st.integers(0, 8))] = data.draw(st.sampled_from(PIECES))
    read_or_refused(read, bytes(content))


@pytest.mark.parametrize(
    ("pattern", "chosen", "events"),
    [
        (
            "formats/druid/*",
            "mapping: account=user, time=time, text=comment, item=page, section=namespace, domain=channel",
            39_199,
        ),
        ("formats/jetstream/*", "format: jetstream", 145),
        ("formats/mastodon/*", "format: mastodon", 8),
        ("formats/reddit/*-01.bz2", "format: reddit", 2773 + 139),
        ("formats/stackexchange/*.xml", "format: stackexchange", 651),
        ("formats/wikimedia/*", "format: wikimedia", 7),
        ("movielens/[mt]*.csv", "read as item attributes", 3683),
    ],
)
def test_real_samples_load_as_they_are(read, shared_data, pattern, chosen, events):
    log = read(*sorted(shared_data.glob(pattern)))
    assert chosen in log.notes
    assert (len(log.events), log.rejects, log.error) == (events, [], None)
