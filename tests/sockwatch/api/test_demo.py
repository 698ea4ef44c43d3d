import os
import re
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

from detectors.alert import Alert
from detectors.errors import SockwatchError
from sockwatch.api.demo import Score, clear_state, read_alerts, score, write_community
from sockwatch.api.replaying import replay
from sockwatch.api.state import State
from streams.synthetic import Truth

REPOSITORY = Path(__file__).resolve().parents[3]


def test_a_case_is_found_only_by_an_alert_of_its_kind_on_its_accounts():
    truth = Truth(evasion=(("a", "b"), ("c", "d")), concurrent=(("e", "f"),), shared=("g",), banned=())
    raised = [("ban_evasion", "ba"), ("ban_evasion", "ca"), ("sockpuppet", "dc"), ("shared_account", "g")]
    alerts = [Alert("", "", kind, "", "", tuple(accounts), 0.9, ()) for kind, accounts in raised]
    assert score(alerts, truth) == [
        Score("ban evaders", 2, 1, 1),
        Score("sockpuppets", 1, 0, 1),
        Score("shared accounts", 1, 1, 0),
    ]


def test_a_short_lived_account_is_found_by_a_link_with_any_of_its_owners():
    truth = Truth((), (), (), (), serial=(("a", "b", "c", "d"),))
    alerts = [Alert("", "", "ban_evasion", "", "", tuple(pair), 0.9, ()) for pair in ("ba", "cb", "ca", "dx")]
    assert score(alerts, truth)[:2] == [Score("short-lived evaders", 3, 2, 1), Score("ban evaders", 0, 0, 0)]


def test_the_demo_clears_its_own_state_and_no_other(replayed, tmp_path):
    write_community(tmp_path / "events.jsonl", seed=0, accounts=5)
    for _ in range(2):
        clear_state(tmp_path / "demo")
        assert replay(tmp_path / "events.jsonl", state=tmp_path / "demo").skipped == 0

    other = shutil.copytree(replayed.state, tmp_path / "other")
    with pytest.raises(SockwatchError, match="not the demo's"):
        clear_state(other)
    with State(other) as state:
        assert len(state.domain().accounts()) == 150


def test_a_wheel_installed_outside_the_checkout_runs_the_demo(tmp_path):
    """The new environment borrows this one's dependencies, but not its editable install of Sockwatch."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, REPOSITORY]
    subprocess.run(build, check=True, capture_output=True)
    venv.create(tmp_path / "env")
    pip = [sys.executable, "-m", "pip", "--python", tmp_path / "env/bin/python", "install", "--no-index"]
    subprocess.run([*pip, "--no-deps", *tmp_path.glob("*.whl")], check=True, capture_output=True)
    (installed,) = tmp_path.glob("env/lib/*/site-packages")
    (installed / "dependencies.pth").write_text(sysconfig.get_path("purelib"))

    run = subprocess.run(
        [tmp_path / "env/bin/sockwatch", "demo", "--accounts", "100", "--events-out", "events.jsonl"],
        cwd=tmp_path,
        env={name: value for name, value in os.environ.items() if name != "PYTHONPATH"},
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stderr
    assert "synthetic" in run.stderr
    assert run.stdout.endswith("sockwatch serve --state demo-state\n")
    evasions = [a for a in read_alerts(tmp_path / "demo-state/alerts.jsonl") if a.kind == "ban_evasion"]
    assert any(" and ".join(a.accounts) in run.stdout and a.time in run.stdout for a in evasions)
    assert re.search("caught at post number [123] ", run.stdout)
    assert (tmp_path / "events.jsonl").read_text().count("\n") > 3000
