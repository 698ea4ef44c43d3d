import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from zlib import crc32

import pytest
from msgspec.structs import replace

from detectors.event import DAY
from sockwatch.api.demo import write_events

EXAMPLE = Path(__file__).parents[3] / "examples" / "private_signal"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    install = ["install", "--quiet", "--no-deps", "--no-build-isolation", "--target", target, EXAMPLE]
    subprocess.run([sys.executable, "-m", "pip", *install], check=True)
    return target


def test_a_private_signal_joins_a_state_that_was_built_without_it(
    replayed_small, installed, run_sockwatch, tmp_path
):
    # A signal earns its weight in trials, so each person is given a day of the week.
    owner = {
        newer: older for older, newer in (*replayed_small.truth.evasion, *replayed_small.truth.concurrent)
    }
    events = [
        replace(e, time=e.time + (crc32(owner.get(e.account, e.account).encode()) - e.time // DAY) % 7 * DAY)
        for e in replayed_small.events
    ]
    write_events(whole := tmp_path / "whole.jsonl", sorted(events, key=lambda event: event.time))
    lines = whole.read_text().splitlines(keepends=True)
    (tmp_path / "first.jsonl").write_text("".join(lines[: len(lines) * 3 // 4]))
    state, environ = tmp_path / "state", replayed_small.environ
    run_sockwatch("replay", tmp_path / "first.jsonl", "--state", state, env=environ, check=True)
    extended = environ | {"PYTHONPATH": str(installed)}
    run_sockwatch("replay", whole, "--state", state, env=extended, check=True)

    def signals(env):
        pairs = [*replayed_small.truth.evasion, *replayed_small.truth.concurrent]
        replies = [
            run_sockwatch("compare", *pair, "--state", state, "--json", env=env).stdout for pair in pairs
        ]
        return {reason["signal"] for reply in replies for reason in json.loads(reply)["evidence"]}

    assert {"weekdays", "words"} <= signals(extended)
    assert "style" in signals(environ)


def test_a_signal_that_cannot_be_loaded_is_named(replayed_small, installed, run_sockwatch, tmp_path):
    broken = shutil.copytree(installed, tmp_path / "site")
    (broken / "weekday_signal.py").write_text("raise ImportError('no such library')")
    done = run_sockwatch("replay", replayed_small.file, env=os.environ | {"PYTHONPATH": str(broken)})
    assert done.returncode == 1
    assert (
        "cannot load the private signal 'weekdays' (weekday_signal:Weekdays): no such library" in done.stderr
    )
