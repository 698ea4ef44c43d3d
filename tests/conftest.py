"""Fixtures for the whole suite."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

SHARED_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    max_examples=50,
    deadline=None,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    """The folder of evaluation data, which is no part of the repository."""
    if not SHARED_DATA.is_dir():
        pytest.skip(f"no evaluation data at {SHARED_DATA}")
    return SHARED_DATA


@pytest.fixture(scope="session")
def need():
    """`need("Java 17", shutil.which("java"))` returns what was found, or else skips; in CI it fails."""

    def need(service, found):
        if not found:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{service} is not installed")
        return found

    return need


@pytest.fixture(scope="session")
def replayed(tmp_path_factory):
    """A synthetic community, replayed once with default settings. Copy its `state` before writing to it."""
    return replay_community(tmp_path_factory.mktemp("replayed"), accounts=150, variables={})


@pytest.fixture(scope="session")
def replayed_small(tmp_path_factory):
    """The smallest that raises alerts, for tests that replay it again with its `config` or `environ`."""
    variables = {"SOCKWATCH_LINK__MIN_ACCOUNTS": "20"}
    return replay_community(tmp_path_factory.mktemp("replayed"), accounts=45, variables=variables)


def replay_community(folder, accounts, variables):
    from sockwatch.api.demo import read_alerts, write_events
    from sockwatch.api.replaying import replay
    from streams.config import load_config
    from streams.synthetic import community

    file, state, alerts_file = folder / "events.jsonl", folder / "state", folder / "alerts.jsonl"
    forum, config = community(accounts=accounts), load_config(environ=variables)
    write_events(file, forum.events)
    summary = replay(file, state=state, alerts=alerts_file, config=config)
    return SimpleNamespace(
        events=forum.events,
        truth=forum.truth,
        file=file,
        config=config,
        environ=os.environ | variables,
        state=state,
        alerts=read_alerts(alerts_file),
        alerts_file=alerts_file,
        summary=summary,
    )


@pytest.fixture
def small_forum(replayed_small, monkeypatch):
    """`replayed_small`, with its settings in the environment for the length of the test."""
    for name, value in replayed_small.environ.items():
        monkeypatch.setenv(name, value)
    return replayed_small


@pytest.fixture(scope="session")
def run_sockwatch():
    """`run_sockwatch("show", "ann", ...)` runs the command in a process; keywords go to `subprocess.run`."""

    def run(*arguments, **options):
        command = [sys.executable, "-m", "sockwatch", *map(str, arguments)]
        return subprocess.run(command, capture_output=True, encoding="utf-8", **options)

    return run
