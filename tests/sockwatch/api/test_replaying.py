import gzip
import json
import os
import resource
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter

import pytest
from msgspec import convert, structs

from detectors.alert import LINK_KINDS
from detectors.errors import SockwatchError
from sockwatch.api.replaying import PartlyRead, replay
from sockwatch.api.state import State
from streams.config import Config, ReplaySettings
from streams.embedded import Embedded

GOOD = [json.dumps({"account": "ann", "time": 1_700_000_000 + n, "text": f"Post {n}."}) for n in range(6)]


@pytest.fixture
def small(tmp_path):
    path = tmp_path / "small.jsonl"
    path.write_text("\n".join(GOOD))
    return path


def counts(state):
    with State(state) as opened:
        return {snapshot.account: snapshot.events for snapshot in opened.domain().snapshots()}


def posts(events):
    return Counter(event.account for event in events if event.kind == "post")


def test_most_planted_links_are_found_and_few_others(replayed):
    raised = {frozenset(alert.accounts) for alert in replayed.alerts if alert.kind in LINK_KINDS}
    right = raised & replayed.truth.links()
    assert len(right) >= 0.6 * len(replayed.truth.links())
    assert len(right) >= 0.8 * len(raised)


def test_the_state_is_current_to_the_last_event(replayed):
    assert counts(replayed.state) == posts(replayed.events)


def test_a_file_replayed_twice_counts_once_and_leaves_the_alerts_alone(small_forum, tmp_path):
    state = shutil.copytree(small_forum.state, tmp_path / "state")
    alerts = shutil.copy(small_forum.alerts_file, tmp_path / "alerts.jsonl")
    assert replay(small_forum.file, state=state, alerts=alerts).skipped == len(small_forum.events)
    part = tmp_path / "part.jsonl"
    part.write_text("".join(small_forum.file.read_text().splitlines(keepends=True)[500:1500]))
    assert replay(part, state=state, alerts=alerts).counts("repeats").total() == 1000
    assert alerts.read_bytes() == small_forum.alerts_file.read_bytes()
    assert counts(state) == posts(small_forum.events)


def test_a_file_that_grew_adds_only_its_new_events(small, tmp_path):
    replay(small, state=tmp_path / "state")
    small.write_text("\n".join([*GOOD, GOOD[0].replace("Post", "Another")]))
    replay(small, state=tmp_path / "state")
    assert counts(tmp_path / "state") == {"ann": 7}


def test_a_new_state_replaces_the_alerts_file_but_only_once_the_input_is_read(small, tmp_path):
    alerts = tmp_path / "alerts.jsonl"
    alerts.write_text("from another run\n")
    with pytest.raises(SockwatchError, match="typo"):
        replay(tmp_path / "typo", state=tmp_path / "state", alerts=alerts)
    assert alerts.read_text() == "from another run\n"
    replay(small, state=tmp_path / "state", alerts=alerts)
    assert alerts.read_text() == ""


def test_an_output_may_not_be_an_input_or_the_other_output(small, tmp_path):
    (tmp_path / "link").symlink_to(small)
    for outputs in (
        {"alerts": small},
        {"rejects": tmp_path / "link"},
        dict.fromkeys(["alerts", "rejects"], "x"),
    ):
        with pytest.raises(SockwatchError, match="cannot be both"):
            replay(small, **outputs)
    assert small.read_text() == "\n".join(GOOD)


def test_bad_lines_are_recorded_once_with_place_and_cause(small, tmp_path):
    for bad in ("{broken", "{broken", '{"account": "bob"}'):
        small.write_text("\n".join([*GOOD[:2], bad, *GOOD[2:]]))
        summary = replay(small, state=tmp_path / "state")
    rejects = [json.loads(line) for line in (tmp_path / "state" / "rejects.jsonl").read_text().splitlines()]
    assert [(r["place"], r["cause"], r["record"]) for r in rejects] == [
        (f"{small}:3", "syntax", "{broken"),
        (f"{small}:3", "missing", '{"account": "bob"}'),
    ]
    assert f"Rejected 1 record (1 missing); see {summary.rejects_file}" in summary.lines()
    assert counts(tmp_path / "state") == {"ann": 6}


def test_a_temporary_state_leaves_nothing_behind_but_its_rejects(small, tmp_path, monkeypatch):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    replay(small)
    assert list(scratch.iterdir()) == []
    small.write_text("\n".join([*GOOD, "{broken"]))
    summary = replay(small)
    assert list(scratch.iterdir()) == [summary.rejects_file]
    assert "{broken" in summary.rejects_file.read_text()


