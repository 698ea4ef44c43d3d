"""The last release's directory opens whole, with its cases and verdicts, and raises no old alert again."""

import json
import tarfile
from pathlib import Path

import pytest
from msgspec import to_builtins

from detectors.event import DAY, Event
from sockwatch.api.cases import find_case, list_cases
from sockwatch.api.state import State
from state.directory import FORMAT
from streams.config import Config
from streams.embedded import Embedded


@pytest.fixture
def state(tmp_path):
    with tarfile.open(Path(__file__).with_name("fixtures") / "reviewed-1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path / "state"


@pytest.fixture
def expected(state):
    return json.loads(state.with_name("expected.json").read_text())


def holds(now, then):
    """Whether `now` has all that `then` has. It may have more fields."""
    if isinstance(then, dict):
        return all(holds(now[name], part) for name, part in then.items())
    if isinstance(then, list):
        return len(now) == len(then) and all(map(holds, now, then))
    return now == then


def stored_format(state):
    return json.loads((state / "sockwatch.json").read_text())["format"]


def feed(state, events):
    alerts = []
    with Embedded(state, Config(), alerts.extend) as runner:
        runner.feed(events)
        runner.commit()
        runner.finish()
    return alerts


def later_posts(state, accounts):
    """Each account's last dozen texts again, which is enough to have it judged."""
    with State(state) as opened:
        view = opened.domain()
        end = max(account.last_active or 0 for account in view.snapshots())
        posts = [(account, post) for account in accounts for post in view.require(account).posts[-12:]]
    return [Event(account, end + DAY + 1000 * n, text=post.text) for n, (account, post) in enumerate(posts)]


@pytest.mark.parametrize("written", [False, True], ids=["only read", "opened to write"])
def test_cases_and_verdicts_are_as_they_were(state, expected, written):
    if written:
        assert feed(state, []) == []
    assert stored_format(state) == (FORMAT if written else 1)
    for case in expected["cases"]:
        assert holds(to_builtins(find_case(state, case["id"])), case)
    with State(state) as opened:
        assert holds(to_builtins(opened.domain().casebook.cases.verdicts()), expected["verdicts"])
    (known,) = [case for case in list_cases(state) if not case.alerts]
    assert sorted(known.accounts) == expected["known"]


def test_no_pair_that_was_raised_or_ruled_on_is_raised_again(state, expected):
    old = [item["alert"] for case in expected["cases"] for item in case["alerts"]] + expected["verdicts"]
    subjects = {frozenset(record["accounts"]) for record in old}
    alerts = feed(state, later_posts(state, sorted(set().union(*subjects))))
    assert [alert for alert in alerts if frozenset(alert.accounts) in subjects] == []


def test_a_pair_that_was_confirmed_is_raised_when_one_is_banned(state, expected):
    banned, other = expected["known"]
    posts = later_posts(state, [other])
    alerts = feed(state, [Event(banned, posts[0].time - 1, kind="ban"), *posts])
    assert [alert.kind for alert in alerts if set(alert.accounts) == {banned, other}] == ["ban_evasion"]
