import sys
import threading

import pytest
from msgspec import convert, structs

from detectors.errors import SockwatchError
from sockwatch.api.demo import write_events
from sockwatch.api.moderation import erase_account
from sockwatch.api.replaying import replay
from state.codec import encode
from streams import embedded
from streams.config import Config
from streams.embedded import Embedded
from streams.profile import second_process
from streams.synthetic import community


def config(processes):
    sections = {"identifiers": {"key": "k" * 16, "retention_days": 20}, "profile": {"remembered_ids": 50}}
    return convert(sections | {"replay": {"processes": processes, "batch_size": 100}}, Config)


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    posts = community(accounts=50).events[:2500]
    given = [structs.replace(e, identifiers={"ip": (f"192.0.{at % 97}.1",)}) for at, e in enumerate(posts)]
    erasure = structs.replace(posts[1500], kind="erase", id="erasure")
    path = tmp_path_factory.mktemp("input") / "events.jsonl"
    write_events(path, [*given, erasure])
    return path


def result(state, alerts):
    with Embedded(state, config(1)) as runner:
        return alerts.read_bytes(), list(map(encode, runner.profile.snapshots()))


@pytest.fixture(scope="module")
def in_one(events, tmp_path_factory):
    folder = tmp_path_factory.mktemp("one")
    summary = replay(events, state=folder / "state", alerts=folder / "alerts", config=config(1))
    assert summary.tallies["snapshots", "expiry"] and summary.tallies["snapshots", "erase"]
    return summary.tallies, result(folder / "state", folder / "alerts")


@pytest.fixture
def run(events, tmp_path):
    def run(**options):
        return replay(
            events, state=tmp_path / "state", alerts=tmp_path / "alerts", config=config(2), **options
        )

    run.result = lambda: result(tmp_path / "state", tmp_path / "alerts")
    return run


@pytest.fixture
def processes(monkeypatch):
    """The second process, each time that it opens the state."""
    opened, original = [], second_process.SecondProcess.open

    def open_state(self, *arguments):
        original(self, *arguments)
        opened.append(self._process)

    monkeypatch.setattr(second_process.SecondProcess, "open", open_state)
    return opened


def test_two_processes_give_what_one_does(run, in_one, processes, monkeypatch):
    monkeypatch.setattr(embedded, "LENT_BYTES", 10_000)
    assert (run().tallies, run.result()) == in_one
    assert len(processes) > 2 and processes[0].poll() is not None


def test_stopped_and_then_robbed_of_its_second_process_a_replay_resumes(run, in_one, processes):
    stop = threading.Event()
    assert run(stop=stop, on_progress=lambda step: step.phase == "replaying" and stop.set()).remaining
    with pytest.raises(SockwatchError, match="the process that folds events ended"):
        run(on_progress=lambda step: step.phase == "replaying" and processes[-1].kill())
    assert run().skipped and run.result() == in_one[1]


def test_an_erasure_is_taken_while_the_second_process_has_the_accounts(run, processes, tmp_path):
    account = community(accounts=50).events[0].account
    eraser = threading.Thread(target=erase_account, args=[account], kwargs={"state": tmp_path / "state"})

    def erase_early(step):
        if step.phase == "replaying" and step.done == 100:
            eraser.start()
            eraser.join(5 * embedded.INBOX_PAUSE)

    assert run(on_progress=erase_early).tallies["events", "erase"] == 2
    eraser.join()
    assert len(processes) == 2
    assert not any(encode(account) in snapshot[:60] for snapshot in run.result()[1])


def test_where_python_cannot_be_started_one_process_does_it_all(run, in_one, processes, monkeypatch):
    monkeypatch.setattr(sys, "executable", "")
    assert (run().tallies, processes) == (in_one[0], [])