def test_a_cut_archive_is_replayed_up_to_the_cut_and_then_reported(small_forum, tmp_path):
    packed = gzip.compress(b"".join(small_forum.file.read_bytes().splitlines(keepends=True)[:600]))
    (tmp_path / "cut.gz").write_bytes(packed[: len(packed) // 2])
    with pytest.raises(PartlyRead, match=r"cut\.gz") as raised:
        replay(tmp_path / "cut.gz", state=tmp_path / "state")
    read = raised.value.summary.events
    assert 100 < read < 600
    assert +Counter(counts(tmp_path / "state")) == posts(small_forum.events[:read])


def test_the_summary_says_where_the_detector_abstained(small_forum):
    config = convert(
        {"link": {"min_accounts": 1000, "min_events": 10}, "profile": {"remembered_ids": 50}}, Config
    )
    text = "\n".join(replay(small_forum.file, config=config).lines())
    assert "ban_evasion" not in text
    for words in ("too few posts and edits", "too few active accounts", "an old event id was forgotten"):
        assert words in text


def test_queries_work_during_a_replay_and_a_stopped_one_resumes(small_forum, tmp_path):
    stop, seen = threading.Event(), []

    def look(step):
        if step.phase == "replaying" and step.done == 1500:
            seen.append(counts(tmp_path))
            stop.set()

    config = structs.replace(small_forum.config, replay=ReplaySettings(batch_size=500))
    first = replay(small_forum.file, state=tmp_path, config=config, on_progress=look, stop=stop)
    assert first.remaining == len(small_forum.events) - 1500
    assert 500 < sum(seen[0].values()) <= 1500
    second = replay(small_forum.file, state=tmp_path)
    assert second.skipped == 1500
    assert [*first.alerts, *second.alerts] == small_forum.alerts


class TestCommand:
    def test_alerts_go_to_standard_output_and_the_summary_to_standard_error(self, small_forum, run_sockwatch):
        run = run_sockwatch("replay", "-", input=small_forum.file.read_text())
        assert (run.returncode, run.stdout) == (0, small_forum.alerts_file.read_text())
        assert f"Replayed {len(small_forum.events):,} events" in run.stderr

    def test_a_second_process_is_turned_away(self, small, tmp_path, run_sockwatch):
        with Embedded(tmp_path / "state", Config()):
            run = run_sockwatch("replay", small, "--state", tmp_path / "state")
        assert run.returncode == 1
        assert run.stderr.startswith(
            f"sockwatch: {tmp_path / 'state'} is in use by another Sockwatch process"
        )

    def test_sigterm_stops_it_cleanly(self, small_forum, tmp_path):
        alerts = tmp_path / "alerts.jsonl"
        command = [
            sys.executable,
            "-m",
            "sockwatch",
            "replay",
            small_forum.file,
            "--state",
            tmp_path / "state",
        ]
        environ = os.environ | {"SOCKWATCH_REPLAY__BATCH_SIZE": "1"}
        with subprocess.Popen([*command, "--alerts", alerts], env=environ, stderr=subprocess.PIPE) as process:
            while process.poll() is None and not (alerts.exists() and alerts.stat().st_size):
                time.sleep(0.01)
            process.terminate()
            said = process.communicate()[1].decode()
        assert process.returncode == 128 + signal.SIGTERM
        assert said.endswith("events to go. Run the same command to resume.\n")
        assert replay(small_forum.file, state=tmp_path / "state", alerts=alerts).skipped > 0
        assert alerts.read_bytes() == small_forum.alerts_file.read_bytes()

    def test_a_disk_that_fills_up_loses_nothing(self, small_forum, tmp_path, run_sockwatch):
        def limit_files():  # room for the input's spool, but not for RocksDB's log
            room = 2 * small_forum.file.stat().st_size
            resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

        state, alerts = tmp_path / "state", tmp_path / "alerts.jsonl"
        environ = os.environ | {"SOCKWATCH_REPLAY__BATCH_SIZE": "200"}
        arguments = ["replay", small_forum.file, "--state", state, "--alerts", alerts]
        run = run_sockwatch(*arguments, env=environ, preexec_fn=limit_files)
        assert run.returncode == 1
        assert run.stderr.startswith(f"sockwatch: cannot write the state in {state}")
        assert replay(small_forum.file, state=state, alerts=alerts).skipped > 0
        assert alerts.read_bytes() == small_forum.alerts_file.read_bytes()
