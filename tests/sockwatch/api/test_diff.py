import gzip

import pytest
from msgspec import json

from detectors.errors import SockwatchError
from sockwatch.api.diff import diff_alerts
from tests.receiver import alert

BEFORE = [alert(1), alert(2), alert(3), alert(4)]
AFTER = [alert(2, probability=0.96), alert(3, probability=0.91), alert(4, kind="ban_evasion"), alert(5)]


def written(path, alerts):
    path.write_bytes(json.Encoder().encode_lines(alerts))
    return path


def test_alerts_are_matched_by_id_and_repeats_count_once():
    found = diff_alerts(BEFORE + BEFORE, AFTER)
    assert [(d.change, (d.before or d.after).id[-1], d.fields) for d in found.differences] == [
        ("removed", "1", ()),
        ("added", "5", ()),
        ("changed", "3", ("probability",)),
        ("changed", "4", ("kind",)),
    ]
    assert found.same == 1
    assert diff_alerts(BEFORE, AFTER, tolerance=0).same == 0


@pytest.mark.parametrize(
    "saved",
    [gzip.compress, lambda data: data.decode().replace("\n", "\r\n").encode("utf-16"), bytes.rstrip],
    ids=["compressed", "by PowerShell", "without the last newline"],
)
def test_a_file_is_read_however_it_was_saved(tmp_path, saved):
    path = written(tmp_path / "alerts", BEFORE)
    path.write_bytes(saved(path.read_bytes()))
    assert diff_alerts(path, BEFORE).same == 4


def test_a_replay_without_alerts(tmp_path):
    assert len(diff_alerts(written(tmp_path / "empty", []), AFTER).differences) == 4


@pytest.mark.parametrize(
    "content", [b'\n{"account": "a"}\n', b"\n" + b"x" * 3_000_000], ids=["event", "long"]
)
def test_what_is_no_alert_is_named(tmp_path, content):
    (tmp_path / "events.jsonl").write_bytes(content)
    with pytest.raises(SockwatchError, match=r"events.jsonl:2: not an alert"):
        diff_alerts(tmp_path / "events.jsonl", [])


def test_the_command(tmp_path, run_sockwatch):
    hostile = alert(6, accounts=("\x1b[2J", "[red]b"))
    a, b = written(tmp_path / "a", BEFORE), written(tmp_path / "b", [*AFTER, hostile])
    result = run_sockwatch("diff", a, b, "--check")
    assert result.returncode == 1
    assert result.stderr == "1 removed, 2 added, 2 changed, 1 the same.\n"
    assert "0.950 -> 0.910" in " ".join(result.stdout.split())
    assert "\x1b" not in result.stdout
    assert "[red]b" in result.stdout
