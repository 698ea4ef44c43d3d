import json

import pytest

from streams.formats.json_records import json_pieces

RECORDS = [
    {"user": "a", "time": 1, "text": 'brace } quote " slash \\', "links": [{"user": "x", "time": 9}]},
    {"user": "b", "time": 2, "text": "line\u2028separator ["},
]
COMPACT = [json.dumps(record, ensure_ascii=False) for record in RECORDS]
FRAMED = {
    "lines": "\n".join(COMPACT),
    "lines with remarks": "// export\r\n\r\n" + "\r\n  \r\n".join(COMPACT) + "\r\n",
    "array": json.dumps(RECORDS),
    "indented array": json.dumps(RECORDS, indent=2),
    "array by lines": "[\n" + ",\n".join(COMPACT) + "\n]\n",
    "array with a last comma": "[" + ",\n".join(COMPACT) + ",\n]",
    "array a line": "\n".join(f"[{record}]" for record in COMPACT),
    "wrapper": json.dumps({"meta": {"next": {"page": 2}}, "posts": RECORDS}),
    "indented wrapper": json.dumps({"posts": RECORDS, "count": 2}, indent=1),
    "indented objects": "\n".join(json.dumps(record, indent=1) for record in RECORDS),
    "objects run together": "".join(COMPACT),
    "sse": ":ok\n\n" + "".join(f"event: message\nid: 1\ndata: {record}\n\n" for record in COMPACT),
    "sse through grep": "".join(f"data: {record}\n" for record in COMPACT),
}
GOOD = '{"account": "a", "time": 1}'


@pytest.mark.parametrize("framing", FRAMED)
def test_every_framing_gives_the_same_events(read, framing):
    log = read(FRAMED[framing])
    assert log.column("text") == [record["text"] for record in RECORDS]
    assert (log.rejects, log.error) == ([], None)


def test_chunks_may_end_anywhere_and_lines_are_counted():
    data = ("[\n" + ",\n".join(COMPACT) + "\n]").encode()
    found = [piece[:2] for piece in json_pieces(bytes([byte]) for byte in data)]
    assert found == [(2, COMPACT[0].encode()), (3, COMPACT[1].encode())]


BAD_LINES = {
    "words": "not json",
    "cut short": '{"account": "a", "ti',
    "a list": "[1, 2]",
    "a list of objects": '{"links": [{"a": 1}]}',
    "deep": "[" * 100_000,
    "deep objects": '{"a":' * 100_000,
    "long": '{"account": "a", "time": 1, "text": "%s"}' % ("x" * (6 << 20)),
}


@pytest.mark.parametrize("bad", BAD_LINES)
@pytest.mark.parametrize("position", [0, 1])
def test_a_bad_line_costs_only_itself_even_as_the_first(read, bad, position):
    lines = [GOOD, GOOD]
    lines.insert(position, BAD_LINES[bad])
    log = read("\n".join(lines))
    assert (len(log.events), log.error) == (2, None)
    assert [reject.place[-2:] for reject in log.rejects] == [f":{position + 1}"]
    assert log.rejects[0].record == BAD_LINES[bad][: 64 * 1024]


def test_what_is_no_object_in_an_array_is_rejected(read):
    log = read(f"[{GOOD}, 5, {GOOD}, [1], {GOOD}]")
    assert len(log.events) == 3
    assert [reject.record for reject in log.rejects] == ["5", "[1]"]


@pytest.mark.parametrize(
    ("end", "words"),
    [('{"account": "b"', "breaks off"), ("[" * 1000, "64 levels"), ('{"text": "' + "x" * (6 << 20), "4 MiB")],
    ids=["cut", "deep", "long"],
)
def test_an_array_that_breaks_keeps_its_good_part(read, end, words):
    log = read(f"[{GOOD},\n{end}")
    assert len(log.events) == 1
    assert words in str(log.error)
