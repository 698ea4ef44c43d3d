import json

import pytest

from sockwatch.api.replaying import replay
from streams.formats.settings import InputSettings, Preset
from streams.messages import Reject
from streams.profile.identifiers import Hasher
from streams.profile.rejects import RejectHasher

HASHER = Hasher("a key for these tests")
GIVEN = {"ip": "198.51.100.7", "device": ["kestrel-phone"]}
RECORD = json.dumps({"account": "ann", "time": "soon", "identifiers": GIVEN})


def hashed(record, message="time: not a time", **mapped):
    return RejectHasher(lambda: HASHER, InputSettings(map=mapped))(Reject("f:1", "time", message, record))


def test_a_mended_reject_matches_as_the_raw_event_would():
    record = json.loads(hashed(RECORD).record)
    expected = HASHER.identifiers({"ip": ("198.51.100.7",), "device": ("kestrel-phone",)})
    assert record == {"account": "ann", "time": "soon", "identifiers": json.loads(json.dumps(expected))}


def test_no_piece_of_a_torn_record_gives_a_value_away():
    for cut in range(len(RECORD)):
        for piece in (RECORD[:cut], RECORD[cut:]):
            assert "kestrel" not in hashed(piece).record and "198.51" not in hashed(piece).record


@pytest.mark.parametrize(
    ("record", "mapped"),
    [
        (json.dumps({"user": "ann", "Device ID": "kestrel"}), {"identifiers.device": "device_id"}),
        (json.dumps({"client": {"ids": ["kestrel"]}}), {"identifiers.device": "client.ids"}),
        (json.dumps({"payload": {"after": {"b": "kestrel"}}}), {"identifiers.device": "a|b"}),
        (json.dumps({"seen": [{"id": "x"}, {"id": "kestrel"}]}), {"identifiers.device": "seen.1.id"}),
        ('ann,"soon,kestrel', {"identifiers.device": "device"}),
        (json.dumps({"identifiers.device": "kestrel"}), {}),
        (json.dumps({"identifiers": ["kestrel"]}), {}),
        (json.dumps({"payload": RECORD}), {}),
        (json.dumps({"object": {"email": "kestrel@example.org"}}), {}),
        (RECORD.encode("utf-16-le").decode("latin-1"), {}),
    ],
)
def test_values_in_other_shapes(record, mapped):
    assert "kestrel" not in hashed(record, **mapped).record.replace("\0", "")


def test_a_preset_s_column_is_hashed_and_one_that_only_ends_like_it_is_not():
    settings = InputSettings(presets={"ours": Preset(map={"identifiers.device": "id"})})
    reject = RejectHasher(lambda: HASHER, settings)(Reject("f:1", "time", "", '{"id": "a", "grid": "b"}'))
    assert json.loads(reject.record) == {"id": HASHER.value("device", "a"), "grid": "b"}


def test_a_message_that_quotes_an_address():
    assert "198.51" not in hashed("{}", "time: '198.51.100.7' is not a time").message


@pytest.mark.parametrize("record", ['{"account":"ann@example.org",  "time": "12:30:45"}', "ann,12:30:45,"])
def test_a_reject_without_identifiers_stays_as_it_came_and_needs_no_key(record):
    reject = Reject("f:1", "time", "time: not a time", record)
    assert RejectHasher(pytest.fail, InputSettings())(reject) == reject


def test_a_replay_leaves_no_raw_value_in_its_state_or_its_summary(tmp_path):
    good = RECORD.replace('"soon"', "1700000000")
    (tmp_path / "events.jsonl").write_text("\n".join([good, good, RECORD, RECORD[:-9]]))
    summary = replay(tmp_path / "events.jsonl", state=tmp_path / "state")
    assert len(summary.first_rejects) == len(summary.rejects_file.read_text().splitlines()) == 2
    files = [path.read_bytes() for path in (tmp_path / "state").rglob("*") if path.is_file()]
    written = b"".join([*files, repr(summary).encode()])
    assert b"keyed:" in written and b"kestrel" not in written and b"198.51" not in written
