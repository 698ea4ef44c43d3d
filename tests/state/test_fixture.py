"""State that an earlier build wrote still opens, holds what it held, and takes more events."""

import json
import tarfile
from pathlib import Path

import pytest

from detectors.event import Event
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from state.directory import FORMAT
from streams.config import Config
from streams.embedded import Embedded


@pytest.fixture(params=range(1, FORMAT), ids="format {}".format)
def expected(request, tmp_path):
    with tarfile.open(Path(__file__).with_name("fixtures") / f"format-{request.param}.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return json.loads((tmp_path / "expected.json").read_text())


def test_queries_read_it(expected, tmp_path):
    with State(tmp_path / "state") as state:
        domain = state.domain()
        accounts = list(domain.snapshots())
        assert {a.account: a.events for a in accounts} == expected["posts"]
        assert {a.account: a.last_active for a in accounts} == expected["last_active"]
        assert sorted(a.account for a in accounts if a.bans()) == expected["banned"]
        assert all(a.terms.counter().total() > a.events for a in accounts)
        for older, newer in expected["links"]:
            assert older in [match.account for match in domain.similar(newer, 3)]


def test_a_runner_takes_up_where_it_left_off(expected, tmp_path):
    repeated = replay(tmp_path / "sample.jsonl", state=tmp_path / "state", config=Config())
    assert [alert.id for alert in repeated.alerts] == expected["alerts"]
    assert repeated.counts("repeats").total() == repeated.events
    assert repeated.counts("repeats")["erased"] > 0

    with Embedded(tmp_path / "state", Config()) as runner:
        assert runner.position("fixture") == expected["position"]
        runner.feed(
            Event(account, expected["last_time"], text="Back again.") for account in expected["posts"]
        )
        runner.finish()
        found = {account.account: account.events for account in runner.link.view("default").snapshots()}
    assert found == {account: posts + 1 for account, posts in expected["posts"].items()}
