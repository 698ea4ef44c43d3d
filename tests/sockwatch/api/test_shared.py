import json

import pytest
from typer.testing import CliRunner

from detectors.errors import SockwatchError
from detectors.event import DAY, Event
from detectors.lpa.baseline import Baseline
from detectors.shared.settings import SharedSettings
from detectors.text.terms import pool
from sockwatch.api.demo import write_events
from sockwatch.api.replaying import replay
from sockwatch.api.shared import explain_sharing, front_users, shared_accounts
from sockwatch.api.state import State
from sockwatch.cli import build
from streams.config import Config
from streams.synthetic import community


@pytest.fixture(scope="module")
def forum(tmp_path_factory):
    """A synthetic forum, and a domain of one writer, replayed: state, alerts and truth."""
    folder, made = tmp_path_factory.mktemp("shared"), community(accounts=300)
    lone = [
        Event("lone", made.events[0].time + day * DAY, domain="small", text="Hello.") for day in range(50)
    ]
    write_events(folder / "events.jsonl", made.events + lone)
    alerts = []
    replay(folder / "events.jsonl", state=folder / "state", alerts=alerts.extend, config=Config())
    return folder / "state", [a for a in alerts if a.kind == "shared_account"], set(made.truth.shared)


@pytest.fixture(scope="module")
def state(forum):
    with State(forum[0], Config()) as opened:
        yield opened


def command(forum, *arguments):
    options = ["--state", str(forum[0]), "--domain", "default"]
    return CliRunner().invoke(build(), ["shared", *arguments, *options], catch_exceptions=False).stdout


def test_the_stream_alerts_once_on_shared_accounts_alone_and_says_when(forum):
    _, alerts, team = forum
    alerted = {alert.accounts[0] for alert in alerts}
    assert alerted <= team
    assert len(alerts) == len(alerted) >= len(team) / 2
    assert all({"timing", "habits"} <= {reason.signal for reason in alert.evidence} for alert in alerts)


def test_list_gives_the_shared_accounts(forum):
    rows = [json.loads(line) for line in command(forum, "list", "--json").splitlines()]
    assert {row["account"] for row in rows} == forum[2]
    assert rows[0]["writers"]["since"][:10] in command(forum, "list")


def test_explain_describes_both_writers(forum):
    text = " ".join(command(forum, "explain", forum[1][0].accounts[0]).split())
    assert "is shared with probability 0.9" in text
    assert "The first writer made" in text and "The second writer made" in text


def test_a_single_writer_is_explained_as_one(state, forum):
    view = state.domain("default")
    single = next(a for a in view.snapshots() if a.written > 60 and not a.bot and a.account not in forum[2])
    sharing = explain_sharing(view, single.account)
    assert sharing.probability <= sharing.highest < 0.9
    assert "do not divide" in sharing.evidence[0].summary


def test_what_cannot_be_judged_says_why(state):
    view, small = state.domain("default"), state.domain("small")
    short = next(account for account in view.snapshots() if 0 < account.written < 40)
    with pytest.raises(SockwatchError, match=f"has {short.written} of the 40 retained posts"):
        explain_sharing(view, short.account)
    for ask in (lambda: shared_accounts(small), lambda: explain_sharing(small, "lone")):
        with pytest.raises(SockwatchError, match="'small' is too small to calibrate on"):
            ask()
    with pytest.raises(SockwatchError, match="needs two accounts with 30 posts"):
        front_users(small)


def test_the_papers_rule_measures_against_the_accounts_it_selects(state):
    view, config = state.domain("default"), Config(shared=SharedSettings(min_posts=80))
    selected = [account for account in view.snapshots() if account.written >= 80 and not account.bot]
    baseline = Baseline.fit(pool([account.terms for account in selected]), config.lpa)
    expected = {account.account: baseline.distance(account.terms) for account in selected}
    found = {user.account: user.distance for user in front_users(view, config).accounts}
    assert found == pytest.approx(expected)


def test_distance_lists_the_suspects_or_everyone(forum):
    def accounts(*options):
        return [json.loads(line) for line in command(forum, "distance", "--json", *options).splitlines()]

    suspects, everyone = accounts(), accounts("--all")
    assert 0 < len(suspects) < len(accounts("--deviations", "0")) < len(everyone)
    assert suspects == [user for user in everyone if user["suspected"]]
    assert suspects[0]["account"] in "".join(command(forum, "distance").split())
