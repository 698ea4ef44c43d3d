import json
import os
import shutil
import subprocess
import sys
from itertools import product
from pathlib import Path

import pytest
from msgspec import convert

from detectors.errors import SockwatchError
from detectors.event import DAY, Event
from sockwatch.api.replaying import replay
from state.codec import encode
from streams.config import Config
from streams.embedded import Embedded
from streams.messages import Reject

DOOMED_REPLAY = Path(__file__).with_name("doomed_replay.py")
# In the order in which one replay can meet them.
EARLY_STEPS = ["inside the rejects", "after the rejects"]
LATE_STEPS = [
    "inside the alerts",
    "after the alerts",
    "before the batch",
    "after the batch",
    "while finishing",
]


def accounts(state):
    """Every account as the profile stage and as the link stage hold it."""
    with Embedded(state, Config()) as runner:
        linked = [s for domain in runner.link.domains() for s in runner.link.view(domain).snapshots()]
        return sorted(map(encode, runner.profile.snapshots())), sorted(map(encode, linked))


@pytest.mark.parametrize(
    ("random_kills", "batch"), [(4, 25), pytest.param(60, 3, marks=pytest.mark.long)], ids=["short", "long"]
)
def test_killed_anywhere_and_resumed_the_files_equal_an_undisturbed_run(
    small_forum, tmp_path, random_kills, batch
):
    bad = tmp_path / "bad.jsonl"
    bad.write_bytes(small_forum.file.read_bytes() + b"".join(b'{"account": %d}\n' % n for n in range(250)))
    alerts, rejects = tmp_path / "alerts.jsonl", tmp_path / "rejects.jsonl"
    arguments = ["replay", bad, "--state", tmp_path / "state", "--alerts", alerts, "--rejects", rejects]
    moments = EARLY_STEPS + [f"at random {n}" for n in range(random_kills)] + LATE_STEPS
    environ = os.environ | {"SOCKWATCH_REPLAY__BATCH_SIZE": str(batch)}
    subprocess.run([sys.executable, DOOMED_REPLAY, ",".join(moments), *arguments], env=environ, check=True)
    replay(bad, state=tmp_path / "state", alerts=alerts, rejects=rejects)

    assert alerts.read_bytes() == small_forum.alerts_file.read_bytes()
    places = [json.loads(line)["place"] for line in rejects.read_text().splitlines()]
    assert places == [f"{bad}:{len(small_forum.events) + 1 + n}" for n in range(250)]
    assert accounts(tmp_path / "state") == accounts(
        shutil.copytree(small_forum.state, tmp_path / "undisturbed")
    )


def test_the_batch_size_changes_no_alert(small_forum, monkeypatch):
    monkeypatch.setenv("SOCKWATCH_REPLAY__BATCH_SIZE", "7")
    summary = replay(small_forum.file)
    assert list(summary.alerts) == small_forum.alerts != []


def test_what_was_not_committed_is_dropped_with_its_position(tmp_path):
    with Embedded(tmp_path, Config()) as runner:
        runner.feed([Event("ann", 1.0)])
        runner.commit({"file": 1, "feed": "cursor"})
        runner.feed([Event("bob", 2.0)])
    with Embedded(tmp_path, Config()) as runner:
        assert [runner.position(source) for source in ("file", "feed", "other")] == [1, "cursor", None]
        assert [snapshot.account for snapshot in runner.profile.snapshots()] == ["ann"]


def test_alerts_wait_in_the_state_until_a_sink_takes_them(small_forum, tmp_path):
    def unreachable(_):
        raise SockwatchError("no answer")

    with pytest.raises(SockwatchError, match="no answer"):
        replay(small_forum.file, state=tmp_path, alerts=unreachable)
    with Embedded(tmp_path, small_forum.config, alerts=None) as runner:
        runner.finish()
    delivered = []
    for _ in range(2):
        Embedded(tmp_path, Config(), delivered.extend).close()
    assert delivered == small_forum.alerts


def test_a_late_event_goes_to_the_rejects_file(tmp_path):
    events = [Event("ann", float(number), str(number)) for number in range(10)]
    with Embedded(tmp_path, convert({"profile": {"remembered_ids": 9}}, Config)) as runner:
        runner.feed(events + events)
        runner.commit()
    (reject,) = map(json.loads, (tmp_path / "rejects.jsonl").read_text().splitlines())
    assert (reject["place"], reject["cause"]) == ("event 0", "late")


def test_erased_bytes_leave_the_database_files(tmp_path):
    # Compression could hide ordinary text from this search, but not a word with no repeats in it.
    secret = "Zq8vK2pX7mW4jB9"

    def on_disk():
        return any(secret.encode() in file.read_bytes() for file in (tmp_path / "db").iterdir())

    with Embedded(tmp_path, Config(), alerts=lambda _: None) as runner:
        runner.feed(Event("ann", float(number), text=f"My word is {secret}.") for number in range(12))
        runner.reject(Reject("file:1", "syntax", "unreadable", secret))
        runner.finish()
        assert on_disk()
        runner.feed([Event("ann", 20.0, kind="erase")])
        runner.commit()
        assert not on_disk()


def test_a_purge_that_was_put_off_is_made_by_the_next_run(tmp_path):
    secret = b"Zq8vK2pX7mW4jB9"
    with Embedded(tmp_path, Config()) as runner:
        for events in ([Event("bob", 0.0, kind="erase")], [Event("ann", 1.0, text=secret.decode())]):
            runner.feed(events)
            runner.commit()
        runner.feed([Event("ann", 2.0, kind="erase")])
        runner.commit()
        assert any(secret in file.read_bytes() for file in (tmp_path / "db").iterdir())
    with Embedded(tmp_path, Config()) as runner:
        runner.finish()
        assert not any(secret in file.read_bytes() for file in (tmp_path / "db").iterdir())


def test_an_active_accounts_posts_leave_the_database_files_once_past_their_retention(tmp_path):
    # An account keeps the counts of its words, so this is in a field that only the post holds.
    secret = "Zq8vK2pX7mW4jB9"
    found = []
    with Embedded(tmp_path, convert({"profile": {"retention_days": 30}}, Config)) as runner:
        for days in (range(20), range(20, 40)):
            for day, name in product(days, ("ann", "bob", "cy")):
                runner.feed([Event(name, day * DAY, text="Hello.", reply_to=None if day else secret)])
            runner.commit()
            runner.finish()
            found.append(any(secret.encode() in file.read_bytes() for file in (tmp_path / "db").iterdir()))
    assert found == [True, False]
