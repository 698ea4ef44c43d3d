# ruff: noqa: F811  (imported fixtures are named again as parameters)
import json
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

from detectors.errors import SockwatchError
from sockwatch.api.cases import verdict_events
from sockwatch.api.follow import Follower
from sockwatch.api.moderation import Review, submit_verdict
from sockwatch.api.state import State
from streams.config import Config
from streams.feeds.listening import Pacing
from streams.formats.native import parse_event
from tests.broker import broker, deployment, until  # noqa: F401
from tests.feed_server import change, server, sse  # noqa: F401


def until_the_feed_closes(server, **options):
    """A follower, and the flag that stops it when it first has to reconnect."""
    stop = threading.Event()

    def on_note(note):
        if "reconnecting" in note:
            stop.set()

    options = {"config": Config(), "on_note": on_note, "pacing": Pacing(batch=0.05, first_pause=60)} | options
    return Follower(f"http://{server.address}/stream", **options), stop


def events_of_wren(state):
    with State(state) as opened:
        assert opened.domains() == ["a.example"]
        return opened.domain().snapshot("Wren").events


def test_a_verdict_is_taken_while_the_feed_is_silent(server, tmp_path):
    server.script.append(sse(change(1)))
    follower, closed = until_the_feed_closes(server)
    stop, state, leads = threading.Event(), tmp_path / "state", tmp_path / "leads.jsonl"
    with ThreadPoolExecutor(1) as pool:
        following = pool.submit(follower.into_state, state, stop, leads=leads)
        try:
            until(lambda: closed.is_set() and (state / "settings.json").exists(), "the first commit")
            assert submit_verdict(Review("legitimate", ("Wren", "Finch")), state=state).applied
        finally:
            stop.set()
    assert following.result().events == 1
    assert [event.other for event in verdict_events(state)] == ["Finch"]
    assert leads.read_bytes() == b""


def test_a_second_run_resumes_and_repeats_count_once(server, tmp_path):
    server.script += [
        sse(change(1), "data: {broken\n\n", change(2), change(3, "b.example")),
        sse(change(2), change(4)),
    ]
    runs = []
    for _ in range(2):
        follower, stop = until_the_feed_closes(server, domains=["a.example"])
        runs.append(follower.into_state(tmp_path / "state", stop))
    assert [(run.events, run.skipped, run.rejects) for run in runs] == [(2, 1, 1), (2, 0, 0)]
    assert server.requests[1].headers["Last-Event-ID"] == '[{"offset":3}]'
    assert events_of_wren(tmp_path / "state") == 3
    assert json.loads((tmp_path / "state/rejects.jsonl").read_text())["record"] == "{broken"


def test_the_command_saves_its_work_when_terminated(server, tmp_path):
    server.script += [sse(change(1), change(2))]
    command = [
        sys.executable,
        "-m",
        "sockwatch",
        "follow",
        f"http://{server.address}/s",
        "--state",
        tmp_path / "s",
    ]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            until(lambda: len(server.requests) > 1, "a reconnection")
        finally:
            process.send_signal(signal.SIGTERM)
        assert "Stopped. Events: 2;" in process.communicate()[1]
    assert process.returncode == 0
    assert events_of_wren(tmp_path / "s") == 2


@pytest.mark.kafka
def test_into_kafka(server, deployment, tmp_path):
    server.script += [sse(change(1), "data: {broken\n\n"), sse(change(2))]
    for _ in range(2):
        follower, stop = until_the_feed_closes(server, config=deployment.config)
        follower.into_kafka(tmp_path / "cursor.json", stop)
    assert server.requests[1].headers["Last-Event-ID"] == '[{"offset":1}]'
    assert [parse_event(record.value()).text for record in deployment.read(deployment.topics.events)] == [
        "edit 1",
        "edit 2",
    ]
    assert [reject.record for reject in deployment.rejects()] == ["{broken"]


def test_another_file_is_not_overwritten_with_a_cursor(server, tmp_path):
    (tmp_path / "notes.txt").write_text("mine")
    follower, stop = until_the_feed_closes(server)
    with pytest.raises(SockwatchError, match="not a cursor file"):
        follower.into_kafka(tmp_path / "notes.txt", stop)
